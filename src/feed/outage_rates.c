#include "feed/outage_rates.h"

#include "kinds/kinds.h"

#include "base/random.h"
#include "feed/outage_chain.h"
#include "formats/tables/outage_file.h"
#include "formats/time/tied_steps.h"
#include "proxy/model.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* How many warnings of an element with two readings a file gets. */
enum { MOST_REMARKS = 5 };

typedef struct element {
    double probability, duration;
    size_t position; /* of its status in a scenario, or SIZE_MAX if it needs none */
    parameter status;
    const char *name; /* "gen_status:3", however the file and the options spell it */
} element;

struct dipol_outage_rates {
    arena memory;
    outage_file file;
    const char **statuses; /* [file.count]: the parameter that each line stands for */
    parameter *keys;       /* [file.count]: the same */
    size_t live_count;     /* so many lines come first and need it; see set_aside_idle */

    const dipol_problem *problem;
    size_t width;
    element *elements; /* [file.count], by rising probability */
    size_t uncertain;  /* how many of them have a probability below 1 */
    double *hazard;    /* [uncertain]: H_i, see draw_scenario */

    bool lasting;
    size_t period;
    double *times;        /* [period]: the hours from the start of a pass to that of each step */
    outage_chain *chains; /* [uncertain] */
};

/* ---- From elements to parameters ---- */

static const char *status_name(const element_names *names, parameter key, arena *memory)
{
    const element_kind kind = traits_of[key.kind].element;
    char name[sizeof "branch_status:" + sizeof(element_words)];
    snprintf(name, sizeof name, "%s:%s", traits_of[key.kind].word,
             (kind == ELEMENT_STORE ? element_key : element_number)(names, kind, (size_t)key.index)
                 .text);
    return arena_text(memory, name);
}

static dipol_status refuse_element(const outage_file *file, const outage_line *line,
                                   const element_names *names, element_match match,
                                   dipol_error *error)
{
    const char *text = line->element;
    if (!match.namesakes && !text[strspn(text, "0123456789")])
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s, line %" PRIu64 ": the element \"%s\" is no unit's name; write gen%s or "
                    "branch%s for a row of the case",
                    file->name, line->line, text, text, text);
    return FAIL(error, DIPOL_ERROR_INPUT, "%s, line %" PRIu64 ", element \"%s\": it %s%s",
                file->name, line->line, text, element_fault(names, match, text).text,
                match.kind == ELEMENT_UNIT && !match.namesakes && names->by_name ? ", nor a branch"
                                                                                 : "");
}

/* A store needs its word. */
static element_match find_element(const element_names *names, const char *text)
{
    const element_match output = element_find_output(names, text);
    return output.kind == ELEMENT_STORE ? output : element_find_unit_or_branch(names, text);
}

