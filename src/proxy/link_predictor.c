#include "proxy/link_predictor.h"

/* An input beyond this, in standard deviations, counts as this. */
#define FARTHEST_INPUT 8.0F
/* A ramp's price is 0 while its output is within this, since most ramps are slack. */
#define DEAD_ZONE 0.5F
/* The logarithm of a stiffness stays within this. */
#define MOST_LOG_STIFFNESS 14.0F

static size_t reach_of(const link_model *model)
{
    return window_starts[model->design.windows] - 1;
}

void link_predictor_create(const link_model *model, size_t longest, bool backward, arena *memory,
                           link_predictor *out)
{
    const dipol_problem *problem = model->problem;
    const size_t of_stores = longest * problem->links.store_count;
    *out = (link_predictor){.centred = NEW(memory, float, GROUP * problem->parameter_count),
                            .components = NEW(memory, float, longest *PAD),
                            .sums = NEW(memory, float, longest + 2 * reach_of(model) + 1),
                            .in_stiffness = backward ? NEW(memory, double, of_stores) : NULL};
    priced_horizon_create(model, longest, memory, &out->priced);
    network_pass_create(&model->net, problem->kernels, round_up(longest, TILE), backward, memory,
                        &out->pass);
    link_smoothing_create(of_stores, memory, &out->smoothing);
}

/* ---- The inputs ---- */

/* NaN gives the lower end. */
static float within(float value, float most)
{
    return value > -most ? MIN(value, most) : -most;
}

/* A value that is not finite, such as a limit that is not there, counts as the centre. */
static void centre_scenario(const link_model *model, const dipol_scenarios *table, size_t row,
                            float *restrict out)
{
    const size_t width = table->width;
    if (table->type == DIPOL_FLOAT32)
        memcpy(out, (const float *)table->values + row * width, width * sizeof *out);
    else
        for (size_t p = 0; p < width; p++)
            out[p] = (float)((const double *)table->values)[row * width + p];
#pragma omp simd
    for (size_t p = 0; p < width; p++) {
        const float distance = out[p] - model->centre[p];
        out[p] = fabsf(distance) < INFINITY ? distance : 0;
    }
}

static void find_components(link_predictor *self)
{
    const link_model *model = self->priced.model;
    const horizon *steps = &self->priced.steps;
    const size_t width = steps->table->width;
    for (size_t first = 0; first < steps->count; first += GROUP) {
        const size_t count = MIN(GROUP, steps->count - first);
        for (size_t i = 0; i < count; i++)
            centre_scenario(model, steps->table, steps->first + first + i,
                            self->centred + i * width);
        self->pass.kernels->product32(&(product32){.rows = count,
                                                   .columns = PAD,
                                                   .inner = width,
                                                   .a = self->centred,
                                                   .a_row = width,
                                                   .a_inner = 1,
                                                   .b = model->projection,
                                                   .b_row = PAD,
                                                   .c = self->components + first * PAD,
                                                   .c_row = PAD});
    }
}

/* Writes the component's rows of inputs, and returns the next. They hold distances from its mean
 * over the horizon. Windows wrap around the ends. */
static float *feed_component(link_predictor *self, size_t component, float *row)
{
    const link_model *model = self->priced.model;
    const size_t count = self->priced.steps.count, lanes = self->pass.lanes,
                 reach = reach_of(model);
    float *own = row, mean = 0;
    for (size_t t = 0; t < count; t++) {
        own[t] = within(self->components[t * PAD + component], FARTHEST_INPUT);
        mean += own[t] / (float)count;
    }
    row += lanes;
    for (size_t t = 0; t < count; t++) {
        own[t] -= mean;
        row[t] = mean;
    }
    for (size_t i = 0, t = (count - reach % count) % count; i < count + 2 * reach; i++) {
        self->sums[i + 1] = self->sums[i] + own[t];
        t = t + 1 < count ? t + 1 : 0;
    }
    for (size_t w = 0; w < (size_t)model->design.windows; w++, row += 2 * lanes) {
        const size_t near = window_starts[w], far = window_starts[w + 1];
        const float share = 1 / (float)(far - near), *sums = self->sums;
        for (size_t t = 0, at = reach; t < count; t++, at++) {
            row[lanes + t] = share * (sums[at + far] - sums[at + near]);
            row[2 * lanes + t] = share * (sums[at + 1 - near] - sums[at + 1 - far]);
        }
    }
    return row + lanes;
}

/* How far a value is from the usual one, as a share of that. */
static float unusual(double value, double usual)
{
    return usual > 0 ? within((float)(value / usual - 1), 2) : 0;
}

static void feed_places(link_predictor *self, float *rows)
{
    const link_record *usual = &self->priced.model->record;
    const horizon *steps = &self->priced.steps;
    const double count = (double)steps->count, weight = self->priced.weight;
    for (size_t t = 0; t < steps->count; t++) {
        const float place = (float)((2 * (double)t + 1) / count - 1);
        const float inputs[PLACE_INPUTS] = {
            place,
            cosf((float)M_PI * place),
            sinf((float)M_PI * place),
            2 / (float)(t + 1),
            2 / (float)(steps->count - t),
            unusual(count, usual->steps),
            unusual(steps->hours[t], usual->hours),
            unusual(steps->weights[t], weight / count),
            unusual(steps->budget_share, usual->budget_share * weight)};
        for (size_t i = 0; i < PLACE_INPUTS; i++)
            rows[i * self->pass.lanes + t] = inputs[i];
    }
}

/* ---- The outputs, forward and backward ---- */

