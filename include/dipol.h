/* dipol: guaranteed bounds and certified solutions for one linear program under changing data.
 *
 * Read a problem, train a model on it, make a workspace, then bound or solve batches of scenarios.
 *
 * - A call that can fail returns a dipol_status and, unless `error` is NULL, says why in it. What
 *   became of a scenario (infeasible, say) is a dipol_outcome, never an error.
 * - `options` may always be NULL, for the defaults.
 * - A struct that starts with `size` must be zeroed, and `size` set to its sizeof. Later releases
 *   only append fields.
 * - Every *_free accepts NULL. The library never prints, exits or aborts.
 * - Any number of threads may share what a call takes as const. */
#ifndef DIPOL_H
#define DIPOL_H

#include <stddef.h>
#include <stdint.h>

#define DIPOL_VERSION "0.1.0"

#if defined(__GNUC__)
#define DIPOL_API __attribute__((visibility("default")))
#else
#define DIPOL_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Errors ---- */

typedef enum dipol_status {
    DIPOL_OK = 0,
    DIPOL_ERROR_ARGUMENT = 1,    /* a wrong call or option */
    DIPOL_ERROR_INPUT = 2,       /* damaged, ambiguous or unsupported data */
    DIPOL_ERROR_FILE = 3,        /* the system could not read or write a file */
    DIPOL_ERROR_MEMORY = 4,      /* an allocation failed */
    DIPOL_ERROR_NUMERICAL = 5,   /* a computation broke down */
    DIPOL_ERROR_INTERRUPTED = 6, /* the progress callback asked to stop */
    DIPOL_ERROR_DEVICE = 7,      /* a GPU cannot be used, has failed, or disagrees with the CPU */
} dipol_status;

typedef struct dipol_error {
    char message[1024]; /* the file, the place and the cause, in UTF-8 */
} dipol_error;

/* The version of the library that is running. */
DIPOL_API const char *dipol_version(void);

/* Frees text or bytes that the library handed over. */
DIPOL_API void dipol_free(void *memory);

/* ---- Options ---- */

typedef struct dipol_options dipol_options;

/* Hears of long work, on the calling thread. `fraction` is the share of the whole call that is
 * done; `bound` is the current mean bound, or NaN. A non-zero result stops the call. */
typedef int (*dipol_progress_callback)(void *user, const char *stage, double fraction,
                                       double bound);
/* Hears warnings and notices, on the calling thread. */
typedef void (*dipol_warning_callback)(void *user, const char *message);

DIPOL_API dipol_status dipol_options_create(dipol_options **options, dipol_error *error);
DIPOL_API void dipol_options_free(dipol_options *options);

/* Sets an option by the name and in the form of the command's flag: ("load-range", "0.7:1.1").
 * A call ignores the options that do not concern it.
 *   problems    dc-model, load-range, noise, vary, box, shed-cost, spill-cost, overload-cost,
 *               minimise, commitment, dclines ("on" or "off"), contingencies, emergency-rating,
 *               constraints, reserves, reserve-shortfall-cost, storage, ramps, budgets, horizon,
 *               look-ahead, candidates, plan-limits, and names ("on" or "off"), which loading a
 *               model takes too
 *   sampling    seed, and load-range and noise in place of the problem's own
 *   readers     outage-rates, lasting-outages ("on" or "off"), repeat, count, resume (for its
 *               statuses), step-hours, and those of sampling
 *   training    preset, method, seed, threads, samples, epochs, pool, steps, mu, mu-decay,
 *               learning-rate, width, layers, row-steps ("on" or "off"), checkpoint,
 *               checkpoint-seconds, resume, outage-rates, finish, device
 *   workspaces  threads, device, gap, start, finish ("on" or "off"), step-hours
 *   studies     report, elements and worth ("on" or "off"), emissions, coordinates, step-hours,
 *               command (what the report says was run), seed (that of the draws, for comparisons)
 *   plans       threads, gap, time-limit, repeat, seed, lasting-outages, step-hours
 *   evaluation  threads, device, count, finish, judge-seconds, and those of sampling */
DIPOL_API dipol_status dipol_options_set(dipol_options *options, const char *name,
                                         const char *value, dipol_error *error);
DIPOL_API void dipol_options_set_callbacks(dipol_options *options, dipol_progress_callback progress,
                                           dipol_warning_callback warning, void *user);

/* ---- Devices ---- */

