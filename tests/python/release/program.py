"""A program written against release 0.1.0, which may not be changed: program.py CASE TABLE"""

import pickle
import sys

import dask.array as da
import dipol
import dipol.dask
import pandas as pd

case, table = sys.argv[1], pd.read_csv(sys.argv[2], index_col=0)

lp = dipol.Problem.from_arrays([3, 2], [[1, 1]], row_upper=4, upper=[3, 9], maximise=True)
print(f"lp {lp.solve().objective[0]:.6f}")

two_buses = {
    "baseMVA": 100,
    "bus": [[1, 3, 0] + [0] * 10, [2, 1, 100] + [0] * 10],
    "gen": [[bus, 0, 0, 0, 0, 0, 0, 1, 200, 0] for bus in (1, 2)],
    "branch": [[1, 2, 0, 0.1, 0, 60, 0, 0, 0, 0, 1, -360, 360]],
    "gencost": [[2, 0, 0, 2, price, 0] for price in (10, 30)],
}
print(f"case {dipol.Problem(two_buses).solve().objective[0]:.6f}")

problem = dipol.Problem(case, load_range=(0.7, 1.0), noise=0.1, parameters=["cost:2"])
dipol.train(problem, samples=256, epochs=2, seed=1, progress=False).save("model.dipol")
model = pickle.loads(pickle.dumps(dipol.load("model.dipol")))

bounds = model.bound(table, prices=True, duals=True)
solved = model.solve(table, primal=True, flows=True, gap=1e-7, start="best", threads=1)
for label in table.index[(solved.status == "optimal") & (bounds.bound <= solved.objective)]:
    print(f"{label} {solved.objective[label]:.6f} {solved.primal.at[label, 'gen1']:.6f}")
pd.concat([solved.status, solved.objective], axis=1).to_csv("costs.csv")

samples = model.problem.sample(100, seed=3, first=5)
lazily = dipol.dask.bound(model, da.from_array(samples, 64)).bound
assert (lazily.compute(scheduler="sync") == model.bound(samples).bound).all()
with open("evaluation.json", "w") as file:
    pd.Series(model.evaluate(table).figures).to_json(file)
try:
    model.bound(samples[:, 1:])
    sys.exit("too few columns were taken")
except dipol.InputError:
    pass
