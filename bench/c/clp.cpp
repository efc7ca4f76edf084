/* Clp's dual simplex method. Its C interface cannot keep the factor from one solve to the next. */
#include "dense_solver.h"

#include <ClpDualRowDantzig.hpp>
#include <ClpSimplex.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace
{

/* A smaller entry of a computed row is noise. */
constexpr double NOISE_IN_A_ROW = 1e-10;
/* Of ClpSimplex::dual: keep the work arrays, reuse the factor, and redo only what has changed. */
constexpr int KEEP_ARRAYS = 1, KEEP_ALL = 7;
/* Of setSpecialOptions: always give a ray, no checks of the matrix, no new factor after a few
 * pivots, and fewer checks of optimality. */
constexpr unsigned SHORT_CUTS = 32 | 2097152 | 128 | 2048 | 4096;
enum { NO_PERTURBATION = 100, STEEPEST_EDGE = 0, DANTZIG = 1, TUNINGS };

struct packed {
    std::vector<CoinBigIndex> starts{0};
    std::vector<int> index;
    std::vector<double> values;

    void append(const double *entries, int count, int stride)
    {
        for (int k = 0; k < count; k++)
            if (std::fabs(entries[k * stride]) > NOISE_IN_A_ROW) {
                index.push_back(k);
                values.push_back(entries[k * stride]);
            }
        starts.push_back(CoinBigIndex(values.size()));
    }
};

void *create(size_t tuning)
{
    auto *model = new ClpSimplex;
    model->setLogLevel(0);
    model->scaling(0);
    model->setPerturbation(NO_PERTURBATION);
    model->setSpecialOptions(SHORT_CUTS);
    if (tuning == DANTZIG) {
        ClpDualRowDantzig rule;
        model->setDualRowPivotAlgorithm(rule);
    }
    return model;
}

void release(void *state)
{
    delete static_cast<ClpSimplex *>(state);
}

void grow(ClpSimplex &model, const dense_task &task)
{
    const int m = model.numberRows(), n = model.numberColumns();
    packed columns, rows;
    for (int j = n; j < task.columns; j++)
        columns.append(task.matrix + j, m, task.columns);
    for (int i = m; i < task.rows; i++)
        rows.append(task.matrix + i * task.columns, task.columns, 1);
    if (task.columns > n)
        model.addColumns(task.columns - n, task.lower + n, task.upper + n, task.cost + n,
                         columns.starts.data(), columns.index.data(), columns.values.data());
    if (task.rows > m)
        model.addRows(task.rows - m, task.row_lower + m, task.row_upper + m, rows.starts.data(),
                      rows.index.data(), rows.values.data());
    model.setWhatsChanged(0);
}

dipol_outcome solve(void *state, const dense_task *task, uint64_t *pivots)
{
    ClpSimplex &model = *static_cast<ClpSimplex *>(state);
    const bool grown = task->rows > model.numberRows() || task->columns > model.numberColumns();
    if (grown)
        grow(model, *task);
    for (int i = 0; i < task->rows; i++)
        model.setRowBounds(i, task->row_lower[i], task->row_upper[i]);
    for (int j = 0; j < task->columns && task->new_limits; j++)
        model.setColumnBounds(j, task->lower[j], task->upper[j]);
    for (int j = 0; j < task->columns && task->new_costs; j++)
        model.setObjectiveCoefficient(j, task->cost[j]);
    model.dual(0, grown ? KEEP_ARRAYS : KEEP_ALL);
    *pivots += uint64_t(model.numberIterations());
    std::copy_n(model.primalColumnSolution(), task->columns, task->x);
    std::copy_n(model.dualRowSolution(), task->rows, task->y);
    if (model.isProvenOptimal())
        return DIPOL_OPTIMAL;
    if (!model.isProvenPrimalInfeasible())
        return DIPOL_FAILED;
    const double *ray = model.infeasibilityRay();
    for (int i = 0; i < task->rows; i++)
        task->y[i] = ray ? ray[i] : 0;
    delete[] ray;
    return DIPOL_INFEASIBLE;
}

} // namespace

const dense_solver clp_solver = {TUNINGS, create, solve, release};
