/* What each entry of DIPOL_PRIMAL is, and what it costs and earns in one solved scenario. */
#ifndef DIPOL_PROGRAM_ACCOUNTS_H
#define DIPOL_PROGRAM_ACCOUNTS_H

#include "program/capacities.h"

typedef struct unit_facts {
    int32_t bus;        /* its entry of DIPOL_PRICES, or -1 if it is never in service */
    double capacity;    /* MW: its Pmax in the case, or a store's power */
    int32_t limited_by; /* the parameter that is its Pmax, or -1 */
    bool standby;       /* it is out of service unless the scenario puts it in */
    bool needs_weather; /* its fuel is sun or wind */
    buildable built;
} unit_facts;

typedef struct unit_account {
    double cost, revenue; /* $/h */
    double curtailed;     /* MW; NaN unless it is a renewable whose Pmax the scenario gives */
} unit_account;

/* One scenario's part of dipol_scenarios and of dipol_results. */
typedef struct dispatch {
    const void *scenario;
    dipol_type type;
    const double *primal, *prices;
    const double *charging; /* [DIPOL_STORES] */
} dispatch;

#endif
