/* The method of simplex32.h. */

/* An entry of the pivot row is noise below this share of the terms that it was summed from. */
#define SIMPLEX32_NOISE 2e-6F
/* A column enters a first basis if its pivot is at least this. Rows have entries up to 1. */
#define SIMPLEX32_LEAST_PIVOT 1e-5F

#define EACH_VECTOR(at, length) for (size_t at = 0; at < (length); at += WIDTH32)

INLINE void add_rows_block(const float *start, const float *matrix, size_t stride,
                           const int32_t *which, const float *weights, size_t count, size_t at,
                           const size_t vectors, float *out)
{
    vector32 sum[8];
    UNROLL(v, vectors)
        sum[v] = start ? load32(start + at + v * WIDTH32) : splat32(0);
    for (size_t i = 0; i < count; i++) {
        const float *row = matrix + (which ? (size_t)which[i] : i) * stride + at;
        UNROLL(v, vectors)
            sum[v] += weights[i] * load32(row + v * WIDTH32);
    }
    UNROLL(v, vectors)
        store32(out + at + v * WIDTH32, sum[v]);
}

/* out [length] = start (or 0) + the sum of weights[i] * the matrix's row which[i] (or i). */
INLINE void add_rows(const float *start, const float *matrix, size_t stride, const int32_t *which,
                     const float *weights, size_t count, size_t length, float *out)
{
    size_t at = 0;
#pragma GCC unroll 4
    for (size_t vectors = 8; vectors > 0; vectors /= 2)
        for (; at + (vectors - 1) * WIDTH32 < length; at += vectors * WIDTH32)
            add_rows_block(start, matrix, stride, which, weights, count, at, vectors, out);
}

INLINE float *inverse_row(const simplex32_state *s, size_t place)
{
    return s->inverse + place * s->stride;
}

/* Changes of the columns that are not basic. They reach `partial` together, so that the columns
 * come from memory side by side. */
enum { MOST_MOVES = 32 };
typedef struct moves {
    size_t count;
    int32_t columns[MOST_MOVES];
    float changes[MOST_MOVES];
} moves;

INLINE void apply_moves(const simplex32_state *s, moves *list)
{
    add_rows(s->partial, s->a.by_column, s->a.rows, list->columns, list->changes, list->count,
             s->a.rows, s->partial);
    list->count = 0;
}

INLINE void note_move(const simplex32_state *s, moves *list, size_t column, float change)
{
    __builtin_prefetch(s->a.by_column + column * s->a.rows);
    list->columns[list->count] = (int32_t)column;
    list->changes[list->count++] = change;
}

/* out [columns] = start (or 0) + the sum of rho[i] times the row used[i]. */
INLINE void add_used_rows(const simplex32_state *s, const float *start, const int32_t *used,
                          size_t count, float *out)
{
    const size_t n = s->a.columns;
    add_rows(start, s->a.by_row, n, used, s->rho, count, s->a.full, out);
    for (size_t j = s->a.full; j < n; j += WIDTH32)
        store32(out + j, start ? load32(start + j) : splat32(0));
    for (size_t i = 0; i < count && s->a.full < n; i++) {
        const int32_t slack = s->a.slack_of[used[i]];
        if (slack >= 0)
            out[slack] += s->rho[i] * s->a.by_row[(size_t)used[i] * n + (size_t)slack];
    }
}

/* out [size] = inverse * values [size], where those are by positions. */
INLINE void inverse_times(const simplex32_state *s, float *values, float *out)
{
    store32(values + s->size, splat32(0));
    for (size_t place = 0; place < s->size; place++) {
        vector32 sum = {0};
        EACH_VECTOR(r, s->size)
            sum += load32(inverse_row(s, place) + r) * load32(values + r);
        out[place] = sum_of32(sum);
    }
}

/* ---- Changes of the basis ---- */