/* The option "device" is "cpu", "cuda", "cuda:N" or "emulated". This lists those that can be used,
 * one to a line, and says why the others cannot. Free *text with dipol_free. */
DIPOL_API dipol_status dipol_devices_describe(char **text, dipol_error *error);
/* Memory on the options' device, for callers without an allocator of their own. */
DIPOL_API dipol_status dipol_device_allocate(const dipol_options *options, size_t bytes,
                                             void **memory, dipol_error *error);
DIPOL_API void dipol_device_free(const dipol_options *options, void *memory);

/* ---- Problems ---- */

typedef struct dipol_problem dipol_problem;

/* Optimise offset + cost'x subject to row_lower <= Ax <= row_upper and lower <= x <= upper. */
typedef struct dipol_lp {
    size_t size;
    const char *name; /* or NULL */
    size_t rows, columns;
    const int32_t *column_start;         /* [columns + 1]: A in compressed sparse columns */
    const int32_t *row_index;            /* [column_start[columns]] */
    const double *value;                 /* [column_start[columns]] */
    const double *cost, *lower, *upper;  /* [columns]; a limit may be infinite */
    const double *row_lower, *row_upper; /* [rows] */
    const char *const *row_names;        /* [rows], or NULL for r0, r1, ... */
    const char *const *column_names;     /* [columns], or NULL for c0, c1, ... */
    double offset;
    int maximise;
} dipol_lp;

typedef struct dipol_matrix {
    const double *values; /* [rows][columns] */
    size_t rows, columns;
} dipol_matrix;

/* The tables of a MATPOWER case, format version 2. */
typedef struct dipol_case {
    size_t size;
    const char *name; /* or NULL */
    double base_mva;
    dipol_matrix bus, gen, branch, gencost;
    dipol_matrix dcline, dclinecost; /* either may have no rows */
    const char *const *gen_names;    /* [gen.rows], or NULL */
    const char *const *gen_fuels;    /* [gen.rows], or NULL */
    const char *const *bus_names, *const *branch_names, *const *dcline_names; /* likewise */
} dipol_case;

/* Reads a MATPOWER case (.m, .mat) or an LP (.mps, .lp, also with .gz). */
DIPOL_API dipol_status dipol_problem_read(const char *path, const dipol_options *options,
                                          dipol_problem **problem, dipol_error *error);
/* These two copy what they are given. */
DIPOL_API dipol_status dipol_problem_from_lp(const dipol_lp *lp, const dipol_options *options,
                                             dipol_problem **problem, dipol_error *error);
DIPOL_API dipol_status dipol_problem_from_case(const dipol_case *tables,
                                               const dipol_options *options,
                                               dipol_problem **problem, dipol_error *error);
DIPOL_API void dipol_problem_free(dipol_problem *problem);

/* A problem starts with a grid's loads and what the option "vary" names as its parameters. This
 * appends those of `names` ("pmax:3", "rhs:DEMAND") that it lacks. The total of an area or a zone
 * takes the place of its buses' loads. Call it before any other use. */
DIPOL_API dipol_status dipol_problem_add_parameters(dipol_problem *problem,
                                                    const char *const *names, size_t count,
                                                    dipol_error *error);

/* Gives the position in a scenario of the parameter that each of `names` stands for. A name that
 * is no parameter, or that stands for the same one as another, is an error.
 *   positions  [count], written */
DIPOL_API dipol_status dipol_problem_find_parameters(const dipol_problem *problem,
                                                     const char *const *names, size_t count,
                                                     size_t *positions, dipol_error *error);

/* The scenario that is the problem as written, owned by the problem: [DIPOL_PARAMETERS]. */
DIPOL_API const double *dipol_problem_nominal(const dipol_problem *problem);

/* The columns of a scenario and of each result. */
typedef enum dipol_list {
    DIPOL_PARAMETERS = 0,
    DIPOL_PRIMAL = 1, /* generator rows and then DC lines, or an LP's columns */
    DIPOL_FLOWS = 2,  /* branch rows, or an LP's row activities */
    DIPOL_PRICES = 3, /* buses, or an LP's rows */
    DIPOL_DUALS = 4,  /* y, then zl, then zu */
    DIPOL_TOTALS = 5, /* those of "shed", "spill", "overload" and "shortfall" with a price, in MW */
    DIPOL_STORES = 6,
    DIPOL_RESERVES = 7, /* the products of the option "reserves" */
    DIPOL_GRADIENT = 8, /* the parameters that are no statuses */
} dipol_list;

