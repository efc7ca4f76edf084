"""Trains two seeds side by side, then solves a Parquet table of loads with the better one.

    python examples/dask_study.py CASE [SCHEDULER]

CASE is a MATPOWER file. SCHEDULER is the address of your own Dask scheduler, whose workers must
share the current folder; without it, two worker processes start here. The tables go to
loads.parquet and results.parquet. Needs dipol[dask].
"""

import sys
from contextlib import ExitStack
from pathlib import Path

import dask.dataframe as dd
import dipol
import dipol.dask
from dask.distributed import Client, LocalCluster


def study(client: Client, case: str) -> None:
    grid = dipol.Problem(case, load_range=(0.7, 1.1))
    trainings = [dipol.dask.train(grid, seed=seed, samples=2048, epochs=10) for seed in (1, 2)]
    models = client.gather(client.compute(trainings))
    # Every bound is valid, so the highest mean is the tightest.
    trial = grid.sample(1000, seed=3)
    model = max(models, key=lambda candidate: candidate.bound(trial).bound.mean())

    loads, results = Path("loads.parquet").resolve(), Path("results.parquet").resolve()
    drawn = dipol.dask.sample(grid, 20_000, chunk=5_120)
    dd.from_dask_array(drawn, columns=list(grid.parameters)).to_parquet(loads, overwrite=True)
    dipol.dask.solve(model, loads, primal=True).to_parquet(results, overwrite=True)

    solved = dd.read_parquet(results)
    print(solved["status"].value_counts().compute().to_string())
    print(f"The mean cost is {solved['objective'].mean().compute():,.0f} $/h.")


def main(case: str, scheduler: str | None = None) -> None:
    with ExitStack() as stack:
        cluster = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
            )
        )
        study(stack.enter_context(Client(cluster)), case)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
