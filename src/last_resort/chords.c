/* Curved costs by a sequence of linear programs. Around a centre, each q x^2 / 2 is replaced by
 * chords that lengthen with their distance from it:
 *
 *     x - (the sum of the chords' runs upwards) + (the sum of those downwards) = centre
 *
 * The solution is the next centre, and the chords shrink with its move, until the judge accepts it
 * for the curved program. The linear programs have the same feasible points as that. */
#include "last_resort/escalation.h"

#include <string.h>

enum { CHORDS_PER_SIDE = 10, CHORDS = 2 * CHORDS_PER_SIDE, LENGTHENING = 4 };
/* The shortest chord spans this share of the last round's largest change of slope. */
#define SHORTEST_SHARE 0x1p-10
/* The first rounds ask for this share of the gap, since x errs by the root of the cost's error. */
#define EARLY_GAP_SHARE 1e-4
enum { EARLY_ROUNDS = 8, MOST_ROUNDS = 24 };

typedef struct chord_program {
    explicit_program linear;
    size_t count;    /* of curved columns, each with one row and CHORDS columns after the given */
    int32_t *curved; /* [count] */
    double *cost, *upper, *row_lower, *row_upper;
} chord_program;

static double *extended(arena *memory, const double *values, size_t count, size_t added)
{
    double *copy = NEW(memory, double, count + added);
    return copy ? memcpy(copy, values, count * sizeof *values) : NULL;
}

static void write_rows(const explicit_program *program, chord_program *self)
{
    const sparse *a = &program->matrix, *b = &self->linear.matrix;
    int32_t used = a->start[program->rows], column = (int32_t)program->columns;
    memcpy(b->start, a->start, (program->rows + 1) * sizeof *a->start);
    memcpy(b->index, a->index, (size_t)used * sizeof *a->index);
    memcpy(b->value, a->value, (size_t)used * sizeof *a->value);
    for (size_t k = 0; k < self->count; k++) {
        b->index[used] = self->curved[k];
        b->value[used++] = 1;
        for (int chord = 0; chord < CHORDS; chord++) {
            b->index[used] = column++;
            b->value[used++] = chord < CHORDS_PER_SIDE ? -1 : 1;
        }
        b->start[program->rows + k + 1] = used;
    }
}

static bool create_chords(const explicit_program *program, arena *memory, chord_program *self)
{
    const size_t m = program->rows, n = program->columns;
    *self = (chord_program){.curved = NEW(memory, int32_t, n)};
    for (size_t j = 0; self->curved && j < n; j++)
        if (program->curvature[j] > 0)
            self->curved[self->count++] = (int32_t)j;
    const size_t added = CHORDS * self->count, rows = m + self->count;
    const size_t entries = (size_t)program->matrix.start[m] + self->count + added;
    self->cost = extended(memory, program->cost, n, added);
    self->upper = extended(memory, program->upper, n, added);
    self->row_lower = extended(memory, program->row_lower, m, self->count);
    self->row_upper = extended(memory, program->row_upper, m, self->count);
    self->linear = (explicit_program){.rows = rows,
                                      .columns = n + added,
                                      .matrix = {rows, NEW(memory, int32_t, rows + 1),
                                                 NEW(memory, int32_t, entries),
                                                 NEW(memory, double, entries), NULL},
                                      .cost = self->cost,
                                      .lower = extended(memory, program->lower, n, added),
                                      .upper = self->upper,
                                      .row_lower = self->row_lower,
                                      .row_upper = self->row_upper};
    if (memory->failed || entries > INT32_MAX)
        return false;
    write_rows(program, self);
    return true;
}

/* The slope changes by `span` over the shortest chord. The last on each side has no end. */
static void place_chords(const explicit_program *program, const double *centre, double span,
                         chord_program *self)
{
    for (size_t k = 0; k < self->count; k++) {
        const double q = program->curvature[self->curved[k]], x = centre[self->curved[k]];
        const size_t up = program->columns + CHORDS * k, down = up + CHORDS_PER_SIDE;
        self->row_lower[program->rows + k] = self->row_upper[program->rows + k] = x;
        double start = 0, length = span / q;
        for (size_t chord = 0; chord < CHORDS_PER_SIDE; chord++) {
            self->cost[up + chord] = q * (start + length / 2 + x);
            self->cost[down + chord] = q * (start + length / 2 - x);
            self->upper[up + chord] = self->upper[down + chord] =
                chord + 1 < CHORDS_PER_SIDE ? length : INFINITY;
            start += length;
            length *= LENGTHENING;
        }
    }
}

/* Moves the centre to x, and returns the largest change of a slope. */
static double recentre(const explicit_program *program, const double *x, double *centre)
{
    double change = 0;
    for (size_t j = 0; j < program->columns; j++) {
        change = MAX(change, program->curvature[j] * fabs(x[j] - centre[j]));
        centre[j] = x[j];
    }
    return change;
}

static bool is_accepted(search *self, const explicit_claim *linear, int round)
{
    const bool early = round < EARLY_ROUNDS;
    search trial = *self;
    trial.gap *= early ? EARLY_GAP_SHARE : 1;
    claim_copy(self->program, linear, self->claim);
    if (!keep_if_proved(&trial, false) && (!early || linear->outcome != DIPOL_OPTIMAL)) {
        claim_copy(self->program, linear, self->claim);
        keep_if_proved(&trial, true);
    }
    self->gain = trial.gain;
    return self->claim->outcome != DIPOL_FAILED;
}

static dipol_status iterate(search *self, last_resort *helper, arena *scratch)
{
    const explicit_program *program = self->program;
    chord_program chords;
    const bool created = create_chords(program, scratch, &chords);
    explicit_claim answer = claim_create(chords.linear.rows, chords.linear.columns, scratch);
    double *centre = NEW(scratch, double, program->columns);
    if (!created || scratch->failed)
        return FAIL_MEMORY(self->error);
    double change = 1;
    for (size_t k = 0; k < chords.count; k++) {
        const int32_t j = chords.curved[k];
        centre[j] = fmin(fmax(0, program->lower[j]), program->upper[j]);
        change = MAX(change, fabs(program->cost[j]));
    }
    for (int round = 0; round < MOST_ROUNDS; round++) {
        place_chords(program, centre, SHORTEST_SHARE * change, &chords);
        search linear = {helper,  &chords.linear, self->gap,   NULL,
                         &answer, self->pivots,   self->error, .gain = 0};
        TRY(decide(&linear));
        if (is_accepted(self, &answer, round) || answer.outcome == DIPOL_INFEASIBLE ||
            helper->highs.out_of_time)
            break;
        if (answer.outcome == DIPOL_OPTIMAL)
            change = fmax(recentre(program, answer.x, centre), SHORTEST_SHARE * change);
        else if (answer.outcome == DIPOL_UNBOUNDED)
            change /= SHORTEST_SHARE; /* The outer chords may be too flat. */
        else
            break;
    }
    return DIPOL_OK;
}

dipol_status decide_by_chords(search *self)
{
    last_resort *helper = NULL;
    TRY(last_resort_create(&helper, self->error));
    arena scratch = {0};
    const dipol_status status = iterate(self, helper, &scratch);
    arena_free(&scratch);
    last_resort_free(helper);
    return status;
}
