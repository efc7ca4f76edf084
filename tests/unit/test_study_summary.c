/* A study's estimates, from made-up answers. */
#include "base/random.h"
#include "support_study.h"
#include "support_tables.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static dipol_problem *grid;

static int make_grid(void **state)
{
    (void)state;
    grid = three_bus_grid(true);
    return 0;
}

static int free_grid(void **state)
{
    (void)state;
    dipol_problem_free(grid);
    return 0;
}

static cJSON *summarise(scenario_maker make, size_t count, uint64_t period)
{
    dipol_study *study = new_study(grid, false);
    assert_int_equal(add_made_up(study, make, 0, count, period), DIPOL_OK);
    cJSON *summary = summary_of(study);
    study_free(study);
    return summary;
}

static void expect_figure(const cJSON *object, const char *key, double expected, double tolerance)
{
    const double found = figure_in(object, key);
    if (!(fabs(found - expected) <= tolerance * fabs(expected)))
        fail_msg("%s is %.17g, and should be %.17g", key, found, expected);
}

/* By the textbook: two passes over the values. */
static void expect_estimate(const cJSON *object, const char *key, const double *values,
                            size_t count)
{
    long double mean = 0, spread = 0;
    for (size_t k = 0; k < count; k++)
        mean += values[k];
    mean /= count;
    for (size_t k = 0; k < count; k++)
        spread += (values[k] - mean) * (values[k] - mean);
    char error_key[64];
    snprintf(error_key, sizeof error_key, "%s_error", key);
    expect_figure(object, key, (double)mean, 1e-12);
    expect_figure(object, error_key, sqrt((double)(spread / (count - 1) / count)), 1e-9);
}

static void terms_that_cancel_leave_the_exact_rest(void **state)
{
    (void)state;
    for (int power = -1000; power <= 900; power += 7) {
        random_stream stream = random_start(1, RANDOM_SAMPLES, (uint64_t)power);
        const double rest = ldexp(random_between(&stream, -1, 1), power);
        double terms[41] = {rest};
        for (size_t k = 1; k < COUNT_OF(terms); k += 2) {
            terms[k] = rest * ldexp(random_between(&stream, -1, 1), (int)k + 20);
            terms[k + 1] = -terms[k];
        }
        size_t order[COUNT_OF(terms)] = {0};
        random_order(&stream, COUNT_OF(terms), order);
        tally halves[2] = {0};
        for (size_t k = 0; k < COUNT_OF(terms); k++)
            tally_add(halves + k % 2, terms[order[k]], 1);
        tally_merge(halves, halves + 1);
        assert_true(tally_sum(halves) == rest);
    }
}

static double cost_offset, cost_scale;

static made_up scattered_cost(uint64_t number)
{
    return (made_up){.outcome = number % 10 == 3 ? DIPOL_FAILED : DIPOL_OPTIMAL,
                     .cost = cost_offset + cost_scale * sin((double)number)};
}

static void the_mean_and_its_error_hold_at_any_scale_and_offset(void **state)
{
    (void)state;
    const double cases[][2] = {{0, 1}, {1e9, 1e-3}, {-3e-30, 1e-31}, {1e60, 1e55}, {0.1, 0}};
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        cost_offset = cases[k][0];
        cost_scale = cases[k][1];
        double costs[1000];
        size_t count = 0;
        for (uint64_t s = 0; s < COUNT_OF(costs); s++)
            if (scattered_cost(s).outcome == DIPOL_OPTIMAL)
                costs[count++] = scattered_cost(s).cost;
        cJSON *summary = summarise(scattered_cost, COUNT_OF(costs), 0);
        expect_figure(summary, "optimal", 900, 0);
        expect_figure(summary, "failed", 100, 0);
        if (cost_scale > 0)
            expect_estimate(summary, "mean_objective", costs, count);
        else
            assert_true(figure_in(summary, "mean_objective_error") < 1e-17);
        cJSON_Delete(summary);
    }
}

static made_up feasible_hour(uint64_t number)
{
    made_up one = eventful_hour(number);
    one.outcome = DIPOL_OPTIMAL;
    return one;
}

