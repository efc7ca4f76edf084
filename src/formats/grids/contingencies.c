#include "formats/grids/contingencies.h"

#include "base/number.h"
#include "base/options.h"
#include "formats/grids/changes.h"
#include "formats/grids/contingency_builder.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_OUTAGES = 1 << 24 }; /* branches, over all contingencies */

static int32_t outage_count(const contingency_builder *list)
{
    return (int32_t)(list->branches.length / sizeof(int32_t));
}

dipol_status contingency_add_branch(contingency_builder *list, double row)
{
    const int32_t branch = element_with_number(list->elements, ELEMENT_BRANCH, row);
    if (branch < 0)
        return FAIL(list->error, DIPOL_ERROR_INPUT,
                    "there is no branch %.15g; the case has the rows 1 to %zu", row,
                    list->elements->of[ELEMENT_BRANCH].count);
    if (outage_count(list) == MOST_OUTAGES)
        return FAIL(list->error, DIPOL_ERROR_INPUT,
                    "the contingencies list more than the limit of %d branches", MOST_OUTAGES);
    if (list->last_seen[branch] != list->count + 1)
        text_append(&list->branches, (const char *)&branch, sizeof branch);
    list->last_seen[branch] = list->count + 1;
    return DIPOL_OK;
}

void contingency_end(contingency_builder *list, const char *name)
{
    const int32_t end = outage_count(list);
    text_append(&list->ends, (const char *)&end, sizeof end);
    text_append(&list->names, name, strlen(name) + 1);
    list->count++;
}

static dipol_status finish(const contingency_builder *list, arena *memory, contingency_list *out)
{
    if (list->ends.failed || list->branches.failed || list->names.failed)
        return FAIL_MEMORY(list->error);
    *out = (contingency_list){.count = list->count, .generator_outages = list->generator_outages};
    out->start = NEW(memory, int32_t, list->count + 1);
    out->branches = COPY(memory, int32_t, list->branches.data, outage_count(list));
    out->names = NEW(memory, const char *, list->count);
    const char *name = COPY(memory, char, list->names.data, list->names.length);
    if (memory->failed)
        return FAIL_MEMORY(list->error);
    for (size_t i = 0; i < list->count; i++, name += strlen(name) + 1) {
        memcpy(&out->start[i + 1], list->ends.data + i * sizeof(int32_t), sizeof(int32_t));
        out->names[i] = name;
    }
    return DIPOL_OK;
}

/* ---- Change tables ---- */

static bool sets_to_zero(const change *item, int32_t column)
{
    return item->column == column && item->type != CT_ADD && item->value == 0;
}

static dipol_status add_label(contingency_builder *list, const change_list *table, size_t label,
                              size_t *mixed)
{
    bool has_branch = false, has_generator = false;
    for (size_t i = table->start[label]; i < table->start[label + 1]; i++) {
        const change *item = &table->changes[i];
        const bool of_generators = item->target == CT_TGEN || item->target == CT_TAREAGEN;
        if (of_generators && sets_to_zero(item, CT_GEN_STATUS))
            has_generator = true;
        else if (item->target != CT_TBRCH || !sets_to_zero(item, CT_BR_STATUS) || item->row == 0)
            return REFUSE_CHANGE(table, item, list->error,
                                 "a contingency can only set the status of single branches, or of "
                                 "generators, to 0");
        else if (contingency_add_branch(list, item->row) != DIPOL_OK)
            return changes_locate(table, item, list->error);
        else
            has_branch = true;
    }
    list->generator_outages += has_generator;
    *mixed += has_generator && has_branch;
    char name[NUMBER_TEXT];
    changes_print_label(table, label, name);
    if (has_branch)
        contingency_end(list, name);
    return DIPOL_OK;
}

static dipol_status read_change_table(contingency_builder *list, stream *input, arena *scratch)
{
    change_list table;
    size_t mixed = 0;
    TRY(changes_read(input, list->options, scratch, &table, list->error));
    for (size_t label = 0; label < table.label_count; label++)
        TRY(add_label(list, &table, label, &mixed));
    if (mixed > 0)
        warn(list->options,
             "%s: where a label takes out both generators and branches (%zu of them), only the "
             "branches fail",
             table.path, mixed);
    return DIPOL_OK;
}

/* ---- Either form ---- */

dipol_status contingencies_read(const char *path, const element_names *names,
                                const dipol_options *options, arena *memory, contingency_list *list,
                                dipol_error *error)
{
    stream *input = NULL;
    TRY(stream_open(path, &input, error));
    arena scratch = {0};
    contingency_builder built = {.elements = names,
                                 .last_seen =
                                     NEW(&scratch, size_t, names->of[ELEMENT_BRANCH].count),
                                 .options = options,
                                 .error = error};
    dipol_status status = built.last_seen ? DIPOL_OK : FAIL_MEMORY(error);
    if (status == DIPOL_OK)
        status = changes_named(path) ? read_change_table(&built, input, &scratch)
                                     : contingency_csv_read(&built, input);
    if (status == DIPOL_OK)
        status = finish(&built, memory, list);
    free(built.ends.data);
    free(built.branches.data);
    free(built.names.data);
    arena_free(&scratch);
    stream_free(input);
    return status;
}
