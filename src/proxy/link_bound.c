#include "proxy/link_bound.h"

#include "verify/rounding.h"

#include <string.h>

/* A term is rounded at most this often beside its sums, which covers its factors too. */
enum { LINK_ROUNDINGS = 16 };
/* In $/MWh. No useful price comes near it, and float32 holds its square. */
#define MOST_LINK_COST 1e15

void priced_horizon_create(const link_model *model, size_t longest, arena *memory,
                           priced_horizon *out)
{
    const step_links *links = &model->problem->links;
    *out = (priced_horizon){.model = model,
                            .links = links,
                            .stores = NEW(memory, store_terms, longest * links->store_count),
                            .ramps = NEW(memory, link_sides, longest * links->ramp_count),
                            .budget_hours = NEW(memory, double, longest * links->budget_count),
                            .store_price = NEW(memory, double, longest * links->store_count),
                            .ramp_price = NEW(memory, double, longest * links->ramp_count),
                            .budget_price = NEW(memory, double, links->budget_count),
                            .x = NEW(memory, double, longest * model->linked_count),
                            .rows = NEW(memory, size_t, TILE),
                            .payment = NEW(memory, double, 2 * model->linked_count)};
    tile_create(model->rows, memory, &out->columns);
    if (!memory->failed && problem_has_fixed_columns(model->problem))
        tile_load_nominal(&out->columns);
}

static bool is_constant(const store_link *store)
{
    bool constant = true;
    for (size_t a = 0; a < STORE_ATTRIBUTES; a++)
        constant &= store->attribute[a].parameter < 0;
    return constant;
}

void priced_horizon_load(priced_horizon *self, const horizon *steps)
{
    const step_links *links = self->links;
    const size_t stores = links->store_count, count = steps->count;
    self->steps = *steps;
    self->weight = 0;
    for (size_t s = 0; s < stores; s++) {
        const bool constant = is_constant(links->stores + s);
        for (size_t t = 0, at = s; t < count; t++, at += stores) {
            const bool repeats =
                constant && t > 0 && t + 1 < count && steps->hours[t] == steps->hours[t - 1];
            self->stores[at] =
                repeats ? self->stores[at - stores] : store_in_step(links, steps, s, t);
        }
    }
    for (size_t t = 0; t < count; t++) {
        self->weight += steps->weights[t];
        for (size_t r = 0; r < links->ramp_count; r++)
            self->ramps[t * links->ramp_count + r] =
                ramp_in_step(self->model->problem, steps, r, t);
        for (size_t b = 0; b < links->budget_count; b++)
            self->budget_hours[t * links->budget_count + b] =
                budget_hours(links->budgets + b, steps, t);
    }
}

/* What the budgets pay for a MWh that the store's level falls by. */
static double paid_for_level(const priced_horizon *self, size_t store, double *size)
{
    const step_links *links = self->links;
    double sum = 0;
    for (size_t b = 0; b < links->budget_count; b++)
        for (size_t i = 0; i < links->budgets[b].term_count; i++)
            if (links->budgets[b].terms[i].store == (int32_t)store) {
                const double term = links->budgets[b].terms[i].weight * self->budget_price[b];
                sum += term;
                *size += fabs(term);
            }
    return sum;
}

double priced_level_slope(const priced_horizon *self, size_t store, size_t t, double *size)
{
    const size_t stores = self->links->store_count, at = t * stores + store;
    const bool is_last = t + 1 == self->steps.count;
    const size_t next = is_last ? store : at + stores;
    const double cost = self->steps.weights[t] * self->stores[at].level_cost;
    *size = fabs(cost) + fabs(self->store_price[at]);
    if (is_last && !is_cyclic(self->links->stores + store))
        return cost - self->store_price[at] + paid_for_level(self, store, size);
    *size += fabs(self->store_price[next]);
    return cost - self->store_price[at] + self->stores[next].kept * self->store_price[next];
}

/* ---- The terms ---- */

typedef struct term_sum {
    double value, size; /* each term errs by a few roundings of its part in the size */
} term_sum;

