/* The MATLAB evaluator, against results that follow from the language's documented rules. */
#include "formats/matlab/matlab.h"
#include "support_tables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* "1 2; 3 4", or the shape if it is empty. */
static char *show(const matlab_value *value)
{
    text out = {0};
    if (matlab_count(value) == 0)
        text_printf(&out, "%zux%zu", value->rows, value->columns);
    for (size_t i = 0; i < matlab_count(value); i++) {
        const char *gap = i % value->columns ? " " : "; ";
        text_printf(&out, "%s%.12g", i ? gap : "", matlab_cells(value)[i]);
    }
    return out.data;
}

static void gives(const char *source, const char *x)
{
    matlab_result result;
    dipol_error error;
    if (matlab_run(source, strlen(source), "a.m", &result, &error) != DIPOL_OK)
        fail_msg("%s: %s", source, error.message);
    const matlab_value *found = matlab_field_of(&result.variables, "x");
    assert_non_null(found);
    assert_int_equal(found->kind, MATLAB_NUMBERS);
    char *shown = show(found);
    if (strcmp(shown, x) != 0)
        fail_msg("%s gives %s, not %s", source, shown, x);
    free(shown);
    matlab_result_free(&result);
}

static void refused(const char *source, const char *message_part)
{
    matlab_result result;
    dipol_error error;
    if (matlab_run(source, strlen(source), "a.m", &result, &error) != DIPOL_ERROR_INPUT)
        fail_msg("%s is not refused", source);
    expect_part(error.message, message_part);
}

static void blanks_part_elements_as_in_matlab(void **state)
{
    (void)state;
    gives("x = [1 -2];", "1 -2");
    gives("x = [1 - 2];", "-1");
    gives("x = [1- 2];", "-1");
    gives("x = [1-2];", "-1");
    gives("x = [1 +2 + 3];", "1 5");
    gives("x = [1, - 2];", "1 -2");
    gives("x = [(1 -2) 3];", "-1 3");
    gives("a = 2; x = [a (1)];", "2 1");
    gives("a = [5 6]; x = [a(2) -a(1 +0)];", "6 -5");
    gives("x = [2 * -3 4 /2];", "-6 2");
    gives("x = [1 ~0 1 ~= 0];", "1 1 1");
    gives("x = [1 .5 1. -.5];", "1 0.5 1 -0.5");
    gives("a = [1; 2]; x = [a' a'];", "1 2 1 2");
    gives("x = [1 2 ... and\n -3];", "1 2 -3");
    gives("x = [1 2...\n3];", "1 2 3");
    gives("x = [1 - ...\n3];", "-2");
    gives("x = [\n\n1, 2,\n3 4;;\n % note ];\n];", "1 2; 3 4");
    gives("x = [1 : 3 7];", "1 2 3 7");
}

static void numbers_are_read_in_every_spelling(void **state)
{
    (void)state;
    gives("x = [1e3 1E-2 1.e+1 2d2 1.5D-1 007];", "1000 0.01 10 200 0.15 7");
    gives("x = [Inf -inf NaN pi];", "inf -inf nan 3.14159265359");
    gives("x = 1./[2 4];", "0.5 0.25");
    gives("x = 2.^[1 2];", "2 4");
    gives("x = 3.';", "3");
}

static void operators_bind_as_in_matlab(void **state)
{
    (void)state;
    gives("x = [-2^2, 2^-1, 2^3^2, (-2)^2];", "-4 0.5 64 4");
    gives("x = [1+2*3, 8/2/2, 8-2-2, 2*-3^2];", "7 2 4 -18");
    gives("x = 1:2+1;", "1 2 3");
    gives("x = 1:3 == 2;", "0 1 0");
    gives("x = [1 | 0 & 0, ~0 + 1, ~2 == 1, 3 > 2 > 1];", "1 2 0 0");
    gives("x = [1 || 0 && 0, 0 && 0 || 1];", "1 1");
    gives("x = [1 2].^2';", "1; 4");
    gives("x = [1 2; 3 4] * [1; 10];", "21; 43");
    gives("x = [1; 2] + [10 20];", "11 21; 12 22");
    gives("x = 0:0.1:0.3;", "0 0.1 0.2 0.3");
    gives("x = 5:-2:0;", "5 3 1");
    gives("x = 1:2.9;", "1 2");
    gives("x = 3:1;", "1x0");
    gives("x = 1:0:3;", "1x0");
}

