#include "formats/grids/matpower.h"

#include "base/file.h"
#include "base/options.h"
#include "base/text.h"
#include "formats/grids/matpower_tables.h"
#include "formats/matlab/mat_file.h"
#include "formats/matlab/matlab_source.h"

#include <stdlib.h>
#include <string.h>

static dipol_status evaluate(const char *bytes, size_t size, const char *path,
                             const dipol_options *options, arena *memory, case_file *file,
                             dipol_error *error)
{
    matlab_result result;
    TRY(matlab_run(bytes, size, path, &result, error));
    const dipol_status status = matpower_tables(&result, path, options, memory, file, error);
    if (status == DIPOL_OK && result.open_line)
        warn(options, "%s, line %d: nothing ends the last statement, so the file may be cut short",
             path, result.open_line);
    matlab_result_free(&result);
    return status;
}

dipol_status matpower_parse(char *bytes, size_t size, const char *path,
                            const dipol_options *options, arena *memory, case_file *file,
                            dipol_error *error)
{
    arena scratch = {0};
    dipol_status status = matlab_decode(&bytes, &size, path, "a MATPOWER case", &scratch, error);
    if (status == DIPOL_OK)
        status = evaluate(bytes, size, path, options, memory, file, error);
    arena_free(&scratch);
    return status;
}

static dipol_status read_text(const char *path, const dipol_options *options, arena *memory,
                              case_file *file, dipol_error *error)
{
    char *bytes = NULL;
    size_t size = 0;
    TRY(file_read(path, MATPOWER_MAX_BYTES, &bytes, &size, error));
    const dipol_status status = matpower_parse(bytes, size, path, options, memory, file, error);
    free(bytes);
    return status;
}

static dipol_status read_saved(const char *path, const dipol_options *options, arena *memory,
                               case_file *file, dipol_error *error)
{
    arena scratch = {0};
    matlab_result result = {0};
    dipol_status status = mat_file_read(path, &scratch, &result.variables, error);
    if (status == DIPOL_OK)
        status = matpower_tables(&result, path, options, memory, file, error);
    arena_free(&scratch);
    return status;
}

dipol_status matpower_read(const char *path, const dipol_options *options, arena *memory,
                           case_file *file, dipol_error *error)
{
    TRY((ends_with(path, ".mat") ? read_saved : read_text)(path, options, memory, file, error));
    const char *slash = strrchr(path, '/');
    char *name = arena_text(memory, slash ? slash + 1 : path);
    if (!name)
        return FAIL_MEMORY(error);
    char *ending = strrchr(name, '.');
    if (ending && ending != name)
        *ending = '\0';
    file->tables.name = name;
    return DIPOL_OK;
}
