#include "report/comparison_words.h"

#include "report/escape.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* What a figure is of its measure's mean, and so when it exists. */
typedef enum figure_scale {
    THE_MEAN,
    UNLESS_HOURS,
    TIMES_HOURS,
    UNLESS_YEAR,
    TIMES_YEAR
} figure_scale;

static const struct {
    const char *key, *label;
    size_t measure;
    figure_scale scale;
    figure_unit unit;
} all_figures[] = {
    {"total_cost", "Total cost ($)", MEASURE_COST, TIMES_HOURS, UNIT_NONE},
    {"mean_objective", "Mean cost ($/h)", MEASURE_COST, THE_MEAN, UNIT_NONE},
    {"mean_price", "Mean price ($/MWh)", MEASURE_PRICE, THE_MEAN, UNIT_NONE},
    {"lole", "LOLE (hours a year)", MEASURE_LOSS, TIMES_YEAR, UNIT_NONE},
    {"eue", "EUE (MWh a year)", MEASURE_SHED, TIMES_YEAR, UNIT_NONE},
    {"shed_probability", "Probability of shedding", MEASURE_LOSS, UNLESS_YEAR, UNIT_SHARE},
    {"mean_shed", "Mean shed (MW)", MEASURE_SHED, UNLESS_YEAR, UNIT_NONE},
    {"curtailment", "Curtailment (MWh)", MEASURE_CURTAILED, TIMES_HOURS, UNIT_NONE},
    {"mean_curtailment", "Mean curtailment (MW)", MEASURE_CURTAILED, UNLESS_HOURS, UNIT_NONE},
    {"hours_congested", "Hours with congestion", MEASURE_CONGESTED, TIMES_HOURS, UNIT_NONE},
    {"congestion_probability", "Probability of congestion", MEASURE_CONGESTED, UNLESS_HOURS,
     UNIT_SHARE},
    {"rent", "Congestion rent ($)", MEASURE_RENT, TIMES_HOURS, UNIT_NONE},
    {"mean_rent", "Congestion rent ($/h)", MEASURE_RENT, UNLESS_HOURS, UNIT_NONE},
};

static bool is_lp(const dipol_comparison *found)
{
    const char *kind = found->of[found->of[BASE].kind ? BASE : VARIANT].kind;
    return kind && strcmp(kind, "lp") == 0;
}

static double factor_of(const dipol_comparison *found, figure_scale scale)
{
    const double year =
        isnan(found->of[VARIANT].hours_per_year) ? NAN : found->of[BASE].hours_per_year;
    const double factors[] = {[THE_MEAN] = 1,
                              [UNLESS_HOURS] = isnan(found->hours) ? 1 : NAN,
                              [TIMES_HOURS] = found->hours,
                              [UNLESS_YEAR] = isnan(year) ? 1 : NAN,
                              [TIMES_YEAR] = year};
    return factors[scale];
}

compared_figures figures_compared(const dipol_comparison *found)
{
    const saved_summary *a = found->of + BASE, *b = found->of + VARIANT;
    compared_figures out = {0};
    for (size_t k = 0; k < COUNT_OF(all_figures); k++) {
        const size_t measure = all_figures[k].measure;
        const double factor = factor_of(found, all_figures[k].scale);
        const bool of_shedding = measure == MEASURE_LOSS || measure == MEASURE_SHED;
        if (isnan(factor * found->differences[measure].value) ||
            (of_shedding ? !a->may_shed && !b->may_shed : a->minimises_shed))
            continue;
        const char *of_lp = all_figures[k].scale == THE_MEAN ? "Mean objective" : "Total objective";
        out.at[out.count++] =
            (compared_figure){all_figures[k].key,
                              is_lp(found) ? of_lp : all_figures[k].label,
                              all_figures[k].unit,
                              {factor * a->means[measure].value, factor * b->means[measure].value},
                              estimate_times(found->differences[measure], factor)};
    }
    return out;
}

static estimate cleaned(estimate difference, double size)
{
    return (estimate){without_noise(difference.value, size), without_noise(difference.error, size)};
}

numeral signed_figure(estimate difference, double size, figure_unit unit)
{
    numeral out;
    difference = cleaned(difference, size);
    snprintf(out.text, sizeof out.text, "%s%.60s", difference.value > 0 ? "+" : "",
             with_error(difference.value, difference.error, unit).text);
    return out;
}

numeral difference_in_words(const compared_figure *figure)
{
    return signed_figure(figure->difference, figure->value[BASE], figure->unit);
}

numeral change_in_words(const compared_figure *figure)
{
    const double base = without_noise(figure->value[BASE], figure->difference.value);
    if (base == 0)
        return (numeral){""};
    return signed_figure((estimate){figure->difference.value / fabs(base), NAN}, 1, UNIT_SHARE);
}

