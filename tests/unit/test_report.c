/* Renders a made-up evaluation. */
#include "eval/evaluation.h"

#include <cjson/cJSON.h>
#include <float.h>
#include <locale.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { SCENARIOS = 4000, EPOCHS = 40, MODELS = 2 };

static double totals[SCENARIOS], gaps[MODELS][SCENARIOS];
static history_point history[MODELS][EPOCHS];
static model_verdict models[MODELS];
static binding_row lines[2];
static dipol_evaluation found;

static model_verdict made_up_model(int k)
{
    for (int s = 0; s < SCENARIOS; s++)
        gaps[k][s] = s % 20 ? (1 + 20 * k) * 3e-5 * exp(sin(s * 0.7) * 2 + cos(s * 1.3 + k)) : NAN;
    for (int e = 0; e < EPOCHS; e++)
        history[k][e] = (history_point){
            0, e + 1, 1, 1e6 + e, 0.02 / (e + 1 + !k * e * e), 0.2 / (e + 2 + k + sin(e))};
    return (model_verdict){
        .name = k ? "paper.dipol" : "grid.dipol",
        .method = "s3l",
        .preset = k ? "paper" : "default",
        .description = k ? "{\"settings\":{\"epochs\":200,\"mu_decay\":0.99}}"
                         : "{\"problem\":{\"noise\":0.05,\"vary_pmax\":0.1,\"rows\":1992,"
                           "\"parameters\":[\"12\"]},\"kept_rows\":31,"
                           "\"settings\":{\"epochs\":40,\"load_range\":[0.7,1.1],\"by\":\"<u>\"}}",
        .served = {(k + 1) * 1e-4 / 3, 0.0012},
        .network = {2e-4, 0.004},
        .pool = {k ? NAN : 1e-4, k ? NAN : 0.002},
        .bound_seconds = 1.25e-6,
        .solve_seconds = 1e-5,
        .gaps = gaps[k],
        .history = history[k],
        .history_count = EPOCHS,
    };
}

static int make_up(void **state)
{
    (void)state;
    for (int s = 0; s < SCENARIOS; s++)
        totals[s] = 51000 + 7.3 * s;
    for (int k = 0; k < MODELS; k++)
        models[k] = made_up_model(k);
    lines[0] = (binding_row){"branch12", "bus 4 to bus 7", 0.95};
    lines[1] = (binding_row){"branch1401", "bus 1001 to bus 516", 0.125};
    found = (dipol_evaluation){
        .problem_name = "made_up",
        .source = "fresh samples",
        .is_sampled = true,
        .instruction_set = "avx2",
        .threads = 2,
        .box = NAN,
        .scenarios = SCENARIOS,
        .feasible = SCENARIOS - SCENARIOS / 20,
        .infeasible = SCENARIOS / 20,
        .highs_seconds = 2.5e-4,
        .totals = totals,
        .total_label = "Total load (MW)",
        .row_label = "Lines",
        .binding = lines,
        .binding_count = COUNT_OF(lines),
        .models = models,
        .model_count = MODELS,
    };
    return 0;
}

static char *render(dipol_format format)
{
    char *result = NULL;
    assert_int_equal(dipol_evaluation_render(&found, format, &result, NULL), DIPOL_OK);
    return result;
}

static bool shows(dipol_format format, const char *words)
{
    char *result = render(format);
    const bool has = strstr(result, words) != NULL;
    free(result);
    return has;
}

static cJSON *parsed(void)
{
    char *result = render(DIPOL_JSON);
    cJSON *root = cJSON_ParseWithOpts(result, NULL, true);
    free(result);
    assert_non_null(root);
    return root;
}

static void json_numbers_read_back_exactly(void **state)
{
    (void)state;
    cJSON *root = parsed();
    const cJSON *second = cJSON_GetArrayItem(cJSON_GetObjectItem(root, "models"), 1);
    assert_true(cJSON_GetObjectItem(root, "mean_gap")->valuedouble == 1e-4 / 3);
    assert_true(cJSON_GetObjectItem(second, "mean_gap")->valuedouble == 2e-4 / 3);
    assert_true(fabs(cJSON_GetObjectItem(root, "bound_speedup")->valuedouble - 200) < 1e-9);
    assert_true(cJSON_IsObject(cJSON_GetObjectItem(root, "pool")));
    assert_true(cJSON_IsNull(cJSON_GetObjectItem(second, "pool")));
    assert_true(cJSON_IsNull(cJSON_GetObjectItem(root, "box")));
    assert_int_equal(cJSON_GetArraySize(cJSON_GetObjectItem(second, "history")), EPOCHS);
    cJSON_Delete(root);
}

static void people_see_gaps_in_per_cent_and_times_with_units(void **state)
{
    (void)state;
    const char *expected[] = {"0.00333%", "0.12%", "200x", "1.25 µs", "200 of the 4,000", "(5%)"};
    for (size_t k = 0; k < COUNT_OF(expected); k++)
        assert_true(shows(DIPOL_TEXT, expected[k]) && shows(DIPOL_HTML, expected[k]));
}

static void the_settings_of_every_model_are_shown(void **state)
{
    (void)state;
    assert_true(shows(DIPOL_HTML, "<th>epochs</th><td>40</td><td>200</td>"));
    assert_true(shows(DIPOL_HTML, "<th>load range</th><td>0.7, 1.1</td><td>n/a</td>"));
    assert_true(shows(DIPOL_HTML, "<th>mu decay</th><td>n/a</td><td>0.99</td>"));
}

