"""Load a lorry with the most valuable of 12 parcels, which are different on every trip.

    python examples/knapsack.py [DIPOL]

DIPOL is the command to run, by default build/dipol. Files go to a temporary folder.

dipol relaxes the binary columns, and says so. This is a maximisation, so its bound is an upper
one, and holds for whole parcels too.
"""

import random
import sys
from pathlib import Path
from subprocess import check_call
from tempfile import TemporaryDirectory

PARCELS = [f"parcel{number}" for number in range(1, 13)]
LIMITS = ["weight", "volume"]


def draw_trip(rng: random.Random) -> dict[str, float]:
    """One scenario, by the names of its parameters: here all of A, b and c."""
    trip = {f"coef:{row}:{p}": rng.uniform(1, 10) for row in LIMITS for p in PARCELS}
    for parcel in PARCELS:
        size = sum(trip[f"coef:{row}:{parcel}"] for row in LIMITS)
        trip[f"cost:{parcel}"] = size + rng.uniform(0, 5)
    return trip | {f"rhs:{row}": rng.uniform(20, 30) for row in LIMITS}


def as_lp_file(trip: dict[str, float]) -> str:
    def terms(kind: str) -> str:
        return " + ".join(f"{trip[f'{kind}:{parcel}']:.3f} {parcel}" for parcel in PARCELS)

    rows = [f"{row}: {terms(f'coef:{row}')} <= {trip[f'rhs:{row}']:.3f}" for row in LIMITS]
    return "\n".join(["Maximize", terms("cost"), "Subject To", *rows, "Binary", *PARCELS, "End\n"])


def as_table(trips: list[dict[str, float]]) -> str:
    rows = [",".join(f"{value:.3f}" for value in trip.values()) for trip in trips]
    return "\n".join([",".join(trips[0]), *rows, ""])


def main(dipol: str | Path, folder: Path) -> None:
    rng = random.Random(1)
    problem, model = folder / "lorry.lp", folder / "lorry.dipol"
    past, today = folder / "past.csv", folder / "today.csv"
    problem.write_text(as_lp_file(draw_trip(rng)))
    past.write_text(as_table([draw_trip(rng) for _ in range(5000)]))
    today.write_text(as_table([draw_trip(rng) for _ in range(5)]))

    check_call([dipol, "train", problem, "--scenarios", past, "-o", model])
    print("No load is worth more than:", flush=True)
    check_call([dipol, "bound", model, today])
    print("The best load, if parcels could be split:", flush=True)
    check_call([dipol, "solve", model, today])


with TemporaryDirectory() as scratch:
    built = Path(__file__).parents[1] / "build" / "dipol"
    main(sys.argv[1] if len(sys.argv) > 1 else built, Path(scratch))
