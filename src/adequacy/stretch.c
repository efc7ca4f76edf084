/* Steps that need foresight go to the solver of horizons. Its first solve gives the bound and the
 * prices. A second one, with weights that favour the early steps a little, chooses among the
 * optima. That point counts only if the first bound certifies it too. */
#include "adequacy/state.h"

#include "verify/rounding.h"

#include <string.h>

/* The first step that may shed weighs more by this share. Where that is enough to give up an
 * optimum, the next is tried. */
static const double favours[] = {3e-2, 1e-3, 3e-5};
/* Each later step that may shed keeps at least this much of the favour of the one before, and the
 * last at least that much of the first one's. */
#define LEAST_KEPT 0.25
#define LEAST_LEFT 0.01
/* Shedding costs 1, so in no optimum does a step shed whose prices all lie below this. */
#define PRICE_OF_SHEDDING 0.999

typedef struct stretch {
    shed_solver *self;
    size_t first; /* within the horizon */
    horizon steps;
    dipol_results results; /* the caller's, with levels, water values and prices in any case */
    horizon_end *end;
} stretch;

/* A stretch's own progress says little of the horizon's. */
static dipol_status poll_in_place(void *context, double fraction, dipol_error *error)
{
    const stretch *part = context;
    const shed_solver *self = part->self;
    const double done = part->steps.count == self->steps.count ? fraction : 0;
    return self->watch.poll ? self->watch.poll(self->watch.context, MAX(self->done, done), error)
                            : DIPOL_OK;
}

static bool complete_results(stretch *part)
{
    shed_solver *self = part->self;
    dipol_results *results = &part->results;
    const size_t rows = part->steps.first + part->steps.count, stores = self->links->store_count;
    *results = *self->sink->results;
    if (!LIST_RESERVE(self->levels, rows * stores + 1) ||
        !LIST_RESERVE(self->water_values, rows * stores + 1) ||
        !LIST_RESERVE(self->prices,
                      results->prices ? 0 : rows * self->problem->results.price_count))
        return false;
    results->levels = results->levels ? results->levels : self->levels.items;
    results->water_values =
        results->water_values ? results->water_values : self->water_values.items;
    results->prices = results->prices ? results->prices : self->prices.items;
    return true;
}

static dipol_status solve_for(stretch *part, const double *weights, result_part wanted,
                              dipol_error *error)
{
    shed_solver *self = part->self;
    horizon steps = part->steps;
    steps.budget_weights = steps.weights;
    steps.weights = weights;
    dipol_results results = part->results;
    result_sink sink;
    forget_part(self, wanted, part->first, part->first + steps.count);
    open_part(self, wanted, &results, &sink);
    part->end->costs = self->shed + part->first;
    TRY(horizon_solve(self->joint, &steps, &sink, self->list, (horizon_watch){poll_in_place, part},
                      part->end, error));
    close_part(self, &sink);
    return DIPOL_OK;
}

static bool may_shed(const stretch *part, size_t t)
{
    const size_t count = part->self->problem->results.price_count;
    if (t >= part->steps.kept || part->steps.weights[t] == 0)
        return true;
    bool found = false;
    for (size_t i = 0; i < count; i++)
        found |= part->results.prices[(part->steps.first + t) * count + i] > PRICE_OF_SHEDDING;
    return found;
}

/* With g the favour, which falls after each step that may shed, weight w becomes w (1 + g). A
 * weight of 0 becomes a small share of g. */
static void favour_early_steps(const stretch *part, size_t shedding, double favour, double *weights)
{
    const double kept = MAX(LEAST_KEPT, pow(LEAST_LEFT, 1 / (double)shedding));
    double least = INFINITY;
    for (size_t t = 0; t < part->steps.count; t++)
        least = part->steps.weights[t] > 0 ? MIN(least, part->steps.weights[t]) : least;
    const double instead = isinf(least) ? 1 : LEAST_LEFT * least;
    for (size_t t = 0; t < part->steps.count; t++) {
        const double weight = part->steps.weights[t];
        weights[t] = weight + favour * (weight > 0 ? weight : instead);
        favour *= may_shed(part, t) ? kept : 1;
    }
}

static bool meets(const stretch *part, double bound)
{
    double total = 0;
    for (size_t t = 0; t < part->steps.count; t++)
        total += part->steps.weights[t] * part->self->shed[part->first + t];
    return part->end->outcome == DIPOL_OPTIMAL &&
           total - bound <= part->self->single.settings.gap * MAX(1, total);
}

