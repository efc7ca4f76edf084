#include "verify/factor_error.h"

#include "program/sparse.h"
#include "verify/magnitudes.h"
#include "verify/rounding.h"

#include <math.h>

/* Negative entries can make the quick bound four digits too large. Above this, that would show in
 * the bounds on the cost, so the tight one is worth its time. */
#define LOOSE_ERROR 1e-8
/* SECOND_ORDER holds up to here. */
#define MOST_ERROR 1e-3
/* An entry of L lengthens a sum in the factorisation, and another in the forward solve. Beside its
 * sums, a row has its pivot inverted, applied, and divided into the entries of U. */
enum { ROUNDINGS_FOR_AN_ENTRY_OF_L = 2, ROUNDINGS_IN_A_ROW = 4 };

/* out += |M| in, or |M|' in, for M stored by columns. */
static void add_magnitudes(const sparse *m, bool transposed, const double *in, double *out)
{
    for (size_t k = 0; k < m->rows; k++)
        for (int32_t e = m->start[k]; e < m->start[k + 1]; e++) {
            const size_t i = (size_t)m->index[e];
            out[transposed ? k : i] += fabs(m->value[e]) * in[transposed ? i : k];
        }
}

/* A computed solve is exact for B + E with |E| <= G = assembly + D |L| |U| + |L| F |U|, where the
 * diagonal D and F count the roundings in a row of L and of U. Writes max(G 1, G' 1) by rows
 * of B. */
static void backward_error(const lu_factor *f, arena *scratch, double *sums)
{
    const size_t n = f->size;
    double *block = NEW(scratch, double, 11 * n);
    if (!block)
        return;
    double *d = block, *fu = d + n, *ones = fu + n, *u1 = ones + n, *lu1 = u1 + n, *lfu1 = lu1 + n;
    double *l1 = lfu1 + n, *ld = l1 + n, *columns = ld + n;
    for (size_t k = 0; k < n; k++) {
        ones[k] = 1;
        d[k] = fu[k] = roundings(ROUNDINGS_IN_A_ROW);
    }
    for (size_t e = 0; e < sparse_entries(&f->lower); e++)
        d[f->lower.index[e]] += roundings(ROUNDINGS_FOR_AN_ENTRY_OF_L);
    for (size_t e = 0; e < sparse_entries(&f->upper); e++)
        fu[f->upper.index[e]] += DBL_EPSILON;
    add_magnitudes(&f->upper, false, ones, u1);
    add_magnitudes(&f->lower, false, u1, lu1);
    add_magnitudes(&f->lower, true, ones, l1);
    add_magnitudes(&f->lower, true, d, ld);
    for (size_t k = 0; k < n; k++) {
        u1[k] *= fu[k];
        ld[k] += fu[k] * l1[k];
    }
    add_magnitudes(&f->lower, false, u1, lfu1);
    add_magnitudes(&f->upper, true, ld, columns);
    for (size_t k = 0; k < n; k++)
        sums[f->row_order[k]] = d[k] * lu1[k] + lfu1[k];
    for (size_t k = 0; k < n; k++) {
        const int32_t i = f->column_order[k];
        sums[i] = MAX(sums[i], columns[k]) + f->assembly[i];
    }
}

/* largest [2] = the largest entries of |inverse| sums and of |inverse| 1, or more. */
static void bound_inverse(const lu_factor *f, const kernel_table *kernels, const double *sums,
                          bool tightly, arena *scratch, double *largest)
{
    const size_t node_count = f->first_node + f->size;
    const solve_plan comparison = plan_magnitudes(f->solve, scratch);
    double *nodes = NEW(scratch, double, node_count *GROUP);
    if (scratch->failed)
        return;
    double *unknowns = nodes + f->first_node * GROUP;
    for (size_t k = 0; k < f->size; k++) {
        unknowns[k * GROUP] = sums[f->row_order[k]];
        unknowns[k * GROUP + 1] = 1;
    }
    if (tightly)
        plan_bound_tightly(f->solve, kernels, node_count, nodes, scratch);
    else
        plan_solve(&comparison, kernels, nodes, (lookahead){0});
    for (size_t lane = 0; lane < 2; lane++) {
        largest[lane] = 0;
        for (size_t k = 0; k < f->size; k++) {
            const double value = unknowns[k * GROUP + lane];
            largest[lane] = isnan(value) ? INFINITY : MAX(largest[lane], value);
        }
    }
}

void bound_factor_error(const lu_factor *factor, const kernel_table *kernels, arena *scratch,
                        factor_error *out)
{
    double *sums = NEW(scratch, double, factor->size), largest[2] = {0};
    if (sums)
        backward_error(factor, scratch, sums);
    bound_inverse(factor, kernels, sums, false, scratch, largest);
    if (largest[0] > LOOSE_ERROR)
        bound_inverse(factor, kernels, sums, true, scratch, largest);
    for (size_t k = 0; k < factor->size && !scratch->failed; k++)
        out->residual_weights[k] = sums[factor->column_order[k]];
    out->solve_error = largest[0] < MOST_ERROR ? SECOND_ORDER * largest[0] : INFINITY;
    out->inverse_norm = SECOND_ORDER * largest[1];
}
