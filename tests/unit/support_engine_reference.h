/* A second statement of one scenario's program, made from the specimen's own data: a grid in angle
 * form, with no PTDF. HiGHS solves it, and its Lagrangian is evaluated in quadruple precision. */
#ifndef DIPOL_TESTS_SUPPORT_ENGINE_REFERENCE_H
#define DIPOL_TESTS_SUPPORT_ENGINE_REFERENCE_H

#include "support_engine.h"

#ifdef __SIZEOF_FLOAT128__
typedef __float128 quad;
#else
typedef long double quad;
#endif

/* Its cost is cost x + square x^2, or else piecewise linear. */
typedef struct program_column {
    double lower, upper, cost, square, scale;
    size_t point_count;
    const double *points; /* output, cost, output, cost, ... */
} program_column;

typedef struct program_row {
    quad lower, upper;
    double flow_offset, scale;
} program_row;

/* Entries in the same place add up. */
typedef struct program_entry {
    size_t row, column;
    double value;
} program_entry;

/* A minimisation. The columns are DIPOL_PRIMAL, then a grid's angles. The rows begin with
 * DIPOL_PRICES and end with DIPOL_FLOWS. */
typedef struct program {
    arena memory;
    double sense, offset;
    size_t column_count, row_count, entry_count, primal_count, price_count, flow_count;
    program_column *columns;
    program_row *rows;
    program_entry *entries;
} program;

typedef struct optimum {
    dipol_outcome outcome;
    double cost; /* of the minimisation: infinite if there is no optimum */
} optimum;

/* Free its `memory`. */
program program_of(const specimen *self, const double *scenario);
optimum program_solve(const program *self);

/* Gauss-Jordan elimination on [n][n + 1]. The solution replaces the last column. */
void eliminate_in_quad(quad *a, size_t n);

quad column_cost(const program_column *column, quad x);

/* A'y for each column, and L(y), at the y of one scenario's prices and duals. Of a grid's prices it
 * takes only those at the reference buses, and works out the others. A slope of at most `leeway`
 * towards an infinite limit counts as 0. */
quad program_lagrangian(program *self, const double *prices, const double *duals, size_t dual_count,
                        double leeway, quad **aty);

#endif
