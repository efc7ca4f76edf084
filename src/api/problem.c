#include "api/arguments.h"

#include "kinds/kinds.h"

#include "program/source.h"
#include "report/describe.h"

dipol_status dipol_problem_read(const char *path, const dipol_options *options,
                                dipol_problem **problem, dipol_error *error)
{
    REQUIRE(path && problem, error);
    *problem = NULL;
    return problem_read(path, options_or_default(options), problem, error);
}

dipol_status dipol_problem_from_lp(const dipol_lp *lp, const dipol_options *options,
                                   dipol_problem **problem, dipol_error *error)
{
    REQUIRE(lp && problem, error);
    *problem = NULL;
    dipol_lp copy;
    TRY(read_tagged(lp, &copy, sizeof copy, error));
    return problem_from_lp(&copy, options_or_default(options), problem, error);
}

dipol_status dipol_problem_from_case(const dipol_case *tables, const dipol_options *options,
                                     dipol_problem **problem, dipol_error *error)
{
    REQUIRE(tables && problem, error);
    *problem = NULL;
    dipol_case copy;
    TRY(read_tagged(tables, &copy, sizeof copy, error));
    return problem_from_case(&copy, options_or_default(options), problem, error);
}

void dipol_problem_free(dipol_problem *problem)
{
    problem_free(problem);
}

dipol_status dipol_problem_add_parameters(dipol_problem *problem, const char *const *names,
                                          size_t count, dipol_error *error)
{
    REQUIRE(problem && (names || !count), error);
    return problem_add_parameters(problem, names, count, error);
}

dipol_status dipol_problem_find_parameters(const dipol_problem *problem, const char *const *names,
                                           size_t count, size_t *positions, dipol_error *error)
{
    REQUIRE(problem && ((names && positions) || !count), error);
    return problem_find_parameters(problem, names, count, positions, error);
}

const double *dipol_problem_nominal(const dipol_problem *problem)
{
    return problem ? problem->nominal : NULL;
}

size_t dipol_problem_count(const dipol_problem *problem, dipol_list list)
{
    return problem ? problem_count(problem, list) : 0;
}

size_t dipol_problem_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                          size_t size)
{
    return problem ? problem_name(problem, list, index, buffer, buffer ? size : 0) : 0;
}

dipol_status dipol_problem_find(const dipol_problem *problem, dipol_list list, const char *name,
                                size_t *index, dipol_error *error)
{
    static const element_kind kinds[] = {[DIPOL_PRIMAL] = ELEMENT_UNIT,
                                         [DIPOL_FLOWS] = ELEMENT_BRANCH,
                                         [DIPOL_PRICES] = ELEMENT_BUS,
                                         [DIPOL_STORES] = ELEMENT_STORE};
    REQUIRE(problem && name && index &&
                ((list >= DIPOL_PRIMAL && list <= DIPOL_PRICES) || list == DIPOL_STORES),
            error);
    const element_match match = element_find_name_first(&problem->names, kinds[list], name);
    if (match.namesakes > 1)
        return FAIL(error, DIPOL_ERROR_INPUT, "\"%.200s\" %s", name,
                    element_fault(&problem->names, match, name).text);
    *index = match.index < 0 ? SIZE_MAX : (size_t)match.index;
    return DIPOL_OK;
}

const dipol_case *dipol_problem_case(const dipol_problem *problem)
{
    return problem ? problem->metadata.tables : NULL;
}

dipol_status dipol_problem_describe(const dipol_problem *problem, dipol_format format, char **text,
                                    dipol_error *error)
{
    REQUIRE(problem && text, error);
    return describe(problem, NULL, format, text, error);
}

dipol_status dipol_sample(const dipol_problem *problem, const dipol_options *options,
                          uint64_t first, size_t count, double *values, dipol_error *error)
{
    REQUIRE(problem && (values || !count), error);
    const sampler from = sampler_of(problem, options_or_default(options));
    TRY(sampler_check(&from, error));
    for (size_t s = 0; s < count; s++)
        sampler_draw(&from, first + s, values + s * problem->parameter_count);
    return DIPOL_OK;
}
