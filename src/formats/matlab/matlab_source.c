#include "formats/matlab/matlab_source.h"

#include "formats/encoding.h"

#include <string.h>

enum { UTF8_BYTES_PER_UNIT = 3 };

static bool starts_with(const char *bytes, size_t size, const char *mark)
{
    return size >= strlen(mark) && memcmp(bytes, mark, strlen(mark)) == 0;
}

/* Names the kinds of file that are taken for a source by mistake. */
static dipol_status check_is_text(const char *bytes, size_t size, const char *path,
                                  const char *expected, dipol_error *error)
{
    const char *cause = NULL, *first = bytes + strspn(bytes, " \t\r\n");
    if (first == bytes + size)
        cause = "the file is empty";
    else if (starts_with(bytes, size, "\x1f\x8b") || starts_with(bytes, size, "PK\3\4"))
        cause = "the file is compressed; unpack it first";
    else if (starts_with(bytes, size, "MATLAB ") && strstr(bytes, "MAT-file"))
        cause = "this is a MAT-file; its name must end in .mat";
    else if (*first == '<')
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: this is a web page or XML, not %s; download the raw file", path, expected);
    else if (memchr(bytes, '\0', size))
        cause = "the file has NUL bytes, so it is damaged or is not text in UTF-8 or UTF-16";
    return cause ? FAIL(error, DIPOL_ERROR_INPUT, "%s: %s", path, cause) : DIPOL_OK;
}

dipol_status matlab_decode(char **bytes, size_t *size, const char *path, const char *expected,
                           arena *memory, dipol_error *error)
{
    char *source = *bytes;
    size_t length = *size;
    const bool big_mark = starts_with(source, length, "\xfe\xff");
    const bool marked = big_mark || starts_with(source, length, "\xff\xfe");
    if (marked || (length >= 2 && !source[0] != !source[1])) {
        const size_t mark = marked ? 2 : 0, units = (length - mark) / 2;
        char *recoded = NEW(memory, char, (UTF8_BYTES_PER_UNIT * units) + 1);
        if (!recoded)
            return FAIL_MEMORY(error);
        const unsigned char *first = (const unsigned char *)source + mark;
        length = (size_t)(utf16_to_utf8(first, units, big_mark || !source[0], recoded) - recoded);
        source = recoded;
    } else if (starts_with(source, length, "\xef\xbb\xbf"))
        memset(source, ' ', 3);
    if (length > 0 && source[length - 1] == '\x1a') /* DOS ends a file so */
        length--;
    source[length] = '\0';
    *bytes = source;
    *size = length;
    return check_is_text(source, length, path, expected, error);
}
