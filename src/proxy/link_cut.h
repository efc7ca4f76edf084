/* The slope of the bound of link_bound.h in the parameters of a step, with all prices held fixed.
 */
#ifndef DIPOL_PROXY_LINK_CUT_H
#define DIPOL_PROXY_LINK_CUT_H

#include "proxy/link_bound.h"

/* Adds the links' part for step t, over its weight, to out [parameters]. x [listed columns] is
 * where the step's own bound has its linked columns. */
void differentiate_priced_links(const priced_horizon *self, size_t t, const double *x, double *out);

#endif
