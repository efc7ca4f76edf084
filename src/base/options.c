#include "base/options.h"

#include "base/arena.h"
#include "base/number.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <omp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *const vary_words[VARY_KINDS] = {"pmax",  "pmin",  "cost", "rhs",
                                            "lower", "upper", "coef"};
const char *const dc_model_words[DC_MODELS + 1] = {"matpower", "powermodels", "pglearn", NULL};
const char *const commitment_words[] = {"fixed", "relaxed", NULL};
static const char *const objective_words[] = {"cost", "shed", NULL};
static const char *const metric_words[] = {"eue", "lole", NULL};
static const char *const switch_words[] = {"off", "on", NULL};
static const char *const device_words[] = {"cpu", "cuda", "emulated", NULL};
static const char *const start_words[] = {"best", "previous", "network", "pool", NULL};

static const dipol_options defaults = {
    .dc_model = DC_MATPOWER,
    .load_range = {NAN, NAN},
    .noise = NAN,
    .box = NAN,
    .preset = "default",
    .method = "s3l",
    .threads = -1,
    .samples = -1,
    .epochs = -1,
    .pool = -1,
    .steps = -1,
    .count = -1,
    .checkpoint_seconds = 60,
    .gap = 1e-6,
    .plan_gap = 1e-5,
    .time_limit = INFINITY,
    .finish = 1,
    .worth = 1,
    .shed_cost = NAN,
    .spill_cost = NAN,
    .overload_cost = NAN,
    .emergency = {RATING_C, 1},
    .shortfall_cost = NAN,
    .horizon = NAN,
    .look_ahead = -1,
    .repeat = -1,
    .mu = NAN,
    .mu_decay = NAN,
    .learning_rate = NAN,
    .width = -1,
    .layers = -1,
    .row_steps = -1,
    .judge_seconds = 120,
    .span = {0, 1},
};

typedef struct option option;
struct option {
    const char *name;
    bool (*parse)(const option *self, const char *value, void *field);
    size_t offset;
    double least, most;
    const char *expected;
    const char *const *words;
};

static bool read_real(const option *self, const char *begin, const char *end, double *value)
{
    return number_parse(begin, end, '.', value) == end && *value >= self->least &&
           *value <= self->most;
}

static bool parse_real(const option *self, const char *value, void *field)
{
    return read_real(self, value, value + strlen(value), field);
}

static bool parse_gap(const option *self, const char *value, void *field)
{
    dipol_options *options = (dipol_options *)((char *)field - offsetof(dipol_options, gap));
    return parse_real(self, value, field) && parse_real(self, value, &options->plan_gap);
}

static bool parse_count(const option *self, const char *value, void *field)
{
    char *end = NULL;
    errno = 0;
    const long long count = strtoll(value, &end, 10);
    *(int64_t *)field = count;
    return !errno && end != value && !*end && (double)count >= self->least &&
           (double)count <= self->most;
}

static bool parse_choice(const option *self, const char *value, void *field)
{
    int *choice = field;
    for (*choice = 0; self->words[*choice]; ++*choice)
        if (strcmp(value, self->words[*choice]) == 0)
            return true;
    return false;
}

static bool parse_text(const option *self, const char *value, void *field)
{
    return snprintf(field, (size_t)self->most, "%s", value) < self->most;
}

static bool parse_range(const option *self, const char *value, void *field)
{
    double *range = field;
    const char *colon = strchr(value, ':');
    return colon && read_real(self, value, colon, range) &&
           parse_real(self, colon + 1, range + 1) && range[0] <= range[1];
}

static bool parse_shares(const option *self, const char *value, void *field)
{
    double *shares = field;
    for (const char *item = value;;) {
        const size_t name = strcspn(item, "=,"), length = strcspn(item, ",");
        int kind = 0;
        while (kind < VARY_KINDS &&
               (strlen(vary_words[kind]) != name || strncmp(item, vary_words[kind], name) != 0))
            kind++;
        if (kind == VARY_KINDS || item[name] != '=' ||
            !read_real(self, item + name + 1, item + length, shares + kind))
            return false;
        if (!item[length])
            return true;
        item += length + 1;
    }
}

static bool parse_rating(const option *self, const char *value, void *field)
{
    emergency_rating *rating = field;
    const int letter = toupper((unsigned char)value[0]);
    *rating = (emergency_rating){RATING_A, 1};
    if (letter < 'A' || letter > 'C' || value[1])
        return parse_real(self, value, &rating->factor);
    rating->column = RATING_A + (letter - 'A');
    return true;
}

