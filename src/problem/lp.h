/* A linear program with named rows and columns, as a kind of problem. */
#ifndef DIPOL_PROBLEM_LP_H
#define DIPOL_PROBLEM_LP_H

#include "formats/lp_file.h"
#include "problem/problem.h"

typedef struct name_list {
    size_t count;
    const char **names;
    const char ***sorted; /* pointers into `names`, in order without regard to case */
    char *joined;         /* all of them, each ended by a NUL */
    size_t joined_size;
} name_list;

/* The program as its file has it. */
typedef struct lp_detail {
    sparse by_column, by_row;
    double *row_lower, *row_upper;
    uint8_t *rhs_is_lower;
    name_list row_names, column_names;
} lp_detail;

extern const problem_kind lp_kind;

/* Checks and copies the program. `path` is for messages, or NULL. */
dipol_status lp_build(dipol_problem *problem, const lp_file *file, const char *path,
                      dipol_error *error);
dipol_status lp_load(dipol_problem *problem, const tensors *file, dipol_error *error);
void lp_save(const dipol_problem *problem, tensors *file);

/* The position of a name: an exact match, else the only one in another letter case, else -1. */
int32_t name_list_find(const name_list *list, const char *name);

#endif
