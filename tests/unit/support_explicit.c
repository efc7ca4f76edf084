#include "support_explicit.h"

static void write_rows(const table_program *table, example *out)
{
    const size_t m = table->rows;
    arena *memory = &out->memory;
    double *lower = NEW(memory, double, m), *upper = NEW(memory, double, m);
    double *errors = NEW(memory, double, m);
    const sparse a = {m, NEW(memory, int32_t, m + 1), NEW(memory, int32_t, m * table->columns),
                      NEW(memory, double, m * table->columns), NULL};
    assert_false(memory->failed);
    int32_t used = 0;
    for (size_t i = 0; i < m; i++) {
        lower[i] = table->row[i].lower;
        upper[i] = table->row[i].upper;
        errors[i] = i > 0 ? table->entry_error : 0;
        for (size_t j = 0; j < table->columns; j++) {
            a.index[used] = (int32_t)j;
            a.value[used++] = table->row[i].entries[j];
        }
        a.start[i + 1] = used;
    }
    out->program.matrix = a;
    out->program.row_lower = lower;
    out->program.row_upper = upper;
    if (table->entry_error > 0) {
        out->program.entry_error = out->program.side_error = errors;
        out->program.absolute_tolerance = 1e-4;
    }
}

void example_create(const table_program *table, size_t padding, example *out)
{
    const size_t m = table->rows, n = table->columns + padding;
    *out = (example){0};
    arena *memory = &out->memory;
    double *cost = NEW(memory, double, n), *curvature = NEW(memory, double, n);
    double *lower = NEW(memory, double, n), *upper = NEW(memory, double, n);
    out->claim = (explicit_claim){.x = NEW(memory, double, n),
                                  .y = NEW(memory, double, m),
                                  .ray = NEW(memory, double, n),
                                  .reduced_cost = NEW(memory, double, n)};
    out->checker = explicit_checker_create(m, n, memory);
    assert_false(memory->failed);
    out->program =
        (explicit_program){.rows = m, .columns = n, .cost = cost, .lower = lower, .upper = upper};
    for (size_t j = 0; j < table->columns; j++) {
        cost[j] = table->column[j].cost;
        lower[j] = table->column[j].lower;
        upper[j] = table->column[j].upper;
        curvature[j] = table->column[j].curvature;
        if (curvature[j] > 0)
            out->program.curvature = curvature;
    }
    write_rows(table, out);
}
