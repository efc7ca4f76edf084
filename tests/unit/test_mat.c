/* Cases in MAT-files. tests/fixtures/mat/write.py and write_octave.m made the files. */
#include "formats/lazy_library.h"
#include "support_cases.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#define FIXTURE(name) DIPOL_SOURCE_DIR "/tests/fixtures/mat/" name

enum { HEADER = 128 };

static void expect_the_case(const case_reading *read)
{
    expect_case(read);
    const dipol_case *tables = &read->file.tables;
    assert_true(tables->base_mva == 100);
    expect_table(&tables->bus, 2, 3, (double[]){1, 3, 0, 2, 1, 40});
    expect_table(&tables->gen, 1, 2, (double[]){1, -5});
    expect_table(&tables->branch, 1, 3, (double[]){1, 2, 0.5});
    expect_table(&tables->gencost, 1, 5, (double[]){2, 0, 0, 1, 200});
}

static const case_reading *read_bytes(const void *bytes, size_t size)
{
    put_file("case.mat", bytes, size);
    return read_case("case.mat");
}

static void every_form_of_file_gives_the_same_case(void **state)
{
    (void)state;
    expect_the_case(read_case(FIXTURE("plain.mat")));
    expect_the_case(read_case(FIXTURE("loose.mat")));
    expect_the_case(read_case(FIXTURE("version_7_3.mat")));
    const case_reading *read = read_case(FIXTURE("compressed.mat"));
    expect_the_case(read);
    assert_string_equal(read->file.tables.name, "compressed");
    expect_part(read->warnings, "grid.A (user constraints)");
    assert_null(strstr(read->warnings, "dcline"));
}

static void names_fuels_and_dc_lines_are_read_from_every_form(void **state)
{
    (void)state;
    static const char *const paths[] = {FIXTURE("named.mat"), FIXTURE("named_compressed.mat"),
                                        FIXTURE("named_7_3.mat")};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        const case_reading *read = read_case_with_dc_lines(paths[i]);
        const dipol_case *tables = &read->file.tables;
        expect_case(read);
        assert_string_equal(read->warnings, "");
        assert_string_equal(tables->gen_names[0], "B\u00e2le");
        assert_string_equal(tables->gen_names[1], "\u0141\u00f3d\u017a 2");
        assert_string_equal(tables->gen_fuels[0], "\u00d6l");
        assert_string_equal(tables->gen_fuels[1], "coal");
        expect_table(&tables->dcline, 1, 3, (double[]){1, 2, 1});
        expect_table(&tables->dclinecost, 1, 2, (double[]){2, 0});
    }
}

static void octaves_small_character_matrices_are_read(void **state)
{
    (void)state;
    static const char *const paths[] = {FIXTURE("octave_v6.mat"), FIXTURE("octave_v7.mat")};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        const case_reading *read = read_case(paths[i]);
        expect_case(read);
        expect_table(&read->file.tables.bus, 2, 3, (double[]){1, 3, 0, 2, 1, 40});
        expect_table(&read->file.tables.gencost, 1, 5, (double[]){2, 0, 0, 1, 200});
        assert_string_equal(read->file.tables.gen_names[1], "G2");
        assert_string_equal(read->file.tables.gen_fuels[0], "\u00d6l");
    }
    assert_int_equal(files_in_folder(), 0);
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        size_t size;
        const char *bytes = file_bytes(paths[i], &size);
        expect_case_refused(read_bytes(bytes, size - 4), "damaged or cut short");
    }
}

static void what_is_no_single_real_case_is_refused(void **state)
{
    (void)state;
    expect_case_refused(read_case(FIXTURE("complex.mat")), "mpc.branch depends on complex numbers");
    expect_case_refused(read_case(FIXTURE("two_cases.mat")), "could be the case");
    expect_case_refused(read_case(FIXTURE("version_4.mat")), "not a MAT-file of version 5");
    expect_case_refused(read_bytes("# Created by Octave", 19), "save('-v7'");
}

static void a_cut_file_is_refused_and_nothing_is_printed(void **state)
{
    (void)state;
    static const char *const paths[] = {FIXTURE("plain.mat"), FIXTURE("compressed.mat"),
                                        FIXTURE("version_7_3.mat")};
    const int kept = dup(STDERR_FILENO), log = creat("printed", 0600);
    size_t accepted = 0, printed = 0;
    dup2(log, STDERR_FILENO);
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        size_t size;
        const char *bytes = file_bytes(paths[i], &size);
        for (size_t cut = 0; cut < size; cut += 1 + size / 1000 * 16)
            accepted += read_bytes(bytes, cut)->status != DIPOL_ERROR_INPUT;
    }
    dup2(kept, STDERR_FILENO);
    close(kept);
    close(log);
    assert_int_equal(accepted, 0);
    file_bytes("printed", &printed);
    assert_int_equal(printed, 0);
}

