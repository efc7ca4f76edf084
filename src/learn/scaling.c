/* Scales for inputs and outputs, all taken from the data, so that one set of defaults serves
 * problems of any magnitude. */
#include "learn/training.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_WHITENED = 512, MOST_DIRECT_INPUTS = 2048, WHITENING_TILES = 256 };

/* Without screening, an output of 1 stands for this share of the median cost. */
#define COST_SHARE 0.03

typedef struct row_statistics {
    double mean, deviation, least, most;
} row_statistics;

/* Of one row of `count` tiles that lie `stride` apart. */
static row_statistics statistics_of(const float *row, size_t count, size_t stride)
{
    const double origin = row[0], lanes = (double)(count * TILE);
    double sum = 0, squares = 0;
    float least = row[0], most = row[0];
    for (size_t t = 0; t < count; t++, row += stride)
#pragma omp simd reduction(+ : sum, squares) reduction(min : least) reduction(max : most)
        for (size_t lane = 0; lane < TILE; lane++) {
            sum += row[lane] - origin;
            squares += (row[lane] - origin) * (row[lane] - origin);
            least = MIN(least, row[lane]);
            most = MAX(most, row[lane]);
        }
    const double variance = squares / lanes - (sum / lanes) * (sum / lanes);
    if (!isfinite(variance))
        return (row_statistics){0};
    return (row_statistics){origin + sum / lanes, sqrt(MAX(variance, 0)), least, most};
}

static void standardise(network *net, size_t input, row_statistics row, double gain)
{
    net->centre[input] = (float)row.mean;
    net->gain[input] =
        row.deviation > 1e-6 * fabs(row.mean) + 1e-30 ? (float)(gain / row.deviation) : 0;
}

/* Many inputs that move together would swamp the first layer, so they share a fixed
 * total weight. */
static double crowd_gain(size_t inputs)
{
    return MIN(1, sqrt(200 / (double)inputs));
}

/* Far means outside the training range by a quarter of its width. An infinite limit has none. */
static void scale_inputs(const training *run)
{
    dipol_model *model = run->model;
    network *net = model->networks;
    const size_t k = model->kept->count, first = model->design.all_rows ? k : 0;
    for (size_t f = 0; f < model_features(model); f++) {
        const row_statistics row =
            statistics_of(run->records + f * TILE, run->tiles, model->kept->record.size * TILE);
        const double middle = (row.least + row.most) / 2;
        model->near_centre[f] = (float)middle;
        const double radius = 0.75 * (row.most - row.least) + 1e-5 * fabs(middle) + 1e-6;
        model->near_gain[f] = isinf(run->records[f * TILE]) ? 0 : (float)(1 / radius);
        if (f >= first && f - first < (size_t)net->shape.inputs)
            standardise(net, f - first, row,
                        f < k ? 1 : crowd_gain(model->kept->record.direct_count));
    }
}

/* whitening = the inverse of the Cholesky factor of the shifts' correlations. Parallel rows make
 * those singular, hence a ridge. A large one, which whitens only in part, measures best. */
static void whiten(const training *run, arena *scratch)
{
    const network *net = run->model->networks;
    const kernel_table *kernels = run->model->problem->kernels;
    const size_t k = (size_t)net->shape.whitened, tiles = MIN(run->tiles, WHITENING_TILES);
    double *factor = NEW(scratch, double, k *k), *column = NEW(scratch, double, k);
    float *plain = NEW(scratch, float, k *TILE);
    for (size_t t = 0; t < tiles && !scratch->failed; t++) {
        kernels->normalise(record_of(run, t), k, net->centre, net->gain, plain, TILE);
        for (size_t i = 0; i < k; i++)
            for (size_t j = 0; j <= i; j++) {
                double sum = 0;
#pragma omp simd reduction(+ : sum)
                for (size_t lane = 0; lane < TILE; lane++)
                    sum += (double)plain[i * TILE + lane] * plain[j * TILE + lane];
                factor[i * k + j] += sum / (double)(tiles * TILE);
            }
    }
    const double ridge = 0.3;
    for (size_t i = 0; i < k && !scratch->failed; i++)
        for (size_t j = 0; j <= i; j++) {
            double rest = factor[i * k + j];
            for (size_t p = 0; p < j; p++)
                rest -= factor[i * k + p] * factor[j * k + p];
            factor[i * k + j] = j < i ? rest / factor[j * k + j] : sqrt(MAX(rest, 0) + ridge);
        }
    for (size_t j = 0; j < k && !scratch->failed; j++)
        for (size_t i = j; i < k; i++) {
            double rest = i == j;
            for (size_t p = j; p < i; p++)
                rest -= factor[i * k + p] * column[p];
            column[i] = rest / factor[i * k + i];
            net->whitening[i * k + j] = (float)column[i];
        }
}

