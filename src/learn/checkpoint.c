/* A checkpoint is a model file with Adam's moments and the run's position added. Screening is not
 * saved but done again, since it is repeatable. */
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
    if (run->moments) {
        model_save(run->model, file);
        tensors_put(file, "checkpoint.position", TENSOR_F64, 1, POSITION_VALUES, &run->position);
        tensors_put(file, "checkpoint.moments", TENSOR_F32, 2, last_network(run)->parameter_count,
                    run->moments);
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
    return run->moments ? DIPOL_OK : FAIL_MEMORY(error);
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
