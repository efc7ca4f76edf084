/* What is known of all the scenarios of a study. Every part is a tally, or merges as exactly as
 * one, so a study does not depend on the order in which its scenarios came. */
#ifndef DIPOL_STUDY_STUDY_H
#define DIPOL_STUDY_STUDY_H

#include "formats/time/steps.h"
#include "solve/findings.h"
#include "study/distribution.h"
#include "study/events.h"
#include "study/limit_table.h"

/* A scenario, an area or a bus sheds if it sheds more than this many MW. */
#define SHED_THRESHOLD 0.001
/* Among presumed_hours: a step came without the hours of those before it. */
#define UNKNOWN_DAY (-1.0)
/* A worth below this many $/MWh is what rounding leaves of 0. */
#define NOISE_IN_WORTH 1e-9
/* Tallies hold a scenario's number as a double. */
#define MOST_SCENARIOS (UINT64_C(1) << 53)

enum {
    OUTCOMES = DIPOL_FAILED + 1,
    MOST_PASS_BINS = 4096,
    MOST_TIME_BINS = 512,
    MOST_FUELS = 32,
    WORST_SCENARIOS = 10,
    /* Scenarios, or passes, fall in turn into so many groups, whose means let two studies be
     * compared in pairs. A prime keeps the hours of a day or a week from sharing a group. */
    PAIRED_GROUPS = 101,
};

/* What a study gathers beyond its summary. */
enum {
    GATHER_REPORT = 1 << 0,
    GATHER_ELEMENTS = 1 << 1, /* the totals of units and branches */
    GATHER_UNITS = 1 << 2,    /* those of units alone; for a grid, the two above imply it */
    GATHER_PRICES = 1 << 3,   /* of each bus, for the report's map */
};

/* The tallies of one unit, store or branch, in MW, $/h, MWh and $/MWh. */
enum { OF_UNIT_OUTPUT, OF_UNIT_COST, OF_UNIT_REVENUE, OF_UNIT_CURTAILED, UNIT_TOTALS };
enum {
    OF_STORE_DISCHARGE,
    OF_STORE_CHARGE,
    OF_STORE_DRAWN, /* what the discharge takes from the level */
    OF_STORE_SPILLED,
    OF_STORE_LEVEL,
    OF_STORE_ENERGY,
    OF_STORE_WATER_VALUE,
    OF_STORE_BOTH, /* the lesser of the first two, where it is not 0 */
    STORE_TOTALS
};
enum { OF_BRANCH_FORWARD, OF_BRANCH_BACKWARD, OF_BRANCH_REVENUE, BRANCH_TOTALS };

/* What has a mean and a standard error, over the optimal scenarios. Only MEASURE_COST counts them
 * all: the others leave out their zeros. Each area then has two of its own. */
enum {
    MEASURE_COST,
    MEASURE_LOSS,   /* 1 if the scenario sheds */
    MEASURE_RELIEF, /* + relief_kind: MW */
    MEASURE_SHED = MEASURE_RELIEF + RELIEF_SHED,
    MEASURE_SHORTFALL = MEASURE_RELIEF + RELIEF_KINDS, /* of reserves: MW */
    MEASURE_DAYS, /* these two have only their sums and counts; see events.h */
    MEASURE_EVENTS,
    /* The rest is known of the scenarios that are valued, and counts them all. */
    MEASURE_PRICE,     /* the mean of the buses, weighted by the case's loads */
    MEASURE_CURTAILED, /* MW */
    MEASURE_CONGESTED, /* 1 if a branch's limit has a price */
    MEASURE_RENT,      /* $/h */
    COMMON_MEASURES,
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
    TIME_CURTAILED,
    TIME_STORED, /* of all stores, as is the next */
    TIME_STORES_OUTPUT,
    TIME_FUEL, /* + the fuel; then see level_series */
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
    CAUSE_RESERVES,
    CAUSE_CONSTRAINTS,
    CAUSE_FINAL_LEVELS,
    CAUSE_RAMPS,
    CAUSE_BUDGETS,
    CAUSE_OTHER,
    CAUSES
} infeasibility_cause;

/* A unit, a store or a branch that a parameter switches. */
typedef struct switched_element {
    size_t parameter;
    bool branch;
    size_t row;      /* its entry of DIPOL_FLOWS or DIPOL_PRIMAL */
    double capacity; /* a unit's Pmax in the case, or a store's power */
} switched_element;

/* How a problem's buses, units and parameters fall into what a study tells apart. */
typedef struct study_groups {
    bool grid;
    size_t parameter_count, price_count, primal_count, flow_count, total_count, store_count;
    size_t area_count;    /* 0 where the problem has no areas */
    double *area_numbers; /* [area_count], ascending */
    size_t *area_of;      /* [price_count] */
    /* The rest is a grid's. */
    int32_t (*branch_ends)[2]; /* [flow_count]: entries of DIPOL_PRICES */
    size_t shown_store_count;
    size_t shown_stores[SHOWN_STORES]; /* those that hold most */
    double *load_weight; /* [price_count]: the case's load, or 1 where it has none at all */
    size_t fuel_count;
    const char *fuel_names[MOST_FUELS];
    size_t *fuel_of; /* [primal_count], or fuel_count for none */
    size_t status_count;
    switched_element *statuses; /* [status_count]: the branches, then the largest units */
} study_groups;

