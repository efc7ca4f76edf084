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

static inline void write_text(void (*write)(void *, const char *, size_t), void *file,
                              const char *string)
{
    const size_t quotes = needs_quotes(string);
    write(file, "\"", quotes);
    write(file, "'", csv_could_be_formula(string));
    for (const char *quote; (quote = strchr(string, '"')); string = quote + 1) {
        write(file, string, (size_t)(quote - string));
        write(file, "\"\"", 2);
    }
    write(file, string, strlen(string));
    write(file, "\"", quotes);
}

static void to_file(void *file, const char *bytes, size_t size)
{
    output_write(file, bytes, size);
}

static void to_text(void *out, const char *bytes, size_t size)
{
    text_append(out, bytes, size);
}

void csv_print_text(output *file, const char *string)
{
    write_text(to_file, file, string);
}

void csv_append_text(text *out, const char *string)
{
    write_text(to_text, out, string);
}

void csv_append_numbers(text *out, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char cell[1 + NUMBER_TEXT] = ",";
        text_append(out, cell, 1 + (isnan(values[i]) ? 0 : number_print(values[i], cell + 1)));
    }
    text_append(out, "\n", 1);
}
