/* A model, its test scenarios and their certified answers: what all subjects of a run share. */
#ifndef DIPOL_BENCH_WORKLOAD_H
#define DIPOL_BENCH_WORKLOAD_H

#include "measure.h"
#include "proxy/model.h"

typedef struct workload {
    arena memory;
    const char *model_path;
    dipol_model *model;
    const dipol_problem *problem;
    dipol_scenarios table; /* float32 */
    int32_t *outcome;      /* [table.count] */
    double *optimum;       /* [table.count] */
} workload;

/* Each of `inputs` is a table ([KIND=]FILE) or an option of the reader (--count=8000). It prints
 * the outcomes and the gaps. */
void workload_load(const char *model_path, char **inputs, size_t count, workload *out);

/* With branches out, a peer keeps the rows that bind in this share of the scenarios. */
#define COMMON_SHARE 0.02

/* The rows that have a price in at least `share` of the first scenarios, and in one at least. */
id_list rows_of_warm_up(const workload *work, double share);

#endif
