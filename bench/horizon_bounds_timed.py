"""Models' bounds on a table's days, against warm HiGHS. Times are processor seconds for a day.

    horizon_bounds_timed.py SECONDS REPEATS STUDY.json MODEL...

HiGHS gives the optima, by the entrant that is fastest on the first days.
A model goes by its file's name.
"""

import sys
import time
import warnings
from itertools import islice
from pathlib import Path

import dipol
import numpy as np
import pandas as pd
from harness import load
from horizons_peer import DAY, Run, warm_days, warm_up
from horizons_program import Array, Study

ENTRANTS = ("ptdf", "devex"), ("ptdf", "simplex"), ("angle", "devex")
RACED_DAYS = 8
# How far the peer's optimum can be trusted, as a share of it.
PEER_ERROR = 1e-9


def seconds_of(runs: list[Run]) -> float:
    """The first run is cold."""
    if not all(run.is_optimal for run in runs):
        sys.exit("HiGHS found no optimum")
    return float(np.mean([run.cpu_seconds for run in runs[1:] or runs]))


def time_highs(study: Study) -> Array:
    kept = warm_up(study)

    def days(entrant: tuple[str, str], count: int | None = None) -> list[Run]:
        return [run for _, run in islice(warm_days(study, kept, *entrant), count)]

    runs = days(min(ENTRANTS, key=lambda entrant: seconds_of(days(entrant, RACED_DAYS))))
    print(f"highs {seconds_of(runs)}")
    return np.array([run.cost for run in runs])


def main() -> None:
    seconds, repeats, path, *models = sys.argv[1:]
    warnings.simplefilter("ignore", dipol.DipolWarning)
    study = load(Path(path))
    optima = time_highs(Study(study))
    hours = pd.read_csv(study["table"], float_precision="round_trip").to_numpy()
    for file in models:
        model = dipol.load(file)
        for finish in True, False:
            name = f"{Path(file).stem}/{'on' if finish else 'off'}"
            shares = model.bound(hours, finish=finish, threads=1, progress=False).bound
            gaps = 1 - shares.reshape(-1, DAY).sum(axis=1) / optima
            print(f"{name}/mean_gap {gaps.mean()}\n{name}/worst_gap {gaps.max()}")
            print(f"{name}/invalid {np.count_nonzero(~(gaps >= -PEER_ERROR))}")
            for _ in range(int(repeats)):
                started, days = time.process_time(), 0
                while not days or time.process_time() - started < float(seconds):
                    model.bound(hours, finish=finish, threads=1, progress=False)
                    days += len(optima)
                print(f"{name} {(time.process_time() - started) / days}")


if __name__ == "__main__":
    main()
