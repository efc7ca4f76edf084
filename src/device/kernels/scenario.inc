/* Scenarios, and their programs. This is sampler_draw and tile_load, for one scenario. */

/* ---- Samples ---- */

/* random_between, for the stream's number at that place, rounded as the host rounds it. */
DEVICE double drawn_between(const draw_task *task, random_stream stream, int place, double low,
                            double high)
{
    random_skip(&stream, (uint64_t)place);
    const double step = (high - low) * 0x1p-53, steps = random_steps(&stream);
    return task->fused ? fma(step, steps, low) : low + PLAIN_PRODUCT(step, steps);
}

DEVICE double drawn_value(const draw_task *task, random_stream stream, double level, int p)
{
    const flat_draw draw = task->program.draws[p];
    if (draw.place < 0)
        return task->program.nominal[p];
    const double share = draw.is_load ? task->noise : draw.share;
    const double factor = drawn_between(task, stream, draw.place, 1 - share, 1 + share);
    return task->program.nominal[p] * (draw.is_load ? level * factor : factor);
}

DEVICE void draw_samples(const draw_task *task, int s)
{
    const flat_program *p = &task->program;
    const random_stream stream = random_start(task->seed, RANDOM_SAMPLES, task->first + s);
    const double level = drawn_between(task, stream, 0, task->load_range[0], task->load_range[1]);
    double *values = ROW(task->values, s, p->parameters);
    EACH(i, p->parameters) {
        double value = drawn_value(task, stream, level, i);
        if (p->opposites && p->opposites[i].sign != 0) {
            const flat_opposite other = p->opposites[i];
            const double limit = other.parameter < 0
                                     ? other.value
                                     : drawn_value(task, stream, level, other.parameter);
            value = other.sign > 0 ? MAX(value, limit) : MIN(value, limit);
        }
        values[i] = value;
    }
}

/* ---- What the other kernels read of a scenario ---- */

DEVICE const double *values_of(const batch_task *task, int s)
{
    return ROW(task->values, s, task->program.parameters);
}

DEVICE double *record_at(const batch_task *task, int s)
{
    return ROW(task->record, s, task->program.record_size);
}

/* A field of the scenario's columns, or NULL for a curvature that they lack. */
DEVICE const double *field_at(const batch_task *task, int s, int field)
{
    const int place = task->program.field_at[field];
    return place < 0 ? task->program.field[field] : record_at(task, s) + place;
}

DEVICE double entry_in(const sparse *matrix, int e, const double *direct)
{
    return matrix->tag && matrix->tag[e] >= 0 ? direct[matrix->tag[e]] : matrix->value[e];
}

DEVICE double value_or(const double *values, int parameter, double otherwise)
{
    return parameter < 0 ? otherwise : values[parameter];
}

DEVICE double demand_at(const flat_grid *net, const double *values, int bus)
{
    const flat_bus at = net->bus[bus];
    return at.fixed + at.share * value_or(values, at.parameter, 0) + value_or(values, at.added, 0);
}

DEVICE double relief_cost(const flat_grid *net, int relief)
{
    return net->relief[relief].sign > 0 ? net->shed_cost : net->spill_cost;
}

DEVICE double status_of_forced(flat_forced unit, const double *values)
{
    const double status = value_or(values, unit.status_parameter, NOT_GIVEN);
    return status != NOT_GIVEN ? status : value_or(values, unit.standby_parameter, 0) != NOT_GIVEN;
}

/* A bus may shed its demand, and spill what is forced on it. */
DEVICE double relief_limit(const flat_grid *net, const double *values, int relief)
{
    const flat_relief column = net->relief[relief];
    double limit = fmax(column.sign * demand_at(net, values, column.bus), 0.0);
    for (int u = net->first_forced[column.bus];
         u < net->first_forced[column.bus + 1] && column.sign < 0; u++) {
        const flat_forced unit = net->forced[u];
        limit += status_of_forced(unit, values) *
                 fmax(value_or(values, unit.pmin_parameter, unit.pmin), 0.0);
    }
    return limit;
}

/* ---- Loading ---- */

DEVICE double field_after(const column_rule *rule, double field, double parameter)
{
    if (rule->action == RULE_SCALE)
        return parameter == 0 ? 0 : parameter * field;
    if (rule->action == RULE_ADD)
        return field + parameter;
    if (rule->action == RULE_SET_NEGATIVE && !(parameter < 0))
        return field;
    return value_by_rule(*rule, parameter);
}

