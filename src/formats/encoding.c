#include "formats/encoding.h"

#include "base/arena.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>

/* iconv gets PIECE bytes at a time, and each gives at most 3. */
enum { PIECE = 256, LONGEST_CHARACTER = 4, MOST_SHOWN = 60 };

/* The converter under ENCODING_UTF8_OR_1252 is the one for stray bytes. */
static const struct {
    const char *name;
    size_t unit; /* bytes */
} converters[ENCODINGS] = {[ENCODING_UTF8] = {"UTF-8", 1},
                           [ENCODING_UTF8_OR_1252] = {"WINDOWS-1252", 1},
                           [ENCODING_UTF16LE] = {"UTF-16LE", 2},
                           [ENCODING_UTF16BE] = {"UTF-16BE", 2},
                           [ENCODING_UTF32LE] = {"UTF-32LE", 4}};

dipol_status encoding_of_file(const char *path, const void *head, size_t count, encoding *found,
                              dipol_error *error)
{
    const unsigned char *first = head;
    if (count >= 4 && (!memcmp(head, "\xff\xfe\0\0", 4) || !memcmp(head, "\0\0\xfe\xff", 4)))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: this is UTF-32; save it as UTF-8", path);
    *found = ENCODING_UTF8_OR_1252;
    if (count >= 2 && (!memcmp(head, "\xff\xfe", 2) || (first[0] && !first[1])))
        *found = ENCODING_UTF16LE;
    if (count >= 2 && (!memcmp(head, "\xfe\xff", 2) || (!first[0] && first[1])))
        *found = ENCODING_UTF16BE;
    return DIPOL_OK;
}

typedef struct decoding {
    const char *path, *at, *end;
    text *out;
    iconv_t opened[ENCODINGS]; /* NULL until needed: most text is ASCII */
} decoding;

/* Converts up to `count` bytes, and stops before any that are no whole character. */
static dipol_status convert(decoding *self, encoding from, size_t count, dipol_error *error)
{
    if (!self->opened[from]) {
        iconv_t opened = iconv_open("UTF-8", converters[from].name);
        if ((intptr_t)opened == -1 && errno == ENOMEM)
            return FAIL_MEMORY(error);
        if ((intptr_t)opened == -1)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "%s: this system's iconv cannot read %s; save the file as UTF-8",
                        self->path, converters[from].name);
        self->opened[from] = opened;
    }
    char piece[3 * PIECE], *in = (char *)self->at, *out = piece;
    size_t room = sizeof piece;
    iconv(self->opened[from], &in, &count, &out, &room);
    text_append(self->out, piece, sizeof piece - room);
    self->at = in;
    return DIPOL_OK;
}

/* How many bytes from `at` on are not ASCII. glibc takes codes past U+10FFFF for UTF-8, so the run
 * stops before one. */
static size_t run_beyond_ascii(const unsigned char *at, size_t most)
{
    size_t count = 0;
    while (count < most && at[count] >= 0x80 && at[count] <= 0xf4 &&
           !(at[count] == 0xf4 && count + 1 < most && at[count + 1] >= 0x90))
        count++;
    return count;
}

/* Moves over some characters, unless a stray byte or unit comes first. */
static dipol_status take_characters(decoding *self, encoding from, dipol_error *error)
{
    const size_t piece = MIN((size_t)(self->end - self->at), (size_t)PIECE);
    if (converters[from].unit > 1)
        return convert(self, from, piece, error);
    const char *start = self->at;
    while (self->at < self->end && (unsigned char)*self->at < 0x80)
        self->at++;
    if (self->at == start)
        return convert(self, ENCODING_UTF8, run_beyond_ascii((const unsigned char *)start, piece),
                       error);
    text_append(self->out, start, (size_t)(self->at - start));
    return DIPOL_OK;
}

static dipol_status decode(decoding *self, encoding from, bool more_follow, dipol_error *error)
{
    const size_t unit = converters[from].unit;
    while ((size_t)(self->end - self->at) >= unit) {
        const char *start = self->at;
        TRY(take_characters(self, from, error));
        if (self->at == start && more_follow && self->end - start < LONGEST_CHARACTER)
            break;
        if (self->at == start && from == ENCODING_UTF8_OR_1252)
            TRY(convert(self, from, 1, error));
        if (self->at == start) {
            text_append(self->out, "\ufffd", strlen("\ufffd"));
            self->at += unit;
        }
    }
    return self->out->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status append_decoded(text *out, const char *path, encoding from, const void *bytes,
                            size_t count, size_t *unread, dipol_error *error)
{
    decoding self = {.path = path, .at = bytes, .end = (const char *)bytes + count, .out = out};
    text_append(out, "", 0);
    const dipol_status status = decode(&self, from, unread != NULL, error);
    for (size_t i = 0; i < ENCODINGS; i++)
        if (self.opened[i])
            iconv_close(self.opened[i]);
    if (unread)
        *unread = (size_t)(self.end - self.at);
    return status;
}

void append_well_formed(text *out, const char *string)
{
    if (append_decoded(out, "", ENCODING_UTF8, string, strlen(string), NULL, NULL) != DIPOL_OK)
        out->failed = true;
}

size_t whole_characters(const char *string, size_t most)
{
    size_t length = strnlen(string, most);
    while (length && continues_character(string[length]))
        length--;
    return length;
}

int shown_length(const char *string)
{
    size_t length = 0;
    while (length < MOST_SHOWN && (unsigned char)string[length] >= ' ')
        length++;
    return (int)whole_characters(string, length);
}
