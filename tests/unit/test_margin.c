/* The margins cover rounding with relief, outages, DC lines and N-1. Each bound is compared with
 * L(y) at its own y, worked out from the case's tables in quadruple precision: every row comes from
 * a fresh elimination on the grid that is left, with no outage factor.
 *
 * With row i as  h_i'p + c_i  for the injections p, and the prices  pi = sum of y_i h_i,
 *
 *     L(y) = sum of y_i (side_i - c_i)  +  pi'demand  +  each column's least (cost - pi'a) x */
#include "proxy/outage_bounder.h"
#include "support_engine_reference.h"
#include "workspace/workspace.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_BUSES = 12, MOST_BRANCHES = 24, DC_LINES = 2, SCENARIOS = 24 };
/* The row families and the sides of a limit, as model files number them. */
enum { BALANCE, FLOW, FLOW_AFTER_OUTAGE, ISLAND, SIDES = 3 };
enum { DC_FROM, DC_TO, DC_STATUS, DC_PMAX = 10, DC_LOSS0 = 15, DC_LOSS1, DC_WIDTH };
#define EMERGENCY_FACTOR 1.25

/* How often each had a part in a finite bound. */
enum { SHED, SPILL, OVERLOAD, UNIT_OUT, BRANCH_OUT, NEW_ISLAND, DC_FLOW, CONTINGENCY, PARTS };
static size_t seen[PARTS];
/* Of the scenarios with branches out that got pivots on a border. */
static size_t bordered, unsettled;

typedef struct trial {
    specimen *grid;
    dipol_scenarios scenarios;
    double closeness;
} trial;

/* One scenario's program, and the terms of L(y) so far. */
typedef struct exact_terms {
    const specimen *grid;
    quad demand[MOST_BUSES], price[MOST_BUSES], total;
    quad overload_price[MOST_BRANCHES][2]; /* the sums of |y|: as it is, and after contingencies */
    bool unit_out[MOST_BUSES], removed[MOST_BRANCHES], any_removed;
} exact_terms;

static size_t bus_of(const specimen *grid, double number)
{
    size_t bus = 0;
    while (grid->tables.bus.values[bus * BUS_WIDTH + BUS_I] != number)
        bus++;
    return bus;
}

/* Its flow is susceptance * (the angle across it) + offset. */
typedef struct line {
    size_t from, to;
    double susceptance, offset, rate;
} line;

static line line_of(const specimen *grid, size_t branch)
{
    const double *row = grid->tables.branch.values + branch * BR_WIDTH;
    const double susceptance = grid->tables.base_mva / (row[BR_X] * (row[TAP] ? row[TAP] : 1));
    return (line){bus_of(grid, row[F_BUS]), bus_of(grid, row[T_BUS]), susceptance,
                  -(susceptance * (M_PI / 180)) * row[SHIFT], row[RATE_A] ? row[RATE_A] : INFINITY};
}

static bool is_connected(const specimen *grid, const bool *removed)
{
    uint32_t reached = 1;
    for (size_t round = 0; round < grid->tables.bus.rows; round++)
        for (size_t b = 0; b < grid->tables.branch.rows; b++) {
            const line one = line_of(grid, b);
            const uint32_t ends = 1U << one.from | 1U << one.to;
            reached |= !removed[b] && reached & ends ? ends : 0;
        }
    return reached + 1 == 1U << grid->tables.bus.rows;
}

/* A branch whose loss would cut off an island stays, and a row holds its flow at 0. */
static exact_terms read_scenario(const specimen *grid, const double *scenario)
{
    exact_terms out = {.grid = grid};
    for (size_t b = 0; b < grid->tables.bus.rows; b++)
        out.demand[b] = grid->tables.bus.values[b * BUS_WIDTH + GS];
    for (size_t p = 0; p < dipol_problem_count(grid->problem, DIPOL_PARAMETERS); p++) {
        char name[64];
        dipol_problem_name(grid->problem, DIPOL_PARAMETERS, p, name, sizeof name);
        const char *colon = strchr(name, ':');
        const size_t row = colon ? strtoul(colon + 1, NULL, 10) - 1 : 0;
        if (!colon) {
            out.demand[bus_of(grid, strtod(name, NULL))] += scenario[p];
        } else if (name[0] != 'b') {
            out.unit_out[row] = scenario[p] == 0;
        } else if (scenario[p] == 0) {
            out.removed[row] = true;
            out.removed[row] = is_connected(grid, out.removed);
            out.any_removed |= out.removed[row];
        }
    }
    return out;
}

