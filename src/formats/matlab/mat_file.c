#include "formats/matlab/mat_file.h"

#include "base/file.h"
#include "formats/child_process.h"
#include "formats/grids/matpower_tables.h"
#include "formats/lazy_library.h"
#include "formats/matlab/mat_layout.h"
#include "formats/matlab/mat_mend.h"
#include "formats/matlab/mat_text.h"
#include "formats/stream.h"

#include <matio.h>
#include <stdlib.h>
#include <string.h>

static struct {
    LAZY_POINTER(Mat_LogInitFunc);
    LAZY_POINTER(Mat_Open);
    LAZY_POINTER(Mat_Close);
    LAZY_POINTER(Mat_VarReadNextInfo);
    LAZY_POINTER(Mat_VarReadDataAll);
    LAZY_POINTER(Mat_VarFree);
    LAZY_POINTER(Mat_VarGetNumberOfFields);
    LAZY_POINTER(Mat_VarGetStructFieldnames);
    LAZY_POINTER(Mat_VarGetStructFieldByIndex);
} matio;

static const lazy_symbol symbols[] = {
    LAZY_SYMBOL(matio, Mat_LogInitFunc),
    LAZY_SYMBOL(matio, Mat_Open),
    LAZY_SYMBOL(matio, Mat_Close),
    LAZY_SYMBOL(matio, Mat_VarReadNextInfo),
    LAZY_SYMBOL(matio, Mat_VarReadDataAll),
    LAZY_SYMBOL(matio, Mat_VarFree),
    LAZY_SYMBOL(matio, Mat_VarGetNumberOfFields),
    LAZY_SYMBOL(matio, Mat_VarGetStructFieldnames),
    LAZY_SYMBOL(matio, Mat_VarGetStructFieldByIndex),
};

static lazy_library library = {.soname = DIPOL_MATIO_SONAME,
                               .purpose = ".mat files",
                               .package = "libmatio-dev",
                               .symbols = symbols,
                               .count = COUNT_OF(symbols)};

typedef struct reader {
    mat_t *file;
    arena *memory;
    size_t cells; /* read so far */
    dipol_error *error;
} reader;

/* matio reports some failures only to its log. Guarded by the libraries' lock. */
static bool complained;

static void hear(int level, const char *message)
{
    (void)message;
    complained |= level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL;
}

/* Older versions of matio declare the message without const. */
typedef int (*older_log_setter)(const char *, void (*)(int, char *));

static void hear_older(int level, char *message)
{
    hear(level, message);
}

static dipol_status unreadable(dipol_error *error)
{
    return FAIL(error, DIPOL_ERROR_INPUT, "matio cannot read it: it is damaged or cut short");
}

/* As a double, so that it cannot overflow. */
static double count_of(const matvar_t *array)
{
    double count = array && array->dims ? 1 : 0;
    for (int i = 0; count > 0 && i < array->rank; i++)
        count *= (double)array->dims[i];
    return count;
}

static double number_at(const void *data, enum matio_classes kind, size_t i)
{
    /* clang-format off */
    switch (kind) {
    case MAT_C_DOUBLE: return ((const double *)data)[i];
    case MAT_C_SINGLE: return ((const float *)data)[i];
    case MAT_C_INT8:   return ((const int8_t *)data)[i];
    case MAT_C_UINT8:  return ((const uint8_t *)data)[i];
    case MAT_C_INT16:  return ((const int16_t *)data)[i];
    case MAT_C_UINT16: return ((const uint16_t *)data)[i];
    case MAT_C_INT32:  return ((const int32_t *)data)[i];
    case MAT_C_UINT32: return ((const uint32_t *)data)[i];
    case MAT_C_INT64:  return (double)((const int64_t *)data)[i];
    default:           return (double)((const uint64_t *)data)[i];
    }
    /* clang-format on */
}

static bool is_plain(const matvar_t *array)
{
    const enum matio_classes kind = array->class_type;
    return kind == MAT_C_CHAR || (kind >= MAT_C_DOUBLE && kind <= MAT_C_UINT64);
}

static matlab_value opaque(const char *what)
{
    return (matlab_value){.kind = MATLAB_OPAQUE, .text = what};
}

/* pandapower saves real branch tables as complex ones. */
static dipol_status convert_numbers(reader *from, const matvar_t *array, matlab_value *out)
{
    const mat_complex_split_t *split = array->isComplex ? array->data : NULL;
    const size_t rows = array->dims[0], columns = array->dims[1];
    double *cells = NEW(from->memory, double, rows *columns);
    if (!cells)
        return FAIL_MEMORY(from->error);
    *out = (matlab_value){.rows = rows, .columns = columns, .data = cells};
    for (size_t k = 0; k < rows * columns; k++) {
        cells[k % rows * columns + k / rows] =
            number_at(split ? split->Re : array->data, array->class_type, k);
        if (split && number_at(split->Im, array->class_type, k) != 0)
            *out = opaque("complex numbers");
    }
    return DIPOL_OK;
}

