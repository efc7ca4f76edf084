"""A study written against release 0e86572, which may not be changed: program.py CASE TABLE RATES"""

import sys

import dipol
import dipol.dask

case, table, rates = sys.argv[1:]
draws = {"outage_rates": rates, "repeat": 2}

problem = dipol.Problem(case, shed_cost=1000, commitment="fixed")
solved = problem.solve(table, binding=True, summary=True, **draws)
for objective, shed in zip(solved.objective, solved.shed, strict=True):
    print(f"{objective:.6f} {shed:.6f}")
solved.binding.to_csv("binding.csv")

summary = dipol.dask.study(problem, table, **draws).compute(scheduler="sync")
assert summary.lole == solved.summary.lole == problem.study(table, **draws).figures["lole"]
summary.save("summary.json")
