/* Exact solves of the table's horizons. They say which are feasible, and how large the links'
 * prices are. The loss never sees them. */
#include "learn/horizon_training.h"

#include "solve/collect.h"
#include "workspace/horizons.h"

/* Horizons beyond so many steps are left out. One in so many is held out. */
enum { MOST_SCREENED_STEPS = 1 << 16, HELD_OUT_ONE_IN = 10 };
enum { LINK_WIDTH = 64, LINK_LAYERS = 4 };

/* A price's scale is at least this share of its mean's size. */
#define LEAST_SCALE 0.02
/* The logarithm of a stiffness starts at the first, and has the second as its scale. */
#define FIRST_LOG_STIFFNESS 2.0
#define STIFFNESS_SCALE 4.0

static dipol_status solve_horizons(horizon_training *run, progress_span share,
                                   dipol_results *results, dipol_error *error)
{
    dipol_options options = *run->options;
    options.span = span_within(options.span, share.from, share.to);
    options.warning = NULL;
    options.start = START_BEST;
    dipol_workspace *workspace = NULL;
    TRY(workspace_create(run->links->problem, NULL, &options, &workspace, error));
    const dipol_status status = workspace_solve_horizons(workspace, &run->cut, results, error);
    workspace_free(workspace);
    return status;
}

static dipol_status split(horizon_training *run, const dipol_results *solved, dipol_error *error)
{
    const size_t count = run->cut.count;
    size_t *order = NEW(&run->memory, size_t, count), feasible = 0;
    run->optimum = NEW(&run->memory, double, count);
    if (run->memory.failed)
        return FAIL_MEMORY(error);
    random_stream stream = random_start((uint64_t)run->options->seed, RANDOM_SPLIT, 1);
    random_order(&stream, count, order);
    for (size_t i = 0; i < count; i++) {
        const horizon steps = cut_horizon(&run->cut, order[i]);
        double *optimum = run->optimum + order[i];
        *optimum = solved->outcome[steps.first] == DIPOL_OPTIMAL ? 0 : NAN;
        for (size_t t = 0; t < steps.count; t++)
            *optimum += steps.weights[t] * solved->objective[steps.first + t];
        if (!isnan(*optimum))
            order[feasible++] = order[i];
    }
    if (feasible == 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: none of the %zu horizons to train on has an optimum; dipol solve with "
                    "--binding shows why",
                    run->step->name, count);
    if (2 * feasible < count)
        warn(run->options, "only %zu of %zu training horizons are feasible; the rest are left out",
             feasible, count);
    run->held_out = (horizon_list){feasible / HELD_OUT_ONE_IN, order};
    run->trained = (horizon_list){feasible - run->held_out.count, order + run->held_out.count};
    return DIPOL_OK;
}

/* ---- The outputs' scales ---- */

typedef struct price_sums {
    double count, sum, distance; /* the last is from the output's base */
} price_sums;

static void note_price(const link_model *model, size_t output, double price, double unit,
                       price_sums *sums)
{
    if (unit == 0)
        return;
    sums[output].count++;
    sums[output].sum += price / unit;
    sums[output].distance += fabs(price / unit - model->base[output]);
}

/* Of a ramp or a budget, only the prices that are not 0 are noted. */
static void note_limit(const priced_horizon *of, const priced_row *limit, price_sums *sums)
{
    const step_links *links = of->links;
    if (limit->row == NO_ID || family_of(limit->row) != links->family)
        return;
    const size_t side = index_of(limit->row) % LINK_LIMITS,
                 link = index_of(limit->row) / LINK_LIMITS;
    if (side >= LIMIT_BUDGET_MOST)
        note_price(of->model, links->store_count + links->ramp_count + link, limit->price,
                   budget_price_unit(of, link), sums);
    else if (side >= LIMIT_RAMP_UP)
        note_price(of->model, links->store_count + link, limit->price, ramp_price_unit(of), sums);
}

