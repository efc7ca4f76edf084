"""Runs `dipol expand`, and holds its plan, its cost and its bound against the judge."""

import json
import shlex
import subprocess
from math import inf

from audit import require

from study import DIPOL, JUDGE_ERROR, PATIENCE, read_rows

PLAN_GAP = 1e-5
# A certified dispatch may break a limit by the tolerance, so its plan may be as much too small.
TOLERANCE = 1e-4


def expand(folder, *words):
    command = [str(DIPOL), "expand", *map(str, words), "-o", "plan.csv", "--summary=summary.json"]
    (folder / "cmd").write_text(shlex.join(command) + "\n")
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)


def summary_of(folder, *words):
    done = expand(folder, *words)
    require(done.returncode == 0, f"exit status {done.returncode}: {done.stderr}")
    return json.loads((folder / "summary.json").read_text())


def check_summary(summary, optimum, hours):
    total, bound, size = summary["total_cost"], summary["bound"], max(10, abs(optimum))
    require(summary["status"] == "optimal", f"the search is {summary['status']}")
    require(bound <= optimum + JUDGE_ERROR * size, f"the bound is {bound}, above {optimum}")
    require(total - bound <= PLAN_GAP * max(1, abs(total)), f"{total} is far from {bound}")
    require(abs(total - optimum) <= 1.1 * PLAN_GAP * size, f"it costs {total}, not {optimum}")
    parts = summary["building_cost"] + summary["mean_objective"] * hours
    require(abs(parts - total) <= 2e-6 * size, f"its parts add up to {parts}, not {total}")


def check_plan(study, folder):
    words, verdict = [*study.write(folder), "--threads=1"], study.verdict
    if verdict.status != "optimal":
        said = expand(folder, *words).stderr
        require("the plan is infeasible" in said, f"the judge finds no plan, and dipol: {said}")
        return
    summary = summary_of(folder, *words)
    check_summary(summary, verdict.objective, study.pass_weight)
    rows, candidates = read_rows(folder / "plan.csv"), study.options.candidates
    named = [(row["kind"], row["target"]) for row in rows]
    require(named == [(one.kind, one.target) for one in candidates], f"the plan lists {named}")
    built = [float(row["built"]) for row in rows]
    for one, amount in zip(candidates, built, strict=True):
        require(one.min <= amount <= one.max, f"{amount} MW are built of {one}")
    cost = study.judge_plan(built).objective
    allowed = 2e-6 * max(10, abs(summary["total_cost"]))
    if cost == inf:
        cost = study.judge_plan([amount + TOLERANCE for amount in built]).objective
        allowed += TOLERANCE * sum(one.cost for one in candidates) * study.pass_weight / 8760
    require(abs(cost - summary["total_cost"]) <= allowed, f"the judge's cost of the plan is {cost}")
