/* The functions that a case file may call. None of them can change a variable. */
#include "formats/matlab/matlab_machine.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef dipol_status body(matlab *m, const matlab_function *function, const matlab_arguments *given,
                          matlab_value *out);

struct matlab_function {
    const char *name;
    body *run;          /* NULL if the result is opaque */
    size_t least, most; /* arguments */
    double (*each)(double);
    double (*pair)(double, double);
    double number; /* a constant's value, or where a reduction starts */
    bool logical;  /* the result is */
    bool any_kind; /* of argument, and not only numbers */
};

#define OF_ONE(name, result)                                                                       \
    static double name(double a)                                                                   \
    {                                                                                              \
        return result;                                                                             \
    }
#define OF_TWO(name, result)                                                                       \
    static double name(double a, double b)                                                         \
    {                                                                                              \
        return result;                                                                             \
    }
OF_ONE(same, a)
OF_ONE(sign, isnan(a) ? a : (a > 0) - (a < 0))
OF_ONE(radians, (a * (M_PI / 180)))
OF_ONE(degrees, (a * (180 / M_PI)))
OF_ONE(is_infinite, isinf(a) != 0)
OF_ONE(is_nan, isnan(a) != 0)
OF_ONE(is_finite, isfinite(a) != 0)
OF_TWO(add, a + b)
OF_TWO(any, a != 0 || (b != 0 && !isnan(b)))
OF_TWO(all, a != 0 && b != 0)
/* MATLAB rounds in its own way for other divisors, so those give NaN and are refused. */
OF_TWO(modulo, b == floor(b) && b != 0 ? a - floor(a / b) * b : NAN)

static dipol_status map(matlab *m, const matlab_function *function, const matlab_arguments *given,
                        matlab_value *out)
{
    enum { STEPS_PER_CALL = 4 };
    const matlab_value *in = &given->at[0];
    TRY(matlab_spend(m, STEPS_PER_CALL * matlab_count(in)));
    TRY(matlab_new(m, in->rows, in->columns, out));
    for (size_t i = 0; i < matlab_count(in); i++) {
        const double number = matlab_cells(in)[i];
        matlab_cells(out)[i] = function->each(number);
        if (isnan(matlab_cells(out)[i]) && !isnan(number))
            return REFUSE(m, "%s(%g) is not a real number", function->name, number);
    }
    out->lines = in->lines;
    return DIPOL_OK;
}

static dipol_status to_logical(matlab *m, const matlab_function *function,
                               const matlab_arguments *given, matlab_value *out)
{
    (void)function;
    const matlab_value yes = matlab_scalar(1, true);
    *out = given->at[0];
    return matlab_binary(m, TOKEN_AND, out, &yes);
}

static dipol_status mod(matlab *m, const matlab_function *function, const matlab_arguments *given,
                        matlab_value *out)
{
    TRY(matlab_pairwise(m, function->pair, &given->at[0], &given->at[1], out));
    for (size_t i = 0; i < matlab_count(out); i++)
        if (isnan(matlab_cells(out)[i]))
            return REFUSE(m, "dipol evaluates mod only for finite numbers and whole divisors");
    return DIPOL_OK;
}

/* A negative count is 0, and one past the limits stays past them. */
static dipol_status to_count(matlab *m, double number, size_t *count)
{
    if (number != floor(number))
        return REFUSE(m, "the size %g is not a whole number", number);
    *count = (size_t)fmin(fmax(number, 0), MATLAB_MAX_CELLS + 1.0);
    return DIPOL_OK;
}

/* A shape in any of the forms (), (n), (rows, columns) and ([rows columns]). */
static dipol_status to_shape(matlab *m, const matlab_value *given, size_t count, size_t shape[2])
{
    shape[0] = shape[1] = 1;
    if (count == 0)
        return DIPOL_OK;
    const size_t first = matlab_count(given), last = matlab_count(&given[count - 1]);
    if (count == 1 ? first != 1 && first != 2 : first != 1 || last != 1)
        return REFUSE(m, "a size is one or two numbers");
    TRY(to_count(m, *matlab_cells(given), &shape[0]));
    TRY(to_count(m, matlab_cells(&given[count - 1])[last - 1], &shape[1]));
    return matlab_check_shape(m, shape[0], shape[1]);
}

static dipol_status to_dimension(matlab *m, const matlab_value *given, bool *down)
{
    const double number = *matlab_cells(given);
    if (matlab_count(given) != 1 || (number != 1 && number != 2))
        return REFUSE(m, "a dimension is 1 or 2");
    *down = number == 1;
    return DIPOL_OK;
}

