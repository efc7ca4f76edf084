/* The settings of training: that they take effect, last through a checkpoint, and survive a rate
 * that is too high. */
#include "proxy/model.h"
#include "support_engine.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define FIXTURE(name) DIPOL_SOURCE_DIR "/tests/fixtures/" name
#define CHECKPOINT "schedule.checkpoint"

typedef struct listener {
    int reports_left; /* of training, before it is stopped; negative for never */
    char warning[512];
} listener;

static int hear_progress(void *user, const char *stage, double fraction, double bound)
{
    (void)fraction;
    (void)bound;
    listener *self = user;
    return strcmp(stage, "training") == 0 && self->reports_left-- == 0;
}

static void hear_warning(void *user, const char *message)
{
    listener *self = user;
    snprintf(self->warning, sizeof self->warning, "%s", message);
}

static dipol_status attempt(const char *settings, listener *heard, dipol_model **model,
                            dipol_error *error)
{
    specimen *self = random_grid(2, (grid_traits){.buses = 5, .plain = true, .congested = true});
    dipol_options options = options_from(settings);
    options.samples = 640;
    dipol_options_set_callbacks(&options, hear_progress, hear_warning, heard);
    const dipol_status status = dipol_train(self->problem, NULL, &options, model, error);
    specimen_free(self);
    return status;
}

static dipol_model *trained(const char *settings)
{
    dipol_model *model = NULL;
    EXPECT_OK(attempt(settings, &(listener){.reports_left = -1}, &model, &error));
    return model;
}

static void interrupt(const char *settings, int reports)
{
    dipol_model *model = NULL;
    assert_int_equal(attempt(settings, &(listener){.reports_left = reports}, &model, NULL),
                     DIPOL_ERROR_INTERRUPTED);
}

static uint64_t weights_of(const char *settings)
{
    dipol_model *model = trained(settings);
    const network *net = model->networks;
    const uint64_t digest = random_digest(0, net->parameters, net->parameter_count * sizeof(float));
    dipol_model_free(model);
    return digest;
}

static void expect_mu(const char *settings, double first, double last)
{
    dipol_model *model = trained(settings);
    assert_true(model->history[0].mu == first);
    assert_true(fabs(model->history[model->history_count - 1].mu - last) <= 1e-9 * last);
    dipol_model_free(model);
}

static void mu_follows_the_papers_rule_and_ends_small_on_any_budget(void **state)
{
    (void)state;
    expect_mu("preset=paper width=4 epochs=500", 1, pow(0.99, 499));
    expect_mu("preset=paper epochs=3", 1, 0.01);
    expect_mu("preset=paper epochs=5 mu=30", 30, 0.01);
    expect_mu("preset=paper epochs=4 mu=8 mu-decay=0.5", 8, 1);
    expect_mu("epochs=2 steps=0 mu=0.25 mu-decay=1", 0.25, 0.25);
    expect_mu("preset=paper epochs=2 method=dll mu=3", 0, 0);
}

static void s3l_without_a_barrier_is_dll(void **state)
{
    (void)state;
    const uint64_t dll = weights_of("preset=paper epochs=3 method=dll");
    assert_int_equal(weights_of("preset=paper epochs=3 mu=0"), dll);
    assert_int_not_equal(weights_of("preset=paper epochs=3"), dll);
}

static void the_network_and_the_optimiser_are_as_asked(void **state)
{
    (void)state;
    dipol_model *model = trained("epochs=1 steps=0 width=19 layers=2 learning-rate=0.0005");
    assert_int_equal(model->networks->shape.width, 19);
    assert_int_equal(model->networks->shape.layers, 2);
    assert_true(model->record.numbers.learning_rate == 0.0005);
    dipol_model_free(model);
    const uint64_t usual = weights_of("preset=paper epochs=3");
    assert_int_equal(weights_of("preset=paper epochs=3 row-steps=off width=128 layers=4"), usual);
    assert_int_not_equal(weights_of("preset=paper epochs=3 row-steps=on"), usual);
    assert_int_not_equal(weights_of("preset=paper epochs=3 learning-rate=0.0005"), usual);
}

#define RUN "preset=paper epochs=4 "
#define SETTINGS "mu=5 mu-decay=0.3 learning-rate=0.002 width=24 layers=3 row-steps=on "

