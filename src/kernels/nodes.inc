/* Sparse triangular solves and what surrounds them, for GROUP scenarios at a time. */
#define EACH_PART(v) UNROLLED for (size_t v = 0; v < GROUP_VECTORS; v++)
#define NODE(nodes, index, v) ((nodes) + (size_t)(index)*GROUP + (v)*WIDTH64)

/* Scatters parameters [p, end). The sums run in the same order for either type. */
INLINE void scatter_range(const scenario_group *group, const dipol_type type, size_t p, size_t end,
                          double *nodes, double *sum, double *size)
{
    const scenario_group g = *group;
    vector64 sums[GROUP_VECTORS] = {0}, sizes[GROUP_VECTORS] = {0};
    for (; p + 4 <= end; p += 4) {
        vector64 four[4][GROUP_VECTORS];
        turn64(g.rows, type, p, four);
        EACH_PART(v) {
            UNROLLED for (size_t i = 0; i < 4; i++)
                store64(NODE(nodes, g.node[p + i], v), four[i][v]);
            sums[v] += (four[0][v] + four[1][v]) + (four[2][v] + four[3][v]);
            sizes[v] +=
                (abs64(four[0][v]) + abs64(four[1][v])) + (abs64(four[2][v]) + abs64(four[3][v]));
        }
    }
    EACH_PART(v) {
        store64(sum + v * WIDTH64, sums[v]);
        store64(size + v * WIDTH64, load64(size + v * WIDTH64) + sizes[v]);
    }
    for (; p < end; p++)
        for (size_t lane = 0; lane < GROUP; lane++) {
            const double value = type == DIPOL_FLOAT32 ? ((const float *)g.rows[lane])[p]
                                                       : ((const double *)g.rows[lane])[p];
            NODE(nodes, g.node[p], 0)[lane] = value;
            sum[lane] += value;
            size[lane] += fabs(value);
        }
}

static void scatter(const scenario_group *group, double *nodes, double *sum, double *size)
{
    const size_t cuts[] = {0, group->summed, group->width};
    double unused[GROUP];
    memset(size, 0, GROUP * sizeof *size);
    for (size_t i = 0; i < 2; i++, sum = unused)
        if (group->type == DIPOL_FLOAT32)
            scatter_range(group, DIPOL_FLOAT32, cuts[i], cuts[i + 1], nodes, sum, size);
        else
            scatter_range(group, DIPOL_FLOAT64, cuts[i], cuts[i + 1], nodes, sum, size);
}

INLINE void eliminate_one(elimination step, double *nodes)
{
    EACH_PART(v)
        store64(NODE(nodes, step.to, v),
                load64(NODE(nodes, step.to, v)) + step.factor * load64(NODE(nodes, step.from, v)));
}

static void eliminate(const elimination *steps, size_t count, double *nodes, lookahead next)
{
    size_t s = 0;
    for (size_t at = 0; at < next.size && s + 4 <= count; at += 64, s += 4) {
        __builtin_prefetch(next.bytes + at, 0, 2);
        UNROLLED for (size_t i = 0; i < 4; i++)
            eliminate_one(steps[s + i], nodes);
    }
    for (; s < count; s++)
        eliminate_one(steps[s], nodes);
}

static void scale_nodes(const elimination *steps, size_t count, double *nodes)
{
    for (size_t s = 0; s < count; s++) {
        const elimination step = steps[s];
        EACH_PART(v)
            store64(NODE(nodes, step.to, v), step.factor * load64(NODE(nodes, step.to, v)));
    }
}

static void read_taps(const tap *taps, size_t count, const double *nodes, double *out,
                      size_t stride)
{
    for (size_t i = 0; i < count; i++) {
        const tap t = taps[i];
        EACH_PART(v)
            store64(out + i * stride + v * WIDTH64,
                    t.gain * (load64(NODE(nodes, t.plus, v)) - load64(NODE(nodes, t.minus, v))));
    }
}

static void feed_taps(const tap *taps, size_t count, const double *in, size_t stride, double *nodes)
{
    for (size_t i = 0; i < count; i++) {
        const tap t = taps[i];
        EACH_PART(v) {
            const vector64 amount = t.gain * load64(in + i * stride + v * WIDTH64);
            store64(NODE(nodes, t.plus, v), load64(NODE(nodes, t.plus, v)) + amount);
            store64(NODE(nodes, t.minus, v), load64(NODE(nodes, t.minus, v)) - amount);
        }
    }
}

static void add_sizes(const double *values, size_t count, double *total)
{
    vector64 sum[GROUP_VECTORS] = {0};
    for (size_t i = 0; i < count; i++)
        EACH_PART(v)
            sum[v] += abs64(load64(NODE(values, i, v)));
    EACH_PART(v)
        store64(total + v * WIDTH64, load64(total + v * WIDTH64) + sum[v]);
}

static size_t find_outside(const double *values, const double *lower, const double *upper,
                           size_t count, double slack, int32_t *rows)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        unsigned outside = 0;
        EACH_PART(v) {
            const vector64 value = load64(NODE(values, i, v));
            outside |= exceeding(max64(lower[i] - value, value - upper[i]), splat64(slack));
        }
        if (outside)
            rows[found++] = (int32_t)i;
    }
    return found;
}

static void weigh_sizes(const double *values, const double *weights, size_t count, double *total)
{
    vector64 sum[GROUP_VECTORS] = {0};
    for (size_t i = 0; i < count; i++)
        EACH_PART(v)
            sum[v] += weights[i] * abs64(load64(NODE(values, i, v)));
    EACH_PART(v)
        store64(total + v * WIDTH64, load64(total + v * WIDTH64) + sum[v]);
}

static size_t find_taps_outside(const tap *taps, const double *nodes, const double *lower,
                                const double *upper, size_t count, double slack, double *values,
                                int32_t *rows)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        const tap t = taps[i];
        unsigned outside = 0;
        EACH_PART(v) {
            const vector64 value =
                t.gain * (load64(NODE(nodes, t.plus, v)) - load64(NODE(nodes, t.minus, v)));
            outside |= exceeding(max64(lower[i] - value, value - upper[i]), splat64(slack));
        }
        if (outside) {
            read_taps(&t, 1, nodes, NODE(values, i, 0), GROUP);
            rows[found++] = (int32_t)i;
        }
    }
    return found;
}
