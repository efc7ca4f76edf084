/* The dual completion: the terms of L(y), their smoothed minimisers, and the limits they need. */

/* The least z x + q x^2 / 2 on box j, for the vector that starts at `lane`. */
INLINE vector64 column_term(const boxes64 *b, size_t j, size_t lane, vector64 aty)
{
    const vector64 z = lanes_at64(b->cost, j, lane) - aty;
    const vector64 lower = lanes_at64(b->lower, j, lane), upper = lanes_at64(b->upper, j, lane);
    const vector64 linear = min64(z * lower, z * upper);
    if (b->curvature.varies) {
        const vector64 q = lanes_at64(b->curvature, j, lane);
        const vector64 x = min64(max64(-z / q, lower), upper);
        return pick64(q > splat64(0), x * (z + 0.5 * q * x), linear);
    }
    const double q = b->curvature.values ? b->curvature.values[j] : 0;
    if (q > 0) {
        const vector64 x = min64(max64(z * (-1 / q), lower), upper);
        return x * (z + 0.5 * q * x);
    }
    return linear;
}

static void complete(const boxes64 *boxes, const double *aty, double *total)
{
    enum { VECTORS = TILE / WIDTH64 };
    const boxes64 b = *boxes;
    vector64 sum[VECTORS] = {0};
    for (size_t j = 0; j < b.count; j++)
        UNROLL(v, VECTORS)
            sum[v] += column_term(&b, j, v * WIDTH64, load64(aty + j * TILE + v * WIDTH64));
    for (size_t v = 0; v < VECTORS; v++)
        store64(total + v * WIDTH64, load64(total + v * WIDTH64) + sum[v]);
}

/* Most rows do not bind, so each span of lanes lists the rows in which its y is not 0. */
enum { SPAN = 2 * WIDTH64, SPANS = TILE / SPAN };

typedef struct dense_completion {
    boxes64 boxes;
    dense_rows matrix;
    const double *y;
    size_t lanes;
    const uint32_t *used; /* [SPANS][rows] */
    size_t used_count[SPANS];
} dense_completion;

INLINE void add_row(const double *a, size_t stride, const size_t columns, const double *y,
                    vector64 aty[NARROW_ROWS][2])
{
    const vector64 right[2] = {load64(y), load64(y + WIDTH64)};
    UNROLL(j, columns)
        UNROLL(v, 2)
            aty[j][v] += a[j * stride] * right[v];
}

/* Takes the rows with one entry from *next on, as far as they reach into the block. */
INLINE void complete_block(const dense_completion *c, size_t first, const size_t columns,
                           size_t *next, double *total)
{
    const size_t rows = c->matrix.rows, from = *next;
    const struct dense_row *order = c->matrix.order;
    const double *a = c->matrix.transposed + first * rows;
    while (*next < c->matrix.count && order[*next].column < first + columns)
        ++*next;
    for (size_t span = 0, lane = 0; lane < c->lanes; span++, lane += SPAN) {
        vector64 aty[NARROW_ROWS][2];
        UNROLL(j, columns)
            aty[j][0] = aty[j][1] = splat64(0);
        for (size_t e = 0; e < c->used_count[span]; e++) {
            const size_t i = c->used[span * rows + e];
            add_row(a + i, rows, columns, c->y + i * TILE + lane, aty);
        }
        for (size_t e = from; e < *next; e++) {
            const size_t i = order[e].row;
            add_row(a + i, rows, columns, c->y + i * TILE + lane, aty);
        }
        UNROLL(v, 2) {
            vector64 sum = load64(total + lane + v * WIDTH64);
            UNROLL(j, columns)
                sum += column_term(&c->boxes, first + j, lane + v * WIDTH64, aty[j][v]);
            store64(total + lane + v * WIDTH64, sum);
        }
    }
}

