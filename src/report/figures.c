#include "report/figures.h"
#include "report/escape.h"

#include <math.h>

double speedup(const dipol_evaluation *found, double seconds)
{
    return seconds > 0 ? found->highs_seconds / seconds : NAN;
}

figure_list figures_of(const dipol_evaluation *found, size_t model)
{
    const model_verdict *m = &found->models[model];
    return (figure_list){{
        {NULL, "mean_gap", "mean gap (G*)", UNIT_SHARE, m->served.mean},
        {NULL, "max_gap", "worst gap (G*max)", UNIT_SHARE, m->served.worst},
        {"network", "mean_gap", "network alone, mean gap", UNIT_SHARE, m->network.mean},
        {"network", "max_gap", NULL, UNIT_SHARE, m->network.worst},
        {"pool", "mean_gap", "pool alone, mean gap", UNIT_SHARE, m->pool.mean},
        {"pool", "max_gap", NULL, UNIT_SHARE, m->pool.worst},
        {"certified", "mean_gap", NULL, UNIT_SHARE, m->certified.mean},
        {"certified", "max_gap", NULL, UNIT_SHARE, m->certified.worst},
        {"paper", "V", "dual violation (V)", UNIT_NONE, m->violation},
        {"paper", "delta_G", "objective difference (ΔG)", UNIT_SHARE, m->objective_difference},
        {"paper", "G_star", NULL, UNIT_SHARE, m->served.mean},
        {"paper", "G_star_max", NULL, UNIT_SHARE, m->served.worst},
        {NULL, "invalid_bounds", "invalid bounds", UNIT_COUNT, (double)m->invalid_bounds},
        {NULL, "far_scenarios", "far from the training data", UNIT_COUNT, (double)m->far_scenarios},
        {NULL, "bound_seconds", "bound, time per scenario", UNIT_SECONDS, m->bound_seconds},
        {NULL, "bound_speedup", "bound, speed-up", UNIT_TIMES, speedup(found, m->bound_seconds)},
        {NULL, "solve_seconds", "solve, time per scenario", UNIT_SECONDS, m->solve_seconds},
        {NULL, "solve_speedup", "solve, speed-up", UNIT_TIMES, speedup(found, m->solve_seconds)},
        {NULL, "solve_fallbacks", "solve, needed HiGHS", UNIT_COUNT, (double)m->solve_fallbacks},
        {NULL, "solve_disagreements", "solve, differs from HiGHS", UNIT_COUNT,
         (double)m->solve_disagreements},
    }};
}

bool figure_is_shown(const dipol_evaluation *found, size_t index)
{
    for (size_t model = 0; model < found->model_count; model++) {
        const figure entry = figures_of(found, model).at[index];
        if (entry.label && !isnan(entry.value))
            return true;
    }
    return false;
}

double infeasible_share(const dipol_evaluation *found)
{
    return found->scenarios ? (double)found->infeasible / (double)found->scenarios : NAN;
}

const char *model_name(const dipol_evaluation *found, size_t model)
{
    const char *name = found->models[model].name;
    return name ? name : "model";
}

static void write_faults(text *out, const dipol_evaluation *found)
{
    for (size_t k = 0; k < found->at_fault_count; k++) {
        const binding_row *row = found->at_fault + k;
        text_printf(out, k == 0 ? "The limits most often at fault: " : ", ");
        append_plain(out, row->name);
        text_printf(out, " (");
        append_plain(out, row->note);
        text_printf(out, "%sin %s)%s", *row->note ? ", " : "", in_unit(row->share, UNIT_SHARE).text,
                    k + 1 == found->at_fault_count ? ".\n" : "");
    }
}

static void write_why_no_optimum(text *out, const dipol_evaluation *found)
{
    if (found->undecided > 0)
        text_printf(out, "HiGHS found no optimum, so there are no gaps to measure by it.\n");
    else if (found->unbounded == found->scenarios)
        text_printf(out, "No scenario has an optimum, since every one is unbounded.\n");
    else
        text_printf(out, "No scenario has an optimum, since every one is infeasible%s.\n",
                    found->unbounded > 0 ? " or unbounded" : "");
    write_faults(out, found);
    if (found->infeasible > 0 && found->at_fault_count == 0)
        text_printf(out, "No row is at fault: dipol solve names any limits that cross.\n");
}

