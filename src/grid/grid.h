/* DC optimal power flow as a kind of problem.
 *
 * The listed rows, which are also the base shifts, are a balance for each island and then one for
 * each branch row of the file. A branch's activity is its susceptance times the angle across it;
 * its flow is that plus a phase shifter's offset. A listed column is a generator or a DC line, or
 * one piece of its cost; or half of a store; or it is auxiliary, and serves sparse_rows.h.
 *
 * The grid is factored once, with every branch that may ever be in service. A scenario's outages
 * and the contingencies are corrections to that; see rows.h. */
#ifndef DIPOL_GRID_GRID_H
#define DIPOL_GRID_GRID_H

#include "grid/curves.h"
#include "grid/sparse_rows.h"
#include "grid/spec.h"
#include "program/path_solve.h"

/* By how many MW a row may be broken. */
#define GRID_TOLERANCE 1e-4
/* A Pmin that is at most this many MW above its Pmax is taken for rounding, as of a float32. */
#define CROSSING_TOLERANCE (GRID_TOLERANCE / 2)
/* As in MATPOWER, a rating from here on is no limit. */
#define UNLIMITED_RATING 1e10

/* The limits on what a DC line delivers lie this many times as far out as its row lets it go, so
 * they never bind; see varying_losses.c. */
#define DELIVERY_ROOM 2

/* NaN, which some tools write for a missing rating, is no limit as 0 is. */
static inline double rating_of(double value)
{
    return value > 0 && value < UNLIMITED_RATING ? value : INFINITY;
}

enum {
    BALANCE_ROWS,
    BRANCH_ROWS,
    CONTINGENCY_ROWS,
    ISLAND_ROWS,
    FIXED_SPARSE_ROWS,
    VARYING_SPARSE_ROWS,
    LINK_ROWS,
    GRID_ROW_FAMILIES
};
enum { LISTED_COLUMNS, BUS_RELIEF_COLUMNS, OVERLOAD_COLUMNS, GRID_COLUMN_FAMILIES };

typedef struct grid_bus {
    int32_t island;     /* -1 if it is isolated */
    bool reference;     /* its island's angles are measured from here */
    int32_t node;       /* holds what the bus withdraws, before a solve */
    int32_t angle_node; /* holds minus its angle, after one */
    /* Its demand in MW is fixed_demand + share * the load parameter + the added one. */
    int32_t load_parameter, added_parameter; /* positions in the scenario, or -1 */
    double share, fixed_demand;
    double transit;     /* MW that phase shifters and DC lines' fixed losses draw here */
    int32_t first_unit; /* of the generators here, which `next_here` chains; or -1 */
} grid_bus;

typedef struct grid_branch {
    int32_t from, to;
    double susceptance;           /* MW per radian; 0 if it never carries anything */
    double offset;                /* MW that its phase shift adds to its flow */
    double rate;                  /* MW; infinite for no limit */
    double angle_low, angle_high; /* its angle limits, as limits on its activity */
    double emergency;             /* the case's rating after an outage, or 0 to follow the rate */
    int32_t rate_parameter, status_parameter; /* positions in the scenario, or -1 */
    bool is_bridge;                           /* known only where branches can be out */
    buildable built;
} grid_branch;

/* What of a unit a scenario may set. */
enum { UNIT_PMAX, UNIT_PMIN, UNIT_COST, UNIT_SCALE, UNIT_STATUS, UNIT_EFFICIENCY, UNIT_PARAMETERS };

/* A generator, a store, or a DC line, which takes its flow Pf from `bus` and gives `to` the power
 * delivered * Pf - fixed_loss. Its pmin and pmax are limits on Pf. */
typedef struct grid_unit {
    int32_t bus; /* -1 if it is never in service */
    int32_t to;  /* -1 but for a DC line */
    double delivered, fixed_loss;
    int32_t next_here;
    int32_t first_column, columns;
    double pmin, pmax;
    bool constant_cost;
    bool is_standby; /* out of service in the case, but a pmax column may put it in */
    int32_t parameter[UNIT_PARAMETERS]; /* positions in the scenario, or -1 */
    int32_t joined_buses[2];            /* to each end of a DC line in the case; see cut_off.c */
    buildable built;
    int32_t power_parameter[2]; /* a store's, to discharge and to charge */
    /* For accounts.c. */
    const cost_piece *pieces; /* [columns]; NULL if it is never in service */
    double cost_at_zero;
    bool needs_weather;
} grid_unit;

