/* A horizon in the solving, as the solver's files share it. docs/horizon-method.md has the method.
 *
 * Each group of GROUP steps has a stage, which holds the rows and columns that have been called
 * for. To question the families about the others, a thread visits the group: it loads the steps
 * into a solver of its own, and gives each a working set with the stage's point. */
#ifndef DIPOL_HORIZON_STATE_H
#define DIPOL_HORIZON_STATE_H

#include "horizon/interior_point.h"
#include "horizon/link_terms.h"

/* A stage's column has the id of a step's column, or one of these families. A row's slack has the
 * number of that row. */
enum { LEVELS = 0xf0, SPILLS, CAPACITIES, OWN_SLACKS, LINK_SLACKS, GROWING_SLACKS, PLAN_SLACKS };
/* An own row that is none of the group's has an id from this on. */
#define FIRST_PLAN_ROW ((uint64_t)1 << 52)

typedef struct wanted_row {
    row_id id;
    unsigned lanes;
} wanted_row;

typedef struct step_group {
    LIST_OF(wanted_row) rows; /* a row's place here is its id in the stage */
    id_list extras;
    bool is_stale;    /* its stage lacks some of those, or a ramp */
    double gain;      /* the most that a column which it lacks would save for a MW */
    double violation; /* the most, in MW, of a row that it lacks */

    /* From solving the steps one by one: a bit for each lane. */
    unsigned infeasible, unbounded, needed_highs;
    double price_sum, amount_sum;

    /* From the last certificate. */
    bool is_feasible;
    certificate_share share; /* in $ */
    double gain_size, cost_size;
    double objective[GROUP]; /* $/h */
    size_t skipped[GROUP];
} step_group;

typedef struct visitor {
    arena memory;
    bool ready;
    solver solver;
    LIST_OF(int32_t) slots; /* [the group's rows][GROUP]: in each lane's working set, or -1 */
    stage_draft draft;
    lanes *outputs; /* scratch: [listed columns] */
    double *saved;  /* scratch: [2][listed columns] */
} visitor;

/* What a method claims of the links. Arrays are [steps][links], and prices are in $. */
typedef struct link_claim {
    double *level, *spilled, *store_price;
    double *output, *ramp_price;
    double *budget_price;               /* [budgets] */
    double *budget_sums, *budget_sizes; /* [groups][budgets] */
} link_claim;

typedef enum solve_phase { SEEKING_THE_OPTIMUM, SEEKING_A_VERTEX } solve_phase;

struct horizon_solver {
    const dipol_problem *problem;
    const step_links *links;
    const row_set *kept;
    solver_settings settings;
    int threads;
    visitor *visitors; /* [threads] */

    /* -- The horizon in hand -- */
    arena memory;
    horizon steps;
    dipol_scenarios table; /* its own rows */
    horizon_watch watch;
    double done; /* the share of the work, as last told */
    size_t group_count;
    step_group *groups;
    bool *has_ramp; /* [groups][ramps] */
    interior_point method;
    link_claim claim;
    size_t planned;            /* how many candidates it chooses */
    double *added;             /* [planned]: the stages' plan, beyond the least */
    double *built;             /* the plan in the table */
    double *most_added, reach; /* the second is a limit on the powers that grow */

    /* The stages' costs are cost_factor times a step's weight over the mean weight. */
    double mean_weight, cost_factor;
    solve_phase phase;
    bool reads_kept_y; /* the claim's prices are the stages' kept_y, not their y */
    bool is_ray, is_careful, needed_highs;
    double snap; /* see stage_value */
    uint64_t iterations;
    verdict proof;
    double ray_gain; /* of the last certificate, if that was a ray's */
};

static inline size_t link_count_of(const step_links *links)
{
    return links->store_count + links->ramp_count + links->budget_count;
}

static inline size_t lanes_of_group(const horizon_solver *self, size_t g)
{
    return MIN(GROUP, self->steps.count - g * GROUP);
}

/* Whether step t's costs count in the claim. */
static inline bool has_costs(const horizon_solver *self, size_t t)
{
    return !self->is_ray && self->cost_factor > 0 && self->steps.weights[t] > 0;
}

/* The hours by which its prices in $ are divided, to be those of its working set. */
static inline double price_hours(const horizon_solver *self, size_t t)
{
    return has_costs(self, t) ? self->steps.weights[t] : self->mean_weight;
}

/* A budget's row is divided by this in the stages. */
static inline double budget_unit(const horizon_solver *self, const budget_link *budget)
{
    return self->mean_weight * largest_weight(budget);
}

/* ---- visit.c ---- */

/* Has the group's scenarios in the visitor's tile. */
typedef dipol_status (*group_task)(horizon_solver *self, visitor *by, size_t g, void *context,
                                   dipol_error *error);
typedef enum visit_kind {
    VISIT_ALL,
    VISIT_STALE,
    VISIT_IN_BLOCKS, /* a visitor takes DIPOL_BLOCK steps in turn, and forgets between blocks */
    VISIT_IN_ORDER,  /* on one thread, and otherwise in blocks */
} visit_kind;

