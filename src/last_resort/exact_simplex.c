/* The variables are the columns x and then the rows' activities Ax. A tableau T gives the basic
 * ones, and in its last line the cost, from the others:
 *
 *     basic_i = sum of T_ij nonbasic_j / D
 *
 * Its entries and D are determinants of the data, so no pivot needs a fraction (Edmonds, Bareiss).
 * While basic variables are outside their limits, the cost is the sum of those distances. */
#include "last_resort/exact_simplex.h"

#include "last_resort/highs_session.h"

#include <math.h>

enum { MOST_ENTRIES = 1 << 16 };
/* After so many steps of length 0 in a row, Bland's rule takes over, which cannot cycle. */
enum { MOST_STALLS = 8 };

#define NO_PLACE SIZE_MAX

typedef struct tableau {
    dyadic_pool *pool;
    const explicit_program *program;
    uint64_t most_work;
    size_t rows, columns;
    dyadic *entries;                       /* [rows + 1][columns]: T */
    dyadic denominator;                    /* D > 0 */
    size_t *basic;                         /* [rows] */
    size_t *nonbasic;                      /* [columns] */
    double *rest;                          /* [columns]: the value of each nonbasic variable */
    dyadic *values;                        /* [rows]: D times that of each basic one */
    int *outside;                          /* [rows]: 1 above its limits, -1 below, or 0 */
    dyadic *slopes;                        /* [columns]: D times the reduced costs */
    dyadic distance, shortest, difference; /* scratch of the ratio test */
} tableau;

/* One nonbasic variable's move, and what ends it. */
typedef struct step {
    size_t column;
    int direction;
    size_t row;   /* NO_PLACE if no basic variable does */
    double limit; /* that is reached */
    bool stalls;
} step;

static dyadic *entry(const tableau *self, size_t row, size_t column)
{
    return self->entries + row * self->columns + column;
}

static double limit_of(const tableau *self, size_t variable, int direction)
{
    const explicit_program *program = self->program;
    if (variable < self->columns)
        return direction > 0 ? program->upper[variable] : program->lower[variable];
    const size_t row = variable - self->columns;
    return direction > 0 ? program->row_upper[row] : program->row_lower[row];
}

static double resting_value(const tableau *self, size_t variable, const uint8_t *start)
{
    const double lower = limit_of(self, variable, -1), upper = limit_of(self, variable, 1);
    if (start && start[variable] == AT_LOWER && isfinite(lower))
        return lower;
    if (start && start[variable] == AT_UPPER && isfinite(upper))
        return upper;
    return fmin(fmax(0, lower), upper);
}

/*     T_ij = (T_ij T_rs - T_is T_rj) / D,   T_rj = -T_rj,   T_rs = D,   D = T_rs */
static void pivot(tableau *self, size_t r, size_t s, double rest)
{
    dyadic_pool *pool = self->pool;
    dyadic *corner = entry(self, r, s);
    for (size_t i = 0; i <= self->rows; i++)
        for (size_t j = 0; j < self->columns && i != r; j++) {
            dyadic *t = entry(self, i, j);
            if (j == s)
                continue;
            if (t->sign != 0)
                dyadic_multiply(pool, t, t, corner);
            dyadic_add_product(pool, t, -1, entry(self, i, s), entry(self, r, j));
            dyadic_divide(pool, t, &self->denominator);
        }
    for (size_t j = 0; j < self->columns; j++)
        entry(self, r, j)->sign *= j == s ? 1 : -1;
    const dyadic denominator = *corner;
    *corner = self->denominator;
    self->denominator = denominator;
    for (size_t k = 0; k < (self->rows + 1) * self->columns; k++)
        self->entries[k].sign *= denominator.sign;
    self->denominator.sign *= denominator.sign;

    const size_t leaving = self->basic[r];
    self->basic[r] = self->nonbasic[s];
    self->nonbasic[s] = leaving;
    self->rest[s] = rest;
}

static bool may_go_on(const tableau *self)
{
    return self->pool->work < self->most_work && !self->pool->memory.failed;
}