/* Makes the row active, with its slack basic at the last position. */
INLINE void simplex32_activate(simplex32_state *s, int32_t row)
{
    const size_t last = s->size;
    for (size_t r = 0; r < last; r++)
        s->direction[r] = s->a.by_row[(size_t)row * s->a.columns + (size_t)s->basic[r]];
    inverse_times(s, s->direction, s->rho);
    for (size_t place = 0; place < last; place++) {
        if (last % WIDTH32 == 0)
            store32(inverse_row(s, place) + last, splat32(0));
        inverse_row(s, place)[last] = s->rho[place];
    }
    EACH_VECTOR(r, last + 1)
        store32(inverse_row(s, last) + r, splat32(0));
    inverse_row(s, last)[last] = s->rho[last] = -1;
    s->active[last] = row;
    s->basic[last] = (int32_t)(s->a.columns + last);
    s->size++;
}

/* direction = how the basic variables follow one that enters. */
INLINE void simplex32_aim(const simplex32_state *s, size_t variable)
{
    if (variable >= s->a.columns) {
        EACH_VECTOR(r, s->size)
            store32(s->direction + r, -load32(inverse_row(s, variable - s->a.columns) + r));
        return;
    }
    size_t count = 0;
    for (size_t place = 0; place < s->size; place++) {
        s->used[count] = (int32_t)place;
        s->x[count] = s->a.by_column[variable * s->a.rows + (size_t)s->active[place]];
        count += s->x[count] != 0;
    }
    add_rows(NULL, s->inverse, s->stride, s->used, s->x, count, s->size, s->direction);
}

/* Lists the `places` of the active rows that the position follows. A row whose overload is basic is
 * not among them, so its price does not move. Returns the sum of those entries in size. */
INLINE float simplex32_list_places(simplex32_state *s, size_t position)
{
    const size_t size = s->size;
    float terms = 0;
    for (size_t place = 0; place < size; place++) {
        s->x[place] = inverse_row(s, place)[position];
        terms += fabsf(s->x[place]);
    }
    size_t count = 0;
    for (size_t place = 0; place < size; place++) {
        s->places[count] = (int32_t)place;
        count += fabsf(s->x[place]) > FLT_EPSILON * terms;
    }
    s->place_count = count;
    return terms;
}

/* The position's places must have been listed. */
INLINE void simplex32_exchange(simplex32_state *s, size_t position, size_t variable)
{
    const size_t size = s->size;
    float *direction = s->direction;
    const float per_pivot = 1 / direction[position];
    direction[position] -= 1;
    for (size_t i = 0; i < s->place_count; i++) {
        float *row = inverse_row(s, (size_t)s->places[i]);
        const float factor = row[position] * per_pivot;
        EACH_VECTOR(r, size)
            store32(row + r, load32(row + r) - factor * load32(direction + r));
    }
    s->basic[position] = (int32_t)variable;
}

/* Removes the slack at the position, and its row. The last ones take their places. */
INLINE void simplex32_release(simplex32_state *s, size_t position)
{
    const size_t first = s->a.columns, place = (size_t)s->basic[position] - first;
    const size_t last = --s->size;
    EACH_VECTOR(r, last + 1)
        store32(inverse_row(s, place) + r, load32(inverse_row(s, last) + r));
    for (size_t other = 0; other < last; other++) {
        inverse_row(s, other)[position] = inverse_row(s, other)[last];
        inverse_row(s, other)[last] = 0;
    }
    s->basic[position] = s->basic[last];
    s->active[place] = s->active[last];
    s->z[first + place] = s->z[first + last];
    s->room[first + place] = s->room[first + last];
    s->room[first + last] = 0;
}

/* ---- The start ---- */

