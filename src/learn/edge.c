/* Scenarios at the edge of feasibility, for the pool. Their duals are the largest and their gaps
 * the worst, yet samples seldom fall there. So bisect from infeasible scenarios towards feasible
 * ones. Where load may be shed, "infeasible" means that some is. */
#include "learn/training.h"

#include <math.h>

/* Two vertices count as one if their sums of |y| differ by this share at most. */
#define SAME_PRICES 1e-6

enum {
    OCTAVES = 8,           /* the search is over shares of the way from 2^-OCTAVES to 1 */
    USES = 16,             /* of one infeasible scenario, at most */
    MOST_VALUES = 1 << 24, /* in all rounds together */
    PER_CAUSE = 6,         /* scenarios that shed for one row's sake, and give a vertex */
    MOST_BEYOND = 128,     /* and for all rows */
};

typedef struct search {
    size_t count, width;
    float *outside, *inside; /* [count][width] */
    double *octave;          /* [count]: the next point is 2^-octave of the way inside */
} search;

static void copy_scenarios(const scenario_source *source, size_t width, double *buffer, float *out)
{
    for (size_t t = 0; t < tile_count(source->count); t++) {
        const scenario_rows rows = source_tile(source, t, buffer);
        for (size_t lane = 0; lane < rows.count; lane++)
            for (size_t p = 0; p < width; p++)
                *out++ = (float)scenario_value(rows.rows[lane], rows.type, p);
    }
}

/* Fills order [most] with infeasible scenarios, and returns how many. The rows that are to blame
 * take turns, so that a rare cause is explored as well as a common one. */
static size_t choose_infeasible(const training *run, const scenario_source *all, size_t most,
                                size_t *order, arena *scratch)
{
    const screening *screened = &run->screened;
    id_list culprits = {.items = NEW(scratch, row_id, screened->count)};
    size_t *blamed = NEW(scratch, size_t, screened->count),
           *quota = NEW(scratch, size_t, screened->count);
    int32_t *place = NEW(scratch, int32_t, screened->count);
    if (scratch->failed)
        return 0;
    for (size_t s = screened->first_trained; s < screened->count; s++)
        if (!is_trained_on(run, screened->solved + s))
            culprits.items[culprits.count++] = screened->solved[s].culprit;
    sort_ids(&culprits);
    for (size_t s = screened->first_trained; s < screened->count; s++) {
        const bool inside = is_trained_on(run, screened->solved + s);
        place[s] =
            inside ? -1 : find_id(culprits.items, culprits.count, screened->solved[s].culprit);
        if (!inside)
            blamed[place[s]]++;
    }
    size_t count = 0;
    for (size_t before = SIZE_MAX; count != before;) {
        before = count;
        for (size_t row = 0; row < culprits.count && count < most; row++)
            if (quota[row] < USES * blamed[row]) {
                quota[row]++;
                count++;
            }
    }
    for (size_t i = 0; i < count;)
        for (size_t s = screened->first_trained; s < screened->count; s++)
            if (place[s] >= 0 && quota[place[s]] > 0) {
                quota[place[s]]--;
                order[i++] = all->order[s];
            }
    return count;
}

static search begin_search(const training *run, const dipol_problem *problem,
                           const scenario_source *all, arena *scratch)
{
    const size_t width = MAX(problem->parameter_count, 1);
    const size_t affordable = MIN(run->screened.count / 4, MOST_VALUES / width) / EDGE_ROUNDS;
    const size_t most = MIN(affordable, run->trained.source.count);
    size_t *order = NEW(scratch, size_t, most);
    const size_t count = choose_infeasible(run, all, most, order, scratch);
    const search self = {count, width, NEW(scratch, float, count *width),
                         NEW(scratch, float, count *width), NEW(scratch, double, count)};
    double *buffer = NEW(scratch, double, TILE *width);
    if (scratch->failed)
        return self;
    for (size_t i = 0; i < count; i++)
        self.octave[i] = OCTAVES / 2.0;
    scenario_source ends = run->trained.source;
    ends.count = count;
    copy_scenarios(&ends, width, buffer, self.inside);
    ends.order = order;
    copy_scenarios(&ends, width, buffer, self.outside);
    return self;
}

static double price_size(const solved_scenario *one)
{
    double sum = 0;
    for (size_t e = 0; e < one->count; e++)
        sum += fabs(one->y[e]);
    return sum;
}

