/* A comparison as text, as JSON and as a page. */
#include "report/comparison_words.h"
#include "report/escape.h"
#include "report/json_writer.h"
#include "report/ranking.h"
#include "report/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* ---- Text ---- */

/* On the right of so many characters. */
static void put_cell(text *out, int width, const char *words)
{
    text_printf(out, "  %*s", width + (strstr(words, "±") != NULL), words);
}

void comparison_text(text *out, const dipol_comparison *found)
{
    enum { LABEL = 25, VALUE = 13, DIFFERENCE = 21, CHANGE = 8 };
    const compared_figures figures = figures_compared(found);
    write_compared_extent(out, found);
    text_printf(out, "\n%*s  %*s  %*s  %*s\n", LABEL, "", VALUE, "base", VALUE, "variant",
                DIFFERENCE, "difference");
    for (const compared_figure *one = figures.at; one < figures.at + figures.count; one++) {
        text_printf(out, "%-*s", LABEL, one->label);
        for (int side = 0; side < SIDES; side++)
            put_cell(out, VALUE, in_unit(one->value[side], one->unit).text);
        put_cell(out, DIFFERENCE, difference_in_words(one).text);
        if (change_in_words(one).text[0])
            put_cell(out, CHANGE, change_in_words(one).text);
        text_printf(out, "\n");
    }
    text_printf(out, "\n");
    write_compared_verdict(out, found);
    write_compared_cautions(out, found);
}

/* ---- JSON ---- */

static void put_cautions(text *out, const dipol_comparison *found)
{
    text lines = {0};
    write_compared_cautions(&lines, found);
    out->failed |= lines.failed;
    json_key(out, "\n  ", "cautions");
    text_printf(out, "[");
    for (char *line = lines.failed ? NULL : lines.data, *end; line && (end = strchr(line, '\n'));
         line = end + 1) {
        *end = '\0';
        json_separate(out, "\n    ");
        append_json(out, line);
    }
    text_printf(out, "%s]", lines.length ? "\n  " : "");
    free(lines.data);
}

void comparison_json(text *out, const dipol_comparison *found)
{
    static const char *const errors[] = {
        [PAIRED_ERRORS] = "paired", [SEPARATE_ERRORS] = "separate"};
    const compared_figures figures = figures_compared(found);
    text_printf(out, "{");
    json_string(out, "\n  ", "errors", errors[found->errors]);
    for (const compared_figure *one = figures.at; one < figures.at + figures.count; one++) {
        json_key(out, "\n  ", one->key);
        text_printf(out, "{");
        json_number(out, " ", "base", one->value[BASE]);
        json_number(out, " ", "variant", one->value[VARIANT]);
        json_estimate(out, " ", "difference", one->difference.value, one->difference.error);
        text_printf(out, "}");
    }
    put_cautions(out, found);
    text_printf(out, "\n}\n");
}

/* ---- The page ---- */

typedef void page_words(text *out, const dipol_comparison *found);

static void put_paragraph(text *out, const char *attributes, const dipol_comparison *found,
                          page_words *write)
{
    text plain = {0};
    write(&plain, found);
    page_paragraph(out, attributes, &plain);
}

static void put_tiles(text *out, const compared_figures *figures)
{
    static const char shown[] = "mean_price|lole|shed_probability|curtailment|mean_curtailment|"
                                "hours_congested|congestion_probability";
    text_printf(out, "<div class=\"tiles\">\n");
    for (const compared_figure *one = figures->at; one < figures->at + figures->count; one++)
        if (one == figures->at || is_one_of(one->key, shown))
            text_printf(
                out, "<div class=\"tile%s\"><b data-figure=\"%s\">%s</b><span>%s%s</span></div>\n",
                one == figures->at ? " total" : "", one->key, difference_in_words(one).text,
                one->label, one == figures->at ? ", of the variant less the base" : "");
    text_printf(out, "</div>\n");
}

static size_t colour_of(double difference)
{
    return difference < 0 ? BLUE : ORANGE;
}

