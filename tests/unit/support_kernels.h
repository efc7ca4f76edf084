/* For tests of the kernels: seeded arrays, and one run for each instruction set. */
#ifndef DIPOL_TESTS_SUPPORT_KERNELS_H
#define DIPOL_TESTS_SUPPORT_KERNELS_H

#include "base/arena.h"
#include "kernels/kernels.h"

#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

/* The table under test. */
extern const kernel_table *kernels;

/* Runs the tests with each table that this processor has, and with AVX-512 emulated. Returns an
 * exit status. */
int run_on_every_table(const struct CMUnitTest *tests, size_t count);

double draw(double low, double high);
size_t draw_below(size_t limit);
/* 10^e for e from U[low, high], and the same with either sign. */
double draw_size(double low, double high);
double draw_signed(double low, double high);

/* Arrays of exactly this size, so that a sanitizer sees any overrun. They last for one table. */
void *blank(size_t count, size_t size);
void *duplicate(const void *source, size_t bytes);
float *floats(size_t count, double low, double high);
double *doubles(size_t count, double low, double high);

/* Row i has up to i % 6 entries in distinct columns. If `sources` > 0, some of them vary. */
sparse draw_sparse(size_t rows, size_t columns, size_t sources);

#define LANE_OF(quantity, row, lane)                                                               \
    ((long double)(quantity).values[(quantity).varies ? (row)*TILE + (lane) : (row)])

/* Fails on NaN. Equal infinities pass. */
#define assert_near(got, wanted, tolerance) check_near(got, wanted, tolerance, __FILE__, __LINE__)
#define assert_same(got, wanted) assert_near(got, wanted, 0)
void check_near(long double got, long double wanted, long double tolerance, const char *file,
                int line);

#endif
