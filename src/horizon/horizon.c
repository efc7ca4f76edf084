/* A horizon's way in and out: its memory, what its steps show one by one, and what it hands on. */
#include "horizon/state.h"

#include <string.h>

dipol_status horizon_solver_create(const row_set *kept, solver_settings settings, int threads,
                                   horizon_solver **out, dipol_error *error)
{
    horizon_solver *self = calloc(1, sizeof *self);
    visitor *visitors = calloc((size_t)threads, sizeof *visitors);
    if (!self || !visitors) {
        free(self);
        free(visitors);
        return FAIL_MEMORY(error);
    }
    *self = (horizon_solver){.problem = kept->problem,
                             .links = &kept->problem->links,
                             .kept = kept,
                             .settings = settings,
                             .threads = threads,
                             .visitors = visitors,
                             .method = {.kernels = kept->problem->kernels, .threads = threads}};
    *out = self;
    return DIPOL_OK;
}

void drop_horizon(horizon_solver *self)
{
    for (size_t g = 0; g < self->group_count; g++) {
        stage_release(self->method.stages + g);
        free(self->groups[g].rows.items);
        free(self->groups[g].extras.items);
    }
    self->group_count = self->planned = 0;
    arena_free(&self->memory);
}

void horizon_solver_free(horizon_solver *self)
{
    if (!self)
        return;
    drop_horizon(self);
    for (int t = 0; t < self->threads; t++)
        visitor_release(self->visitors + t);
    interior_release(&self->method);
    free(self->visitors);
    free(self);
}

/* The numbers of a column, of a link's three fronts of entries, and of the claim. */
size_t horizon_bytes_per_step(const dipol_problem *problem)
{
    const step_links *links = &problem->links;
    const size_t stores = links->store_count, width = 3 * stores + links->budget_count + GROUP;
    const size_t columns = problem->columns.count + 2 * stores + problem->rows.sparse_count;
    return sizeof(double) *
           (14 * columns + stores * (width + stores / 2) + 3 * link_count_of(links) + 64);
}

static dipol_status take_horizon(horizon_solver *self, const horizon *steps, horizon_watch watch,
                                 dipol_error *error)
{
    arena *memory = &self->memory;
    const step_links *links = self->links;
    const size_t count = steps->count, groups = stage_count(count);
    self->steps = *steps;
    self->table = *steps->table;
    self->table.values = (const char *)self->table.values +
                         steps->first * scenario_bytes(self->table.type, self->table.width);
    self->table.labels = self->table.labels ? self->table.labels + steps->first : NULL;
    self->table.first += steps->first;
    self->table.count = count;
    self->watch = watch;
    self->done = self->mean_weight = 0;
    self->iterations = 0;
    self->is_ray = self->is_careful = self->needed_highs = false;
    for (size_t t = 0; t < count; t++)
        self->mean_weight += steps->weights[t] / (double)count;
    self->mean_weight += self->mean_weight == 0;
    self->groups = NEW(memory, step_group, groups);
    self->has_ramp = NEW(memory, bool, groups * links->ramp_count);
    self->method.stages = NEW(memory, stage, groups);
    self->method.steps = count;
    self->claim = (link_claim){.level = NEW(memory, double, count * links->store_count),
                               .spilled = NEW(memory, double, count * links->store_count),
                               .store_price = NEW(memory, double, count * links->store_count),
                               .output = NEW(memory, double, count * links->ramp_count),
                               .ramp_price = NEW(memory, double, count * links->ramp_count),
                               .budget_price = NEW(memory, double, links->budget_count),
                               .budget_sums = NEW(memory, double, groups * links->budget_count),
                               .budget_sizes = NEW(memory, double, groups * links->budget_count)};
    self->group_count = memory->failed ? 0 : groups;
    return memory->failed ? FAIL_MEMORY(error) : begin_plan(self, error);
}

/* The border, in each front and in each Schur complement. */
size_t plan_bytes_per_step(const dipol_problem *problem)
{
    const size_t count = problem->capacities.count, stores = problem->links.store_count;
    return sizeof(double) * (count + stores) * (count + 2 * stores + 64);
}

/* The geometric mean of those that are finite and not 0; or 1. */
static double usual_of(const double *values, const double *less, size_t count)
{
    double sum = 0, used = 0;
    for (size_t j = 0; j < count; j++) {
        const double size = fabs(values[j] - (less ? less[j] : 0));
        if (size > 0 && size < INFINITY) {
            sum += log(size);
            used++;
        }
    }
    return used > 0 ? exp(sum / used) : 1;
}

