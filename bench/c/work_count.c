/* A square root, a division or an exponential counts as one operation, and the small kernels are
 * left out, so the counts are lower bounds. */
#include "work_count.h"

work *work_tally;
static kernel_table real;

static void count(size_t items, double operations, double bytes)
{
    work_tally->operations += (double)items * operations;
    work_tally->bytes += (double)items * bytes;
}

#define COUNT_PRODUCT(p)                                                                           \
    count((p)->rows *(p)->columns *(p)->inner, sizeof *(p)->a / 8.0, 0);                           \
    count(((p)->rows + (p)->columns) * (p)->inner + (p)->rows * (p)->columns, 0, sizeof *(p)->a)

static void count_product32(const product32 *p)
{
    COUNT_PRODUCT(p);
    real.product32(p);
}

static void count_product64(const product64 *p)
{
    COUNT_PRODUCT(p);
    real.product64(p);
}

static void count_sweep(const sweep *sums, double *nodes, lookahead next)
{
    for (const struct sweep_run *run = sums->runs; run < sums->runs + sums->run_count; run++)
        count((size_t)run->sums * GROUP, run->terms, 8.5 + 9.5 * run->terms);
    real.sweep(sums, nodes, next);
}

static size_t count_windows(const window *windows, size_t length, const double *nodes,
                            int32_t *found)
{
    count(length * GROUP, 3, 19);
    return real.find_outside_windows(windows, length, nodes, found);
}

/* Only the entries of y that are not 0 need any work. */
static void count_complete_dense(const boxes64 *boxes, const double *matrix, size_t rows,
                                 const double *y, uint32_t *scratch, double *total)
{
    for (size_t at = 0; at < rows * TILE; at++)
        count(y[at] != 0 ? boxes->count : 0, 1, 8.0 / TILE);
    count(boxes->count * TILE, 3, 0);
    real.complete_dense(boxes, matrix, rows, y, scratch, total);
}

static void count_best_affine(const affine_set *set, const float *in, int32_t *best)
{
    for (size_t f = 0; f < set->count; f++)
        count((2 * set->functions[f].pairs + 1) * TILE, 0.5, 4);
    real.best_affine(set, in, best);
}

/* Each row: the kernel, its parameters and arguments, its items, and an item's operations and
 * bytes. */
#define KERNELS(X)                                                                                 \
    X(complete, (const boxes64 *b, const double *p, double *t), (b, p, t), b->count *TILE, 3, 8)   \
    X(barrier_points, (const boxes32 *b, const float *p, float m, float *x), (b, p, m, x),         \
      b->count *TILE, 3.5, 8)                                                                      \
    X(row_terms,                                                                                   \
      (size_t n, const double *l, const double *u, const double *s, const double *w,               \
       const double *y, double *t, double *m),                                                     \
      (n, l, u, s, w, y, t, m), n *TILE, 4, 24)                                                    \
    X(scatter, (const scenario_group *g, double *n, double *s, double *z), (g, n, s, z),           \
      g->width *GROUP, 2, g->type == DIPOL_FLOAT32 ? 12 : 16)                                      \
    X(eliminate, (const elimination *e, size_t n, double *v), (e, n, v), n *GROUP, 1, 26)          \
    X(weigh_sizes, (const double *v, const double *w, size_t n, double *t), (v, w, n, t),          \
      n *GROUP, 1, 9)                                                                              \
    X(scale, (const elimination *e, size_t n, double *v), (e, n, v), n *GROUP, 1, 18)              \
    X(read_taps, (const tap *t, size_t n, const double *v, double *o, size_t s), (t, n, v, o, s),  \
      n *GROUP, 2, 26)                                                                             \
    X(feed_taps, (const tap *t, size_t n, const double *i, size_t s, double *v), (t, n, i, s, v),  \
      n *GROUP, 2, 42)                                                                             \
    X(add_sizes, (const double *v, size_t n, double *t), (v, n, t), n *GROUP, 1, 8)                \
    X(softplus, (float *v, size_t n), (v, n), n, 2, 8)                                             \
    X(transpose, (const float *i, size_t r, size_t c, float *o, size_t s), (i, r, c, o, s), r *c,  \
      0, 8)                                                                                        \
    X(adam,                                                                                        \
      (const adam_step *a, const float *g, size_t s, size_t t, size_t n, float *f, float *v,       \
       float *w),                                                                                  \
      (a, g, s, t, n, f, v, w), n, 4.5, 28)                                                        \
    X(combine,                                                                                     \
      (const double *s, const double *const *r, const double *w, size_t n, size_t l, double *o),   \
      (s, r, w, n, l, o), n *l, 1, 8)                                                              \
    X(dots, (const double *const *r, size_t n, const double *x, size_t l, double *o),              \
      (r, n, x, l, o), n *l, 1, 8)                                                                 \
    X(rank_one, (double *const *r, const double *w, size_t n, const double *p, size_t l),          \
      (r, w, n, p, l), n *l, 1, 16)                                                                \
    X(ratios,                                                                                      \
      (const double *z, const double *a, const double *s, const double *w, size_t l, double t,     \
       double *r, double *m),                                                                      \
      (z, a, s, w, l, t, r, m), l, 5, 40)                                                          \
    X(rest_on_limits,                                                                              \
      (const double *z, const double *l, const double *u, size_t n, double *s, double *x),         \
      (z, l, u, n, s, x), n, 2, 40)

#define DEFINE(name, parameters, arguments, items, operations, bytes)                              \
    static void count_##name parameters                                                            \
    {                                                                                              \
        count(items, operations, bytes);                                                           \
        real.name arguments;                                                                       \
    }
KERNELS(DEFINE)

void work_count_calls(kernel_table *table)
{
    real = *table;
    table->product32 = count_product32;
    table->product64 = count_product64;
    table->complete_dense = count_complete_dense;
    table->best_affine = count_best_affine;
    table->sweep = count_sweep;
    table->find_outside_windows = count_windows;
#define INSTALL(name, ...) table->name = count_##name;
    KERNELS(INSTALL)
}
