/* The dual simplex method in float64, with a block of threads for each scenario. Every variable is
 * boxed, so any basis is dual feasible. It starts from the pool's vertex, whose reduced costs and
 * activities come from two dense products over the whole batch:
 *
 *     price_vertex,  A'y,  rest_columns,  A x,  take_pivots
 *
 * A variable is the active row at a place or, from a->most on, a column. */

/* It stands for a limit that is further, or that is not there. */
#define FAR_LIMIT 1e7
/* A limit may be broken by this much. */
#define PIVOT_TOLERANCE 1e-7
/* An entry of the pivot row is noise below this share of the terms that it was summed from. */
#define NOISE_IN_A_SLOPE 1e-9
#define NOISE_IN_A_REDUCED_COST 1e-11
/* Reduced costs are nudged apart by about this share of a cost, to break ties. */
#define NUDGE 1e-9
/* Dual steepest edge for the basic columns. A row counts as if its edge had a usual length. */
#define USUAL_ROW_WEIGHT 0.25
enum { LEAST_PIVOT_BUDGET = 100, BUDGET_PER_ROW = 10 };

/* ---- A scenario's columns ---- */

typedef struct column_box {
    double lower, upper;
    int lower_by, upper_by; /* the entry of the singleton that sets that limit, or -1 */
    double missed;          /* by how much those two limits cross */
} column_box;

DEVICE double cost_of(const batch_task *task, int s, int j)
{
    const int listed = task->program.columns;
    if (j < listed)
        return field_at(task, s, FIELD_COST)[j];
    return j < task->simplex.first_relief
               ? task->program.slack_cost[j - listed]
               : relief_cost(&task->grid, j - task->simplex.first_relief);
}

/* For a listed column or a slack. */
DEVICE column_box box_of(const batch_task *task, int s, int j)
{
    const flat_program *p = &task->program;
    const sparse *singletons = &task->simplex.singletons;
    column_box box = {0, FAR_LIMIT, -1, -1, 0};
    if (j >= p->columns)
        return box;
    const double low = field_at(task, s, FIELD_LOWER)[j], high = field_at(task, s, FIELD_UPPER)[j];
    const double floor = box.lower = fmax(low, fmin(high, 0.0) - FAR_LIMIT);
    const double ceiling = box.upper = fmin(high, fmax(low, 0.0) + FAR_LIMIT);
    EACH_ENTRY(e, *singletons, j) {
        const int i = singletons->index[e];
        if (ROW(task->absent, s, p->rows)[i])
            continue;
        const double shift = record_at(task, s)[i], entry = singletons->value[e];
        const double a = (p->row[i].lower + shift) / entry, b = (p->row[i].upper + shift) / entry;
        box.lower_by = fmin(a, b) > box.lower ? e : box.lower_by;
        box.upper_by = fmax(a, b) < box.upper ? e : box.upper_by;
        box.lower = fmax(box.lower, fmin(a, b));
        box.upper = fmin(box.upper, fmax(a, b));
    }
    box.missed = box.lower - box.upper;
    box.lower = clamped(box.lower, floor, ceiling);
    box.upper = clamped(box.upper, box.lower, ceiling);
    return box;
}

DEVICE const flat_vertex *vertex_of(const batch_task *task, int s)
{
    return task->simplex.vertices + task->state[s].vertex;
}

/* start_y = W' c_B */
DEVICE void price_vertex(const batch_task *task, int s)
{
    const flat_vertex vertex = *vertex_of(task, s);
    double *y = ROW(task->start_y, s, task->simplex.rows);
    EACH(r, task->simplex.rows)
        y[r] = 0;
    SYNC;
    EACH(place, vertex.rows) {
        double sum = 0;
        for (int position = 0; position < vertex.rows; position++)
            sum += cost_of(task, s, vertex.basic[position]) *
                   vertex.inverse[position * vertex.rows + place];
        y[vertex.active[place]] = sum;
    }
}

DEVICE double first_reduced_cost(const batch_task *task, int s, int j)
{
    return cost_of(task, s, j) - ROW(task->aty, s, task->aty_stride)[j];
}

