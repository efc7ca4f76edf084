#include "tables.h"
#include "console.h"
#include "signals.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

dipol_status result_table_open(const char *path, const dipol_problem *problem, dipol_list list,
                               dipol_writer **writer, dipol_error *error)
{
    const size_t count = dipol_problem_count(problem, list);
    size_t room = 1;
    for (size_t k = 0; k < count; k++)
        room += dipol_problem_name(problem, list, k, NULL, 0) + 1;

    /* One block: the pointers, then the text. */
    const char **names = malloc(count * sizeof *names + room);
    if (!names)
        return out_of_memory(error);
    char *text = (char *)(names + count);
    for (size_t k = 0, used = 0; k < count; k++) {
        names[k] = text + used;
        used += dipol_problem_name(problem, list, k, text + used, room - used) + 1;
    }
    const dipol_status status = dipol_writer_open(path, names, count, 0, writer, error);
    free(names);
    return status;
}

size_t thread_count(const arguments *given)
{
    const char *asked = given->value[FLAG_THREADS];
    if (!asked)
        asked = getenv("OMP_NUM_THREADS");
    const long threads = asked ? strtol(asked, NULL, 10) : 0;
    if (threads > 0)
        return (size_t)threads;
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
}

/* Every thread gets the same number of whole blocks. Threads meet after each chunk, so larger
 * ones waste less of their time, but take more memory. A GPU needs several batches to a chunk, to
 * copy one while it computes on another. */
size_t chunk_size(const arguments *given, size_t doubles)
{
    enum { BYTES_PER_THREAD = 32 << 20, MOST_BLOCKS = 32, MOST_THREADS = 256 };
    enum { SHARES_OF_A_GPU = 64 };
    const bool on_gpu = has_device(given) && strcmp(given->value[FLAG_DEVICE], "emulated") != 0;
    const size_t threads = on_gpu ? SHARES_OF_A_GPU : thread_count(given);
    size_t blocks = BYTES_PER_THREAD / (DIPOL_BLOCK * sizeof(double) * (doubles + 1));
    if (blocks < 1)
        blocks = 1;
    if (blocks > MOST_BLOCKS)
        blocks = MOST_BLOCKS;
    return DIPOL_BLOCK * blocks * (threads < MOST_THREADS ? threads : MOST_THREADS);
}

dipol_status chunk_done(const char *stage, uint64_t scenarios, double total, dipol_error *error)
{
    if (signals_stop_requested())
        return fail(error, DIPOL_ERROR_INTERRUPTED, "interrupted");
    console_count(stage, scenarios, total);
    return DIPOL_OK;
}
