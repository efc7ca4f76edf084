/* An evaluation as a page. */
#include "report/charts.h"
#include "report/escape.h"
#include "report/figures.h"
#include "report/page.h"
#include "report/report.h"
#include "report/settings.h"

#include <math.h>

enum { MOST_BINDING_ROWS = 15 };

static void write_head(text *out, const dipol_evaluation *found)
{
    page_begin(out, found->problem_name, !isnan(found->box));
    text_printf(out, "<p class=\"soft\">");
    append_html(out, model_name(found, 0));
    text_printf(out, ", judged against HiGHS on ");
    append_html(out, found->source);
    text_printf(out, "</p>\n");
}

/* A paragraph of what `write` has to say, if anything. */
static void write_paragraph(text *out, const char *attributes, const dipol_evaluation *found,
                            void (*write)(text *, const dipol_evaluation *))
{
    text plain = {0};
    write(&plain, found);
    page_paragraph(out, attributes, &plain);
}

/* data-figure is the figure's place in the JSON report. */
static void write_figure(text *out, const char *tag, const figure *entry)
{
    text_printf(out, "<%s data-figure=\"%s%s%s\">%s</%s>", tag, entry->group ? entry->group : "",
                entry->group ? "." : "", entry->key, in_unit(entry->value, entry->unit).text, tag);
}

static void write_tiles(text *out, const dipol_evaluation *found)
{
    const model_verdict *m = &found->models[0];
    const figure tiles[] = {
        {NULL, "mean_gap", "mean gap", UNIT_SHARE, m->served.mean},
        {NULL, "max_gap", "worst gap", UNIT_SHARE, m->served.worst},
        {NULL, "bound_speedup", "speed-up of bound", UNIT_TIMES, speedup(found, m->bound_seconds)},
        {NULL, "solve_speedup", "speed-up of solve", UNIT_TIMES, speedup(found, m->solve_seconds)},
        {NULL, "infeasible_share", "infeasible", UNIT_SHARE, infeasible_share(found)},
        {NULL, "invalid_bounds", "invalid bounds", UNIT_COUNT, (double)m->invalid_bounds},
    };
    text_printf(out, "<div class=\"tiles\">\n");
    for (size_t k = 0; k < COUNT_OF(tiles); k++) {
        text_printf(out, "<div class=\"tile\">");
        write_figure(out, "b", &tiles[k]);
        text_printf(out, "<span>%s</span></div>\n", tiles[k].label);
    }
    text_printf(out, "</div>\n");
}

static void write_charts(text *out, const dipol_evaluation *found)
{
    text_printf(out, "<h2>Gaps</h2>\n<div class=\"pair\">\n");
    if (found->feasible > 0) {
        chart_gap_histogram(out, found);
        chart_gap_cumulative(out, found);
        chart_gap_against_total(out, found);
    }
    chart_training(out, found);
    text_printf(out, "</div>\n");
}

/* Opens a section that holds a table with a column for each model. */
static void begin_model_table(text *out, const dipol_evaluation *found, const char *id,
                              const char *title)
{
    text_printf(out, "<section id=\"%s\"><h2>%s</h2>\n<table><thead><tr><th></th>", id, title);
    for (size_t model = 0; model < found->model_count; model++) {
        text_printf(out, "<th>");
        append_html(out, model_name(found, model));
        text_printf(out, "</th>");
    }
    text_printf(out, "</tr></thead><tbody>\n");
}

static void write_figures(text *out, const dipol_evaluation *found)
{
    begin_model_table(out, found, "figures", "Figures");
    for (size_t index = 0; index < FIGURES; index++) {
        if (!figure_is_shown(found, index))
            continue;
        text_printf(out, "<tr><th>%s</th>", figures_of(found, 0).at[index].label);
        for (size_t model = 0; model < found->model_count; model++) {
            const figure entry = figures_of(found, model).at[index];
            write_figure(out, "td", &entry);
        }
        text_printf(out, "</tr>\n");
    }
    text_printf(out, "</tbody></table>\n");
    write_paragraph(out, "class=\"soft\"", found, write_conditions);
    text_printf(out, "</section>\n");
}

static void write_binding_row(text *out, const binding_row *row)
{
    text_printf(out, "<tr><th>");
    append_html(out, row->name);
    text_printf(out, "</th><td class=\"left soft\">");
    append_html(out, row->note);
    text_printf(out,
                "</td><td>%s</td><td class=\"meter\"><i class=\"s0\" style=\"width:%.1f%%\"></i>"
                "</td></tr>\n",
                in_unit(row->share, UNIT_SHARE).text, 100 * row->share);
}

static void write_binding(text *out, const dipol_evaluation *found)
{
    text_printf(out, "<section id=\"binding\"><h2>");
    append_html(out, found->row_label);
    text_printf(out, " that bind most often</h2>\n");
    if (found->binding_count == 0) {
        text_printf(out, "<p>None binds in any feasible scenario.</p></section>\n");
        return;
    }
    const size_t shown = MIN(found->binding_count, (size_t)MOST_BINDING_ROWS);
    text_printf(out, "<table><thead><tr><th colspan=\"2\"></th><th class=\"left\" colspan=\"2\">"
                     "feasible scenarios</th></tr></thead><tbody>\n");
    for (size_t k = 0; k < shown; k++)
        write_binding_row(out, &found->binding[k]);
    text_printf(out, "</tbody></table>\n");
    if (shown < found->binding_count)
        text_printf(out, "<p class=\"soft\">The JSON report lists %zu more.</p>\n",
                    found->binding_count - shown);
    text_printf(out, "</section>\n");
}

static void write_settings(text *out, const dipol_evaluation *found)
{
    begin_model_table(out, found, "settings", "Settings");
    write_settings_rows(out, found, "settings");
    write_settings_rows(out, found, NULL);
    text_printf(out, "</tbody></table></section>\n");
    begin_model_table(out, found, "problem", "Problem");
    write_settings_rows(out, found, "problem");
    text_printf(out, "</tbody></table></section>\n");
}

void report_html(text *out, const dipol_evaluation *found)
{
    write_head(out, found);
    write_paragraph(out, "id=\"verdict\"", found, write_verdict);
    write_paragraph(out, "id=\"cautions\"", found, write_cautions);
    write_tiles(out, found);
    write_charts(out, found);
    text_printf(out, "<div class=\"%s\">\n", found->model_count > 2 ? "wide" : "pair");
    write_figures(out, found);
    write_binding(out, found);
    write_settings(out, found);
    text_printf(out, "</div>\n");
    page_end(out);
}
