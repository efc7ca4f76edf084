#include "report/json_writer.h"

#include "base/number.h"
#include "report/escape.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

void json_separate(text *out, const char *space)
{
    const bool first = out->failed || strchr("{[", out->data[out->length - 1]);
    const bool own_line = space[0] == '\n';
    text_printf(out, "%s%s", first ? "" : ",", first && !own_line ? "" : space);
}

void json_key(text *out, const char *space, const char *key)
{
    json_separate(out, space);
    text_printf(out, "\"%s\": ", key);
}

void json_string(text *out, const char *space, const char *key, const char *value)
{
    json_key(out, space, key);
    if (value)
        append_json(out, value);
    else
        text_printf(out, "null");
}

static void put_number(text *out, double value)
{
    char digits[NUMBER_TEXT] = "null";
    if (isfinite(value))
        number_print(value, digits);
    text_printf(out, "%s", digits);
}

void json_number(text *out, const char *space, const char *key, double value)
{
    json_key(out, space, key);
    put_number(out, value);
}

void json_element(text *out, const char *space, double value)
{
    json_separate(out, space);
    put_number(out, value);
}

void json_estimate(text *out, const char *space, const char *key, double value, double error)
{
    char error_key[64];
    snprintf(error_key, sizeof error_key, "%s_error", key);
    json_number(out, space, key, value);
    json_number(out, space, error_key, error);
}

void json_truth(text *out, const char *space, const char *key, bool value)
{
    json_key(out, space, key);
    text_printf(out, "%s", value ? "true" : "false");
}

void json_count(text *out, const char *space, const char *key, uint64_t count)
{
    json_key(out, space, key);
    text_printf(out, "%" PRIu64, count);
}
