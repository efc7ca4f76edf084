#include "report/plot.h"
#include "base/arena.h"
#include "report/escape.h"
#include "report/figures.h"

#include <math.h>
#include <stdio.h>

/* In pixels: the picture, and the frame inside it. */
enum { WIDTH = 520, HEIGHT = 300, LEFT = 76, RIGHT = 492, TOP = 12, BOTTOM = 252 };
enum { MOST_TICKS = 6, DOT_CELL = 2 };

axis axis_empty(const char *label, bool logarithmic)
{
    return (axis){label, logarithmic, INFINITY, -INFINITY};
}

void axis_include(axis *range, double value)
{
    if (!(fabs(value) < 1e300) || (range->logarithmic && value < 1e-300))
        return;
    range->low = fmin(range->low, value);
    range->high = fmax(range->high, value);
}

/* 1, 2 or 5 times a power of ten. */
static double tick_step(const axis *range)
{
    const double least = (range->high - range->low) / MOST_TICKS;
    const double power = pow(10, floor(log10(least))), ratio = least / power * (1 - 1e-9);
    return power * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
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
    range->low = floor(range->low / step) * step;
    range->high = ceil(range->high / step) * step;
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

static void draw_tick(const plot *picture, const axis *range, double value, numeral label)
{
    if (range == &picture->x) {
        const double x = pixel_x(picture, value);
        text_printf(picture->out,
                    "<path class=\"grid\" d=\"M%.1f %dV%d\"/>"
                    "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%s</text>\n",
                    x, TOP, BOTTOM, x, BOTTOM + 17, label.text);
    } else {
        const double y = pixel_y(picture, value);
        text_printf(picture->out,
                    "<path class=\"grid\" d=\"M%d %.1fH%d\"/>"
                    "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%s</text>\n",
                    LEFT, y, RIGHT, LEFT - 6, y + 4, label.text);
    }
}

static void draw_decades(const plot *picture, const axis *range)
{
    const int first = (int)lround(log10(range->low)), last = (int)lround(log10(range->high));
    const int stride = 1 + (last - first - 1) / (MOST_TICKS + 2);
    for (int power = last; power >= first; power -= stride) {
        numeral label = grouped(pow(10, power), MAX(-power, 0));
        if (power < -4 || power > 5)
            snprintf(label.text, sizeof label.text, "1e%d", power);
        draw_tick(picture, range, pow(10, power), label);
    }
}

static void draw_ticks(const plot *picture, const axis *range)
{
    if (range->logarithmic) {
        draw_decades(picture, range);
        return;
    }
    const double step = tick_step(range), first = ceil(range->low / step - 1e-6);
    const int decimals = MAX((int)ceil(-log10(step) - 1e-6), 0);
    const bool is_long = fmax(fabs(range->low), fabs(range->high)) >= 1e7;
    for (int k = 0; (first + k) * step <= range->high + 1e-6 * step; k++) {
        const double value = (first + k) * step + 0.0;
        numeral label = grouped(value, decimals);
        if (is_long)
            snprintf(label.text, sizeof label.text, "%.6g", value);
        draw_tick(picture, range, value, label);
    }
}

plot plot_begin(text *out, const char *title, axis x, axis y)
{
    const plot picture = {out, x, y, false};
    text_printf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"", WIDTH, HEIGHT);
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

void plot_end(const plot *picture)
{
    text_printf(picture->out, "</svg>\n");
}

void plot_bar(const plot *picture, double left, double right, double height)
{
    if (!(height > 0))
        return;
    /* At least a pixel high: the rare bins are the ones that matter. */
    const double top = fmin(pixel_y(picture, height), BOTTOM - 1.5);
    text_printf(picture->out, "<path class=\"bar s0\" d=\"M%.1f %dV%.1fH%.1fV%dz\"/>\n",
                pixel_x(picture, left) + 0.5, BOTTOM, top, pixel_x(picture, right) - 0.5, BOTTOM);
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

void line_begin(plot *picture, size_t series, bool dashed)
{
    picture->pen_down = false;
    text_printf(picture->out, "<path class=\"line s%zu%s\" d=\"", series % SERIES_COLOURS,
                dashed ? " dashed" : "");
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