/* Adds y h to the prices and takes y c from the total, for the flow on one branch. B h = s (e_from
 * - e_to), with h = 0 at the reference bus. */
static void add_flow(exact_terms *self, size_t branch, const bool *removed, quad y)
{
    const specimen *grid = self->grid;
    const size_t n = grid->tables.bus.rows, width = n + 1;
    quad a[MOST_BUSES * (MOST_BUSES + 1)] = {0}, drawn[MOST_BUSES] = {0};
    for (size_t b = 0; b < grid->tables.branch.rows; b++) {
        const line one = line_of(grid, b);
        for (int end = 0; end < 2 && !removed[b]; end++) {
            const size_t here = end ? one.to : one.from, there = end ? one.from : one.to;
            a[here * width + here] += one.susceptance;
            a[here * width + there] -= one.susceptance;
            a[here * width + n] += b != branch ? 0 : end ? -one.susceptance : one.susceptance;
            drawn[here] += end ? -one.offset : one.offset;
        }
    }
    for (size_t bus = 0; bus < n; bus++)
        for (size_t j = 0; j < width && grid->tables.bus.values[bus * BUS_WIDTH + TYPE] == 3; j++)
            a[bus * width + j] = j == bus;
    eliminate_in_quad(a, n);
    self->total -= y * line_of(grid, branch).offset;
    for (size_t bus = 0; bus < n; bus++) {
        self->price[bus] += y * a[bus * width + n];
        self->total += y * a[bus * width + n] * drawn[bus];
    }
}

static void add_row(exact_terms *self, row_id row, double y)
{
    const size_t branches = self->grid->tables.branch.rows, index = index_of(row);
    if (family_of(row) == BALANCE) {
        for (size_t bus = 0; bus < self->grid->tables.bus.rows; bus++)
            self->price[bus] += y;
    } else if (family_of(row) == ISLAND) {
        add_flow(self, index, self->removed, y);
        seen[NEW_ISLAND]++;
    } else {
        const size_t branch = index / SIDES % branches;
        const bool after = family_of(row) == FLOW_AFTER_OUTAGE;
        bool removed[MOST_BRANCHES];
        memcpy(removed, self->removed, sizeof removed);
        removed[index / SIDES / branches] |= after;
        add_flow(self, branch, removed, y);
        self->total -=
            (quad)fabs(y) * line_of(self->grid, branch).rate * (after ? EMERGENCY_FACTOR : 1);
        self->overload_price[branch][after] += fabs(y);
        seen[CONTINGENCY] += after;
        seen[BRANCH_OUT] += self->any_removed;
    }
}

/* The least of slope * x over [0, upper], which counts as that part if it is not 0. */
static quad least_from_zero(quad slope, quad upper, size_t part)
{
    seen[part] += slope < 0 && upper > 0;
    return slope < 0 ? slope * upper : 0;
}