static dipol_status choose_optimum(stretch *part, double bound, dipol_error *error)
{
    size_t shedding = 0;
    bool sheds = false, weightless = false;
    for (size_t t = 0; t < part->steps.count; t++) {
        shedding += may_shed(part, t);
        sheds |= part->self->shed[part->first + t] > 0;
        weightless |= part->steps.weights[t] == 0;
    }
    if (!sheds || (shedding < 2 && !weightless))
        return DIPOL_OK;
    for (size_t k = 0; k < COUNT_OF(favours); k++) {
        favour_early_steps(part, shedding, favours[k], part->self->weights);
        TRY(solve_for(part, part->self->weights, THE_POINT, error));
        if (meets(part, bound))
            return DIPOL_OK;
    }
    return solve_for(part, part->steps.weights, THE_POINT, error);
}

/* The bound is affine in the levels at the start, and its slopes are minus the first water values.
 * This is the most that it can lose to any levels that the steps before could have left. */
static double loss_to_other_levels(const stretch *part)
{
    const shed_solver *self = part->self;
    const size_t stores = self->links->store_count, t = part->first;
    const size_t before = (t + self->steps.count - 1) % self->steps.count;
    double loss = 0;
    for (size_t s = 0; s < stores; s++) {
        if (t == 0 && !isnan(first_level(self->links, &self->steps, s)))
            continue;
        const double value = part->results.water_values[part->steps.first * stores + s];
        const double level = levels_before(self, t)[s], ceiling = ceilings_before(self, t)[s];
        const store_terms last = store_in_step(self->links, &self->steps, s, before);
        const double most = MIN(last.highest, ceiling + roundings(8 * t) * fabs(ceiling));
        loss += MAX(0, MAX(value * (most - level), value * (last.lowest - level)));
    }
    return loss * (1 + roundings(stores + 4));
}

/* What a MWh saves in the stretch, it also saves in the steps before, as far back as there is room
 * for it. */
static void pass_water_values_back(const stretch *part)
{
    const shed_solver *self = part->self;
    const size_t stores = self->links->store_count;
    double *values = self->sink->results->water_values;
    for (size_t s = 0; values && s < stores; s++) {
        double value = values[part->steps.first * stores + s];
        for (size_t t = part->first; t > 0 && value > 0; t--) {
            const double most = store_in_step(self->links, &self->steps, s, t - 1).highest;
            value *= store_in_step(self->links, &self->steps, s, t).kept *
                     (levels_before(self, t)[s] < most - level_tolerance(self, t - 1));
            values[(self->steps.first + t - 1) * stores + s] += value;
        }
    }
}

static void set_bound(const stretch *part, double bound)
{
    double *bounds = part->self->bound + part->first;
    memset(bounds, 0, part->steps.count * sizeof *bounds);
    bounds[0] = MAX(bound, 0);
}

dipol_status solve_stretch(shed_solver *self, size_t first, size_t end, bool *has_optimum,
                           bool *proved, dipol_error *error)
{
    const size_t stores = self->links->store_count;
    stretch part = {self, first, self->steps, .end = &(horizon_end){0}};
    part.steps.first += first;
    part.steps.count = part.steps.kept = end - first;
    part.steps.hours += first;
    part.steps.weights += first;
    part.steps.levels_before = levels_before(self, first);
    part.steps.goes_on = end < self->steps.count;
    if (!complete_results(&part))
        return FAIL_MEMORY(error);
    TRY(solve_for(&part, part.steps.weights, BOTH_PARTS, error));
    *has_optimum = part.end->outcome == DIPOL_OPTIMAL;
    const double bound = *has_optimum ? part.end->bound - loss_to_other_levels(&part) : NAN;
    *proved = *has_optimum && meets(&part, MAX(bound, 0));
    if (!*proved)
        return DIPOL_OK;
    TRY(choose_optimum(&part, MAX(bound, 0), error));
    set_bound(&part, bound);
    pass_water_values_back(&part);
    memcpy(levels_before(self, first + 1), part.results.levels + part.steps.first * stores,
           part.steps.count * stores * sizeof(double));
    for (size_t t = first; t < end; t++)
        self->may_start[t + 1] = t + 1 == end && is_at_ceiling(self, t);
    return DIPOL_OK;
}

dipol_status solve_whole(shed_solver *self, horizon_end *end, dipol_error *error)
{
    const step_links *links = self->links;
    /* The arrays of the end may be those of the start, which each solve needs. */
    stretch part = {self, 0, self->steps, .end = end};
    if (self->steps.levels_before) {
        part.steps.levels_before =
            COPY(&self->scratch, double, self->steps.levels_before, links->store_count);
        part.steps.outputs_before =
            COPY(&self->scratch, double, self->steps.outputs_before, links->ramp_count);
    }
    if (self->scratch.failed || !complete_results(&part))
        return FAIL_MEMORY(error);
    TRY(solve_for(&part, part.steps.weights, BOTH_PARTS, error));
    if (end->outcome != DIPOL_OPTIMAL)
        return DIPOL_OK;
    set_bound(&part, end->bound);
    return choose_optimum(&part, self->bound[0], error);
}
