/* MATPOWER's .m files. */
#include "formats/matpower.h"
#include "fuzz.h"

static void check_table(const dipol_matrix *table, const int *lines, size_t size)
{
    touch(table->values, table->rows * table->columns * sizeof(double));
    for (size_t row = 0; row < table->rows; row++)
        REQUIRE(lines[row] >= 1 && (size_t)lines[row] <= size + 1);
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
    } else
        REQUIRE(strncmp(error.message, "case.m", strlen("case.m")) == 0);
    arena_free(&memory);
    return 0;
}