static void fill(tableau *self, const uint8_t *start)
{
    const sparse *a = &self->program->matrix;
    dyadic_set(self->pool, &self->denominator, 1);
    for (size_t i = 0; i < self->rows; i++) {
        self->basic[i] = self->columns + i;
        for (int32_t e = a->start[i]; e < a->start[i + 1]; e++)
            dyadic_set(self->pool, entry(self, i, (size_t)a->index[e]), a->value[e]);
    }
    for (size_t j = 0; j < self->columns; j++) {
        self->nonbasic[j] = j;
        self->rest[j] = resting_value(self, j, start);
        dyadic_set(self->pool, entry(self, self->rows, j), self->program->cost[j]);
    }
    for (size_t j = 0; start && j < self->columns && may_go_on(self); j++)
        for (size_t i = 0; i < self->rows && start[self->nonbasic[j]] == BASIC; i++)
            if (start[self->basic[i]] != BASIC && entry(self, i, j)->sign != 0)
                pivot(self, i, j, resting_value(self, self->basic[i], start));
}

/* Finds the basic values and the slopes. Returns whether the point is feasible. */
static bool evaluate(tableau *self)
{
    dyadic_pool *pool = self->pool;
    bool feasible = true;
    for (size_t i = 0; i < self->rows; i++) {
        dyadic *value = self->values + i;
        dyadic_set(pool, value, 0);
        for (size_t j = 0; j < self->columns; j++)
            dyadic_add_multiple(pool, value, self->rest[j], entry(self, i, j));
        self->outside[i] = 0;
        for (int side = -1; side <= 1; side += 2)
            if (dyadic_compare(pool, value, &self->denominator,
                               limit_of(self, self->basic[i], side)) == side)
                self->outside[i] = side;
        feasible &= self->outside[i] == 0;
    }
    for (size_t j = 0; j < self->columns; j++) {
        dyadic_set(pool, self->slopes + j, 0);
        dyadic_add(pool, self->slopes + j, feasible, entry(self, self->rows, j));
        for (size_t i = 0; i < self->rows; i++)
            dyadic_add(pool, self->slopes + j, self->outside[i], entry(self, i, j));
    }
    return feasible;
}

/* The steepest variable that can move downhill, or under Bland's rule the first. */
static size_t choose_entering(const tableau *self, bool bland)
{
    size_t best = NO_PLACE;
    for (size_t j = 0; j < self->columns; j++) {
        const int direction = -self->slopes[j].sign;
        if (direction == 0 || self->rest[j] == limit_of(self, self->nonbasic[j], direction))
            continue;
        if (best == NO_PLACE ||
            (bland ? self->nonbasic[j] < self->nonbasic[best]
                   : fabsl(dyadic_ratio(self->slopes + j, self->slopes + best)) > 1))
            best = j;
    }
    return best;
}

/* The sign of |distance / rate| - |shortest / best_rate|. */
static int compare_lengths(tableau *self, const dyadic *rate, const dyadic *best_rate)
{
    dyadic *difference = &self->difference;
    dyadic_set(self->pool, difference, 0);
    dyadic_add_product(self->pool, difference, self->distance.sign * best_rate->sign,
                       &self->distance, best_rate);
    dyadic_add_product(self->pool, difference, -self->shortest.sign * rate->sign, &self->shortest,
                       rate);
    return difference->sign;
}

/* A basic variable ends the move at the first limit in its way. Ties go to the first variable. */
static step ratio_test(tableau *self, size_t column)
{
    dyadic_pool *pool = self->pool;
    const int direction = -self->slopes[column].sign;
    step best = {column, direction, NO_PLACE, limit_of(self, self->nonbasic[column], direction),
                 false};
    const dyadic *best_rate = &self->denominator;
    if (isfinite(best.limit)) {
        dyadic_set(pool, &self->shortest, 0);
        dyadic_add_multiple(pool, &self->shortest, best.limit, best_rate);
        dyadic_add_multiple(pool, &self->shortest, -self->rest[column], best_rate);
    }
    for (size_t i = 0; i < self->rows; i++) {
        const dyadic *rate = entry(self, i, column);
        const int heading = direction * rate->sign;
        if (heading == 0 || heading == self->outside[i])
            continue;
        const int side = self->outside[i] ? self->outside[i] : heading;
        const double limit = limit_of(self, self->basic[i], side);
        if (isinf(limit))
            continue;
        dyadic_copy(pool, &self->distance, self->values + i);
        dyadic_add_multiple(pool, &self->distance, -limit, &self->denominator);
        const int order = isinf(best.limit) ? -1 : compare_lengths(self, rate, best_rate);
        if (order < 0 ||
            (order == 0 && best.row != NO_PLACE && self->basic[i] < self->basic[best.row])) {
            best = (step){column, direction, i, limit, self->distance.sign == 0};
            best_rate = rate;
            dyadic_copy(pool, &self->shortest, &self->distance);
        }
    }
    return best;
}