/* The least slope * x for x within the limits. The slope's own terms have that size. */
static void add_least(term_sum *sum, double slope, double size, link_sides limits)
{
    if (size == 0)
        return;
    sum->value += MIN(slope * limits.lower, slope * limits.upper);
    sum->size += size * MAX(fabs(limits.lower), fabs(limits.upper));
}

/* A price of the sign that picks an infinite side gives minus infinity. */
static void add_side(term_sum *sum, double price, link_sides sides)
{
    const double term = price == 0 ? 0 : price * (price > 0 ? sides.lower : sides.upper);
    sum->value += term;
    sum->size += fabs(term);
}

static void pay(priced_horizon *self, output_columns of, double payment, double size)
{
    for (int32_t j = of.first; j < of.first + of.count; j++) {
        const size_t k = (size_t)self->model->place[j];
        self->payment[k] += payment;
        self->payment[self->model->linked_count + k] += size;
    }
}

static void price_store(priced_horizon *self, size_t s, size_t t, term_sum *sum)
{
    const store_link *store = self->links->stores + s;
    const store_terms *terms = self->stores + t * self->links->store_count + s;
    const double price = self->store_price[t * self->links->store_count + s];
    const double inflow = terms->hours * terms->inflow;
    add_side(sum, price, (link_sides){inflow, inflow});
    if (t == 0 && !is_cyclic(store)) {
        double size = fabs(price);
        const double slope = price * terms->kept - paid_for_level(self, s, &size);
        add_least(sum, slope, size, (link_sides){store->initial, store->initial});
    }
    double size = 0;
    const double slope = priced_level_slope(self, s, t, &size);
    add_least(sum, slope, size, (link_sides){terms->lowest, terms->highest});
    add_least(sum, priced_spill_slope(self, s, t),
              fabs(self->steps.weights[t] * terms->spill_cost) + fabs(price * terms->hours),
              (link_sides){0, MAX(terms->inflow, 0)});
    const double factors[] = {terms->per_discharge, terms->per_charge};
    for (int32_t i = 0; i < 2 && price != 0; i++)
        pay(self, (output_columns){.first = store->output.first + i, .count = 1},
            price * factors[i], fabs(price * factors[i]));
}

/* Sets the payments for the step's columns, in $ for a MW. */
static void price_step(priced_horizon *self, size_t t, term_sum *sum)
{
    const step_links *links = self->links;
    memset(self->payment, 0, 2 * self->model->linked_count * sizeof(double));
    for (size_t s = 0; s < links->store_count; s++)
        price_store(self, s, t, sum);
    for (size_t r = 0, at = t * links->ramp_count; r < links->ramp_count; r++, at++) {
        const double price = self->ramp_price[at];
        const double next =
            t + 1 < self->steps.count ? self->ramp_price[at + links->ramp_count] : 0;
        add_side(sum, price, self->ramps[at]);
        pay(self, links->ramps[r].output, price - next, fabs(price) + fabs(next));
    }
    for (size_t b = 0; b < links->budget_count; b++) {
        const budget_link *budget = links->budgets + b;
        const double price =
            self->budget_price[b] * self->budget_hours[t * links->budget_count + b];
        for (size_t i = 0; i < budget->term_count && self->budget_price[b] != 0; i++)
            pay(self, budget->terms[i].output, price * budget->terms[i].weight,
                fabs(price * budget->terms[i].weight));
    }
}

/* costs [linked] = minus the payments over the weight. Their rounding, and that of their sum with
 * the column's own cost, may act over the column's whole extent. */
static void write_link_costs(priced_horizon *self, size_t t, double *costs, term_sum *sum)
{
    const link_model *model = self->model;
    const boxes64 columns = row_set_columns64(model->rows, self->columns.record);
    const double weight = self->steps.weights[t], per_weight = weight > 0 ? 1 / weight : 0;
    for (size_t k = 0, lane = t % TILE; k < model->linked_count; k++) {
        const size_t j = (size_t)model->linked[k];
        const double payment = self->payment[k], size = self->payment[model->linked_count + k];
        const link_sides limits = {lane_value(columns.lower, j, lane),
                                   lane_value(columns.upper, j, lane)};
        costs[k] = size == 0 ? 0 : -payment * per_weight;
        if (!(fabs(costs[k]) <= MOST_LINK_COST)) {
            sum->size = INFINITY;
        } else if (weight == 0) {
            add_least(sum, -payment, size, limits);
            self->x[t * model->linked_count + k] = payment > 0 ? limits.upper : limits.lower;
        } else if (size > 0) {
            add_least(sum, 0, size + weight * fabs(lane_value(columns.cost, j, lane)), limits);
        }
    }
}

