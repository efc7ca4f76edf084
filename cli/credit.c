/* dipol credit */
#include "command.h"
#include "console.h"
#include "paths.h"
#include "signals.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct figure {
    char text[80];
} figure;

/* To two digits of the error, or four of the value. */
static figure with_error(double value, double error)
{
    figure out;
    const double size = error > 0 ? fmax(error, 1e-3 * value) : 1e-2 * value;
    const int decimals = size > 0 ? (int)fmin(fmax(1 - floor(log10(size)), 0), 9) : 0;
    snprintf(out.text, sizeof out.text, isnan(error) ? "%.*f" : "%.*f ± %.*f", decimals, value,
             decimals, error);
    return out;
}

static void print_json(const dipol_credit *found, const char *metric)
{
    const char *const keys[] = {"credit", "credit_error", "capacity", "risk", "risk_error"};
    const double values[] = {found->credit, found->credit_error, found->capacity, found->risk,
                             found->risk_error};
    printf("{\n");
    for (size_t k = 0; k < sizeof keys / sizeof *keys; k++)
        printf(isnan(values[k]) ? "  \"%s\": null,\n" : "  \"%s\": %.17g,\n", keys[k], values[k]);
    printf("  \"metric\": \"%s\",\n  \"studies\": %" PRIu64 "\n}\n", metric, found->studies);
}

static void print_text(const dipol_credit *found, bool by_eue)
{
    printf("The credit is %s MW, or %.1f%% of its %g MW.\n",
           with_error(found->credit, found->credit_error).text,
           100 * found->credit / found->capacity, found->capacity);
    printf("With that much more load, %s is as without it: %s %s a year.\n",
           by_eue ? "EUE" : "LOLE", with_error(found->risk, found->risk_error).text,
           by_eue ? "MWh" : "hours");
}

/* The reader gives one pass without outages: the library draws them anew for each study. */
dipol_status run_credit(const arguments *given, inputs *in, dipol_error *error)
{
    arguments plain = *given;
    plain.value[FLAG_OUTAGE_RATES] = plain.value[FLAG_LASTING_OUTAGES] = NULL;
    plain.value[FLAG_REPEAT] = NULL;
    if (given->table_count == 0)
        return misuse(error, "credit needs a table with a row for each step");
    TRY(check_outputs_distinct(given, NULL, error));
    TRY(inputs_open(&plain, in, error));
    dipol_scenarios storage;
    const dipol_scenarios *pass;
    TRY(inputs_read_all(in, &storage, &pass, error));
    signals_catch(PATIENCE);
    dipol_credit found = {.size = sizeof found};
    TRY(dipol_capacity_credit(in->problem, pass, given->value[FLAG_OF], given->options, &found,
                              error));
    console_clear();
    const char *metric = given->value[FLAG_METRIC] ? given->value[FLAG_METRIC] : "eue";
    if (given->value[FLAG_JSON])
        print_json(&found, metric);
    else
        print_text(&found, strcmp(metric, "eue") == 0);
    console_say(NOTE, "%" PRIu64 " studies in %.3f s", found.studies, console_seconds());
    return DIPOL_OK;
}
