/* Solves a call's scenarios in pieces, so that the results that only the study needs stay small.
 * Horizons are one piece. */
#include "device/workspace.h"
#include "solve/collect.h"
#include "study/study.h"
#include "workspace/horizons.h"

#include <stdlib.h>

/* A piece's results take about PIECE_BYTES, unless that would leave threads or a device without
 * work. */
enum { PIECE_BYTES = 4 << 20, LONGEST_PIECE = 16384 };
enum { BLOCKS_PER_THREAD = 8, BLOCKS_FOR_A_DEVICE = 1024 };

typedef struct piecework {
    dipol_study *study;
    dipol_workspace *workspace;
    const dipol_scenarios *scenarios;
    dipol_results *callers;
    horizon_cut cut; /* all zeros where the steps are independent */
    size_t piece_length;
    arena memory;
    dipol_results own;      /* [piece_length] of what the study needs and the caller does not */
    double *worth;          /* [piece_length] likewise; see dipol_binding */
    dipol_binding found;    /* in the last piece */
    dipol_binding gathered; /* in all pieces, if the caller wants it */
} piecework;

static void prepare(piecework *work)
{
    const study_groups *groups = &work->study->groups;
    const dipol_results *callers = work->callers;
    const bool values = study_may_value(work->study, work->scenarios);
    const bool prices = (values || study_needs_prices(work->study)) && !callers->prices;
    const bool primal = (values || study_needs_primal(work->study)) && !callers->primal;
    const bool on_cpu = !work->workspace->device || work->cut.table;
    const dipol_problem *problem = work->study->problem;
    const bool has_worth = problem->capacities.count == 0 && !problem->metadata.minimises_shed;
    const size_t worth = values && on_cpu && has_worth ? problem_worth_count(problem) : 0;
    const bool flows = study_needs_flows(work->study) && !callers->flows;
    const size_t numbers = 1 + worth + prices * groups->price_count +
                           primal * groups->primal_count + flows * groups->flow_count;
    const size_t fitting = MIN(PIECE_BYTES / (numbers * sizeof(double)), (size_t)LONGEST_PIECE);
    const size_t blocks = work->workspace->device
                              ? BLOCKS_FOR_A_DEVICE
                              : (size_t)work->workspace->threads * BLOCKS_PER_THREAD;
    work->piece_length = MAX(fitting / DIPOL_BLOCK, blocks) * DIPOL_BLOCK;
    if (work->cut.table)
        work->piece_length = work->scenarios->count;

    const size_t length = MIN(work->piece_length, work->scenarios->count);
    work->own.outcome = NEW(&work->memory, int32_t, length);
    work->own.objective = NEW(&work->memory, double, length);
    if (groups->total_count > 0)
        work->own.totals = NEW(&work->memory, double, length * groups->total_count);
    if (worth > 0)
        work->worth = NEW(&work->memory, double, length *worth);
    if (prices)
        work->own.prices = NEW(&work->memory, double, length * groups->price_count);
    if (primal)
        work->own.primal = NEW(&work->memory, double, length * groups->primal_count);
    if (flows)
        work->own.flows = NEW(&work->memory, double, length * groups->flow_count);
    if (work->cut.table)
        work->own.horizon = NEW(&work->memory, int64_t, length);
    if (groups->store_count > 0) {
        work->own.levels = NEW(&work->memory, double, length * groups->store_count);
        work->own.water_values = NEW(&work->memory, double, length * groups->store_count);
        work->own.charging = NEW(&work->memory, double, length * groups->store_count);
        work->own.spilled = NEW(&work->memory, double, length * groups->store_count);
    }
}

static double *rows_from(double *callers, size_t first, size_t width, double *own)
{
    return callers ? callers + first * width : own;
}

static dipol_results results_of_piece(piecework *work, size_t first)
{
    const study_groups *groups = &work->study->groups;
    const dipol_results *all = work->callers, *own = &work->own;
    const size_t duals = problem_count(work->study->problem, DIPOL_DUALS);
    return (dipol_results){
        .size = sizeof(dipol_results),
        .bound = rows_from(all->bound, first, 1, NULL),
        .prices = rows_from(all->prices, first, groups->price_count, own->prices),
        .duals = rows_from(all->duals, first, duals, NULL),
        .reserve_prices =
            rows_from(all->reserve_prices, first, work->study->problem->reserves.count, NULL),
        .gradient =
            rows_from(all->gradient, first, gradient_width(work->study->problem, all), NULL),
        .gradient_of = all->gradient_of,
        .gradient_count = all->gradient_count,
        .outcome = all->outcome ? all->outcome + first : own->outcome,
        .objective = rows_from(all->objective, first, 1, own->objective),
        .gap = rows_from(all->gap, first, 1, NULL),
        .primal = rows_from(all->primal, first, groups->primal_count, own->primal),
        .flows = rows_from(all->flows, first, groups->flow_count, own->flows),
        .totals = rows_from(all->totals, first, groups->total_count, own->totals),
        .binding = &work->found,
        .levels = rows_from(all->levels, first, groups->store_count, own->levels),
        .water_values = rows_from(all->water_values, first, groups->store_count, own->water_values),
        .charging = rows_from(all->charging, first, groups->store_count, own->charging),
        .spilled = rows_from(all->spilled, first, groups->store_count, own->spilled),
        .horizon = work->cut.table && all->horizon ? all->horizon : own->horizon,
    };
}

