/* Random grids and LPs. Many of their numbers are whole, so that ties and degeneracy are common. */
#include "support_engine.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double between(specimen *self, double low, double high)
{
    return random_between(&self->stream, low, high);
}

static bool chance(specimen *self, double share)
{
    return between(self, 0, 1) < share;
}

static size_t below(specimen *self, size_t count)
{
    return random_bits(&self->stream) % count;
}

static double often_whole(specimen *self, double low, double high)
{
    const double value = between(self, low, high);
    return self->seed % 3 ? round(value) : value;
}

static specimen *begin(uint64_t seed)
{
    specimen *self = calloc(1, sizeof *self);
    assert_non_null(self);
    self->seed = seed;
    self->stream = random_start(seed, RANDOM_SAMPLES, 1000);
    self->options = options_from("");
    return self;
}

void specimen_free(specimen *self)
{
    dipol_problem_free(self->problem);
    arena_free(&self->memory);
    free(self);
}

static void add_parameter(specimen *self, const char *format, size_t first, size_t second)
{
    char name[64];
    snprintf(name, sizeof name, format, first, second);
    EXPECT_OK(dipol_problem_add_parameters(self->problem, &(const char *){name}, 1, &error));
}

/* ---- Grids ---- */

static double bus_number(size_t bus)
{
    return (double)(bus * 7919 % 10007 + 1);
}

static void draw_bus(specimen *self, grid_traits traits, size_t b, double *row)
{
    row[BUS_I] = bus_number(b);
    row[TYPE] = b == self->seed % traits.buses             ? 3
                : b && !traits.plain && chance(self, 0.04) ? 4
                                                           : 1;
    row[PD] = b && chance(self, 0.3) ? 0 : between(self, b && chance(self, 0.1) ? -20 : 5, 60);
    row[QD] = chance(self, 0.5);
    row[GS] = chance(self, 0.15) ? between(self, -2, 5) : 0;
}

/* The first branches make a tree, and some of the rest are parallel to the one before. */
static void draw_branch(specimen *self, grid_traits traits, size_t b, double *row)
{
    const bool tree = b + 1 < traits.buses;
    if (!tree && b > 0 && chance(self, 0.25)) {
        memcpy(row, row - BR_WIDTH, BR_WIDTH * sizeof *row);
        return;
    }
    const size_t from = tree ? b + 1 : below(self, traits.buses);
    const size_t to =
        tree ? b - below(self, MIN(from, 8)) : (from + 1 + below(self, 12)) % traits.buses;
    const bool turned = chance(self, 0.5);
    row[F_BUS] = bus_number(turned ? to : from);
    row[T_BUS] = bus_number(turned ? from : to);
    row[BR_X] = between(self, 0.02, 0.3) * pow(10, -between(self, 0, traits.x_decades));
    row[BR_R] = row[BR_X] * between(self, 0, 0.4);
    row[BR_X] *= chance(self, traits.congested ? 0 : 0.05) ? -0.2 : 1;
    row[RATE_A] = traits.congested    ? between(self, 2, 12)
                  : chance(self, 0.2) ? 0
                                      : 10 * often_whole(self, 3, 14);
    row[TAP] = chance(self, 0.2) ? between(self, 0.9, 1.1) : 0;
    row[SHIFT] =
        chance(self, traits.congested ? 0 : 0.1) ? 30 * row[BR_X] * between(self, -1, 1) : 0;
    row[BR_STATUS] = traits.plain || !chance(self, 0.05);
    const double angle = chance(self, 0.15) ? between(self, 3, 12) : 360 * (double)below(self, 2);
    row[ANGMIN] = -angle;
    row[ANGMAX] = 1.25 * angle;
}

