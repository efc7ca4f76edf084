/* Model files behind their checksum, and the use of one that loads. */
#include "base/random.h"
#include "formats/tensors/tensors.h"
#include "fuzz.h"

#include <math.h>

/* A model that loads may still hold a problem that cannot be solved, so any status will do here. */
static void use(const dipol_model *model, const dipol_options *options)
{
    const dipol_problem *problem = dipol_model_problem(model);
    const dipol_scenarios nominal = {.size = sizeof nominal,
                                     .values = dipol_problem_nominal(problem),
                                     .type = DIPOL_FLOAT64,
                                     .count = 1,
                                     .width = dipol_problem_count(problem, DIPOL_PARAMETERS)};
    double *lists[DIPOL_DUALS + 1];
    for (dipol_list list = DIPOL_PARAMETERS; list <= DIPOL_DUALS; list++) {
        const size_t count = dipol_problem_count(problem, list);
        char name[64];
        for (size_t i = 0; i < count; i++)
            dipol_problem_name(problem, list, i, name, sizeof name);
        lists[list] = calloc(count, sizeof(double));
        REQUIRE(lists[list]);
    }
    double bound, objective, gap;
    int32_t outcome;
    dipol_results results = {.size = sizeof results,
                             .bound = &bound,
                             .prices = lists[DIPOL_PRICES],
                             .duals = lists[DIPOL_DUALS],
                             .outcome = &outcome,
                             .objective = &objective,
                             .gap = &gap,
                             .primal = lists[DIPOL_PRIMAL],
                             .flows = lists[DIPOL_FLOWS]};
    dipol_workspace *workspace = NULL;
    if (dipol_workspace_for_model(model, options, &workspace, NULL) == DIPOL_OK) {
        dipol_bound(workspace, &nominal, &results, NULL);
        if (dipol_solve(workspace, &nominal, &results, NULL) == DIPOL_ERROR_ARGUMENT) {
            results.duals = NULL; /* contingencies have none */
            dipol_solve(workspace, &nominal, &results, NULL);
            dipol_bound_horizons(workspace, &nominal, &results, NULL);
        }
    }
    dipol_workspace_free(workspace);
    for (dipol_list list = DIPOL_PARAMETERS; list <= DIPOL_DUALS; list++)
        free(lists[list]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *bytes = copy_of(data, size, 0);
    tensors_seal(bytes, size);
    dipol_options *options = NULL;
    dipol_model *model = NULL;
    dipol_error error = {{0}};
    REQUIRE(dipol_options_create(&options, NULL) == DIPOL_OK);
    REQUIRE(dipol_options_set(options, "threads", "1", NULL) == DIPOL_OK);
    const dipol_status status = dipol_model_from_bytes(bytes, size, options, &model, &error);
    free(bytes);
    if (status != DIPOL_ERROR_NUMERICAL && accepted(status, &error)) {
        char *description = NULL;
        dipol_model_describe(model, DIPOL_JSON, &description, NULL);
        dipol_free(description);
        use(model, options);
    }
    dipol_model_free(model);
    dipol_options_free(options);
    return 0;
}

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t most);

/* Almost any change of length breaks the layout, so most mutations put a telling number in place of
 * one in the tensors. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed)
{
    static const double numbers[] = {0,     1,    -1,    2,      3,        4,         7,  64,
                                     1e-13, 1e13, 1e300, 1e-300, INFINITY, -INFINITY, NAN};
    random_stream stream = {seed};
    uint64_t header = UINT64_MAX;
    if (size >= 16)
        memcpy(&header, data, sizeof header);
    if (size < 16 || header > size - 16 || random_bits(&stream) % 8 == 0)
        return LLVMFuzzerMutate(data, size, most);
    const uint64_t words = (size - 8 - header) / 8;
    uint8_t *word = data + 8 + header + 8 * (random_bits(&stream) % words);
    const double number = numbers[random_bits(&stream) % (sizeof numbers / sizeof *numbers)];
    const int32_t whole = (int32_t)(random_bits(&stream) % 20) - 2;
    if (random_bits(&stream) % 2)
        memcpy(word, &number, sizeof number);
    else
        memcpy(word + random_bits(&stream) % 2 * sizeof whole, &whole, sizeof whole);
    return size;
}
