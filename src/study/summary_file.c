#include "study/summary_file.h"

#include "formats/encoding.h"
#include "formats/stream.h"

#include <cjson/cJSON.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* That of a grid of 80,000 buses has 8 MB. */
enum { MOST_BYTES = 64 << 20 };

static dipol_status read_bytes(stream *input, text *bytes, dipol_error *error)
{
    char piece[1 << 14];
    for (size_t count = sizeof piece; count == sizeof piece;) {
        TRY(stream_read(input, piece, sizeof piece, &count, error));
        text_append(bytes, piece, count);
        if (bytes->length > MOST_BYTES)
            return FAIL(error, DIPOL_ERROR_INPUT, "%s: it has more than %d MB, and is no summary",
                        stream_name(input), MOST_BYTES >> 20);
    }
    return bytes->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status read_text(stream *input, text *out, dipol_error *error)
{
    text bytes = {0};
    encoding from = ENCODING_UTF8;
    const char *name = stream_name(input);
    dipol_status status = read_bytes(input, &bytes, error);
    if (status == DIPOL_OK && bytes.length == 0)
        status = FAIL(error, DIPOL_ERROR_INPUT, "%s: it is empty", name);
    if (status == DIPOL_OK)
        status = encoding_of_file(name, bytes.data, bytes.length, &from, error);
    if (status == DIPOL_OK)
        status = append_decoded(out, name, from, bytes.data, bytes.length, NULL, error);
    free(bytes.data);
    return status == DIPOL_OK && out->failed ? FAIL_MEMORY(error) : status;
}

static dipol_status parse(const char *file, const text *json, cJSON **root, dipol_error *error)
{
    const char *end = json->data;
    *root = cJSON_ParseWithLengthOpts(json->data, json->length + 1, &end, true);
    if (*root)
        return DIPOL_OK;
    size_t line = 1;
    for (const char *at = json->data; at < end; at++)
        line += *at == '\n';
    return FAIL(error, DIPOL_ERROR_INPUT,
                "%s, line %zu: it is not JSON, or is cut short; compare reads what solve writes "
                "with --summary",
                file, line);
}

/* ---- The members ---- */

typedef struct reading {
    arena *memory;
    const char *wrong; /* the first key whose value has the wrong form, or NULL */
} reading;

static const cJSON *member(const cJSON *object, const char *key)
{
    const cJSON *value = cJSON_GetObjectItemCaseSensitive(object, key);
    return cJSON_IsNull(value) ? NULL : value;
}

static void expect(reading *in, bool holds, const char *key)
{
    if (!holds && !in->wrong)
        in->wrong = arena_text(in->memory, key);
}

static double number_of(reading *in, const cJSON *value, const char *key)
{
    if (!value || cJSON_IsNull(value))
        return NAN;
    expect(in, cJSON_IsNumber(value) && isfinite(value->valuedouble), key);
    return cJSON_IsNumber(value) ? value->valuedouble : NAN;
}

static double number_at(reading *in, const cJSON *object, const char *key)
{
    return number_of(in, member(object, key), key);
}

static const char *text_at(reading *in, const cJSON *object, const char *key)
{
    const cJSON *value = member(object, key);
    expect(in, !value || cJSON_IsString(value), key);
    return cJSON_IsString(value) ? arena_text(in->memory, value->valuestring) : NULL;
}

static void read_series(reading *in, const cJSON *root, const char *of, double otherwise,
                        double *out)
{
    char key[64];
    snprintf(key, sizeof key, "%s_groups", of);
    const cJSON *list = member(root, key), *item = list ? list->child : NULL;
    expect(in, !list || cJSON_IsArray(list), key);
    for (size_t g = 0; g < PAIRED_GROUPS; g++, item = item ? item->next : NULL)
        out[g] = list ? number_of(in, item, key) : otherwise;
    expect(in, !item, key);
}

static void read_measures(reading *in, const cJSON *root, saved_summary *out)
{
    out->has_groups = member(root, "weight_groups") != NULL;
    out->drawn = number_at(in, root, "drawn");
    out->seed = number_at(in, root, "seed");
    read_series(in, root, "weight", NAN, out->weights);
    for (size_t measure = 0; measure < COMMON_MEASURES; measure++) {
        const char *key = measure_key(measure);
        out->means[measure] = (estimate){NAN, NAN};
        if (!key)
            continue;
        char error_key[64];
        snprintf(error_key, sizeof error_key, "%s_error", key);
        out->means[measure] = (estimate){number_at(in, root, key), number_at(in, root, error_key)};
        read_series(in, root, key, out->means[measure].value == 0 ? 0 : NAN, out->groups[measure]);
    }
}

static const struct {
    const char *list, *name, *value;
} list_keys[SUMMARY_LISTS] = {
    [LIST_AREA_PRICES] = {"area_prices", "area", "mean_price"},
    [LIST_AREA_SHED] = {"areas", "area", "mean_shed"},
    [LIST_CURTAILED] = {"curtailed_units", "unit", "mean_curtailment"},
    [LIST_CONGESTED] = {"congested_branches", "branch", "congestion_probability"},
    [LIST_WORTH] = {"worth", "name", "worth"}};

/* An area has a number, and a store may have the name of a unit. */
static const char *name_of(reading *in, const cJSON *item, const char *key)
{
    const cJSON *name = member(item, key);
    const char *kind = cJSON_GetStringValue(member(item, "kind"));
    char words[600] = "";
    expect(in, cJSON_IsNumber(name) || cJSON_IsString(name), key);
    if (cJSON_IsNumber(name))
        snprintf(words, sizeof words, "%s %.15g", key, name->valuedouble);
    else if (cJSON_IsString(name))
        snprintf(words, sizeof words, "%s%s", kind && strcmp(kind, "store") == 0 ? "store:" : "",
                 name->valuestring);
    return arena_text(in->memory, words);
}

static int by_name(const void *left, const void *right)
{
    return strcmp(((const named_value *)left)->name, ((const named_value *)right)->name);
}

static named_values read_list(reading *in, const cJSON *root, summary_list which)
{
    const cJSON *list = member(root, list_keys[which].list);
    expect(in, !list || cJSON_IsArray(list), list_keys[which].list);
    named_value *items =
        cJSON_IsArray(list) ? NEW(in->memory, named_value, cJSON_GetArraySize(list) + 1) : NULL;
    size_t count = 0;
    for (const cJSON *item = items ? list->child : NULL; item && !in->wrong; item = item->next)
        items[count++] = (named_value){name_of(in, item, list_keys[which].name),
                                       number_at(in, item, list_keys[which].value)};
    if (count > 0 && !in->memory->failed)
        qsort(items, count, sizeof *items, by_name);
    return (named_values){items, count};
}

static void read_extent(reading *in, const cJSON *root, saved_summary *out)
{
    const char *errors_over = text_at(in, root, "errors_over");
    const char *minimised = text_at(in, root, "minimises");
    out->minimises_shed = minimised && strcmp(minimised, "shed") == 0;
    out->problem = text_at(in, root, "problem");
    out->kind = text_at(in, root, "kind");
    out->buses = number_at(in, root, "buses");
    out->scenarios = number_at(in, root, "scenarios");
    out->optimal = number_at(in, root, "optimal");
    out->passes = number_at(in, root, "passes");
    out->hours = number_at(in, root, "hours");
    out->hours_per_year = number_at(in, root, "hours_per_year");
    out->box = number_at(in, root, "box");
    out->over_passes = errors_over && strcmp(errors_over, "passes") == 0;
    out->may_shed = member(root, "shedding_scenarios") != NULL;
    out->by_name = cJSON_IsTrue(member(root, "names"));
    out->is_given = cJSON_IsFalse(member(root, "random"));
    expect(in, out->problem != NULL, "problem");
    expect(in, out->scenarios >= 0, "scenarios");
    expect(in, out->optimal >= 0 && out->optimal <= out->scenarios, "optimal");
    expect(in, out->passes >= 1, "passes");
}

static dipol_status read_members(const cJSON *root, arena *memory, saved_summary *out,
                                 dipol_error *error)
{
    if (!cJSON_GetObjectItemCaseSensitive(root, "mean_objective"))
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "%s: it has no \"mean_objective\", so it is not what solve writes with --summary",
            out->file);
    reading in = {memory, NULL};
    read_extent(&in, root, out);
    read_measures(&in, root, out);
    expect(&in, out->optimal == 0 || !isnan(out->means[MEASURE_COST].value), "mean_objective");
    for (summary_list list = 0; list < SUMMARY_LISTS; list++)
        out->lists[list] = read_list(&in, root, list);
    if (memory->failed)
        return FAIL_MEMORY(error);
    return in.wrong ? FAIL(error, DIPOL_ERROR_INPUT,
                           "%s: \"%s\" is missing, or has a value that no summary has", out->file,
                           in.wrong)
                    : DIPOL_OK;
}

dipol_status summary_read(const char *path, arena *memory, saved_summary *out, dipol_error *error)
{
    stream *input = NULL;
    TRY(stream_open(path, &input, error));
    text json = {0};
    cJSON *root = NULL;
    out->file = arena_text(memory, stream_name(input));
    dipol_status status = out->file ? read_text(input, &json, error) : FAIL_MEMORY(error);
    if (status == DIPOL_OK)
        status = parse(out->file, &json, &root, error);
    if (status == DIPOL_OK)
        status = read_members(root, memory, out, error);
    cJSON_Delete(root);
    free(json.data);
    stream_free(input);
    return status;
}
