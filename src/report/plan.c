/* A plan as CSV, as text, as JSON and as a page. docs/planning.md explains the keys. */
#include "base/number.h"
#include "formats/tables/csv_print.h"
#include "planning/search.h"
#include "report/escape.h"
#include "report/json_writer.h"
#include "report/ranking.h"
#include "report/report.h"

#include <stdio.h>
#include <string.h>

static const char top[] = "\n  ", inner[] = "\n    ";

/* Its kind and its target, as its file has them. */
typedef struct candidate_words {
    char kind[16];
    const char *target, *measure;
} candidate_words;

static candidate_words words_of(const dipol_plan *plan, size_t c)
{
    const char *name = plan->problem->capacities.candidates[c].name;
    const size_t length = strcspn(name, ":");
    candidate_words words = {.target = name + length + (name[length] != '\0')};
    snprintf(words.kind, sizeof words.kind, "%.*s", (int)length, name);
    words.measure = strcmp(words.kind, "energy") == 0 ? "MWh" : "MW";
    return words;
}

/* For one pass, in $. */
static double cost_of(const dipol_plan *plan, size_t c)
{
    return plan->problem->capacities.candidates[c].cost * plan->best[c] * plan->operation.hours /
           HOURS_A_YEAR;
}

void plan_table(text *out, const dipol_plan *plan)
{
    text_printf(out, "kind,target,built\n");
    for (size_t c = 0; c < plan->master.count; c++) {
        char digits[NUMBER_TEXT];
        number_print(plan->best[c], digits);
        text_printf(out, "%s,", words_of(plan, c).kind);
        csv_append_text(out, words_of(plan, c).target);
        text_printf(out, ",%s\n", digits);
    }
}

/* ---- Text ---- */

static void write_verdict(text *out, const dipol_plan *plan)
{
    static const char *const endings[] = {[PLAN_SEARCHING] = "was interrupted",
                                          [PLAN_OPTIMAL] = "ended",
                                          [PLAN_OUT_OF_TIME] = "ran out of time",
                                          [PLAN_STALLED] = "could close the gap no further"};
    const plan_figures found = search_figures(plan);
    text_printf(out, "The search %s after %s round%s. ", endings[plan->status],
                counted(plan->rounds).text, plural(plan->rounds));
    if (isnan(found.total_cost)) {
        text_printf(out,
                    "Its plan is the best for a sample of the passes, and its cost and gap are "
                    "not known.\n");
        return;
    }
    text_printf(out, "Over %s hours the plan costs %s $, of which %s $ is for building.\n",
                in_unit(plan->operation.hours, UNIT_NONE).text, grouped(found.total_cost, 0).text,
                grouped(found.building_cost, 0).text);
    if (isinf(found.bound))
        text_printf(out, "No bound is known yet.\n");
    else
        text_printf(out, "No plan costs less than %s $: the gap is %.2g.\n",
                    grouped(floor(found.bound), 0).text, found.gap);
}

void plan_text(text *out, const dipol_plan *plan, const dipol_study *study)
{
    write_verdict(out, plan);
    if (study)
        summary_text(out, study);
}

/* ---- JSON ---- */

static void put_candidate(text *out, const dipol_plan *plan, size_t c)
{
    json_separate(out, inner);
    text_printf(out, "{");
    json_string(out, " ", "kind", words_of(plan, c).kind);
    json_string(out, " ", "target", words_of(plan, c).target);
    json_number(out, " ", "built", plan->best[c]);
    json_number(out, " ", "cost", cost_of(plan, c));
    if (plan->reaches[c] > 0 && !isnan(search_figures(plan).bound))
        json_number(out, " ", "reach", plan->reaches[c]);
    text_printf(out, "}");
}

void plan_json(text *out, const dipol_plan *plan, const dipol_study *study)
{
    static const char *const statuses[] = {[PLAN_SEARCHING] = "interrupted",
                                           [PLAN_OPTIMAL] = "optimal",
                                           [PLAN_OUT_OF_TIME] = "time_limit",
                                           [PLAN_STALLED] = "stalled"};
    const plan_figures found = search_figures(plan);
    text_printf(out, "{");
    json_string(out, top, "status", statuses[plan->status]);
    json_number(out, top, "total_cost", found.total_cost);
    json_number(out, top, "bound", found.bound);
    json_number(out, top, "gap", found.gap);
    json_number(out, top, "building_cost", found.building_cost);
    json_number(out, top, "operating_cost", found.total_cost - found.building_cost);
    json_count(out, top, "rounds", plan->rounds);
    json_key(out, top, "plan");
    text_printf(out, "[");
    for (size_t c = 0; c < plan->master.count; c++)
        put_candidate(out, plan, c);
    text_printf(out, "%s]", top);
    if (study)
        summary_members(out, study, false);
    text_printf(out, "\n}\n");
}

/* ---- The page ---- */

static void write_table(text *out, const dipol_plan *plan)
{
    static const char *const headings[] = {"<Candidate", "Built", "Cost, $", "", NULL};
    double dearest = 0;
    size_t left_out = 0;
    for (size_t c = 0; c < plan->master.count; c++) {
        dearest = MAX(dearest, cost_of(plan, c));
        left_out += plan->best[c] == 0;
    }
    ranking_begin(out, "plan", "What is built", headings);
    for (size_t c = 0; c < plan->master.count; c++) {
        if (plan->best[c] == 0)
            continue;
        const candidate_words words = words_of(plan, c);
        char name[320], amount[80];
        snprintf(name, sizeof name, "%s %s", words.kind, words.target);
        snprintf(amount, sizeof amount, "%s %s", grouped(plan->best[c], 1).text, words.measure);
        row_begin(out, name);
        text_printf(out, "<td>%s</td>", amount);
        cell_number(out, cost_of(plan, c));
        row_end(out, BLUE, dearest > 0 ? cost_of(plan, c) / dearest : 0);
    }
    char remark[192];
    snprintf(remark, sizeof remark, "Nothing is built of %s of the %s candidate%s.",
             counted(left_out).text, counted(plan->master.count).text, plural(plan->master.count));
    ranking_end(out, NULL, left_out > 0 ? remark : "");
}

void plan_page(text *out, const dipol_plan *plan, const dipol_study *study)
{
    const plan_figures found = search_figures(plan);
    text verdict = {0};
    page_begin(out, plan->problem->name, false);
    text_printf(out, "<h2>The plan</h2>\n");
    if (!isnan(found.total_cost))
        text_printf(
            out,
            "<div class=\"tiles\"><div class=\"tile total\"><b data-figure=\"total_cost\">%s "
            "$</b><span>to build and to operate</span></div></div>\n",
            in_unit(found.total_cost, UNIT_NONE).text);
    write_verdict(&verdict, plan);
    page_paragraph(out, "id=\"search\"", &verdict);
    write_table(out, plan);
    if (study) {
        text_printf(out, "<h2>Its operation</h2>\n");
        study_body(out, study, "operating_cost");
    }
    page_end(out);
}
