#include "program/path_solve.h"

#include "base/invariant.h"

#include <string.h>

void path_solve_create(const solve_plan *whole, size_t node_count, arena *memory, path_solve *out)
{
    const elimination *steps = whole->forward.steps;
    *out = (path_solve){.node_count = node_count,
                        .forward = steps,
                        .start = NEW(memory, size_t, node_count + 1),
                        .rest = {.scale = whole->scale, .backward = whole->backward}};
    if (memory->failed)
        return;
    for (size_t s = 0; s < whole->forward.count; s++) {
        INVARIANT(steps[s].to > steps[s].from && (s == 0 || steps[s].from >= steps[s - 1].from));
        out->start[steps[s].from + 1]++;
    }
    for (size_t node = 0; node < node_count; node++)
        out->start[node + 1] += out->start[node];
    plan_compile(&out->rest, node_count, NULL, memory);
}

void path_solve_run(const path_solve *self, const kernel_table *kernels, uint8_t *reached,
                    double *nodes)
{
    const uint8_t *end = reached + self->node_count;
    for (uint8_t *at = reached; (at = memchr(at, 1, (size_t)(end - at)));) {
        const size_t *start = self->start + (at - reached), count = start[1] - start[0];
        *at = 0;
        if (count == 0)
            continue;
        const elimination *steps = self->forward + start[0];
        for (size_t s = 0; s < count; s++)
            reached[steps[s].to] = 1;
        kernels->eliminate(steps, count, nodes);
    }
    plan_solve(&self->rest, kernels, nodes, (lookahead){0});
}
