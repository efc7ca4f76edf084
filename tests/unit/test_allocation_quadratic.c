/* The quadratic method when its scratch cannot grow. */
#include "support_allocation.h"
#include "support_kernels.h"

#include "solve/quadratic.h"

static void a_failed_allocation_is_an_error_and_the_next_solve_works(void **state)
{
    (void)state;
    const double ones[QUADRATIC_PAD] = {1, 1}, zeros[QUADRATIC_PAD] = {0}, *row = ones, load = 1;
    const dense_program program = {
        1, 2, &row, &load, &load, zeros, ones, zeros, ones, 1e-6, kernels_available(0)};
    bool failed = true;
    for (long allowed = 0; failed; allowed++) {
        quadratic *method = quadratic_create();
        assert_non_null(method);
        double x[QUADRATIC_PAD], y = 0;
        dipol_outcome claim = DIPOL_OPTIMAL;
        uint64_t iterations = 0;
        until_failure = allowed;
        const dipol_status status =
            quadratic_solve(method, &program, &y, x, &claim, &iterations, NULL);
        failed = until_failure < 0;
        until_failure = -1;
        assert_true(failed || allowed > 0);
        assert_int_equal(status, failed ? DIPOL_ERROR_MEMORY : DIPOL_OK);
        assert_int_equal(claim, failed ? DIPOL_FAILED : DIPOL_OPTIMAL);
        assert_int_equal(quadratic_solve(method, &program, &y, x, &claim, &iterations, NULL),
                         DIPOL_OK);
        assert_int_equal(claim, DIPOL_OPTIMAL);
        assert_true(fabs(x[0] - 0.5) < 1e-12 && fabs(y - 0.5) < 1e-12);
        quadratic_free(method);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failed_allocation_is_an_error_and_the_next_solve_works),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
