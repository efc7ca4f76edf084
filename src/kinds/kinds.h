/* Making, saving and comparing problems of any kind. */
#ifndef DIPOL_KINDS_KINDS_H
#define DIPOL_KINDS_KINDS_H

#include "program/problem.h"

dipol_status problem_read(const char *path, const dipol_options *options, dipol_problem **problem,
                          dipol_error *error);
dipol_status problem_from_case(const dipol_case *tables, const dipol_options *options,
                               dipol_problem **problem, dipol_error *error);
dipol_status problem_from_lp(const dipol_lp *lp, const dipol_options *options,
                             dipol_problem **problem, dipol_error *error);
/* For a kind that has no file. The spec and the name must outlive the problem. */
dipol_status problem_from_spec(const problem_kind *kind, void *spec, const char *name,
                               dipol_problem **problem, dipol_error *error);
void problem_save(const dipol_problem *problem, tensors *file);
dipol_status problem_load(const tensors *file, dipol_problem **problem, dipol_error *error);
dipol_status problem_copy(const dipol_problem *problem, dipol_problem **copy, dipol_error *error);
/* The same, without link costs. */
dipol_status problem_copy_as_saved(const dipol_problem *problem, dipol_problem **copy,
                                   dipol_error *error);
void problem_free(dipol_problem *problem);

/* A hash of the program and its parameters, and if asked of its name and sampling too. For what
 * format version 1 can hold, it is the hash that checkpoints of that version have. */
dipol_status problem_digest(const dipol_problem *problem, bool with_sampling, uint64_t *digest,
                            dipol_error *error);

/* Replaces the list of parameters. On failure the problem is as it was. */
dipol_status problem_set_parameters(dipol_problem *problem, const parameter *parameters,
                                    size_t count, dipol_error *error);
dipol_status problem_add_parameters(dipol_problem *problem, const char *const *names, size_t count,
                                    dipol_error *error);
/* Appends a parameter for each column that a store, a ramp or a budget reads, in their order. It is
 * added to the column's cost, and its index is the column. With these a step of a horizon stands on
 * its own. A copy keeps them, and a file does not. */
dipol_status problem_add_link_costs(dipol_problem *problem, dipol_error *error);
dipol_status problem_find_parameters(const dipol_problem *problem, const char *const *names,
                                     size_t count, size_t *positions, dipol_error *error);
/* Whether it is the status of a part of the matrix that is out in the problem as written, and that
 * no parameter can put in. */
bool problem_never_has(const dipol_problem *problem, parameter key);

#endif
