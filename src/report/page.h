/* What the pages share. A page has no script and nothing to fetch. */
#ifndef DIPOL_REPORT_PAGE_H
#define DIPOL_REPORT_PAGE_H

#include "base/text.h"

/* The style sheet has a class "s<series>" for each. */
enum {
    BLUE,
    ORANGE,
    GREEN,
    PINK,
    SKY_BLUE,
    RED,
    DARK_GREY,
    YELLOW,
    PURPLE,
    BROWN,
    PALE_GREY,
    SERIES_COLOURS
};

/* Up to and with the heading. */
void page_begin(text *out, const char *title, bool boxed);
void page_end(text *out);

/* Writes `plain` as a paragraph unless it is empty, and empties it. */
void page_paragraph(text *out, const char *attributes, text *plain);
/* An entry of a legend. */
void page_key(text *out, size_t series, const char *name);

#endif
