/* Another build of the library, $DIPOL_OTHER_LIBRARY, with a model that it trained itself,
 * $DIPOL_OTHER_MODEL. */
#include "subject.h"

#include <dlfcn.h>
#include <stdio.h>

typedef struct release {
    dipol_workspace *workspace;
    __typeof__(dipol_bound) *bound, *solve;
} release;

static void *find(void *library, const char *name)
{
    void *found = library ? dlsym(library, name) : NULL;
    if (!found)
        quit("the other library: ", dlerror());
    return found;
}

#define THEIRS(function) ((__typeof__(function) *)find(library, #function))

bool release_begin(subject *self)
{
    void *library = dlopen(from_environment("DIPOL_OTHER_LIBRARY"), RTLD_NOW | RTLD_LOCAL);
    release *state = self->state = NEW(&self->memory, release, 1);
    must_fit(&self->memory);
    char threads[16];
    snprintf(threads, sizeof threads, "%d", options_threads(self->options));
    dipol_options *options = NULL;
    dipol_model *model = NULL;
    must(THEIRS(dipol_options_create)(&options, &failure));
    must(THEIRS(dipol_options_set)(options, "threads", threads, &failure));
    must(THEIRS(dipol_model_load)(from_environment("DIPOL_OTHER_MODEL"), NULL, &model, &failure));
    must(THEIRS(dipol_workspace_for_model)(model, options, &state->workspace, &failure));
    state->bound = THEIRS(dipol_bound);
    state->solve = THEIRS(dipol_solve);
    self->results.size = offsetof(dipol_results, totals);
    return true;
}

/* The struct as the first release knew it. */
static dipol_scenarios shortened(const dipol_scenarios *slice)
{
    dipol_scenarios old = *slice;
    old.size = offsetof(dipol_scenarios, period);
    return old;
}

void release_bound(subject *self, const dipol_scenarios *slice)
{
    const release *state = self->state;
    const dipol_scenarios old = shortened(slice);
    must(state->bound(state->workspace, &old, &self->results, &failure));
}

void release_solve(subject *self, const dipol_scenarios *slice)
{
    const release *state = self->state;
    const dipol_scenarios old = shortened(slice);
    must(state->solve(state->workspace, &old, &self->results, &failure));
}
