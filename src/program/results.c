/* The names and the layout of results, as the user's file orders them. */
#include "program/problem.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const char *const relief_words[RELIEF_KINDS] = {"shed", "spill", "overload"};

size_t problem_count(const dipol_problem *problem, dipol_list list)
{
    const bool *relief = problem->metadata.relief;
    const size_t counts[] = {
        [DIPOL_PARAMETERS] = problem->parameter_count,
        [DIPOL_PRIMAL] = problem->results.primal_count,
        [DIPOL_FLOWS] = problem->rows.count - problem->results.first_flow,
        [DIPOL_PRICES] = problem->results.price_count,
        [DIPOL_DUALS] = problem->rows.count + 2 * problem->results.primal_count,
        [DIPOL_TOTALS] = (size_t)(relief[RELIEF_SHED] + relief[RELIEF_SPILL] +
                                  relief[RELIEF_OVERLOAD] + problem->reserves.has_shortfall),
        [DIPOL_RESERVES] = problem->reserves.count,
        [DIPOL_GRADIENT] = problem->differentiable_count,
        [DIPOL_STORES] = problem->links.store_count,
    };
    return (size_t)list < COUNT_OF(counts) ? counts[list] : 0;
}

void problem_describe_row(const dipol_problem *problem, row_id row, row_description *out)
{
    out->name[0] = out->outage[0] = out->note[0] = '\0';
    out->flow = -1;
    out->lost = 0;
    out->equality = false;
    row_family_of(problem, row)->describe(problem, index_of(row), out);
}

static size_t prefixed_name(const dipol_problem *problem, const char *prefix, dipol_list list,
                            size_t index, char *buffer, size_t size)
{
    const size_t used = (size_t)snprintf(buffer, size, "%s", prefix);
    const size_t left = used < size ? size - used : 0;
    return used + (size_t)problem->kind->entry_name(problem, list, index,
                                                    left ? buffer + used : NULL, left);
}

static const char *total_name(const dipol_problem *problem, size_t index)
{
    size_t kind = 0;
    while (kind < RELIEF_KINDS && (!problem->metadata.relief[kind] || index-- > 0))
        kind++;
    return kind < RELIEF_KINDS ? relief_words[kind] : "shortfall";
}

size_t problem_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                    size_t size)
{
    const size_t rows = problem->rows.count, primal = problem->results.primal_count;
    if (index >= problem_count(problem, list))
        return (size_t)snprintf(buffer, size, "%s", "");
    if (list == DIPOL_TOTALS)
        return (size_t)snprintf(buffer, size, "%s", total_name(problem, index));
    if (list == DIPOL_GRADIENT)
        return prefixed_name(problem, "", DIPOL_PARAMETERS, problem->differentiable[index], buffer,
                             size);
    if (list == DIPOL_FLOWS)
        return prefixed_name(problem, "", DIPOL_DUALS, index + problem->results.first_flow, buffer,
                             size);
    if (list != DIPOL_DUALS)
        return prefixed_name(problem, "", list, index, buffer, size);
    if (index < rows)
        return prefixed_name(problem, "y:", DIPOL_DUALS, index, buffer, size);
    return prefixed_name(problem, index < rows + primal ? "zl:" : "zu:", DIPOL_PRIMAL,
                         (index - rows) % primal, buffer, size);
}

void problem_write_primal(const dipol_problem *problem, const double *x, double *out)
{
    memset(out, 0, problem->results.primal_count * sizeof *out);
    for (size_t j = 0; j < problem->columns.count - problem->columns.auxiliary; j++)
        out[problem->columns.owner[j]] += x[j];
}

void problem_write_reserve_prices(const dipol_problem *problem, const row_prices *prices,
                                  double *out)
{
    const reserve_layout *products = &problem->reserves;
    const sparse *sets = &products->products_of;
    memset(out, 0, products->count * sizeof *out);
    for (size_t i = 0; i < prices->count; i++) {
        const row_id id = prices->rows[i]->id, row = id - products->first_row;
        if (id < products->first_row || row >= sets->rows)
            continue;
        for (int32_t e = sets->start[row]; e < sets->start[row + 1]; e++)
            out[sets->index[e]] += prices->y[i];
    }
}