DIPOL_API size_t dipol_problem_count(const dipol_problem *problem, dipol_list list);
/* Writes the name of an entry as snprintf would, and returns its full length. */
DIPOL_API size_t dipol_problem_name(const dipol_problem *problem, dipol_list list, size_t index,
                                    char *buffer, size_t size);

/* Finds the entry of DIPOL_FLOWS that is the branch with that name or else, if it is a number, in
 * that row from 1. It is the same with and without the option "names". With DIPOL_PRIMAL it finds a
 * generator, and with DIPOL_PRICES a bus, by its name or else its number. *index becomes SIZE_MAX
 * if there is none. A name that several have is an error. */
DIPOL_API dipol_status dipol_problem_find(const dipol_problem *problem, dipol_list list,
                                          const char *name, size_t *index, dipol_error *error);

/* A grid's tables as far as dipol reads them, owned by the problem. NULL for an LP. */
DIPOL_API const dipol_case *dipol_problem_case(const dipol_problem *problem);

typedef enum dipol_format { DIPOL_TEXT = 0, DIPOL_JSON = 1, DIPOL_HTML = 2 } dipol_format;

/* Describes the problem as DIPOL_TEXT or DIPOL_JSON. Free *text with dipol_free. */
DIPOL_API dipol_status dipol_problem_describe(const dipol_problem *problem, dipol_format format,
                                              char **text, dipol_error *error);

/* ---- Scenarios ---- */

typedef enum dipol_type { DIPOL_FLOAT64 = 0, DIPOL_FLOAT32 = 1 } dipol_type;

typedef enum dipol_drawn {
    DIPOL_DRAWN_SAMPLES = 1,
    DIPOL_DRAWN_OUTAGES = 2,
    DIPOL_DRAWN_LASTING = 4, /* the outages last from step to step */
} dipol_drawn;

/* A view of scenarios, one to a row. Every value must be finite. */
typedef struct dipol_scenarios {
    size_t size;
    const void *values; /* [count][width] */
    dipol_type type;
    size_t count;
    size_t width;              /* must be the problem's number of parameters */
    const char *const *labels; /* [count], or NULL; for messages and output */
    const char *source;        /* a file name for messages, or NULL */
    uint64_t first;            /* the number of row 0 within its source */
    uint64_t period; /* where the source repeats a table, its rows once they are known; else 0 */
    /* These three are for dipol_bound, dipol_solve and a study that has only a summary. */
    /* Unless NULL, `values` is not read: the call draws what dipol_sample gives for these options
     * from `first` on, and does so on the workspace's device. */
    const dipol_options *samples;
    int on_device; /* `values` lies in the memory of the workspace's device */
    /* A cudaStream_t, or NULL for the default one. The call waits for it before it touches arrays
     * on the device, and has finished with them when it returns. */
    void *stream;
    /* The rest is for studies and horizons. Both arrays are in the host's memory, and readers fill
     * them from the columns step:hours and step:weight. */
    const double *hours;   /* [count]: each step's length; NULL for the labels or "step-hours" */
    const double *weights; /* [count]: the hours that it counts for in totals; NULL: its length */
    uint64_t drawn;        /* those of dipol_drawn that hold, or 0 if nothing in them is random */
    /* Where a call holds only some horizons of a pass: all of that pass, of which only `count`,
     * `labels`, `hours` and `weights` are read. It sets the steps' length and the budgets' shares.
     * A study that gets a pass out of order needs it to put undated `hours` into days. Else NULL.
     */
    const struct dipol_scenarios *whole_pass;
} dipol_scenarios;

/* The instants that a table's labels spell, in seconds from 1970: of UTC if *zoned becomes 1, and
 * else on the labels' own clock. All are NaN unless every label is a time with a date, either all
 * or none have a zone, and they can be read in only one way. labels   [count] seconds  [count],
 * written */
DIPOL_API dipol_status dipol_label_times(const char *const *labels, size_t count, double *seconds,
                                         int *zoned, dipol_error *error);

/* Draws scenarios first, ..., first + count - 1 of the seed's sequence, which training never uses.
 *   values  [count][DIPOL_PARAMETERS], written */
DIPOL_API dipol_status dipol_sample(const dipol_problem *problem, const dipol_options *options,
                                    uint64_t first, size_t count, double *values,
                                    dipol_error *error);

