/* The safetensors layout. */
#include "formats/tensors/tensors.h"
#include "support_tables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static const double doubles[] = {1, -2, 3.5, 4, 5, 6};
static const int32_t integers[] = {7, -8, 9};

static char *sample(size_t *size)
{
    tensors *set = tensors_create();
    tensors_put(set, "bytes", TENSOR_U8, 1, 3, "abc");
    tensors_put(set, "integers", TENSOR_I32, 3, 1, integers);
    tensors_put(set, "none", TENSOR_F32, 0, 4, NULL);
    tensors_put(set, "doubles", TENSOR_F64, 2, 3, doubles);
    tensors_put_text(set, "note", "\"[[[[\\\n\xc3\xa9");
    void *bytes = NULL;
    assert_int_equal(tensors_to_bytes(set, &bytes, size, NULL), DIPOL_OK);
    tensors_free(set);
    return bytes;
}

static void what_was_put_comes_back_aligned_from_any_address(void **state)
{
    (void)state;
    size_t size;
    char *bytes = sample(&size), *moved = malloc(size + 8);
    for (size_t shift = 0; shift < 8; shift++) {
        tensors *set;
        tensor found;
        memcpy(moved + shift, bytes, size);
        assert_int_equal(tensors_from_bytes(moved + shift, size, &set, NULL), DIPOL_OK);
        assert_int_equal(tensors_get(set, "doubles", TENSOR_F64, 2, ANY_SIZE, &found, NULL),
                         DIPOL_OK);
        assert_int_equal(found.columns, 3);
        assert_int_equal((uintptr_t)found.data % sizeof(double), 0);
        assert_memory_equal(found.data, doubles, sizeof doubles);
        assert_int_equal(tensors_get(set, "integers", TENSOR_I32, 3, 1, &found, NULL), DIPOL_OK);
        assert_memory_equal(found.data, integers, sizeof integers);
        assert_int_equal(tensors_get(set, "none", TENSOR_F32, 0, 4, &found, NULL), DIPOL_OK);
        assert_non_null(found.data);
        assert_string_equal(tensors_text(set, "note"), "\"[[[[\\\n\xc3\xa9");
        assert_null(tensors_text(set, "doubles"));
        assert_int_equal(tensors_get(set, "note", TENSOR_F64, 0, 0, &found, NULL),
                         DIPOL_ERROR_INPUT);
        assert_int_equal(tensors_get(set, "bytes", TENSOR_I32, 1, 3, &found, NULL),
                         DIPOL_ERROR_INPUT);
        assert_int_equal(tensors_get(set, "bytes", TENSOR_U8, 3, 1, &found, NULL),
                         DIPOL_ERROR_INPUT);
        tensors_free(set);
    }
    free(bytes);
    free(moved);
}

static void the_bytes_follow_the_safetensors_layout(void **state)
{
    (void)state;
    size_t size;
    char *bytes = sample(&size);
    uint64_t length;
    memcpy(&length, bytes, 8);
    assert_int_equal(size, 8 + length + sizeof doubles + sizeof integers + 3);
    assert_memory_equal(bytes + 8 + length, doubles, sizeof doubles);
    char *header = strndup(bytes + 8, length);
    expect_part(header,
                "\"integers\":{\"dtype\":\"I32\",\"shape\":[3,1],\"data_offsets\":[48,60]}");
    free(header);
    free(bytes);
}

static void every_cut_and_every_flipped_bit_is_caught(void **state)
{
    (void)state;
    size_t size;
    tensors *set;
    unsigned char *bytes = (unsigned char *)sample(&size);
    for (size_t i = 0; i < size; i++) {
        assert_int_equal(tensors_from_bytes(bytes, i, &set, NULL), DIPOL_ERROR_INPUT);
        for (int bit = 0; bit < 8; bit++) {
            bytes[i] ^= 1 << bit;
            assert_int_equal(tensors_from_bytes(bytes, size, &set, NULL), DIPOL_ERROR_INPUT);
            bytes[i] ^= 1 << bit;
        }
    }
    free(bytes);
}

/* Parses a file with a true checksum, 16 bytes of data, and `rest` after the checksum. Returns the
 * message, which is empty on success. */
