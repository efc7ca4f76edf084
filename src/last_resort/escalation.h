/* What the parts of the last resort share. */
#ifndef DIPOL_LAST_RESORT_ESCALATION_H
#define DIPOL_LAST_RESORT_ESCALATION_H

#include "last_resort/highs_session.h"
#include "verify/explicit_checker.h"

struct last_resort {
    highs_session highs;
    arena memory;
    size_t row_room, column_room;
    explicit_checker *checker;
    explicit_claim reserve; /* an answer that holds with leeway, in case none is found without */
};

/* The search for one program's answer. */
typedef struct search {
    last_resort *owner;
    const explicit_program *program;
    double gap;
    const explicit_basis *start; /* or NULL */
    explicit_claim *claim;
    uint64_t *pivots;
    dipol_error *error;
    wide gain; /* of a claim of DIPOL_INFEASIBLE: see explicit_ray_gain */
} search;

/* -- last_resort.c -- */

/* Failure shows in `memory`. */
explicit_claim claim_create(size_t rows, size_t columns, arena *memory);
void claim_copy(const explicit_program *program, const explicit_claim *from, explicit_claim *to);

/* Leaves a proved claim, or DIPOL_FAILED. Here any gain above 0 is DIPOL_INFEASIBLE. */
dipol_status decide(search *self);
/* Judges the claim in that sense, and turns it into DIPOL_FAILED unless it is proved. */
bool keep_if_proved(search *self, bool lenient);

/* -- reformulations.c: each solves another program, and makes an unchecked claim -- */

/* Without the limits and sides that stand for "no limit". */
dipol_status claim_without_huge_limits(search *self, arena *scratch);
/* With the neighbourhood of the last point and the costs magnified. */
dipol_status claim_magnified(search *self, arena *scratch);
/* With the costs brought to a size that suits HiGHS. */
dipol_status claim_with_small_costs(search *self, arena *scratch);
/* A ray of duals and a point, from the least sum of violations. */
dipol_status claim_infeasible(search *self, arena *scratch);
/* A feasible point, and the steepest direction that no limit ends. */
dipol_status claim_unbounded(search *self, arena *scratch);

/* -- chords.c -- */

/* decide, for curved costs. */
dipol_status decide_by_chords(search *self);

/* -- widening.c -- */

/* Takes a claim of DIPOL_INFEASIBLE that may rest on rounded data. Solves the program within its
 * tolerance if that can be done, and else leaves a proof that it has no feasible point. */
dipol_status solve_within_tolerance(search *self);

#endif
