#include "subject.h"

#include "learn/stepper.h"

#include <stdlib.h>
#include <string.h>

static void serving_begin(subject *self)
{
    dipol_workspace *workspace = NULL;
    must(dipol_workspace_for_model(self->model, self->options, &workspace, &failure));
    self->state = workspace;
}

static double bound_run(subject *self, const dipol_scenarios *slice)
{
    const double started = seconds_now();
    must(dipol_bound(self->state, slice, &self->results, &failure));
    return seconds_now() - started;
}

static double solve_run(subject *self, const dipol_scenarios *slice)
{
    const double started = seconds_now();
    must(dipol_solve(self->state, slice, &self->results, &failure));
    const double seconds = seconds_now() - started;
    for (size_t s = 0; s < slice->count; s++)
        if (self->results.outcome[s] == DIPOL_FAILED)
            quit("a scenario was not solved by ", self->name);
    return seconds;
}

typedef struct practice {
    recipe recipe;
    training run;
    stepper updates;
    size_t made;
} practice;

/* Trains the first network on. The rate is tiny, since infeasible scenarios are not left out. */
static void step_begin(subject *self)
{
    dipol_model *model = self->model;
    practice *state = self->state = NEW(&self->memory, practice, 1);
    must_fit(&self->memory);
    model->network_count = 1;
    state->recipe = (recipe){.whole = model->design.whole,
                             .batch = (size_t)model->record.numbers.batch,
                             .learning_rate = 1e-6};
    const size_t tiles = tile_count(self->table.count);
    training *run = &state->run;
    *run = (training){.options = self->options,
                      .recipe = &state->recipe,
                      .threads = options_threads(self->options),
                      .trained.source = {.table = &self->table, .count = self->table.count},
                      .model = model,
                      .tiles = tiles,
                      .epochs = 1000000,
                      .updates_per_epoch = MAX(1, tiles * TILE / state->recipe.batch),
                      .position.start_gap = (double)model_variables(model),
                      .moments = NEW(&self->memory, float, 2 * model->networks->parameter_count)};
    must(loss_find(model->record.method, &run->loss, &failure));
    must(load_records(run, &failure));
    stepper_create(run, &self->memory, &state->updates);
}

/* Makes one update for each scenario of the slice. */
static double step_run(subject *self, const dipol_scenarios *slice)
{
    practice *state = self->state;
    const double started = seconds_now();
    for (const size_t end = state->made + slice->count; state->made < end;) {
        const size_t stop = MIN(end, round_up(state->made + 1, state->run.updates_per_epoch));
        stepper_run(&state->updates, state->made, stop);
        state->made = stop;
    }
    return seconds_now() - started;
}

static const subject_kind kinds[] = {
    {"bound", serving_begin, bound_run, true}, {"solve", serving_begin, solve_run, true},
    {"step", step_begin, step_run, false},     {"tuned", tuned_begin, tuned_run, true},
    {"cold", cold_begin, cold_run, false},
};

/* All subjects of a program have one model, so they share the scenarios. */
static const void *draw(const dipol_problem *problem, dipol_type type, size_t count)
{
    static arena memory;
    static void *tables[2];
    if (tables[type])
        return tables[type];
    const size_t width = problem->parameter_count;
    double *row = NEW(&memory, double, width);
    tables[type] = arena_alloc(&memory, count, scenario_bytes(type, width));
    must_fit(&memory);
    for (size_t s = 0; s < count; s++) {
        must(dipol_sample(problem, NULL, s, 1, row, &failure));
        if (type == DIPOL_FLOAT32)
            problem->kernels->narrow(row, width, (float *)tables[type] + s * width);
        else
            memcpy((double *)tables[type] + s * width, row, width * sizeof *row);
    }
    return tables[type];
}

static void read_name(subject *self)
{
    char *rest = arena_text(&self->memory, self->name);
    must_fit(&self->memory);
    const char *word = strsep(&rest, ",");
    for (size_t k = 0; k < COUNT_OF(kinds); k++)
        if (strcmp(word, kinds[k].name) == 0)
            self->kind = kinds + k;
    if (!self->kind)
        quit("unknown subject: ", self->name);
    unsetenv("DIPOL_ISA");
    while (rest) {
        const char *key = strsep(&rest, "="), *value = rest ? strsep(&rest, ",") : "";
        if (strcmp(key, "isa") == 0)
            setenv("DIPOL_ISA", value, 1);
        else if (strcmp(key, "type") == 0 && strcmp(value, "float64") == 0)
            self->table.type = DIPOL_FLOAT64;
        else if (strcmp(key, "batch") == 0)
            self->batch = (size_t)positive(value);
        else
            must(dipol_options_set(self->options, key, value, &failure));
    }
}

void subject_create(const char *name, const char *model_path, size_t count, subject *out)
{
    *out = (subject){.name = name,
                     .table = {.size = sizeof out->table, .type = DIPOL_FLOAT32, .count = count}};
    must(dipol_options_create(&out->options, &failure));
    read_name(out);
    must(dipol_model_load(model_path, NULL, &out->model, &failure));
    out->table.width = out->model->problem->parameter_count;
    out->table.values = draw(out->model->problem, out->table.type, count);
    out->results = (dipol_results){.size = sizeof out->results,
                                   .bound = NEW(&out->memory, double, count),
                                   .objective = NEW(&out->memory, double, count),
                                   .outcome = NEW(&out->memory, int32_t, count)};
    must_fit(&out->memory);
    out->kind->begin(out);
    must_fit(&out->memory);
    if (out->kind->run != cold_run) /* an untimed start */
        subject_sample(out, 0);
}

size_t subject_advance(subject *self, size_t count, double *seconds)
{
    dipol_scenarios slice = self->table;
    const size_t first = self->next_row;
    slice.values = (const char *)slice.values + first * scenario_bytes(slice.type, slice.width);
    slice.count = MIN(count, slice.count - first);
    self->next_row = (first + slice.count) % self->table.count;
    *seconds += self->kind->run(self, &slice);
    return slice.count;
}

size_t subject_sample(subject *self, double seconds)
{
    const size_t blocks = DIPOL_BLOCK * (size_t)options_threads(self->options);
    const size_t unit = self->kind->in_blocks ? blocks : 1;
    double spent = 0;
    size_t count = 0;
    do {
        const size_t fitting = self->pace > 0 ? (size_t)((seconds - spent) / self->pace) : 0;
        if (self->table.count - self->next_row < unit) /* it would leave threads idle */
            self->next_row = 0;
        count +=
            subject_advance(self, self->batch ? self->batch : round_up(fitting + 1, unit), &spent);
        self->pace = spent / (double)count;
    } while (spent < 0.7 * seconds);
    return count;
}
