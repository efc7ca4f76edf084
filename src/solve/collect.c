#include "solve/collect.h"

#include <math.h>
#include <string.h>

/* A column is on the box if it is within this share of it. */
#define ON_THE_BOX 1e-9

struct thread_findings {
    LIST_OF(priced_row) rows;
    LIST_OF(used_relief) reliefs;
};

void findings_clear(dipol_binding *lists)
{
    free(lists->rows);
    free(lists->reliefs);
    free(lists->scenarios);
    *lists = (dipol_binding){0};
}

row_description describe_limit(const dipol_problem *problem, const priced_row *limit)
{
    row_description about = {0};
    if (limit->row != NO_ID) {
        problem_describe_row(problem, limit->row, &about);
        return about;
    }
    problem_name(problem, DIPOL_PRIMAL, limit->crossed, about.name, sizeof about.name);
    problem->kind->describe_crossing(problem, limit->crossed, about.note, sizeof about.note);
    return about;
}

dipol_status sink_open(const dipol_problem *problem, const dipol_results *results, size_t scenarios,
                       int threads, result_sink *out, dipol_error *error)
{
    *out = (result_sink){.results = results, .thread_count = threads};
    TRY(problem_check_duals(problem, results, error));
    dipol_binding *lists = results->binding;
    if (!lists)
        return DIPOL_OK;
    out->worth = lists->worth;
    findings_clear(lists);
    lists->worth = out->worth;
    lists->problem = problem;
    lists->scenarios = calloc(scenarios + 1, sizeof *lists->scenarios);
    out->threads = lists->scenarios ? calloc((size_t)threads, sizeof *out->threads) : NULL;
    lists->scenario_count = out->threads ? scenarios : 0;
    return out->threads ? DIPOL_OK : FAIL_MEMORY(error);
}

/* Turns the counts [scenarios] into where each scenario's part of a list starts. */
static size_t add_up(size_t *counts, size_t scenarios)
{
    size_t total = 0;
    for (size_t s = 0; s < scenarios; s++) {
        const size_t count = counts[s];
        counts[s] = total;
        total += count;
    }
    return total;
}

/* Joins the threads' lists by a stable counting sort on the scenario. */
static bool merge_findings(result_sink *self, dipol_binding *lists)
{
    const struct thread_findings *end = self->threads + self->thread_count;
    size_t *next_row = calloc(2 * lists->scenario_count + 1, sizeof *next_row);
    if (!next_row)
        return false;
    size_t *next_relief = next_row + lists->scenario_count;
    for (const struct thread_findings *own = self->threads; own < end; own++) {
        for (size_t k = 0; k < own->rows.count; k++)
            next_row[own->rows.items[k].scenario]++;
        for (size_t k = 0; k < own->reliefs.count; k++)
            next_relief[own->reliefs.items[k].scenario]++;
    }
    lists->row_count = add_up(next_row, lists->scenario_count);
    lists->relief_count = add_up(next_relief, lists->scenario_count);
    lists->rows = malloc((lists->row_count + 1) * sizeof *lists->rows);
    lists->reliefs = malloc((lists->relief_count + 1) * sizeof *lists->reliefs);
    const bool made = lists->rows && lists->reliefs;
    for (const struct thread_findings *own = self->threads; made && own < end; own++) {
        for (size_t k = 0; k < own->rows.count; k++)
            lists->rows[next_row[own->rows.items[k].scenario]++] = own->rows.items[k];
        for (size_t k = 0; k < own->reliefs.count; k++)
            lists->reliefs[next_relief[own->reliefs.items[k].scenario]++] = own->reliefs.items[k];
    }
    free(next_row);
    return made;
}

dipol_status sink_close(result_sink *self, dipol_status status, dipol_error *error)
{
    if (!self->threads)
        return status;
    if (status == DIPOL_OK && !merge_findings(self, self->results->binding))
        status = FAIL_MEMORY(error);
    if (status != DIPOL_OK)
        findings_clear(self->results->binding);
    for (int t = 0; t < self->thread_count; t++) {
        free(self->threads[t].rows.items);
        free(self->threads[t].reliefs.items);
    }
    free(self->threads);
    return status;
}

