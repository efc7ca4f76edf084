"""Prices at every bus for each hour of a year, from a pandas frame of loads.

    python examples/year_of_prices.py CASE [PLOT]

CASE is a MATPOWER file, such as PGLib's pglib_opf_case118_ieee.m. The plot goes to PLOT, by default
prices.png. Needs pandas and matplotlib.
"""

import sys

import dipol
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd


def year_of_loads(grid: dipol.Problem) -> pd.DataFrame:
    """Made-up loads in MW, with a column for each bus: highest on winter evenings."""
    hours = pd.date_range("2025-01-01", periods=8760, freq="h", name="time")
    season = 0.12 * np.cos(2 * np.pi * (hours.dayofyear.to_numpy() - 15) / 365)
    day = 0.12 * np.cos(2 * np.pi * (hours.hour.to_numpy() - 17) / 24)
    level = 0.82 + season + day - 0.06 * (hours.dayofweek >= 5)
    noise = np.random.default_rng(1).uniform(0.95, 1.05, (len(hours), len(grid.parameters)))
    return pd.DataFrame(level[:, None] * noise * grid.nominal, hours, grid.parameters)


def plot(prices: pd.DataFrame, path: str) -> None:
    daily = prices.resample("D").mean()
    figure, axes = plt.subplots(figsize=(9, 4), layout="constrained")
    axes.fill_between(
        daily.index, daily.min(axis=1), daily.max(axis=1), alpha=0.3, label="all buses"
    )
    axes.plot(daily.median(axis=1), label="the median bus")
    axes.set(title="Daily mean prices", ylabel="$/MWh")
    axes.legend()
    figure.savefig(path)


def main(case: str, picture: str = "prices.png") -> None:
    grid = dipol.Problem(case)
    loads = year_of_loads(grid)
    # A short training is enough here: the model only chooses where each exact solve starts.
    model = dipol.train(grid, loads.sample(2000, random_state=1), epochs=10)
    year = model.solve(loads, prices=True)

    print(year.status.value_counts().to_string())
    print(f"The year costs ${year.objective.sum():,.0f}.")
    hour = year.prices.max(axis=1).idxmax()
    dearest = year.prices.loc[hour]
    print(f"The highest price is {dearest.max():.2f} $/MWh, at bus {dearest.idxmax()} on {hour}.")
    plot(year.prices, picture)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