static void add_columns(exact_terms *self)
{
    const dipol_case *tables = &self->grid->tables;
    const dipol_options *options = &self->grid->options;
    quad forced[MOST_BUSES] = {0};
    for (size_t g = 0; g < tables->gen.rows; g++) {
        const double *unit = tables->gen.values + g * GEN_WIDTH;
        const double *cost = tables->gencost.values + g * COST_WIDTH + COST;
        const size_t bus = bus_of(self->grid, unit[AT_BUS]);
        const quad slope = cost[1] - self->price[bus];
        seen[UNIT_OUT] += self->unit_out[g];
        if (self->unit_out[g])
            continue;
        self->total += cost[2] + slope * unit[slope < 0 ? PMAX : PMIN];
        forced[bus] += MAX(unit[PMIN], 0);
    }
    for (size_t k = 0; k < tables->dcline.rows; k++) {
        const double *dc = tables->dcline.values + k * DC_WIDTH;
        const quad from = self->price[bus_of(self->grid, dc[DC_FROM])];
        const quad to = self->price[bus_of(self->grid, dc[DC_TO])];
        self->total += to * dc[DC_LOSS0] +
                       least_from_zero(from - to * (1 - dc[DC_LOSS1]), dc[DC_PMAX], DC_FLOW);
    }
    for (size_t bus = 0; bus < tables->bus.rows; bus++) {
        const quad price = self->price[bus], demand = self->demand[bus];
        self->total += price * demand;
        if (!isnan(options->shed_cost))
            self->total +=
                least_from_zero(options->shed_cost - price, MAX(demand, 0), SHED) +
                least_from_zero(options->spill_cost + price, forced[bus] + MAX(-demand, 0), SPILL);
    }
    for (size_t at = 0; at < 2 * tables->branch.rows && !isnan(options->overload_cost); at++) {
        const quad slope = options->overload_cost - self->overload_price[at / 2][at % 2];
        seen[OVERLOAD] += slope < 1e-9;
        self->total += slope < 0 ? -INFINITY : 0;
    }
}

/* y [count][stride] */
static void check_bound(const trial *self, size_t scenario, const written_row *const *rows,
                        size_t count, const double *y, size_t stride, double bound)
{
    exact_terms exact = read_scenario(self->grid, scenario_at(&self->scenarios, scenario));
    for (size_t i = 0; i < count; i++)
        if (y[i * stride] != 0)
            add_row(&exact, rows[i]->id, y[i * stride]);
    add_columns(&exact);
    expect_between("L(y) less the bound", (double)(exact.total - bound), 0,
                   self->closeness * (1e3 + fabs(bound)));
}

static void check_predicted(void *context, bounder *bounded, size_t first)
{
    const row_set *kept = bounded->model->kept;
    for (size_t lane = 0; lane < bounded->scenarios.scenarios.count; lane++) {
        if (bounded->has_network)
            check_bound(context, first + lane, kept->rows, kept->count, bounded->network_y + lane,
                        TILE, bounded->by_network[lane]);
        check_bound(context, first + lane, kept->rows, kept->count, bounded->pool_y + lane, TILE,
                    bounded->by_pool[lane]);
    }
}

/* The lane's bound from an inverse that is off by this share, and says so. */
static double bound_with_poor_inverse(outage_bounder *outages, size_t lane, double share)
{
    bordered_prices prices = outages->lanes[lane].prices;
    double inverse[MOST_BUSES * MOST_BUSES], errors[MOST_BUSES * MOST_BUSES], terms[GROUP];
    for (size_t at = 0; at < prices.edge.count * prices.edge.count; at++) {
        inverse[at] = prices.edge.inverse[at] * (1 + share);
        errors[at] = prices.edge.error[at] + fabs(inverse[at] * share) * 1.1;
    }
    prices.edge.inverse = inverse;
    prices.edge.error = errors;
    EXPECT_OK(bordered_complete(&prices, &outages->view, lane, &error));
    row_prices all[GROUP] = {0};
    all[lane] = prices_on_written_rows(&prices);
    EXPECT_OK(view_price_columns(&outages->view, 1U << lane, all, terms, NULL, &error));
    return bordered_bound(&prices, &outages->intact->evaluator, outages->first + lane,
                          &outages->view, terms[lane], outages->aty);
}

/* The prices on the border's first rows follow from the others, which stand for the lane's own. */
static void check_settled(const trial *self, outage_bounder *outages, size_t lane, size_t first)
{
    const bordered_prices *prices = &outages->lanes[lane].prices;
    const size_t skipped = prices->edge.count, count = prices->count - skipped;
    const written_row *rows[2 * MOST_BRANCHES + MOST_BUSES];
    memcpy(rows, prices->rows + skipped, count * sizeof(written_row *));
    EXPECT_OK(view_fetch(&outages->view, lane, outages->view.required[lane].items,
                         prices->edge.equality_count, rows, &error));
    check_bound(self, first + outages->first + lane, rows, count, prices->y + skipped, 1,
                outages->intact->by_pool[outages->first + lane]);
    const trial loosely = {self->grid, self->scenarios, INFINITY};
    for (int sign = -1; sign <= 1; sign += 2)
        check_bound(&loosely, first + outages->first + lane, rows, count, prices->y + skipped, 1,
                    bound_with_poor_inverse(outages, lane, sign * 1e-4));
}