/* Sets the size and the direct parameters, and returns the flags. */
DEVICE int read_parameters(const batch_task *task, int s, scenario_state *state)
{
    const flat_program *p = &task->program;
    const double *values = values_of(task, s);
    double sums[3] = {0, 0, 0};
    EACH(i, p->parameters) {
        const double value = values[i];
        sums[0] += p->role[i] == MOVES_ROWS ? fabs(value) : 0;
        sums[1] += !is_allowed(value, p->nominal[i], (parameter_domain)p->domain[i]);
        sums[2] += p->role[i] == SETS_MATRIX ? value == 0
                                             : p->role[i] == SETS_ENTRIES && value != p->nominal[i];
    }
    EACH(d, p->direct_count)
        record_at(task, s)[p->direct + d] = values[p->direct_parameter[d]];
    sum_all(sums, 3);
    state->size = p->size_gain * sums[0] + p->fixed_size;
    return (sums[1] > 0 ? IS_WRONG : 0) | (sums[2] > 0 && !task->intact ? HAS_OUTAGE : 0);
}

/* Replaces each NOT_GIVEN among the direct parameters by the value that it stands for. */
DEVICE void fill_in_standby_values(const batch_task *task, int s)
{
    const flat_program *p = &task->program;
    const double *values = values_of(task, s);
    double *direct = record_at(task, s) + p->direct;
    EACH(r, p->standby_count) {
        const standby_rule *rule = p->standby + r;
        const int has_limit = values[rule->limit] != NOT_GIVEN;
        const double status = value_or(values, rule->status, NOT_GIVEN);
        const double runs = status == NOT_GIVEN ? has_limit : status;
        if (rule->status >= 0)
            direct[p->direct_place[rule->status]] = runs;
        if (!has_limit)
            direct[p->direct_place[rule->limit]] = runs != 0 ? rule->limit_as_written : 0;
    }
    if (p->standby_count > 0)
        SYNC;
}

/* How far the scenario moves the row's side. That is not finite if it takes the side away. */
DEVICE double side_moved_by(const flat_program *p, const double *values, int i)
{
    const flat_rating side = p->ratings[i];
    double rate = value_or(values, side.parameter, side.rate);
    if (side.parameter >= 0 && !(rate > 0 && rate < p->no_rating))
        rate = INFINITY;
    const double limit = PLAIN_PRODUCT(side.factor, rate) - side.sign * side.offset;
    const double own = side.sign * fmin(limit, side.sign * side.cap) - side.moved;
    return own - (side.sign > 0 ? p->row[i].upper : p->row[i].lower);
}

DEVICE void set_rows(const batch_task *task, int s, int flags)
{
    const flat_program *p = &task->program;
    double *shift = record_at(task, s);
    uint8_t *absent = ROW(task->absent, s, p->rows);
    EACH(i, p->rows) {
        const int is_rated = p->ratings && p->ratings[i].sign != 0;
        const double by = is_rated ? side_moved_by(p, values_of(task, s), i) : 0;
        shift[i] = shift[i] + (p->fixed_shift ? p->fixed_shift[i] : 0) + (isfinite(by) ? by : 0);
        absent[i] = !isfinite(by) || (flags & HAS_OUTAGE && !p->holds_always[i]);
    }
}

/* A limit of 0 is that of a column which the scenario has switched off. */
DEVICE double within_box(const flat_program *p, int j, int field, double limit)
{
    if (!p->boxed || !(p->boxed[j] & field) || limit == 0)
        return limit;
    return field == FIELD_LOWER ? -p->box : p->box;
}

DEVICE void set_column(const flat_program *p, const double *values, int j, double *record)
{
    for (int f = 0; f < FIELDS; f++)
        if (p->field_at[f] >= 0)
            record[p->field_at[f] + j] = p->field[f][j];
    EACH_ENTRY(e, p->rules_of, j) {
        const column_rule *rule = p->rules + p->rules_of.index[e];
        double *field = record + p->field_at[rule->field] + j;
        *field = rule->action == RULE_RESTORE
                     ? p->field[rule->field][j]
                     : field_after(rule, *field, record[p->direct + rule->direct]);
    }
    EACH_ENTRY(e, p->standby_of, j)
        for (int f = FIELD_LOWER; f <= FIELD_UPPER; f++)
            if (values[p->standby[p->standby_of.index[e]].limit] == NOT_GIVEN &&
                p->field_at[f] >= 0)
                record[p->field_at[f] + j] = 0;
}

/* Sets the columns and the offset. Returns the sum of the forced outputs. */
DEVICE double set_columns(const batch_task *task, int s, scenario_state *state)
{
    const flat_program *p = &task->program;
    const double *values = values_of(task, s), *direct = record_at(task, s) + p->direct;
    const double *lower = field_at(task, s, FIELD_LOWER), *upper = field_at(task, s, FIELD_UPPER);
    double sums[4] = {0, 0, 0, 0};
    EACH(j, p->columns) {
        set_column(p, values, j, record_at(task, s));
        sums[0] +=
            within_box(p, j, FIELD_LOWER, lower[j]) > within_box(p, j, FIELD_UPPER, upper[j]);
        sums[1] += fmax(lower[j], 0.0);
    }
    EACH(c, p->constant_count) {
        const constant_rule rule = p->constants[c];
        const double term =
            rule.value * value_or(direct, rule.direct[0], 1) * value_or(direct, rule.direct[1], 1);
        sums[2] += term;
        sums[3] += fabs(term);
    }
    EACH(r, p->standby_count) {
        const standby_rule *rule = p->standby + r;
        const int is_off = rule->status < 0 && values[rule->limit] == NOT_GIVEN;
        const double term = is_off ? value_or(values, rule->scale, 1) * rule->constant : 0;
        sums[2] -= term;
        sums[3] += fabs(term);
    }
    sum_all(sums, 4);
    state->flags |= sums[0] > 0 || p->rows_cross ? IS_CROSSED : 0;
    state->offset = p->offset + sums[2];
    state->offset_size = fabs(p->offset) + sums[3];
    return sums[1];
}

