#include "report/plot.h"
#include "base/arena.h"
#include "report/escape.h"
#include "report/numerals.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

/* In pixels: the picture, and the frame inside it. */
enum { WIDTH = 520, HEIGHT = 300, LEFT = 76, RIGHT = 492, TOP = 12, BOTTOM = 252 };
enum { MOST_TICKS = 6, DOT_CELL = 2 };

axis axis_empty(const char *label, bool logarithmic)
{
    return (axis){.label = label, .logarithmic = logarithmic, .low = INFINITY, .high = -INFINITY};
}

void axis_include(axis *range, double value)
{
    if (!(fabs(value) < 1e300) || (range->logarithmic && value < 1e-300))
        return;
    range->low = fmin(range->low, value);
    range->high = fmax(range->high, value);
}

bool axis_cuts_off(const axis *range, double least, double most)
{
    const double slack = 1e-6 * (range->high - range->low);
    return least < range->low - slack || most > range->high + slack;
}

/* 1, 2 or 5 times a power of ten. */
static double tick_step(const axis *range)
{
    const double least = (range->high - range->low) / MOST_TICKS;
    const double power = pow(10, floor(log10(least))), ratio = least / power * (1 - 1e-9);
    static const double multiples[] = {1, 2, 5};
    for (size_t k = 0; k < COUNT_OF(multiples); k++)
        if (ratio <= multiples[k])
            return power * multiples[k];
    return power * 10;
}

void axis_round(axis *range)
{
    if (range->low > range->high)
        range->low = range->high = 1;
    if (range->logarithmic) {
        range->low = pow(10, floor(log10(range->low) + 1e-9));
        range->high = fmax(pow(10, ceil(log10(range->high) - 1e-9)), 10 * range->low);
        return;
    }
    const double size = fmax(fabs(range->low), fabs(range->high));
    if (range->high - range->low <= fmax(1e-9 * size, 1e-200)) {
        range->low -= fmax(0.01 * size, 1);
        range->high += fmax(0.01 * size, 1);
    }
    const double step = tick_step(range);
    /* An end that rounding has carried past a tick stays on it. */
    const double slack = 1e-6;
    range->low = floor(range->low / step + slack) * step;
    range->high = ceil(range->high / step - slack) * step;
}

/* From 0 at the low end to 1 at the high end. */
static double position(const axis *range, double value)
{
    value = fmin(fmax(value, range->low), range->high);
    if (range->logarithmic)
        return (log(value) - log(range->low)) / (log(range->high) - log(range->low));
    return (value - range->low) / (range->high - range->low);
}

static double pixel_x(const plot *picture, double x)
{
    return LEFT + (RIGHT - LEFT) * position(&picture->x, x);
}

static double pixel_y(const plot *picture, double y)
{
    return BOTTOM - (BOTTOM - TOP) * position(&picture->y, y);
}

static void draw_tick(const plot *picture, const axis *range, double value, const char *label)
{
    if (range == &picture->x) {
        const double x = pixel_x(picture, value);
        text_printf(picture->out,
                    "<path class=\"grid\" d=\"M%.1f %dV%d\"/>"
                    "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">",
                    x, TOP, BOTTOM, x, BOTTOM + 17);
    } else {
        const double y = pixel_y(picture, value);
        text_printf(picture->out,
                    "<path class=\"grid\" d=\"M%d %.1fH%d\"/>"
                    "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">",
                    LEFT, y, RIGHT, LEFT - 6, y + 4);
    }
    append_html(picture->out, label);
    text_printf(picture->out, "</text>\n");
}

static void draw_decades(const plot *picture, const axis *range)
{
    const int first = (int)lround(log10(range->low)), last = (int)lround(log10(range->high));
    const int stride = 1 + (last - first - 1) / (MOST_TICKS + 2);
    for (int power = last; power >= first; power -= stride) {
        numeral label = grouped(pow(10, power), MAX(-power, 0));
        if (power < -4 || power > 5)
            snprintf(label.text, sizeof label.text, "1e%d", power);
        draw_tick(picture, range, pow(10, power), label.text);
    }
}

static void draw_ticks(const plot *picture, const axis *range)
{
    for (size_t k = 0; k < range->tick_count; k++)
        draw_tick(picture, range, range->ticks[k].value, range->ticks[k].label);
    if (range->tick_count > 0)
        return;
    if (range->logarithmic) {
        draw_decades(picture, range);
        return;
    }
    const double step = tick_step(range), first = ceil(range->low / step - 1e-6);
    const int decimals = (int)fmin(fmax(ceil(-log10(step) - 1e-6), 0), DBL_DIG);
    /* Seven digits would run into the axis's label. */
    const double size = fmax(fabs(range->low), fabs(range->high)), million = 1e6;
    for (int k = 0; k <= 2 * MOST_TICKS && (first + k) * step <= range->high + 1e-6 * step; k++) {
        const double value = (first + k) * step + 0.0;
        numeral label = grouped(value, decimals);
        if (size >= 1e4 * million)
            snprintf(label.text, sizeof label.text, "%.6g", value);
        else if (size >= million && value != 0 && step >= 100)
            snprintf(label.text, sizeof label.text, "%.8gM", value / million);
        draw_tick(picture, range, value, label.text);
    }
}

