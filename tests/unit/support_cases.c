#include "support_cases.h"

#include <stdio.h>
#include <string.h>

static void collect(void *user, const char *message)
{
    case_reading *read = user;
    const size_t used = strlen(read->warnings);
    snprintf(read->warnings + used, sizeof read->warnings - used, "%s\n", message);
}

static const case_reading *read_with(const char *path, bool dclines)
{
    static case_reading read;
    static arena memory;
    arena_free(&memory);
    read = (case_reading){0};
    dipol_options options = *options_or_default(NULL);
    options.dclines = dclines;
    options.warning = collect;
    options.user = &read;
    read.status = matpower_read(path, &options, &memory, &read.file, &read.error);
    return &read;
}

const case_reading *read_case(const char *path)
{
    return read_with(path, false);
}

const case_reading *read_case_with_dc_lines(const char *path)
{
    return read_with(path, true);
}

const case_reading *read_case_text(const char *source)
{
    put_file("case.m", source, strlen(source));
    return read_case("case.m");
}

void expect_case(const case_reading *read)
{
    if (read->status != DIPOL_OK)
        fail_msg("%s", read->error.message);
}

void expect_case_refused(const case_reading *read, const char *message_part)
{
    if (read->status != DIPOL_ERROR_INPUT)
        fail_msg("the status is %d, and not a refusal with \"%s\"", read->status, message_part);
    expect_part(read->error.message, message_part);
}

void expect_table(const dipol_matrix *found, size_t rows, size_t columns, const double *values)
{
    assert_int_equal(found->rows, rows);
    assert_int_equal(found->columns, columns);
    assert_memory_equal(found->values, values, rows * columns * sizeof(double));
}
