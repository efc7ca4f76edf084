/* What is known of all the scenarios of a study. Every part is a tally, or merges as exactly as
 * one, so a study does not depend on the order in which its scenarios came. */
#ifndef DIPOL_STUDY_STUDY_H
#define DIPOL_STUDY_STUDY_H

#include "formats/time/steps.h"
#include "solve/findings.h"
#include "study/distribution.h"
#include "study/limit_table.h"
#include "study/strip.h"

/* A scenario, an area or a bus sheds if it sheds more than this many MW. */
#define SHED_THRESHOLD 0.001
/* Tallies hold a scenario's number as a double. */
#define MOST_SCENARIOS (UINT64_C(1) << 53)

enum {
    OUTCOMES = DIPOL_FAILED + 1,
    MOST_PASS_BINS = 4096,
    MOST_TIME_BINS = 512,
    MOST_FUELS = 32,
    WORST_SCENARIOS = 10,
    WORST_OUTAGES = 8,
};

/* What has a mean and a standard error, over the optimal scenarios. Only MEASURE_COST counts them
 * all: the others leave out their zeros. Each area then has two of its own. */
enum {
    MEASURE_COST,
    MEASURE_LOSS,   /* 1 if the scenario sheds */
    MEASURE_RELIEF, /* + relief_kind: MW */
    MEASURE_SHED = MEASURE_RELIEF + RELIEF_SHED,
    COMMON_MEASURES = MEASURE_RELIEF + RELIEF_KINDS,
};

static inline size_t area_loss_measure(size_t area)
{
    return COMMON_MEASURES + 2 * area;
}

static inline size_t area_shed_measure(size_t area)
{
    return area_loss_measure(area) + 1;
}

/* The series along the rows of the table. */
enum {
    TIME_COST,
    TIME_DEMAND,
    TIME_PRICE, /* the mean of the buses, weighted by the case's loads */
    TIME_SHED,  /* in the scenarios that shed */
    TIME_UNSOLVED,
    TIME_FUEL, /* + the fuel */
};

/* The quantities that have a duration curve. */
enum { CURVE_COST, CURVE_DEMAND, CURVE_PRICE, CURVE_SHED, CURVES };

/* What the proof of a grid's infeasibility rests on. */
typedef enum infeasibility_cause {
    CAUSE_SHORTAGE,
    CAUSE_SURPLUS,
    CAUSE_BRANCH_LIMITS,
    CAUSE_ISLAND,      /* a part of the grid cannot balance, and the proof does not say which way */
    CAUSE_UNIT_LIMITS, /* they cross, so the proof needs no row */
    CAUSE_DCLINE_LIMITS,
    CAUSE_OTHER,
    CAUSES
} infeasibility_cause;

typedef struct shedding_scenario {
    uint64_t number;
    double shed, demand;
    uint64_t outage_count;
    uint64_t outages[WORST_OUTAGES]; /* the first of them, as entries of `statuses` */
    char label[KEPT_LABEL];
} shedding_scenario;

/* A unit or a branch that a parameter switches. */
typedef struct switched_element {
    size_t parameter;
    bool branch;
    size_t row;      /* in the case's table, from 0 */
    double capacity; /* a unit's Pmax in the case */
} switched_element;

/* How a problem's buses, units and parameters fall into what a study tells apart. */
typedef struct study_groups {
    bool grid;
    size_t parameter_count, price_count, primal_count, flow_count, total_count;
    size_t area_count;    /* 0 where the problem has no areas */
    double *area_numbers; /* [area_count], ascending */
    size_t *area_of;      /* [price_count] */
    /* The rest is for the report alone. */
    double *load_weight; /* [price_count]: the case's load, or 1 where it has none at all */
    size_t fuel_count;
    const char *fuel_names[MOST_FUELS];
    size_t *fuel_of; /* [primal_count], or fuel_count for none */
    size_t status_count;
    switched_element *statuses; /* [status_count]: the branches, then the largest units */
} study_groups;

/* Failure shows in `memory`. */
study_groups study_groups_of(const dipol_problem *problem, bool report, arena *memory);

/* Amounts by place within one scenario. */
typedef struct scenario_amounts {
    double *amounts; /* 0 between scenarios */
    size_t *places;  /* [count]: where they are not */
    size_t count;
} scenario_amounts;

struct dipol_study {
    arena memory;
    const dipol_problem *problem;
    bool report;
    bool incomplete; /* memory ran out while scenarios were being added */
    study_groups groups;
    uint64_t period;   /* or 0 */
    uint64_t drawn;    /* as in dipol_scenarios */
    double step_hours; /* the option, or 0 */
    label_survey labels;

