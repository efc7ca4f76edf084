/* One step of the dual simplex method in float64, with a block of threads for each scenario. Every
 * variable is boxed, so any basis is dual feasible.
 *
 * A variable is the active row at a place or, from a->most on, a column. */

/* A limit may be broken by this much. */
#define PIVOT_TOLERANCE 1e-7
/* An entry of the pivot row is noise below this share of the terms that it was summed from. */
#define NOISE_IN_A_SLOPE 1e-9
#define NOISE_IN_A_REDUCED_COST 1e-11
/* Reduced costs are nudged apart by about this share of a cost, to break ties. */
#define NUDGE 1e-9
/* Dual steepest edge for the basic columns. A row counts as if its edge had a usual length. */
#define USUAL_ROW_WEIGHT 0.25

/* ---- The method's state ---- */

typedef struct simplex_state {
    const batch_task *task;
    int s;
    basis_state b;
    int columns; /* that take part so far */

    /* [variables] */
    double *z; /* an active row's is its y */
    /* How far it may move from the limit that it rests on. That is positive on the lower limit,
     * negative on the upper, and 0 if it is basic or fixed. */
    double *room;
    double *slope;  /* how the leaving variable follows it */
    double *ratio;  /* read by its own thread alone; negative once it has flipped */
    int32_t *flips; /* those of this pivot */

    double *lower, *upper;         /* [columns] */
    double *row_lower, *row_upper; /* [rows], with their shifts */
    double *partial;               /* [rows]: A x over the columns that are not basic */
    double *wanted;     /* [rows + positions]: the move that would bring it within its limits */
    int32_t *is_active; /* [rows] */
} simplex_state;

DEVICE void lay_out_scratch(simplex_state *m, double *scratch)
{
    const flat_simplex *a = m->b.a;
    const int variables = a->most + a->columns;
    m->b.inverse = scratch;
    m->z = m->b.inverse + a->most * a->most;
    m->room = m->z + variables;
    m->slope = m->room + variables;
    m->ratio = m->slope + variables;
    m->lower = m->ratio + variables;
    m->upper = m->lower + a->columns;
    m->row_lower = m->upper + a->columns;
    m->row_upper = m->row_lower + a->rows;
    m->wanted = m->row_upper + a->rows;
    m->flips = (int32_t *)(m->wanted + a->rows + a->most);
    m->is_active = m->flips + variables;
}

DEVICE double resting_value(const simplex_state *m, int j)
{
    return m->room[m->b.a->most + j] < 0 ? m->upper[j] : m->lower[j];
}

DEVICE void rest_column(const simplex_state *m, int j, double z)
{
    const double spread = 1 + (double)(random_mix((uint64_t)j + 1) >> 44) * 0x1p-20;
    const double nudge = NUDGE * spread * (m->b.a->usual_cost + fabs(cost_of(m->task, m->s, j)));
    const double width = m->upper[j] - m->lower[j];
    m->z[m->b.a->most + j] = z < 0 ? z - nudge : z + nudge;
    m->room[m->b.a->most + j] = z < 0 ? -width : width;
}

DEVICE void load_row_limits(const simplex_state *m, int r)
{
    const flat_program *p = &m->task->program;
    const int i = m->b.a->kept_row[r], absent = ROW(m->task->absent, m->s, p->rows)[i];
    const double shift = record_at(m->task, m->s)[i];
    const double low = absent ? -INFINITY : p->row[i].lower + shift;
    const double high = absent ? INFINITY : p->row[i].upper + shift;
    m->row_lower[r] = m->b.a->scale[r] * fmax(low, fmin(high, 0.0) - FAR_LIMIT);
    m->row_upper[r] = m->b.a->scale[r] * fmin(high, fmax(low, 0.0) + FAR_LIMIT);
    m->is_active[r] = 0;
}

/* Returns the column whose singletons cross most, or -1 if none do. */
DEVICE int load_limits(simplex_state *m)
{
    const flat_simplex *a = m->b.a;
    m->b.size = 0;
    m->columns = a->first_relief;
    m->partial = ROW(m->task->partial, m->s, a->rows);
    choice crossed = no_choice(PIVOT_TOLERANCE);
    EACH(j, m->columns) {
        const column_box box = box_of(m->task, m->s, j);
        m->lower[j] = box.lower;
        m->upper[j] = box.upper;
        rest_column(m, j, first_reduced_cost(m->task, m->s, j));
        consider(&crossed, box.missed, j);
    }
    EACH(r, a->rows)
        load_row_limits(m, r);
    return best_of_all(crossed).index;
}

