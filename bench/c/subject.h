/* One thing to be timed on a model's scenarios, named like `solve,threads=2,start=pool`.
 *
 * The first word is a row of the table in subject.c. The settings are options of the library, or:
 *   isa=NAME      the instruction set
 *   type=float64  the scenarios' type, in place of float32
 *   batch=N       the scenarios in one call, in place of as many as the time allows */
#ifndef DIPOL_BENCH_SUBJECT_H
#define DIPOL_BENCH_SUBJECT_H

#include "measure.h"
#include "proxy/model.h"

typedef struct subject subject;

typedef struct subject_kind {
    const char *name;
    void (*begin)(subject *self);
    /* Returns the seconds that count. */
    double (*run)(subject *self, const dipol_scenarios *slice);
    bool in_blocks; /* a slice gives each thread whole blocks */
} subject_kind;

struct subject {
    arena memory;
    const char *name;
    const subject_kind *kind;
    dipol_options *options;
    dipol_model *model;
    dipol_scenarios table;
    dipol_results results;
    void *state; /* the kind's own */
    size_t batch, next_row;
    double pace; /* seconds per scenario, lately */
};

/* The scenarios are the first `count` of `dipol sample`. Subjects last as long as the program. */
void subject_create(const char *name, const char *model_path, size_t count, subject *out);
/* Runs on the scenarios that come next, in a circle, for about `seconds`. Returns how many it took,
 * and sets the pace. */
size_t subject_sample(subject *self, double seconds);
/* Runs on the next `count`, or on those that are left. Returns how many it took. */
size_t subject_advance(subject *self, size_t count, double *seconds);

/* highs_peers.c */
void tuned_begin(subject *self);
double tuned_run(subject *self, const dipol_scenarios *slice);
void cold_begin(subject *self);
double cold_run(subject *self, const dipol_scenarios *slice);

#endif
