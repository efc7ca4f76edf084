#include "api/arguments.h"

#include "report/report.h"
#include "study/comparison.h"

dipol_status dipol_compare(const char *base, const char *variant, dipol_comparison **comparison,
                           dipol_error *error)
{
    REQUIRE(base && variant && comparison, error);
    *comparison = NULL;
    const locale_t callers = enter_c_locale();
    if (!callers)
        return FAIL_MEMORY(error);
    const dipol_status status = comparison_create(base, variant, comparison, error);
    leave_c_locale(callers);
    return status;
}

dipol_status dipol_comparison_render(const dipol_comparison *comparison, dipol_format format,
                                     char **result, dipol_error *error)
{
    static void (*const renderers[])(text *,
                                     const dipol_comparison *) = {[DIPOL_TEXT] = comparison_text,
                                                                  [DIPOL_JSON] = comparison_json,
                                                                  [DIPOL_HTML] = comparison_page};
    REQUIRE(comparison && result, error);
    *result = NULL;
    if ((size_t)format >= COUNT_OF(renderers))
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "%s: %d is not a format", __func__, (int)format);
    const locale_t callers = enter_c_locale();
    if (!callers)
        return FAIL_MEMORY(error);
    text out = {0};
    renderers[format](&out, comparison);
    leave_c_locale(callers);
    return text_finish(&out, result, error);
}

void dipol_comparison_free(dipol_comparison *comparison)
{
    comparison_free(comparison);
}
