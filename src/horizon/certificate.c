/* The certificate of a horizon. With prices p on the links, each step's L(y) is that of its own
 * program, with the costs c - (the links' entries)' p / weight. So, as in verify/certificate.c,
 *
 *     L(y, p) - cost(x) = sum over steps of weight * the step's gain under those costs
 *                         + sum over links of p (side - activity)
 *                         + sum over levels and spills of the least slope * move
 *
 * For a ray all costs count as 0. Every term enters with its rounding, against us. It reads the
 * claim and the problem's own data, and nothing of the method's. */
#include "horizon/state.h"

#include "verify/rounding.h"

#include <string.h>

/* A link's term is rounded at most this often beside its sums, which covers its factors too. */
enum { LINK_ROUNDINGS = 16 };

/* A row's part: whether it holds, and what its price gains. */
typedef struct link_row {
    link_sides sides;
    double activity, error, tolerance, price;
} link_row;

static void add_gain(step_group *group, double gain)
{
    group->share.gain += gain;
    group->gain_size += fabs(gain);
}

/* A price of the sign that picks an infinite side gives no bound. */
static void add_link_row(step_group *group, link_row row)
{
    const double excess = MAX(row.activity - row.sides.upper, row.sides.lower - row.activity);
    group->is_feasible &= excess + row.error <= USABLE_TOLERANCE * row.tolerance;
    if (row.price == 0)
        return;
    const double side = row.price > 0 ? row.sides.lower : row.sides.upper;
    const double error = row.error + roundings(LINK_ROUNDINGS) * (fabs(side) + fabs(row.activity));
    add_gain(group, row.price * (side - row.activity) - fabs(row.price) * error);
    group->share.forgiven += fabs(row.price) * row.tolerance;
}

/* A level or a spill, whose slope is summed from terms of that size. */
static void add_link_column(step_group *group, double x, link_sides limits, double slope,
                            double size)
{
    const double error = roundings(LINK_ROUNDINGS) * size;
    group->is_feasible &= x >= limits.lower && x <= limits.upper;
    add_gain(group,
             MIN((slope + error) * (limits.lower - x), (slope - error) * (limits.upper - x)) *
                 (1 + roundings(4)));
}

static double weight_in_costs(const horizon_solver *self, size_t t)
{
    return has_costs(self, t) ? self->steps.weights[t] : 0;
}

double level_slope(const horizon_solver *self, size_t store, size_t t, double *size)
{
    const step_links *links = self->links;
    const double *price = self->claim.store_price + store;
    const size_t next = (t + 1) % self->steps.count;
    const bool is_cyclic = isnan(first_level(links, &self->steps, store));
    const double cost =
        weight_in_costs(self, t) * store_in_step(links, &self->steps, store, t).level_cost;
    double slope = cost - price[t * links->store_count];
    *size = fabs(cost) + fabs(price[t * links->store_count]);
    if (next > 0 || is_cyclic) {
        slope +=
            store_in_step(links, &self->steps, store, next).kept * price[next * links->store_count];
        *size += fabs(price[next * links->store_count]);
        return slope;
    }
    for (size_t b = 0; b < links->budget_count; b++)
        for (size_t i = 0; i < links->budgets[b].term_count; i++)
            if (links->budgets[b].terms[i].store == (int32_t)store) {
                const double term = links->budgets[b].terms[i].weight * self->claim.budget_price[b];
                slope += term;
                *size += (double)links->budget_count * fabs(term);
            }
    return slope;
}

/* ---- One step ---- */

typedef struct step_check {
    const horizon_solver *solving;
    step_group *group;
    working_set *set;
    size_t t;
} step_check;