/* Whether an extra column is relief in use. */
static bool find_relief(const working_set *set, size_t e, relief_site *site)
{
    const column_family *family = column_family_of(set->problem, set->extra[e]);
    if (set->x[set->first_extra + e] == 0 || !family->site)
        return false;
    *site = family->site(index_of(set->extra[e]));
    return true;
}

static bool note_rows(const solver *solved, size_t lane, size_t index, struct thread_findings *into)
{
    const working_set *set = &solved->answers[lane].set;
    const scenario_group *group = &solved->view.group;
    const bool optimal = set->claim == DIPOL_OPTIMAL;
    const size_t first = into->rows.count;
    double largest = solved->answers[lane].ray_size;
    for (size_t slot = 0; slot < set->count; slot++)
        largest = MAX(largest, fabs(set->y[slot]));
    for (size_t slot = 0; slot < set->count; slot++) {
        const double y = set->y[slot];
        if (fabs(y) <= NOISE_IN_PRICES * largest ||
            (optimal && set->row_lower[slot] == set->row_upper[slot]))
            continue;
        const written_row *row = set->rows[slot];
        const double offset =
            working_set_is_dense(set)
                ? sides_of(set->problem, row, group->rows[lane], group->type).offset
                : set->shift[slot];
        const priced_row priced = {index, row->id, optimal ? set->problem->sense * y : y / largest,
                                   fabs((y > 0 ? set->row_lower : set->row_upper)[slot] + offset),
                                   0};
        if (!LIST_APPEND(into->rows, priced))
            return false;
        size_t at = into->rows.count - 1; /* by id, whatever order the solve met them in */
        for (; at > first && into->rows.items[at - 1].row > row->id; at--)
            into->rows.items[at] = into->rows.items[at - 1];
        into->rows.items[at] = priced;
    }
    return true;
}

static bool note_crossed_column(const solver *solved, size_t lane, size_t index,
                                struct thread_findings *into)
{
    const size_t column = tile_crossed_column(&solved->scenarios, solved->first + lane);
    if (column == SIZE_MAX)
        return true;
    const size_t entry = (size_t)solved->view.problem->columns.owner[column];
    return LIST_APPEND(into->rows, ((priced_row){index, NO_ID, .price = 1, .crossed = entry}));
}

static bool note_limits(const solver *solved, size_t lane, size_t index,
                        struct thread_findings *into)
{
    const answer *a = solved->answers + lane;
    if (solved->scenarios.crossed[solved->first + lane])
        return note_crossed_column(solved, lane, index, into);
    const bool has_prices = a->outcome == DIPOL_OPTIMAL || a->outcome == DIPOL_INFEASIBLE;
    return !a->begun || !has_prices || note_rows(solved, lane, index, into);
}

bool sink_note_proof(result_sink *self, int thread, const solver *solved, size_t lane,
                     size_t scenario)
{
    return !self->threads || self->without_rows ||
           note_limits(solved, lane, scenario, self->threads + thread);
}

bool sink_note_row(result_sink *self, int thread, priced_row row)
{
    return !self->threads || self->without_rows || LIST_APPEND(self->threads[thread].rows, row);
}

void sink_forget(result_sink *self, int thread, size_t first, size_t end, bool rows, bool reliefs)
{
    if (!self->threads)
        return;
    struct thread_findings *own = self->threads + thread;
    size_t row_count = 0, relief_count = 0;
    for (size_t k = 0; k < own->rows.count; k++)
        if (!rows || own->rows.items[k].scenario < first || own->rows.items[k].scenario >= end)
            own->rows.items[row_count++] = own->rows.items[k];
    for (size_t k = 0; k < own->reliefs.count; k++)
        if (!reliefs || own->reliefs.items[k].scenario < first ||
            own->reliefs.items[k].scenario >= end)
            own->reliefs.items[relief_count++] = own->reliefs.items[k];
    own->rows.count = row_count;
    own->reliefs.count = relief_count;
}

