#include "proxy/outage_bounder.h"

/* A row joins if it is broken by so many times the noise of float32. If one that the pivots had is
 * broken by the second number, they have misjudged it. */
#define CLEAR_VIOLATION 4
#define GROSS_VIOLATION 200
/* A column joins if it can take this share of a ray's gain. */
#define USEFUL_SHARE 1e-4
/* A bound is settled within this share of its point's cost. */
#define SETTLED_GAP 1e-3
enum { MOST_ADDED = 16, MOST_ROUNDS = 16 };

bool outage_bounder_suits(const dipol_model *model)
{
    const dipol_problem *problem = model->problem;
    for (size_t r = 0; r < problem->map.run_count; r++)
        if (problem->map.runs[r].role == SETS_ENTRIES)
            return false;
    return problem->map.sets_matrix && problem->kind->find_border &&
           problem->metadata.contingencies == 0 && !problem->metadata.relief[RELIEF_OVERLOAD];
}

static size_t padded_columns(const dipol_problem *problem)
{
    return round_up(problem->columns.count, RATIO_BLOCK);
}

void outage_bounder_create(bounder *intact, arena *memory, outage_bounder *out)
{
    const dipol_model *model = intact->model;
    *out = (outage_bounder){.intact = intact,
                            .aty = NEW(memory, double, GROUP *padded_columns(model->problem))};
    bordered_pivots_create(&intact->pivoter, memory, &out->pivots);
    view_open(model->problem, NULL, &model->kept->store, memory, &out->view);
    for (size_t lane = 0; lane < GROUP; lane++)
        bordered_lane_create(intact->pivoter.pool, memory, out->lanes + lane);
}

void outage_bounder_release(outage_bounder *self)
{
    view_close(&self->view);
    for (size_t lane = 0; lane < GROUP; lane++)
        free(self->found[lane].items);
    *self = (outage_bounder){0};
}

/* The most urgent of some rows or columns, in that order. */
typedef struct shortlist {
    size_t count;
    ranked_id items[MOST_ADDED + 1];
} shortlist;

static bool would_take(const shortlist *self, ranked_id one)
{
    return self->count < MOST_ADDED || one.by > self->items[MOST_ADDED - 1].by;
}

static void take(shortlist *self, ranked_id one)
{
    size_t at = self->count;
    for (; at > 0 && one.by > self->items[at - 1].by; at--)
        self->items[at] = self->items[at - 1];
    self->items[at] = one;
    self->count += self->count < MOST_ADDED;
}

static bool has_column(const bordered_lane *lane, column_id column)
{
    for (size_t e = 0; e < lane->column_count; e++)
        if (lane->columns[e] == column)
            return true;
    return false;
}

static bool add_column(bordered_lane *lane, column_id column)
{
    if (lane->column_count == MOST_BORDER_COLUMNS)
        return false;
    lane->columns[lane->column_count++] = column;
    return true;
}

static bool begin_lane(outage_bounder *self, size_t lane)
{
    bordered_lane *own = self->lanes + lane;
    const id_list *suggested = self->view.suggested + lane;
    bool fits = self->view.problem->kind->find_border(&self->view, lane, &own->prices.edge) &&
                bordered_lane_begin(own, self->intact->pivoter.pool,
                                    (size_t)self->intact->vertex[self->first + lane]);
    for (size_t i = 0; i < suggested->count && fits; i++)
        fits = add_column(own, suggested->items[i]);
    return fits;
}

static double evaluate(outage_bounder *self, size_t lane, double unlisted)
{
    return bordered_bound(&self->lanes[lane].prices, &self->intact->evaluator, self->first + lane,
                          &self->view, unlisted,
                          self->aty + lane * padded_columns(self->view.problem));
}

/* Completes the lanes' prices, and prices the columns that are not listed. */
static dipol_status price(outage_bounder *self, unsigned lanes, double *terms, ranked_list *found,
                          dipol_error *error)
{
    row_prices prices[GROUP];
    for (unsigned left = lanes; left; left &= left - 1) {
        const size_t lane = (size_t)__builtin_ctz(left);
        TRY(bordered_complete(&self->lanes[lane].prices, &self->view, lane, error));
        prices[lane] = prices_on_written_rows(&self->lanes[lane].prices);
    }
    return view_price_columns(&self->view, lanes, prices, terms, found, error);
}

