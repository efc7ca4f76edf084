/* Judges models against HiGHS, a chunk of scenarios at a time. */
#include "eval/evaluation.h"

#include "base/threads.h"
#include "device/workspace.h"
#include "eval/paper_metrics.h"
#include "eval/peer_highs.h"
#include "solve/collect.h"

#include <math.h>
#include <stdlib.h>

enum { USUAL_COUNT = 8000, CHUNK = 1024, WARM_UP = 256, MOST_BINDING = 20, MOST_AT_FAULT = 3 };

/* Of the judge's time, what its warm-up may take; and what a run with quadratic costs may, since
 * HiGHS's method for those can stall on one scenario and solve the next. */
#define WARM_UP_SHARE 0.1
#define QUADRATIC_RUN_SHARE 0.1

/* HiGHS's optimum is good to about the first; `solve` promises the second. */
#define JUDGE_TOLERANCE 1e-7
#define SOLVE_TOLERANCE 1e-6

typedef struct judged_model {
    dipol_workspace *workspace;
    double *gaps;
    size_t optimal, infeasible; /* by its own solves */
} judged_model;

typedef struct session {
    arena scratch;
    dipol_evaluation *out;
    const dipol_problem *problem;
    const dipol_options *options;
    scenario_source source;
    judged_model *models;
    parallel_solver *judge;
    outside_method method;
    time_limits limits;
    double judging_left, timed; /* seconds; the second leaves out the warm-up */
    dipol_binding found;        /* in the first model's last solves */
    id_list binding;            /* a row for each time that it bound */
    id_list at_fault;           /* and for each time that it was in a proof of infeasibility */
    double *totals;

    /* One chunk. */
    double *samples;
    int32_t judged[CHUNK], solved[CHUNK];
    double optimum[CHUNK], objective[CHUNK], bound[CHUNK];
    double by_network[CHUNK], by_pool[CHUNK];
    paper_metrics metrics[CHUNK];
} session;

static dipol_scenarios load_chunk(session *self, size_t first)
{
    const dipol_scenarios *table = self->source.table;
    const size_t width = self->problem->parameter_count;
    dipol_scenarios chunk =
        table ? *table : (dipol_scenarios){.values = self->samples, .width = width};
    chunk.count = MIN(CHUNK, self->source.count - first);
    chunk.first += first;
    if (table)
        chunk.values = (const char *)table->values + first * scenario_bytes(table->type, width);
    for (size_t s = 0; s < chunk.count && !table; s++)
        sampler_draw(&self->source.sampling, first + s, self->samples + s * width);
    for (size_t s = 0; s < chunk.count; s++)
        for (size_t p = 0; p < width && self->problem->kind->total_label; p++)
            if (traits_of[self->problem->parameters[p].kind].is_load)
                self->totals[first + s] += scenario_value(chunk.values, chunk.type, s * width + p);
    return chunk;
}

static dipol_status run_judge(session *self, const scenario_source *chunk, double seconds,
                              const dipol_results *results, dipol_error *error)
{
    result_sink sink = {.results = results};
    const double started = seconds_now();
    self->limits.deadline = started + seconds;
    TRY(solve_in_parallel(self->judge, chunk, 0, chunk->count,
                          &(solver_hooks){.collect = collect_results, .collector = &sink}, error));
    self->judging_left -= seconds_now() - started;
    return DIPOL_OK;
}

static dipol_status note_binding(session *self, const int32_t *outcomes, dipol_error *error)
{
    for (const priced_row *row = self->found.rows; row < self->found.rows + self->found.row_count;
         row++)
        if (outcomes[row->scenario] == DIPOL_OPTIMAL && !LIST_APPEND(self->binding, row->row))
            return FAIL_MEMORY(error);
    return DIPOL_OK;
}

static dipol_status note_faults(session *self, dipol_error *error)
{
    for (const priced_row *row = self->found.rows; row < self->found.rows + self->found.row_count;
         row++)
        if (self->solved[row->scenario] == DIPOL_INFEASIBLE && row->row != NO_ID &&
            !LIST_APPEND(self->at_fault, row->row))
            return FAIL_MEMORY(error);
    return DIPOL_OK;
}

