/* Each allocation of a study fails in turn: it says so, or gives the right page. */
#include "support_allocation.h"
#include "support_study.h"
#include "support_tables.h"

#include <stdlib.h>

static dipol_status solve_and_merge(dipol_workspace *workspace, dipol_study *part,
                                    dipol_study *whole)
{
    static const double loads[][3] = {{10, 60, 30}, {10, 90, 30}, {10, 900, 30}};
    const dipol_scenarios scenarios = {
        .size = sizeof scenarios, .values = loads, .count = 3, .width = 3, .period = 1};
    dipol_binding binding = {0};
    dipol_results results = {.size = sizeof results, .binding = &binding};
    dipol_status status = dipol_study_solve(part, workspace, &scenarios, &results, NULL);
    free(binding.rows);
    free(binding.reliefs);
    free(binding.scenarios);
    TRY(status);
    void *bytes;
    size_t size;
    TRY(dipol_study_to_bytes(part, &bytes, &size, NULL));
    status = dipol_study_add_bytes(whole, bytes, size, NULL);
    dipol_free(bytes);
    return status;
}

static dipol_status make_page(const dipol_problem *grid, dipol_workspace *workspace, char **page)
{
    dipol_study *part = NULL, *whole = NULL;
    dipol_status status = study_create(grid, true, &part, NULL);
    if (status == DIPOL_OK)
        status = study_create(grid, true, &whole, NULL);
    if (status == DIPOL_OK)
        status = solve_and_merge(workspace, part, whole);
    if (status == DIPOL_OK)
        status = dipol_study_render(whole, DIPOL_HTML, page, NULL);
    dipol_study_free(part);
    dipol_study_free(whole);
    return status;
}

static void a_failed_allocation_is_reported(void **state)
{
    (void)state;
    dipol_problem *grid = three_bus_grid(false);
    dipol_options options = *options_or_default(NULL);
    options.threads = 1;
    dipol_workspace *workspace;
    char *expected = NULL;
    assert_int_equal(dipol_workspace_for_problem(grid, &options, &workspace, NULL), DIPOL_OK);
    assert_int_equal(make_page(grid, workspace, &expected), DIPOL_OK);
    long failures = 0;
    for (bool reached = true; reached; failures++) {
        char *page = NULL;
        until_failure = failures;
        const dipol_status status = make_page(grid, workspace, &page);
        reached = until_failure < 0;
        until_failure = -1;
        if (status == DIPOL_OK)
            assert_string_equal(page, expected);
        else
            assert_true(reached && status == DIPOL_ERROR_MEMORY);
        dipol_free(page);
    }
    assert_true(failures > 50);
    dipol_free(expected);
    dipol_workspace_free(workspace);
    dipol_problem_free(grid);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_failed_allocation_is_reported)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
