/* MATLAB's operators on real matrices. */
#include "formats/matlab/matlab_machine.h"

#include <float.h>
#include <math.h>

#define OPERATOR(name, result)                                                                     \
    static double name(double a, double b)                                                         \
    {                                                                                              \
        return result;                                                                             \
    }
OPERATOR(either, (a != 0 || b != 0))
OPERATOR(both, (a != 0 && b != 0))
OPERATOR(less, (a < b))
OPERATOR(less_equal, (a <= b))
OPERATOR(greater, (a > b))
OPERATOR(greater_equal, (a >= b))
OPERATOR(equal, (a == b))
OPERATOR(unequal, (a != b))
OPERATOR(plus, (a + b))
OPERATOR(minus, (a - b))
OPERATOR(times, (a * b))
OPERATOR(divide, (a / b))
OPERATOR(is_complex_power, (a < 0 && b != floor(b) && !isnan(b)))

static double (*const operators[TOKEN_KINDS])(double, double) = {
    [TOKEN_OR] = either,       [TOKEN_AND] = both,
    [TOKEN_LESS] = less,       [TOKEN_LESS_EQUAL] = less_equal,
    [TOKEN_GREATER] = greater, [TOKEN_GREATER_EQUAL] = greater_equal,
    [TOKEN_EQUAL] = equal,     [TOKEN_UNEQUAL] = unequal,
    [TOKEN_PLUS] = plus,       [TOKEN_MINUS] = minus,
    [TOKEN_TIMES] = times,     [TOKEN_EACH_TIMES] = times,
    [TOKEN_DIVIDE] = divide,   [TOKEN_EACH_DIVIDE] = divide,
    [TOKEN_POWER] = pow,       [TOKEN_EACH_POWER] = pow,
};

static dipol_status refuse_nan(matlab *m, const matlab_value *value)
{
    for (size_t i = 0; i < matlab_count(value); i++)
        if (isnan(matlab_cells(value)[i]))
            return REFUSE(m, "NaN is neither true nor false");
    return matlab_spend(m, matlab_count(value));
}

static size_t count_zeros(const matlab_value *value)
{
    size_t zeros = 0;
    for (size_t i = 0; i < matlab_count(value); i++)
        zeros += matlab_cells(value)[i] == 0;
    return zeros;
}

dipol_status matlab_truth(matlab *m, const matlab_value *value, bool *truth)
{
    TRY(matlab_need_numbers(m, value, "the condition"));
    TRY(refuse_nan(m, value));
    *truth = matlab_count(value) > 0 && count_zeros(value) == 0;
    return DIPOL_OK;
}

static dipol_status refuse_shapes(matlab *m, const matlab_value *left, const matlab_value *right)
{
    return REFUSE(m, "the sizes %zu by %zu and %zu by %zu do not agree", left->rows, left->columns,
                  right->rows, right->columns);
}

static double repeated(const matlab_value *value, size_t row, size_t column)
{
    return matlab_cells(
        value)[(value->rows == 1 ? 0 : row) * value->columns + (value->columns == 1 ? 0 : column)];
}

dipol_status matlab_pairwise(matlab *m, double (*each)(double, double), const matlab_value *left,
                             const matlab_value *right, matlab_value *out)
{
    const size_t rows = left->rows == 1 ? right->rows : left->rows;
    const size_t columns = left->columns == 1 ? right->columns : left->columns;
    if ((right->rows != 1 && right->rows != rows) ||
        (right->columns != 1 && right->columns != columns))
        return refuse_shapes(m, left, right);
    matlab_value result;
    TRY(matlab_new(m, rows, columns, &result));
    double *cell = matlab_cells(&result);
    for (size_t row = 0; row < rows; row++)
        for (size_t column = 0; column < columns; column++)
            *cell++ = each(repeated(left, row, column), repeated(right, row, column));
    result.lines = left->rows == rows ? left->lines : right->lines;
    *out = result;
    return DIPOL_OK;
}

static dipol_status multiply(matlab *m, matlab_value *left, const matlab_value *right)
{
    if (left->columns != right->rows)
        return refuse_shapes(m, left, right);
    matlab_value result;
    TRY(matlab_new(m, left->rows, right->columns, &result));
    const double *a = matlab_cells(left), *b = matlab_cells(right);
    for (size_t row = 0; row < result.rows; row++) {
        TRY(matlab_spend(m, right->rows + matlab_count(right)));
        double *sums = matlab_cells(&result) + row * result.columns;
        for (size_t k = 0; k < right->rows; k++)
            for (size_t column = 0; column < result.columns; column++)
                sums[column] += a[row * left->columns + k] * b[k * right->columns + column];
    }
    *left = result;
    return DIPOL_OK;
}

