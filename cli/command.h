/* A command line, parsed, and the commands that act on one. */
#ifndef DIPOL_CLI_COMMAND_H
#define DIPOL_CLI_COMMAND_H

#include <dipol.h>

#include <stdbool.h>

#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/* Returns from the function unless the call succeeds. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const dipol_status outcome_ = (call);                                                      \
        if (outcome_ != DIPOL_OK)                                                                  \
            return outcome_;                                                                       \
    } while (0)

typedef enum command_id {
    TRAIN,
    BOUND,
    SOLVE,
    CREDIT,
    SAMPLE,
    EVAL,
    EXPAND,
    INFO,
    COMPARE,
    DEVICES,
    COMMANDS
} command_id;

/* In the order of the help text. */
typedef enum flag_id {
    FLAG_OUTPUT,
    FLAG_COUNT,
    FLAG_SCENARIOS,
    FLAG_OF,
    FLAG_METRIC,
    FLAG_OUTAGE_RATES,
    FLAG_LASTING_OUTAGES,
    FLAG_REPEAT,
    FLAG_STEP_HOURS,
    FLAG_PRIMAL,
    FLAG_FLOWS,
    FLAG_PRICES,
    FLAG_DUALS,
    FLAG_LEVELS,
    FLAG_WATER_VALUES,
    FLAG_RESERVE_PRICES,
    FLAG_GRADIENT,
    FLAG_BINDING,
    FLAG_SUMMARY,
    FLAG_UNITS,
    FLAG_BRANCHES,
    FLAG_EMISSIONS,
    FLAG_COORDINATES,
    FLAG_GAP,
    FLAG_TIME_LIMIT,
    FLAG_START,
    FLAG_FINISH,
    FLAG_JSON,
    FLAG_REPORT,
    FLAG_COMPARE,
    FLAG_JUDGE_SECONDS,
    FLAG_NAMES,
    FLAG_DC_MODEL,
    FLAG_LOAD_RANGE,
    FLAG_NOISE,
    FLAG_VARY,
    FLAG_BOX,
    FLAG_MINIMISE,
    FLAG_SHED_COST,
    FLAG_SPILL_COST,
    FLAG_OVERLOAD_COST,
    FLAG_COMMITMENT,
    FLAG_DCLINES,
    FLAG_CONTINGENCIES,
    FLAG_EMERGENCY_RATING,
    FLAG_CONSTRAINTS,
    FLAG_RESERVES,
    FLAG_RESERVE_SHORTFALL_COST,
    FLAG_STORAGE,
    FLAG_RAMPS,
    FLAG_BUDGETS,
    FLAG_HORIZON,
    FLAG_LOOK_AHEAD,
    FLAG_CANDIDATES,
    FLAG_PLAN_LIMITS,
    FLAG_PRESET,
    FLAG_METHOD,
    FLAG_SAMPLES,
    FLAG_EPOCHS,
    FLAG_POOL,
    FLAG_NO_POOL,
    FLAG_STEPS,
    FLAG_MU,
    FLAG_MU_DECAY,
    FLAG_LEARNING_RATE,
    FLAG_WIDTH,
    FLAG_LAYERS,
    FLAG_ROW_STEPS,
    FLAG_CHECKPOINT,
    FLAG_CHECKPOINT_SECONDS,
    FLAG_RESUME,
    FLAG_SEED,
    FLAG_DEVICE,
    FLAG_THREADS,
    FLAG_QUIET,
    FLAG_HELP,
    FLAGS
} flag_id;

typedef struct arguments {
    command_id command;
    const char *subject; /* the MODEL or PROBLEM */
    const char **tables; /* [table_count] */
    char **kinds;        /* [table_count]: the KIND of KIND=FILE, or NULL */
    size_t table_count;
    const char *value[FLAGS]; /* NULL if not given; "on" for a flag that takes none */
    const char **compared;    /* [compared_count] */
    size_t compared_count;
    dipol_options *options;
} arguments;

/* What a command has open. main frees it, however the command ends. */
typedef struct inputs {
    dipol_model *model;           /* or NULL */
    dipol_problem *own_problem;   /* NULL if there is a model */
    const dipol_problem *problem; /* the one or the other's */
    dipol_reader *reader;         /* NULL if nothing is read or drawn */
    dipol_options *reading;       /* the reader's */
    const char *resumed;          /* the checkpoint that training goes on from, or NULL */
} inputs;

/* DIPOL_ERROR_ARGUMENT is wrong usage. */
typedef dipol_status command_function(const arguments *given, inputs *in, dipol_error *error);
command_function run_train, run_bound, run_solve, run_credit, run_sample, run_eval, run_expand,
    run_info, run_compare, run_devices;

typedef struct command {
    const char *name;
    command_function *run;
    const char *first;     /* what the first operand is called, or NULL for none */
    bool takes_tables;     /* as further operands */
    flag_id required[2];   /* filled up with FLAGS */
    const char *synopsis;  /* what follows the name */
    const char *summary;   /* one line */
    const char *paragraph; /* for the command's own help */
} command;

typedef struct flag {
    const char *name;
    char letter;       /* or 0 */
    const char *value; /* what its value is called, or NULL if it takes none */
    unsigned commands; /* a bit for each command_id that takes it */
    unsigned traits;
    const char *help;
} flag;

enum {
    IS_OPTION = 1 << 0,     /* passed to dipol_options_set under its own name */
    IS_OUTPUT = 1 << 1,     /* names a file that is written */
    NOT_ON_MODEL = 1 << 2,  /* a model has it built in */
    SAME_ON_MODEL = 1 << 3, /* the same, but it may be repeated */
    NEEDS_MODEL = 1 << 4,
    NOT_ON_LP = 1 << 5,
    NOT_ON_TABLE = 1 << 6, /* concerns samples alone */
    IS_INPUT = 1 << 7,     /* names a file that is read */
};

extern const command commands[COMMANDS];
extern const flag flags[FLAGS];

static inline bool flag_belongs(flag_id id, command_id to)
{
    return flags[id].commands >> to & 1;
}

/* Parses what follows the command's name. Call arguments_free even after a failure. */
dipol_status arguments_parse(int count, char **words, arguments *given, dipol_error *error);
void arguments_free(arguments *given);
/* Makes a new set of options from the flags. */
dipol_status arguments_options(const arguments *given, dipol_options **options, dipol_error *error);
/* The value of a flag that has been checked to be a whole number, or `otherwise` without it. */
unsigned long long whole_value(const arguments *given, flag_id id, unsigned long long otherwise);
/* Whether the first operand is a model. */
bool has_model(const arguments *given);
/* Whether --device names another than the CPU. */
bool has_device(const arguments *given);
/* Whether bound or solve draws the samples of -n as it goes, in place of the reader. */
bool draws_as_it_goes(const arguments *given);
/* Whether solve writes a file about all of its scenarios. */
bool is_summarised(const arguments *given);
/* Whether anything goes to -o or, in its place, to standard output. */
bool has_main_output(const arguments *given);

void print_help(void);
void print_command_help(command_id id);

/* Opens the model or problem, then the scenarios if there are any. */
dipol_status inputs_open(const arguments *given, inputs *in, dipol_error *error);
/* Reads all scenarios. *table is `storage`, or NULL if there are none to read. */
dipol_status inputs_read_all(inputs *in, dipol_scenarios *storage, const dipol_scenarios **table,
                             dipol_error *error);
void inputs_free(inputs *in);

#endif
