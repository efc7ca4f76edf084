/* The guaranteed bound of verify/lagrangian.h, for one scenario. Its margin counts the roundings of
 * a sum that is taken term by term, which no other order and no fused multiply-add exceeds. Never
 * compile this with fast-math. */

DEVICE double *duals_at(const batch_task *task, int s)
{
    return ROW(task->y, s, task->program.rows);
}

DEVICE void choose_vertex(const batch_task *task, int s)
{
    const float *scores = ROW(task->scores, s, task->pool.count);
    choice best = no_choice(-INFINITY);
    EACH(v, task->pool.count)
        consider(&best, scores[v] + task->pool.constant[v], v);
    best = best_of_all(best);
    if (THREAD == 0)
        task->state[s].vertex = MAX(best.index, 0);
}

DEVICE void take_vertex(const batch_task *task, int s)
{
    const double *y = ROW(task->pool.y, task->state[s].vertex, task->program.rows);
    EACH(i, task->program.rows)
        duals_at(task, s)[i] = y[i];
}

/* What a bus's price may be with a column of this cost at rest. Along a ray, costs count as 0. */
DEVICE double price_threshold(double cost, int flags)
{
    return flags & HAS_RAY && isfinite(cost) ? 0 : cost;
}

/* Makes y one for which L(y) is finite, and sees whether it leaves every relief at rest. */
DEVICE void admit_duals(const batch_task *task, int s)
{
    const flat_program *p = &task->program;
    const flat_grid *net = &task->grid;
    const int flags = task->state[s].flags;
    double *y = duals_at(task, s);
    EACH(i, p->rows)
        if (ROW(task->absent, s, p->rows)[i] ||
            !isfinite(y[i] * (y[i] > 0 ? p->row[i].lower : p->row[i].upper)))
            y[i] = 0;
    if (p->slack_rows.rows > 0) {
        SYNC;
        EACH(slack, (int)p->slack_rows.rows) {
            double load = 0;
            EACH_ENTRY(e, p->slack_rows, slack)
                load += fabs(y[p->slack_rows.index[e]]);
            const double factor =
                slack_scaling(price_threshold(p->slack_cost[slack], flags), load, (size_t)p->rows);
            EACH_ENTRY(e, p->slack_rows, slack)
                y[p->slack_rows.index[e]] *= factor;
        }
        SYNC;
    }
    double sums[5] = {0, 0, 0, 0, 0};
    EACH(i, p->rows) {
        sums[0] += fabs(y[i]);
        if (net->reliefs == 0 || y[i] == 0)
            continue;
        const flat_price_range range = net->ranges[i];
        sums[1] += fmin(y[i] * range.least, y[i] * range.most);
        sums[2] += fmax(y[i] * range.least, y[i] * range.most);
        sums[3] += fabs(y[i]) * range.error;
        sums[4] += fabs(y[i]) * range.largest;
    }
    sum_all(sums, 5);
    const double error = SECOND_ORDER * sums[3] + roundings((size_t)p->rows + 4) * sums[4];
    const int rests = sums[2] + error <= price_threshold(net->shed_cost, flags) &&
                      error - sums[1] <= price_threshold(net->spill_cost, flags);
    if (THREAD == 0) {
        scenario_state *state = task->state + s;
        state->flags = (flags & ~NEEDS_PRICES) | (net->reliefs > 0 && !rests ? NEEDS_PRICES : 0);
        state->price_sum = sums[0];
        state->price_error = error;
    }
}

/* The least z x + q x^2 / 2 over [lower, upper]. */
DEVICE double column_term(double z, double q, double lower, double upper)
{
    if (!(q > 0))
        return z * (z > 0 ? lower : upper);
    const double x = clamped(-z / q, lower, upper);
    return x * (z + 0.5 * q * x);
}

DEVICE double listed_terms(const batch_task *task, int s, int is_ray)
{
    const double *cost = field_at(task, s, FIELD_COST), *q = field_at(task, s, FIELD_CURVATURE);
    const double *lower = field_at(task, s, FIELD_LOWER), *upper = field_at(task, s, FIELD_UPPER);
    const double *aty = ROW(task->aty, s, task->aty_stride);
    double sum = 0;
    EACH(j, task->program.columns)
        sum += column_term((is_ray ? 0 : cost[j]) - aty[j], q && !is_ray ? q[j] : 0, lower[j],
                           upper[j]);
    return sum;
}

/* min(0, cost - price) times each relief's limit, with the price at its worst. */
DEVICE double relief_terms(const batch_task *task, int s, const scenario_state *state)
{
    const flat_grid *net = &task->grid;
    double sum = 0;
    EACH(r, state->flags & NEEDS_PRICES ? net->reliefs : 0) {
        const flat_relief column = net->relief[r];
        const double slope = price_threshold(relief_cost(net, r), state->flags) -
                             column.sign * ROW(task->bus_prices, s, net->buses)[column.bus];
        if (!(slope >= state->price_error))
            sum += (slope - state->price_error) * relief_limit(net, values_of(task, s), r);
    }
    return sum;
}

