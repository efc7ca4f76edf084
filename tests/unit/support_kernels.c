#include "support_kernels.h"

#include "base/random.h"

#include <stdlib.h>

const kernel_table *kernels;
static random_stream stream;
static struct {
    void **blocks;
    size_t count;
} held;

static int release(void **state)
{
    (void)state;
    while (held.count)
        free(held.blocks[--held.count]);
    free(held.blocks);
    held.blocks = NULL;
    return 0;
}

static int run_on(const kernel_table *table, const struct CMUnitTest *tests, size_t count)
{
    kernels = table;
    print_message("Instruction set: %s\n", kernels->name);
    stream = random_start(1, RANDOM_SAMPLES, 0);
    return _cmocka_run_group_tests(kernels->name, tests, count, NULL, release);
}

int run_on_every_table(const struct CMUnitTest *tests, size_t count)
{
    extern const kernel_table emulated_avx512_kernels;
    static kernel_table emulated;
    emulated = emulated_avx512_kernels;
    emulated.name = "avx512, emulated";
    int failures = run_on(&emulated, tests, count);
    size_t tables = 0;
    for (; kernels_available(tables); tables++)
        failures += run_on(kernels_available(tables), tests, count);
    return failures > 0 || tables == 0;
}

double draw(double low, double high)
{
    return random_between(&stream, low, high);
}

size_t draw_below(size_t limit)
{
    return random_bits(&stream) % limit;
}

double draw_size(double low, double high)
{
    return pow(10, draw(low, high));
}

double draw_signed(double low, double high)
{
    const double size = draw_size(low, high);
    return draw_below(2) ? size : -size;
}

void *blank(size_t count, size_t size)
{
    if (held.count % 1024 == 0) {
        void **larger = realloc(held.blocks, (held.count + 1024) * sizeof *larger);
        assert_non_null(larger);
        held.blocks = larger;
    }
    void *block = calloc(MAX(count * size, 1), 1);
    assert_non_null(block);
    return held.blocks[held.count++] = block;
}

void *duplicate(const void *source, size_t bytes)
{
    return memcpy(blank(bytes, 1), source, bytes);
}

float *floats(size_t count, double low, double high)
{
    float *values = blank(count, sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = (float)draw(low, high);
    return values;
}

double *doubles(size_t count, double low, double high)
{
    double *values = blank(count, sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = draw(low, high);
    return values;
}

sparse draw_sparse(size_t rows, size_t columns, size_t sources)
{
    sparse a = {.rows = rows, .start = blank(rows + 1, sizeof(int32_t))};
    a.index = blank(5 * rows, sizeof(int32_t));
    a.value = doubles(5 * rows, -2, 2);
    a.tag = sources ? blank(5 * rows, sizeof(int32_t)) : NULL;
    for (size_t i = 0, e = 0; i < rows; i++) {
        const size_t first = draw_below(columns);
        for (size_t k = 0; k < MIN(i % 6, columns); k++, e++) {
            a.index[e] = (int32_t)((first + k) % columns);
            if (sources)
                a.tag[e] = draw_below(2) ? (int32_t)draw_below(sources) : -1;
        }
        a.start[i + 1] = (int32_t)e;
    }
    return a;
}

void check_near(long double got, long double wanted, long double tolerance, const char *file,
                int line)
{
    if (got == wanted || fabsl(got - wanted) <= tolerance)
        return;
    print_error("%s gives %.17Lg, not %.17Lg within %.3Lg\n", kernels->name, got, wanted,
                tolerance);
    _fail(file, line);
}
