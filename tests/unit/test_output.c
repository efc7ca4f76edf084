/* Files are written whole or not at all. */
#include "base/file.h"
#include "base/output.h"
#include "support_tables.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const char large[200000];

static void expect_only_the_older_file(void)
{
    assert_string_equal(file_bytes("out", NULL), "old");
    assert_int_equal(files_in_folder(), 1);
}

static void a_file_takes_its_name_only_when_published(void **state)
{
    (void)state;
    put_file("out", "old", 3);
    for (int publish = 0; publish < 2; publish++) {
        expect_only_the_older_file();
        output *file;
        assert_int_equal(output_open("out", &file, NULL), DIPOL_OK);
        output_write(file, "few", 3);
        output_rewrite_start(file, "n", 1);
        output_write(file, "er", 2);
        assert_int_equal(output_finish(file, NULL), DIPOL_OK);
        assert_string_equal(file_bytes("out", NULL), "old");
        if (publish)
            assert_int_equal(output_publish(file, NULL), DIPOL_OK);
        output_free(file);
    }
    assert_string_equal(file_bytes("out", NULL), "newer");
    assert_int_equal(files_in_folder(), 1);
}

static void a_kill_leaves_the_older_file(void **state)
{
    (void)state;
    put_file("out", "old", 3);
    const pid_t child = fork();
    if (child == 0) {
        output *file;
        if (output_open("out", &file, NULL) != DIPOL_OK)
            _exit(1);
        output_write(file, large, sizeof large);
        raise(SIGKILL);
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFSIGNALED(status));
    assert_string_equal(file_bytes("out", NULL), "old");
    const int nameless = open(".", O_TMPFILE | O_WRONLY, 0600);
    assert_int_equal(files_in_folder(), nameless >= 0 ? 1 : 2);
    close(nameless);
}

static void a_file_with_a_gap_is_never_published(void **state)
{
    (void)state;
    put_file("out", "old", 3);
    output *file;
    assert_int_equal(output_open("out", &file, NULL), DIPOL_OK);
    limit_file_size(1000);
    output_write(file, large, sizeof large);
    limit_file_size(0);
    output_write(file, "more", 4);
    dipol_error error;
    assert_int_equal(output_publish(file, &error), DIPOL_ERROR_FILE);
    expect_part(error.message, "out: cannot write: ");
    output_free(file);
    expect_only_the_older_file();
}

static void links_are_followed_and_permissions_kept(void **state)
{
    (void)state;
    assert_true(mkdir("in", 0700) == 0 && symlink("in/link", "out") == 0 &&
                symlink("real", "in/link") == 0);
    assert_int_equal(file_write("out", "one", 3, NULL), DIPOL_OK);
    assert_int_equal(chmod("in/real", 0662), 0);
    assert_int_equal(file_write("out", "two", 3, NULL), DIPOL_OK);
    assert_string_equal(file_bytes("in/real", NULL), "two");
    struct stat facts;
    assert_true(lstat("out", &facts) == 0 && S_ISLNK(facts.st_mode));
    assert_true(stat("out", &facts) == 0 && (facts.st_mode & 0777) == 0662);
}

static void a_pipe_is_written_directly(void **state)
{
    (void)state;
    assert_int_equal(mkfifo("pipe", 0600), 0);
    assert_int_equal(file_check_writable("pipe", NULL), DIPOL_OK);
    const int reader = open("pipe", O_RDONLY | O_NONBLOCK);
    assert_int_equal(file_write("pipe", "new", 3, NULL), DIPOL_OK);
    char got[8] = "";
    assert_int_equal(read(reader, got, sizeof got - 1), 3);
    assert_string_equal(got, "new");
    close(reader);
}

static void redirected_standard_output_is_appended_to(void **state)
{
    (void)state;
    put_file("out", "old", 3);
    fflush(stdout);
    const int kept = dup(STDOUT_FILENO);
    dup2(open("out", O_WRONLY | O_APPEND), STDOUT_FILENO);
    file_write("-", "1", 1, NULL);
    file_write("/dev/stdout", "2", 1, NULL);
    file_write("/dev/fd/1", "3", 1, NULL);
    dup2(kept, STDOUT_FILENO);
    assert_string_equal(file_bytes("out", NULL), "old123");
}

static void a_check_finds_what_cannot_be_written_and_changes_nothing(void **state)
{
    (void)state;
    put_file("out", "old", 3);
    assert_int_equal(file_check_writable("out", NULL), DIPOL_OK);
    assert_int_equal(file_check_writable("new", NULL), DIPOL_OK);
    expect_only_the_older_file();
    assert_int_equal(symlink("loop", "loop"), 0);
    char too_long[300] = "";
    memset(too_long, 'x', sizeof too_long - 1);
    const char *const paths[] = {"", ".", "missing/out", "missing/", "out/out", "loop", too_long};
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        assert_int_equal(file_check_writable(paths[i], NULL), DIPOL_ERROR_FILE);
}

static void a_file_is_read_whole_up_to_its_limit(void **state)
{
    (void)state;
    put_file("in", "abc", 3);
    char *bytes;
    size_t size;
    assert_int_equal(file_read("in", 3, &bytes, &size, NULL), DIPOL_OK);
    assert_int_equal(size, 3);
    assert_string_equal(bytes, "abc");
    free(bytes);
    assert_int_equal(file_read("in", 2, &bytes, &size, NULL), DIPOL_ERROR_INPUT);
    assert_int_equal(file_read("/dev/zero", 100000, &bytes, &size, NULL), DIPOL_ERROR_INPUT);
    assert_int_equal(file_read("missing", 3, &bytes, &size, NULL), DIPOL_ERROR_FILE);
    assert_int_equal(file_read(".", 3, &bytes, &size, NULL), DIPOL_ERROR_FILE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_file_takes_its_name_only_when_published),
        IN_FOLDER(a_kill_leaves_the_older_file),
        IN_FOLDER(a_file_with_a_gap_is_never_published),
        IN_FOLDER(links_are_followed_and_permissions_kept),
        IN_FOLDER(a_pipe_is_written_directly),
        IN_FOLDER(redirected_standard_output_is_appended_to),
        IN_FOLDER(a_check_finds_what_cannot_be_written_and_changes_nothing),
        IN_FOLDER(a_file_is_read_whole_up_to_its_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
