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

static void dots(const double *const *rows, size_t count, const double *x, size_t length,
                 double *out)
{
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        dot_block(rows + i, 4, x, length, out + i);
    for (; i < count; i++)
        dot_block(rows + i, 1, x, length, out + i);
}

static double dot_and_size(const double *a, const double *x, size_t length, double *size)
{
    vector64 sum = {0}, sizes = {0};
    for (size_t j = 0; j < length; j += WIDTH64) {
        const vector64 term = load64(a + j) * load64(x + j);
        sum += term;
        sizes += abs64(term);
    }
    *size = sum_of(sizes);
    return sum_of(sum);
}

static bool within(const double *x, const double *lower, const double *upper, size_t length)
{
    unsigned outside = 0;
    for (size_t j = 0; j < length; j += WIDTH64)
        outside |= exceeding(load64(lower + j), load64(x + j)) |
                   exceeding(load64(x + j), load64(upper + j));
    return !outside;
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

static size_t least_position(const double *values, size_t length)
{
    vector64 least = splat64(INFINITY);
    for (size_t j = 0; j < length; j += WIDTH64)
        least = min64(load64(values + j), least);
    least = splat64(least_of(least));
    for (size_t j = 0; j < length; j += WIDTH64) {
        const unsigned above = exceeding(load64(values + j), least);
        if (above != (1U << WIDTH64) - 1)
            return j + (size_t)__builtin_ctz(~above);
    }
    return 0;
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

/* The least slope d + q d^2 / 2 for d in [0, room]. */
INLINE vector64 one_way_descent(vector64 slope, const double *q, vector64 room, double leeway)
{
    const vector64 zero = splat64(0);
    const vector64 needed = pick64(room < splat64(INFINITY), zero, splat64(-leeway));
    if (!q)
        return pick64(slope >= needed, zero, slope * room);
    const vector64 curvature = load64(q), d = min64(-slope / curvature, room);
    const mask64 curved = curvature > zero;
    return pick64(slope >= pick64(curved, zero, needed), zero,
                  pick64(curved, d * (slope + 0.5 * curvature * d), slope * room));
}

static double descent(const double *g, const double *error, const double *curvature,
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
