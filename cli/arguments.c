/* Turns the words of a command line into arguments, and refuses what does not fit. */
#include "command.h"
#include "console.h"
#include "paths.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Finds the flag that `word` starts with, and the value that is joined to it, if any. */
static flag_id find_flag(const char *word, const char **joined)
{
    const bool is_long = word[1] == '-';
    const size_t length = strcspn(word + 2, "=");
    for (flag_id id = 0; id < FLAGS; id++) {
        const char *name = flags[id].name;
        if (is_long && strlen(name) == length && memcmp(name, word + 2, length) == 0) {
            *joined = word[2 + length] ? word + 3 + length : NULL;
            return id;
        }
        if (!is_long && flags[id].letter == word[1]) {
            *joined = word[2] ? word + 2 : NULL;
            return id;
        }
    }
    return FLAGS;
}

/* Takes FILE or KIND=FILE. The name of an existing file is that file, whatever is in it. */
static dipol_status take_table(const char *word, arguments *given, dipol_error *error)
{
    const size_t length = strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_");
    const size_t table = given->table_count++;
    given->tables[table] = word;
    if (length == 0 || word[length] != '=' || given->command == COMPARE || access(word, F_OK) == 0)
        return DIPOL_OK;
    if (!word[length + 1])
        return misuse(error, "\"%s\" needs a FILE after the =", word);
    given->tables[table] = word + length + 1;
    given->kinds[table] = strndup(word, length);
    return given->kinds[table] ? DIPOL_OK : out_of_memory(error);
}

/* Takes the flag at words[*at], and moves *at on to its value if that is the next word. */
static dipol_status take_flag(int count, char **words, int *at, arguments *given,
                              dipol_error *error)
{
    const char *value = NULL;
    const flag_id id = find_flag(words[*at], &value);
    if (id == FLAGS)
        return misuse(error, "unknown option %s", words[*at]);
    const char *name = flags[id].name;
    if (!flag_belongs(id, given->command))
        return misuse(error, "--%s does not apply to %s", name, commands[given->command].name);
    if (!flags[id].value) {
        given->value[id] = "on";
        return value ? misuse(error, "--%s takes no value", name) : DIPOL_OK;
    }
    if (!value && *at + 1 < count && strncmp(words[*at + 1], "--", 2) != 0)
        value = words[++*at];
    if (!value || !*value)
        return misuse(error, "--%s needs a value: %s", name, flags[id].value);
    if (id == FLAG_SCENARIOS)
        return take_table(value, given, error);
    if (id == FLAG_COMPARE)
        given->compared[given->compared_count++] = value;
    else if (given->value[id])
        return misuse(error, "--%s is given twice", name);
    given->value[id] = value;
    return DIPOL_OK;
}

static dipol_status take_operand(const char *word, arguments *given, dipol_error *error)
{
    if (given->subject && commands[given->command].takes_tables)
        return take_table(word, given, error);
    if (given->subject || !commands[given->command].first)
        return misuse(error, "unexpected argument \"%s\"", word);
    given->subject = word;
    return DIPOL_OK;
}

static dipol_status check_complete(const arguments *given, dipol_error *error)
{
    const command *chosen = &commands[given->command];
    if (!given->subject && chosen->first)
        return misuse(error, "%s needs a %s", chosen->name, chosen->first);
    if (given->command == COMPARE && given->table_count != 1)
        return misuse(error, "compare needs two summaries, of the base and of the variant");
    if (given->command == BOUND && given->table_count == 0 && !given->value[FLAG_COUNT] &&
        !given->value[FLAG_OUTAGE_RATES])
        return misuse(error, "bound needs a table of SCENARIOS, or -n COUNT");
    for (int k = 0; k < 2; k++) {
        const flag_id id = chosen->required[k];
        if (id != FLAGS && !given->value[id] && !flags[id].letter)
            return misuse(error, "%s needs --%s %s", chosen->name, flags[id].name, flags[id].value);
        if (id != FLAGS && !given->value[id])
            return misuse(error, "%s needs -%c %s", chosen->name, flags[id].letter,
                          flags[id].value);
    }
    if (given->value[FLAG_POOL] && given->value[FLAG_NO_POOL])
        return misuse(error, "give --pool or --no-pool, not both");
    return DIPOL_OK;
}

bool has_model(const arguments *given)
{
    return kind_of_file(given->subject) == MODEL_FILE && given->command != TRAIN &&
           given->command != EXPAND;
}

bool has_device(const arguments *given)
{
    return given->value[FLAG_DEVICE] && strcmp(given->value[FLAG_DEVICE], "cpu") != 0;
}

static bool wants_elements(const arguments *given)
{
    return given->value[FLAG_UNITS] || given->value[FLAG_BRANCHES];
}

bool is_summarised(const arguments *given)
{
    return given->value[FLAG_SUMMARY] || given->value[FLAG_REPORT] || wants_elements(given);
}

