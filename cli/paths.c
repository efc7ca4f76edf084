#include "paths.h"
#include "console.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40 };

/* Whether the first `length` characters of `path` end in `ending`, in any letter case. */
static bool has_ending(const char *path, size_t length, const char *ending)
{
    const size_t size = strlen(ending);
    return length >= size && strncasecmp(path + length - size, ending, size) == 0;
}

static size_t length_without_gz(const char *path)
{
    const size_t length = strlen(path);
    return has_ending(path, length, ".gz") ? length - strlen(".gz") : length;
}

file_kind kind_of_file(const char *path)
{
    const size_t length = length_without_gz(path);
    if (has_ending(path, length, ".m") || has_ending(path, length, ".mat"))
        return CASE_FILE;
    if (has_ending(path, length, ".mps") || has_ending(path, length, ".lp"))
        return LP_FILE;
    return MODEL_FILE;
}

const char *advice_on_foreign_file(const char *path)
{
    static const struct {
        const char *endings[6], *advice;
    } formats[] = {
        {{".raw"},
         "a PSS/E case: convert it with MATPOWER's psse2mpc, add the costs as mpc.gencost, and "
         "save it with savecase"},
        {{".nc"},
         "NetCDF: if it is a PyPSA network, read it in Python with "
         "dipol.from_pypsa(pypsa.Network(path))"},
        {{".json", ".p"},
         "a network of pandapower or PowerModels: read the first in Python with "
         "dipol.from_pandapower(net), and save the second with export_matpower"},
        {{".rawx", ".sav", ".epc", ".pwb", ".uct", ".xiidm"},
         "another tool's grid: export it as a MATPOWER case, with costs in mpc.gencost"},
        {{".csv", ".npy", ".h5", ".xlsx", ".parquet"},
         "a table: the problem or the model comes first, and tables after it"},
    };
    for (size_t k = 0; k < sizeof formats / sizeof *formats; k++)
        for (size_t e = 0; e < sizeof formats->endings / sizeof *formats->endings; e++)
            if (formats[k].endings[e] &&
                has_ending(path, length_without_gz(path), formats[k].endings[e]))
                return formats[k].advice;
    return NULL;
}

bool is_npy(const char *path)
{
    return has_ending(path, strlen(path), ".npy");
}

bool is_standard_stream(const char *path)
{
    return strcmp(path, "-") == 0;
}

bool is_special_file(const char *path)
{
    struct stat found;
    return stat(path, &found) == 0 && !S_ISREG(found.st_mode);
}

/* A file that exists, or else the folder and the name that it would get. */
typedef struct identity {
    bool known;
    struct stat file;
    char name[PATH_MAX];
} identity;

static size_t folder_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash - path) + 1 : 0;
}

/* Replaces a symbolic link by the path that it points to, even if nothing is there. */
static void follow_links(char path[PATH_MAX])
{
    char target[PATH_MAX];
    for (int depth = 0; depth < MOST_LINKS; depth++) {
        const ssize_t length = readlink(path, target, sizeof target - 1);
        if (length <= 0)
            return;
        const size_t kept = target[0] == '/' ? 0 : folder_length(path);
        snprintf(path + kept, PATH_MAX - kept, "%.*s", (int)length, target);
    }
}

static identity identify(const char *path, int standard_stream)
{
    identity found = {0};
    if (is_standard_stream(path)) {
        found.known = fstat(standard_stream, &found.file) == 0;
    } else if (stat(path, &found.file) == 0) {
        found.known = true;
    } else {
        char folder[PATH_MAX];
        snprintf(folder, sizeof folder, "%s", path);
        follow_links(folder);
        const size_t length = folder_length(folder);
        snprintf(found.name, sizeof found.name, "%s", folder + length);
        folder[length] = '\0';
        found.known = stat(length ? folder : ".", &found.file) == 0;
    }
    return found;
}

