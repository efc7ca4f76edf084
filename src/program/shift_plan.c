#include "program/shift_plan.h"

/* A step of a sparse solve takes as long as this many entries of a dense product. */
#define ENTRIES_PER_STEP 3.5

size_t shift_plan_steps(const shift_plan *self)
{
    const solve_plan *steps = &self->map.plan;
    return steps->prelude.count + steps->forward.count + steps->scale.count +
           steps->backward.count + self->cleared_count;
}

static bool is_cheaper_dense(const shift_plan *self)
{
    return (double)self->term_count * (double)self->inputs <
           ENTRIES_PER_STEP * (double)shift_plan_steps(self);
}

static void renumber_nodes(const dipol_problem *problem, int32_t *node, shift_plan *self)
{
    int32_t next_input = FIRST_FREE_NODE, next_direct = next_input + (int32_t)self->inputs;
    for (size_t p = 0; p < problem->parameter_count; p++) {
        node[p] = NODE_SCRATCH;
        if (parameter_moves_rows(problem, p))
            node[p] = next_input++;
        else if (self->map.direct[p] >= 0)
            node[p] = next_direct++;
    }
    self->map.node = node;
    self->map.node_count = (size_t)next_direct + self->term_count;
}

static void make_dense(const dipol_problem *problem, const shift_term *terms, arena *memory,
                       shift_plan *self)
{
    arena scratch = {0};
    const size_t width = problem->parameter_count + 1;
    double *nodes = NEW(&scratch, double, problem->map.node_count *GROUP);
    double *written = NEW(&scratch, double, GROUP *width);
    int32_t *node = NEW(memory, int32_t, problem->parameter_count);
    double *weight = self->weights = NEW(memory, double, self->term_count * self->inputs);
    self->map.plan =
        (solve_plan){.prelude = {NEW(memory, elimination, self->term_count), self->term_count}};
    self->cleared = NEW(memory, int32_t, self->term_count);
    self->cleared_count = self->term_count;
    memory->failed |= scratch.failed;
    if (!memory->failed)
        renumber_nodes(problem, node, self);
    for (size_t t = 0; t < self->term_count && !memory->failed; t++) {
        if (t % GROUP == 0)
            problem->kind->write_base_shifts(problem, terms + t, MIN(GROUP, self->term_count - t),
                                             nodes, written);
        const double *base_shift = written + t % GROUP * width;
        for (size_t p = 0; p < problem->parameter_count; p++)
            if (parameter_moves_rows(problem, p))
                *weight++ = base_shift[p];
        const int32_t output = (int32_t)(self->map.node_count - self->term_count + t);
        self->cleared[t] = output;
        self->map.plan.prelude.steps[t] = (elimination){output, NODE_ONE, base_shift[width - 1]};
        self->term_reads[t] = (difference){output, NODE_ZERO, terms[t].weight};
    }
    arena_free(&scratch);
}

void shift_plan_create(const dipol_problem *problem, const written_row *const *rows, size_t count,
                       arena *memory, shift_plan *out)
{
    const parameter_map *map = &problem->map;
    *out = (shift_plan){.map = *map, .one_term_each = true};
    for (size_t i = 0; i < count; i++) {
        out->term_count += rows[i]->term_count;
        out->one_term_each &= rows[i]->term_count == 1;
    }
    for (size_t p = 0; p < problem->parameter_count; p++)
        out->inputs += parameter_moves_rows(problem, p);
    shift_term *terms = NEW(memory, shift_term, out->term_count);
    out->term_reads = NEW(memory, difference, out->term_count);
    if (memory->failed)
        return;
    for (size_t i = 0, at = 0; i < count; i++)
        for (size_t t = 0; t < rows[i]->term_count; t++, at++) {
            terms[at] = rows[i]->terms[t];
            out->term_reads[at] = map->base_shifts[terms[at].base_shift];
            out->term_reads[at].gain *= terms[at].weight;
        }
    out->map.plan = (solve_plan){0};
    plan_prune(&map->plan, map->node_count, map->node, problem->parameter_count, out->term_reads,
               out->term_count, memory, &out->map.plan, &out->cleared, &out->cleared_count);
    if (!memory->failed && problem->kind->write_base_shifts && is_cheaper_dense(out))
        make_dense(problem, terms, memory, out);
}

bool shift_plan_load(const shift_plan *self, const kernel_table *kernels,
                     const scenario_group *group, double *nodes, double *size)
{
    kernels->clear(self->cleared, self->cleared_count, nodes);
    return map_scatter(&self->map, kernels, group, nodes, size);
}

void shift_plan_run(const shift_plan *self, const kernel_table *kernels, double *nodes,
                    lookahead next)
{
    kernels->eliminate(self->map.plan.prelude.steps, self->map.plan.prelude.count, nodes);
    if (!self->weights) {
        plan_solve(&self->map.plan, kernels, nodes, next);
        return;
    }
    kernels->product64(&(product64){.rows = self->term_count,
                                    .columns = GROUP,
                                    .inner = self->inputs,
                                    .a = self->weights,
                                    .a_row = self->inputs,
                                    .a_inner = 1,
                                    .b = nodes + (size_t)FIRST_FREE_NODE * GROUP,
                                    .b_row = GROUP,
                                    .c = nodes + (self->map.node_count - self->term_count) * GROUP,
                                    .c_row = GROUP,
                                    .accumulate = true});
}