bool draws_as_it_goes(const arguments *given)
{
    return given->value[FLAG_COUNT] && !given->value[FLAG_OUTAGE_RATES] &&
           !given->value[FLAG_REPORT] && !given->value[FLAG_EMISSIONS] && !wants_elements(given);
}

bool has_main_output(const arguments *given)
{
    return given->value[FLAG_OUTPUT] || given->command != SOLVE || !is_summarised(given);
}

unsigned long long whole_value(const arguments *given, flag_id id, unsigned long long otherwise)
{
    return given->value[id] ? strtoull(given->value[id], NULL, 10) : otherwise;
}

/* Why the flag would have no effect on these scenarios, or NULL if it has one. */
static const char *why_idle_on_scenarios(flag_id id, const arguments *given)
{
    const bool outages = given->value[FLAG_OUTAGE_RATES] != NULL;
    const bool seeds_samples = id == FLAG_SEED && given->command != TRAIN && !outages;
    const bool sampling = flags[id].traits & NOT_ON_TABLE || seeds_samples;
    const bool streaming = given->command == SOLVE || given->command == BOUND;
    if (sampling && given->table_count > 0)
        return "to a table of scenarios, only to those that dipol draws";
    if (sampling && streaming && !given->value[FLAG_COUNT])
        return "without -n COUNT";
    if (id == FLAG_STEP_HOURS && given->value[FLAG_COUNT])
        return "to samples, which are not steps of time";
    if (id == FLAG_LASTING_OUTAGES && !outages)
        return "without --outage-rates";
    if (id == FLAG_LASTING_OUTAGES && given->table_count == 0)
        return "without a table that has a row for each step of time";
    if (id == FLAG_REPEAT && !outages)
        return "without --outage-rates: every pass would be the same";
    if (id == FLAG_REPEAT && given->command == TRAIN && given->table_count == 0)
        return "to train without --scenarios: every sample has outages of its own";
    return NULL;
}

/* Why the flag would have no effect on these inputs, or NULL if it has one. */
static const char *why_idle(flag_id id, const arguments *given)
{
    const unsigned traits = flags[id].traits;
    const bool model = has_model(given);
    if (model && (traits & NOT_ON_MODEL || (traits & NOT_ON_TABLE && given->command == INFO)))
        return "to a model, which keeps the value that it was trained with";
    if (!model && traits & NEEDS_MODEL)
        return "to a problem without a model";
    if (kind_of_file(given->subject) == LP_FILE && traits & NOT_ON_LP)
        return "to an LP, only to a grid";
    if (!model && id == FLAG_EMERGENCY_RATING && !given->value[FLAG_CONTINGENCIES])
        return "without --contingencies";
    if (id == FLAG_COORDINATES && !given->value[FLAG_REPORT])
        return "without --report";
    return why_idle_on_scenarios(id, given);
}

dipol_status arguments_options(const arguments *given, dipol_options **options, dipol_error *error)
{
    TRY(dipol_options_create(options, error));
    for (flag_id id = 0; id < FLAGS; id++)
        if (given->value[id] && flags[id].traits & IS_OPTION)
            TRY(dipol_options_set(*options, flags[id].name, given->value[id], error));
    if (given->value[FLAG_NO_POOL])
        TRY(dipol_options_set(*options, "pool", "0", error));
    if (given->value[FLAG_REPORT])
        TRY(dipol_options_set(*options, "report", "on", error));
    if (!given->value[FLAG_SUMMARY])
        TRY(dipol_options_set(*options, "worth", "off", error));
    if (wants_elements(given))
        TRY(dipol_options_set(*options, "elements", "on", error));
    return DIPOL_OK;
}

dipol_status arguments_parse(int count, char **words, arguments *given, dipol_error *error)
{
    given->compared = calloc((size_t)count + 1, sizeof *given->compared);
    given->tables = calloc((size_t)count + 1, sizeof *given->tables);
    given->kinds = calloc((size_t)count + 1, sizeof *given->kinds);
    if (!given->compared || !given->tables || !given->kinds)
        return out_of_memory(error);
    bool flags_ended = false;
    for (int at = 0; at < count; at++) {
        const char *word = words[at];
        if (flags_ended || word[0] != '-' || word[1] == '\0')
            TRY(take_operand(word, given, error));
        else if (strcmp(word, "--") == 0)
            flags_ended = true;
        else
            TRY(take_flag(count, words, &at, given, error));
        if (given->value[FLAG_HELP])
            return DIPOL_OK;
    }
    TRY(check_complete(given, error));
    for (flag_id id = 0; id < FLAGS; id++) {
        const char *reason = given->value[id] ? why_idle(id, given) : NULL;
        if (reason)
            return misuse(error, "--%s does not apply %s", flags[id].name, reason);
    }
    return arguments_options(given, &given->options, error);
}

void arguments_free(arguments *given)
{
    for (size_t k = 0; k < given->table_count; k++)
        free(given->kinds[k]);
    free(given->kinds);
    free(given->tables);
    free(given->compared);
    dipol_options_free(given->options);
}
