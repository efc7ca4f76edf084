/* The settings behind dipol_options. */
#ifndef DIPOL_BASE_OPTIONS_H
#define DIPOL_BASE_OPTIONS_H

#include "base/error.h"

#include <stdbool.h>

enum { OPTION_WORD = 32, OPTION_PATH = 4096, MOST_STEPS = 15, LONGEST_HORIZON = 1000000000 };

/* The words of "vary", in the order of their shares. */
enum { VARY_PMAX, VARY_PMIN, VARY_COST, VARY_RHS, VARY_LOWER, VARY_UPPER, VARY_COEF, VARY_KINDS };
extern const char *const vary_words[VARY_KINDS];

enum { DC_MATPOWER, DC_POWERMODELS, DC_PGLEARN, DC_MODELS };
extern const char *const dc_model_words[DC_MODELS + 1];

enum { START_BEST, START_PREVIOUS, START_NETWORK, START_POOL };

typedef struct device_choice {
    enum { DEVICE_CPU, DEVICE_CUDA, DEVICE_EMULATED } kind;
    int index; /* among those of its kind */
} device_choice;

enum { MINIMISE_COST, MINIMISE_SHED };
enum { METRIC_EUE, METRIC_LOLE };

enum { COMMITMENT_FIXED, COMMITMENT_RELAXED };
extern const char *const commitment_words[];

/* The limit after an outage: a column of the case where that is not 0, else `factor` times the
 * scenario's rate. */
typedef struct emergency_rating {
    enum { RATING_A, RATING_B, RATING_C } column;
    double factor;
} emergency_rating;

/* The part of a call's progress, within [0, 1], that a part of its work takes. */
typedef struct progress_span {
    double from, to;
} progress_span;

/* Where the call stands when this fraction of the part is done. */
double span_at(progress_span span, double fraction);
/* The span of the work between these fractions of another. */
progress_span span_within(progress_span outer, double from, double to);

/* NaN, a negative count and an empty path mean that the user gave no value. */
struct dipol_options {
    int dc_model;
    double load_range[2], noise, vary[VARY_KINDS], box;
    char preset[OPTION_WORD], method[OPTION_WORD];
    int64_t seed, threads, samples, epochs, pool, steps, count;
    char checkpoint[OPTION_PATH], resume[OPTION_PATH];
    double checkpoint_seconds, gap;
    double plan_gap; /* the option "gap" too, which has another default for a plan */
    double time_limit;
    int start, finish;
    double shed_cost, spill_cost, overload_cost; /* $/MWh */
    int commitment, dclines, minimise;
    char contingencies[OPTION_PATH]; /* "all", or a path */
    emergency_rating emergency;
    char storage[OPTION_PATH], ramps[OPTION_PATH], budgets[OPTION_PATH], constraints[OPTION_PATH];
    char reserves[OPTION_PATH], candidates[OPTION_PATH], plan_limits[OPTION_PATH];
    double shortfall_cost; /* of reserves, in $/MW per hour */
    double horizon;        /* steps; infinite for all */
    int64_t look_ahead;
    char outage_rates[OPTION_PATH];
    int lasting_outages, metric;
    int64_t repeat;
    int names;
    int report, elements, worth;
    char emissions[OPTION_PATH], coordinates[OPTION_PATH], command[OPTION_PATH];
    double step_hours; /* 0 if not given */
    double mu, mu_decay, learning_rate;
    int64_t width, layers;
    int row_steps;
    double judge_seconds;
    device_choice device;
    dipol_progress_callback progress;
    progress_span span; /* of the work in hand, whose fractions `progress` is given */
    dipol_warning_callback warning;
    void *user;
};

/* The options, or the defaults for NULL. */
const dipol_options *options_or_default(const dipol_options *options);
dipol_status options_set(dipol_options *options, const char *name, const char *value,
                         dipol_error *error);
int options_threads(const dipol_options *options);

/* Both accept NULL options, and must run on the caller's thread. */
void warn(const dipol_options *options, const char *format, ...) PRINTF_LIKE(2, 3);
dipol_status progress(const dipol_options *options, const char *stage, double fraction,
                      double bound, dipol_error *error);

#endif