/* The cost is the sum of slope times variable over the nonbasic ones, so a row's slope is its y. */
static void write_vertex(const tableau *self, exact_claim *claim)
{
    const size_t n = self->columns;
    dyadic_copy(self->pool, &claim->denominator, &self->denominator);
    for (size_t j = 0; j < n; j++) {
        const size_t variable = self->nonbasic[j];
        if (variable < n)
            dyadic_add_multiple(self->pool, claim->x + variable, self->rest[j], &self->denominator);
        else
            dyadic_copy(self->pool, claim->y + (variable - n), self->slopes + j);
    }
    for (size_t i = 0; i < self->rows; i++) {
        const size_t variable = self->basic[i];
        if (variable < n)
            dyadic_copy(self->pool, claim->x + variable, self->values + i);
        else
            dyadic_add(self->pool, claim->y + (variable - n), -self->outside[i],
                       &self->denominator);
    }
}

static void write_ray(const tableau *self, const step *move, exact_claim *claim)
{
    const size_t entering = self->nonbasic[move->column];
    if (entering < self->columns)
        dyadic_add(self->pool, claim->ray + entering, move->direction, &self->denominator);
    for (size_t i = 0; i < self->rows; i++)
        if (self->basic[i] < self->columns)
            dyadic_add(self->pool, claim->ray + self->basic[i], move->direction,
                       entry(self, i, move->column));
}

static dipol_outcome iterate(tableau *self, exact_claim *claim, uint64_t *pivots)
{
    for (size_t stalls = 0; may_go_on(self); ++*pivots) {
        const bool feasible = evaluate(self);
        const size_t column = choose_entering(self, stalls >= MOST_STALLS);
        if (column == NO_PLACE)
            return feasible ? DIPOL_OPTIMAL : DIPOL_INFEASIBLE;
        const step move = ratio_test(self, column);
        if (isinf(move.limit)) {
            write_ray(self, &move, claim);
            return DIPOL_UNBOUNDED;
        }
        stalls = move.stalls ? stalls + 1 : 0;
        if (move.row == NO_PLACE)
            self->rest[column] = move.limit;
        else
            pivot(self, move.row, column, move.limit);
    }
    return DIPOL_FAILED;
}

void exact_simplex(dyadic_pool *pool, const explicit_program *program, const uint8_t *start,
                   uint64_t most_work, exact_claim *claim, uint64_t *pivots)
{
    const size_t m = program->rows, n = program->columns;
    *claim = (exact_claim){.outcome = DIPOL_FAILED};
    if ((m + 1) * n > MOST_ENTRIES)
        return;
    arena *memory = &pool->memory;
    tableau self = {.pool = pool,
                    .program = program,
                    .most_work = most_work,
                    .rows = m,
                    .columns = n,
                    .entries = NEW(memory, dyadic, (m + 1) * n),
                    .basic = NEW(memory, size_t, m),
                    .nonbasic = NEW(memory, size_t, n),
                    .rest = NEW(memory, double, n),
                    .values = NEW(memory, dyadic, m),
                    .outside = NEW(memory, int, m),
                    .slopes = NEW(memory, dyadic, n)};
    claim->x = NEW(memory, dyadic, n);
    claim->ray = NEW(memory, dyadic, n);
    claim->y = NEW(memory, dyadic, m);
    if (memory->failed)
        return;
    fill(&self, start);
    claim->outcome = iterate(&self, claim, pivots);
    if (claim->outcome != DIPOL_FAILED)
        write_vertex(&self, claim);
}
