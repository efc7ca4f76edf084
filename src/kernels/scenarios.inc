/* Loops along the rows of GROUP scenarios, as they lie in the caller's table. */

INLINE double value_at(const void *row, const dipol_type type, size_t p)
{
    return type == DIPOL_FLOAT32 ? ((const float *)row)[p] : ((const double *)row)[p];
}

INLINE vector64 values64(const void *row, const dipol_type type, size_t p)
{
    typedef float half __attribute__((vector_size(VECTOR_BYTES / 2), aligned(4), may_alias));
    if (type != DIPOL_FLOAT32)
        return load64((const double *)row + p);
#ifdef X86
    return X86(cvtps_pd)(*(const half *)((const float *)row + p));
#else
    return __builtin_convertvector(*(const half *)((const float *)row + p), vector64);
#endif
}

INLINE vector32 values32(const void *row, const dipol_type type, size_t p)
{
    typedef double twice __attribute__((vector_size(2 * VECTOR_BYTES), aligned(8), may_alias));
    if (type == DIPOL_FLOAT32)
        return load32((const float *)row + p);
    return __builtin_convertvector(*(const twice *)((const double *)row + p), vector32);
}

/* So many scenarios and so many rows of weights have their sums in registers at once. */
enum { WEIGHED_LANES = 4, WEIGHED_ROWS = VECTOR_BYTES == 64 ? 4 : 2 };

/* The pass that adds up the sizes reads its rows from main memory, and asks for those that follow
 * them in a table. */
INLINE void weigh_block(const void *const *rows, const dipol_type type, size_t width,
                        const double *const *weights, const size_t count, double *out, double *size)
{
    vector64 sum[WEIGHED_ROWS][WEIGHED_LANES] = {0}, sizes[WEIGHED_LANES] = {0};
    const size_t whole = width - width % WIDTH64;
    const size_t bytes = type == DIPOL_FLOAT32 ? sizeof(float) : sizeof(double);
    for (size_t p = 0; p < whole; p += WIDTH64)
        UNROLL(lane, WEIGHED_LANES) {
            const vector64 value = values64(rows[lane], type, p);
            UNROLL(i, count)
                sum[i][lane] += load64(weights[i] + p) * value;
            if (size) {
                sizes[lane] += abs64(value);
                __builtin_prefetch((const char *)rows[lane] + (p + GROUP * width) * bytes, 0, 2);
            }
        }
    UNROLL(lane, WEIGHED_LANES) {
        UNROLL(i, count)
            out[i * GROUP + lane] = sum_of(sum[i][lane]);
        if (size)
            size[lane] = sum_of(sizes[lane]);
    }
    for (size_t p = whole; p < width; p++)
        for (size_t lane = 0; lane < WEIGHED_LANES; lane++) {
            const double value = value_at(rows[lane], type, p);
            for (size_t i = 0; i < count; i++)
                out[i * GROUP + lane] += weights[i][p] * value;
            if (size)
                size[lane] += fabs(value);
        }
}

INLINE void weigh_typed(const scenario_group *group, const dipol_type type,
                        const double *const *weights, size_t count, double *out, double *size)
{
    for (size_t lane = 0; lane < GROUP; lane += WEIGHED_LANES) {
        const void *const *rows = group->rows + lane;
        size_t i = 1;
        weigh_block(rows, type, group->width, weights, 1, out + lane, size + lane);
        for (; i + WEIGHED_ROWS <= count; i += WEIGHED_ROWS)
            weigh_block(rows, type, group->width, weights + i, WEIGHED_ROWS, out + i * GROUP + lane,
                        NULL);
        for (; i + 2 <= count; i += 2)
            weigh_block(rows, type, group->width, weights + i, 2, out + i * GROUP + lane, NULL);
        if (i < count)
            weigh_block(rows, type, group->width, weights + i, 1, out + i * GROUP + lane, NULL);
    }
}

static void weigh_scenarios(const scenario_group *group, const double *const *weights, size_t count,
                            double *out, double *size)
{
    if (group->type == DIPOL_FLOAT32)
        weigh_typed(group, DIPOL_FLOAT32, weights, count, out, size);
    else
        weigh_typed(group, DIPOL_FLOAT64, weights, count, out, size);
}