static bool note_findings(result_sink *self, int thread, const solver *solved, size_t lane,
                          size_t index)
{
    dipol_binding *lists = self->results->binding;
    struct thread_findings *into = self->threads + thread;
    const answer *a = solved->answers + lane;
    const working_set *set = &a->set;
    lists->scenarios[index] = (scenario_findings){a->begun ? solved->view.demand[lane] : NAN,
                                                  a->begun ? solved->view.skipped[lane] : 0};
    for (size_t e = 0;
         a->outcome == DIPOL_OPTIMAL && !self->without_reliefs && e < set->extra_count; e++) {
        relief_site site;
        if (find_relief(set, e, &site) &&
            !LIST_APPEND(into->reliefs, ((used_relief){index, site.kind, site.place,
                                                       set->x[set->first_extra + e]})))
            return false;
    }
    return sink_note_proof(self, thread, solved, lane, index);
}

/* The scenario's row of an output, filled with NaN if there is no optimum; else NULL. */
static double *row_of(const dipol_problem *problem, double *array, dipol_list list, size_t index,
                      bool optimal)
{
    const size_t width = array ? problem_count(problem, list) : 0;
    for (size_t i = 0; i < width && !optimal; i++)
        array[index * width + i] = NAN;
    return array && optimal ? array + index * width : NULL;
}

static void write_totals(const working_set *set, double *out)
{
    double totals[RELIEF_KINDS] = {0};
    relief_site site;
    for (size_t e = 0; e < set->extra_count; e++)
        if (find_relief(set, e, &site))
            totals[site.kind] += set->x[set->first_extra + e];
    for (int kind = 0; kind < RELIEF_KINDS; kind++)
        if (set->problem->metadata.relief[kind])
            *out++ = totals[kind];
    const reserve_layout *products = &set->problem->reserves;
    if (!products->has_shortfall)
        return;
    *out = 0;
    for (size_t p = 0; p < products->count; p++)
        *out += set->x[products->first_shortfall + p];
}

static void write_answer(solver *solved, size_t lane, size_t index, const dipol_results *out)
{
    const dipol_problem *problem = solved->view.problem;
    const answer *a = solved->answers + lane;
    const bool optimal = a->outcome == DIPOL_OPTIMAL;
    const verdict proof = optimal ? a->proof : (verdict){NAN, NAN};
    if (out->outcome)
        out->outcome[index] = (int32_t)a->outcome;
    if (out->objective)
        out->objective[index] = problem->sense * proof.objective + 0.0;
    if (out->bound)
        out->bound[index] = problem->sense * proof.bound + 0.0;
    if (out->gap)
        out->gap[index] = (proof.objective - proof.bound) / MAX(1, fabs(proof.objective));
    double *primal = row_of(problem, out->primal, DIPOL_PRIMAL, index, optimal);
    double *flows = row_of(problem, out->flows, DIPOL_FLOWS, index, optimal);
    double *totals = row_of(problem, out->totals, DIPOL_TOTALS, index, optimal);
    row_of(problem, out->prices, DIPOL_PRICES, index, optimal);
    row_of(problem, out->duals, DIPOL_DUALS, index, optimal);
    row_of(problem, out->reserve_prices, DIPOL_RESERVES, index, optimal);
    if (!optimal)
        clear_gradient(problem, out, index);
    if (primal)
        problem_write_primal(problem, a->set.x, primal);
    if (flows)
        problem->kind->flows(&solved->view, lane, flows);
    if (totals)
        write_totals(&a->set, totals);
}

