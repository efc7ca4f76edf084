/* What was run: the command, the model, and which data vary from scenario to scenario. */
#include "report/escape.h"
#include "report/ranking.h"
#include "report/study_parts.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static bool varies(const dipol_study *study, size_t p)
{
    return study->ranges[p] < study->ranges[study->groups.parameter_count + p];
}

/* The generators of one fuel that can be in service. */
typedef struct fleet {
    size_t varying, fixed;
    double fixed_capacity;
    bool needs_weather;
} fleet;

static fleet fleet_of(const dipol_study *study, size_t fuel)
{
    fleet found = {0};
    for (size_t entry = 0; entry < study->problem->metadata.tables->gen.rows; entry++) {
        const unit_facts unit = study->problem->kind->describe_unit(study->problem, entry);
        if (unit.bus < 0 || study->groups.fuel_of[entry] != fuel)
            continue;
        const double given = unit.limited_by < 0 ? NOT_GIVEN : study->ranges[unit.limited_by];
        const double pmax = given != NOT_GIVEN ? given : unit.standby ? 0 : unit.capacity;
        found.needs_weather |= unit.needs_weather;
        if (unit.limited_by >= 0 && varies(study, (size_t)unit.limited_by)) {
            found.varying++;
        } else if (pmax > 0) {
            found.fixed++;
            found.fixed_capacity += pmax;
        }
    }
    return found;
}

void write_fixed_weather(text *out, const dipol_study *study)
{
    if (study->rows->most == study->rows->least || isnan(summary_hours(study)))
        return;
    for (size_t fuel = 0; fuel < study->groups.fuel_count; fuel++) {
        const fleet units = fleet_of(study, fuel);
        if (!units.needs_weather || units.fixed == 0)
            continue;
        text_printf(out, "No table varies the Pmax of %s ", counted(units.fixed).text);
        append_plain(out, study->groups.fuel_names[fuel]);
        text_printf(out, " unit%s: %s MW are there in every hour, day and night.\n",
                    plural(units.fixed), in_unit(units.fixed_capacity, UNIT_NONE).text);
    }
}

/* Its key with spaces, as in "shed cost: 1,000". */
static void write_fact(text *out, const fact *one)
{
    for (const char *at = one->key; *at; at++)
        text_append(out, *at == '_' ? " " : at, 1);
    text_printf(out, ": ");
    append_html(out, one->text ? one->text : in_unit(one->number, UNIT_NONE).text);
}

/* A line may break between words, and not after a flag's dashes. */
static void write_command(text *out, const char *command)
{
    text_printf(out, "<pre>");
    for (const char *word = command; *word; word += strspn(word, " ")) {
        char copy[OPTION_PATH];
        word += snprintf(copy, sizeof copy, "%.*s", (int)strcspn(word, " "), word);
        text_printf(out, "<span>");
        append_html(out, copy);
        text_printf(out, "</span>%s", *word ? " " : "");
    }
    text_printf(out, "</pre>\n");
}

void section_of_run(text *out, const dipol_study *study)
{
    const dipol_problem *problem = study->problem;
    fact_list facts = {0};
    if (problem->kind->facts)
        problem->kind->facts(problem, &facts);
    fact_text(&facts, "costs", problem_is_quadratic(problem) ? "quadratic" : "linear");
    text_printf(out, "<section id=\"run\"><h3>Files and options</h3>\n");
    if (study->command && study->command[0])
        write_command(out, study->command);
    text_printf(out, "<p class=\"soft\">");
    const char *separator = "";
    for (const fact *one = facts.items; one < facts.items + facts.count; one++) {
        if (is_one_of(one->key, "load_low|load_high|noise|names"))
            continue;
        text_printf(out, "%s", separator);
        write_fact(out, one);
        separator = " · ";
    }
    text_printf(out, "</p></section>\n");
}

static void write_kind(text *out, const dipol_study *study, int32_t kind)
{
    size_t count = 0, changed = 0;
    for (size_t p = 0; p < study->groups.parameter_count; p++) {
        if (study->problem->parameters[p].kind != kind)
            continue;
        count += varies(study, p);
        changed += !varies(study, p) && study->ranges[p] != study->problem->nominal[p];
    }
    if (count + changed == 0)
        return;
    const char *word = traits_of[kind].word;
    char name[64];
    snprintf(name, sizeof name, "%s%s%s", traits_of[kind].is_load ? "Load" : "",
             traits_of[kind].is_load && word ? ": " : "", word ? word : "");
    row_begin(out, name);
    cell_figure(out, counted(count));
    text_printf(out, "<td class=\"left soft\">");
    if (changed > 0)
        text_printf(out, "%s, at the table's value", counted(changed).text);
    text_printf(out, "</td></tr>\n");
}

static void write_fleet(text *out, const dipol_study *study, size_t fuel)
{
    const fleet units = fleet_of(study, fuel);
    if (units.varying + units.fixed == 0)
        return;
    text_printf(out, "<tr><th>pmax: ");
    append_html(out, study->groups.fuel_names[fuel]);
    text_printf(out, "</th>");
    cell_figure(out, counted(units.varying));
    text_printf(out, "<td class=\"left soft\">");
    if (units.fixed > 0)
        text_printf(out, "%s unit%s, %s MW", counted(units.fixed).text, plural(units.fixed),
                    in_unit(units.fixed_capacity, UNIT_NONE).text);
    text_printf(out, "</td></tr>\n");
}

void table_of_what_varies(text *out, const dipol_study *study)
{
    if (study_scenarios(study) < 2)
        return;
    const char *headings[] = {"Data", "Vary", "<Stay fixed", NULL};
    ranking_begin(out, "varies", "What varies", headings);
    for (int32_t kind = 0; kind < PARAMETER_KINDS; kind++)
        if (traits_of[kind].is_load)
            write_kind(out, study, kind);
    for (size_t fuel = 0; fuel < study->groups.fuel_count; fuel++)
        write_fleet(out, study, fuel);
    for (int32_t kind = 0; kind < PARAMETER_KINDS; kind++)
        if (!traits_of[kind].is_load && (kind != PARAMETER_PMAX || study->groups.fuel_count == 0))
            write_kind(out, study, kind);
    ranking_end(out, NULL, "All else is as in the problem's files, in every scenario.");
}
