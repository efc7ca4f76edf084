/* The loops of the dual simplex method and of its certificate, along one scenario's variables. */

INLINE void combine_block(const double *start, const double *const *rows, const double *weights,
                          size_t count, size_t j, const size_t vectors, double *out)
{
    vector64 sum[8];
    UNROLL(v, vectors)
        sum[v] = start ? load64(start + j + v * WIDTH64) : splat64(0);
    for (size_t i = 0; i < count; i++)
        UNROLL(v, vectors)
            sum[v] += weights[i] * load64(rows[i] + j + v * WIDTH64);
    UNROLL(v, vectors)
        store64(out + j + v * WIDTH64, sum[v]);
}

static void combine(const double *start, const double *const *rows, const double *weights,
                    size_t count, size_t length, double *out)
{
    size_t j = 0;
#pragma GCC unroll 4
    for (size_t vectors = 8; vectors > 0; vectors /= 2)
        for (; j + (vectors - 1) * WIDTH64 < length; j += vectors * WIDTH64)
            combine_block(start, rows, weights, count, j, vectors, out);
}

INLINE void dot_block(const double *const *rows, const size_t count, const double *x, size_t length,
                      double *out)
{
    vector64 sum[4] = {0};
    for (size_t j = 0; j < length; j += WIDTH64)
        UNROLL(i, count)
            sum[i] += load64(rows[i] + j) * load64(x + j);
    UNROLL(i, count)
        out[i] = sum_of(sum[i]);
}

/* One sum would wait for each addition, so several run side by side. */
INLINE double dot_of(const double *a, const double *x, size_t length, double *size)
{
    vector64 sum[4] = {0}, sizes[4] = {0};
    for (size_t first = 0; first < length; first += (size_t)4 * WIDTH64)
        UNROLL(c, 4) {
            const size_t j = first + c * WIDTH64;
            if (j >= length)
                break;
            const vector64 term = load64(a + j) * load64(x + j);
            sum[c] += term;
            sizes[c] += abs64(term);
        }
    if (size)
        *size = sum_of((sizes[0] + sizes[1]) + (sizes[2] + sizes[3]));
    return sum_of((sum[0] + sum[1]) + (sum[2] + sum[3]));
}

static void dots(const double *const *rows, size_t count, const double *x, size_t length,
                 double *out)
{
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        dot_block(rows + i, 4, x, length, out + i);
    if (count - i == 3)
        dot_block(rows + i, 3, x, length, out + i);
    else if (count - i == 2)
        dot_block(rows + i, 2, x, length, out + i);
    else if (count - i == 1)
        out[i] = dot_of(rows[i], x, length, NULL);
}

static double dot_and_size(const double *a, const double *x, size_t length, double *size)
{
    return dot_of(a, x, length, size);
}

static bool within(const double *x, const double *lower, const double *upper, size_t length)
{
    mask64 inside = ~(mask64){0};
    for (size_t j = 0; j < length; j += WIDTH64)
        inside &= (load64(lower + j) <= load64(x + j)) & (load64(x + j) <= load64(upper + j));
    return !any_lane(~inside);
}

static void rank_one(double *const *rows, const double *weights, size_t count, const double *pivot,
                     size_t length)
{
    for (size_t i = 0; i < count; i++) {
        double *row = rows[i];
        const double weight = weights[i];
        if (weight != 0)
            for (size_t j = 0; j < length; j += WIDTH64)
                store64(row + j, load64(row + j) - weight * load64(pivot + j));
    }
}

static void ratios(const double *z, const double *alpha, const double *side, const double *width,
                   size_t length, double tiny, double *ratio, double *minima)
{
    const vector64 none = splat64(INFINITY);
    for (size_t first = 0; first < length; first += RATIO_BLOCK) {
        vector64 least = none;
        UNROLL_BY(at, RATIO_BLOCK, WIDTH64) {
            const size_t j = first + at;
            const vector64 a = load64(alpha + j);
            const vector64 step = pick64(load64(side + j) * a * load64(width + j) > splat64(tiny),
                                         max64(load64(z + j) / a, splat64(0)), none);
            store64(ratio + j, step);
            least = min64(step, least);
        }
        minima[first / RATIO_BLOCK] = least_of(least);
    }
}

INLINE double least_value(const double *values, const size_t length)
{
    vector64 least[GROUP_VECTORS];
    UNROLL(v, GROUP_VECTORS)
        least[v] = splat64(INFINITY);
    for (size_t j = 0; j < length; j += GROUP)
        UNROLL(v, GROUP_VECTORS)
            least[v] = min64(load64(values + j + v * WIDTH64), least[v]);
    UNROLL(v, GROUP_VECTORS)
        least[0] = min64(least[v], least[0]);
    return least_of(least[0]);
}

/* The first position of a value that is not above `least`. It tests 32 at a time, since a branch
 * for each vector would be mispredicted. */
INLINE size_t position_of(const double *values, const size_t length, double least)
{
    for (size_t first = 0; first < length; first += 32) {
        uint32_t found = 0;
        for (size_t j = 0; j < 32 && first + j < length; j += WIDTH64)
            found |= (exceeding(load64(values + first + j), splat64(least)) ^ EVERY_LANE) << j;
        if (found)
            return first + (size_t)__builtin_ctz(found);
    }
    return 0;
}

static void block_minima(const double *ratio, size_t length, double *minima)
{
    for (size_t first = 0; first < length; first += RATIO_BLOCK)
        minima[first / RATIO_BLOCK] = least_value(ratio + first, RATIO_BLOCK);
}

