/* MATPOWER's .m files. */
#include "formats/grids/matpower.h"
#include "fuzz.h"

static void check_table(const dipol_matrix *table, const int *lines, size_t size)
{
    touch(table->values, table->rows * table->columns * sizeof(double));
    for (size_t row = 0; row < table->rows; row++)
        REQUIRE(lines[row] >= 1 && (size_t)lines[row] <= size + 1);
}

static void check_texts(const char *const *texts, size_t count)
{
    for (size_t i = 0; texts && i < count; i++)
        touch(texts[i], strlen(texts[i]));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *bytes = copy_of(data, size, 1);
    arena memory = {0};
    case_file file;
    dipol_error error = {{0}};
    const dipol_status status = matpower_parse(bytes, size, "case.m", NULL, &memory, &file, &error);
    free(bytes);
    if (accepted(status, &error)) {
        check_table(&file.tables.bus, file.bus_lines, size);
        check_table(&file.tables.gen, file.gen_lines, size);
        check_table(&file.tables.branch, file.branch_lines, size);
        check_table(&file.tables.gencost, file.gencost_lines, size);
        check_table(&file.tables.dcline, file.dcline_lines, size);
        check_texts(file.tables.gen_names, file.tables.gen.rows);
        check_texts(file.tables.gen_fuels, file.tables.gen.rows);
    } else
        REQUIRE(strncmp(error.message, "case.m", strlen("case.m")) == 0);
    arena_free(&memory);
    return 0;
}
