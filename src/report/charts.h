/* The page's charts, each a <figure> with its caption. */
#ifndef DIPOL_REPORT_CHARTS_H
#define DIPOL_REPORT_CHARTS_H

#include "base/text.h"
#include "eval/evaluation.h"

/* These three need a feasible scenario. */
void chart_gap_histogram(text *out, const dipol_evaluation *found);
void chart_gap_cumulative(text *out, const dipol_evaluation *found);
void chart_gap_against_total(text *out, const dipol_evaluation *found);

/* Writes nothing if no model has a history. */
void chart_training(text *out, const dipol_evaluation *found);

#endif