static void check_bordered(void *context, bounder *bounded, size_t first)
{
    arena memory = {0};
    outage_bounder outages;
    outage_bounder_create(bounded, &memory, &outages);
    for (size_t at = 0; at < bounded->scenarios.scenarios.count; at += GROUP) {
        EXPECT_OK(outage_bounder_run(&outages, at, first, &(dipol_results){0}, &error));
        for (size_t lane = 0; lane < GROUP; lane++) {
            bordered += lane_in(outages.settled, lane);
            unsettled += lane_in(bounded->scenarios.own_matrix >> at, lane) &&
                         !lane_in(outages.settled | outages.infeasible, lane);
            if (lane_in(outages.settled, lane))
                check_settled(context, &outages, lane, first);
        }
    }
    outage_bounder_release(&outages);
    arena_free(&memory);
}

static dipol_status check_certified(void *context, int thread, solver *solved, size_t first,
                                    dipol_error *error)
{
    (void)thread;
    (void)error;
    for (size_t lane = 0; lane < solved->count; lane++) {
        const answer *a = solved->answers + lane;
        if (a->outcome == DIPOL_OPTIMAL && a->stage != BY_LAST_RESORT)
            check_bound(context, first + lane, a->set.rows, a->set.count, a->set.y, 1,
                        a->proof.bound);
    }
    return DIPOL_OK;
}

static dipol_matrix draw_dc_lines(specimen *grid)
{
    double *lines = NEW(&grid->memory, double, DC_LINES *DC_WIDTH);
    const dipol_matrix *buses = &grid->tables.bus;
    for (size_t k = 0; k < DC_LINES; k++) {
        double *dc = lines + k * DC_WIDTH;
        dc[DC_FROM] = buses->values[k * BUS_WIDTH + BUS_I];
        dc[DC_TO] = buses->values[(buses->rows - 1 - k) * BUS_WIDTH + BUS_I];
        dc[DC_STATUS] = 1;
        dc[DC_PMAX] = random_between(&grid->stream, 5, 30);
        dc[DC_LOSS0] = random_between(&grid->stream, 0, 0.5);
        dc[DC_LOSS1] = 1.0 / 32;
    }
    return (dipol_matrix){lines, DC_LINES, DC_WIDTH};
}

/* The bits of `features` turn on shedding and spilling, soft limits, DC lines, N-1 and outages. */
static specimen *make_grid(uint64_t seed, uint64_t features, double decades)
{
    specimen *grid =
        random_grid(seed, (grid_traits){6 + seed % 7, .plain = true, .x_decades = decades});
    for (size_t b = 0; b < grid->tables.branch.rows; b++) {
        double *row = (double *)grid->tables.branch.values + b * BR_WIDTH;
        row[ANGMIN] = row[ANGMAX] = 0;
        row[RATE_A] *= features & 3 ? 0.4 : 3; /* tight only where there is relief */
        row[SHIFT] *= features & 2 ? 1 : 0.1;  /* no shedding stops a loop flow */
    }
    for (size_t g = 0; g < grid->tables.gen.rows && !(features & 1); g++) {
        double *row = (double *)grid->tables.gen.values + g * GEN_WIDTH;
        row[PMAX] *= 3; /* supply must meet demand unaided */
        row[PMIN] = MIN(row[PMIN], 0);
    }
    grid->options = options_from(features & 8 ? "contingencies=all emergency-rating=1.25" : "");
    grid->options.shed_cost = features & 1 ? 100.1 : NAN;
    grid->options.spill_cost = features & 1 ? 0.3 : NAN;
    grid->options.overload_cost = features & 2 ? 70.7 : NAN;
    grid->options.dclines = (features & 4) != 0;
    if (features & 4)
        grid->tables.dcline = draw_dc_lines(grid);
    dipol_problem_free(grid->problem);
    EXPECT_OK(dipol_problem_from_case(&grid->tables, &grid->options, &grid->problem, &error));
    static const char *const outages[] = {"gen_status:2",    "gen_status:3",    "branch_status:1",
                                          "branch_status:3", "branch_status:5", "branch_status:8"};
    if (features & 16)
        EXPECT_OK(dipol_problem_add_parameters(grid->problem, outages, COUNT_OF(outages), &error));
    return grid;
}