/* Each y is centred on its mean in the screening, and keeps to the signs seen there. Its scale lies
 * between its mean deviation and its mean size where it binds, which differ for a rare row. */
static void scale_outputs_by_screening(const training *run, arena *scratch)
{
    dipol_model *model = run->model;
    const size_t k = model->kept->count, count = run->trained.source.count;
    double *mean = NEW(scratch, double, k), *spread = NEW(scratch, double, k);
    double *binds = NEW(scratch, double, k);
    for (int pass = 0; pass < 2 && !scratch->failed; pass++)
        for (size_t s = 0; s < count; s++) {
            const solved_scenario *one = run->trained.solved[s];
            for (size_t e = 0; e < one->count; e++) {
                const int32_t i = row_set_place(model->kept, one->rows[e]);
                if (i < 0)
                    continue;
                if (pass == 0) {
                    mean[i] += one->y[e] / (double)count;
                    binds[i] += 1 / (double)count;
                    *(one->y[e] > 0 ? model->most + i : model->least + i) =
                        (float)copysign(1, one->y[e]);
                } else {
                    spread[i] += fabs(one->y[e] - mean[i]) / (double)count;
                }
            }
        }
    for (size_t i = 0; i < k && !scratch->failed; i++) {
        const double deviation = spread[i] + MAX(0, 1 - binds[i]) * fabs(mean[i]);
        model->centre[i] = (float)mean[i];
        model->networks[0].scale[i] = binds[i] > 0 ? (float)(deviation / sqrt(binds[i])) : 0;
        if (model->kept->lower[i] == model->kept->upper[i]) {
            model->most[i] = 1;
            model->least[i] = -1;
        }
    }
}

