#include "support_tables.h"

#include <dirent.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/resource.h>
#include <unistd.h>
#include <zlib.h>

static dipol_status locate(table_target *target, const char *const *names, size_t count,
                           size_t *positions, dipol_error *error)
{
    (void)target;
    static const char *const known[TOY_WIDTH] = {"1", "2", "3", "pmax:4", "pmin:4"};
    bool seen[TOY_WIDTH] = {false};
    for (size_t i = 0; i < count; i++) {
        const char *name = names[i] + (strncasecmp(names[i], "bus ", 4) == 0 ? 4 : 0);
        size_t at = 0;
        while (at < TOY_WIDTH && strcasecmp(name, known[at]) != 0)
            at++;
        if (at == TOY_WIDTH || seen[at])
            return FAIL(error, DIPOL_ERROR_INPUT, "column \"%s\" is %s", names[i],
                        at == TOY_WIDTH ? "unknown" : "given twice");
        seen[at] = true;
        positions[i] = at;
    }
    return DIPOL_OK;
}

table_target toy_target(void)
{
    static const double nominal[TOY_WIDTH] = {10, 20, 30, 40, 50};
    static const int load_order[] = {2, 0, 1}, unit_rows[] = {2, 4, 5};
    static const bool constant_cost[] = {true, false, false};
    static const per_unit_layout layout = {100, 3, load_order, 3, unit_rows, constant_cost, 2};
    static const double branch[3][11] = {{[10] = 1}, {[10] = 0}, {[10] = 1}};
    static const dipol_case tables = {.branch = {*branch, 3, 11}};
    return (table_target){.width = TOY_WIDTH,
                          .nominal = nominal,
                          .per_unit = &layout,
                          .tables = &tables,
                          .locate = locate};
}

static void keep_warning(void *user, const char *message)
{
    text_printf(user, "%s|", message);
}

static void keep_batch(table_contents *read, const dipol_scenarios *batch)
{
    assert_int_equal(batch->first, read->rows);
    assert_int_equal(batch->width, TOY_WIDTH);
    for (size_t i = 0; i < batch->count * TOY_WIDTH; i++) {
        const double value = batch->type == DIPOL_FLOAT32 ? ((const float *)batch->values)[i]
                                                          : ((const double *)batch->values)[i];
        text_append(&read->values, (const char *)&value, sizeof value);
    }
    for (size_t row = 0; batch->labels && row < batch->count; row++)
        text_printf(&read->labels, "%s|", batch->labels[row]);
    read->rows += batch->count;
}

static void restart(text *out)
{
    out->length = 0;
    text_append(out, "", 0);
}

const table_contents *read_table(const char *name, const void *bytes, size_t size, size_t limit)
{
    static table_contents read;
    read.rows = 0;
    read.error.message[0] = '\0';
    restart(&read.values);
    restart(&read.labels);
    restart(&read.warnings);
    const dipol_options options = {.warning = keep_warning, .user = &read.warnings};
    table_target target = toy_target();
    table *source;
    read.status = bytes
                      ? table_from_bytes(name, bytes, size, &target, &options, &source, &read.error)
                      : table_open(name, &target, &options, &source, &read.error);
    /* Each batch is looked at only after the next was read, which it must outlast. */
    dipol_scenarios batch = {.width = TOY_WIDTH}, next = {0};
    for (; read.status == DIPOL_OK; batch = next) {
        read.status = table_next(source, limit, &next, &read.error);
        keep_batch(&read, &batch);
        if (next.count == 0)
            break;
        assert_true(next.count <= limit && (batch.count == 0 || batch.count == limit));
    }
    table_free(source);
    return &read;
}

void expect_values(const table_contents *read, const double *values, size_t rows)
{
    if (read->status != DIPOL_OK)
        fail_msg("%s", read->error.message);
    assert_int_equal(read->rows, rows);
    assert_true(memcmp(read->values.data, values, rows * TOY_WIDTH * sizeof *values) == 0);
}

void expect_part(const char *whole, const char *part)
{
    if (!strstr(whole, part))
        fail_msg("expected <%s> in <%s>", part, whole);
}

void expect_refusal(const table_contents *read, const char *message_part)
{
    expect_part(read->error.message, message_part);
    assert_int_equal(read->status, DIPOL_ERROR_INPUT);
}

static char folder[32];

int enter_empty_folder(void **state)
{
    (void)state;
    snprintf(folder, sizeof folder, "/tmp/dipol-test-XXXXXX");
    return !mkdtemp(folder) || chdir(folder) != 0 || setenv("TMPDIR", folder, 1) != 0;
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts, (void)kind, (void)place;
    return remove(path);
}

int remove_folder(void **state)
{
    (void)state;
    return chdir("/") != 0 || unsetenv("TMPDIR") != 0 ||
           nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS) != 0;
}

size_t files_in_folder(void)
{
    DIR *listing = opendir(".");
    assert_non_null(listing);
    size_t count = 0;
    while (readdir(listing))
        count++;
    closedir(listing);
    return count - 2;
}

void put_file(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

void put_gzip(const char *path, const void *bytes, size_t size)
{
    gzFile file = gzopen(path, "ab4");
    assert_int_equal(gzwrite(file, bytes, (unsigned)size), size);
    assert_int_equal(gzclose(file), Z_OK);
}

char *file_bytes(const char *path, size_t *size)
{
    static text bytes;
    restart(&bytes);
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    char chunk[4096];
    for (size_t count; (count = fread(chunk, 1, sizeof chunk, file));)
        text_append(&bytes, chunk, count);
    fclose(file);
    if (size)
        *size = bytes.length;
    return bytes.data;
}

void limit_file_size(size_t bytes)
{
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = bytes ? bytes : limit.rlim_max;
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &limit), 0);
}