static void draw_cost(specimen *self, grid_traits traits, double *row)
{
    double slope = chance(self, 0.15) ? 0 : 10 * often_whole(self, -0.6, 4);
    if (traits.plain || chance(self, 0.7)) {
        const double square = traits.curved && chance(self, 0.7) ? between(self, 0.002, 0.2) : 0;
        const double polynomial[] = {2, 0, 0, 3, square, slope, 50 * (double)below(self, 2)};
        memcpy(row, polynomial, sizeof polynomial);
        return;
    }
    row[MODEL] = 1;
    row[NCOST] = (double)(2 + below(self, 3));
    double output = 10 * (double)below(self, 3), cost = 100 * (double)below(self, 3);
    for (size_t p = 0; p < (size_t)row[NCOST]; p++) {
        const double width = (double)(16 + below(self, 50));
        row[COST + 2 * p] = output;
        row[COST + 2 * p + 1] = cost;
        output += width;
        cost += round(slope) * width;
        slope += 5 * (double)below(self, 3);
    }
}

static void draw_unit(specimen *self, grid_traits traits, size_t g, double *row, double *cost)
{
    const bool odd = g > 0 && !traits.plain;
    row[AT_BUS] = bus_number(g == 0 || traits.congested ? g : below(self, traits.buses));
    row[IN_SERVICE] = !(odd && chance(self, 0.08));
    row[PMAX] = 10 * often_whole(self, traits.congested ? 10 : 4, 20);
    row[PMIN] = traits.congested ? -30 : chance(self, 0.3) ? 10 * often_whole(self, -2, 2) : 0;
    if (odd && chance(self, 0.08))
        row[PMAX] = row[PMIN];
    if (odd && self->seed % 4 == 3 && chance(self, 0.3))
        row[PMAX] = INFINITY;
    if (odd && self->seed % 8 == 7 && chance(self, 0.2))
        row[PMIN] = -INFINITY;
    draw_cost(self, traits, cost);
    cost[COST + 1] += traits.congested ? between(self, 0, 10) : 0;
}

static void vary_units(specimen *self)
{
    static const char *const formats[] = {"pmax:%zu", "pmin:%zu", "cost:%zu"};
    for (size_t g = 0; g < self->tables.gen.rows; g++) {
        const double *unit = self->tables.gen.values + g * GEN_WIDTH,
                     *bus = self->tables.bus.values;
        while (bus[BUS_I] != unit[AT_BUS])
            bus += BUS_WIDTH;
        const size_t kinds = self->tables.gencost.values[g * COST_WIDTH + MODEL] == 2 ? 3 : 2;
        for (size_t kind = 0; kind < kinds && unit[IN_SERVICE] && bus[TYPE] != 4; kind++)
            if (chance(self, 0.4))
                add_parameter(self, formats[kind], g + 1, 0);
    }
}

static size_t bus_numbered(double number)
{
    size_t bus = 0;
    while (bus_number(bus) != number)
        bus++;
    return bus;
}

/* The pglearn model solves the largest island alone: of equals, the first to be complete. */
static void keep_largest_island(specimen *self, double *bus, const double *branch)
{
    const size_t buses = self->tables.bus.rows;
    size_t *island = NEW(&self->memory, size_t, buses), *size = NEW(&self->memory, size_t, buses);
    for (size_t b = 0; b < buses; b++)
        island[b] = b;
    for (size_t k = 0; k < self->tables.branch.rows; k++, branch += BR_WIDTH) {
        const size_t from = bus_numbered(branch[F_BUS]), to = bus_numbered(branch[T_BUS]);
        const bool joins = branch[BR_STATUS] && bus[from * BUS_WIDTH + TYPE] != 4 &&
                           bus[to * BUS_WIDTH + TYPE] != 4;
        for (size_t b = 0, old = island[from]; joins && b < buses; b++)
            island[b] = island[b] == old ? island[to] : island[b];
    }
    size_t largest = 0;
    for (size_t b = 0; b < buses; b++)
        if (bus[b * BUS_WIDTH + TYPE] != 4 && ++size[island[b]] > size[largest])
            largest = island[b];
    for (size_t b = 0; b < buses; b++)
        if (island[b] != largest)
            bus[b * BUS_WIDTH + TYPE] = 4;
}

