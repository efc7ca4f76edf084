/* Reads bytes as a scenario table of a problem whose parameters are named 1, 2 and 3. */
#ifndef DIPOL_TESTS_FUZZ_TABLE_H
#define DIPOL_TESTS_FUZZ_TABLE_H

#include "formats/tables/table.h"
#include "fuzz.h"

enum { WIDTH = 3, MOST_ROWS = 1 << 14 };

static dipol_status locate(table_target *target, const char *const *names, size_t count,
                           size_t *positions, dipol_error *error)
{
    (void)target;
    bool taken[WIDTH] = {false};
    for (size_t i = 0; i < count; i++) {
        const size_t length = strlen(names[i]);
        positions[i] = length ? (size_t)(names[i][length - 1] - '1') : WIDTH;
        if (positions[i] >= WIDTH || taken[positions[i]])
            return FAIL(error, DIPOL_ERROR_INPUT, "a column is unknown or given twice");
        taken[positions[i]] = true;
    }
    return DIPOL_OK;
}

/* What came of reading: whether it was accepted, and if so a hash of the values and labels. */
typedef struct reading {
    bool accepted;
    uint64_t hash;
} reading;

static void mix(uint64_t *hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        *hash = *hash * 1000003 + ((const unsigned char *)bytes)[i] + 1;
}

static reading read_in_batches(const uint8_t *data, size_t size, size_t limit)
{
    static const double nominal[WIDTH] = {10, 20, 30};
    table_target target = {.width = WIDTH, .nominal = nominal, .locate = locate};
    table *source = NULL;
    dipol_error error = {{0}};
    dipol_status status = table_from_bytes("table", data, size, &target, NULL, &source, &error);
    uint64_t hash = 0;
    for (size_t rows = 0; status == DIPOL_OK && rows < MOST_ROWS; rows += limit) {
        dipol_scenarios batch = {.size = sizeof batch};
        status = table_next(source, limit, &batch, &error);
        if (status != DIPOL_OK || batch.count == 0)
            break;
        REQUIRE(batch.count <= limit && batch.width == WIDTH && batch.first == rows);
        const size_t row_size = WIDTH * (batch.type == DIPOL_FLOAT32 ? 4 : 8);
        for (size_t row = 0; row < batch.count; row++) {
            mix(&hash, (const char *)batch.values + row * row_size, row_size);
            if (batch.labels)
                mix(&hash, batch.labels[row], strlen(batch.labels[row]));
        }
    }
    table_free(source);
    return (reading){accepted(status, &error), hash};
}

/* The size of the batches must not change what is read. A small one may be refused alone, since a
 * later row of the same batch can settle what "1.234" means. */
static void fuzz_table(const uint8_t *data, size_t size)
{
    const reading small = read_in_batches(data, size, 2);
    const reading whole = read_in_batches(data, size, MOST_ROWS);
    REQUIRE(!small.accepted || (whole.accepted && small.hash == whole.hash));
}

#endif
