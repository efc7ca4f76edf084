/* From a specimen and a scenario to its program. */
#include "support_engine_reference.h"

#include "program/problem.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static program begin(size_t rows, size_t columns, size_t entries)
{
    program out = {.sense = 1, .row_count = rows, .column_count = columns};
    out.rows = NEW(&out.memory, program_row, rows);
    out.columns = NEW(&out.memory, program_column, columns);
    out.entries = NEW(&out.memory, program_entry, entries);
    assert_false(out.memory.failed);
    return out;
}

static void add_entry(program *out, size_t row, size_t column, double value)
{
    out->entries[out->entry_count++] = (program_entry){row, column, value};
}

static void move_row(program_row *row, quad by)
{
    row->lower += by;
    row->upper += by;
}

static void set_lp_parameter(program *out, const char *name, double value)
{
    const char *row = strstr(name, ":r"), *column = strstr(name, ":c");
    const size_t i = row ? strtoul(row + 2, NULL, 10) : 0;
    const size_t j = column ? strtoul(column + 2, NULL, 10) : 0;
    if (row && column) {
        for (size_t e = 0; e < out->entry_count; e++)
            if (out->entries[e].row == i && out->entries[e].column == j)
                out->entries[e].value = 0;
        add_entry(out, i, j, value);
    } else if (row) {
        program_row *moved = out->rows + i;
        move_row(moved, value - (moved->upper < INFINITY ? moved->upper : moved->lower));
    } else if (name[0] == 'c') {
        out->columns[j].cost = out->sense * value;
    } else {
        *(name[0] == 'l' ? &out->columns[j].lower : &out->columns[j].upper) = value;
    }
}

/* Which sides the box closes is the engine's choice, and the one thing that is taken from it. */
static program lp_program(const specimen *self)
{
    const dipol_lp *lp = &self->lp;
    program out = begin(lp->rows, lp->columns, 2 * lp->rows * lp->columns);
    out.sense = lp->maximise ? -1 : 1;
    out.offset = out.sense * lp->offset;
    for (size_t i = 0; i < lp->rows; i++)
        out.rows[i] = (program_row){lp->row_lower[i], lp->row_upper[i], 0, self->row_scale[i]};
    for (size_t j = 0; j < lp->columns; j++) {
        const int boxed = self->options.box > 0 ? self->problem->limits.unbounded[j] : 0;
        out.columns[j] = (program_column){.lower = boxed & 1 ? -self->options.box : lp->lower[j],
                                          .upper = boxed & 2 ? self->options.box : lp->upper[j],
                                          .cost = out.sense * lp->cost[j],
                                          .scale = self->column_scale[j]};
        for (int32_t e = lp->column_start[j]; e < lp->column_start[j + 1]; e++)
            add_entry(&out, (size_t)lp->row_index[e], j, lp->value[e]);
    }
    return out;
}

static const double *bus_row(const specimen *self, size_t bus)
{
    return self->tables.bus.values + bus * BUS_WIDTH;
}

static size_t bus_numbered(const specimen *self, double number)
{
    size_t bus = 0;
    while (bus_row(self, bus)[BUS_I] != number)
        bus++;
    return bus;
}

static void set_grid_parameter(const specimen *self, program *out, const char *name, double value)
{
    if (!strchr(name, ':')) {
        const size_t bus = bus_numbered(self, strtod(name, NULL));
        move_row(out->rows + bus, (quad)value - bus_row(self, bus)[PD]);
        return;
    }
    program_column *unit = out->columns + strtoul(name + 5, NULL, 10) - 1;
    *(name[0] == 'c' ? &unit->cost : name[2] == 'i' ? &unit->lower : &unit->upper) = value;
}

static void add_unit(const specimen *self, program *out, size_t g)
{
    const double *row = self->tables.gen.values + g * GEN_WIDTH;
    const double *cost = self->tables.gencost.values + g * COST_WIDTH;
    const size_t bus = bus_numbered(self, row[AT_BUS]);
    program_column *unit = out->columns + g;
    unit->scale = 1;
    if (!row[IN_SERVICE] || bus_row(self, bus)[TYPE] == 4)
        return;
    add_entry(out, bus, g, 1);
    unit->lower = row[PMIN];
    unit->upper = row[PMAX];
    if (cost[MODEL] == 1) {
        unit->point_count = (size_t)cost[NCOST];
        unit->points = cost + COST;
        return;
    }
    unit->square = self->options.dc_model == DC_PGLEARN ? 0 : cost[COST];
    unit->cost = cost[COST + 1];
    out->offset += cost[COST + 2];
}