static void blocks_join_into_matrices(void **state)
{
    (void)state;
    gives("a = [1 2; 3 4]; x = [a, [5; 6], a; 7:11];", "1 2 5 1 2; 3 4 6 3 4; 7 8 9 10 11");
    gives("x = [[], 1, []; []; 2];", "1; 2");
    gives("x = [zeros(0, 3); 1 2];", "1 2");
    gives("x = [zeros(0, 3); []];", "0x3");
    gives("x = [];", "0x0");
}

static void subscripts_read_as_in_matlab(void **state)
{
    (void)state;
    gives("a = [1 2 3; 4 5 6]; x = a(2, :);", "4 5 6");
    gives("a = [1 2 3; 4 5 6]; x = a(end, end - 1);", "5");
    gives("a = [1 2 3; 4 5 6]; x = a(end);", "6");
    gives("a = [1 2 3; 4 5 6]; x = a(:)';", "1 4 2 5 3 6");
    gives("a = [1 2 3; 4 5 6]; x = a([2 3; 4 5]);", "4 2; 5 3");
    gives("a = [1 2 3; 4 5 6]; x = a(a > 2);", "4; 5; 3; 6");
    gives("a = [1 2 3; 4 5 6]; x = a(:, [end 1]);", "3 1; 6 4");
    gives("a = [1 2 3; 4 5 6]; x = a(a(:, 1) > 1, 2:end);", "5 6");
    gives("a = [1 2 3; 4 5 6]; x = a(min(end, 9), 1);", "4");
    gives("a = [1 2 3; 4 5 6]; b = [1 1 1 2]; x = a(b(end), end);", "6");
    gives("a = [1 2 3; 4 5 6]; b = a(1, :); x = b([3; 1]);", "3 1");
    gives("a = [1 2 3; 4 5 6]; x = a([1 1], 1);", "1; 1");
    gives("a = [1 2 3; 4 5 6]; x = a([true true], 1);", "1; 4");
    gives("a = [1 2 3; 4 5 6]; x = a([], :);", "0x3");
}

static void subscripts_assign_as_in_matlab(void **state)
{
    (void)state;
    gives("x = [1 2; 3 4]; x(:, 2) = 0;", "1 0; 3 0");
    gives("x = [1 2; 3 4]; x(:, 1) = [7 8];", "7 2; 8 4");
    gives("x = [1 2; 3 4]; x(end + 1, :) = [5 6];", "1 2; 3 4; 5 6");
    gives("x = [1 2; 3 4]; x(3, 3) = 9;", "1 2 0; 3 4 0; 0 0 9");
    gives("x = [1 2; 3 4]; x(x > 1) = [7 8 9];", "1 8; 7 9");
    gives("x = [1 2; 3 4]; x([2 1], :) = x;", "3 4; 1 2");
    gives("x = [1 2; 3 4]; x(:, [2 1]) = x;", "2 1; 4 3");
    gives("x = [1 2; 3 4]; x(1, :) = [];", "3 4");
    gives("x = [1 2; 3 4]; x(:, [2 2]) = [];", "1; 3");
    gives("x = [1 2; 3 4]; x(x(:, 1) > 9, :) = [];", "1 2; 3 4");
    gives("x = [1 2; 3 4]; x([], 1) = 5;", "1 2; 3 4");
    gives("x = [1 2; 3 4]; y = x; y(1) = 0;", "1 2; 3 4");
    gives("x(3) = 1;", "0 0 1");
    gives("x = []; x(end + 1, :) = [1 2];", "1 2");
    gives("x = []; x(:, 1) = [1 2];", "1; 2");
    gives("x = (1:3)'; x(2) = []; x(4) = 5;", "1; 3; 0; 5");
    gives("k = false(1, 2); k(2) = 1; a = [5 6]; x = a(k);", "6");
    gives("s.a.b = 1; t = s; t.a.b = 2; s.a.c = s; x = [s.a.b t.a.b s.a.c.a.b];", "1 2 1");
}

