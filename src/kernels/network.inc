/* The element-wise parts of a network and of its training. */

static void narrow(const double *in, size_t count, float *out)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        out[i] = (float)in[i];
}

static void widen(const float *in, size_t count, double *out)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        out[i] = in[i];
}

static void normalise(const float *in, size_t count, const float *centre, const float *gain,
                      float *out, size_t stride)
{
    for (size_t i = 0; i < count; i++)
        UNROLL_BY(lane, TILE, WIDTH32)
            store32(out + i * stride + lane,
                    gain[i] == 0
                        ? splat32(0)
                        : (load32(in + i * TILE + lane) - (centre ? centre[i] : 0)) * gain[i]);
}

static void farthest(const float *in, size_t count, const float *centre, const float *gain,
                     float *most)
{
    for (size_t lane = 0; lane < TILE; lane += WIDTH32) {
        vector32 largest = splat32(0);
        for (size_t i = 0; i < count; i++)
            largest = max32(abs32(load32(in + i * TILE + lane) - centre[i]) * gain[i], largest);
        store32(most + lane, largest);
    }
}

static void outputs(const float *out, size_t stride, size_t count, lanes32 base, const float *scale,
                    const float *least, const float *most, float *y)
{
    for (size_t i = 0; i < count; i++)
        UNROLL_BY(lane, TILE, WIDTH32) {
            vector32 value = lanes_at32(base, i, lane) + scale[i] * load32(out + i * stride + lane);
            value = pick32(abs32(value) <= splat32(FLT_MAX), value, splat32(0));
            store32(y + i * TILE + lane, min32(max32(value, splat32(least[i])), splat32(most[i])));
        }
}

static void project(const float *y, size_t count, const float *least, const float *most,
                    float *gradient)
{
    for (size_t i = 0; i < count; i++, y += TILE, gradient += TILE) {
        const float low = least[i], high = most[i];
        EACH_LANE(lane) {
            const float up = y[lane] < high ? gradient[lane] : 0;
            const float down = y[lane] > low ? gradient[lane] : 0;
            gradient[lane] = gradient[lane] > 0 ? up : down;
        }
    }
}

static void add_scaled(const float *in, const float *gain, size_t count, size_t lanes, float *out)
{
    for (size_t i = 0; i < count; i++)
        for (size_t at = i * lanes; at < (i + 1) * lanes; at += WIDTH32)
            store32(out + at, load32(out + at) + gain[i] * load32(in + at));
}

/* exp(x) - 1 for x <= 0, as 2^n e^r - 1 with |r| <= ln(2) / 2; *plain receives exp(x). */
INLINE vector32 exp_minus_one(vector32 x, vector32 *plain)
{
    const float round = 0x1.8p23F;
    x = max32(x, splat32(-40)); /* keeps later products clear of subnormal numbers */
    const vector32 shifted = x * 1.44269504F + round, n = shifted - round;
    const vector32 r = x - n * 0.693359375F + n * 2.12194440e-4F;
    const vector32 power = (vector32)((((mask32)shifted + 127) & 0xff) << 23);
    const vector32 series =
        r + r * r * (0.5F + r * (1 / 6.0F + r * (1 / 24.0F + r * (1 / 120.0F + r * (1 / 720.0F)))));
    *plain = power + power * series;
    return (power - 1.0F) + power * series;
}

/* max(x, 0) + ln(1 + e) with e = exp(-|x|), by the series of 2 atanh(e / (2 + e)). */
static void softplus(float *values, size_t count)
{
    for (size_t i = 0; i < count; i += WIDTH32) {
        const vector32 x = load32(values + i);
        vector32 e;
        exp_minus_one(-abs32(x), &e);
        const vector32 s = quotient(e, 2.0F + e), t = s * s;
        const vector32 series =
            2.0F +
            t * (2 / 3.0F + t * (2 / 5.0F + t * (2 / 7.0F + t * (2 / 9.0F + t * (2 / 11.0F)))));
        store32(values + i, max32(x, splat32(0)) + s * series);
    }
}