static size_t take_least(double *ratio, double *minima, size_t length, double *least)
{
    const size_t blocks = round_up(length / RATIO_BLOCK, GROUP);
    const double value = *least = least_value(minima, blocks);
    if (!(value < INFINITY))
        return SIZE_MAX;
    const size_t block = position_of(minima, blocks, value);
    ratio += block * RATIO_BLOCK;
    const size_t place = position_of(ratio, RATIO_BLOCK, value);
    /* Whole vectors are stored, so that the loads which follow need not wait for the cache. */
    vector64 lane = {0}, rest = splat64(INFINITY);
    UNROLL(i, WIDTH64)
        lane[i] = (double)i;
    const mask64 is_block = lane == splat64((double)(block % WIDTH64));
    lane -= (double)place;
    UNROLL_BY(j, RATIO_BLOCK, WIDTH64) {
        const vector64 left =
            pick64(lane == splat64(-(double)j), splat64(INFINITY), load64(ratio + j));
        store64(ratio + j, left);
        rest = min64(left, rest);
    }
    minima += block - block % WIDTH64;
    store64(minima, pick64(is_block, splat64(least_of(rest)), load64(minima)));
    return block * RATIO_BLOCK + place;
}

static size_t find_outside(const double *x, const double *lower, const double *upper, size_t count,
                           double slack, int32_t *found)
{
    size_t outside = 0;
    for (size_t j = 0; j < count; j += WIDTH64) {
        const vector64 value = load64(x + j);
        const vector64 by = max64(load64(lower + j) - value, value - load64(upper + j));
        for (unsigned lanes = exceeding(by, splat64(slack)); lanes; lanes &= lanes - 1) {
            found[outside] = (int32_t)j + __builtin_ctz(lanes);
            outside += (size_t)found[outside] < count;
        }
    }
    return outside;
}

static void rest_on_limits(const double *z, const double *lower, const double *upper, size_t length,
                           double *side, double *x)
{
    for (size_t j = 0; j < length; j += WIDTH64) {
        const vector64 low = load64(lower + j), high = load64(upper + j);
        const mask64 up = load64(z + j) < splat64(0);
        store64(x + j, pick64(up, high, low));
        store64(side + j, pick64(low < high, pick64(up, splat64(-1), splat64(1)), splat64(0)));
    }
}

static double make_boxes(const column_boxes *columns, double widest, double *cost_size)
{
    const column_boxes c = *columns;
    const vector64 zero = splat64(0);
    vector64 extents = zero, costs = zero;
    for (size_t j = 0; j < c.length; j += WIDTH64) {
        const vector64 low = load64(c.lower + j), high = load64(c.upper + j);
        const vector64 from = max64(low, min64(high, zero) - widest);
        const vector64 to = min64(high, max64(low, zero) + widest);
        const vector64 extent = max64(abs64(from), abs64(to));
        store64(c.box_lower + j, from);
        store64(c.box_upper + j, to);
        extents += extent;
        costs += abs64(load64(c.cost + j)) * extent;
    }
    *cost_size = sum_of(costs);
    return sum_of(extents);
}

static void nudge_columns(const column_boxes *columns, const double *nudges, double least,
                          double *const out[4])
{
    const column_boxes c = *columns;
    double *lower = out[0], *upper = out[1], *width = out[2], *nudged = out[3];
    for (size_t j = 0; j < c.length; j += WIDTH64) {
        const vector64 from = load64(c.box_lower + j), to = load64(c.box_upper + j);
        const vector64 cost = load64(c.cost + j);
        store64(lower + j, from);
        store64(upper + j, to);
        store64(width + j, to - from);
        store64(nudged + j, cost + load64(nudges + j) * (abs64(cost) + least));
    }
}

static void scale_sizes(const double *values, size_t length, double constant, double factor,
                        double *out)
{
    for (size_t j = 0; j < length; j += WIDTH64)
        store64(out + j, constant + factor * abs64(load64(values + j)));
}

/* The least slope d + q d^2 / 2 for d in [0, room]. */
INLINE vector64 one_way_descent(vector64 slope, const double *q, vector64 room, double leeway)
{
    const vector64 zero = splat64(0);
    const vector64 needed =
        leeway == 0 ? zero : pick64(room < splat64(INFINITY), zero, splat64(-leeway));
    if (!q)
        return pick64(slope >= needed, zero, slope * room);
    const vector64 curvature = load64(q), d = min64(-slope / curvature, room);
    const mask64 curved = curvature > zero;
    return pick64(slope >= pick64(curved, zero, needed), zero,
                  pick64(curved, d * (slope + 0.5 * curvature * d), slope * room));
}

INLINE double descent_of(const double *g, const double *error, const double *curvature,
                         const double *x, const double *lower, const double *upper, size_t length,
                         double leeway)
{
    vector64 sum = {0};
    for (size_t j = 0; j < length; j += WIDTH64) {
        const vector64 slope = load64(g + j), e = load64(error + j), at = load64(x + j);
        const double *q = curvature ? curvature + j : NULL;
        sum += one_way_descent(slope - e, q, load64(upper + j) - at, leeway) +
               one_way_descent(-slope - e, q, at - load64(lower + j), leeway);
    }
    return sum_of(sum);
}

static double descent(const double *g, const double *error, const double *curvature,
                      const double *x, const double *lower, const double *upper, size_t length,
                      double leeway)
{
    if (!curvature && leeway == 0) /* the usual case, compiled on its own */
        return descent_of(g, error, NULL, x, lower, upper, length, 0);
    return descent_of(g, error, curvature, x, lower, upper, length, leeway);
}
