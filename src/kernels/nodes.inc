/* Sparse triangular solves and what surrounds them, for GROUP scenarios at a time. */
#define EACH_PART(v) UNROLL(v, GROUP_VECTORS)
#define EACH_OF_GROUP(lane) _Pragma("omp simd") for (size_t lane = 0; lane < GROUP; lane++)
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
    const char *ahead; /* each sum fetches the line here, and moves on by the stride */
    size_t stride;
} sweep_place;

/* Sums of up to this many terms are unrolled whole. Longer ones run in so many chains at once. */
enum { SHORT_SUM = 8, CHAINS = 4 };

INLINE void add_term(const sweep_place *at, size_t t, const double *nodes, vector64 *sum)
{
    EACH_PART(v)
        sum[v] += at->factors[t] * load64(AT_OFFSET(nodes, at->offsets[1 + t], v));
}

INLINE void run_sums(sweep_place *at, size_t sums, const size_t terms, const size_t chains,
                     double *nodes)
{
    for (; sums > 0; sums--, at->offsets += terms + 1, at->factors += terms) {
        __builtin_prefetch(at->ahead, 0, 2);
        at->ahead += at->stride;
        vector64 sum[CHAINS][GROUP_VECTORS];
        UNROLL(c, chains)
            EACH_PART(v)
                sum[c][v] = at->factors[c] * load64(AT_OFFSET(nodes, at->offsets[1 + c], v));
        if (chains == 1) {
#pragma GCC unroll 8
            for (size_t t = 1; t < terms; t++)
                add_term(at, t, nodes, sum[0]);
        } else {
            size_t t = CHAINS;
            for (; t + CHAINS <= terms; t += CHAINS)
                UNROLL(c, CHAINS)
                    add_term(at, t + c, nodes, sum[c]);
            EACH_PART(v)
                sum[0][v] = (sum[0][v] + sum[1][v]) + (sum[2][v] + sum[3][v]);
            for (; t < terms; t++)
                add_term(at, t, nodes, sum[0]);
        }
        const size_t to = at->offsets[0];
        EACH_PART(v)
            store64(AT_OFFSET(nodes, to, v), sum[0][v]);
    }
}