static bool parse_horizon(const option *self, const char *value, void *field)
{
    int64_t steps = 0;
    const bool all = strcmp(value, "all") == 0, known = all || parse_count(self, value, &steps);
    *(double *)field = all ? INFINITY : (double)steps;
    return known;
}

static bool parse_device(const option *self, const char *value, void *field)
{
    device_choice *device = field;
    int64_t index = 0;
    int kind = DEVICE_CUDA;
    const bool known = strncmp(value, "cuda:", strlen("cuda:")) == 0
                           ? parse_count(self, value + strlen("cuda:"), &index)
                           : parse_choice(self, value, &kind);
    *device = (device_choice){kind, (int)index};
    return known;
}

#define AT(field) offsetof(dipol_options, field)
static const option table[] = {
    {"dc-model", parse_choice, AT(dc_model), 0, 0, "matpower, powermodels or pglearn",
     dc_model_words},
    {"load-range", parse_range, AT(load_range), 0, 1e6, "LO:HI with 0 <= LO <= HI", NULL},
    {"noise", parse_real, AT(noise), 0, 1, "a share from 0 to 1", NULL},
    {"vary", parse_shares, AT(vary), 0, 1,
     "KIND=SHARE,... with shares from 0 to 1 and kinds from pmax, pmin, cost, rhs, lower, upper "
     "and coef",
     NULL},
    {"box", parse_real, AT(box), 1e-300, 1e19, "a positive limit of at most 1e19", NULL},
    {"preset", parse_text, AT(preset), 0, OPTION_WORD, "the name of a preset", NULL},
    {"method", parse_text, AT(method), 0, OPTION_WORD, "the name of a method", NULL},
    {"seed", parse_count, AT(seed), 0, 0x1p63, "a whole number from 0", NULL},
    {"threads", parse_count, AT(threads), 1, 1024, "a whole number from 1 to 1024", NULL},
    {"samples", parse_count, AT(samples), 1, 1e8, "a whole number from 1 to 100000000", NULL},
    {"epochs", parse_count, AT(epochs), 0, 1e6, "a whole number from 0 to 1000000", NULL},
    {"pool", parse_count, AT(pool), 0, 65536, "a whole number from 0 to 65536", NULL},
    {"steps", parse_count, AT(steps), 0, MOST_STEPS, "a whole number from 0 to 15", NULL},
    {"count", parse_count, AT(count), 1, 1e12, "a whole number from 1 to 1000000000000", NULL},
    {"checkpoint", parse_text, AT(checkpoint), 0, OPTION_PATH, "a path", NULL},
    {"checkpoint-seconds", parse_real, AT(checkpoint_seconds), 0, 1e9, "a time from 0", NULL},
    {"resume", parse_text, AT(resume), 0, OPTION_PATH, "a path", NULL},
    {"gap", parse_gap, AT(gap), 1e-12, 1, "a share from 1e-12 to 1", NULL},
    {"time-limit", parse_real, AT(time_limit), 1e-3, 1e9, "a positive time", NULL},
    {"start", parse_choice, AT(start), 0, 0, "best, previous, network or pool", start_words},
    {"finish", parse_choice, AT(finish), 0, 0, "on or off", switch_words},
    {"shed-cost", parse_real, AT(shed_cost), 0, 1e12, "a price from 0 to 1e12", NULL},
    {"spill-cost", parse_real, AT(spill_cost), 0, 1e12, "a price from 0 to 1e12", NULL},
    {"overload-cost", parse_real, AT(overload_cost), 0, 1e12, "a price from 0 to 1e12", NULL},
    {"minimise", parse_choice, AT(minimise), 0, 0, "cost or shed", objective_words},
    {"commitment", parse_choice, AT(commitment), 0, 0, "fixed or relaxed", commitment_words},
    {"names", parse_choice, AT(names), 0, 0, "on or off", switch_words},
    {"dclines", parse_choice, AT(dclines), 0, 0, "on or off", switch_words},
    {"contingencies", parse_text, AT(contingencies), 0, OPTION_PATH, "all, or a path", NULL},
    {"emergency-rating", parse_rating, AT(emergency), 1e-3, 1e3,
     "A, B, C or a factor from 0.001 to 1000", NULL},
    {"storage", parse_text, AT(storage), 0, OPTION_PATH, "a path", NULL},
    {"ramps", parse_text, AT(ramps), 0, OPTION_PATH, "a path", NULL},
    {"budgets", parse_text, AT(budgets), 0, OPTION_PATH, "a path", NULL},
    {"constraints", parse_text, AT(constraints), 0, OPTION_PATH, "a path", NULL},
    {"reserves", parse_text, AT(reserves), 0, OPTION_PATH, "a path", NULL},
    {"candidates", parse_text, AT(candidates), 0, OPTION_PATH, "a path", NULL},
    {"plan-limits", parse_text, AT(plan_limits), 0, OPTION_PATH, "a path", NULL},
    {"reserve-shortfall-cost", parse_real, AT(shortfall_cost), 0, 1e12, "a price from 0 to 1e12",
     NULL},
    {"horizon", parse_horizon, AT(horizon), 1, LONGEST_HORIZON,
     "all, or a whole number from 1 to 1000000000", NULL},
    {"look-ahead", parse_count, AT(look_ahead), 0, LONGEST_HORIZON,
     "a whole number from 0 to 1000000000", NULL},
    {"outage-rates", parse_text, AT(outage_rates), 0, OPTION_PATH, "a path", NULL},
    {"lasting-outages", parse_choice, AT(lasting_outages), 0, 0, "on or off", switch_words},
    {"metric", parse_choice, AT(metric), 0, 0, "eue or lole", metric_words},
    {"repeat", parse_count, AT(repeat), 1, 1e9, "a whole number from 1 to 1000000000", NULL},
    {"report", parse_choice, AT(report), 0, 0, "on or off", switch_words},
    {"worth", parse_choice, AT(worth), 0, 0, "on or off", switch_words},
    {"elements", parse_choice, AT(elements), 0, 0, "on or off", switch_words},
    {"emissions", parse_text, AT(emissions), 0, OPTION_PATH, "a path", NULL},
    {"coordinates", parse_text, AT(coordinates), 0, OPTION_PATH, "a path", NULL},
    {"command", parse_text, AT(command), 0, OPTION_PATH, "a shorter text", NULL},
    {"step-hours", parse_real, AT(step_hours), 1e-9, 1e9, "a positive number of hours", NULL},
    {"mu", parse_real, AT(mu), 0, 1e12, "a weight from 0 to 1e12", NULL},
    {"mu-decay", parse_real, AT(mu_decay), 1e-12, 1, "a factor above 0 and at most 1", NULL},
    {"learning-rate", parse_real, AT(learning_rate), 1e-12, 10, "a rate above 0 and at most 10",
     NULL},
    {"width", parse_count, AT(width), 1, 4096, "a whole number from 1 to 4096", NULL},
    {"layers", parse_count, AT(layers), 1, 8, "a whole number from 1 to 8", NULL},
    {"row-steps", parse_choice, AT(row_steps), 0, 0, "on or off", switch_words},
    {"judge-seconds", parse_real, AT(judge_seconds), 1e-3, 1e9, "a positive time", NULL},
    {"device", parse_device, AT(device), 0, 1023, "cpu, cuda, cuda:N or emulated", device_words},
};

