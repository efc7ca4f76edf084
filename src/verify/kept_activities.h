/* The activities of the kept rows at a point, from their written entries and precise shifts:
 *
 *     activity = values . x - shift
 *
 * With them a certificate needs no flows, if the point is known to keep the other rows. */
#ifndef DIPOL_VERIFY_KEPT_ACTIVITIES_H
#define DIPOL_VERIFY_KEPT_ACTIVITIES_H

#include "program/working_set.h"

typedef struct kept_activities {
    bool are_known;
    bool hold;             /* no kept row is broken by more than a negligible violation */
    double *value, *error; /* [kept rows] */
} kept_activities;

/* Whether the problem and those rows allow it at all. */
bool offers_activities(const row_set *kept);

/* Measures set->x. The activities stay unknown if it uses an extra column, or if a row that is not
 * kept has a price. */
void measure_kept_rows(const working_set *set, kept_activities *out);

#endif