/* The tile's lanes become the steps from t on. */
static dipol_status load_columns(priced_horizon *self, size_t t, dipol_error *error)
{
    if (problem_has_fixed_columns(self->model->problem))
        return DIPOL_OK;
    const scenario_source source = {
        .table = self->steps.table, .order = self->rows, .count = MIN(TILE, self->steps.count - t)};
    for (size_t lane = 0; lane < source.count; lane++)
        self->rows[lane] = self->steps.first + t + lane;
    const scenario_rows rows = source_tile(&source, 0, NULL);
    return tile_load(&self->columns, &rows, error);
}

static void copy_scenario(const dipol_scenarios *table, size_t row, double *out)
{
    if (table->type == DIPOL_FLOAT64)
        memcpy(out, (const double *)table->values + row * table->width, table->width * sizeof *out);
    for (size_t p = 0; p < table->width && table->type == DIPOL_FLOAT32; p++)
        out[p] = ((const float *)table->values)[row * table->width + p];
}

static dipol_status write_steps(priced_horizon *self, double *scenarios, dipol_error *error)
{
    const step_links *links = self->links;
    const horizon *steps = &self->steps;
    const size_t width = steps->table->width, linked = self->model->linked_count;
    term_sum sum = {0};
    for (size_t t = 0; t < steps->count; t++, scenarios += width + linked) {
        if (t % TILE == 0)
            TRY(load_columns(self, t, error));
        copy_scenario(steps->table, steps->first + t, scenarios);
        price_step(self, t, &sum);
        write_link_costs(self, t, scenarios + width, &sum);
    }
    for (size_t b = 0; b < links->budget_count; b++)
        add_side(&sum, self->budget_price[b], budget_sides(links->budgets + b, steps));
    const size_t terms = steps->count * (4 * link_total(links) + linked);
    const double bound = sum.value - (roundings(terms + LINK_ROUNDINGS) * sum.size + DBL_MIN);
    self->own_terms = isfinite(bound) ? bound : -INFINITY;
    return DIPOL_OK;
}

dipol_status priced_horizon_write(priced_horizon *self, double *scenarios, dipol_error *error)
{
    TRY(write_steps(self, scenarios, error));
    if (self->own_terms > -INFINITY)
        return DIPOL_OK;
    const step_links *links = self->links;
    memset(self->store_price, 0, self->steps.count * links->store_count * sizeof(double));
    memset(self->ramp_price, 0, self->steps.count * links->ramp_count * sizeof(double));
    memset(self->budget_price, 0, links->budget_count * sizeof(double));
    return write_steps(self, scenarios, error);
}

/* Each step takes the same part of the own terms for an hour of its weight. A bound of infinity
 * shows that the step, and so the horizon, is infeasible. */
void share_out_bound(const horizon *steps, double own_terms, double *bounds)
{
    double weight = 0;
    bool is_infeasible = false;
    for (size_t t = 0; t < steps->count; t++) {
        weight += steps->weights[t];
        is_infeasible |= bounds[t] == INFINITY;
    }
    const double part = weight > 0 ? own_terms / weight : 0;
    for (size_t t = 0; t < steps->count; t++) {
        const double margin = roundings(2 * steps->count + 8) * (fabs(bounds[t]) + fabs(part));
        const double share = bounds[t] + part - margin;
        bounds[t] = is_infeasible ? INFINITY : isfinite(share) ? share : -INFINITY;
        if (steps->weights[t] == 0) /* so that it adds nothing to the sum, not even NaN */
            bounds[t] = 0;
    }
}