specimen *random_grid(uint64_t seed, grid_traits traits)
{
    specimen *self = begin(seed);
    const size_t buses = traits.buses, branches = buses - 1 + buses / 2 + below(self, 3);
    const size_t units = traits.congested ? buses : 2 + buses / 2 + below(self, 3);
    double *bus = NEW(&self->memory, double, buses *BUS_WIDTH);
    double *branch = NEW(&self->memory, double, branches *BR_WIDTH);
    double *gen = NEW(&self->memory, double, units *GEN_WIDTH);
    double *cost = NEW(&self->memory, double, units *COST_WIDTH);
    assert_false(self->memory.failed);
    for (size_t b = 0; b < buses; b++)
        draw_bus(self, traits, b, bus + b * BUS_WIDTH);
    for (size_t b = 0; b < branches; b++)
        draw_branch(self, traits, b, branch + b * BR_WIDTH);
    for (size_t g = 0; g < units; g++)
        draw_unit(self, traits, g, gen + g * GEN_WIDTH, cost + g * COST_WIDTH);
    self->tables = (dipol_case){.size = sizeof self->tables,
                                .name = "random",
                                .base_mva = 100,
                                .bus = {bus, buses, BUS_WIDTH},
                                .gen = {gen, units, GEN_WIDTH},
                                .branch = {branch, branches, BR_WIDTH},
                                .gencost = {cost, units, COST_WIDTH}};
    self->options.dc_model = (int)below(self, traits.curved ? DC_PGLEARN : DC_MODELS);
    EXPECT_OK(dipol_problem_from_case(&self->tables, &self->options, &self->problem, &error));
    if (self->options.dc_model == DC_PGLEARN)
        keep_largest_island(self, bus, branch);
    if (!traits.plain && chance(self, 0.5))
        vary_units(self);
    return self;
}

/* ---- LPs ---- */

/* Limits around a point: equal, two-sided, one-sided or none. */
static void draw_limits(specimen *self, double point, double open, double scale, double *lower,
                        double *upper)
{
    const bool equal = chance(self, 0.15);
    *lower = scale * (equal ? point : point - often_whole(self, 0, 4));
    *upper = scale * (equal ? point : point + often_whole(self, 0.5, 4));
    if (!equal && chance(self, open / 2))
        *lower = -INFINITY;
    if (!equal && chance(self, open))
        *upper = INFINITY;
}

static void vary_lp(specimen *self, bool closed)
{
    const dipol_lp *lp = &self->lp;
    const bool costs = chance(self, 0.5), limits = chance(self, 0.4), entries = chance(self, 0.3);
    for (size_t i = 0; i < lp->rows; i++)
        if ((isfinite(lp->row_lower[i]) || isfinite(lp->row_upper[i])) && chance(self, 0.7))
            add_parameter(self, "rhs:r%zu", i, 0);
    for (size_t j = 0; j < lp->columns; j++) {
        const bool free_to_move = lp->lower[j] < lp->upper[j];
        if (costs && chance(self, 0.6))
            add_parameter(self, "cost:c%zu", j, 0);
        for (size_t side = 0; side < 2 && limits && free_to_move; side++)
            if (chance(self, closed ? 0.1 : 0.3))
                add_parameter(self, side ? "upper:c%zu" : "lower:c%zu", j, 0);
        for (size_t i = 0; i < lp->rows && entries; i++)
            if (chance(self, 0.25))
                add_parameter(self, "coef:r%zu:c%zu", i, j);
    }
    if (dipol_problem_count(self->problem, DIPOL_PARAMETERS) == 0)
        add_parameter(self, "cost:c%zu", 0, 0);
}

static double *draw_scales(specimen *self, size_t count, double most_power)
{
    double *scales = NEW(&self->memory, double, count);
    for (size_t i = 0; i < count; i++)
        scales[i] = exp2(round(between(self, -most_power, most_power)));
    return scales;
}

