/* One thread's exact solves. It works on few rows and columns, checks all of them, adds those that
 * are called for and goes on, until a certificate holds. */
#ifndef DIPOL_SOLVE_SOLVER_H
#define DIPOL_SOLVE_SOLVER_H

#include "last_resort/last_resort.h"
#include "solve/quadratic.h"
#include "solve/simplex.h"
#include "verify/certificate.h"
#include "verify/gradient.h"

/* A method from outside that takes the place of ours, and at whose word the working set is taken:
 * the judge of `eval`, and the benchmarks' peers. A set of the problem's own matrix only ever grows
 * from one call to the next. */
typedef struct outside_method {
    /* Sets the claim, x and y. *state is NULL at the first call of each solver. */
    dipol_status (*solve)(void **state, const void *settings, working_set *set, uint64_t *pivots,
                          dipol_error *error);
    void (*release)(void *state);
    const void *settings;
} outside_method;

typedef struct solver_settings {
    double gap;
    const outside_method *outside; /* or NULL */
    const float *usual_flows;      /* for problem_kind.share, or NULL */
    const void *shared;            /* what the problem's kind shares among its views */
} solver_settings;

/* What has been tried. */
typedef enum solve_stage {
    BY_OWN_METHOD,
    WITH_CARE,      /* the same, with errors that are measured and not merely bounded */
    BY_LAST_RESORT, /* the harder proofs of verify/explicit.h, then HiGHS */
} solve_stage;

typedef struct answer {
    dipol_outcome outcome;
    verdict proof; /* if it is optimal */
    working_set set;
    saved_inverse inverse; /* of the set's vertex */
    kept_activities kept;
    solve_stage stage;
    bool needed_highs;
    bool had_leeway; /* in the last resort's proof */
    uint64_t pivots;

    bool pending, begun;
    bool follows_carried; /* its matrix is the solver's carried one */
    bool has_kept_data;   /* the sides of the kept rows, and their slacks, are in the set */
    double y_error;       /* of the last resort's proof */
    double ray_size;      /* the largest weight of a ray that goes beyond this scenario; else 0 */
} answer;

/* The restricted program in the form of verify/explicit.h. */
typedef struct explicit_form {
    arena memory;
    size_t rows, columns, entries; /* what there is room for */
    sparse matrix;
    double *row_lower, *row_upper, *entry_error, *side_error, *upper;
    explicit_program program;
    explicit_claim claim;
    explicit_basis start;
    explicit_checker *checker;
    last_resort *resort;
} explicit_form;

/* Where the last solve ended, for the next to start from. */
typedef struct last_solution {
    id_list rows, columns;
    LIST_OF(double) y;
    basis vertex;
    const saved_inverse *inverse; /* that of its answer, unless that has its own matrix */
} last_solution;

typedef struct solver {
    solver_settings settings;
    tile scenarios;
    scenario_view view;
    sparse by_column; /* of explicit rows */
    double widest;    /* no limit of a box is further from 0, unless the other one is */
    double slack_box;

    answer answers[GROUP];
    size_t first, count; /* the answers' lanes in the tile */
    /* Without a prediction, what one scenario adds stays for those that follow. */
    working_set carried;
    uint64_t versions;
    last_solution last;

    simplex simplex;
    bool outgrown; /* explicit rows have had a basis that is too large for it */
    quadratic *quadratic;
    bump dense; /* the quadratic method's copy of a set */
    singletons singletons;
    explicit_form form;
    void *outside_state;

    checker checker;
    differentiator gradients;
    ranked_list violated[GROUP], entering[GROUP];
    id_list adding;
} solver;

/* Call solver_release in any case. */
dipol_status solver_create(const row_set *kept, solver_settings settings, arena *memory,
                           solver *out, dipol_error *error);
void solver_release(solver *self);
/* For a caller that never writes to a set's columns. Where all scenarios have the same, one copy
 * then serves every lane and stays in the cache. Failure shows in `memory`. */
void solver_share_columns(solver *self, arena *memory);

/* Forgets what was added and the last basis, so that what follows does not depend on what
 * came before. */
void solver_forget(solver *self);

/* Loads lanes [first, first + GROUP) of self->scenarios into the view and the answers' sets. */
dipol_status solver_turn_to(solver *self, size_t first, dipol_error *error);
/* Solves lanes [first, first + GROUP) of self->scenarios into self->answers. Afterwards the view
 * has measured their points. With `starts` [GROUP], no answer depends on another scenario. */
dipol_status solver_solve(solver *self, size_t first, const start *starts, dipol_error *error);

/* The prices of an answer, on every row of its set. */
static inline row_prices answer_prices(const answer *a)
{
    const working_set *set = &a->set;
    return (row_prices){set->count, set->rows,        set->y,    set->claim == DIPOL_INFEASIBLE,
                        a->y_error, set->extra_count, set->extra};
}

/* ---- Between the solver's files ---- */

/* scenario_data.c */
/* Takes over the listed columns of the lanes in the mask, or with `all` also what never varies. */
void load_listed_columns(solver *self, unsigned lanes, bool all);
/* Gives the lane's set the sides and shifts of its rows, and its extra columns. */
void load_rows_and_extras(solver *self, size_t lane);

/* methods.c: runs the method that suits the set. */
dipol_status attempt(solver *self, size_t lane, const start *first, dipol_error *error);

/* solver.c: adds the most urgent of the lane's `violated` and `entering` that its set lacks. */
dipol_status extend(solver *self, size_t lane, bool *extended, dipol_error *error);
/* Gives a lane with its own matrix the rows that it starts with. */
dipol_status write_own_rows(solver *self, size_t lane, const start *from, dipol_error *error);
point point_of(const working_set *set);
void rank_by_urgency(ranked_list *candidates);

/* explicit_rows.c and computed_rows.c: from the first attempt to the outcome. */
dipol_status solve_explicit_rows(solver *self, size_t lane, const start *first, dipol_error *error);
dipol_status solve_computed_rows(solver *self, const start *starts, dipol_error *error);

/* explicit_form.c */
/* Writes the lane's set and its claim into self->form. Explicit rows are all taken, and computed
 * ones need the lane's point measured. */
dipol_status write_explicit_form(solver *self, size_t lane, dipol_error *error);
/* Solves that by the last resort. */
dipol_status run_last_resort(solver *self, size_t lane, dipol_error *error);
/* Takes the form's proved claim back into the set, and its proof into the answer. */
dipol_status take_explicit_claim(solver *self, size_t lane, dipol_error *error);

#endif
