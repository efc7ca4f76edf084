/* The order of the attempts. Each ends in a claim, and the first that is proved is the answer. */
#include "last_resort/escalation.h"
#include "last_resort/exact_simplex.h"

#include <stdlib.h>
#include <string.h>

/* HiGHS's default tolerance, one at which its claims seldom fail, and the least that it allows. */
#define DEFAULT_TOLERANCE 1e-7
#define USUAL_TOLERANCE 1e-9
#define LEAST_TOLERANCE 1e-10

/* An attempt is a reformulation, or else HiGHS on the program itself. */
typedef struct attempt {
    dipol_status (*reformulation)(search *self, arena *scratch);
    highs_settings settings;
} attempt;

/* What comes next, by the outcome that the first run claimed and could not prove. */
static const attempt second_attempts[] = {
    [DIPOL_OPTIMAL] = {.settings = {DUAL_SIMPLEX, .tolerance = LEAST_TOLERANCE}},
    [DIPOL_INFEASIBLE] = {.reformulation = claim_infeasible},
    [DIPOL_UNBOUNDED] = {.reformulation = claim_unbounded},
    [DIPOL_FAILED] = {.reformulation = claim_with_small_costs},
};

static const attempt later_attempts[] = {
    {.reformulation = claim_magnified},
    {.reformulation = claim_without_huge_limits},
    {.settings = {DUAL_SIMPLEX, DEFAULT_TOLERANCE, .afresh = true, .presolve = true}},
    {.reformulation = claim_infeasible},
    {.reformulation = claim_unbounded},
    {.reformulation = claim_with_small_costs},
    {.settings = {PRIMAL_SIMPLEX, USUAL_TOLERANCE, .afresh = true}},
    {.settings = {INTERIOR_POINT, USUAL_TOLERANCE, .afresh = true, .presolve = true}},
    {.settings = {DUAL_SIMPLEX, USUAL_TOLERANCE, .afresh = true, .unscaled = true}},
    {.reformulation = claim_magnified},
};

/* Only the first few can improve on an answer that holds with leeway. */
enum { PRECISE_ATTEMPTS = 2 };

dipol_status last_resort_create(last_resort **out, dipol_error *error)
{
    *out = calloc(1, sizeof **out);
    return *out ? DIPOL_OK : FAIL_MEMORY(error);
}

void last_resort_free(last_resort *self)
{
    if (!self)
        return;
    session_release(&self->highs);
    arena_free(&self->memory);
    free(self);
}

explicit_claim claim_create(size_t rows, size_t columns, arena *memory)
{
    return (explicit_claim){.outcome = DIPOL_FAILED,
                            .x = NEW(memory, double, columns),
                            .y = NEW(memory, double, rows),
                            .ray = NEW(memory, double, columns),
                            .reduced_cost = NEW(memory, double, columns)};
}

void claim_copy(const explicit_program *program, const explicit_claim *from, explicit_claim *to)
{
    to->outcome = from->outcome;
    to->objective = from->objective;
    to->bound = from->bound;
    to->had_leeway = from->had_leeway;
    to->y_error = from->y_error;
    memcpy(to->x, from->x, program->columns * sizeof *to->x);
    memcpy(to->y, from->y, program->rows * sizeof *to->y);
    memcpy(to->ray, from->ray, program->columns * sizeof *to->ray);
    memcpy(to->reduced_cost, from->reduced_cost, program->columns * sizeof *to->reduced_cost);
}

static dipol_status make_room(last_resort *self, const explicit_program *program,
                              dipol_error *error)
{
    if (self->checker && program->rows <= self->row_room && program->columns <= self->column_room)
        return DIPOL_OK;
    arena_free(&self->memory);
    self->row_room = 2 * program->rows;
    self->column_room = program->columns;
    self->checker = explicit_checker_create(self->row_room, self->column_room, &self->memory);
    self->reserve = claim_create(self->row_room, self->column_room, &self->memory);
    if (self->memory.failed)
        self->checker = NULL;
    return self->checker ? DIPOL_OK : FAIL_MEMORY(error);
}

static bool is_proved(search *self, bool lenient)
{
    explicit_checker *checker = self->owner->checker;
    if (self->claim->outcome != DIPOL_INFEASIBLE)
        return explicit_judge(checker, self->program, self->claim, self->gap, lenient);
    self->gain = explicit_ray_gain(checker, self->program, self->claim, lenient);
    return self->gain > 0;
}

bool keep_if_proved(search *self, bool lenient)
{
    if (!is_proved(self, lenient))
        self->claim->outcome = DIPOL_FAILED;
    return self->claim->outcome != DIPOL_FAILED;
}

/* As keep_if_proved, but the first claim that holds with leeway goes into the reserve. */
static bool keep_or_reserve(search *self)
{
    if (is_proved(self, false))
        return true;
    explicit_claim *reserve = &self->owner->reserve;
    if (reserve->outcome == DIPOL_FAILED && is_proved(self, true))
        claim_copy(self->program, self->claim, reserve);
    self->claim->outcome = DIPOL_FAILED;
    return false;
}

static dipol_status try_highs(search *self, const highs_settings *settings)
{
    highs_session *highs = &self->owner->highs;
    TRY(session_load(highs, self->program, self->error));
    if (self->start && self->start->count > 0)
        session_set_basis(highs, self->start);
    self->start = NULL;
    session_run(highs, settings, self->claim);
    if (self->claim->outcome == DIPOL_OPTIMAL) {
        if (is_proved(self, false))
            return DIPOL_OK;
        session_refine(highs, self->program, self->claim);
    }
    keep_or_reserve(self);
    return DIPOL_OK;
}

