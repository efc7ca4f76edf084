/* The user's own rows, which hold in every step:  min <= sum of weight * output <= max */
#include "grid/grid.h"

#include <stdio.h>

static void describe(const dipol_problem *problem, size_t index, row_description *out)
{
    snprintf(out->name, sizeof out->name, "constraint:%s",
             element_name(&problem->names, ELEMENT_CONSTRAINT, index));
    snprintf(out->note, sizeof out->note, "a limit on a sum of outputs");
}

void add_constraints(dipol_problem *problem, const grid *net)
{
    const dipol_matrix *limits = net->spec->side.of + CONSTRAINTS;
    const dipol_matrix *terms = net->spec->side.of + CONSTRAINT_TERMS;
    for (size_t c = 0, t = 0; c < limits->rows; c++) {
        const double least = cell(limits, c, SUM_MIN), most = cell(limits, c, SUM_MAX);
        add_sparse_row(problem,
                       (sparse_row){least, most, describe, c, .always_kept = least == most});
        for (; t < terms->rows && (size_t)cell(terms, t, TERM_SUM) == c; t++)
            add_unit_entries(problem, (size_t)cell(terms, t, TERM_ENTRY), -1,
                             cell(terms, t, TERM_WEIGHT));
    }
}
