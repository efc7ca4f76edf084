/* A system whose iconv has no converters at all. */
#include "support_tables.h"

#include <errno.h>
#include <iconv.h>

/* Takes the place of the C library's, whose parameters have reserved names.
 * NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
iconv_t iconv_open(const char *to, const char *from)
{
    (void)to;
    (void)from;
    errno = EINVAL;
    return (iconv_t)-1; /* NOLINT(performance-no-int-to-ptr): iconv's sign of failure */
}

#define READ(bytes) read_table("t.csv", bytes, sizeof(bytes) - 1, 10)

static void text_that_needs_a_converter_is_refused_with_the_cause(void **state)
{
    (void)state;
    assert_int_equal(READ("t,1\na,5\n")->rows, 1);
    expect_refusal(READ("t,1\n\xe9,5\n"), "t.csv: this system's iconv cannot read");
    expect_refusal(READ("t,pmax:\xe9\na,5\n"), "t.csv: this system's iconv cannot read");
    expect_refusal(READ("t\0,\0"), "t.csv: this system's iconv cannot read UTF-16LE");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_that_needs_a_converter_is_refused_with_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
