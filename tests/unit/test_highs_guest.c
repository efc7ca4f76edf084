/* A host program that uses HiGHS itself keeps its scheduler, and its choice of threads. */
#include "base/highs.h"
#include "support_tables.h"

/* A run fails if the thread's scheduler has another number of threads. */
static bool host_can_run(void *host, int threads)
{
    Highs_setBoolOptionValue(host, "output_flag", 0);
    Highs_setIntOptionValue(host, "threads", threads);
    return Highs_run(host) != kHighsStatusError;
}

static void use_highs_as_the_library_does(void)
{
    void *ours = Highs_create();
    host_can_run(ours, 1);
    Highs_destroy(ours);
    Highs_destroy(Highs_create());
}

static void the_hosts_scheduler_stays(void **state)
{
    (void)state;
    void *host = Highs_create();
    assert_true(host_can_run(host, 3));
    use_highs_as_the_library_does();
    assert_false(host_can_run(host, 2));
    assert_true(host_can_run(host, 3));
    (Highs_destroy)(host);
}

static void no_scheduler_of_ours_is_left_behind(void **state)
{
    (void)state;
    use_highs_as_the_library_does();
    void *host = Highs_create();
    assert_true(host_can_run(host, 2));
    (Highs_destroy)(host);
}

/* The reason for all of this. */
static void a_plain_destroy_ends_the_scheduler(void **state)
{
    (void)state;
    void *host = Highs_create();
    assert_true(host_can_run(host, 3));
    (Highs_destroy)(Highs_create());
    assert_true(host_can_run(host, 2));
    (Highs_destroy)(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_hosts_scheduler_stays),
        cmocka_unit_test(no_scheduler_of_ours_is_left_behind),
        cmocka_unit_test(a_plain_destroy_ends_the_scheduler),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
