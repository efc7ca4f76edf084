/* Each allocation of reading an MPS or LP file fails in turn. The sanitizers look for leaks. */
#include "formats/lp/lp_file.h"
#include "support_allocation.h"
#include "support_tables.h"

#include <string.h>

static void read_through_failures(const char *path, const char *content)
{
    put_file(path, content, strlen(content));
    bool failed = true;
    for (long turn = 0; failed; turn++) {
        arena memory = {0};
        lp_file file;
        until_failure = turn;
        const dipol_status status = lp_file_read(path, NULL, &memory, &file, NULL);
        failed = until_failure < 0;
        until_failure = -1;
        arena_free(&memory);
        assert_int_equal(status, failed ? DIPOL_ERROR_MEMORY : DIPOL_OK);
        assert_true(failed || turn > 0);
    }
}

static void a_failed_allocation_is_reported(void **state)
{
    (void)state;
    read_through_failures("a.lp", "min x + y\nst\n x + y >= 1\n a: x <= 1\n a: y <= 1\nend");
    read_through_failures("free.mps", "ROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1\nENDATA");
    read_through_failures("fixed.mps", "ROWS\n G  R 1\nCOLUMNS\n    X         R 1       1\nENDATA");
}

int main(void)
{
    const struct CMUnitTest tests[] = {IN_FOLDER(a_failed_allocation_is_reported)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
