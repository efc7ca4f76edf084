/* A stage is GROUP neighbouring steps of a horizon, laid out for the kernels of kernels/stage.h. It
 * is made from a draft, and made anew whenever rows or columns join it. */
#ifndef DIPOL_HORIZON_STAGE_H
#define DIPOL_HORIZON_STAGE_H

#include "base/bump.h"
#include "base/list.h"
#include "kernels/kernels.h"

typedef struct lanes {
    double at[GROUP];
} lanes;

typedef struct draft_column {
    uint64_t id;
    lanes lower, upper, cost, curvature; /* all finite */
    /* Where a new column would like to start. Without a guess it starts on the central path, and a
     * slack where the row of its first entry holds. */
    enum { NO_GUESS, HAS_GUESS, FILLS_ITS_ROW } start;
    lanes guess;
} draft_column;

/* A link is known by its number and by the step that it belongs to. */
typedef enum row_role { OWN_ROW, LINK_OF_THE_STEP, LINK_OF_THE_NEXT, LINK_OF_ALL } row_role;

typedef struct stage_row {
    uint64_t id; /* own rows of one id have no lane in common */
    row_role role;
    unsigned lanes;
    bool is_shared_column; /* a LINK_OF_ALL, whose id is above those of the others */
} stage_row;

typedef struct draft_row {
    stage_row row;
    lanes side, y;
    unsigned holders; /* the lanes that hold its side: for a link, those of one step alone */
    const double
        *dense; /* [dense_width] for a dense own row, whose entries lie beyond; else NULL */
} draft_row;

typedef struct draft_entry {
    int32_t row, column;
    lanes value;
} draft_entry;

/* All zeros is an empty one. A failure to append sticks. */
typedef struct stage_draft {
    LIST_OF(draft_column) columns;
    LIST_OF(draft_row) rows;
    LIST_OF(draft_entry) entries;   /* at most one for a row and a column */
    LIST_OF(draft_entry) couplings; /* of an own row; `column` is a shared one's row */
    size_t dense_width;
    bool failed;
    bump memory; /* for the dense rows, and as scratch */
} stage_draft;

#define DRAFT(draft, list, ...)                                                                    \
    ((draft)->failed |= !LIST_APPEND((draft)->list, (__VA_ARGS__)),                                \
     (int32_t)(draft)->list.count - 1)

void draft_clear(stage_draft *draft);
void draft_release(stage_draft *draft);

/* What is usual in a program. */
typedef struct program_scale {
    double price, amount;
} program_scale;

/* All zeros is none. */
typedef struct stage {
    stage_system system;
    void *memory;
    /* [all_columns]: those of the system, and then those that are fixed in every lane. The system's
     * x is measured from `lower`. */
    size_t all_columns;
    uint64_t *column_ids;
    lanes *lower, *upper;
    stage_row *rows;               /* [system.rows] */
    lanes *kept_y;                 /* likewise: the caller's own, which a new stage takes over */
    int32_t (*link_places)[GROUP]; /* [the links]: see chain.h */
    size_t pairs;                  /* products of a limit and its price */
    double *spare_direction;       /* room for dx, dzl, dzu and dy */
    direction_sums sums;
    double residual; /* whichever the last pass measured */
} stage;

/* Replaces the stage by that of the draft. What it had already keeps its limits, costs and values,
 * and new columns start at `mu`. Returns false for lack of memory. */
bool stage_rebuild(stage *self, stage_draft *draft, const kernel_table *kernels,
                   program_scale usual, double mu);
void stage_release(stage *self);

/* Gives a column a new start near `guess`, with products of mu. */
void stage_place_column(const stage_system *s, size_t at, double guess, double slope,
                        program_scale usual, double mu);

/* The same for one that rests on a limit, unless it is fixed. */
void stage_unpark(const stage_system *s, size_t at, double slope, program_scale usual, double mu);

/* parking.c: parks the loose columns that are pressed against their limits by more than `least`,
 * and takes back those that are by less than half of that. It overwrites the pressures. */
void park_columns(stage *self, double *pressures, double least, program_scale usual, double mu);

/* A column's value in a lane. Within `snap` of a limit, it is that limit. */
static inline double stage_value(const stage *self, size_t column, size_t lane, double snap)
{
    const double lower = self->lower[column].at[lane], upper = self->upper[column].at[lane];
    if (column >= self->system.columns)
        return lower;
    const double x = self->system.x[column * GROUP + lane];
    const double room = self->system.room[column * GROUP + lane];
    if (MIN(x, room) <= snap)
        return x <= room ? lower : upper;
    return x <= room ? lower + x : upper - room;
}

/* stage_pattern.c: the places in the factor. It needs the system's counts and entries, and takes
 * its arrays from `memory`. Returns false for lack of that. */
bool find_pattern(stage_system *system, bump *memory);

#endif
