/* For tests of studies: a small grid, and made-up answers that no solver has to find. */
#ifndef DIPOL_TESTS_SUPPORT_STUDY_H
#define DIPOL_TESTS_SUPPORT_STUDY_H

#include "study/study.h"

#include <cjson/cJSON.h>

/* Three buses in a ring, in the areas 7, 7 and 9, with a coal unit at the first and a gas unit at
 * the last. Their loads are the parameters. Its metadata says that it may shed if `sheds` is set.
 */
dipol_problem *three_bus_grid(bool sheds);

/* Rows whose words every study of new_study knows: branch1, branch1 after branch2, and a balance.
 */
enum { ROW_INTACT = 1001, ROW_AFTER_OUTAGE, ROW_BALANCE, MADE_UP_ROWS = 3 };

typedef struct made_up {
    dipol_outcome outcome;
    double cost, price;
    double shed[3];                  /* by bus */
    double row_prices[MADE_UP_ROWS]; /* 0 where a row has none; each limit is 50 */
    char label[64];                  /* or empty */
} made_up;

typedef made_up (*scenario_maker)(uint64_t number);

dipol_study *new_study(const dipol_problem *problem, bool report);
/* Adds the scenarios first, ..., first + count - 1. */
dipol_status add_made_up(dipol_study *study, scenario_maker make, uint64_t first, size_t count,
                         uint64_t period);

/* Writes the label of an hour from the start of 2020, with the hours of a day counted from 1. */
void label_hour(made_up *one, uint64_t hour);
/* A year of hours, repeated, with a little of everything. */
made_up eventful_hour(uint64_t number);
enum { EVENTFUL_PERIOD = 8784 };

/* To be freed. */
char *rendered(const dipol_study *study, dipol_format format);
cJSON *summary_of(const dipol_study *study);
/* NaN for null. The key must be there. */
double figure_in(const cJSON *object, const char *key);

#endif
