"""Random studies against the judge. DIPOL_SEEDS=COUNT or FIRST:END chooses the seeds."""

import os

import case as mp
import numpy as np
import pytest
from audit import Disagreement
from random_studies import THEMES, draw_study

from study import DIPOL

SEEDS = range(*map(int, os.environ.get("DIPOL_SEEDS", "5").split(":")))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("theme", THEMES)
def test_answers_and_bounds_agree_with_the_judge(theme, seed, tmp_path, request):
    try:
        draw_study(theme, seed).check(tmp_path)
    except Disagreement as fault:
        again = f"DIPOL_BUILD={DIPOL.parent} DIPOL_SEEDS={seed}:{seed + 1} .deps/venv/bin/pytest"
        complaint = f"{fault}\nTo run it again: {again} '{__file__}::{request.node.name}'"
    else:
        return
    pytest.fail(complaint, pytrace=False)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("theme", ["overloads", "secure_outages"])
def test_overloads_that_cost_next_to_nothing_are_those_of_the_flows(theme, seed, tmp_path):
    study = draw_study(theme, seed)
    study.case.gencost = np.array(
        [mp.polynomial(0.05, 20 + k, 0) for k in range(len(study.case.gen))]
    )
    study.with_options(overload_cost=(0, 1e-12)[seed % 2]).check(tmp_path)
