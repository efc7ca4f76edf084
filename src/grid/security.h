/* N-1 security: every branch within its emergency rating after every contingency.
 *
 * After contingency K, the flow on l is f_l + P_lK t_K (see rows.h). Give each transfer a usual
 * size T_k, and each pair the weight w_lK = |P_lK| T_K. In a scenario whose transfers are at most
 * rho times their usual size, a pair moves its flow by at most rho * w_lK. So each branch keeps a
 * short list of its heaviest pairs, and a bound on the weight of the rest. The check walks down the
 * list until that bound clears what is left. If the list ends first, it looks at every contingency
 * from the branch's own PTDF row. The dense matrix P is never stored. */
#ifndef DIPOL_GRID_SECURITY_H
#define DIPOL_GRID_SECURITY_H

#include "grid/rows.h"

/* Covers the rounding of the flows, of the transfers and of a pair's sum. */
#define PAIR_ROUNDING (64 * DBL_EPSILON)

/* How the flows on a contingency's members become transfers, in one topology. With r branches
 * removed and k members, contingency c has from 2 (r start[c] + block_start[c]) on a matrix
 * [r + k][k], for the removed branches' further transfers and then the members' own, and after it
 * the bounds on its errors. With branches removed, the filter's `singles` are in `per_flow`
 * instead.
 */
typedef struct outage_factors {
    size_t removed;
    uint8_t *states; /* [contingencies] of contingency_state */
    double *entries;
    size_t skipped;  /* contingencies that would split an island */
    bool undecided;  /* one is too nearly singular to be checked */
    double *shares;  /* [removed][branches]: P_lm */
    double *further; /* scratch: [contingencies][removed] */
    /* [removed + 2][branches]: the same column for the loss of each branch alone, and then a bound
     * on the error of its entries. All are 0 where that is no contingency that holds. */
    double *per_flow;
} outage_factors;

/* The contingencies of one branch that hold in the intact grid. Arrays are [branches], and for the
 * other branches have the values in brackets. */
typedef struct single_outages {
    int32_t *contingency;    /* the first, if there are several (-1) */
    double *pivot, *error;   /* 1 - P_kk (1), and what that may be off by (0) */
    double *per_usual;       /* 1 / T_k (0) */
    double *per_susceptance; /* (0) */
} single_outages;

typedef struct watch_list {
    int32_t branch;
    size_t count;
    weighed_pair *pairs; /* [count], heaviest first */
    double *shares;      /* P_lk of each pair's members in turn, from its `first_share` on */
    double rest;         /* no pair outside the list weighs more */
} watch_list;

/* What all threads share. Members are numbered as in the contingency list. */
typedef struct security_filter {
    size_t *block_start; /* [contingencies + 1]: the sums of the squared numbers of members */
    double *matrix, *uncertainty; /* from there on: I - P_KK, and the bounds on its errors */
    outage_factors intact;
    double *per_usual; /* [members]: 1 / T_k, or 0 for one that never takes part */
    /* [branches]: of a P_lk that comes from one unrefined solve. A bridge has 0: no transfer
     * crosses it. */
    double *share_error;
    watch_list *lists; /* of the branches that may have an emergency rating */
    size_t list_count;

    /* By branches, for the intact grid. */
    int32_t *list_of;  /* its place among the lists, or -1 */
    double *heaviest;  /* none of its pairs weighs more */
    double *limit;     /* its emergency rating; 0 where scenarios set that */
    double *rho_share; /* its own loss makes rho at most this times |f_k| */
    int32_t *shifters; /* [shifter_count]: the branches with an offset */
    size_t shifter_count;

    single_outages singles;
    int32_t *others; /* [other_count]: the contingencies that hold somewhere and are no singles */
    size_t other_count;
} security_filter;

/* One thread's scratch. Arrays are [.][GROUP]. */
typedef struct security_check {
    double *flows;         /* [branches], with their offsets */
    uint8_t *near;         /* [branches]: scratch, a bit for each lane */
    double *transfers;     /* [members]: t_k */
    double *uncertainties; /* [contingencies]: what any of its transfers may be off by */
    double rho[GROUP];
    /* These are [branches], for the one lane with branches out that is being checked. */
    double *sizes;    /* of its flows */
    double *relative; /* those over T_k */
    double *ratios;   /* of a single's transfer to its usual size, at most */
    double *moved;    /* at least what the removed branches' further transfers add */
    const outage_factors *factors[GROUP];
} security_check;

/* security_filter.c: problem_kind.share */
dipol_status grid_filter_contingencies(const dipol_problem *problem, const float *usual_flows,
                                       int threads, arena *memory, const void **shared,
                                       dipol_error *error);

/* security_outages.c: sets the `contingencies` of a lane's topology. */
dipol_status find_lane_factors(scenario_view *view, size_t lane, dipol_error *error);

/* security_transfers.c */
/* The transfers of one contingency in one lane. Returns their largest ratio to the usual ones. */
double transfer_in_lane(const scenario_view *view, size_t lane, size_t c);
/* Works out the transfers of the contingencies that are no singles, and raises rho to theirs. */
void find_other_transfers(const scenario_view *view, size_t lane);
/* For a lane with branches out: does that, and sets its rho, `sizes`, `ratios` and `moved`. */
void bound_lane_transfers(const scenario_view *view, size_t lane);

/* security_check.c. Failure shows in `memory`. */
struct security_check *security_check_create(const grid *net, arena *memory);
/* row_family.find_violated: the worst pair of each branch. */
dipol_status find_insecure(scenario_view *view, unsigned lanes, ranked_list *found,
                           dipol_error *error);

static inline double flow_on(const scenario_view *view, size_t branch, size_t lane)
{
    return ((const grid_view *)view->detail)->security->flows[branch * GROUP + lane];
}

static inline size_t member_count(const contingency_list *list, size_t contingency)
{
    return (size_t)(list->start[contingency + 1] - list->start[contingency]);
}

static inline bool is_member(const contingency_list *list, size_t contingency, int32_t branch)
{
    for (int32_t m = list->start[contingency]; m < list->start[contingency + 1]; m++)
        if (list->branches[m] == branch)
            return true;
    return false;
}

static inline bool is_single(const security_filter *filter, const contingency_list *list,
                             size_t contingency)
{
    return filter->singles.contingency[list->branches[list->start[contingency]]] ==
           (int32_t)contingency;
}

static inline double *factors_of(const security_filter *filter, const contingency_list *list,
                                 const outage_factors *factors, size_t contingency)
{
    return factors->entries + 2 * (factors->removed * (size_t)list->start[contingency] +
                                   filter->block_start[contingency]);
}

#endif
