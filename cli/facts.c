#include "facts.h"
#include "console.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { FACT = 4096 };

/* Copies the value of a name such as a flag's in the JSON, without quotes, or "" if it is absent or
 * null. Quotes within strings are escaped, so only a key can match. */
static void find_fact(const char *json, const char *name, char value[FACT])
{
    char key[64];
    snprintf(key, sizeof key, "\"%s\": ", name);
    for (char *dash = strchr(key, '-'); dash; dash = strchr(dash, '-'))
        *dash = '_';
    const char *found = strstr(json, key);
    const char *start = found ? found + strlen(key) : "null";
    if (*start == '"')
        snprintf(value, FACT, "%.*s", (int)strcspn(start + 1, "\""), start + 1);
    else if (strncmp(start, "null", 4) == 0)
        value[0] = '\0';
    else
        snprintf(value, FACT, "%.*s", (int)strcspn(start, ",}"), start);
}

static bool is_same_value(const char *given, const char *kept)
{
    char *given_end, *kept_end;
    const bool same_number = strtod(given, &given_end) == strtod(kept, &kept_end);
    if (*kept && !*given_end && !*kept_end)
        return same_number;
    return strcasecmp(given, kept) == 0;
}

static dipol_status check_repeated(const arguments *given, flag_id id, const char *json,
                                   dipol_error *error)
{
    char kept[FACT];
    find_fact(json, flags[id].name, kept);
    if (id == FLAG_COMMITMENT && !kept[0])
        strcpy(kept, "fixed");
    if (id == FLAG_MINIMISE && !kept[0])
        strcpy(kept, "cost");
    if (id == FLAG_CONTINGENCIES && strcmp(kept, "listed") == 0)
        return misuse(error,
                      "--contingencies does not apply to a model, which keeps the list that it was "
                      "trained with: for %s, leave the flag out",
                      given->subject);
    if (is_same_value(given->value[id], kept))
        return DIPOL_OK;
    return misuse(error,
                  "--%s does not apply to a model, which keeps what it was trained with: for %s "
                  "that is %.200s",
                  flags[id].name, given->subject, kept[0] ? kept : "none");
}

dipol_status check_repeated_flags(const arguments *given, const dipol_problem *problem,
                                  dipol_error *error)
{
    char *json = NULL;
    dipol_status status = DIPOL_OK;
    for (flag_id id = 0; id < FLAGS && status == DIPOL_OK; id++) {
        if (!given->value[id] || !(flags[id].traits & SAME_ON_MODEL))
            continue;
        if (!json)
            TRY(dipol_problem_describe(problem, DIPOL_JSON, &json, error));
        status = check_repeated(given, id, json, error);
    }
    dipol_free(json);
    return status;
}

dipol_status check_duals(const arguments *given, const dipol_problem *problem, dipol_error *error)
{
    if (!given->value[FLAG_DUALS])
        return DIPOL_OK;
    char *json = NULL, reason[FACT];
    TRY(dipol_problem_describe(problem, DIPOL_JSON, &json, error));
    find_fact(json, "no-duals", reason);
    dipol_free(json);
    if (!reason[0])
        return DIPOL_OK;
    return misuse(error,
                  "--duals does not apply %s: solve --binding FILE lists those that have a price",
                  reason);
}
