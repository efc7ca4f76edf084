/* Other programs with the same answer, which HiGHS may find easier or solve more precisely. */
#include "last_resort/escalation.h"
#include "last_resort/exact_simplex.h"

#include <string.h>

/* From this size on, a limit most likely stands for "no limit". */
#define HUGE_LIMIT 1e8
/* HiGHS copes with duals some way above this, and still tells costs 1e12 times smaller apart. */
#define LARGEST_EASY_COST 1e4
/* Powers of two, so that they change no digit. */
#define POINT_MAGNIFICATION 0x1p16
#define COST_MAGNIFICATION 0x1p10

static const highs_settings from_last_basis = {DUAL_SIMPLEX, .tolerance = 1e-9};
static const highs_settings from_nothing = {DUAL_SIMPLEX, .tolerance = 1e-9, .afresh = true,
                                            .presolve = true};

/* A program whose vectors may be changed. */
typedef struct variant {
    explicit_program program;
    double *cost, *lower, *upper, *row_lower, *row_upper;
} variant;

/* A copy, with `added` more columns that are all zeros. */
static dipol_status make_variant(const search *self, size_t added, arena *scratch, variant *out)
{
    const explicit_program *program = self->program;
    const size_t n = program->columns;
    self->claim->outcome = DIPOL_FAILED;
    *out = (variant){.program = *program,
                     .cost = NEW(scratch, double, n + added),
                     .lower = NEW(scratch, double, n + added),
                     .upper = NEW(scratch, double, n + added),
                     .row_lower = COPY(scratch, double, program->row_lower, program->rows),
                     .row_upper = COPY(scratch, double, program->row_upper, program->rows)};
    if (scratch->failed)
        return FAIL_MEMORY(self->error);
    out->program.columns += added;
    out->program.cost = memcpy(out->cost, program->cost, n * sizeof(double));
    out->program.lower = memcpy(out->lower, program->lower, n * sizeof(double));
    out->program.upper = memcpy(out->upper, program->upper, n * sizeof(double));
    out->program.row_lower = out->row_lower;
    out->program.row_upper = out->row_upper;
    return DIPOL_OK;
}

static dipol_status solve_on(highs_session *highs, const variant *other,
                             const highs_settings *settings, explicit_claim *claim,
                             dipol_error *error)
{
    TRY(session_load(highs, &other->program, error));
    session_run(highs, settings, claim);
    if (claim->outcome == DIPOL_OPTIMAL)
        session_refine(highs, &other->program, claim);
    return DIPOL_OK;
}

static dipol_status solve_variant(const search *self, const variant *other,
                                  const highs_settings *settings)
{
    return solve_on(&self->owner->highs, other, settings, self->claim, self->error);
}

static dipol_status solve_exactly(const search *self, const variant *other, explicit_claim *claim)
{
    dyadic_pool pool = {0};
    exact_claim exact;
    exact_simplex(&pool, &other->program, NULL, FULL_EXACT_WORK, &exact, self->pivots);
    const bool out_of_memory = pool.memory.failed;
    if (!out_of_memory)
        exact_round(&other->program, &exact, claim);
    arena_free(&pool.memory);
    return out_of_memory ? FAIL_MEMORY(self->error) : DIPOL_OK;
}

/* From nothing, and so that the owner's basis stays as it is. */
static dipol_status solve_aside(const search *self, const variant *other, explicit_claim *claim)
{
    if (explicit_is_small(self->program))
        return solve_exactly(self, other, claim);
    highs_session highs = {0};
    const dipol_status status = solve_on(&highs, other, &from_nothing, claim, self->error);
    *self->pivots += highs.pivots;
    self->owner->highs.out_of_time = highs.out_of_time;
    session_release(&highs);
    return status;
}

/* Returns whether there were any. */
static bool open_huge(double *lower, double *upper, size_t count)
{
    bool any = false;
    for (size_t k = 0; k < count; k++) {
        if (lower[k] <= -HUGE_LIMIT && upper[k] > -HUGE_LIMIT && isfinite(lower[k])) {
            lower[k] = -INFINITY;
            any = true;
        }
        if (upper[k] >= HUGE_LIMIT && lower[k] < HUGE_LIMIT && isfinite(upper[k])) {
            upper[k] = INFINITY;
            any = true;
        }
    }
    return any;
}

dipol_status claim_without_huge_limits(search *self, arena *scratch)
{
    variant open;
    TRY(make_variant(self, 0, scratch, &open));
    const bool columns = open_huge(open.lower, open.upper, self->program->columns);
    const bool rows = open_huge(open.row_lower, open.row_upper, self->program->rows);
    return columns || rows ? solve_variant(self, &open, &from_nothing) : DIPOL_OK;
}

static void scale(double *values, size_t count, double factor)
{
    for (size_t k = 0; k < count; k++)
        values[k] *= factor;
}

static double magnified(double value, wide centre)
{
    return (double)((value - centre) * POINT_MAGNIFICATION);
}