/* Gives a character array's rows as texts: `texts` has room for them all. */
static dipol_status convert_rows(reader *from, const matvar_t *array, matlab_text *texts)
{
    const mat_characters characters = {.data = array->data,
                                       .bytes = array->data ? array->nbytes : 0,
                                       .unit = (size_t)MAX(array->data_size, 1),
                                       .rows = array->dims[0],
                                       .columns = array->dims[1]};
    return mat_text_rows(&characters, from->memory, texts, from->error);
}

static matlab_texts *new_texts(reader *from, size_t rows, size_t columns, matlab_value *out)
{
    matlab_texts *texts =
        arena_alloc(from->memory, 1, sizeof *texts + rows * columns * sizeof(matlab_text));
    if (texts) {
        texts->rows = rows;
        texts->columns = columns;
    }
    out->texts = texts;
    return texts;
}

static dipol_status convert_text(reader *from, const matvar_t *array, matlab_value *out)
{
    *out = opaque("a character matrix");
    matlab_texts *texts = new_texts(from, array->dims[0], 1, out);
    if (!texts)
        return FAIL_MEMORY(from->error);
    TRY(convert_rows(from, array, texts->at));
    if (texts->rows == 1 && texts->at[0].start) {
        out->kind = MATLAB_TEXT;
        out->text = texts->at[0].start;
        out->columns = texts->at[0].length;
    }
    return DIPOL_OK;
}

static dipol_status convert_cells(reader *from, const matvar_t *array, matlab_value *out)
{
    const size_t rows = array->dims[0], columns = array->dims[1];
    *out = opaque("a cell array");
    out->is_cell = true;
    matlab_texts *texts = new_texts(from, rows, columns, out);
    if (!texts)
        return FAIL_MEMORY(from->error);
    matvar_t *const *cells = array->data;
    for (size_t k = 0; k < MIN(rows * columns, array->nbytes / sizeof(matvar_t *)); k++) {
        const matvar_t *cell = cells[k];
        matlab_text *item = &texts->at[k % rows * columns + k / rows];
        if (count_of(cell) == 0)
            item->start = "";
        else if (cell->class_type == MAT_C_CHAR && cell->rank == 2 && cell->dims[0] == 1)
            TRY(convert_rows(from, cell, item));
    }
    return DIPOL_OK;
}

/* Whether the array is a cell array of nothing but texts and numbers, small enough to be read. */
static bool holds_plain_cells(reader *from, const matvar_t *array)
{
    if (array->class_type != MAT_C_CELL || !array->data || count_of(array) > MAT_MAX_ARRAYS)
        return false;
    matvar_t *const *cells = array->data;
    double count = 0;
    for (size_t k = 0; k < array->nbytes / sizeof(matvar_t *); k++) {
        if (count_of(cells[k]) > 0 && !is_plain(cells[k]))
            return false;
        count += count_of(cells[k]);
    }
    return count + (double)from->cells <= MATLAB_MAX_CELLS;
}

static dipol_status convert_part(reader *from, matvar_t *array, matlab_value *out)
{
    const enum matio_classes kind = array->class_type;
    if (array->rank != 2 || !(is_plain(array) || holds_plain_cells(from, array))) {
        *out = opaque("a cell array, struct, sparse matrix or array of more than two dimensions");
        return DIPOL_OK;
    }
    if (count_of(array) > MATLAB_MAX_CELLS || count_of(array) + (double)from->cells > MAT_MAX_CELLS)
        return FAIL(from->error, DIPOL_ERROR_INPUT, "a table has more than the limit of %d numbers",
                    MATLAB_MAX_CELLS);
    from->cells += (size_t)count_of(array);
    if (matio.Mat_VarReadDataAll(from->file, array) != 0 || complained || !array->data)
        return unreadable(from->error);
    if (kind == MAT_C_CELL)
        return convert_cells(from, array, out);
    return (kind == MAT_C_CHAR ? convert_text : convert_numbers)(from, array, out);
}

static dipol_status add_field(reader *from, matlab_value *owner, const char *name, matvar_t *array,
                              bool is_variable);

static dipol_status convert_struct(reader *from, matvar_t *array, matlab_value *out)
{
    char *const *names = matio.Mat_VarGetStructFieldnames(array);
    const unsigned count = names && array->data ? matio.Mat_VarGetNumberOfFields(array) : 0;
    *out = (matlab_value){.kind = MATLAB_STRUCT};
    for (unsigned i = 0; i < count; i++)
        TRY(add_field(from, out, names[i], matio.Mat_VarGetStructFieldByIndex(array, i, 0), false));
    return DIPOL_OK;
}

