/* CSV in every encoding, plain or in gzip. */
#include "fuzz_table.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* HDF5 is not ours to fuzz. */
    if (size < 4 || memcmp(data, "\x89HDF", 4) != 0)
        fuzz_table(data, size);
    return 0;
}
