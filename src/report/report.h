/* Evaluations and studies as text, as JSON and as a page. */
#ifndef DIPOL_REPORT_REPORT_H
#define DIPOL_REPORT_REPORT_H

#include "base/text.h"

#include <locale.h>

/* Each appends to `out`, and marks it failed if memory runs out. They need the C locale. */
void report_text(text *out, const dipol_evaluation *found);
void report_json(text *out, const dipol_evaluation *found);
void report_html(text *out, const dipol_evaluation *found);

void summary_text(text *out, const dipol_study *study);
void summary_json(text *out, const dipol_study *study);
/* Members of that object. */
void summary_market_json(text *out, const dipol_study *study);
void summary_groups_json(text *out, const dipol_study *study);
/* The study must have gathered its report. */
void study_page(text *out, const dipol_study *study);
/* What lies within those two. A plan has a total cost of its own. */
void summary_members(text *out, const dipol_study *study, bool with_total_cost);
void study_body(text *out, const dipol_study *study, const char *cost_key);

/* For a search that has a plan. The study is of its operation, or NULL. */
void plan_text(text *out, const dipol_plan *plan, const dipol_study *study);
void plan_json(text *out, const dipol_plan *plan, const dipol_study *study);
void plan_page(text *out, const dipol_plan *plan, const dipol_study *study);
void plan_table(text *out, const dipol_plan *plan);

void comparison_text(text *out, const dipol_comparison *found);
void comparison_json(text *out, const dipol_comparison *found);
void comparison_page(text *out, const dipol_comparison *found);

/* For DIPOL_PRIMAL or DIPOL_FLOWS. The study must have gathered its elements. */
void element_table(text *out, const dipol_study *study, dipol_list list, bool json);

/* Gives this thread the C locale: a decimal comma would break the JSON and the pictures. Returns
 * the locale to go back to, or 0 if memory runs out. */
static inline locale_t enter_c_locale(void)
{
    const locale_t neutral = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return neutral ? uselocale(neutral) : (locale_t)0;
}

static inline void leave_c_locale(locale_t callers)
{
    freelocale(uselocale(callers));
}

#endif
