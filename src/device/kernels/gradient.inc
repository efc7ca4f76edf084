/* A scenario's gradient: verify/gradient.h, with a thread for each wanted parameter. */

/* Where L(y) has the column. */
DEVICE double column_at_rest(const batch_task *task, int s, int j)
{
    if (task->solving)
        return point_at(task, s)[j];
    const double *q = field_at(task, s, FIELD_CURVATURE);
    const double z = field_at(task, s, FIELD_COST)[j] - ROW(task->aty, s, task->aty_stride)[j];
    const double lower = field_at(task, s, FIELD_LOWER)[j],
                 upper = field_at(task, s, FIELD_UPPER)[j];
    return q && q[j] > 0 ? clamped(-z / q[j], lower, upper) : z > 0 ? lower : upper;
}

/* The derivative of field_after, from that of the field before and that of the parameter. */
DEVICE double rate_after(const column_rule *rule, double field, double rate, double parameter,
                         int is_own)
{
    if (rule->action == RULE_SCALE)
        return parameter * rate + (is_own && isfinite(field) ? field : 0);
    if (rule->action == RULE_ADD)
        return rate + is_own;
    if (rule->action == RULE_SET_NEGATIVE && !(parameter < 0))
        return rate;
    return is_own && parameter >= rule->least && parameter < rule->most ? rule->factor : 0;
}

/* A limit that is not what the rules make has been switched off or boxed. */
DEVICE double through_column(const batch_task *task, int s, int j, int direct)
{
    const flat_program *p = &task->program;
    double value[FIELDS] = {0, 0, 0, 0}, rate[FIELDS] = {0, 0, 0, 0};
    for (int f = 0; f < FIELDS; f++)
        value[f] = p->field[f] ? p->field[f][j] : 0;
    EACH_ENTRY(e, p->rules_of, j) {
        const column_rule *rule = p->rules + p->rules_of.index[e];
        const int f = rule->field, restores = rule->action == RULE_RESTORE;
        const double given = restores ? 0 : record_at(task, s)[p->direct + rule->direct];
        rate[f] = restores ? 0 : rate_after(rule, value[f], rate[f], given, rule->direct == direct);
        value[f] = restores ? p->field[f][j] : field_after(rule, value[f], given);
    }
    for (int f = FIELD_LOWER; f <= FIELD_UPPER; f++)
        if (fabs(value[f] - field_at(task, s, f)[j]) > task->dependents.rounding_in_limits)
            rate[f] = 0;
    const double x = column_at_rest(task, s, j), slope = slope_at_rest(task, s, j);
    return rate[FIELD_COST] * x + rate[FIELD_CURVATURE] * 0.5 * x * x +
           rate[FIELD_LOWER] * fmax(slope, 0.0) + rate[FIELD_UPPER] * fmin(slope, 0.0);
}

/* The side follows the rating unless an angle limit is tighter. */
DEVICE double through_rating(const batch_task *task, int s, int row)
{
    const flat_rating side = task->program.ratings[row];
    const double limit = side.factor * values_of(task, s)[side.parameter] - side.sign * side.offset;
    return limit < side.sign * side.cap ? -side.factor * fabs(duals_at(task, s)[row]) : 0;
}

/* A unit's positive Pmin may be spilled at its bus. */
DEVICE double through_spill(const batch_task *task, int s, int bus, int parameter)
{
    const flat_grid *net = &task->grid;
    const double *values = values_of(task, s);
    double runs = 0;
    for (int u = net->first_forced[bus]; u < net->first_forced[bus + 1]; u++)
        if (net->forced[u].pmin_parameter == parameter && values[parameter] >= 0)
            runs = status_of_forced(net->forced[u], values);
    return runs * fmin(net->spill_cost + ROW(task->bus_prices, s, net->buses)[bus], 0.0);
}

DEVICE double through_constants(const batch_task *task, int s, int parameter)
{
    const flat_program *p = &task->program;
    const flat_dependents *on = &task->dependents;
    double sum = 0;
    EACH_ENTRY(e, on->constants, parameter) {
        const int status = on->constants.index[e];
        sum += on->constants.value[e] * (status < 0 ? 1 : record_at(task, s)[p->direct + status]);
    }
    EACH_ENTRY(e, on->standby, parameter)
        sum -= values_of(task, s)[on->standby.index[e]] == NOT_GIVEN ? on->standby.value[e] : 0;
    return sum;
}

DEVICE double derivative_by(const batch_task *task, int s, int parameter)
{
    const flat_dependents *on = &task->dependents;
    double sum = through_constants(task, s, parameter);
    EACH_ENTRY(e, on->columns, parameter)
        sum += through_column(task, s, on->columns.index[e], task->program.direct_place[parameter]);
    EACH_ENTRY(e, on->loads, parameter)
        sum += on->loads.value[e] * price_of_load(task, s, on->loads.index[e]);
    EACH_ENTRY(e, on->spills, parameter)
        sum += through_spill(task, s, on->spills.index[e], parameter);
    EACH_ENTRY(e, on->ratings, parameter)
        sum += through_rating(task, s, on->ratings.index[e]);
    EACH_ENTRY(e, on->sides, parameter)
        sum += listed_dual(task, s, on->sides.index[e]);
    return isfinite(values_of(task, s)[parameter]) ? task->program.sense * sum + 0.0 : 0;
}

DEVICE void write_derivatives(const batch_task *task, int s)
{
    const dipol_results *out = &task->out;
    const int exists = !(task->state[s].flags & (HAS_RAY | FOR_THE_CPU));
    EACH(k, (int)out->gradient_count) {
        const double slope = exists ? derivative_by(task, s, (int)out->gradient_of[k]) : NAN;
        ROW(out->gradient, s, out->gradient_count)[k] = slope;
    }
}