/* A column that a ray calls for can take `by` of its gain. Returns whether any has joined. */
static bool relieve_ray(outage_bounder *self, size_t lane)
{
    bordered_lane *own = self->lanes + lane;
    const ranked_list *found = self->found + lane;
    const double gain = evaluate(self, lane, 0);
    double left = gain;
    shortlist chosen = {0};
    for (const ranked_id *one = found->items; one < found->items + found->count; one++) {
        left -= one->by;
        if (one->by > USEFUL_SHARE * gain && would_take(&chosen, *one) && !has_column(own, one->id))
            take(&chosen, *one);
    }
    if (left > USEFUL_SHARE * fabs(gain)) {
        self->infeasible |= 1U << lane;
        return false;
    }
    bool fits = chosen.count > 0;
    for (size_t i = 0; i < chosen.count && fits; i++)
        fits = add_column(own, chosen.items[i].id);
    return fits;
}

static bool has_row(const outage_bounder *self, size_t lane, row_id row)
{
    const bordered_lane *own = self->lanes + lane;
    for (size_t i = 0; i < own->row_count; i++)
        if (own->rows[i]->id == row)
            return true;
    return row_set_place(self->intact->model->kept, row) >= 0 ||
           !problem_has_row(self->view.problem, row);
}

/* The lanes of a group by what comes next. One that is in neither is left to a solve. */
typedef struct progress_masks {
    unsigned pivoting, ended;
} progress_masks;

static dipol_status add_violated(outage_bounder *self, size_t lane, progress_masks *next,
                                 dipol_error *error)
{
    bordered_lane *own = self->lanes + lane;
    const ranked_list *found = self->found + lane;
    const double noise =
        pivoter_noise(&self->intact->pivoter, self->first + lane) / self->view.problem->tolerance;
    shortlist chosen = {0};
    bool misjudged = false;
    for (const ranked_id *one = found->items; one < found->items + found->count; one++)
        if (one->by <= CLEAR_VIOLATION * noise)
            continue;
        else if (has_row(self, lane, one->id))
            misjudged |= !(one->by <= GROSS_VIOLATION * noise);
        else if (would_take(&chosen, *one))
            take(&chosen, *one);
    if (misjudged || own->row_count + chosen.count > MOST_BORDER_ROWS)
        return DIPOL_OK;
    row_id ids[MOST_ADDED];
    for (size_t i = 0; i < chosen.count; i++)
        ids[i] = chosen.items[i].id;
    TRY(view_fetch(&self->view, NO_LANE, ids, chosen.count, own->rows + own->row_count, error));
    own->row_count += chosen.count;
    *(chosen.count ? &next->pivoting : &next->ended) |= 1U << lane;
    return DIPOL_OK;
}

/* Such a ray calls for no column that the lane lacks, as where an island cannot spill. */
static bool is_hopeless_island(outage_bounder *self, size_t lane)
{
    const bordered_prices *ray = &self->lanes[lane].prices;
    const bool hopeless =
        ray->edge.has_all_relief && ray->count == ray->edge.count + ray->edge.equality_count;
    self->infeasible |= (unsigned)hopeless << lane;
    return hopeless;
}

/* The rows of a lane's outages may lie in main memory. */
static void fetch_ahead(const bordered_lane *lane, size_t columns)
{
    enum { MOST_FETCHED = 512 };
    for (size_t i = 0; i < lane->row_count; i++)
        for (size_t j = 0; j < MIN(columns, MOST_FETCHED); j += GROUP)
            __builtin_prefetch(lane->rows[i]->values + j, 0, 2);
}

/* Pivots until each lane has a point, with the columns that its rays call for. Leaves in the mask
 * those that have one. */
static dipol_status find_points(outage_bounder *self, unsigned *lanes, dipol_error *error)
{
    unsigned pending = *lanes;
    *lanes = 0;
    while (pending) {
        unsigned rays = 0;
        for (; pending; pending &= pending - 1) {
            const size_t lane = (size_t)__builtin_ctz(pending);
            const unsigned later = pending & (pending - 1);
            if (later)
                fetch_ahead(self->lanes + __builtin_ctz(later), self->view.problem->columns.count);
            pivot_outcome outcome = PIVOTS_GAVE_UP;
            TRY(bordered_pivots_run(&self->pivots, self->lanes + lane, &self->view,
                                    self->first + lane, &outcome, error));
            *lanes |= (unsigned)(outcome == PIVOTS_ENDED) << lane;
            if (outcome == NO_PIVOT_LEFT && !is_hopeless_island(self, lane))
                rays |= 1U << lane;
        }
        double unused[GROUP];
        TRY(price(self, rays, unused, self->found, error));
        for (; rays; rays &= rays - 1)
            pending |= (unsigned)relieve_ray(self, (size_t)__builtin_ctz(rays))
                       << __builtin_ctz(rays);
    }
    return DIPOL_OK;
}

/* All lanes are measured together, and one without a point would seem to break most rows. So the
 * idle ones repeat another for the while. */
