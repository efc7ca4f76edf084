"""`dipol expand` against the judge. DIPOL_SEEDS=COUNT or FIRST:END chooses the random studies."""

import fcntl
import html
import json
import os
import signal
import subprocess
import termios
import time
from array import array
from dataclasses import replace

import case as mp
import numpy as np
import pytest
from audit import Disagreement
from horizon_files import Candidate, PlanLimit, Store
from horizon_judge import judge_horizons
from plan_checks import check_plan, check_summary, expand, summary_of
from random_horizons import HORIZON_THEMES, draw_horizon
from scenario import Scenario
from test_horizon_judge import BATTERY, LOW_HIGH, two_units

from study import DIPOL, PATIENCE, dipol, read_rows

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "8").split(":")))
THEMES = [theme for theme in HORIZON_THEMES if theme.startswith("candidates")]
# A ray beside a quadratic cost, a final level that a plan must reach exactly, and the ramp of a
# unit that is partly built.
ONCE_WRONG = [("candidates", 44), ("candidates as copies", 11), ("candidates as copies", 36)]
UNIT, LINE = Candidate("unit", "1", 8760), Candidate("branch", "1", 8760)


@pytest.mark.parametrize(("theme", "seed"), [(t, s) for t in THEMES for s in SEEDS] + ONCE_WRONG)
def test_plans_agree_with_the_judge(theme, seed, tmp_path):
    check_plan(draw_horizon(theme, seed), tmp_path)


def test_a_bound_above_the_optimum_is_noticed(tmp_path):
    study = two_units(LOW_HIGH, candidates=(UNIT,))
    summary = summary_of(tmp_path, *study.write(tmp_path))
    with pytest.raises(Disagreement, match="the bound is"):
        check_summary(summary, study.verdict.objective - 0.01, study.pass_weight)


def test_a_free_candidate_without_a_max_is_built_as_far_as_it_helps(tmp_path):
    study = two_units(LOW_HIGH, candidates=(replace(UNIT, cost=0), replace(LINE, cost=0)))
    check_plan(study, tmp_path)
    assert all(float(row["built"]) < max(LOW_HIGH) for row in read_rows(tmp_path / "plan.csv"))


def test_an_angle_limit_ends_what_a_rating_gains(tmp_path):
    study = two_units(LOW_HIGH, candidates=(UNIT, LINE))
    study.case.branch[0, [mp.ANGMIN, mp.ANGMAX]] = -7.5, 7.5
    check_plan(study, tmp_path)
    assert study.verdict.built[1] == pytest.approx(1000 * np.radians(7.5) - 120)


def with_outages(folder, passes, **options):
    """Gives a study of 64 steps, and the words that draw outages on it."""
    loads = (120 + 60 * np.sin(np.arange(64))).round(3).tolist()
    peaker = Candidate("unit", "2", 30000, existing=0.25)
    study = two_units(loads, shed_cost=500.0, candidates=(UNIT, LINE, peaker), **options)
    (folder / "rates.csv").write_text("element,probability,duration\ngen1,0.2,5\ngen2,0.1,3\n")
    return study, [*study.write(folder), "--outage-rates=rates.csv", f"--repeat={passes}"]


@pytest.mark.parametrize("how", [{}, {"storage": (BATTERY,), "horizon": 16}], ids=str)
def test_operation_is_the_mean_over_the_outages_that_solve_draws(tmp_path, how):
    study, words = with_outages(tmp_path, 3, **how)
    words += ["--seed=5", *(["--lasting-outages"] if how else [])]
    # A unit that must run shows whether it is in service.
    forced = replace(study.case, gen=study.case.gen.copy())
    forced.gen[:, mp.PMIN] = 1
    forced.write(tmp_path / "forced.m")
    dipol(tmp_path, "solve", "forced.m", *words[1:], "--primal=primal.npy")
    runs = (np.load(tmp_path / "primal.npy")[:, :2] > 0).astype(float)
    steps = [
        Scenario(study.case, study.options, row | {"gen_status:1": first, "gen_status:2": second})
        for row, (first, second) in zip(3 * study.rows, runs, strict=True)
    ]
    length = how.get("horizon", 1)
    verdict = judge_horizons([steps[t : t + length] for t in range(0, len(steps), length)], 64)
    assert 0 < runs.mean() < 1
    check_summary(summary_of(tmp_path, *words), verdict.objective / 3, 64)


