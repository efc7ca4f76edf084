#include "program/problem.h"

bool problem_has_row(const dipol_problem *problem, row_id row)
{
    return family_of(row) < problem->row_family_count &&
           row_family_of(problem, row)->has(problem, index_of(row));
}

bool problem_has_column(const dipol_problem *problem, column_id column)
{
    if (family_of(column) == 0)
        return column < problem->columns.count;
    return family_of(column) < problem->column_family_count && column_family_of(problem, column) &&
           column_family_of(problem, column)->has(problem, index_of(column));
}

bool problem_prices_columns(const dipol_problem *problem)
{
    for (size_t f = 0; f < problem->column_family_count; f++)
        if (problem->column_families[f] && problem->column_families[f]->price)
            return true;
    return false;
}

void problem_allocate_columns(dipol_problem *problem, size_t columns)
{
    problem->columns = (column_table){.count = columns};
    for (int f = FIELD_COST; f <= FIELD_UPPER; f++)
        problem->columns.field[f] = NEW(&problem->built, double, columns);
    problem->columns.owner = NEW(&problem->built, int32_t, columns);
}
