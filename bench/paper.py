"""Repeats the experiment of "Dual Interior Point Optimization Learning", on equal terms.

The parts, each of which first runs the search that it needs:

  barrier    DLL and S3L, each with plain Adam and with per-row steps, on the two smaller grids
  preset     DLL and S3L on every grid
  baselines  Penalty and DC3 on every grid
  default    schedules of the barrier under the default preset, on the two smaller grids

Runs add to one folder, and the report covers all that is finished there. An interrupted run goes
on from its models and checkpoints. The paper's whole experiment is `--seeds 0-9`.
"""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from statistics import mean, stdev

import numpy as np
from harness import BUILD, GRIDS, Record, common_arguments, load
from pages import MISSING, figure, publish, table
from paper_runs import Lab, Run, curve, diverged

METHODS = {"penalty": "Penalty", "dc3": "DC3", "dll": "DLL", "s3l": "S3L"}
OPTIMISERS = {(): "plain Adam", ("--row-steps", "on"): "per-row steps"}
PARTS = ["barrier", "preset", "baselines", "default"]
SMALLER_GRIDS = GRIDS[:2]

# Every method and optimiser tries these learning rates, with seed 0 on the first grid.
RATES = [0.0005, 0.0015, 0.004, 0.008]
# As in the preset, a grid with more loads than this lowers the rate in proportion.
FULL_RATE_INPUTS = 2048

# Flags of `dipol train` that the user may give, for every run of the paper's preset.
SETTINGS = ["epochs", "samples", "mu", "mu-decay", "learning-rate", "width", "layers"]

# A method and its flags under the default preset. The first network trains for about 63 epochs.
# Without a pool no bound is finished with pivots, so these flags show that network as it is.
ALONE = ("--no-pool", "--steps", "0")
SCHEDULES = {
    ("network alone", "the preset's"): ("s3l", *ALONE),
    ("network alone", "no barrier"): ("dll", *ALONE),
    ("network alone", "μ from 1 to 0.01"): ("s3l", *ALONE, "--mu", "1", "--mu-decay", "0.93"),
    ("network alone", "`--mu-decay 0.85`"): ("s3l", *ALONE, "--mu-decay", "0.85"),
    ("network alone", "`--mu-decay 0.97`"): ("s3l", *ALONE, "--mu-decay", "0.97"),
    ("network alone", "`--row-steps on`"): ("s3l", *ALONE, "--row-steps", "on"),
    ("whole preset", "the preset's"): ("s3l",),
    ("whole preset", "no barrier"): ("dll",),
}

# The paper's G*, G*max, V and ΔG, in the order of GRIDS.
PUBLISHED = {
    "penalty": "1119 1522 1299 71.1, 1134 1595 2920 61.1, 3487 4905 6897 82.8, 1394 1952 7613 52.9",
    "dc3": "1656 2525 0.00 1697, 1285 2052 0.00 1331, 1173 2012 0.00 1263, 1384 2121 277 1461",
    "dll": "0.25 0.57 0 0.25, 0.26 1.55 0 0.26, 0.31 0.84 0 0.31, 0.20 0.91 0 0.20",
    "s3l": "0.17 0.38 0 0.17, 0.16 1.34 0 0.16, 0.27 0.76 0 0.27, 0.16 0.84 0 0.16",
}

Flags = tuple[str, ...]
Arm = tuple[str, Flags]  # a method and an optimiser
COMPLETIONS: list[Arm] = [(method, flags) for flags in OPTIMISERS for method in ("s3l", "dll")]
BASELINES: list[Arm] = [("penalty", ()), ("dc3", ())]


def validation_gap(result: Record) -> float:
    return min(curve(result)) if diverged(result) else curve(result)[-1]


