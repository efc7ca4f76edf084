#include "subject.h"

#include <math.h>
#include <string.h>

/* A peer leaves undecided what it has not solved in a call of this many seconds. */
#define LONGEST_CALL 20
/* A peer that takes longer for a scenario gets less than whole blocks, to stay within its time. */
#define SLOW_PACE 2e-3

static bool serving_begin(subject *self)
{
    dipol_workspace *workspace = NULL;
    must(dipol_workspace_for_model(self->model, self->options, &workspace, &failure));
    self->state = workspace;
    return true;
}

static bool untrained_begin(subject *self)
{
    dipol_workspace *workspace = NULL;
    must(dipol_workspace_for_problem(self->model->problem, self->options, &workspace, &failure));
    self->state = workspace;
    return true;
}

static void bound_run(subject *self, const dipol_scenarios *slice)
{
    must(dipol_bound(self->state, slice, &self->results, &failure));
}

static void solve_run(subject *self, const dipol_scenarios *slice)
{
    must(dipol_solve(self->state, slice, &self->results, &failure));
}

static const subject_kind kinds[] = {
    {"bound", BOUNDS, serving_begin, bound_run},
    {"solve", SOLVES, serving_begin, solve_run},
    {"untrained", SOLVES, untrained_begin, solve_run},
    {"highs", PEER, highs_begin, working_set_peer_run},
    {"clp", PEER, clp_begin, working_set_peer_run},
    {"daqp", PEER, daqp_begin, working_set_peer_run},
    {"transfer", PEER, transfer_begin, transfer_run},
    {"angle", PEER, angle_begin, angle_run},
    {"link", COPIES, link_begin, copy_run},
    {"memory", COPIES, memory_begin, copy_run},
};

static void use_instruction_set(subject *self, const char *name)
{
    dipol_model *model = NULL;
    setenv("DIPOL_ISA", name, 1);
    must(dipol_model_load(self->work->model_path, NULL, &model, &failure));
    unsetenv("DIPOL_ISA");
    self->model = model;
}

static void use_source(subject *self, const char *name)
{
    self->table.on_device = strcmp(name, "device") == 0;
    if (self->table.on_device)
        self->table.values = table_on_device(self);
    else if (strcmp(name, "drawn") == 0)
        self->table.samples = self->options;
    else if (strcmp(name, "host") != 0)
        quit("unknown source: ", name);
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
    while (rest) {
        const char *key = strsep(&rest, "="), *value = rest ? strsep(&rest, ",") : "";
        if (strcmp(key, "isa") == 0)
            use_instruction_set(self, value);
        else if (strcmp(key, "source") == 0)
            use_source(self, value);
        else if (strcmp(key, "batch") == 0)
            self->batch = (size_t)positive(value);
        else if (strcmp(key, "tuning") == 0)
            self->tuning = (size_t)positive(value);
        else
            must(dipol_options_set(self->options, key, value, &failure));
    }
}

bool subject_create(const char *name, const workload *work, subject *out)
{
    const size_t count = work->table.count;
    *out = (subject){.name = name,
                     .work = work,
                     .model = work->model,
                     .table = work->table,
                     .limits = {INFINITY, LONGEST_CALL}};
    must(dipol_options_create(&out->options, &failure));
    must(dipol_options_set(out->options, "threads", "1", &failure));
    read_name(out);
    out->results = (dipol_results){.size = sizeof out->results,
                                   .bound = NEW(&out->memory, double, count),
                                   .objective = NEW(&out->memory, double, count),
                                   .outcome = NEW(&out->memory, int32_t, count)};
    must_fit(&out->memory);
    return out->kind->begin(out);
}

static void compare_answers(subject *self, size_t first, size_t count)
{
    for (size_t s = 0; s < count; s++) {
        const int32_t outcome = self->results.outcome[s], known = self->work->outcome[first + s];
        const double optimum = self->work->optimum[first + s];
        if (outcome == DIPOL_FAILED)
            self->undecided++;
        else if (known != DIPOL_FAILED)
            self->different += outcome != known || fabs(self->results.objective[s] - optimum) >
                                                       AGREEMENT * MAX(1, fabs(optimum));
    }
}

static void check_bounds(subject *self, size_t first, size_t count)
{
    for (size_t s = 0; s < count; s++) {
        const double optimum = self->work->optimum[first + s];
        const double excess = self->work->problem->sense * (self->results.bound[s] - optimum);
        self->different += self->work->outcome[first + s] == DIPOL_OPTIMAL &&
                           !(excess <= AGREEMENT * MAX(1, fabs(optimum)));
    }
}

size_t subject_advance(subject *self, size_t count, double *seconds)
{
    dipol_scenarios slice = self->table;
    const size_t first = self->next_row;
    slice.values = (const char *)slice.values + first * scenario_bytes(slice.type, slice.width);
    slice.count = MIN(count, slice.count - first);
    slice.first = slice.samples ? first : 0;
    self->next_row = (first + slice.count) % self->work->table.count;
    const double started = seconds_now();
    self->limits.deadline = started + LONGEST_CALL;
    self->kind->run(self, &slice);
    *seconds += seconds_now() - started;
    /* The workload's answers are for the samples as rounded to float32, not as drawn. */
    if (slice.samples || self->kind->role == COPIES)
        return slice.count;
    if (self->kind->role == BOUNDS)
        check_bounds(self, first, slice.count);
    else
        compare_answers(self, first, slice.count);
    return slice.count;
}

/* The scenarios of a call are a multiple of this, so that no lane or thread is idle. */
static size_t unit_of(const subject *self)
{
    const size_t threads = (size_t)options_threads(self->options);
    const bool slow = self->kind->role == PEER && (self->pace == 0 || self->pace > SLOW_PACE);
    return slow && threads == 1 ? GROUP : DIPOL_BLOCK * threads;
}

size_t subject_sample(subject *self, double seconds)
{
    double spent = 0;
    size_t count = 0;
    do {
        const size_t unit = unit_of(self);
        const size_t fitting = self->pace > 0 ? (size_t)((seconds - spent) / self->pace) : 0;
        if (self->work->table.count - self->next_row < unit)
            self->next_row = 0;
        count +=
            subject_advance(self, self->batch ? self->batch : round_up(fitting + 1, unit), &spent);
        self->pace = spent / (double)count;
    } while (spent < 0.7 * seconds);
    return count;
}
