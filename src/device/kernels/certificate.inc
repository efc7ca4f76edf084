/* The certificate of a grid's scenario. It takes x, y and the angles as claims, and reads nothing
 * else that the pivots or the solve have left. The bound is that of evaluate_duals.
 *
 * Flows come from the angles, so they obey the voltage law. What they miss the current law by is
 * measured at every bus, the reference buses too, which covers each island's balance. */

DEVICE int claims_a_point(int flags)
{
    return !(flags & (IS_WRONG | IS_CROSSED | HAS_OUTAGE | NO_PIVOT | GAVE_UP));
}

DEVICE const double *point_at(const batch_task *task, int s)
{
    return ROW(task->x, s, task->simplex.columns);
}

/* injections = what each bus's columns supply, less what it withdraws. */
DEVICE void inject_point(const batch_task *task, int s)
{
    const flat_grid *net = &task->grid;
    const double *values = values_of(task, s), *x = point_at(task, s);
    const int has_point = claims_a_point(task->state[s].flags);
    double sums[2] = {0, 0};
    EACH(b, net->buses) {
        const flat_bus bus = net->bus[b];
        const double withdrawn = demand_at(net, values, b) + bus.transit;
        double injected = -withdrawn;
        sums[0] += withdrawn;
        sums[1] += fabs(bus.fixed) + fabs(bus.share * value_or(values, bus.parameter, 0)) +
                   fabs(value_or(values, bus.added, 0)) + fabs(bus.transit);
        EACH_ENTRY(e, net->injections, b) {
            const double term =
                has_point ? net->injections.value[e] * x[net->injections.index[e]] : 0;
            injected += term;
            sums[1] += fabs(term);
        }
        ROW(task->injections, s, net->buses)[b] = injected;
    }
    sum_all(sums, 2);
    if (THREAD == 0) {
        task->state[s].demand = sums[0];
        task->state[s].injected = sums[1];
    }
}

enum { POINT_COST, POINT_OUTSIDE, POINT_SHED, POINT_SPILLED, POINT_SUMS };

/* The cost without the offset, how many columns are outside their limits, and the reliefs. */
DEVICE void sum_point(const batch_task *task, int s, double *sums)
{
    const flat_grid *net = &task->grid;
    const double *cost = field_at(task, s, FIELD_COST), *x = point_at(task, s);
    const double *lower = field_at(task, s, FIELD_LOWER), *upper = field_at(task, s, FIELD_UPPER);
    for (int i = 0; i < POINT_SUMS; i++)
        sums[i] = 0;
    EACH(j, task->program.columns) {
        sums[POINT_COST] += cost[j] * x[j];
        sums[POINT_OUTSIDE] += !(x[j] >= lower[j] && x[j] <= upper[j]);
    }
    EACH(r, net->reliefs) {
        const double used = x[task->simplex.first_relief + r];
        if (used == 0)
            continue;
        sums[POINT_COST] += relief_cost(net, r) * used;
        sums[POINT_OUTSIDE] += !(used > 0 && used <= relief_limit(net, values_of(task, s), r));
        sums[POINT_SHED] += net->relief[r].sign > 0 ? used : 0;
        sums[POINT_SPILLED] += net->relief[r].sign > 0 ? 0 : used;
    }
    sum_all(sums, POINT_SUMS);
}

DEVICE double activity_of(const flat_branch *branch, const double *angles)
{
    return branch->susceptance * (angles[branch->from] - angles[branch->to]);
}

/* The most that a branch's limit is broken by, in tolerances. Counts the breaches. */
DEVICE double worst_violation(const batch_task *task, int s)
{
    const flat_grid *net = &task->grid;
    choice worst = no_choice(0);
    EACH(l, net->branches) {
        const flat_branch branch = net->branch[l];
        const double value = activity_of(&branch, ROW(task->angles, s, net->buses));
        const double excess =
            fmax(value - branch.upper, branch.lower - value) + roundings(4) * fabs(value);
        consider(&worst, isfinite(value) ? excess / net->tolerance : INFINITY, l);
        if (excess > net->tolerance * (USABLE_TOLERANCE - MOST_IMBALANCE))
            COUNT_UP(task->breaches + l);
    }
    return best_of_all(worst).score;
}

/* What the flows miss the current law by, summed over the buses, in tolerances. */
DEVICE double imbalance_of(const batch_task *task, int s, double injected)
{
    const flat_grid *net = &task->grid;
    const double *angles = ROW(task->angles, s, net->buses);
    double sums[2] = {0, 0};
    EACH(b, net->buses) {
        double residual = ROW(task->injections, s, net->buses)[b];
        EACH_ENTRY(e, net->links, b) {
            const double flow = net->links.value[e] * (angles[b] - angles[net->links.index[e]]);
            residual -= flow;
            sums[1] += fabs(flow);
        }
        sums[0] += fabs(residual);
    }
    sum_all(sums, 2);
    return (SECOND_ORDER * sums[0] + net->bus_rounding * (injected + sums[1])) / net->tolerance;
}

DEVICE void write_verdict(const batch_task *task, int s, int outcome, double objective,
                          double bound, const double *sums)
{
    const dipol_results *out = &task->out;
    const int sheds = isfinite(task->grid.shed_cost), spills = isfinite(task->grid.spill_cost);
    if (out->outcome)
        out->outcome[s] = outcome;
    if (out->objective)
        out->objective[s] = objective + 0.0;
    if (out->bound)
        out->bound[s] = bound + 0.0;
    if (out->gap)
        out->gap[s] = (objective - bound) / fmax(1.0, fabs(objective));
    if (out->totals && sheds)
        ROW(out->totals, s, sheds + spills)[0] = sums[POINT_SHED];
    if (out->totals && spills)
        ROW(out->totals, s, sheds + spills)[sheds] = sums[POINT_SPILLED];
}

/* A ray shows that every point breaks some row by at least its bound over the sum of |y|. */
DEVICE void certify_claim(const batch_task *task, int s)
{
    const scenario_state state = task->state[s];
    double sums[POINT_SUMS] = {NAN, NAN, NAN, NAN}, objective = NAN, bound = NAN;
    int holds = 0, breaks_rows = 0;
    if (claims_a_point(state.flags)) {
        sum_point(task, s, sums);
        const double violation = worst_violation(task, s);
        const double imbalance = imbalance_of(task, s, state.injected);
        objective = sums[POINT_COST] + state.offset;
        bound = fmin(state.bound, objective);
        breaks_rows = violation > USABLE_TOLERANCE - MOST_IMBALANCE;
        /* A cost that is clearly below a valid bound was bought by breaking rows. */
        holds = sums[POINT_OUTSIDE] == 0 && imbalance <= MOST_IMBALANCE && !breaks_rows &&
                isfinite(objective) &&
                fabs(objective - state.bound) <= task->gap * fmax(1.0, fabs(objective));
    } else {
        SYNC; /* all have read the state */
        holds = state.flags & HAS_RAY && !(state.flags & (IS_WRONG | IS_CROSSED | HAS_OUTAGE)) &&
                state.bound > SECOND_ORDER * task->grid.tolerance * state.price_sum;
    }
    if (THREAD > 0)
        return;
    task->state[s].flags |= (holds ? 0 : FOR_THE_CPU) | (breaks_rows ? BREAKS_ROWS : 0);
    task->state[s].uses_relief = sums[POINT_SHED] + sums[POINT_SPILLED] > 0;
    write_verdict(task, s, state.flags & HAS_RAY ? DIPOL_INFEASIBLE : DIPOL_OPTIMAL, objective,
                  bound, sums);
}
