/* The Newton system of stage.h. With D = 1 / (q + zl / x + zu / room), and h what the aim asks of
 * each column,
 *
 *     (A D A' + softness) dy = b - A (x + D h) - softness y,     dx = D (h + A' dy) */

/* D is at most one over this, which costs the slopes this much for each MW of a step. A slack
 * that is further than the reach from its limits weighs less, so that it may take steps to match.
 */
#define PROXIMAL_WEIGHT 1e-9
#define PROXIMAL_REACH 1e2
/* A pivot is at least this share of the diagonal that it was summed from, over n rows. One below
 * the rounding of that sum would magnify it, and so would the next. */
#define LEAST_PIVOT(n) (DBL_EPSILON * (8 + (double)(n) / 2))
/* Far above the subnormal numbers, which are slow, and far below anything that matters. */
#define NEGLIGIBLE_MULTIPLIER 1e-80

/* A product is near its target if it is within this factor. */
#define SPREAD 10

enum { ROWS_AT_ONCE = 4, TARGETS_AT_ONCE = 4, ENTRIES_AT_ONCE = 3 };

#define EACH_OF_LANES(v) UNROLL_BY(v, GROUP, WIDTH64)
#define EACH_OF_ROWS(at, count) for (size_t at = 0; at < (count)*GROUP; at += WIDTH64)
#define EACH_OF_COLUMNS(at, s)                                                                     \
    for (size_t at = (s).parked * GROUP; at < (s).columns * GROUP; at += WIDTH64)
#define LANES(array, index) ((array) + (size_t)(index)*GROUP)

INLINE void add_product(double *to, const double *a, const double *b)
{
    EACH_OF_LANES(v)
        store64(to + v, load64(to + v) + load64(a + v) * load64(b + v));
}

INLINE vector64 inverse_or_zero(vector64 value)
{
    return pick64(value > splat64(0), 1 / value, splat64(0));
}

static void dense_product(const stage_system *s, bool transposed, size_t first_column,
                          const double *in, double *out)
{
    const size_t m = s->dense_rows, n = s->dense_columns - first_column,
                 first_row = s->own_rows - m;
    if (m == 0 || n == 0)
        return;
    dense64(&(product64){.rows = transposed ? n : m,
                         .columns = GROUP,
                         .inner = transposed ? m : n,
                         .a = s->dense + first_column * m,
                         .a_row = transposed ? m : 1,
                         .a_inner = transposed ? 1 : m,
                         .b = LANES(in, transposed ? first_row : first_column),
                         .b_row = GROUP,
                         .c = LANES(out, transposed ? first_column : first_row),
                         .c_row = GROUP});
}

static void stage_times(const stage_system *s, const double *x, double *out)
{
    memset(out, 0, s->rows * GROUP * sizeof *out);
    dense_product(s, false, s->parked, x, out);
    for (size_t e = 0; e < s->entry_count; e++)
        add_product(LANES(out, s->entry_row[e]), LANES(s->entry_value, e),
                    LANES(x, s->entry_column[e]));
    for (size_t e = 0; e < s->coupling_count; e++)
        add_product(LANES(out, s->couplings[e].row), LANES(s->coupling_value, e),
                    LANES(s->y, s->couplings[e].shared));
}

static void transposed_from(const stage_system *s, size_t first, const double *y, double *out)
{
    memset(LANES(out, s->dense_columns), 0, (s->columns - s->dense_columns) * GROUP * sizeof *out);
    dense_product(s, true, first, y, out);
    for (size_t e = 0; e < s->entry_count; e++)
        add_product(LANES(out, s->entry_column[e]), LANES(s->entry_value, e),
                    LANES(y, s->entry_row[e]));
}

static void stage_transposed(const stage_system *s, const double *y, double *out)
{
    transposed_from(s, 0, y, out);
}

/* ---- Moving ---- */

