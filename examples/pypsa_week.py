"""From a PyPSA network to a plot of its prices and storage levels.

    python examples/pypsa_week.py [PLOT] [NETWORK]

NETWORK is a file that PyPSA reads, by default a made-up week of two towns. The plot goes to PLOT,
by default week.png. Needs PyPSA.
"""

import sys
from typing import Any

import dipol
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pypsa


def two_towns() -> pypsa.Network:
    """The coast has wind and hydrogen, and the city has sun, gas and a battery."""
    network = pypsa.Network(snapshots=pd.date_range("2030-06-03", periods=168, freq="h"))
    hour = np.arange(168)
    day = -np.cos(2 * np.pi * hour / 24)
    network.add("Bus", ["coast", "city"], v_nom=220)
    network.add("Bus", "hydrogen", carrier="H2")
    network.add("Line", "tie", bus0="coast", bus1="city", x=10, s_nom=120)
    network.add("Load", "homes", bus="city", p_set=200 + 50 * np.roll(day, 6))
    breeze = 0.5 + 0.5 * np.sin(hour / 17)
    network.add("Generator", "wind", bus="coast", p_nom=250, p_max_pu=breeze)
    network.add("Generator", "sun", bus="city", p_nom=200, p_max_pu=day.clip(0))
    network.add("Generator", "gas", bus="city", p_nom=100, marginal_cost=60, ramp_limit_up=0.3)
    network.add("Generator", "oil", bus="city", p_nom=200, marginal_cost=150)
    lossy: dict[str, Any] = {"efficiency_store": 0.95, "efficiency_dispatch": 0.95}
    network.add("StorageUnit", "battery", bus="city", p_nom=60, max_hours=4, **lossy)
    network.add("Link", "electrolyser", bus0="coast", bus1="hydrogen", p_nom=50, efficiency=0.7)
    network.add("Link", "fuel cell", bus0="hydrogen", bus1="coast", p_nom=80, efficiency=0.5)
    network.add("Store", "cavern", bus="hydrogen", e_nom=1500, e_cyclic=True)
    return network


def plot(network: pypsa.Network, path: str) -> None:
    figure, (above, below) = plt.subplots(2, sharex=True, figsize=(9, 6), layout="constrained")
    levels = pd.concat([network.storage_units_t.state_of_charge, network.stores_t.e], axis=1)
    network.buses_t.marginal_price.plot(ax=above, title="Prices", ylabel="$/MWh")
    levels.plot(ax=below, title="Levels", ylabel="MWh")
    figure.savefig(path)


def main(picture: str = "week.png", path: str | None = None) -> None:
    network = pypsa.Network(path) if path else two_towns()
    solved = dipol.optimize_pypsa(network)
    if not network.is_solved:
        sys.exit(1)
    print(f"It costs ${network.objective:,.0f}, within a share of {solved.gap.max():.0e}.")
    plot(network, picture)


if __name__ == "__main__":
    if len(sys.argv) > 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
