/* For tests of joined tables and drawn outages: a small grid, and all that a reader gives on it. */
#ifndef DIPOL_TESTS_SUPPORT_JOINS_H
#define DIPOL_TESTS_SUPPORT_JOINS_H

#include "feed/scenario_feed.h"
#include "support_tables.h"

/* Loads of 20 MW at bus 7 (area 1) and 30 MW at bus 9 (area 2), a ring of three branches, and the
 * units "coal" and "gen1" of 100 and 60 MW, and "wind" of 40 MW, which is out of service. */
dipol_problem *named_grid(void);

void put_text(const char *path, const char *text);

typedef struct join_request {
    const char *paths[4], *kinds[4];
    const char *options[8]; /* names and values */
    dipol_problem *problem; /* or NULL for a new named_grid */
    bool fixed;             /* the problem takes no new parameters */
    bool rereads;           /* no table is kept in memory */
    size_t limit;           /* of a batch, or 0 for all */
} join_request;

typedef struct join_result {
    table_contents read;
    size_t width;
    uint64_t period; /* of the last batch */
    text names;      /* of the parameters, each followed by | */
} join_result;

/* The result lasts until the next call. */
const join_result *run_join(join_request request);
#define JOIN(...) run_join((join_request){__VA_ARGS__})

void expect_joined(const join_result *result, const double *values, size_t count);
#define EXPECT_JOINED(result, ...)                                                                 \
    expect_joined((result), (const double[]){__VA_ARGS__},                                         \
                  sizeof((const double[]){__VA_ARGS__}) / sizeof(double))

#endif
