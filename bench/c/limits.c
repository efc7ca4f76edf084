/* The machine's limits, on the widest vectors that the library would use: float64 multiply-adds and
 * bytes read, per second. */
#include "measure.h"

#include "kernels/kernels.h"

#include <omp.h>
#include <stdio.h>
#include <string.h>

enum { CHAINS = 12, ROUNDS = 1 << 20, STREAMS = 8 };
enum { CACHED_BYTES = 16 << 10, MEMORY_BYTES = 512 << 20 }; /* for each thread */

/* Independent chains hide the latency of a multiply-add, and several streams that of memory. */
#define LOOPS(name, bytes, attributes)                                                             \
    typedef double name##_vector __attribute__((vector_size(bytes)));                              \
    attributes static double name##_multiply(double factor)                                        \
    {                                                                                              \
        name##_vector sums[CHAINS];                                                                \
        for (int c = 0; c < CHAINS; c++)                                                           \
            sums[c] = (name##_vector){0} + (double)c;                                              \
        for (size_t r = 0; r < ROUNDS; r++)                                                        \
            for (int c = 0; c < CHAINS; c++)                                                       \
                sums[c] = sums[c] * factor + factor;                                               \
        for (int c = 1; c < CHAINS; c++)                                                           \
            sums[0] += sums[c];                                                                    \
        return add_lanes((const double *)sums, (bytes) / sizeof(double));                          \
    }                                                                                              \
    attributes static double name##_read(const void *block, size_t size, size_t passes)            \
    {                                                                                              \
        const volatile name##_vector *values = block;                                              \
        const size_t length = size / (bytes) / STREAMS;                                            \
        name##_vector last = {0};                                                                  \
        for (size_t p = 0; p < passes; p++)                                                        \
            for (size_t i = 0; i < length; i++)                                                    \
                for (size_t s = 0; s < STREAMS; s++)                                               \
                    last = values[s * length + i];                                                 \
        return last[0];                                                                            \
    }

static double add_lanes(const double *lanes, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += lanes[i];
    return sum;
}

LOOPS(portable, 16, )
#if defined(__x86_64__)
LOOPS(avx2, 32, __attribute__((target("avx2,fma"))))
LOOPS(avx512, 64, __attribute__((target("avx512f"))))
#endif

typedef struct loops {
    const char *name;
    size_t lanes;
    double (*multiply)(double factor);
    double (*read)(const void *block, size_t size, size_t passes);
} loops;

static const loops widths[] = {
    {"portable", 2, portable_multiply, portable_read},
#if defined(__x86_64__)
    {"avx2", 4, avx2_multiply, avx2_read},
    {"avx512", 8, avx512_multiply, avx512_read},
#endif
};

typedef struct trial {
    const loops *loops;
    int threads;
    const char *memory;
    size_t size; /* to read over and over, or 0 to multiply */
} trial;

static void run_trial(void *context)
{
    const trial *self = context;
#pragma omp parallel num_threads(self->threads)
    {
        const char *own = self->memory + (size_t)omp_get_thread_num() * MEMORY_BYTES;
        volatile double opaque = 0.5;
        opaque = self->size ? self->loops->read(own, self->size, MEMORY_BYTES / self->size)
                            : self->loops->multiply(opaque);
    }
}

static void measure(trial one, const char *name, double seconds)
{
    const size_t work = one.size ? MEMORY_BYTES : (size_t)ROUNDS * CHAINS * one.loops->lanes;
    char threads[16];
    snprintf(threads, sizeof threads, "%d", one.threads);
    emit(name, threads, (double)work * one.threads / time_calls(run_trial, &one, seconds));
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit("usage: bench_limits SECONDS REPEATS", "");
    const double seconds = positive(argv[1]);
    const kernel_table *kernels = NULL;
    must(kernels_choose(&kernels, &failure));
    const loops *chosen = widths;
    for (size_t w = 0; w < COUNT_OF(widths); w++)
        if (strcmp(widths[w].name, kernels->name) == 0)
            chosen = widths + w;
    arena memory = {0};
    char *block = NEW(&memory, char, (size_t)2 * MEMORY_BYTES);
    must_fit(&memory);
    memset(block, 1, (size_t)2 * MEMORY_BYTES);
    for (size_t r = (size_t)positive(argv[2]); r > 0; r--)
        for (int threads = 1; threads <= 2; threads++) {
            measure((trial){chosen, threads, block, 0}, "multiply-adds", seconds);
            measure((trial){chosen, threads, block, CACHED_BYTES}, "cache", seconds);
            measure((trial){chosen, threads, block, MEMORY_BYTES}, "memory", seconds);
        }
    arena_free(&memory);
    return 0;
}
