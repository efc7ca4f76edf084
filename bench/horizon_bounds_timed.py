"""Models' bounds on a table's days, against warm HiGHS. Times are processor seconds for a day.

    horizon_bounds_timed.py SECONDS REPEATS STUDY.json MODEL...

HiGHS gives the optima, and a time for each of its entrants. A model goes by its file's name.
"""

import sys
import time
import warnings
from pathlib import Path

import dipol
import numpy as np
import pandas as pd
from harness import load
from horizons_peer import DAY, warm_days, warm_up
from horizons_program import Array, Study

ENTRANTS = ("ptdf", "devex"), ("ptdf", "simplex"), ("angle", "devex")
# How far the peer's optimum can be trusted, as a share of it.
PEER_ERROR = 1e-9


def time_highs(study: Study) -> Array:
    kept = warm_up(study)
    for _ in warm_days(study, kept):  # `kept` gains what is still violated
        pass
    for form, method in ENTRANTS:
        runs = [run for _, run in warm_days(study, kept, form, method)]
        if not all(run.is_optimal for run in runs):
            sys.exit(f"HiGHS found no optimum in the form {form}")
        print(f"highs {np.mean([run.cpu_seconds for run in runs[1:] or runs])}")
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
