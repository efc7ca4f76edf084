/* What the parts of the MATLAB evaluator share. Statements are evaluated as they are parsed.
 *
 * A stored value owns its arrays and fields. Every other value borrows them, from a stored one or
 * from the scratch arena, and lasts until the next statement starts. */
#ifndef DIPOL_FORMATS_MATLAB_MACHINE_H
#define DIPOL_FORMATS_MATLAB_MACHINE_H

#include "base/arena.h"
#include "formats/matlab/matlab_lexer.h"

enum { MATLAB_MAX_ARGUMENTS = 32, MATLAB_BYTES_PER_BLOCK = 160 /* an arena's overhead */ };

typedef char matlab_name[MATLAB_MAX_NAME + 1];

typedef struct matlab {
    matlab_lexer lexer;
    dipol_error *error;
    int error_line; /* where the fault is, if not at the current token */
    matlab_value variables;
    arena scratch, texts;
    size_t scratch_bytes, stored_bytes;
    int64_t steps_left;
    /* What "end" means: the value being indexed or NULL, and the subscript being read. */
    const matlab_value *indexed;
    int subscript; /* 0 for rows, 1 for columns, -1 if there is only one */
    /* The rows of the [ ] that are open, innermost last, and their lines. */
    double *pile;
    int *pile_lines;
    size_t pile_count, pile_capacity, line_count, line_capacity;
    int blocks, loops;  /* how many are open */
    token_kind leaving; /* the break, continue or return under way, or TOKEN_EOF */
    int open_line;
} matlab;

typedef struct matlab_arguments {
    size_t count;
    matlab_value at[MATLAB_MAX_ARGUMENTS];
} matlab_arguments;

#define REFUSE(machine, ...) FAIL((machine)->error, DIPOL_ERROR_INPUT, __VA_ARGS__)

static inline token_kind matlab_peek(const matlab *m)
{
    return m->lexer.token.kind;
}

static inline matlab_value matlab_scalar(double number, bool logical)
{
    return (matlab_value){.rows = 1, .columns = 1, .scalar = number, .logical = logical};
}

static inline matlab_value matlab_opaque(const matlab *m, const char *what)
{
    return (matlab_value){.kind = MATLAB_OPAQUE, .text = what, .line = m->lexer.token.line};
}

/* Where MATLAB's k-th element is, counting down the columns from 0. */
static inline size_t matlab_place(const matlab_value *value, size_t k)
{
    return value->rows > 1 ? k % value->rows * value->columns + k / value->rows : k;
}

/* ---- matlab_machine.c: tokens and budgets ---- */

dipol_status matlab_advance(matlab *m);
dipol_status matlab_unexpected(matlab *m);
dipol_status matlab_expect(matlab *m, token_kind kind);
dipol_status matlab_take_name(matlab *m, matlab_name name);
dipol_status matlab_spend(matlab *m, size_t steps);
dipol_status matlab_check_shape(matlab *m, size_t rows, size_t columns);
/* Checks that there is room for more bytes, and spends the steps to fill them. */
dipol_status matlab_reserve(matlab *m, size_t bytes);
/* These two give zeroed scratch memory. */
dipol_status matlab_scratch(matlab *m, size_t bytes, void **memory);
dipol_status matlab_new(matlab *m, size_t rows, size_t columns, matlab_value *out);
void matlab_clear_scratch(matlab *m);
/* If `value` is not numbers, sets `out` to the opaque result of computing with it. */
bool matlab_taints(const matlab *m, const matlab_value *value, matlab_value *out);
/* Refuses what is not numbers. `user` names what needs them. */
dipol_status matlab_need_numbers(matlab *m, const matlab_value *value, const char *user);

/* ---- matlab_store.c: stored values ---- */

dipol_status matlab_keep(matlab *m, const matlab_value *value, matlab_value *stored);
void matlab_release(matlab *m, matlab_value *stored);
/* Enlarges stored numbers with zeros. */
dipol_status matlab_grow(matlab *m, matlab_value *stored, size_t rows, size_t columns);
/* Like matlab_field_of, and spends the steps of the search. */
dipol_status matlab_find(matlab *m, const matlab_value *owner, const char *name,
                         matlab_value **found);