/* `root` leads from each bus towards its island's reference. */
static void join(const specimen *self, size_t *root, size_t a, size_t b)
{
    while (root[a] != a)
        a = root[a];
    while (root[b] != b)
        b = root[b];
    const bool a_leads = bus_row(self, a)[TYPE] == 3 || (bus_row(self, b)[TYPE] != 3 && a < b);
    root[a_leads ? b : a] = a_leads ? a : b;
}

static void add_branch(const specimen *self, program *out, size_t b, size_t *root)
{
    const double *row = self->tables.branch.values + b * BR_WIDTH;
    const size_t from = bus_numbered(self, row[F_BUS]), to = bus_numbered(self, row[T_BUS]);
    const size_t angles = self->tables.gen.rows, i = self->tables.bus.rows + b;
    out->rows[i] = (program_row){-INFINITY, INFINITY, 0, 1};
    if (!row[BR_STATUS] || bus_row(self, from)[TYPE] == 4 || bus_row(self, to)[TYPE] == 4)
        return;
    join(self, root, from, to);
    const bool matpower = self->options.dc_model == DC_MATPOWER;
    const double r = row[BR_R], x = row[BR_X], base = self->tables.base_mva;
    const double s = matpower ? base / (x * (row[TAP] ? row[TAP] : 1)) : base * x / (r * r + x * x);
    const double per_degree = s * (M_PI / 180), offset = matpower ? -per_degree * row[SHIFT] : 0;
    const bool usual = row[ANGMAX] == 0 || row[ANGMAX] >= 360;
    const double widest = matpower ? INFINITY : 60, rate = row[RATE_A] ? row[RATE_A] : INFINITY;
    const double one = per_degree * (usual ? -widest : row[ANGMIN]);
    const double other = per_degree * (usual ? widest : row[ANGMAX]);
    out->rows[i] = (program_row){fmax(fmin(one, other), -rate - offset),
                                 fmin(fmax(one, other), rate - offset), offset, 1};
    const size_t rows[] = {i, from, to};
    for (size_t k = 0; k < COUNT_OF(rows); k++) {
        add_entry(out, rows[k], angles + from, k == 1 ? -s : s);
        add_entry(out, rows[k], angles + to, k == 1 ? s : -s);
    }
    move_row(out->rows + from, offset);
    move_row(out->rows + to, -offset);
}

static program grid_program(const specimen *self)
{
    const size_t buses = self->tables.bus.rows, units = self->tables.gen.rows;
    const size_t branches = self->tables.branch.rows;
    program out = begin(buses + branches, units + buses, units + 6 * branches);
    size_t *root = NEW(&out.memory, size_t, buses);
    for (size_t b = 0; b < buses; b++) {
        const double *row = bus_row(self, b);
        root[b] = b;
        out.rows[b].scale = 1;
        if (row[TYPE] != 4)
            move_row(out.rows + b,
                     (quad)row[PD] + (self->options.dc_model == DC_PGLEARN ? 0 : row[GS]));
    }
    for (size_t g = 0; g < units; g++)
        add_unit(self, &out, g);
    for (size_t b = 0; b < branches; b++)
        add_branch(self, &out, b, root);
    for (size_t b = 0; b < buses; b++) {
        const double limit = root[b] == b ? 0 : INFINITY;
        out.columns[units + b] = (program_column){.lower = -limit, .upper = limit, .scale = 1024};
    }
    return out;
}

program program_of(const specimen *self, const double *scenario)
{
    const bool grid = self->tables.size > 0;
    program out = grid ? grid_program(self) : lp_program(self);
    out.primal_count = grid ? self->tables.gen.rows : self->lp.columns;
    out.price_count = grid ? self->tables.bus.rows : self->lp.rows;
    out.flow_count = grid ? self->tables.branch.rows : self->lp.rows;
    for (size_t p = 0; p < dipol_problem_count(self->problem, DIPOL_PARAMETERS); p++) {
        char name[64];
        dipol_problem_name(self->problem, DIPOL_PARAMETERS, p, name, sizeof name);
        if (grid)
            set_grid_parameter(self, &out, name, scenario[p]);
        else
            set_lp_parameter(&out, name, scenario[p]);
    }
    return out;
}