plot plot_begin(text *out, const char *title, axis x, axis y)
{
    const plot picture = {out, x, y, false};
    text_printf(out, "<figure><h3>");
    append_html(out, title);
    text_printf(out, "</h3>\n<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"", WIDTH, HEIGHT);
    append_html(out, title);
    text_printf(out, "\">\n");
    draw_ticks(&picture, &picture.x);
    draw_ticks(&picture, &picture.y);
    text_printf(out, "<path class=\"frame\" d=\"M%d %dV%dH%d\"/>\n", LEFT, TOP, BOTTOM, RIGHT);
    text_printf(out, "<text class=\"label\" x=\"%d\" y=\"%d\">", (LEFT + RIGHT) / 2, HEIGHT - 8);
    append_html(out, x.label);
    text_printf(out, "</text>\n<text class=\"label\" transform=\"translate(13 %d) rotate(-90)\">",
                (TOP + BOTTOM) / 2);
    append_html(out, y.label);
    text_printf(out, "</text>\n");
    return picture;
}

void plot_caption(const plot *picture)
{
    text_printf(picture->out, "</svg>\n<figcaption>");
}

void plot_end(const plot *picture)
{
    text_printf(picture->out, "</figcaption></figure>\n");
}

void plot_cell(const plot *picture, size_t series, double x, double y, double strength,
               const char *hint)
{
    const double left = pixel_x(picture, x - 0.5), right = pixel_x(picture, x + 0.5);
    const double one = pixel_y(picture, y - 0.5), other = pixel_y(picture, y + 0.5);
    text_printf(
        picture->out,
        "<path class=\"bar s%zu\" opacity=\"%.2f\" d=\"M%.1f %.1fH%.1fV%.1fH%.1fz\"><title>",
        series % SERIES_COLOURS, strength, left, one, right, other, left);
    append_html(picture->out, hint);
    text_printf(picture->out, "</title></path>\n");
}

void plot_bar(const plot *picture, size_t series, double left, double right, double height)
{
    if (!(height > 0))
        return;
    /* At least a pixel high and wide: the rare bins are the ones that matter. */
    const double top = fmin(pixel_y(picture, height), BOTTOM - 1.5);
    const double start = pixel_x(picture, left) + 0.5;
    text_printf(picture->out, "<path class=\"bar s%zu\" d=\"M%.1f %dV%.1fH%.1fV%dz\"/>\n",
                series % SERIES_COLOURS, start, BOTTOM, top,
                fmax(pixel_x(picture, right) - 0.5, start + 1.2), BOTTOM);
}

void plot_dots(const plot *picture, size_t series, const double *x, const double *y, double y_scale,
               size_t count)
{
    uint8_t taken[HEIGHT / DOT_CELL][WIDTH / DOT_CELL / 8 + 1] = {{0}};
    text_printf(picture->out, "<path class=\"dots s%zu\" d=\"", series % SERIES_COLOURS);
    for (size_t k = 0; k < count; k++) {
        if (isnan(x[k]) || isnan(y[k]))
            continue;
        const double across = pixel_x(picture, x[k]), down = pixel_y(picture, y_scale * y[k]);
        const int row = (int)down / DOT_CELL, column = (int)across / DOT_CELL;
        if (!(taken[row][column / 8] >> column % 8 & 1))
            text_printf(picture->out, "M%.1f %.1fh0", across, down);
        taken[row][column / 8] |= 1 << column % 8;
    }
    text_printf(picture->out, "\"/>\n");
}

void line_begin(plot *picture, size_t series, line_style style)
{
    static const char *const classes[] = {[LINE_SOLID] = "line",
                                          [LINE_THIN] = "line thin",
                                          [FILL_FAINT] = "band",
                                          [FILL_SOLID] = "layer"};
    picture->pen_down = false;
    text_printf(picture->out, "<path class=\"%s s%zu\" d=\"", classes[style],
                series % SERIES_COLOURS);
}

void line_to(plot *picture, double x, double y)
{
    if (isnan(x) || isnan(y))
        return;
    /* The "h0" makes a line of one point visible. */
    text_printf(picture->out, picture->pen_down ? "L%.1f %.1f" : "M%.1f %.1fh0",
                pixel_x(picture, x), pixel_y(picture, y));
    picture->pen_down = true;
}

void line_end(const plot *picture)
{
    text_printf(picture->out, "\"/>\n");
}

void plot_line(plot *picture, size_t series, line_style style, const double *x, const double *y,
               size_t count)
{
    line_begin(picture, series, style);
    for (size_t k = 0; k < count; k++) {
        picture->pen_down &= !isnan(y[k]);
        line_to(picture, x[k], y[k]);
    }
    line_end(picture);
}

void plot_between(plot *picture, size_t series, line_style style, const double *x,
                  const double *low, const double *high, size_t count)
{
    line_begin(picture, series, style);
    for (size_t first = 0, end = 0; first < count; first = end + 1) {
        picture->pen_down = false;
        for (end = first; end < count && !isnan(low[end]) && !isnan(high[end]); end++)
            line_to(picture, x[end], high[end]);
        for (size_t k = end; k-- > first;)
            line_to(picture, x[k], low[k]);
    }
    line_end(picture);
}
