/* What the link network sees of the scenarios, and new horizons for it to learn from. */
#include "learn/horizon_training.h"

enum { MOST_MEASURED_VALUES = 1 << 22, POWER_STEPS = 12 };

/* A component is kept if it has this share of the first one's variance. */
#define LEAST_VARIANCE 1e-3

static horizon trained_horizon(const horizon_training *run, size_t i)
{
    return cut_horizon(&run->cut, run->trained.indices[i]);
}

static double value_of(const horizon *steps, size_t t, size_t p)
{
    return scenario_value(scenario_in(steps, t), steps->table->type, p);
}

/* Also sets the model's centre, which is not finite for a parameter that ever is not. */
static size_t measure_steps(horizon_training *run, double *sums)
{
    const size_t width = run->cut.table->width;
    link_record *usual = &run->links->record;
    double count = 0, weight = 0;
    for (size_t i = 0; i < run->trained.count; i++) {
        const horizon steps = trained_horizon(run, i);
        for (size_t t = 0; t < steps.count; t++, count++) {
            for (size_t p = 0; p < width; p++) {
                const double value = value_of(&steps, t, p);
                run->least[p] = count > 0 ? MIN(run->least[p], value) : value;
                run->most[p] = count > 0 ? MAX(run->most[p], value) : value;
                sums[p] += value;
            }
            usual->hours += steps.hours[t];
            weight += steps.weights[t];
        }
        usual->budget_share += run->cut.links->budget_count > 0 ? steps.budget_share : 0;
    }
    for (size_t p = 0; p < width; p++)
        run->links->centre[p] = (float)(sums[p] / count);
    usual->steps = (double)run->cut.length;
    usual->hours /= count;
    usual->budget_share /= weight;
    return (size_t)count;
}

/* Some of the trained steps, less the centre, and times a gain that gives each kind of parameter a
 * variance of 1 in all. */
typedef struct step_sample {
    size_t count, width;
    float *values; /* [count][width] */
    double *gain;  /* [width] */
} step_sample;

static void take_sample(const horizon_training *run, size_t every, step_sample *out)
{
    const parameter *parameters = run->step->parameters;
    double variance[PARAMETER_KINDS] = {0};
    float *value = out->values;
    for (size_t i = 0, seen = 0; i < run->trained.count; i++) {
        const horizon steps = trained_horizon(run, i);
        for (size_t t = 0; t < steps.count; t++) {
            if (seen++ % every != 0)
                continue;
            for (size_t p = 0; p < out->width; p++, value++) {
                const bool varies = run->least[p] < run->most[p] && isfinite(run->links->centre[p]);
                *value = varies ? (float)(value_of(&steps, t, p) - run->links->centre[p]) : 0;
                variance[parameters[p].kind] += (double)*value * *value / (double)out->count;
            }
        }
    }
    for (size_t p = 0; p < out->width; p++)
        out->gain[p] =
            variance[parameters[p].kind] > 0 ? 1 / sqrt(variance[parameters[p].kind]) : 0;
    for (size_t at = 0; at < out->count * out->width; at++)
        out->values[at] = (float)(out->values[at] * out->gain[at % out->width]);
}