static dipol_status try_later(search *self, const attempt *next)
{
    if (!next->reformulation)
        return try_highs(self, &next->settings);
    arena scratch = {0};
    const dipol_status status = next->reformulation(self, &scratch);
    arena_free(&scratch);
    if (status == DIPOL_OK)
        keep_or_reserve(self);
    return status;
}

/* Whether the ray lowers the cost by no more than the rounding of the costs could. */
static bool descent_is_noise(const explicit_program *program, const double *ray)
{
    wide descent = 0, size = 0;
    for (size_t j = 0; j < program->columns; j++) {
        descent -= (wide)program->cost[j] * ray[j];
        size += fabsl((wide)program->cost[j] * ray[j]);
    }
    return descent <= 4 * DBL_EPSILON * size;
}

static dipol_status decide_exactly(search *self, uint64_t most_work)
{
    dyadic_pool pool = {0};
    exact_claim exact;
    exact_simplex(&pool, self->program, session_places(&self->owner->highs), most_work, &exact,
                  self->pivots);
    if (!exact_verify(self->owner->checker, &pool, self->program, &exact, self->claim, &self->gain))
        self->claim->outcome = DIPOL_FAILED;
    const bool out_of_memory = pool.memory.failed;
    arena_free(&pool.memory);
    if (out_of_memory)
        return FAIL_MEMORY(self->error);
    if (self->program->entry_error || self->program->side_error)
        keep_or_reserve(self);
    /* Costs such as 0.1 + 0.2 against 0.3 do not make a program unbounded. */
    if (self->claim->outcome == DIPOL_UNBOUNDED && self->owner->reserve.outcome == DIPOL_OPTIMAL &&
        descent_is_noise(self->program, self->claim->ray))
        claim_copy(self->program, &self->owner->reserve, self->claim);
    return DIPOL_OK;
}

static bool is_open(const search *self)
{
    return self->claim->outcome == DIPOL_FAILED && !self->owner->highs.out_of_time;
}

static dipol_status decide_linear(search *self)
{
    highs_session *highs = &self->owner->highs;
    const bool small = explicit_is_small(self->program);
    const bool cold = !session_has_basis(highs) && !(self->start && self->start->count);
    /* Presolve finds nothing to do in small programs, or in dense computed rows. */
    const bool presolve = cold && !small && !self->program->entry_error;
    const highs_settings first = {DUAL_SIMPLEX, presolve ? DEFAULT_TOLERANCE : USUAL_TOLERANCE,
                                  .presolve = presolve};
    TRY(try_highs(self, &first));
    const attempt *second = second_attempts + highs->last_outcome;
    if (is_open(self) && small)
        TRY(decide_exactly(self, FULL_EXACT_WORK));
    if (is_open(self))
        TRY(try_later(self, second));
    for (size_t k = 0; k < COUNT_OF(later_attempts) && is_open(self); k++)
        if (k < PRECISE_ATTEMPTS || self->owner->reserve.outcome == DIPOL_FAILED)
            TRY(try_later(self, later_attempts + k));
    /* An unbounded direction has had leeway, and is rare enough to be worth a second opinion. */
    if (self->claim->outcome == DIPOL_UNBOUNDED && !small) {
        claim_copy(self->program, self->claim, &self->owner->reserve);
        self->claim->outcome = DIPOL_FAILED;
    }
    const bool has_reserve = self->owner->reserve.outcome != DIPOL_FAILED;
    if (is_open(self) && !small)
        TRY(decide_exactly(self, has_reserve ? BRIEF_EXACT_WORK : FULL_EXACT_WORK));
    if (self->claim->outcome == DIPOL_FAILED && self->owner->reserve.outcome != DIPOL_FAILED) {
        claim_copy(self->program, &self->owner->reserve, self->claim);
        keep_if_proved(self, true);
    }
    return DIPOL_OK;
}

static bool is_curved(const explicit_program *program)
{
    for (size_t j = 0; program->curvature && j < program->columns; j++)
        if (program->curvature[j] > 0)
            return true;
    return false;
}

dipol_status decide(search *self)
{
    last_resort *owner = self->owner;
    self->claim->outcome = DIPOL_FAILED;
    TRY(make_room(owner, self->program, self->error));
    owner->reserve.outcome = DIPOL_FAILED;
    owner->highs.out_of_time = false;
    const dipol_status status =
        is_curved(self->program) ? decide_by_chords(self) : decide_linear(self);
    *self->pivots += owner->highs.pivots;
    owner->highs.pivots = 0;
    return status;
}

static bool is_plainly_infeasible(const search *self)
{
    explicit_checker *checker = self->owner->checker;
    return measure_point(checker, self->program, self->claim->x) &&
           explicit_ray_is_decisive(checker, self->program, self->claim->y, self->gain);
}

dipol_status last_resort_solve(last_resort *self, const explicit_program *program,
                               bool same_structure, const explicit_basis *start, double gap,
                               explicit_claim *claim, uint64_t *pivots, dipol_error *error)
{
    if (!same_structure)
        session_forget(&self->highs);
    if (explicit_limits_cross(program)) {
        claim->outcome = DIPOL_INFEASIBLE;
        memset(claim->x, 0, program->columns * sizeof *claim->x);
        memset(claim->y, 0, program->rows * sizeof *claim->y);
        return DIPOL_OK;
    }
    search answer = {self, program, gap, start, claim, pivots, error, .gain = 0};
    dipol_status status = decide(&answer);
    if (status == DIPOL_OK && claim->outcome == DIPOL_INFEASIBLE && !is_plainly_infeasible(&answer))
        status = solve_within_tolerance(&answer);
    if (status != DIPOL_OK)
        claim->outcome = DIPOL_FAILED;
    return status;
}

void last_resort_basis(last_resort *self, explicit_basis *out)
{
    session_basis(&self->highs, out);
}