/* Takes what a link pays for a column, in $, off its cost. The rounding may act over its range. */
static void pay_column(const step_check *c, int32_t j, double payment, double size)
{
    if (size == 0)
        return;
    const double hours = price_hours(c->solving, c->t);
    double *cost = c->set->field[FIELD_COST] + j;
    *cost -= payment / hours;
    const double range = c->set->field[FIELD_UPPER][j] - c->set->field[FIELD_LOWER][j];
    add_gain(c->group, -roundings(LINK_ROUNDINGS) * (size + hours * fabs(*cost)) * range);
}

static double output_of(const working_set *set, output_columns of, double *size)
{
    double sum = 0;
    *size = 0;
    for (int32_t j = of.first; j < of.first + of.count; j++) {
        sum += set->x[j];
        *size += fabs(set->x[j]);
    }
    return sum;
}

static void check_store(const step_check *c, size_t s)
{
    const horizon_solver *self = c->solving;
    const size_t stores = self->links->store_count, t = c->t, at = t * stores + s;
    const store_terms terms = store_in_step(self->links, &self->steps, s, t);
    const int32_t j = self->links->stores[s].output.first;
    const double initial = first_level(self->links, &self->steps, s),
                 price = self->claim.store_price[at];
    const double before =
        t == 0 && !isnan(initial)
            ? initial
            : self->claim.level[(t + self->steps.count - 1) % self->steps.count * stores + s];
    const double level = self->claim.level[at], spilled = self->claim.spilled[at];
    const double out = terms.per_discharge * c->set->x[j],
                 in = -terms.per_charge * c->set->x[j + 1];
    const double side = terms.hours * terms.inflow, lost = terms.hours * spilled;
    const double size = fabs(level) + fabs(before) + fabs(out) + fabs(in) + fabs(lost) + fabs(side);
    add_link_row(c->group, (link_row){{side, side},
                                      level - terms.kept * before + out - in + lost,
                                      roundings(LINK_ROUNDINGS) * size,
                                      terms.hours * self->problem->tolerance,
                                      price});
    pay_column(c, j, price * terms.per_discharge, fabs(price * terms.per_discharge));
    pay_column(c, j + 1, price * terms.per_charge, fabs(price * terms.per_charge));

    double slope_size = 0;
    const double slope = level_slope(self, s, t, &slope_size), weight = weight_in_costs(self, t);
    add_link_column(c->group, level, (link_sides){terms.lowest, terms.highest}, slope, slope_size);
    add_link_column(c->group, spilled, (link_sides){0, MAX(terms.inflow, 0)},
                    weight * terms.spill_cost - price * terms.hours,
                    fabs(weight * terms.spill_cost) + fabs(price * terms.hours));
    c->group->objective[t % GROUP] += terms.level_cost * level + terms.spill_cost * spilled;
    c->group->cost_size += weight * (double)stores *
                           (fabs(terms.level_cost * level) + fabs(terms.spill_cost * spilled));
}

/* The claim's outputs must be those of the steps' own columns. */
static void check_ramp(const step_check *c, size_t r)
{
    const horizon_solver *self = c->solving;
    const size_t ramps = self->links->ramp_count, t = c->t, at = t * ramps + r;
    const output_columns of = self->links->ramps[r].output;
    const double price = self->claim.ramp_price[at];
    const double next = t + 1 < self->steps.count ? self->claim.ramp_price[at + ramps] : 0;
    const link_sides sides = ramp_in_step(self->problem, &self->steps, r, t);
    double size = 0;
    const double output = output_of(c->set, of, &size),
                 error = roundings((size_t)of.count + 2) * size;
    const double own_error = fabs(output - self->claim.output[at]) + error;
    c->group->is_feasible &= own_error <= NEGLIGIBLE_VIOLATION / 10 * self->problem->tolerance;
    add_gain(c->group, -(fabs(price) + fabs(next)) * own_error);
    for (int32_t j = of.first; j < of.first + of.count; j++)
        pay_column(c, j, price - next, fabs(price) + fabs(next));
    if (!is_limited(sides) && price == 0)
        return;
    const double before = t > 0                        ? self->claim.output[at - ramps]
                          : self->steps.outputs_before ? self->steps.outputs_before[r]
                                                       : NAN;
    add_link_row(c->group,
                 (link_row){sides, self->claim.output[at] - before,
                            roundings(2) * (size + fabs(before)), self->problem->tolerance, price});
}