/* x = each column on the limit that its reduced cost favours, or 0 if it is basic. */
DEVICE void rest_columns(const batch_task *task, int s)
{
    const flat_vertex vertex = *vertex_of(task, s);
    double *x = ROW(task->x, s, task->simplex.columns);
    EACH(j, task->simplex.first_relief) {
        const column_box box = box_of(task, s, j);
        x[j] = first_reduced_cost(task, s, j) < 0 ? box.upper : box.lower;
    }
    SYNC;
    EACH(position, vertex.rows)
        x[vertex.basic[position]] = 0;
}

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
    candidate crossed = no_candidate(PIVOT_TOLERANCE);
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
    candidate best = no_candidate(0);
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

DEVICE candidate least_own_ratio(const simplex_state *m)
{
    candidate best = no_candidate(-INFINITY);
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
    for (int place = 0; place < b->size; place++)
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
    candidate own = least_own_ratio(m);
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

/* ---- What it ends with ---- */

/* The point, after a step of refinement. Needs rho as choose_leaving leaves it. */
DEVICE void write_point(const simplex_state *m)
{
    const basis_state *b = &m->b;
    basis_lists *lists = b->lists;
    double *x = ROW(m->task->x, m->s, b->a->columns);
    EACH(place, b->size)
        lists->direction[place] = lists->rho[place] - basic_activity(b, lists->active[place]);
    EACH(j, b->a->columns)
        x[j] = j < m->columns ? resting_value(m, j) : 0;
    SYNC;
    EACH(position, b->size) {
        const int j = lists->basic[position];
        const double refined = lists->x[position] + inverse_times(b, position, lists->direction);
        x[j] = clamped(refined, m->lower[j], m->upper[j]);
    }
}

/* rho = W' c_B from the true costs, after a step of refinement. */
DEVICE void price_basis(const simplex_state *m)
{
    const basis_state *b = &m->b;
    basis_lists *lists = b->lists;
    EACH(position, b->size)
        lists->x[position] = cost_of(m->task, m->s, lists->basic[position]);
    SYNC;
    EACH(place, b->size)
        lists->rho[place] = times_inverse(b, lists->x, place);
    SYNC;
    EACH(position, b->size)
        lists->direction[position] =
            lists->x[position] - weigh_column(b, lists->rho, lists->basic[position]);
    SYNC;
    EACH(place, b->size) {
        const double y = lists->rho[place] + times_inverse(b, lists->direction, place);
        lists->rho[place] = y * m->room[place] < 0 ? 0 : y;
    }
}

/* y from the active rows' prices in rho, and a `price` on one more row unless that is -1. A column
 * that rests on a singleton's limit hands its reduced cost to that row. */
DEVICE void write_duals(const simplex_state *m, int row, double price, int is_ray)
{
    const basis_state *b = &m->b;
    const sparse *singletons = &b->a->singletons;
    const double *prices = b->lists->rho;
    double *y = duals_at(m->task, m->s);
    EACH(i, m->task->program.rows)
        y[i] = row >= 0 && i == b->a->kept_row[row] ? b->a->scale[row] * price : 0;
    SYNC;
    double size = fabs(price);
    for (int place = 0; place < b->size; place++)
        size += fabs(prices[place]);
    EACH(place, b->size) {
        const int r = b->lists->active[place];
        y[b->a->kept_row[r]] = b->a->scale[r] * prices[place];
    }
    EACH(j, m->task->program.columns) {
        if (singletons->start[j] == singletons->start[j + 1])
            continue;
        const double z = (is_ray ? 0 : cost_of(m->task, m->s, j)) - weigh_column(b, prices, j) -
                         (row < 0 ? 0 : price * entry_of(b->a, row, j));
        const column_box box = box_of(m->task, m->s, j);
        const int e = z > 0 ? box.lower_by : box.upper_by;
        if (e >= 0 && fabs(z) > NOISE_IN_A_REDUCED_COST * size)
            y[singletons->index[e]] = z / singletons->value[e];
    }
}

/* The ray of a variable that nothing can bring within its limits. Needs its rho. */
DEVICE void write_ray(const simplex_state *m, leaving out, double move)
{
    const double way = move > 0 ? 1 : -1;
    EACH(place, m->b.size)
        m->b.lists->rho[place] *= -way;
    write_duals(m, out.row, out.row < 0 ? 0 : way, 1);
}

/* The ray of a column whose limits cross. */
DEVICE void write_crossing(const simplex_state *m, int j)
{
    const sparse *singletons = &m->b.a->singletons;
    const column_box box = box_of(m->task, m->s, j);
    EACH(i, m->task->program.rows) {
        double y = 0;
        if (box.lower_by >= 0 && singletons->index[box.lower_by] == i)
            y += 1 / singletons->value[box.lower_by];
        if (box.upper_by >= 0 && singletons->index[box.upper_by] == i)
            y -= 1 / singletons->value[box.upper_by];
        duals_at(m->task, m->s)[i] = y;
    }
}

DEVICE void write_basis(const simplex_state *m)
{
    const int most = m->b.a->most;
    int32_t *out = ROW(m->task->bases, m->s, 1 + 2 * most);
    if (THREAD == 0)
        out[0] = m->b.size;
    EACH(i, most) {
        out[1 + i] = i < m->b.size ? m->b.a->kept_row[m->b.lists->active[i]] : -1;
        out[1 + most + i] = i < m->b.size ? m->b.lists->basic[i] : -1;
    }
}

/* ---- The loop ---- */

/* Returns 0 at an optimum, or the flag that says why not. */
DEVICE int pivot_to_the_end(simplex_state *m, leaving *out, double *move, int *pivots)
{
    const flat_simplex *a = m->b.a;
    for (const int budget = LEAST_PIVOT_BUDGET + BUDGET_PER_ROW * a->rows; *pivots < budget;) {
        const int worst = choose_leaving(m), may_relieve = m->columns < a->columns;
        if (worst < 0 && (!may_relieve || reliefs_rest(m)))
            return 0;
        int in = -1, flip_count = 0;
        if (worst >= 0) {
            out->row = worst < a->rows ? worst : -1;
            out->position = worst - a->rows;
            *move = m->wanted[worst];
            find_rho(&m->b, *out);
            find_ratios(m, *out, *move);
            in = choose_entering(m, *move, &flip_count);
        }
        if (in < 0 && !may_relieve)
            return NO_PIVOT;
        if (in >= a->most && out->row >= 0 && m->b.size == a->most)
            break;
        if (in < 0) {
            add_reliefs(m);
        } else {
            exchange(m, *out, in, *move, flip_count);
            ++*pivots;
        }
    }
    return GAVE_UP;
}

/* Leaves y, and for a solve x. Where a solve has no pivot left, y is a ray. Returns the flags. */
DEVICE int find_optimum(simplex_state *m, int *pivots)
{
    const int solving = m->task->solving, crossed = load_limits(m);
    if (solving && crossed >= 0) {
        write_crossing(m, crossed);
        return NO_PIVOT | HAS_RAY;
    }
    take_over_basis(m);
    leaving out = {-1, -1};
    double move = 0;
    const int flags = pivot_to_the_end(m, &out, &move, pivots);
    if (solving && flags == NO_PIVOT) {
        write_ray(m, out, move);
        return NO_PIVOT | HAS_RAY;
    }
    if (solving && flags == 0)
        write_point(m);
    price_basis(m);
    write_duals(m, -1, 0, 0);
    return crossed >= 0 ? NO_PIVOT : flags;
}

DEVICE void pivot_scenario(simplex_state *m)
{
    const batch_task *task = m->task;
    int pivots = 0;
    const int flags = find_optimum(m, &pivots);
    if (task->bases)
        write_basis(m);
    if (THREAD == 0) {
        task->state[m->s].flags |= flags;
        task->state[m->s].pivots = pivots;
    }
}

DEVICE void take_pivots(const batch_task *task, int block)
{
    SHARED basis_lists lists;
    simplex_state m;
    m.task = task;
    m.b.a = &task->simplex;
    m.b.lists = &lists;
    lay_out_scratch(&m, ROW(task->scratch, block, simplex_scratch(m.b.a)));
    /* What a scenario ends with reads the lists alone, which load_limits does not write. */
    for (m.s = block; m.s < task->count; m.s += task->blocks)
        pivot_scenario(&m);
}
