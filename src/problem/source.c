#include "problem/source.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

sampler sampler_of(const dipol_problem *problem, const dipol_options *options)
{
    const double *range = isnan(options->load_range[0]) ? problem->load_range : options->load_range;
    return (sampler){problem,
                     (uint64_t)options->seed,
                     RANDOM_SAMPLES,
                     {range[0], range[1]},
                     isnan(options->noise) ? problem->noise : options->noise};
}

dipol_status sampler_check(const sampler *from, dipol_error *error)
{
    const dipol_problem *problem = from->problem;
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const int32_t kind = problem->parameters[p].kind;
        if (kind == PARAMETER_LOAD || problem->vary[kind] > 0)
            return DIPOL_OK;
    }
    return FAIL(error, DIPOL_ERROR_INPUT,
                "%s: nothing varies, so there is nothing to sample; say what does with --vary, "
                "or give a table of scenarios",
                problem->name);
}

void sampler_draw(const sampler *from, uint64_t number, double *values)
{
    const dipol_problem *problem = from->problem;
    random_stream stream = random_start(from->seed, from->purpose, number);
    const double level = random_between(&stream, from->load_range[0], from->load_range[1]);
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const int32_t kind = problem->parameters[p].kind;
        const double share = kind == PARAMETER_LOAD ? from->noise : problem->vary[kind];
        const double factor = random_between(&stream, 1 - share, 1 + share);
        values[p] = problem->nominal[p] * (kind == PARAMETER_LOAD ? level * factor : factor);
    }
    for (size_t p = problem->raw_count ? 0 : problem->parameter_count; p < problem->parameter_count;
         p++) {
        const int32_t kind = problem->parameters[p].kind, other = problem->opposite[p];
        if (isnan(problem->opposite_value[p]) || problem->vary[kind] == 0)
            continue;
        const double limit = other < 0 ? problem->opposite_value[p] : values[other];
        const bool upper = kind == VARY_PMAX || kind == VARY_UPPER;
        values[p] = upper ? MAX(values[p], limit) : MIN(values[p], limit);
    }
}

scenario_rows source_tile(const scenario_source *source, size_t tile, double *buffer)
{
    const dipol_scenarios *table = source->table;
    const size_t first = tile * TILE;
    scenario_rows rows = {.count = MIN(TILE, source->count - first),
                          .type = table ? table->type : DIPOL_FLOAT64,
                          .table = table};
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
            sampler_draw(&source->sampling, number, buffer + lane * width);
            rows.rows[lane] = buffer + lane * width;
        }
    }
    if (table && !source->order)
        rows.following = (lookahead){rows.rows[0], (source->count - first) * bytes};
    return rows;
}

scenario_group rows_group(const dipol_problem *problem, const scenario_rows *rows, size_t first)
{
    scenario_group group = {.type = rows->type,
                            .width = problem->parameter_count,
                            .node = problem->node,
                            .summed = problem->summed};
    memcpy(group.rows, rows->rows + first, sizeof group.rows);
    return group;
}

dipol_status rows_check(const dipol_problem *problem, const scenario_rows *rows, size_t lane,
                        dipol_error *error)
{
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const double value = scenario_value(rows->rows[lane], rows->type, p);
        if (isfinite(value) || value == problem->nominal[p])
            continue;
        char name[256];
        problem_name(problem, DIPOL_PARAMETERS, p, name, sizeof name);
        error_set(error, "%s is not a finite number", isnan(value) ? "NaN" : "infinity");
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
