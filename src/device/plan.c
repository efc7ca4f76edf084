#include "device/plan.h"

dipol_status plan_create(const work_queue *queue, const plan_request *request, device_plan *out,
                         dipol_error *error)
{
    *out = (device_plan){.memory = {.queue = queue}, .of = *request};
    const dipol_model *model = request->model;
    upload_program(out);
    upload_maps(out);
    upload_grid(out);
    upload_dependents(out);
    upload_pool(out);
    if (request->pivots)
        upload_simplex(out);
    else
        upload_predictor(model, false, &out->memory, &out->predictor);
    if (model) {
        out->task.near_centre =
            UPLOAD(&out->memory, float, model->near_centre, model_features(model));
        out->task.near_gain = UPLOAD(&out->memory, float, model->near_gain, model_features(model));
    }
    out->memory.scratch.failed |= out->host.failed;
    return device_memory_check(&out->memory, error);
}

void plan_free(device_plan *self)
{
    device_memory_free(&self->memory);
    arena_free(&self->host);
    *self = (device_plan){0};
}
