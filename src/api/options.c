#include "api/arguments.h"

#include <stdlib.h>

const char *dipol_version(void)
{
    return DIPOL_VERSION;
}

void dipol_free(void *memory)
{
    free(memory);
}

dipol_status dipol_options_create(dipol_options **options, dipol_error *error)
{
    REQUIRE(options, error);
    *options = malloc(sizeof **options);
    if (!*options)
        return FAIL_MEMORY(error);
    **options = *options_or_default(NULL);
    return DIPOL_OK;
}

void dipol_options_free(dipol_options *options)
{
    free(options);
}

dipol_status dipol_options_set(dipol_options *options, const char *name, const char *value,
                               dipol_error *error)
{
    REQUIRE(options && name && value, error);
    return options_set(options, name, value, error);
}

void dipol_options_set_callbacks(dipol_options *options, dipol_progress_callback progress,
                                 dipol_warning_callback warning, void *user)
{
    if (!options)
        return;
    options->progress = progress;
    options->warning = warning;
    options->user = user;
}