static dipol_status read_statuses(dipol_outage_rates *rates, const char *path,
                                  const element_names *names, const dipol_options *options,
                                  dipol_error *error)
{
    outage_file *file = &rates->file;
    TRY(outage_file_read(path, options, &rates->memory, file, error));
    rates->lasting = options_or_default(options)->lasting_outages;
    rates->keys = NEW(&rates->memory, parameter, file->count);
    for (size_t i = 0, remarks = 0; i < file->count && !rates->memory.failed; i++) {
        const outage_line *line = file->lines + i;
        const element_match match = find_element(names, line->element);
        if (match.index < 0)
            return refuse_element(file, line, names, match, error);
        if (match.rival >= 0 && !(names->by_name && match.namesakes) && remarks++ < MOST_REMARKS)
            warn(options, "%s, line %" PRIu64 ": \"%s\" %s%s", file->name, line->line,
                 line->element, element_ambiguity(names, match).text,
                 remarks == MOST_REMARKS ? "; later lines may be alike" : "");
        rates->keys[i] = (parameter){status_kind_of(match.kind), match.index, 0};
    }
    return rates->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

/* A branch that is never in service gets no status. With one it would be part of the factor, and
 * each scenario would pay for taking it out again. Its line goes to the end, and still takes part
 * in the draws, so that those of the other elements do not depend on it being out. */
static dipol_status set_aside_idle(dipol_outage_rates *rates, const dipol_problem *problem,
                                   const dipol_problem *resumed, dipol_error *error)
{
    const size_t count = rates->file.count;
    outage_line *lines = NEW(&rates->memory, outage_line, count);
    parameter *keys = NEW(&rates->memory, parameter, count);
    rates->statuses = NEW(&rates->memory, const char *, count);
    bool *seen = NEW(&rates->memory, bool, problem_count(problem, DIPOL_FLOWS));
    for (size_t i = 0, end = count; i < count && !rates->memory.failed; i++) {
        const outage_line *line = rates->file.lines + i;
        const parameter key = rates->keys[i];
        const bool idle = problem_never_has(resumed, key) && problem_never_has(problem, key);
        if (idle && seen[key.index])
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "%s, line %" PRIu64 ", element \"%s\": the branch is given twice",
                        rates->file.name, line->line, line->element);
        const size_t place = idle ? --end : rates->live_count++;
        lines[place] = *line;
        keys[place] = key;
        rates->statuses[place] = status_name(&problem->names, key, &rates->memory);
        if (idle)
            seen[key.index] = true;
    }
    rates->file.lines = lines;
    rates->keys = keys;
    return rates->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status outage_rates_read(const char *path, const dipol_problem *problem,
                               const dipol_options *options, dipol_outage_rates **rates,
                               dipol_error *error)
{
    *rates = calloc(1, sizeof **rates);
    if (!*rates)
        return FAIL_MEMORY(error);
    dipol_status status = read_statuses(*rates, path, &problem->names, options, error);
    /* A resumed run keeps the statuses that it began with, and older checkpoints have one for
     * every line. Training says what is wrong with a checkpoint that does not open. */
    dipol_model *resumed = NULL;
    if (status == DIPOL_OK && options && options->resume[0])
        (void)model_read(options->resume, &resumed, NULL);
    if (status == DIPOL_OK)
        status = set_aside_idle(*rates, problem, resumed ? resumed->problem : problem, error);
    model_free(resumed);
    if (status != DIPOL_OK) {
        outage_rates_free(*rates);
        *rates = NULL;
    }
    return status;
}

void outage_rates_free(dipol_outage_rates *rates)
{
    if (rates)
        arena_free(&rates->memory);
    free(rates);
}

/* Whether the first `count` lines name parameters, each another.
 *   growing    the problem, if it may take new ones; or NULL
 *   positions  [count], written */
static dipol_status try_lines(const dipol_outage_rates *rates, size_t count,
                              const dipol_problem *problem, dipol_problem *growing,
                              size_t *positions, dipol_error *error)
{
    if (growing)
        TRY(problem_add_parameters(growing, rates->statuses, count, error));
    return problem_find_parameters(problem, rates->statuses, count, positions, error);
}

/* The lines failed as a whole, which `error` tells. Finds the first at fault by bisection. */
static dipol_status refuse_first_fault(const dipol_outage_rates *rates,
                                       const dipol_problem *problem, dipol_problem *growing,
                                       dipol_error *error)
{
    size_t *positions = calloc(rates->file.count, sizeof *positions);
    if (!positions)
        return FAIL_MEMORY(error);
    size_t sound = 0, faulty = rates->live_count;
    dipol_status status = DIPOL_OK;
    while (sound + 1 < faulty && status != DIPOL_ERROR_MEMORY) {
        const size_t middle = sound + (faulty - sound) / 2;
        status = try_lines(rates, middle, problem, growing, positions, error);
        *(status == DIPOL_OK ? &sound : &faulty) = middle;
    }
    free(positions);
    if (status == DIPOL_ERROR_MEMORY)
        return status;
    const outage_line *line = rates->file.lines + faulty - 1;
    error_locate(error, "%s, line %" PRIu64 ", element \"%s\"", rates->file.name, line->line,
                 line->element);
    return DIPOL_ERROR_INPUT;
}

dipol_status outage_rates_add(const dipol_outage_rates *rates, dipol_problem *problem,
                              dipol_error *error)
{
    dipol_status status =
        problem_add_parameters(problem, rates->statuses, rates->live_count, error);
    if (status != DIPOL_ERROR_INPUT)
        return status;
    dipol_problem *scratch;
    TRY(problem_copy(problem, &scratch, error));
    status = refuse_first_fault(rates, scratch, scratch, error);
    problem_free(scratch);
    return status;
}

/* Small hazards are summed first, so that none is lost beside a large sum. The names settle ties,
 * so that the draws depend on neither the order of the lines nor that of the parameters. */
static int compare_elements(const void *left, const void *right)
{
    const element *a = left, *b = right;
    if (a->probability != b->probability)
        return a->probability < b->probability ? -1 : 1;
    return strcmp(a->name, b->name);
}

static void sum_hazards(dipol_outage_rates *rates)
{
    double sum = 0;
    size_t i = 0;
    for (; i < rates->file.count && rates->elements[i].probability < 1; i++) {
        sum -= log1p(-rates->elements[i].probability);
        rates->hazard[i] = sum;
    }
    rates->uncertain = i;
}

dipol_status outage_rates_locate(dipol_outage_rates *rates, const dipol_problem *problem,
                                 dipol_error *error)
{
    arena *memory = &rates->memory;
    const size_t count = rates->file.count;
    size_t *positions = NEW(memory, size_t, count);
    rates->elements = NEW(memory, element, count);
    rates->hazard = NEW(memory, double, count);
    if (memory->failed)
        return FAIL_MEMORY(error);
    const dipol_status status =
        try_lines(rates, rates->live_count, problem, NULL, positions, error);
    if (status != DIPOL_OK)
        return status == DIPOL_ERROR_INPUT ? refuse_first_fault(rates, problem, NULL, error)
                                           : status;
    for (size_t i = 0; i < count; i++)
        rates->elements[i] =
            (element){rates->file.lines[i].probability, rates->file.lines[i].duration,
                      i < rates->live_count ? positions[i] : SIZE_MAX, rates->keys[i],
                      status_name(&problem->names, rates->keys[i], memory)};
    if (memory->failed)
        return FAIL_MEMORY(error);
    qsort(rates->elements, count, sizeof *rates->elements, compare_elements);
    sum_hazards(rates);
    rates->problem = problem;
    rates->width = problem_count(problem, DIPOL_PARAMETERS);
    return DIPOL_OK;
}

dipol_status outage_rates_set_steps(dipol_outage_rates *rates, const dipol_scenarios *pass,
                                    const uint64_t *lines, double step_hours, dipol_error *error)
{
    if (!rates->lasting || pass->count == 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "outages last only with the option \"lasting-outages\" and a table of steps");
    double length = NAN;
    TRY(pass->hours ? steps_check(pass, error)
                    : tied_step_length(pass, lines, step_hours, &length, error));
    double *times = NEW(&rates->memory, double, pass->count);
    rates->chains = NEW(&rates->memory, outage_chain, rates->uncertain);
    if (rates->memory.failed)
        return FAIL_MEMORY(error);
    for (size_t t = 1; t < pass->count; t++)
        times[t] = times[t - 1] + (pass->hours ? pass->hours[t - 1] : length);
    for (size_t i = 0; i < rates->uncertain; i++) {
        const element *one = rates->elements + i;
        if (one->probability > 0)
            rates->chains[i] = outage_chain_of(one->probability, one->duration, one->name);
    }
    rates->period = pass->count;
    rates->times = times;
    return DIPOL_OK;
}

bool outage_rates_lack_steps(const dipol_outage_rates *rates)
{
    return rates->lasting && rates->period == 0;
}

void outage_rates_mark(const dipol_outage_rates *rates, bool *flags)
{
    for (size_t i = 0; i < rates->file.count; i++)
        if (rates->elements[i].position != SIZE_MAX)
            flags[rates->elements[i].position] = true;
}

/* Parameters keep their order, so if the last status is in its place, all are. */
bool outage_rates_are_of(const dipol_outage_rates *rates, const dipol_problem *problem)
{
    return rates->problem == problem && outage_rates_are_current(rates);
}

bool outage_rates_are_current(const dipol_outage_rates *rates)
{
    if (rates->width != problem_count(rates->problem, DIPOL_PARAMETERS))
        return false;
    const element *last = NULL;
    for (const element *one = rates->elements; one < rates->elements + rates->file.count; one++)
        if (one->position != SIZE_MAX && (!last || one->position > last->position))
            last = one;
    return !last || memcmp(rates->problem->parameters + last->position, &last->status,
                           sizeof last->status) == 0;
}

/* ---- Draws ---- */

/* A status that is neither 0 nor 1 stays, for the solver to refuse. */
static void take_out(const element *one, double *values)
{
    if (one->position != SIZE_MAX && values[one->position] == 1)
        values[one->position] = 0;
}

/* A status that no table gave follows its unit's pmax column. */
static void fill_in_statuses(const parameter_map *map, double *values)
{
    for (const standby_rule *rule = map->standby; rule < map->standby + map->standby_count; rule++)
        if (rule->status >= 0 && values[rule->status] == NOT_GIVEN)
            values[rule->status] = values[rule->limit] != NOT_GIVEN;
}

/* The first i from `low` on with hazard[i] > level. The last one has it. */
static size_t first_above(const double *hazard, size_t low, size_t end, double level)
{
    for (size_t count = end - low; count > 1;) {
        const size_t half = count / 2;
        low += hazard[low + half - 1] > level ? 0 : half;
        count -= half;
    }
    return low;
}

/* With H_i = -sum_{j <= i} ln(1 - p_j), the elements k+1, ..., i all stay in with the probability
 * exp(-(H_i - H_k)). So after k, the next one out is the first i with H_i > H_k + E, for an
 * exponential E. The work follows the number of outages, not of elements. */
static void draw_scenario(const dipol_outage_rates *rates, random_stream stream, double *values)
{
    const size_t end = rates->uncertain;
    double level = 0;
    fill_in_statuses(&rates->problem->map, values);
    for (size_t next = 0; next < end; next++) {
        level -= log(1 - random_between(&stream, 0, 1));
        if (level >= rates->hazard[end - 1])
            break;
        next = first_above(rates->hazard, next, end, level);
        take_out(rates->elements + next, values);
        level = rates->hazard[next];
    }
    for (size_t certain = end; certain < rates->file.count; certain++)
        take_out(rates->elements + certain, values);
}

/* Steps row, ..., row + count - 1 of one pass. */
static void draw_steps(const dipol_outage_rates *rates, uint64_t seed, uint64_t pass, size_t row,
                       size_t count, double *values)
{
    for (size_t s = 0; s < count; s++)
        fill_in_statuses(&rates->problem->map, values + s * rates->width);
    for (size_t i = 0; i < rates->file.count; i++) {
        const element *one = rates->elements + i;
        for (outage_span out = {0}; out.end < count && one->probability > 0;) {
            out = i >= rates->uncertain ? (outage_span){0, count}
                                        : outage_chain_next(rates->chains + i, seed, pass,
                                                            rates->times + row, out.end, count);
            for (size_t s = out.first; s < out.end; s++)
                take_out(one, values + s * rates->width);
        }
    }
}

void outage_rates_draw(const dipol_outage_rates *rates, uint64_t seed, uint64_t first, size_t count,
                       double *values)
{
    for (size_t s = 0, steps; s < count && rates->period > 0; s += steps) {
        const size_t row = (first + s) % rates->period;
        steps = MIN(count - s, rates->period - row);
        draw_steps(rates, seed, (first + s) / rates->period, row, steps, values + s * rates->width);
    }
    for (size_t s = 0; s < count && rates->period == 0; s++)
        draw_scenario(rates, random_start(seed, RANDOM_OUTAGES, first + s),
                      values + s * rates->width);
}

outage_draws outage_rates_for_samples(const dipol_outage_rates *rates)
{
    uint64_t digest = 0;
    for (const element *one = rates->elements; one < rates->elements + rates->file.count; one++) {
        digest = random_digest(digest, &one->probability, sizeof one->probability);
        digest = random_digest(digest, one->name, strlen(one->name));
    }
    return (outage_draws){draw_scenario, rates, digest};
}
