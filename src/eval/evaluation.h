/* What judging models against HiGHS has found. */
#ifndef DIPOL_EVAL_EVALUATION_H
#define DIPOL_EVAL_EVALUATION_H

#include "proxy/model.h"

/* Gaps are shares, not per cent, over the feasible scenarios; NaN if there is none. */
typedef struct gap_summary {
    double mean, worst;
} gap_summary;

typedef struct model_verdict {
    const char *name, *method, *preset;
    const char *description;      /* the JSON of dipol_model_describe */
    gap_summary served;           /* what dipol_bound gives: the paper's G* and G*max */
    gap_summary network, pool;    /* each alone; NaN without a pool */
    gap_summary certified;        /* served, against dipol_solve's optima: it needs no judge */
    double violation;             /* the paper's V */
    double objective_difference;  /* the paper's delta G, as a share */
    size_t invalid_bounds;        /* beyond HiGHS's optimum by more than its tolerance */
    size_t far_scenarios;         /* far from the training data */
    size_t solve_disagreements;   /* dipol_solve's status or cost is not HiGHS's */
    size_t solve_fallbacks;       /* dipol_solve needed HiGHS */
    double bound_seconds;         /* wall time per scenario */
    double solve_seconds;         /* wall time per scenario */
    const double *gaps;           /* [scenarios]: served, NaN where there is no optimum */
    const history_point *history; /* [history_count] */
    size_t history_count;
} model_verdict;

typedef struct binding_row {
    const char *name; /* "branch12", or an LP's row name */
    const char *note; /* where it lies, in words, or "" */
    double share;     /* of the feasible scenarios in which it binds */
} binding_row;

struct dipol_evaluation {
    arena memory;
    const char *problem_name;
    const char *source;          /* "fresh samples", "held-out rows" or the scenarios' file */
    const char *instruction_set; /* the kernels that ran */
    bool is_sampled;
    double load_range[2], noise; /* of those samples */
    int threads;
    double box; /* the limit on unbounded columns that the bounds assume, or NaN */
    size_t scenarios, feasible, infeasible, unbounded, undecided;
    size_t out_of_time;   /* of the undecided: those that the judge's time did not reach */
    double judge_seconds; /* that time */
    bool is_quadratic;
    double highs_seconds;    /* wall time per scenario of warm-started HiGHS on the same threads */
    const double *totals;    /* [scenarios]: what to plot the gap against */
    const char *total_label; /* "Total load (MW)", or what stands for it in an LP */
    const char *row_label;   /* "Lines" or "Rows" */
    const binding_row *binding; /* [binding_count] inequality rows, most often binding first */
    size_t binding_count;
    /* [at_fault_count] rows that the first model's proofs of infeasibility use, most often first.
     * Their shares are of the scenarios so proved. */
    const binding_row *at_fault;
    size_t at_fault_count;
    model_verdict *models; /* [model_count], the main one first */
    size_t model_count;
};

dipol_status evaluate(const dipol_model *const *models, const char *const *names, size_t count,
                      const dipol_scenarios *scenarios, const dipol_options *options,
                      dipol_evaluation *evaluation, dipol_error *error);

#endif
