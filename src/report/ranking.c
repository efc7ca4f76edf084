#include "report/ranking.h"

#include "formats/encoding.h"
#include "report/escape.h"
#include "study/totals.h"

#include <math.h>
#include <stdio.h>

void ranking_offer(ranking *self, size_t entry, double score)
{
    if (!(score > 0))
        return;
    self->offered++;
    size_t place = self->count;
    for (; place > 0 && score > self->scores[place - 1]; place--)
        if (place < RANKED_ROWS) {
            self->entries[place] = self->entries[place - 1];
            self->scores[place] = self->scores[place - 1];
        }
    if (place < RANKED_ROWS) {
        self->entries[place] = entry;
        self->scores[place] = score;
    }
    self->count = MIN(self->count + 1, (size_t)RANKED_ROWS);
}

void ranking_begin(text *out, const char *id, const char *title, const char *const *headings)
{
    text_printf(out, "<section id=\"%s\"><h3>%s</h3>\n<table class=\"ranking\"><thead><tr>", id,
                title);
    for (; *headings; headings++) {
        const bool left = **headings == '<';
        text_printf(out, "<th%s>%s</th>", left ? " class=\"left\"" : "", *headings + left);
    }
    text_printf(out, "</tr></thead><tbody>\n");
}

void row_begin(text *out, const char *name)
{
    text_printf(out, "<tr><th>");
    append_html(out, name);
    text_printf(out, "</th>");
}

void cell_words(text *out, const char *words)
{
    text_printf(out, "<td class=\"left soft\">");
    append_html(out, words);
    text_printf(out, "</td>");
}

void cell_figure(text *out, numeral figure)
{
    text_printf(out, "<td>%s</td>", figure.text);
}

void cell_number(text *out, double value)
{
    cell_figure(out, in_unit(value, UNIT_NONE));
}

void row_end(text *out, size_t series, double share)
{
    text_printf(out,
                "<td class=\"meter\"><i class=\"s%zu\" style=\"width:%.1f%%\"></i></td></tr>\n",
                series % SERIES_COLOURS, 100 * fmin(fmax(share, 0), 1));
}

void ranking_end(text *out, const ranking *ranked, const char *remark)
{
    text_printf(out, "</tbody></table>\n<p class=\"soft\">");
    if (ranked && ranked->offered > ranked->count)
        text_printf(out, "The first %zu of %s. ", ranked->count, counted(ranked->offered).text);
    text_printf(out, "%s</p></section>\n", remark);
}

study_scale scale_of(const dipol_study *study)
{
    const bool hourly = !isnan(summary_hours(study));
    return (study_scale){hourly, totals_factor(study), hourly ? "Hours" : "Scenarios"};
}

numeral frequency(const study_scale *scale, const tally *events)
{
    return in_unit(scale->factor * tally_weight(events), scale->hourly ? UNIT_NONE : UNIT_SHARE);
}

entry_words name_in_list(const dipol_study *study, dipol_list list, size_t index)
{
    entry_words name;
    problem_name(study->problem, list, index, name.text, sizeof name.text);
    return name;
}

entry_words shown_name(const dipol_study *study, dipol_list list, size_t index)
{
    const element_names *names = &study->problem->names;
    const element_kind kind = list == DIPOL_PRICES  ? ELEMENT_BUS
                              : list == DIPOL_FLOWS ? ELEMENT_BRANCH
                                                    : ELEMENT_UNIT;
    const char *name = index < names->of[kind].count ? element_name(names, kind, index) : "";
    if (names->by_name || !*name)
        return name_in_list(study, list, index);
    entry_words shown;
    snprintf(shown.text, sizeof shown.text, "%.*s",
             (int)whole_characters(name, LONGEST_SPELLED_NAME), name);
    return shown;
}

entry_words branch_ends(const dipol_study *study, size_t branch)
{
    const int32_t *buses = study->groups.branch_ends[branch];
    entry_words ends;
    snprintf(ends.text, sizeof ends.text, "%.255s to %.255s",
             shown_name(study, DIPOL_PRICES, (size_t)buses[0]).text,
             shown_name(study, DIPOL_PRICES, (size_t)buses[1]).text);
    return ends;
}

void cell_bus_of(text *out, const dipol_study *study, size_t entry)
{
    const int32_t bus = study->problem->kind->describe_unit(study->problem, entry).bus;
    cell_words(out, shown_name(study, DIPOL_PRICES, (size_t)bus).text);
}
