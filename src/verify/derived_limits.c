#include "verify/derived_limits.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>

/* A row that closes no side is still worth using if it narrows a box to this share. */
#define USEFUL_NARROWING 0.9
/* After the first round, only an equality counts, and only where it cuts a limit that stood for
 * none. Any other row would join the kept ones, which a model file fixes. */
#define LATE_NARROWING 1e-3

enum { MOST_ROUNDS = 64 };

typedef struct planner {
    dipol_problem *problem;
    double *lower, *upper; /* [columns][TILE] */
    double *before;        /* [2 columns] */
    sparse matrix;         /* with the file's coefficients */
    size_t capacity;
    size_t late_room; /* for derivations that only narrow, after the first round */
} planner;

/* Whether the row closes a side or narrows a box enough. */
static bool derive(planner *plan, size_t row, int sign, bool first_round)
{
    const dipol_problem *problem = plan->problem;
    const double side = sign > 0 ? problem->rows.upper[row] : problem->rows.lower[row];
    const int32_t *columns = plan->matrix.index + plan->matrix.start[row];
    const size_t count = (size_t)(plan->matrix.start[row + 1] - plan->matrix.start[row]);
    bool open = false, useful = false, late = false;
    for (size_t e = 0; e < count; e++) {
        open |= problem->limits.open[columns[e]] != 0;
        plan->before[2 * e] = plan->lower[(size_t)columns[e] * TILE];
        plan->before[2 * e + 1] = plan->upper[(size_t)columns[e] * TILE];
    }
    if (!open || isinf(side))
        return false;
    double limit[TILE];
    for (size_t lane = 0; lane < TILE; lane++)
        limit[lane] = sign * (side + problem->rows.nominal_shift[row]);
    problem->kernels->derive_limits(&plan->matrix, row, sign, NULL, limit, problem->limits.open,
                                    plan->lower, plan->upper);
    for (size_t e = 0; e < count; e++) {
        const double *old = plan->before + 2 * e;
        const double low = plan->lower[(size_t)columns[e] * TILE];
        const double high = plan->upper[(size_t)columns[e] * TILE];
        useful |= isinf(old[0]) != isinf(low) || isinf(old[1]) != isinf(high) ||
                  (first_round && high - low < USEFUL_NARROWING * (old[1] - old[0]));
        late |= high - low < LATE_NARROWING * (old[1] - old[0]);
    }
    late &= !useful && plan->late_room > 0 && problem->rows.lower[row] == problem->rows.upper[row];
    plan->late_room -= late;
    return useful || late;
}

static void plan_rounds(planner *plan)
{
    dipol_problem *problem = plan->problem;
    for (size_t round = 0, before = 1;
         round < MOST_ROUNDS && before != problem->limits.derivation_count; round++) {
        before = problem->limits.derivation_count;
        for (size_t i = 0; i < plan->matrix.rows; i++) {
            /* Chains of rows run either way through a file. */
            const size_t row = round % 2 ? plan->matrix.rows - 1 - i : i;
            for (int sign = -1; sign <= 1; sign += 2)
                if (problem->limits.derivation_count < plan->capacity &&
                    derive(plan, row, sign, round == 0))
                    problem->limits.derivations[problem->limits.derivation_count++] =
                        (derivation){(int32_t)row, sign};
        }
    }
}

static void find_unbounded(dipol_problem *problem, const planner *plan)
{
    for (size_t j = 0; j < problem->columns.count; j++) {
        problem->limits.unbounded[j] =
            (isinf(plan->lower[j * TILE]) ? 1 : 0) | (isinf(plan->upper[j * TILE]) ? 2 : 0);
        problem->limits.derived[j] = problem->limits.open[j] & ~problem->limits.unbounded[j];
    }
    for (size_t r = 0; r < problem->map.rule_count; r++) { /* scenarios give these */
        const column_rule *rule = problem->map.rules + r;
        if (rule->action != RULE_SET)
            continue;
        problem->limits.unbounded[rule->column] &= ~rule->field;
        problem->limits.derived[rule->column] &= ~rule->field;
    }
    for (size_t j = 0; j < problem->columns.count; j++)
        problem->limits.unbounded_count += problem->limits.unbounded[j] != 0;
}

