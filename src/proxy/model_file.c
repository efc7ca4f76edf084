/* A model as tensors; docs/model-file.md lists them. What is loaded is untrusted: it is checked
 * until it can make a bound loose, but never wrong. */
#include "proxy/model.h"

#include "base/file.h"
#include "proxy/link_model.h"
#include "proxy/network_file.h"
#include "proxy/pivot_pool.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VALUES_OF(thing, type) (sizeof(thing) / sizeof(type))
#define RECORD_TEXT(field)                                                                         \
    {                                                                                              \
        "training." #field, offsetof(training_record, field)                                       \
    }

static const struct {
    const char *key;
    size_t offset;
} record_texts[] = {RECORD_TEXT(preset), RECORD_TEXT(method), RECORD_TEXT(instruction_set),
                    RECORD_TEXT(seed)};

typedef struct float_array {
    const char *name;
    size_t count;
    float *values;
} float_array;

enum { FLOAT_ARRAYS = 5, MOST_CORRECTIONS = 100, MOST_VERTICES = 65536 };

static void list_arrays(const dipol_model *model, float_array *arrays)
{
    const size_t k = model->kept->count, features = model_features(model);
    arrays[0] = (float_array){"y.least", k, model->least};
    arrays[1] = (float_array){"y.most", k, model->most};
    arrays[2] = (float_array){"y.centre", k, model->centre};
    arrays[3] = (float_array){"near.centre", features, model->near_centre};
    arrays[4] = (float_array){"near.gain", features, model->near_gain};
}

typedef struct network_prefix {
    char text[32];
} network_prefix;

static network_prefix prefix_of(size_t number)
{
    network_prefix out;
    snprintf(out.text, sizeof out.text, "network%zu", number);
    return out;
}

/* An id is two numbers in the file, since its integers have 32 bits. In version 1 it is one: a
 * listed row's number, or a column's. */
enum { LOW_BITS = 31 };

static int32_t *put_id(int32_t *at, uint64_t id)
{
    *at++ = (int32_t)(uint32_t)(id >> LOW_BITS);
    *at++ = (int32_t)(id & INT32_MAX);
    return at;
}

typedef struct id_reader {
    const dipol_problem *problem;
    const int32_t *at, *end;
    bool short_ids;
} id_reader;

/* NO_ID if there is none left, or if the problem has no such row or column. */
static uint64_t take_id(id_reader *from, bool is_row)
{
    const dipol_problem *problem = from->problem;
    if (from->end - from->at < (from->short_ids ? 1 : 2))
        return NO_ID;
    uint64_t id = (uint32_t)*from->at++;
    if (!from->short_ids)
        id = id << LOW_BITS | (uint32_t)*from->at++;
    else if (is_row)
        id = id < problem->rows.count ? problem_listed_row(problem, id) : NO_ID;
    return (is_row ? problem_has_row : problem_has_column)(problem, id) ? id : NO_ID;
}

/* Each basis is its size, its rows and its columns. */
static void save_pool(const dipol_model *model, tensors *file)
{
    const vertex_pool *pool = &model->pool;
    size_t count = 0;
    for (size_t v = 0; v < pool->count; v++)
        count += 1 + 4 * pool->vertices[v].size;
    int32_t *at = tensors_reserve(file, "pool.bases", TENSOR_I32, 1, count);
    for (size_t v = 0; at && v < pool->count; v++) {
        const basis *vertex = pool->vertices + v;
        *at++ = (int32_t)vertex->size;
        for (size_t i = 0; i < vertex->size; i++)
            at = put_id(at, vertex->rows[i]);
        for (size_t i = 0; i < vertex->size; i++)
            at = put_id(at, vertex->columns[i]);
    }
    tensors_put(file, "pool.y", TENSOR_F64, pool->count, model->kept->count, pool->y);
}