/* Each column replaces the slack on which it has the largest pivot. */
static void simplex32_factor(simplex32_state *s, const int32_t *rows, size_t row_count,
                             const int32_t *columns, size_t column_count)
{
    const int32_t first = (int32_t)s->a.columns;
    s->size = 0;
    for (size_t place = 0; place < row_count; place++) {
        memset(inverse_row(s, place), 0, s->stride * sizeof(float));
        inverse_row(s, place)[place] = -1;
        s->active[place] = rows[place];
        s->basic[s->size++] = first + (int32_t)place;
    }
    for (size_t i = 0; i < column_count; i++) {
        simplex32_aim(s, (size_t)columns[i]);
        size_t position = 0;
        float largest = 0;
        for (size_t r = 0; r < s->size; r++)
            if (s->basic[r] >= first && fabsf(s->direction[r]) > largest)
                largest = fabsf(s->direction[position = r]);
        if (!(largest > SIMPLEX32_LEAST_PIVOT))
            continue;
        simplex32_list_places(s, position);
        simplex32_exchange(s, position, (size_t)columns[i]);
    }
    for (size_t r = s->size; r-- > 0;) /* a slack is still at its row's place */
        if (s->basic[r] >= first)
            simplex32_release(s, r);
}

static void simplex32_rest(simplex32_state *s)
{
    const size_t n = s->a.columns;
    for (size_t place = 0; place < s->size; place++)
        s->rho[place] = -s->z[n + place];
    add_used_rows(s, s->cost, s->active, s->size, s->z);
    EACH_VECTOR(j, n) {
        const vector32 width = load32(s->upper + j) - load32(s->lower + j);
        store32(s->room + j, pick32(load32(s->z + j) < splat32(0), -width, width));
    }
    for (size_t r = 0; r < s->size; r++)
        s->room[s->basic[r]] = 0;
}

static void simplex32_price(simplex32_state *s)
{
    const size_t n = s->a.columns;
    float *values = s->alpha;
    for (size_t r = 0; r < s->size; r++)
        s->direction[r] = s->cost[s->basic[r]];
    inverse_times(s, s->direction, s->z + n);
    simplex32_rest(s);
    EACH_VECTOR(j, n)
        store32(values + j,
                pick32(load32(s->z + j) < splat32(0), load32(s->upper + j), load32(s->lower + j)));
    for (size_t r = 0; r < s->size; r++)
        values[s->basic[r]] = 0;
    for (size_t first = 0; first < s->a.rows; first += 8) {
        vector32 sum[8] = {0};
        EACH_VECTOR(j, n)
            UNROLL(i, 8)
                sum[i] += load32(s->a.by_row + (first + i) * n + j) * load32(values + j);
        UNROLL(i, 8)
            s->partial[first + i] = sum_of32(sum[i]);
    }
}

/* ---- A pivot ---- */

/* Sizes of at least 0, with the numbers from `first` on in their last bits. */
INLINE vector32 numbered(vector32 sizes, size_t first)
{
    mask32 numbers = {0};
    UNROLL(i, WIDTH32)
        numbers[i] = (int32_t)i;
    return (vector32)(((mask32)sizes & -MOST_SIMPLEX32_VARIABLES) | (numbers + (int32_t)first));
}

INLINE size_t number_in(float size)
{
    uint32_t bits;
    memcpy(&bits, &size, sizeof bits);
    return bits % MOST_SIMPLEX32_VARIABLES;
}

INLINE vector32 outside_by(vector32 value, vector32 lower, vector32 upper)
{
    return max32(max32(value - upper, lower - value), splat32(1e-15F));
}

INLINE void solve_block(const simplex32_state *s, size_t at, const size_t vectors, float *lengths)
{
    vector32 x[4], length[4];
    UNROLL(v, vectors) {
        x[v] = splat32(0);
        length[v] = splat32(1e-6F);
    }
    for (size_t place = 0; place < s->size; place++)
        UNROLL(v, vectors) {
            const vector32 entries = load32(inverse_row(s, place) + at + v * WIDTH32);
            x[v] += s->rho[place] * entries;
            length[v] += entries * entries;
        }
    UNROLL(v, vectors) {
        store32(s->x + at + v * WIDTH32, x[v]);
        store32(lengths + at + v * WIDTH32, length[v]);
    }
}

/* Sets x, the squared lengths [size] of the basic columns' edges, and the inactive rows' activity.
 */
