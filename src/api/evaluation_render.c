/* The public way to the reports. */
#include "report/report.h"

#include <locale.h>

dipol_status dipol_evaluation_render(const dipol_evaluation *evaluation, dipol_format format,
                                     char **result, dipol_error *error)
{
    static void (*const renderers[])(text *, const dipol_evaluation *) = {
        [DIPOL_TEXT] = report_text, [DIPOL_JSON] = report_json, [DIPOL_HTML] = report_html};
    if (result)
        *result = NULL;
    if (!evaluation || !result)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_evaluation_render: an argument is NULL");
    if ((size_t)format >= COUNT_OF(renderers))
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_evaluation_render: %d is not a format",
                    (int)format);

    /* A decimal comma from the caller's locale would break the JSON and the pictures. */
    const locale_t neutral = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!neutral)
        return FAIL_MEMORY(error);
    const locale_t callers = uselocale(neutral);
    text out = {0};
    renderers[format](&out, evaluation);
    uselocale(callers);
    freelocale(neutral);
    return text_finish(&out, result, error);
}