void write_compared_extent(text *out, const dipol_comparison *found)
{
    const saved_summary *base = found->of + BASE;
    append_plain(out, found->names[VARIANT]);
    text_printf(out, " against ");
    append_plain(out, found->names[BASE]);
    text_printf(out, ": ");
    append_plain(out, base->problem);
    if (!isnan(base->hours))
        text_printf(out, ", %s hour%s", in_unit(base->hours, UNIT_NONE).text,
                    base->hours == 1 ? "" : "s");
    else if (base->scenarios == found->of[VARIANT].scenarios)
        text_printf(out, ", %s scenario%s", grouped(base->scenarios, 0).text,
                    base->scenarios == 1 ? "" : "s");
    if (!isnan(base->hours) && base->passes > 1 && base->passes == found->of[VARIANT].passes)
        text_printf(out, ", %s passes", grouped(base->passes, 0).text);
    text_printf(out, ".\n");
}

static void write_cost(text *out, const dipol_comparison *found, const compared_figure *cost)
{
    const estimate by = cleaned(cost->difference, cost->value[BASE]);
    const numeral size = with_error(fabs(by.value), by.error, UNIT_NONE);
    if (by.value == 0)
        text_printf(out, "Both have the same %s.\n", is_lp(found) ? "objective" : "cost");
    else if (is_lp(found))
        text_printf(out, "The variant's objective is %s by %s.\n",
                    by.value < 0 ? "lower" : "higher", size.text);
    else
        text_printf(out, "The variant costs %s %s %s.\n", size.text,
                    isnan(found->hours) ? "$/h" : "$", by.value < 0 ? "less" : "more");
    if (by.value != 0 && fabs(by.value) < 2 * by.error)
        text_printf(out, "That is within two standard errors, so it may be chance.\n");
}

void write_compared_verdict(text *out, const dipol_comparison *found)
{
    const compared_figures figures = figures_compared(found);
    if (figures.count > 0 && !found->of[BASE].minimises_shed)
        write_cost(out, found, figures.at);
    if (found->errors == PAIRED_ERRORS)
        text_printf(out, "± is one standard error, taken on the pairs: both met the same draws.\n");
    else if (found->errors == SEPARATE_ERRORS && found->of[BASE].kind && found->of[VARIANT].kind)
        text_printf(out, "± is one standard error of two separate studies. With the same seed and "
                         "as many draws, it is taken on the pairs, and is far smaller.\n");
    else if (found->errors == SEPARATE_ERRORS)
        text_printf(out, "± is one standard error of two separate studies, since the summary of an "
                         "earlier release does not hold its draws. It may be far too large.\n");
    else if (!found->of[BASE].is_given || !found->of[VARIANT].is_given)
        text_printf(out, "There is no ±, since one draw says nothing of the spread.\n");
}

static void write_lacking(text *out, const dipol_comparison *found)
{
    const bool lacks[SIDES] = {isnan(found->of[BASE].means[MEASURE_PRICE].value),
                               isnan(found->of[VARIANT].means[MEASURE_PRICE].value)};
    if (is_lp(found) || found->of[BASE].minimises_shed || !(lacks[BASE] || lacks[VARIANT]))
        return;
    text_printf(out,
                "Prices, curtailment and congestion are left out: solve %s again with "
                "--units, --branches or --report to have them.\n",
                lacks[BASE] && lacks[VARIANT] ? "both"
                : lacks[BASE]                 ? "the base"
                                              : "the variant");
}

void write_compared_cautions(text *out, const dipol_comparison *found)
{
    const saved_summary *a = found->of + BASE, *b = found->of + VARIANT;
    if (strcmp(a->problem, b->problem) != 0) {
        text_printf(out, "The variant is of another problem, ");
        append_plain(out, b->problem);
        text_printf(out, ". Its elements are matched by their names or rows.\n");
    }
    if (a->optimal < a->scenarios || b->optimal < b->scenarios)
        text_printf(out,
                    "%s scenarios of the base and %s of the variant have no optimum. They are "
                    "left out, and may not be the same ones.\n",
                    grouped(a->scenarios - a->optimal, 0).text,
                    grouped(b->scenarios - b->optimal, 0).text);
    if (a->is_given != b->is_given && a->kind && b->kind)
        text_printf(out, "Only the %s has drawn outages.\n", a->is_given ? "variant" : "base");
    if (!isnan(a->box) || !isnan(b->box))
        text_printf(out, "The results rest on the limit of --box.\n");
    if (a->kind && b->kind && a->by_name != b->by_name)
        text_printf(
            out, "Only one was run with --names, so their units and branches are not matched.\n");
    write_lacking(out, found);
}