INLINE unsigned outside_typed(const scenario_group *group, const dipol_type type,
                              const sheared_box *box, const float *t, float *strays)
{
    const scenario_group g = *group;
    const sheared_box b = *box;
    const size_t whole = b.count - b.count % WIDTH32, length = round_up(b.count, PAD);
    mask32 inside[GROUP];
    UNROLL(lane, GROUP)
        inside[lane] = ~(mask32){0};
    for (size_t p = 0; p < whole; p += WIDTH32) {
        const vector32 centre = load32(b.centre + p), slope = load32(b.slope + p);
        const vector32 radius = load32(b.radius + p);
        UNROLL(lane, GROUP) {
            const vector32 stray = values32(g.rows[lane], type, p) - (centre + t[lane] * slope);
            store32(strays + lane * length + p, stray);
            inside[lane] &= abs32(stray) <= radius;
        }
    }
    unsigned outside = 0;
    UNROLL(lane, GROUP) {
        bool holds = least_of32(pick32(inside[lane], splat32(1), splat32(0))) > 0;
        for (size_t p = whole; p < b.count; p++) {
            const float value = (float)value_at(g.rows[lane], type, p);
            strays[lane * length + p] = value - (b.centre[p] + t[lane] * b.slope[p]);
            holds &= fabsf(strays[lane * length + p]) <= b.radius[p];
        }
        outside |= (unsigned)!holds << lane;
    }
    return outside;
}

static unsigned outside_box(const scenario_group *group, const sheared_box *box, const float *t,
                            float *strays)
{
    return group->type == DIPOL_FLOAT32 ? outside_typed(group, DIPOL_FLOAT32, box, t, strays)
                                        : outside_typed(group, DIPOL_FLOAT64, box, t, strays);
}

/* The products of so many lanes with up to three rows stay in registers. */
enum { STRAY_LANES = VECTOR_BYTES == 64 ? GROUP : GROUP / 2, STRAY_ROWS = 3 };

INLINE void stray_block(const float *strays, size_t length, const float *const *weights,
                        const size_t count, float *out)
{
    for (size_t first = 0; first < GROUP; first += STRAY_LANES) {
        vector32 sum[STRAY_ROWS][STRAY_LANES] = {0};
        for (size_t p = 0; p < length; p += WIDTH32)
            UNROLL(lane, STRAY_LANES) {
                const vector32 stray = load32(strays + (first + lane) * length + p);
                UNROLL(i, count)
                    sum[i][lane] += load32(weights[i] + p) * stray;
            }
        UNROLL(i, count)
            UNROLL(lane, STRAY_LANES)
                out[i * GROUP + first + lane] = sum_of32(sum[i][lane]);
    }
}

static void weigh_strays(const float *strays, size_t length, const float *const *weights,
                         size_t count, float *out)
{
    size_t i = 0;
    for (; i + STRAY_ROWS <= count; i += STRAY_ROWS)
        stray_block(strays, length, weights + i, STRAY_ROWS, out + i * GROUP);
    if (count - i == 2)
        stray_block(strays, length, weights + i, 2, out + i * GROUP);
    else if (count - i == 1)
        stray_block(strays, length, weights + i, 1, out + i * GROUP);
}

static void spread_lanes(const double *in, size_t count, double *const *out)
{
    size_t j = 0;
    for (; j + GROUP <= count; j += GROUP) {
        const void *rows[GROUP];
        UNROLL(i, GROUP)
            rows[i] = in + (j + i) * TILE;
        UNROLL_BY(lane, GROUP, 4) {
            vector64 four[4][GROUP_VECTORS];
            turn64(rows, DIPOL_FLOAT64, lane, four);
            UNROLL(i, 4)
                EACH_PART(v)
                    store64(out[lane + i] + j + v * WIDTH64, four[i][v]);
        }
    }
    for (; j < count; j++)
        for (size_t lane = 0; lane < GROUP; lane++)
            out[lane][j] = in[j * TILE + lane];
}
