/* A map of the mean prices and of congestion, where the buses have places. */
#include "report/escape.h"
#include "report/ranking.h"
#include "report/study_parts.h"

#include <math.h>
#include <stdlib.h>

/* In pixels. Only a map of at most MOST_HINTS buses has a hint for each. */
enum { MAP_WIDTH = 720, MOST_HEIGHT = 560, MARGIN = 16, MOST_HINTS = 300, SHADES = 7 };
/* The share of the buses below each shade. Most prices are alike, and a few lie far out. */
static const double shares_below[SHADES] = {0, 0.03, 0.12, 0.35, 0.65, 0.88, 0.97};

/* The viridis scale: it is read alike in grey, and by the colour-blind. */
static const char *const shades[SHADES] = {"#fde725", "#90d743", "#35b779", "#21918c",
                                           "#31688e", "#443983", "#440154"};

typedef struct map {
    const dipol_study *study;
    double left, top, across, down; /* a pixel is (x - left) * across, (top - y) * down */
    double height, dot;
    size_t placed;
    double starts[SHADES + 1]; /* the least price of each shade, and infinity */
} map;

static bool is_placed(const map *self, size_t bus)
{
    return !isnan(self->study->places[2 * bus]);
}

static void write_point(text *out, const map *self, const char *before, size_t bus)
{
    const double *place = self->study->places + 2 * bus;
    text_printf(out, "%s%.1f %.1f", before, (place[0] - self->left) * self->across,
                (self->top - place[1]) * self->down);
}

/* A degree of longitude is cos(latitude) times one of latitude. False if all places are one. */
static bool fit_frame(map *self)
{
    double least[2] = {INFINITY, INFINITY}, most[2] = {-INFINITY, -INFINITY};
    for (size_t k = 0; k < 2 * self->study->groups.price_count; k++) {
        least[k % 2] = fmin(least[k % 2], self->study->places[k]);
        most[k % 2] = fmax(most[k % 2], self->study->places[k]);
        self->placed += k % 2 && is_placed(self, k / 2);
    }
    const double narrowing =
        self->study->on_globe ? fmax(cos((least[1] + most[1]) / 2 * M_PI / 180), 0.1) : 1;
    const double width = (most[0] - least[0]) * narrowing, height = most[1] - least[1];
    self->down = fmin((MAP_WIDTH - 2 * MARGIN) / width, (MOST_HEIGHT - 2 * MARGIN) / height);
    self->across = self->down * narrowing;
    self->height = height * self->down + 2 * MARGIN;
    self->left = (least[0] + most[0]) / 2 - MAP_WIDTH / 2.0 / self->across;
    self->top = most[1] + MARGIN / self->down;
    self->dot = fmin(fmax(160 / sqrt((double)self->placed), 3), 16);
    return isfinite(self->down);
}