static float dot(const float *a, const float *b, size_t count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static void add_multiple(float factor, const float *values, size_t count, float *restrict out)
{
    for (size_t i = 0; i < count; i++)
        out[i] += factor * values[i];
}

/* By the power method. Takes the direction [width] out of the sample, and returns its variance.
 * `next` is scratch [width]. */
static double take_component(const step_sample *sample, random_stream *stream, float *direction,
                             float *next)
{
    const size_t width = sample->width;
    float *const end = sample->values + sample->count * width;
    double length = 0;
    for (size_t p = 0; p < width; p++)
        direction[p] = (float)random_between(stream, 0, 1);
    for (int step = 0; step < POWER_STEPS; step++) {
        memset(next, 0, width * sizeof *next);
        for (const float *row = sample->values; row < end; row += width)
            add_multiple(dot(row, direction, width), row, width, next);
        length = sqrtf(dot(next, next, width));
        for (size_t p = 0; p < width; p++)
            direction[p] = length > 0 ? (float)(next[p] / length) : 0;
    }
    for (float *row = sample->values; row < end; row += width)
        add_multiple(-dot(row, direction, width), direction, width, row);
    return length / (double)sample->count;
}

/* The first component enters with a variance of 1. The weaker ones are whitened only in part. */
static void find_components(const horizon_training *run, const step_sample *sample, float *scratch)
{
    link_model *model = run->links;
    random_stream stream = random_start((uint64_t)run->options->seed, RANDOM_PERTURBATION, 0);
    for (double first = 0; model->design.components < MOST_COMPONENTS; model->design.components++) {
        const double variance = take_component(sample, &stream, scratch, scratch + sample->width);
        first = MAX(first, variance);
        if (!(variance > LEAST_VARIANCE * first))
            return;
        for (size_t p = 0; p < sample->width; p++)
            model->projection[p * PAD + (size_t)model->design.components] =
                (float)(scratch[p] * sample->gain[p] / pow(variance * first, 0.25));
    }
}

dipol_status choose_link_inputs(horizon_training *run, dipol_error *error)
{
    const size_t width = run->cut.table->width;
    link_design *design = &run->links->design;
    while (design->windows < MOST_WINDOWS && 2 * window_starts[design->windows] <= run->cut.length)
        design->windows++;
    run->least = NEW(&run->memory, double, width);
    run->most = NEW(&run->memory, double, width);
    step_sample sample = {.width = width, .gain = NEW(&run->memory, double, width)};
    if (run->memory.failed)
        return FAIL_MEMORY(error);
    const size_t steps = measure_steps(run, sample.gain);
    const size_t every = steps * width / MOST_MEASURED_VALUES + 1;
    sample.count = (steps + every - 1) / every;
    sample.values = calloc((sample.count + 2) * width + 1, sizeof(float));
    if (!sample.values)
        return FAIL_MEMORY(error);
    take_sample(run, every, &sample);
    find_components(run, &sample, sample.values + sample.count * width);
    free(sample.values);
    return DIPOL_OK;
}

/* ---- New horizons ----
 *
 * A table has few horizons, and the loss needs no solutions. So each new one is
 *
 *     a + blend (b - c) + noise (two steps' difference, anew in each step)
 *
 * for three trained ones, within the range that each parameter has in those. Statuses are a's. Some
 * are turned in time, and some are cut short, as the last of a table may be. */

#define MOST_BLEND 0.8
#define MOST_NOISE 0.05
#define TURNED_SHARE 0.3
#define SHORTENED_SHARE 0.05
#define BUDGET_NOISE 0.1

static horizon any_horizon(const horizon_training *run, random_stream *stream)
{
    return trained_horizon(run, random_bits(stream) % run->trained.count);
}

static const void *any_step(const horizon *steps, random_stream *stream)
{
    return scenario_in(steps, random_bits(stream) % steps->count);
}

static void mix_step(const horizon_training *run, const void *const parts[5], double blend,
                     double noise, double *out)
{
    const dipol_scenarios *table = run->cut.table;
    for (size_t p = 0; p < table->width; p++) {
        double of[5];
        for (size_t i = 0; i < COUNT_OF(of); i++)
            of[i] = scenario_value(parts[i], table->type, p);
        const double mixed = of[0] + blend * (of[1] - of[2]) + noise * (of[3] - of[4]);
        const bool stays =
            !isfinite(mixed) || traits_of[run->step->parameters[p].kind].domain == ZERO_OR_ONE;
        out[p] = stays ? of[0] : MIN(MAX(mixed, run->least[p]), run->most[p]);
    }
}

static double weight_of(const horizon *steps)
{
    double sum = 0;
    for (size_t t = 0; t < steps->count; t++)
        sum += steps->weights[t];
    return sum;
}

horizon draw_horizon(const horizon_training *run, random_stream *stream,
                     const dipol_scenarios *table)
{
    const horizon a = any_horizon(run, stream);
    const horizon b = any_horizon(run, stream);
    const horizon c = any_horizon(run, stream);
    const double blend = random_between(stream, 0, MOST_BLEND);
    const double noise = random_between(stream, 0, MOST_NOISE);
    const bool is_turned = random_between(stream, 0, 1) < TURNED_SHARE;
    const size_t turn = is_turned ? random_bits(stream) % a.count : 0;
    horizon out = a;
    out.table = table;
    out.first = 0;
    if (random_between(stream, 0, 1) < SHORTENED_SHARE)
        out.count = out.kept = 1 + random_bits(stream) % a.count;
    out.budget_share *= random_between(stream, 1 - BUDGET_NOISE, 1 + BUDGET_NOISE) *
                        (weight_of(&a) > 0 ? weight_of(&out) / weight_of(&a) : 1);
    for (size_t t = 0; t < out.count; t++) {
        const void *parts[5] = {scenario_in(&a, (t + turn) % a.count),
                                scenario_in(&b, (t + turn) % b.count),
                                scenario_in(&c, (t + turn) % c.count), any_step(&b, stream)};
        parts[4] = any_step(&b, stream);
        mix_step(run, parts, blend, noise, (double *)table->values + t * table->width);
    }
    return out;
}
