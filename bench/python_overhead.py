"""What a batch costs through the Python package, over what it costs through the C API.

    python_overhead.py SECONDS REPEATS MODEL SCENARIO_COUNT

The C side is one bare call of dipol_bound or dipol_solve, with its workspace and its arrays made
beforehand, and no callbacks. The two sides take turns on one thread, and each gives its median.
"""

import ctypes
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial

import dipol
import numpy as np
from dipol._library import Handle, Results, Scenarios, call, lib
from numpy.typing import NDArray


def bare_call(model: dipol.Model, method: str, values: NDArray[np.float64]) -> Callable[[], object]:
    options, workspace = Handle(lib.dipol_options_free), Handle(lib.dipol_workspace_free, model)
    call(lib.dipol_options_create, options.out)
    call(lib.dipol_options_set, options, b"threads", b"1")
    call(lib.dipol_workspace_for_model, model._handle, options, workspace.out)
    scenarios = Scenarios(values=values.ctypes.data, count=len(values), width=values.shape[1])
    outputs: dict[str, NDArray[np.generic]] = {"bound": np.zeros(len(values))}
    if method == "solve":
        outputs |= {name: np.zeros(len(values)) for name in ("objective", "gap")}
        outputs["outcome"] = np.zeros(len(values), np.int32)
    results = Results(**{name: array.ctypes.data for name, array in outputs.items()})
    function = getattr(lib, f"dipol_{method}")

    def run() -> object:
        call(function, workspace, ctypes.byref(scenarios), ctypes.byref(results))
        return outputs

    return run


def medians(calls: dict[str, Callable[[], object]], seconds: float) -> dict[str, float]:
    """After one round to warm up, at least three rounds, and more while the seconds last."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    end = time.perf_counter() + seconds
    while min(map(len, times.values())) < 4 or time.perf_counter() < end:
        for name, function in calls.items():
            started = time.perf_counter()
            function()
            times[name].append(time.perf_counter() - started)
    return {name: statistics.median(each[1:]) for name, each in times.items()}


def main() -> None:
    seconds, repeats, path, count = sys.argv[1:]
    warnings.simplefilter("ignore", dipol.DipolWarning)
    model = dipol.load(path)
    values = model.problem.sample(int(count))
    for method in ("bound", "solve") * int(repeats):
        wrapped = partial(getattr(model, method), values, threads=1)
        calls: dict[str, Callable[[], object]] = {
            "c": bare_call(model, method, values),
            "python": wrapped,
        }
        for name, median in medians(calls, 10 * float(seconds)).items():
            print(f"{method}/{name} {median}")


if __name__ == "__main__":
    main()
