/* An event is a run of steps that shed, within one pass.
 *
 * Scenarios come in pieces and in any order, and a cut may fall inside an event or a day. So each
 * piece is counted as if it stood alone, and keeps what lies at its two ends. When its neighbour
 * comes, what both have counted is taken back once. Pieces that meet become one. */
#ifndef DIPOL_STUDY_EVENTS_H
#define DIPOL_STUDY_EVENTS_H

#include "base/list.h"
#include "study/strip.h"

enum { WORST_OUTAGES = 8, SHOWN_STORES = 4, SHOWN_EVENT_STEPS = 48 };
/* Bin k of a histogram has the sizes above half of 2^(k - BIN_OF_ONE), and up to that. */
enum { EVENT_BINS = 32, BIN_OF_ONE = 10 };

typedef struct shedding_scenario {
    uint64_t number;
    double shed, demand;
    uint64_t outage_count;
    uint64_t outages[WORST_OUTAGES]; /* the first of them, as entries of `statuses` */
    double levels[SHOWN_STORES];     /* after the step */
    char label[KEPT_LABEL];
} shedding_scenario;

/* Here and below, a step that does not give its own hours has the length 1. A step stands for its
 * weight over its length such steps, and so does a day or an event that it opens. */
typedef struct shed_event {
    uint64_t first, steps; /* scenarios; no steps is no event */
    uint64_t pass;
    double stands_for, peak;
    exact_sum length, energy;
} shed_event;

/* A day on which load is shed. */
typedef struct shed_day {
    uint64_t exists, pass;
    double key, stands_for;
} shed_day;

typedef struct study_piece {
    uint64_t first, end; /* scenarios */
    uint64_t opens_pass;
    double elapsed;        /* the hours of its last pass up to its end, or NaN */
    shed_event head, tail; /* those that touch its ends, which may be the same */
    shed_day first_day, last_day;
} study_piece;

/* All zeros is empty. */
typedef struct event_log {
    LIST_OF(study_piece) pieces; /* in their order */
    shed_event worst;            /* by its energy */
    /* For the report, by number: the first steps of the worst event, and of all that may grow. */
    LIST_OF(shedding_scenario) steps;
} event_log;

#endif
