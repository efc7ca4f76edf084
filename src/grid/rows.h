/* A grid's rows. Each is made of rows h of the intact grid's PTDF matrix.
 *
 * A branch k that is out is the intact grid plus a transfer t_k from its first bus to its second
 * that is just what then flows on it. With P_lk = h_l(from k) - h_l(to k), a set S of them has
 *
 *     t = (I - P_SS)^-1 f_S,     and the flow on l becomes     f_l + P_lS t.
 *
 * No such transfer crosses a bridge, so the row of one is the same in every topology.
 *
 * Where outages cut off an island, one of the cut branches stays in the factor as a bridge whose
 * flow must be 0. That is the new island's balance. */
#ifndef DIPOL_GRID_ROWS_H
#define DIPOL_GRID_ROWS_H

#include "grid/graph.h"
#include "program/view.h"

#include <float.h>

typedef enum row_side { BOTH_SIDES, UPPER_SIDE, LOWER_SIDE, ROW_SIDES } row_side;

/* The detail of a written_row that is a flow: on a branch, or into an island. */
typedef struct flow_row {
    int32_t branch, contingency; /* or -1 */
    row_side side;
    bool is_island;
    const written_row *const *parts; /* [terms]: the PTDF rows that the terms weigh */
    const double *weight_errors;     /* [terms] */
    double offset;                   /* the sum of weight * the branch's offset */
    const double *by_node;           /* of a PTDF row: see ptdf_entry. NULL if never needed. */
    size_t node_stride;
} flow_row;

/* Branches whose loss splits nothing, and (I - P_SS)^-1. */
typedef struct outage_set {
    size_t count;
    const written_row **rows; /* [count]: their PTDF rows */
    double *inverse, *error;  /* [count][count]; NULL if it could not be proved to exist */
} outage_set;

/* The branches that one scenario has out. */
typedef struct topology {
    outage_set removed;
    size_t bridge_count;
    const written_row **bridges; /* [bridge_count]: their PTDF rows */
    double *transfers;           /* [removed.count]: t at the last measured point */
    int32_t *ends;               /* [removed.count][2]: their buses */
    bool has_large_island;
    const struct outage_factors *contingencies; /* see security.h */
} topology;

/* A scenario_view's detail. */
typedef struct grid_view {
    graph_search graph;
    uint8_t *out_in; /* [branches]: a bit for each lane with its own matrix in which it is out */
    topology topologies[GROUP];

    /* At the last measured points. Arrays are [.][GROUP]. */
    double *points; /* [columns] */
    double *flows;  /* [branches], if `has_flows`: without the offsets */
    bool has_flows;
    double *slacks; /* [branches][2]: of the intact grid's rows, and of those after an outage */
    size_t *slack_places; /* the entries of that which are not 0 */
    size_t slack_count;
    /* A row of flows is within `largest` times the first of its exact value, and a balance within
     * the second. */
    double flow_error[GROUP], balance_error[GROUP];

    struct security_check *security; /* scratch of security_check.c */
    struct flow_envelope *envelope;  /* see envelope.h; NULL until it is first asked */
    int32_t *priced_buses;           /* [buses] */
    int32_t *identity, *outside;     /* [columns]; scratch for branches or buses */
    double *zeros;                   /* [columns] */
    uint8_t *marks;                  /* [buses][2] */
    uint8_t *reached;                /* [node_count]: see path_solve_run */
    double *refining;                /* [node_count][GROUP] */
} grid_view;

extern const row_family balance_rows, branch_rows, contingency_rows, island_rows;
extern const column_family bus_relief_columns, overload_columns;

static inline row_id branch_row_id(size_t branch, row_side side)
{
    return make_id(BRANCH_ROWS, ROW_SIDES * branch + side);
}

static inline row_id contingency_row_id(const grid *net, size_t contingency, size_t branch,
                                        row_side side)
{
    return make_id(CONTINGENCY_ROWS,
                   ROW_SIDES * ((uint64_t)contingency * net->branch_count + branch) + side);
}

enum { BEFORE_OUTAGES, AFTER_OUTAGES };

static inline column_id overload_id(size_t branch, int when)
{
    return make_id(OVERLOAD_COLUMNS, 2 * branch + (size_t)when);
}

static inline column_id bus_relief_id(size_t bus, relief_kind kind)
{
    return make_id(BUS_RELIEF_COLUMNS, 2 * bus + kind);
}

static inline bool is_flow(const written_row *row)
{
    const size_t family = family_of(row->id);
    return family == BRANCH_ROWS || family == CONTINGENCY_ROWS || family == ISLAND_ROWS;
}

static inline const flow_row *flow_of(const written_row *row)
{
    return row->detail;
}

static inline bool is_out(const scenario_view *view, size_t lane, size_t branch)
{
    return lane_in(view->own_matrix & ((const grid_view *)view->detail)->out_in[branch], lane);
}

/* A PTDF row's entry at a bus. */
static inline double ptdf_entry(const grid *net, const written_row *row, size_t bus)
{
    const flow_row *flow = flow_of(row);
    return flow->by_node[(size_t)net->buses[bus].angle_node * flow->node_stride];
}

