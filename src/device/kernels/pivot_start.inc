/* Where the dual simplex method starts: the pool's vertex, with the scenario's costs and limits.
 * Its reduced costs and activities come from two dense products over the whole batch:
 *
 *     price_vertex,  A'y,  rest_columns,  A x,  take_pivots */

/* It stands for a limit that is further, or that is not there. */
#define FAR_LIMIT 1e7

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