static dipol_scenarios draw_with_outages(specimen *grid, size_t count)
{
    const dipol_scenarios drawn = draw_scenarios(grid, count, 0.5);
    for (size_t at = 0; at < count * drawn.width; at++) {
        char name[64];
        dipol_problem_name(grid->problem, DIPOL_PARAMETERS, at % drawn.width, name, sizeof name);
        if (strchr(name, ':'))
            ((double *)drawn.values)[at] = random_bits(&grid->stream) % 5 > 0;
    }
    return drawn;
}

static void check_model(trial *self, const dipol_model *model, const scenario_source *source)
{
    dipol_workspace *workspace = NULL;
    EXPECT_OK(dipol_workspace_for_model(model, &self->grid->options, &workspace, &error));
    set_subject("the network and the pool");
    EXPECT_OK(workspace_visit(workspace, source, check_predicted, self, &error));
    set_subject("float32 pivots");
    if (pivot_pool_suits(model))
        EXPECT_OK(workspace_pivot(workspace, source, 0, check_predicted, self, &error));
    set_subject("pivots on a border");
    if (pivot_pool_suits(model) && outage_bounder_suits(model))
        EXPECT_OK(workspace_pivot(workspace, source, 0, check_bordered, self, &error));
    dipol_workspace_free(workspace);
}

static void check_grid(uint64_t seed)
{
    const double decades = (double)(seed % 3) * 2;
    trial self = {make_grid(seed, seed % 32, decades), .closeness = 1e-8 * pow(10, decades)};
    self.scenarios = draw_with_outages(self.grid, SCENARIOS);
    const scenario_source source = source_of(self.grid->problem, &self.scenarios);

    set_subject("certificates");
    parallel_solver *solvers = NULL;
    const solver_hooks hooks = {.collect = check_certified, .collector = &self};
    EXPECT_OK(parallel_solver_create(self.grid->problem, NULL, 1, (solver_settings){.gap = 1e-6},
                                     &solvers, &error));
    EXPECT_OK(solve_in_parallel(solvers, &source, 0, SCENARIOS, &hooks, &error));
    parallel_solver_free(solvers);

    const dipol_scenarios table = draw_with_outages(self.grid, 256);
    const dipol_options options = options_from("steps=0 epochs=1 pool=8");
    dipol_model *model = NULL;
    EXPECT_OK(dipol_train(self.grid->problem, &table, &options, &model, &error));
    check_model(&self, model, &source);
    dipol_model_free(model);
    specimen_free(self.grid);
}

static void the_margins_cover_rounding_with_relief_outages_dc_lines_and_n_1(void **state)
{
    (void)state;
    for_each_seed(32, check_grid);
    for (size_t part = 0; part < PARTS; part++)
        assert_in_range(seen[part], 10, SIZE_MAX);
}

/* Outages, with and without shedding and DC lines. */
static void check_grid_with_outages(uint64_t seed)
{
    check_grid(32 * (1 + seed / 4) + 16 + (seed & 1) + 2 * (seed & 2));
}

static void pivots_on_a_border_settle_most_outages_within_the_margin(void **state)
{
    (void)state;
    bordered = unsettled = 0;
    for_each_seed(24, check_grid_with_outages);
    assert_in_range(bordered, 100, SIZE_MAX);
    assert_in_range(unsettled, 0, bordered / 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_margins_cover_rounding_with_relief_outages_dc_lines_and_n_1),
        cmocka_unit_test(pivots_on_a_border_settle_most_outages_within_the_margin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
