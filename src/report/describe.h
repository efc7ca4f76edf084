/* What `info` says of a problem or a model, as text or JSON. */
#ifndef DIPOL_REPORT_DESCRIBE_H
#define DIPOL_REPORT_DESCRIBE_H

#include "proxy/model.h"

/* `model` may be NULL. Free *result with free(). */
dipol_status describe(const dipol_problem *problem, const dipol_model *model, dipol_format format,
                      char **result, dipol_error *error);

#endif
