/* Small CSV files with named columns: a strict layout, and outage rates. */
#include "base/file.h"
#include "formats/tables/outage_file.h"
#include "formats/tables/record_file.h"
#include "fuzz.h"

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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[40];
    snprintf(path, sizeof path, "input-%d.csv", (int)getpid());
    REQUIRE(file_write(path, data, size, NULL) == DIPOL_OK);
    arena memory = {0};
    read_stores(path, &memory);
    read_rates(path, &memory);
    arena_free(&memory);
    unlink(path);
    return 0;
}