    strip passes; /* of each measure */
    limit_table limits;

    /* One block, and its parts. */
    tally *cells;
    size_t cell_count;
    tally *outcomes; /* [OUTCOMES]: counts */
    tally *causes;   /* [CAUSES]: counts */
    tally *squares;  /* [measures]: of w x, with w the weight and x the value */
    tally *leanings; /* [measures]: w^2 x, where scenarios have weights; and then */
    tally *weights;  /* w, weighted, of the optimal ones */
    tally *steps;    /* [STEP_COLUMNS]: of the scenarios that have them */
    tally *rows;     /* each scenario's row in its table */
    tally *skipped;  /* outages that would split an island, in the scenarios that have any */
    /* For the report, over the optimal scenarios. */
    tally *calendar;              /* [DATE_ORDERS][MONTHS][HOUR_LABELS]: whether it sheds */
    tally *rents;                 /* [flow_count]: where the branch is congested */
    tally *reliefs[RELIEF_KINDS]; /* [price_count], or [flow_count] for overloads */
    tally *area_prices;           /* [area_count] */
    tally *outages;               /* [status_count]: being out, */
    tally *outage_shed;           /* [status_count]: and the shed where there is any */
    tally *columns, *row_prices;  /* an LP's: [primal_count], [price_count] */

    /* For the report too. */
    strip timeline;
    distribution *curves; /* [CURVES] */
    shedding_scenario worst[WORST_SCENARIOS];
    size_t worst_count;

    scenario_amounts by_area, by_flow;
    double *area_sums; /* [area_count][2], scratch */
};

dipol_status study_create(const dipol_problem *problem, bool report, dipol_study **study,
                          dipol_error *error);
void study_free(dipol_study *self);

/* Which of the results that take time study_add reads. */
bool study_needs_prices(const dipol_study *self);
bool study_needs_primal(const dipol_study *self);

/* Fails unless scenarios with these places and columns of steps can join the study. */
dipol_status study_check_places(const dipol_study *self, const dipol_scenarios *scenarios,
                                dipol_error *error);
/* `results` has their outcome, objective, totals and binding, and what else the study needs. */
dipol_status study_add(dipol_study *self, const dipol_scenarios *scenarios,
                       const dipol_results *results, dipol_error *error);
/* Solves them in pieces and adds each. `results` has whatever the caller wants for itself. */
dipol_status study_solve(dipol_study *self, dipol_workspace *workspace,
                         const dipol_scenarios *scenarios, dipol_results *results,
                         dipol_error *error);

/* Both are of one problem, and have a report or not alike. */
dipol_status study_merge(dipol_study *self, const dipol_study *other, dipol_error *error);
dipol_status study_to_bytes(const dipol_study *self, void **bytes, size_t *size,
                            dipol_error *error);
dipol_status study_add_bytes(dipol_study *self, const void *bytes, size_t size, dipol_error *error);

/* ---- Among the study's own files ---- */

/* One optimal scenario's part of a call. */
typedef struct solved_scenario {
    size_t index; /* within the call */
    uint64_t number, row;
    const char *label; /* or NULL */
    label_time times[DATE_ORDERS];
    double weight; /* in hours; or 1 where all steps are alike */
    bool weighted; /* which of the two */
    double shed, demand;
    const priced_row *rows;
    size_t row_count;
    const used_relief *reliefs;
    size_t relief_count;
} solved_scenario;

/* What the report shows of it. False if memory runs out. */
bool study_add_details(dipol_study *self, const dipol_scenarios *scenarios,
                       const dipol_results *results, const solved_scenario *one);
/* The row's record, made if need be. NULL if memory runs out. */
limit_record *study_limit(dipol_study *self, row_id row);
void study_rank_scenario(dipol_study *self, const shedding_scenario *candidate);

/* `amount` is positive. */
static inline void amounts_add(scenario_amounts *self, size_t place, double amount)
{
    if (self->amounts[place] == 0)
        self->places[self->count++] = place;
    self->amounts[place] += amount;
}

static inline uint64_t study_scenarios(const dipol_study *self)
{
    return self->rows->count;
}

/* Whether the scenarios came with hours or weights of their own. */
static inline bool study_is_weighted(const dipol_study *self)
{
    return self->steps[STEP_HOURS].count > 0 || self->steps[STEP_WEIGHT].count > 0;
}

#endif
