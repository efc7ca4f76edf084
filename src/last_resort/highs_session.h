/* HiGHS on a written-out linear program. It is given only the numbers that changed, so that it can
 * go on from its previous basis. Nothing that it claims is checked here. */
#ifndef DIPOL_LAST_RESORT_HIGHS_SESSION_H
#define DIPOL_LAST_RESORT_HIGHS_SESSION_H

#include "last_resort/last_resort.h"

typedef enum highs_algorithm { DUAL_SIMPLEX, PRIMAL_SIMPLEX, INTERIOR_POINT } highs_algorithm;

typedef struct highs_settings {
    highs_algorithm algorithm;
    double tolerance; /* of primal and of dual feasibility */
    bool afresh;      /* forgets the basis */
    bool presolve;    /* where there is no basis */
    bool unscaled;
} highs_settings;

/* All zeros is a session that holds no program. */
typedef struct highs_session {
    void *solver;
    arena memory;
    struct held_program *held;  /* what HiGHS has, or NULL */
    uint64_t pivots;            /* so far */
    dipol_outcome last_outcome; /* that a run claimed */
    bool out_of_time;           /* the last run was */
} highs_session;

void session_release(highs_session *self);

/* Forgets the program and its basis. */
void session_forget(highs_session *self);
/* The program must have the structure of the one that is held, if any: see last_resort_solve.
 * Curvature is ignored. If HiGHS refuses the program, none is held and runs fail. */
dipol_status session_load(highs_session *self, const explicit_program *program, dipol_error *error);
bool session_has_basis(const highs_session *self);
void session_set_basis(highs_session *self, const explicit_basis *start);
void session_run(highs_session *self, const highs_settings *settings, explicit_claim *claim);
/* Gives the last run's optimum again, after iterative refinement with its basis. */
void session_refine(highs_session *self, const explicit_program *program, explicit_claim *claim);

typedef enum basis_place { AT_LOWER, BASIC, AT_UPPER, AT_ZERO } basis_place;

/* [columns + rows] of basis_place, until the next call. NULL if there is no basis. */
const uint8_t *session_places(highs_session *self);
/* As last_resort_basis. */
void session_basis(highs_session *self, explicit_basis *out);

#endif