/* P_lk, from l's PTDF row. */
static inline double transfer_share(const grid *net, const written_row *row, size_t branch)
{
    return ptdf_entry(net, row, (size_t)net->branches[branch].from) -
           ptdf_entry(net, row, (size_t)net->branches[branch].to);
}

/* What that may be off by. */
static inline double share_error(const written_row *row)
{
    return 2 * (row->error + DBL_EPSILON * row->largest);
}

/* ---- ptdf.c ---- */

/* Solves for the PTDF rows of up to GROUP branches, into the lanes of nodes [node_count][GROUP].
 * largest [GROUP] receives a bound on each row's entries, which are within solve_error times that.
 */
void solve_ptdf_rows(const scenario_view *view, const int32_t *branches, size_t count,
                     double *nodes, double *largest);
/* Writes them out as rows with both sides. Refinement takes their error down to a few roundings. */
dipol_status write_ptdf_rows(scenario_view *view, const int32_t *branches, size_t count,
                             bool refined, bump *memory, const written_row **out,
                             dipol_error *error);
/* problem_kind.write_base_shifts */
void grid_write_base_shifts(const dipol_problem *problem, const shift_term *terms, size_t count,
                            double *nodes, double *out);
/* problem_kind.write_precise_shifts */
void grid_write_precise_shifts(const dipol_problem *problem, const shift_term *terms, size_t count,
                               double *nodes, double *out, double *errors);
/* The refined rows of any number of branches, from the store. */
dipol_status fetch_ptdf_rows(scenario_view *view, const int32_t *branches, size_t count,
                             const written_row **out, dipol_error *error);

/* ---- outages.c ---- */

/* Sets the inverse from the rows. */
dipol_status invert_outages(const grid *net, outage_set *set, bump *memory, dipol_error *error);
dipol_status grid_load_outages(scenario_view *view, unsigned lanes, dipol_error *error);
/* The members of problem_kind of those names. */
bool grid_find_border(const scenario_view *view, size_t lane, border *out);
void grid_write_border(const scenario_view *view, size_t lane, const written_row *const *rows,
                       size_t count, double *out, bool *kept);
double grid_entry_at(const dipol_problem *problem, const written_row *row, size_t place);
/* Whether a contingency would split an island, in the topology of a lane with its own matrix. */
bool splits_topology(scenario_view *view, size_t lane, size_t contingency);

/* ---- flow_rows.c ---- */

/* What a candidate's limit on its flow gains for each MW built. */
double flow_limit_growth(const grid *net, const grid_branch *branch, bool after_outage,
                         const void *scenario, dipol_type type);
/* The limits on a branch's flow in a scenario, or for NULL in the case. */
double branch_rate(const grid_branch *branch, const void *scenario, dipol_type type);
double emergency_rate(const grid *net, const grid_branch *branch, const void *scenario,
                      dipol_type type);
row_sides branch_sides(const grid_branch *branch, const void *scenario, dipol_type type);

/* Writes out the flow on part's branch once `outages` are out. `about` gives its first four
 * fields. */
dipol_status write_flow_row(const scenario_view *view, row_id id, flow_row about,
                            const written_row *part, const outage_set *outages, bump *memory,
                            const written_row **out, dipol_error *error);
/* The members of row_family of those names, for every row of flows. */
row_sides flow_sides(const dipol_problem *problem, const written_row *row, const void *scenario,
                     dipol_type type);
double flow_activity(const scenario_view *view, size_t lane, const written_row *row, double *error);
void describe_branch(const grid *net, size_t branch, row_description *out);

/* ---- flows.c: the members of problem_kind ---- */

void grid_open_view(scenario_view *view, arena *memory);
void grid_measure(scenario_view *view);
void grid_flows(scenario_view *view, size_t lane, double *out);
void grid_prices(scenario_view *view, const row_prices *prices, double *const *out);

/* Solves for the lanes' bus prices in view->spare, where bus_price reads them. */
void solve_bus_prices(scenario_view *view, unsigned lanes, const row_prices *prices);

static inline double bus_price(const scenario_view *view, const grid_bus *bus, size_t lane)
{
    return difference_at((difference){bus->angle_node, balance_node(bus->island), 1}, view->spare,
                         lane);
}

/* ---- relief.c ---- */

/* A row's entry for an injection at a bus. */
double entry_at_bus(const grid *net, const written_row *row, size_t bus);
/* What a bus's price may be with both of its columns at rest; infinite where there is no column. */
double relief_threshold(const dipol_problem *problem, const row_prices *prices, relief_kind kind);

/* ---- row_gradient.c ---- */

/* dL/d the rating that makes a row's side, for its price y. It is 0 where no rating does. */
double by_rating(const scenario_view *view, size_t lane, const written_row *row, double y);
/* problem_kind.differentiate_rows */
void grid_differentiate_rows(scenario_view *view, const row_derivatives *wanted);

/* worth.c: problem_kind.worth */
void grid_worth(const scenario_view *view, size_t lane, const bounded_point *at, double *out);
/* reserve_offers.c: the generator whose output and upward reserves the row limits, or -1. */
int32_t unit_of_headroom(const sparse_row *row);

#endif
