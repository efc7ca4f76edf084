"""Reproduces "Dual Interior Point Optimization Learning": its table, timings and curves.

Runs add to one folder, and the report covers all that is finished there. An interrupted run goes
on from its models and checkpoints. The paper's whole experiment is `--seeds 0-9`.
"""

import argparse
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from statistics import mean, median, stdev

from harness import BUILD, GRIDS, Record, common_arguments, load, machine, protocol, run, save, say
from pages import MISSING, figure, publish, table

METHODS = {"penalty": "Penalty", "dc3": "DC3", "dll": "DLL", "s3l": "S3L"}
METRICS = {"G_star": 100, "G_star_max": 100, "V": 1, "delta_G": 100}

# The paper's table, in the order of GRIDS and METRICS.
PUBLISHED = {
    "penalty": "1119 1522 1299 71.1, 1134 1595 2920 61.1, 3487 4905 6897 82.8, 1394 1952 7613 52.9",
    "dc3": "1656 2525 0.00 1697, 1285 2052 0.00 1331, 1173 2012 0.00 1263, 1384 2121 277 1461",
    "dll": "0.25 0.57 0 0.25, 0.26 1.55 0 0.26, 0.31 0.84 0 0.31, 0.20 0.91 0 0.20",
    "s3l": "0.17 0.38 0 0.17, 0.16 1.34 0 0.16, 0.27 0.76 0 0.27, 0.16 0.84 0 0.16",
}
# Its milliseconds for 1,000 scenarios of 9241_pegase: the methods, then HiGHS.
PUBLISHED_TIMES = ["25", "80", "22", "23", "1,200"]

# The runs of one grid, method and number of epochs: one for each seed.
Cells = dict[tuple[str, str, int], list[Record]]


def train(options: argparse.Namespace, grid: str, method: str, seed: int) -> None:
    model = options.results / grid / f"{method}-{options.epochs or 'usual'}-seed{seed}.dipol"
    if model.exists():
        return
    model.parent.mkdir(parents=True, exist_ok=True)
    flags = ["--preset", "paper", "--method", method, "--seed", seed, "--threads", 1, "--quiet"]
    flags += ["--epochs", options.epochs] if options.epochs else []
    flags += ["--samples", options.samples] if options.samples else []
    done = run(options.dipol, "train", *protocol(grid), *flags, "--resume", "-o", model)
    save(model.with_suffix(".training"), {"peak_bytes": done.peak_bytes})
    say(f"{grid}/{model.stem}: {done.seconds:.0f} s, {done.peak_bytes / 1e6:.0f} MB")


def evaluate(options: argparse.Namespace, grid: str) -> None:
    """Judges all of a grid's new models in one call, so that HiGHS runs once."""
    models = [
        model
        for model in sorted((options.results / grid).glob("*.dipol"))
        if options.again or load(model.with_suffix(".json")).get("scenarios") != options.count
    ]
    if not models:
        return
    say(f"{grid}: evaluating {len(models)} models on {options.count} scenarios")
    others = [word for model in models[1:] for word in ("--compare", model)]
    flags = ["--json", "--quiet", "--count", options.count]
    flags += ["--threads", options.threads] if options.threads else []
    found = json.loads(run(options.dipol, "eval", models[0], *others, *flags).output)
    shared = {key: found[key] for key in ("scenarios", "threads", "highs_seconds")}
    for model, verdict in zip(models, found["models"], strict=True):
        save(model.with_suffix(".json"), verdict | shared | {"machine": machine()})


def read_cells(folder: Path) -> Cells:
    cells: Cells = {}
    for grid, method in product(GRIDS, METHODS):
        for path in sorted((folder / grid).glob(f"{method}-*.json")):
            one = load(path) | load(path.with_suffix(".training"))
            cells.setdefault((grid, method, round(one["history"][-1]["epoch"])), []).append(one)
    return cells


def metric(runs: list[Record], name: str) -> list[float]:
    return [float("nan") if one["paper"][name] is None else one["paper"][name] for one in runs]


def over_seeds(values: list[float], scale: float) -> str:
    text = figure(mean(values), scale)
    if len(values) < 2 or text == MISSING or not any(values):
        return text
    return f"{text} ± {figure(stdev(values), scale, 2)}"


def results_table(cells: Cells) -> str:
    rows = []
    for (grid, method, epochs), runs in cells.items():
        row: list[object] = [grid, METHODS[method], len(runs), epochs]
        published = PUBLISHED[method].split(",")[GRIDS.index(grid)].split()
        for (name, scale), theirs in zip(METRICS.items(), published, strict=True):
            row += [over_seeds(metric(runs, name), scale), f"*{theirs}*"]
        rows.append(row)
    names = ["G\\* (%)", "G\\*max (%)", "V", "ΔG (%)"]
    header = ["grid", "method", "seeds", "epochs", *(w for n in names for w in (n, "*paper*"))]
    return table(header, rows, 2)


def pairs(cells: Cells) -> list[tuple[str, int]]:
    """The grids and numbers of epochs for which both DLL and S3L are there."""
    return [(g, e) for g, method, e in cells if method == "s3l" and (g, "dll", e) in cells]