/* choose_leaving reads only each thread's own part of this before its first barrier. */
DEVICE void take_over_basis(simplex_state *m)
{
    const flat_simplex *a = m->b.a;
    const flat_vertex vertex = *vertex_of(m->task, m->s);
    const int size = m->b.size = vertex.rows;
    EACH(e, size * size)
        *inverse_at(&m->b, e / size, e % size) = vertex.inverse[e];
    EACH(place, a->most) {
        m->room[place] = 0;
        if (place >= size)
            continue;
        const int r = m->b.lists->active[place] = vertex.active[place];
        const flat_row *row = m->task->program.row + a->kept_row[r];
        const double y = m->z[place] = ROW(m->task->start_y, m->s, a->rows)[r];
        /* A row with one side rests on that, unless its price clearly has the other sign. */
        const double bias = NUDGE * a->usual_cost * (!!isinf(row->upper) - !!isinf(row->lower));
        m->room[place] = (y + bias < 0 ? -1 : 1) * (m->row_upper[r] - m->row_lower[r]);
        m->is_active[r] = 1;
        m->b.lists->basic[place] = vertex.basic[place];
        m->room[a->most + vertex.basic[place]] = 0;
    }
}

/* ---- A pivot ---- */

DEVICE double move_within(double value, double lower, double upper)
{
    return value < lower ? lower - value : value > upper ? upper - value : 0;
}

/* Sets the basic columns' x, and leaves in rho what the active rows ask of them. Returns the entry
 * of `wanted` that is most urgent, or -1. */
DEVICE int choose_leaving(const simplex_state *m)
{
    const basis_state *b = &m->b;
    basis_lists *lists = b->lists;
    EACH(place, b->size) {
        const int r = lists->active[place];
        lists->rho[place] = (m->room[place] < 0 ? m->row_upper : m->row_lower)[r] - m->partial[r];
    }
    SYNC;
    choice best = no_choice(0);
    EACH(position, b->size) {
        const int j = lists->basic[position];
        lists->x[position] = inverse_times(b, position, lists->rho);
        const double move = move_within(lists->x[position], m->lower[j], m->upper[j]);
        m->wanted[b->a->rows + position] = move;
        if (fabs(move) > PIVOT_TOLERANCE)
            consider(&best, move * move / inverse_times(b, position, inverse_at(b, position, 0)),
                     b->a->rows + position);
    }
    SYNC;
    EACH(r, b->a->rows) {
        if (m->is_active[r])
            continue;
        const double move = m->wanted[r] =
            move_within(m->partial[r] + basic_activity(b, r), m->row_lower[r], m->row_upper[r]);
        if (fabs(move) > PIVOT_TOLERANCE * b->a->scale[r])
            consider(&best, USUAL_ROW_WEIGHT * move * move, r);
    }
    return best_of_all(best).index;
}

DEVICE choice least_own_ratio(const simplex_state *m)
{
    choice best = no_choice(-INFINITY);
    EACH(v, m->b.a->most + m->columns)
        if (m->ratio[v] >= 0)
            consider(&best, -m->ratio[v], v);
    return best;
}

/* Whether its z is kept up to date. An equality never enters, but the reliefs are priced by its y.
 */
DEVICE int keeps_its_price(const simplex_state *m, int v)
{
    return v < m->b.size || m->room[v] != 0;
}

/* ratio = |z / slope| for the variables that can move the leaving one the way it must go. */
DEVICE void find_ratios(const simplex_state *m, leaving out, double move)
{
    const basis_state *b = &m->b;
    const int most = b->a->most;
    double terms = out.row >= 0;
    OVER_BASIS(place, b)
        terms += fabs(b->lists->rho[place]);
    EACH(v, most + m->columns) {
        const double room = m->room[v];
        m->ratio[v] = INFINITY;
        if (!keeps_its_price(m, v))
            continue;
        const double slope = m->slope[v] = v < most ? b->lists->rho[v] : slope_in(b, out, v - most);
        if (room != 0 && ((move > 0) == (room > 0) ? slope : -slope) > NOISE_IN_A_SLOPE * terms)
            m->ratio[v] =
                (fmax(room > 0 ? m->z[v] : -m->z[v], 0.0) + NOISE_IN_A_REDUCED_COST) / fabs(slope);
    }
}

/* The long step: it flips each variable that it passes, as long as that leaves some of the move.
 * Returns the one that enters, or -1. Only the lists change. */
DEVICE int choose_entering(const simplex_state *m, double move, int *flip_count)
{
    choice own = least_own_ratio(m);
    double left = fabs(move);
    for (*flip_count = 0;; ++*flip_count) {
        const int v = best_of_all(own).index;
        if (v < 0)
            return v;
        left -= fabs(m->slope[v] * m->room[v]);
        if (!(left > PIVOT_TOLERANCE))
            return v;
        if (v % THREADS == THREAD) {
            m->flips[*flip_count] = v;
            m->ratio[v] = -1;
            own = least_own_ratio(m);
        }
    }
}