static int ascending(const void *left, const void *right)
{
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static double to_the_cent(double price)
{
    return round(100 * price) / 100 + 0.0;
}

static bool fit_scale(map *self)
{
    double *means = malloc((self->placed + 1) * sizeof *means);
    if (!means)
        return false;
    size_t count = 0;
    means[0] = 0;
    for (size_t bus = 0; bus < self->study->groups.price_count; bus++)
        if (is_placed(self, bus) && self->study->prices[bus].count > 0)
            means[count++] = tally_mean(self->study->prices + bus);
    qsort(means, count, sizeof *means, ascending);
    for (size_t shade = 0; shade < SHADES; shade++)
        self->starts[shade] = to_the_cent(means[(size_t)(shares_below[shade] * (double)count)]);
    self->starts[SHADES] = INFINITY;
    free(means);
    return true;
}

static bool has_shade(const map *self, double price, size_t shade)
{
    return to_the_cent(price) >= self->starts[shade] &&
           to_the_cent(price) < self->starts[shade + 1];
}

static bool can_draw(const map *self, size_t branch)
{
    const int32_t *ends = self->study->groups.branch_ends[branch];
    return is_placed(self, (size_t)ends[0]) && is_placed(self, (size_t)ends[1]);
}

static void write_branch(text *out, const map *self, size_t branch)
{
    write_point(out, self, "M", (size_t)self->study->groups.branch_ends[branch][0]);
    write_point(out, self, "L", (size_t)self->study->groups.branch_ends[branch][1]);
}

static void draw_branches(text *out, const map *self)
{
    text_printf(out, "<path class=\"wire\" stroke-width=\"%.1f\" d=\"", 0.5 + self->dot / 10);
    for (size_t branch = 0; branch < self->study->groups.flow_count; branch++)
        if (can_draw(self, branch))
            write_branch(out, self, branch);
    text_printf(out, "\"/>\n");
}

/* Returns the most often that a branch is congested, or NULL if none is. */
static const tally *draw_congestion(text *out, const map *self)
{
    const dipol_study *study = self->study;
    const study_scale scale = scale_of(study);
    const tally *most = NULL;
    for (size_t branch = 0; branch < study->groups.flow_count; branch++)
        if (can_draw(self, branch) &&
            tally_weight(study->rents + branch) > (most ? tally_weight(most) : 0))
            most = study->rents + branch;
    for (size_t branch = 0; most && branch < study->groups.flow_count; branch++) {
        const double share = tally_weight(study->rents + branch) / tally_weight(most);
        if (!(share > 0) || !can_draw(self, branch))
            continue;
        text_printf(out, "<path class=\"jam\" stroke-width=\"%.1f\" d=\"", 2 + 6 * share);
        write_branch(out, self, branch);
        text_printf(out, "\"><title>");
        append_html(out, branch_ends(study, branch).text);
        text_printf(out, ": %s%s</title></path>\n", frequency(&scale, study->rents + branch).text,
                    scale.hourly ? " hours" : "");
    }
    return most;
}

static void draw_buses(text *out, const map *self, size_t shade)
{
    const dipol_study *study = self->study;
    const bool hints = self->placed <= MOST_HINTS;
    text_printf(out, "<g class=\"buses\" stroke=\"%s\" stroke-width=\"%.1f\">%s", shades[shade],
                self->dot, hints ? "" : "<path d=\"");
    for (size_t bus = 0; bus < study->groups.price_count; bus++) {
        const double price = tally_mean(study->prices + bus);
        if (!is_placed(self, bus) || !has_shade(self, price, shade))
            continue;
        write_point(out, self, hints ? "<path d=\"M" : "M", bus);
        text_printf(out, "h0");
        if (!hints)
            continue;
        text_printf(out, "\"><title>");
        append_html(out, shown_name(study, DIPOL_PRICES, bus).text);
        text_printf(out, ": %s $/MWh</title></path>", in_unit(price, UNIT_NONE).text);
    }
    text_printf(out, "%s</g>\n", hints ? "" : "\"/>");
}

static void write_legend(text *out, const map *self, const tally *most_congested)
{
    const study_scale scale = scale_of(self->study);
    text_printf(out, "A bus's mean price in $/MWh, from: ");
    for (size_t shade = 0; shade < SHADES; shade++)
        if (self->starts[shade] < self->starts[shade + 1])
            text_printf(out, "<span class=\"key\"><i style=\"color:%s\"></i>%s</span> ",
                        shades[shade], grouped(self->starts[shade], 2).text);
    if (most_congested)
        text_printf(out, "<br>Red branches are congested, the widest in %s %s.",
                    frequency(&scale, most_congested).text,
                    scale.hourly ? "hours" : "of the scenarios");
    const size_t missing = self->study->groups.price_count - self->placed;
    if (missing > 0)
        text_printf(out, " Buses without coordinates, which are left out: %s.",
                    counted(missing).text);
}

void chart_map(text *out, const dipol_study *study)
{
    static const char title[] = "Prices and congestion";
    map self = {.study = study};
    if (!study->places || !fit_frame(&self))
        return;
    if (!fit_scale(&self)) {
        out->failed = true;
        return;
    }
    text_printf(out,
                "<figure id=\"map\"><h3>%s</h3>\n<svg viewBox=\"0 0 %d %.0f\" role=\"img\" "
                "aria-label=\"%s\">\n",
                title, MAP_WIDTH, self.height, title);
    draw_branches(out, &self);
    /* Large dots would hide no branch, and many small ones would. */
    const tally *most = self.placed <= MOST_HINTS ? draw_congestion(out, &self) : NULL;
    for (size_t shade = 0; shade < SHADES; shade++)
        draw_buses(out, &self, shade);
    if (self.placed > MOST_HINTS)
        most = draw_congestion(out, &self);
    text_printf(out, "</svg>\n<figcaption>");
    write_legend(out, &self, most);
    text_printf(out, "</figcaption></figure>\n");
}