DEVICE double row_weight(const batch_task *task, int s, const scenario_state *state, int i)
{
    const flat_program *p = &task->program;
    const double *record = record_at(task, s);
    const double weight = p->row[i].fixed_weight + p->rounding * fabs(record[i]);
    if (!p->by_row.start)
        return weight + p->row[i].extent_weight * state->extent_sum +
               p->row[i].size_weight * state->size;
    const double *lower = field_at(task, s, FIELD_LOWER), *upper = field_at(task, s, FIELD_UPPER);
    double extent = 0;
    EACH_ENTRY(e, p->by_row, i) {
        const int j = p->by_row.index[e];
        extent += fabs(entry_in(&p->by_row, e, record + p->direct)) *
                  fmax(fabs(lower[j]), fabs(upper[j]));
    }
    return weight + p->rounding * extent;
}

/* Needs y admitted, A'y, and where they are called for the bus prices. */
DEVICE void evaluate_duals(const batch_task *task, int s)
{
    const flat_program *p = &task->program;
    const scenario_state state = task->state[s];
    const int is_ray = state.flags & HAS_RAY;
    const double *y = duals_at(task, s), *shift = record_at(task, s);
    double sums[3] = {listed_terms(task, s, is_ray), relief_terms(task, s, &state), 0};
    EACH(i, p->rows) {
        if (y[i] == 0)
            continue;
        sums[0] += y[i] * ((y[i] > 0 ? p->row[i].lower : p->row[i].upper) + shift[i]);
        sums[2] += fabs(y[i]) * row_weight(task, s, &state, i);
    }
    sum_all(sums, 3);
    const double reliefs =
        sums[1] * (1 + roundings(2 * (size_t)task->grid.buses + 4)) * (1 + p->rounding);
    const double margin =
        sums[2] + (is_ray ? 0 : p->rounding * (state.offset_size + state.cost_size)) + DBL_MIN;
    const double bound = sums[0] + (is_ray ? 0 : state.offset) + reliefs - margin;
    /* A margin this large means that some term may have overflowed. */
    const int trusted = margin < p->rounding * DBL_MAX / 4 && isfinite(bound);
    if (THREAD == 0) {
        scenario_state *out = task->state + s;
        out->kept_bound = state.bound;
        out->margin = margin;
        out->bound = trusted ? bound : -INFINITY;
        out->flags = (state.flags & ~NEEDS_RELIEF) | (reliefs < 0 ? NEEDS_RELIEF : 0);
    }
}

/* The gap indicator of bounder_gap_indicators, for the y that is served. */
DEVICE double gap_indicator(const batch_task *task, int s, const double *y, int by_network,
                            double bound)
{
    const int rows = task->program.rows;
    const float *gradient = by_network && task->gradient ? ROW(task->gradient, s, 3 * rows) : NULL;
    double sums[2] = {0, 0};
    EACH(i, rows) {
        sums[0] += fabs(y[i]);
        sums[1] += gradient ? fabs(y[i] * gradient[2 * rows + i]) : 0;
    }
    sum_all(sums, 2);
    return sums[0] * (1 + task->weight_of_slackness * sums[1] / fmax(1.0, fabs(bound)));
}

/* Serves the better of `y` and, if there is one, `kept_y`, and leaves it in `y`. What is unusual,
 * or is to be finished, goes to the CPU. */
DEVICE void serve_bound(const batch_task *task, int s)
{
    const flat_program *p = &task->program;
    const scenario_state state = task->state[s];
    const int by_pool = task->kept_y && state.kept_bound > state.bound;
    const double bound = by_pool ? state.kept_bound : state.bound;
    double *y = duals_at(task, s);
    EACH(i, by_pool ? p->rows : 0)
        y[i] = ROW(task->kept_y, s, p->rows)[i];
    const double indicator = gap_indicator(task, s, y, !by_pool, bound);
    const int pivoted = task->simplex.vertices != NULL;
    const int needs_relief =
        pivoted && (state.flags & NEEDS_RELIEF || (state.flags & NO_PIVOT && p->has_relief));
    const int is_loose = state.margin > task->loose_margin * fmax(1.0, fabs(bound));
    const int suspect =
        state.flags & (HAS_OUTAGE | GAVE_UP) || needs_relief || bound < task->least_bound ||
        (!(state.flags & NO_PIVOT) && (is_loose || indicator > task->most_indicator));
    if (THREAD > 0)
        return;
    /* An outage may release a column from its limits, which only the CPU works out. */
    const int unusual = IS_WRONG | IS_CROSSED | (p->has_releases ? HAS_OUTAGE : 0);
    if (state.flags & unusual || !isfinite(bound) || (task->finishes && suspect))
        task->state[s].flags |= FOR_THE_CPU;
    if (task->out.bound)
        task->out.bound[s] = p->sense * bound;
}
