/* The figures and sentences that every form of a comparison shares. */
#ifndef DIPOL_REPORT_COMPARISON_WORDS_H
#define DIPOL_REPORT_COMPARISON_WORDS_H

#include "report/numerals.h"
#include "study/comparison.h"

typedef struct compared_figure {
    const char *key, *label;
    figure_unit unit;
    double value[SIDES];
    estimate difference;
} compared_figure;

typedef struct compared_figures {
    size_t count;
    compared_figure at[16];
} compared_figures;

/* Those that both summaries have. The first is the cost, unless the shed is minimised. */
compared_figures figures_compared(const dipol_comparison *found);
/* With its sign, and its error if it has one. */
numeral signed_figure(estimate difference, double size, figure_unit unit);
numeral difference_in_words(const compared_figure *figure);
/* As a share of the base, or empty. */
numeral change_in_words(const compared_figure *figure);

/* These write plain text, one sentence to a line. There may be no cautions. */
void write_compared_extent(text *out, const dipol_comparison *found);
void write_compared_verdict(text *out, const dipol_comparison *found);
void write_compared_cautions(text *out, const dipol_comparison *found);

#endif