/* How likely each unit, store and branch is to be out: a file with the columns element,probability.
 * With the option "lasting-outages" it needs duration too, the mean hours to repair. */
typedef struct dipol_outage_rates dipol_outage_rates;

/* Every element must have a status among the problem's parameters. The problem must outlive the
 * rates. */
DIPOL_API dipol_status dipol_outage_rates_read(const char *path, const dipol_problem *problem,
                                               const dipol_options *options,
                                               dipol_outage_rates **rates, dipol_error *error);
/* The same, but first adds the elements' statuses to the problem's parameters. */
DIPOL_API dipol_status dipol_outage_rates_read_adding(const char *path, dipol_problem *problem,
                                                      const dipol_options *options,
                                                      dipol_outage_rates **rates,
                                                      dipol_error *error);
/* Lasting outages need this before they are drawn. Scenario n is then step n mod T of pass n / T,
 * for the T rows of `pass`, of which only `count`, `labels` and `hours` are read. */
DIPOL_API dipol_status dipol_outage_rates_set_steps(dipol_outage_rates *rates,
                                                    const dipol_scenarios *pass,
                                                    const dipol_options *options,
                                                    dipol_error *error);
/* Takes elements out of scenarios first, ..., first + count - 1 of a study. The draws depend on
 * the option "seed" and the scenario's number alone.
 *   values  [count][DIPOL_PARAMETERS], changed in place */
DIPOL_API dipol_status dipol_outage_rates_draw(const dipol_outage_rates *rates,
                                               const dipol_options *options, uint64_t first,
                                               size_t count, double *values, dipol_error *error);
DIPOL_API void dipol_outage_rates_free(dipol_outage_rates *rates);

/* ---- Models ---- */

typedef struct dipol_model dipol_model;

/* Trains on `scenarios` or, if that is NULL, on samples of the problem, with outages drawn from the
 * option "outage-rates". The model holds its own copy of the problem, which has those elements'
 * statuses as parameters. When stopped, it first writes the file of the option "checkpoint". */
DIPOL_API dipol_status dipol_train(const dipol_problem *problem, const dipol_scenarios *scenarios,
                                   const dipol_options *options, dipol_model **model,
                                   dipol_error *error);
DIPOL_API void dipol_model_free(dipol_model *model);

DIPOL_API dipol_status dipol_model_load(const char *path, const dipol_options *options,
                                        dipol_model **model, dipol_error *error);
/* Writes the file whole or not at all. */
DIPOL_API dipol_status dipol_model_save(const dipol_model *model, const char *path,
                                        dipol_error *error);
/* The same two on the file's bytes. Free *bytes with dipol_free. */
DIPOL_API dipol_status dipol_model_from_bytes(const void *bytes, size_t size,
                                              const dipol_options *options, dipol_model **model,
                                              dipol_error *error);
DIPOL_API dipol_status dipol_model_to_bytes(const dipol_model *model, void **bytes, size_t *size,
                                            dipol_error *error);
/* Writes out the served bound as explicit tensors in the safetensors layout, for exporters to other
 * runtimes. Free *bytes with dipol_free. */
DIPOL_API dipol_status dipol_model_to_tensors(const dipol_model *model, void **bytes, size_t *size,
                                              dipol_error *error);

/* The model's problem, owned by the model. */
DIPOL_API const dipol_problem *dipol_model_problem(const dipol_model *model);
/* Describes the model as DIPOL_TEXT or DIPOL_JSON. Free *text with dipol_free. */
DIPOL_API dipol_status dipol_model_describe(const dipol_model *model, dipol_format format,
                                            char **text, dipol_error *error);

/* ---- Bounds and solutions ---- */

/* Scratch memory and settings for bounding and solving. One thread at a time may use it, so give
 * each of your threads its own. It must not outlive its model or problem. It keeps a copy of the
 * options, and gives each kind of warning once. */
typedef struct dipol_workspace dipol_workspace;

DIPOL_API dipol_status dipol_workspace_for_model(const dipol_model *model,
                                                 const dipol_options *options,
                                                 dipol_workspace **workspace, dipol_error *error);
/* For dipol_solve alone. */
DIPOL_API dipol_status dipol_workspace_for_problem(const dipol_problem *problem,
                                                   const dipol_options *options,
                                                   dipol_workspace **workspace, dipol_error *error);
DIPOL_API void dipol_workspace_free(dipol_workspace *workspace);