const char *problem_why_no_duals(const dipol_problem *problem)
{
    if (problem->metadata.contingencies > 0)
        return "with contingencies, where each pair of branch and outage is a row";
    if (problem->links.horizon)
        return "with horizons, whose steps have rows between them";
    return problem->rows.lacks_duals
               ? "with reserves, constraints or efficiencies that vary, which are rows of their own"
               : NULL;
}

dipol_status problem_check_duals(const dipol_problem *problem, const dipol_results *results,
                                 dipol_error *error)
{
    const char *reason = results->duals ? problem_why_no_duals(problem) : NULL;
    return reason ? FAIL(error, DIPOL_ERROR_ARGUMENT,
                         "results->duals does not apply %s: results->binding lists those that have "
                         "a price",
                         reason)
                  : DIPOL_OK;
}

void clear_gradient(const dipol_problem *problem, const dipol_results *results, size_t row)
{
    const size_t width = results->gradient ? gradient_width(problem, results) : 0;
    for (size_t k = 0; k < width; k++)
        results->gradient[row * width + k] = NAN;
}

dipol_status problem_check_gradient(const dipol_problem *problem, const dipol_results *results,
                                    dipol_error *error)
{
    if (results->gradient && problem->capacities.count > 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a problem with candidates has no gradient");
    if (results->gradient && problem->metadata.minimises_shed && problem->links.horizon > 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "horizons that minimise the shed have no gradient: give the shed a cost");
    if (!results->gradient || !results->gradient_of)
        return DIPOL_OK;
    if (results->gradient_count > problem->differentiable_count)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the gradient is to have %zu columns, and only %zu parameters have one",
                    results->gradient_count, problem->differentiable_count);
    for (size_t k = 0; k < results->gradient_count; k++) {
        const size_t p = results->gradient_of[k];
        if (p >= problem->parameter_count)
            return FAIL(error, DIPOL_ERROR_ARGUMENT,
                        "results->gradient_of[%zu] is %zu, and %s has %zu parameters", k, p,
                        problem->name, problem->parameter_count);
        if (is_differentiable(problem->parameters[p]))
            continue;
        char name[256];
        problem_name(problem, DIPOL_PARAMETERS, p, name, sizeof name);
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "\"%s\" is a status, which has no gradient", name);
    }
    return DIPOL_OK;
}

/* Returns whether every price has a place. */
static bool write_row_duals(const dipol_problem *problem, const row_prices *prices, double *out)
{
    for (size_t i = 0; i < prices->count; i++) {
        const row_id row = prices->rows[i]->id;
        const row_family *family = row_family_of(problem, row);
        if (family->listed)
            out[family->listed(problem, index_of(row))] += prices->y[i];
        else if (prices->y[i] != 0)
            return false;
    }
    return true;
}

/* Of several columns with one owner (the segments of a cost), the cheapest that can move prices the
 * lower limit, and the dearest the upper one. */
void problem_write_duals(const dipol_problem *problem, const row_prices *prices,
                         const double *slope, const double *lower, const double *upper, double *out)
{
    const int32_t *owner = problem->columns.owner;
    double *zl = out + problem->rows.count, *zu = zl + problem->results.primal_count;
    const size_t count = problem_count(problem, DIPOL_DUALS);
    memset(out, 0, count * sizeof *out);
    if (!write_row_duals(problem, prices, out)) {
        for (size_t i = 0; i < count; i++)
            out[i] = NAN;
        return;
    }
    for (size_t first = 0, end = 0; first < problem->columns.count; first = end) {
        double least = INFINITY, most = -INFINITY;
        for (; end < problem->columns.count && owner[end] == owner[first]; end++)
            if (lower[end] < upper[end]) {
                least = MIN(least, slope[end]);
                most = MAX(most, slope[end]);
            }
        if (least > most)
            least = most = slope[first];
        zl[owner[first]] = least > 0 ? least : 0;
        zu[owner[first]] = most < 0 ? -most : 0;
    }
}
