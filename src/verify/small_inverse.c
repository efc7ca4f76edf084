/* For any M, let R = I - Q M with |R| <= G, and let r be G's largest row sum. If r < 1, then Q has
 * the inverse M (I - R)^-1, and
 *
 *     |Q^-1 - M| <= |M| G (I + G + G^2 + ...) <= |M| G + (|M| G 1) r / (1 - r)   in every column.
 */
#include "verify/small_inverse.h"

#include "base/arena.h"
#include "verify/rounding.h"

#include <math.h>
#include <string.h>

/* Beyond this r the bound would say too little to be of use. */
#define MOST_RESIDUAL 0.25

static void swap_rows(double *matrix, size_t size, size_t a, size_t b)
{
    for (size_t j = 0; j < size; j++) {
        const double kept = matrix[a * size + j];
        matrix[a * size + j] = matrix[b * size + j];
        matrix[b * size + j] = kept;
    }
}

/* Gauss-Jordan elimination with partial pivoting, which ruins `work`. */
static bool eliminate(size_t size, double *work, double *inverse)
{
    for (size_t at = 0; at < size * size; at++)
        inverse[at] = at % (size + 1) == 0;
    for (size_t k = 0; k < size; k++) {
        size_t best = k;
        for (size_t i = k + 1; i < size; i++)
            if (fabs(work[i * size + k]) > fabs(work[best * size + k]))
                best = i;
        swap_rows(work, size, k, best);
        swap_rows(inverse, size, k, best);
        const double scale = 1 / work[k * size + k];
        if (!isfinite(scale))
            return false;
        for (size_t at = k * size; at < (k + 1) * size; at++) {
            work[at] *= scale;
            inverse[at] *= scale;
        }
        for (size_t i = 0; i < size; i++) {
            const double factor = i == k ? 0 : work[i * size + k];
            for (size_t j = 0; j < size && factor != 0; j++) {
                work[i * size + j] -= factor * work[k * size + j];
                inverse[i * size + j] -= factor * inverse[k * size + j];
            }
        }
    }
    return true;
}

/* Writes G, and returns r. */
static double bound_residual(size_t size, const double *matrix, const double *uncertainty,
                             const double *inverse, double *residual)
{
    const double rounding = roundings(size + 2);
    double largest = 0;
    for (size_t i = 0; i < size; i++) {
        double sum = 0;
        for (size_t j = 0; j < size; j++) {
            double value = i == j, value_error = rounding * (i == j);
            for (size_t k = 0; k < size; k++) {
                const double a = matrix[i * size + k], m = inverse[k * size + j];
                value -= a * m;
                value_error += (uncertainty[i * size + k] + rounding * fabs(a)) * fabs(m);
            }
            sum += residual[i * size + j] = fabs(value) + value_error;
        }
        largest = sum <= largest ? largest : sum;
        if (isnan(sum))
            return INFINITY;
    }
    return largest;
}

bool invert_with_error(size_t size, const double *matrix, const double *uncertainty,
                       double *inverse, double *error, double *scratch)
{
    memcpy(scratch, matrix, size * size * sizeof *scratch);
    if (!eliminate(size, scratch, inverse))
        return false;
    const double r = bound_residual(size, matrix, uncertainty, inverse, scratch);
    if (!(r < MOST_RESIDUAL))
        return false;
    for (size_t i = 0; i < size; i++) {
        double *row = error + i * size, sum = 0;
        for (size_t j = 0; j < size; j++) {
            row[j] = 0;
            for (size_t k = 0; k < size; k++)
                row[j] += fabs(inverse[i * size + k]) * scratch[k * size + j];
            sum += row[j];
        }
        for (size_t j = 0; j < size; j++)
            row[j] = SECOND_ORDER * (row[j] + sum * r / (1 - r));
    }
    return true;
}
