/* A scenario whose rows are all written out. Our simplex method takes it if its basis is small, and
 * the last resort otherwise. Either way, the whole program as the user wrote it is the judge. */
#include "solve/solver.h"

dipol_status solve_explicit_rows(solver *self, size_t lane, const start *first, dipol_error *error)
{
    answer *a = self->answers + lane;
    explicit_form *form = &self->form;
    bool proved = false;
    for (bool extended = true; extended;) {
        TRY(attempt(self, lane, first, error));
        if (self->settings.outside) {
            double size;
            a->outcome = a->set.claim;
            a->proof.objective = a->proof.bound = cost_at(&a->set, &size);
            return DIPOL_OK;
        }
        TRY(write_explicit_form(self, lane, error));
        proved = a->set.claim != DIPOL_FAILED &&
                 explicit_verify(form->checker, &form->program, &form->claim, self->settings.gap);
        extended = false;
        if (!proved && a->set.claim == DIPOL_OPTIMAL && a->set.count < form->program.rows) {
            TRY(view_find_violated(&self->view, 1U << lane, self->violated, error));
            TRY(extend(self, lane, &extended, error));
        }
    }
    if (!proved)
        TRY(run_last_resort(self, lane, error));
    TRY(take_explicit_claim(self, lane, error));
    a->outcome = a->set.claim;
    return DIPOL_OK;
}
