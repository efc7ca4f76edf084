/* The vetting of MAT-files, and matio on what it lets through. */
#include "formats/grids/matpower.h"
#include "fuzz.h"

#include <unistd.h>

enum { VERSION_AT = 124 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* Version 7.3 goes straight to HDF5, which is not ours to fuzz. */
    if (size > VERSION_AT + 1 && (data[VERSION_AT] == 2 || data[VERSION_AT + 1] == 2))
        return 0;
    char path[] = "input-XXXXXX.mat";
    const int descriptor = mkstemps(path, (int)strlen(".mat"));
    REQUIRE(descriptor >= 0 && write(descriptor, data, size) == (ssize_t)size);
    close(descriptor);
    arena memory = {0};
    case_file file;
    dipol_error error = {{0}};
    const dipol_status status = matpower_read(path, NULL, &memory, &file, &error);
    unlink(path);
    if (accepted(status, &error))
        touch(file.tables.bus.values,
              file.tables.bus.rows * file.tables.bus.columns * sizeof(double));
    arena_free(&memory);
    return 0;
}