static const char *parse_forged(const char *rest)
{
    static dipol_error error;
    static const char opening[] = "{\"__metadata__\":{\"crc32\":\"", data[16] = {0};
    const uint64_t length = strlen(opening) + strlen("01234567\"") + strlen(rest);
    text file = {0}, unsealed = {0};
    text_append(&unsealed, (const char *)&length, 8);
    text_printf(&unsealed, "%s\"%s", opening, rest);
    text_append(&unsealed, data, sizeof data);
    text_append(&file, (const char *)&length, 8);
    text_printf(&file, "%s%08lx\"%s", opening,
                crc32(0, (const Bytef *)unsealed.data, (uInt)unsealed.length), rest);
    text_append(&file, data, sizeof data);
    tensors *set;
    error.message[0] = '\0';
    const dipol_status status = tensors_from_bytes(file.data, file.length, &set, &error);
    assert_int_equal(status, error.message[0] ? DIPOL_ERROR_INPUT : DIPOL_OK);
    tensors_free(set);
    free(file.data);
    free(unsealed.data);
    return error.message;
}

#define ARRAY(name, type, shape, offsets)                                                          \
    ",\"" name "\":{\"dtype\":\"" type "\",\"shape\":[" shape "],\"data_offsets\":[" offsets "]}"

static void a_true_checksum_does_not_excuse_a_false_header(void **state)
{
    (void)state;
    assert_string_equal(parse_forged("}" ARRAY("a", "F64", "1,2", "0,16") "} "), "");
    static const char *const forged[][2] = {
        {"}" ARRAY("a", "F64", "1,3", "0,24") "}", "wrong type, shape or place"},
        {"}" ARRAY("a", "F64", "1,3", "0,16") "}", "wrong type, shape or place"},
        {"}" ARRAY("a", "F64", "-1,-2", "0,16") "}", "wrong type, shape or place"},
        {"}" ARRAY("a", "F64", "1.5,2", "0,16") "}", "wrong type, shape or place"},
        {"}" ARRAY("a", "F64", "2", "0,16") "}", "wrong type, shape or place"},
        {"}" ARRAY("a", "F64", "4294967296,4294967296", "0,0") "}", "wrong type, shape or place"},
        {"}" ARRAY("a", "F16", "1,8", "0,16") "}", "wrong type, shape or place"},
        {"}" ARRAY("a", "U8", "1,16", "0,16") ARRAY("b", "U8", "1,8", "8,16") "}", "overlap"},
        {"}" ARRAY("a", "U8", "1,8", "8,16") "}", "gap"},
        {"}" ARRAY("a", "U8", "1,8", "0,8") "}", "after its last array"},
        {"}" ARRAY("a", "U8", "1,8", "0,8") ARRAY("a", "U8", "1,8", "8,16") "}", "used twice"},
        {",\"n\":1}}", "not all text"},
        {"},\"a\":[[[[1]]]]}", "nested too deeply"},
        {"}}}", "not JSON"},
        {"}", "not JSON"},
    };
    for (size_t i = 0; i < COUNT_OF(forged); i++)
        expect_part(parse_forged(forged[i][0]), forged[i][1]);
}

static void a_failed_put_is_reported_at_the_end(void **state)
{
    (void)state;
    void *bytes;
    size_t size;
    tensors *set = tensors_create();
    tensors_put_text(set, "a", "1");
    tensors_put_text(set, "a", "2");
    assert_int_equal(tensors_to_bytes(set, &bytes, &size, NULL), DIPOL_ERROR_ARGUMENT);
    tensors_free(set);
    tensors_put(NULL, "a", TENSOR_U8, 1, 1, "a");
    assert_int_equal(tensors_to_bytes(NULL, &bytes, &size, NULL), DIPOL_ERROR_MEMORY);
}

static void a_text_that_is_not_utf8_is_stored_as_utf8(void **state)
{
    (void)state;
    void *bytes;
    size_t size;
    tensors *set = tensors_create();
    tensors_put_text(set, "name", "caf\xe9 \xc3\xa9 \xed\xa0");
    assert_int_equal(tensors_to_bytes(set, &bytes, &size, NULL), DIPOL_OK);
    static const char stored[] = "\"name\":\"caf\u00e9 \u00e9 \u00ed\u00a0\"";
    assert_non_null(memmem(bytes, size, stored, strlen(stored)));
    tensors_free(set);
    free(bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_was_put_comes_back_aligned_from_any_address),
        cmocka_unit_test(the_bytes_follow_the_safetensors_layout),
        cmocka_unit_test(every_cut_and_every_flipped_bit_is_caught),
        cmocka_unit_test(a_true_checksum_does_not_excuse_a_false_header),
        cmocka_unit_test(a_text_that_is_not_utf8_is_stored_as_utf8),
        cmocka_unit_test(a_failed_put_is_reported_at_the_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