def comparison_table(cells: Cells) -> str:
    rows = []
    for (grid, epochs), name in product(pairs(cells), ("G_star", "G_star_max")):
        dll, s3l = (metric(cells[grid, method, epochs], name) for method in ("dll", "s3l"))
        spans = [f"{figure(min(v), 100)} to {figure(max(v), 100)}" for v in (dll, s3l)]
        lead, error = mean(dll) - mean(s3l), None
        if min(len(dll), len(s3l)) > 1:
            error = sum(stdev(v) ** 2 / len(v) for v in (dll, s3l)) ** 0.5
        gap = "mean" if name == "G_star" else "worst"
        rows.append([grid, gap, epochs, *spans, figure(lead, 100, 2), figure(error, 100, 2)])
    header = ["grid", "gap", "epochs", "DLL's seeds (%)", "S3L's seeds (%)", "DLL − S3L (points)"]
    return table([*header, "its standard error"], rows, 2)


def timing_table(cells: Cells) -> str:
    rows: list[list[object]] = []
    for grid in GRIDS:
        runs = [one for (g, _, _), group in cells.items() if g == grid for one in group]
        if not runs:
            continue
        threads = max(one["threads"] for one in runs)
        runs = [one for one in runs if one["threads"] == threads]
        times = [[one["bound_seconds"] for one in runs if one["method"] == m] for m in METHODS]
        times.append([one["highs_seconds"] for one in runs])
        medians = [figure(median(t), 1e6) if t else MISSING for t in times]
        peak = figure(max(one.get("peak_bytes", 0) for one in runs) or None, 1e-6)
        rows.append([f"{grid}, {threads} threads", *medians, peak])
    rows.append(["*the paper: 9241_pegase; a GPU, or 32 cores for HiGHS*", *PUBLISHED_TIMES, ""])
    header = ["ms for 1,000 scenarios", *METHODS.values(), "HiGHS", "training's peak (MB)"]
    return table(header, rows)


def conditions(cells: Cells) -> str:
    runs = [one for group in cells.values() for one in group]
    counts = " or ".join(f"{count:,}" for count in sorted({one["scenarios"] for one in runs}))
    return (
        f"Measured on {'; '.join(sorted({one['machine'] for one in runs}))}. Each of the"
        f" {len(runs)} models was judged on {counts} fresh scenarios."
        f" Invalid bounds: {sum(one['invalid_bounds'] for one in runs)}."
    )


def draw_curves(cells: Cells, path: Path) -> None:
    """A row for each grid and number of epochs."""
    import numpy as np
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    rows = sorted(pairs(cells))
    if not rows:
        return
    sheet = Figure(figsize=(9, 2.7 * len(rows)), layout="constrained")
    panels = product(rows, (("mean_gap", "mean"), ("max_gap", "worst")))
    for place, ((grid, epochs), (key, word)) in enumerate(panels, 1):
        axes = sheet.add_subplot(len(rows), 2, place)
        for method, colour in (("dll", "#D55E00"), ("s3l", "#0072B2")):
            curves = [one["history"][1:] for one in cells[grid, method, epochs]]
            at = [point["epoch"] for point in curves[0]]
            gaps = 100 * np.array([[point[key] for point in curve] for curve in curves], float)
            label = f"{METHODS[method]}, {len(curves)} seed{'s' * (len(curves) > 1)}"
            axes.plot(at, gaps.mean(axis=0), color=colour, label=label)
            axes.fill_between(at, gaps.min(axis=0), gaps.max(axis=0), color=colour, alpha=0.2, lw=0)
        axes.set(title=grid, xlabel="epoch", ylabel=f"{word} gap (%)", yscale="log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        axes.grid(which="both", alpha=0.25)
        axes.legend(frameon=False)
    sheet.savefig(path, dpi=110)


def seed_range(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def parse_arguments() -> argparse.Namespace:
    parser = common_arguments(__doc__, "paper")
    add = parser.add_argument
    add("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    add("--seeds", nargs="+", type=seed_range, default=[range(1)], help="such as 0 or 0-9")
    add("--epochs", type=int, help="in place of the preset's")
    add("--samples", type=int, help="in place of the preset's: for a trial, in its own folder")
    add("--jobs", type=int, default=1, help="models to train at once, each on one thread")
    add("--train-only", action="store_true")
    add("--count", type=int, default=8000, help="scenarios to evaluate on")
    add("--threads", type=int, help="of the evaluation")
    add("--again", action="store_true", help="evaluate anew, even where results are kept")
    add("--dipol", type=Path, default=BUILD / "dipol")
    return parser.parse_args()


def measure(options: argparse.Namespace) -> None:
    seeds = sorted({seed for span in options.seeds for seed in span})
    jobs = product(seeds, dict.fromkeys(options.grids), dict.fromkeys(options.methods))
    with ThreadPoolExecutor(options.jobs) as pool:
        list(pool.map(lambda job: train(options, job[1], job[2], job[0]), jobs))
    for grid in [] if options.train_only else options.grids:
        evaluate(options, grid)


def report(options: argparse.Namespace) -> None:
    cells = read_cells(options.results)
    if not cells:
        raise RuntimeError(f"{options.results} holds no evaluated model")
    draw_curves(cells, options.results / "paper.png")
    blocks = {
        "conditions": conditions(cells),
        "results": results_table(cells),
        "comparison": comparison_table(cells),
        "timing": timing_table(cells),
    }
    publish("paper", blocks, options.results, options.write_docs)


def main() -> None:
    options = parse_arguments()
    try:
        if not options.report_only:
            measure(options)
        if not options.train_only:
            report(options)
    except RuntimeError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("interrupted: repeat the command to go on")


if __name__ == "__main__":
    main()
