#include "support_kernels.h"

static void each_row_gains_its_own_multiple_of_the_input(void **state)
{
    (void)state;
    for (size_t rows = 0; rows < 5; rows++) {
        const size_t lanes = (1 + rows % 2) * TILE, count = rows * lanes;
        const float *in = floats(count, -4, 4), *gain = floats(rows, -2, 2);
        const float *before = floats(count, -8, 8);
        float *out = duplicate(before, count * sizeof *out);
        kernels->add_scaled(in, gain, rows, lanes, out);
        for (size_t i = 0; i < count; i++)
            assert_near(out[i], before[i] + (double)gain[i / lanes] * in[i], 16 * FLT_EPSILON);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_row_gains_its_own_multiple_of_the_input),
    };
    return run_on_every_table(tests, COUNT_OF(tests));
}