/* Failure shows in `memory`. */
study_groups study_groups_of(const dipol_problem *problem, arena *memory);

/* The series of a shown store's level. The next is that of its water value. */
static inline size_t level_series(const study_groups *groups, size_t shown)
{
    return TIME_FUEL + groups->fuel_count + 2 * shown;
}

/* Amounts by place within one scenario. */
typedef struct scenario_amounts {
    double *amounts; /* 0 between scenarios */
    size_t *places;  /* [count]: where they are not */
    size_t count;
} scenario_amounts;

struct dipol_study {
    arena memory;
    const dipol_problem *problem;
    unsigned gathers;
    bool report;     /* whether that has GATHER_REPORT */
    bool incomplete; /* memory ran out while scenarios were being added */
    study_groups groups;
    uint64_t period;    /* or 0 */
    uint64_t drawn;     /* as in dipol_scenarios */
    uint64_t seed;      /* the option */
    bool values_tables; /* likewise "worth" */
    double step_hours;  /* the option, or 0 */
    label_survey labels;
    /* What study_open has read. Any may be NULL, and NaN is what a file does not give. */
    const char *command;
    double *emission_rates; /* [primal_count], in t/MWh */
    double *places;         /* [price_count][2]: x and y, */
    bool on_globe;          /* or longitude and latitude */

    strip passes; /* of each measure */
    limit_table limits;
    event_log events;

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
    /* The length by which undated steps were put into days; 0 is that all lie in one. */
    tally *presumed_hours;
    /* The rest is over the optimal scenarios. */
    tally *stores;       /* [store_count][STORE_TOTALS] */
    tally *simultaneous; /* OF_STORE_BOTH of all stores */
    tally *paired;       /* [PAIRED_GROUPS][COMMON_MEASURES], by the scenario's number */
    /* These five are over a grid's scenarios that are valued. */
    tally *units; /* [primal_count][UNIT_TOTALS] */
    tally *built; /* [candidates], likewise */
    tally *load_payment;
    tally *area_prices; /* [area_count] */
    tally *worth;       /* [primal_count + flow_count], and one that counts the scenarios */
    tally *rents;       /* [flow_count]: where the branch is congested */
    tally *branches;    /* [flow_count][BRANCH_TOTALS], with GATHER_ELEMENTS */
    tally *prices;      /* [price_count], with GATHER_PRICES */
    /* For the report. */
    tally *calendar;                     /* [DATE_ORDERS][MONTHS][HOUR_LABELS]: whether it sheds */
    tally *reliefs[RELIEF_KINDS];        /* [price_count], or [flow_count] for overloads */
    tally *outages;                      /* [status_count]: being out, */
    tally *outage_shed;                  /* [status_count]: and the shed where there is any */
    tally *event_lengths, *event_depths; /* [EVENT_BINS] */
    tally *columns, *row_prices;         /* an LP's: [primal_count], [price_count] */

    /* For the report too. */
    strip timeline;
    distribution *curves; /* [CURVES] */
    shedding_scenario worst[WORST_SCENARIOS];
    size_t worst_count;
    double *ranges; /* [2][parameter_count]: the least and the most of each in any scenario */

    scenario_amounts by_area, by_flow;
    double *area_sums;      /* [area_count][2], scratch */
    unit_account *accounts; /* [primal_count], scratch */
};

dipol_status study_create(const dipol_problem *problem, unsigned gathers, dipol_study **study,
                          dipol_error *error);
/* The same as the options say, with the files that they name. */
dipol_status study_open(const dipol_problem *problem, const dipol_options *options,
                        dipol_study **study, dipol_error *error);
void study_free(dipol_study *self);

/* To value a scenario is to add up its prices, its units' accounts and its congestion. A study does
 * so whenever it gathers more than its summary, and otherwise where that takes little time: for a
 * table that is short, and on which nothing is drawn. */
bool study_may_value(const dipol_study *self, const dipol_scenarios *scenarios);
/* The first scenario that is too far down its table for that. */
uint64_t study_valued_end(const dipol_study *self);
/* Which of the results that take time study_add reads, beside those that valuing needs. */
bool study_needs_prices(const dipol_study *self);
bool study_needs_primal(const dipol_study *self);
bool study_needs_flows(const dipol_study *self);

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

/* Both are of one problem, and gather the same. */
dipol_status study_merge(dipol_study *self, const dipol_study *other, dipol_error *error);
dipol_status study_to_bytes(const dipol_study *self, void **bytes, size_t *size,
                            dipol_error *error);
