/* Lists of contingencies, and change tables applied to a small case. */
#include "base/file.h"
#include "formats/grids/changed_case.h"
#include "formats/grids/contingencies.h"
#include "fuzz.h"

#include <unistd.h>

enum { BRANCHES = 9 };

static void read_list(const uint8_t *data, size_t size, const char *ending)
{
    char path[40];
    snprintf(path, sizeof path, "input-%d.%s", (int)getpid(), ending);
    REQUIRE(file_write(path, data, size, NULL) == DIPOL_OK);
    arena memory = {0};
    contingency_list list;
    dipol_error error = {{0}};
    const element_names names = {.of[ELEMENT_BRANCH].count = BRANCHES};
    const dipol_status status = contingencies_read(path, &names, NULL, &memory, &list, &error);
    unlink(path);
    for (size_t i = 0; accepted(status, &error) && i < list.count; i++) {
        bool seen[BRANCHES] = {false};
        touch(list.names[i], strlen(list.names[i]));
        REQUIRE(list.start[i] < list.start[i + 1]);
        for (int32_t k = list.start[i]; k < list.start[i + 1]; k++) {
            REQUIRE(list.branches[k] >= 0 && list.branches[k] < BRANCHES &&
                    !seen[list.branches[k]]);
            seen[list.branches[k]] = true;
        }
    }
    arena_free(&memory);
}

static void apply_changes(const change_list *list, bool totals, arena *memory)
{
    static const double bus[3][7] = {
        {1, 3, 5, 0, 0, 0, 1}, {2, 1, 9, 0, 1, 0, 1}, {3, 4, 2, 0, 0, 0, 2}};
    static const double gen[2][10] = {{1, 0, 0, 0, 0, 1, 100, 1, 50, 0},
                                      {2, -3, 0, 0, 0, 1, 100, 1, 0, -4}};
    static const double branch[11] = {1, 2, 0, 0.1, 0, 20, 0, 0, 0, 0, 1};
    static const double cost[2][8] = {{2, 0, 0, 3, 1, 2, 3, 0}, {1, 0, 0, 2, -4, -8, 0, 0}};
    const dipol_case tables = {.bus = {(const double *)bus, 3, 7},
                               .gen = {(const double *)gen, 2, 10},
                               .branch = {branch, 1, 11},
                               .gencost = {(const double *)cost, 2, 8}};
    changed_case state;
    REQUIRE(changed_case_start(&tables, list, totals, memory, &state, NULL) == DIPOL_OK);
    for (size_t label = 0; label < list->label_count; label++) {
        dipol_error error = {{0}};
        accepted(changed_case_apply(&state, list, label, &error), &error);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    read_list(data, size, "csv");
    read_list(data, size, "m");
    stream *input = NULL;
    arena memory = {0};
    change_list list;
    if (stream_from_bytes("a.m", data, size, &input, NULL) == DIPOL_OK &&
        changes_read(input, NULL, &memory, &list, NULL) == DIPOL_OK) {
        apply_changes(&list, true, &memory);
        apply_changes(&list, false, &memory);
    }
    arena_free(&memory);
    stream_free(input);
    return 0;
}