static void put_figures(text *out, const compared_figures *figures)
{
    const char *headings[] = {"<", "Base", "Variant", "Difference", "Change", "", NULL};
    ranking_begin(out, "figures", "The whole study", headings);
    for (const compared_figure *one = figures->at; one < figures->at + figures->count; one++) {
        row_begin(out, one->label);
        for (int side = 0; side < SIDES; side++)
            cell_figure(out, in_unit(one->value[side], one->unit));
        cell_figure(out, difference_in_words(one));
        cell_figure(out, change_in_words(one));
        const double largest = MAX(fabs(one->value[BASE]), fabs(one->value[VARIANT]));
        row_end(out, colour_of(one->difference.value),
                largest > 0 ? fabs(one->difference.value) / largest : 0);
    }
    ranking_end(out, NULL,
                "A difference is the variant less the base. Blue is a fall, and orange a rise.");
}

/* A list of means that has a title for totals shows those, where the hours are known. */
static const struct {
    const char *id, *element, *of_means, *of_totals;
    figure_unit unit;
} lists[SUMMARY_LISTS] = {
    [LIST_AREA_PRICES] = {"prices", "Area", "Mean price ($/MWh)", NULL, UNIT_NONE},
    [LIST_AREA_SHED] = {"shed", "Area", "Mean shed (MW)", "Shed (MWh)", UNIT_NONE},
    [LIST_CURTAILED] = {"curtailed", "Unit", "Mean curtailment (MW)", "Curtailment (MWh)",
                        UNIT_NONE},
    [LIST_CONGESTED] = {"congested", "Branch", "Probability of congestion", "Hours congested",
                        UNIT_SHARE},
    [LIST_WORTH] = {"worth", "Element", "Worth of one more MW ($ a year)", NULL, UNIT_NONE}};

static void put_changes(text *out, const dipol_comparison *found, summary_list which)
{
    const change_list *changes = found->changes + which;
    const bool totals = lists[which].of_totals && !isnan(found->hours);
    const double factor = totals ? found->hours : 1;
    const figure_unit unit = totals ? UNIT_NONE : lists[which].unit;
    const char *headings[] = {lists[which].element, "Base", "Variant", "Difference", "", NULL};
    const ranking shown = {.count = MIN(changes->count, (size_t)RANKED_ROWS),
                           .offered = changes->count};
    ranking_begin(out, lists[which].id, totals ? lists[which].of_totals : lists[which].of_means,
                  headings);
    double largest = 0;
    for (const named_change *one = changes->items; one < changes->items + shown.count; one++) {
        const double by = factor * (one->value[VARIANT] - one->value[BASE]);
        largest = fmax(largest, fabs(by));
        row_begin(out, one->name);
        for (int side = 0; side < SIDES; side++)
            cell_figure(out, in_unit(factor * one->value[side], unit));
        cell_figure(out, signed_figure((estimate){by, NAN}, 0, unit));
        row_end(out, colour_of(by), isnan(by) ? 0 : fabs(by) / largest);
    }
    ranking_end(out, &shown, "");
}

void comparison_page(text *out, const dipol_comparison *found)
{
    const compared_figures figures = figures_compared(found);
    page_begin(out, "Two studies compared", false);
    put_paragraph(out, "class=\"soft\"", found, write_compared_extent);
    put_tiles(out, &figures);
    put_paragraph(out, "id=\"verdict\"", found, write_compared_verdict);
    put_paragraph(out, "id=\"cautions\"", found, write_compared_cautions);
    put_figures(out, &figures);
    size_t shown = 0;
    for (summary_list list = 0; list < SUMMARY_LISTS; list++) {
        if (found->changes[list].count == 0)
            continue;
        if (shown++ == 0)
            text_printf(out, "<h2>Where they differ most</h2>\n<div class=\"pair\">\n");
        put_changes(out, found, list);
    }
    text_printf(out, "%s<footer></footer>\n", shown ? "</div>\n" : "");
    page_end(out);
}
