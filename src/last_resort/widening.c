/* A program that has no feasible point, but only by rounded data such as 3 * 0.333333333 = 1. The
 * rows that each proof of infeasibility uses are widened by twice what it takes to void that proof,
 * until the program can be solved or their tolerance is used up. */
#include "last_resort/escalation.h"

#include <string.h>

/* The share of its tolerance that a row may be widened by. The rest is left to the solve. */
#define MOST_SHARE 0.95
/* The least that is added: enough to show in a double, and for large programs to HiGHS. */
#define LEAST_EXACT_SHARE 1e-8
#define LEAST_SHARE 1e-4
/* A long program may have many such proofs, so after a few rounds every row is widened, and
 * by at least twice as much each time. */
enum { SELECTIVE_ROUNDS = 4, MOST_ROUNDS = 40 };

typedef struct widening {
    const explicit_program *given;
    explicit_program program;
    double *row_lower, *row_upper; /* [rows] */
    double *tolerance, *share;     /* [rows] */
    double last_step;
} widening;

/* At the measured point. A row with two sides takes the tolerance of the smaller. */
static double least_tolerance(const explicit_checker *checker, const explicit_program *program,
                              size_t row)
{
    const double side = fmin(fabs(program->row_lower[row]), fabs(program->row_upper[row]));
    return isinf(side) ? 0 : (double)row_tolerance(checker, program, row, side);
}

static void set_sides(widening *self)
{
    for (size_t i = 0; i < self->given->rows; i++) {
        self->row_lower[i] = self->given->row_lower[i] - self->share[i] * self->tolerance[i];
        self->row_upper[i] = self->given->row_upper[i] + self->share[i] * self->tolerance[i];
    }
}

/* Returns false if what is left of the tolerances cannot void the proof. */
static bool widen(widening *self, const search *proof, bool every_row)
{
    const double *y = proof->claim->y;
    const wide gain = proof->gain;
    wide room = 0, rate = 0;
    for (size_t i = 0; i < self->given->rows; i++) {
        room += (wide)fabs(y[i]) * self->tolerance[i] * (MOST_SHARE - self->share[i]);
        rate += self->share[i] < MOST_SHARE ? (wide)fabs(y[i]) * self->tolerance[i] : 0;
    }
    if (!(gain < room))
        return false;
    const double least = explicit_is_small(self->given) ? LEAST_EXACT_SHARE : LEAST_SHARE;
    const double step = fmax((double)(2 * gain / rate), every_row ? 2 * self->last_step : least);
    for (size_t i = 0; i < self->given->rows; i++)
        if (every_row || y[i] != 0)
            self->share[i] = fmin(self->share[i] + step, MOST_SHARE);
    self->last_step = step;
    return true;
}

/* A row may be smaller at the solution than where its tolerance was taken. One that has lost most
 * of its size keeps no tolerance, since what is left may be the widening itself. */
static void narrow(widening *self, const explicit_checker *checker)
{
    for (size_t i = 0; i < self->given->rows; i++) {
        const double tolerance = least_tolerance(checker, self->given, i);
        const double widened = self->share[i] * self->tolerance[i];
        if (widened > MOST_SHARE * tolerance)
            self->tolerance[i] = tolerance > 4 * ROW_TOLERANCE * widened ? tolerance : 0;
    }
}

/* Tolerances are taken at a small point that is as nearly feasible as can be. The point at which a
 * solver gave up may lie at huge limits, where any violation looks small, or at 0, where none does.
 * The ray that comes with the new point takes the place of the first, if it is a proof. */
static dipol_status find_nearest_point(search *self, const explicit_claim *first, arena *scratch)
{
    search other = *self;
    TRY(claim_infeasible(&other, scratch));
    const bool has_point = self->claim->outcome == DIPOL_INFEASIBLE;
    if (keep_if_proved(&other, false)) {
        self->gain = other.gain;
        return DIPOL_OK;
    }
    self->claim->outcome = DIPOL_INFEASIBLE;
    memcpy(self->claim->y, first->y, self->program->rows * sizeof *first->y);
    if (!has_point)
        memcpy(self->claim->x, first->x, self->program->columns * sizeof *first->x);
    return DIPOL_OK;
}

static dipol_status widen_until_solved(search *self, widening *rows, bool *solved)
{
    explicit_checker *checker = self->owner->checker;
    explicit_claim *claim = self->claim;
    if (!measure_point(checker, self->program, claim->x))
        return DIPOL_OK;
    for (size_t i = 0; i < self->program->rows; i++)
        rows->tolerance[i] = least_tolerance(checker, self->program, i);
    search wider = *self;
    for (int round = 0; round < MOST_ROUNDS && !*solved; round++) {
        if (claim->outcome != DIPOL_INFEASIBLE)
            narrow(rows, checker);
        else if (!widen(rows, &wider, round >= SELECTIVE_ROUNDS))
            break;
        set_sides(rows);
        wider.program = &rows->program;
        TRY(decide(&wider));
        if (claim->outcome == DIPOL_FAILED)
            break;
        *solved = claim->outcome != DIPOL_INFEASIBLE &&
                  measure_point(checker, self->program, claim->x) &&
                  within_tolerance(checker, self->program, 1);
    }
    return DIPOL_OK;
}

static dipol_status solve_with(search *self, arena *scratch)
{
    const explicit_program *program = self->program;
    widening rows = {.given = program,
                     .program = *program,
                     .row_lower = NEW(scratch, double, program->rows),
                     .row_upper = NEW(scratch, double, program->rows),
                     .tolerance = NEW(scratch, double, program->rows),
                     .share = NEW(scratch, double, program->rows)};
    explicit_claim proof = claim_create(program->rows, program->columns, scratch);
    if (scratch->failed)
        return FAIL_MEMORY(self->error);
    rows.program.row_lower = rows.row_lower;
    rows.program.row_upper = rows.row_upper;

    claim_copy(program, self->claim, &proof);
    TRY(find_nearest_point(self, &proof, scratch));
    bool solved = false;
    TRY(widen_until_solved(self, &rows, &solved));
    /* A proof for wider rows holds for the given ones, and says more. */
    if (!solved && self->claim->outcome != DIPOL_INFEASIBLE)
        claim_copy(program, &proof, self->claim);
    return DIPOL_OK;
}

dipol_status solve_within_tolerance(search *self)
{
    arena scratch = {0};
    const dipol_status status = solve_with(self, &scratch);
    arena_free(&scratch);
    return status;
}
