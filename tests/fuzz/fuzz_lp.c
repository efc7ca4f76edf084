/* The scans that come before HiGHS's readers. Each input is tried as MPS and as LP syntax. */
#include "formats/lp_file_scan.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *bytes = copy_of(data, size, 1);
    bytes[size] = '\0';
    for (int is_mps = 0; is_mps <= 1; is_mps++) {
        lp_scan scan = {0};
        dipol_error error = {{0}};
        if (accepted((is_mps ? mps_scan : lp_syntax_scan)(bytes, size, &scan, &error), &error))
            for (size_t i = 0; i < scan.columns.count; i++) {
                const lp_item *column = &scan.columns.items[i];
                REQUIRE(lp_items_find(&scan.columns, column->name) == column);
            }
        lp_scan_free(&scan);
    }
    free(bytes);
    return 0;
}