typedef enum dipol_outcome {
    DIPOL_OPTIMAL = 0,
    DIPOL_INFEASIBLE = 1,
    DIPOL_UNBOUNDED = 2,
    DIPOL_FAILED = 3,
} dipol_outcome;

/* A limit that has a price in a scenario, or that the proof of its infeasibility uses. */
typedef struct dipol_limit {
    size_t size;
    size_t scenario;       /* the row within the call's scenarios */
    double price;          /* the row's y, or for an infeasible scenario its weight in the proof */
    char name[256];        /* of the row, such as "branch12" */
    char outage[256];      /* the contingency after which it holds, or "" */
    char description[512]; /* where it lies, in words, or "" */
} dipol_limit;

/* The binding limits of one call's scenarios, in their order. Each dipol_solve replaces them. */
typedef struct dipol_binding dipol_binding;

DIPOL_API dipol_status dipol_binding_create(dipol_binding **binding, dipol_error *error);
DIPOL_API size_t dipol_binding_count(const dipol_binding *binding);
/* The problem that was solved must still exist. Set limit->size first. */
DIPOL_API dipol_status dipol_binding_get(const dipol_binding *binding, size_t index,
                                         dipol_limit *limit, dipol_error *error);
DIPOL_API void dipol_binding_free(dipol_binding *binding);

/* Where a call writes. Leave NULL what you do not want. A number that does not exist is NaN. */
typedef struct dipol_results {
    size_t size;
    double *bound;  /* [count]: never above a minimum, never below a maximum */
    double *prices; /* [count][DIPOL_PRICES] */
    double *duals;  /* [count][DIPOL_DUALS] */
    /* The rest is written by dipol_solve alone. */
    int32_t *outcome;  /* [count] of dipol_outcome */
    double *objective; /* [count] */
    double *gap;       /* [count] */
    double *primal;    /* [count][DIPOL_PRIMAL] */
    double *flows;     /* [count][DIPOL_FLOWS] */
    /* Totals that each call adds to. */
    uint64_t far_scenarios;   /* far from the training data, so their bounds may be loose */
    uint64_t highs_scenarios; /* handed to HiGHS */
    uint64_t pivots;
    /* Written by dipol_solve alone. */
    double *totals; /* [count][DIPOL_TOTALS] */
    dipol_binding *binding;
    int on_device;          /* the arrays lie on the workspace's device; not with a study */
    uint64_t cpu_scenarios; /* a total: those that a device left to the CPU */
    /* Written for horizons alone. The first four are [count][DIPOL_STORES]. */
    double *levels;       /* MWh, after the step */
    double *water_values; /* what one more MWh in the store saves, in $ */
    double *charging;     /* MW at the bus; `primal` has the discharge less this */
    double *spilled;      /* MW of the inflow */
    int64_t *horizon;     /* [count]: the number of each step's horizon, from 0 */
    /* Written by dipol_bound too. */
    double *reserve_prices; /* [count][DIPOL_RESERVES], in $/MW per hour */
    /* [count][DIPOL_GRADIENT]: the derivative of the optimal cost, or the slope of the bound's cut.
     * In a horizon it is the total's derivative over the step's weight. */
    double *gradient;
    /* Unless NULL, the gradient has just these columns: distinct positions in a scenario. */
    const size_t *gradient_of; /* [gradient_count], in the host's memory */
    size_t gradient_count;
} dipol_results;

/* Results are the same, bit for bit, for any number of threads and however a table is cut into
 * calls, as long as every cut falls on a multiple of this many scenarios. Where HiGHS takes part in
 * a solve, or on a device other than the CPU, they agree within the option "gap" instead. */
#define DIPOL_BLOCK 64

/* Bounds the optimal cost of each scenario. */
DIPOL_API dipol_status dipol_bound(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                                   dipol_results *results, dipol_error *error);
/* Solves each scenario and checks a certificate of the answer. With NULL for `scenarios`, it solves
 * one: the problem as written. */
DIPOL_API dipol_status dipol_solve(dipol_workspace *workspace, const dipol_scenarios *scenarios,
                                   dipol_results *results, dipol_error *error);

/* ---- Horizons ---- */

/* 0 if the problem's steps are independent. Otherwise dipol_solve and dipol_bound refuse it, and a
 * pass through a table may be cut into calls at the multiples of this. SIZE_MAX is nowhere. */
