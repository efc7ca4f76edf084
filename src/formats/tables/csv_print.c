#include "formats/tables/csv_print.h"

#include "base/number.h"

#include <math.h>
#include <string.h>

bool csv_could_be_formula(const char *string)
{
    const char *start = string + strspn(string, " \t\r\n"), *end = start + strlen(start);
    double number;
    return *start && strchr("=+-@", *start) && number_parse(start, end, '.', &number) != end;
}

/* A spreadsheet that cuts at semicolons or tabs could find a formula behind one. */
static bool needs_quotes(const char *string)
{
    const size_t length = strlen(string);
    return strpbrk(string, ",;\t\"\r\n") ||
           (length && (*string == ' ' || string[length - 1] == ' '));
}

void csv_print_text(output *file, const char *string)
{
    const size_t quotes = needs_quotes(string);
    output_write(file, "\"", quotes);
    output_write(file, "'", csv_could_be_formula(string));
    for (const char *quote; (quote = strchr(string, '"')); string = quote + 1) {
        output_write(file, string, (size_t)(quote - string));
        output_write(file, "\"\"", 2);
    }
    output_write(file, string, strlen(string));
    output_write(file, "\"", quotes);
}

void csv_print_numbers(output *file, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char cell[1 + NUMBER_TEXT] = ",";
        output_write(file, cell, 1 + (isnan(values[i]) ? 0 : number_print(values[i], cell + 1)));
    }
    output_write(file, "\n", 1);
}
