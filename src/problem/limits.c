/* Which rows give finite limits to columns that have none. The plan is made on the problem as
 * written; each scenario then runs it on its own data, so the limits hold for that scenario. */
#include "problem/problem.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_ROUNDS = 64 };

typedef struct planner {
    dipol_problem *problem;
    double *lower, *upper; /* [columns][TILE] */
    double *before;        /* [2 columns] */
    sparse matrix;         /* with the file's coefficients */
    size_t capacity;
} planner;

/* Whether the row closes a side or, in the first round, cuts a box by a tenth. */
static bool derive(planner *plan, size_t row, int sign, bool first_round)
{
    const dipol_problem *problem = plan->problem;
    const double side = sign > 0 ? problem->row_upper[row] : problem->row_lower[row];
    const int32_t *columns = plan->matrix.index + plan->matrix.start[row];
    const size_t count = (size_t)(plan->matrix.start[row + 1] - plan->matrix.start[row]);
    bool open = false, useful = false;
    for (size_t e = 0; e < count; e++) {
        open |= problem->open[columns[e]] != 0;
        plan->before[2 * e] = plan->lower[(size_t)columns[e] * TILE];
        plan->before[2 * e + 1] = plan->upper[(size_t)columns[e] * TILE];
    }
    if (!open || isinf(side))
        return false;
    double limit[TILE];
    for (size_t lane = 0; lane < TILE; lane++)
        limit[lane] = sign * (side + problem->nominal_shift[row]);
    problem->kernels->derive_limits(&plan->matrix, row, sign, NULL, limit, problem->open,
                                    plan->lower, plan->upper);
    for (size_t e = 0; e < count; e++) {
        const double *old = plan->before + 2 * e;
        const double low = plan->lower[(size_t)columns[e] * TILE];
        const double high = plan->upper[(size_t)columns[e] * TILE];
        useful |= isinf(old[0]) != isinf(low) || isinf(old[1]) != isinf(high) ||
                  (first_round && high - low < 0.9 * (old[1] - old[0]));
    }
    return useful;
}

static void plan_rounds(planner *plan)
{
    dipol_problem *problem = plan->problem;
    for (size_t round = 0, before = 1; round < MOST_ROUNDS && before != problem->derivation_count;
         round++) {
        before = problem->derivation_count;
        for (size_t i = 0; i < plan->matrix.rows; i++) {
            /* Chains of rows run either way through a file. */
            const size_t row = round % 2 ? plan->matrix.rows - 1 - i : i;
            for (int sign = -1; sign <= 1; sign += 2)
                if (problem->derivation_count < plan->capacity &&
                    derive(plan, row, sign, round == 0))
                    problem->derivations[problem->derivation_count++] =
                        (derivation){(int32_t)row, sign};
        }
    }
}

static void find_unbounded(dipol_problem *problem, const planner *plan)
{
    for (size_t j = 0; j < problem->columns; j++) {
        problem->unbounded[j] =
            (isinf(plan->lower[j * TILE]) ? 1 : 0) | (isinf(plan->upper[j * TILE]) ? 2 : 0);
        problem->derived[j] = problem->open[j] & ~problem->unbounded[j];
    }
    for (size_t b = 0; b < problem->binding_count; b++) { /* scenarios give these */
        problem->unbounded[problem->bindings[b].column] &= ~problem->bindings[b].field;
        problem->derived[problem->bindings[b].column] &= ~problem->bindings[b].field;
    }
    for (size_t j = 0; j < problem->columns; j++)
        problem->unbounded_count += problem->unbounded[j] != 0;
}

void problem_plan_limits(dipol_problem *problem)
{
    _Static_assert(FIELD_COST == 0 && FIELD_LOWER == 1 && FIELD_UPPER == 2, "fields are masks");
    const size_t n = problem->columns;
    problem->derivation_count = problem->unbounded_count = 0;
    problem->open = NEW(&problem->wired, uint8_t, n);
    problem->unbounded = NEW(&problem->wired, uint8_t, n);
    problem->derived = NEW(&problem->wired, uint8_t, n);
    if (problem->wired.failed)
        return;
    size_t open = 0;
    for (size_t j = 0; j < n; j++) {
        problem->open[j] = (isinf(problem->field[FIELD_LOWER][j]) ? 1 : 0) |
                           (isinf(problem->field[FIELD_UPPER][j]) ? 2 : 0);
        open += problem->open[j] != 0;
    }
    for (int f = 0; f < FIELDS; f++)
        problem->varies[f] = f != FIELD_COST && open > 0;
    for (size_t b = 0; b < problem->binding_count; b++)
        problem->varies[problem->bindings[b].field] = true;
    if (open == 0)
        return;

    arena scratch = {0};
    planner plan = {problem,
                    NEW(&scratch, double, n *TILE),
                    NEW(&scratch, double, n *TILE),
                    NEW(&scratch, double, 2 * n),
                    problem->matrix,
                    2 * (problem->matrix.rows + open)};
    plan.matrix.source = NULL;
    problem->derivations = NEW(&problem->wired, derivation, plan.capacity);
    problem->wired.failed |= scratch.failed;
    if (!problem->wired.failed) {
        for (size_t at = 0; at < n * TILE; at++) {
            plan.lower[at] = problem->field[FIELD_LOWER][at / TILE];
            plan.upper[at] = problem->field[FIELD_UPPER][at / TILE];
        }
        plan_rounds(&plan);
        find_unbounded(problem, &plan);
    }
    arena_free(&scratch);
}

dipol_status problem_require_limits(const dipol_problem *problem, dipol_error *error)
{
    enum { SHOWN = 8 };
    if (problem->unbounded_count == 0 || problem_is_boxed(problem))
        return DIPOL_OK;
    text names = {0};
    for (size_t j = 0, shown = 0; j < problem->columns && shown < SHOWN; j++)
        if (problem->unbounded[j]) {
            char name[64];
            problem_name(problem, DIPOL_PRIMAL, (size_t)problem->owner[j], name, sizeof name);
            text_printf(&names, "%s%s", shown++ ? ", " : "", name);
        }
    if (problem->unbounded_count > SHOWN)
        text_printf(&names, " and %zu more", problem->unbounded_count - SHOWN);
    char *list = NULL;
    TRY(text_finish(&names, &list, error));
    error_set(error,
              "%s: a bound needs finite limits, and no row gives them to %s. Add limits, or use "
              "--box LIMIT to bound the problem in which these columns stay within +-LIMIT",
              problem->name, list);
    free(list);
    return DIPOL_ERROR_INPUT;
}
