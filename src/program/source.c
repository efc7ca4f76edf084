#include "program/source.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

sampler sampler_of(const dipol_problem *problem, const dipol_options *options)
{
    const sampling_plan *plan = &problem->sampling;
    const double *range = isnan(options->load_range[0]) ? plan->load_range : options->load_range;
    return (sampler){problem,
                     (uint64_t)options->seed,
                     RANDOM_SAMPLES,
                     {range[0], range[1]},
                     isnan(options->noise) ? plan->noise : options->noise,
                     NULL,
                     0};
}

scenario_source source_of(const dipol_problem *problem, const dipol_scenarios *given)
{
    scenario_source source = {.table = given, .count = given->count, .stream = given->stream};
    if (given->samples) {
        source.table = NULL;
        source.sampling = sampler_of(problem, given->samples);
        source.sampling.first = given->first;
    }
    return source;
}

uint64_t source_number(const scenario_source *source, size_t scenario)
{
    const size_t *rows = source->origins ? source->origins : source->order;
    return (source->table ? source->table->first : source->sampling.first) +
           (rows ? rows[scenario] : scenario);
}

double varied_share(const dipol_problem *problem, int32_t kind)
{
    return kind < VARY_KINDS ? problem->sampling.vary[kind] : 0;
}

dipol_status sampler_check(const sampler *from, dipol_error *error)
{
    const dipol_problem *problem = from->problem;
    for (size_t p = 0; p < problem->parameter_count; p++)
        if (traits_of[problem->parameters[p].kind].domain == REQUIREMENT)
            return problem->kind->refuse_missing(problem, problem->parameters[p], error);
    if (from->outages)
        return DIPOL_OK;
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const int32_t kind = problem->parameters[p].kind;
        if (traits_of[kind].is_load || varied_share(problem, kind) > 0)
            return DIPOL_OK;
    }
    return FAIL(error, DIPOL_ERROR_INPUT,
                "%s: nothing varies, so there is nothing to sample; say what does with --vary, "
                "or give a table of scenarios",
                problem->name);
}

int uncrossing_sign(const dipol_problem *problem, size_t p)
{
    const int32_t kind = problem->parameters[p].kind;
    if (isnan(problem->sampling.opposite_value[p]) || varied_share(problem, kind) == 0)
        return 0;
    return kind == PARAMETER_PMAX || kind == PARAMETER_UPPER ? 1 : -1;
}

static void uncross_limits(const dipol_problem *problem, double *values)
{
    const sampling_plan *plan = &problem->sampling;
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const int32_t sign = uncrossing_sign(problem, p), other = plan->opposite[p];
        if (sign == 0)
            continue;
        const double limit = other < 0 ? plan->opposite_value[p] : values[other];
        values[p] = sign > 0 ? MAX(values[p], limit) : MIN(values[p], limit);
    }
}

/* A load is nominal * level * factor, with one level for the scenario. */
void sampler_draw(const sampler *from, uint64_t number, double *values)
{
    const dipol_problem *problem = from->problem;
    random_stream stream = random_start(from->seed, from->purpose, number);
    const double level = random_between(&stream, from->load_range[0], from->load_range[1]);
    const parameter_run *run = problem->map.runs;
    for (; run < problem->map.runs + problem->map.run_count; run++) {
        if (run->domain != ANY_NUMBER) {
            memcpy(values + run->first, problem->nominal + run->first, run->count * sizeof *values);
            continue;
        }
        for (size_t p = run->first; p < run->first + run->count; p++) {
            const int32_t kind = problem->parameters[p].kind;
            const bool load = traits_of[kind].is_load;
            const double share = load ? from->noise : varied_share(problem, kind);
            const double factor = random_between(&stream, 1 - share, 1 + share);
            values[p] = problem->nominal[p] * (load ? level * factor : factor);
        }
    }
    if (problem->map.direct_count > 0)
        uncross_limits(problem, values);
    if (from->outages)
        from->outages->draw(from->outages->rates, stream, values);
}

scenario_rows source_tile(const scenario_source *source, size_t tile, double *buffer)
{
    const dipol_scenarios *table = source->table;
    const size_t first = tile * TILE;
    scenario_rows rows = {.count = MIN(TILE, source->count - first),
                          .type = table ? table->type : DIPOL_FLOAT64,
                          .table = table,
                          .intact = source->intact};
    const size_t width = table ? table->width : source->sampling.problem->parameter_count;
    const size_t bytes = scenario_bytes(rows.type, width);
    for (size_t lane = 0; lane < TILE; lane++) {
        if (lane >= rows.count) {
            rows.rows[lane] = rows.rows[lane - 1];
            continue;
        }
        const size_t number = source->order ? source->order[first + lane] : first + lane;
        if (table) {
            rows.rows[lane] = (const char *)table->values + number * bytes;
        } else {
            sampler_draw(&source->sampling, source->sampling.first + number, buffer + lane * width);
            rows.rows[lane] = buffer + lane * width;
        }
    }
    if (table && !source->order)
        rows.following = (lookahead){rows.rows[0], (source->count - first) * bytes};
    return rows;
}

scenario_group rows_group(const scenario_rows *rows, size_t first)
{
    scenario_group group = {.type = rows->type};
    memcpy(group.rows, rows->rows + first, sizeof group.rows);
    return group;
}

dipol_status rows_check(const dipol_problem *problem, const scenario_rows *rows, size_t lane,
                        dipol_error *error)
{
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const double value = scenario_value(rows->rows[lane], rows->type, p);
        const parameter_domain domain = traits_of[problem->parameters[p].kind].domain;
        /* Without a table, a tile holds the problem as written: sampler_check refuses samples. */
        if (domain == REQUIREMENT && value == NOT_GIVEN && rows->table)
            return problem->kind->refuse_missing(problem, problem->parameters[p], error);
        if (value == problem->nominal[p] || check_domain(value, domain, error) == DIPOL_OK)
            continue;
        char name[256];
        problem_name(problem, DIPOL_PARAMETERS, p, name, sizeof name);
        const dipol_scenarios *table = rows->table;
        const size_t row =
            !table ? lane
                   : (size_t)((const char *)rows->rows[lane] - (const char *)table->values) /
                         scenario_bytes(table->type, table->width);
        error_locate(error, "%s, row %" PRIu64 " (from 0), column \"%s\"",
                     table && table->source ? table->source : "scenarios",
                     (table ? table->first : 0) + row, name);
        return DIPOL_ERROR_INPUT;
    }
    return DIPOL_OK;
}
