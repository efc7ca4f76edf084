/* The report for a terminal. */
#include "formats/encoding.h"
#include "report/escape.h"
#include "report/figures.h"
#include "report/report.h"

enum { LABEL_WIDTH = 28, LEAST_COLUMN_WIDTH = 10 };

/* In characters, not bytes. */
static int width_of(const char *words)
{
    int width = 0;
    for (; *words; words++)
        width += !continues_character(*words);
    return width;
}

static void write_label(text *out, const char *label)
{
    text_printf(out, "%s%*s", label, MAX(LABEL_WIDTH - width_of(label), 0), "");
}

static void write_cell(text *out, const dipol_evaluation *found, size_t model, const char *content)
{
    const int width = MAX(width_of(model_name(found, model)), LEAST_COLUMN_WIDTH);
    text_printf(out, "  %*s", MAX(width - width_of(content), 0), "");
    append_plain(out, content);
    if (model + 1 == found->model_count)
        text_printf(out, "\n");
}

static void write_table(text *out, const dipol_evaluation *found)
{
    write_label(out, "");
    for (size_t model = 0; model < found->model_count; model++)
        write_cell(out, found, model, model_name(found, model));
    for (size_t index = 0; index < FIGURES; index++) {
        if (!figure_is_shown(found, index))
            continue;
        for (size_t model = 0; model < found->model_count; model++) {
            const figure entry = figures_of(found, model).at[index];
            if (model == 0)
                write_label(out, entry.label);
            write_cell(out, found, model, in_unit(entry.value, entry.unit).text);
        }
    }
}

void report_text(text *out, const dipol_evaluation *found)
{
    append_plain(out, found->problem_name);
    text_printf(out, ", judged on ");
    append_plain(out, found->source);
    text_printf(out, "\n\n");
    write_verdict(out, found);
    write_cautions(out, found);
    text_printf(out, "\n");
    write_table(out, found);
    text_printf(out, "\n");
    write_conditions(out, found);
}
