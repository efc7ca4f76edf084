/* The names and the layout of results, as the user's file orders them. */
#include "problem/problem.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

size_t problem_count(const dipol_problem *problem, dipol_list list)
{
    const size_t counts[] = {
        [DIPOL_PARAMETERS] = problem->parameter_count,
        [DIPOL_PRIMAL] = problem->primal_count,
        [DIPOL_FLOWS] = problem->rows - problem->first_flow,
        [DIPOL_PRICES] = problem->price_count,
        [DIPOL_DUALS] = problem->rows + 2 * problem->primal_count,
    };
    return (size_t)list < COUNT_OF(counts) ? counts[list] : 0;
}

size_t problem_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                    size_t size)
{
    if (index >= problem_count(problem, list))
        return (size_t)snprintf(buffer, size, "%s", "");
    const char *prefix = "";
    if (list == DIPOL_FLOWS) {
        list = DIPOL_DUALS;
        index += problem->first_flow;
    } else if (list == DIPOL_DUALS && index < problem->rows) {
        prefix = "y:";
    } else if (list == DIPOL_DUALS) {
        index -= problem->rows;
        prefix = index < problem->primal_count ? "zl:" : "zu:";
        index %= problem->primal_count;
        list = DIPOL_PRIMAL;
    }
    const size_t used = (size_t)snprintf(buffer, size, "%s", prefix);
    return used + (size_t)problem->kind->entry_name(problem, list, index,
                                                    used < size ? buffer + used : NULL,
                                                    used < size ? size - used : 0);
}

void problem_write_primal(const dipol_problem *problem, const double *x, size_t stride, double *out)
{
    memset(out, 0, problem->primal_count * sizeof *out);
    for (size_t j = 0; j < problem->columns; j++)
        out[problem->owner[j]] += x[j * stride];
}

/* Of several columns with one owner (the segments of a cost), the cheapest that can move prices the
 * lower limit, and the dearest the upper one. */
void problem_write_duals(const dipol_problem *problem, const int32_t *rows, size_t count,
                         const double *y, size_t stride, const double *slope, const double *lower,
                         const double *upper, double *out)
{
    double *zl = out + problem->rows, *zu = zl + problem->primal_count;
    memset(out, 0, problem_count(problem, DIPOL_DUALS) * sizeof *out);
    for (size_t i = 0; i < count; i++)
        out[rows[i]] += y[i * stride];
    for (size_t first = 0, end = 0; first < problem->columns; first = end) {
        double least = INFINITY, most = -INFINITY;
        for (; end < problem->columns && problem->owner[end] == problem->owner[first]; end++)
            if (lower[end] < upper[end]) {
                least = MIN(least, slope[end]);
                most = MAX(most, slope[end]);
            }
        if (least > most)
            least = most = slope[first];
        zl[problem->owner[first]] = least > 0 ? least : 0;
        zu[problem->owner[first]] = most < 0 ? -most : 0;
    }
}