static void measure_pressures(const stage_system *s, double near, double *out)
{
    const vector64 zero = splat64(0), endless = splat64(INFINITY);
    for (size_t j = 0; j < s->loose_columns; j++) {
        vector64 least = endless;
        EACH_OF_LANES(v) {
            const vector64 x = load64(LANES(s->x, j) + v), room = load64(LANES(s->room, j) + v);
            const vector64 slope = load64(LANES(s->slope, j) + v);
            const vector64 pressure =
                pick64(min64(x, room) > splat64(near), zero, pick64(x < room, slope, -slope));
            least = min64(pick64(x + room > zero, pressure, endless), least);
        }
        out[j] = least_of(least);
    }
}

static double stage_move(const stage_system *s, newton_step step, double *scratch)
{
    const stage_system a = *s;
    vector64 largest = splat64(0);
    EACH_OF_ROWS(at, a.rows) {
        const bool is_price = at < (a.rows - a.shared_columns) * GROUP;
        if (step.dual != 0)
            store64(a.y + at,
                    load64(a.y + at) + (is_price ? step.dual : step.primal) * load64(a.dy + at));
        if (is_price)
            largest = max64(abs64(load64(a.y + at)), largest);
    }
    stage_transposed(s, a.y, a.slope);
    EACH_OF_ROWS(at, a.columns) {
        vector64 x = load64(a.x + at);
        if (step.dual != 0 && at >= a.parked * GROUP) {
            store64(a.x + at, x += step.primal * load64(a.dx + at));
            store64(a.room + at, load64(a.room + at) - step.primal * load64(a.dx + at));
            store64(a.zl + at, load64(a.zl + at) + step.dual * load64(a.dzl + at));
            store64(a.zu + at, load64(a.zu + at) + step.dual * load64(a.dzu + at));
        }
        const vector64 q = a.curvature ? load64(a.curvature + at) : splat64(0);
        store64(a.slope + at, load64(a.cost + at) + q * x - load64(a.slope + at));
    }
    measure_pressures(s, step.near, scratch);
    return -least_of(-largest);
}

/* ---- Factoring ---- */

static void scale_columns(const stage_system *s)
{
    const stage_system a = *s;
    EACH_OF_COLUMNS(at, a)
    {
        const vector64 x = load64(a.x + at), room = load64(a.room + at), both = x * room;
        const vector64 q = a.curvature ? load64(a.curvature + at) : splat64(0);
        vector64 held = both;
        if (at >= a.first_slack * GROUP)
            held = min64(both, PROXIMAL_REACH * (x + room));
        store64(a.scaling + at,
                both * inverse_or_zero(load64(a.zl + at) * room + load64(a.zu + at) * x + q * both +
                                       PROXIMAL_WEIGHT * held));
    }
}

static void form_dense_block(const stage_system *s, double *scratch)
{
    const size_t m = s->dense_rows, n = s->dense_columns - s->parked, first = s->own_rows - m;
    const double *dense = s->dense + s->parked * m, *scaling = LANES(s->scaling, s->parked);
    for (size_t i = 0; i < m && n > 0; i += ROWS_AT_ONCE) {
        const size_t count = MIN(ROWS_AT_ONCE, m - i), width = count * GROUP;
        double *scaled = scratch, *block = scratch + n * width;
        for (size_t j = 0; j < n; j++)
            for (size_t r = 0; r < count; r++)
                EACH_OF_LANES(v)
                    store64(LANES(scaled, j * count + r) + v,
                            dense[j * m + i + r] * load64(LANES(scaling, j) + v));
        dense64(&(product64){m - i, width, n, dense + i, 1, m, scaled, width, block, width, NULL,
                             false, false});
        for (size_t r = 0; r < count; r++)
            for (size_t k = r; k < m - i; k++)
                memcpy(LANES(s->factor, (size_t)s->factor_start[first + i + r] + k - r),
                       LANES(block, k * count + r), GROUP * sizeof *block);
    }
}

