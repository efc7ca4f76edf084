/* Sparse triangular solves and what surrounds them, for GROUP scenarios at a time. */
#define EACH_PART(v) UNROLL(v, GROUP_VECTORS)
#define NODE(nodes, index, v) ((nodes) + (size_t)(index)*GROUP + (v)*WIDTH64)

static void clear_nodes(const int32_t *which, size_t count, double *nodes)
{
    for (size_t i = 0; i < count; i++)
        EACH_PART(v)
            store64(NODE(nodes, which[i], v), splat64(0));
}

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
            UNROLL(i, 4)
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

#define AT_OFFSET(nodes, offset, v) ((double *)((char *)(nodes) + (offset)) + (v)*WIDTH64)

typedef struct sweep_place {
    const uint32_t *offsets;
    const double *factors;
    const char *ahead, *end;
} sweep_place;

INLINE void run_sums(sweep_place *at, size_t sums, const size_t terms, double *nodes)
{
    for (; sums > 0; sums--, at->offsets += terms + 1, at->factors += terms) {
        const uint32_t *from = at->offsets + 1;
        const size_t to = at->offsets[0];
        if (at->ahead < at->end) {
            __builtin_prefetch(at->ahead, 0, 2);
            at->ahead += 64;
        }
        vector64 odd[GROUP_VECTORS], even[GROUP_VECTORS] = {0};
        EACH_PART(v)
            odd[v] = at->factors[0] * load64(AT_OFFSET(nodes, from[0], v));
        size_t t = 1;
        for (; t + 2 <= terms; t += 2)
            EACH_PART(v) {
                even[v] += at->factors[t] * load64(AT_OFFSET(nodes, from[t], v));
                odd[v] += at->factors[t + 1] * load64(AT_OFFSET(nodes, from[t + 1], v));
            }
        EACH_PART(v) {
            if (t < terms)
                odd[v] += at->factors[t] * load64(AT_OFFSET(nodes, from[t], v));
            store64(AT_OFFSET(nodes, to, v), terms > 2 ? odd[v] + even[v] : odd[v]);
        }
    }
}

static void run_sweep(const sweep *sums, double *nodes, lookahead next)
{
    sweep_place at = {sums->offsets, sums->factors, next.bytes,
                      next.bytes ? next.bytes + next.size : NULL};
    for (size_t r = 0; r < sums->run_count; r++) {
        const struct sweep_run run = sums->runs[r];
        if (run.terms == 1)
            run_sums(&at, run.sums, 1, nodes);
        else if (run.terms == 2)
            run_sums(&at, run.sums, 2, nodes);
        else if (run.terms == 3)
            run_sums(&at, run.sums, 3, nodes);
        else if (run.terms == 4)
            run_sums(&at, run.sums, 4, nodes);
        else
            run_sums(&at, run.sums, run.terms, nodes);
    }
}

static void eliminate(const elimination *steps, size_t count, double *nodes)
{
    for (size_t s = 0; s < count; s++) {
        const elimination step = steps[s];
        EACH_PART(v)
            store64(NODE(nodes, step.to, v), load64(NODE(nodes, step.to, v)) +
                                                 step.factor * load64(NODE(nodes, step.from, v)));
    }
}

static void scale_nodes(const elimination *steps, size_t count, double *nodes)
{
    for (size_t s = 0; s < count; s++) {
        const elimination step = steps[s];
        EACH_PART(v)
            store64(NODE(nodes, step.to, v), step.factor * load64(NODE(nodes, step.to, v)));
    }
}

static void read_differences(const difference *differences, size_t count, const double *nodes,
                             double *out, size_t stride)
{
    for (size_t i = 0; i < count; i++) {
        const difference t = differences[i];
        EACH_PART(v)
            store64(out + i * stride + v * WIDTH64,
                    t.gain * (load64(NODE(nodes, t.plus, v)) - load64(NODE(nodes, t.minus, v))));
    }
}

static void feed_differences(const difference *differences, size_t count, const double *in,
                             size_t stride, double *nodes)
{
    for (size_t i = 0; i < count; i++) {
        const difference t = differences[i];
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

static void largest_weighed(const double *values, const double *weights, size_t count, double *most)
{
    vector64 largest[GROUP_VECTORS] = {0};
    for (size_t i = 0; i < count; i++)
        EACH_PART(v)
            largest[v] = max64(weights[i] * abs64(load64(NODE(values, i, v))), largest[v]);
    EACH_PART(v)
        store64(most + v * WIDTH64, largest[v]);
}

static size_t find_near_limits(const double *values, const double *weights, const double *limits,
                               size_t count, const double *factors, int32_t *rows, uint8_t *lanes)
{
    vector64 factor[GROUP_VECTORS];
    EACH_PART(v)
        factor[v] = load64(factors + v * WIDTH64);
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        unsigned near = 0;
        EACH_PART(v) {
            const vector64 most = abs64(load64(NODE(values, i, v))) + factor[v] * weights[i];
            near |= exceeding(most, splat64(limits[i])) << v * WIDTH64;
        }
        rows[found] = (int32_t)i;
        lanes[found] = (uint8_t)near;
        found += near != 0;
    }
    return found;
}

static size_t find_unsafe_pair(const weighed_pair *pairs, size_t count, const pair_test *test,
                               unsigned *lanes)
{
    vector64 flow[GROUP_VECTORS], rho[GROUP_VECTORS], most[GROUP_VECTORS];
    EACH_PART(v) {
        flow[v] = load64(test->flow + v * WIDTH64);
        rho[v] = load64(test->rho + v * WIDTH64);
        most[v] = load64(test->most + v * WIDTH64);
    }
    for (size_t i = 0; i < count; i++) {
        const weighed_pair pair = pairs[i];
        unsigned heavy = 0, moved = pair.lost < 0 ? ~0U : 0;
        EACH_PART(v) {
            const vector64 lost = load64(NODE(test->flows, MAX(pair.lost, 0), v));
            const vector64 after = abs64(flow[v] + pair.factor * lost);
            heavy |= exceeding(abs64(flow[v]) + (double)pair.weight * rho[v], most[v])
                     << v * WIDTH64;
            moved |= exceeding(after + (double)pair.doubt * abs64(lost), most[v]) << v * WIDTH64;
        }
        *lanes = heavy & moved;
        if (!heavy)
            break;
        if (*lanes)
            return i;
    }
    return count;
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

static size_t find_outside_windows(const window *windows, size_t count, const double *nodes,
                                   int32_t *found)
{
    size_t outside = 0;
    for (size_t i = 0; i < count; i++) {
        const window *w = windows + i;
        unsigned lanes = 0;
        EACH_PART(v) {
            const vector64 across =
                load64(AT_OFFSET(nodes, w->plus, v)) - load64(AT_OFFSET(nodes, w->minus, v));
            lanes |= exceeding(abs64(across - w->centre), splat64(w->radius));
        }
        if (__builtin_expect(lanes != 0, 0))
            found[outside++] = (int32_t)i;
    }
    return outside;
}
