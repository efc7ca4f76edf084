#include "proxy/model.h"

#include "proxy/link_model.h"

#include <math.h>
#include <stdlib.h>

dipol_status model_create(dipol_problem *problem, const id_list *wanted, model_design design,
                          dipol_model **model, dipol_error *error)
{
    dipol_model *self = *model = calloc(1, sizeof *self);
    if (!self) {
        problem_free(problem);
        return FAIL_MEMORY(error);
    }
    self->problem = problem;
    self->design = design;
    self->finishing = NO_FINISHING;
    self->format_version = MODEL_FORMAT_VERSION;
    dipol_status status =
        row_set_create(problem, wanted->items, wanted->count, design.all_rows, &self->kept, error);
    if (status == DIPOL_OK) {
        self->least = NEW(&self->memory, float, self->kept->count);
        self->most = NEW(&self->memory, float, self->kept->count);
        self->centre = NEW(&self->memory, float, self->kept->count);
        self->near_centre = NEW(&self->memory, float, model_features(self));
        self->near_gain = NEW(&self->memory, float, model_features(self));
        status = self->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
    }
    if (status != DIPOL_OK) {
        model_free(self);
        *model = NULL;
    }
    return status;
}

void model_free(dipol_model *model)
{
    if (!model)
        return;
    link_model_free(model->links);
    row_set_free(model->kept);
    problem_free(model->problem);
    arena_free(&model->memory);
    free(model);
}

dipol_problem *model_problem(const dipol_model *model)
{
    return model->links ? model->links->problem : model->problem;
}

/* Whatever a file or training says, y may never pick an infinite side. On a soft row it ends
 * at the cost of the overload, which a network then meets exactly. */
static void prepare_slacks(dipol_model *model)
{
    const row_set *kept = model->kept;
    float *lower = NEW(&model->memory, float, kept->count);
    float *upper = NEW(&model->memory, float, kept->count);
    for (size_t i = 0; i < kept->count && !model->memory.failed; i++) {
        const bool up = model->most[i] > 0 && isfinite(kept->lower[i]);
        const bool down = model->least[i] < 0 && isfinite(kept->upper[i]);
        const int32_t slack = kept->slacks.of_row[i];
        const float farthest = slack < 0 ? INFINITY : (float)kept->slacks.cost[slack];
        model->most[i] = up ? farthest : 0;
        model->least[i] = down ? -farthest : 0;
        upper[i] = down ? (float)kept->upper[i] : 0;
        lower[i] = up ? (float)kept->lower[i] : upper[i];
        upper[i] = down ? upper[i] : lower[i];
    }
    model->slacks =
        (boxes32){.count = kept->count, .lower = {lower, false}, .upper = {upper, false}};
}

/* The first network's scales stand in for its errors, taken as independent. */
static void prepare_trust(dipol_model *model)
{
    const row_set *kept = model->kept;
    const size_t n = model->problem->columns.count;
    double *trust = model->trust = NEW(&model->memory, double, model_variables(model));
    if (!trust || kept->form == ROWS_FACTORED)
        return;
    const sparse *a = &kept->by_row;
    for (size_t i = 0; i < kept->count; i++) {
        const double scale = model->networks[0].scale[i], variance = scale * scale;
        trust[n + i] = variance;
        for (size_t j = 0; kept->form == ROWS_DENSE && j < n; j++)
            trust[j] += variance * kept->rows[i]->values[j] * kept->rows[i]->values[j];
        if (kept->form == ROWS_SPARSE)
            for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
                trust[a->index[e]] += variance * a->value[e] * a->value[e];
    }
    for (size_t v = 0; v < model_variables(model); v++)
        trust[v] = trust[v] > 1e-200 ? 1 / sqrt(trust[v]) : 1e100;
}

dipol_status model_prepare(dipol_model *model, dipol_error *error)
{
    prepare_slacks(model);
    prepare_trust(model);
    if (model->pool.count > 0)
        pool_prepare(model);
    return model->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}
