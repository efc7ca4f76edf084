/* Written-out programs from tables of numbers. */
#ifndef DIPOL_TESTS_SUPPORT_EXPLICIT_H
#define DIPOL_TESTS_SUPPORT_EXPLICIT_H

#include "last_resort/last_resort.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define INF INFINITY
#define GAP 1e-6

/* Tables leave out the numbers that are 0. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

enum { TABLE_ROWS = 8, TABLE_COLUMNS = 5 };

typedef struct table_program {
    size_t rows, columns;
    struct {
        double cost, lower, upper, curvature;
    } column[TABLE_COLUMNS];
    struct {
        double lower, entries[TABLE_COLUMNS], upper;
    } row[TABLE_ROWS];
    double entry_error; /* of every row but the first. Above 0, the tolerance is a grid's. */
} table_program;

/* Idle columns that make a program large, and too large for exact arithmetic. */
enum { NO_PADDING = 0, LARGE_PADDING = 1100, HUGE_PADDING = 33000 };

typedef struct example {
    arena memory;
    explicit_program program;
    explicit_claim claim;
    explicit_checker *checker;
} example;

/* Free it with arena_free(&out->memory). */
void example_create(const table_program *table, size_t padding, example *out);

#define assert_share(value, expected, share)                                                       \
    assert_true(fabs((value) - (expected)) <= (share)*fmax(1, fabs((double)(expected))))

#endif
