#include "support_study.h"

#include "base/random.h"
#include "support_tables.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

enum { BUSES = 3, UNITS = 2, CALL = 500 };

dipol_problem *three_bus_grid(bool sheds)
{
    static const double bus[BUSES][13] = {{1, 3, 10, 0, 0, 0, 7, 1, 0, 230, 1},
                                          {2, 1, 60, 0, 0, 0, 7, 1, 0, 230, 1},
                                          {3, 2, 30, 0, 0, 0, 9, 1, 0, 230, 1}};
    static const double gen[UNITS][10] = {{1, 0, 0, 0, 0, 1, 100, 1, 150, 0},
                                          {3, 0, 0, 0, 0, 1, 100, 1, 80, 0}};
    static const double branch[3][13] = {{1, 2, 0, 0.1, 0, 50, 0, 0, 0, 0, 1, -360, 360},
                                         {2, 3, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360},
                                         {1, 3, 0, 0.1, 0, 90, 0, 0, 0, 0, 1, -360, 360}};
    static const double cost[UNITS][6] = {{2, 0, 0, 2, 10, 0}, {2, 0, 0, 2, 30, 0}};
    static const double areas[BUSES] = {7, 7, 9};
    static const char *const fuels[UNITS] = {"coal", "gas"};
    static const dipol_case tables = {.size = sizeof tables,
                                      .name = "ring",
                                      .base_mva = 100,
                                      .bus = {bus[0], BUSES, 13},
                                      .gen = {gen[0], UNITS, 10},
                                      .branch = {branch[0], 3, 13},
                                      .gencost = {cost[0], UNITS, 6}};
    dipol_problem *problem;
    assert_int_equal(dipol_problem_from_case(&tables, NULL, &problem, NULL), DIPOL_OK);
    problem->metadata =
        (problem_metadata){.tables = &tables, .area = areas, .fuel = fuels, .relief = {sheds}};
    return problem;
}

dipol_study *new_study(const dipol_problem *problem, bool report)
{
    static const limit_record rows[MADE_UP_ROWS] = {
        {.row = ROW_INTACT, .name = "branch1", .outage = "", .note = "bus 1 to bus 2"},
        {.row = ROW_AFTER_OUTAGE, .name = "branch1", .outage = "branch2", .note = "bus 1 to bus 2"},
        {.row = ROW_BALANCE,
         .name = "balance1",
         .outage = "",
         .note = "",
         .flow = -1,
         .equality = true},
    };
    dipol_study *study;
    assert_int_equal(study_create(problem, report, &study, NULL), DIPOL_OK);
    for (size_t k = 0; k < MADE_UP_ROWS; k++)
        assert_non_null(limit_table_add(&study->limits, rows + k));
    return study;
}

static dipol_status add_call(dipol_study *study, scenario_maker make, uint64_t first, size_t count,
                             uint64_t period)
{
    static made_up made[CALL];
    static const char *labels[CALL];
    static int32_t outcomes[CALL];
    static double values[CALL][8], costs[CALL], totals[CALL], prices[CALL][BUSES],
        primal[CALL][UNITS];
    static priced_row rows[CALL * MADE_UP_ROWS];
    static used_relief reliefs[CALL * BUSES];
    static scenario_findings findings[CALL];
    dipol_binding found = {
        .rows = rows, .reliefs = reliefs, .scenarios = findings, .scenario_count = count};
    for (size_t s = 0; s < count; s++) {
        const made_up *one = made + s;
        made[s] = make(first + s);
        labels[s] = one->label;
        outcomes[s] = (int32_t)one->outcome;
        costs[s] = one->outcome == DIPOL_OPTIMAL ? one->cost : NAN;
        totals[s] = one->shed[0] + one->shed[1] + one->shed[2];
        primal[s][0] = 70;
        primal[s][1] = one->price;
        findings[s] = (scenario_findings){.demand = 70 + one->price + totals[s]};
        for (size_t bus = 0; bus < BUSES; bus++) {
            prices[s][bus] = one->price + 10 * (double)bus;
            if (one->shed[bus] > 0)
                reliefs[found.relief_count++] = (used_relief){s, RELIEF_SHED, bus, one->shed[bus]};
        }
        for (size_t k = 0; k < MADE_UP_ROWS; k++)
            if (one->row_prices[k] != 0)
                rows[found.row_count++] =
                    (priced_row){s, ROW_INTACT + k, one->row_prices[k], 50, 0};
    }
    const dipol_scenarios scenarios = {.size = sizeof scenarios,
                                       .values = values,
                                       .count = count,
                                       .width = study->groups.parameter_count,
                                       .labels = made[0].label[0] ? labels : NULL,
                                       .first = first,
                                       .period = period};
    const dipol_results results = {.outcome = outcomes,
                                   .objective = costs,
                                   .totals = totals,
                                   .prices = prices[0],
                                   .primal = primal[0],
                                   .binding = &found};
    return study_add(study, &scenarios, &results, NULL);
}

dipol_status add_made_up(dipol_study *study, scenario_maker make, uint64_t first, size_t count,
                         uint64_t period)
{
    for (size_t done = 0; done < count; done += CALL)
        TRY(add_call(study, make, first + done, MIN(count - done, (size_t)CALL), period));
    return DIPOL_OK;
}

void label_hour(made_up *one, uint64_t hour)
{
    const time_t start_of_2020 = 1577836800, time = start_of_2020 + 3600 * (time_t)hour;
    struct tm day;
    gmtime_r(&time, &day);
    snprintf(one->label, sizeof one->label, "%d-%02d-%02d %d", 1900 + day.tm_year, day.tm_mon + 1,
             day.tm_mday, day.tm_hour + 1);
}

made_up eventful_hour(uint64_t number)
{
    random_stream stream = random_start(1, RANDOM_SAMPLES, number);
    const uint64_t hour = number % EVENTFUL_PERIOD;
    const double stress = 1 - 0.3 * cos((double)hour * M_PI / 12) - 0.3 * cos((double)hour / 1400) +
                          random_between(&stream, -0.3, 0.3);
    made_up one = {.cost = 2000 * stress * stress, .price = 20 * stress};
    one.shed[1] = fmax(40 * (stress - 1.7), 0);
    one.shed[2] = fmax(90 * (stress - 1.8), 0);
    one.row_prices[0] = stress > 1.2 ? -10 * stress : 0;
    one.row_prices[1] = stress > 1.4 ? 3 * stress : 0;
    if (random_between(&stream, 0, 1) < 0.002)
        one = (made_up){.outcome = DIPOL_INFEASIBLE, .row_prices = {0, 0, -1}};
    label_hour(&one, hour);
    return one;
}

char *rendered(const dipol_study *study, dipol_format format)
{
    char *result = NULL;
    assert_int_equal(dipol_study_render(study, format, &result, NULL), DIPOL_OK);
    return result;
}

cJSON *summary_of(const dipol_study *study)
{
    char *json = rendered(study, DIPOL_JSON);
    cJSON *root = cJSON_ParseWithOpts(json, NULL, true);
    dipol_free(json);
    assert_non_null(root);
    return root;
}

double figure_in(const cJSON *object, const char *key)
{
    const cJSON *item = cJSON_GetObjectItemCaseSensitive(object, key);
    if (!cJSON_IsNumber(item) && !cJSON_IsNull(item))
        fail_msg("the summary has no figure \"%s\"", key);
    return cJSON_GetNumberValue(item);
}
