/* After a header, a MAT-file is a run of elements: a type, a size, and data padded to 8 bytes.
 * An array is an element that holds elements: flags, dimensions, a name, and its contents. */
#include "formats/matlab/mat_layout.h"

#include "base/arena.h"
#include "formats/matlab/matlab.h"

#include <matio.h>
#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

enum { HEADER = 128, VERSION_AT = 124, ORDER_AT = 126, TAG = 8, MAX_RANK = 32 };

typedef struct span {
    const unsigned char *at;
    size_t size;
} span;

typedef struct element {
    uint32_t type;
    span data;
} element;

typedef struct survey {
    bool big_endian;
    uint64_t inflated, cells, arrays;
    dipol_error *error;
} survey;

static dipol_status damaged(const survey *file, const char *cause)
{
    return FAIL(file->error, DIPOL_ERROR_INPUT, "the file is damaged or cut short: %s", cause);
}

static dipol_status too_large(const survey *file, const char *what, int limit)
{
    return FAIL(file->error, DIPOL_ERROR_INPUT,
                "the file holds more than the limit of %d %s; save the case alone", limit, what);
}

static uint32_t word(const survey *file, const unsigned char *at)
{
    uint32_t value = 0;
    for (int i = 0; i < 4; i++)
        value = value << 8 | at[file->big_endian ? i : 3 - i];
    return value;
}

/* The bytes per number, or 0 if the type holds no numbers. */
static size_t width_of(uint32_t type)
{
    static const size_t widths[] = {
        [MAT_T_INT8] = 1,  [MAT_T_UINT8] = 1,  [MAT_T_INT16] = 2,  [MAT_T_UINT16] = 2,
        [MAT_T_INT32] = 4, [MAT_T_UINT32] = 4, [MAT_T_SINGLE] = 4, [MAT_T_DOUBLE] = 8,
        [MAT_T_INT64] = 8, [MAT_T_UINT64] = 8};
    return type < COUNT_OF(widths) ? widths[type] : 0;
}

/* Takes the next element off `rest`. Up to 4 bytes of data may sit within the tag. */
static dipol_status take(const survey *file, span *rest, element *next)
{
    if (rest->size < TAG)
        return damaged(file, "a part of an array is missing");
    const uint32_t first = word(file, rest->at);
    const bool small = first >> 16 != 0;
    *next = small ? (element){first & 0xffff, {rest->at + 4, first >> 16}}
                  : (element){first, {rest->at + TAG, word(file, rest->at + 4)}};
    if (next->data.size > (small ? 4 : rest->size - TAG))
        return damaged(file, "an array is longer than what holds it");
    const size_t padding = next->type == MAT_T_COMPRESSED ? 1 : TAG;
    const size_t length = MIN(rest->size, TAG + (small ? 0 : round_up(next->data.size, padding)));
    *rest = (span){rest->at + length, rest->size - length};
    return DIPOL_OK;
}

static dipol_status take_typed(const survey *file, span *rest, uint32_t type, span *data)
{
    element next;
    TRY(take(file, rest, &next));
    *data = next.data;
    return next.type == type ? DIPOL_OK : damaged(file, "a part of an array has the wrong type");
}

/* The product of the dimensions, which stops growing once it is past every limit. */
static dipol_status take_count(const survey *file, span *rest, uint64_t *count)
{
    span sizes;
    TRY(take_typed(file, rest, MAT_T_INT32, &sizes));
    if (sizes.size % 4 != 0 || sizes.size / 4 < 2 || sizes.size / 4 > MAX_RANK)
        return damaged(file, "an array has no proper dimensions");
    *count = 1;
    for (size_t i = 0; i < sizes.size; i += 4) {
        if (word(file, sizes.at + i) > INT32_MAX)
            return damaged(file, "an array has a negative size");
        *count = MIN(*count * word(file, sizes.at + i), UINT32_MAX);
    }
    return DIPOL_OK;
}

