/* Draws the region of envelope.h. Nothing here needs to be right but true_radius. */
#include "grid/envelope.h"

#include <math.h>

/* The first scenarios fit a line to each entry, and the rest measure how far it strays. */
enum { FITTED = 256, MEASURED = 2048 };
/* A box is wider than what was seen, by as much as any of its ranges grew in the second half of the
 * measuring, but within these factors. Ranges of less than so many MW do not count. */
#define LEAST_WIDENING 1.05F
#define MOST_WIDENING 1.25F
#define TINY_RANGE 1e-3F

static void begin_side(size_t count, arena *memory, region_side *out)
{
    *out = (region_side){.box = {count, NEW(memory, float, count), NEW(memory, float, count),
                                 NEW(memory, float, count)},
                         .strays = NEW(memory, float, round_up(count, PAD) * GROUP),
                         .sum = NEW(memory, double, count),
                         .moment = NEW(memory, double, count),
                         .least = NEW(memory, float, count),
                         .most = NEW(memory, float, count)};
}

void region_begin(const dipol_problem *problem, arena *memory, region *out)
{
    *out = (region){0};
    begin_side(problem->parameter_count, memory, &out->loads);
    begin_side(problem->columns.count, memory, &out->columns);
}

static void add_to_fit(region_side *side, const void *values, dipol_type type, double t)
{
    for (size_t i = 0; i < side->box.count; i++) {
        const double value = scenario_value(values, type, i);
        side->sum[i] += value;
        side->moment[i] += t * value;
    }
}

/* By least squares. */
static void fit(const region *self, region_side *side)
{
    const double mean = self->sum / FITTED, variation = self->squares - mean * self->sum;
    for (size_t i = 0; i < side->box.count; i++) {
        side->box.centre[i] = (float)(side->sum[i] / FITTED);
        side->box.slope[i] =
            variation > 1 ? (float)((side->moment[i] - mean * side->sum[i]) / variation) : 0;
    }
}

static void measure(region_side *side, const void *values, dipol_type type, float t)
{
    const float *centre = side->box.centre, *slope = side->box.slope;
    float *least = side->least, *most = side->most;
#pragma omp simd
    for (size_t i = 0; i < side->box.count; i++) {
        const float e = (float)scenario_value(values, type, i) - (centre[i] + t * slope[i]);
        least[i] = MIN(e, least[i]);
        most[i] = MAX(e, most[i]);
    }
}

/* outside_box rounds the value, the product, and two sums to float32. */
static double rounding_of(const sheared_box *box, float reach, size_t entry)
{
    return 4 * FLT_EPSILON *
               (fabs(box->centre[entry]) + reach * fabs(box->slope[entry]) + box->radius[entry]) +
           4 * FLT_MIN;
}

double true_radius(const sheared_box *box, float reach, size_t entry)
{
    return box->radius[entry] + rounding_of(box, reach, entry);
}

static void take_radii(region_side *side)
{
    for (size_t i = 0; i < side->box.count; i++)
        side->box.radius[i] = (side->most[i] - side->least[i]) / 2;
}

static void close_box(region_side *side, float reach)
{
    sheared_box *box = &side->box;
    float widening = LEAST_WIDENING;
    for (size_t i = 0; i < box->count; i++)
        widening =
            fmaxf(widening, (side->most[i] - side->least[i]) / 2 / (box->radius[i] + TINY_RANGE));
    take_radii(side);
    for (size_t i = 0; i < box->count; i++) {
        box->centre[i] += (side->least[i] + side->most[i]) / 2;
        box->radius[i] *= fminf(widening, MOST_WIDENING);
        box->radius[i] = (float)true_radius(box, reach, i);
    }
}

bool region_learn(region *self, const scenario_view *view, size_t lane)
{
    const void *loads = view->group.rows[lane];
    const double *x = view->points[lane].x;
    if (self->seen == 0)
        self->first_demand = view->demand[lane];
    if (self->seen < FITTED) {
        const double t = view->demand[lane] - self->first_demand;
        self->sum += t;
        self->squares += t * t;
        add_to_fit(&self->loads, loads, view->group.type, t);
        add_to_fit(&self->columns, x, DIPOL_FLOAT64, t);
    } else {
        const float t = region_place(self, view, lane);
        self->reach = MAX(self->reach, LEAST_WIDENING * fabsf(t));
        measure(&self->loads, loads, view->group.type, t);
        measure(&self->columns, x, DIPOL_FLOAT64, t);
    }
    if (++self->seen == FITTED) {
        self->mean_demand = self->first_demand + self->sum / FITTED;
        fit(self, &self->loads);
        fit(self, &self->columns);
    }
    if (self->seen == FITTED + MEASURED / 2) {
        take_radii(&self->loads);
        take_radii(&self->columns);
    }
    if (self->seen < FITTED + MEASURED)
        return false;
    close_box(&self->loads, self->reach);
    close_box(&self->columns, self->reach);
    return true;
}
