/* The page's table of settings. */
#ifndef DIPOL_REPORT_SETTINGS_H
#define DIPOL_REPORT_SETTINGS_H

#include "base/text.h"
#include "eval/evaluation.h"

/* Writes a <tr> for each plain value in one object of the models' descriptions, with a cell for
 * each model. NULL for `section` is their top level. The settings of sampling are left out
 * unless the scenarios were sampled. */
void write_settings_rows(text *out, const dipol_evaluation *found, const char *section);

#endif
