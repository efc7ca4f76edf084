/* One thing to be timed on a workload, named like `solve,threads=2,start=previous`.
 *
 * The first word is a row of the table in subject.c. The settings are options of the library, or:
 *   batch=N    the scenarios in one call, in place of as many as the time allows
 *   tuning=N   which of a peer's sets of options, from 0
 *   isa=NAME   the instruction set
 *   source=AT  where the scenarios are: on the `host`, on the `device`, or to be `drawn` */
#ifndef DIPOL_BENCH_SUBJECT_H
#define DIPOL_BENCH_SUBJECT_H

#include "eval/peer_highs.h"
#include "workload.h"

typedef struct subject subject;

typedef enum subject_role { BOUNDS, SOLVES, PEER, COPIES } subject_role;

typedef struct subject_kind {
    const char *name;
    subject_role role;
    /* Returns false if the subject does not suit the problem. */
    bool (*begin)(subject *self);
    /* Writes self->results. */
    void (*run)(subject *self, const dipol_scenarios *slice);
} subject_kind;

struct subject {
    arena memory;
    const char *name;
    const subject_kind *kind;
    const workload *work;
    const dipol_model *model;
    dipol_options *options;
    dipol_scenarios table; /* the workload's, from the subject's source */
    dipol_results results;
    void *state; /* the kind's own */
    size_t batch, tuning;
    time_limits limits; /* of a peer's call */

    size_t next_row;
    double pace; /* seconds per scenario, lately */
    size_t undecided,
        different; /* so far: answers that it lacked, or that were not the workload's */
};

/* Subjects last as long as the program. Returns false if this one does not suit the problem. */
bool subject_create(const char *name, const workload *work, subject *out);
/* Runs on the scenarios that come next, in a circle, for about `seconds`. Returns how many it took,
 * and sets the pace. */
size_t subject_sample(subject *self, double seconds);
/* Runs on the next `count`, or on those that are left. Returns how many it took. */
size_t subject_advance(subject *self, size_t count, double *seconds);

/* working_set_peers.c */
bool highs_begin(subject *self);
bool clp_begin(subject *self);
bool daqp_begin(subject *self);
void working_set_peer_run(subject *self, const dipol_scenarios *slice);

/* transfer_peer.c and angle_peer.c */
bool transfer_begin(subject *self);
void transfer_run(subject *self, const dipol_scenarios *slice);
bool angle_begin(subject *self);
void angle_run(subject *self, const dipol_scenarios *slice);

/* device_copies.c */
const void *table_on_device(subject *self);
bool link_begin(subject *self);
bool memory_begin(subject *self);
void copy_run(subject *self, const dipol_scenarios *slice);

#endif