static void sum_prices(const horizon_training *run, const dipol_results *solved, priced_horizon *of,
                       price_sums *sums)
{
    const size_t stores = of->links->store_count;
    const priced_row *limit = solved->binding->rows, *end = limit + solved->binding->row_count;
    memset(sums, 0, link_total(of->links) * sizeof *sums);
    for (size_t index = 0; index < run->cut.count; index++) {
        const horizon steps = cut_horizon(&run->cut, index);
        const bool counts = !isnan(run->optimum[index]);
        priced_horizon_load(of, &steps);
        const double unit = counts ? store_price_unit(of) : 0;
        for (size_t at = steps.first * stores; at < (steps.first + steps.count) * stores; at++)
            note_price(of->model, at % stores, -solved->water_values[at], unit, sums);
        for (; limit < end && limit->scenario < steps.first + steps.count; limit++)
            if (counts)
                note_limit(of, limit, sums);
    }
}

/* A store's and a budget's price start at their mean, and a ramp's at 0. The scale is the mean
 * distance from there. A ramp or a budget that never binds keeps the price 0. */
static dipol_status scale_outputs(horizon_training *run, const dipol_results *solved,
                                  arena *scratch, dipol_error *error)
{
    link_model *model = run->links;
    const step_links *links = &model->problem->links;
    priced_horizon of;
    priced_horizon_create(model, run->cut.length, scratch, &of);
    price_sums *sums = NEW(scratch, price_sums, link_total(links));
    if (scratch->failed)
        return FAIL_MEMORY(error);
    sum_prices(run, solved, &of, sums);
    for (size_t o = 0; o < links->store_count; o++)
        model->base[o] = (float)(sums[o].sum / MAX(sums[o].count, 1));
    for (size_t o = links->store_count + links->ramp_count; o < link_total(links); o++)
        model->base[o] = (float)(sums[o].sum / (double)(run->trained.count + run->held_out.count));
    sum_prices(run, solved, &of, sums);
    for (size_t o = 0; o < link_total(links); o++)
        model->net.scale[o] = (float)(MAX(sums[o].distance / MAX(sums[o].count, 1),
                                          LEAST_SCALE * fabsf(model->base[o])));
    for (size_t o = link_total(links); o < link_outputs(links); o++) {
        model->base[o] = FIRST_LOG_STIFFNESS;
        model->net.scale[o] = STIFFNESS_SCALE;
    }
    return DIPOL_OK;
}

static dipol_status create_network(horizon_training *run, dipol_error *error)
{
    const dipol_options *options = run->options;
    link_model *model = run->links;
    const network_shape shape = {
        .inputs = (int32_t)link_inputs(model->design),
        .width = (int32_t)(options->width > 0 ? options->width : LINK_WIDTH),
        .layers = (int32_t)(options->layers > 0 ? options->layers : LINK_LAYERS),
        .outputs = (int32_t)link_outputs(&model->problem->links)};
    network_create(shape, &model->memory, &model->net);
    if (model->memory.failed)
        return FAIL_MEMORY(error);
    network_draw_weights(&model->net, random_start((uint64_t)options->seed, RANDOM_WEIGHTS, 0));
    return DIPOL_OK;
}

static dipol_status screen_into(horizon_training *run, progress_span share, dipol_results *solved,
                                arena *scratch, dipol_error *error)
{
    const size_t steps = run->cut.table->count;
    solved->outcome = NEW(scratch, int32_t, steps);
    solved->objective = NEW(scratch, double, steps);
    solved->water_values = NEW(scratch, double, steps * run->cut.links->store_count);
    if (scratch->failed)
        return FAIL_MEMORY(error);
    TRY(solve_horizons(run, share, solved, error));
    TRY(split(run, solved, error));
    TRY(choose_link_inputs(run, error));
    TRY(create_network(run, error));
    return scale_outputs(run, solved, scratch, error);
}

dipol_status screen_horizons(horizon_training *run, progress_span share, dipol_error *error)
{
    run->cut.count = MIN(run->cut.count, MOST_SCREENED_STEPS / run->cut.length + 1);
    arena scratch = {0};
    dipol_binding found = {0};
    dipol_results solved = {.size = sizeof solved, .binding = &found};
    const dipol_status status = screen_into(run, share, &solved, &scratch, error);
    findings_clear(&found);
    arena_free(&scratch);
    return status;
}