static dipol_status check_operands(matlab *m, token_kind sign, const matlab_value *left,
                                   const matlab_value *right)
{
    if (sign == TOKEN_DIVIDE && matlab_count(right) != 1)
        return REFUSE(m, "dipol cannot divide by a matrix; \"./\" divides element by element");
    if (sign == TOKEN_POWER && (matlab_count(left) != 1 || matlab_count(right) != 1))
        return REFUSE(m, "dipol cannot take matrix powers; \".^\" works element by element");
    if (sign == TOKEN_POWER || sign == TOKEN_EACH_POWER) {
        matlab_value complex_powers;
        TRY(matlab_pairwise(m, is_complex_power, left, right, &complex_powers));
        if (count_zeros(&complex_powers) != matlab_count(&complex_powers))
            return REFUSE(m, "the result of a power is not a real number");
    }
    if (sign == TOKEN_AND || sign == TOKEN_OR) {
        TRY(refuse_nan(m, left));
        TRY(refuse_nan(m, right));
    }
    /* MATLAB makes this true in a condition and empty elsewhere. */
    if (sign == TOKEN_OR && matlab_count(left) == 1 && count_zeros(left) == 0 &&
        matlab_count(right) == 0)
        return REFUSE(m, "\"|\" between true and an empty matrix is ambiguous; use \"||\"");
    return DIPOL_OK;
}

dipol_status matlab_binary(matlab *m, token_kind sign, matlab_value *left,
                           const matlab_value *right)
{
    if (matlab_taints(m, left, left) || matlab_taints(m, right, left))
        return DIPOL_OK;
    if (sign == TOKEN_TIMES && matlab_count(left) != 1 && matlab_count(right) != 1)
        return multiply(m, left, right);
    TRY(check_operands(m, sign, left, right));
    TRY(matlab_pairwise(m, operators[sign], left, right, left));
    left->logical = sign <= TOKEN_UNEQUAL;
    return DIPOL_OK;
}

dipol_status matlab_unary(matlab *m, token_kind sign, matlab_value *value)
{
    if (sign != TOKEN_NOT) {
        const matlab_value factor = matlab_scalar(sign == TOKEN_MINUS ? -1 : 1, false);
        return matlab_binary(m, TOKEN_TIMES, value, &factor);
    }
    const matlab_value zero = matlab_scalar(0, false);
    if (value->kind == MATLAB_NUMBERS)
        TRY(refuse_nan(m, value));
    return matlab_binary(m, TOKEN_EQUAL, value, &zero);
}

dipol_status matlab_transpose(matlab *m, matlab_value *value)
{
    if (value->texts && value->is_cell)
        return matlab_texts_transpose(m, value);
    if (matlab_taints(m, value, value))
        return DIPOL_OK;
    matlab_value result;
    TRY(matlab_new(m, value->columns, value->rows, &result));
    for (size_t k = 0; k < matlab_count(value); k++)
        matlab_cells(&result)[k] = matlab_cells(value)[matlab_place(value, k)];
    result.logical = value->logical;
    *value = result;
    return DIPOL_OK;
}

dipol_status matlab_range(matlab *m, matlab_value *first, const matlab_value *step,
                          const matlab_value *last)
{
    if (matlab_taints(m, first, first) || matlab_taints(m, step, first) ||
        matlab_taints(m, last, first))
        return DIPOL_OK;
    const double from = *matlab_cells(first), by = *matlab_cells(step), to = *matlab_cells(last);
    if (matlab_count(first) != 1 || matlab_count(step) != 1 || matlab_count(last) != 1 ||
        !isfinite(from) || !isfinite(by) || !isfinite(to))
        return REFUSE(m, "a range needs single, finite numbers");
    /* A last element that only rounding has pushed past the end still counts: 0:0.1:0.3. */
    const double slack = 2 * DBL_EPSILON * fmax(fabs(from), fabs(to));
    double steps = by == 0 ? -1 : round((to - from) / by);
    if ((by > 0 ? 1 : -1) * (from + steps * by - to) > slack)
        steps--;
    const size_t count = (size_t)fmin(fmax(steps + 1, 0), MATLAB_MAX_CELLS + 1.0);
    TRY(matlab_new(m, 1, count, first));
    double *cells = matlab_cells(first);
    for (size_t i = 0; i < count; i++)
        cells[i] = from + (double)i * by;
    if (count > 1 && fabs(cells[count - 1] - to) <= slack)
        cells[count - 1] = to;
    return DIPOL_OK;
}