void plan_limits(dipol_problem *problem)
{
    const size_t n = problem->columns.count;
    problem->limits.derivation_count = problem->limits.unbounded_count = 0;
    problem->limits.open = NEW(&problem->built, uint8_t, n);
    problem->limits.unbounded = NEW(&problem->built, uint8_t, n);
    problem->limits.derived = NEW(&problem->built, uint8_t, n);
    if (problem->built.failed)
        return;
    size_t open = 0;
    for (size_t j = 0; j < n; j++) {
        problem->limits.open[j] = (isinf(problem->columns.field[FIELD_LOWER][j]) ? 1 : 0) |
                                  (isinf(problem->columns.field[FIELD_UPPER][j]) ? 2 : 0);
        open += problem->limits.open[j] != 0;
    }
    problem->limits.open_count = open;
    problem->map.varies[FIELD_LOWER] = problem->map.varies[FIELD_UPPER] = open > 0;
    for (size_t r = 0; r < problem->map.rule_count; r++)
        problem->map.varies[problem->map.rules[r].field] = true;
    if (open == 0)
        return;

    arena scratch = {0};
    planner plan = {problem,
                    NEW(&scratch, double, n *TILE),
                    NEW(&scratch, double, n *TILE),
                    NEW(&scratch, double, 2 * n),
                    problem->rows.matrix,
                    2 * (problem->rows.matrix.rows + 2 * open),
                    2 * open};
    plan.matrix.tag = NULL;
    problem->limits.derivations = NEW(&problem->built, derivation, plan.capacity);
    problem->built.failed |= scratch.failed;
    if (!problem->built.failed) {
        for (size_t at = 0; at < n * TILE; at++) {
            plan.lower[at] = problem->columns.field[FIELD_LOWER][at / TILE];
            plan.upper[at] = problem->columns.field[FIELD_UPPER][at / TILE];
        }
        plan_rounds(&plan);
        find_unbounded(problem, &plan);
    }
    arena_free(&scratch);
}

void derive_tile_limits(const row_set *set, const double *record, const double *allowance,
                        double *lower, double *upper)
{
    const dipol_problem *problem = set->problem;
    const limit_plan *plan = &problem->limits;
    for (size_t d = 0; d < plan->derivation_count; d++) {
        const derivation from = plan->derivations[d];
        const double side = (from.sign > 0 ? problem->rows.upper : problem->rows.lower)[from.row];
        const size_t place = (size_t)row_set_place(set, (row_id)from.row);
        const double *shift = record + place * TILE;
        double limit[TILE];
        for (size_t lane = 0; lane < TILE; lane++)
            limit[lane] = from.sign * (side + shift[lane]) + allowance[lane];
        problem->kernels->derive_limits(&problem->rows.matrix, (size_t)from.row, from.sign,
                                        record + set->record.direct * TILE, limit, plan->open,
                                        lower, upper);
    }
}

dipol_status require_limits(const dipol_problem *problem, dipol_error *error)
{
    enum { SHOWN = 8 };
    if (problem->limits.unbounded_count == 0 || problem_is_boxed(problem))
        return DIPOL_OK;
    text names = {0};
    for (size_t j = 0, shown = 0; j < problem->columns.count && shown < SHOWN; j++)
        if (problem->limits.unbounded[j]) {
            char name[64];
            problem_name(problem, DIPOL_PRIMAL, (size_t)problem->columns.owner[j], name,
                         sizeof name);
            text_printf(&names, "%s%s", shown++ ? ", " : "", name);
        }
    if (problem->limits.unbounded_count > SHOWN)
        text_printf(&names, " and %zu more", problem->limits.unbounded_count - SHOWN);
    char *list = NULL;
    TRY(text_finish(&names, &list, error));
    error_set(error,
              "%s: a bound needs finite limits, and no row gives them to %s. Add limits, or use "
              "--box LIMIT to bound the problem in which these columns stay within +-LIMIT",
              problem->name, list);
    free(list);
    return DIPOL_ERROR_INPUT;
}
