#include "study/trials.h"

#include "feed/outage_rates.h"
#include "kinds/kinds.h"
#include "workspace/workspace.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

/* A batch has at least about so many steps. */
enum { BATCH_STEPS = 8192 };
/* A search takes about so many trials, which is all that progress knows. */
#define USUAL_TRIALS 12.0
/* A store that takes no part is refilled so many times an hour, to meet its least levels. */
#define REFILLS 60

/* ---- Opening ---- */

static dipol_status add_parameter(dipol_problem *problem, int32_t kind, element_match of,
                                  size_t *position, dipol_error *error)
{
    char name[32 + sizeof(element_words)];
    snprintf(name, sizeof name, "%s:%s", traits_of[kind].word,
             element_key(&problem->names, of.kind, (size_t)of.index).text);
    const char *const names[] = {name};
    TRY(problem_add_parameters(problem, names, 1, error));
    return problem_find_parameters(problem, names, 1, position, error);
}

static double given_value(const trials *self, size_t row, size_t position)
{
    const dipol_scenarios *pass = self->pass;
    return position < pass->width
               ? scenario_value(pass->values, pass->type, row * pass->width + position)
               : self->problem->nominal[position];
}

static double most_of(const trials *self, step_value of)
{
    double most = of.parameter < 0 ? of.value : NOT_GIVEN;
    for (size_t row = 0; of.parameter >= 0 && row < self->pass->count; row++)
        most = MAX(most, given_value(self, row, (size_t)of.parameter));
    return most == NOT_GIVEN ? of.value : most;
}

static dipol_status take_element(trials *self, const char *element, dipol_error *error)
{
    dipol_problem *problem = self->problem;
    const element_match match = element_find_output(&problem->names, element);
    if (match.index < 0 || match.kind == ELEMENT_DCLINE)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "a credit is that of a unit or of store:NAME, and \"%.200s\" %s", element,
                    match.index < 0 ? element_fault(&problem->names, match, element).text
                                    : "is a DC line");
    size_t entry = (size_t)match.index;
    self->inflow = SIZE_MAX;
    TRY(add_parameter(problem, status_kind_of(match.kind), match, &self->status, error));
    if (match.kind == ELEMENT_STORE) {
        const store_link *store = problem->links.stores + match.index;
        entry = (size_t)store->output.entry;
        self->ample_inflow = REFILLS * most_of(self, store->attribute[STORE_ENERGY]);
        TRY(add_parameter(problem, PARAMETER_INFLOW, match, &self->inflow, error));
    }
    const unit_facts unit = problem->kind->describe_unit(problem, entry);
    self->capacity = most_of(self, (step_value){unit.capacity, unit.limited_by});
    if (!(self->capacity > 0 && isfinite(self->capacity)))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s has a capacity of %g MW, and so no credit",
                    element_title(&problem->names, match.kind, (size_t)match.index).text,
                    self->capacity);
    return DIPOL_OK;
}

static dipol_status read_rates(trials *self, dipol_error *error)
{
    const dipol_options *options = self->options;
    TRY(outage_rates_read(options->outage_rates, self->problem, options, &self->rates, error));
    TRY(outage_rates_add(self->rates, self->problem, error));
    TRY(outage_rates_locate(self->rates, self->problem, error));
    return options->lasting_outages
               ? outage_rates_set_steps(self->rates, self->pass, NULL, options->step_hours, error)
               : DIPOL_OK;
}

/* Each item of `size` bytes, for every pass of a batch; or NULL for NULL. */
static void *repeated(trials *self, const void *items, size_t size)
{
    const size_t bytes = self->pass->count * size;
    char *all = items ? arena_alloc(&self->memory, self->passes_at_once, bytes) : NULL;
    for (size_t pass = 0; all && pass < self->passes_at_once; pass++)
        memcpy(all + pass * bytes, items, bytes);
    return all;
}

