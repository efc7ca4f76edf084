"""dipol on one horizon, without a model, from the problem and the table in memory to the results.

    horizons_dipol.py SECONDS REPEATS STUDY.json

The whole horizon, its first tenth, and the whole on two threads take turns. Each solve has a new
problem, so that it inherits nothing. No turn starts after 300 times SECONDS.
"""

import sys
import time
import warnings
from pathlib import Path

import dipol
import pandas as pd
from harness import load


def main() -> None:
    seconds, repeats, path = sys.argv[1:]
    warnings.simplefilter("ignore", dipol.DipolWarning)
    study = load(Path(path))
    hours = pd.read_csv(study["table"], float_precision="round_trip")
    tenth = hours[: round(len(hours) / 10)]
    subjects = {"whole": (hours, 1), "tenth": (tenth, 1), "two_threads": (hours, 2)}
    end = time.perf_counter() + 300 * float(seconds)
    for _ in range(int(repeats)):
        for name, (table, threads) in subjects.items():
            problem = dipol.Problem(study["case"], parameters=hours.columns, **study["options"])
            started = time.perf_counter()
            solved = problem.solve(table, threads=threads, progress=False)
            print(f"{name} {time.perf_counter() - started}")
            print(f"optimal {int(all(solved.status == 'optimal'))}")
            print(f"{name}/needed_highs {solved.highs_scenarios}")
            if table is hours:
                print(f"cost {solved.objective.sum()}")
        if time.perf_counter() > end:
            break


if __name__ == "__main__":
    main()