@dataclass(frozen=True)
class Experiment:
    lab: Lab
    settings: dict[str, str]  # of SETTINGS

    @property
    def rates(self) -> list[float]:
        given = self.settings.get("learning-rate")
        return [float(given)] if given else RATES

    def at_rate(self, grid: str, arm: Arm, rate: float, seed: int = 0) -> Run:
        method, optimiser = arm
        settings = self.settings | {"learning-rate": str(rate)}
        names = [name for name in settings if method == "s3l" or not name.startswith("mu")]
        flags = tuple(word for name in names for word in (f"--{name}", settings[name]))
        return Run(grid, method, flags + optimiser, seed)

    def trials(self, arm: Arm) -> list[Run]:
        return [self.at_rate(GRIDS[0], arm, rate) for rate in self.rates]

    def best_rate(self, arm: Arm) -> float | None:
        """Chosen on the scenarios that training held out, once the search is finished."""
        results = [self.lab.result(one) for one in self.trials(arm)]
        if not all(results):
            return None
        return self.rates[int(np.argmin([validation_gap(result) for result in results]))]

    def run(self, grid: str, arm: Arm, seed: int = 0) -> Run | None:
        """At the arm's best rate. None before the search and the grid's test set are there."""
        rate, scenarios = self.best_rate(arm), self.lab.folder / grid / "test.npy"
        if rate is None or not scenarios.exists():
            return None
        if "learning-rate" not in self.settings:
            rate *= min(1, FULL_RATE_INPUTS / np.load(scenarios, mmap_mode="r").shape[1])
        return self.at_rate(grid, arm, rate, seed)

    def seeds(self, one: Run | None) -> list[Record]:
        """The finished results of this run under any seed."""
        if one is None:
            return []
        pattern = replace(one, seed=0).name.removesuffix("0") + "*.json"
        return [load(path) for path in sorted((self.lab.folder / one.grid).glob(pattern))]


def default_run(grid: str, schedule: Flags, seed: int = 0) -> Run:
    return Run(grid, schedule[0], schedule[1:], seed, "default")


def stages(study: Experiment, part: str, grids: list[str], seeds: list[int]) -> Iterator[list[Run]]:
    """Lists of runs, each of which must be finished before the next is asked for."""
    if part in ("barrier", "default"):
        grids = [grid for grid in grids if grid in SMALLER_GRIDS]
    for grid in grids if part == "default" else [GRIDS[0], *grids]:
        study.lab.test_set(grid)
    if part == "default":
        yield [default_run(g, s, seed) for seed, g, s in product(seeds, grids, SCHEDULES.values())]
        return
    arms = {"barrier": COMPLETIONS, "preset": COMPLETIONS[:2], "baselines": BASELINES}[part]
    yield [one for arm in arms for one in study.trials(arm)]
    runs = [study.run(grid, arm, seed) for seed, grid, arm in product(seeds, grids, arms)]
    yield [one for one in runs if one]


def over_seeds(results: list[Record], name: str, scale: float = 100) -> str:
    values = [one[name] for one in results if one.get(name) is not None]
    if not values:
        return MISSING
    spread = f" ± {figure(stdev(values), scale, 2)}" if len(values) > 1 and any(values) else ""
    return figure(mean(values), scale) + spread


def gap_cells(results: list[Record]) -> list[str]:
    return [over_seeds(results, name) for name in ("mean", "p99", "worst")]


def seed_cell(results: list[Record]) -> str:
    count = sum(map(diverged, results))
    return f"{len(results)} ({count} diverged)" if count else str(len(results))


def cpu_cell(results: list[Record]) -> str:
    seconds = [one["seconds"] for one in results if one["seconds"]]
    return f"{mean(seconds):.0f}" if seconds else MISSING


GAP_HEADER = ["mean gap (%)", "99th percentile", "worst"]


def search_table(study: Experiment) -> str:
    rows = []
    for arm in COMPLETIONS + BASELINES:
        best = study.best_rate(arm)
        if best is None:
            continue
        row = [METHODS[arm[0]], OPTIMISERS[arm[1]]]
        for rate, result in zip(study.rates, map(study.lab.result, study.trials(arm)), strict=True):
            text = figure(validation_gap(result), 100)
            row.append((f"**{text}**" if rate == best else text) + " †" * diverged(result))
        rows.append(row)
    return table(["method", "optimiser", *(f"rate {rate:g}" for rate in study.rates)], rows, 2)