/* Finds or adds a field of a stored value. */
dipol_status matlab_slot(matlab *m, matlab_value *owner, const char *name, matlab_value **slot);
/* Replaces a stored value with a copy of `value`, which may borrow from it. */
dipol_status matlab_replace(matlab *m, matlab_value *stored, const matlab_value *value);
dipol_status matlab_set(matlab *m, const char *name, const matlab_value *value);
dipol_status matlab_unset(matlab *m, const char *name);

/* ---- matlab_operators.c. A result may be one of the operands. ---- */

dipol_status matlab_unary(matlab *m, token_kind sign, matlab_value *value);
dipol_status matlab_transpose(matlab *m, matlab_value *value);
dipol_status matlab_binary(matlab *m, token_kind sign, matlab_value *left,
                           const matlab_value *right);
/* Applies `each` to pairs of elements, repeating single rows and columns. */
dipol_status matlab_pairwise(matlab *m, double (*each)(double, double), const matlab_value *left,
                             const matlab_value *right, matlab_value *out);
dipol_status matlab_range(matlab *m, matlab_value *first, const matlab_value *step,
                          const matlab_value *last);
/* Whether there are elements and none is zero. */
dipol_status matlab_truth(matlab *m, const matlab_value *value, bool *truth);

/* ---- matlab_texts.c ---- */

/* The texts of a [ ] or { } that is being read, in scratch memory. */
typedef struct matlab_text_list {
    bool is_cell, holds_cell;
    bool irregular; /* it is no table of texts */
    matlab_text *items;
    size_t count, capacity, columns, row_start, pieces_in_row;
} matlab_text_list;

dipol_status matlab_texts_add(matlab *m, matlab_text_list *list, const matlab_value *piece);
void matlab_texts_end_row(matlab_text_list *list);
/* These two give an opaque value its texts, if they form a table. */
dipol_status matlab_texts_finish(matlab *m, const matlab_text_list *list, matlab_value *opaque);
dipol_status matlab_texts_stack(matlab *m, const matlab_arguments *given, matlab_value *opaque);
dipol_status matlab_texts_transpose(matlab *m, matlab_value *cell);

/* ---- matlab_index.c ---- */

dipol_status matlab_index(matlab *m, matlab_value *value, const matlab_arguments *subscripts);
dipol_status matlab_assign(matlab *m, matlab_value *stored, const matlab_arguments *subscripts,
                           const matlab_value *value);
dipol_status matlab_delete(matlab *m, matlab_value *stored, const matlab_arguments *subscripts);

/* ---- matlab_functions.c and matlab_constants.c ---- */

typedef struct matlab_function matlab_function;
const matlab_function *matlab_function_named(const char *name);
dipol_status matlab_call(matlab *m, const matlab_function *function,
                         const matlab_arguments *arguments, matlab_value *out);
/* The results of idx_bus or its like. Returns their count, which is 0 for any other name. */
size_t matlab_column_numbers(const char *function, double numbers[MATLAB_MAX_OUTPUTS]);
dipol_status matlab_define_constants(matlab *m);

/* ---- matlab_expression.c, matlab_list.c and matlab_assignment.c: each starts at its first token
 * and stops after its last ---- */

dipol_status matlab_expression(matlab *m, matlab_value *out);
/* "(a, b)" or "{a, b}". `indexed` is NULL for the arguments of a function. */
dipol_status matlab_read_arguments(matlab *m, const matlab_value *indexed, matlab_arguments *out);
/* Any run of subscripts and ".field" after `value`. */
dipol_status matlab_selectors(matlab *m, matlab_value *value);
/* "[...]" or "{...}". */
dipol_status matlab_list(matlab *m, matlab_value *out);
/* "[a, ~, c]" or "a". A name that is left out is empty. */
dipol_status matlab_read_names(matlab *m, matlab_name names[MATLAB_MAX_OUTPUTS], size_t *count);
dipol_status matlab_assignment(matlab *m);

#endif
