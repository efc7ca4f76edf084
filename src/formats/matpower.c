#include "formats/matpower.h"

#include "base/file.h"
#include "base/options.h"
#include "base/text.h"
#include "formats/mat_file.h"
#include "formats/matpower_tables.h"

#include <stdlib.h>
#include <string.h>

static bool starts_with(const char *bytes, size_t size, const char *mark)
{
    return size >= strlen(mark) && memcmp(bytes, mark, strlen(mark)) == 0;
}

/* Only ASCII has a meaning outside comments and texts, so any other unit becomes one high byte. */
static size_t narrow_utf16(char *bytes, size_t size, size_t first, bool big_endian)
{
    size_t length = 0;
    for (size_t i = first; i + 1 < size; i += 2) {
        const char low = bytes[i + big_endian], high = bytes[i + !big_endian];
        bytes[length++] = (char)(high ? '\xff' : low);
    }
    return length;
}

/* Leaves text in which ASCII stands for itself, with a NUL after it. Returns its length. */
static size_t decode(char *bytes, size_t size)
{
    const bool little = starts_with(bytes, size, "\xff\xfe");
    const bool big = starts_with(bytes, size, "\xfe\xff");
    if (little || big)
        size = narrow_utf16(bytes, size, 2, big);
    else if (size >= 2 && !bytes[0] != !bytes[1])
        size = narrow_utf16(bytes, size, 0, !bytes[0]);
    else if (starts_with(bytes, size, "\xef\xbb\xbf"))
        memset(bytes, ' ', 3);
    if (size > 0 && bytes[size - 1] == '\x1a') /* DOS ends a file so */
        size--;
    bytes[size] = '\0';
    return size;
}

/* Names the kinds of file that are taken for a case by mistake. */
static dipol_status check_is_text(const char *bytes, size_t size, const char *path,
                                  dipol_error *error)
{
    const char *cause = NULL, *first = bytes + strspn(bytes, " \t\r\n");
    if (first == bytes + size)
        cause = "the file is empty";
    else if (starts_with(bytes, size, "\x1f\x8b") || starts_with(bytes, size, "PK\3\4"))
        cause = "the file is compressed; unpack it first";
    else if (starts_with(bytes, size, "MATLAB ") && strstr(bytes, "MAT-file"))
        cause = "this is a MAT-file; its name must end in .mat";
    else if (*first == '<')
        cause = "this is a web page or XML, not a MATPOWER case; download the raw file";
    else if (memchr(bytes, '\0', size))
        cause = "the file has NUL bytes, so it is damaged or is not text in UTF-8 or UTF-16";
    return cause ? FAIL(error, DIPOL_ERROR_INPUT, "%s: %s", path, cause) : DIPOL_OK;
}

dipol_status matpower_parse(char *bytes, size_t size, const char *path,
                            const dipol_options *options, arena *memory, case_file *file,
                            dipol_error *error)
{
    size = decode(bytes, size);
    TRY(check_is_text(bytes, size, path, error));
    matlab_result result;
    TRY(matlab_run(bytes, size, path, &result, error));
    const dipol_status status = matpower_tables(&result, path, options, memory, file, error);
    if (status == DIPOL_OK && result.open_line)
        warn(options, "%s, line %d: nothing ends the last statement, so the file may be cut short",
             path, result.open_line);
    matlab_result_free(&result);
    return status;
}

static dipol_status read_text(const char *path, const dipol_options *options, arena *memory,
                              case_file *file, dipol_error *error)
{
    char *bytes = NULL;
    size_t size = 0;
    TRY(file_read(path, MATPOWER_MAX_BYTES, &bytes, &size, error));
    const dipol_status status = matpower_parse(bytes, size, path, options, memory, file, error);
    free(bytes);
    return status;
}

static dipol_status read_saved(const char *path, const dipol_options *options, arena *memory,
                               case_file *file, dipol_error *error)
{
    arena scratch = {0};
    matlab_result result = {0};
    dipol_status status = mat_file_read(path, &scratch, &result.variables, error);
    if (status == DIPOL_OK)
        status = matpower_tables(&result, path, options, memory, file, error);
    arena_free(&scratch);
    return status;
}

dipol_status matpower_read(const char *path, const dipol_options *options, arena *memory,
                           case_file *file, dipol_error *error)
{
    TRY((ends_with(path, ".mat") ? read_saved : read_text)(path, options, memory, file, error));
    const char *slash = strrchr(path, '/');
    char *name = arena_text(memory, slash ? slash + 1 : path);
    if (!name)
        return FAIL_MEMORY(error);
    char *ending = strrchr(name, '.');
    if (ending && ending != name)
        *ending = '\0';
    file->tables.name = name;
    return DIPOL_OK;
}