specimen *random_lp(uint64_t seed, bool closed)
{
    specimen *self = begin(seed);
    arena *memory = &self->memory;
    const size_t m = below(self, 9) + (closed ? 2 : 0), n = 1 + below(self, 12) + (closed ? m : 0);
    const double open = closed || chance(self, 0.4) ? 0 : 0.5, power = seed % 5 == 4 ? 10 : 0;
    self->row_scale = draw_scales(self, m, power);
    self->column_scale = draw_scales(self, n, power);
    int32_t *start = NEW(memory, int32_t, n + 1), *index = NEW(memory, int32_t, m * n);
    double *value = NEW(memory, double, m *n), *cost = NEW(memory, double, 3 * n + 3 * m);
    double *lower = cost + n, *upper = lower + n, *row_lower = upper + n,
           *row_upper = row_lower + m;
    double *activity = row_upper + m;
    for (size_t j = 0; j < n; j++) {
        const double point = often_whole(self, -2, 5), scale = self->column_scale[j];
        cost[j] = scale * often_whole(self, -4, 4);
        draw_limits(self, point, open, 1 / scale, lower + j, upper + j);
        start[j + 1] = start[j];
        for (size_t i = 0; i < m; i++)
            if (chance(self, 0.5)) {
                const double entry = often_whole(self, -2, 4);
                activity[i] += entry * point;
                index[start[j + 1]] = (int32_t)i;
                value[start[j + 1]++] = entry * scale * self->row_scale[i];
            }
    }
    for (size_t i = 0; i < m; i++)
        draw_limits(self, activity[i], 0.5, self->row_scale[i], row_lower + i, row_upper + i);
    self->lp = (dipol_lp){sizeof self->lp,
                          "random",
                          m,
                          n,
                          start,
                          index,
                          value,
                          cost,
                          lower,
                          upper,
                          row_lower,
                          row_upper,
                          NULL,
                          NULL,
                          (double)below(self, 9),
                          0};
    self->lp.maximise = chance(self, 0.5);
    self->options.box = open > 0 && chance(self, 0.5) ? (power ? 8192 : 12) : NAN;
    EXPECT_OK(dipol_problem_from_lp(&self->lp, &self->options, &self->problem, &error));
    vary_lp(self, closed);
    return self;
}

/* ---- Scenarios ---- */

/* The size of a parameter that is 0 or infinite as written. */
static double typical_size(const specimen *self, const char *name)
{
    const char *row = strstr(name, ":r"), *column = strstr(name, ":c");
    if (!self->column_scale)
        return 10;
    const double across = column ? self->column_scale[strtoul(column + 2, NULL, 10)] : 1;
    const bool limit = name[0] == 'l' || name[0] == 'u';
    return (row ? self->row_scale[strtoul(row + 2, NULL, 10)] : 1) * (limit ? 1 / across : across);
}

dipol_scenarios draw_scenarios(specimen *self, size_t count, double spread)
{
    const size_t width = dipol_problem_count(self->problem, DIPOL_PARAMETERS);
    double *values = NEW(&self->memory, double, count *width);
    assert_non_null(values);
    for (size_t p = 0; p < width; p++) {
        char name[64];
        dipol_problem_name(self->problem, DIPOL_PARAMETERS, p, name, sizeof name);
        const double written = dipol_problem_nominal(self->problem)[p];
        const double size = typical_size(self, name);
        const double centre = isinf(written) ? copysign(9 * size, written) : written;
        for (size_t s = 0; s < count; s++) {
            const double move = spread * between(self, -1, 1) * (centre ? centre : size);
            values[s * width + p] = spread < 1          ? centre + move
                                    : chance(self, 0.5) ? centre
                                    : chance(self, 0.3) ? 0
                                                        : centre + move;
        }
    }
    return (dipol_scenarios){
        .size = sizeof(dipol_scenarios), .values = values, .count = count, .width = width};
}
