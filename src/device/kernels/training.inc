/* The element-wise parts of an update in training. */

DEVICE void gather_tiles(const gather_task *task, int block)
{
    EACH_ELEMENT(e, task->tile_count * TILE * task->width) {
        const int s = e / task->width, i = e % task->width;
        task->out[e] =
            ROW(task->from, task->tiles[s / TILE], task->width * TILE)[i * TILE + s % TILE];
    }
}

/* delta *= the slope of the activation that gave `values`. */
DEVICE void apply_slopes(const layer_task *task, int block)
{
    EACH_ELEMENT(e, task->count * task->width) {
        const float value = task->values[e];
        task->delta[e] = task->softplus ? -expm1f(-value) * task->delta[e]
                         : value > 0    ? task->delta[e]
                                        : 0;
    }
}

DEVICE void sum_columns(const column_sum_task *task, int block)
{
    EACH_ELEMENT(i, task->width) {
        float sum = 0;
        for (int s = 0; s < task->count; s++)
            sum += ROW(task->a, s, task->width)[i] *
                   (task->b ? ROW(task->b, s, task->b_stride)[i] : 1);
        task->out[i] = sum;
    }
}

/* Adam, with the floors of the processor's kernel, so that a checkpoint serves both. */
DEVICE void step_weights(const adam_task *task, int block)
{
    const adam_step step = task->step;
    const int first = block * task->length, length = MIN(task->length, task->count - first);
    float rate = step.rate;
    if (task->usual > 0) {
        double squares = 0;
        EACH(i, length)
            squares += task->weights[first + i] * task->weights[first + i];
        sum_all(&squares, 1);
        const float size = sqrtf((float)squares / (float)task->inputs) / task->usual;
        rate *= fminf(fmaxf(size, task->slowest), task->fastest);
    }
    EACH(at, length) {
        const int i = first + at;
        float g = task->gradient[i] * step.gradient_scale;
        g = fabsf(g) > 1e-15F && fabsf(g) < 1e15F ? g : 0;
        const float m = step.decay1 * task->first[i] + (1 - step.decay1) * g;
        task->first[i] = fabsf(m) > 1e-20F ? m : 0;
        task->second[i] = fmaxf(step.decay2 * task->second[i] + (1 - step.decay2) * g * g, 1e-30F);
        task->weights[i] += rate * task->first[i] / (sqrtf(task->second[i]) + step.epsilon);
    }
}
