/* Turns the words of a command line into arguments, and refuses what does not fit. */
#include "command.h"
#include "console.h"
#include "paths.h"

#include <stdlib.h>
#include <string.h>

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
        given->value[id] = "";
        return value ? misuse(error, "--%s takes no value", name) : DIPOL_OK;
    }
    if (!value && *at + 1 < count && strncmp(words[*at + 1], "--", 2) != 0)
        value = words[++*at];
    if (!value || !*value)
        return misuse(error, "--%s needs a value: %s", name, flags[id].value);
    if (id == FLAG_COMPARE)
        given->compared[given->compared_count++] = value;
    else if (given->value[id])
        return misuse(error, "--%s is given twice", name);
    given->value[id] = value;
    return DIPOL_OK;
}

static dipol_status take_operand(const char *word, arguments *given, dipol_error *error)
{
    if (!given->source)
        given->source = word;
    else if (!given->scenarios && commands[given->command].most > 1)
        given->scenarios = word;
    else
        return misuse(error, "unexpected argument \"%s\"", word);
    return DIPOL_OK;
}

static dipol_status check_complete(const arguments *given, dipol_error *error)
{
    const command *chosen = &commands[given->command];
    if (!given->source)
        return misuse(error, "%s needs a %s", chosen->name, chosen->first);
    if (!given->scenarios && chosen->least > 1)
        return misuse(error, "%s needs a table of SCENARIOS", chosen->name);
    for (int k = 0; k < 2; k++) {
        const flag_id id = chosen->required[k];
        if (id != FLAGS && !given->value[id])
            return misuse(error, "%s needs -%c %s", chosen->name, flags[id].letter,
                          flags[id].value);
    }
    if (given->value[FLAG_POOL] && given->value[FLAG_NO_POOL])
        return misuse(error, "give --pool or --no-pool, not both");
    return DIPOL_OK;
}

/* Why the flag would have no effect on these inputs, or NULL if it has one. */
static const char *why_idle(flag_id id, const arguments *given)
{
    const unsigned traits = flags[id].traits;
    const file_kind kind = kind_of_file(given->source);
    const bool model = kind == MODEL_FILE && given->command != TRAIN;
    const bool sampling = traits & NOT_ON_TABLE || (id == FLAG_SEED && given->command == EVAL);
    if (model && (traits & NOT_ON_MODEL || (sampling && given->command == INFO)))
        return "a model, which keeps the value that it was trained with";
    if (!model && traits & NEEDS_MODEL)
        return "a problem without a model";
    if (kind == LP_FILE && traits & NOT_ON_LP)
        return "an LP, only to a grid";
    if (given->scenarios && sampling)
        return "a table of scenarios, only to those that dipol draws";
    return NULL;
}

static dipol_status make_options(arguments *given, dipol_error *error)
{
    TRY(dipol_options_create(&given->options, error));
    for (flag_id id = 0; id < FLAGS; id++) {
        if (!given->value[id])
            continue;
        const char *reason = why_idle(id, given);
        if (reason)
            return misuse(error, "--%s does not apply to %s", flags[id].name, reason);
        if (flags[id].traits & IS_OPTION)
            TRY(dipol_options_set(given->options, flags[id].name, given->value[id], error));
    }
    if (given->value[FLAG_NO_POOL])
        TRY(dipol_options_set(given->options, "pool", "0", error));
    return DIPOL_OK;
}

dipol_status arguments_parse(int count, char **words, arguments *given, dipol_error *error)
{
    given->compared = calloc((size_t)count + 1, sizeof *given->compared);
    if (!given->compared)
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
    if (given->value[FLAG_SCENARIOS])
        given->scenarios = given->value[FLAG_SCENARIOS];
    TRY(check_complete(given, error));
    return make_options(given, error);
}

void arguments_free(arguments *given)
{
    free(given->compared);
    dipol_options_free(given->options);
}
