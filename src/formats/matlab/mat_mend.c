/* See mat_layout.c for the format. The copy is checked there afterwards, like any file. Octave
 * writes in its machine's byte order, and only little-endian files are mended. */
#include "formats/matlab/mat_mend.h"

#include "formats/matlab/mat_layout.h"
#include "formats/matlab/matlab.h"

#include <matio.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

enum { HEADER = 128, TAG = 8, EXCESS = 4 };

static uint32_t word(const char *at)
{
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

/* Corrects the array whose tag is at `at`, and adds to `excess` by how much it was overstated.
 * Returns its true length with the tag, or 0 if it does not fit into `room`. */
static size_t mend_array(char *at, size_t room, int depth, size_t *excess)
{
    if (room < TAG || word(at) != MAT_T_MATRIX || depth > MATLAB_MAX_NESTING)
        return 0;
    const size_t stated = TAG + (size_t)word(at + 4);
    size_t length = TAG, over = 0;
    while (length + over < stated) {
        if (room - length < TAG)
            return 0;
        const uint32_t type = word(at + length) & 0xffff, small_size = word(at + length) >> 16;
        size_t step = TAG;
        if (small_size == 0 && type == MAT_T_MATRIX)
            step = mend_array(at + length, room - length, depth + 1, &over);
        else if (small_size == 0)
            step += round_up(word(at + length + 4), TAG);
        if (step == 0 || step > room - length)
            return 0;
        length += step;
        if (type == MAT_T_UTF8 && small_size >= 3 && length + over + EXCESS == stated)
            over += EXCESS;
    }
    if (length + over != stated)
        return 0;
    memcpy(at + 4, &(uint32_t){(uint32_t)(length - TAG)}, sizeof(uint32_t));
    *excess += over;
    return length;
}

/* Whether the stream is whole, with its checksum right. */
static bool append_inflated(const char *packed, size_t size, text *copy)
{
    z_stream stream = {.next_in = (const Bytef *)packed, .avail_in = (uInt)size};
    int result = inflateInit(&stream);
    while (result == Z_OK && !copy->failed && copy->length <= MAT_MAX_INFLATED) {
        char chunk[1 << 14];
        stream.next_out = (Bytef *)chunk;
        stream.avail_out = sizeof chunk;
        result = inflate(&stream, Z_NO_FLUSH);
        text_append(copy, chunk, sizeof chunk - stream.avail_out);
    }
    inflateEnd(&stream);
    copy->failed |= result == Z_MEM_ERROR;
    return result == Z_STREAM_END;
}

/* Returns the bytes that the variable takes in the file, or 0. */
static size_t append_variable(const char *at, size_t room, text *copy, size_t *excess)
{
    if (room < TAG)
        return 0;
    const size_t start = copy->length, stated = TAG + (size_t)word(at + 4);
    const bool compressed = word(at) == MAT_T_COMPRESSED;
    if (!compressed)
        text_append(copy, at, MIN(stated, room));
    else if (stated > room || !append_inflated(at + TAG, stated - TAG, copy))
        return 0;
    if (copy->failed)
        return 0;
    const size_t length = mend_array(copy->data + start, copy->length - start, 0, excess);
    if (compressed)
        return length > 0 && length == copy->length - start ? stated : 0;
    copy->length = start + length;
    return length;
}

bool mat_mend(const void *bytes, size_t size, text *copy)
{
    static const char version_and_order[] = {0, 1, 'I', 'M'};
    const char *file = bytes;
    if (size < HEADER || memcmp(file + HEADER - sizeof version_and_order, version_and_order,
                                sizeof version_and_order) != 0)
        return false;
    text_append(copy, file, HEADER);
    size_t excess = 0;
    for (size_t done = HEADER, step = 0; done < size; done += step) {
        step = append_variable(file + done, size - done, copy, &excess);
        if (step == 0)
            return false;
    }
    return excess > 0;
}