static void functions_give_matlabs_results(void **state)
{
    (void)state;
    gives("x = [sqrt(16) sin(acos(0.6)) abs(-2) round(-2.5) fix(-2.5) mod(-1, 3)];",
          "4 0.8 2 -3 -2 2");
    gives("x = [zeros(1, 2) ones(size([1 2])) Inf(1)];", "0 0 1 1 inf");
    gives("a = ones(2, 3); x = [size(a) size(a, 2) numel(a) length(a) isempty(a)];", "2 3 3 6 3 0");
    gives("[r, c] = size(ones(2, 3)); x = [r c];", "2 3");
    gives("x = find([0 1; 1 1]);", "2; 3; 4");
    gives("x = find([0 3 4], 1);", "2");
    gives("x = find(isinf([1; 2]));", "0x1");
    gives("x = [sum([1 2; 3 4]) sum([1 2; 3 4], 2)' sum([])];", "4 6 3 7 0");
    gives("x = [max([1 NaN 3]) min([1 5], 2) max([1 2; 4 3], [], 2)' max([])];", "3 1 2 2 4");
    gives("x = [any([0 1]) all([0 1]) any([]) all([])];", "1 0 0 1");
    gives("x = ismember([3 NaN 1], [NaN 5 3]);", "1 0 0");
    gives("x = repmat([1 2; 3 4], 2, 2);", "1 2 1 2; 3 4 3 4; 1 2 1 2; 3 4 3 4");
    gives("s = struct('a', 4); x = [s.a isfield(s, 'a') isfield(s, 'b')];", "4 1 0");
    gives("pi = 3; x = pi;", "3");
}

static void column_names_come_in_matpowers_order(void **state)
{
    (void)state;
    gives("define_constants; x = [PD PMAX ANGMIN PF MU_PMAX NCOST REF];", "3 9 12 14 22 4 3");
    gives("[a, b, ~, d, ...\n e] = idx_bus; x = [a b d e];", "1 2 4 1");
    gives("[a b c d e f g h i j k] = idx_gen(); x = [j k];", "10 22");
    gives("[a b c d e f g h i j k l] = idx_brch; x = [k l];", "11 14");
}

static void only_the_statements_that_matlab_would_run_count(void **state)
{
    (void)state;
    gives("x = 1; if 0, x = 2; elseif [1 0], x = 3; elseif 1, x = 4; else x = 5; end", "4");
    gives("x = 1; if [], x = 2; end", "1");
    gives("if 0\n if 1, system('a'); end\n y(end) = 1;\nelse\n x = 2;\nend", "2");
    gives("if 1, x = 1; elseif unknown, x = 2; end", "1");
    gives("if (1) x = 3; endif", "3");
    gives("s.a = 1; x = isfield(s, 'b') && s.b(1) > 0 || 1;", "1");
    gives("x = [1 || y, 0 && y(1, 2) 5];", "1 0 5");
    gives(
        "x = []; for k = 1:9, if k == 2, continue, end, if k > 3, break, end, x(end + 1) = k; end",
        "1 3");
    gives("x = 0; for (c = [1 2; 3 4]) x = x + c; end", "3; 7");
    gives("x = 1; for k = 1:0, x = 2; end", "1");
    gives("x = 1; for k = 1:2, if 1, return; end; x = 3; end; x = 2;", "1");
    gives("function x = f(a)\nif nargin < 1, a = 7; end\nx = a;\nend\n", "7");
    gives("pi = 3; clear pi\nx = floor(pi * 10);", "31");
    gives("clear all; close all; clc; format long\nwarning off\nx = 1;", "1");
}