def test_many_passes_begin_on_a_sample_and_end_alike_on_any_threads(tmp_path):
    _, words = with_outages(tmp_path, 700)
    files = []
    for threads in (1, 3):
        said = expand(tmp_path, *words, f"--threads={threads}").stderr
        files.append([(tmp_path / name).read_text() for name in ("plan.csv", "summary.json")])
    summary = json.loads(files[0][1])
    assert files[0] == files[1] and "on 64 of the passes: cost" in said
    assert summary["passes"] == 700
    check_summary(summary, summary["total_cost"], 64)


def check_early_end(folder, words, status):
    early = json.loads((folder / "summary.json").read_text())
    optimum = summary_of(folder, *words)
    assert early["status"] == status and early["gap"] > 1e-5
    assert early["bound"] <= optimum["bound"] < early["total_cost"]
    assert early["gap"] == pytest.approx(1 - early["bound"] / early["total_cost"])


def test_at_the_time_limit_the_plan_comes_with_its_true_gap(tmp_path):
    _, words = with_outages(tmp_path, 200)
    assert "ran out of time" in expand(tmp_path, *words, "--time-limit=0.001", "-q").stderr
    check_early_end(tmp_path, words, "time_limit")


def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    """Its messages go to a pipe that holds it up after its first bound, however late the signal."""
    _, words = with_outages(tmp_path, 200)
    command = [DIPOL, "expand", *words, "-o", "plan.csv", "--summary=summary.json"]
    ours, theirs = os.pipe()
    filled = os.write(theirs, b" " * (fcntl.fcntl(theirs, fcntl.F_SETPIPE_SZ, 1) - 100))
    with subprocess.Popen(command, cwd=tmp_path, stderr=theirs) as run, open(ours) as said:
        os.close(theirs)
        held = array("i", [0])
        while held[0] < filled + 50 and run.poll() is None:
            time.sleep(0.01)
            fcntl.ioctl(ours, termios.FIONREAD, held)
        run.send_signal(signal.SIGINT)
        assert "was interrupted" in said.read() and run.wait(PATIENCE) == 0
    assert len(read_rows(tmp_path / "plan.csv")) == 3
    check_early_end(tmp_path, words, "interrupted")


def test_the_totals_of_units_and_branches_are_those_under_the_plan(tmp_path):
    """What is built runs on the dear piece, though the step's pmax leaves the cheap one short."""
    candidates = replace(UNIT, min=80, max=80, existing=0.5), replace(LINE, min=7, max=7)
    study = two_units(LOW_HIGH, {"pmax:1": [40, 100]}, candidates=candidates, step_hours=1)
    study.case.gencost = np.array(
        [mp.piecewise([0, 60, 100], [50, 650, 1450]), [2, 0, 0, 2, 50] + 5 * [0]]
    )
    summary_of(tmp_path, *study.write(tmp_path), "--units=units.csv", "--branches=branches.csv")
    cost = sum(float(unit["cost"]) for unit in read_rows(tmp_path / "units.csv"))
    assert cost == pytest.approx(sum(step.objective for step in study.verdict.answers))
    assert float(read_rows(tmp_path / "branches.csv")[0]["rating"]) == pytest.approx(127)


