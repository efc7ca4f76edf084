#include "workload.h"

#include "solve/collect.h"
#include "workspace/workspace.h"

#include <math.h>
#include <string.h>

enum { WARM_UP = 256, READ_AT_ONCE = 256 };

/* As in a study's summary, a scenario sheds if it sheds more MW than this. */
#define LEAST_SHED 1e-3
/* The cost of a certified solution is within this share of the optimum. */
#define SOLVE_TOLERANCE 1e-6

static dipol_reader *open_inputs(workload *self, char **inputs, size_t count)
{
    const char **paths = NEW(&self->memory, const char *, count);
    const char **kinds = NEW(&self->memory, const char *, count);
    dipol_options *options = NULL;
    must_fit(&self->memory);
    must(dipol_options_create(&options, &failure));
    size_t tables = 0;
    for (size_t i = 0; i < count; i++) {
        char *value = inputs[i];
        const char *key = strchr(value, '=') ? strsep(&value, "=") : NULL;
        if (key && strncmp(key, "--", 2) == 0) {
            must(dipol_options_set(options, key + 2, value, &failure));
        } else {
            kinds[tables] = key;
            paths[tables++] = value;
        }
    }
    dipol_reader *reader = NULL;
    must(dipol_reader_join(paths, kinds, tables, self->problem, options, &reader, &failure));
    dipol_options_free(options);
    return reader;
}

static void read_scenarios(workload *self, dipol_reader *reader)
{
    LIST_OF(float) values = {0};
    dipol_scenarios part = {.size = sizeof part};
    const size_t width = self->problem->parameter_count;
    do {
        must(dipol_reader_next(reader, READ_AT_ONCE, &part, &failure));
        if (!LIST_RESERVE(values, values.count + part.count * width))
            quit("out of memory", "");
        for (size_t k = 0; k < part.count * width; k++)
            values.items[values.count++] = (float)scenario_value(part.values, part.type, k);
    } while (part.count > 0);
    dipol_reader_free(reader);
    self->table = (dipol_scenarios){.size = sizeof self->table,
                                    .values = values.items,
                                    .type = DIPOL_FLOAT32,
                                    .count = values.count / width,
                                    .width = width};
}

static void solve_all(workload *self, dipol_workspace *workspace)
{
    const size_t count = self->table.count;
    const size_t totals = dipol_problem_count(self->problem, DIPOL_TOTALS);
    dipol_results results = {.size = sizeof results,
                             .outcome = self->outcome = NEW(&self->memory, int32_t, count),
                             .objective = self->optimum = NEW(&self->memory, double, count),
                             .totals = NEW(&self->memory, double, count *totals)};
    must_fit(&self->memory);
    must(dipol_solve(workspace, &self->table, &results, &failure));
    double outcomes[DIPOL_FAILED + 1] = {0}, shedding = 0;
    for (size_t s = 0; s < count; s++) {
        outcomes[self->outcome[s]]++;
        if (self->problem->metadata.relief[RELIEF_SHED])
            shedding += results.totals[s * totals] > LEAST_SHED;
    }
    emit("scenarios", "", (double)count);
    emit("infeasible", "", outcomes[DIPOL_INFEASIBLE]);
    emit("failed", "", outcomes[DIPOL_FAILED]);
    emit("shedding", "", shedding);
    emit("needed_highs", "", (double)results.highs_scenarios);
}

/* `bounds` are those of the program as a minimisation. */
static void emit_gaps(const workload *self, const char *name, const double *bounds)
{
    double sum = 0, worst = -INFINITY, count = 0, invalid = 0;
    for (size_t s = 0; s < self->table.count; s++) {
        if (self->outcome[s] != DIPOL_OPTIMAL)
            continue;
        const double optimum = self->problem->sense * self->optimum[s];
        const double gap = (optimum - bounds[s]) / MAX(1, fabs(optimum));
        sum += gap;
        worst = MAX(worst, gap);
        count++;
        invalid += !(gap >= -SOLVE_TOLERANCE);
    }
    emit(name, "mean", sum / count);
    emit(name, "worst", worst);
    emit(name, "invalid", invalid);
}

typedef struct bound_parts {
    double *network, *pool;
} bound_parts;

static void keep_parts(void *context, bounder *bounded, size_t first)
{
    const bound_parts *parts = context;
    const size_t bytes = bounded->scenarios.scenarios.count * sizeof(double);
    memcpy(parts->network + first, bounded->by_network, bytes);
    memcpy(parts->pool + first, bounded->by_pool, bytes);
}

static void bound_all(workload *self, dipol_workspace *workspace)
{
    const size_t count = self->table.count;
    bound_parts parts = {NEW(&self->memory, double, count), NEW(&self->memory, double, count)};
    dipol_results results = {.size = sizeof results, .bound = NEW(&self->memory, double, count)};
    must_fit(&self->memory);
    must(dipol_bound(workspace, &self->table, &results, &failure));
    for (size_t s = 0; s < count; s++)
        results.bound[s] *= self->problem->sense;
    emit_gaps(self, "served", results.bound);
    must(workspace_visit(workspace, &(scenario_source){.table = &self->table, .count = count},
                         keep_parts, &parts, &failure));
    emit_gaps(self, "network", parts.network);
    if (self->model->pool.count > 0)
        emit_gaps(self, "pool", parts.pool);
}

void workload_load(const char *model_path, char **inputs, size_t count, workload *out)
{
    *out = (workload){.model_path = model_path};
    must(dipol_model_load(model_path, NULL, &out->model, &failure));
    out->problem = out->model->problem;
    emit("quadratic", "", problem_is_quadratic(out->problem));
    emit("kept_rows", "", (double)out->model->kept->count);
    read_scenarios(out, open_inputs(out, inputs, count));
    dipol_workspace *workspace = NULL;
    must(dipol_workspace_for_model(out->model, NULL, &workspace, &failure));
    solve_all(out, workspace);
    bound_all(out, workspace);
    dipol_workspace_free(workspace);
}

static id_list priced_rows(const workload *work, size_t count)
{
    static dipol_binding found;
    if (!found.problem) {
        dipol_workspace *workspace = NULL;
        must(dipol_workspace_for_model(work->model, NULL, &workspace, &failure));
        must(workspace_solve(workspace, &(scenario_source){.table = &work->table, .count = count},
                             &(dipol_results){.binding = &found}, &failure));
        dipol_workspace_free(workspace);
    }
    id_list rows = {0};
    for (const priced_row *row = found.rows; row < found.rows + found.row_count; row++)
        if (work->outcome[row->scenario] == DIPOL_OPTIMAL &&
            problem_has_row(work->problem, row->row) && !LIST_APPEND(rows, row->row))
            quit("out of memory", "");
    return rows;
}

id_list rows_of_warm_up(const workload *work, double share)
{
    const size_t count = MIN(work->table.count, WARM_UP);
    id_list all = priced_rows(work, count), rows = priced_rows(work, count);
    sort_ids(&rows);
    size_t kept = 0;
    for (size_t r = 0; r < rows.count; r++) {
        double times = 0;
        for (size_t i = 0; i < all.count; i++)
            times += all.items[i] == rows.items[r];
        rows.items[kept] = rows.items[r];
        kept += times >= share * (double)count;
    }
    rows.count = kept;
    free(all.items);
    return rows;
}
