/* dipol compare */
#include "command.h"
#include "console.h"
#include "paths.h"

#include <string.h>

static dipol_status publish(const arguments *given, const dipol_comparison *found,
                            dipol_error *error)
{
    char *text = NULL;
    if (given->value[FLAG_REPORT]) {
        TRY(dipol_comparison_render(found, DIPOL_HTML, &text, error));
        const dipol_status status =
            dipol_write_file(given->value[FLAG_REPORT], text, strlen(text), error);
        dipol_free(text);
        TRY(status);
    }
    TRY(dipol_comparison_render(found, given->value[FLAG_JSON] ? DIPOL_JSON : DIPOL_TEXT, &text,
                                error));
    console_print(text);
    dipol_free(text);
    return DIPOL_OK;
}

dipol_status run_compare(const arguments *given, inputs *in, dipol_error *error)
{
    (void)in;
    TRY(check_outputs_distinct(given, NULL, error));
    dipol_comparison *found = NULL;
    TRY(dipol_compare(given->subject, given->tables[0], &found, error));
    const dipol_status status = publish(given, found, error);
    dipol_comparison_free(found);
    return status;
}