DIPOL_API size_t dipol_problem_tied_steps(const dipol_problem *problem);

/* As dipol_solve, for a problem whose steps are tied. The scenarios must be whole horizons, at the
 * places that `first` and `period` give. With a `period` of 0 and no `whole_pass` they are one
 * pass. Results have a row for each step, and `highs_scenarios` counts horizons. */
DIPOL_API dipol_status dipol_solve_horizons(dipol_workspace *workspace,
                                            const dipol_scenarios *scenarios,
                                            dipol_results *results, dipol_error *error);

/* As dipol_bound, on the same terms. `bound` is each step's share: the sum over a horizon of
 * weight * share is at most its optimum. It also writes `horizon`. */
DIPOL_API dipol_status dipol_bound_horizons(dipol_workspace *workspace,
                                            const dipol_scenarios *scenarios,
                                            dipol_results *results, dipol_error *error);

/* ---- Studies ---- */

/* What is known of all the scenarios of a study, in memory that does not grow with them. */
typedef struct dipol_study dipol_study;

/* The problem must outlive the study. With the option "report", it also gathers what DIPOL_HTML
 * shows, which takes more time. */
DIPOL_API dipol_status dipol_study_create(const dipol_problem *problem,
                                          const dipol_options *options, dipol_study **study,
                                          dipol_error *error);
/* As dipol_solve or dipol_solve_horizons, and adds the scenarios to the study, at the places that
 * their `first` and `period` give. `results` may be NULL. */
DIPOL_API dipol_status dipol_study_solve(dipol_study *study, dipol_workspace *workspace,
                                         const dipol_scenarios *scenarios, dipol_results *results,
                                         dipol_error *error);
/* The summary as DIPOL_TEXT or DIPOL_JSON, or the report as DIPOL_HTML. Free *text with
 * dipol_free. */
DIPOL_API dipol_status dipol_study_render(const dipol_study *study, dipol_format format,
                                          char **text, dipol_error *error);
/* The totals of each entry of DIPOL_PRIMAL or DIPOL_FLOWS, for a study with the option "elements".
 * DIPOL_TEXT gives CSV, and DIPOL_JSON an array of objects. Free *text with dipol_free. */
DIPOL_API dipol_status dipol_study_tabulate(const dipol_study *study, dipol_list list,
                                            dipol_format format, char **text, dipol_error *error);
/* For a study that is shared among processes: one hands over its part as bytes, which it frees with
 * dipol_free, and another adds them to its own. Both must run the same release. */
DIPOL_API dipol_status dipol_study_to_bytes(const dipol_study *study, void **bytes, size_t *size,
                                            dipol_error *error);
DIPOL_API dipol_status dipol_study_add_bytes(dipol_study *study, const void *bytes, size_t size,
                                             dipol_error *error);
DIPOL_API void dipol_study_free(dipol_study *study);

/* The load that a unit or a store lets the system carry on top, at the risk that it has without
 * it (ELCC). Errors are standard errors over the passes, or NaN. */
typedef struct dipol_credit {
    size_t size;
    double credit, credit_error; /* MW in every step */
    double capacity;             /* the element's own, in MW */
    double risk, risk_error;     /* EUE in MWh a year, or LOLE in hours a year */
    uint64_t studies;            /* that the search ran */
} dipol_credit;

/* Runs studies of the table `pass`, all on the same outages, with the options "outage-rates",
 * "lasting-outages", "repeat" and "seed", and those of workspaces. The option "metric" is "eue" or
 * "lole". The problem must be able to shed, and needs no statuses among its parameters.
 *   element  a unit's name or its row from 1, or "store:NAME" */
DIPOL_API dipol_status dipol_capacity_credit(const dipol_problem *problem,
                                             const dipol_scenarios *pass, const char *element,
                                             const dipol_options *options, dipol_credit *credit,
                                             dipol_error *error);

/* ---- Comparisons ---- */

typedef struct dipol_comparison dipol_comparison;

/* Reads two files with a study's summary, and takes the differences. It fails with
 * DIPOL_ERROR_INPUT, and says why, if they would mean nothing. */
DIPOL_API dipol_status dipol_compare(const char *base, const char *variant,
                                     dipol_comparison **comparison, dipol_error *error);
/* Renders it in any dipol_format. Free *text with dipol_free. */
DIPOL_API dipol_status dipol_comparison_render(const dipol_comparison *comparison,
                                               dipol_format format, char **text,
                                               dipol_error *error);