static void form_sparse_part(const stage_system *s)
{
    for (const entry_pair *pair = s->pairs; pair < s->pairs + s->pair_count; pair++)
        EACH_OF_LANES(v) {
            double *to = LANES(s->factor, pair->place) + v;
            store64(to,
                    load64(to) + load64(LANES(s->entry_value, pair->first) + v) *
                                     load64(LANES(s->entry_value, pair->second) + v) *
                                     load64(LANES(s->scaling, s->entry_column[pair->first]) + v));
        }
    for (size_t e = 0; e < s->coupling_count; e++)
        memcpy(LANES(s->factor, s->couplings[e].place), LANES(s->coupling_value, e),
               GROUP * sizeof *s->factor);
    const size_t m = s->dense_rows;
    for (size_t e = 0; e < s->dense_entry_count; e++)
        EACH_OF_LANES(v) {
            const size_t j = (size_t)s->entry_column[e];
            const vector64 scaled =
                load64(LANES(s->entry_value, e) + v) * load64(LANES(s->scaling, j) + v);
            for (size_t i = 0; i < m; i++) {
                double *to = LANES(s->factor, s->cross_places[e * m + i]) + v;
                store64(to, load64(to) + s->dense[j * m + i] * scaled);
            }
        }
}

/* work -= so many earlier columns, which have one pattern from the updated row down. */
INLINE void apply_updates(const stage_system *s, const factor_update *updates, const size_t count,
                          double *work)
{
    const size_t length = (size_t)(s->factor_start[updates->column + 1] - updates->place);
    const int32_t *rows = s->factor_row + updates->place;
    EACH_OF_LANES(v) {
        const double *column[ROWS_AT_ONCE];
        vector64 multiplier[ROWS_AT_ONCE];
        UNROLL(u, count) {
            column[u] = LANES(s->factor, updates[u].place) + v;
            multiplier[u] =
                load64(column[u]) * load64(LANES(s->inverse_pivot, updates[u].column) + v);
        }
        for (size_t p = 0; p < length; p++) {
            vector64 sum = load64(LANES(work, rows[p]) + v);
            UNROLL(u, count)
                sum -= multiplier[u] * load64(LANES(column[u], p));
            store64(LANES(work, rows[p]) + v, sum);
        }
    }
}

/* sums [TARGETS_AT_ONCE][ENTRIES_AT_ONCE] = the products of targets [.][m] with entries [.][m]. */
INLINE void multiply_lanes(const double *targets, const double *entries, size_t m, double *sums)
{
    EACH_OF_LANES(v) {
        vector64 sum[TARGETS_AT_ONCE][ENTRIES_AT_ONCE] = {0};
        for (size_t k = 0; k < m; k++)
            UNROLL(t, TARGETS_AT_ONCE)
                UNROLL(e, ENTRIES_AT_ONCE)
                    sum[t][e] += load64(LANES(targets, t * m + k) + v) *
                                 load64(LANES(entries, e * m + k) + v);
        UNROLL(t, TARGETS_AT_ONCE)
            UNROLL(e, ENTRIES_AT_ONCE)
                store64(LANES(sums, t * ENTRIES_AT_ONCE + e) + v, sum[t][e]);
    }
}

/* out [count][dense_rows] = the dense rows' entries in the last `left` links that they have, of
 * which the very last is repeated. */
static void gather_links(const stage_system *s, size_t left, size_t count, bool over_pivots,
                         double *out)
{
    const size_t m = s->dense_rows, first = s->own_rows - m;
    for (size_t k = 0; k < m; k++)
        for (size_t i = 0; i < count; i++)
            EACH_OF_LANES(v) {
                const size_t place =
                    (size_t)s->factor_start[first + k + 1] - left + MIN(i, left - 1);
                store64(LANES(out, i * m + k) + v,
                        load64(LANES(s->factor, place) + v) *
                            (over_pivots ? load64(LANES(s->inverse_pivot, first + k) + v)
                                         : splat64(1)));
            }
}

