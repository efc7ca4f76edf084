#include "verify/kept_activities.h"

#include "verify/rounding.h"

bool offers_activities(const row_set *kept)
{
    const dipol_problem *problem = kept->problem;
    return kept->precise.count > 0 && problem->kind->clear_rows && !problem->rows.has_unlisted &&
           problem->rows.matrix.rows == 1;
}

static bool needs_only_kept_rows(const working_set *set)
{
    bool enough = set->has_kept;
    for (size_t slot = set->kept->count; slot < set->count; slot++)
        enough &= set->y[slot] == 0;
    for (size_t j = set->first_extra; j < working_set_columns(set); j++)
        enough &= set->x[j] == 0;
    return enough;
}

void measure_kept_rows(const working_set *set, kept_activities *out)
{
    const row_set *kept = set->kept;
    const kernel_table *kernels = set->problem->kernels;
    out->hold = out->are_known = needs_only_kept_rows(set);
    if (!out->are_known)
        return;
    double parts[GROUP] = {0}, length = 0; /* of x, in the 1-norm */
    kernels->add_sizes(set->x, set->first_extra / GROUP, parts);
    for (size_t i = 0; i < GROUP; i++)
        length += parts[i];
    listed_times(set, kept->count, set->x, out->value);
    const double rounding = roundings(set->first_extra + 2);
    const double negligible = NEGLIGIBLE_VIOLATION * set->problem->tolerance;
    for (size_t slot = 0; slot < kept->count; slot++) {
        const written_row *row = kept->rows[slot];
        const double value = out->value[slot] -= set->shift[slot];
        const double error = out->error[slot] =
            SECOND_ORDER * ((row->error + rounding * row->largest) * length +
                            kept->precise.errors[slot] * set->size + roundings(2) * fabs(value));
        out->hold &= (value + error - kept->upper[slot] <= negligible) &
                     (kept->lower[slot] - value + error <= negligible);
    }
}