DIPOL_API void dipol_comparison_free(dipol_comparison *comparison);

/* ---- Plans ---- */

/* The search for what to build of a problem's candidates, and the best plan that it has found. One
 * thread at a time may use it. */
typedef struct dipol_plan dipol_plan;

/* The problem needs the option "candidates". `scenarios` is one pass through a table, or NULL for
 * the problem as written. With `rates`, operation is the mean of "repeat" passes with drawn
 * outages. All three, and what the scenarios point to, must outlive the plan. */
DIPOL_API dipol_status dipol_plan_create(const dipol_problem *problem,
                                         const dipol_scenarios *scenarios,
                                         const dipol_outage_rates *rates,
                                         const dipol_options *options, dipol_plan **plan,
                                         dipol_error *error);
/* Searches until the "gap" or the "time-limit" is reached. A plan that is infeasible or unbounded
 * is DIPOL_ERROR_INPUT. After DIPOL_ERROR_INTERRUPTED the best plan so far stands, and it may go
 * on. */
DIPOL_API dipol_status dipol_plan_search(dipol_plan *plan, dipol_error *error);
/* The MW built of each candidate, owned by the plan; NULL while no feasible plan is known. */
DIPOL_API const double *dipol_plan_built(const dipol_plan *plan);
/* The workspace that the search uses, owned by the plan. Where one horizon chose the plan in a
 * single round, solving its table with that plan here gives the prices of the whole program, which
 * also pay for what is built. */
DIPOL_API dipol_workspace *dipol_plan_workspace(dipol_plan *plan);
/* Solves every pass under the best plan into a study of the same problem. */
DIPOL_API dipol_status dipol_plan_study(dipol_plan *plan, dipol_study *study, dipol_error *error);
/* The plan's cost, bound and gap in any dipol_format, and then `study` unless that is NULL. The
 * second gives the plan itself as CSV. Free *text with dipol_free. */
DIPOL_API dipol_status dipol_plan_render(const dipol_plan *plan, const dipol_study *study,
                                         dipol_format format, char **text, dipol_error *error);
DIPOL_API dipol_status dipol_plan_tabulate(const dipol_plan *plan, char **text, dipol_error *error);
/* In place of dipol_plan_search, for a search that is shared among processes. Each makes a plan of
 * the same arguments, with the same release. One asks for each round's trial and its number of
 * parts, which is 0 at the end. Any may solve a part, and frees the bytes with dipol_free. The
 * first adds them in order, and so finds what it would have found alone. `trial` is [candidates].
 */
DIPOL_API dipol_status dipol_plan_next_round(dipol_plan *plan, double *trial, uint64_t *parts,
                                             dipol_error *error);
DIPOL_API dipol_status dipol_plan_solve_part(dipol_plan *plan, const double *trial, uint64_t part,
                                             void **bytes, size_t *size, dipol_error *error);
DIPOL_API dipol_status dipol_plan_add_part(dipol_plan *plan, const void *bytes, size_t size,
                                           dipol_error *error);
DIPOL_API void dipol_plan_free(dipol_plan *plan);

/* ---- Evaluation ---- */

typedef struct dipol_evaluation dipol_evaluation;

/* Judges models of one problem against HiGHS, on `scenarios` or, if that is NULL, on scenarios
 * that the first model never saw.
 *   models  [count]
 *   names   [count], or NULL */
DIPOL_API dipol_status dipol_evaluate(const dipol_model *const *models, const char *const *names,
                                      size_t count, const dipol_scenarios *scenarios,
                                      const dipol_options *options, dipol_evaluation **evaluation,
                                      dipol_error *error);
/* Renders it in any dipol_format. Free *text with dipol_free. */
DIPOL_API dipol_status dipol_evaluation_render(const dipol_evaluation *evaluation,
                                               dipol_format format, char **text,
                                               dipol_error *error);
DIPOL_API void dipol_evaluation_free(dipol_evaluation *evaluation);

/* ---- Scenario files ---- */

typedef struct dipol_reader dipol_reader;

/* Opens CSV, .npy, PGLearn HDF5 or a MATPOWER change table ("-" is standard input) as scenarios of
 * `problem`, which must outlive the reader. A column that is not one of its parameters is an
 * error. */
DIPOL_API dipol_status dipol_reader_open(const char *path, const dipol_problem *problem,
                                         const dipol_options *options, dipol_reader **reader,
                                         dipol_error *error);
