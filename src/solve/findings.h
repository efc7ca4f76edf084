/* What the solves of one call found beyond their fixed columns: the limits that have a price, and
 * where load was shed, power spilled or a branch overloaded. This is dipol_binding's inside. */
#ifndef DIPOL_SOLVE_FINDINGS_H
#define DIPOL_SOLVE_FINDINGS_H

#include "program/problem.h"

typedef struct priced_row {
    size_t scenario; /* within the call */
    row_id row;      /* a branch's two directions may be two rows; see problem_describe_row */
    double price;    /* y with the sign of DIPOL_PRICES, or the row's weight in a ray */
    double limit;    /* the size of the limit that binds: for a branch, in MW */
    size_t crossed;  /* where `row` is NO_ID: the entry of DIPOL_PRIMAL whose limits cross */
} priced_row;

typedef struct used_relief {
    size_t scenario;
    relief_kind kind;
    size_t place;  /* an entry of DIPOL_PRICES, or for an overload one of DIPOL_FLOWS */
    double amount; /* MW */
} used_relief;

typedef struct scenario_findings {
    double demand;          /* the total load in MW, or NaN where the problem has no loads */
    size_t skipped_outages; /* contingencies that would split an island in its topology */
} scenario_findings;

/* All lists are in the order of the scenarios. */
struct dipol_binding {
    const dipol_problem *problem;
    priced_row *rows; /* inequalities, and in an infeasible scenario the equalities too */
    size_t row_count;
    used_relief *reliefs;
    size_t relief_count;
    scenario_findings *scenarios;
    size_t scenario_count;
    /* Unless NULL, a solve on the CPU writes problem_kind.worth here for each optimal scenario. The
     * caller owns it. */
    double *worth;
};

/* A priced row, or crossed limits, in words. */
row_description describe_limit(const dipol_problem *problem, const priced_row *limit);

#endif
