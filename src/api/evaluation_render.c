/* The public way to the reports. */
#include "base/arena.h"
#include "report/report.h"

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

    const locale_t callers = enter_c_locale();
    if (!callers)
        return FAIL_MEMORY(error);
    text out = {0};
    renderers[format](&out, evaluation);
    leave_c_locale(callers);
    return text_finish(&out, result, error);
}
