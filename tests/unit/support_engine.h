/* For tests of the engine: random problems, and short forms of the public calls. */
#ifndef DIPOL_TESTS_SUPPORT_ENGINE_H
#define DIPOL_TESTS_SUPPORT_ENGINE_H

#include "base/random.h"
#include "support_tables.h"

/* A problem, and the data that it was made from. */
typedef struct specimen {
    arena memory;
    uint64_t seed;
    random_stream stream;
    dipol_options options;
    dipol_case tables; /* of a grid */
    dipol_lp lp;       /* or of an LP */
    /* An LP's rows and columns were multiplied by these powers of two. */
    double *row_scale, *column_scale;
    dipol_problem *problem;
} specimen;

/* MATPOWER's columns, and the width of each table here. */
enum { BUS_I, TYPE, PD, QD, GS, BUS_WIDTH };
enum { AT_BUS, IN_SERVICE = 7, PMAX, PMIN, GEN_WIDTH };
enum { F_BUS, T_BUS, BR_R, BR_X, RATE_A = 5, TAP = 8, SHIFT, BR_STATUS, ANGMIN, ANGMAX, BR_WIDTH };
enum { MODEL, NCOST = 3, COST, COST_WIDTH = COST + 8 };

typedef struct grid_traits {
    size_t buses;
    bool plain;       /* one island, linear costs, finite limits, and only the loads vary */
    bool curved;      /* some costs are quadratic */
    bool congested;   /* a dear unit at every bus, and tight lines */
    double x_decades; /* reactances spread over this many further powers of ten */
} grid_traits;

specimen *random_grid(uint64_t seed, grid_traits traits);
/* With `closed`, every column has finite limits and the LP as written is feasible. */
specimen *random_lp(uint64_t seed, bool closed);
void specimen_free(specimen *self);

/* Scenarios within about +-spread of the problem as written. From a spread of 1 on, values also
 * change sign or become 0. They last as long as the specimen. */
dipol_scenarios draw_scenarios(specimen *self, size_t count, double spread);

/* Options from "name=value name=value", on one thread unless they say otherwise. */
dipol_options options_from(const char *settings);
#define EXPECT_OK(call)                                                                            \
    do {                                                                                           \
        dipol_error error = {""};                                                                  \
        if ((call) != DIPOL_OK)                                                                    \
            fail_msg("%s: %s", #call, error.message);                                              \
    } while (0)

/* Trains on 256 scenarios. The test fails if training does. */
dipol_model *train_briefly(specimen *self, const char *settings);
/* The same for a random problem, which may have no feasible scenario, or columns that stay
 * unbounded. Once it has confirmed such a cause, it prints the refusal and returns NULL. */
dipol_model *train_unless_refused(specimen *self, const char *settings);

/* Every result of one call, in `memory`. With NULL for the model, the problem is solved alone. */
dipol_results results_for(arena *memory, const dipol_problem *problem, size_t count);
dipol_results solve_into(dipol_results results, const specimen *self, const dipol_model *model,
                         const char *settings, const dipol_scenarios *scenarios);
dipol_results solve_all(specimen *self, const dipol_model *model, const char *settings,
                        const dipol_scenarios *scenarios);
dipol_results bound_all(arena *memory, const dipol_model *model, const char *settings,
                        const dipol_scenarios *scenarios);

static inline const double *scenario_at(const dipol_scenarios *scenarios, size_t row)
{
    return (const double *)scenarios->values + row * scenarios->width;
}

/* Calls `check` with seeds 0 to count - 1, or with those of DIPOL_SEEDS=FIRST:COUNT, and fails if
 * any complained. */
void for_each_seed(uint64_t count, void (*check)(uint64_t seed));
void complain(const char *format, ...) PRINTF_LIKE(1, 2);
/* Complains unless low <= value <= high. */
void expect_between(const char *what, double value, double low, double high);
void expect_near(const char *what, double value, double expected, double tolerance);
/* Says what the complaints that follow are about. */
void set_subject(const char *format, ...) PRINTF_LIKE(1, 2);

#endif