/* Appends the findings of the piece that starts at scenario `first`. */
static bool gather(dipol_binding *all, const dipol_binding *piece, size_t first)
{
    priced_row *rows = realloc(all->rows, (all->row_count + piece->row_count + 1) * sizeof *rows);
    if (!rows)
        return false;
    all->rows = rows;
    for (size_t k = 0; k < piece->row_count; k++) {
        rows[all->row_count] = piece->rows[k];
        rows[all->row_count++].scenario += first;
    }
    used_relief *reliefs =
        realloc(all->reliefs, (all->relief_count + piece->relief_count + 1) * sizeof *reliefs);
    if (!reliefs)
        return false;
    all->reliefs = reliefs;
    for (size_t k = 0; k < piece->relief_count; k++) {
        reliefs[all->relief_count] = piece->reliefs[k];
        reliefs[all->relief_count++].scenario += first;
    }
    scenario_findings *scenarios = realloc(
        all->scenarios, (all->scenario_count + piece->scenario_count + 1) * sizeof *scenarios);
    if (!scenarios)
        return false;
    all->scenarios = scenarios;
    for (size_t k = 0; k < piece->scenario_count; k++)
        scenarios[all->scenario_count++] = piece->scenarios[k];
    return true;
}

static dipol_status solve_piece(piecework *work, size_t first, dipol_error *error)
{
    const dipol_scenarios *all = work->scenarios;
    dipol_scenarios piece = *all;
    if (!all->samples)
        piece.values = (const char *)all->values + first * scenario_bytes(all->type, all->width);
    piece.count = MIN(work->piece_length, all->count - first);
    piece.labels = all->labels ? all->labels + first : NULL;
    piece.hours = all->hours ? all->hours + first : NULL;
    piece.weights = all->weights ? all->weights + first : NULL;
    piece.first += first;

    dipol_results results = results_of_piece(work, first);
    const bool values = study_may_value(work->study, &piece);
    work->found.worth = values ? work->worth : NULL;
    if (!values && !study_needs_prices(work->study) && !work->callers->prices)
        results.prices = NULL;
    if (!values && !study_needs_primal(work->study) && !work->callers->primal)
        results.primal = NULL;
    const scenario_source source = source_of(work->study->problem, &piece);
    TRY(work->cut.table ? workspace_solve_horizons(work->workspace, &work->cut, &results, error)
                        : device_solve(work->workspace, &source, &results, error));
    work->callers->far_scenarios += results.far_scenarios;
    work->callers->highs_scenarios += results.highs_scenarios;
    work->callers->pivots += results.pivots;
    work->callers->cpu_scenarios += results.cpu_scenarios;
    if (work->callers->binding && !gather(&work->gathered, &work->found, first))
        return FAIL_MEMORY(error);
    return study_add(work->study, &piece, &results, error);
}

static dipol_status solve_pieces(piecework *work, dipol_error *error)
{
    dipol_options *options = &work->workspace->options;
    const progress_span whole = options->span;
    const size_t count = work->scenarios->count, length = work->piece_length;
    dipol_status status = DIPOL_OK;
    for (size_t first = 0; status == DIPOL_OK && first < count; first += length) {
        options->span = span_within(whole, (double)first / (double)count,
                                    (double)(first + length) / (double)count);
        status = solve_piece(work, first, error);
    }
    options->span = whole;
    return status;
}

static dipol_status carry_out(piecework *work, dipol_error *error)
{
    const dipol_problem *problem = work->study->problem;
    const double step_hours = work->workspace->options.step_hours;
    if (problem_ties_steps(problem) && step_hours != work->study->step_hours)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "for horizons, give the study and the workspace the same \"step-hours\"");
    if (problem_ties_steps(problem))
        TRY(cut_into_horizons(problem, work->scenarios, step_hours, &work->memory, &work->cut,
                              error));
    prepare(work);
    return work->memory.failed ? FAIL_MEMORY(error) : solve_pieces(work, error);
}

dipol_status study_solve(dipol_study *self, dipol_workspace *workspace,
                         const dipol_scenarios *scenarios, dipol_results *results,
                         dipol_error *error)
{
    TRY(study_check_places(self, scenarios, error));
    TRY(steps_check(scenarios, error));
    piecework work = {.study = self,
                      .workspace = workspace,
                      .scenarios = scenarios,
                      .callers = results,
                      .gathered.problem = self->problem};
    const dipol_status status = carry_out(&work, error);
    if (results->binding) {
        findings_clear(results->binding);
        *results->binding = work.gathered;
    }
    findings_clear(&work.found);
    arena_free(&work.memory);
    return status;
}