INLINE void complete_blocks(const dense_completion *c, double *total)
{
    size_t j = 0, next = c->matrix.full_count;
    for (; j + NARROW_ROWS <= c->boxes.count; j += NARROW_ROWS)
        complete_block(c, j, NARROW_ROWS, &next, total);
    for (; j < c->boxes.count; j++)
        complete_block(c, j, 1, &next, total);
}

static void complete_dense(const boxes64 *boxes, const dense_rows *matrix, const double *y,
                           size_t lanes, uint32_t *scratch, double *total)
{
    dense_completion c = {*boxes, *matrix, y, lanes, scratch, {0}};
    for (size_t e = 0; e < c.matrix.full_count; e++)
        UNROLL(span, SPANS) {
            const size_t i = c.matrix.order[e].row;
            const double *at = y + i * TILE + span * SPAN;
            scratch[span * c.matrix.rows + c.used_count[span]] = (uint32_t)i;
            c.used_count[span] +=
                exceeding(abs64(load64(at)) + abs64(load64(at + WIDTH64)), splat64(0)) != 0;
        }
    const boxes64 b = c.boxes;
    if (b.cost.varies || b.lower.varies || b.upper.varies || b.curvature.values) {
        complete_blocks(&c, total);
        return;
    }
    /* Spelled out, so that the compiler drops the tests from this copy. */
    c.boxes = (boxes64){b.count,
                        {b.cost.values, false},
                        {b.lower.values, false},
                        {b.upper.values, false},
                        {NULL, false}};
    complete_blocks(&c, total);
}

static void measure_boxes(const boxes64 *boxes, double *extent, double *extent_sum,
                          double *cost_size)
{
    const boxes64 b = *boxes;
    for (size_t lane = 0; lane < TILE; lane += WIDTH64) {
        vector64 sum = {0}, size = {0};
        for (size_t j = 0; j < b.count; j++) {
            const vector64 r =
                max64(abs64(lanes_at64(b.lower, j, lane)), abs64(lanes_at64(b.upper, j, lane)));
            if (extent)
                store64(extent + j * TILE + lane, r);
            sum += r;
            const vector64 q = b.curvature.values ? lanes_at64(b.curvature, j, lane) : splat64(0);
            size += (abs64(lanes_at64(b.cost, j, lane)) + q * r) * r;
        }
        store64(extent_sum + lane, sum);
        store64(cost_size + lane, size);
    }
}

/* x = middle - half t / (1 + sqrt(1 + t^2)) with t = half z / mu: the paper's x_mu without its
 * division by z. Beyond |t| = 1e9 that is the limit itself in float32, so t is cut off there and
 * cannot overflow. At mu = 0, t is the sign of z. */
static void barrier_points(const boxes32 *boxes, const float *aty, float mu, float *x)
{
    const boxes32 b = *boxes;
    const vector32 far = splat32(1e9F), zero = splat32(0);
    const float sharpness = mu > FLT_MIN ? 1 / mu : 0;
    for (size_t j = 0; j < b.count; j++) {
        const float q = b.curvature.values && !b.curvature.varies ? b.curvature.values[j] : 0;
        UNROLL_BY(lane, TILE, WIDTH32) {
            const vector32 z = lanes_at32(b.cost, j, lane) - load32(aty + j * TILE + lane);
            const vector32 lower = lanes_at32(b.lower, j, lane);
            const vector32 upper = lanes_at32(b.upper, j, lane);
            const vector32 half = 0.5F * (upper - lower), middle = lower + half;
            vector32 point;
            if (q > 0) {
                point = min32(max32(z * (-1 / q), lower), upper);
            } else if (sharpness > 0) {
                const vector32 t = min32(max32(half * z * sharpness, -far), far);
                point = middle - quotient(half * t, 1.0F + root(1.0F + t * t));
            } else {
                point = pick32(z > zero, lower, pick32(z < zero, upper, middle));
            }
            if (b.curvature.varies) {
                const vector32 own = lanes_at32(b.curvature, j, lane);
                point = pick32(own > zero, min32(max32(-z / own, lower), upper), point);
            }
            store32(x + j * TILE + lane, point);
        }
    }
}

