/* The stages as one written-out program, for last_resort/. Its answer is only a claim. */
#include "horizon/state.h"

#include "program/sparse.h"

/* The last resort may break a row by this share of the tolerance. */
#define RESORT_TOLERANCE 0.5
#define NOISE_IN_A_ROW 1e-13

/* The links come first, by their places; then each stage's own rows, lane by lane. A row that a
 * lane lacks stays empty. Columns go stage by stage. */
typedef struct whole_program {
    arena memory;
    size_t *first_row, *first_column; /* [groups + 1] */
    sparse by_column;
    double *cost, *curvature, *width, *side;
} whole_program;

static int32_t place_of_row(const whole_program *p, const stage *one, size_t g, size_t row,
                            size_t lane)
{
    if (!lane_in(one->rows[row].lanes, lane))
        return -1;
    if (row >= one->system.own_rows)
        return one->link_places[row - one->system.own_rows][lane];
    return (int32_t)(p->first_row[g] + row * GROUP + lane);
}

/* In a horizon of one step, a cyclic level has two entries in one row. */
static void add_entry(sparse *a, size_t column, int32_t row, double value)
{
    int32_t *end = a->start + column + 1;
    if (row < 0 || fabs(value) <= NOISE_IN_A_ROW)
        return;
    if (*end == a->start[column] || a->index[*end - 1] != row)
        a->index[(*end)++] = row;
    a->value[*end - 1] += value;
}

static void write_stage(whole_program *p, const stage *one, size_t g)
{
    const stage_system *s = &one->system;
    for (size_t at = 0, first = 0; at < s->columns * GROUP; at++) {
        const size_t j = at / GROUP, lane = at % GROUP, column = p->first_column[g] + at;
        p->cost[column] = s->cost[at];
        p->width[column] = one->upper[j].at[lane] - one->lower[j].at[lane];
        if (p->curvature && s->curvature)
            p->curvature[column] = s->curvature[at];
        p->by_column.start[column + 1] = p->by_column.start[column];
        for (size_t i = 0; i < s->dense_rows && j < s->dense_columns; i++)
            add_entry(&p->by_column, column,
                      place_of_row(p, one, g, s->own_rows - s->dense_rows + i, lane),
                      s->dense[j * s->dense_rows + i]);
        while (first < s->entry_count && (size_t)s->entry_column[first] < j)
            first++;
        for (size_t e = first; e < s->entry_count && (size_t)s->entry_column[e] == j; e++)
            add_entry(&p->by_column, column, place_of_row(p, one, g, (size_t)s->entry_row[e], lane),
                      s->entry_value[e * GROUP + lane]);
    }
    for (size_t at = 0; at < s->rows * GROUP; at++) {
        const int32_t row = place_of_row(p, one, g, at / GROUP, at % GROUP);
        if (row >= 0)
            p->side[row] += s->side[at];
    }
}

static void read_stage(const whole_program *p, const explicit_claim *claim, const stage *one,
                       size_t g)
{
    const stage_system *s = &one->system;
    for (size_t at = 0; at < s->columns * GROUP; at++) {
        const double width = p->width[p->first_column[g] + at];
        s->x[at] = MIN(MAX(claim->x[p->first_column[g] + at], 0), width);
        s->room[at] = width - s->x[at];
    }
    for (size_t at = 0; at < s->rows * GROUP; at++) {
        const int32_t row = place_of_row(p, one, g, at / GROUP, at % GROUP);
        s->y[at] = row < 0 ? 0 : claim->y[row];
    }
}

static bool write_program(const horizon_solver *self, whole_program *p, explicit_program *out)
{
    const chain *links = &self->method.links;
    arena *memory = &p->memory;
    p->first_row = NEW(memory, size_t, self->group_count + 1);
    p->first_column = NEW(memory, size_t, self->group_count + 1);
    if (memory->failed)
        return false;
    size_t entries = 0;
    p->first_row[0] = (size_t)links->block_start[links->steps] + links->border;
    for (size_t g = 0; g < self->group_count; g++) {
        const stage_system *s = &self->method.stages[g].system;
        p->first_row[g + 1] = p->first_row[g] + s->own_rows * GROUP;
        p->first_column[g + 1] = p->first_column[g] + s->columns * GROUP;
        entries += (s->entry_count + s->dense_rows * s->dense_columns) * GROUP;
    }
    const size_t m = p->first_row[self->group_count], n = p->first_column[self->group_count];
    if (entries > INT32_MAX)
        return false;
    p->by_column = sparse_allocate(memory, n, entries, false);
    p->cost = NEW(memory, double, n);
    p->curvature = self->method.is_curved ? NEW(memory, double, n) : NULL;
    p->width = NEW(memory, double, n);
    p->side = NEW(memory, double, m);
    if (memory->failed)
        return false;
    for (size_t g = 0; g < self->group_count; g++)
        write_stage(p, self->method.stages + g, g);
    *out = (explicit_program){.rows = m,
                              .columns = n,
                              .matrix = sparse_transpose(memory, &p->by_column, m),
                              .cost = p->cost,
                              .curvature = p->curvature,
                              .lower = NEW(memory, double, n),
                              .upper = p->width,
                              .row_lower = p->side,
                              .row_upper = p->side,
                              .absolute_tolerance = RESORT_TOLERANCE * self->problem->tolerance};
    return !memory->failed;
}

static dipol_status solve_whole(horizon_solver *self, whole_program *p, last_resort *resort,
                                dipol_outcome *outcome, dipol_error *error)
{
    explicit_program program;
    if (!write_program(self, p, &program))
        return FAIL_MEMORY(error);
    explicit_claim claim = {.x = NEW(&p->memory, double, program.columns),
                            .y = NEW(&p->memory, double, program.rows),
                            .ray = NEW(&p->memory, double, program.columns),
                            .reduced_cost = NEW(&p->memory, double, program.columns)};
    if (p->memory.failed)
        return FAIL_MEMORY(error);
    TRY(last_resort_solve(resort, &program, false, NULL, self->settings.gap / 100, &claim,
                          &self->iterations, error));
    for (size_t g = 0; g < self->group_count && claim.outcome != DIPOL_FAILED; g++)
        read_stage(p, &claim, self->method.stages + g, g);
    *outcome = claim.outcome;
    return DIPOL_OK;
}

dipol_status resort_to_highs(horizon_solver *self, dipol_outcome *claim, dipol_error *error)
{
    whole_program program = {0};
    last_resort *resort = NULL;
    TRY(last_resort_create(&resort, error));
    self->needed_highs = true;
    const dipol_status status = solve_whole(self, &program, resort, claim, error);
    last_resort_free(resort);
    arena_free(&program.memory);
    return status;
}
