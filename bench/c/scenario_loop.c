#include "scenario_loop.h"

bool loop_create(subject *owner, const id_list *kept, bool loads_outages, scenario_loop *out)
{
    const dipol_problem *problem = owner->work->problem;
    if (problem->kind != &grid_kind || problem_is_quadratic(problem))
        return false;
    const grid *net = problem->detail;
    if (net->is_one_sided || problem->metadata.relief[RELIEF_SPILL] ||
        problem->metadata.contingencies || net->unit_count > net->generator_count ||
        options_threads(owner->options) > 1)
        return false;
    arena *memory = &owner->memory;
    *out = (scenario_loop){.problem = problem,
                           .net = net,
                           .loads_outages = loads_outages,
                           .cost = NEW(memory, double, problem->columns.count),
                           .lower = NEW(memory, double, problem->columns.count),
                           .upper = NEW(memory, double, problem->columns.count)};
    must(row_set_create(problem, kept->items, kept->count, false, &out->kept, &failure));
    tile_create(out->kept, memory, &out->scenarios);
    view_open(problem, NULL, &out->kept->store, memory, &out->view);
    must_fit(memory);
    return true;
}

static void turn_to(scenario_loop *loop, size_t place)
{
    const tile *scenarios = &loop->scenarios;
    const boxes64 columns = row_set_columns64(loop->kept, scenarios->record);
    loop->lane = place % GROUP;
    loop->values = scenarios->scenarios.rows[place];
    loop->type = scenarios->scenarios.type;
    lane_copy(columns.cost, columns.count, place, loop->cost);
    lane_copy(columns.lower, columns.count, place, loop->lower);
    lane_copy(columns.upper, columns.count, place, loop->upper);
    if (loop->lane > 0 || !loop->loads_outages)
        return;
    const scenario_group group = rows_group(&scenarios->scenarios, place);
    const unsigned lanes = scenarios->own_matrix >> place & ((1U << GROUP) - 1);
    view_trim(&loop->view);
    must(view_load(&loop->view, &group, lanes, &failure));
}

void loop_run(scenario_loop *loop, subject *owner, const dipol_scenarios *slice,
              scenario_solver *solve)
{
    const scenario_source source = {.table = slice, .count = slice->count};
    for (size_t s = 0; s < slice->count; s++) {
        if (s % TILE == 0) {
            const scenario_rows rows = source_tile(&source, s / TILE, NULL);
            must(tile_load(&loop->scenarios, &rows, &failure));
        }
        turn_to(loop, s % TILE);
        owner->results.outcome[s] = (int32_t)solve(owner, owner->results.objective + s);
        owner->results.objective[s] += loop->scenarios.offset[s % TILE];
    }
}