/* The dense rows' share of the Schur complement, a panel of its columns at a time. */
static void update_links(const stage_system *s, double *scratch)
{
    const size_t m = s->dense_rows;
    const int32_t *links = s->factor_row + s->factor_start[s->own_rows - 1] + 1;
    const size_t count = (size_t)(s->factor_row + s->factor_start[s->own_rows] - links);
    double *targets = scratch, *entries = LANES(scratch, PANEL_OF_LINKS * m);
    double sums[TARGETS_AT_ONCE * ENTRIES_AT_ONCE * GROUP];
    for (size_t first = 0; first < count; first += PANEL_OF_LINKS) {
        const size_t width = MIN(PANEL_OF_LINKS, count - first);
        int32_t places[PANEL_OF_LINKS];
        for (size_t t = 0; t < width; t++)
            places[t] = s->factor_start[links[first + t]];
        gather_links(s, count - first, round_up(width, TARGETS_AT_ONCE), true, targets);
        for (size_t i = first; i < count; i += ENTRIES_AT_ONCE) {
            const size_t end = MIN(i + ENTRIES_AT_ONCE, count), reached = MIN(width, end - first);
            gather_links(s, count - i, ENTRIES_AT_ONCE, false, entries);
            for (size_t t = 0; t < reached; t++) {
                if (t % TARGETS_AT_ONCE == 0)
                    multiply_lanes(LANES(targets, t * m), entries, m, sums);
                for (size_t e = MAX(i, first + t); e < end; e++) {
                    while (s->factor_row[places[t]] != links[e])
                        places[t]++;
                    double *to = LANES(s->factor, places[t]);
                    EACH_OF_LANES(v)
                        store64(
                            to + v,
                            load64(to + v) -
                                load64(LANES(sums, t % TARGETS_AT_ONCE * ENTRIES_AT_ONCE + e - i) +
                                       v));
                }
            }
        }
    }
}

/* Rounding may have turned its sign. Until then, its inverse's place holds what it is raised by. */
INLINE void settle_pivot(const stage_system *s, size_t j)
{
    double *diagonal = LANES(s->factor, s->factor_start[j]), *inverse = LANES(s->inverse_pivot, j);
    EACH_OF_LANES(v) {
        const vector64 pivot = abs64(load64(diagonal + v)) + load64(inverse + v);
        store64(diagonal + v, j < s->rows - s->shared_columns ? pivot : -pivot);
        if (j < s->own_rows)
            store64(inverse + v,
                    pick64(load64(LANES(s->holds, j) + v) > splat64(0), 1 / pivot, splat64(0)));
    }
}

static void eliminate_own_rows(const stage_system *s, double softness, double *work)
{
    const int32_t first_dense = (int32_t)(s->own_rows - s->dense_rows);
    for (size_t j = 0; j < s->rows; j++) {
        const int32_t first = s->factor_start[j], end = s->factor_start[j + 1];
        const bool is_updated = s->update_start[j] < s->update_start[j + 1];
        EACH_OF_LANES(v)
            store64(LANES(s->inverse_pivot, j) + v,
                    LEAST_PIVOT(s->dense_rows) * load64(LANES(s->factor, first) + v) +
                        softness * load64(LANES(s->holds, j) + v));
        for (int32_t p = first; p < end && is_updated; p++)
            memcpy(LANES(work, s->factor_row[p]), LANES(s->factor, p), GROUP * sizeof *work);
        const factor_update *update = s->updates + s->update_start[j];
        for (const factor_update *last = s->updates + s->update_start[j + 1]; update < last;)
            if (update->column >= first_dense && last - update >= ROWS_AT_ONCE) {
                apply_updates(s, update, ROWS_AT_ONCE, work);
                update += ROWS_AT_ONCE;
            } else {
                apply_updates(s, update++, 1, work);
            }
        for (int32_t p = first; p < end && is_updated; p++)
            memcpy(LANES(s->factor, p), LANES(work, s->factor_row[p]), GROUP * sizeof *work);
        if (j < s->own_rows)
            settle_pivot(s, j);
    }
    if (s->dense_rows > 0)
        update_links(s, work);
    for (size_t j = s->own_rows; j < s->rows; j++)
        settle_pivot(s, j);
}

static void stage_factor(const stage_system *s, double softness, double *scratch)
{
    scale_columns(s);
    memset(s->factor, 0, (size_t)s->factor_start[s->rows] * GROUP * sizeof *s->factor);
    form_dense_block(s, scratch);
    form_sparse_part(s);
    eliminate_own_rows(s, softness, scratch);
}

/* ---- Solving ---- */

/* Gondzio's corrector: what a product is aimed at, so that it ends near the target. */
INLINE vector64 mended_product(newton_aim aim, vector64 x, vector64 dx, vector64 z, vector64 dz)
{
    const vector64 reached = (x + aim.primal * dx) * (z + aim.dual * dz);
    const vector64 least = splat64(aim.target / SPREAD), most = splat64(aim.target * SPREAD);
    return x * (z + dz) + z * dx + max64(min64(max64(reached, least), most) - reached, -most);
}