static void a_repeated_year_gives_lole_and_eue_with_errors_over_its_passes(void **state)
{
    (void)state;
    enum { PASSES = 5 };
    double cost[PASSES] = {0}, lole[3][PASSES] = {{0}}, eue[3][PASSES] = {{0}};
    for (uint64_t s = 0; s < (uint64_t)PASSES * EVENTFUL_PERIOD; s++) {
        const made_up one = feasible_hour(s);
        const double shed[3] = {one.shed[1], one.shed[2], one.shed[1] + one.shed[2]};
        cost[s / EVENTFUL_PERIOD] += one.cost / EVENTFUL_PERIOD;
        for (int place = 0; place < 3; place++) {
            lole[place][s / EVENTFUL_PERIOD] += shed[place] > 0.001;
            eue[place][s / EVENTFUL_PERIOD] += shed[place];
        }
    }
    /* As a reader does, the first pass comes before its length is known. */
    dipol_study *study = new_study(grid, false);
    assert_int_equal(add_made_up(study, feasible_hour, 0, 8000, 0), DIPOL_OK);
    assert_int_equal(
        add_made_up(study, feasible_hour, 8000, PASSES * EVENTFUL_PERIOD - 8000, EVENTFUL_PERIOD),
        DIPOL_OK);
    cJSON *summary = summary_of(study);
    const cJSON *areas = cJSON_GetObjectItem(summary, "areas");
    const cJSON *places[3] = {cJSON_GetArrayItem(areas, 0), cJSON_GetArrayItem(areas, 1), summary};
    expect_figure(summary, "passes", PASSES, 0);
    expect_figure(places[1], "area", 9, 0);
    expect_estimate(summary, "mean_objective", cost, PASSES);
    for (int place = 0; place < 3; place++) {
        expect_estimate(places[place], "lole", lole[place], PASSES);
        expect_estimate(places[place], "eue", eue[place], PASSES);
    }
    assert_true(isnan(figure_in(summary, "shed_probability_upper_limit")));
    cJSON_Delete(summary);
    study_free(study);
}

/* Of two rows, only the second ever sheds: in half of the passes. */
static made_up coin_toss(uint64_t number)
{
    return (made_up){.shed = {number % 2 && random_mix(number) % 2 ? 5 : 0.001}};
}

static void errors_stay_right_when_passes_have_to_share_bins(void **state)
{
    (void)state;
    const size_t passes = 100000;
    dipol_study *study = new_study(grid, false);
    assert_int_equal(add_made_up(study, coin_toss, 0, 2 * passes, 2), DIPOL_OK);
    assert_true(study->passes.capacity <= MOST_PASS_BINS);
    cJSON *summary = summary_of(study);
    expect_figure(summary, "shed_probability", 0.25, 0.02);
    expect_figure(summary, "shed_probability_error", 0.25 / sqrt((double)passes), 0.06);
    cJSON_Delete(summary);
    study_free(study);
}

static made_up quiet_hour(uint64_t number)
{
    made_up one = {.cost = 1};
    label_hour(&one, number);
    return one;
}

static void no_shedding_gives_an_upper_limit_and_no_error(void **state)
{
    (void)state;
    cJSON *summary = summarise(quiet_hour, 300, 0);
    const double limit = figure_in(summary, "shed_probability_upper_limit");
    assert_true(fabs(pow(1 - limit, 300) - 0.05) < 1e-12);
    expect_figure(summary, "shed_probability", 0, 0);
    expect_figure(summary, "lole_upper_limit", 8760 * limit, 1e-15);
    assert_true(isnan(figure_in(summary, "shed_probability_error")));
    assert_true(isnan(figure_in(summary, "eue_error")));
    cJSON_Delete(summary);
}

static const char *label_pattern;
static int label_minutes;

static made_up patterned_label(uint64_t number)
{
    made_up one = {0};
    const int minutes = (int)number * label_minutes;
    snprintf(one.label, sizeof one.label, label_pattern, 1 + minutes / 1440, minutes / 60 % 24,
             minutes % 60);
    return one;
}

static made_up without_leap_day(uint64_t number)
{
    return quiet_hour(number < UINT64_C(59) * 24 ? number : number + 24);
}