static void add_to_budget(const step_check *c, size_t b)
{
    const horizon_solver *self = c->solving;
    const budget_link *budget = self->links->budgets + b;
    const size_t at = c->t / GROUP * self->links->budget_count + b;
    const double hours = budget_hours(budget, &self->steps, c->t),
                 price = self->claim.budget_price[b];
    for (const budget_term *term = budget->terms; term < budget->terms + budget->term_count;
         term++) {
        const output_columns of = term->store < 0 ? term->output : (output_columns){0};
        double size = 0;
        self->claim.budget_sums[at] += hours * term->weight * output_of(c->set, of, &size);
        self->claim.budget_sizes[at] += hours * fabs(term->weight) * size;
        for (int32_t j = of.first; j < of.first + of.count; j++)
            pay_column(c, j, price * hours * term->weight, fabs(price * hours * term->weight));
    }
}

static void clear_costs(working_set *set)
{
    memset(set->field[FIELD_COST], 0, working_set_columns(set) * sizeof(double));
    if (set->field[FIELD_CURVATURE])
        memset(set->field[FIELD_CURVATURE], 0, set->problem->columns.count * sizeof(double));
}

/* saved [2][listed columns] keeps the costs and curvatures, which the checks overwrite. */
static void copy_costs(working_set *set, double *saved, bool back)
{
    const size_t n = set->problem->columns.count;
    double *const fields[] = {set->field[FIELD_COST], set->field[FIELD_CURVATURE]};
    for (size_t f = 0; f < COUNT_OF(fields) && fields[f]; f++)
        memcpy(back ? fields[f] : saved + f * n, back ? saved + f * n : fields[f],
               n * sizeof *saved);
}

static void check_step(const step_check *c, visitor *by, const evidence *found)
{
    const horizon_solver *self = c->solving;
    step_group *group = c->group;
    const double weight = weight_in_costs(self, c->t), hours = price_hours(self, c->t);
    const certificate_share own = share_of_cost(c->set);
    group->objective[found->lane] = own.cost;
    group->is_feasible &= self->is_ray ? is_within_limits(c->set) : certify_feasible(c->set, found);
    copy_costs(c->set, by->saved, false);
    if (!has_costs(self, c->t))
        clear_costs(c->set);
    for (size_t s = 0; s < self->links->store_count; s++)
        check_store(c, s);
    for (size_t r = 0; r < self->links->ramp_count; r++)
        check_ramp(c, r);
    for (size_t b = 0; b < self->links->budget_count; b++)
        add_to_budget(c, b);
    add_gain(group, hours * share_of_optimum(&by->solver.checker, c->set, found).gain);
    copy_costs(c->set, by->saved, true);
    group->share.forgiven += hours * forgiven_by_tolerance(c->set);
    group->share.cost += weight * group->objective[found->lane];
    group->share.cost_error += weight * own.cost_error;
    group->cost_size += weight * (fabs(own.cost) + fabs(group->objective[found->lane]));
}

