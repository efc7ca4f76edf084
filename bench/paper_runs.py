"""The runs of the paper's experiment: training one model, and judging it on the test scenarios.

Each leaves its results in a folder, and is not repeated if they are there.
"""

import json
import resource
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import Record, load, machine, protocol, run, save, say
from numpy.typing import NDArray

Array = NDArray[np.float64]

# A bound may pass a certified optimum by the solver's tolerance.
TOLERANCE = 1e-6
# Scenarios are solved this many at a time, since their duals are large.
CHUNK = 1000
# `dipol eval` runs HiGHS, so V and ΔG are taken on fewer scenarios.
EVALUATED = 500


@dataclass(frozen=True)
class Run:
    grid: str
    method: str
    flags: tuple[str, ...] = ()
    seed: int = 0
    preset: str = "paper"

    @property
    def name(self) -> str:
        words = [self.preset, self.method, *(flag.lstrip("-") for flag in self.flags)]
        return "_".join([*words, f"seed{self.seed}"])


def curve(result: Record) -> list[float]:
    """The mean gap on the validation scenarios, from before the first epoch to after the last."""
    return [point["mean_gap"] for point in result["about"]["history"]]


def diverged(result: Record) -> bool:
    """By the rule of src/learn/fit.c. The model is then that of the best epoch."""
    return curve(result)[-1] > 2 * min(curve(result)) + 1e-4


def user_seconds() -> float:
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime


def column(text: str, name: str) -> Array:
    header, *lines = text.splitlines()
    place = header.split(",").index(name)
    return np.array([float(line.split(",")[place] or "nan") for line in lines])


@dataclass(frozen=True)
class Lab:
    dipol: Path
    folder: Path
    count: int

    def call(self, *words: object) -> str:
        return run(self.dipol, *words, "--threads", 1, "--quiet").output

    def path(self, one: Run, suffix: str) -> Path:
        return self.folder / one.grid / (one.name + suffix)

    def result(self, one: Run) -> Record:
        """Empty if the run is not finished."""
        return load(self.path(one, ".json"))

    def solve(self, grid: str, scenarios: Array) -> tuple[Array, Array]:
        """Certified optima, NaN where there is none, and the size of each branch's price."""
        table, duals = self.folder / grid / "chunk.npy", self.folder / grid / "duals.npy"
        np.save(table, scenarios)
        problem = protocol(grid)[:3]
        text = self.call("solve", *problem, table, "--duals", duals)
        optimal = [line.split(",")[1] == "optimal" for line in text.splitlines()[1:]]
        prices = np.abs(np.load(duals, mmap_mode="r")[:, self.branch_columns(grid)[0]])
        table.unlink()
        duals.unlink()
        return np.where(optimal, column(text, "objective"), np.nan), prices

    def branch_columns(self, grid: str) -> tuple[list[int], list[str]]:
        """Where the branches' y stand in a table of duals, and the branches' names."""
        table = self.folder / grid / "duals.csv"
        self.call("solve", *protocol(grid)[:3], "--duals", table)
        names = table.read_text().partition("\n")[0].split(",")[1:]
        table.unlink()
        places = [place for place, name in enumerate(names) if name.startswith("y:branch")]
        return places, [names[place].removeprefix("y:") for place in places]

    def test_set(self, grid: str) -> Record:
        """For each scenario, its optimum and its branch with the highest price."""
        scenarios, solved = self.folder / grid / "test.npy", self.folder / grid / "test.json"
        if solved.exists():
            return load(solved)
        scenarios.parent.mkdir(parents=True, exist_ok=True)
        run(self.dipol, "sample", *protocol(grid), "-n", self.count, "-o", scenarios)
        names, table = self.branch_columns(grid)[1], np.load(scenarios, mmap_mode="r")
        found: Record = {"optimum": [], "price": [], "branch": []}
        priced = np.zeros(len(names))
        for first in range(0, self.count, CHUNK):
            optima, prices = self.solve(grid, table[first : first + CHUNK])
            prices[np.isnan(optima)] = 0
            found["optimum"] += optima.tolist()
            found["price"] += prices.max(axis=1).tolist()
            found["branch"] += [names[place] for place in prices.argmax(axis=1)]
            priced += (prices > 0).sum(axis=0)
        found["times_priced"] = {n: count for n, count in zip(names, priced, strict=True) if count}
        save(solved, found)
        return found

    def train(self, one: Run) -> Record:
        model, kept = self.path(one, ".dipol"), self.path(one, ".training")
        if kept.exists():
            return load(kept)
        resumed, started = self.path(one, ".dipol.checkpoint").exists(), user_seconds()
        flags = ["--preset", one.preset, "--method", one.method, "--seed", one.seed, *one.flags]
        self.call("train", *protocol(one.grid), *flags, "--resume", "-o", model)
        seconds = None if resumed else user_seconds() - started
        about = json.loads(run(self.dipol, "info", model, "--json").output)
        save(kept, {"seconds": seconds, "about": about, "machine": machine()})
        return load(kept)

    def judge(self, one: Run) -> Record:
        scenarios = self.folder / one.grid / "test.npy"
        optima = np.array(self.test_set(one.grid)["optimum"])
        model, feasible = self.path(one, ".dipol"), ~np.isnan(optima)
        bounds = column(self.call("bound", model, scenarios), "bound")
        gaps = ((optima - bounds) / np.abs(optima))[feasible]
        np.save(self.path(one, ".gaps.npy"), gaps)
        found = {
            "scenarios": len(optima),
            "invalid_bounds": int((gaps < -TOLERANCE).sum()),
            "mean": gaps.mean(),
            "p99": np.quantile(gaps, 0.99),
            "worst": gaps.max(),
        }
        if one.method in ("penalty", "dc3"):
            found |= json.loads(self.call("eval", model, "--json", "-n", EVALUATED))["paper"]
        return found

    def measure(self, one: Run) -> None:
        if self.result(one):
            return
        self.test_set(one.grid)
        found = self.train(one) | self.judge(one)
        save(self.path(one, ".json"), found)
        say(f"{one.grid}/{one.name}: mean gap {100 * found['mean']:.4f}%")