static int compare_doubles(const void *left, const void *right)
{
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

/* Of the finite, non-zero |a - b|, where b may be NULL; 1 if there is none. */
static double median_size(const double *a, const double *b, size_t count, arena *scratch)
{
    double *sizes = NEW(scratch, double, count);
    size_t found = 0;
    for (size_t i = 0; sizes && i < count; i++) {
        sizes[found] = fabs(a[i] - (b ? b[i] : 0));
        found += sizes[found] > 0 && isfinite(sizes[found]);
    }
    if (found == 0)
        return 1;
    qsort(sizes, found, sizeof *sizes, compare_doubles);
    return sizes[found / 2];
}

/* Without screening only the costs give a scale. A balance starts at the median cost. Noise in a
 * y costs in proportion to its row's width, so wide rows are scaled down. */
static void scale_outputs_by_cost(const training *run, double cost, arena *scratch)
{
    dipol_model *model = run->model;
    const row_set *kept = model->kept;
    const double usual_width = median_size(kept->upper, kept->lower, kept->count, scratch);
    for (size_t i = 0; i < kept->count; i++) {
        const double width = kept->upper[i] - kept->lower[i];
        const double narrowing = width > usual_width && isfinite(width) ? usual_width / width : 1;
        model->least[i] = -1;
        model->most[i] = 1;
        model->centre[i] = width == 0 && model->problem->rows.factored ? (float)cost : 0;
        model->networks[0].scale[i] = (float)(COST_SHARE * cost * narrowing);
    }
}

/* Predicted multipliers start near the completion of the first y. */
static void start_multipliers(const training *run, double cost, arena *scratch)
{
    const dipol_model *model = run->model;
    const network *net = model->networks;
    const size_t k = model->kept->count, n = model->problem->columns.count, variables = k + n;
    predictor predict;
    predictor_create(model, scratch, &predict);
    if (scratch->failed)
        return;
    for (size_t at = 0; at < k * TILE; at++)
        predict.y[at] = model->centre[at / TILE];
    reduced_costs(&predict, run->records, predict.y, true, predict.z);
    float *bias = net->parameters + net->layers[net->shape.layers - 1].bias + k;
    for (size_t out = 0; out < (size_t)model->design.multipliers * variables; out++) {
        const size_t v = out % variables;
        const double scale = v < n ? COST_SHARE * cost : net->scale[v - n];
        const double z = (out < variables ? 1 : -1) * (double)predict.z[v * TILE];
        const double start = MAX(z, 0) / MAX(scale, 1e-30) + 0.01;
        net->scale[k + out] = has_multipliers(model, v) ? (float)scale : 0;
        bias[out] = (float)(start + log(-expm1(-start)));
    }
}

static dipol_status append_network(training *run, network_shape shape, dipol_error *error)
{
    dipol_model *model = run->model;
    network_create(shape, &model->memory, model->networks + model->network_count);
    if (model->memory.failed)
        return FAIL_MEMORY(error);
    model->network_count++;
    network_draw_weights(last_network(run), random_start((uint64_t)run->options->seed,
                                                         RANDOM_WEIGHTS, model->network_count));
    return DIPOL_OK;
}

static network_shape first_shape(const training *run)
{
    const dipol_model *model = run->model;
    const size_t k = model->kept->count, direct = model->kept->record.direct_count;
    network_shape shape = {
        .width = 128, .layers = 4, .outputs = (int32_t)model_first_outputs(model)};
    if (model->design.all_rows) {
        shape.inputs = (int32_t)direct;
        shape.softplus = 1;
    } else {
        /* A network makes little of thousands of direct parameters; the learned steps take those
         * in.
         */
        shape.inputs = (int32_t)(k + (direct <= MOST_DIRECT_INPUTS ? direct : 0));
        shape.width = k > 128 ? 128 : 64;
        shape.whitened = k <= MOST_WHITENED ? (int32_t)k : 0;
    }
    shape.width = (int32_t)setting_or(run, SETTING_WIDTH, shape.width);
    shape.layers = (int32_t)setting_or(run, SETTING_LAYERS, shape.layers);
    return shape;
}

dipol_status add_first_network(training *run, dipol_error *error)
{
    dipol_model *model = run->model;
    TRY(append_network(run, first_shape(run), error));
    arena scratch = {0};
    const double cost = median_size(model->problem->columns.field[FIELD_COST], NULL,
                                    model->problem->columns.count, &scratch);
    scale_inputs(run);
    whiten(run, &scratch);
    if (model->design.all_rows)
        scale_outputs_by_cost(run, cost, &scratch);
    else
        scale_outputs_by_screening(run, &scratch);
    const dipol_status status = model_prepare(model, error);
    if (status == DIPOL_OK && model->design.multipliers)
        start_multipliers(run, cost, &scratch);
    const bool failed = scratch.failed;
    arena_free(&scratch);
    return failed ? FAIL_MEMORY(error) : status;
}

dipol_status add_step_network(training *run, double gap, dipol_error *error)
{
    const dipol_model *model = run->model;
    const size_t k = model->kept->count;
    TRY(append_network(
        run, (network_shape){3 * (int32_t)k, k > 32 ? 128 : 64, 3, (int32_t)k, .bypasses = 2},
        error));
    network *net = last_network(run);
    net->mu[0] = (float)(3 * gap / (double)MAX(k, 1));
    net->mu[1] = net->mu[0] / 10;
    TRY(load_step_features(run, error));
    const double shrink = pow(MIN(1, gap / run->position.first_gap), 0.75);
    for (size_t i = 0; i < k; i++)
        net->scale[i] = (float)(shrink * model->networks[0].scale[i]);
    for (size_t f = 0; f < 3 * k; f++) {
        row_statistics row = statistics_of(run->features + f * TILE, run->tiles, 3 * k * TILE);
        if (f >= k) /* a gradient of 0 should stay 0 */
            row = (row_statistics){.deviation = hypot(row.mean, row.deviation)};
        standardise(net, f, row, 1);
    }
    return DIPOL_OK;
}
