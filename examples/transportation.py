"""Ship goods from 3 plants to 5 cities, as freight rates and demands change from day to day.

    python examples/transportation.py [DIPOL]

DIPOL is the command to run, by default build/dipol. Files go to a temporary folder.
"""

import csv
import random
import subprocess
import sys
import tempfile
from pathlib import Path

DIPOL = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1] / "build" / "dipol"

SUPPLY = {"north": 90, "south": 70, "west": 60}
DEMAND = {"aston": 40, "brill": 25, "corby": 35, "derby": 45, "ely": 20}
RATES = {"north": [2, 4, 5, 3, 7], "south": [6, 3, 2, 5, 4], "west": [4, 7, 6, 2, 3]}
COST = {
    f"{plant}_{city}": rate
    for plant in SUPPLY
    for city, rate in zip(DEMAND, RATES[plant], strict=True)
}


def write_problem(path: Path) -> None:
    """Shipments need no upper bounds: dipol derives them from the supply rows."""
    lines = ["Minimize", " + ".join(f"{rate} {route}" for route, rate in COST.items())]
    lines.append("Subject To")
    for plant, supply in SUPPLY.items():
        lines.append(f"{plant}: {' + '.join(f'{plant}_{city}' for city in DEMAND)} <= {supply}")
    for city, demand in DEMAND.items():
        lines.append(f"{city}: {' + '.join(f'{plant}_{city}' for plant in SUPPLY)} >= {demand}")
    path.write_text("\n".join([*lines, "End", ""]))


def write_days(path: Path, count: int, seed: int) -> None:
    """The header names what varies. Supplies have no column, so they keep their values."""
    rng = random.Random(seed)
    usual = {f"cost:{route}": rate for route, rate in COST.items()}
    usual |= {f"rhs:{city}": demand for city, demand in DEMAND.items()}
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["day", *usual])
        for day in range(1, count + 1):
            table.writerow([day, *(round(v * rng.uniform(0.8, 1.2), 3) for v in usual.values())])


def dipol(*arguments: str | Path) -> None:
    print("$ dipol", *arguments, flush=True)
    subprocess.run([DIPOL, *arguments], check=True)


with tempfile.TemporaryDirectory() as folder:
    problem, model = Path(folder, "shipping.lp"), Path(folder, "shipping.dipol")
    history, week = Path(folder, "history.csv"), Path(folder, "week.csv")
    write_problem(problem)
    write_days(history, 5000, seed=1)
    write_days(week, 7, seed=2)

    dipol("train", problem, "--scenarios", history, "-o", model)
    dipol("bound", model, week)  # no plan for that day can cost less
    dipol("solve", model, week)  # the least cost itself
