/* The expected texts are written out, so that iconv does not judge itself. */
#include "formats/encoding.h"
#include "support_tables.h"

#include <stdlib.h>
#include <string.h>

/* Decodes the bytes whole, and in two parts that are cut at each place. */
static void expect_decoded(encoding from, const char *bytes, size_t count, const char *expected)
{
    for (size_t cut = 0; cut <= count; cut++) {
        text out = {0};
        size_t unread;
        assert_int_equal(append_decoded(&out, "t", from, bytes, cut, &unread, NULL), DIPOL_OK);
        const size_t done = cut - unread;
        assert_int_equal(append_decoded(&out, "t", from, bytes + done, count - done, NULL, NULL),
                         DIPOL_OK);
        assert_string_equal(out.data, expected);
        free(out.data);
    }
}

#define EXPECT_DECODED(from, bytes, expected)                                                      \
    expect_decoded(from, bytes, sizeof(bytes) - 1, expected)

static void a_stray_byte_among_utf8_is_windows_1252(void **state)
{
    (void)state;
    EXPECT_DECODED(ENCODING_UTF8_OR_1252, "é\xe9😀\x80\x9f\x81 \xc3", "éé😀€Ÿ\ufffd Ã");
    /* Too long a form, half a surrogate pair, and a code past U+10FFFF. */
    EXPECT_DECODED(ENCODING_UTF8_OR_1252, "\xc0\xa9 \xed\xa1\xa1 \xf4\xa1\xa1\xa1 \xf6\xa1\xa1\xa1",
                   "À© í¡¡ ô¡¡¡ ö¡¡¡");
    EXPECT_DECODED(ENCODING_UTF8, "é\xe9\U0010ffff\xf4\x90", "é\ufffd\U0010ffff\ufffd\ufffd");
}

static void half_a_surrogate_pair_is_replaced(void **state)
{
    (void)state;
    EXPECT_DECODED(ENCODING_UTF16LE, "\x3d\xd8\0\xde\0\xde\x3d\xd8\xe9\0\x3d\xd8",
                   "😀\ufffd\ufffdé\ufffd");
    EXPECT_DECODED(ENCODING_UTF16BE, "\xfe\xff\xd8\x3d\xde\0\x20\xac\0", "\ufeff😀€");
    EXPECT_DECODED(ENCODING_UTF32LE, "\0\xf6\1\0\0\0\x11\0", "😀\ufffd");
}

static void a_long_run_beyond_ascii_comes_through_whole(void **state)
{
    (void)state;
    text bytes = {0}, expected = {0};
    for (int i = 0; i < 100; i++) {
        text_printf(&bytes, "€😀é%s", i % 40 ? "" : "\xfc");
        text_printf(&expected, "€😀é%s", i % 40 ? "" : "ü");
    }
    expect_decoded(ENCODING_UTF8_OR_1252, bytes.data, bytes.length, expected.data);
    free(bytes.data);
    free(expected.data);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stray_byte_among_utf8_is_windows_1252),
        cmocka_unit_test(half_a_surrogate_pair_is_replaced),
        cmocka_unit_test(a_long_run_beyond_ascii_comes_through_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