static dipol_status add_field(reader *from, matlab_value *owner, const char *name, matvar_t *array,
                              bool is_variable)
{
    if (!name || strlen(name) > MATLAB_MAX_NAME)
        return DIPOL_OK;
    const bool needed = matpower_needs(name);
    if ((needed || strcmp(name, "mpc") == 0) && matlab_field_of(owner, name))
        return FAIL(from->error, DIPOL_ERROR_INPUT, "it holds \"%s\" twice", name);
    matlab_field *field = NEW(from->memory, matlab_field, 1);
    if (!field)
        return FAIL_MEMORY(from->error);
    memcpy(field->name, name, strlen(name) + 1);
    field->next = owner->fields;
    owner->fields = field;
    if (array && array->class_type == MAT_C_OPAQUE)
        field->value = opaque("a string, table or other object");
    else if (count_of(array) == 0)
        return DIPOL_OK;
    else if (needed)
        return convert_part(from, array, &field->value);
    else if (is_variable && array->class_type == MAT_C_STRUCT && count_of(array) == 1)
        return convert_struct(from, array, &field->value);
    else
        field->value = opaque("an array that is not a single struct");
    return DIPOL_OK;
}

static dipol_status read_variables(reader *from, matlab_value *variables)
{
    for (matvar_t *array; (array = matio.Mat_VarReadNextInfo(from->file));) {
        const dipol_status status = complained
                                        ? unreadable(from->error)
                                        : add_field(from, variables, array->name, array, true);
        matio.Mat_VarFree(array);
        TRY(status);
    }
    return complained ? unreadable(from->error) : DIPOL_OK;
}

/* The caller holds the libraries' lock, or is a child process. */
static dipol_status call_matio(const char *path, arena *memory, matlab_value *variables,
                               dipol_error *error)
{
    complained = false;
    matio.Mat_LogInitFunc("dipol", _Generic(matio.Mat_LogInitFunc, older_log_setter
                                            : hear_older, default
                                            : hear));
    reader from = {.file = matio.Mat_Open(path, MAT_ACC_RDONLY), .memory = memory, .error = error};
    const dipol_status status = from.file ? read_variables(&from, variables) : unreadable(error);
    if (from.file)
        matio.Mat_Close(from.file);
    return status;
}

/* Of processor time. A sound case takes a small part of this. */
enum { MOST_SECONDS = 20 };

static dipol_status read_and_discard(const void *path, dipol_error *error)
{
    arena memory = {0};
    matlab_value variables = {.kind = MATLAB_STRUCT};
    const dipol_status status = call_matio(path, &memory, &variables, error);
    arena_free(&memory);
    return status;
}

/* Version 7.3 is HDF5, whose library crashes or stalls on some damaged files. */
static dipol_status rehearse_hdf5(const char *path, const char *bytes, size_t size,
                                  dipol_error *error)
{
    if (!memmem(bytes, size, "\x89HDF\r\n", strlen("\x89HDF\r\n")))
        return DIPOL_OK;
    TRY(lazy_library_load(&library, error));
    return child_rehearse(read_and_discard, path, MOST_SECONDS, error);
}

static dipol_status read_vetted(const char *path, arena *memory, matlab_value *variables,
                                dipol_error *error)
{
    TRY(lazy_library_load(&library, error));
    lazy_libraries_lock();
    const dipol_status status = call_matio(path, memory, variables, error);
    lazy_libraries_unlock();
    return status;
}

/* matio opens only named files. */
static dipol_status read_copy(const text *copy, arena *memory, matlab_value *variables,
                              dipol_error *error)
{
    TRY(mat_layout_check(copy->data, copy->length, error));
    stream *input = NULL;
    plain_file file;
    TRY(stream_from_bytes("its mended copy", copy->data, copy->length, &input, error));
    dipol_status status = stream_to_file(input, &file, error);
    if (status == DIPOL_OK)
        status = read_vetted(file.path, memory, variables, error);
    stream_free(input);
    return status;
}

/* For a file that failed the check. Its message stands unless the fault was Octave's known one. */
static dipol_status read_mended(const char *bytes, size_t size, arena *memory,
                                matlab_value *variables, dipol_error *error)
{
    text copy = {0};
    dipol_status status = DIPOL_ERROR_INPUT;
    if (mat_mend(bytes, size, &copy))
        status = read_copy(&copy, memory, variables, error);
    else if (copy.failed)
        status = FAIL_MEMORY(error);
    free(copy.data);
    return status;
}

dipol_status mat_file_read(const char *path, arena *memory, matlab_value *variables,
                           dipol_error *error)
{
    char *bytes = NULL;
    size_t size = 0;
    *variables = (matlab_value){.kind = MATLAB_STRUCT};
    TRY(file_read(path, MATPOWER_MAX_BYTES, &bytes, &size, error));
    dipol_status status = mat_layout_check(bytes, size, error);
    if (status == DIPOL_OK)
        status = rehearse_hdf5(path, bytes, size, error);
    const bool is_sound = status == DIPOL_OK;
    if (status == DIPOL_ERROR_INPUT)
        status = read_mended(bytes, size, memory, variables, error);
    free(bytes);
    if (is_sound)
        status = read_vetted(path, memory, variables, error);
    if (status != DIPOL_OK && status != DIPOL_ERROR_MEMORY)
        error_locate(error, "%s", path);
    return status;
}