static void a_checkpoint_keeps_the_settings_and_refuses_others(void **state)
{
    (void)state;
    const uint64_t whole = weights_of(RUN SETTINGS);
    interrupt(RUN SETTINGS "checkpoint=" CHECKPOINT, 2);
    assert_int_equal(weights_of(RUN SETTINGS "resume=" CHECKPOINT), whole);
    assert_int_equal(weights_of(RUN "resume=" CHECKPOINT), whole);
    dipol_model *model = NULL;
    dipol_error error;
    assert_int_equal(attempt(RUN "mu-decay=0.4 resume=" CHECKPOINT, &(listener){0}, &model, &error),
                     DIPOL_ERROR_INPUT);
    expect_part(error.message, CHECKPOINT ": it belongs to a run with another mu-decay");
    remove(CHECKPOINT);
}

/* The fixture was written by the first release, and stopped during the screening. */
static void a_checkpoint_of_the_first_edition_goes_on_under_its_own_schedule(void **state)
{
    (void)state;
    dipol_model *grid = NULL, *resumed = NULL;
    EXPECT_OK(dipol_model_load(FIXTURE("grid_v1.dipol"), NULL, &grid, &error));
    const dipol_problem *problem = dipol_model_problem(grid);
    dipol_options options =
        options_from("preset=paper samples=256 epochs=3 checkpoint=" CHECKPOINT);
    EXPECT_OK(dipol_options_set(&options, "resume", FIXTURE("paper_v1.checkpoint"), &error));
    listener heard = {.reports_left = 1};
    dipol_options_set_callbacks(&options, hear_progress, NULL, &heard);
    assert_int_equal(dipol_train(problem, NULL, &options, &resumed, NULL), DIPOL_ERROR_INTERRUPTED);
    EXPECT_OK(dipol_options_set(&options, "resume", CHECKPOINT, &error));
    EXPECT_OK(dipol_train(problem, NULL, &options, &resumed, &error));
    const history_point *last = resumed->history + resumed->history_count - 1;
    assert_true(fabs(last->mu - 0.99 * 0.99) < 1e-12);
    assert_true(fabs(last->mean_bound - -63.99983) < 1e-3); /* where that release ends */
    dipol_model_free(resumed);
    dipol_model_free(grid);
    remove(CHECKPOINT);
}

static int divergences_after_progress;

/* Every row of the table is one scenario, so the curve's mean bound is that scenario's bound. */
static void check_divergence(uint64_t seed)
{
    specimen *self = random_grid(seed, (grid_traits){.buses = 5, .plain = true, .congested = true});
    dipol_scenarios table = draw_scenarios(self, 160, 0);
    dipol_options options = options_from("preset=paper epochs=6 width=16 learning-rate=10");
    listener heard = {.reports_left = -1};
    dipol_options_set_callbacks(&options, NULL, hear_warning, &heard);
    dipol_model *model = NULL;
    EXPECT_OK(dipol_train(self->problem, &table, &options, &model, &error));
    const history_point *last = model->history + model->history_count - 1, *best = model->history;
    for (const history_point *point = best; point <= last; point++)
        best = point->mean_gap < best->mean_gap ? point : best;
    const bool warned = strstr(heard.warning, "training diverged") != NULL;
    assert_int_equal(warned, last->mean_gap > 2 * best->mean_gap + 1e-4);
    const double expected = warned ? best->mean_bound : last->mean_bound;
    table.count = 1;
    expect_near("the bound", bound_all(&self->memory, model, "", &table).bound[0], expected,
                1e-9 * fabs(expected));
    divergences_after_progress += warned && best->epoch > 0;
    dipol_model_free(model);
    specimen_free(self);
}

static void a_run_that_diverges_says_so_and_keeps_its_best_epoch(void **state)
{
    (void)state;
    for_each_seed(150, check_divergence);
    assert_true(divergences_after_progress > 0);
}

/* A barrier this heavy does harm from the first epoch on. */
#define DIVERGING "preset=paper epochs=20 mu=1e9 mu-decay=1 learning-rate=10 "

static void the_best_epoch_lasts_through_a_checkpoint(void **state)
{
    (void)state;
    interrupt(DIVERGING "checkpoint=" CHECKPOINT, 12);
    assert_int_equal(weights_of(DIVERGING "resume=" CHECKPOINT),
                     weights_of("preset=paper epochs=0"));
    remove(CHECKPOINT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mu_follows_the_papers_rule_and_ends_small_on_any_budget),
        cmocka_unit_test(s3l_without_a_barrier_is_dll),
        cmocka_unit_test(the_network_and_the_optimiser_are_as_asked),
        cmocka_unit_test(a_checkpoint_keeps_the_settings_and_refuses_others),
        cmocka_unit_test(a_checkpoint_of_the_first_edition_goes_on_under_its_own_schedule),
        cmocka_unit_test(a_run_that_diverges_says_so_and_keeps_its_best_epoch),
        cmocka_unit_test(the_best_epoch_lasts_through_a_checkpoint),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
