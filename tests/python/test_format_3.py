"""The files of format version 3 open whole, and go on giving what they gave."""

import json
import runpy
from pathlib import Path

import dipol
import numpy as np
import pytest
from harness import ROOT
from numpy.testing import assert_allclose

SAVED = ROOT / "tests" / "fixtures" / "v3"
WRITTEN = runpy.run_path(str(SAVED / "write.py"))
STEPS, problem = WRITTEN["STEPS"], WRITTEN["problem"]
pytestmark = pytest.mark.filterwarnings("ignore:a budget holds")


def tensors_of(path):
    whole = path.read_bytes()
    end = 8 + int.from_bytes(whole[:8], "little")
    header = json.loads(whole[8:end])
    del header["__metadata__"]
    return {name: whole[end:][slice(*one["data_offsets"])] for name, one in header.items()}


@pytest.mark.parametrize("name", WRITTEN["PROBLEMS"])
def test_a_model_keeps_every_tensor_its_problem_and_its_bounds(name):
    model = dipol.load(SAVED / f"{name}.dipol", names=True)
    model.save("again.dipol")
    assert tensors_of(SAVED / f"{name}.dipol").items() <= tensors_of(Path("again.dipol")).items()
    recorded = np.loadtxt(SAVED / f"{name}.bounds.txt")
    assert_allclose(model.bound(STEPS, finish=False).bound, recorded, rtol=1e-4, atol=1e-4)
    optimum = problem(name).solve(STEPS).objective.sum()
    assert model.solve(STEPS).objective.sum() == pytest.approx(optimum, rel=1e-6)
    assert optimum > 0 and recorded.sum() <= optimum * (1 + 1e-8)
    assert list(model.problem.branches.index) == ["west", "south", "east"]


def test_a_checkpoint_resumes_where_it_was():
    done = []
    model = dipol.train(
        problem("hours"),
        STEPS,
        resume=SAVED / "hours.checkpoint",
        progress=lambda stage, fraction, _: done.append(fraction) if stage == "training" else None,
        **WRITTEN["TRAINING"],
    )
    assert min(done) >= 0.5
    assert (model.bound(STEPS).bound <= problem("hours").solve(STEPS).objective + 1e-6).all()