INLINE void simplex32_find_primal(const simplex32_state *s, float *lengths)
{
    const size_t size = s->size;
    for (size_t place = 0; place < size; place++) {
        const size_t i = (size_t)s->active[place];
        const float *const sides[] = {s->row_lower, s->row_upper};
        s->rho[place] = sides[s->room[s->a.columns + place] < 0][i] - s->partial[i];
    }
    size_t at = 0, count = 0;
#pragma GCC unroll 3
    for (size_t vectors = 4; vectors > 0; vectors /= 2)
        for (; at + (vectors - 1) * WIDTH32 < size; at += vectors * WIDTH32)
            solve_block(s, at, vectors, lengths);
    for (size_t r = 0; r < size; r++) {
        s->used[count] = s->basic[r];
        s->rho[count] = s->x[r];
        count += !s->a.is_lone[s->basic[r]];
    }
    add_rows(s->partial, s->a.by_column, s->a.rows, s->used, s->rho, count, s->a.rows, s->activity);
}

/* Dual steepest edge for the basic columns. A row counts as if its edge had a usual length. */
static float simplex32_choose(simplex32_state *s)
{
    const float usual_row_weight = 0.25F;
    const size_t size = s->size;
    float *lengths = s->ratios, *lower = s->rho, *upper = s->direction;
    simplex32_find_primal(s, lengths);
    store32(lower + size, splat32(0));
    store32(upper + size, splat32(0));
    for (size_t r = 0; r < size; r++) {
        s->activity[s->active[r]] = s->row_lower[s->active[r]];
        lower[r] = s->lower[s->basic[r]];
        upper[r] = s->upper[s->basic[r]];
    }
    vector32 worst = splat32(0);
    EACH_VECTOR(r, size) {
        const vector32 by = outside_by(load32(s->x + r), load32(lower + r), load32(upper + r));
        worst = max32(numbered(by * by / load32(lengths + r), s->a.rows + r), worst);
    }
    EACH_VECTOR(i, s->a.rows) {
        const vector32 by =
            outside_by(load32(s->activity + i), load32(s->row_lower + i), load32(s->row_upper + i));
        worst = max32(numbered(usual_row_weight * by * by, i), worst);
    }
    const float score = -least_of32(-worst);
    const size_t number = number_in(score), r = number - s->a.rows;
    const bool is_row = number < s->a.rows;
    const float value = is_row ? s->activity[number] : s->x[r];
    const float above = value - (is_row ? s->row_upper[number] : upper[r]);
    s->excess = above > 0 ? above : value - (is_row ? s->row_lower[number] : lower[r]);
    s->row = is_row ? (int32_t)number : -1;
    s->position = is_row ? (int32_t)size : (int32_t)r;
    return is_row || r < size ? sqrtf(score) : 0;
}

/* ratios = z / alpha for the variables that the step drives towards a z of 0. */
INLINE void simplex32_ratios(const simplex32_state *s, size_t length, float noise)
{
    const simplex32_state own = *s; /* which no store can change */
    s = &own;
    for (size_t first = 0; first < length; first += SIMPLEX32_BLOCK) {
        vector32 least = splat32(INFINITY);
        for (size_t j = first; j < MIN(first + SIMPLEX32_BLOCK, length); j += WIDTH32) {
            const vector32 alpha = load32(s->alpha + j);
            const mask32 blocks =
                (alpha * load32(s->room + j) > splat32(0)) & (abs32(alpha) > splat32(noise));
            const vector32 ratio = max32(load32(s->z + j) / alpha, splat32(1e-20F));
            const vector32 key = pick32(blocks, numbered(ratio, j), splat32(INFINITY));
            store32(s->ratios + j, key);
            least = min32(key, least);
        }
        store32(s->minima + first / SIMPLEX32_BLOCK * WIDTH32, least);
    }
}

