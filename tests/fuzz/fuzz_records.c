/* Small CSV files with named columns: a strict layout, outage rates, and the files beside a case.
 */
#include "base/file.h"
#include "formats/tables/outage_file.h"
#include "formats/tables/record_file.h"
#include "fuzz.h"
#include "kinds/kinds.h"

#include <math.h>
#include <unistd.h>

static const record_column columns[] = {{"name", RECORD_TEXT, RECORD_REQUIRED},
                                        {"power", RECORD_NUMBER, RECORD_REQUIRED},
                                        {"energy", RECORD_NUMBER, RECORD_MAY_BE_BLANK},
                                        {"note", RECORD_TEXT, RECORD_OPTIONAL}};
static const record_layout layout = {"stores", "stores", columns, COUNT_OF(columns), false};

static void read_stores(const char *path, arena *memory)
{
    record_file file;
    dipol_error error = {{0}};
    if (!accepted(record_file_read(path, &layout, NULL, memory, &file, &error), &error))
        return;
    for (size_t i = 0; i < file.count; i++)
        for (size_t column = 0; column < COUNT_OF(columns); column++) {
            const record_cell cell = file.records[i].cells[column];
            REQUIRE(cell.text ? *cell.text && strlen(cell.text) <= LONGEST_RECORD_CELL
                              : columns[column].need != RECORD_REQUIRED);
            REQUIRE(cell.text && columns[column].type == RECORD_NUMBER ? isfinite(cell.number)
                                                                       : isnan(cell.number));
        }
}

static void read_rates(const char *path, arena *memory)
{
    outage_file file;
    dipol_error error = {{0}};
    if (!accepted(outage_file_read(path, NULL, memory, &file, &error), &error))
        return;
    for (const outage_line *line = file.lines; line < file.lines + file.count; line++)
        REQUIRE(*line->element && line->probability >= 0 && line->probability <= 1);
}

/* A file that is read gives a problem that can be saved and loaded. */
static void read_beside_a_case(const char *option, const char *path)
{
    static const double bus[] = {1, 3, 0, 0, 0, 2, 1, 100, 0, 0};
    static const double gen[] = {1, 0, 0, 0, 0, 1, 100, 1, 100, 10,
                                 2, 0, 0, 0, 0, 1, 100, 1, 200, 0};
    static const double branch[] = {1, 2, 0, 0.1, 0, 90, 0, 0, 0, 0, 1};
    static const double cost[] = {2, 0, 0, 2, 10, 0, 2, 0, 0, 2, 50, 0};
    const dipol_case tables = {.size = sizeof tables,
                               .base_mva = 100,
                               .bus = {bus, 2, 5},
                               .gen = {gen, 2, 10},
                               .branch = {branch, 1, 11},
                               .gencost = {cost, 2, 6}};
    dipol_options options = *options_or_default(NULL);
    dipol_problem *problem = NULL, *copy = NULL;
    dipol_error error = {{0}};
    REQUIRE(options_set(&options, option, path, NULL) == DIPOL_OK);
    if (accepted(problem_from_case(&tables, &options, &problem, &error), &error))
        REQUIRE(problem_copy(problem, &copy, NULL) == DIPOL_OK);
    problem_free(copy);
    problem_free(problem);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[40];
    snprintf(path, sizeof path, "input-%d.csv", (int)getpid());
    REQUIRE(file_write(path, data, size, NULL) == DIPOL_OK);
    arena memory = {0};
    read_stores(path, &memory);
    read_rates(path, &memory);
    /* Building a grid is slow, so it takes a column that the file is likely to have. */
    static const char *const options[][2] = {{"storage", "power"},
                                             {"ramps", "up,down"},
                                             {"budgets", "name,unit"},
                                             {"reserves", "product"},
                                             {"candidates", "target"}};
    for (size_t o = 0; o < COUNT_OF(options); o++)
        if (memmem(data, size, options[o][1], strlen(options[o][1])))
            read_beside_a_case(options[o][0], path);
    arena_free(&memory);
    unlink(path);
    return 0;
}
