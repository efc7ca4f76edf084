/* The dual simplex method from its start to its answer: a point with its prices, or a ray. */

enum { LEAST_PIVOT_BUDGET = 100, BUDGET_PER_ROW = 10 };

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
    OVER_BASIS(place, b)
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
