"""device=, and DLPack. On a GPU, which DIPOL_DEVICE names, the arrays are PyTorch's."""

import gc
import os
import pickle

import dipol
import numpy as np
import pytest
from dipol._device import EXTENSION, _tensor_in
from harness import FIVE_BUS, five_bus_shedding
from numpy.testing import assert_allclose, assert_array_equal

DEVICE = os.environ.get("DIPOL_DEVICE", "emulated")
HOST = 1


class Relabelled:
    """Hands over an array's memory as that of another kind of device."""

    def __init__(self, array, kind):
        self.array, self.kind = array, kind

    def __dlpack_device__(self):
        return self.kind, 0

    def __dlpack__(self, **_):
        capsule = self.array.__dlpack__()
        _tensor_in(capsule).device[0] = self.kind
        return capsule


def there(array):
    if DEVICE == "emulated":
        return Relabelled(array, EXTENSION)
    torch = pytest.importorskip("torch", reason="arrays on a GPU need PyTorch")
    return torch.from_numpy(array).to(DEVICE)


def here(array):
    assert isinstance(array, dipol.DeviceArray)
    if DEVICE == "emulated":
        return np.from_dlpack(Relabelled(array, HOST))
    return pytest.importorskip("torch").from_dlpack(array).cpu().numpy()


def test_a_device_gives_the_cpus_answers(model):
    ours, theirs = (model.solve(count=300, seed=3, device=name) for name in ("cpu", DEVICE))
    assert set(ours.status) == {"optimal", "infeasible"}
    assert_array_equal(theirs.status, ours.status)
    assert_allclose(theirs.objective, ours.objective, rtol=1e-6)
    assert ours.cpu_scenarios == 0 and theirs.cpu_scenarios < 15
    bounds = model.bound(model.problem.sample(300, seed=3), device=DEVICE).bound
    gaps = (1 - bounds / ours.objective)[ours.status == "optimal"]
    assert 0 <= gaps.min() <= gaps.mean() < 1e-4
    assert_allclose(
        model.study(count=300, seed=3, device=DEVICE).mean_objective, np.nanmean(ours.objective)
    )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_an_array_on_the_device_has_its_results_there(model, dtype):
    scenarios = model.problem.sample(200).astype(dtype)
    expected = model.solve(scenarios, primal=True, prices=True, device=DEVICE)
    got = model.solve(there(scenarios), primal=True, prices=True)
    for name in ("objective", "bound", "gap", "primal", "prices"):
        assert_array_equal(here(getattr(got, name)), getattr(expected, name))
    assert_array_equal(np.array(["optimal", "infeasible"])[here(got.status)], expected.status)
    bounds = here(model.bound(there(scenarios)).bound)
    gc.collect()  # what has taken an array keeps it alive
    assert_array_equal(bounds, model.bound(scenarios, device=DEVICE).bound)
    assert len(model.bound(there(scenarios[:0])).bound) == 0


def test_totals_stay_on_the_device_and_a_summary_is_made_on_the_host():
    grid = dipol.Problem(FIVE_BUS, shed_cost=1000, spill_cost=50)
    loads = np.array([[100.0, 60, 120], [300, 300, 300], [200, 250, 90]])
    costs, shed = np.transpose([five_bus_shedding(row, 1000) for row in loads])
    got = grid.solve(there(loads))
    assert_allclose(here(got.shed), shed, atol=1e-6)
    assert_allclose(here(got.spill), 0)
    summarised = grid.solve(there(loads), summary=True)
    assert_allclose(
        [summarised.summary.mean_objective, *summarised.objective], [costs.mean(), *costs]
    )


def test_what_cannot_be_read_on_the_device_is_refused(five):
    loads = five.problem.sample(4)
    for scenarios, cause in [
        (loads.astype(np.int64), "float64 or float32"),
        (np.asfortranarray(loads), "contiguous"),
        (loads[0], "a row for each"),
        (loads[:, :2].copy(), "there are 2 columns"),
        (np.where(np.arange(4)[:, None] == 2, np.nan, loads), r"row 2 \(from 0\), column \"20\""),
    ]:
        with pytest.raises(dipol.InputError, match=cause):
            five.bound(there(scenarios))
    for call, cause in [
        (lambda: five.bound(there(loads), device="cpu"), "the scenarios lie on"),
        (lambda: five.solve(there(loads), report=True), "a report needs"),
        (lambda: five.solve(there(loads), outage_rates={"gen1": 0.1}), "host's memory"),
        (lambda: dipol.train(FIVE_BUS, there(loads)), "host's memory"),
    ]:
        with pytest.raises(dipol.ArgumentError, match=cause):
            call()
    with pytest.raises(TypeError, match="cannot be copied"):
        pickle.dumps(five.bound(there(loads)).bound)


def test_training_and_evaluation_take_a_device(briefly):
    ours, theirs = (
        dipol.train(FIVE_BUS, pool=0, steps=0, device=name, **briefly) for name in ("cpu", DEVICE)
    )
    gaps = [m.evaluate(count=200, device=DEVICE).figures["mean_gap"] for m in (ours, theirs)]
    assert gaps[1] == pytest.approx(gaps[0], rel=0.01)
    with pytest.warns(dipol.DipolWarning, match="dc3 is trained on the CPU"):
        dipol.train(FIVE_BUS, method="dc3", device=DEVICE, **briefly)


def test_a_gpu_that_is_not_there_is_an_error(five):
    assert "emulated" in dipol.devices()
    with pytest.raises(dipol.DeviceError, match="GPU cuda:999 cannot be used"):
        five.bound(count=1, device="cuda:999")
