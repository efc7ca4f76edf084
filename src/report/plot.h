/* Plots as inline SVG. The page's style sheet gives the colours, by the class "s<series>". */
#ifndef DIPOL_REPORT_PLOT_H
#define DIPOL_REPORT_PLOT_H

#include "base/text.h"

enum { SERIES_COLOURS = 6 };

typedef struct axis {
    const char *label; /* with its unit */
    bool logarithmic;
    double low, high; /* empty while low > high */
} axis;

axis axis_empty(const char *label, bool logarithmic);
/* Widens the axis to hold `value`, if it can be drawn. */
void axis_include(axis *range, double value);
/* Moves the ends out to round numbers, and gives an axis without extent one. */
void axis_round(axis *range);

typedef struct plot {
    text *out;
    axis x, y;
    bool pen_down;
} plot;

/* Opens the picture and draws the axes, which must have been rounded. */
plot plot_begin(text *out, const char *title, axis x, axis y);
void plot_end(const plot *picture);

/* In all that follows, a point outside the axes is drawn on their edge, and NaN is left out. */
void plot_bar(const plot *picture, double left, double right, double height);
/* Dots that would cover one another are drawn once, which bounds the size of the page.
 *   x, y  [count]; y is multiplied by y_scale */
void plot_dots(const plot *picture, size_t series, const double *x, const double *y, double y_scale,
               size_t count);

void line_begin(plot *picture, size_t series, bool dashed);
void line_to(plot *picture, double x, double y);
void line_end(const plot *picture);

#endif
