/* A scenario's prices, duals, dispatch and flows, as program/results.c lays them out. */

DEVICE double sum_of_duals(const batch_task *task, int s, const sparse *lists, int list)
{
    double y = 0;
    EACH_ENTRY(e, *lists, list)
        y += duals_at(task, s)[lists->index[e]];
    return y;
}

DEVICE double listed_dual(const batch_task *task, int s, int row)
{
    return sum_of_duals(task, s, &task->program.listed, row);
}

/* What one more MW of load costs: never more than shedding it, and where demand is negative it
 * saves at most a MW of spilling. */
DEVICE double price_of_load(const batch_task *task, int s, int bus)
{
    const flat_grid *net = &task->grid;
    const double price = ROW(task->bus_prices, s, net->buses)[bus];
    return demand_at(net, values_of(task, s), bus) >= 0 ? MIN(price, net->shed_cost)
                                                        : MAX(price, -net->spill_cost);
}

/* z + q x at the column's minimiser. */
DEVICE double slope_at_rest(const batch_task *task, int s, int j)
{
    const double *q = field_at(task, s, FIELD_CURVATURE);
    const double z = field_at(task, s, FIELD_COST)[j] - ROW(task->aty, s, task->aty_stride)[j];
    if (!q || !(q[j] > 0))
        return z;
    return clamped(0, z + q[j] * field_at(task, s, FIELD_LOWER)[j],
                   z + q[j] * field_at(task, s, FIELD_UPPER)[j]);
}

/* Of several columns with one owner, the cheapest that can move prices the lower limit, and the
 * dearest the upper one. */
DEVICE void write_multipliers(const batch_task *task, int s, int owner, double *zl, double *zu)
{
    const int first = task->program.first_column[owner];
    const int end = task->program.first_column[owner + 1];
    double least = INFINITY, most = -INFINITY;
    for (int j = first; j < end; j++)
        if (field_at(task, s, FIELD_LOWER)[j] < field_at(task, s, FIELD_UPPER)[j]) {
            least = fmin(least, slope_at_rest(task, s, j));
            most = fmax(most, slope_at_rest(task, s, j));
        }
    if (least > most)
        least = most = first < end ? slope_at_rest(task, s, first) : 0;
    *zl = least > 0 ? least : 0;
    *zu = most < 0 ? -most : 0;
}

DEVICE void write_details(const batch_task *task, int s)
{
    const flat_program *p = &task->program;
    const flat_grid *net = &task->grid;
    const dipol_results *out = &task->out;
    const int exists = !(task->state[s].flags & (HAS_RAY | FOR_THE_CPU));
    const int listed = (int)p->listed.rows, owners = p->primal_count;
    const int products = (int)p->product_rows.rows;
    const int prices = net->buses > 0 ? net->buses : listed, duals = listed + 2 * owners;
    EACH(i, out->prices ? prices : 0) {
        double price = NAN;
        if (exists)
            price = net->buses > 0 ? price_of_load(task, s, i) : p->sense * listed_dual(task, s, i);
        ROW(out->prices, s, prices)[i] = price + 0.0;
    }
    EACH(i, out->reserve_prices ? products : 0)
        ROW(out->reserve_prices, s, products)
    [i] = exists ? sum_of_duals(task, s, &p->product_rows, i) : NAN;
    EACH(i, out->duals ? (exists ? listed : duals) : 0)
        ROW(out->duals, s, duals)[i] = exists ? listed_dual(task, s, i) : NAN;
    EACH(owner, out->duals && exists ? owners : 0) {
        double *zl = ROW(out->duals, s, duals) + listed + owner;
        write_multipliers(task, s, owner, zl, zl + owners);
    }
    EACH(owner, out->primal ? owners : 0) {
        double sum = exists ? 0 : NAN;
        for (int j = p->first_column[owner]; j < p->first_column[owner + 1] && exists; j++)
            sum += point_at(task, s)[j];
        ROW(out->primal, s, owners)[owner] = sum;
    }
    EACH(l, out->flows ? net->branches : 0) {
        const flat_branch *branch = net->branch + l;
        const double flow = activity_of(branch, ROW(task->angles, s, net->buses)) + branch->offset;
        ROW(out->flows, s, net->branches)[l] = exists ? flow + 0.0 : NAN;
    }
}