/* A terminal, a socket or /dev/null may serve in several roles at once. */
static bool is_same_file(const char *output, const char *other, int stream_of_other)
{
    const identity a = identify(output, STDOUT_FILENO), b = identify(other, stream_of_other);
    return a.known && b.known && !S_ISCHR(a.file.st_mode) && !S_ISSOCK(a.file.st_mode) &&
           a.file.st_dev == b.file.st_dev && a.file.st_ino == b.file.st_ino &&
           strcmp(a.name, b.name) == 0;
}

static const char *shown(const char *output)
{
    return is_standard_stream(output) ? "standard output" : output;
}

static dipol_status check_not_input(const char *output, const char *input, dipol_error *error)
{
    if (is_same_file(output, input, STDIN_FILENO))
        return misuse(error, "%s is also an input, and would be overwritten", shown(output));
    return DIPOL_OK;
}

static dipol_status check_no_input(const char *output, const arguments *given, dipol_error *error)
{
    TRY(check_not_input(output, given->subject, error));
    for (size_t k = 0; k < given->table_count; k++)
        TRY(check_not_input(output, given->tables[k], error));
    for (size_t k = 0; k < given->compared_count; k++)
        TRY(check_not_input(output, given->compared[k], error));
    for (flag_id id = 0; id < FLAGS; id++)
        if (given->value[id] && flags[id].traits & IS_INPUT)
            TRY(check_not_input(output, given->value[id], error));
    const char *contingencies = given->value[FLAG_CONTINGENCIES];
    if (contingencies && strcmp(contingencies, "all") != 0)
        TRY(check_not_input(output, contingencies, error));
    return DIPOL_OK;
}

/* To open a pipe now would end its reader. */
dipol_status check_text_name(const char *path, dipol_error *error)
{
    if (!path || is_standard_stream(path) || is_special_file(path))
        return DIPOL_OK;
    dipol_writer *writer = NULL;
    const dipol_status status = dipol_writer_open_text(path, "", &writer, error);
    dipol_writer_free(writer);
    return status;
}

dipol_status check_outputs_distinct(const arguments *given, const char *extra, dipol_error *error)
{
    const char *outputs[FLAGS + 2];
    size_t count = 0;
    if (!given->value[FLAG_OUTPUT] && has_main_output(given))
        outputs[count++] = "-";
    for (flag_id id = 0; id < FLAGS; id++)
        if (flags[id].traits & IS_OUTPUT && given->value[id])
            outputs[count++] = given->value[id];
    if (extra)
        outputs[count++] = extra;

    for (size_t k = 0; k < count; k++) {
        TRY(check_no_input(outputs[k], given, error));
        for (size_t m = 0; m < k; m++)
            if (is_same_file(outputs[k], outputs[m], STDOUT_FILENO) ||
                (is_standard_stream(outputs[k]) && is_standard_stream(outputs[m])))
                return misuse(error, "two outputs would both go to %s", shown(outputs[k]));
    }
    for (flag_id id = FLAG_SUMMARY; id <= FLAG_BRANCHES; id++)
        TRY(check_text_name(given->value[id], error));
    return check_text_name(given->value[FLAG_REPORT], error);
}

static void add_word(command_line *line, const char *before, const char *word)
{
    const size_t used = strlen(line->text);
    snprintf(line->text + used, sizeof line->text - used, "%s%s", before,
             word + folder_length(word));
}

command_line command_in_short(const arguments *given)
{
    command_line line = {"dipol"};
    add_word(&line, " ", commands[given->command].name);
    add_word(&line, " ", given->subject);
    for (size_t k = 0; k < given->table_count; k++) {
        if (given->kinds[k])
            add_word(&line, " ", given->kinds[k]);
        add_word(&line, given->kinds[k] ? "=" : " ", given->tables[k]);
    }
    for (flag_id id = 0; id < FLAGS; id++) {
        if (!given->value[id] || !(flags[id].traits & IS_OPTION) || id == FLAG_THREADS)
            continue;
        add_word(&line, " --", flags[id].name);
        if (flags[id].value)
            add_word(&line, " ", given->value[id]);
    }
    return line;
}