static dipol_status fill(matlab *m, const matlab_function *function, const matlab_arguments *given,
                         matlab_value *out)
{
    size_t shape[2];
    TRY(to_shape(m, given->at, given->count, shape));
    TRY(matlab_new(m, shape[0], shape[1], out));
    for (size_t i = 0; function->number != 0 && i < matlab_count(out); i++)
        matlab_cells(out)[i] = function->number;
    return DIPOL_OK;
}

static dipol_status repeat(matlab *m, const matlab_function *function,
                           const matlab_arguments *given, matlab_value *out)
{
    (void)function;
    const matlab_value *tile = &given->at[0];
    size_t times[2];
    TRY(to_shape(m, given->at + 1, given->count - 1, times));
    TRY(matlab_check_shape(m, times[0], tile->rows));
    TRY(matlab_check_shape(m, times[1], tile->columns));
    TRY(matlab_new(m, times[0] * tile->rows, times[1] * tile->columns, out));
    for (size_t i = 0; i < matlab_count(out); i++)
        matlab_cells(out)[i] =
            matlab_cells(tile)[i / out->columns % tile->rows * tile->columns + i % tile->columns];
    out->logical = tile->logical;
    return DIPOL_OK;
}

static dipol_status size(matlab *m, const matlab_function *function, const matlab_arguments *given,
                         matlab_value *out)
{
    (void)function;
    bool down = true;
    if (given->count == 2)
        TRY(to_dimension(m, &given->at[1], &down));
    TRY(matlab_new(m, 1, given->count == 2 ? 1 : 2, out));
    matlab_cells(out)[0] = (double)(down ? given->at[0].rows : given->at[0].columns);
    if (given->count == 1)
        matlab_cells(out)[1] = (double)given->at[0].columns;
    return DIPOL_OK;
}

OF_TWO(product, (a * b))
OF_TWO(longest, a == 0 || b == 0 ? 0 : fmax(a, b))
OF_TWO(is_empty, a == 0 || b == 0)

static dipol_status of_shape(matlab *m, const matlab_function *function,
                             const matlab_arguments *given, matlab_value *out)
{
    (void)m;
    const matlab_value *in = &given->at[0];
    *out = matlab_scalar(function->pair((double)in->rows, (double)in->columns), false);
    return DIPOL_OK;
}

/* Folds down the columns or along the rows. `dimension` is NULL for MATLAB's own choice. */
static dipol_status fold(matlab *m, const matlab_function *function, const matlab_value *in,
                         const matlab_value *dimension, matlab_value *out)
{
    bool down = in->rows != 1;
    if (dimension)
        TRY(to_dimension(m, dimension, &down));
    const size_t length = down ? in->rows : in->columns;
    size_t lanes = down ? in->columns : in->rows;
    /* With nothing to fold there is a sum, but no least or greatest element. */
    const size_t results = length == 0 && isnan(function->number) ? 0 : 1;
    if (!dimension && in->rows == 0 && in->columns == 0)
        lanes = results;
    TRY(matlab_new(m, down ? results : lanes, down ? lanes : results, out));
    for (size_t lane = 0; lane < matlab_count(out); lane++) {
        double total = function->number;
        for (size_t k = 0; k < length; k++)
            total = function->pair(total,
                                   matlab_cells(in)[down ? k * lanes + lane : lane * length + k]);
        matlab_cells(out)[lane] = total;
    }
    return DIPOL_OK;
}

static dipol_status reduce(matlab *m, const matlab_function *function,
                           const matlab_arguments *given, matlab_value *out)
{
    return fold(m, function, &given->at[0], given->count == 2 ? &given->at[1] : NULL, out);
}

/* max(A), max(A, B) and max(A, [], dimension). */
static dipol_status extreme(matlab *m, const matlab_function *function,
                            const matlab_arguments *given, matlab_value *out)
{
    const matlab_value *at = given->at;
    if (given->count == 3 && matlab_count(&at[1]) != 0)
        return REFUSE(m, "%s takes a dimension only after []", function->name);
    if (given->count == 2)
        TRY(matlab_pairwise(m, function->pair, &at[0], &at[1], out));
    else
        TRY(fold(m, function, &at[0], given->count == 3 ? &at[2] : NULL, out));
    out->logical = at[0].logical && (given->count != 2 || at[1].logical);
    return DIPOL_OK;
}