/* The judge starts with the rows that bind in the first scenarios, and from a basis. */
static dipol_status warm_up(session *self, scenario_source chunk, dipol_error *error)
{
    const dipol_problem *problem = self->problem;
    dipol_results none = {0}, first = {.outcome = self->solved, .binding = &self->found};
    chunk.count = MIN(chunk.count, WARM_UP);
    chunk.intact = true;
    for (size_t m = 0; m < self->out->model_count; m++) {
        TRY(device_bound(self->models[m].workspace, &chunk, &none, error));
        TRY(device_solve(self->models[m].workspace, &chunk, m ? &none : &first, error));
    }
    TRY(note_binding(self, self->solved, error));
    self->method = tuned_highs(&self->limits);
    self->judging_left = self->options->judge_seconds;
    self->limits.longest_run =
        problem_is_quadratic(problem) ? QUADRATIC_RUN_SHARE * self->judging_left : INFINITY;
    TRY(parallel_solver_create(problem, NULL, self->out->threads,
                               (solver_settings){.outside = &self->method}, &self->judge, error));
    if (!problem->rows.is_explicit)
        TRY(parallel_solver_keep_rows(self->judge, &self->binding, error));
    self->binding.count = 0;
    chunk.count = MIN(chunk.count, (size_t)self->out->threads * DIPOL_BLOCK);
    return run_judge(self, &chunk, WARM_UP_SHARE * self->judging_left, &none, error);
}

static dipol_status ask_judge(session *self, const scenario_source *chunk, size_t first,
                              dipol_error *error)
{
    const double left = self->judging_left;
    for (size_t s = 0; s < chunk->count; s++) {
        self->judged[s] = DIPOL_FAILED;
        self->optimum[s] = NAN;
    }
    if (left > 0)
        TRY(run_judge(self, chunk, left,
                      &(dipol_results){.outcome = self->judged, .objective = self->optimum},
                      error));
    self->timed += left - self->judging_left;
    for (size_t s = 0; s < chunk->count; s++) {
        self->out->feasible += self->judged[s] == DIPOL_OPTIMAL;
        self->out->infeasible += self->judged[s] == DIPOL_INFEASIBLE;
        self->out->unbounded += self->judged[s] == DIPOL_UNBOUNDED;
        self->out->out_of_time += self->judged[s] == DIPOL_FAILED && self->judging_left <= 0;
        if (!self->problem->kind->total_label)
            self->totals[first + s] = self->optimum[s];
    }
    return DIPOL_OK;
}

static void keep_parts(void *context, bounder *bounded, size_t first)
{
    session *self = context;
    const size_t count = bounded->scenarios.scenarios.count;
    for (size_t lane = 0; lane < count; lane++) {
        self->by_network[first + lane] = bounded->by_network[lane];
        self->by_pool[first + lane] = bounded->by_pool[lane];
    }
    measure_paper_metrics(bounded, count, self->metrics + first);
}

static void add_gap(gap_summary *summary, double gap)
{
    summary->mean += gap;
    summary->worst = MAX(summary->worst, gap);
}

static void tally_certified(session *self, size_t m, size_t count)
{
    judged_model *one = self->models + m;
    for (size_t s = 0; s < count; s++) {
        one->infeasible += self->solved[s] == DIPOL_INFEASIBLE;
        if (self->solved[s] != DIPOL_OPTIMAL)
            continue;
        const double missed = self->problem->sense * (self->objective[s] - self->bound[s]);
        one->optimal++;
        add_gap(&self->out->models[m].certified, missed / MAX(1, fabs(self->objective[s])));
    }
}

static void tally(session *self, size_t m, size_t first, size_t count)
{
    model_verdict *verdict = self->out->models + m;
    judged_model *one = self->models + m;
    const double sense = self->problem->sense;
    for (size_t s = 0; s < count; s++) {
        const double optimum = sense * self->optimum[s], size = MAX(1, fabs(optimum));
        const double gap = one->gaps[first + s] = (optimum - sense * self->bound[s]) / size;
        if (self->judged[s] != DIPOL_FAILED)
            verdict->solve_disagreements +=
                self->solved[s] != self->judged[s] ||
                fabs(self->objective[s] - self->optimum[s]) > SOLVE_TOLERANCE * size;
        if (self->judged[s] != DIPOL_OPTIMAL)
            continue;
        verdict->invalid_bounds += !(gap >= -JUDGE_TOLERANCE);
        add_gap(&verdict->served, gap);
        add_gap(&verdict->network, (optimum - self->by_network[s]) / size);
        add_gap(&verdict->pool, (optimum - self->by_pool[s]) / size);
        verdict->violation += self->metrics[s].violation;
        verdict->objective_difference += fabs(optimum - self->metrics[s].objective) / size;
    }
}

