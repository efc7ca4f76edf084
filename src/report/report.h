/* An evaluation as text, as JSON and as a page. The caller must have chosen the C locale. */
#ifndef DIPOL_REPORT_REPORT_H
#define DIPOL_REPORT_REPORT_H

#include "base/text.h"
#include "learn/evaluation.h"

/* Each appends to `out`, and marks it failed if memory runs out. */
void report_text(text *out, const dipol_evaluation *found);
void report_json(text *out, const dipol_evaluation *found);
void report_html(text *out, const dipol_evaluation *found);

#endif