static void row_terms(size_t count, size_t lanes, const double *lower, const double *upper,
                      const double *shift, const double *weight, const double *y, double *total,
                      double *margin)
{
    const vector64 zero = splat64(0);
    for (size_t lane = 0; lane < lanes; lane += SPAN) {
        vector64 sum[2], sizes[2];
        UNROLL(v, 2) {
            sum[v] = load64(total + lane + v * WIDTH64);
            sizes[v] = load64(margin + lane + v * WIDTH64);
        }
        for (size_t i = 0; i < count; i++)
            UNROLL(v, 2) {
                const size_t at = i * TILE + lane + v * WIDTH64;
                const vector64 price = load64(y + at);
                /* An infinite side gives minus infinity. */
                const vector64 side = pick64(price > zero, splat64(lower[i]), splat64(upper[i]));
                sum[v] += price * (pick64(price == zero, zero, side) + load64(shift + at));
                sizes[v] += abs64(price) * load64(weight + at);
            }
        UNROLL(v, 2) {
            store64(total + lane + v * WIDTH64, sum[v]);
            store64(margin + lane + v * WIDTH64, sizes[v]);
        }
    }
}

INLINE vector64 signed_entry(const sparse *matrix, int32_t entry, double sign,
                             const double *varying, size_t lane)
{
    const int32_t tag = matrix->tag ? matrix->tag[entry] : -1;
    return tag < 0 ? splat64(sign * matrix->value[entry])
                   : sign * load64(varying + (size_t)tag * TILE + lane);
}

/* The least a x over [lower, upper], which may be minus infinity. */
INLINE vector64 least_term(vector64 a, vector64 lower, vector64 upper)
{
    const vector64 zero = splat64(0);
    return a * pick64(a > zero, lower, pick64(a < zero, upper, zero));
}

/* a_j x_j <= limit - the least that the other terms add up to. */
static void derive_limits(const sparse *matrix, size_t row, double sign, const double *varying,
                          const double *limit, const uint8_t *open, double *lower, double *upper)
{
    const vector64 zero = splat64(0), one = splat64(1), endless = splat64(INFINITY);
    for (size_t lane = 0; lane < TILE; lane += WIDTH64) {
        vector64 room = load64(limit + lane), size = abs64(room), infinite = zero;
        for (int32_t e = matrix->start[row]; e < matrix->start[row + 1]; e++) {
            const size_t at = (size_t)matrix->index[e] * TILE + lane;
            const vector64 term = least_term(signed_entry(matrix, e, sign, varying, lane),
                                             load64(lower + at), load64(upper + at));
            const mask64 finite = term > -endless;
            room -= pick64(finite, term, zero);
            size += pick64(finite, abs64(term), zero);
            infinite += pick64(finite, zero, one);
        }
        room += DERIVED_WIDENING * size;
        for (int32_t e = matrix->start[row]; e < matrix->start[row + 1]; e++) {
            const uint8_t sides = open[matrix->index[e]];
            if (!sides)
                continue;
            const size_t at = (size_t)matrix->index[e] * TILE + lane;
            const vector64 a = signed_entry(matrix, e, sign, varying, lane);
            const vector64 low = load64(lower + at), high = load64(upper + at);
            const vector64 term = least_term(a, low, high);
            const mask64 finite = term > -endless, usable = infinite == pick64(finite, zero, one);
            const vector64 edge = (room + pick64(finite, term, zero)) / a;
            if (sides & 1)
                store64(lower + at, pick64(usable & (a < zero),
                                           max64(min64(high, edge - DERIVED_SLACK), low), low));
            if (sides & 2)
                store64(upper + at, pick64(usable & (a > zero),
                                           min64(max64(low, edge + DERIVED_SLACK), high), high));
        }
    }
}
