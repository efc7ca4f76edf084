#include "grid/side_reader.h"

#include <string.h>

dipol_status side_open(side_reader *self, const char *path, const record_layout *layout,
                       dipol_error *error)
{
    self->has_warned = false;
    return record_file_read(path, layout, self->options, &self->scratch, &self->file, error);
}

dipol_status side_keep_rows(side_reader *self, side_table table, const double *values,
                            const char *const *names, dipol_error *error)
{
    const record_file *file = &self->file;
    side_fault fault;
    const dipol_status status =
        set_side_table(self->problem, table, values, names, file->count, &fault, error);
    return status == DIPOL_ERROR_INPUT
               ? record_locate(file, file->records + fault.row, fault.column, error)
               : status;
}

/* ---- Elements ---- */

dipol_status find_output(const grid_spec *spec, const char *text, element_match *match,
                         dipol_error *error)
{
    const element_names *names = spec->names;
    *match = element_find_output(names, text);
    if (match->index >= 0)
        return DIPOL_OK;
    if (match->kind == ELEMENT_DCLINE && !spec->formulation.dclines)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "needs --dclines, without which no DC line takes part");
    const char *advice = "";
    if (match->kind == ELEMENT_UNIT && element_find(names, ELEMENT_STORE, text).namesakes)
        advice = "; for the store, put store: before it";
    return FAIL(error, DIPOL_ERROR_INPUT, "%s%s", element_fault(names, *match, text).text, advice);
}

static void warn_of_rival(side_reader *self, const record *line, size_t column, element_match match)
{
    if (match.rival < 0 || self->has_warned || self->spec->names->by_name)
        return;
    self->has_warned = true;
    dipol_error warning;
    REFUSE_RECORD(&self->file, line, column, &warning, "\"%s\" %s", line->cells[column].text,
                  element_ambiguity(self->spec->names, match).text);
    warn(self->options, "%s", warning.message);
}

dipol_status side_read_entry(side_reader *self, const record *line, size_t column, double *entry,
                             dipol_error *error)
{
    const char *text = line->cells[column].text;
    element_match match;
    dipol_error cause;
    if (find_output(self->spec, text, &match, &cause) != DIPOL_OK)
        return REFUSE_RECORD(&self->file, line, column, error, "\"%s\" %s", text, cause.message);
    warn_of_rival(self, line, column, match);
    *entry = (double)first_entry_of(self->spec, match.kind) + match.index;
    return DIPOL_OK;
}

dipol_status side_read_element(side_reader *self, const record *line, size_t column,
                               element_kind kind, const char *text, double *index,
                               dipol_error *error)
{
    const element_match match = element_find(self->spec->names, kind, text);
    if (match.index < 0)
        return REFUSE_RECORD(&self->file, line, column, error, "\"%s\" %s", text,
                             element_fault(self->spec->names, match, text).text);
    warn_of_rival(self, line, column, match);
    *index = match.index;
    return DIPOL_OK;
}

/* ---- Lines that share a name ---- */

typedef struct named_line {
    const char *name;
    size_t record;
} named_line;

static int compare_lines(const void *left, const void *right)
{
    const named_line *a = left, *b = right;
    const int order = strcmp(a->name, b->name);
    return order ? order : (a->record > b->record) - (a->record < b->record);
}

line_groups side_group_lines(side_reader *self, size_t column)
{
    const size_t count = self->file.count;
    named_line *sorted = NEW(&self->scratch, named_line, count);
    line_groups groups = {0, NEW(&self->scratch, const char *, count),
                          NEW(&self->scratch, size_t, count), NEW(&self->scratch, size_t, count)};
    if (self->scratch.failed)
        return groups;
    for (size_t r = 0; r < count; r++)
        sorted[r] = (named_line){self->file.records[r].cells[column].text, r};
    qsort(sorted, count, sizeof *sorted, compare_lines);
    /* Each record first gets the first one with its name. */
    for (size_t r = 0, first = 0; r < count; r++) {
        first = strcmp(sorted[r].name, sorted[first].name) == 0 ? first : r;
        groups.of[sorted[r].record] = sorted[first].record;
    }
    for (size_t r = 0; r < count; r++) {
        if (groups.of[r] < r) {
            groups.of[r] = groups.of[groups.of[r]];
            continue;
        }
        groups.names[groups.count] = self->file.records[r].cells[column].text;
        groups.first[groups.count] = r;
        groups.of[r] = groups.count++;
    }
    return groups;
}

dipol_status side_keep_groups(side_reader *self, side_table table, const double *values,
                              const line_groups *groups, size_t name_column, dipol_error *error)
{
    side_fault fault;
    const dipol_status status =
        set_side_table(self->problem, table, values, groups->names, groups->count, &fault, error);
    return status == DIPOL_ERROR_INPUT
               ? record_locate(&self->file, self->file.records + groups->first[fault.row],
                               name_column, error)
               : status;
}
