/* Seconds per scenario of several subjects. They take turns, so a change in the machine's speed
 * reaches all alike. */
#include "subject.h"
#include "verify/kept_activities.h"

#include <string.h>

/* A peer needs longer to get through as many scenarios as make a fair sample. */
enum { PEER_SHARE = 4, FEWEST_CALLS = 200, MOST_CALLS = 100000, FAR_BEHIND = 2 };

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
}

static double turn_of(const subject *one, double seconds)
{
    return one->kind->role == PEER ? PEER_SHARE * seconds : seconds;
}

static void time_rate(subject *one, double seconds)
{
    one->results.pivots = one->undecided = one->different = 0;
    const size_t count = subject_sample(one, turn_of(one, seconds));
    emit(one->name, "", one->pace);
    emit(one->name, "scenarios", (double)count);
    emit(one->name, "pivots", (double)one->results.pivots / (double)count);
    emit(one->name, "undecided", (double)one->undecided);
    emit(one->name, "different", (double)one->different);
}

/* A peer that is far behind another need not be timed again. The first peer is the unit of the
 * ratios, and always is. */
static bool is_outrun(const subject *subjects, const bool *suits, size_t count, size_t which)
{
    const subject *one = subjects + which;
    bool follows = false, behind = false;
    for (size_t s = 0; s < count && one->kind->role == PEER; s++) {
        const subject *rival = subjects + s;
        if (!suits[s] || rival->kind->role != PEER ||
            options_threads(rival->options) != options_threads(one->options))
            continue;
        follows |= s < which;
        behind |= one->pace > FAR_BEHIND * rival->pace;
    }
    return follows && behind;
}

/* A thread draws its envelope only after some scenarios for each row. A subject that would take too
 * long for them spends next to nothing on its flows. */
static void await_envelope(subject *one, double seconds)
{
    enum { PER_ROW = 4, TO_LEARN = 4096, MOST_TURNS = 100 };
    const workload *work = one->work;
    double feasible = 1;
    for (size_t s = 0; s < work->table.count; s++)
        feasible += work->outcome[s] == DIPOL_OPTIMAL;
    const double wanted = (double)(PER_ROW * work->problem->rows.count + TO_LEARN) *
                          (double)work->table.count / feasible;
    const bool checks_flows = one->kind->role == SOLVES || one->kind->role == PEER;
    if (checks_flows && offers_activities(work->model->kept) && !one->batch &&
        wanted * one->pace < MOST_TURNS * seconds)
        for (double done = 0; done < wanted;)
            done += (double)subject_sample(one, seconds);
}

/* Creates the subject, and gives it a turn that is not timed. */
static bool warm_up(const char *name, const workload *work, double seconds, subject *one)
{
    if (!subject_create(name, work, one))
        return false;
    /* A device makes its batches anew for each call that is longer than any before. */
    if (one->options->device.kind != DEVICE_CPU)
        subject_advance(one, work->table.count, &(double){0});
    subject_sample(one, 0);
    subject_sample(one, turn_of(one, seconds));
    await_envelope(one, seconds);
    return true;
}

int main(int argc, char **argv)
{
    enum { FIRST_INPUT = 4 };
    int divider = FIRST_INPUT;
    while (divider < argc && strcmp(argv[divider], "--") != 0)
        divider++;
    if (divider >= argc)
        quit("usage: bench_speed SECONDS REPEATS MODEL INPUT... -- SUBJECT...", "");
    const double seconds = positive(argv[1]);
    const size_t repeats = (size_t)positive(argv[2]), count = (size_t)(argc - divider - 1);
    static workload work;
    workload_load(argv[3], argv + FIRST_INPUT, (size_t)(divider - FIRST_INPUT), &work);
    subject *subjects = NEW(&work.memory, subject, count);
    bool *suits = NEW(&work.memory, bool, count);
    must_fit(&work.memory);
    for (size_t r = 0; r < repeats; r++)
        for (size_t s = 0; s < count; s++) {
            if (r == 0)
                suits[s] = warm_up(argv[divider + 1 + (int)s], &work, seconds, subjects + s);
            if (suits[s] && (r == 0 || !is_outrun(subjects, suits, count, s)))
                (subjects[s].batch == 1 ? time_latency : time_rate)(subjects + s, seconds);
        }
    return 0;
}
