"""Times the peers that live in Python, and prints lines of NAME SECONDS.

    python_peers.py SECONDS REPEATS onnx MODEL SCENARIO_COUNT
    python_peers.py SECONDS REPEATS csv TABLE.csv

Each peer gets one thread and the best of several settings, and its bounds must be dipol's.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

# This would hold a peer's BLAS to an older processor's kernels.
os.environ.pop("OPENBLAS_CORETYPE", None)

BATCHES = (32, 64, 128, 256, 512, 1024, 4096)
CHECKED = 256

Work = Callable[[], int]  # returns how many items it did
Bound = Callable[[Any], Any]


def pace(work: Work, seconds: float) -> float:
    work()
    started, count = time.perf_counter(), 0
    while not count or time.perf_counter() - started < seconds:
        count += work()
    return (time.perf_counter() - started) / count


def report(name: str, settings: Iterable[Work], seconds: float, repeats: int) -> None:
    best = min(settings, key=lambda work: pace(work, seconds / 2))
    for _ in range(repeats):
        print(name, pace(best, seconds))


def in_batches(bound: Bound, scenarios: Any, expected: Any) -> Iterable[Work]:
    """A few bounds may differ: the graph does not finish the suspect ones, and its float32 network
    may round differently."""
    differing = (~(abs(bound(scenarios[: len(expected)]) / expected - 1) <= 1e-5)).mean()
    if differing > 0.25:
        sys.exit(f"{differing:.0%} of a peer's bounds differ from dipol's")

    def bound_next(batches: Any) -> int:
        return len(bound(next(batches)))

    for size in {min(size, len(scenarios)) for size in BATCHES}:
        firsts = range(0, len(scenarios) - size + 1, size)
        yield partial(bound_next, cycle([scenarios[first : first + size] for first in firsts]))


def onnx_bound(graph: Path) -> Bound:
    import onnxruntime

    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = 1
    settings.add_session_config_entry("session.set_denormal_as_zero", "1")
    session = onnxruntime.InferenceSession(graph, settings, ["CPUExecutionProvider"])
    name = session.get_inputs()[0].name
    return lambda batch: session.run(None, {name: batch})[0]


def time_onnx(seconds: float, repeats: int, path: str, count: str) -> None:
    import dipol

    warnings.simplefilter("ignore", dipol.DipolWarning)
    model = dipol.load(path)
    scenarios = model.problem.sample(int(count))
    graph = Path(path).with_suffix(".onnx")
    model.export(graph)
    expected = model.bound(scenarios[:CHECKED]).bound
    report("onnx", in_batches(onnx_bound(graph), scenarios, expected), seconds, repeats)


def time_csv(seconds: float, repeats: int, path: str) -> None:
    import pyarrow
    from pyarrow import csv

    pyarrow.set_cpu_count(1)
    with open(path) as file:
        types = dict.fromkeys(file.readline().strip().split(","), pyarrow.float64())
    converting = csv.ConvertOptions(column_types=types, null_values=[], check_utf8=False)

    def read(block_size: int) -> int:
        reading = csv.ReadOptions(use_threads=False, block_size=block_size)
        csv.read_csv(path, reading, convert_options=converting)
        return 1

    report("pyarrow", (partial(read, size << 20) for size in (1, 4, 16)), seconds, repeats)


if __name__ == "__main__":
    JOBS: dict[str, Callable[..., None]] = {"onnx": time_onnx, "csv": time_csv}
    if len(sys.argv) < 5 or sys.argv[3] not in JOBS:
        sys.exit(__doc__)
    JOBS[sys.argv[3]](float(sys.argv[1]), int(sys.argv[2]), *sys.argv[4:])