static program_scale scale_of(const horizon_solver *self)
{
    const column_table *columns = &self->problem->columns;
    double price = 0;
    for (size_t g = 0; g < self->group_count; g++)
        price += self->groups[g].price_sum / (double)self->steps.count;
    return (program_scale){
        MAX(price, usual_of(columns->field[FIELD_COST], NULL, columns->count)),
        usual_of(columns->field[FIELD_UPPER], columns->field[FIELD_LOWER], columns->count)};
}

/* Each step on its own, with its stores as free as their powers, is a relaxation of the horizon. */
static bool has_infeasible_step(const horizon_solver *self)
{
    bool found = false;
    for (size_t t = 0; t < self->steps.count; t++) {
        found |= lane_in(self->groups[t / GROUP].infeasible, t % GROUP);
        for (size_t s = 0; s < self->links->store_count; s++)
            found |= levels_cross(self, s, t);
    }
    return found;
}

static bool is_unlimited(const dipol_problem *problem, output_columns of)
{
    bool found = false;
    for (int32_t j = of.first; j < of.first + of.count; j++)
        found |= problem->limits.unbounded[j] != 0;
    return found;
}

/* A step's ray is the horizon's too, unless a ramp or a budget may hold one of its columns. */
static bool is_unbounded_if_feasible(const horizon_solver *self)
{
    const step_links *links = self->links;
    bool found = false;
    for (size_t t = 0; t < self->steps.count; t++)
        found |=
            lane_in(self->groups[t / GROUP].unbounded, t % GROUP) && self->steps.weights[t] > 0;
    for (size_t r = 0; r < links->ramp_count && found; r++)
        found = !is_unlimited(self->problem, links->ramps[r].output);
    for (const budget_link *budget = links->budgets;
         found && budget < links->budgets + links->budget_count; budget++)
        for (size_t i = 0; i < budget->term_count && found; i++)
            found = budget->terms[i].store >= 0 ||
                    !is_unlimited(self->problem, budget->terms[i].output);
    return found;
}

static void hand_on(const horizon_solver *self, horizon_end *end)
{
    const step_links *links = self->links;
    const size_t last = self->steps.kept - 1,
                 bytes = scenario_bytes(self->table.type, self->table.width);
    const void *scenario = (const char *)self->table.values + last * bytes;
    end->bound = self->proof.bound;
    for (size_t t = 0; end->costs && t < self->steps.count; t++)
        end->costs[t] = self->groups[t / GROUP].objective[t % GROUP];
    for (size_t s = 0; end->levels && s < links->store_count; s++)
        end->levels[s] = self->claim.level[last * links->store_count + s];
    for (size_t r = 0; end->outputs && r < links->ramp_count; r++)
        end->outputs[r] = links->runs(self->problem, (size_t)links->ramps[r].output.entry, scenario,
                                      self->table.type)
                              ? self->claim.output[last * links->ramp_count + r]
                              : NAN;
}

dipol_status find_outcome(horizon_solver *self, const horizon *steps, horizon_watch watch,
                          result_target *target, dipol_error *error)
{
    drop_horizon(self);
    TRY(take_horizon(self, steps, watch, error));
    TRY(survey_steps(self, error));
    for (size_t g = 0; g < self->group_count; g++)
        self->needed_highs |= self->groups[g].needed_highs != 0;
    target->by_single_steps = !self->planned && has_infeasible_step(self);
    target->outcome = DIPOL_INFEASIBLE;
    const bool unbounded = is_unbounded_if_feasible(self);
    if (!target->by_single_steps)
        TRY(solve_stages(self, scale_with_plan(self, scale_of(self)), unbounded ? 0 : 1,
                         &target->outcome, error));
    if (unbounded && target->outcome == DIPOL_OPTIMAL)
        target->outcome = DIPOL_UNBOUNDED;
    return DIPOL_OK;
}

dipol_status horizon_solve(horizon_solver *self, const horizon *steps, result_sink *sink,
                           int first_list, horizon_watch watch, horizon_end *end,
                           dipol_error *error)
{
    result_target target = {.sink = sink, .first_list = first_list};
    dipol_status status = DIPOL_OK;
    if (is_chosen_plan(self, steps)) {
        self->watch = watch;
        self->steps.report = steps->report;
        self->table.labels = steps->table->labels;
        target.outcome = DIPOL_OPTIMAL;
    } else {
        status = find_outcome(self, steps, watch, &target, error);
    }
    if (status == DIPOL_OK && steps->built)
        memcpy(steps->built, self->built, self->planned * sizeof *self->built);
    if (status == DIPOL_OK)
        status = (steps->report ? report_horizon : write_horizon)(self, target, error);
    end->outcome = target.outcome;
    if (status == DIPOL_OK && target.outcome == DIPOL_OPTIMAL)
        hand_on(self, end);
    if (status != DIPOL_OK || target.outcome != DIPOL_OPTIMAL || !self->planned)
        drop_horizon(self);
    return status;
}
