"""Seconds for each scenario through Dask, on one worker process and on two.

    dask_scaling.py SECONDS REPEATS MODEL SCENARIO_COUNT

The workers draw the scenarios, so the times include sampling, and no reading or writing. Each
worker has one thread. The count alone sets how long it takes.
"""

import sys
import time

import dipol
import dipol.dask
from dask.distributed import Client, LocalCluster

PARTS = 32


def seconds_for(model: dipol.Model, method: str, count: int) -> float:
    started = time.perf_counter()
    largest = dipol.dask.CHUNK_BYTES // (8 * len(model.problem.parameters))
    chunk = 64 * max(1, min(largest, count // PARTS) // 64)
    scenarios = dipol.dask.sample(model.problem, count, chunk=chunk)
    getattr(dipol.dask, method)(model, scenarios).bound.compute()
    return time.perf_counter() - started


def main() -> None:
    _, repeats, path, count = sys.argv[1:]
    model = dipol.load(path)
    for workers in (1, 2):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        )
        with cluster, Client(cluster):
            seconds_for(model, "solve", 64 * PARTS)  # the workers' imports
            for method in ("bound", "solve") * int(repeats):
                print(f"{method}/{workers} {seconds_for(model, method, int(count)) / int(count)}")


if __name__ == "__main__":
    main()
