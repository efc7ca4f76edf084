/* The element-wise parts of a prediction, in float32: the networks, the gradient of proxy/s3l.c and
 * the correction of proxy/correction.c. Nothing here bears on a bound's validity. */

DEVICE void normalise_inputs(const normalise_task *task, int block)
{
    EACH_ELEMENT(e, task->count * task->width) {
        const int s = e / task->width, i = e % task->width;
        const float value = ROW(task->in, s, task->in_stride)[i];
        /* A gain of 0 silences infinity. */
        const float scaled = task->gain[i] == 0 ? 0 : (value - task->centre[i]) * task->gain[i];
        ROW(task->out, s, task->out_stride)[i] = scaled;
    }
}

DEVICE float softplus_of(float x)
{
    return fmaxf(x, 0) + log1pf(expf(-fabsf(x)));
}

DEVICE void activate_layer(const layer_task *task, int block)
{
    EACH_ELEMENT(e, task->count * task->width) {
        const float x = task->values[e] + task->bias[e % task->width];
        task->values[e] = task->softplus ? softplus_of(x) : fmaxf(x, 0);
    }
}

DEVICE float within_signs(const flat_predictor *model, int i, float y)
{
    return fminf(fmaxf(isfinite(y) ? y : 0, model->least[i]), model->most[i]);
}

DEVICE void take_outputs(const output_task *task, int block)
{
    const flat_predictor *model = &task->model;
    const int rows = model->rows, variables = model->columns + rows;
    const int width = task->zl ? rows + variables : rows;
    EACH_ELEMENT(e, task->count * width) {
        const int s = e / width, i = e % width;
        float out = ROW(task->product, s, task->outputs)[i] + task->bias[i];
        for (int b = 0; b < task->bypasses; b++)
            out += task->bypass_gain[b * task->outputs + i] *
                   ROW(task->input, s + 1, task->inputs)[(b - task->bypasses) * task->outputs + i];
        if (i >= rows) {
            ROW(task->zl, s, variables)[i - rows] = softplus_of(out) * task->scale[i];
            continue;
        }
        const float base = task->base ? ROW(task->base, s, 3 * rows)[i] : model->centre[i];
        ROW(task->y, s, rows)[i] = within_signs(model, i, base + task->scale[i] * out);
    }
}

/* ---- S3L ---- */

/* The minimiser of z x - mu (ln(x - lower) + ln(upper - x)), as barrier_points has it:
 *
 *     x = middle - half t / (1 + sqrt(1 + t^2)),   t = half z / mu */
DEVICE float barrier_point(float z, float lower, float upper, float mu)
{
    const float half = 0.5F * (upper - lower), middle = lower + half;
    if (!(mu > FLT_MIN))
        return z > 0 ? lower : z < 0 ? upper : middle;
    const float t = fminf(fmaxf(half * z / mu, -1e9F), 1e9F);
    return middle - half * t / (1 + sqrtf(1 + t * t));
}

DEVICE float predicted_field(const dual_task *task, int s, int field, int j)
{
    const flat_predictor *model = &task->model;
    if (model->field_at[field] >= 0)
        return ROW(task->record, s, model->record_size)[model->field_at[field] + j];
    return model->field[field] ? model->field[field][j] : 0;
}

/* x from prices = A'y. */
DEVICE void find_barrier_points(const dual_task *task, int block)
{
    const int columns = task->model.columns;
    EACH_ELEMENT(e, task->count * columns) {
        const int s = e / columns, j = e % columns;
        const float z = predicted_field(task, s, FIELD_COST, j) - task->prices[e];
        const float lower = predicted_field(task, s, FIELD_LOWER, j);
        const float upper = predicted_field(task, s, FIELD_UPPER, j);
        const float q = predicted_field(task, s, FIELD_CURVATURE, j);
        const float x =
            q > 0 ? fminf(fmaxf(-z / q, lower), upper) : barrier_point(z, lower, upper, task->mu);
        ROW(task->x, s, task->x_stride)[j] = x;
    }
}

/* What a soft row's overload adds to its activity. That column has no barrier. */
DEVICE float overload_in(const flat_predictor *model, const float *y, int i)
{
    const int slack = model->slack_of ? model->slack_of[i] : -1;
    if (slack < 0)
        return 0;
    float z = model->slack_cost[slack], sign = 0;
    EACH_ENTRY(e, model->slack_rows, slack) {
        const int row = model->slack_rows.index[e];
        z -= (float)model->slack_rows.value[e] * y[row];
        sign = row == i ? (float)model->slack_rows.value[e] : sign;
    }
    return sign * barrier_point(z, 0, model->slack_upper[slack], 0);
}

/* dL/dy = b - A x + s, projected on y's limits, from activity = A x. */
DEVICE void find_dual_gradient(const dual_task *task, int block)
{
    const flat_predictor *model = &task->model;
    EACH_ELEMENT(e, task->count * model->rows) {
        const int s = e / model->rows, i = e % model->rows;
        const float y = task->y[e];
        const float activity = task->activity[e] + overload_in(model, task->y + (e - i), i);
        float gradient = barrier_point(y, model->row_lower[i], model->row_upper[i], task->mu) +
                         (ROW(task->record, s, model->record_size)[i] - activity);
        if (gradient > 0 ? !(y < model->most[i]) : !(y > model->least[i]))
            gradient = 0;
        if (task->gain)
            gradient = task->gain[i] == 0 ? 0 : gradient * task->gain[i];
        ROW(task->gradient, s, task->gradient_stride)[i] = gradient;
    }
}

/* ---- DC3: a step on the squared violations of zl >= 0 and zl - z >= 0 ---- */

DEVICE float descended(const dual_task *task, float *velocity, float point, float push)
{
    *velocity = task->momentum * *velocity + task->step_size * push;
    return point - *velocity;
}

DEVICE int has_slack(const flat_predictor *model, int i)
{
    return model->row_lower[i] < model->row_upper[i];
}

/* Moves zl, and leaves in x [columns + rows] the gradient in z. */
DEVICE void correct_multipliers(const dual_task *task, int block)
{
    const flat_predictor *model = &task->model;
    const int columns = model->columns, variables = columns + model->rows;
    EACH_ELEMENT(e, task->count * variables) {
        const int s = e / variables, v = e % variables;
        float z = 0;
        if (v < columns)
            z = predicted_field(task, s, FIELD_COST, v) - ROW(task->prices, s, columns)[v];
        else if (has_slack(model, v - columns))
            z = ROW(task->y, s, model->rows)[v - columns];
        const float zl = task->zl[e], in_z = z > zl ? 2 * (z - zl) : 0;
        ROW(task->x, s, task->x_stride)[v] = in_z;
        task->zl[e] = descended(task, ROW(task->velocity, s, variables + model->rows) + v, zl,
                                (zl < 0 ? 2 * zl : 0) - in_z);
    }
}

/* Moves y, from activity = A times that gradient. */
DEVICE void correct_duals(const dual_task *task, int block)
{
    const flat_predictor *model = &task->model;
    const int rows = model->rows, variables = model->columns + rows;
    EACH_ELEMENT(e, task->count * rows) {
        const int s = e / rows, i = e % rows;
        const float own =
            has_slack(model, i) ? ROW(task->x, s, task->x_stride)[model->columns + i] : 0;
        const float y = descended(task, ROW(task->velocity, s, variables + rows) + variables + i,
                                  task->y[e], own - task->activity[e]);
        task->y[e] = task->is_last ? within_signs(model, i, y) : y;
    }
}