static void evenly_spaced_times_give_the_length_of_a_step(void **state)
{
    (void)state;
    const struct {
        const char *pattern;
        int minutes;
        bool timed;
    } cases[] = {
        {"2021-03-%02d %d", 60, true},
        {"2021-03-%02d %03d", 60, true},
        {"2021-03-%02dT%02d:%02d:00+01:00", 60, true},
        {"2021/3/%d %d:%02d", 60, true},
        {"202103%02dT%02d", 60, true},
        {"2021-03-%02d %02d:%02d", 30, true},
        {"2021-03-%02d %d", 120, true},
        {"%02d.03.2021 %02d:%02d", 15, true},
        {"%d/3/2021 %d:%02d", 45, true},
        {"3/%d/2021 %d:%02d", 45, true},
        {"%02d-Mar-2021 %02d:%02d:00 CET", 7, true},
        {"2021-03-%02d %d peak", 60, false},
        {"2021-13-%02d %d", 60, false},
        {"2021-03-%02d %d", 50, false},
        {"%d%d", 60, false},
    };
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        label_pattern = cases[k].pattern;
        label_minutes = cases[k].minutes;
        cJSON *summary = summarise(patterned_label, 168, 0);
        if (cases[k].timed)
            expect_figure(summary, "hours", 168 * label_minutes / 60.0, 1e-15);
        assert_int_equal(isnan(figure_in(summary, "total_cost")) == 0, cases[k].timed);
        assert_int_equal(cJSON_HasObjectItem(summary, "lole"), cases[k].timed);
        cJSON_Delete(summary);
    }
    cJSON *summary = summarise(without_leap_day, 8760, 0);
    expect_figure(summary, "hours", 8760, 0);
    cJSON_Delete(summary);
}

static made_up infeasible_somehow(uint64_t number)
{
    made_up one = {.outcome = DIPOL_INFEASIBLE, .row_prices = {0, 0, -1}};
    one.row_prices[1] = number < 3 ? 2 : 0;
    one.row_prices[2] = number == 9 ? 1 : -1;
    return one;
}

static void infeasible_scenarios_name_their_limits_and_a_remedy(void **state)
{
    (void)state;
    dipol_study *study = new_study(grid, false);
    assert_int_equal(add_made_up(study, infeasible_somehow, 0, 10, 0), DIPOL_OK);
    char *json = rendered(study, DIPOL_JSON), *words = rendered(study, DIPOL_TEXT);
    expect_part(json, "\"mean_objective\": null");
    expect_part(json, "\"suggestion\": \"--spill-cost\"");
    expect_part(json, "{\"cause\": \"shortage\", \"scenarios\": 1, \"option\": null}");
    expect_part(json, "\"branch_limits\", \"scenarios\": 3, \"option\": \"--overload-cost\"");
    expect_part(json, "{\"limit\": \"branch1\", \"outage\": \"branch2\", \"scenarios\": 3,");
    expect_part(words, "Most often at fault: balance1 (10), branch1 after branch2 (3).");
    free(json);
    free(words);
    study_free(study);
}

static void scenarios_of_another_period_are_refused(void **state)
{
    (void)state;
    dipol_study *study = new_study(grid, false);
    assert_int_equal(add_made_up(study, quiet_hour, 0, 20, 0), DIPOL_OK);
    assert_int_equal(add_made_up(study, quiet_hour, 20, 20, 10), DIPOL_ERROR_ARGUMENT);
    assert_int_equal(add_made_up(study, quiet_hour, 20, 20, 30), DIPOL_OK);
    assert_int_equal(add_made_up(study, quiet_hour, 40, 20, 31), DIPOL_ERROR_ARGUMENT);
    assert_int_equal(add_made_up(study, quiet_hour, 40, 20, 0), DIPOL_ERROR_ARGUMENT);
    assert_int_equal(add_made_up(study, coin_toss, UINT64_MAX - 5, 20, 30), DIPOL_ERROR_ARGUMENT);
    assert_int_equal(study_scenarios(study), 40);
    study_free(study);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(terms_that_cancel_leave_the_exact_rest),
        cmocka_unit_test(the_mean_and_its_error_hold_at_any_scale_and_offset),
        cmocka_unit_test(a_repeated_year_gives_lole_and_eue_with_errors_over_its_passes),
        cmocka_unit_test(errors_stay_right_when_passes_have_to_share_bins),
        cmocka_unit_test(no_shedding_gives_an_upper_limit_and_no_error),
        cmocka_unit_test(evenly_spaced_times_give_the_length_of_a_step),
        cmocka_unit_test(infeasible_scenarios_name_their_limits_and_a_remedy),
        cmocka_unit_test(scenarios_of_another_period_are_refused),
    };
    return cmocka_run_group_tests(tests, make_grid, free_grid);
}
