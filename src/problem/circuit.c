#include "problem/circuit.h"

#include <string.h>

void circuit_solve(const circuit *steps, const kernel_table *kernels, double *nodes, lookahead next)
{
    const size_t first = MIN(next.size, steps->forward.count / 4 * 64);
    const lookahead rest = {next.bytes ? next.bytes + first : NULL, next.size - first};
    kernels->eliminate(steps->forward.steps, steps->forward.count, nodes, next);
    kernels->scale(steps->scale.steps, steps->scale.count, nodes);
    kernels->eliminate(steps->backward.steps, steps->backward.count, nodes, rest);
}

static void drop_silent_steps(const step_list *list, bool *nonzero, step_list *kept)
{
    for (size_t s = 0; s < list->count; s++)
        if (nonzero[list->steps[s].from]) {
            nonzero[list->steps[s].to] = true;
            kept->steps[kept->count++] = list->steps[s];
        }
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

void circuit_prune(const circuit *whole, size_t node_count, const int32_t *inputs,
                   size_t input_count, const tap *taps, size_t tap_count, arena *memory,
                   circuit *pruned, int32_t **cleared, size_t *cleared_count)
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
    for (size_t t = 0; t < tap_count; t++)
        read[taps[t].plus] = read[taps[t].minus] = true;
    for (size_t i = COUNT_OF(to); i-- > 0;)
        drop_unread_steps(to[i], read);

    for (size_t p = 0; p < input_count; p++)
        read[inputs[p]] = false;
    *cleared_count = 0;
    for (size_t node = FIRST_FREE_NODE; node < node_count; node++)
        if (read[node])
            (*cleared)[(*cleared_count)++] = (int32_t)node;
}

/* Sorts each window of steps by the length of the chain that a step waits for. The windows keep
 * the nodes in use close together in the cache. */
void steps_interleave(step_list *list, size_t node_count, arena *scratch)
{
    enum { WINDOW = 512 };
    int32_t *written = NEW(scratch, int32_t, node_count), *read = NEW(scratch, int32_t, node_count);
    if (scratch->failed)
        return;
    for (size_t first = 0; first < list->count; first += WINDOW) {
        const size_t count = MIN(WINDOW, list->count - first);
        elimination window[WINDOW];
        int32_t depth[WINDOW], place[WINDOW + 2] = {0};
        memcpy(window, list->steps + first, count * sizeof *window);
        for (size_t s = 0; s < count; s++) {
            const int32_t to = window[s].to, from = window[s].from;
            depth[s] = 1 + MAX(MAX(written[to], read[to]), written[from]);
            written[to] = depth[s];
            read[from] = MAX(read[from], depth[s]);
            place[depth[s] + 1]++;
        }
        for (size_t d = 1; d <= count; d++)
            place[d + 1] += place[d];
        for (size_t s = 0; s < count; s++) {
            list->steps[first + (size_t)place[depth[s]]++] = window[s];
            written[window[s].to] = read[window[s].from] = 0;
        }
    }
}