static dipol_status make_batch(trials *self, dipol_error *error)
{
    const dipol_scenarios *pass = self->pass;
    const size_t width = self->problem->parameter_count;
    const size_t threads = self->problem->links.horizon ? (size_t)self->workspace->threads : 1;
    self->passes = (uint64_t)MAX(self->options->repeat, 1);
    self->passes_at_once = MIN(self->passes, MAX(BATCH_STEPS / pass->count, threads));
    self->values = NEW(&self->memory, double, self->passes_at_once * pass->count * width);
    self->batch = (dipol_scenarios){.size = sizeof self->batch,
                                    .values = self->values,
                                    .width = width,
                                    .labels = repeated(self, pass->labels, sizeof *pass->labels),
                                    .source = pass->source,
                                    .period = pass->count,
                                    .hours = repeated(self, pass->hours, sizeof(double)),
                                    .weights = repeated(self, pass->weights, sizeof(double))};
    if (self->rates && self->options->lasting_outages)
        self->batch.drawn = DIPOL_DRAWN_LASTING;
    return self->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status trials_open(const dipol_problem *problem, const dipol_scenarios *pass,
                         const char *element, const dipol_options *options, trials *out,
                         dipol_error *error)
{
    *out = (trials){.options = options, .pass = pass};
    TRY(problem_copy(problem, &out->problem, error));
    TRY(take_element(out, element, error));
    if (*options->outage_rates)
        TRY(read_rates(out, error));
    TRY(workspace_create(out->problem, NULL, options, &out->workspace, error));
    return make_batch(out, error);
}

void trials_close(trials *self)
{
    workspace_free(self->workspace);
    outage_rates_free(self->rates);
    problem_free(self->problem);
    arena_free(&self->memory);
}

/* ---- A trial ---- */

/* The positive loads share the extra in proportion. Returns false if there are none. */
static bool add_load(const dipol_problem *problem, double extra, double *values)
{
    double total = 0;
    for (size_t p = 0; p < problem->parameter_count; p++)
        total += traits_of[problem->parameters[p].kind].is_load ? MAX(values[p], 0) : 0;
    for (size_t p = 0; p < problem->parameter_count; p++)
        if (traits_of[problem->parameters[p].kind].is_load && values[p] > 0)
            values[p] += extra * values[p] / total;
    return total > 0;
}

/* A unit that the case has out of service is put in, unless the table says otherwise. */
static dipol_status write_step(const trials *self, size_t row, bool with_element, double extra,
                               double *values, dipol_error *error)
{
    for (size_t p = 0; p < self->batch.width; p++)
        values[p] = given_value(self, row, p);
    if (!with_element || self->status >= self->pass->width)
        values[self->status] = with_element;
    if (!with_element && self->inflow != SIZE_MAX)
        values[self->inflow] = self->ample_inflow;
    if (extra > 0 && !add_load(self->problem, extra, values))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s, row %zu (from 0): there is no load that could be raised",
                    self->pass->source ? self->pass->source : "scenarios", row);
    return DIPOL_OK;
}

static dipol_status refuse_unsolved(const dipol_study *study, bool with_element, double extra,
                                    dipol_error *error)
{
    const uint64_t unsolved = study_scenarios(study) - study->outcomes[DIPOL_OPTIMAL].count;
    if (unsolved == 0)
        return DIPOL_OK;
    return FAIL(error,
                study->outcomes[DIPOL_FAILED].count ? DIPOL_ERROR_NUMERICAL : DIPOL_ERROR_INPUT,
                "%s the element and with %.6g MW more load, %" PRIu64 " of the first %" PRIu64
                " steps have no optimum, so risks cannot be compared; solve says why",
                with_element ? "with" : "without", extra, unsolved, study_scenarios(study));
}

dipol_status trials_run(trials *self, bool with_element, double extra, dipol_study *study,
                        dipol_error *error)
{
    dipol_scenarios *batch = &self->batch;
    dipol_options *options = &self->workspace->options;
    const size_t period = self->pass->count;
    const double before = -expm1(-2 * (double)self->count / USUAL_TRIALS);
    const progress_span own =
        span_within(self->options->span, before, -expm1(-2 * (double)++self->count / USUAL_TRIALS));
    for (uint64_t pass = 0; pass < self->passes; pass += self->passes_at_once) {
        batch->first = pass * period;
        batch->count = MIN(self->passes_at_once, self->passes - pass) * period;
        for (size_t row = 0; row < batch->count; row++)
            TRY(write_step(self, row % period, with_element, extra,
                           self->values + row * batch->width, error));
        if (self->rates)
            outage_rates_draw(self->rates, (uint64_t)options->seed, batch->first, batch->count,
                              self->values);
        options->span = span_within(own, (double)pass / (double)self->passes,
                                    (double)(pass + self->passes_at_once) / (double)self->passes);
        TRY(study_solve(study, self->workspace, batch,
                        &(dipol_results){.size = sizeof(dipol_results)}, error));
        TRY(refuse_unsolved(study, with_element, extra, error));
        TRY(progress(options, "solving", 1, NAN, error));
    }
    return DIPOL_OK;
}
