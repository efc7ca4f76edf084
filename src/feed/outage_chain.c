/* Shocks come as a Poisson process at the rate of failure, also while the element is out. Each has
 * an exponential time to repair, and the element is out while that of the latest shock runs. A
 * shock during an outage changes nothing in law, since a repair has no memory. So this is the
 * chain, and as the shocks reach back before the pass, it starts in the steady state.
 *
 * Time is counted in mean gaps between shocks, and each such unit has a random stream of its own.
 * So the latest shock before any time is found in about two streams. */
#include "feed/outage_chain.h"

#include <math.h>
#include <stdbool.h>

/* Per hour. A faster chain is slowed down to this, and still forgets its state within any step. */
#define MOST_RATE 1e12

outage_chain outage_chain_of(double probability, double duration, const char *name)
{
    const double odds = probability / (1 - probability);
    return (outage_chain){fmin(odds / duration, MOST_RATE), odds,
                          random_digest(0, name, strlen(name))};
}

static double exponential(double uniform)
{
    return -log(1 - uniform);
}

/* Both times count from the start of the unit that was asked about. */
typedef struct shock {
    double time, next; /* `next` is that of the following one, or 1 if that lies in a later unit */
    double chance;     /* uniform: decides the time to repair */
} shock;

/* The latest shock within a unit up to the time `until`. Its time is -1 if there is none. */
static shock latest_in_unit(uint64_t key, uint64_t unit, double until)
{
    random_stream stream = {random_mix(key + unit)};
    shock latest = {.time = -1};
    for (double time = 0;;) {
        time += exponential(random_between(&stream, 0, 1));
        latest.next = fmin(time, 1);
        if (time > until)
            return latest;
        latest.time = time;
        latest.chance = random_between(&stream, 0, 1);
    }
}

static shock latest_shock(uint64_t key, uint64_t unit, double until)
{
    shock latest = latest_in_unit(key, unit, until);
    for (uint64_t back = 1; latest.time < 0; back++) {
        const shock earlier = latest_in_unit(key, unit - back, 1);
        if (earlier.time >= 0)
            return (shock){earlier.time - (double)back, latest.next, earlier.chance};
    }
    return latest;
}

/* The first step from `low` on with rate * time - start >= limit, or `count`. */
static size_t first_from(const double *times, size_t low, size_t count, double rate, double start,
                         double limit)
{
    for (size_t high = count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        const double scaled = rate * times[middle];
        const bool reached = scaled - start >= limit;
        high = reached ? middle : high;
        low = reached ? low : middle + 1;
    }
    return low;
}

outage_span outage_chain_next(const outage_chain *chain, uint64_t seed, uint64_t pass,
                              const double *times, size_t from, size_t count)
{
    const uint64_t key = random_mix(random_start(seed, RANDOM_REPAIRS, pass).state + chain->key);
    const double rate = chain->failure_rate;
    while (from < count) {
        const double scaled = rate * times[from], start = floor(scaled), now = scaled - start;
        const shock latest = latest_shock(key, (uint64_t)fmod(start, 0x1p63), now);
        const double repaired = latest.time + chain->odds * exponential(latest.chance);
        if (now < repaired)
            return (outage_span){
                from, first_from(times, from + 1, count, rate, start, fmin(repaired, latest.next))};
        from = first_from(times, from + 1, count, rate, start, latest.next);
    }
    return (outage_span){count, count};
}
