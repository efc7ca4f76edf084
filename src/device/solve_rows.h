/* The rows and the starts of a device's solves, which all scenarios share.
 *
 * They begin as the model's kept rows and pool, or without a model as the balances alone. Where
 * many points of a batch break other rows, those are added and the batch runs again. Without a
 * pool, the first batch is a small one, and its optimal bases become the starts. */
#ifndef DIPOL_DEVICE_SOLVE_ROWS_H
#define DIPOL_DEVICE_SOLVE_ROWS_H

#include "device/batch.h"

/* Scenarios of that first batch. */
enum { PILOT_SCENARIOS = 256 };

/* All zeros is one that has not begun. */
typedef struct solve_rows {
    const row_set *rows;
    row_set *own; /* the same, unless they are the model's */
    start_pool starts;
    bool wants_starts;
    arena memory; /* of starts that are not the model's */
} solve_rows;

/* `model` may be NULL. */
dipol_status solve_rows_begin(const dipol_problem *problem, const dipol_model *model,
                              solve_rows *out, dipol_error *error);
void solve_rows_free(solve_rows *self);

/* Both take a batch whose queue has been waited for. A plan that was made before either has changed
 * something may only be freed. */
dipol_status solve_rows_grow(solve_rows *self, const batch *done, bool *grown, dipol_error *error);
dipol_status solve_rows_take_starts(solve_rows *self, const batch *done, dipol_error *error);

start_pool starts_of_model(const dipol_model *model);

#endif
