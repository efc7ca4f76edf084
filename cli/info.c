/* dipol info and dipol devices */
#include "command.h"
#include "console.h"
#include "paths.h"

dipol_status run_info(const arguments *given, inputs *in, dipol_error *error)
{
    TRY(check_outputs_distinct(given, NULL, error));
    TRY(inputs_open(given, in, error));
    const dipol_format format = given->value[FLAG_JSON] ? DIPOL_JSON : DIPOL_TEXT;
    char *text = NULL;
    if (in->model)
        TRY(dipol_model_describe(in->model, format, &text, error));
    else
        TRY(dipol_problem_describe(in->problem, format, &text, error));
    console_print(text);
    dipol_free(text);
    return DIPOL_OK;
}

dipol_status run_devices(const arguments *given, inputs *in, dipol_error *error)
{
    (void)given;
    (void)in;
    char *text = NULL;
    TRY(dipol_devices_describe(&text, error));
    console_print(text);
    dipol_free(text);
    return DIPOL_OK;
}