void model_save(const dipol_model *model, tensors *file)
{
    char version[16];
    snprintf(version, sizeof version, "%d", MODEL_FORMAT_VERSION);
    tensors_put_text(file, "format", "dipol");
    tensors_put_text(file, "format_version", version);
    problem_save(model->problem, file);
    for (size_t t = 0; t < COUNT_OF(record_texts); t++)
        tensors_put_text(file, record_texts[t].key,
                         (const char *)&model->record + record_texts[t].offset);
    tensors_put(file, "training.numbers", TENSOR_F64, 1, VALUES_OF(model->record.numbers, double),
                &model->record.numbers);
    tensors_put(file, "training.history", TENSOR_F64, model->history_count,
                VALUES_OF(history_point, double), model->history);
    tensors_put(file, "training.held_out", TENSOR_F64, model->held_out.count,
                model->problem->parameter_count, model->held_out.values);

    const int32_t networks = (int32_t)model->network_count;
    tensors_put(file, "model.design", TENSOR_I32, 1, VALUES_OF(model_design, int32_t),
                &model->design);
    int32_t *ids = tensors_reserve(file, "model.rows", TENSOR_I32, 1, 2 * model->kept->count);
    for (size_t i = 0; ids && i < model->kept->count; i++)
        ids = put_id(ids, model->kept->ids[i]);
    tensors_put(file, "model.finishing", TENSOR_F64, 1, VALUES_OF(finishing_plan, double),
                &model->finishing);
    tensors_put(file, "model.usual_flows", TENSOR_F32, 1,
                model->usual_flows ? problem_count(model->problem, DIPOL_FLOWS) : 0,
                model->usual_flows);
    tensors_put(file, "model.networks", TENSOR_I32, 1, 1, &networks);
    float_array arrays[FLOAT_ARRAYS];
    list_arrays(model, arrays);
    for (size_t a = 0; a < FLOAT_ARRAYS; a++)
        tensors_put(file, arrays[a].name, TENSOR_F32, 1, arrays[a].count, arrays[a].values);
    for (size_t n = 0; n < model->network_count; n++)
        network_save(model->networks + n, prefix_of(n).text, file);
    save_pool(model, file);
    if (model->links)
        link_model_save(model->links, file);
}

static dipol_status check_version(const tensors *file, int *number, dipol_error *error)
{
    const char *format = tensors_text(file, "format");
    const char *version = tensors_text(file, "format_version");
    if (!format || !version || strcmp(format, "dipol") != 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "it is not a dipol model");
    *number = version[0] - '0';
    if (*number < 1 || *number > MODEL_FORMAT_VERSION || version[1])
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "it has format version %.20s, and this dipol reads up to %d; upgrade dipol",
                    version, MODEL_FORMAT_VERSION);
    return DIPOL_OK;
}

static dipol_status load_problem(const tensors *file, dipol_problem **problem, dipol_error *error)
{
    TRY(problem_load(file, problem, error));
    const dipol_status status =
        (*problem)->links.horizon > 0 ? problem_add_link_costs(*problem, error) : DIPOL_OK;
    if (status != DIPOL_OK)
        problem_free(*problem);
    return status;
}

static dipol_status load_rows(const tensors *file, int version, dipol_model **model,
                              dipol_error *error)
{
    tensor rows, found;
    model_design design;
    TRY(tensors_get(file, "model.rows", TENSOR_I32, 1, ANY_SIZE, &rows, error));
    TRY(tensors_get(file, "model.design", TENSOR_I32, 1, VALUES_OF(design, int32_t), &found,
                    error));
    memcpy(&design, found.data, sizeof design);
    if (design.multipliers < 0 || design.multipliers > 2 || design.corrections < 0 ||
        design.corrections > (design.multipliers == 1 ? MOST_CORRECTIONS : 0))
        return FAIL(error, DIPOL_ERROR_INPUT, "model.design is out of range");
    dipol_problem *problem = NULL;
    TRY(load_problem(file, &problem, error));
    id_reader from = {problem, rows.data, (const int32_t *)rows.data + rows.columns, version == 1};
    id_list wanted = {malloc((rows.columns + 1) * sizeof(row_id)), 0, rows.columns};
    bool fits = true;
    while (wanted.items && fits && from.at < from.end)
        fits = (wanted.items[wanted.count++] = take_id(&from, true)) != NO_ID;
    dipol_status status = wanted.items ? DIPOL_OK : FAIL_MEMORY(error);
    if (status == DIPOL_OK && fits)
        status = model_create(problem, &wanted, design, model, error);
    else
        problem_free(problem);
    if (status == DIPOL_OK && fits)
        fits = (*model)->kept->count == wanted.count &&
               memcmp((*model)->kept->ids, wanted.items, wanted.count * sizeof(row_id)) == 0;
    free(wanted.items);
    TRY(status);
    if (!fits)
        return FAIL(error, DIPOL_ERROR_INPUT, "model.rows does not fit the problem");
    (*model)->format_version = version;
    return DIPOL_OK;
}