/* Removes the least ratio and returns its variable, or SIZE_MAX if there is none. */
INLINE size_t simplex32_take_least(const simplex32_state *s, size_t length)
{
    vector32 least = splat32(INFINITY);
    for (size_t block = 0; block * SIMPLEX32_BLOCK < length; block++)
        least = min32(load32(s->minima + block * WIDTH32), least);
    const float key = least_of32(least);
    if (!(key < INFINITY))
        return SIZE_MAX;
    const size_t variable = number_in(key), first = variable / SIMPLEX32_BLOCK * SIMPLEX32_BLOCK;
    least = splat32(INFINITY);
    for (size_t j = first; j < MIN(first + SIMPLEX32_BLOCK, length); j += WIDTH32) {
        const vector32 keys = load32(s->ratios + j);
        least = min32(pick32(keys > splat32(key), keys, splat32(INFINITY)), least);
    }
    store32(s->minima + first / SIMPLEX32_BLOCK * WIDTH32, least);
    return variable;
}

/* Flips each variable that the step passes, as long as that leaves some of the excess. Returns
 * the one that enters, or SIZE_MAX. */
INLINE size_t simplex32_long_step(const simplex32_state *s, size_t length, moves *flips)
{
    for (float slope = fabsf(s->excess);;) {
        const size_t variable = simplex32_take_least(s, length);
        if (variable == SIZE_MAX)
            return variable;
        slope -= s->alpha[variable] * s->room[variable];
        if (!(slope > 0))
            return variable;
        if (variable < s->a.columns)
            note_move(s, flips, variable, s->room[variable]);
        if (flips->count + 2 == MOST_MOVES) /* the pivot itself moves two more */
            apply_moves(s, flips);
        s->room[variable] = -s->room[variable];
    }
}

/* alpha = how the dual step moves each z. Returns the size below which an entry is noise. */
INLINE float simplex32_pivot_row(simplex32_state *s, float sign, size_t length)
{
    const size_t n = s->a.columns;
    const float terms = simplex32_list_places(s, (size_t)s->position);
    for (size_t j = n; j < length; j += WIDTH32)
        store32(s->alpha + j, splat32(0));
    for (size_t i = 0; i < s->place_count; i++) {
        const size_t place = (size_t)s->places[i];
        s->used[i] = s->active[place];
        s->rho[i] = sign * s->x[place];
        s->alpha[n + place] = -s->rho[i];
    }
    add_used_rows(s, NULL, s->used, s->place_count, s->alpha);
    return SIMPLEX32_NOISE * terms;
}

static bool simplex32_pivot(simplex32_state *s)
{
    const size_t n = s->a.columns, position = (size_t)s->position;
    const float sign = s->excess > 0 ? 1 : -1;
    if (s->row >= 0) {
        s->z[n + s->size] = s->room[n + s->size] = 0;
        simplex32_activate(s, s->row);
    }
    const size_t length = n + round_up(s->size, WIDTH32);
    simplex32_ratios(s, length, simplex32_pivot_row(s, sign, length));
    moves moved;
    moved.count = 0;
    const size_t in = simplex32_long_step(s, length, &moved), out = (size_t)s->basic[position];
    if (in == SIZE_MAX) {
        if (s->row >= 0)
            simplex32_release(s, position);
        return false;
    }

    const float step = s->z[in] / s->alpha[in];
    float *z = s->z, *alpha = s->alpha;
    EACH_VECTOR(j, length)
        store32(z + j, load32(z + j) - step * load32(alpha + j));
    s->z[out] = -sign * step;
    if (out < n) {
        s->room[out] = -sign * (s->upper[out] - s->lower[out]);
        note_move(s, &moved, out, sign > 0 ? s->upper[out] : s->lower[out]);
    } else {
        s->room[out] = -sign * (s->row_upper[s->row] - s->row_lower[s->row]);
    }
    if (in < n)
        note_move(s, &moved, in, s->room[in] < 0 ? -s->upper[in] : -s->lower[in]);
    apply_moves(s, &moved);
    s->room[in] = 0;
    simplex32_aim(s, in);
    simplex32_exchange(s, position, in);
    if (in >= n)
        simplex32_release(s, position);
    return true;
}