/* The least a x over [lower, upper], which may be minus infinity. */
DEVICE double least_product(double a, double lower, double upper)
{
    return a * (a > 0 ? lower : a < 0 ? upper : 0);
}

/* a_j x_j <= limit - the least that the other terms add up to, widened as derive_limits does. */
DEVICE void derive_from_row(const flat_program *p, flat_derivation from, double allowance,
                            double *record)
{
    const sparse *a = &p->matrix;
    const int first = a->start[from.row], count = a->start[from.row + 1] - first;
    const double *direct = record + p->direct;
    double *lower = record + p->field_at[FIELD_LOWER], *upper = record + p->field_at[FIELD_UPPER];
    const double limit = from.sign * (from.side + record[from.place]) + allowance;
    double sums[3] = {0, 0, 0};
    EACH(e, count) {
        const int j = a->index[first + e];
        const double term =
            least_product(from.sign * entry_in(a, first + e, direct), lower[j], upper[j]);
        sums[0] += term > -INFINITY ? term : 0;
        sums[1] += term > -INFINITY ? fabs(term) : 0;
        sums[2] += !(term > -INFINITY);
    }
    sum_all(sums, 3);
    const double room = limit - sums[0] + DERIVED_WIDENING * (fabs(limit) + sums[1]);
    EACH(e, count) {
        const int j = a->index[first + e];
        const double entry = from.sign * entry_in(a, first + e, direct);
        const double low = lower[j], high = upper[j], term = least_product(entry, low, high);
        if (sums[2] != !(term > -INFINITY))
            continue;
        const double edge = (room + (term > -INFINITY ? term : 0)) / entry;
        if (p->open[j] & FIELD_LOWER && entry < 0 && !isnan(edge))
            lower[j] = fmax(fmin(high, edge - DERIVED_SLACK), low);
        if (p->open[j] & FIELD_UPPER && entry > 0 && !isnan(edge))
            upper[j] = fmin(fmax(low, edge + DERIVED_SLACK), high);
    }
    SYNC;
}

/* Closes the box, and measures the columns for the margin. */
DEVICE void measure_columns(const batch_task *task, int s, scenario_state *state)
{
    const flat_program *p = &task->program;
    const double *cost = field_at(task, s, FIELD_COST), *q = field_at(task, s, FIELD_CURVATURE);
    const double *lower = field_at(task, s, FIELD_LOWER), *upper = field_at(task, s, FIELD_UPPER);
    double sums[2] = {0, 0};
    EACH(j, p->columns) {
        for (int f = FIELD_LOWER; f <= FIELD_UPPER && p->boxed; f++) {
            double *limit = record_at(task, s) + p->field_at[f] + j;
            *limit = within_box(p, j, f, *limit);
        }
        const double extent = fmax(fabs(lower[j]), fabs(upper[j]));
        sums[0] += extent;
        sums[1] += (fabs(cost[j]) + (q ? q[j] * extent : 0)) * extent;
    }
    sum_all(sums, 2);
    state->extent_sum = sums[0];
    state->cost_size = sums[1];
}

/* The record's shifts have been written, but for their constants. */
DEVICE void load_scenarios(const batch_task *task, int s)
{
    const flat_program *p = &task->program;
    double *record = record_at(task, s);
    scenario_state state;
    memset(&state, 0, sizeof state);
    state.flags = read_parameters(task, s, &state);
    fill_in_standby_values(task, s);
    set_rows(task, s, state.flags);
    const double forced = set_columns(task, s, &state);
    const double allowance =
        (p->shift_error + p->has_relief) * state.size + (p->has_relief ? forced : 0);
    for (int d = 0; d < p->derivation_count; d++)
        derive_from_row(p, p->derivations[d], allowance, record);
    measure_columns(task, s, &state);

    double far = 0;
    EACH(i, task->narrowed) {
        const float value = ROW(task->record32, s, p->record_size)[i] = (float)record[i];
        if (task->near_centre && i < p->direct + p->direct_count)
            far += fabsf(value - task->near_centre[i]) * task->near_gain[i] > 1;
    }
    sum_all(&far, 1);
    state.flags |= far > 0 ? IS_FAR : 0;
    if (THREAD == 0)
        task->state[s] = state;
}