static dipol_status take_field_count(const survey *file, span *rest, uint64_t *count)
{
    span length, names;
    TRY(take_typed(file, rest, MAT_T_INT32, &length));
    TRY(take_typed(file, rest, MAT_T_INT8, &names));
    const uint32_t each = length.size == 4 ? word(file, length.at) : 0;
    if (each == 0 ? names.size != 0 : names.size % each != 0)
        return damaged(file, "a struct's names do not fit their length");
    *count = each ? names.size / each : 0;
    return DIPOL_OK;
}

static dipol_status take_numbers(const survey *file, span *rest, uint64_t count)
{
    element numbers;
    TRY(take(file, rest, &numbers));
    if (!width_of(numbers.type) || numbers.data.size != count * width_of(numbers.type))
        return damaged(file, "an array does not hold as many numbers as its shape says");
    return DIPOL_OK;
}

static dipol_status check_array(survey *file, span rest, int depth);

static dipol_status take_arrays(survey *file, span *rest, uint64_t count, int depth)
{
    for (uint64_t i = 0; i < count; i++) {
        span array;
        TRY(take_typed(file, rest, MAT_T_MATRIX, &array));
        TRY(check_array(file, array, depth + 1));
    }
    return DIPOL_OK;
}

static dipol_status take_contents(survey *file, span *rest, uint32_t flags, uint64_t count,
                                  int depth)
{
    const uint32_t kind = flags & 0xff;
    const bool is_complex = flags & MAT_F_COMPLEX;
    uint64_t fields = 1;
    element part;
    if (kind == MAT_C_OBJECT)
        TRY(take(file, rest, &part)); /* the name of its class */
    if (kind == MAT_C_STRUCT || kind == MAT_C_OBJECT)
        TRY(take_field_count(file, rest, &fields));
    if (kind == MAT_C_CELL || kind == MAT_C_STRUCT || kind == MAT_C_OBJECT ||
        kind == MAT_C_FUNCTION)
        return take_arrays(file, rest, count * fields, depth);
    if (kind == MAT_C_CHAR) {
        TRY(take(file, rest, &part));
        const bool blank = part.data.size == 0; /* MATLAB may leave out a text of spaces */
        return blank || part.data.size >= count ? DIPOL_OK : damaged(file, "a text is too short");
    }
    if (kind == MAT_C_SPARSE) { /* rows, column starts, and the parts of the values */
        for (int i = 0; i < 3 + is_complex; i++)
            TRY(take(file, rest, &part));
        return DIPOL_OK;
    }
    if (kind < MAT_C_DOUBLE || kind > MAT_C_UINT64)
        return damaged(file, "an array is of no known class");
    TRY(take_numbers(file, rest, count));
    return is_complex ? take_numbers(file, rest, count) : DIPOL_OK;
}

/* A string, a table or the like has no dimensions, but three names and then one array. */
static dipol_status check_object(survey *file, span rest, int depth)
{
    span name;
    for (int i = 0; i < 3; i++)
        TRY(take_typed(file, &rest, MAT_T_INT8, &name));
    return take_arrays(file, &rest, 1, depth);
}

static dipol_status check_array(survey *file, span rest, int depth)
{
    if (depth > MATLAB_MAX_NESTING)
        return too_large(file, "levels of structs and cells", MATLAB_MAX_NESTING);
    if (++file->arrays > MAT_MAX_ARRAYS)
        return too_large(file, "arrays", MAT_MAX_ARRAYS);
    if (rest.size == 0 && depth > 0) /* an empty cell; matio would read past an empty variable */
        return DIPOL_OK;
    span flags, name;
    uint64_t count = 0;
    TRY(take_typed(file, &rest, MAT_T_UINT32, &flags));
    if (flags.size != 8)
        return damaged(file, "an array has no proper flags");
    const uint32_t kind = word(file, flags.at) & 0xff;
    if (kind == MAT_C_OPAQUE)
        return check_object(file, rest, depth);
    TRY(take_count(file, &rest, &count));
    TRY(take_typed(file, &rest, MAT_T_INT8, &name));
    file->cells += kind == MAT_C_SPARSE ? 0 : count;
    if (file->cells > MAT_MAX_CELLS)
        return too_large(file, "numbers", MAT_MAX_CELLS);
    TRY(take_contents(file, &rest, word(file, flags.at), count, depth));
    return rest.size == 0 ? DIPOL_OK : damaged(file, "an array holds more than its shape says");
}