/* In the variables (x - centre) * magnification, what HiGHS's tolerances hid becomes visible. */
dipol_status claim_magnified(search *self, arena *scratch)
{
    const explicit_program *program = self->program;
    explicit_checker *checker = self->owner->checker;
    double *centre = COPY(scratch, double, self->claim->x, program->columns);
    variant near;
    TRY(make_variant(self, 0, scratch, &near));
    if (!measure_point(checker, program, centre))
        return DIPOL_OK;
    for (size_t j = 0; j < program->columns; j++) {
        near.lower[j] = magnified(near.lower[j], centre[j]);
        near.upper[j] = magnified(near.upper[j], centre[j]);
    }
    for (size_t i = 0; i < program->rows; i++) {
        near.row_lower[i] = magnified(near.row_lower[i], checker->activity[i]);
        near.row_upper[i] = magnified(near.row_upper[i], checker->activity[i]);
    }
    scale(near.cost, program->columns, COST_MAGNIFICATION);
    TRY(solve_variant(self, &near, &from_last_basis));
    for (size_t j = 0; j < program->columns; j++)
        self->claim->x[j] = centre[j] + self->claim->x[j] / POINT_MAGNIFICATION;
    scale(self->claim->y, program->rows, 1 / COST_MAGNIFICATION);
    return DIPOL_OK;
}

/* HiGHS may give up on huge duals. Its basis for small costs is a start for the true ones. */
dipol_status claim_with_small_costs(search *self, arena *scratch)
{
    const size_t n = self->program->columns;
    variant small;
    TRY(make_variant(self, 0, scratch, &small));
    const double largest = largest_of(small.cost, n);
    if (!isnormal(largest))
        return DIPOL_OK;
    scale(small.cost, n, LARGEST_EASY_COST / largest);
    TRY(solve_variant(self, &small, &from_nothing));
    small.program.cost = self->program->cost;
    const highs_settings primal = {PRIMAL_SIMPLEX, .tolerance = from_last_basis.tolerance};
    return solve_variant(self, &small, &primal);
}

/* Gives row i the columns n + 2i and n + 2i + 1, which raise and lower it at a cost of 1. */
static bool make_elastic(const explicit_program *program, arena *scratch, variant *elastic)
{
    const sparse *a = &program->matrix;
    const size_t m = program->rows, n = program->columns, entries = (size_t)a->start[m] + 2 * m;
    sparse *b = &elastic->program.matrix;
    b->start = NEW(scratch, int32_t, m + 1);
    b->index = NEW(scratch, int32_t, entries);
    b->value = NEW(scratch, double, entries);
    if (scratch->failed || entries > INT32_MAX)
        return false;
    memset(elastic->cost, 0, n * sizeof *elastic->cost);
    int32_t used = 0;
    for (size_t i = 0; i < m; i++) {
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++) {
            b->index[used] = a->index[e];
            b->value[used++] = a->value[e];
        }
        for (size_t lowers = 0; lowers < 2; lowers++) {
            const size_t j = n + 2 * i + lowers;
            elastic->cost[j] = 1;
            elastic->upper[j] = INFINITY;
            b->index[used] = (int32_t)j;
            b->value[used++] = lowers ? -1 : 1;
        }
        b->start[i + 1] = used;
    }
    return true;
}

/* The elastic program's duals are a ray of the given one. Huge limits are left out at first, so
 * that the point, at which tolerances are taken, does not rest on them. */
dipol_status claim_infeasible(search *self, arena *scratch)
{
    const explicit_program *program = self->program;
    const size_t m = program->rows, n = program->columns;
    variant elastic;
    TRY(make_variant(self, 2 * m, scratch, &elastic));
    explicit_claim least = claim_create(m, n + 2 * m, scratch);
    if (!make_elastic(program, scratch, &elastic))
        return FAIL_MEMORY(self->error);
    open_huge(elastic.lower, elastic.upper, n);
    TRY(solve_aside(self, &elastic, &least));
    bool within_limits = true;
    for (size_t j = 0; j < n; j++) {
        within_limits &= fabs(least.x[j]) < HUGE_LIMIT || (elastic.lower[j] == program->lower[j] &&
                                                           elastic.upper[j] == program->upper[j]);
        elastic.lower[j] = program->lower[j];
        elastic.upper[j] = program->upper[j];
    }
    if (!within_limits)
        TRY(solve_aside(self, &elastic, &least));
    if (least.outcome == DIPOL_OPTIMAL) {
        claim_copy(program, &least, self->claim);
        self->claim->outcome = DIPOL_INFEASIBLE;
    }
    return DIPOL_OK;
}

/* Finite limits become 0, and infinite ones `reach` in size. */
static void keep_directions(double *lower, double *upper, size_t count, double reach)
{
    for (size_t k = 0; k < count; k++) {
        lower[k] = isinf(lower[k]) ? -reach : 0;
        upper[k] = isinf(upper[k]) ? reach : 0;
    }
}

dipol_status claim_unbounded(search *self, arena *scratch)
{
    const size_t m = self->program->rows, n = self->program->columns;
    explicit_claim steepest = claim_create(m, n, scratch);
    variant directions, costless;
    TRY(make_variant(self, 0, scratch, &directions));
    TRY(make_variant(self, 0, scratch, &costless));
    keep_directions(directions.lower, directions.upper, n, 1);
    keep_directions(directions.row_lower, directions.row_upper, m, INFINITY);
    TRY(solve_aside(self, &directions, &steepest));
    wide descent = 0;
    for (size_t j = 0; j < n; j++)
        descent -= (wide)directions.cost[j] * steepest.x[j];
    if (steepest.outcome != DIPOL_OPTIMAL || !(descent > 0))
        return DIPOL_OK;

    memset(costless.cost, 0, n * sizeof *costless.cost);
    TRY(solve_aside(self, &costless, self->claim));
    memcpy(self->claim->ray, steepest.x, n * sizeof *steepest.x);
    if (self->claim->outcome == DIPOL_OPTIMAL)
        self->claim->outcome = DIPOL_UNBOUNDED;
    return DIPOL_OK;
}