def barrier_table(study: Experiment) -> str:
    rows = []
    for grid, optimiser, method in product(SMALLER_GRIDS, OPTIMISERS, ("dll", "s3l")):
        results = study.seeds(study.run(grid, (method, optimiser)))
        if results:
            labels = [grid, OPTIMISERS[optimiser], METHODS[method]]
            rows.append([*labels, seed_cell(results), *gap_cells(results), cpu_cell(results)])
    return table(["grid", "optimiser", "method", "seeds", *GAP_HEADER, "training (CPU s)"], rows, 3)


def published(method: str, grid: str) -> list[str]:
    return [f"*{word}*" for word in PUBLISHED[method].split(",")[GRIDS.index(grid)].split()]


def results_table(study: Experiment) -> str:
    rows = []
    for grid, method in product(GRIDS, METHODS):
        results = study.seeds(study.run(grid, (method, ())))
        if not results:
            continue
        (gap, p99, worst), theirs = gap_cells(results), published(method, grid)
        epochs = results[0]["about"]["settings"]["epochs"]
        row = [grid, METHODS[method], seed_cell(results), epochs, gap, theirs[0], p99, worst]
        rows.append([*row, theirs[1], cpu_cell(results)])
    gaps = ["G\\* (%)", "*paper*", "99th percentile", "G\\*max", "*paper*"]
    return table(["grid", "method", "seeds", "epochs", *gaps, "training (CPU s)"], rows, 2)


def violation_table(study: Experiment) -> str:
    rows = []
    for grid, arm in product(GRIDS, BASELINES):
        if results := study.seeds(study.run(grid, arm)):
            theirs = published(arm[0], grid)
            ours = over_seeds(results, "V", 1), over_seeds(results, "delta_G")
            rows.append([grid, METHODS[arm[0]], ours[0], theirs[2], ours[1], theirs[3]])
    return table(["grid", "method", "V", "*paper*", "ΔG (%)", "*paper*"], rows, 2)


def worst_table(study: Experiment) -> str:
    """What sets the worst scenarios of S3L's seed 0 apart: the highest price of any branch."""
    rows = []
    for grid in GRIDS:
        one = study.run(grid, ("s3l", ()))
        if not one or not study.lab.result(one):
            continue
        test, gaps = study.lab.test_set(grid), np.load(study.lab.path(one, ".gaps.npy"))
        feasible = ~np.isnan(test["optimum"])
        prices, worst = np.array(test["price"])[feasible], gaps.argmax()
        branch = np.array(test["branch"])[feasible][worst]
        dear = prices > np.quantile(prices, 0.99)
        row = [grid, figure(gaps[worst], 100), branch, figure(prices[worst])]
        row += [figure(test["times_priced"][branch] / len(gaps), 100, 2), figure(np.median(prices))]
        rows.append([*row, dear[np.argsort(gaps)[-10:]].sum(), figure(gaps[~dear].max(), 100)])
    header = ["grid", "worst gap (%)", "its dearest branch", "price ($/MWh)", "binds in (%)"]
    header += ["median scenario's highest price", "of the 10 worst, dear", "worst of the rest (%)"]
    return table(header, rows)


def default_table(study: Experiment) -> str:
    rows = []
    for grid, (labels, schedule) in product(SMALLER_GRIDS, SCHEDULES.items()):
        if results := study.seeds(default_run(grid, schedule)):
            validation = figure(mean(map(validation_gap, results)), 100)
            rows.append([grid, *labels, seed_cell(results), validation, *gap_cells(results)])
    header = ["grid", "bound", "schedule", "seeds", "network on validation (%)", *GAP_HEADER]
    return table(header, rows, 3)


