/* A derived limit moves with the scenario. From a row  a'x <= room  it is
 *
 *     limit_j = (room - sum over k != j of a_k m_k) / a_j,
 *
 * where m_k is the limit at which a_k x_k is least. That may be a derived one itself. So this file
 * derives the limits of one scenario again, notes each that tightens, and goes back over them. */
#include "verify/gradient.h"

#include <math.h>

struct tightening {
    size_t derivation;
    int32_t entry; /* of the matrix */
    double before;
};

void make_room_for_tightenings(differentiator *self, arena *memory)
{
    const limit_plan *plan = &self->problem->limits;
    const int32_t *start = self->problem->rows.matrix.start;
    size_t entries = 0;
    for (size_t d = 0; d < plan->derivation_count; d++)
        entries += (size_t)(start[plan->derivations[d].row + 1] - start[plan->derivations[d].row]);
    self->tightenings = NEW(memory, struct tightening, entries);
}

typedef struct replay {
    differentiator *of;
    const tile *scenarios;
    size_t lane;
    const sparse *matrix;
    size_t count; /* of the tightenings */
} replay;

/* An entry of a row that is turned to read a'x <= room. */
typedef struct term {
    double a;
    size_t column;
    int read, limited; /* the field that is its m, and the other */
} term;

static term term_of(const replay *r, derivation from, int32_t e)
{
    const int32_t tag = r->matrix->tag ? r->matrix->tag[e] : -1;
    const double a =
        from.sign *
        (tag < 0 ? r->matrix->value[e] : tile_direct(r->scenarios)[(size_t)tag * TILE + r->lane]);
    return (term){a, (size_t)r->matrix->index[e], a > 0 ? FIELD_LOWER : FIELD_UPPER,
                  a > 0 ? FIELD_UPPER : FIELD_LOWER};
}

static double least_of(const replay *r, term t)
{
    return t.a == 0 ? 0 : t.a * r->of->value[t.read][t.column];
}

static void derive(replay *r, size_t d, double allowance)
{
    const dipol_problem *problem = r->of->problem;
    const derivation from = problem->limits.derivations[d];
    const double side = (from.sign > 0 ? problem->rows.upper : problem->rows.lower)[from.row];
    const size_t place = (size_t)row_set_place(r->scenarios->set, (row_id)from.row);
    const int32_t first = r->matrix->start[from.row], end = r->matrix->start[from.row + 1];
    double room = from.sign * (side + r->scenarios->record[place * TILE + r->lane]) + allowance;
    int infinite = 0;
    for (int32_t e = first; e < end; e++) {
        const double least = least_of(r, term_of(r, from, e));
        infinite += isinf(least) != 0;
        room -= isinf(least) ? 0 : least;
    }
    for (int32_t e = first; e < end; e++) {
        const term t = term_of(r, from, e);
        const double least = least_of(r, t);
        if (t.a == 0 || !(problem->limits.open[t.column] & t.limited) ||
            infinite != (isinf(least) != 0))
            continue;
        const double edge = (room + (isinf(least) ? 0 : least)) / t.a;
        double *limit = r->of->value[t.limited] + t.column;
        if (t.a > 0 ? edge < *limit : edge > *limit) {
            r->of->tightenings[r->count++] = (struct tightening){d, e, *limit};
            *limit = edge;
        }
    }
}

/* Adds weight times the derivative of -a_k m by a_k and by m. */
static void pass_on(const replay *r, derivation from, int32_t e, int field, double weight,
                    double *out)
{
    const term t = term_of(r, from, e);
    const double m = r->of->value[field][t.column];
    if (!isfinite(m))
        return;
    if (field == t.read)
        r->of->by[field][t.column] -= weight * t.a;
    if (r->matrix->tag && r->matrix->tag[e] >= 0)
        out[r->of->position[r->matrix->tag[e]]] -= weight * from.sign * m;
}

/* Undoes the last derivation that tightened anything, and returns dL/d its room. */
static double undo_derivation(replay *r, double *by_shift, double *out)
{
    const struct tightening *all = r->of->tightenings;
    const size_t d = all[r->count - 1].derivation;
    const derivation from = r->of->problem->limits.derivations[d];
    double by_room = 0;
    for (; r->count > 0 && all[r->count - 1].derivation == d; r->count--) {
        const int32_t e = all[r->count - 1].entry;
        const term t = term_of(r, from, e);
        const double weight = r->of->by[t.limited][t.column] / t.a;
        by_room += weight;
        pass_on(r, from, e, t.limited, weight, out);
        pass_on(r, from, e, t.read, -weight, out); /* its own term is not in the sum below */
        r->of->by[t.limited][t.column] = 0;
        r->of->value[t.limited][t.column] = all[r->count - 1].before;
    }
    for (int32_t e = r->matrix->start[from.row]; by_room != 0 && e < r->matrix->start[from.row + 1];
         e++)
        pass_on(r, from, e, term_of(r, from, e).read, by_room, out);
    by_shift[from.row] += from.sign * by_room;
    return by_room;
}

/* The box closes a side only after the derivations. */
static void load_written_limits(const replay *r)
{
    const dipol_problem *problem = r->of->problem;
    for (int f = FIELD_LOWER; f <= FIELD_UPPER; f++)
        for (size_t j = 0; j < problem->columns.count; j++) {
            const double limit = r->scenarios->written[f][j * TILE + r->lane];
            const bool is_boxed = problem->limits.unbounded[j] & f && limit != 0;
            r->of->value[f][j] = is_boxed ? limit * INFINITY : limit;
        }
}

/* The rooms have the allowance of close_open_columns in tile.c. */
void differentiate_derived_limits(differentiator *self, const tile *scenarios, size_t lane,
                                  double *by_shift, double *out)
{
    const dipol_problem *problem = self->problem;
    replay r = {self, scenarios, lane, &problem->rows.matrix, 0};
    load_written_limits(&r);
    const bool relieved = problem_prices_columns(problem);
    const double per_size = problem->shift_error + relieved, *lower = self->value[FIELD_LOWER];
    double allowance = per_size * scenarios->size[lane], by_allowance = 0;
    for (size_t j = 0; j < problem->columns.count && relieved; j++)
        allowance += MAX(lower[j], 0);
    for (size_t d = 0; d < problem->limits.derivation_count; d++)
        derive(&r, d, allowance);
    while (r.count > 0)
        by_allowance += undo_derivation(&r, by_shift, out);
    for (size_t j = 0; j < problem->columns.count && relieved; j++)
        self->by[FIELD_LOWER][j] += lower[j] >= 0 ? by_allowance : 0;
    for (size_t p = 0; p < problem->parameter_count && by_allowance != 0; p++) {
        const double value =
            scenario_value(scenarios->scenarios.rows[lane], scenarios->scenarios.type, p);
        if (parameter_moves_rows(problem, p))
            out[p] += (value < 0 ? -1 : 1) * by_allowance * per_size * problem->map.size_gain;
    }
}
