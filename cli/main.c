/* Chooses the command, and turns how it ended into a message and an exit status. */
#include "command.h"
#include "console.h"
#include "signals.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { EXIT_ANSWERED = 0, EXIT_FAILED = 1, EXIT_USAGE = 2 };

/* A file opened while a standard stream is closed would take its number, and get its text. The
 * stand-in is opened the wrong way round, so that using it still fails. */
static void reserve_standard_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            (void)!open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

/* As in `dipol bound ... | head`, which calls for no message. */
static bool reader_has_left(void)
{
    struct pollfd output = {.fd = STDOUT_FILENO};
    return poll(&output, 1, 0) == 1 && output.revents & POLLERR;
}

static command_id find_command(const char *name)
{
    command_id id = 0;
    while (id < COMMANDS && strcmp(name, commands[id].name) != 0)
        id++;
    return id;
}

static dipol_status run_command(int count, char **words, arguments *given, dipol_error *error)
{
    TRY(arguments_parse(count, words, given, error));
    if (given->value[FLAG_HELP]) {
        print_command_help(given->command);
        return DIPOL_OK;
    }
    console_start(given->value[FLAG_QUIET] != NULL);
    console_attach(given->options, given->command == TRAIN || given->command == EVAL ||
                                       given->command == EXPAND || given->command == CREDIT);
    inputs in = {0};
    const dipol_status status = commands[given->command].run(given, &in, error);
    console_clear();
    inputs_free(&in);
    return status;
}

static dipol_status run(int argc, char **argv, arguments *given, dipol_error *error)
{
    if (argc < 2)
        return misuse(error, "give a command: train, bound, solve, credit, sample, eval, expand, "
                             "info, compare or devices");
    const char *first = argv[1];
    given->command = find_command(first);
    if (given->command != COMMANDS)
        return run_command(argc - 2, argv + 2, given, error);

    if (strcmp(first, "--version") == 0)
        printf("dipol %s\n", dipol_version());
    else if (strcmp(first, "--help") != 0 && strcmp(first, "-h") != 0 && strcmp(first, "help") != 0)
        return misuse(error, "unknown command \"%s\"", first);
    else if (argc > 2 && find_command(argv[2]) != COMMANDS)
        print_command_help(find_command(argv[2]));
    else
        print_help();
    return DIPOL_OK;
}

int main(int argc, char **argv)
{
    reserve_standard_streams();
    signals_start();
    arguments given = {.command = COMMANDS};
    dipol_error error = {""};
    dipol_status status = run(argc, argv, &given, &error);
    arguments_free(&given);
    if (status == DIPOL_OK && (fflush(stdout) != 0 || ferror(stdout)))
        status = fail(&error, DIPOL_ERROR_FILE, "standard output: %s", strerror(errno));

    if (status == DIPOL_OK)
        return EXIT_ANSWERED;
    if (status != DIPOL_ERROR_FILE || !reader_has_left())
        console_say(ERROR, "%s", error.message);
    if (status != DIPOL_ERROR_ARGUMENT)
        return EXIT_FAILED;
    if (given.command == COMMANDS)
        fputs("Try dipol --help.\n", stderr);
    else
        fprintf(stderr, "Usage: dipol %s %s\nTry dipol %s --help.\n", commands[given.command].name,
                commands[given.command].synopsis, commands[given.command].name);
    return EXIT_USAGE;
}