/* The same, but first adds what the file's columns name to the problem's parameters. */
DIPOL_API dipol_status dipol_reader_open_adding(const char *path, dipol_problem *problem,
                                                const dipol_options *options, dipol_reader **reader,
                                                dipol_error *error);
/* The same two for tables that stand side by side, with the options "outage-rates" and "repeat".
 * With no table, the scenarios are the option "count" samples or, without that option, the problem
 * as written. With tables, "count" is the most rows to read of them.
 *   paths  [count]
 *   kinds  [count], or NULL: what to put before each column's name, such as "pmax", or NULL */
DIPOL_API dipol_status dipol_reader_join(const char *const *paths, const char *const *kinds,
                                         size_t count, const dipol_problem *problem,
                                         const dipol_options *options, dipol_reader **reader,
                                         dipol_error *error);
DIPOL_API dipol_status dipol_reader_join_adding(const char *const *paths, const char *const *kinds,
                                                size_t count, dipol_problem *problem,
                                                const dipol_options *options, dipol_reader **reader,
                                                dipol_error *error);
/* Reads `limit` scenarios (SIZE_MAX for all), or fewer at the end of the file, and then none. The
 * view stays valid until the second call after this one, so that one thread can read on while
 * another works. Set scenarios->size first. */
DIPOL_API dipol_status dipol_reader_next(dipol_reader *reader, size_t limit,
                                         dipol_scenarios *scenarios, dipol_error *error);
/* The same, for horizons: reads to the end of so many passes through the tables. It refuses
 * labels that are uneven times, unless step:hours or the option "step-hours" gives the length. */
DIPOL_API dipol_status dipol_reader_next_passes(dipol_reader *reader, size_t passes,
                                                dipol_scenarios *scenarios, dipol_error *error);
DIPOL_API void dipol_reader_free(dipol_reader *reader);

/* ---- Result files ---- */

/* A file that takes its name only when committed. A name that ends in .gz is packed with gzip, and
 * one of a format that dipol does not write, such as .parquet or .xlsx, is an error. */
typedef struct dipol_writer dipol_writer;

/* Starts a table: .npy if the path ends so, else CSV. NULL or "-" is standard output.
 *   names    [columns], the CSV header after "scenario" and "status"
 *   outcome  whether the CSV has a status column */
DIPOL_API dipol_status dipol_writer_open(const char *path, const char *const *names, size_t columns,
                                         int outcome, dipol_writer **writer, dipol_error *error);
/* Lets the writer print CSV on the options' threads, and not on the caller's alone. */
DIPOL_API void dipol_writer_use_threads(dipol_writer *writer, const dipol_options *options);
/*   labels    [count], or NULL to number the rows from 0
 *   outcomes  [count] of dipol_outcome, or NULL if the table has no status column
 *   values    [count][columns] */
DIPOL_API dipol_status dipol_writer_append(dipol_writer *writer, size_t count,
                                           const char *const *labels, const int32_t *outcomes,
                                           const double *values, dipol_error *error);
/* Starts a CSV table with a line for each binding limit, and adds those of one call, whose
 * `scenarios` give the labels (NULL is the problem as written). */
DIPOL_API dipol_status dipol_writer_open_binding(const char *path, dipol_writer **writer,
                                                 dipol_error *error);
DIPOL_API dipol_status dipol_writer_append_binding(dipol_writer *writer,
                                                   const dipol_scenarios *scenarios,
                                                   const dipol_binding *binding,
                                                   dipol_error *error);
/* Starts a file that holds `text`, so that it can be committed with the tables. */
DIPOL_API dipol_status dipol_writer_open_text(const char *path, const char *text,
                                              dipol_writer **writer, dipol_error *error);
/* Finishes all of `writers`, then gives each its name. If one cannot be finished, none is named. */
DIPOL_API dipol_status dipol_writer_commit(dipol_writer *const *writers, size_t count,
                                           dipol_error *error);
/* Discards the file unless it was committed. */
DIPOL_API void dipol_writer_free(dipol_writer *writer);

/* Writes any file whole or not at all. With NULL for `bytes`, only checks that it could.
 * Under a name that ends in .gz, bytes that are not gzip yet are packed. */
DIPOL_API dipol_status dipol_write_file(const char *path, const void *bytes, size_t size,
                                        dipol_error *error);

#ifdef __cplusplus
}
#endif

#endif