def test_the_report_has_the_plan_and_its_operation(tmp_path):
    store = replace(BATTERY, name="<q>1")
    candidates = UNIT, Candidate("store", store.name, 1, max=5, min=1)
    study = two_units(LOW_HIGH, storage=(store,), candidates=candidates)
    summary_of(tmp_path, *study.write(tmp_path), "--report=report.html", "--units=units.csv")
    page = (tmp_path / "report.html").read_text()
    assert "store <q>1" in html.unescape(page) and store.name not in page
    assert "Its operation" in page and "(null)" not in page
    unit, verdict = read_rows(tmp_path / "units.csv")[0], study.verdict
    assert float(unit["energy"]) == pytest.approx(sum(step.primal[0] for step in verdict.answers))
    assert float(unit["capacity"]) == pytest.approx(100 + verdict.built[0]) != 100


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("unit,3,5", 'line 2, column "target": "3" is not a generator'),
        ("unit,1,5\nunit,gen1,7", 'line 3, column "target": generator 1 is given twice'),
        ("unit,1,-5", 'line 2, column "cost": -5 is negative'),
        ("unit,1,5,-1", 'column "max": -1 is negative'),
        ("unit,1,5,,2", 'column "existing": a share is from 0 to 1'),
        ("plant,1,5", '"plant" is none of unit, branch'),
        ("store,b,5", '"b" needs --storage'),
        ("unit,2,5", "of 0 MW, so it is no pattern .* set its column existing to 0"),
        ("branch,1,5", "has no limit in the case"),
    ],
)
def test_a_bad_candidate_is_named(tmp_path, lines, cause):
    study = two_units(LOW_HIGH)
    study.case.gen[1, mp.PMAX] = study.case.branch[0, mp.RATE_A] = 0
    rows = (line + "," * (4 - line.count(",")) for line in lines.split("\n"))
    (tmp_path / "bad.csv").write_text("\n".join(["kind,target,cost,max,existing", *rows, ""]))
    with pytest.raises(Disagreement, match=f"status 1: dipol: bad.csv.*{cause}"):
        summary_of(tmp_path, *study.write(tmp_path), "--candidates=bad.csv")
    assert not (tmp_path / "plan.csv").exists()


@pytest.mark.parametrize(
    ("loads", "options", "cause"),
    [
        ([50, 400], {}, "infeasible: nothing within .* for step 1, .* --shed-cost"),
        (
            [50, 310],
            {"plan_limits": (PlanLimit("land", "unit", "1", max=5),)},
            'infeasible: .* the limit "land" gives a dispatch for step 1',
        ),
        (
            [50],
            {"plan_limits": (PlanLimit("land", "unit", "1", max=-1),)},
            'infeasible: none keeps its limit "land"',
        ),
        ([50], {"plan_limits": (PlanLimit("land", "unit", "2", max=5),)}, "not among the candid"),
        ([50], {"storage": (BATTERY,), "look_ahead": 1}, "--look-ahead does not apply"),
    ],
)
def test_a_plan_that_cannot_be_made_is_named(tmp_path, loads, options, cause):
    study = two_units(loads, candidates=(UNIT,), **options)
    with pytest.raises(Disagreement, match=cause):
        summary_of(tmp_path, *study.write(tmp_path))


def test_a_unit_that_is_paid_to_feed_a_lossy_store_is_unbounded(tmp_path):
    store = Store("sink", 1, 10, 10, charge_efficiency=0.5)
    candidates = replace(UNIT, cost=10), Candidate("store", "sink", 10)
    study = two_units(LOW_HIGH, {"cost:1": [-20, -20]}, storage=(store,), candidates=candidates)
    with pytest.raises(Disagreement, match=r"the plan is unbounded: .* of unit:1"):
        summary_of(tmp_path, *study.write(tmp_path))


def test_a_unit_without_a_limit_is_refused(tmp_path):
    study = two_units(LOW_HIGH, candidates=(UNIT,))
    study.case.gen[1, mp.PMAX] = np.inf
    with pytest.raises(Disagreement, match="gen2 has an infinite limit"):
        summary_of(tmp_path, *study.write(tmp_path))