static void run_sweep(const sweep *sums, double *nodes, lookahead next)
{
    enum { LINE = 64 };
    sweep_place at = {sums->offsets, sums->factors, next.bytes ? next.bytes : (const char *)nodes,
                      MIN(next.size / MAX(sums->sum_count, 1), LINE)};
    for (size_t r = 0; r < sums->run_count; r++) {
        const struct sweep_run run = sums->runs[r];
#define SHORT_CASE(terms)                                                                          \
    case terms:                                                                                    \
        run_sums(&at, run.sums, terms, 1, nodes);                                                  \
        break;
        switch (run.terms) {
            SHORT_CASE(1)
            SHORT_CASE(2)
            SHORT_CASE(3)
            SHORT_CASE(4)
            SHORT_CASE(5)
            SHORT_CASE(6)
            SHORT_CASE(7)
            SHORT_CASE(SHORT_SUM)
        default:
            run_sums(&at, run.sums, run.terms, CHAINS, nodes);
        }
#undef SHORT_CASE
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

/* Adding to one node again and again would wait for each store, so its sum stays in registers. */
static void feed_columns(const difference *differences, size_t count, const double *in,
                         double *nodes, double *size)
{
    vector64 sizes[GROUP_VECTORS] = {0};
    for (size_t i = 0; i < count;) {
        const int32_t minus = differences[i].minus;
        vector64 sum[GROUP_VECTORS] = {0};
        for (; i < count && differences[i].minus == minus; i++) {
            const difference t = differences[i];
            EACH_PART(v) {
                const vector64 value = load64(NODE(in, i, v)), amount = t.gain * value;
                store64(NODE(nodes, t.plus, v), load64(NODE(nodes, t.plus, v)) + amount);
                sum[v] += amount;
                sizes[v] += abs64(value);
            }
        }
        EACH_PART(v)
            store64(NODE(nodes, minus, v), load64(NODE(nodes, minus, v)) - sum[v]);
    }
    EACH_PART(v)
        store64(NODE(size, 0, v), sizes[v]);
}

/* What each operation loses is added up apart. */
static void add_inflows(const sparse *links, const bus_nodes *buses, const double *angles,
                        double *residual, double *size)
{
    memset(size, 0, GROUP * sizeof *size);
    for (size_t b = 0; b < links->rows; b++) {
        const double *own = NODE(angles, buses[b].angle_node, 0);
        double *at = NODE(residual, buses[b].node, 0), sum[GROUP], terms[GROUP], lost[GROUP] = {0};
        EACH_OF_GROUP(lane)
            terms[lane] = fabs(sum[lane] = at[lane]);
        for (int32_t e = links->start[b]; e < links->start[b + 1]; e++) {
            const double *far = NODE(angles, buses[links->tag[e]].angle_node, 0);
            const double susceptance = links->value[e];
            EACH_OF_GROUP(lane) {
                const two_parts angle = split_sum(far[lane], -own[lane]);
                const two_parts inflow = split_product(susceptance, angle.rounded);
                const two_parts so_far = split_sum(sum[lane], inflow.rounded);
                sum[lane] = so_far.rounded;
                lost[lane] += so_far.lost + (inflow.lost + susceptance * angle.lost);
                terms[lane] += fabs(inflow.rounded);
            }
        }
        EACH_OF_GROUP(lane) {
            at[lane] = sum[lane] + lost[lane];
            size[lane] = MAX(size[lane], terms[lane]);
        }
    }
}

static void find_range(const double *values, size_t count, double *least, double *most)
{
    vector64 low[GROUP_VECTORS] = {0}, high[GROUP_VECTORS] = {0};
    for (size_t i = 0; i < count; i++)
        EACH_PART(v) {
            low[v] = min64(load64(NODE(values, i, v)), low[v]);
            high[v] = max64(load64(NODE(values, i, v)), high[v]);
        }
    EACH_PART(v) {
        store64(least + v * WIDTH64, low[v]);
        store64(most + v * WIDTH64, high[v]);
    }
}

INLINE vector64 taken_in(vector64 so_far, vector64 size, const bool largest)
{
    if (largest)
        return max64(size, so_far);
    return so_far + size;
}

/* total [GROUP] takes in each weights[i] * |values[i]|, by adding it or as the largest. Without
 * weights they are 1. */
INLINE void gather_sizes(const double *values, const double *weights, size_t count,
                         const bool largest, double *total)
{
    vector64 so_far[CHAINS][GROUP_VECTORS] = {0};
    for (size_t first = 0; first < count; first += CHAINS)
        UNROLL(c, CHAINS) {
            const size_t i = first + c;
            if (i >= count)
                break;
            const double weight = weights ? weights[i] : 1;
            EACH_PART(v)
                so_far[c][v] =
                    taken_in(so_far[c][v], weight * abs64(load64(NODE(values, i, v))), largest);
        }
    UNROLL(c, CHAINS)
        EACH_PART(v)
            store64(NODE(total, 0, v), taken_in(load64(NODE(total, 0, v)), so_far[c][v], largest));
}

static void add_sizes(const double *values, size_t count, double *total)
{
    gather_sizes(values, NULL, count, false, total);
}

static void weigh_sizes(const double *values, const double *weights, size_t count, double *total)
{
    gather_sizes(values, weights, count, false, total);
}

static void largest_weighed(const double *values, const double *weights, size_t count, double *most)
{
    memset(most, 0, GROUP * sizeof *most);
    gather_sizes(values, weights, count, true, most);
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
            moved |= exceeding(after + (double)pair.uncertainty * abs64(lost), most[v])
                     << v * WIDTH64;
        }
        *lanes = heavy & moved;
        if (!heavy)
            break;
        if (*lanes)
            return i;
    }
    return count;
}

INLINE bool are_inside(const window *windows, const size_t count, const double *nodes)
{
    mask64 inside = ~(mask64){0};
    UNROLL(i, count) {
        const window *w = windows + i;
        EACH_PART(v) {
            const vector64 across =
                load64(AT_OFFSET(nodes, w->plus, v)) - load64(AT_OFFSET(nodes, w->minus, v));
            inside &= abs64(across - w->centre) <= splat64(w->radius);
        }
    }
    return !any_lane(~inside);
}

/* Few are outside, so it tests several at once. */
static size_t find_outside_windows(const window *windows, size_t count, const double *nodes,
                                   int32_t *found)
{
    enum { AT_ONCE = 4 };
    size_t outside = 0;
    for (size_t first = 0; first < count; first += AT_ONCE) {
        if (first + AT_ONCE <= count && are_inside(windows + first, AT_ONCE, nodes))
            continue;
        for (size_t i = first; i < MIN(first + AT_ONCE, count); i++)
            if (!are_inside(windows + i, 1, nodes))
                found[outside++] = (int32_t)i;
    }
    return outside;
}
