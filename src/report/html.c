/* The report as one page, with no script and nothing to fetch. */
#include "report/charts.h"
#include "report/escape.h"
#include "report/figures.h"
#include "report/report.h"
#include "report/settings.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_BINDING_ROWS = 15 };

/* The series' colours stay apart for colour-blind readers. */
static const char style[] =
    "body{font:15px/1.5 system-ui,sans-serif;color:#1c2530;background:#fff;max-width:1080px;"
    "margin:0 auto;padding:24px;overflow-wrap:break-word}\n"
    "h1{font-size:26px;margin:0}h2{font-size:19px;margin:32px 0 8px}"
    "h3{font-size:15px;margin:0 0 4px}p{margin:4px 0}\n"
    ".soft,figcaption,.tile span{color:#55616e}\n"
    "#verdict{font-size:17px;margin:16px 0;white-space:pre-line}\n"
    "#cautions{white-space:pre-line;background:#fff4e0;border-left:4px solid #d55e00;"
    "padding:8px 14px;margin:16px 0}\n"
    ".tiles{display:grid;grid-template-columns:repeat(auto-fit,minmax(150px,1fr));gap:12px}\n"
    ".tile{background:#f0f4f8;border-radius:8px;padding:10px 14px}"
    ".tile b{display:block;font-size:22px;white-space:nowrap}\n"
    ".pair{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),1fr));"
    "gap:20px 32px;align-items:start}section{overflow-x:auto}\n"
    "figure{margin:0;max-width:640px;break-inside:avoid}figcaption{font-size:13px}\n"
    "svg text{font-size:12px;fill:#39444f}svg .label{font-size:13px;text-anchor:middle}\n"
    ".grid{stroke:#e3e8ed}.frame{stroke:#7b8794;fill:none}.bar{fill:currentColor}\n"
    ".line,.dots{stroke:currentColor;fill:none;stroke-linecap:round;stroke-linejoin:round}\n"
    ".line{stroke-width:2}.dashed{stroke-width:1.3;stroke-dasharray:4 4}"
    ".dots{stroke-width:2.4;opacity:.6}\n"
    ".s0{color:#0072b2}.s1{color:#e69f00}.s2{color:#009e73}.s3{color:#cc79a7}"
    ".s4{color:#56b4e9}.s5{color:#d55e00}\n"
    ".key{margin-right:12px}i{display:inline-block;height:10px;background:currentColor}"
    ".key i{width:10px;margin-right:5px}\n"
    "table{border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:3px 8px;border-bottom:1px solid #e3e8ed;text-align:right;min-width:4em}\n"
    "th:first-child,.left{text-align:left}tbody th{font-weight:400}"
    "thead th{border-color:#7b8794}.meter{width:20%;text-align:left}\n";

static void write_head(text *out, const dipol_evaluation *found)
{
    text_printf(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                     "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
                     "<meta http-equiv=\"Content-Security-Policy\" "
                     "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n<title>dipol: ");
    append_html(out, found->problem_name);
    text_printf(out, "</title>\n<style>\n%s</style></head><body>\n<h1>", style);
    append_html(out, found->problem_name);
    text_printf(out, "%s</h1>\n<p class=\"soft\">", isnan(found->box) ? "" : " (boxed)");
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
    out->failed |= plain.failed;
    if (!plain.failed && plain.length > 0) {
        text_printf(out, "<p %s>", attributes);
        append_html(out, plain.data);
        text_printf(out, "</p>\n");
    }
    free(plain.data);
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
    text_printf(out, "</div>\n<p class=\"soft\">Made by dipol " DIPOL_VERSION ".</p>\n"
                     "</body></html>\n");
}
