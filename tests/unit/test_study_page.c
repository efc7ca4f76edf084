/* A study's page, from made-up answers. */
#include "support_study.h"
#include "support_tables.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *page_of(scenario_maker make, size_t count, uint64_t period)
{
    dipol_problem *grid = three_bus_grid(true);
    dipol_study *study = new_study(grid, true);
    assert_int_equal(add_made_up(study, make, 0, count, period), DIPOL_OK);
    char *page = rendered(study, DIPOL_HTML);
    study_free(study);
    dipol_problem_free(grid);
    return page;
}

/* In a day: branch1 binds at 4 $/MWh in 12 hours, and in 6 of them at 2 after an outage too. */
static made_up congested_hour(uint64_t number)
{
    made_up one = {.cost = 100, .price = 20};
    label_hour(&one, number % 24);
    one.row_prices[0] = number % 2 ? -4 : 0;
    one.row_prices[1] = number % 4 == 1 ? 2 : 0;
    one.shed[2] = number % 24 == 17 ? 3 : 0;
    return one;
}

static void hours_rents_and_prices_are_those_of_one_pass(void **state)
{
    (void)state;
    char *page = page_of(congested_hour, (size_t)3 * 24, 24);
    /* 12 * 4 * 50 + 6 * 2 * 50 = 3,000 $ */
    expect_part(page,
                "<th>branch1</th><td class=\"left soft\">1 to 2</td><td>12</td><td>3,000</td>");
    expect_part(page, ">branch2</td><td>6</td><td>2</td><td>2</td><td>600</td>");
    /* (10 * 20 + 60 * 30 + 30 * 40) / 100 = 32 $/MWh */
    expect_part(page, ">32</b><span>mean price");
    expect_part(page, "<th>coal</th><td>1,680</td><td>77.8%</td><td>70</td><td>70</td>");
    expect_part(page, "<th>3</th><td>1</td><td>3</td><td>3</td>");
    expect_part(page, "<th>9</th><td>365</td><td>1,095</td>");
    expect_part(page, "Jan, hour 18: 100%");
    expect_part(page, ">2020-01-01 18</th><td>41</td>");
    free(page);
}

static void one_scenario_gets_its_limits_and_no_charts(void **state)
{
    (void)state;
    dipol_problem *grid = three_bus_grid(true);
    dipol_study *study = new_study(grid, true);
    assert_int_equal(add_made_up(study, congested_hour, 1, 1, 0), DIPOL_OK);
    char *page = rendered(study, DIPOL_HTML);
    expect_part(page, ">none</td><td>4</td><td>200</td><td class=\"meter\">");
    assert_null(strstr(page, "<svg"));
    free(page);
    study_free(study);
    dipol_problem_free(grid);
}

static void a_distribution_keeps_its_quantiles_beside_a_spike(void **state)
{
    (void)state;
    enum { VALUES = 100000 };
    static distribution counts;
    for (int k = 0; k < VALUES; k++)
        distribution_add(&counts, -(1e6 + (double)((k * 7919) % VALUES) / 100), 1);
    distribution_add(&counts, 1e12, 1);
    value_level levels[MOST_LEVELS];
    distribution_list(&counts, levels);
    assert_true(fabs(distribution_value(&counts, levels[0]) / 1e12 - 1) < 1e-6);
    double before = 0;
    for (size_t k = 1; k < counts.level_count; k++) {
        assert_true(fabs(distribution_value(&counts, levels[k]) + 1e6 + before / 100) < 0.5);
        before += (double)levels[k].count / LEVEL_UNITS;
    }
    assert_true(before == VALUES);
}

static void the_page_does_not_grow_with_the_scenarios(void **state)
{
    (void)state;
    char *year = page_of(eventful_hour, (size_t)2 * EVENTFUL_PERIOD, EVENTFUL_PERIOD);
    char *years = page_of(eventful_hour, (size_t)20 * EVENTFUL_PERIOD, EVENTFUL_PERIOD);
    expect_part(years, "Convergence of LOLE");
    assert_true(strlen(years) < 200000 && strlen(years) < 2 * strlen(year));
    free(year);
    free(years);
}

static const double extremes[] = {0, -1e-12, 1e-320, 7, 1e150, -1e290, DBL_MAX};
static size_t extreme_pair;

static made_up extreme_scenario(uint64_t number)
{
    const double value = extremes[number % 2 ? extreme_pair / COUNT_OF(extremes)
                                             : extreme_pair % COUNT_OF(extremes)];
    made_up one = {.cost = value, .price = value, .shed = {fabs(value)}, .row_prices = {value}};
    snprintf(one.label, sizeof one.label, "<u>\"&\xE9%s", "üüüüüüüüüüüüüüüüüüüüüüüüüü");
    return one;
}

static void extreme_values_and_odd_labels_still_give_a_whole_page(void **state)
{
    (void)state;
    for (extreme_pair = 0; extreme_pair < COUNT_OF(extremes) * COUNT_OF(extremes); extreme_pair++)
        for (size_t count = 0; count <= 4; count++) {
            char *page = page_of(extreme_scenario, count, count == 4 ? 2 : 0);
            assert_null(strstr(page, "nan"));
            assert_null(strstr(page, "<u>"));
            assert_null(strstr(page, "ü\uFFFD"));
            expect_part(page, "</html>");
            free(page);
        }
}

static void the_callers_locale_changes_nothing(void **state)
{
    (void)state;
    setenv("LOCPATH", DIPOL_LOCALES, 1);
    char *neutral = page_of(eventful_hour, 5000, 0);
    assert_non_null(setlocale(LC_NUMERIC, "comma"));
    char *local = page_of(eventful_hour, 5000, 0);
    assert_string_equal(localeconv()->decimal_point, ",");
    setlocale(LC_NUMERIC, "C");
    assert_true(strcmp(local, neutral) == 0);
    free(neutral);
    free(local);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hours_rents_and_prices_are_those_of_one_pass),
        cmocka_unit_test(one_scenario_gets_its_limits_and_no_charts),
        cmocka_unit_test(a_distribution_keeps_its_quantiles_beside_a_spike),
        cmocka_unit_test(the_page_does_not_grow_with_the_scenarios),
        cmocka_unit_test(extreme_values_and_odd_labels_still_give_a_whole_page),
        cmocka_unit_test(the_callers_locale_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
