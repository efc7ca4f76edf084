#include "report/describe.h"

#include "base/number.h"
#include "proxy/link_model.h"
#include "report/escape.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *const vary_keys[VARY_KINDS] = {
    "vary_pmax", "vary_pmin", "vary_cost", "vary_rhs", "vary_lower", "vary_upper", "vary_coef"};

static fact_list problem_facts(const dipol_problem *problem)
{
    fact_list facts = {0};
    fact_text(&facts, "name", problem->name);
    fact_text(&facts, "kind", problem->kind->name);
    fact_text(&facts, "sense", problem->sense < 0 ? "maximise" : "minimise");
    fact_text(&facts, "costs", problem_is_quadratic(problem) ? "quadratic" : "linear");
    fact_number(&facts, "rows", (double)problem->rows.count);
    fact_number(&facts, "columns", (double)problem->columns.count);
    if (problem->kind->facts)
        problem->kind->facts(problem, &facts);
    for (int kind = 0; kind < VARY_KINDS; kind++)
        if (problem->sampling.vary[kind] > 0)
            fact_number(&facts, vary_keys[kind], problem->sampling.vary[kind]);
    if (problem->limits.unbounded_count > 0)
        fact_number(&facts, "unbounded_columns", (double)problem->limits.unbounded_count);
    if (problem_is_boxed(problem)) {
        fact_number(&facts, "box", problem->limits.box);
        fact_text(&facts, "caution", "bounds hold for the boxed problem only");
    }
    if (problem_why_no_duals(problem))
        fact_text(&facts, "no_duals", problem_why_no_duals(problem));
    fact_number(&facts, "parameter_count", (double)problem->parameter_count);
    return facts;
}

static fact_list settings_facts(const training_record *record)
{
    fact_list facts = {0};
    fact_text(&facts, "preset", record->preset);
    fact_text(&facts, "method", record->method);
    fact_number(&facts, "seed", (double)strtoll(record->seed, NULL, 10));
    fact_text(&facts, "scenarios", record->numbers.from_table != 0 ? "table" : "sampled");
    fact_number(&facts, "samples", record->numbers.samples);
    fact_number(&facts, "infeasible_samples", record->numbers.infeasible);
    fact_number(&facts, "epochs", record->numbers.epochs);
    fact_number(&facts, "batch", record->numbers.batch);
    fact_number(&facts, "learning_rate", record->numbers.learning_rate);
    fact_number(&facts, "threads", record->numbers.threads);
    fact_text(&facts, "instruction_set", record->instruction_set);
    return facts;
}

static fact_list model_facts(const dipol_model *model)
{
    const network_shape *shape = &model->networks[0].shape;
    fact_list facts = {0};
    fact_number(&facts, "format_version", model->format_version);
    fact_number(&facts, "kept_rows", (double)model->kept->count);
    fact_number(&facts, "layers", shape->layers);
    fact_number(&facts, "width", shape->width);
    fact_text(&facts, "activation", shape->softplus ? "softplus" : "relu");
    fact_number(&facts, "learned_steps", (double)model->network_count - 1);
    fact_number(&facts, "pool_size", (double)model->pool.count);
    fact_number(&facts, "held_out_rows", (double)model->held_out.count);
    if (model->links) {
        fact_number(&facts, "trained_horizons", model->links->record.horizons);
        fact_number(&facts, "link_updates", model->links->record.updates);
        fact_number(&facts, "horizon_mean_gap", model->links->record.mean_gap);
        fact_number(&facts, "horizon_worst_gap", model->links->record.worst_gap);
    }
    return facts;
}

static fact_list history_facts(const history_point *point)
{
    fact_list facts = {0};
    fact_number(&facts, "network", point->network);
    fact_number(&facts, "epoch", point->epoch);
    fact_number(&facts, "mu", point->mu);
    fact_number(&facts, "mean_bound", point->mean_bound);
    fact_number(&facts, "mean_gap", point->mean_gap);
    fact_number(&facts, "worst_gap", point->worst_gap);
    return facts;
}

static void write_facts(text *out, fact_list facts, bool json)
{
    for (const fact *one = facts.items; one < facts.items + facts.count; one++) {
        char number[NUMBER_TEXT] = "null";
        if (isfinite(one->number))
            number_print(one->number, number);
        if (json)
            text_printf(out, "%s\"%s\": ", one == facts.items ? "" : ", ", one->key);
        else
            text_printf(out, "  %-20s", one->key);
        if (one->text)
            (json ? append_json : append_plain)(out, one->text);
        else
            text_printf(out, "%s", number);
        text_printf(out, "%s", json ? "" : "\n");
    }
}

static void write_parameters(text *out, const dipol_problem *problem, bool json)
{
    for (size_t p = 0, line = out->length; p < problem->parameter_count; p++) {
        const size_t size = problem_name(problem, DIPOL_PARAMETERS, p, NULL, 0) + 1;
        char *name = malloc(size);
        out->failed |= !name;
        if (!name)
            return;
        problem_name(problem, DIPOL_PARAMETERS, p, name, size);
        if (!json && (p == 0 || out->length - line + size > 96)) {
            line = out->length;
            text_printf(out, "\n ");
        }
        text_printf(out, "%s", !json ? " " : p ? ", " : "");
        /* In the text, spaces part the names. */
        const char *quote = !json && strchr(name, ' ') ? "\"" : "";
        text_printf(out, "%s", quote);
        (json ? append_json : append_plain)(out, name);
        text_printf(out, "%s", quote);
        free(name);
    }
}

static void write_json(text *out, const dipol_problem *problem, const dipol_model *model)
{
    text_printf(out, "{\"problem\": {");
    write_facts(out, problem_facts(problem), true);
    text_printf(out, ", \"parameters\": [");
    write_parameters(out, problem, true);
    text_printf(out, "]}");
    if (model) {
        text_printf(out, ",\n \"settings\": {");
        write_facts(out, settings_facts(&model->record), true);
        text_printf(out, "},\n ");
        write_facts(out, model_facts(model), true);
        text_printf(out, ",\n \"history\": [");
        for (size_t h = 0; h < model->history_count; h++) {
            text_printf(out, "%s\n  {", h ? "," : "");
            write_facts(out, history_facts(model->history + h), true);
            text_printf(out, "}");
        }
        text_printf(out, "]");
    }
    text_printf(out, "}\n");
}

static void write_text(text *out, const dipol_problem *problem, const dipol_model *model)
{
    text_printf(out, "Problem\n");
    write_facts(out, problem_facts(problem), false);
    if (model) {
        text_printf(out, "Model\n");
        write_facts(out, model_facts(model), false);
        text_printf(out, "Training\n");
        write_facts(out, settings_facts(&model->record), false);
    }
    if (model && model->history_count > 0) {
        text_printf(out, "The networks on held-out scenarios, at the end of training\n");
        write_facts(out, history_facts(model->history + model->history_count - 1), false);
    }
    text_printf(out, "Parameters, in the order of a scenario's columns");
    write_parameters(out, problem, false);
    text_printf(out, "\n");
}

dipol_status describe(const dipol_problem *problem, const dipol_model *model, dipol_format format,
                      char **result, dipol_error *error)
{
    if (format != DIPOL_TEXT && format != DIPOL_JSON)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "a description is text or JSON");
    text out = {0};
    (format == DIPOL_JSON ? write_json : write_text)(&out, problem, model);
    return text_finish(&out, result, error);
}
