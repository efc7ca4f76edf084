/* An evaluation for programs. */
#include "report/figures.h"
#include "report/json_writer.h"
#include "report/report.h"

#include <math.h>
#include <string.h>

static void put_figure(text *out, const char *space, const figure *entry)
{
    if (entry->unit == UNIT_COUNT)
        json_count(out, space, entry->key, (size_t)entry->value);
    else
        json_number(out, space, entry->key, entry->value);
}

/* Writes the group that starts at `first`, as null if it has no value. Returns its end. */
static size_t put_group(text *out, const char *space, const figure_list *list, size_t first)
{
    const char *name = list->at[first].group;
    size_t end = first;
    bool has_value = false;
    for (; end < FIGURES && list->at[end].group && strcmp(list->at[end].group, name) == 0; end++)
        has_value |= !isnan(list->at[end].value);
    json_key(out, space, name);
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
    json_string(out, space, "name", model_name(found, model));
    json_string(out, space, "method", found->models[model].method);
    json_string(out, space, "preset", found->models[model].preset);
    const figure_list list = figures_of(found, model);
    for (size_t k = 0; k < FIGURES;)
        if (list.at[k].group)
            k = put_group(out, space, &list, k);
        else
            put_figure(out, space, &list.at[k++]);
}

static void put_history(text *out, const model_verdict *model)
{
    json_key(out, "\n      ", "history");
    text_printf(out, "[");
    for (size_t k = 0; k < model->history_count; k++) {
        const history_point *point = &model->history[k];
        json_separate(out, "\n        ");
        text_printf(out, "{");
        json_number(out, " ", "network", point->network);
        json_number(out, " ", "epoch", point->epoch);
        json_number(out, " ", "mu", point->mu);
        json_number(out, " ", "mean_bound", point->mean_bound);
        json_number(out, " ", "mean_gap", point->mean_gap);
        json_number(out, " ", "max_gap", point->worst_gap);
        text_printf(out, "}");
    }
    text_printf(out, "\n      ]");
}

static void put_rows(text *out, const char *key, const binding_row *rows, size_t count)
{
    json_key(out, "\n  ", key);
    text_printf(out, "[");
    for (size_t k = 0; k < count; k++) {
        json_separate(out, "\n    ");
        text_printf(out, "{");
        json_string(out, " ", "name", rows[k].name);
        json_string(out, " ", "note", rows[k].note);
        json_number(out, " ", "share", rows[k].share);
        text_printf(out, "}");
    }
    text_printf(out, "\n  ]");
}

void report_json(text *out, const dipol_evaluation *found)
{
    const char *top = "\n  ";
    text_printf(out, "{");
    json_string(out, top, "problem", found->problem_name);
    json_string(out, top, "source", found->source);
    json_count(out, top, "scenarios", found->scenarios);
    json_count(out, top, "feasible", found->feasible);
    json_count(out, top, "infeasible", found->infeasible);
    json_number(out, top, "infeasible_share", infeasible_share(found));
    json_count(out, top, "unbounded", found->unbounded);
    json_count(out, top, "undecided", found->undecided);
    json_count(out, top, "out_of_time", found->out_of_time);
    json_number(out, top, "judge_seconds", found->judge_seconds);
    json_count(out, top, "threads", (size_t)found->threads);
    json_string(out, top, "instruction_set", found->instruction_set);
    json_number(out, top, "box", found->box);
    json_number(out, top, "highs_seconds", found->highs_seconds);
    put_model(out, top, found, 0);
    put_rows(out, "binding", found->binding, found->binding_count);
    put_rows(out, "at_fault", found->at_fault, found->at_fault_count);
    json_key(out, top, "models");
    text_printf(out, "[");
    for (size_t model = 0; model < found->model_count; model++) {
        json_separate(out, "\n    ");
        text_printf(out, "{");
        put_model(out, "\n      ", found, model);
        put_history(out, &found->models[model]);
        text_printf(out, "\n    }");
    }
    text_printf(out, "\n  ]\n}\n");
}