static double weight_over(const priced_horizon *of, const double *hours, size_t stride)
{
    double sum = 0;
    for (size_t t = 0; t < of->steps.count; t++)
        sum += hours[t * stride];
    return sum > 0 ? of->weight / sum : 0;
}

double store_price_unit(const priced_horizon *of)
{
    return weight_over(of, of->steps.hours, 1);
}

double ramp_price_unit(const priced_horizon *of)
{
    return of->weight / (double)of->steps.count;
}

double budget_price_unit(const priced_horizon *of, size_t budget)
{
    return weight_over(of, of->budget_hours + budget, of->links->budget_count);
}

static double admitted(double price, link_sides sides)
{
    return isfinite(price > 0 ? sides.lower : sides.upper) ? price : 0;
}

static void price_stores(link_predictor *self, const float *outputs)
{
    priced_horizon *of = &self->priced;
    const size_t stores = of->links->store_count, lanes = self->pass.lanes;
    const float *base = of->model->base, *scale = of->model->net.scale;
    const double unit = store_price_unit(of);
    for (size_t s = 0, stiff = link_total(of->links); s < stores; s++, stiff++)
        for (size_t t = 0; t < of->steps.count; t++) {
            of->store_price[t * stores + s] = unit * (base[s] + scale[s] * outputs[s * lanes + t]);
            self->smoothing.stiffness[t * stores + s] = expf(within(
                base[stiff] + scale[stiff] * outputs[stiff * lanes + t], MOST_LOG_STIFFNESS));
        }
    smooth_prices(&self->smoothing, of);
}

static void stores_backward(link_predictor *self, double *gradient, float *delta)
{
    const priced_horizon *of = &self->priced;
    const size_t stores = of->links->store_count, lanes = self->pass.lanes;
    const float *scale = of->model->net.scale;
    const double unit = store_price_unit(of);
    smooth_backward(&self->smoothing, of, gradient, self->in_stiffness);
    for (size_t s = 0, stiff = link_total(of->links); s < stores; s++, stiff++)
        for (size_t t = 0; t < of->steps.count; t++) {
            delta[s * lanes + t] = (float)(unit * scale[s] * gradient[t * stores + s]);
            delta[stiff * lanes + t] = (float)(scale[stiff] * self->in_stiffness[t * stores + s]);
        }
}

static void price_ramps(link_predictor *self, const float *outputs)
{
    priced_horizon *of = &self->priced;
    const size_t ramps = of->links->ramp_count;
    const double unit = ramp_price_unit(of);
    for (size_t r = 0, o = of->links->store_count; r < ramps; r++, o++)
        for (size_t t = 0; t < of->steps.count; t++) {
            const float output = outputs[o * self->pass.lanes + t];
            of->ramp_price[t * ramps + r] =
                admitted(unit * of->model->net.scale[o] * (output - within(output, DEAD_ZONE)),
                         of->ramps[t * ramps + r]);
        }
}

/* The gradient passes through the dead zone, so that a ramp that is broken gains a price. */
static void ramps_backward(const link_predictor *self, const double *gradient, float *delta)
{
    const priced_horizon *of = &self->priced;
    const size_t ramps = of->links->ramp_count;
    const double unit = ramp_price_unit(of);
    for (size_t r = 0, o = of->links->store_count; r < ramps; r++, o++)
        for (size_t t = 0; t < of->steps.count; t++)
            delta[o * self->pass.lanes + t] =
                (float)(unit * of->model->net.scale[o] * gradient[t * ramps + r]);
}

/* A budget has one price, from the mean of its outputs. */
static void price_budgets(link_predictor *self, const float *outputs)
{
    priced_horizon *of = &self->priced;
    const step_links *links = of->links;
    for (size_t b = 0, o = links->store_count + links->ramp_count; b < links->budget_count;
         b++, o++) {
        double mean = 0;
        for (size_t t = 0; t < of->steps.count; t++)
            mean += outputs[o * self->pass.lanes + t] / (double)of->steps.count;
        const double price = of->model->base[o] + of->model->net.scale[o] * mean;
        of->budget_price[b] = admitted(budget_price_unit(of, b) * price,
                                       budget_sides(links->budgets + b, &of->steps));
    }
}

static void budgets_backward(const link_predictor *self, const double *gradient, float *delta)
{
    const priced_horizon *of = &self->priced;
    const step_links *links = of->links;
    for (size_t b = 0, o = links->store_count + links->ramp_count; b < links->budget_count;
         b++, o++) {
        const double slope = budget_price_unit(of, b) * of->model->net.scale[o] * gradient[b];
        for (size_t t = 0; t < of->steps.count; t++)
            delta[o * self->pass.lanes + t] = (float)(slope / (double)of->steps.count);
    }
}

void link_predictor_run(link_predictor *self, const horizon *steps)
{
    priced_horizon_load(&self->priced, steps);
    find_components(self);
    float *row = self->pass.values[0];
    for (size_t c = 0; c < (size_t)self->priced.model->design.components; c++)
        row = feed_component(self, c, row);
    feed_places(self, row);
    self->pass.used = round_up(steps->count, PAD);
    const float *outputs = network_forward(&self->pass);
    price_stores(self, outputs);
    price_ramps(self, outputs);
    price_budgets(self, outputs);
}

void link_predictor_backward(link_predictor *self, link_gradient gradient, float *in_parameters)
{
    const network_shape *shape = &self->pass.net->shape;
    float *delta = self->pass.delta[shape->layers - 1];
    memset(delta, 0, (size_t)shape->outputs * self->pass.lanes * sizeof *delta);
    stores_backward(self, gradient.store, delta);
    ramps_backward(self, gradient.ramp, delta);
    budgets_backward(self, gradient.budget, delta);
    network_backward(&self->pass, in_parameters);
}
