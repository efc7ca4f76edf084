/* Dense and sparse products, instantiated for each `real` of `BITS` bits. */
#define vector JOIN(vector, BITS)
#define product JOIN(product, BITS)
#define load JOIN(load, BITS)
#define store JOIN(store, BITS)
#define splat JOIN(splat, BITS)
#define WIDTH JOIN(WIDTH, BITS)
#define block JOIN(block, BITS)
#define panel JOIN(panel, BITS)

/* The rows x vectors of c at (i, j), held in registers while the inner index runs. */
INLINE void block(const product *p, size_t i, size_t j, const size_t rows, const size_t vectors)
{
    vector sum[NARROW_ROWS + 1][WIDE_PANEL];
    const size_t a_row = p->a_row, a_inner = p->a_inner, b_row = p->b_row, c_row = p->c_row;
    real *c = p->c + i * c_row + j;
    if (p->accumulate) {
        UNROLL(r, rows)
            UNROLL(v, vectors)
                sum[r][v] = load(c + r * c_row + v * WIDTH);
    } else {
        static const real no_bias[NARROW_ROWS + 1];
        const real *bias = p->bias ? p->bias + i : no_bias;
        UNROLL(r, rows)
            UNROLL(v, vectors)
                sum[r][v] = splat(bias[r]);
    }
    const real *a = p->a + i * a_row, *b = p->b + j;
    for (size_t k = p->inner; k > 0; k--, a += a_inner, b += b_row) {
        vector right[WIDE_PANEL];
        UNROLL(v, vectors)
            right[v] = load(b + v * WIDTH);
        UNROLL(r, rows)
            UNROLL(v, vectors)
                sum[r][v] += a[r * a_row] * right[v];
    }
    if (p->rectify)
        UNROLL(r, rows)
            UNROLL(v, vectors)
                sum[r][v] = (vector)JOIN(max, BITS)(sum[r][v], splat(0));
    UNROLL(r, rows)
        UNROLL(v, vectors)
            store(c + r * c_row + v * WIDTH, sum[r][v]);
}

INLINE void panel(const product *p, size_t i, size_t end, size_t j, const size_t rows,
                  const size_t vectors)
{
    /* Fewer than four rows leave the multipliers waiting, so the last blocks share them out. */
    for (; i + rows == end || i + rows + 4 <= end; i += rows)
        block(p, i, j, rows, vectors);
    for (; i + 4 == end || i + 5 < end; i += 4)
        block(p, i, j, 4, vectors);
    if (end - i == 5)
        block(p, i, j, 5, vectors);
    else if (end - i == 3)
        block(p, i, j, 3, vectors);
    else if (end - i == 2)
        block(p, i, j, 2, vectors);
    else if (end - i == 1)
        block(p, i, j, 1, vectors);
}

/* Cuts the product into parts whose share of a and of b stays in the first-level cache. With
 * AVX-512 the second level keeps up, and storing the sums between parts would cost more. */
static void JOIN(dense, BITS)(const product *whole)
{
    enum { DEPTH = VECTOR_BYTES == 64 ? 2048 : 128, HEIGHT = 48 };
    product p = *whole;
    for (size_t k = 0; k == 0 || k < whole->inner; k += DEPTH) {
        p.inner = MIN(DEPTH, whole->inner - k);
        p.a = whole->a + k * p.a_inner;
        p.b = whole->b + k * p.b_row;
        p.accumulate = whole->accumulate || k > 0;
        p.rectify = whole->rectify && k + DEPTH >= whole->inner;
        for (size_t i = 0; i < p.rows; i += HEIGHT) {
            const size_t end = MIN(i + HEIGHT, p.rows), wide = (size_t)WIDE_PANEL * WIDTH;
            size_t j = 0;
            for (; j + wide <= p.columns; j += wide)
                panel(&p, i, end, j, WIDE_ROWS, WIDE_PANEL);
#if WIDE_PANEL > 2
            for (; j + WIDTH < p.columns; j += (size_t)2 * WIDTH)
                panel(&p, i, end, j, NARROW_ROWS, 2);
            if (j < p.columns)
                panel(&p, i, end, j, NARROW_ROWS, 1);
#endif
        }
    }
}

static void JOIN(sparse, BITS)(const sparse *matrix, const real *varying, bool absolute,
                               const real *in, real *out)
{
    enum { VECTORS = TILE / WIDTH };
    const sparse a = *matrix;
    for (size_t i = 0; i < a.rows; i++) {
        vector sum[VECTORS] = {0};
        for (int32_t e = a.start[i]; e < a.start[i + 1]; e++) {
            const real *right = in + (size_t)a.index[e] * TILE;
            if (a.tag && a.tag[e] >= 0) {
                UNROLL(v, VECTORS) {
                    const vector left = load(varying + (size_t)a.tag[e] * TILE + v * WIDTH);
                    sum[v] += (absolute ? JOIN(abs, BITS)(left) : left) * load(right + v * WIDTH);
                }
            } else {
                const real left = (real)(absolute ? fabs(a.value[e]) : a.value[e]);
                UNROLL(v, VECTORS)
                    sum[v] += left * load(right + v * WIDTH);
            }
        }
        UNROLL(v, VECTORS)
            store(out + i * TILE + v * WIDTH, sum[v]);
    }
}

#undef vector
#undef product
#undef load
#undef store
#undef splat
#undef WIDTH
#undef block
#undef panel
#undef real
#undef BITS
