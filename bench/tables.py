"""The benchmark's results as Markdown tables and a plot."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import median

from harness import Record
from pages import MISSING, figure, table
from sections import FAMILIES, STARTS, THREADS

Rows = Iterator[Sequence[object]]
Section = dict[str, Record]
KINDS = ("bound", "solve")
MOST = THREADS[-1]


def in_order(rows: Section) -> Section:
    def place(name: str) -> tuple[int, str]:
        return (FAMILIES.index(name) if name in FAMILIES else int(name.split("_")[0]), name)

    return {name: rows[name] for name in sorted(rows, key=place)}


def spread(samples: list[float] | None, scale: float = 1) -> str:
    """The median, and half the range as a share of it."""
    if not samples:
        return MISSING
    middle = median(samples)
    half = f" ±{(max(samples) - min(samples)) / 2 / middle:.0%}" if len(samples) > 1 else ""
    return figure(middle, scale) + half


def ratios(above: list[float], below: list[float]) -> list[float]:
    return [a / b for a, b in zip(above, below, strict=True)]


def ours(one: Record, kind: str, threads: int) -> list[float]:
    return one[f"{kind},threads={threads},isa={one['instruction_sets'][0]}"]


def gap_pair(part: Record | None) -> str:
    keys = ("mean_gap", "max_gap")
    return " / ".join(figure(part[key], 100, 2) for key in keys) if part else MISSING


def checks(one: Record) -> list[object]:
    needed = figure(one["solve_fallbacks"] / one["scenarios"], 100, 2)
    return [one["invalid_bounds"], one["solve_disagreements"], needed]


CHECKS = "invalid bounds|solves unlike HiGHS's|solves that needed HiGHS (%)"


def gaps(section: Section) -> Rows:
    for grid, one in section.items():
        parts = (gap_pair(part) for part in (one, one["network"], one["pool"]))
        counts = (f"{one[key]:,}" for key in ("scenarios", "infeasible", "undecided"))
        yield grid, *counts, *parts, *checks(one)


def whole_run(section: Section) -> Rows:
    for grid, one in section.items():
        times = (figure(one[f"{who}_seconds"], 1e6) for who in ("highs", *KINDS))
        yield grid, one["threads"], *times, *(figure(one[f"{k}_speedup"]) for k in KINDS)


def training(section: Section) -> Rows:
    for grid, one in section.items():
        seconds, highs = one["training"]["seconds"], median(one[f"tuned,threads={MOST}"])
        saved = (highs - median(ours(one, kind, MOST)) for kind in KINDS)
        paid = (figure(round(seconds / each, -2)) if each > 0 else "never" for each in saved)
        peak = figure(one["training"]["peak_bytes"], 1e-6)
        yield grid, figure(seconds), peak, figure(round(seconds / highs, -2)), *paid


def speed(section: Section) -> Rows:
    for (grid, one), threads in product(section.items(), THREADS):
        highs = one[f"tuned,threads={threads}"]
        row = [grid, threads, spread(one["cold"], 1e6) if threads == 1 else "", spread(highs, 1e6)]
        for kind in KINDS:
            times = ours(one, kind, threads)
            row += [spread(times, 1e6), f"**{spread(ratios(highs, times))}**"]
        yield *row, spread(one[f"bound,threads={threads},type=float64"], 1e6)


def instruction_sets(section: Section) -> Rows:
    for grid, one in section.items():
        for isa in one["instruction_sets"]:
            row = [grid, isa]
            for kind in KINDS:
                times = [one[f"{kind},threads={n},isa={isa}"] for n in THREADS]
                peers = [one[f"tuned,threads={n}"] for n in THREADS]
                row += [spread(ratios(*pair)) for pair in zip(peers, times, strict=True)]
                row.append(spread(ratios(times[0], times[-1])))
            yield row


def starts(section: Section) -> Rows:
    for grid, one in section.items():
        row = [grid]
        for name in (*(f"solve,threads=1,start={start}" for start in STARTS), "tuned,threads=1"):
            row += [figure(median(one[f"{name}/pivots"])), spread(one[name], 1e6)]
        yield row


def latency(section: Section) -> Rows:
    for grid, one in section.items():
        names = product(KINDS, ("median", "p99"))
        yield grid, *(spread(one[f"{k},threads=1,batch=1/{part}"], 1e6) for k, part in names)


def peers(section: Section) -> Rows:
    for (name, one), threads in product(section.items(), THREADS):
        row: list[object] = [name, threads]
        for kind, others in (("bound", ("torch", "onnx")), ("step", ("torch_step",))):
            own = one[f"{kind},threads={threads}"]
            times = [one[f"{other}/{threads}"] for other in others]
            row += [spread(each, 1e6) for each in (own, *times)]
            row.append(f"**{figure(min(map(median, times)) / median(own))}**")
        yield row


def limits(section: Section) -> Rows:
    for threads in THREADS if section else ():
        names = (f"{name}/{threads}" for name in ("multiply-adds", "cache", "memory"))
        pooled = ([value for one in section.values() for value in one[name]] for name in names)
        yield threads, *(spread(values, 1e-9) for values in pooled)


def stages_of(one: Record, kind: str) -> Rows:
    def allowed(name: str) -> tuple[float, float]:
        arithmetic = one[f"{name}/operations"][0] / max(one["multiply-adds/1"])
        return arithmetic, one[f"{name}/bytes"][0] / max(one["cache/1"])

    def row(label: str, times: list[float], floors: Sequence[float]) -> list[str]:
        distance = figure(median(times) / max(floors), digits=2) if max(floors) else MISSING
        shown = (figure(floor or None, 1e6, 2) for floor in floors)
        return [kind, label, spread(times, 1e6), *shown, distance]

    names = [key[:-8] for key in one if key.startswith(f"{kind}/") and key.endswith("/seconds")]
    for name in names:
        yield row(name.split("/")[1].replace("_", " "), one[f"{name}/seconds"], (*allowed(name), 0))
    totals = [sum(each) for each in zip(*(one[f"{name}/seconds"] for name in names), strict=True)]
    floors = [sum(each) for each in zip(*map(allowed, names), strict=True)]
    memory = 0 if kind == "step" else one["scenario_bytes"][0] / max(one["memory/1"])
    yield row("**all**", totals, (*floors, memory))


def stages(section: Section) -> Rows:
    for (grid, one), kind in product(section.items(), (*KINDS, "step")):
        yield from ([grid, *row] for row in stages_of(one, kind))


def kernels(section: Section) -> Rows:
    for grid, one in section.items():
        for shape, use in one["uses"].items():
            rates = [
                one.get(f"{shape}/{who}") for who in ("dipol", "OpenBLAS", "oneDNN", "LIBXSMM")
            ]
            best = max((median(rate) for rate in rates[1:] if rate), default=None)
            shown = shape.replace("f", "float").replace(":", " ").replace("x", "×")
            lead = figure(median(one[f"{shape}/dipol"]) / best) if best else MISSING
            yield f"{use}, {grid}", shown, *(spread(rate, 1e-9) for rate in rates), lead


def commands(section: Section) -> Rows:
    for grid, one in section.items():
        for whole in sorted(one["whole"], key=lambda whole: whole["command"]):
            kind, count = whole["command"], whole["scenarios"]
            in_memory = count * median(one[f"{kind},threads={MOST},type=float64"])
            share = f"{in_memory / median(whole['seconds']):.0%}"
            times = spread(whole["seconds"]), figure(in_memory), share
            yield grid, f"`{kind}`", f"{count:,}", *times, figure(whole["peak_bytes"], 1e-6)


def csv(section: Section) -> Rows:
    for grid, one in section.items():
        rates = ([one["csv_bytes"] / time for time in one[who]] for who in ("dipol", "pyarrow"))
        yield grid, figure(one["csv_bytes"], 1e-6), *(spread(rate, 1e-6) for rate in rates)


def families(section: Section) -> Rows:
    for name, one in section.items():
        fitted = figure(one["training"]["seconds"]), one["learned_steps"]
        speeds = figure(one["highs_seconds"], 1e6), *(figure(one[f"{k}_speedup"]) for k in KINDS)
        yield name, *fitted, f"{one['scenarios']:,}", gap_pair(one), *speeds, *checks(one)


def scaling(section: Section) -> Rows:
    for grid, one in section.items():
        row = [grid, f"{one['buses']:,}", one["kept_rows"], figure(one["training"]["seconds"])]
        row.append(figure(one["training"]["peak_bytes"], 1e-6))
        for kind in KINDS:
            row += [
                spread(one[f"{kind},threads={MOST}"], 1e6),
                figure(one[kind]["peak_bytes"], 1e-6),
            ]
        yield row


def binding(section: Section) -> Rows:
    for (grid, one), kind in product(section.items(), KINDS):
        times = one[f"{kind}/c"], one[f"{kind}/python"]
        shown = (spread(each, 1e3) for each in times)
        yield grid, f"`{kind}`", f"{one['batch']:,}", *shown, spread(ratios(times[1], times[0]))


def dask(section: Section) -> Rows:
    for (grid, one), kind in product(section.items(), KINDS):
        times = one[f"{kind}/1"], one[f"{kind}/2"]
        shown = (spread(each, one["study"]) for each in times)
        hours = figure(median(times[1]), 1e9 / 3600, 2)
        yield grid, f"`{kind}`", f"{one['study']:,}", *shown, spread(ratios(*times)), hours


# Each table: its rows, the section that they come from, its columns of text, and its header.
# fmt: off
TABLES: list[tuple[Callable[[Section], Rows], str, int, str]] = [
    (gaps, "gaps", 1, "grid|scenarios|infeasible|undecided by HiGHS|served gap (%)|network alone"
        f"|pool alone|{CHECKS}"),
    (speed, "speed", 1, "grid|threads|cold HiGHS (µs)|tuned HiGHS (µs)|`bound` (µs)|times as fast"
        "|`solve` (µs)|times as fast|`bound` on float64 (µs)"),
    (whole_run, "gaps", 1, "grid|threads|tuned HiGHS (µs)|`bound` (µs)|`solve` (µs)"
        "|`bound`, times as fast|`solve`, times as fast"),
    (instruction_sets, "speed", 2, "grid|kernels|`bound`, 1 thread|2 threads|2 over 1"
        "|`solve`, 1 thread|2 threads|2 over 1"),
    (training, "speed", 1, "grid|training (s)|peak (MB)|in tuned HiGHS solves"
        "|scenarios to pay back, `bound`|`solve`"),
    (starts, "speed", 1, "grid|previous scenario: pivots|µs|network: pivots|µs|pool: pivots|µs"
        "|tuned HiGHS: pivots|µs"),
    (latency, "speed", 1, "grid|`bound`, median (µs)|99th percentile|`solve`, median (µs)"
        "|99th percentile"),
    (peers, "peers", 1, "model|threads|`bound` (µs)|PyTorch|ONNX Runtime|times the faster"
        "|training step (µs)|PyTorch|times as fast"),
    (limits, "stages", 1, "threads|float64 multiply-adds (10⁹/s)|first-level cache (GB/s)"
        "|main memory (GB/s)"),
    (stages, "stages", 3, "grid|of|stage|time (µs)|arithmetic allows|cache allows|memory allows"
        "|times the limit"),
    (kernels, "kernels", 2, "product|rows × inner × columns|dipol|OpenBLAS|oneDNN|LIBXSMM"
        "|dipol over the best"),
    (commands, "commands", 2, "grid|command|scenarios|whole (s)|in memory (s)|share of that rate"
        "|peak (MB)"),
    (csv, "commands", 1, "grid|file (MB)|dipol (MB/s)|PyArrow (MB/s)"),
    (families, "families", 1, "family|training (s)|learned steps|scenarios|gap (%)|HiGHS (µs)"
        f"|`bound`, times as fast|`solve`, times as fast|{CHECKS}"),
    (binding, "python", 2, "grid|call|scenarios|C (ms)|Python (ms)|Python over C"),
    (dask, "python", 2, "grid|call|scenarios|1 worker (s)|2 workers (s)|speed-up"
        "|a billion on 2 workers (h, an estimate)"),
    (scaling, "scaling", 1, "grid|buses|kept rows|training (s)|peak (MB)|`bound` (µs)|peak (MB)"
        "|`solve` (µs)|peak (MB)"),
]
# fmt: on


def blocks(results: dict[str, Section]) -> dict[str, str]:
    machines = sorted({one["machine"] for rows in results.values() for one in rows.values()})
    return {"machine": f"Measured on {'; '.join(machines)}." if machines else ""} | {
        rows.__name__: table(header.split("|"), rows(results[section]), labels)
        for rows, section, labels, header in TABLES
    }


def draw(results: dict[str, Section], path: Path) -> None:
    """Each method's time on one thread, with bars from the fastest repeat to the slowest."""
    from matplotlib.figure import Figure

    grids = results["speed"]
    if not grids:
        return
    others = [results["peers"].get(f"{grid}, default", {}) for grid in grids]
    series = {
        "cold HiGHS": ("#999999", [one["cold"] for one in grids.values()]),
        "tuned HiGHS": ("#333333", [one["tuned,threads=1"] for one in grids.values()]),
        "dipol solve": ("#009E73", [ours(one, "solve", 1) for one in grids.values()]),
        "bound in PyTorch": ("#D55E00", [one.get("torch/1") for one in others]),
        "bound in ONNX Runtime": ("#E69F00", [one.get("onnx/1") for one in others]),
        "dipol bound": ("#0072B2", [ours(one, "bound", 1) for one in grids.values()]),
    }
    sheet = Figure(figsize=(8, 4.2), layout="constrained")
    axes = sheet.add_subplot()
    for (label, (colour, samples)), marker in zip(series.items(), "xs^vDo", strict=True):
        points = [(place, each) for place, each in enumerate(samples) if each]
        middle = [1e6 * median(each) for _, each in points]
        bars = [[1e6 * abs(end(each) - median(each)) for _, each in points] for end in (min, max)]
        if points:
            at = [place for place, _ in points]
            axes.errorbar(at, middle, bars, color=colour, marker=marker, capsize=3, label=label)
    axes.set(yscale="log", ylabel="µs per scenario on one thread (lower is faster)")
    axes.set_xticks(range(len(grids)), list(grids))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.grid(alpha=0.25)
    sheet.legend(loc="outside right center", frameon=False)
    sheet.savefig(path, dpi=110)
