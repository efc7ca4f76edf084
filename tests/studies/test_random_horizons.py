"""Random horizons against the judge. DIPOL_SEEDS=COUNT or FIRST:END chooses the seeds."""

import os
from dataclasses import replace
from random import Random

import pytest
from audit import Disagreement
from horizon_prices import check_binding, check_idle_units
from random_horizons import HORIZON_THEMES, draw_horizon
from test_horizon_judge import BATTERY, LOW_HIGH, two_units

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "3").split(":")))
THEMES = [theme for theme in HORIZON_THEMES if not theme.startswith(("hourly", "candidates"))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("theme", THEMES)
def test_horizons_agree_with_the_judge(theme, seed, tmp_path):
    try:
        draw_horizon(theme, seed).check(tmp_path, Random(seed))
    except Disagreement as fault:
        last = (tmp_path / "commands").read_text().splitlines()[-1]
        complaint = f"{fault}\nTo see it: cd {tmp_path} && {last}"
    else:
        return
    pytest.fail(complaint, pytrace=False)


@pytest.fixture
def solved(tmp_path):
    study = two_units(LOW_HIGH, storage=(BATTERY,))
    return study, study.check(tmp_path, Random(0))


@pytest.mark.parametrize("field", ["prices", "water_values"])
def test_a_price_that_is_a_little_off_is_noticed(solved, field):
    study, answers = solved
    wrong = [replace(answer, **{field: getattr(answer, field) + 0.1}) for answer in answers]
    with pytest.raises(Disagreement, match="slope"):
        study.check_prices(wrong, Random(0))


def test_a_price_on_a_slack_limit_and_a_trace_of_output_are_noticed(solved):
    study, answers = solved
    full = {"scenario": "0", "limit": "store:b", "outage": "", "description": "the store is full"}
    with pytest.raises(Disagreement, match="slack of"):
        check_binding(study, answers, [full])
    answers[0].primal[1] = 1e-9
    with pytest.raises(Disagreement, match="gen2 gives"):
        check_idle_units(study.scenarios, answers)