static dipol_status check_group(horizon_solver *self, visitor *by, size_t g, void *context,
                                dipol_error *error)
{
    (void)context;
    step_group *group = self->groups + g;
    solver *own = &by->solver;
    TRY(open_claims(self, by, g, error));
    const unsigned all = (1U << own->count) - 1;
    row_prices prices[GROUP];
    double terms[GROUP];
    for (size_t lane = 0; lane < own->count; lane++) {
        load_rows_and_extras(own, lane);
        admit_prices(&own->answers[lane].set);
        prices[lane] = answer_prices(own->answers + lane);
    }
    TRY(view_price_columns(&own->view, all, prices, terms, NULL, error));
    TRY(view_find_violated(&own->view, self->is_ray ? 0 : all, own->violated, error));
    group->is_feasible = true;
    group->share = (certificate_share){0};
    group->gain_size = group->cost_size = 0;
    for (size_t at = g * self->links->budget_count; at < (g + 1) * self->links->budget_count; at++)
        self->claim.budget_sums[at] = self->claim.budget_sizes[at] = 0;
    for (size_t lane = 0; lane < own->count; lane++) {
        working_set *set = &own->answers[lane].set;
        const evidence found = {&own->view, lane, worst_violation_of(own->violated + lane),
                                terms[lane], NULL};
        if (!checker_reserve(&own->checker, set))
            return FAIL_MEMORY(error);
        check_step(&(step_check){self, group, set, g * GROUP + lane}, by, &found);
        group->skipped[lane] = self->is_ray ? 0 : own->view.skipped[lane];
    }
    return DIPOL_OK;
}

/* ---- The whole ---- */

/* It may be missed by the tolerance in every step. */
static void check_budget(const horizon_solver *self, size_t b, step_group *whole)
{
    const step_links *links = self->links;
    const budget_link *budget = links->budgets + b;
    const double *last = self->claim.level + (self->steps.count - 1) * links->store_count;
    double sum = 0, size = 0, hours = 0;
    for (size_t g = 0; g < self->group_count; g++) {
        sum += self->claim.budget_sums[g * links->budget_count + b];
        size += self->claim.budget_sizes[g * links->budget_count + b];
    }
    for (size_t t = 0; t < self->steps.count; t++)
        hours += budget_hours(budget, &self->steps, t);
    for (const budget_term *term = budget->terms; term < budget->terms + budget->term_count;
         term++) {
        const double initial =
            term->store < 0 ? NAN : first_level(links, &self->steps, (size_t)term->store);
        if (isnan(initial))
            continue;
        sum += term->weight * (initial - last[term->store]);
        size += fabs(term->weight) * (fabs(initial) + fabs(last[term->store]));
    }
    const size_t sums =
        self->group_count + self->problem->columns.count + GROUP * budget->term_count;
    add_link_row(whole,
                 (link_row){budget_sides(budget, &self->steps), sum,
                            roundings(sums + LINK_ROUNDINGS) * size,
                            MAX(hours, 1) * largest_weight(budget) * self->problem->tolerance,
                            self->claim.budget_price[b]});
}

dipol_status certify_horizon(horizon_solver *self, bool *holds, dipol_error *error)
{
    write_plan(self, false);
    TRY(read_link_claim(self, error));
    TRY(visit_groups(self, VISIT_ALL, check_group, NULL, error));
    step_group whole = {.is_feasible = true};
    for (const step_group *group = self->groups; group < self->groups + self->group_count;
         group++) {
        whole.is_feasible &= group->is_feasible;
        whole.share.cost += group->share.cost;
        whole.share.cost_error += group->share.cost_error;
        whole.share.gain += group->share.gain;
        whole.share.forgiven += group->share.forgiven;
        whole.gain_size += group->gain_size;
        whole.cost_size += group->cost_size;
    }
    for (size_t b = 0; b < self->links->budget_count; b++)
        check_budget(self, b, &whole);
    const size_t terms_in_a_step = LINK_ROUNDINGS * link_count_of(self->links) +
                                   self->problem->columns.count * (1 + self->links->budget_count);
    whole.share.gain -= roundings(self->group_count + GROUP * terms_in_a_step) * whole.gain_size;
    whole.share.cost_error += roundings(self->group_count + 2 * GROUP) * whole.cost_size;
    self->ray_gain = whole.share.gain;
    *holds = self->is_ray ? judge_ray(whole.share)
                          : judge_optimum(whole.share, self->settings.gap, &self->proof) &&
                                whole.is_feasible;
    return DIPOL_OK;
}