static dipol_status find(matlab *m, const matlab_function *function, const matlab_arguments *given,
                         matlab_value *out)
{
    (void)function;
    const matlab_value *in = &given->at[0];
    size_t count = 0, most = SIZE_MAX;
    if (given->count == 2 && (matlab_count(&given->at[1]) != 1 || *matlab_cells(&given->at[1]) < 1))
        return REFUSE(m, "the second argument of find is one positive count");
    if (given->count == 2)
        TRY(to_count(m, *matlab_cells(&given->at[1]), &most));
    for (size_t i = 0; i < matlab_count(in) && count < most; i++)
        count += matlab_cells(in)[i] != 0;
    if (in->rows == in->columns && in->rows <= 1)
        TRY(matlab_new(m, count, count, out));
    else
        TRY(in->rows == 1 ? matlab_new(m, 1, count, out) : matlab_new(m, count, 1, out));
    for (size_t k = 0, found = 0; found < count; k++)
        if (matlab_cells(in)[matlab_place(in, k)] != 0)
            matlab_cells(out)[found++] = (double)(k + 1);
    return DIPOL_OK;
}

static int by_number(const void *left, const void *right)
{
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static dipol_status is_member(matlab *m, const matlab_function *function,
                              const matlab_arguments *given, matlab_value *out)
{
    (void)function;
    enum { STEPS_PER_SEARCH = 24 };
    const matlab_value *in = &given->at[0], *set = &given->at[1];
    matlab_value sorted;
    TRY(matlab_spend(m, STEPS_PER_SEARCH * (matlab_count(in) + matlab_count(set))));
    TRY(matlab_new(m, 1, matlab_count(set), &sorted));
    TRY(matlab_new(m, in->rows, in->columns, out));
    double *members = matlab_cells(&sorted);
    size_t count = 0;
    for (size_t i = 0; i < matlab_count(set); i++)
        if (!isnan(matlab_cells(set)[i]))
            members[count++] = matlab_cells(set)[i];
    qsort(members, count, sizeof(double), by_number);
    for (size_t i = 0; i < matlab_count(in); i++) {
        const double *number = &matlab_cells(in)[i];
        matlab_cells(out)[i] =
            !isnan(*number) && bsearch(number, members, count, sizeof(double), by_number);
    }
    return DIPOL_OK;
}

static dipol_status to_name(matlab *m, const matlab_value *given, matlab_name name)
{
    if (given->kind != MATLAB_TEXT || given->columns > MATLAB_MAX_NAME)
        return REFUSE(m, "a field's name is a text of at most %d characters", MATLAB_MAX_NAME);
    memcpy(name, given->text, given->columns);
    name[given->columns] = '\0';
    return DIPOL_OK;
}

static dipol_status is_field(matlab *m, const matlab_function *function,
                             const matlab_arguments *given, matlab_value *out)
{
    (void)function;
    matlab_name name;
    matlab_value *field = NULL;
    TRY(to_name(m, &given->at[1], name));
    TRY(matlab_find(m, &given->at[0], name, &field));
    *out = matlab_scalar(field != NULL, true);
    return DIPOL_OK;
}

static dipol_status make_struct(matlab *m, const matlab_function *function,
                                const matlab_arguments *given, matlab_value *out)
{
    (void)function;
    if (given->count % 2 != 0)
        return REFUSE(m, "struct takes pairs of a name and a value");
    *out = (matlab_value){.kind = MATLAB_STRUCT};
    for (size_t i = 0; i < given->count; i += 2) {
        void *memory = NULL;
        TRY(matlab_scratch(m, sizeof(matlab_field), &memory));
        matlab_field *field = memory;
        TRY(to_name(m, &given->at[i], field->name));
        if (matlab_field_of(out, field->name))
            return REFUSE(m, "struct is given a field twice");
        field->value = given->at[i + 1];
        field->next = out->fields;
        out->fields = field;
    }
    return DIPOL_OK;
}

#define MAP(name, function)                                                                        \
    {                                                                                              \
        name, map, 1, 1, .each = (function)                                                        \
    }
#define TEST(name, function)                                                                       \
    {                                                                                              \
        name, map, 1, 1, .each = (function), .logical = true                                       \
    }
#define FILL(name, value)                                                                          \
    {                                                                                              \
        name, fill, 0, 2, .number = (value)                                                        \
    }
#define CONSTANT(name, value)                                                                      \
    {                                                                                              \
        name, fill, 0, 0, .number = (value)                                                        \
    }
#define OPAQUE(name)                                                                               \
    {                                                                                              \
        name, NULL, 0, MATLAB_MAX_ARGUMENTS, .any_kind = true                                      \
    }

/* clang-format off */
static const matlab_function functions[] = {
    FILL("Inf", INFINITY), FILL("inf", INFINITY), FILL("NaN", NAN), FILL("nan", NAN),
    FILL("zeros", 0), FILL("ones", 1),
    CONSTANT("pi", M_PI), CONSTANT("eps", DBL_EPSILON), CONSTANT("nargin", 0),
    MAP("sqrt", sqrt), MAP("exp", exp), MAP("log", log), MAP("log10", log10),
    MAP("sin", sin), MAP("cos", cos), MAP("tan", tan),
    MAP("asin", asin), MAP("acos", acos), MAP("atan", atan),
    MAP("deg2rad", radians), MAP("rad2deg", degrees),
    MAP("abs", fabs), MAP("sign", sign), MAP("double", same),
    MAP("floor", floor), MAP("ceil", ceil), MAP("round", round), MAP("fix", trunc),
    TEST("isinf", is_infinite), TEST("isnan", is_nan), TEST("isfinite", is_finite),
    {"true", fill, 0, 2, .number = 1, .logical = true},
    {"false", fill, 0, 2, .logical = true},
    {"logical", to_logical, 1, 1, .logical = true},
    {"mod", mod, 2, 2, .pair = modulo},
    {"repmat", repeat, 2, 3, .logical = false},
    {"size", size, 1, 2, .logical = false},
    {"numel", of_shape, 1, 1, .pair = product},
    {"length", of_shape, 1, 1, .pair = longest},
    {"isempty", of_shape, 1, 1, .pair = is_empty, .logical = true},
    {"sum", reduce, 1, 2, .pair = add},
    {"any", reduce, 1, 2, .pair = any, .logical = true},
    {"all", reduce, 1, 2, .pair = all, .number = 1, .logical = true},
    {"max", extreme, 1, 3, .pair = fmax, .number = NAN},
    {"min", extreme, 1, 3, .pair = fmin, .number = NAN},
    {"find", find, 1, 2, .logical = false},
    {"ismember", is_member, 2, 2, .logical = true},
    {"isfield", is_field, 2, 2, .any_kind = true},
    {"struct", make_struct, 0, MATLAB_MAX_ARGUMENTS, .any_kind = true},
    OPAQUE("disp"), OPAQUE("display"), OPAQUE("fprintf"), OPAQUE("printf"), OPAQUE("warning"),
    OPAQUE("sprintf"), OPAQUE("num2str"), OPAQUE("strcat"), OPAQUE("strtrim"), OPAQUE("strcmp"),
    OPAQUE("char"), OPAQUE("string"), OPAQUE("cell"), OPAQUE("cellstr"), OPAQUE("num2cell"),
    OPAQUE("sparse"), OPAQUE("speye"), OPAQUE("mfilename"), OPAQUE("date"), OPAQUE("datestr"),
    OPAQUE("now"), OPAQUE("tic"), OPAQUE("toc"), OPAQUE("clc"),
};
/* clang-format on */

const matlab_function *matlab_function_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        if (functions[i].name[0] == name[0] && strcmp(functions[i].name, name) == 0)
            return &functions[i];
    return NULL;
}

dipol_status matlab_call(matlab *m, const matlab_function *function,
                         const matlab_arguments *arguments, matlab_value *out)
{
    if (!function->run) {
        *out = matlab_opaque(m, function->name);
        const bool stacks =
            strcmp(function->name, "char") == 0 || strcmp(function->name, "cellstr") == 0;
        if (stacks)
            TRY(matlab_texts_stack(m, arguments, out));
        out->is_cell = strcmp(function->name, "cellstr") == 0;
        return DIPOL_OK;
    }
    for (const matlab_value *at = arguments->at; at < arguments->at + arguments->count; at++) {
        if ((!function->any_kind || at->kind == MATLAB_OPAQUE) && matlab_taints(m, at, out))
            return DIPOL_OK;
        if (function->run != size && function->run != of_shape)
            TRY(matlab_spend(m, matlab_count(at)));
    }
    if (arguments->count < function->least || arguments->count > function->most)
        return REFUSE(m, "dipol cannot evaluate %s with %zu arguments", function->name,
                      arguments->count);
    TRY(function->run(m, function, arguments, out));
    out->logical |= function->logical;
    return DIPOL_OK;
}