static dipol_status judge_model(session *self, size_t m, const scenario_source *chunk, size_t first,
                                dipol_error *error)
{
    model_verdict *verdict = self->out->models + m;
    dipol_workspace *workspace = self->models[m].workspace;
    dipol_results bounds = {.bound = self->bound};
    dipol_results solves = {
        .outcome = self->solved, .objective = self->objective, .binding = m ? NULL : &self->found};
    TRY(workspace_visit(workspace, chunk, keep_parts, self, error));
    const double started = seconds_now();
    TRY(device_bound(workspace, chunk, &bounds, error));
    const double bounded = seconds_now();
    TRY(device_solve(workspace, chunk, &solves, error));
    verdict->solve_seconds += (seconds_now() - bounded) / (double)self->source.count;
    verdict->bound_seconds += (bounded - started) / (double)self->source.count;
    verdict->far_scenarios += bounds.far_scenarios;
    verdict->solve_fallbacks += solves.highs_scenarios;
    tally(self, m, first, chunk->count);
    tally_certified(self, m, chunk->count);
    if (m > 0)
        return DIPOL_OK;
    TRY(note_faults(self, error));
    return note_binding(self, self->judged, error);
}

static void finish_summary(gap_summary *summary, size_t count)
{
    *summary = count ? (gap_summary){summary->mean / (double)count, summary->worst}
                     : (gap_summary){NAN, NAN};
}

static int most_often_first(const void *left, const void *right)
{
    const ranked_id *a = left, *b = right;
    if (a->by != b->by)
        return a->by < b->by ? 1 : -1;
    return (a->id > b->id) - (a->id < b->id);
}

/* The `most` commonest rows of the list, with their shares of so many scenarios. Failure shows in
 * the evaluation's memory. */
static const binding_row *rank_rows(session *self, const id_list *all, size_t most,
                                    size_t scenarios, size_t *count)
{
    dipol_evaluation *out = self->out;
    id_list distinct = {COPY(&self->scratch, row_id, all->items, all->count), all->count,
                        all->count};
    ranked_id *counted = NEW(&self->scratch, ranked_id, all->count);
    binding_row *rows = NEW(&out->memory, binding_row, most);
    out->memory.failed |= self->scratch.failed;
    if (out->memory.failed)
        return NULL;
    sort_ids(&distinct);
    for (size_t i = 0; i < all->count; i++) {
        ranked_id *row = counted + find_id(distinct.items, distinct.count, all->items[i]);
        *row = (ranked_id){row->by + 1, all->items[i]};
    }
    qsort(counted, distinct.count, sizeof *counted, most_often_first);
    *count = MIN(distinct.count, most);
    for (size_t i = 0; i < *count; i++) {
        row_description about;
        problem_describe_row(self->problem, counted[i].id, &about);
        rows[i] = (binding_row){arena_text(&out->memory, about.name),
                                arena_text(&out->memory, about.note),
                                MIN(1, counted[i].by / (double)scenarios)};
    }
    return rows;
}