void write_verdict(text *out, const dipol_evaluation *found)
{
    const model_verdict *m = &found->models[0];
    const char *optimum = isnan(found->box) ? "optimum" : "boxed problem's optimum";
    if (found->feasible == 0)
        write_why_no_optimum(out, found);
    else
        text_printf(out, "The bound is %s from the %s on average, and %s at worst.\n",
                    in_unit(m->served.mean, UNIT_SHARE).text, optimum,
                    in_unit(m->served.worst, UNIT_SHARE).text);
    if (!isnan(found->highs_seconds))
        text_printf(
            out, "Bounding runs at %s and exact solving at %s the speed of warm-started HiGHS.\n",
            in_unit(speedup(found, m->bound_seconds), UNIT_TIMES).text,
            in_unit(speedup(found, m->solve_seconds), UNIT_TIMES).text);
    text_printf(out, "%s of the %s scenarios (%s) %s infeasible.\n",
                counted(found->infeasible).text, counted(found->scenarios).text,
                in_unit(infeasible_share(found), UNIT_SHARE).text,
                found->infeasible == 1 ? "is" : "are");
}

static void caution_about(text *out, const char *name, size_t count, const char *what)
{
    if (count == 0)
        return;
    if (name) {
        append_plain(out, name);
        text_printf(out, ": ");
    }
    text_printf(out, "%s %s scenario%s.\n", what, counted(count).text, count == 1 ? "" : "s");
}

static void write_unjudged(text *out, const dipol_evaluation *found)
{
    const gap_summary *certified = &found->models[0].certified;
    if (found->out_of_time > 0)
        text_printf(out,
                    "HiGHS's time of %g s (--judge-seconds) ran out, which left %s of the %s "
                    "scenarios unjudged.\n",
                    found->judge_seconds, counted(found->out_of_time).text,
                    counted(found->scenarios).text);
    caution_about(out, NULL, found->undecided - found->out_of_time,
                  "HiGHS gave no answer, and so no gap, for");
    caution_about(out, NULL, found->unbounded, "HiGHS found the program unbounded in");
    if (found->undecided > 0 && !isnan(certified->mean))
        text_printf(out,
                    "Against the certified optima of solve, over all feasible scenarios, the gap "
                    "is %s on average and %s at worst.\n",
                    in_unit(certified->mean, UNIT_SHARE).text,
                    in_unit(certified->worst, UNIT_SHARE).text);
}

void write_cautions(text *out, const dipol_evaluation *found)
{
    if (!isnan(found->box))
        text_printf(out,
                    "These results hold for the boxed problem, in which columns without a limit "
                    "stay within ±%g.\n",
                    found->box);
    write_unjudged(out, found);
    if (found->is_quadratic)
        text_printf(out, "HiGHS is slow on quadratic costs: the speed-up over a solver made for "
                         "them is far smaller.\n");
    for (size_t k = 0; k < found->model_count; k++) {
        const model_verdict *m = &found->models[k];
        const char *name = model_name(found, k);
        caution_about(out, name, m->invalid_bounds, "the bound lies beyond HiGHS's optimum in");
        caution_about(out, name, m->solve_disagreements, "solve and HiGHS disagree on");
        caution_about(out, name, m->far_scenarios,
                      "far from the training data, the bound is valid but may be loose in");
    }
}

void write_conditions(text *out, const dipol_evaluation *found)
{
    if (!isnan(found->highs_seconds))
        text_printf(out, "Warm-started HiGHS takes %s per scenario.\n",
                    in_unit(found->highs_seconds, UNIT_SECONDS).text);
    text_printf(out, "Times are wall time in memory, on %d thread%s, with the %s kernels.\n",
                found->threads, found->threads == 1 ? "" : "s", found->instruction_set);
}
