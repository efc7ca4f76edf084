#include "report/escape.h"

#include "formats/encoding.h"

#include <stdlib.h>
#include <string.h>

static const char replacement[] = "\ufffd";

/* Writes the ASCII characters of `special`, and control characters, through `escape`. */
static void append_escaped(text *out, const char *name, const char *special,
                           void (*escape)(text *, char))
{
    text valid = {0};
    append_well_formed(&valid, name ? name : "");
    out->failed |= valid.failed;
    for (const char *at = valid.data; !valid.failed && *at; at++) {
        const unsigned char byte = (unsigned char)*at;
        if (byte == 0xC2 && (unsigned char)at[1] < 0xA0) { /* the controls U+0080 to U+009F */
            text_append(out, replacement, sizeof replacement - 1);
            at++;
        } else if (byte < ' ' || byte == 0x7F || strchr(special, *at)) {
            escape(out, *at);
        } else {
            text_append(out, at, 1);
        }
    }
    free(valid.data);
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
