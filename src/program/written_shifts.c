#include "program/written_shifts.h"

#include "program/sparse.h"

#include <math.h>
#include <string.h>

/* With fewer parameters the flows cost next to nothing. More rows are not even tried. */
enum { FEWEST_PARAMETERS = 128, MOST_ROWS = 128 };
/* In entries of a full row: what an entry of a sparse row costs, a step of a sparse solve, and
 * putting a parameter across the lanes for one. */
enum { SPARSE_ENTRY = 24, SOLVE_STEP = 2, SCATTERING = 4 };

/* Every parameter must move rows and do nothing else. */
static bool is_open(const dipol_problem *problem, const written_row *const *rows, size_t count,
                    const shift_plan *rival)
{
    bool open = problem->kind->write_precise_shifts && rival->one_term_each &&
                rival->inputs == problem->parameter_count && rival->inputs >= FEWEST_PARAMETERS &&
                count <= MOST_ROWS;
    for (size_t i = 0; i < count && open; i++)
        open = rows[i]->terms->weight == 1;
    return open;
}

static double cost_of_rival(const shift_plan *rival)
{
    const double product = rival->weights ? (double)(rival->term_count * rival->inputs) : 0;
    return product + (double)(SOLVE_STEP * shift_plan_steps(rival) + SCATTERING * rival->inputs);
}

/* Takes row i from written [parameters + 1], and returns its cost, with that of its activity.
 * The first is always full, since the pass that takes it also adds up S. */
static size_t take_row(const dipol_problem *problem, size_t i, const double *written, arena *memory,
                       written_shifts *out)
{
    const size_t width = problem->parameter_count;
    sparse *few = &out->few;
    size_t entries = 0;
    for (size_t p = 0; p < width; p++)
        entries += written[p] != 0;
    out->constants[i] = written[width];
    few->start[i + 1] = few->start[i];
    if (i == 0 || SPARSE_ENTRY * entries >= width) {
        out->full_rows[out->full_count] = (int32_t)i;
        out->weights[out->full_count++] = COPY(memory, double, written, width);
        return width + problem->columns.count;
    }
    for (size_t p = 0; p < width; p++)
        if (written[p] != 0) {
            few->index[few->start[i + 1]] = (int32_t)p;
            few->value[few->start[i + 1]++] = written[p];
        }
    return SPARSE_ENTRY * entries;
}

/* Returns whether the rows cost less than `budget`, and keep the error that bounds allow for. */
static bool write_rows(const dipol_problem *problem, const written_row *const *rows, size_t count,
                       double budget, arena *scratch, arena *memory, written_shifts *out)
{
    const size_t width = problem->parameter_count;
    double *nodes = NEW(scratch, double, 2 * problem->map.node_count * GROUP);
    double *written = NEW(scratch, double, GROUP *(width + 1));
    bool suits = !scratch->failed;
    for (size_t first = 0; first < count && suits; first += GROUP) {
        const size_t size = MIN(GROUP, count - first);
        shift_term terms[GROUP];
        for (size_t i = 0; i < size; i++)
            terms[i] = *rows[first + i]->terms;
        problem->kind->write_precise_shifts(problem, terms, size, nodes, written,
                                            out->errors + first);
        for (size_t i = 0; i < size && suits; i++) {
            budget -= (double)take_row(problem, first + i, written + i * (width + 1), memory, out);
            suits = budget > 0 && out->errors[first + i] <= rows[first + i]->shift_error;
        }
    }
    return suits;
}

void written_shifts_create(const dipol_problem *problem, const written_row *const *rows,
                           size_t count, const shift_plan *rival, arena *memory,
                           written_shifts *out)
{
    *out = (written_shifts){0};
    if (count == 0 || !is_open(problem, rows, count, rival))
        return;
    const size_t width = problem->parameter_count;
    const double budget = cost_of_rival(rival);
    size_t meshed = 0;
    for (size_t i = 0; i < count; i++)
        meshed += !rows[i]->is_singleton;
    if ((double)(meshed * width) > 2 * budget)
        return;
    *out = (written_shifts){
        .constants = NEW(memory, double, count),
        .errors = NEW(memory, double, count),
        .full_rows = NEW(memory, int32_t, count),
        .weights = NEW(memory, const double *, count),
        .few = sparse_allocate(memory, count, count * (width / SPARSE_ENTRY), false)};
    arena scratch = {0};
    if (!memory->failed && write_rows(problem, rows, count, budget, &scratch, memory, out))
        out->count = count;
    memory->failed |= scratch.failed;
    arena_free(&scratch);
}

bool written_shifts_run(const written_shifts *self, const dipol_problem *problem,
                        const scenario_group *group, double *scratch, double *shifts, double *size)
{
    const sparse *few = &self->few;
    scenario_group whole = *group;
    whole.width = problem->parameter_count;
    problem->kernels->weigh_scenarios(&whole, self->weights, self->full_count, scratch, size);
    for (size_t i = 0; i < self->count; i++) {
        double *shift = shifts + i * TILE;
        for (size_t lane = 0; lane < GROUP; lane++)
            shift[lane] = self->constants[i];
        for (int32_t e = few->start[i]; e < few->start[i + 1]; e++)
            for (size_t lane = 0; lane < GROUP; lane++)
                shift[lane] += few->value[e] * scenario_value(group->rows[lane], group->type,
                                                              (size_t)few->index[e]);
    }
    for (size_t i = 0; i < self->full_count; i++)
        for (size_t lane = 0; lane < GROUP; lane++)
            shifts[(size_t)self->full_rows[i] * TILE + lane] += scratch[i * GROUP + lane];
    double all = 0;
    for (size_t lane = 0; lane < GROUP; lane++) {
        all += size[lane];
        size[lane] = problem->map.fixed_size + problem->map.size_gain * size[lane];
    }
    return isfinite(all);
}
