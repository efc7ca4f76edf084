"""What was written against a release goes on working: 77d471f in release, 0e86572 in its study."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import dipol
import numpy as np
import pytest
from harness import (
    BUILD,
    FIVE_BUS,
    PATIENCE,
    WORKSHOP,
    column,
    five_bus_answer,
    five_bus_shedding,
    rows_of,
    write_table,
)
from numpy.testing import assert_allclose

RELEASE = Path(__file__).parent / "release"
ROWS = [("night", 100, 60, 120, 23), ("noon", 90, 70, 140, 5), ("storm", 900, 900, 900, 23)]


def run(*words):
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def compiled(folder):
    libraries = (f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-ldipol")
    run("cc", "-std=c11", folder / "program.c", "-o", "program", *libraries)
    return ["./program"]


def recompiled(folder):
    """The same source, which now finds today's header."""
    shutil.copy(folder / "program.c", ".")
    header = f"-I{Path(__file__).parents[2] / 'include'}"
    libraries = (f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-ldipol")
    run("cc", "-std=c11", "-Wall", "-Werror", header, "program.c", "-o", "program", *libraries)
    return ["./program"]


def interpreted(folder):
    return [sys.executable, folder / "program.py"]


@pytest.mark.parametrize("program", [compiled, recompiled, interpreted])
def test_a_program_of_the_release_runs_unchanged(program):
    table = write_table(Path("table.csv"), ("scenario", 20, 30, 40, "cost:2"), ROWS)
    lines = [line.split() for line in run(*program(RELEASE), FIVE_BUS, table).splitlines()]
    printed = {name: np.array(numbers, float) for name, *numbers in lines}
    expected = {"lp": [11], "case": [1800]}
    for name, *loads, price in ROWS[:2]:
        cost, dispatch, _ = five_bus_answer(loads, costs=(11, price, 37))
        expected[name] = [cost, dispatch[0]]
    assert list(printed) == list(expected)
    for name, numbers in expected.items():
        assert_allclose(printed[name], numbers, rtol=1e-6)
    assert [row["status"] for row in rows_of(Path("costs.csv"))][1:] == ["optimal", "infeasible"]
    assert_allclose(column(Path("costs.csv"), "objective")[0], expected["night"][0])
    figures = json.loads(Path("evaluation.json").read_text())
    assert (figures["feasible"], figures["invalid_bounds"]) == (2, 0)


@pytest.mark.parametrize("program", [compiled, recompiled, interpreted])
def test_a_study_of_the_release_runs_unchanged(program):
    hours = [("2030-01-01 00:00", 60, 40, 90), ("2030-01-01 01:00", 300, 200, 300)]
    table = write_table(Path("table.csv"), ("time", 20, 30, 40), hours)
    rates = write_table(Path("rates.csv"), ("element", "probability"), [("gen2", 1)])
    printed = run(*program(RELEASE / "study"), FIVE_BUS, table, rates).split()
    expected = [five_bus_shedding(loads, 1000, running=(1, 0, 1)) for _, *loads in hours]
    assert_allclose(np.array(printed, float), np.ravel(expected * 2), rtol=1e-6, atol=1e-4)
    assert any(row["limit"].startswith("branch") for row in rows_of(Path("binding.csv")))
    assert json.loads(Path("summary.json").read_text())["shed_probability"] == 0.5


def test_a_model_of_an_lp_in_version_2_gives_the_bounds_that_the_release_gave():
    """Release 0e86572 trained it on workshop.lp, and wrote its bounds on the table beside it."""
    saved = RELEASE.parents[1] / "fixtures" / "lp_v2.dipol"
    model, table = dipol.load(saved), saved.with_suffix(".csv")
    recorded = column(saved.with_suffix(".bounds.csv"), "bound")
    assert_allclose(model.bound(table).bound, recorded, rtol=1e-5)
    optima = dipol.Problem(WORKSHOP).solve(table).objective
    assert_allclose(model.solve(table).objective, optima, rtol=1e-6)


def test_no_symbol_flag_name_argument_or_column_of_the_release_is_lost():
    then = set((RELEASE / "interface.txt").read_text().splitlines())
    now = set(run(sys.executable, RELEASE / "interface.py", BUILD).splitlines())
    required_then = {line for line in then if line.startswith("requires ")}
    assert sorted(then - required_then - now) == []
    newly_required = [line.split()[1] for line in now - then if line.startswith("requires ")]
    assert [name for name in newly_required if f"python {name.split('(')[0]}" in then] == []


def test_a_checkpoint_resumes_with_the_status_that_it_has_for_a_branch_that_is_off(tmp_path):
    """A new run has none for branch 7. The checkpoint is one that commit 0e86572 wrote."""
    saved = RELEASE.parents[1] / "fixtures" / "off_branch_v2.checkpoint"
    lines = [("branch7", 0.1), ("gen1", 0.1), ("branch2", 0.05)]
    rates = write_table(tmp_path / "rates.csv", ("element", "probability"), lines)
    loads = [(60 + k, 40 + k % 7, 120 - k) for k in range(64)]
    table = write_table(tmp_path / "table.csv", (20, 30, 40), loads)
    settings = {"outage_rates": rates, "repeat": 4, "shed_cost": 1000, "epochs": 8, "steps": 0}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    output = tmp_path / "model.dipol"
    shutil.copy(saved, f"{output}.checkpoint")
    run(BUILD / "dipol", "train", FIVE_BUS, "--scenarios", table, "-o", output, "--resume", *flags)
    for model in (dipol.load(output), dipol.train(FIVE_BUS, table, resume=saved, **settings)):
        assert model.problem.parameters[3:] == (
            "branch_status:7",
            "gen_status:1",
            "branch_status:2",
        )