/* What a column gives to a bus for an x of 1. A column has two of these, and a gain of 0 is none.
 */
typedef struct injection {
    int32_t bus;
    double gain;
} injection;
enum { ENDS = 2 };

/* How a listed column's limits follow what is built of its owner. */
typedef enum growth_role {
    DOES_NOT_GROW,
    GROWS_AS_OUTPUT,
    GROWS_AS_DISCHARGE,
    GROWS_AS_CHARGE,
    GROWS_AS_DELIVERY, /* see varying_losses.c */
    GROWS_AS_TOP,      /* see reserve_offers.c */
    GROWS_AS_FLOOR,
} growth_role;

typedef enum contingency_state {
    CONTINGENCY_HOLDS,
    CONTINGENCY_SPLITS,
    CONTINGENCY_IDLE
} contingency_state;

typedef struct grid {
    const grid_spec *spec;
    size_t bus_count, branch_count, island_count;
    size_t generator_count, first_store, unit_count; /* the DC lines follow the generators */
    grid_bus *buses;
    grid_branch *branches;
    grid_unit *units;
    injection (*injections)[ENDS]; /* [columns] */
    sparse_rows sparse;
    const int32_t *built_parameters; /* [candidates]: positions in the scenario */
    uint8_t *growth_roles;           /* [columns] */
    size_t added_count;              /* buses with an added load */
    size_t further_references;       /* buses of type 3 beyond the first of their island */
    sparse incident;                 /* by bus: its branches, and as the `tag` their far buses */
    bool is_soft;                    /* branch limits may be passed at a price */
    bool is_one_sided;               /* each side of a branch's limit is a row of its own */
    bool needs_bus_entries;          /* rows are asked for their entries at buses without a unit */
    int32_t *varying_rates;          /* the branches whose rate varies */
    size_t varying_rate_count;
    uint8_t *contingency_states; /* [contingencies], with every branch in service */

    /* The nodes are: the shared ones, minus each island's withdrawals, the reference buses, and
     * then the other buses in the order of elimination. */
    size_t first_unknown, node_count;
    bus_nodes *nodes_of;           /* [buses]: a copy of theirs, for the kernels */
    double solve_error;            /* delta of docs/guarantees.md */
    double inverse_norm;           /* at least the largest row sum of |inverse| */
    double degree, columns_at_bus; /* the most branches, and the most columns, at one bus */
    double column_gain;            /* the most that a column injects in all, for an x of 1 */
    double *residual_weights;      /* [unknowns]: a solve's residuals add up to at most these times
                                      |angles| */
    /* The solve for a dispatch's flows, which passes over the buses where nothing is ever injected,
     * and the nodes that it reads but no parameter sets. */
    solve_plan power_flow;
    int32_t *cleared;
    size_t cleared_count;
    path_solve by_paths; /* the solve for PTDF rows */
    factored_matrix matrix;
    size_t first_dc_column;   /* those before it are generators', with one injection of gain 1 */
    size_t injecting_columns; /* none from here on injects anything */
    difference *dc_feed, *dc_read; /* from that column on: the second injections */
    difference *branch_ends;       /* [branches]: the nodes of both ends, with a gain of 1 */
    window *windows; /* the branches with fixed limits, in an order that suits the cache */
    int32_t *window_branches;
    size_t window_count;
    window *price_windows; /* [buses], where there is relief; see relief.c */
    per_unit_layout per_unit;
} grid;

extern const problem_kind grid_kind;

static inline int32_t balance_node(int32_t island)
{
    return FIRST_FREE_NODE + island;
}

static inline int32_t branch_row_number(const grid *net, size_t branch)
{
    return (int32_t)(net->island_count + branch);
}

static inline bool has_varying_rate(const grid_branch *branch)
{
    return branch->rate_parameter >= 0 || branch->built.candidate >= 0;
}

