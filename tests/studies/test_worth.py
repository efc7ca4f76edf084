"""The summary's worth of one more MW, against what the judge saves by building a little."""

import json
import os
from random import Random

import case as mp
import pytest
from horizon_files import BudgetLine, Candidate, Offer
from random_horizons import draw_horizon
from test_horizon_judge import two_units

from study import JUDGE_ERROR, dipol, read_rows

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "3").split(":")))
THEMES = ("storage", "secure", "degenerate", "reserves", "hourly reserves", "constraints")
BUILT = 0.02


def worth_of(study, folder):
    """By kind and target, as among candidates: the saving over the table, and its bound's gap."""
    dipol(folder, "solve", *study.write(folder), "--summary=summary.json", "-o", "solved.csv")
    summary = json.loads((folder / "summary.json").read_text())
    rows = zip(study.scenarios, read_rows(folder / "solved.csv"), strict=True)
    gap = sum(s.weight * (float(row["objective"]) - float(row["bound"])) for s, row in rows)
    prefixes = {"unit": "gen", "branch": "branch", "store": ""}
    return gap, {
        (one["kind"], one["name"].removeprefix(prefixes[one["kind"]])): one["worth"]
        * (study.pass_weight / 8760)
        for one in summary["worth"]
        if one["worth"] is not None and one["kind"] in prefixes
    }


def saving(study, kind, target):
    """For a MW, by the judge."""
    planned = study.with_options(candidates=(Candidate(kind, target, 0.0),))
    return (study.verdict.objective - planned.judge_plan([BUILT]).objective) / BUILT


@pytest.mark.parametrize("theme", THEMES)
def test_one_more_mw_saves_its_worth_or_at_a_kink_less(theme, tmp_path):
    exact = []
    for seed in SEEDS:
        study = draw_horizon(theme, seed)
        if study.verdict.status != "optimal":
            continue
        gap, worth = worth_of(study, tmp_path)
        slack = (gap + 4 * JUDGE_ERROR * max(100, abs(study.verdict.objective))) / BUILT
        for kind in {kind for kind, _ in worth}:
            own = sorted((value, key) for key, value in worth.items() if key[0] == kind)
            for value, key in {own[-1], Random(seed).choice(own)}:
                saved = saving(study, *key)
                assert saved <= value + slack, (seed, key)
                exact += [saved >= 0.99 * value - slack] if value > 10 * slack else []
    assert sum(exact) >= 0.75 * len(exact) > 0


@pytest.mark.parametrize("cost", [0.0, 1e-6], ids=["by pieces", "by columns"])
@pytest.mark.parametrize(
    ("load", "most", "required", "expected"),
    [(90, 50, 30, 40), (90, 30, 30, 40), (60, 50, 30, 0), (5, 200, 99, 40)],
)
def test_a_unit_that_holds_reserves_is_worth_the_output_that_it_could_add(
    load, most, required, expected, cost, tmp_path
):
    """The unit at 10 $/MWh keeps some of its 100 MW free, and the one at 50 takes over."""
    offers = (Offer("a", "up", "1", float(most), cost),)
    study = two_units([load], {"reserve:a": [required]}, reserves=offers)
    assert worth_of(study, tmp_path)[1]["unit", "1"] == pytest.approx(expected, abs=1e-4)
    assert saving(study, "unit", "1") == pytest.approx(expected, abs=1e-2)


def test_a_unit_that_a_budget_holds_back_is_worth_nothing_and_one_of_0_mw_has_no_worth(tmp_path):
    study = two_units([150, 160], budgets=(BudgetLine("coal", "1", max=150.0),))
    assert worth_of(study, tmp_path)[1]["unit", "1"] == pytest.approx(0, abs=1e-5)
    study = two_units([50])
    study.case.gen[0, mp.PMAX] = 0
    assert ("unit", "1") not in worth_of(study, tmp_path)[1]