static dipol_status find_violated(outage_bounder *self, unsigned lanes, dipol_error *error)
{
    scenario_view *view = &self->view;
    const scenario_group group = view->group;
    const unsigned own_matrix = view->own_matrix;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const size_t from = lane_in(lanes, lane) ? lane : (size_t)__builtin_ctz(lanes);
        const bordered_lane *own = self->lanes + from;
        view->points[lane] = (point){own->x, own->column_count, own->columns, own->extra_x};
        view->group.rows[lane] = group.rows[from];
    }
    view->own_matrix = lanes;
    const dipol_status status = view_find_violated(view, lanes, self->found, error);
    view->group = group;
    view->own_matrix = own_matrix;
    return status;
}

static dipol_status run_round(outage_bounder *self, progress_masks *masks, dipol_error *error)
{
    unsigned lanes = masks->pivoting;
    masks->pivoting = 0;
    TRY(find_points(self, &lanes, error));
    if (lanes)
        TRY(find_violated(self, lanes, error));
    for (; lanes; lanes &= lanes - 1)
        TRY(add_violated(self, (size_t)__builtin_ctz(lanes), masks, error));
    return DIPOL_OK;
}

static dipol_status settle(outage_bounder *self, unsigned lanes, dipol_error *error)
{
    bounder *intact = self->intact;
    double terms[GROUP];
    TRY(price(self, lanes, terms, NULL, error));
    for (; lanes; lanes &= lanes - 1) {
        const size_t lane = (size_t)__builtin_ctz(lanes), at = self->first + lane;
        const double bound = evaluate(self, lane, terms[lane]);
        const double cost = self->lanes[lane].cost + intact->scenarios.offset[at];
        if (cost - bound <= SETTLED_GAP * MAX(1, fabs(cost))) {
            self->settled |= 1U << lane;
            intact->by_pool[at] = bound;
        }
    }
    return DIPOL_OK;
}

/* Results speak of the lane's own rows, so those with a price are written out after all. */
static dipol_status list_own_prices(outage_bounder *self, size_t lane, row_prices *out,
                                    dipol_error *error)
{
    bordered_prices *prices = &self->lanes[lane].prices;
    const size_t first = prices->edge.count, count = prices->count - first;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const row_id id = i < prices->edge.equality_count ? self->view.required[lane].items[i]
                                                          : prices->rows[first + i]->id;
        prices->y[kept] = prices->y[first + i];
        if (prices->y[kept] != 0)
            TRY(view_fetch(&self->view, lane, &id, 1, prices->rows + kept++, error));
    }
    *out = (row_prices){.count = kept, .rows = prices->rows, .y = prices->y};
    const double *aty = self->aty + lane * padded_columns(self->view.problem);
    for (size_t j = 0; j < self->view.problem->columns.count; j++)
        self->intact->evaluator.aty[j * TILE + self->first + lane] = aty[j];
    return DIPOL_OK;
}

static dipol_status write_results(outage_bounder *self, size_t row, const dipol_results *results,
                                  dipol_error *error)
{
    row_prices prices[GROUP] = {0};
    for (unsigned left = self->settled; left; left &= left - 1) {
        const size_t lane = (size_t)__builtin_ctz(left), at = self->first + lane;
        if (results->bound)
            results->bound[row + at] = self->view.problem->sense * self->intact->by_pool[at];
        if (wants_prices(results))
            TRY(list_own_prices(self, lane, prices + lane, error));
    }
    if (self->settled && wants_prices(results))
        bounder_write_prices(self->intact,
                             &(priced_group){&self->view, prices, self->first, self->settled}, row,
                             results);
    return DIPOL_OK;
}

dipol_status outage_bounder_run(outage_bounder *self, size_t first, size_t row,
                                const dipol_results *results, dipol_error *error)
{
    const tile *scenarios = &self->intact->scenarios;
    unsigned lanes = 0;
    for (size_t lane = 0; lane < GROUP; lane++)
        lanes |= (scenarios->own_matrix >> (first + lane) & !scenarios->crossed[first + lane])
                 << lane;
    self->first = first;
    self->settled = self->infeasible = 0;
    if (!lanes)
        return DIPOL_OK;
    const scenario_group group = rows_group(&scenarios->scenarios, first);
    view_trim(&self->view);
    TRY(view_load(&self->view, &group, lanes, error));
    view_base_shift(&self->view, 0, 0); /* finds them all, before find_violated swaps any lane */
    progress_masks masks = {0};
    for (; lanes; lanes &= lanes - 1)
        masks.pivoting |= (unsigned)begin_lane(self, (size_t)__builtin_ctz(lanes))
                          << __builtin_ctz(lanes);
    for (size_t round = 0; round < MOST_ROUNDS && masks.pivoting; round++)
        TRY(run_round(self, &masks, error));
    TRY(settle(self, masks.ended, error));
    return write_results(self, row, results, error);
}
