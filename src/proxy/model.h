/* A trained model: the rows that it keeps, the networks that predict their duals, and a pool of
 * optimal dual vertices. */
#ifndef DIPOL_PROXY_MODEL_H
#define DIPOL_PROXY_MODEL_H

#include "kinds/kinds.h"
#include "program/basis.h"
#include "program/row_set.h"
#include "proxy/network.h"

enum { MODEL_FORMAT_VERSION = 3, NAMES_KEPT_SINCE = 3 };
#define MOST_MODEL_BYTES ((size_t)1 << 31)

/* A point of a training curve, measured on held-out scenarios. */
typedef struct history_point {
    double network; /* 0, then the number of the learned step */
    double epoch;   /* counted over all networks */
    double mu, mean_bound, mean_gap, worst_gap;
} history_point;

typedef struct vertex_pool {
    size_t count;
    double *y;       /* [count][kept rows] */
    basis *vertices; /* [count]; empty where the simplex method did not find the vertex */
    /* Made by model_prepare. */
    double *constant;  /* [count]: the columns' terms of L(y), for the problem as written */
    affine_set scores; /* the same L(y), as functions of the shifts */
} vertex_pool;

enum { FROM_NETWORKS, FROM_POOL, FROM_LAST_STEP };

/* What a model is made of, beyond its arrays. Saved as it is. */
typedef struct model_design {
    int32_t all_rows;    /* a y for every row, and the direct parameters as input */
    int32_t multipliers; /* the first network also predicts zl (1), or zl and zu (2) */
    int32_t corrections; /* steps of DC3's correction */
    int32_t first_start; /* of exact solves */
} model_design;

/* How bounds are finished; see finishing.h. Saved as it is. */
typedef struct finishing_plan {
    /* A scenario is solved if its gap indicator (see bounder_gap_indicators) is above the first, or
     * if its bound is below the second. */
    double most_indicator, least_bound;
    double least_gain;  /* at which float32 pivots end; NaN if the model does without them */
    double mean_pivots; /* that they take from a vertex to the optimum */
} finishing_plan;

#define NO_FINISHING ((finishing_plan){INFINITY, -INFINITY, NAN, 0})

/* How it was trained, for the record. */
typedef struct training_record {
    char preset[OPTION_WORD], method[OPTION_WORD], instruction_set[OPTION_WORD], seed[OPTION_WORD];
    struct {
        double threads, samples, infeasible, epochs, batch, learning_rate, from_table;
    } numbers;
} training_record;

struct dipol_model {
    arena memory;
    /* Where steps are tied, all but `links` is a model of one step, whose problem has link costs.
     */
    struct link_model *links; /* or NULL */
    dipol_problem *problem;
    row_set *kept;
    model_design design;
    training_record record;

    /* Over the kept rows. y stays within [least, most], each 0, infinite, or the cost of its slack.
     */
    float *least, *most, *centre;
    /* The first network predicts y - centre from the leading rows of a scenario's record, or for a
     * model of all rows from its direct parameters. Each later one is a learned step. */
    network networks[MOST_STEPS + 1];
    size_t network_count;
    /* Over the shifts and direct parameters: beyond |value - centre| * gain = 1, a scenario is far
     * from the training data. */
    float *near_centre, *near_gain;
    vertex_pool pool;
    finishing_plan finishing;
    const float *usual_flows; /* [DIPOL_FLOWS]: the largest in a sample, for N-1; or NULL */
    int format_version;       /* of the file that it came from */

    history_point *history;
    size_t history_count;
    dipol_scenarios held_out; /* of the user's table; float64 */

    /* Made by model_prepare. */
    boxes32 slacks; /* the rows as boxes; one whose y has one sign is fixed at that side */
    double *trust;  /* see `start` */
};

/* Takes the problem, even on failure, and keeps the rows as row_set_create does. */
dipol_status model_create(dipol_problem *problem, const id_list *wanted, model_design design,
                          dipol_model **model, dipol_error *error);
/* Derives what serving needs. Call it again when the first network or the pool is new. */
dipol_status model_prepare(dipol_model *model, dipol_error *error);
/* pool_scores.c: the pool's part of that. Failure shows in the model's memory. */
void pool_prepare(dipol_model *model);
void model_free(dipol_model *model);
/* The problem as the user knows it. */
dipol_problem *model_problem(const dipol_model *model);

void model_save(const dipol_model *model, tensors *file);
dipol_status model_load(const tensors *file, dipol_model **model, dipol_error *error);
/* `label` names the bytes in messages. */
dipol_status model_from_bytes(const void *bytes, size_t size, const char *label,
                              dipol_model **model, dipol_error *error);
dipol_status model_read(const char *path, dipol_model **model, dipol_error *error);
/* The served bound as explicit tensors; docs/onnx.md lists them. */
dipol_status model_export(const dipol_model *model, tensors *file, dipol_error *error);

/* How many rows of a record are shifts and direct parameters. */
static inline size_t model_features(const dipol_model *model)
{
    return model->kept->record.direct + model->kept->record.direct_count;
}

/* The first network's inputs within a record. */
static inline const float *model_inputs(const dipol_model *model, const float *record)
{
    return record + (model->design.all_rows ? model->kept->record.direct * TILE : 0);
}

/* The columns, then a slack for each kept row. */
static inline size_t model_variables(const dipol_model *model)
{
    return model->problem->columns.count + model->kept->count;
}

static inline size_t model_first_outputs(const dipol_model *model)
{
    return model->kept->count + (size_t)model->design.multipliers * model_variables(model);
}

#endif
