/* The figures and sentences that every form of an evaluation shares. */
#ifndef DIPOL_REPORT_FIGURES_H
#define DIPOL_REPORT_FIGURES_H

#include "base/text.h"
#include "eval/evaluation.h"
#include "report/numerals.h"

typedef struct figure {
    const char *group; /* the JSON object that holds it, or NULL */
    const char *key;
    const char *label; /* NULL if it is for JSON alone */
    figure_unit unit;
    double value;
} figure;

enum { FIGURES = 20 };

/* The figures of one group stand together. */
typedef struct figure_list {
    figure at[FIGURES];
} figure_list;

figure_list figures_of(const dipol_evaluation *found, size_t model);
/* Whether a table for people has a row for this figure: some model must have a value. */
bool figure_is_shown(const dipol_evaluation *found, size_t index);

double infeasible_share(const dipol_evaluation *found);
/* How many times as fast as HiGHS something is that takes `seconds` per scenario. */
double speedup(const dipol_evaluation *found, double seconds);
/* Never NULL. */
const char *model_name(const dipol_evaluation *found, size_t model);

/* These write plain text, one sentence to a line. There may be no cautions. */
void write_verdict(text *out, const dipol_evaluation *found);
void write_cautions(text *out, const dipol_evaluation *found);
void write_conditions(text *out, const dipol_evaluation *found);

#endif