static inline bool has_varying_demand(const grid_bus *bus)
{
    return bus->load_parameter >= 0 || bus->added_parameter >= 0;
}

static inline double bus_demand(const grid_bus *bus, const void *scenario, dipol_type type)
{
    double demand = bus->fixed_demand;
    if (bus->load_parameter >= 0)
        demand += bus->share * scenario_value(scenario, type, (size_t)bus->load_parameter);
    if (bus->added_parameter >= 0)
        demand += scenario_value(scenario, type, (size_t)bus->added_parameter);
    return demand;
}

static inline double value_or(const void *scenario, dipol_type type, int32_t position,
                              double otherwise)
{
    return position < 0 ? otherwise : scenario_value(scenario, type, (size_t)position);
}

/* 0 or 1, as standby_rule has it. */
static inline double status_of(const grid_unit *unit, const void *scenario, dipol_type type)
{
    const double status = value_or(scenario, type, unit->parameter[UNIT_STATUS], NOT_GIVEN);
    if (status != NOT_GIVEN)
        return status;
    return !unit->is_standby ||
           value_or(scenario, type, unit->parameter[UNIT_PMAX], 0) != NOT_GIVEN;
}

/* The steps of problem_kind.build, in their order. */
dipol_status build_buses_and_branches(dipol_problem *problem, grid *net, dipol_error *error);
dipol_status build_units(dipol_problem *problem, grid *net, dipol_error *error);
/* For the steps that build_units takes: appends an auxiliary column that injects nothing. */
int32_t add_auxiliary_column(dipol_problem *problem, size_t unit, double cost, double lower,
                             double upper);
/* The rules for one field of one column: `set` from one parameter, then scaled by another. Both are
 * positions in the scenario, or -1. */
void add_rules(parameter_map *map, column_rule set, int32_t set_by, int32_t scaled_by);
/* Each in the file of its name. */
void add_stores(dipol_problem *problem, grid *net);
void add_varying_losses(dipol_problem *problem, grid *net);
void add_constraints(dipol_problem *problem, const grid *net);
void list_links(dipol_problem *problem, const grid *net);
void measure_dc_ends(dipol_problem *problem, grid *net);
dipol_status build_factor(dipol_problem *problem, grid *net, dipol_error *error);
void list_price_windows(dipol_problem *problem, grid *net);
dipol_status build_map(dipol_problem *problem, grid *net, dipol_error *error);

/* [elements][count]: the positions in the scenario of the kinds from `first` on, or -1. */
int32_t *positions_of_kinds(dipol_problem *problem, int32_t first, size_t count, size_t elements);

/* candidates.c: the first step of problem_kind.build, and its last. */
dipol_status find_built_parameters(dipol_problem *problem, grid *net, dipol_error *error);
void list_capacities(dipol_problem *problem, const grid *net);
buildable buildable_of(const grid *net, candidate_kind kind, size_t index);
/* Scales the limits of the last columns, from that one on, and their rules. */
void keep_existing_share(dipol_problem *problem, const buildable *of, int32_t first_column);
/* For the last column, once it has its rules. */
void let_grow(dipol_problem *problem, grid *net, const buildable *by, int32_t j, growth_role role);
/* Of a generator or a DC line. */
growth output_growth(const grid_unit *unit, const void *scenario, dipol_type type);

/* accounts.c: a step of build_units, and the members describe_unit and account of problem_kind. */
void keep_curve(dipol_problem *problem, grid *net, size_t u, const cost_curve *curve);
unit_facts grid_describe_unit(const dipol_problem *problem, size_t entry);
double grid_account(const dipol_problem *problem, const dispatch *now, unit_account *out);

/* advice.c, cut_off.c and reserves.c: the members of problem_kind of those names. */
dipol_status grid_refuse_missing(const dipol_problem *problem, parameter which, dipol_error *error);
void grid_advise_on_file(const dipol_problem *problem, const dipol_options *options);
void grid_advise_on_parameters(const dipol_problem *problem, const dipol_options *options);
void grid_advise_on_names(const dipol_problem *problem, const dipol_options *options);
void grid_find_released(const dipol_problem *problem, const void *scenario, dipol_type type,
                        int32_t *scratch, bool *released);

#endif