const dipol_options *options_or_default(const dipol_options *options)
{
    return options ? options : &defaults;
}

dipol_status options_set(dipol_options *options, const char *name, const char *value,
                         dipol_error *error)
{
    for (const option *row = table; row < table + COUNT_OF(table); row++) {
        if (strcmp(name, row->name) != 0)
            continue;
        dipol_options changed = *options;
        if (!row->parse(row, value, (char *)&changed + row->offset))
            return FAIL(error, DIPOL_ERROR_ARGUMENT, "%s: expected %s, not \"%.200s\"", name,
                        row->expected, value);
        *options = changed;
        return DIPOL_OK;
    }
    return FAIL(error, DIPOL_ERROR_ARGUMENT, "there is no option \"%.200s\"", name);
}

int options_threads(const dipol_options *options)
{
    return options && options->threads > 0 ? (int)options->threads : omp_get_max_threads();
}

void warn(const dipol_options *options, const char *format, ...)
{
    if (!options || !options->warning)
        return;
    dipol_error warning;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning.message, sizeof warning.message, format, arguments);
    va_end(arguments);
    options->warning(options->user, warning.message);
}

double span_at(progress_span span, double fraction)
{
    return fraction < 1 ? fmin(span.from + (span.to - span.from) * fraction, span.to) : span.to;
}

progress_span span_within(progress_span outer, double from, double to)
{
    return (progress_span){span_at(outer, from), span_at(outer, to)};
}

dipol_status progress(const dipol_options *options, const char *stage, double fraction,
                      double bound, dipol_error *error)
{
    if (options && options->progress &&
        options->progress(options->user, stage, span_at(options->span, fraction), bound))
        return FAIL(error, DIPOL_ERROR_INTERRUPTED, "interrupted");
    return DIPOL_OK;
}
