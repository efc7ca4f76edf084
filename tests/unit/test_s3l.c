/* The paper's theorems, each against the one before it. */
#include "proxy/bounder.h"
#include "proxy/s3l.h"
#include "support_engine.h"

#include <math.h>

static double magnitude(random_stream *stream, double least, double most)
{
    return pow(10, random_between(stream, least, most));
}

/* zl - zu = z, (x - l) zl = mu and (u - x) zu = mu. */
static void check_completion(uint64_t seed)
{
    random_stream stream = random_start(seed, RANDOM_WEIGHTS, 0);
    const double z = ((double)(seed % 3) - 1) * magnitude(&stream, -4, 4);
    const double l = random_between(&stream, -100, 100), u = l + magnitude(&stream, -2, 3);
    const double mu = seed % 4 ? magnitude(&stream, -3, 2) : 0;
    const s3l_completion found = s3l_complete(z, l, u, mu);
    const double rounding = 1e-12 * (found.zl + found.zu);
    expect_between("the lesser multiplier", fmin(found.zl, found.zu), 0, INFINITY);
    expect_near("zl - zu", found.zl - found.zu, z, rounding);
    expect_near("(x - l) zl", (found.x - l) * found.zl, mu, rounding * (fabs(l) + fabs(u)));
    expect_near("(u - x) zu", (u - found.x) * found.zu, mu, rounding * (fabs(l) + fabs(u)));
}

static void the_completion_meets_its_kkt_conditions(void **state)
{
    (void)state;
    for_each_seed(600, check_completion);
}

static void compare_slopes(specimen *self, predictor *predict, float mu)
{
    const size_t rows = predict->model->kept->count;
    float *gradient = NEW(&self->memory, float, rows *TILE);
    s3l_gradient(predict, predict->record, mu, gradient);
    for (size_t i = 0; i < rows; i++) {
        const float step = 1.0F / 256; /* exact on y, which is in sixteenths */
        float *y = predict->y + i * TILE;
        double above[TILE], below[TILE];
        for (size_t lane = 0; lane < TILE; lane++)
            y[lane] += step;
        s3l_loss(predict, predict->record, mu, above);
        for (size_t lane = 0; lane < TILE; lane++)
            y[lane] -= 2 * step;
        s3l_loss(predict, predict->record, mu, below);
        for (size_t lane = 0; lane < TILE; lane++) {
            y[lane] += step;
            const double slope = (above[lane] - below[lane]) / (2 * step);
            expect_near("a derivative", gradient[i * TILE + lane], slope, 0.2 + 1e-3 * fabs(slope));
        }
    }
}

static void check_loss(uint64_t seed)
{
    specimen *self = random_grid(4 * seed, (grid_traits){.buses = 6, .curved = seed % 2});
    dipol_model *model = train_briefly(self, "preset=paper epochs=1");
    const dipol_scenarios table = draw_scenarios(self, TILE, 0.2);
    const scenario_rows rows =
        source_tile(&(scenario_source){.table = &table, .count = TILE}, 0, NULL);
    bounder loaded;
    bounder_create(model, &self->memory, &loaded);
    EXPECT_OK(bounder_run(&loaded, &rows, &error));
    predictor *predict = &loaded.predictor;
    predict->kernels->narrow(loaded.scenarios.record, model->kept->record.size * TILE,
                             predict->record);

    /* The same y gave the guaranteed bound, which has the objective's constant besides. */
    double loss[TILE];
    s3l_loss(predict, predict->record, 0, loss);
    for (size_t lane = 1; lane < TILE; lane++)
        expect_near("L_0, from the first scenario's", loss[lane] - loss[0],
                    loaded.by_network[lane] - loaded.by_network[0], 0.01 + 1e-5 * fabs(loss[0]));

    for (size_t at = 0; at < model->kept->count * TILE; at++) {
        const float sign = model->most[at / TILE] > 0 ? 1 : -1;
        const bool held = model->most[at / TILE] == model->least[at / TILE];
        predict->y[at] = held ? 0 : sign * (float)round(random_between(&self->stream, 8, 64)) / 16;
    }
    compare_slopes(self, predict, 200);
    dipol_model_free(model);
    specimen_free(self);
}

static void the_loss_is_the_bound_at_mu_0_and_the_gradient_is_its_slope(void **state)
{
    (void)state;
    for_each_seed(4, check_loss);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_completion_meets_its_kkt_conditions),
        cmocka_unit_test(the_loss_is_the_bound_at_mu_0_and_the_gradient_is_its_slope),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
