/* L(y) for one scenario with a matrix of its own, from the rows as written and its border (see
 * program/families.h). Prices y on that scenario's rows come to the same on those as written, and
 *
 *     y_S' = (sum_i y_i p_i)' M
 *
 * on the border's rows S, whose side is minus their offset. So no row is written out anew. */
#ifndef DIPOL_VERIFY_BORDERED_BOUND_H
#define DIPOL_VERIFY_BORDERED_BOUND_H

#include "verify/lagrangian.h"

/* The rows are all of the border's, in its order, and then any of the problem's. */
typedef struct bordered_prices {
    border edge;
    size_t count;
    const written_row **rows; /* [count] */
    double *y;                /* [count] */
    bool is_ray;              /* costs count as 0 */
    double *sides;            /* [count]: the one that each y picks */
    double y_error;           /* of the entries of y_S */
} bordered_prices;

static inline row_prices prices_on_written_rows(const bordered_prices *self)
{
    return (row_prices){self->count, self->rows, self->y, self->is_ray, self->y_error, 0, NULL};
}

/* Clears y where the lane's program lacks the row or that side, and sets y_S and the last two
 * fields. The lane is the view's. */
dipol_status bordered_complete(bordered_prices *self, scenario_view *view, size_t lane,
                               dipol_error *error);
/* Then this is L(y) less its margin, or minus infinity. `at` is the lane in the evaluator's tile,
 * and `unlisted` the terms of view_price_columns. aty [padded columns] receives A'y. */
double bordered_bound(const bordered_prices *self, const lagrangian *evaluator, size_t at,
                      scenario_view *view, double unlisted, double *aty);

#endif