static void sampling_is_shown_only_where_the_scenarios_were_sampled(void **state)
{
    (void)state;
    assert_true(shows(DIPOL_HTML, "<th>noise</th>") && shows(DIPOL_HTML, "<th>vary pmax</th>"));
    found.is_sampled = false;
    assert_false(shows(DIPOL_HTML, "<th>noise</th>") || shows(DIPOL_HTML, "<th>vary pmax</th>"));
    assert_true(shows(DIPOL_HTML, "<th>rows</th>"));
}

static void people_see_one_worst_gap_and_programs_all(void **state)
{
    (void)state;
    for (dipol_format format = DIPOL_TEXT; format <= DIPOL_HTML; format += 2)
        assert_true(shows(format, "0.12%") && !shows(format, "0.4%") && !shows(format, "0.2%"));
    assert_true(shows(DIPOL_JSON, "\"max_gap\": 0.004"));
}

static void names_stay_text(void **state)
{
    (void)state;
    const char *name = "<u>\"\\%s\033\xE9 Zürich";
    found.problem_name = found.source = found.total_label = found.row_label = name;
    models[0].name = models[1].name = lines[0].name = lines[0].note = name;
    models[0].invalid_bounds = 1;
    assert_false(shows(DIPOL_HTML, "<u>"));
    for (dipol_format format = DIPOL_TEXT; format <= DIPOL_HTML; format++)
        assert_true(shows(format, "Zürich") && !shows(format, "\033") && !shows(format, "\xE9"));
    cJSON *root = parsed();
    assert_string_equal(cJSON_GetObjectItem(root, "problem")->valuestring,
                        "<u>\"\\%s\033\uFFFD Zürich");
    cJSON_Delete(root);
}

static void a_box_and_a_wrong_answer_are_never_passed_over(void **state)
{
    (void)state;
    assert_false(shows(DIPOL_TEXT, "boxed") || shows(DIPOL_HTML, "boxed"));
    found.box = 500;
    models[1].invalid_bounds = 3;
    for (dipol_format format = DIPOL_TEXT; format <= DIPOL_HTML; format += 2)
        assert_true(shows(format, "boxed problem") && shows(format, "optimum in 3 scenarios"));
    assert_true(shows(DIPOL_JSON, "\"box\": 500"));
}

static void assert_drawable(void)
{
    assert_false(shows(DIPOL_HTML, "nan") || shows(DIPOL_HTML, "inf ") ||
                 shows(DIPOL_HTML, "Minf"));
    assert_false(shows(DIPOL_TEXT, "nan"));
    cJSON_Delete(parsed());
}

static void extreme_values_still_give_a_whole_page(void **state)
{
    (void)state;
    const double extremes[] = {0, -1e-12, DBL_MIN, 1e-320, 7, 1e290, -1e290, DBL_MAX, INFINITY};
    for (size_t k = 0; k < COUNT_OF(extremes) * COUNT_OF(extremes); k++) {
        const double a = extremes[k / COUNT_OF(extremes)], b = extremes[k % COUNT_OF(extremes)];
        found.scenarios = found.feasible = 2;
        gaps[0][0] = gaps[1][0] = totals[0] = history[0][0].mean_gap = a;
        gaps[0][1] = gaps[1][1] = totals[1] = history[0][1].epoch = b;
        assert_drawable();
    }
}

static void a_study_without_a_feasible_scenario_says_so(void **state)
{
    (void)state;
    for (int s = 0; s < SCENARIOS; s++)
        gaps[0][s] = NAN;
    models[0].served = models[0].network = models[0].pool = (gap_summary){NAN, NAN};
    models[0].history_count = found.binding_count = found.feasible = 0;
    found.model_count = 1;
    assert_drawable();
    assert_true(shows(DIPOL_HTML, "No scenario has an optimum"));
    assert_true(shows(DIPOL_JSON, "\"mean_gap\": null"));
}

static void the_callers_locale_changes_nothing(void **state)
{
    (void)state;
    setenv("LOCPATH", DIPOL_LOCALES, 1);
    for (dipol_format format = DIPOL_TEXT; format <= DIPOL_HTML; format++) {
        char *neutral = render(format);
        assert_non_null(setlocale(LC_NUMERIC, "comma"));
        char *local = render(format);
        assert_string_equal(localeconv()->decimal_point, ",");
        setlocale(LC_NUMERIC, "C");
        assert_string_equal(local, neutral);
        free(neutral);
        free(local);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(json_numbers_read_back_exactly, make_up),
        cmocka_unit_test_setup(people_see_gaps_in_per_cent_and_times_with_units, make_up),
        cmocka_unit_test_setup(the_settings_of_every_model_are_shown, make_up),
        cmocka_unit_test_setup(sampling_is_shown_only_where_the_scenarios_were_sampled, make_up),
        cmocka_unit_test_setup(people_see_one_worst_gap_and_programs_all, make_up),
        cmocka_unit_test_setup(names_stay_text, make_up),
        cmocka_unit_test_setup(a_box_and_a_wrong_answer_are_never_passed_over, make_up),
        cmocka_unit_test_setup(extreme_values_still_give_a_whole_page, make_up),
        cmocka_unit_test_setup(a_study_without_a_feasible_scenario_says_so, make_up),
        cmocka_unit_test_setup(the_callers_locale_changes_nothing, make_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
