/* The sentences that a study's text and its page share: plain text, one to a line. */
#ifndef DIPOL_REPORT_SUMMARY_TEXT_H
#define DIPOL_REPORT_SUMMARY_TEXT_H

#include "base/text.h"
#include "report/numerals.h"
#include "study/summary.h"

/* With its error, unless nothing in the study is random. */
numeral estimated(const dipol_study *study, estimate one, figure_unit unit);

/* "8,784 hours, 100 times over", without a line break. */
void write_study_extent(text *out, const dipol_study *study);
void write_study_verdict(text *out, const dipol_study *study);
/* These may have nothing to say. The first is for the text alone: the page has tables instead. */
void write_study_links(text *out, const dipol_study *study);
void write_study_cautions(text *out, const dipol_study *study);
void write_study_conditions(text *out, const dipol_study *study);

#endif