static void comments_and_texts_hide_what_is_in_them(void **state)
{
    (void)state;
    gives("x = 1;\n%{\nx = 2;\n  %{\n %}\nx = 3;\n%}\n", "1");
    gives("x = 1; %{\nx = 2;\n%}\n", "2");
    gives("%{ not alone\nx = 2;\n", "2");
    gives("x = 1; % ...\nx = 2; # x = 3", "2");
    gives("t = 'a''; x = 5 %'; x = 1; u = \"it's; x = 6\";", "1");
    gives("a = 1; x = a'; % ' x = 2", "1");
    gives("c = {'];' 1 'b'; [1 2] {} \"}\"}; x = 1;", "1");
    gives("s.if.end = 2; x = s.if.end;", "2");
}

static void what_cannot_change_a_number_may_stay_unevaluated(void **state)
{
    (void)state;
    gives("s.n = {'a'}; s.n{end + 1} = sprintf('%d', 2); s.n(1) = []; s.x = 1; x = s.x;", "1");
    gives("s.u(2).name = ['a' 'b']; s.u.v = 1; s.x = 1; x = s.x;", "1");
    gives("x = 1; fprintf('%d\\n', x); disp(x), x + 1", "1");
}

static void what_could_change_the_answer_is_refused_with_its_line(void **state)
{
    (void)state;
    refused("x = 1;\nx = scale_load(2, x);", "line 2: \"scale_load\" is neither");
    refused("x = 1;\n\neval('x = 2');", "line 3: \"eval\"");
    refused("x = 1;\r\nother_script\r\n", "line 2: \"other_script\"");
    refused("x = 1;\rload data.mat", "line 2: \"load\"");
    refused("y = evalc('x = 2');", "\"evalc\"");
    refused("y = {evalc('x = 2')};", "\"evalc\"");
    refused("disp(evalc('x = 2'))", "\"evalc\"");
    refused("!rm x", "line 1");
    refused("while 1, end", "does not evaluate \"while\"");
    refused("try, x = 1; catch, end", "does not evaluate \"try\"");
    refused("x = 1; x += 1;", "line 1");
    refused("s.('a') = 1;", "\"(\" was not expected");
    refused("f = @sin;", "\"@\" was not expected");
    refused("[a, b] = max([1 2]);", "\"max\" with 2 results");
    refused("ans = 1;", "\"ans\"");
    refused("c = {1};\nif c{1}, end", "line 2: the condition depends on a cell array (line 1)");
    refused("function x = f\nx = sqrt(4);\nfunction y = sqrt(a)\ny = 1;",
            "line 3: dipol reads only one function");
    refused("function x = f\nreturn\nfunction y = g", "line 3: dipol reads only one function");
    refused("function x = f x = 1;", "a statement follows");
    refused("function f\n", "returns nothing");
}

static void what_matlab_would_refuse_or_make_complex_is_refused(void **state)
{
    (void)state;
    refused("x = [1 2\n3 4\n5\n];", "line 3: this row has 1 column, but the row on line 2 has 2");
    refused("x = [[1; 2] 3];", "side by side");
    refused("x = [1,,2];", "\",\" was not expected");
    refused("x = [1 2);", "\")\" was not expected");
    refused("x = 1];", "closes nothing");
    refused("x = 1 2;", "\"2\" was not expected");
    refused("x = [1.2.3];", "\"1.2.3\" is not a real number");
    refused("x = 2i;", "\"2i\" is not a real");
    refused("x = [1\2402];", "not ASCII");
    refused("x = sqrt(-1);", "not a real number");
    refused("x = (-8)^(1/3);", "not a real number");
    refused("x = [1 -...\n3];", "may start an element or continue one");
    refused("x = 2^-1^2;", "ambiguous");
    refused("x = [1 2] + [1 2 3];", "do not agree");
    refused("x = [1 2] * [1 2];", "do not agree");
    refused("x = 1 / [1 2];", "divide by a matrix");
    refused("x = [1 2; 3 4]^2;", "matrix powers");
    refused("a = 1:3; x = a(0);", "not a positive whole");
    refused("a = 1:3; x = a(1.5);", "not a positive whole");
    refused("a = 1:3; x = a(2, 1);", "there is no row 2");
    refused("a = 1:3; x = a(1, 1, 1);", "one or two subscripts");
    refused("a = ones(2); a(9) = 1;", "no element 9");
    refused("a = ones(2); a(1, :) = 1:3;", "1 by 3 numbers");
    refused("a = ones(2); a(1, 1) = [];", "whole rows or columns");
    refused("a = ones(2); e = []; a(1, :) = e;", "0 by 0 numbers");
    refused("a = 1; a.b = 2;", "not a struct");
    refused("s.a = 1; x = s.b;", "\"b\" is used");
    refused("if NaN, end", "neither true nor false");
    refused("x = [1 1] && 1;", "single values");
    refused("x = 1:Inf;", "finite");
    refused("break", "\"break\" was not");
    refused("x = 1; end", "\"end\" was not");
    refused("x = [end];", "\"end\" was not");
}