/* `partial` follows the columns that flip, enter and leave. */
DEVICE void move_columns(const simplex_state *m, int flip_count, int entering, int left,
                         double left_at)
{
    const flat_simplex *a = m->b.a;
    EACH(r, a->rows) {
        const double *entries = a->by_column + r;
        double sum = left < 0 ? 0 : left_at * *ROW(entries, left, a->rows);
        if (entering >= 0)
            sum -= resting_value(m, entering) * *ROW(entries, entering, a->rows);
        for (int f = 0; f < flip_count; f++)
            if (m->flips[f] >= a->most)
                sum += m->room[m->flips[f]] * *ROW(entries, m->flips[f] - a->most, a->rows);
        m->partial[r] += sum;
    }
}

/* One thread's part of a pivot. `step` is the leaving variable's reduced cost. */
DEVICE void swap_in_lists(const simplex_state *m, leaving out, int in, double move, double step)
{
    basis_lists *lists = m->b.lists;
    const int most = m->b.a->most, size = m->b.size, last = size - 1;
    const double way = move > 0 ? 1 : -1;
    m->room[in] = 0;
    if (in < most)
        m->is_active[lists->active[in]] = 0;
    if (out.row >= 0) {
        const int place = in < most ? in : size;
        lists->active[place] = out.row;
        m->is_active[out.row] = 1;
        m->z[place] = step;
        m->room[place] = way * (m->row_upper[out.row] - m->row_lower[out.row]);
        if (in >= most)
            lists->basic[size] = in - most;
        return;
    }
    const int j = lists->basic[out.position];
    m->z[most + j] = step;
    m->room[most + j] = way * (m->upper[j] - m->lower[j]);
    lists->basic[out.position] = in >= most ? in - most : lists->basic[last];
    if (in >= most)
        return;
    lists->active[in] = lists->active[last];
    m->z[in] = m->z[last];
    m->room[in] = m->room[last];
    m->room[last] = 0;
}

DEVICE void exchange(simplex_state *m, leaving out, int in, double move, int flip_count)
{
    basis_state *b = &m->b;
    const int most = b->a->most, column = in < most ? -1 : in - most;
    const int left = out.row < 0 ? b->lists->basic[out.position] : -1;
    const double pivot = m->slope[in];
    const double step = m->z[in] * m->room[in] > 0 ? m->z[in] / pivot : 0;
    move_columns(m, flip_count, column, left,
                 left < 0 ? 0 : (move > 0 ? m->lower : m->upper)[left]);
    find_direction(b, column, in);
    SYNC;
    EACH(v, most + m->columns) {
        if (!keeps_its_price(m, v))
            continue;
        m->z[v] -= step * m->slope[v];
        m->room[v] = m->ratio[v] < 0 ? -m->room[v] : m->room[v];
    }
    update_inverse(b, out, column, in, pivot);
    SYNC;
    if (column < 0 && out.row < 0)
        drop_pair(b, out.position, in);
    if (THREAD == 0)
        swap_in_lists(m, out, in, move, step);
    b->size += (column >= 0 && out.row >= 0) - (column < 0 && out.row < 0);
    SYNC;
}

/* ---- Shedding and spilling ---- */

/* Whether y alone shows that no bus's price calls for them. */
DEVICE int reliefs_rest(const simplex_state *m)
{
    const flat_grid *net = &m->task->grid;
    double least = 0, most = 0;
    for (int place = 0; place < m->b.size; place++) {
        const int r = m->b.lists->active[place];
        const flat_price_range *range = net->ranges + m->b.a->kept_row[r];
        const double y = m->b.a->scale[r] * m->z[place];
        least += fmin(y * range->least, y * range->most);
        most += fmax(y * range->least, y * range->most);
    }
    return most <= net->shed_cost && -least <= net->spill_cost;
}

DEVICE void add_reliefs(simplex_state *m)
{
    const flat_simplex *a = m->b.a;
    EACH(r, a->columns - a->first_relief) {
        const int j = a->first_relief + r;
        m->lower[j] = 0;
        m->upper[j] = relief_limit(&m->task->grid, values_of(m->task, m->s), r);
        rest_column(m, j, cost_of(m->task, m->s, j) - weigh_column(&m->b, m->z, j));
    }
    m->columns = a->columns;
    SYNC;
    EACH(r, a->rows)
        for (int j = a->first_relief; j < a->columns; j++)
            if (m->room[a->most + j] < 0)
                m->partial[r] += m->upper[j] * ROW(a->by_column, j, a->rows)[r];
    SYNC;
}
