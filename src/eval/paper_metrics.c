#include "eval/paper_metrics.h"

#include <math.h>

/* Adds one variable's terms. Multipliers that the network does not predict are completed. */
static void add_variable(const bounder *bounded, size_t at, double z, double lower, double upper,
                         paper_metrics *sum)
{
    const int32_t predicted = bounded->model->design.multipliers;
    const double zl = predicted ? bounded->predictor.zl[at] : MAX(z, 0);
    const double zu = predicted == 2 ? bounded->predictor.zu[at] : zl - z;
    sum->violation +=
        bounded->model->problem->results.unit * (MAX(-zl, 0) + MAX(-zu, 0) + fabs(z - zl + zu));
    sum->objective += lower * zl - upper * zu;
}

void measure_paper_metrics(bounder *bounded, size_t count, paper_metrics *out)
{
    const dipol_model *model = bounded->model;
    const row_set *kept = model->kept;
    const boxes64 columns = row_set_columns64(kept, bounded->scenarios.record);
    const double *aty = lagrangian_transposed(&bounded->evaluator, bounded->network_y);
    for (size_t lane = 0; lane < count; lane++)
        out[lane] = (paper_metrics){0, bounded->scenarios.offset[lane]};
    for (size_t j = 0; j < columns.count; j++)
        for (size_t lane = 0, at = j * TILE; lane < count; lane++, at++) {
            const double lower = lane_value(columns.lower, j, lane);
            const double upper = lane_value(columns.upper, j, lane);
            const double z = lane_value(columns.cost, j, lane) - aty[at];
            const double q = columns.curvature.values ? lane_value(columns.curvature, j, lane) : 0;
            const double x = q > 0 ? MIN(MAX(-z / q, lower), upper) : 0;
            out[lane].objective -= 0.5 * q * x * x;
            add_variable(bounded, at, z + q * x, lower, upper, out + lane);
        }
    for (size_t i = 0; i < kept->count; i++)
        for (size_t lane = 0, at = i * TILE; lane < count; lane++, at++) {
            const double y = bounded->network_y[at];
            out[lane].objective += y * bounded->scenarios.record[at];
            if (has_multipliers(model, columns.count + i))
                add_variable(bounded, columns.count * TILE + at, y, kept->lower[i], kept->upper[i],
                             out + lane);
            else if (y != 0)
                out[lane].objective += y * (y > 0 ? kept->lower[i] : kept->upper[i]);
        }
}