dipol_status visit_groups(horizon_solver *self, visit_kind kind, group_task task, void *context,
                          dipol_error *error);
void visitor_release(visitor *by);
/* Gives each step a working set with the group's rows and columns. */
dipol_status open_sets(horizon_solver *self, visitor *by, size_t g, dipol_error *error);
/* The same, with the stage's x and y. */
dipol_status open_claims(horizon_solver *self, visitor *by, size_t g, dipol_error *error);
/* Sets self->claim from the stages. */
dipol_status read_link_claim(horizon_solver *self, dipol_error *error);

/* ---- review.c ---- */

/* Solves the steps one by one, for a first guess at the rows that they need. */
dipol_status survey_steps(horizon_solver *self, dipol_error *error);
/* Notes the rows and ramps that the stages' point breaks, and the columns that its prices call for
 * by more than `least_gain` a MW. A ramp also joins once it is used up to that share. */
dipol_status review_point(horizon_solver *self, double least_gain, double ramp_share,
                          dipol_error *error);

/* ---- draft.c: makes the stale stages anew, with new columns at method.mu. ---- */

dipol_status rebuild_stages(horizon_solver *self, dipol_error *error);

/* ---- plan.c. These do nothing unless a plan is chosen. ---- */

/* Gives the horizon a table of its own, with much of everything built. */
dipol_status begin_plan(horizon_solver *self, dipol_error *error);
/* The scale of the whole program, from that of its operation. */
program_scale scale_with_plan(horizon_solver *self, program_scale of_operation);
void guess_plan(horizon_solver *self);
/* Whether those are the steps whose claim it still holds, under the plan that it chose for them. */
bool is_chosen_plan(const horizon_solver *self, const horizon *steps);
/* Puts into the table the least plan, from which the stages are drafted; or else the stages'. */
void write_plan(horizon_solver *self, bool least);
/* What a MW of a candidate costs over the horizon, in $. */
double cost_of_capacity(const horizon_solver *self, size_t candidate);

/* ---- face.c ---- */

/* Moves the point away from its limits, until every product is about mu. */
void recentre(horizon_solver *self, double mu);
/* Sets each kept_y to y, or to 0 where that is below `noise`. */
void keep_prices(horizon_solver *self, double noise, double factor);
/* Turns the stages at an optimum into the program of finding a vertex of the optimal face. Costs
 * count `cost_factor` times as much there. */
void enter_optimal_face(horizon_solver *self, double cost_factor);
/* Clears the kept price of each row that is slack. */
void clear_slack_prices(horizon_solver *self);

/* ---- certificate.c ---- */

/* Whether the claim is proved: a ray, or an optimum, which sets self->proof. */
dipol_status certify_horizon(horizon_solver *self, bool *holds, dipol_error *error);
/* The slope of a store's level after step t: its cost, less what the links pay for it. `size`
 * receives the sum of the magnitudes in that. */
double level_slope(const horizon_solver *self, size_t store, size_t t, double *size);

/* ---- solve.c ---- */

/* Finds and certifies an outcome, with the costs times that factor. */
dipol_status solve_stages(horizon_solver *self, program_scale usual, double cost_factor,
                          dipol_outcome *outcome, dipol_error *error);
/* The same by HiGHS, which that falls back on. */
dipol_status solve_stages_by_highs(horizon_solver *self, program_scale usual, double cost_factor,
                                   dipol_outcome *outcome, dipol_error *error);

/* ---- last_resort.c: has HiGHS solve the stages, and makes its answer their point. ---- */

dipol_status resort_to_highs(horizon_solver *self, dipol_outcome *claim, dipol_error *error);

/* ---- gradient.c: the first two need the group's claims open. ---- */

/* Sets set->slope, with what the links pay. It returns false for lack of memory. */
bool find_step_slopes(const horizon_solver *self, size_t t, checker *scratch, working_set *set);
/* Adds the links' part to the gradient that collect_results has just written for step t. */
void write_link_gradient(const horizon_solver *self, solver *own, size_t t,
                         const dipol_results *results);
/* Adds what a store's energy is worth, for a MW of its power, to the step's row of a sink's. */
void add_worth_of_levels(const horizon_solver *self, size_t t, double *worth);

/* ---- results.c ---- */

typedef struct result_target {
    result_sink *sink;
    int first_list;
    dipol_outcome outcome;
    bool by_single_steps; /* it is infeasible because some step is on its own */
} result_target;

dipol_status write_horizon(horizon_solver *self, result_target target, dipol_error *error);
/* plan_report.c: fills steps.report. */
dipol_status report_horizon(horizon_solver *self, result_target target, dipol_error *error);
/* Whether a store's limits cross in step t. */
bool levels_cross(const horizon_solver *self, size_t store, size_t t);

/* ---- horizon.c: a solve without its results. The claim stands until the horizon is dropped. ----
 */

dipol_status find_outcome(horizon_solver *self, const horizon *steps, horizon_watch watch,
                          result_target *target, dipol_error *error);
void drop_horizon(horizon_solver *self);

#endif