/* What version 2 has added. */
static dipol_status load_calibration(const tensors *file, dipol_model *model, dipol_error *error)
{
    tensor plan, flows;
    TRY(tensors_get(file, "model.finishing", TENSOR_F64, 1, VALUES_OF(finishing_plan, double),
                    &plan, error));
    TRY(tensors_get(file, "model.usual_flows", TENSOR_F32, 1, ANY_SIZE, &flows, error));
    memcpy(&model->finishing, plan.data, sizeof model->finishing);
    if (flows.columns == 0)
        return DIPOL_OK;
    if (flows.columns != problem_count(model->problem, DIPOL_FLOWS))
        return FAIL(error, DIPOL_ERROR_INPUT, "model.usual_flows does not fit the problem");
    model->usual_flows = COPY(&model->memory, float, flows.data, flows.columns);
    return model->usual_flows ? DIPOL_OK : FAIL_MEMORY(error);
}

static dipol_status load_networks(const tensors *file, dipol_model *model, dipol_error *error)
{
    tensor found;
    float_array arrays[FLOAT_ARRAYS];
    list_arrays(model, arrays);
    for (size_t a = 0; a < FLOAT_ARRAYS; a++) {
        TRY(tensors_get(file, arrays[a].name, TENSOR_F32, 1, arrays[a].count, &found, error));
        memcpy(arrays[a].values, found.data, arrays[a].count * sizeof(float));
    }
    TRY(tensors_get(file, "model.networks", TENSOR_I32, 1, 1, &found, error));
    const int32_t count = *(const int32_t *)found.data;
    if (count < 1 || count > MOST_STEPS + 1)
        return FAIL(error, DIPOL_ERROR_INPUT, "model.networks is out of range");
    const size_t k = model->kept->count;
    const size_t readable = model_features(model) - (model->design.all_rows ? k : 0);
    for (size_t n = 0; n < (size_t)count; n++) {
        TRY(network_load(file, prefix_of(n).text, &model->memory, model->networks + n, error));
        const size_t inputs = (size_t)model->networks[n].shape.inputs;
        const size_t outputs = (size_t)model->networks[n].shape.outputs;
        if (n == 0 ? inputs > readable || outputs != model_first_outputs(model)
                   : inputs != 3 * k || outputs != k)
            return FAIL(error, DIPOL_ERROR_INPUT, "network %zu does not fit the problem", n);
    }
    model->network_count = (size_t)count;
    return DIPOL_OK;
}

