/* The report for programs. Numbers read back exactly; one that is not finite is null. */
#include "base/number.h"
#include "report/escape.h"
#include "report/figures.h"
#include "report/report.h"

#include <math.h>
#include <string.h>

/* Starts a member or an element: a comma unless it is the first, then `space`. */
static void separate(text *out, const char *space)
{
    const bool first = out->failed || strchr("{[", out->data[out->length - 1]);
    const bool own_line = space[0] == '\n';
    text_printf(out, "%s%s", first ? "" : ",", first && !own_line ? "" : space);
}

static void put_key(text *out, const char *space, const char *key)
{
    separate(out, space);
    text_printf(out, "\"%s\": ", key);
}

static void put_string(text *out, const char *space, const char *key, const char *value)
{
    put_key(out, space, key);
    append_json(out, value);
}

static void put_number(text *out, const char *space, const char *key, double value)
{
    char digits[NUMBER_TEXT] = "null";
    if (isfinite(value))
        number_print(value, digits);
    put_key(out, space, key);
    text_printf(out, "%s", digits);
}

static void put_count(text *out, const char *space, const char *key, size_t count)
{
    put_key(out, space, key);
    text_printf(out, "%zu", count);
}

static void put_figure(text *out, const char *space, const figure *entry)
{
    if (entry->unit == UNIT_COUNT)
        put_count(out, space, entry->key, (size_t)entry->value);
    else
        put_number(out, space, entry->key, entry->value);
}

/* Writes the group that starts at `first`, as null if it has no value. Returns its end. */
static size_t put_group(text *out, const char *space, const figure_list *list, size_t first)
{
    const char *name = list->at[first].group;
    size_t end = first;
    bool has_value = false;
    for (; end < FIGURES && list->at[end].group && strcmp(list->at[end].group, name) == 0; end++)
        has_value |= !isnan(list->at[end].value);
    put_key(out, space, name);
    if (!has_value && strcmp(name, "pool") == 0) {
        text_printf(out, "null");
        return end;
    }
    text_printf(out, "{");
    for (size_t k = first; k < end; k++)
        put_figure(out, " ", &list->at[k]);
    text_printf(out, "}");
    return end;
}

static void put_model(text *out, const char *space, const dipol_evaluation *found, size_t model)
{
    put_string(out, space, "name", model_name(found, model));
    put_string(out, space, "method", found->models[model].method);
    put_string(out, space, "preset", found->models[model].preset);
    const figure_list list = figures_of(found, model);
    for (size_t k = 0; k < FIGURES;)
        if (list.at[k].group)
            k = put_group(out, space, &list, k);
        else
            put_figure(out, space, &list.at[k++]);
}

static void put_history(text *out, const model_verdict *model)
{
    put_key(out, "\n      ", "history");
    text_printf(out, "[");
    for (size_t k = 0; k < model->history_count; k++) {
        const history_point *point = &model->history[k];
        separate(out, "\n        ");
        text_printf(out, "{");
        put_number(out, " ", "network", point->network);
        put_number(out, " ", "epoch", point->epoch);
        put_number(out, " ", "mu", point->mu);
        put_number(out, " ", "mean_bound", point->mean_bound);
        put_number(out, " ", "mean_gap", point->mean_gap);
        put_number(out, " ", "max_gap", point->worst_gap);
        text_printf(out, "}");
    }
    text_printf(out, "\n      ]");
}

static void put_binding(text *out, const dipol_evaluation *found)
{
    put_key(out, "\n  ", "binding");
    text_printf(out, "[");
    for (size_t k = 0; k < found->binding_count; k++) {
        separate(out, "\n    ");
        text_printf(out, "{");
        put_string(out, " ", "name", found->binding[k].name);
        put_string(out, " ", "note", found->binding[k].note);
        put_number(out, " ", "share", found->binding[k].share);
        text_printf(out, "}");
    }
    text_printf(out, "\n  ]");
}

void report_json(text *out, const dipol_evaluation *found)
{
    const char *top = "\n  ";
    text_printf(out, "{");
    put_string(out, top, "problem", found->problem_name);
    put_string(out, top, "source", found->source);
    put_count(out, top, "scenarios", found->scenarios);
    put_count(out, top, "feasible", found->feasible);
    put_count(out, top, "infeasible", found->infeasible);
    put_number(out, top, "infeasible_share", infeasible_share(found));
    put_count(out, top, "undecided", found->undecided);
    put_count(out, top, "threads", (size_t)found->threads);
    put_string(out, top, "instruction_set", found->instruction_set);
    put_number(out, top, "box", found->box);
    put_number(out, top, "highs_seconds", found->highs_seconds);
    put_model(out, top, found, 0);
    put_binding(out, found);
    put_key(out, top, "models");
    text_printf(out, "[");
    for (size_t model = 0; model < found->model_count; model++) {
        separate(out, "\n    ");
        text_printf(out, "{");
        put_model(out, "\n      ", found, model);
        put_history(out, &found->models[model]);
        text_printf(out, "\n    }");
    }
    text_printf(out, "\n  ]\n}\n");
}
