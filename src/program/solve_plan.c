#include "program/solve_plan.h"

#include <string.h>

void plan_solve(const solve_plan *steps, const kernel_table *kernels, double *nodes, lookahead next)
{
    if (steps->compiled.run_count > 0) {
        kernels->sweep(&steps->compiled, nodes, next);
        return;
    }
    kernels->eliminate(steps->forward.steps, steps->forward.count, nodes);
    kernels->scale(steps->scale.steps, steps->scale.count, nodes);
    kernels->eliminate(steps->backward.steps, steps->backward.count, nodes);
}

static void drop_silent_steps(const step_list *list, bool *nonzero, step_list *kept)
{
    for (size_t s = 0; s < list->count; s++)
        if (nonzero[list->steps[s].from]) {
            nonzero[list->steps[s].to] = true;
            kept->steps[kept->count++] = list->steps[s];
        }
}

void plan_for_inputs(const solve_plan *whole, size_t node_count, bool *filled, arena *memory,
                     solve_plan *out)
{
    const step_list *from[] = {&whole->forward, &whole->scale, &whole->backward};
    step_list *to[] = {&out->forward, &out->scale, &out->backward};
    bool *nonzero = COPY(memory, bool, filled, node_count);
    for (size_t i = 0; i < COUNT_OF(to); i++) {
        *to[i] = (step_list){NEW(memory, elimination, from[i]->count), 0};
        if (memory->failed)
            return;
        drop_silent_steps(from[i], nonzero, to[i]);
    }
    plan_compile(out, node_count, filled, memory);
}

static void drop_unread_steps(step_list *list, bool *read)
{
    size_t first = list->count;
    for (size_t s = list->count; s-- > 0;)
        if (read[list->steps[s].to]) {
            read[list->steps[s].from] = true;
            list->steps[--first] = list->steps[s];
        }
    list->steps += first;
    list->count -= first;
}

void plan_prune(const solve_plan *whole, size_t node_count, const int32_t *inputs,
                size_t input_count, const difference *differences, size_t read_count, arena *memory,
                solve_plan *pruned, int32_t **cleared, size_t *cleared_count)
{
    const step_list *from[] = {&whole->prelude, &whole->forward, &whole->scale, &whole->backward};
    step_list *to[] = {&pruned->prelude, &pruned->forward, &pruned->scale, &pruned->backward};
    bool *nonzero = NEW(memory, bool, node_count), *read = NEW(memory, bool, node_count);
    *cleared = NEW(memory, int32_t, node_count);
    for (size_t i = 0; i < COUNT_OF(to); i++)
        *to[i] = (step_list){NEW(memory, elimination, from[i]->count), 0};
    if (memory->failed)
        return;

    nonzero[NODE_ONE] = nonzero[NODE_SUM] = true;
    for (size_t p = 0; p < input_count; p++)
        nonzero[inputs[p]] = true;
    for (size_t i = 0; i < COUNT_OF(to); i++)
        drop_silent_steps(from[i], nonzero, to[i]);
    for (size_t t = 0; t < read_count; t++)
        read[differences[t].plus] = read[differences[t].minus] = true;
    for (size_t i = COUNT_OF(to); i-- > 0;)
        drop_unread_steps(to[i], read);

    /* A node needs clearing if the prelude adds to it, or if nothing ever sets it. */
    bool *filled = nonzero;
    memset(filled, 0, node_count * sizeof *filled);
    for (size_t s = 0; s < pruned->prelude.count; s++)
        filled[pruned->prelude.steps[s].to] = true;
    for (size_t p = 0; p < input_count; p++)
        read[inputs[p]] = filled[inputs[p]] = false;
    *cleared_count = 0;
    for (size_t node = FIRST_FREE_NODE; node < node_count; node++)
        if (filled[node])
            (*cleared)[(*cleared_count)++] = (int32_t)node;
    for (size_t p = 0; p < input_count; p++)
        filled[inputs[p]] = true;
    plan_compile(pruned, node_count, filled, memory);
    for (size_t node = FIRST_FREE_NODE; node < node_count; node++)
        if (read[node] && !filled[node])
            (*cleared)[(*cleared_count)++] = (int32_t)node;
}

/* One direction of a solve, as a sum for each node. */
typedef struct sum_table {
    size_t node_count;
    size_t *start;          /* [node_count + 2]: of a node's terms */
    elimination *terms;     /* the node's own value first, if it has one */
    uint32_t *level;        /* [node_count]: a sum waits only for sums of lower levels */
    int32_t *order, *spare; /* [node_count] */
    size_t *counts;         /* [node_count + 3] */
} sum_table;

