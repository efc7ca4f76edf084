/* NumPy's .npy files. The signature is put back, so that no run is spent on other formats. */
#include "fuzz_table.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char signature[] = {'\x93', 'N', 'U', 'M', 'P', 'Y'};
    char *bytes = copy_of(data, size, 0);
    memcpy(bytes, signature, size < sizeof signature ? size : sizeof signature);
    fuzz_table((const uint8_t *)bytes, size);
    free(bytes);
    return 0;
}
