/* A study written against release 0e86572, whose header lies beside it. Neither may be changed.
 *
 *   program CASE TABLE RATES
 *
 * Each size-tagged struct ends where its memory does, so a library that goes past it faults. */
#define _DEFAULT_SOURCE
#include "dipol.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static dipol_error error;

static void must(dipol_status status)
{
    if (status != DIPOL_OK) {
        fprintf(stderr, "%s\n", error.message);
        exit(1);
    }
}

static void *fenced(size_t size)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED || mprotect(pages + page, page, PROT_NONE))
        exit(1);
    size_t *tag = (size_t *)(pages + page - size);
    *tag = size;
    return tag;
}

static void solve_all(dipol_reader *reader, dipol_study *study, dipol_workspace *workspace)
{
    double objective[DIPOL_BLOCK], shed[DIPOL_BLOCK];
    dipol_scenarios *chunk = fenced(sizeof *chunk);
    dipol_results *results = fenced(sizeof *results);
    dipol_limit *limit = fenced(sizeof *limit);
    dipol_writer *writer = NULL;
    results->objective = objective;
    results->totals = shed;
    must(dipol_binding_create(&results->binding, &error));
    must(dipol_writer_open_binding("binding.csv", &writer, &error));
    for (;;) {
        must(dipol_reader_next(reader, DIPOL_BLOCK, chunk, &error));
        if (chunk->count == 0)
            break;
        must(dipol_study_solve(study, workspace, chunk, results, &error));
        must(dipol_writer_append_binding(writer, chunk, results->binding, &error));
        for (size_t k = 0; k < dipol_binding_count(results->binding); k++)
            must(dipol_binding_get(results->binding, k, limit, &error));
        for (size_t s = 0; s < chunk->count; s++)
            printf("%.6f %.6f\n", objective[s], shed[s]);
    }
    must(dipol_writer_commit(&writer, 1, &error));
    dipol_writer_free(writer);
    dipol_binding_free(results->binding);
}

/* By way of its bytes, as from another process. */
static void summarise(const dipol_study *part, const dipol_problem *problem,
                      const dipol_options *options)
{
    dipol_study *whole = NULL;
    dipol_writer *writer = NULL;
    void *bytes = NULL;
    size_t size = 0;
    char *text = NULL;
    must(dipol_study_to_bytes(part, &bytes, &size, &error));
    must(dipol_study_create(problem, options, &whole, &error));
    must(dipol_study_add_bytes(whole, bytes, size, &error));
    must(dipol_study_render(whole, DIPOL_JSON, &text, &error));
    must(dipol_writer_open_text("summary.json", text, &writer, &error));
    must(dipol_writer_commit(&writer, 1, &error));
    dipol_writer_free(writer);
    dipol_free(text);
    dipol_free(bytes);
    dipol_study_free(whole);
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    const char *paths[] = {argv[2]}, *kinds[] = {NULL};
    dipol_options *options = NULL;
    dipol_problem *problem = NULL;
    dipol_reader *reader = NULL;
    dipol_workspace *workspace = NULL;
    dipol_study *study = NULL;
    must(dipol_options_create(&options, &error));
    must(dipol_options_set(options, "shed-cost", "1000", &error));
    must(dipol_options_set(options, "outage-rates", argv[3], &error));
    must(dipol_options_set(options, "repeat", "2", &error));
    must(dipol_problem_read(argv[1], options, &problem, &error));
    must(dipol_reader_join_adding(paths, kinds, 1, problem, options, &reader, &error));
    must(dipol_workspace_for_problem(problem, options, &workspace, &error));
    must(dipol_study_create(problem, options, &study, &error));
    solve_all(reader, study, workspace);
    summarise(study, problem, options);
    dipol_study_free(study);
    dipol_workspace_free(workspace);
    dipol_reader_free(reader);
    dipol_problem_free(problem);
    dipol_options_free(options);
    return 0;
}
