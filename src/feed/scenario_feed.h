/* The scenarios of a study, batch by batch: joined tables, samples or the problem as written, pass
 * after pass, with outages drawn on top. */
#ifndef DIPOL_FEED_SCENARIO_FEED_H
#define DIPOL_FEED_SCENARIO_FEED_H

#include "feed/problem_target.h"

/* Tables whose numbers and labels take no more bytes than this are read only once. */
enum { FEED_KEPT_BYTES = 128 << 20 };

typedef struct scenario_feed scenario_feed;

/* As dipol_reader_join. */
dipol_status scenario_feed_open(const char *const *paths, const char *const *kinds, size_t count,
                                problem_access access, const dipol_options *options,
                                size_t kept_bytes, scenario_feed **feed, dipol_error *error);
/* As dipol_reader_next, with all of the struct, but it also stops at the end of so many passes.
 * After a failure, every call fails in the same way. */
dipol_status scenario_feed_next_within(scenario_feed *feed, size_t limit, size_t passes,
                                       dipol_scenarios *scenarios, dipol_error *error);

static inline dipol_status scenario_feed_next(scenario_feed *feed, size_t limit,
                                              dipol_scenarios *scenarios, dipol_error *error)
{
    return scenario_feed_next_within(feed, limit, SIZE_MAX, scenarios, error);
}

/* Its tables by their number, and then NULL. */
table *scenario_feed_table(const scenario_feed *feed, size_t number);
void scenario_feed_free(scenario_feed *feed);

#endif
