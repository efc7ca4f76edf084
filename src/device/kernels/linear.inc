/* Copies, sparse products, and solves through a sparse factor. */

DEVICE void copy_rows(const copy_task *task, int block)
{
    EACH_ELEMENT(e, task->count * task->width) {
        const int row = e / task->width, word = e % task->width;
        const int from = task->from_rows ? task->from_rows[row] : row;
        const int to = task->to_rows ? task->to_rows[row] : row;
        uint32_t *out = ROW(task->to, to, task->to_stride);
        out[word] = task->from ? ROW(task->from, from, task->from_stride)[word] : 0;
    }
}

DEVICE void widen_values(const widen_task *task, int block)
{
    EACH_ELEMENT(e, task->count)
        task->to[e] = task->from[e];
}

DEVICE void sparse_product(const sparse_task *task, int block)
{
    const sparse *a = &task->matrix;
    const int rows = (int)a->rows;
    EACH_ELEMENT(at, task->count * rows) {
        const size_t s = (size_t)(at / rows);
        double sum = 0;
        EACH_ENTRY(e, *a, at % rows) {
            double entry = a->value[e];
            if (a->tag && a->tag[e] >= 0)
                entry =
                    scenario_value(task->varying, task->type, s * task->varying_stride + a->tag[e]);
            sum += entry * scenario_value(task->in, task->type, s * task->in_stride + a->index[e]);
        }
        if (task->type == DIPOL_FLOAT32)
            ((float *)task->out)[at] = (float)sum;
        else
            ((double *)task->out)[at] = sum;
    }
}

/* Neighbouring threads take one node of GROUP scenarios, which fills whole sectors of memory. */
DEVICE void run_map(const map_task *task, int block)
{
    const node_map *map = &task->map;
    const flat_solve *solve = &map->solve;
    const int first = block * GROUP, lanes = MIN(GROUP, task->count - first);
    const int node_count = (int)map->feed.rows;
    double *nodes = ROW(task->nodes, block, node_count * GROUP);
    int wanted = !task->only;
    for (int lane = 0; lane < lanes && !wanted; lane++)
        wanted = task->state[first + lane].flags & task->only;
    if (!wanted)
        return;

    EACH(at, node_count * GROUP) {
        const double *in = ROW(task->in, first + MIN(at % GROUP, lanes - 1), task->in_stride);
        double sum = 0;
        EACH_ENTRY(e, map->feed, at / GROUP) {
            const int input = map->feed.index[e];
            sum += map->feed.value[e] * (input < map->inputs ? in[input] : 1);
        }
        nodes[at] = sum;
    }
    for (int level = 0; level < solve->levels; level++) {
        const int from = solve->level_start[level];
        SYNC;
        EACH(at, (solve->level_start[level + 1] - from) * GROUP) {
            const int i = from + at / GROUP, lane = at % GROUP;
            double sum = 0;
            EACH_ENTRY(e, solve->sums, i)
                sum += solve->sums.value[e] * nodes[solve->sums.index[e] * GROUP + lane];
            nodes[solve->target[i] * GROUP + lane] = sum;
        }
    }
    SYNC;
    EACH(at, map->outputs * GROUP) {
        const int output = at / GROUP, lane = at % GROUP;
        double *out = ROW(task->out, first + MIN(lane, lanes - 1), task->out_stride);
        if (lane < lanes)
            out[output] = difference_at(map->reads[output], nodes, (size_t)lane);
    }
}
