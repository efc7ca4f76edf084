"""How often does a grid shed load, when its units and branches fail at random?

    python risk_of_shedding.py CASE.m

Goes twenty times through a made-up week of hourly loads, and writes the report to risk.html.
"""

import sys

import dipol
import numpy as np
import pandas as pd

grid = dipol.Problem(sys.argv[1], shed_cost=10_000, spill_cost=500)
units = grid.solve(primal=True).primal.shape[1]
branches = grid.solve(flows=True).flows.shape[1]

hours = pd.date_range("2030-01-07", periods=7 * 24, freq="h")
daily = 0.85 + 0.15 * np.sin(2 * np.pi * (hours.hour - 12) / 24)
load = pd.DataFrame({"area:all": grid.nominal.sum() * daily}, hours)

rates = {f"gen{row + 1}": 0.04 for row in range(units)}
rates |= {f"branch{row + 1}": 0.002 for row in range(branches)}

summary = grid.study(load, outage_rates=rates, repeat=20, report=True)
summary.save("risk.html")
print(summary)