dipol_status study_add_bytes(dipol_study *self, const void *bytes, size_t size, dipol_error *error);

/* ---- Among the study's own files ---- */

/* One optimal scenario's part of a call. */
typedef struct solved_scenario {
    size_t index; /* within the call */
    uint64_t number, row;
    const void *values; /* its parameters, if the study reads them */
    dipol_type type;
    const char *label; /* or NULL */
    label_time times[DATE_ORDERS];
    double weight; /* in hours; or 1 where all steps are alike */
    bool weighted; /* which of the two */
    bool is_valued;
    double shed, demand, price;
    const priced_row *rows;
    size_t row_count, rows_end; /* the second among those of the call */
    const used_relief *reliefs;
    size_t relief_count;
} solved_scenario;

/* Its part of what the report shows, which may run out of memory, and of the totals of those names.
 */
bool study_add_details(dipol_study *self, const dipol_results *results, const solved_scenario *one);
/* Returns the MW that are curtailed. */
double study_add_units(dipol_study *self, const dipol_results *results, const solved_scenario *one);
/* Returns the mean price, weighted by the case's loads, and adds that of each area. */
double study_add_prices(dipol_study *self, const double *prices, double weight);
void study_add_worth(dipol_study *self, const double *worth, double weight);
void study_add_flows(dipol_study *self, const dipol_results *results, const solved_scenario *one);
void study_add_stores(dipol_study *self, const dipol_results *results, const solved_scenario *one);
/* These two are false if memory runs out. A proof of infeasibility holds for so many scenarios:
 * one, or the steps of a horizon. The first adds up the branches' rents. */
bool study_add_limits(dipol_study *self, const solved_scenario *one, double *rent_of_all);
bool study_add_proof(dipol_study *self, const priced_row *rows, size_t row_count, size_t scenarios);
void study_add_ranges(dipol_study *self, const solved_scenario *one);
void study_rank_scenario(dipol_study *self, const shedding_scenario *candidate);

/* events.c: a call's scenarios, from that row on, become a piece. Each is added, whatever its
 * outcome, with its own hours or NULL. The last two are false if memory runs out. */
study_piece events_open(const dipol_study *self, const dipol_scenarios *scenarios, uint64_t row);
void events_add(dipol_study *self, study_piece *piece, const solved_scenario *one, uint64_t pass,
                const double *hours);
bool events_close(dipol_study *self, const study_piece *piece);
/* After the other study's tallies. */
bool events_merge(dipol_study *self, const event_log *other);

/* `amount` is positive. */
static inline void amounts_add(scenario_amounts *self, size_t place, double amount)
{
    if (self->amounts[place] == 0)
        self->places[self->count++] = place;
    self->amounts[place] += amount;
}

static inline tally *unit_totals(const dipol_study *self, size_t entry)
{
    return self->units + entry * UNIT_TOTALS;
}

static inline tally *store_totals(const dipol_study *self, size_t store)
{
    return self->stores + store * STORE_TOTALS;
}

static inline tally *branch_totals(const dipol_study *self, size_t branch)
{
    return self->branches + branch * BRANCH_TOTALS;
}

/* The series of the span in which that row of the table lies. */
static inline tally *timeline_at(const dipol_study *self, uint64_t row)
{
    return strip_bin(&self->timeline, row / self->timeline.width);
}

/* Whether steps are optimised together, and so are no independent draws. */
static inline bool study_has_horizons(const dipol_study *self)
{
    const step_links *links = &self->problem->links;
    return links->store_count + links->ramp_count + links->budget_count > 0;
}

/* Whether a step depends on the one before, so that only passes are independent draws. */
static inline bool study_has_memory(const dipol_study *self)
{
    return study_has_horizons(self) || self->drawn & DIPOL_DRAWN_LASTING;
}

/* What a row belongs to. */
typedef enum link_kind { NO_LINK, LINK_LEVEL, LINK_FINAL_LEVEL, LINK_RAMP, LINK_BUDGET } link_kind;

link_kind study_link_kind(const dipol_study *self, row_id row);

static inline uint64_t study_scenarios(const dipol_study *self)
{
    return self->rows->count;
}

/* Whether every optimal scenario was valued, and whether with its worth, which a device leaves out.
 */
static inline bool study_is_valued(const dipol_study *self)
{
    const uint64_t count = self->squares[MEASURE_RENT].count;
    return count > 0 && count == self->outcomes[DIPOL_OPTIMAL].count;
}

static inline bool study_knows_worth(const dipol_study *self)
{
    return study_is_valued(self) && self->worth[problem_worth_count(self->problem)].count ==
                                        self->outcomes[DIPOL_OPTIMAL].count;
}

/* Whether the scenarios came with hours or weights of their own. */
static inline bool study_is_weighted(const dipol_study *self)
{
    return self->steps[STEP_HOURS].count > 0 || self->steps[STEP_WEIGHT].count > 0;
}

#endif