/* Whether this vertex is new, and its row to blame still lacks some. */
static bool is_wanted(const solved_scenario *one, const solved_scenario *const *taken, size_t count)
{
    const double size = price_size(one);
    size_t alike = 0;
    for (size_t b = 0; b < count; b++) {
        if (taken[b]->culprit != one->culprit)
            continue;
        if (++alike == PER_CAUSE || fabs(price_size(taken[b]) - size) <= SAME_PRICES * size)
            return false;
    }
    return true;
}

/* For each row that is to blame, adds a few scenarios that shed and are close to the edge. Their
 * vertices are the pool's best where that row forces shedding, and their high prices mark the bound
 * as suspect. A line into a load pocket gives no other warning: it has no price until then. */
static void add_beyond(edge_search *edge, size_t *order, size_t count)
{
    scenario_set *found = &edge->found;
    const solved_scenario **beyond = found->solved + found->source.count;
    for (size_t round = EDGE_ROUNDS; round-- > 0;)
        for (size_t i = 0; i < count && edge->beyond < MOST_BEYOND; i++) {
            const solved_scenario *one = edge->rounds[round].solved + i;
            if (one->relieved && is_wanted(one, beyond, edge->beyond)) {
                order[found->source.count++] = round * count + i;
                beyond[edge->beyond++] = one;
            }
        }
}

static dipol_status bisect(training *run, const dipol_problem *problem, const search *self,
                           progress_span share, dipol_error *error)
{
    const size_t count = self->count, width = self->width;
    edge_search *edge = &run->edge;
    float *values = NEW(&run->memory, float, EDGE_ROUNDS *count *width);
    size_t *order = NEW(&run->memory, size_t, EDGE_ROUNDS * count);
    edge->table = (dipol_scenarios){.size = sizeof edge->table,
                                    .values = values,
                                    .count = EDGE_ROUNDS * count,
                                    .width = width,
                                    .type = DIPOL_FLOAT32};
    edge->found = (scenario_set){{.table = &edge->table, .order = order, .intact = true},
                                 NEW(&run->memory, const solved_scenario *, EDGE_ROUNDS *count)};
    if (run->memory.failed)
        return FAIL_MEMORY(error);
    for (size_t round = 0; round < EDGE_ROUNDS; round++, values += count * width) {
        for (size_t i = 0; i < count; i++) {
            const float way = (float)exp2(-self->octave[i]);
            for (size_t p = 0, at = i * width; p < width; p++, at++) {
                const bool status = traits_of[problem->parameters[p].kind].domain == ZERO_OR_ONE;
                const float between = (1 - way) * self->outside[at] + way * self->inside[at];
                values[at] = status ? self->outside[at] : between;
            }
        }
        dipol_scenarios table = edge->table;
        table.values = values;
        table.count = count;
        const double each = (share.to - share.from) / EDGE_ROUNDS,
                     from = share.from + (double)round * each;
        screening *solved = edge->rounds + round;
        TRY(screen(problem, &(scenario_source){.table = &table, .count = count, .intact = true}, 0,
                   true, run->options, (progress_span){from, from + each}, solved, error));
        for (size_t i = 0; i < count; i++) {
            const bool feasible = is_trained_on(run, solved->solved + i);
            self->octave[i] += (feasible ? OCTAVES : -OCTAVES) / (double)(4U << round);
            if (feasible) {
                order[edge->found.source.count] = round * count + i;
                edge->found.solved[edge->found.source.count++] = solved->solved + i;
            }
        }
    }
    if (!run->with_relieved)
        add_beyond(edge, order, count);
    return DIPOL_OK;
}

static bool fits_float32(const search *self)
{
    bool fits = true;
    for (size_t at = 0; at < self->count * self->width; at++)
        fits &= isfinite(fabsf(self->outside[at]) + fabsf(self->inside[at]));
    return fits;
}

dipol_status search_edge(training *run, const dipol_problem *problem, const scenario_source *all,
                         progress_span share, dipol_error *error)
{
    arena scratch = {0};
    const search self = begin_search(run, problem, all, &scratch);
    dipol_status status = scratch.failed ? FAIL_MEMORY(error) : DIPOL_OK;
    if (status == DIPOL_OK && self.count > 0 && fits_float32(&self))
        status = bisect(run, problem, &self, share, error);
    arena_free(&scratch);
    return status;
}