def conditions(folder: Path) -> str:
    results = [load(path) for path in folder.glob("*/*_seed*.json")]
    if not results:
        raise RuntimeError(f"{folder} holds no finished run")
    counts = " or ".join(f"{count:,}" for count in sorted({one["scenarios"] for one in results}))
    minutes = sum(one["seconds"] or 0 for one in results) / 60
    processors = {one["machine"].rpartition(",")[0] for one in results}
    return (
        f"Measured on {'; '.join(sorted(processors))}. The {len(results)}"
        f" models took {minutes:.0f} minutes of user CPU time to train, and each was judged on"
        f" {counts} test scenarios. Invalid bounds: {sum(r['invalid_bounds'] for r in results)}."
    )


def draw_curves(study: Experiment, path: Path) -> None:
    """The mean gap on the validation scenarios, with a panel for each grid and optimiser."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    sheet = Figure(figsize=(9, 5.6), layout="constrained")
    panels = sheet.subplots(len(SMALLER_GRIDS), len(OPTIMISERS), sharey="row", squeeze=False)
    for axes, (grid, flags) in zip(panels.flat, product(SMALLER_GRIDS, OPTIMISERS), strict=True):
        axes.set(title=f"{grid}, {OPTIMISERS[flags]}", xlabel="epoch", ylabel="mean gap (%)")
        for method, colour in (("dll", "#D55E00"), ("s3l", "#0072B2")):
            results = study.seeds(study.run(grid, (method, flags)))
            if not results:
                continue
            at = [point["epoch"] for point in results[0]["about"]["history"][1:]]
            gaps = 100 * np.array([curve(one)[1:] for one in results], float)
            axes.plot(at, gaps.mean(axis=0), color=colour, label=METHODS[method])
            axes.fill_between(at, gaps.min(axis=0), gaps.max(axis=0), color=colour, alpha=0.2, lw=0)
            axes.legend(frameon=False)
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        axes.grid(which="both", alpha=0.25)
    sheet.savefig(path, dpi=110)


def seed_range(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def parse_arguments() -> argparse.Namespace:
    parser = common_arguments(__doc__, "paper")
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=["barrier"])
    add("--methods", nargs="+", choices=METHODS, default=list(METHODS), help="run only these")
    add("--seeds", nargs="+", type=seed_range, default=[range(3)], help="such as 0 or 0-9 (0-2)")
    for name in SETTINGS:
        add(f"--{name}", help="in place of the paper preset's")
    add("--jobs", type=int, default=1, help="models to train at once, each on one thread")
    add("--count", type=int, default=8000, help="test scenarios; a folder keeps its first count")
    add("--dipol", type=Path, default=BUILD / "dipol")
    return parser.parse_args()


def measure(study: Experiment, options: argparse.Namespace) -> None:
    seeds = sorted({seed for span in options.seeds for seed in span})
    with ProcessPoolExecutor(options.jobs) as pool:
        for part in options.parts:
            for runs in stages(study, part, options.grids, seeds):
                wanted = [one for one in dict.fromkeys(runs) if one.method in options.methods]
                list(pool.map(study.lab.measure, wanted))


def report(study: Experiment, write_docs: bool) -> None:
    blocks = {
        "conditions": conditions(study.lab.folder),
        "barrier": barrier_table(study),
        "results": results_table(study),
        "violations": violation_table(study),
        "search": search_table(study),
        "worst": worst_table(study),
        "default": default_table(study),
    }
    draw_curves(study, study.lab.folder / "paper.png")
    publish("paper", blocks, study.lab.folder, write_docs)


def main() -> None:
    options = parse_arguments()
    given = {name: getattr(options, name.replace("-", "_")) for name in SETTINGS}
    settings = {name: value for name, value in given.items() if value}
    study = Experiment(Lab(options.dipol, options.results, options.count), settings)
    try:
        if not options.report_only:
            measure(study, options)
        report(study, options.write_docs)
    except RuntimeError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("interrupted: repeat the command to go on")


if __name__ == "__main__":
    main()
