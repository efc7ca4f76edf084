/* Seconds per scenario of several subjects. They take turns, so a change in the machine's speed
 * reaches all alike. */
#include "subject.h"

#include <stdlib.h>

/* HiGHS needs longer to get through as many scenarios as make a fair sample. */
enum { PEER_SHARE = 4, FEWEST_CALLS = 500, MOST_CALLS = 100000 };

static int ascending(const void *left, const void *right)
{
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static void time_latency(subject *one, double seconds)
{
    static double times[MOST_CALLS];
    size_t count = 0;
    for (double spent = 0; count < MOST_CALLS && (count < FEWEST_CALLS || spent < seconds);) {
        times[count] = 0;
        subject_advance(one, 1, times + count);
        spent += times[count++];
    }
    qsort(times, count, sizeof *times, ascending);
    emit(one->name, "median", times[count / 2]);
    emit(one->name, "p99", times[count * 99 / 100]);
}

static bool is_peer(const subject *one)
{
    return one->kind->run == tuned_run || one->kind->run == cold_run;
}

static void time_rate(subject *one, double seconds)
{
    one->results.pivots = 0;
    const size_t count = subject_sample(one, is_peer(one) ? PEER_SHARE * seconds : seconds);
    emit(one->name, "", one->pace);
    emit(one->name, "scenarios", (double)count);
    emit(one->name, "pivots", (double)one->results.pivots / (double)count);
}

int main(int argc, char **argv)
{
    enum { FIRST_SUBJECT = 5 };
    if (argc <= FIRST_SUBJECT)
        quit("usage: bench_speed SECONDS REPEATS MODEL SCENARIO_COUNT SUBJECT...", "");
    const double seconds = positive(argv[1]);
    const size_t repeats = (size_t)positive(argv[2]), count = (size_t)argc - FIRST_SUBJECT;
    static arena memory;
    subject *subjects = NEW(&memory, subject, count);
    must_fit(&memory);
    for (size_t s = 0; s < count; s++)
        subject_create(argv[FIRST_SUBJECT + s], argv[3], (size_t)positive(argv[4]), subjects + s);
    for (subject *one = subjects; one < subjects + count; one++)
        if (!is_peer(one)) /* a workspace fills its scratch as it goes */
            subject_sample(one, seconds);
    for (size_t r = 0; r < repeats; r++)
        for (subject *one = subjects; one < subjects + count; one++)
            (one->batch == 1 ? time_latency : time_rate)(one, seconds);
    return 0;
}
