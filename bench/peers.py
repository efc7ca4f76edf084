"""Times the peers that live in Python, and prints lines of NAME SECONDS.

    peers.py SECONDS REPEATS model MODEL SCENARIOS.npy BOUNDS.npy
    peers.py SECONDS REPEATS csv TABLE.csv

Each peer gets the best of several settings, and its bounds must be dipol's.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

from sections import THREADS

# This would hold a peer's BLAS to an older processor's kernels.
os.environ.pop("OPENBLAS_CORETYPE", None)

BATCHES = (32, 64, 128, 256, 512, 1024, 4096)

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
    """The float32 network may round differently, which moves a bound a little. Where duals are
    huge, as in an infeasible scenario, the graph's wider margin shows too."""
    errors = abs(bound(scenarios[: len(expected)]) / expected - 1)
    worst = float(errors.max())
    if not (worst < 1e-2 and (errors > 1e-5).sum() <= len(errors) / 10):
        sys.exit(f"a peer's bounds differ from dipol's by up to {worst:.2g}")

    def bound_next(batches: Any) -> int:
        return len(bound(next(batches)))

    for size in {min(size, len(scenarios)) for size in BATCHES}:
        firsts = range(0, len(scenarios) - size + 1, size)
        yield partial(bound_next, cycle([scenarios[first : first + size] for first in firsts]))


def onnx_bound(graph: Path, threads: int) -> Bound:
    import onnxruntime

    settings = onnxruntime.SessionOptions()
    settings.intra_op_num_threads = threads
    settings.add_session_config_entry("session.set_denormal_as_zero", "1")
    session = onnxruntime.InferenceSession(graph, settings, ["CPUExecutionProvider"])
    name = session.get_inputs()[0].name
    return lambda batch: session.run(None, {name: batch})[0]


def time_model(seconds: float, repeats: int, path: str, *tables: str) -> None:
    import dipol
    import numpy as np
    import safetensors.torch
    import torch
    from dipol._library import bytes_from, lib
    from torch_model import TorchModel

    table, expected = np.load(tables[0]), np.load(tables[1]).ravel()[:256]
    scenarios = torch.from_numpy(table.astype(np.float32))
    graph = Path(tables[0]).with_name("model.onnx")
    model = dipol.load(path)
    model.export(graph)
    tensors = safetensors.torch.load(bytes_from(lib.dipol_model_to_tensors, model._handle))
    torch.set_flush_denormal(True)
    for threads in THREADS:
        torch.set_num_threads(threads)
        served = in_batches(TorchModel(tensors).bound, scenarios, torch.from_numpy(expected))
        with torch.inference_mode():
            report(f"torch/{threads}", served, seconds, repeats)
        report(f"torch_step/{threads}", [TorchModel(tensors).stepper(scenarios)], seconds, repeats)
        served = in_batches(onnx_bound(graph, threads), table, expected)
        report(f"onnx/{threads}", served, seconds, repeats)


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
    JOBS: dict[str, Callable[..., None]] = {"model": time_model, "csv": time_csv}
    if len(sys.argv) < 5 or sys.argv[3] not in JOBS:
        sys.exit(__doc__)
    JOBS[sys.argv[3]](float(sys.argv[1]), int(sys.argv[2]), *sys.argv[4:])
