#include "formats/mat_file.h"

#include "base/file.h"
#include "formats/lazy_library.h"
#include "formats/mat_layout.h"
#include "formats/matpower_tables.h"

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

static void hear(int level, char *message)
{
    (void)message;
    complained |= level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL;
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

/* The one text of a case is its version, a single digit. */
static dipol_status convert_text(reader *from, const matvar_t *array, matlab_value *out)
{
    char *letter = NEW(from->memory, char, 1);
    if (!letter)
        return FAIL_MEMORY(from->error);
    const size_t size = array->data_size == 2 ? 2 : 1;
    *out = (matlab_value){.kind = MATLAB_TEXT, .text = letter};
    if (count_of(array) == 1 && array->nbytes == size) {
        const double code = number_at(array->data, size == 2 ? MAT_C_UINT16 : MAT_C_UINT8, 0);
        *letter = (char)MIN(code, 127);
        out->columns = 1;
    }
    return DIPOL_OK;
}

static dipol_status convert_part(reader *from, matvar_t *array, matlab_value *out)
{
    const enum matio_classes kind = array->class_type;
    if (array->rank != 2 || (kind != MAT_C_CHAR && (kind < MAT_C_DOUBLE || kind > MAT_C_UINT64))) {
        *out = opaque("a cell array, struct, sparse matrix or array of more than two dimensions");
        return DIPOL_OK;
    }
    if (count_of(array) > MATLAB_MAX_CELLS || count_of(array) + (double)from->cells > MAT_MAX_CELLS)
        return FAIL(from->error, DIPOL_ERROR_INPUT, "a table has more than the limit of %d numbers",
                    MATLAB_MAX_CELLS);
    from->cells += (size_t)count_of(array);
    if (matio.Mat_VarReadDataAll(from->file, array) != 0 || complained || !array->data)
        return unreadable(from->error);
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

static dipol_status read_vetted(const char *path, arena *memory, matlab_value *variables,
                                dipol_error *error)
{
    TRY(lazy_library_load(&library, error));
    lazy_libraries_lock();
    complained = false;
    matio.Mat_LogInitFunc("dipol", hear);
    reader from = {.file = matio.Mat_Open(path, MAT_ACC_RDONLY), .memory = memory, .error = error};
    const dipol_status status = from.file ? read_variables(&from, variables) : unreadable(error);
    if (from.file)
        matio.Mat_Close(from.file);
    lazy_libraries_unlock();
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
    free(bytes);
    if (status == DIPOL_OK)
        status = read_vetted(path, memory, variables, error);
    if (status != DIPOL_OK && status != DIPOL_ERROR_MEMORY)
        error_locate(error, "%s", path);
    return status;
}
