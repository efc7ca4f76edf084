#include "formats/tables/csv_cells.h"

#include "formats/encoding.h"
#include "formats/tables/csv_number.h"

#include <math.h>
#include <stdlib.h>

void csv_cells_free(csv_cells *cells)
{
    csv_records_free(&cells->records);
    free(cells->cell.data);
}

dipol_status csv_refuse_cell(const csv_cells *cells, const char *heading, const char *cause,
                             dipol_error *error)
{
    const char *cell = cells->cell.data;
    error_set(error, *cell ? "\"%.*s\" %s" : "%.*sthe cell %s", shown_length(cell), cell, cause);
    error_locate(error, "%s, line %" PRIu64 ", column \"%.*s\"", stream_name(cells->records.input),
                 cells->records.line, shown_length(heading), heading);
    return DIPOL_ERROR_INPUT;
}

dipol_status csv_take_cell(csv_cells *cells, const char **at, dipol_error *error)
{
    cells->cell.length = 0;
    if (*at <= cells->records.end)
        *at = csv_cell(&cells->records, *at, &cells->cell) + 1;
    else
        text_append(&cells->cell, "", 0);
    csv_trim(&cells->cell, 0);
    return cells->cell.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status csv_take_cell_under(csv_cells *cells, const char *heading, const char **at,
                                 dipol_error *error)
{
    const bool ended = *at > cells->records.end;
    TRY(csv_take_cell(cells, at, error));
    const char *cause = cells->records.unended ? "is missing: the file is cut short inside this row"
                                               : "is missing: the row is shorter than the header";
    return ended ? csv_refuse_cell(cells, heading, cause, error) : DIPOL_OK;
}

dipol_status csv_expect_no_more(csv_cells *cells, size_t columns, const char *at,
                                dipol_error *error)
{
    const csv_records *records = &cells->records;
    for (size_t column = columns + 1; at <= records->end; column++) {
        TRY(csv_take_cell(cells, &at, error));
        if (cells->cell.length)
            return REFUSE_LINE(records, error, "the header has no name for column %zu (\"%.*s\")%s",
                               column, shown_length(cells->cell.data), cells->cell.data,
                               records->separator == ','
                                   ? "; a comma inside a number or a label needs quotes"
                                   : "");
    }
    return DIPOL_OK;
}

static dipol_status refuse_two_ways(const csv_cells *cells, const char *heading, dipol_error *error)
{
    return csv_refuse_cell(cells, heading,
                           "could be read two ways, with decimals or with thousands; save the file "
                           "with commas between cells, decimal points and no thousands separators",
                           error);
}

dipol_status csv_check_mark(const csv_cells *cells, dipol_error *error)
{
    return cells->ambiguous ? FAIL(error, DIPOL_ERROR_INPUT, "%s", cells->ambiguity.message)
                            : DIPOL_OK;
}

static dipol_status agree_on_mark(csv_cells *cells, const char *heading, csv_number number,
                                  dipol_error *error)
{
    if (!cells->mark) {
        cells->mark = number.mark;
        /* Between commas, a point is a decimal point. */
        cells->ambiguous =
            number.two_ways && (cells->records.separator != ',' || number.mark != '.');
        if (cells->ambiguous)
            refuse_two_ways(cells, heading, &cells->ambiguity);
        return DIPOL_OK;
    }
    if (number.mark == cells->mark) {
        cells->ambiguous &= number.two_ways;
        return DIPOL_OK;
    }
    if (number.two_ways)
        return refuse_two_ways(cells, heading, error);
    TRY(csv_check_mark(cells, error));
    return csv_refuse_cell(cells, heading,
                           cells->mark == '.' ? "does not use the decimal point of earlier numbers"
                                              : "does not use the decimal comma of earlier numbers",
                           error);
}

dipol_status csv_read_number(csv_cells *cells, const char *heading, double *value,
                             dipol_error *error)
{
    csv_number number;
    if (!csv_number_read(cells->cell.data, &number))
        return csv_refuse_cell(cells, heading, cells->cell.length ? "is not a number" : "is empty",
                               error);
    if (isinf(number.value))
        return csv_refuse_cell(cells, heading, "is too large", error);
    *value = number.value;
    return number.mark ? agree_on_mark(cells, heading, number, error) : DIPOL_OK;
}

void csv_warn_if_unended(const csv_records *records, const dipol_options *options)
{
    if (records->unended)
        warn(options,
             "%s: line %" PRIu64 " has no line end; if the file was cut, its last number is wrong",
             stream_name(records->input), records->line);
}
