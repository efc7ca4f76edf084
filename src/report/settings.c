#include "report/settings.h"
#include "report/escape.h"

#include <cjson/cJSON.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LIST = 8 };

/* Whether it fits in a cell: not an object, and not a list of names or of points. */
static bool is_plain(const cJSON *value)
{
    if (!cJSON_IsArray(value))
        return !cJSON_IsObject(value);
    return cJSON_IsNumber(value->child) && cJSON_GetArraySize(value) <= LONGEST_LIST;
}

static void write_value(text *out, const cJSON *value)
{
    if (cJSON_IsString(value))
        append_html(out, value->valuestring);
    else if (cJSON_IsNumber(value))
        text_printf(out, "%.15g", value->valuedouble);
    else if (cJSON_IsBool(value))
        text_printf(out, "%s", cJSON_IsTrue(value) ? "yes" : "no");
    else if (cJSON_IsArray(value) && is_plain(value))
        for (const cJSON *item = value->child; item; item = item->next)
            text_printf(out, "%.15g%s", item->valuedouble, item->next ? ", " : "");
    else
        text_printf(out, "n/a");
}

static const cJSON *section_of(const cJSON *description, const char *section)
{
    const cJSON *object =
        section ? cJSON_GetObjectItemCaseSensitive(description, section) : description;
    return cJSON_IsObject(object) ? object : NULL;
}

static const cJSON *setting_of(const cJSON *description, const char *section, const char *key)
{
    const cJSON *value = cJSON_GetObjectItemCaseSensitive(section_of(description, section), key);
    return value && is_plain(value) && !cJSON_IsNull(value) ? value : NULL;
}

/* The first model that has a value for the key, or `count`. */
static size_t first_with(cJSON *const *descriptions, size_t count, const char *section,
                         const char *key)
{
    size_t model = 0;
    while (model < count && !setting_of(descriptions[model], section, key))
        model++;
    return model;
}

static void write_row(text *out, cJSON *const *descriptions, size_t count, const char *section,
                      const char *key)
{
    const size_t start = out->length;
    text_printf(out, "<tr><th>");
    append_html(out, key);
    for (size_t k = start; k < out->length; k++)
        if (out->data[k] == '_')
            out->data[k] = ' ';
    text_printf(out, "</th>");
    for (size_t model = 0; model < count; model++) {
        text_printf(out, "<td>");
        write_value(out, setting_of(descriptions[model], section, key));
        text_printf(out, "</td>");
    }
    text_printf(out, "</tr>\n");
}

static bool is_about_sampling(const char *key)
{
    return strcmp(key, "load_low") == 0 || strcmp(key, "load_high") == 0 ||
           strcmp(key, "noise") == 0 || strncmp(key, "vary_", strlen("vary_")) == 0;
}

static void write_section(text *out, cJSON *const *descriptions, size_t count, const char *section,
                          bool sampled)
{
    for (size_t model = 0; model < count; model++) {
        const cJSON *object = section_of(descriptions[model], section), *item;
        cJSON_ArrayForEach(item, object)
            if (first_with(descriptions, count, section, item->string) == model &&
                (sampled || !is_about_sampling(item->string)))
                write_row(out, descriptions, count, section, item->string);
    }
}

/* The evaluation's own options take the place of the model's. */
static void put_sampling_used(const dipol_evaluation *found, const cJSON *description)
{
    const char *const keys[] = {"load_low", "load_high", "noise"};
    const double used[] = {found->load_range[0], found->load_range[1], found->noise};
    for (size_t k = 0; k < COUNT_OF(keys); k++) {
        cJSON *item = cJSON_GetObjectItemCaseSensitive(section_of(description, "problem"), keys[k]);
        if (item)
            item->valuedouble = used[k];
    }
}

void write_settings_rows(text *out, const dipol_evaluation *found, const char *section)
{
    const size_t count = found->model_count;
    cJSON **descriptions = calloc(count, sizeof(cJSON *));
    if (!descriptions) {
        out->failed = true;
        return;
    }
    /* The descriptions are our own, so one that does not parse means that memory ran out. */
    for (size_t model = 0; model < count; model++) {
        descriptions[model] = cJSON_Parse(found->models[model].description);
        out->failed |= !descriptions[model];
        put_sampling_used(found, descriptions[model]);
    }
    write_section(out, descriptions, count, section, found->is_sampled);
    for (size_t model = 0; model < count; model++)
        cJSON_Delete(descriptions[model]);
    free(descriptions);
}