static dipol_status load_pool(const tensors *file, dipol_model *model, dipol_error *error)
{
    tensor y, bases;
    vertex_pool *pool = &model->pool;
    TRY(tensors_get(file, "pool.y", TENSOR_F64, ANY_SIZE, model->kept->count, &y, error));
    TRY(tensors_get(file, "pool.bases", TENSOR_I32, 1, ANY_SIZE, &bases, error));
    if (y.rows > MIN(MOST_VERTICES, bases.columns))
        return FAIL(error, DIPOL_ERROR_INPUT, "pool.y has too many rows");
    pool->count = y.rows;
    pool->y = COPY(&model->memory, double, y.data, y.rows *y.columns);
    pool->vertices = NEW(&model->memory, basis, y.rows);
    uint64_t *ids = NEW(&model->memory, uint64_t, bases.columns);
    if (model->memory.failed)
        return FAIL_MEMORY(error);
    id_reader from = {model->problem, bases.data, (const int32_t *)bases.data + bases.columns,
                      model->format_version == 1};
    bool sound = true;
    for (size_t v = 0; v < pool->count && sound; v++) {
        const size_t size = from.at < from.end ? (size_t)*from.at++ : SIZE_MAX;
        sound = size <= MIN(model->kept->count, (size_t)(from.end - from.at) / 2);
        for (size_t i = 0; sound && i < 2 * size; i++)
            sound = (ids[i] = take_id(&from, i < size)) != NO_ID;
        if (sound) {
            pool->vertices[v] = (basis){size, ids, ids + size};
            ids += 2 * size;
        }
    }
    return sound ? DIPOL_OK : FAIL(error, DIPOL_ERROR_INPUT, "pool.bases does not fit the problem");
}

static dipol_status load_record(const tensors *file, dipol_model *model, dipol_error *error)
{
    for (size_t t = 0; t < COUNT_OF(record_texts); t++) {
        const char *value = tensors_text(file, record_texts[t].key);
        snprintf((char *)&model->record + record_texts[t].offset, OPTION_WORD, "%s",
                 value ? value : "");
    }
    const size_t width = model->problem->parameter_count;
    tensor numbers, history, held_out;
    TRY(tensors_get(file, "training.numbers", TENSOR_F64, 1,
                    VALUES_OF(model->record.numbers, double), &numbers, error));
    TRY(tensors_get(file, "training.history", TENSOR_F64, ANY_SIZE,
                    VALUES_OF(history_point, double), &history, error));
    TRY(tensors_get(file, "training.held_out", TENSOR_F64, ANY_SIZE, width, &held_out, error));
    memcpy(&model->record.numbers, numbers.data, sizeof model->record.numbers);
    model->history_count = history.rows;
    model->history = COPY(&model->memory, history_point, history.data, history.rows);
    model->held_out = (dipol_scenarios){
        .size = sizeof model->held_out,
        .values = COPY(&model->memory, double, held_out.data, held_out.rows *width),
        .count = width ? held_out.rows : 0,
        .width = width};
    return model->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status load_all(const tensors *file, dipol_model **model, dipol_error *error)
{
    int version = 0;
    TRY(check_version(file, &version, error));
    TRY(load_rows(file, version, model, error));
    if ((*model)->format_version > 1)
        TRY(load_calibration(file, *model, error));
    TRY(load_networks(file, *model, error));
    TRY(load_pool(file, *model, error));
    if (!pivot_pool_suits(*model))
        (*model)->finishing.least_gain = NAN;
    TRY(load_record(file, *model, error));
    if ((*model)->problem->links.horizon > 0)
        TRY(link_model_load(file, (*model)->problem, &(*model)->links, error));
    return model_prepare(*model, error);
}

dipol_status model_load(const tensors *file, dipol_model **model, dipol_error *error)
{
    *model = NULL;
    const dipol_status status = load_all(file, model, error);
    if (status != DIPOL_OK) {
        model_free(*model);
        *model = NULL;
    }
    return status;
}

dipol_status model_from_bytes(const void *bytes, size_t size, const char *label,
                              dipol_model **model, dipol_error *error)
{
    tensors *file = NULL;
    dipol_status status = tensors_from_bytes(bytes, size, &file, error);
    if (status == DIPOL_OK)
        status = model_load(file, model, error);
    tensors_free(file);
    if (status != DIPOL_OK)
        error_locate(error, "%s", label);
    return status;
}

dipol_status model_read(const char *path, dipol_model **model, dipol_error *error)
{
    char *bytes = NULL;
    size_t size = 0;
    TRY(file_read(path, MOST_MODEL_BYTES, &bytes, &size, error));
    const dipol_status status = model_from_bytes(bytes, size, path, model, error);
    free(bytes);
    return status;
}
