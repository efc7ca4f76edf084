/* The paper's measures of a predicted (y, zl, zu), before any completion repairs it. */
#ifndef DIPOL_LEARN_PAPER_METRICS_H
#define DIPOL_LEARN_PAPER_METRICS_H

#include "proxy/bounder.h"

typedef struct paper_metrics {
    double violation; /* V: the sum of |zl|-, |zu|- and |A'y + zl - zu - c|, per unit */
    double objective; /* b'y + l'zl - u'zu, which is a bound only if V = 0 */
} paper_metrics;

/* For the networks' prediction in the first `count` lanes, right after bounder_run. */
void measure_paper_metrics(bounder *bounded, size_t count, paper_metrics *out);

#endif