/* Leaves each limit's share of h in dzl and dzu, and the right-hand side in dy. */
static void stage_aim(const stage_system *s, newton_aim aim, double *scratch)
{
    const stage_system a = *s;
    double *aimed = scratch, *activity = LANES(scratch, a.columns);
    const bool is_affine = aim.target == 0;
    EACH_OF_COLUMNS(at, a)
    {
        const vector64 x = load64(a.x + at);
        vector64 h = -load64(a.slope + at);
        if (!is_affine) {
            const vector64 room = load64(a.room + at), dx = load64(a.dx + at);
            const vector64 inverse = inverse_or_zero(x * room);
            vector64 lower = load64(a.dzl + at), upper = load64(a.dzu + at);
            if (aim.primal > 0) {
                lower = mended_product(aim, x, dx, load64(a.zl + at), lower);
                upper = mended_product(aim, room, -dx, load64(a.zu + at), upper);
            } else {
                lower = aim.target - aim.weight * dx * lower;
                upper = aim.target + aim.weight * dx * upper;
            }
            lower *= room * inverse;
            upper *= x * inverse;
            store64(a.dzl + at, lower);
            store64(a.dzu + at, upper);
            h += lower - upper;
        }
        store64(aimed + at, x + load64(a.scaling + at) * h);
    }
    stage_times(s, aimed, activity);
    for (size_t e = 0; e < a.coupling_count; e++)
        add_product(LANES(activity, a.couplings[e].shared), LANES(a.coupling_value, e),
                    LANES(a.y, a.couplings[e].row));
    EACH_OF_ROWS(at, a.rows) {
        const vector64 soft = aim.softness * load64(a.y + at);
        store64(a.dy + at,
                load64(a.side + at) - load64(activity + at) - load64(a.holds + at) * soft);
    }
    for (size_t k = 0; k < a.own_rows; k++)
        EACH_OF_LANES(v) {
            const vector64 solved =
                load64(LANES(a.dy, k) + v) * load64(LANES(a.inverse_pivot, k) + v);
            for (int32_t p = a.factor_start[k] + 1; p < a.factor_start[k + 1]; p++) {
                double *to = LANES(a.dy, a.factor_row[p]) + v;
                store64(to, load64(to) - load64(LANES(a.factor, p) + v) * solved);
            }
        }
}

static void substitute_back(const stage_system *s)
{
    for (size_t k = s->own_rows; k-- > 0;)
        EACH_OF_LANES(v) {
            vector64 sum = load64(LANES(s->dy, k) + v);
            for (int32_t p = s->factor_start[k + 1] - 1; p > s->factor_start[k]; p--)
                sum -= load64(LANES(s->factor, p) + v) * load64(LANES(s->dy, s->factor_row[p]) + v);
            store64(LANES(s->dy, k) + v, sum * load64(LANES(s->inverse_pivot, k) + v));
        }
}

static direction_sums stage_direction(const stage_system *s, bool is_affine, double *scratch)
{
    const stage_system a = *s;
    substitute_back(s);
    transposed_from(s, a.parked, a.dy, scratch);
    const vector64 zero = splat64(0);
    vector64 products = zero, primal = zero, dual = zero, both = zero;
    vector64 primal_strain = zero, dual_strain = zero;
    EACH_OF_COLUMNS(at, a)
    {
        const vector64 x = load64(a.x + at), room = load64(a.room + at);
        const vector64 zl = load64(a.zl + at), zu = load64(a.zu + at);
        const vector64 lower = is_affine ? zero : load64(a.dzl + at);
        const vector64 upper = is_affine ? zero : load64(a.dzu + at);
        const vector64 dx =
            load64(a.scaling + at) * (lower - upper - load64(a.slope + at) + load64(scratch + at));
        const vector64 share = dx * inverse_or_zero(x * room);
        const vector64 dzl = lower - zl - zl * share * room, dzu = upper - zu + zu * share * x;
        store64(a.dx + at, dx);
        store64(a.dzl + at, dzl);
        store64(a.dzu + at, dzu);
        products += x * zl + room * zu;
        primal += dx * (zl - zu);
        dual += x * dzl + room * dzu;
        both += dx * (dzl - dzu);
        primal_strain = max64(max64(-share * room, share * x), primal_strain);
        dual_strain = max64(is_affine ? 1 + max64(share * room, -share * x)
                                      : max64(-dzl * zu, -dzu * zl) * inverse_or_zero(zl * zu),
                            dual_strain);
    }
    return (direction_sums){
        sum_of(products),          sum_of(primal),         sum_of(dual), sum_of(both),
        -least_of(-primal_strain), -least_of(-dual_strain)};
}

