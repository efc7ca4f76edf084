/* A row set's shifts and its A'y, as linear maps. Each makes the sums that the processor's way
 * makes, in another order, so the rows' bounds on their errors hold. */
#include "device/plan.h"

/* A sweep lists its sums level by level, without saying where one ends. It ends before a sum that
 * reads what the level has set, or sets what it has touched. */
static flat_solve upload_solve(device_memory *memory, const sweep *steps, size_t node_count)
{
    enum { NODE_BYTES = GROUP * sizeof(double) };
    int32_t *starts = SCRATCH(memory, int32_t, steps->sum_count + 1);
    int32_t *targets = SCRATCH(memory, int32_t, steps->sum_count);
    int *set_in = SCRATCH(memory, int, node_count), *read_in = SCRATCH(memory, int, node_count);
    triplet_list sums = {0};
    const uint32_t *offsets = steps->offsets;
    const double *factors = steps->factors;
    int level = 0;
    size_t sum = 0;
    for (size_t r = 0; r < steps->run_count && !memory_failed(memory); r++)
        for (size_t i = 0, terms = steps->runs[r].terms; i < steps->runs[r].sums; i++, sum++) {
            const size_t target = *offsets++ / NODE_BYTES;
            bool waits = set_in[target] == level || read_in[target] == level;
            for (size_t t = 0; t < terms; t++)
                waits |= set_in[offsets[t] / NODE_BYTES] == level;
            if (waits)
                starts[level++] = (int32_t)sum;
            for (size_t t = 0; t < terms; t++, offsets++) {
                read_in[*offsets / NODE_BYTES] = level;
                add_triplet(memory, &sums, sum, *offsets / NODE_BYTES, *factors++);
            }
            set_in[target] = level;
            targets[sum] = (int32_t)target;
            starts[level] = (int32_t)sum + 1;
        }
    return (flat_solve){level, UPLOAD(memory, int32_t, starts, level + 1),
                        UPLOAD(memory, int32_t, targets, sum), upload_triplets(memory, &sums, sum)};
}

linear_map upload_node_map(device_plan *self, triplet_list *feed, size_t inputs,
                           const difference *reads, size_t outputs)
{
    device_memory *memory = &self->memory;
    const size_t nodes = self->of.rows->problem->map.node_count;
    return (linear_map){ROWS_FACTORED, inputs, outputs,
                        .nodes = {(int)inputs, (int)outputs, upload_triplets(memory, feed, nodes),
                                  self->factor, UPLOAD(memory, difference, reads, outputs)}};
}

void add_feed(device_plan *self, triplet_list *feed, difference into, size_t input, double weight)
{
    if (into.plus != NODE_SCRATCH)
        add_triplet(&self->memory, feed, (size_t)into.plus, input, weight * into.gain);
    if (into.minus != NODE_SCRATCH)
        add_triplet(&self->memory, feed, (size_t)into.minus, input, -weight * into.gain);
}

/* ---- Shifts ---- */

/* Each step of the prelude reads a node that still holds just one parameter, 1, or their sum. */
static linear_map shifts_through_nodes(device_plan *self)
{
    const row_set *set = self->of.rows;
    const parameter_map *map = &set->problem->map;
    const size_t count = set->problem->parameter_count;
    size_t *input_at = SCRATCH(&self->memory, size_t, map->node_count);
    difference *reads = SCRATCH(&self->memory, difference, set->count);
    triplet_list feed = {0};
    if (memory_failed(&self->memory))
        return (linear_map){0};
    input_at[NODE_ONE] = count;
    for (size_t p = 0; p < count; p++)
        if (parameter_moves_rows(set->problem, p)) {
            input_at[map->node[p]] = p;
            add_triplet(&self->memory, &feed, (size_t)map->node[p], p, 1);
        }
    for (size_t i = 0; i < map->plan.prelude.count; i++) {
        const elimination step = map->plan.prelude.steps[i];
        for (size_t p = 0; p < map->summed && step.from == NODE_SUM; p++)
            add_triplet(&self->memory, &feed, (size_t)step.to, p, step.factor);
        if (step.from != NODE_SUM)
            add_triplet(&self->memory, &feed, (size_t)step.to, input_at[step.from], step.factor);
    }
    for (size_t i = 0; i < set->count; i++) /* such rows have one term, of weight 1 */
        reads[i] = map->base_shifts[set->rows[i]->terms->base_shift];
    return upload_node_map(self, &feed, count, reads, set->count);
}