static void gather_terms(sum_table *t, const solve_plan *steps, bool backward, bool *filled)
{
    const step_list none = {0}, *scale = backward ? &steps->scale : &none;
    const step_list *list = backward ? &steps->backward : &steps->forward;
    memset(t->start, 0, (t->node_count + 2) * sizeof *t->start);
    memset(t->level, 0, t->node_count * sizeof *t->level);
    for (size_t s = 0; s < scale->count; s++)
        t->level[scale->steps[s].to] = 1;
    for (size_t s = 0; s < list->count; s++) {
        const elimination step = list->steps[s];
        t->start[step.to + 2]++;
        t->level[step.to] = MAX(t->level[step.to], t->level[step.from] + 1);
    }
    for (size_t node = 0; node < t->node_count; node++) {
        const bool own = t->level[node] > 0 && (!filled || filled[node]);
        t->start[node + 2] += t->start[node + 1] + own;
    }
    for (size_t node = 0; node < t->node_count; node++)
        if (t->level[node] > 0 && (!filled || filled[node]))
            t->terms[t->start[node + 1]++] = (elimination){(int32_t)node, (int32_t)node, 1};
    for (size_t s = 0; s < scale->count; s++) /* only nodes that hold something are scaled */
        t->terms[t->start[scale->steps[s].to + 1] - 1].factor = scale->steps[s].factor;
    for (size_t s = 0; s < list->count; s++) {
        t->terms[t->start[list->steps[s].to + 1]++] = list->steps[s];
        if (filled)
            filled[list->steps[s].to] = true;
    }
}

/* Sorts the nodes by level and then by their number of terms, in two stable passes. Long runs of
 * equal sums measure faster than orders that are kinder to the cache. */
static void order_sums(sum_table *t)
{
    for (int pass = 0; pass < 2; pass++) {
        memset(t->counts, 0, (t->node_count + 3) * sizeof *t->counts);
        for (int placing = 0; placing < 2; placing++) {
            for (size_t i = 0; i < t->node_count; i++) {
                const size_t node = pass ? (size_t)t->spare[i] : i;
                const size_t key = pass ? t->level[node] : t->start[node + 1] - t->start[node];
                if (placing)
                    (pass ? t->order : t->spare)[t->counts[MIN(key, t->node_count)]++] =
                        (int32_t)node;
                else
                    t->counts[MIN(key, t->node_count) + 1]++;
            }
            for (size_t key = 0; !placing && key <= t->node_count; key++)
                t->counts[key + 1] += t->counts[key];
        }
    }
}

static void append_sums(const sum_table *t, sweep *out, size_t *terms)
{
    const uint32_t bytes = GROUP * sizeof(double);
    for (size_t i = 0; i < t->node_count; i++) {
        const size_t node = (size_t)t->order[i], count = t->start[node + 1] - t->start[node];
        if (count == 0)
            continue;
        if (out->run_count == 0 || out->runs[out->run_count - 1].terms != count)
            out->runs[out->run_count++].terms = (uint32_t)count;
        out->runs[out->run_count - 1].sums++;
        out->offsets[out->sum_count++ + *terms] = (uint32_t)node * bytes;
        for (size_t e = t->start[node]; e < t->start[node + 1]; e++) {
            out->offsets[out->sum_count + *terms] = (uint32_t)t->terms[e].from * bytes;
            out->factors[(*terms)++] = t->terms[e].factor;
        }
    }
}

void plan_compile(solve_plan *steps, size_t node_count, bool *filled, arena *memory)
{
    const size_t most = steps->forward.count + steps->backward.count + 2 * node_count;
    arena scratch = {0};
    sum_table t = {node_count,
                   NEW(&scratch, size_t, node_count + 2),
                   NEW(&scratch, elimination, most),
                   NEW(&scratch, uint32_t, node_count),
                   NEW(&scratch, int32_t, node_count),
                   NEW(&scratch, int32_t, node_count),
                   NEW(&scratch, size_t, node_count + 3)};
    steps->compiled =
        (sweep){0, NEW(memory, struct sweep_run, 2 * node_count),
                NEW(memory, uint32_t, most + 2 * node_count), NEW(memory, double, most), 0};
    memory->failed |= scratch.failed;
    size_t terms = 0;
    for (int backward = 0; backward < 2 && !memory->failed; backward++) {
        gather_terms(&t, steps, backward, filled);
        order_sums(&t);
        append_sums(&t, &steps->compiled, &terms);
    }
    arena_free(&scratch);
}
