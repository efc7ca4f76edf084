"""Writes a made-up year of wind and sun for a case's renewables, for `pmax=weather.csv`.

    python examples/made_up_weather.py CASE [HOURS] > weather.csv

CASE is a MATPOWER file that gives its units' fuels. HOURS is 8760 by default. Needs pandas.
"""

import sys

import dipol
import numpy as np
import pandas as pd


def wind(hours: int, random: np.random.Generator) -> np.ndarray:
    """A share of the capacity, which changes over about two days."""
    window = np.hanning(48)
    gusts = np.convolve(
        random.standard_normal(hours + 47), window / np.linalg.norm(window), "valid"
    )
    return np.clip(0.4 + 0.35 * gusts, 0, 1)


def sun(hours: int) -> np.ndarray:
    """A share of the capacity, highest at noon in summer."""
    hour = np.arange(hours)
    height = -0.7 * np.cos(2 * np.pi * hour / 24) - 0.25 * np.cos(2 * np.pi * hour / 8760)
    return np.clip(height, 0, 1)


def main(case: str, hours: str = "8760") -> None:
    units = dipol.Problem(case).units.reset_index()
    shares = {"wind": wind(int(hours), np.random.default_rng(1)), "solar": sun(int(hours))}
    renewables = units[units["fuel"].isin(shares) & units["in_service"]]
    limits = {row + 1: unit.pmax * shares[unit.fuel] for row, unit in renewables.iterrows()}
    print(pd.DataFrame(limits).round(2).to_csv(index=False), end="")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