static void a_changed_byte_in_a_compressed_file_never_changes_the_case(void **state)
{
    (void)state;
    size_t size;
    char *bytes = file_bytes(FIXTURE("compressed.mat"), &size);
    for (size_t i = HEADER; i < size; i++) {
        bytes[i] ^= 0x10;
        const case_reading *read = read_bytes(bytes, size);
        bytes[i] ^= 0x10;
        if (read->status == DIPOL_OK)
            expect_the_case(read);
        else
            expect_case_refused(read, "case.mat: ");
    }
}

static char *find_bus_shape(char *bytes, size_t size)
{
    const int32_t shape[] = {5, 8, 2, 3}; /* two int32 in 8 bytes */
    char *found = memmem(bytes, size, shape, sizeof shape);
    assert_non_null(found);
    return found;
}

/* The class is the first byte of the flags, which come just before the shape. */
static void numbers_that_claim_to_be_a_container_or_an_object_are_refused(void **state)
{
    (void)state;
    enum { CELL = 1, STRUCT, OBJECT, FUNCTION = 16, OPAQUE };
    const char classes[] = {CELL, STRUCT, OBJECT, FUNCTION, OPAQUE};
    size_t size;
    char *bytes = file_bytes(FIXTURE("plain.mat"), &size);
    for (size_t i = 0; i < COUNT_OF(classes); i++) {
        find_bus_shape(bytes, size)[-8] = classes[i];
        expect_case_refused(read_bytes(bytes, size), "the file is damaged");
    }
}

static void a_shape_that_the_data_does_not_fill_is_refused(void **state)
{
    (void)state;
    size_t size;
    char *bytes = file_bytes(FIXTURE("plain.mat"), &size);
    char *found = find_bus_shape(bytes, size);
    memcpy(found + 8, &(int32_t){3}, 4);
    expect_case_refused(read_bytes(bytes, size), "as many numbers as its shape says");
    memcpy(found + 8, &(int32_t){INT32_MAX}, 4);
    expect_case_refused(read_bytes(bytes, size), "more than the limit");
}

static void a_variable_that_would_unpack_past_the_limit_is_refused(void **state)
{
    (void)state;
    unsigned char bytes[HEADER + 64];
    memcpy(bytes, file_bytes(FIXTURE("plain.mat"), NULL), HEADER);
    const uint32_t array_tag[] = {14, 1U << 31};
    uLongf packed = sizeof bytes - HEADER - 8;
    assert_int_equal(compress(bytes + HEADER + 8, &packed, (const Bytef *)array_tag, 8), Z_OK);
    memcpy(bytes + HEADER, ((uint32_t[]){15, (uint32_t)packed}), 8);
    expect_case_refused(read_bytes(bytes, HEADER + 8 + packed), "256 MiB when unpacked");
}

static void a_variable_without_a_header_is_refused(void **state)
{
    (void)state;
    unsigned char bytes[HEADER + 64];
    const uint32_t empty[] = {14, 0};
    memcpy(bytes, file_bytes(FIXTURE("plain.mat"), NULL), HEADER);
    memcpy(bytes + HEADER, empty, 8);
    expect_case_refused(read_bytes(bytes, HEADER + 8), "a part of an array is missing");
    uLongf packed = sizeof bytes - HEADER - 8;
    assert_int_equal(compress(bytes + HEADER + 8, &packed, (const Bytef *)empty, 8), Z_OK);
    memcpy(bytes + HEADER, ((uint32_t[]){15, (uint32_t)packed}), 8);
    expect_case_refused(read_bytes(bytes, HEADER + 8 + packed), "a part of an array is missing");
}

static void a_missing_library_or_function_names_the_package(void **state)
{
    (void)state;
    void *pointer = NULL;
    const lazy_symbol symbol = {"dipol_lacks_this", &pointer};
    const char *const sonames[] = {"libdipol-lacks-this.so.0", DIPOL_MATIO_SONAME};
    for (size_t i = 0; i < COUNT_OF(sonames); i++) {
        lazy_library library = {sonames[i], "tests", "some-package", &symbol, 1, false};
        dipol_error error;
        assert_int_equal(lazy_library_load(&library, &error), DIPOL_ERROR_FILE);
        expect_part(error.message, "install the package some-package");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_of_file_gives_the_same_case),
        cmocka_unit_test(names_fuels_and_dc_lines_are_read_from_every_form),
        IN_FOLDER(octaves_small_character_matrices_are_read),
        IN_FOLDER(what_is_no_single_real_case_is_refused),
        IN_FOLDER(a_cut_file_is_refused_and_nothing_is_printed),
        IN_FOLDER(a_changed_byte_in_a_compressed_file_never_changes_the_case),
        IN_FOLDER(numbers_that_claim_to_be_a_container_or_an_object_are_refused),
        IN_FOLDER(a_shape_that_the_data_does_not_fill_is_refused),
        IN_FOLDER(a_variable_that_would_unpack_past_the_limit_is_refused),
        IN_FOLDER(a_variable_without_a_header_is_refused),
        cmocka_unit_test(a_missing_library_or_function_names_the_package),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
