#include "formats/tables/npy_header.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define SIGNATURE "\x93NUMPY"
#define NATIVE_ORDER (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<')

/* The text is a Python dictionary. NumPy itself reads no longer one by default. */
enum { LONGEST_TEXT = 10000 };
enum { SEEN_TYPE = 1, SEEN_ORDER = 2, SEEN_SHAPE = 4, SEEN_ALL = 7 };

static bool take(const char **at, const char *token)
{
    *at += strspn(*at, " \t\r\n");
    const bool found = strncmp(*at, token, strlen(token)) == 0;
    if (found)
        *at += strlen(token);
    return found;
}

static bool take_string(const char **at, char out[16])
{
    if (!take(at, "'") && !take(at, "\""))
        return false;
    size_t length = 0;
    const char quote = (*at)[-1];
    for (; length < 15 && **at >= ' ' && **at <= '~' && **at != quote; ++*at)
        out[length++] = **at;
    out[length] = '\0';
    return take(at, quote == '"' ? "\"" : "'");
}

static bool take_count(const char **at, uint64_t *count)
{
    take(at, "");
    const size_t digits = strspn(*at, "0123456789");
    *count = 0;
    for (size_t i = 0; i < digits; i++)
        *count = 10 * *count + (uint64_t)(*(*at)++ - '0');
    take(at, "L"); /* from Python 2 */
    return digits >= 1 && digits <= 18;
}

static dipol_status damaged(dipol_error *error)
{
    return FAIL(error, DIPOL_ERROR_INPUT, "the .npy header is damaged");
}

static dipol_status take_type(const char **at, npy_header *header, dipol_error *error)
{
    char type[16] = "records";
    if (!take(at, "[") && !take_string(at, type))
        return damaged(error);
    if ((*type != '<' && *type != '>') ||
        (strcmp(type + 1, "f4") != 0 && strcmp(type + 1, "f8") != 0))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the array's type (%s) is not float32 or float64; save it with astype(float)",
                    type);
    header->type = type[2] == '4' ? DIPOL_FLOAT32 : DIPOL_FLOAT64;
    header->swapped = *type != NATIVE_ORDER;
    return DIPOL_OK;
}

static dipol_status take_order(const char **at, npy_header *header, dipol_error *error)
{
    header->by_columns = take(at, "True");
    return header->by_columns || take(at, "False") ? DIPOL_OK : damaged(error);
}

static dipol_status take_shape(const char **at, npy_header *header, dipol_error *error)
{
    if (!take(at, "("))
        return damaged(error);
    int dimensions = 0;
    header->columns = 1;
    for (bool more = true; !take(at, ")"); more = take(at, ","), dimensions++) {
        header->rows = header->columns;
        if (!more || !take_count(at, &header->columns))
            return damaged(error);
    }
    if (dimensions != 1 && dimensions != 2)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the array has %d dimensions; a table has two, with one row to a scenario",
                    dimensions);
    return DIPOL_OK;
}

static dipol_status parse(const char *at, npy_header *header, dipol_error *error)
{
    int seen = 0;
    for (bool more = take(&at, "{"); !take(&at, "}"); more = take(&at, ",")) {
        char key[16];
        if (!more || !take_string(&at, key) || !take(&at, ":"))
            return damaged(error);
        if (strcmp(key, "descr") == 0) {
            TRY(take_type(&at, header, error));
            seen |= SEEN_TYPE;
        } else if (strcmp(key, "fortran_order") == 0) {
            TRY(take_order(&at, header, error));
            seen |= SEEN_ORDER;
        } else if (strcmp(key, "shape") == 0) {
            TRY(take_shape(&at, header, error));
            seen |= SEEN_SHAPE;
        } else {
            return damaged(error);
        }
    }
    take(&at, "");
    return seen == SEEN_ALL && !*at ? DIPOL_OK : damaged(error);
}

static dipol_status read_part(stream *input, void *bytes, size_t size, npy_header *header,
                              dipol_error *error)
{
    size_t count;
    TRY(stream_read(input, bytes, size, &count, error));
    header->size += count;
    if (count < size)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the file is cut short inside its header",
                    stream_name(input));
    return DIPOL_OK;
}

dipol_status npy_header_read(stream *input, npy_header *header, dipol_error *error)
{
    *header = (npy_header){0};
    const char *name = stream_name(input);
    if (!stream_starts_with(input, SIGNATURE))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: this is not a .npy file", name);
    unsigned char start[8], bytes[4] = {0};
    TRY(read_part(input, start, sizeof start, header, error));
    if (start[6] < 1 || start[6] > 3 || start[7] != 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: .npy version %d.%d is not supported", name,
                    start[6], start[7]);
    TRY(read_part(input, bytes, start[6] == 1 ? 2 : 4, header, error));
    const size_t length = bytes[0] | (size_t)bytes[1] << 8;
    if (length > LONGEST_TEXT || bytes[2] || bytes[3])
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the header is longer than the limit of %d bytes",
                    name, LONGEST_TEXT);
    char dictionary[LONGEST_TEXT + 1];
    TRY(read_part(input, dictionary, length, header, error));
    dictionary[length] = '\0';
    const dipol_status status = parse(dictionary, header, error);
    if (status != DIPOL_OK)
        error_locate(error, "%s", name);
    return status;
}

void npy_header_print(uint64_t rows, size_t columns, char out[NPY_WRITTEN_HEADER])
{
    const int length =
        snprintf(out, NPY_WRITTEN_HEADER,
                 SIGNATURE "%c%c%c%c{'descr': '%cf8', 'fortran_order': False, 'shape': (%" PRIu64
                           ", %zu), }",
                 1, 0, NPY_WRITTEN_HEADER - 10, 0, NATIVE_ORDER, rows, columns);
    memset(out + length, ' ', (size_t)(NPY_WRITTEN_HEADER - length));
    out[NPY_WRITTEN_HEADER - 1] = '\n';
}
