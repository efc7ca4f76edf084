/* Plots as inline SVG. The page's style sheet gives the colours, by the class "s<series>". */
#ifndef DIPOL_REPORT_PLOT_H
#define DIPOL_REPORT_PLOT_H

#include "report/page.h"

typedef struct named_tick {
    double value;
    const char *label;
} named_tick;

typedef struct axis {
    const char *label; /* with its unit */
    bool logarithmic;
    double low, high;        /* empty while low > high */
    const named_tick *ticks; /* [tick_count], in place of round numbers */
    size_t tick_count;
} axis;

axis axis_empty(const char *label, bool logarithmic);
/* Widens the axis to hold `value`, if it can be drawn. */
void axis_include(axis *range, double value);
/* Whether the values from `least` to `most` pass the axis's ends by more than rounding. */
bool axis_cuts_off(const axis *range, double least, double most);
/* Moves the ends out to round numbers, and gives an axis without extent one. */
void axis_round(axis *range);

typedef struct plot {
    text *out;
    axis x, y;
    bool pen_down;
} plot;

/* Opens a figure and draws the axes, which must have an extent. */
plot plot_begin(text *out, const char *title, axis x, axis y);
/* Ends the picture. What is written until plot_end is the caption. */
void plot_caption(const plot *picture);
void plot_end(const plot *picture);

/* In all that follows, a point outside the axes is drawn on their edge, and NaN is left out. */
void plot_bar(const plot *picture, size_t series, double left, double right, double height);
/* A square of side 1 around (x, y), with a `strength` from 0 to 1 and a hint for the pointer. */
void plot_cell(const plot *picture, size_t series, double x, double y, double strength,
               const char *hint);
/* Dots that would cover one another are drawn once, which bounds the size of the page.
 *   x, y  [count]; y is multiplied by y_scale */
void plot_dots(const plot *picture, size_t series, const double *x, const double *y, double y_scale,
               size_t count);

typedef enum line_style { LINE_SOLID, LINE_THIN, FILL_FAINT, FILL_SOLID } line_style;

void line_begin(plot *picture, size_t series, line_style style);
void line_to(plot *picture, double x, double y);
void line_end(const plot *picture);

/* In these two, NaN leaves a gap. All arrays are [count]. */
void plot_line(plot *picture, size_t series, line_style style, const double *x, const double *y,
               size_t count);
void plot_between(plot *picture, size_t series, line_style style, const double *x,
                  const double *low, const double *high, size_t count);

#endif
