#include "formats/encoding.h"

#include <string.h>

enum { REPLACEMENT = 0xfffd, MOST_SHOWN = 60 };

/* Bytes 0x80 to 0x9f of Windows-1252. The others equal their code points. */
static const uint16_t windows_1252[32] = {
    0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
    0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd, 0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
    0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178};

static char *put_utf8(uint32_t code, char *out)
{
    static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
    int tail = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(leads[tail] | code >> 6 * tail);
    while (tail--)
        *out++ = (char)(0x80 | (code >> 6 * tail & 0x3f));
    return out;
}

static bool is_continuation(unsigned char byte)
{
    return (byte & 0xc0) == 0x80;
}

/* The length of the well-formed UTF-8 character at `at`, or 0. */
static size_t character_length(const unsigned char *at, size_t available)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    if (*at < 0x80)
        return 1;
    const size_t length = 2 + (size_t)(*at >= 0xe0) + (size_t)(*at >= 0xf0);
    if (*at < 0xc0 || *at > 0xf4 || length > available)
        return 0;
    uint32_t code = *at & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if (!is_continuation(at[i]))
            return 0;
        code = code << 6 | (at[i] & 0x3f);
    }
    return code >= least[length] && code <= 0x10ffff && code >> 11 != 0x1b ? length : 0;
}

bool append_as_utf8(text *out, const char *bytes, size_t count)
{
    size_t copied = 0;
    for (size_t at = 0; at < count;) {
        const size_t length = character_length((const unsigned char *)bytes + at, count - at);
        at += length;
        if (length)
            continue;
        const unsigned char byte = (unsigned char)bytes[at];
        char character[4];
        const char *end = put_utf8(byte < 0xa0 ? windows_1252[byte & 0x1f] : byte, character);
        text_append(out, bytes + copied, at - copied);
        text_append(out, character, (size_t)(end - character));
        copied = ++at;
    }
    text_append(out, bytes + copied, count - copied);
    return copied == 0;
}

static uint32_t unit_at(const unsigned char *bytes, size_t index, bool big_endian)
{
    return (uint32_t)bytes[2 * index + !big_endian] << 8 | bytes[2 * index + big_endian];
}

char *utf16_to_utf8(const unsigned char *bytes, size_t units, bool big_endian, char *out)
{
    for (size_t i = 0; i < units; i++) {
        uint32_t code = unit_at(bytes, i, big_endian);
        if (code >> 10 == 0x36 && i + 1 < units && unit_at(bytes, i + 1, big_endian) >> 10 == 0x37)
            code = 0x10000 + ((code & 0x3ff) << 10 | (unit_at(bytes, ++i, big_endian) & 0x3ff));
        else if (code >> 11 == 0x1b)
            code = REPLACEMENT;
        out = put_utf8(code, out);
    }
    return out;
}

int shown_length(const char *string)
{
    int length = 0;
    while (length < MOST_SHOWN && (unsigned char)string[length] >= ' ')
        length++;
    while (length && is_continuation((unsigned char)string[length]))
        length--;
    return length;
}
