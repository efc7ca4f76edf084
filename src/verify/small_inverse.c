/* For any M, let R = I - Q M with |R| <= G, and let r be G's largest row sum. If r < 1, then Q has
 * the inverse M (I - R)^-1, and
 *
 *     |Q^-1 - M| <= |M| G (I + G + G^2 + ...) <= |M| G + (|M| G 1) r / (1 - r)   in every column.
 */
#include "verify/small_inverse.h"

#include "base/arena.h"
#include "base/invariant.h"
#include "verify/gauss_jordan.h"
#include "verify/rounding.h"

#include <math.h>
#include <string.h>

/* Beyond this r the bound would say too little to be of use. */
#define MOST_RESIDUAL 0.25

/* Elimination leaves W and the permutation P = W Q, so the inverse is P'W. */
static bool invert(size_t size, const double *matrix, double *inverse, double *w, double *p)
{
    memcpy(p, matrix, size * size * sizeof *p);
    if (gauss_jordan(&(elimination_task){size, size, size, p, w, NULL, 0}, NULL) < size)
        return false;
    memset(inverse, 0, size * size * sizeof *inverse);
    for (size_t k = 0; k < size; k++)
        for (size_t j = 0; j < size; j++)
            if (p[k * size + j] == 1)
                memcpy(inverse + j * size, w + k * size, size * sizeof *inverse);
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
                INVARIANT(!(uncertainty[i * size + k] < 0));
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
    if (!invert(size, matrix, inverse, error, scratch))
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
