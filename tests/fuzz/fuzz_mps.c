/* MPS and LP files from end to end: what a scan accepts becomes a sound problem. */
#include "base/file.h"
#include "formats/encoding.h"
#include "formats/lp/lp_file.h"
#include "formats/lp/lp_file_scan.h"
#include "fuzz.h"

#include <math.h>
#include <unistd.h>

static void compare(const lp_scan *scan, const lp_file *file)
{
    const dipol_lp *lp = &file->lp;
    for (size_t j = 0; j < lp->columns; j++) {
        const lp_item *column = &scan->columns.items[j];
        REQUIRE(lp->cost[j] == column->cost);
        REQUIRE(lp->lower[j] == column->lower && lp->upper[j] == column->upper);
        for (int32_t e = lp->column_start[j]; e < lp->column_start[j + 1]; e++)
            REQUIRE((size_t)lp->row_index[e] < lp->rows && isfinite(lp->value[e]));
    }
    for (size_t i = 0; i < lp->rows; i++) {
        const double rhs = isnan(scan->rows.items[i].rhs) ? 0 : scan->rows.items[i].rhs;
        REQUIRE((file->rhs_is_lower[i] ? lp->row_lower : lp->row_upper)[i] == rhs);
        REQUIRE(lp->row_lower[i] < INFINITY && lp->row_upper[i] > -INFINITY);
    }
    REQUIRE(isfinite(lp->offset) && (size_t)lp->column_start[lp->columns] == scan->entry_count);
    for (size_t i = 0; i < lp->rows; i++) /* no name is empty, or there twice */
        REQUIRE(lp_items_find(&scan->rows, scan->rows.items[i].name) == &scan->rows.items[i]);
}

static void read_whole(const text *content, const char *ending, const lp_scan *scan)
{
    char path[40];
    snprintf(path, sizeof path, "input-%d.%s", (int)getpid(), ending);
    REQUIRE(file_write(path, content->data, content->length, NULL) == DIPOL_OK);
    arena memory = {0};
    lp_file file;
    const dipol_status status = lp_file_read(path, NULL, &memory, &file, NULL);
    unlink(path);
    REQUIRE(status == DIPOL_OK);
    compare(scan, &file);
    arena_free(&memory);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0 || memchr(data, '\0', size))
        return 0;
    text content = {0};
    REQUIRE(append_decoded(&content, "", ENCODING_UTF8_OR_1252, data, size, NULL, NULL) ==
            DIPOL_OK);
    for (int is_mps = 0; is_mps <= 1; is_mps++) {
        lp_scan scan = {0};
        if ((is_mps ? mps_scan : lp_syntax_scan)(content.data, content.length, &scan, NULL) ==
            DIPOL_OK)
            read_whole(&content, is_mps ? "mps" : "lp", &scan);
        lp_scan_free(&scan);
    }
    free(content.data);
    return 0;
}