/* The logistic function, from the softplus value a: 1 - exp(-a). */
static void softplus_slope(const float *values, size_t count, float *delta)
{
    for (size_t i = 0; i < count; i += WIDTH32) {
        vector32 unused;
        store32(delta + i, -exp_minus_one(-load32(values + i), &unused) * load32(delta + i));
    }
}

static void rectifier_slope(const float *values, size_t count, float *delta)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        const float passed = delta[i];
        delta[i] = values[i] > 0 ? passed : 0;
    }
}

static void transpose(const float *in, size_t rows, size_t columns, float *out, size_t out_row)
{
    for (size_t i = 0; i < rows; i += GROUP) {
        const void *from[GROUP];
        UNROLL(r, GROUP)
            from[r] = in + (i + r) * columns;
        for (size_t j = 0; j < columns; j += 4) {
            float turned[4][GROUP];
            turn32(from, j, turned);
            UNROLL(c, 4)
                memcpy(out + (j + c) * out_row + i, turned[c], sizeof turned[c]);
        }
    }
}

static void row_sums(const float *a, const float *b, size_t count, size_t lanes, float *out)
{
    for (size_t i = 0; i < count; i++) {
        vector32 sums = {0};
        for (size_t at = i * lanes; at < (i + 1) * lanes; at += WIDTH32)
            sums += b ? load32(a + at) * load32(b + at) : load32(a + at);
#if VECTOR_BYTES == 64
        out[i] = _mm512_reduce_add_ps(sums);
#else
        out[i] = 0;
        for (size_t lane = 0; lane < WIDTH32; lane++)
            out[i] += sums[lane];
#endif
    }
}

/* The floors keep the moments of a silent weight clear of slow subnormal numbers. */
static void adam(const adam_step *step, const float *gradients, size_t shards, size_t stride,
                 size_t count, float *first, float *second, float *weights)
{
    const adam_step s = *step;
    for (size_t i = 0; i < count; i += WIDTH32) {
        vector32 g = load32(gradients + i);
        for (size_t shard = 1; shard < shards; shard++)
            g += load32(gradients + shard * stride + i);
        g *= s.gradient_scale;
        g = pick32((abs32(g) > splat32(1e-15F)) & (abs32(g) < splat32(1e15F)), g, splat32(0));
        vector32 m = s.decay1 * load32(first + i) + (1 - s.decay1) * g;
        m = pick32(abs32(m) > splat32(1e-20F), m, splat32(0));
        const vector32 v =
            max32(s.decay2 * load32(second + i) + (1 - s.decay2) * g * g, splat32(1e-30F));
        store32(first + i, m);
        store32(second + i, v);
        store32(weights + i, load32(weights + i) + quotient(s.rate * m, root(v) + s.epsilon));
    }
}

INLINE void best_in_vectors(const affine_set *set, const float *in, const size_t vectors,
                            int32_t *best)
{
    enum { VECTORS = TILE / WIDTH32 };
    vector32 top[VECTORS], place[VECTORS] = {0}, here = {0};
    for (size_t v = 0; v < VECTORS; v++)
        top[v] = splat32(-INFINITY);
    const affine_term *term = set->terms;
    for (size_t f = 0; f < set->count; f++, here += 1.0F) {
        vector32 sum[2][VECTORS];
        UNROLL(v, vectors) {
            sum[0][v] = splat32(set->functions[f].constant);
            sum[1][v] = splat32(0);
        }
        for (size_t pairs = set->functions[f].pairs; pairs > 0; pairs--, term += 2)
            UNROLL(t, 2)
                UNROLL(v, vectors)
                    sum[t][v] += term[t].weight * load32(in + term[t].offset + v * WIDTH32);
        UNROLL(v, vectors) {
            const vector32 score = sum[0][v] + sum[1][v];
            place[v] = pick32(score > top[v], here, place[v]);
            top[v] = max32(score, top[v]);
        }
    }
    for (size_t lane = 0; lane < TILE; lane++)
        best[lane] = set->functions[(size_t)place[lane / WIDTH32][lane % WIDTH32]].number;
}

static void best_affine(const affine_set *set, const float *in, size_t lanes, int32_t *best)
{
    if (lanes <= WIDTH32)
        best_in_vectors(set, in, 1, best);
    else
        best_in_vectors(set, in, TILE / WIDTH32, best);
}