static void write_gradients(solver *solved, const size_t *places, const dipol_results *results)
{
    priced_point points[GROUP] = {0};
    for (size_t lane = 0; lane < GROUP; lane++) {
        const answer *a = solved->answers + lane;
        if (places[lane] != SIZE_MAX)
            points[lane] = (priced_point){answer_prices(a), a->set.x, a->set.slope};
    }
    differentiator_choose(&solved->gradients, results);
    differentiate(&solved->gradients, &solved->scenarios, solved->first, &solved->view, points,
                  !solved->view.problem->rows.is_explicit);
    for (size_t lane = 0; lane < GROUP; lane++)
        if (places[lane] != SIZE_MAX)
            write_gradient(&solved->gradients, &solved->view, lane, places[lane], results);
}

void write_prices_and_duals(solver *solved, const size_t *places, const dipol_results *results)
{
    const dipol_problem *problem = solved->view.problem;
    row_prices prices[GROUP];
    double *rows[GROUP] = {0};
    for (size_t lane = 0; lane < GROUP && wants_prices(results); lane++) {
        if (places[lane] == SIZE_MAX)
            continue;
        const working_set *set = &solved->answers[lane].set;
        prices[lane] = answer_prices(solved->answers + lane);
        rows[lane] = row_of(problem, results->prices, DIPOL_PRICES, places[lane], true);
        if (results->reserve_prices)
            problem_write_reserve_prices(
                problem, prices + lane,
                row_of(problem, results->reserve_prices, DIPOL_RESERVES, places[lane], true));
        if (results->duals)
            problem_write_duals(problem, prices + lane, set->slope, set->field[FIELD_LOWER],
                                set->field[FIELD_UPPER],
                                row_of(problem, results->duals, DIPOL_DUALS, places[lane], true));
    }
    if (results->prices)
        problem->kind->prices(&solved->view, prices, rows);
    if (results->gradient)
        write_gradients(solved, places, results);
}

static void write_worth(const solver *solved, size_t lane, double *out)
{
    const working_set *set = &solved->answers[lane].set;
    const bounded_point at = {{answer_prices(solved->answers + lane), set->x, set->slope},
                              set->field[FIELD_LOWER],
                              set->field[FIELD_UPPER]};
    set->problem->kind->worth(&solved->view, lane, &at, out);
}

static bool touches_box(const dipol_problem *problem, const double *x)
{
    for (size_t j = 0; j < problem->columns.count; j++)
        if (problem->limits.unbounded[j] & (x[j] < 0 ? FIELD_LOWER : FIELD_UPPER) &&
            fabs(x[j]) >= (1 - ON_THE_BOX) * problem->limits.box)
            return true;
    return false;
}

dipol_status collect_results(void *sink, int thread, solver *solved, size_t first,
                             dipol_error *error)
{
    return collect_lanes(sink, thread, solved, first, (1U << solved->count) - 1, error);
}

dipol_status collect_lanes(result_sink *into, int thread, solver *solved, size_t first,
                           unsigned lanes, dipol_error *error)
{
    const dipol_problem *problem = solved->view.problem;
    size_t places[GROUP];
    uint64_t pivots = 0;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const answer *a = solved->answers + lane;
        const bool optimal = lane_in(lanes, lane) && a->outcome == DIPOL_OPTIMAL;
        places[lane] = optimal ? first + lane : SIZE_MAX;
        if (!lane_in(lanes, lane))
            continue;
        write_answer(solved, lane, first + lane, into->results);
        if (into->threads && !note_findings(into, thread, solved, lane, first + lane))
            return FAIL_MEMORY(error);
        if (optimal && into->worth)
            write_worth(solved, lane, into->worth + (first + lane) * problem_worth_count(problem));
        pivots += a->pivots;
        if (a->needed_highs)
            into->highs_scenarios++;
        if (optimal && problem_is_boxed(problem) && touches_box(problem, a->set.x))
            into->on_box++;
    }
    into->pivots += pivots;
    write_prices_and_duals(solved, places, into->results);
    return DIPOL_OK;
}