/* zlib's allocations go through ours, like all others. */
static void *allocate(void *user, unsigned count, unsigned size)
{
    (void)user;
    return calloc(count, size);
}

static void release(void *user, void *memory)
{
    (void)user;
    free(memory);
}

static int inflate_into(z_stream *stream, unsigned char *out, size_t size)
{
    stream->next_out = out;
    stream->avail_out = (uInt)size;
    return inflate(stream, Z_SYNC_FLUSH);
}

/* The tag comes first and states the size, so the rest is never inflated if it is too large. */
static dipol_status check_stream(survey *file, z_stream *stream)
{
    unsigned char tag[TAG] = {0};
    if (inflate_into(stream, tag, TAG) == Z_MEM_ERROR)
        return FAIL_MEMORY(file->error);
    if (stream->total_out != TAG || word(file, tag) != MAT_T_MATRIX)
        return damaged(file, "a compressed variable cannot be unpacked");
    const size_t size = word(file, tag + 4);
    file->inflated += size;
    if (file->inflated > MAT_MAX_INFLATED)
        return too_large(file, "MiB when unpacked", MAT_MAX_INFLATED >> 20);
    unsigned char *array = malloc(size + 1);
    const int result = array ? inflate_into(stream, array, size + 1) : Z_MEM_ERROR;
    dipol_status status;
    if (result == Z_MEM_ERROR)
        status = FAIL_MEMORY(file->error);
    else if (result != Z_STREAM_END || stream->total_out != TAG + size)
        status = damaged(file, "a compressed variable does not match its size or checksum");
    else
        status = check_array(file, (span){array, size}, 0);
    free(array);
    return status;
}

static dipol_status check_compressed(survey *file, span packed)
{
    z_stream stream = {
        .next_in = packed.at, .avail_in = (uInt)packed.size, .zalloc = allocate, .zfree = release};
    if (inflateInit(&stream) != Z_OK)
        return FAIL_MEMORY(file->error);
    const dipol_status status = check_stream(file, &stream);
    inflateEnd(&stream);
    return status;
}

dipol_status mat_layout_check(const void *bytes, size_t size, dipol_error *error)
{
    const unsigned char *start = bytes;
    const bool little = size >= HEADER && memcmp(start + ORDER_AT, "IM", 2) == 0;
    const bool big = size >= HEADER && memcmp(start + ORDER_AT, "MI", 2) == 0;
    const int version =
        little || big ? start[VERSION_AT + little] << 8 | start[VERSION_AT + big] : 0;
    if (version == MAT_FT_MAT73)
        return DIPOL_OK;
    if (version != MAT_FT_MAT5)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "not a MAT-file of version 5 or later; in MATLAB or Octave, write one with "
                    "save('-v7', 'name.mat', 'mpc')");
    survey file = {.big_endian = big, .error = error};
    for (span rest = {start + HEADER, size - HEADER}; rest.size > 0;) {
        element variable;
        TRY(take(&file, &rest, &variable));
        if (variable.type == MAT_T_COMPRESSED)
            TRY(check_compressed(&file, variable.data));
        else if (variable.type == MAT_T_MATRIX)
            TRY(check_array(&file, variable.data, 0));
        else
            return damaged(&file, "a variable is no array");
    }
    return DIPOL_OK;
}