/* weights [rows][parameters + 1] += the rows' terms. The last entry of a row is its constant. */
static void add_up_base_shifts(const row_set *set, arena *scratch, double *weights)
{
    const dipol_problem *problem = set->problem;
    const size_t width = problem->parameter_count + 1, count = set->shifts.term_count;
    shift_term *terms = NEW(scratch, shift_term, count);
    size_t *row_of = NEW(scratch, size_t, count);
    double *nodes = NEW(scratch, double, problem->map.node_count *GROUP);
    double *base_shifts = NEW(scratch, double, GROUP *width);
    if (scratch->failed)
        return;
    for (size_t i = 0, at = 0; i < set->count; i++)
        for (size_t t = 0; t < set->rows[i]->term_count; t++, at++) {
            terms[at] = set->rows[i]->terms[t];
            row_of[at] = i;
        }
    for (size_t t = 0; t < count; t++) {
        if (t % GROUP == 0)
            problem->kind->write_base_shifts(problem, terms + t, MIN(GROUP, count - t), nodes,
                                             base_shifts);
        for (size_t p = 0; p < width; p++)
            weights[row_of[t] * width + p] += terms[t].weight * base_shifts[t % GROUP * width + p];
    }
}

/* The product reads only the parameters that move rows, since others may be infinite. Unless they
 * come first, they are picked out for it. */
static void pick_moving_parameters(device_plan *self)
{
    const dipol_problem *problem = self->of.rows->problem;
    triplet_list picks = {0};
    size_t count = 0, end = 0;
    for (size_t p = 0; p < problem->parameter_count; p++)
        if (parameter_moves_rows(problem, p)) {
            add_triplet(&self->memory, &picks, count++, p, 1);
            end = p + 1;
        }
    if (end > count)
        self->moving = (linear_map){ROWS_SPARSE, problem->parameter_count, count,
                                    .entries = upload_triplets(&self->memory, &picks, count)};
    free(picks.items);
}

static linear_map dense_shifts(device_plan *self)
{
    const row_set *set = self->of.rows;
    device_memory *memory = &self->memory;
    const size_t width = set->problem->parameter_count + 1, inputs = set->shifts.inputs;
    double *weights = SCRATCH(memory, double, set->count *width);
    double *constants = SCRATCH(memory, double, set->count);
    add_up_base_shifts(set, &memory->scratch, weights);
    for (size_t i = 0; i < set->count && !memory_failed(memory); i++) {
        constants[i] = weights[i * width + width - 1];
        for (size_t p = 0, at = i * inputs; p + 1 < width; p++)
            if (parameter_moves_rows(set->problem, p))
                weights[at++] = weights[i * width + p];
    }
    pick_moving_parameters(self);
    self->task.program.fixed_shift = UPLOAD(memory, double, constants, set->count);
    return (linear_map){ROWS_DENSE, inputs, set->count,
                        .dense = UPLOAD(memory, double, weights, set->count *inputs)};
}

/* ---- A'y ---- */

static linear_map transposed_of(device_plan *self)
{
    const row_set *set = self->of.rows;
    const size_t n = set->problem->columns.count, k = set->count;
    if (set->form != ROWS_FACTORED)
        return (linear_map){set->form, k, n,
                            .dense = UPLOAD(&self->memory, double, set->transposed, n *k),
                            .entries = upload_sparse(&self->memory, &set->by_column)};
    triplet_list feed = {0};
    for (size_t i = 0; i < k; i++)
        add_feed(self, &feed, set->row_feed[i], i, 1);
    return upload_node_map(self, &feed, k, set->problem->rows.factored->column_read, n);
}

void upload_maps(device_plan *self)
{
    const row_set *set = self->of.rows;
    const parameter_map *map = &set->problem->map;
    self->factor = upload_solve(&self->memory, &map->plan.compiled, map->node_count);
    self->shifts = set->form == ROWS_DENSE ? dense_shifts(self) : shifts_through_nodes(self);
    self->transposed = transposed_of(self);
}
