/* The part of MATLAB that case files use. It computes values and can reach nothing outside them. */
#ifndef DIPOL_FORMATS_MATLAB_H
#define DIPOL_FORMATS_MATLAB_H

#include "base/arena.h"
#include "base/error.h"

#include <stdbool.h>

enum {
    MATLAB_MAX_NAME = 63,
    MATLAB_MAX_NESTING = 32, /* of brackets, of blocks and of structs */
    MATLAB_MAX_CELLS = 1 << 24,
    MATLAB_MAX_MEMORY = 512 << 20,
    MATLAB_MAX_OUTPUTS = 32,
};

typedef enum matlab_kind {
    MATLAB_NUMBERS,
    MATLAB_TEXT,
    MATLAB_STRUCT,
    /* Something that was not worked out, such as a cell array. Whatever is computed from it is
     * opaque too, so it is harmless unless it reaches a table or a condition. */
    MATLAB_OPAQUE,
    MATLAB_COLON, /* a lone ":" as a subscript */
} matlab_kind;

typedef struct matlab_text {
    const char *start; /* [length], or NULL for a cell that holds no text */
    size_t length;
    char quote; /* the character that stands twice for once, or 0 */
} matlab_text;

/* The cells of a cell array, or the rows of a character matrix as one column. */
typedef struct matlab_texts {
    size_t rows, columns;
    matlab_text at[]; /* [rows][columns] */
} matlab_texts;

/* All zeros is the empty matrix. */
typedef struct matlab_value {
    matlab_kind kind;
    bool logical;
    char quote;           /* of a text, as in matlab_text */
    int line;             /* where an opaque value arose or a stored one was set; 0 if unknown */
    size_t rows, columns; /* a stored struct has no rows, and counts its fields in `columns` */
    double *data; /* [rows][columns], or NULL if `scalar` is all there is; see matlab_cells */
    double scalar;
    int *lines;       /* [rows], the line that wrote each row; or NULL */
    const char *text; /* [columns] characters of a text; or a string that names what is opaque */
    struct matlab_field *fields;
    const matlab_texts *texts; /* what an opaque value is known to hold, or NULL */
    bool is_cell;              /* `texts` is a cell array */
} matlab_value;

typedef struct matlab_field {
    struct matlab_field *next;
    char name[MATLAB_MAX_NAME + 1];
    matlab_value value;
} matlab_field;

typedef struct matlab_result {
    matlab_value variables; /* a struct of all that the file defined */
    size_t output_count;    /* 0 for a script */
    char outputs[MATLAB_MAX_OUTPUTS][MATLAB_MAX_NAME + 1];
    int open_line; /* the line of a last statement that nothing ends, or 0 */
    arena texts;
} matlab_result;

/* Evaluates a script, or a function as if it were called with no arguments. `contents` has a NUL at
 * [size], and must outlive the result. Messages begin with `path` and the line. */
dipol_status matlab_run(const char *contents, size_t size, const char *path, matlab_result *result,
                        dipol_error *error);
void matlab_result_free(matlab_result *result);

/* NULL if `owner` is NULL, is no struct or has no such field. */
matlab_value *matlab_field_of(const matlab_value *owner, const char *name);

/* The first of the results of idx_bus or its like, from the `first` on, that is `number`; or NULL.
 */
const char *matlab_constant_name(const char *function, size_t first, int number);

static inline size_t matlab_count(const matlab_value *value)
{
    return value->rows * value->columns;
}

static inline double *matlab_cells(const matlab_value *value)
{
    return value->data ? value->data : (double *)&value->scalar;
}

#endif