/* ---- Fronts ---- */

static void take_pivot(const front *f, double *matrix, size_t p, size_t end, double floor)
{
    const size_t first = p / GROUP * GROUP;
    double *row = matrix + p * f->stride, *multipliers = f->multipliers + p * f->stride;
    const double inverse = f->inverse_pivot[p] =
        (p + f->negative < f->pivots ? 1 : -1) / (fabs(row[p]) + floor);
    mask64 place;
    for (size_t i = 0; i < WIDTH64; i++)
        place[i] = (int64_t)i - (int64_t)p;
    for (size_t j = first; j < f->stride; j += WIDTH64) {
        const vector64 multiplier = -inverse * load64(row + j);
        const mask64 counts =
            (place + (int64_t)j > 0) & (abs64(multiplier) > splat64(NEGLIGIBLE_MULTIPLIER));
        store64(multipliers + j, pick64(counts, multiplier, splat64(0)));
    }
    for (size_t i = p + 1; i < end; i++) {
        double *below = matrix + i * f->stride;
        const double entry = row[i];
        for (size_t j = first; j < f->stride; j += WIDTH64)
            store64(below + j, load64(below + j) + entry * load64(multipliers + j));
    }
}

static void front_factor(const front *f, double *matrix)
{
    for (size_t first = 0; first < f->size; first += GROUP) {
        const size_t end = MIN(first + GROUP, f->size), done = MIN(first, f->pivots);
        double floor[GROUP];
        for (size_t p = first; p < end; p++)
            floor[p - first] = LEAST_PIVOT(f->pivots) * fabs(matrix[p * f->stride + p]) + DBL_MIN;
        if (done > 0)
            dense64(&(product64){end - first, f->stride - first, done, matrix + first, 1, f->stride,
                                 f->multipliers + first, f->stride,
                                 matrix + first * f->stride + first, f->stride, NULL, true, false});
        for (size_t p = first; p < MIN(end, f->pivots); p++)
            take_pivot(f, matrix, p, end, floor[p - first]);
    }
}

static void front_forward(const front *f, double *values)
{
    for (size_t p = 0; p < f->pivots; p++) {
        const double *multipliers = f->multipliers + p * f->stride, value = values[p];
        for (size_t j = p / GROUP * GROUP; j < f->stride; j += WIDTH64)
            store64(values + j, load64(values + j) + value * load64(multipliers + j));
    }
}

/* The part beyond a block of pivots does not wait for that block's own values. */
static void front_backward(const front *f, double *values)
{
    for (size_t end = f->pivots; end > 0; end = (end - 1) / GROUP * GROUP) {
        const size_t first = (end - 1) / GROUP * GROUP;
        double sums[GROUP];
        for (size_t p = first; p < end; p++) {
            const double *multipliers = f->multipliers + p * f->stride;
            vector64 beyond = splat64(0);
            for (size_t j = first + GROUP; j < f->stride; j += WIDTH64)
                beyond += load64(multipliers + j) * load64(values + j);
            sums[p - first] = values[p] * f->inverse_pivot[p] + sum_of(beyond);
        }
        for (size_t j = MIN(first + GROUP, f->size); j-- > first;) {
            const double value = j < end ? values[j] = sums[j - first] : values[j];
            for (size_t p = first; p < MIN(j, end); p++)
                sums[p - first] += f->multipliers[p * f->stride + j] * value;
        }
    }
}

#undef LANES
