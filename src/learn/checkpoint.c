/* A checkpoint is a model file with the run's settings, its position, Adam's moments and the best
 * epoch added. Screening is not saved but done again, since it is repeatable. */
#include "learn/training.h"

#include "base/file.h"
#include "base/threads.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { POSITION_VALUES = sizeof(training_position) / sizeof(double), DIGEST_TEXT = 24 };

static void digest_text(const training *run, char *out)
{
    snprintf(out, DIGEST_TEXT, "%016" PRIx64, run->digest);
}

dipol_status checkpoint_write(training *run, dipol_error *error)
{
    if (!run->options->checkpoint[0])
        return DIPOL_OK;
    char digest[DIGEST_TEXT];
    digest_text(run, digest);
    tensors *file = tensors_create();
    tensors_put_text(file, "checkpoint.run", digest);
    char edition[DIGEST_TEXT];
    snprintf(edition, sizeof edition, "%d", run->recipe->edition);
    tensors_put_text(file, "checkpoint.edition", edition);
    tensors_put(file, "checkpoint.settings", TENSOR_F64, 1, SETTING_COUNT, run->settings.values);
    if (run->moments) {
        const size_t count = last_network(run)->parameter_count;
        const double best[] = {run->best.epoch, run->best.mean_gap};
        model_save(run->model, file);
        tensors_put(file, "checkpoint.position", TENSOR_F64, 1, POSITION_VALUES, &run->position);
        tensors_put(file, "checkpoint.moments", TENSOR_F32, 2, count, run->moments);
        tensors_put(file, "checkpoint.best", TENSOR_F64, 1, COUNT_OF(best), best);
        tensors_put(file, "checkpoint.best_parameters", TENSOR_F32, 1, count, run->best.parameters);
    }
    void *bytes = NULL;
    size_t size = 0;
    dipol_status status = tensors_to_bytes(file, &bytes, &size, error);
    tensors_free(file);
    if (status == DIPOL_OK)
        status = file_write(run->options->checkpoint, bytes, size, error);
    free(bytes);
    run->last_checkpoint = seconds_now();
    return status;
}

/* A checkpoint that names no edition is of the first, which had no settings. */
static dipol_status restore_settings(training *run, const tensors *file, dipol_error *error)
{
    const char *edition = tensors_text(file, "checkpoint.edition");
    training_settings saved = settings_from(options_or_default(NULL));
    if (edition) {
        tensor found;
        TRY(tensors_get(file, "checkpoint.settings", TENSOR_F64, 1, SETTING_COUNT, &found, error));
        memcpy(saved.values, found.data, sizeof saved.values);
    }
    const long number = edition ? strtol(edition, NULL, 10) : 1;
    if (number < 1 || number > RECIPE_EDITION)
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "its presets are of edition %.20s, and this dipol knows up to %d; upgrade dipol",
            edition, RECIPE_EDITION);
    TRY(recipe_find(run->options->preset, (int)number, &run->recipe, error));
    return settings_resume(&run->settings, &saved, error);
}

static dipol_status restore_best(training *run, const tensors *file, dipol_error *error)
{
    const size_t count = last_network(run)->parameter_count;
    run->best = (best_epoch){0, INFINITY, NEW(&run->memory, float, count)};
    if (!run->best.parameters)
        return FAIL_MEMORY(error);
    if (!tensors_text(file, "checkpoint.edition"))
        return DIPOL_OK;
    tensor best, parameters;
    TRY(tensors_get(file, "checkpoint.best", TENSOR_F64, 1, 2, &best, error));
    TRY(tensors_get(file, "checkpoint.best_parameters", TENSOR_F32, 1, count, &parameters, error));
    run->best.epoch = ((const double *)best.data)[0];
    run->best.mean_gap = ((const double *)best.data)[1];
    memcpy(run->best.parameters, parameters.data, count * sizeof(float));
    return DIPOL_OK;
}

static dipol_status restore(training *run, const tensors *file, dipol_error *error)
{
    char digest[DIGEST_TEXT];
    digest_text(run, digest);
    const char *saved = tensors_text(file, "checkpoint.run");
    if (!saved)
        return FAIL(error, DIPOL_ERROR_INPUT, "it is not a checkpoint");
    if (strcmp(saved, digest) != 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "it belongs to a run with another problem, other scenarios or other settings");
    TRY(restore_settings(run, file, error));
    if (!tensors_text(file, "format"))
        return DIPOL_OK;
    TRY(model_load(file, &run->model, error));
    const size_t count = last_network(run)->parameter_count;
    tensor position, moments;
    TRY(tensors_get(file, "checkpoint.position", TENSOR_F64, 1, POSITION_VALUES, &position, error));
    TRY(tensors_get(file, "checkpoint.moments", TENSOR_F32, 2, count, &moments, error));
    memcpy(&run->position, position.data, sizeof run->position);
    const dipol_model *model = run->model;
    if (!(run->position.update >= 0 && run->position.update < 1e15) ||
        model->design.multipliers != run->loss->multipliers ||
        model->design.corrections != run->loss->corrections ||
        (model->design.multipliers && model->network_count > 1))
        return FAIL(error, DIPOL_ERROR_INPUT, "its state does not fit this run");
    run->moments = COPY(&run->memory, float, moments.data, 2 * count);
    return run->moments ? restore_best(run, file, error) : FAIL_MEMORY(error);
}

dipol_status checkpoint_read(training *run, dipol_error *error)
{
    char *bytes = NULL;
    size_t size = 0;
    TRY(file_read(run->options->resume, MOST_MODEL_BYTES, &bytes, &size, error));
    tensors *file = NULL;
    dipol_status status = tensors_from_bytes(bytes, size, &file, error);
    if (status == DIPOL_OK)
        status = restore(run, file, error);
    if (status != DIPOL_OK)
        error_locate(error, "%s", run->options->resume);
    tensors_free(file);
    free(bytes);
    return status;
}
