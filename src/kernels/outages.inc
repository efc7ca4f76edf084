/* N-1 with branches out, along one scenario's branches; see outages.h. */

/* A pivot is loose if it may be off by this share. Below it, the factor covers all second-order
 * terms and the rounding of the bound itself. */
#define LOOSE_PIVOT 1e-4
#define BEYOND_FIRST_ORDER 1.01
/* So many branches are taken at a time, which stay in the cache. */
enum { STRETCH = 128 };

INLINE void lose_stretch(const single_losses *task, size_t first, size_t count, double *columns)
{
    const size_t r = task->removed, branches = task->branches;
    const double *shares = task->shares + first, *pivot = task->pivot + first;
    const double *per_susceptance = task->per_susceptance + first;
    double s_size[STRETCH] = {0}, p_size[STRETCH] = {0}, coupling[STRETCH] = {0};
    for (size_t m = 0; m < r; m++) {
        double v[STRETCH] = {0};
        for (size_t j = 0; j < r; j++) {
            const double entry = task->inverse[m * r + j] * task->susceptance[j];
#pragma omp simd
            for (size_t k = 0; k < count; k++)
                v[k] += entry * shares[j * branches + k];
        }
        const double *s = shares + m * branches, susceptance = task->susceptance[m];
#pragma omp simd
        for (size_t k = 0; k < count; k++) {
            const double p = fabs(s[k] * susceptance * per_susceptance[k]);
            const double entry = columns[m * branches + k] = v[k] * per_susceptance[k];
            coupling[k] += s[k] * entry;
            s_size[k] += fabs(s[k]);
            p_size[k] = MAX(p_size[k], p);
        }
    }
    const double g = task->rounding, norm = task->norm, removed = (double)r;
    const double dv_fixed = (norm + task->norm_error) * task->removed_error;
    const double dv_per_p = task->norm_error + g * norm;
    const double *share_error = task->share_error + first, *pivot_error = task->pivot_error + first;
    double *gain = columns + r * branches, *error = gain + branches;
#pragma omp simd
    for (size_t k = 0; k < count; k++) {
        const double v = norm * p_size[k], dv = dv_fixed + dv_per_p * p_size[k];
        const double ds = removed * share_error[k], per_pivot = 1 / (pivot[k] - coupling[k]);
        const double dpivot =
            pivot_error[k] + (s_size[k] + ds) * dv + ds * v + g * (fabs(pivot[k]) + s_size[k] * v);
        const double share = dpivot * fabs(per_pivot) + g;
        const double most = BEYOND_FIRST_ORDER * fabs(per_pivot) * (dv + (1 + v) * share);
        const double known = share < LOOSE_PIVOT ? most : INFINITY;
        const bool takes_part = per_susceptance[k] != 0;
        gain[k] = takes_part ? per_pivot : 0;
        error[k] = takes_part ? known : 0;
    }
    for (size_t m = 0; m < r; m++)
#pragma omp simd
        for (size_t k = 0; k < count; k++)
            columns[m * branches + k] *= gain[k];
}

static void lose_singles(const single_losses *task, double *per_flow)
{
    for (size_t first = 0; first < task->branches; first += STRETCH)
        lose_stretch(task, first, MIN(STRETCH, task->branches - first), per_flow + first);
}

static double largest_product(const double *values, const double *errors, const double *sizes,
                              size_t count, double *out)
{
    double most = 0;
#pragma omp simd reduction(max : most)
    for (size_t i = 0; i < count; i++) {
        const double product = out[i] = (fabs(values[i]) + errors[i]) * sizes[i];
        most = MAX(most, product);
    }
    return most;
}

static void add_products(const double *values, const double *errors, double size, size_t count,
                         double *sums)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        sums[i] += (fabs(values[i]) + errors[i]) * size;
}
