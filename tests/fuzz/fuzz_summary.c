/* A study's summary, compared with itself and shown in every form. */
#include "fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const int file = memfd_create("summary", 0);
    REQUIRE(file >= 0 && write(file, data, size) == (ssize_t)size);
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    dipol_comparison *found = NULL;
    dipol_error error = {{0}};
    const bool read = accepted(dipol_compare(path, path, &found, &error), &error);
    for (dipol_format format = DIPOL_TEXT; read && format <= DIPOL_HTML; format++) {
        char *text = NULL;
        REQUIRE(dipol_comparison_render(found, format, &text, &error) == DIPOL_OK);
        dipol_free(text);
    }
    dipol_comparison_free(found);
    close(file);
    return 0;
}
