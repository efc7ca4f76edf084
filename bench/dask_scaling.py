"""Dask on one worker process against two, and an estimate for a billion scenarios.

    python bench/dask_scaling.py MODEL [--bound COUNT] [--solve COUNT]

The workers draw the scenarios, so the times include sampling, and no reading or writing. Each
worker has one thread. The estimate scales the two workers' time in proportion.
"""

import argparse
import statistics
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


def measure(
    model: dipol.Model, counts: dict[str, int], workers: int, repeats: int
) -> dict[str, float]:
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        seconds_for(model, "solve", 64 * PARTS)  # the workers' imports
        return {
            method: statistics.median(seconds_for(model, method, count) for _ in range(repeats))
            for method, count in counts.items()
        }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model")
    parser.add_argument("--bound", type=int, default=1_000_000, metavar="COUNT")
    parser.add_argument("--solve", type=int, default=200_000, metavar="COUNT")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    model, counts = dipol.load(given.model), {"bound": given.bound, "solve": given.solve}
    one, two = (measure(model, counts, workers, given.repeats) for workers in (1, 2))
    print("| call | scenarios | 1 worker (s) | 2 workers (s) | speed-up | a billion, estimated |")
    print("|---|---|---|---|---|---|")
    for method, count in counts.items():
        times = f"{one[method]:.2f} | {two[method]:.2f} | {one[method] / two[method]:.2f}"
        hours = two[method] * 1e9 / count / 3600
        print(f"| `{method}` | {count:,} | {times} | {hours:.2g} h on 2 workers |")


if __name__ == "__main__":
    main()