static dipol_status judge_all(session *self, dipol_error *error)
{
    dipol_evaluation *out = self->out;
    for (size_t first = 0; first < out->scenarios; first += CHUNK) {
        TRY(progress(self->options, "evaluating", (double)first / (double)out->scenarios, NAN,
                     error));
        const dipol_scenarios table = load_chunk(self, first);
        const scenario_source chunk = {.table = &table, .count = table.count};
        if (first == 0)
            TRY(warm_up(self, chunk, error));
        TRY(ask_judge(self, &chunk, first, error));
        for (size_t m = 0; m < out->model_count; m++)
            TRY(judge_model(self, m, &chunk, first, error));
    }
    progress(self->options, "evaluating", 1, NAN, NULL);
    out->undecided = out->scenarios - out->feasible - out->infeasible - out->unbounded;
    const size_t reached = out->scenarios - out->out_of_time;
    out->highs_seconds = reached ? self->timed / (double)reached : NAN;
    for (size_t m = 0; m < out->model_count; m++) {
        model_verdict *verdict = out->models + m;
        finish_summary(&verdict->served, out->feasible);
        finish_summary(&verdict->certified, self->models[m].optimal);
        finish_summary(&verdict->network, out->feasible);
        finish_summary(&verdict->pool,
                       self->models[m].workspace->model->pool.count ? out->feasible : 0);
        verdict->violation /= (double)out->feasible;
        verdict->objective_difference /= (double)out->feasible;
    }
    out->binding =
        rank_rows(self, &self->binding, MOST_BINDING, out->feasible, &out->binding_count);
    out->at_fault = rank_rows(self, &self->at_fault, MOST_AT_FAULT, self->models->infeasible,
                              &out->at_fault_count);
    return out->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status choose_scenarios(session *self, const dipol_model *model,
                                     const dipol_scenarios *table, dipol_error *error)
{
    const dipol_options *options = self->options;
    const bool resampled = !isnan(options->load_range[0]) || !isnan(options->noise);
    const char *source = table && table->source ? table->source : "the given scenarios";
    if (!table && model->record.numbers.from_table != 0 && !resampled) {
        table = &model->held_out;
        source = "held-out rows";
    }
    const size_t most = options->count > 0 ? (size_t)options->count
                        : table            ? SIZE_MAX
                                           : USUAL_COUNT;
    self->source = (scenario_source){.table = table,
                                     .sampling = sampler_of(model->problem, options),
                                     .count = table ? MIN(table->count, most) : most};
    self->out->source = arena_text(&self->out->memory, table ? source : "fresh samples");
    self->out->is_sampled = !table;
    self->out->load_range[0] = self->source.sampling.load_range[0];
    self->out->load_range[1] = self->source.sampling.load_range[1];
    self->out->noise = self->source.sampling.noise;
    if (self->source.count == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: there are none to evaluate on; give scenarios",
                    source);
    return table ? DIPOL_OK : sampler_check(&self->source.sampling, error);
}

static dipol_status add_model(session *self, size_t m, const dipol_model *model, const char *name,
                              uint64_t *digest, dipol_error *error)
{
    arena *memory = &self->out->memory;
    const uint64_t first = *digest;
    TRY(problem_digest(model->problem, false, digest, error));
    if (m > 0 && *digest != first)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: its problem or its parameters are not those of the first model",
                    name ? name : "a compared model");
    dipol_options quiet = *options_or_default(NULL);
    quiet.threads = self->out->threads;
    quiet.finish = self->options->finish;
    quiet.device = self->options->device;
    self->models[m].gaps = NEW(memory, double, self->source.count);
    const gap_summary empty = {0, -INFINITY};
    self->out->models[m] = (model_verdict){
        .name = name ? arena_text(memory, name) : NULL,
        .method = arena_text(memory, model->record.method),
        .preset = arena_text(memory, model->record.preset),
        .served = empty,
        .network = empty,
        .pool = empty,
        .certified = empty,
        .gaps = self->models[m].gaps,
        .history = COPY(memory, history_point, model->history, model->history_count),
        .history_count = model->history_count};
    if (memory->failed)
        return FAIL_MEMORY(error);
    return device_workspace_create(model->problem, model, &quiet, &self->models[m].workspace,
                                   error);
}

static dipol_status begin(session *self, const dipol_model *const *models, const char *const *names,
                          size_t count, const dipol_scenarios *scenarios, dipol_error *error)
{
    dipol_evaluation *out = self->out;
    const dipol_problem *problem = self->problem;
    TRY(choose_scenarios(self, models[0], scenarios, error));
    out->problem_name = arena_text(&out->memory, problem->name);
    out->instruction_set = problem->kernels->name;
    out->threads = options_threads(self->options);
    out->box = problem_is_boxed(problem) ? problem->limits.box : NAN;
    out->judge_seconds = self->options->judge_seconds;
    out->is_quadratic = problem_is_quadratic(problem);
    out->scenarios = self->source.count;
    out->totals = self->totals = NEW(&out->memory, double, out->scenarios);
    out->total_label = problem->kind->total_label ? problem->kind->total_label : "Optimum";
    out->row_label = problem->kind->row_label;
    out->models = NEW(&out->memory, model_verdict, count);
    self->models = NEW(&self->scratch, judged_model, count);
    self->samples =
        NEW(&self->scratch, double, self->source.table ? 0 : CHUNK * problem->parameter_count);
    if (out->memory.failed || self->scratch.failed)
        return FAIL_MEMORY(error);
    out->model_count = count;
    uint64_t digest = 0;
    for (size_t m = 0; m < count; m++)
        TRY(add_model(self, m, models[m], names ? names[m] : NULL, &digest, error));
    return DIPOL_OK;
}

dipol_status evaluate(const dipol_model *const *models, const char *const *names, size_t count,
                      const dipol_scenarios *scenarios, const dipol_options *options,
                      dipol_evaluation *evaluation, dipol_error *error)
{
    session *self = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    self->out = evaluation;
    self->problem = models[0]->problem;
    self->options = options;
    dipol_status status = begin(self, models, names, count, scenarios, error);
    if (status == DIPOL_OK)
        status = judge_all(self, error);
    for (size_t m = 0; m < evaluation->model_count; m++)
        device_workspace_free(self->models[m].workspace);
    parallel_solver_free(self->judge);
    findings_clear(&self->found);
    free(self->binding.items);
    free(self->at_fault.items);
    arena_free(&self->scratch);
    free(self);
    return status;
}
