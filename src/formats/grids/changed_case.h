/* What a DC dispatch sees of a case, under the changes of one label at a time. It follows
 * MATPOWER's apply_changes and scale_load. */
#ifndef DIPOL_FORMATS_CHANGED_CASE_H
#define DIPOL_FORMATS_CHANGED_CASE_H

#include "formats/grids/changes.h"

/* A load is a bus's Pd, or the total of an area whose buses only ever change by one factor. */
typedef enum quantity {
    QUANTITY_LOAD,
    QUANTITY_PMAX,
    QUANTITY_PMIN,
    QUANTITY_COST, /* a polynomial's linear coefficient, before the cost's scale */
    QUANTITY_COST_SCALE,
    QUANTITY_GEN_STATUS,
    QUANTITY_PG, /* counts only in the total to which CT_ADD adds load */
    QUANTITY_RATE,
    QUANTITY_BRANCH_STATUS,
    QUANTITIES
} quantity;

typedef enum changed_table { OF_BUSES, OF_GENERATORS, OF_BRANCHES, CHANGED_TABLES } changed_table;

/* A row of a table from 0, under a key: an area's number or a bus's. */
typedef struct keyed_row {
    double key;
    int32_t row;
} keyed_row;

typedef struct row_range {
    const keyed_row *at;
    size_t count;
} row_range;

/* What one table of the case offers for choosing its rows. */
typedef struct element_index {
    row_range all;     /* in the table's order */
    row_range by_area; /* sorted; a branch between two areas is there twice */
    bool *isolated;    /* [rows]: a bus of type 4, or an element at one */
} element_index;

typedef struct changed_case {
    const dipol_case *tables;
    element_index elements[CHANGED_TABLES];
    row_range generators_by_bus; /* keyed by the bus's row */
    /* [buses]: the bus stands for its whole area. The area's other buses then have no load of
     * their own, and are not in elements[OF_BUSES].by_area. */
    bool *is_total;
    size_t first[QUANTITIES + 1]; /* where each quantity's rows start in the arrays below */
    double *base, *now;
    size_t *touched, touched_count; /* the places that the current label wrote */
    const change **writer;          /* the last change that wrote each place, or NULL */
    /* The first change that was passed over though it may matter, for a warning; or NULL. */
    const change *of_no_area, *of_resistance, *of_emergency_rating;
} changed_case;

/* With `totals`, the loads of areas are kept as totals where that is exact for all of `list`.
 * `tables` must outlive the result. */
dipol_status changed_case_start(const dipol_case *tables, const change_list *list, bool totals,
                                arena *memory, changed_case *result, dipol_error *error);

/* Takes back the previous label's changes, and applies those of this one. */
dipol_status changed_case_apply(changed_case *state, const change_list *list, size_t label,
                                dipol_error *error);

/* The rows of a sorted range that have this key. */
row_range rows_with_key(row_range sorted, double key);

/* `column` counts from 1, as in MATPOWER. */
static inline double case_cell(const dipol_matrix *table, size_t row, int column)
{
    return table->values[row * table->columns + (size_t)column - 1];
}

/* The column of a generator's linear cost coefficient, or 0 if it has none. */
int linear_cost_column(const dipol_case *tables, size_t generator);

#endif
