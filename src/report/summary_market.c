/* The parts of a study's summary that planning needs: worth, and what `compare` reads. */
#include "report/json_writer.h"
#include "report/ranking.h"
#include "report/report.h"
#include "study/totals.h"

#include <math.h>
#include <stdio.h>

static const char top[] = "\n  ", inner[] = "\n    ";

static void begin_list(text *out, const char *key)
{
    json_key(out, top, key);
    text_printf(out, "[");
}

static void end_list(text *out)
{
    text_printf(out, "%s]", out->failed || out->data[out->length - 1] == '[' ? "" : top);
}

static void put_entry(text *out, const char *key, const char *name, const char *figure,
                      double value)
{
    json_separate(out, inner);
    text_printf(out, "{");
    json_string(out, " ", key, name);
    json_number(out, " ", figure, value);
    text_printf(out, "}");
}

static void put_worth(text *out, const dipol_study *study)
{
    const size_t units = study->groups.primal_count,
                 first_store = units - study->groups.store_count;
    begin_list(out, "worth");
    for (size_t k = 0; k < units + study->groups.flow_count; k++) {
        const bool is_generator = k < study->problem->metadata.tables->gen.rows;
        const char *kind = k >= units ? "branch" : k >= first_store ? "store" : "dcline";
        const entry_words name = k >= units ? name_in_list(study, DIPOL_FLOWS, k - units)
                                 : k < first_store
                                     ? name_in_list(study, DIPOL_PRIMAL, k)
                                     : name_in_list(study, DIPOL_STORES, k - first_store);
        json_separate(out, inner);
        text_printf(out, "{");
        json_string(out, " ", "kind", is_generator ? "unit" : kind);
        json_string(out, " ", "name", name.text);
        json_number(out, " ", "worth", totals_worth(study, k));
        text_printf(out, "}");
    }
    end_list(out);
}

static void put_places(text *out, const dipol_study *study)
{
    const study_groups *groups = &study->groups;
    const double weight = summary_optimal_weight(study);
    begin_list(out, "area_prices");
    for (size_t area = 0; area < groups->area_count; area++) {
        json_separate(out, inner);
        text_printf(out, "{");
        json_number(out, " ", "area", groups->area_numbers[area]);
        json_number(out, " ", "mean_price", tally_mean(study->area_prices + area));
        text_printf(out, "}");
    }
    end_list(out);
    begin_list(out, "curtailed_units");
    for (size_t entry = 0; entry < groups->primal_count; entry++) {
        const tally *curtailed = unit_totals(study, entry) + OF_UNIT_CURTAILED;
        if (curtailed->most > SHED_THRESHOLD)
            put_entry(out, "unit", name_in_list(study, DIPOL_PRIMAL, entry).text,
                      "mean_curtailment", tally_sum(curtailed) / weight);
    }
    end_list(out);
    begin_list(out, "congested_branches");
    for (size_t branch = 0; branch < groups->flow_count; branch++)
        if (study->rents[branch].count > 0)
            put_entry(out, "branch", name_in_list(study, DIPOL_FLOWS, branch).text,
                      "congestion_probability", tally_weight(study->rents + branch) / weight);
    end_list(out);
}

void summary_market_json(text *out, const dipol_study *study)
{
    if (!study_is_valued(study))
        return;
    for (size_t measure = MEASURE_PRICE; measure < COMMON_MEASURES; measure++)
        json_estimate(out, top, measure_key(measure), summary_mean(study, measure).value,
                      summary_mean(study, measure).error);
    put_places(out, study);
    if (study_knows_worth(study))
        put_worth(out, study);
}

static void put_series(text *out, const char *key, const double *values)
{
    size_t count = PAIRED_GROUPS;
    while (count > 0 && isnan(values[count - 1]))
        count--;
    char series[64];
    snprintf(series, sizeof series, "%s_groups", key);
    begin_list(out, series);
    for (size_t g = 0; g < count; g++)
        json_element(out, " ", values[g]);
    text_printf(out, "]");
}

void summary_groups_json(text *out, const dipol_study *study)
{
    if (summary_is_given(study) || isnan(summary_mean(study, MEASURE_COST).error))
        return;
    double means[PAIRED_GROUPS], weights[PAIRED_GROUPS];
    json_count(out, top, "drawn", study->drawn);
    json_count(out, top, "seed", study->drawn ? study->seed : 0);
    for (size_t measure = 0; measure < COMMON_MEASURES; measure++) {
        const bool is_known = measure >= MEASURE_PRICE
                                  ? study_is_valued(study)
                                  : measure == MEASURE_COST || study->squares[measure].count > 0;
        if (!is_known || !measure_key(measure))
            continue;
        summary_group_means(study, measure, means, weights);
        if (measure == MEASURE_COST)
            put_series(out, "weight", weights);
        put_series(out, measure_key(measure), means);
    }
}
