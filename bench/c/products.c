/* Our dense products against the libraries that were found, in multiply-adds per second on one
 * thread. Each library's result is checked against ours. */
#include "measure.h"

#include "kernels/kernels.h"

#include <omp.h>
#include <stdio.h>
#include <string.h>

#ifdef WITH_openblas
#include <cblas.h>
#endif
#ifdef WITH_dnnl
#include <dnnl.h>
#endif
#ifdef WITH_xsmm
#include <libxsmm.h>
#endif

/* c [rows][columns] = a [rows][inner] b [inner][columns] */
typedef struct task {
    int bits, rows, inner, columns;
    void *a, *b, *c;
    const kernel_table *kernels;
    void (*generated)(const void *, const void *, void *, ...);
} task;

#define PRODUCT(t)                                                                                 \
    {                                                                                              \
        .rows = (size_t)(t)->rows, .columns = (size_t)(t)->columns, .inner = (size_t)(t)->inner,   \
        .a = (t)->a, .a_row = (size_t)(t)->inner, .a_inner = 1, .b = (t)->b,                       \
        .b_row = (size_t)(t)->columns, .c = (t)->c, .c_row = (size_t)(t)->columns                  \
    }

static void by_dipol(void *context)
{
    const task *t = context;
    if (t->bits == 32)
        t->kernels->product32(&(product32)PRODUCT(t));
    else
        t->kernels->product64(&(product64)PRODUCT(t));
}

static bool always(task *t)
{
    (void)t;
    return true;
}

#ifdef WITH_openblas
static void by_openblas(void *context)
{
    const task *t = context;
    if (t->bits == 32)
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, t->rows, t->columns, t->inner, 1,
                    t->a, t->inner, t->b, t->columns, 0, t->c, t->columns);
    else
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, t->rows, t->columns, t->inner, 1,
                    t->a, t->inner, t->b, t->columns, 0, t->c, t->columns);
}
#endif

#ifdef WITH_dnnl
static bool is_float32(task *t)
{
    return t->bits == 32;
}

static void by_dnnl(void *context)
{
    const task *t = context;
    dnnl_sgemm('N', 'N', t->rows, t->columns, t->inner, 1, t->a, t->inner, t->b, t->columns, 0,
               t->c, t->columns);
}
#endif

#ifdef WITH_xsmm
/* It works by columns, so it finds the transpose of c from those of b and a. */
static bool generate(task *t)
{
    const int none = LIBXSMM_PREFETCH_NONE;
    if (t->bits == 32)
        t->generated = (__typeof__(t->generated))libxsmm_smmdispatch(
            t->columns, t->rows, t->inner, NULL, NULL, NULL, NULL, &(float){0}, NULL, &none);
    else
        t->generated = (__typeof__(t->generated))libxsmm_dmmdispatch(
            t->columns, t->rows, t->inner, NULL, NULL, NULL, NULL, &(double){0}, NULL, &none);
    return t->generated != NULL;
}

static void by_xsmm(void *context)
{
    const task *t = context;
    t->generated(t->b, t->a, t->c);
}
#endif

static const struct {
    const char *name;
    bool (*prepare)(task *t);
    void (*multiply)(void *context);
} libraries[] = {
    {"dipol", always, by_dipol},
#ifdef WITH_openblas
    {"OpenBLAS", always, by_openblas},
#endif
#ifdef WITH_dnnl
    {"oneDNN", is_float32, by_dnnl},
#endif
#ifdef WITH_xsmm
    {"LIBXSMM", generate, by_xsmm},
#endif
};

/* Sums of small whole numbers are exact in any order. */
static void *whole_numbers(const task *t, size_t count, arena *memory)
{
    void *values = arena_alloc(memory, count, (size_t)t->bits / 8);
    must_fit(memory);
    for (size_t i = 0; i < count; i++)
        if (t->bits == 32)
            ((float *)values)[i] = (float)(1 + i * i % 13);
        else
            ((double *)values)[i] = (double)(1 + i * i % 13);
    return values;
}

static void compare(const char *shape, task *t, double seconds, size_t repeats)
{
    const size_t rows = (size_t)t->rows, inner = (size_t)t->inner, columns = (size_t)t->columns;
    const size_t bytes = rows * columns * (size_t)t->bits / 8;
    arena memory = {0};
    t->a = whole_numbers(t, rows * inner, &memory);
    t->b = whole_numbers(t, inner * columns, &memory);
    const void *expected = t->c = whole_numbers(t, rows * columns, &memory);
    by_dipol(t);
    t->c = whole_numbers(t, rows * columns, &memory);
    for (size_t r = 0; r < repeats; r++)
        for (size_t l = 0; l < COUNT_OF(libraries); l++) {
            if (!libraries[l].prepare(t))
                continue;
            memset(t->c, 0, bytes);
            const double each = time_calls(libraries[l].multiply, t, seconds);
            if (memcmp(t->c, expected, bytes) != 0)
                quit("our product differs from that of ", libraries[l].name);
            emit(shape, libraries[l].name, (double)(rows * inner * columns) / each);
        }
    arena_free(&memory);
}

int main(int argc, char **argv)
{
    if (argc < 4)
        quit("usage: bench_products SECONDS REPEATS fBITS:ROWSxINNERxCOLUMNS...", "");
    omp_set_num_threads(1);
#ifdef WITH_openblas
    openblas_set_num_threads(1);
#endif
    for (int i = 3; i < argc; i++) {
        task t = {0};
        if (sscanf(argv[i], "f%d:%dx%dx%d", &t.bits, &t.rows, &t.inner, &t.columns) != 4 ||
            (t.bits != 32 && t.bits != 64) || MIN(t.rows, MIN(t.inner, t.columns)) < 1 ||
            t.columns % PAD != 0)
            quit("expected a shape like f32:64x64x32, not ", argv[i]);
        must(kernels_choose(&t.kernels, &failure));
        compare(argv[i], &t, positive(argv[1]), (size_t)positive(argv[2]));
    }
    return 0;
}
