/* Float32 pivots for a scenario with a matrix of its own. The pool's matrix stays, and gets a
 * border (see program/families.h). A branch that is out is one more row, and one more free column
 * u:
 *
 *     f - u = 0,          and each other row has the entry  p' M  in the columns u
 *
 * Further rows and columns join the border as the scenario calls for them. Nothing here is trusted.
 */
#ifndef DIPOL_PROXY_BORDERED_PIVOTS_H
#define DIPOL_PROXY_BORDERED_PIVOTS_H

#include "proxy/pivoter.h"
#include "verify/bordered_bound.h"

enum { MOST_BORDER_ROWS = 72, MOST_BORDER_COLUMNS = 200, FRAMES = 3 };

/* One scenario's program beyond the pool's, and where its pivots ended. */
typedef struct bordered_lane {
    size_t row_count, column_count;
    const written_row *rows[MOST_BORDER_ROWS]; /* the border's own come first */
    column_id columns[MOST_BORDER_COLUMNS];    /* those that are not listed */

    /* The basis. The border's rows follow the pool's. Its columns, u first, follow the listed. */
    size_t size;
    int32_t *active, *basic;

    bordered_prices prices; /* or the ray */
    double *x, extra_x[MOST_BORDER_COLUMNS];
    double cost; /* of that point, without the offset */
} bordered_lane;

/* The pool's matrix with room for a border. A pivot's time grows with that room. */
typedef struct bordered_frame {
    size_t rows, columns; /* the room; 0 if the method cannot take it */
    float *by_row, *by_column, *field[FIELD_CURVATURE], *shifts;
    simplex32_state state;
} bordered_frame;

typedef struct bordered_pivots {
    pivoter *intact;
    bordered_frame frames[FRAMES];
    const written_row **rows; /* the pool's, and then a lane's */
    /* Of the pool's rows, scaled as there. */
    double *at_places;    /* [DIPOL_PRICES][rows]: their entries for an injection */
    int32_t *base_shifts; /* [rows]: tells one that is lost with a row of the border; or -1 */
    double *entries;      /* scratch: [those][MOST_BORDER_ROWS] */
    bool *kept;           /* scratch: [those] */
} bordered_pivots;

/* Failure shows in `memory`. */
void bordered_pivots_create(pivoter *intact, arena *memory, bordered_pivots *out);
void bordered_lane_create(const pivot_pool *pool, arena *memory, bordered_lane *out);

/* Begins with the border in prices.edge, and with a vertex of the pool. Returns whether it fits. */
bool bordered_lane_begin(bordered_lane *self, const pivot_pool *pool, size_t vertex);
/* Pivots from the lane's basis, which has the place `at` in the tile. It sets the prices, or for
 * NO_PIVOT_LEFT the ray, and for PIVOTS_ENDED the point too. */
dipol_status bordered_pivots_run(bordered_pivots *self, bordered_lane *lane, scenario_view *view,
                                 size_t at, pivot_outcome *outcome, dipol_error *error);

#endif
