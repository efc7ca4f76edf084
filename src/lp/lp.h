/* A linear program with named rows and columns, as a kind of problem. */
#ifndef DIPOL_LP_LP_H
#define DIPOL_LP_LP_H

#include "formats/lp/lp_file.h"
#include "program/problem.h"

typedef struct name_list {
    size_t count;
    const char **names;
    const char ***sorted; /* pointers into `names`, in order without regard to case */
    char *joined;         /* all of them, each ended by a NUL */
    size_t joined_size;
} name_list;

/* The program as its file has it. */
typedef struct lp_spec {
    column_table columns;
    sparse by_column, by_row;
    double *row_lower, *row_upper;
    uint8_t *rhs_is_lower;
    name_list row_names, column_names;
} lp_spec;

/* The share of its size by which a row may be broken. */
#define LP_TOLERANCE 1e-6

extern const problem_kind lp_kind;

/* lp_rows.c: the one row family, and the members of problem_kind that go with it. */
extern const row_family lp_rows;
void lp_flows(scenario_view *view, size_t lane, double *out);
void lp_differentiate_rows(scenario_view *view, const row_derivatives *wanted);
void lp_prices(scenario_view *view, const row_prices *prices, double *const *out);

/* Checks and copies the program. `path` is for messages, or NULL. */
dipol_status lp_from_file(dipol_problem *problem, const lp_file *file, const char *path,
                          dipol_error *error);
dipol_status lp_load(dipol_problem *problem, const tensors *file, dipol_error *error);
void lp_save(const dipol_problem *problem, bool essential, tensors *file);

/* The position of a name: an exact match, else the only one in another letter case, else -1. */
int32_t name_list_find(const name_list *list, const char *name);

#endif
