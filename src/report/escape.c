#include "report/escape.h"

#include <string.h>

static const char replacement[] = "\xEF\xBF\xBD";

/* The length of the multi-byte character at `at`, or 0 if it is not well formed or is a control
 * character. */
static size_t character_length(const unsigned char *at)
{
    static const uint32_t least[] = {0, 0, 0xA0, 0x800, 0x10000};
    if (at[0] < 0xC0 || at[0] > 0xF4)
        return 0;
    const size_t length = at[0] < 0xE0 ? 2 : at[0] < 0xF0 ? 3 : 4;
    uint32_t code = at[0] & (0x7F >> length);
    for (size_t k = 1; k < length; k++) {
        if ((at[k] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (at[k] & 0x3F);
    }
    const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < least[length] || code > 0x10FFFF || surrogate ? 0 : length;
}

/* Writes the ASCII characters of `special`, and control characters, through `escape`. */
static void append_escaped(text *out, const char *name, const char *special,
                           void (*escape)(text *, char))
{
    for (const char *at = name ? name : ""; *at;) {
        const unsigned char first = (unsigned char)*at;
        const size_t length = first < 0x80 ? 1 : character_length((const unsigned char *)at);
        if (length == 0)
            text_append(out, replacement, sizeof replacement - 1);
        else if (first < ' ' || first == 0x7F || strchr(special, *at))
            escape(out, *at);
        else
            text_append(out, at, length);
        at += length ? length : 1;
    }
}

static void escape_plain(text *out, char character)
{
    (void)character;
    text_append(out, replacement, sizeof replacement - 1);
}

static void escape_html(text *out, char character)
{
    if (character == '\n' || (character >= ' ' && character != 0x7F))
        text_printf(out, "&#%d;", character);
    else
        escape_plain(out, character);
}

static void escape_json(text *out, char character)
{
    text_printf(out, character == '"' || character == '\\' ? "\\%c" : "\\u%04x", character);
}

void append_plain(text *out, const char *name)
{
    append_escaped(out, name, "", escape_plain);
}

void append_html(text *out, const char *name)
{
    append_escaped(out, name, "<>&\"'", escape_html);
}

void append_json(text *out, const char *name)
{
    text_append(out, "\"", 1);
    append_escaped(out, name, "\"\\", escape_json);
    text_append(out, "\"", 1);
}
