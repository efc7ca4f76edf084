#include "formats/matlab/matlab_source.h"

#include "formats/encoding.h"

#include <stdlib.h>
#include <string.h>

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

/* Single bytes stay as they are, since MATLAB counts and aligns texts by them. */
static dipol_status leave_utf16(char **bytes, size_t *size, const char *path, arena *memory,
                                dipol_error *error)
{
    encoding from;
    TRY(encoding_of_file(path, *bytes, *size, &from, error));
    if (from == ENCODING_UTF8_OR_1252)
        return DIPOL_OK;
    text decoded = {0};
    const dipol_status status = append_decoded(&decoded, path, from, *bytes, *size, NULL, error);
    if (status == DIPOL_OK) {
        *bytes = COPY(memory, char, decoded.data, decoded.length + 1);
        *size = decoded.length;
    }
    free(decoded.data);
    return *bytes ? status : FAIL_MEMORY(error);
}

dipol_status matlab_decode(char **bytes, size_t *size, const char *path, const char *expected,
                           arena *memory, dipol_error *error)
{
    TRY(leave_utf16(bytes, size, path, memory, error));
    char *source = *bytes;
    size_t length = *size;
    if (starts_with(source, length, BYTE_ORDER_MARK))
        memset(source, ' ', strlen(BYTE_ORDER_MARK));
    if (length > 0 && source[length - 1] == '\x1a') /* DOS ends a file so */
        length--;
    source[length] = '\0';
    *size = length;
    return check_is_text(source, length, path, expected, error);
}
