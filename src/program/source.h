/* Where scenarios come from: a table in memory, or a problem's sampling. */
#ifndef DIPOL_PROGRAM_SOURCE_H
#define DIPOL_PROGRAM_SOURCE_H

#include "base/random.h"
#include "program/problem.h"

/* Takes units and branches out of samples at random. */
typedef struct outage_draws {
    void (*draw)(const dipol_outage_rates *rates, random_stream stream, double *values);
    const dipol_outage_rates *rates;
    uint64_t digest; /* of the rates */
} outage_draws;

typedef struct sampler {
    const dipol_problem *problem;
    uint64_t seed;
    random_purpose purpose;
    double load_range[2], noise;
    const outage_draws *outages; /* or NULL */
    uint64_t first;              /* where a source's samples start in the sequence */
} sampler;

/* The problem's sampling, with the options' seed and with their ranges where they give any. */
sampler sampler_of(const dipol_problem *problem, const dipol_options *options);
/* Fails if nothing would vary. */
dipol_status sampler_check(const sampler *from, dipol_error *error);
/* A sampled parameter of that kind, unless it is a load, has a factor within 1 +- this. */
double varied_share(const dipol_problem *problem, int32_t kind);
/* A drawn limit never passes the opposite one. This is 1 for a parameter that is kept above that,
 * -1 for one that is kept below it, and else 0. */
int uncrossing_sign(const dipol_problem *problem, size_t p);
/* values [parameters] = the scenario with that number. */
void sampler_draw(const sampler *from, uint64_t number, double *values);

/* Up to TILE scenarios, wherever each lies. */
typedef struct scenario_rows {
    size_t count;
    const void *rows[TILE]; /* lanes past `count` repeat the last */
    dipol_type type;
    const dipol_scenarios *table; /* for messages; or NULL */
    bool intact;                  /* see scenario_source */
    lookahead following;          /* what is likely to be read next */
} scenario_rows;

typedef struct scenario_source {
    const dipol_scenarios *table; /* or NULL to sample */
    sampler sampling;
    const size_t *order; /* [count] rows or sample numbers, or NULL for 0, 1, ... */
    size_t count;
    bool intact; /* what would change the matrix is ignored, as training does */
    /* [count]: where the table holds copies, the rows that they have in the caller's; or NULL */
    const size_t *origins;
    void *stream; /* see dipol_scenarios */
} scenario_source;

/* A caller's scenarios, which must outlive it. */
scenario_source source_of(const dipol_problem *problem, const dipol_scenarios *given);
/* The number by which the caller knows one of them. */
uint64_t source_number(const scenario_source *source, size_t scenario);

/* Scenarios [TILE * tile, TILE * tile + TILE). Sampling needs buffer [TILE][parameters]. */
scenario_rows source_tile(const scenario_source *source, size_t tile, double *buffer);

static inline size_t tile_count(size_t scenarios)
{
    return (scenarios + TILE - 1) / TILE;
}

/* GROUP of the rows, from lane `first`. */
scenario_group rows_group(const scenario_rows *rows, size_t first);
/* Fails, naming it, if the lane has a value outside its parameter's domain, or one that is not
 * finite, other than an infinite limit as the problem's file has it. */
dipol_status rows_check(const dipol_problem *problem, const scenario_rows *rows, size_t lane,
                        dipol_error *error);

#endif