static void a_cut_file_is_refused(void **state)
{
    (void)state;
    refused("x = [1 2;\n3 4", "line 2, in the brackets from line 1: the file ends");
    refused("x = 1 +", "ends within a statement");
    refused("x = 'ab", "no closing quote");
    refused("\nif 1\nx = 1;\n", "line 2: this block has no \"end\"");
    refused("if 0\nx = 1;\n", "no \"end\"");
    refused("x = 1;\n%{\nx = 2;\n", "line 2: this block comment");
}

static void greed_is_refused(void **state)
{
    (void)state;
    refused("x = zeros(1e6, 1e6);", "limit of 16777216 numbers");
    refused("x = zeros(1e300);", "limit of 16777216 numbers");
    refused("x = 1:1e18;", "limit of 16777216 numbers");
    refused("x(1e15) = 1;", "past the limit");
    refused("x(9000, 9000) = 1;", "limit of 16777216 numbers");
    refused("x = (1:9000)' * (1:9000);", "limit of 16777216 numbers");
    refused("x = repmat(1:9000, 9000, 1);", "limit of 16777216 numbers");
    refused("x = {zeros(4000), zeros(4000), zeros(4000), zeros(4000), zeros(4000)};",
            "limit of 512 MiB");
    refused("x = zeros(4e6, 0); for k = 1:1e4, y = x + 1; end", "more computing");
    refused("s.a = 1; for k = 1:99, s.a = s; end", "nested more than 32");
}

static void depth_and_length_are_limited(void **state)
{
    (void)state;
    static const char *const pieces[][2] = {
        {"(", "nested more"},    {"[", "nested more"},      {"{", "nested more"},
        {"-", "signs in a row"}, {"if 1, ", "nested more"}, {"for k = 1, ", "nested more"},
        {"a", "longer than 63"}};
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        text source = {0};
        for (int k = 0; k < 100000; k++)
            text_printf(&source, "%s", pieces[i][0]);
        refused(source.data, pieces[i][1]);
        free(source.data);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blanks_part_elements_as_in_matlab),
        cmocka_unit_test(numbers_are_read_in_every_spelling),
        cmocka_unit_test(operators_bind_as_in_matlab),
        cmocka_unit_test(blocks_join_into_matrices),
        cmocka_unit_test(subscripts_read_as_in_matlab),
        cmocka_unit_test(subscripts_assign_as_in_matlab),
        cmocka_unit_test(functions_give_matlabs_results),
        cmocka_unit_test(column_names_come_in_matpowers_order),
        cmocka_unit_test(only_the_statements_that_matlab_would_run_count),
        cmocka_unit_test(comments_and_texts_hide_what_is_in_them),
        cmocka_unit_test(what_cannot_change_a_number_may_stay_unevaluated),
        cmocka_unit_test(what_could_change_the_answer_is_refused_with_its_line),
        cmocka_unit_test(what_matlab_would_refuse_or_make_complex_is_refused),
        cmocka_unit_test(a_cut_file_is_refused),
        cmocka_unit_test(greed_is_refused),
        cmocka_unit_test(depth_and_length_are_limited),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
