"""What a batch costs through the Python package, over what it costs through the C API.

    python bench/python_overhead.py MODEL [--count 10000] [--threads 1]

The C side is one bare call of dipol_bound or dipol_solve, with its workspace and its arrays made
beforehand, and no callbacks. The two sides take turns, and each gives its median.
"""

import argparse
import ctypes
import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial

import dipol
import numpy as np
from dipol._library import Handle, Results, Scenarios, call, lib
from numpy.typing import NDArray


def bare_call(
    model: dipol.Model, method: str, values: NDArray[np.float64], threads: int
) -> Callable[[], object]:
    options, workspace = Handle(lib.dipol_options_free), Handle(lib.dipol_workspace_free, model)
    call(lib.dipol_options_create, options.out)
    call(lib.dipol_options_set, options, b"threads", b"%d" % threads)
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


def medians(calls: list[Callable[[], object]], repeats: int) -> list[float]:
    """Seconds for each call, after one round to warm up."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats + 1):
        for function, seconds in zip(calls, times, strict=True):
            started = time.perf_counter()
            function()
            seconds.append(time.perf_counter() - started)
    return [statistics.median(seconds[1:]) for seconds in times]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=21)
    given = parser.parse_args()
    warnings.simplefilter("ignore", dipol.DipolWarning)
    model = dipol.load(given.model)
    values = model.problem.sample(given.count)
    print("| call | C API (ms) | Python (ms) | ratio |\n|---|---|---|---|")
    for method in ("bound", "solve"):
        wrapped = partial(getattr(model, method), values, threads=given.threads)
        c, python = medians(
            [bare_call(model, method, values, given.threads), wrapped], given.repeats
        )
        print(f"| `{method}` | {c * 1e3:.3f} | {python * 1e3:.3f} | {python / c:.3f} |")


if __name__ == "__main__":
    main()
