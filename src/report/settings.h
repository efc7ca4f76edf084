/* The page's table of settings. */
#ifndef DIPOL_REPORT_SETTINGS_H
#define DIPOL_REPORT_SETTINGS_H

#include "base/text.h"
#include "learn/evaluation.h"

/* Writes a <tr> for each plain value in the models' descriptions, with a cell for each model. */
void write_settings_rows(text *out, const dipol_evaluation *found);

#endif
