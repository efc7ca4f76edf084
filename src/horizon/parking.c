/* Most units are far from the margin in all steps of a stage, and would only follow mu towards
 * their limits. They are put there at once, and the kernels pass them over until their slopes
 * shrink. */
#include "horizon/stage.h"

#include <string.h>

static void swap_numbers(double *array, size_t width, size_t a, size_t b)
{
    for (size_t i = 0; i < width; i++) {
        const double held = array[a * width + i];
        array[a * width + i] = array[b * width + i];
        array[b * width + i] = held;
    }
}

static void swap_columns(stage *self, double *pressures, size_t a, size_t b)
{
    const stage_system *s = &self->system;
    double *const arrays[] = {self->lower->at, self->upper->at, s->cost,  s->x,        s->room,
                              s->zl,           s->zu,           s->slope, s->curvature};
    for (size_t i = 0; i < COUNT_OF(arrays) && arrays[i]; i++)
        swap_numbers(arrays[i], GROUP, a, b);
    swap_numbers(s->dense, s->dense_rows, a, b);
    swap_numbers(pressures, 1, a, b);
    const uint64_t id = self->column_ids[a];
    self->column_ids[a] = self->column_ids[b];
    self->column_ids[b] = id;
}

/* Adds so many times a parked column to the sides. Returns how many products it would have. */
static size_t add_to_sides(const stage_system *s, size_t j, double times)
{
    double *side = s->side + (s->own_rows - s->dense_rows) * GROUP;
    size_t pairs = 0;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const double x = s->x[j * GROUP + lane];
        pairs += 2 * (x + s->room[j * GROUP + lane] > 0);
        for (size_t i = 0; i < s->dense_rows && x > 0; i++)
            side[i * GROUP + lane] += times * s->dense[j * s->dense_rows + i] * x;
    }
    return pairs;
}

void park_columns(stage *self, double *pressures, double least, program_scale usual, double mu)
{
    stage_system *s = &self->system;
    for (size_t j = s->parked; j-- > 0;) {
        if (pressures[j] > least / 2)
            continue;
        self->pairs += add_to_sides(s, j, 1);
        for (size_t at = j * GROUP; at < (j + 1) * GROUP; at++)
            stage_unpark(s, at, s->slope[at], usual, mu);
        swap_columns(self, pressures, j, --s->parked);
    }
    for (size_t j = s->parked; j < s->loose_columns; j++) {
        if (!(pressures[j] > least))
            continue;
        for (size_t lane = 0, at = j * GROUP; lane < GROUP; lane++, at++) {
            const double width = self->upper[j].at[lane] - self->lower[j].at[lane];
            s->x[at] = s->x[at] < s->room[at] ? 0 : width;
            s->room[at] = width - s->x[at];
        }
        self->pairs -= add_to_sides(s, j, -1);
        swap_columns(self, pressures, j, s->parked++);
    }
}
