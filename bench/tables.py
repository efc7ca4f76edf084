"""The benchmark's results as the blocks of docs/benchmarks.md."""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import median

import horizon_bounds
import horizons
import networks
import plans
import serial_shares
import speedups
import workloads
from figures import (
    UNIT,
    Times,
    fastest_peer,
    from_previous,
    peer_total,
    peers_of,
    ratios,
    scenarios_to_pay,
    subjects_of,
    value,
)
from harness import Record
from pages import MISSING, figure, table
from sections import PRODUCTS

import adequacy

Results = dict[str, Record]
Cells = Sequence[object]
Workloads = dict[str, workloads.Workload]
KINDS = ("solve", "bound")


def spread(samples: Times | None, scale: float = 1) -> str:
    """The median, and half the range as a share of it."""
    if not samples:
        return MISSING
    middle = median(samples)
    half = f" ±{(max(samples) - min(samples)) / 2 / middle:.0%}" if len(samples) > 1 else ""
    return figure(middle, scale) + half


def plain(samples: Times | None, scale: float = 1) -> str:
    return figure(median(samples), scale) if samples else MISSING


def percent(part: float | None) -> str:
    return figure(part, 100, 2)


def gaps(one: Record, source: str = "served") -> str:
    pair = [value(one, f"{source}/{key}") for key in ("mean", "worst")]
    return MISSING if None in pair else " / ".join(map(percent, pair))


def payback(scenarios: float | None) -> str:
    if scenarios is None:
        return MISSING
    return f"{float(f'{scenarios:.2g}'):,.0f}" if math.isfinite(scenarios) else "never"


def named_peer(peers: dict[str, Times]) -> str:
    return next((f"{name} {plain(times, 1e6)}" for name, times in peers.items()), MISSING)


def tabulate(
    results: Results, rows: Workloads, header: str, cells: Callable[[Record], Cells]
) -> str:
    measured = (name for name in rows if "scenarios" in results.get(name, {}))
    return table(header.split("|"), ([rows[n].label, *cells(results[n])] for n in measured))


def absences(results: Results, rows: Workloads) -> str:
    """Why rows have no figures, or not all."""
    reasons: dict[str, list[str]] = {}
    for name, work in rows.items():
        if reason := results.get(name, {"trouble": "not run"}).get("trouble"):
            reasons.setdefault(reason.replace("|", "/"), []).append(work.label)
    lines = (["; ".join(labels), reason] for reason, labels in reasons.items())
    return table(["figures are missing for", "why"], lines, labels=2)


def with_absences(results: Results, rows: Workloads, block: str) -> str:
    return f"{block}\n\n{absences(results, rows)}".strip() if set(rows) & set(results) else ""


def speed_cells(one: Record) -> Cells:
    peers = peers_of(one)
    solve, bound = (one.get(kind) for kind in KINDS)
    return (
        named_peer(peers),
        plain(solve, 1e6),
        spread(ratios(peers.get(UNIT), solve)),
        spread(ratios(fastest_peer(one), solve)),
        plain(bound, 1e6),
        spread(ratios(peers.get(UNIT), bound)),
        gaps(one),
    )


def speed(results: Results, rows: Workloads) -> str:
    header = (
        "workload|fastest peer (µs)|`solve` (µs)|× HiGHS|× that peer|`bound` (µs)|× HiGHS|gap (%)"
    )
    return with_absences(results, rows, tabulate(results, rows, header, speed_cells))


def learning_cells(one: Record) -> Cells:
    previous, training = from_previous(one), one["training"]
    return (
        figure(training.get("seconds")),
        figure(training.get("peak_bytes"), 1e-6),
        gaps(one, "network"),
        gaps(one, "pool"),
        plain(ratios(peers_of(one).get(UNIT), one.get("untrained"))),
        payback(scenarios_to_pay(one, previous)),
    )


def learning(results: Results) -> str:
    header = (
        "workload|training (s)|peak (MB)|network alone, gap (%)|pool alone, gap (%)"
        "|no model, × HiGHS|paid after"
    )
    return tabulate(results, workloads.LEARNING, header, learning_cells)


def settings(results: Results) -> str:
    titles = {"threads=2": "2 threads", "batch=1/median": "one to a call"}
    columns = {
        f"{kind},{setting}": f"`{kind}`, {title} (µs)"
        for setting, title in titles.items()
        for kind in KINDS
    }

    def cells(one: Record) -> Cells:
        return [plain(one.get(subject), 1e6) for subject in columns]

    return tabulate(results, workloads.FOUR_GRIDS, "|".join(["grid", *columns.values()]), cells)


def whole_study(results: Results) -> str:
    return "".join(
        f"On {grid}, solving {one['scenarios']:,} samples with a model takes"
        f" {plain(one['seconds'])} s as a whole command on two threads, and peaks at"
        f" {figure(one['peak_bytes'], 1e-6)} MB."
        for grid, one in group(results, "whole_study")
    )


def large_lp(results: Results) -> str:
    one = results.get("lp/large", {})
    if "rows" not in one:
        return ""
    return (
        f"It has {one['rows'][0]:,.0f} rows and {one['columns'][0]:,.0f} columns. dipol solves it"
        f" in {plain(one['dipol/solve'])} s, and HiGHS in {plain(one['highs/solve'])} s."
    )


def group(results: Results, prefix: str) -> Iterable[tuple[str, Record]]:
    for name, one in results.items():
        if name.startswith(f"{prefix}/") and "trouble" not in one:
            yield name.removeprefix(f"{prefix}/"), one


def commands(results: Results) -> str:
    header = "grid|scenarios|`solve` (s)|peak (MB)|`bound` (s)|peak (MB)|CSV (MB/s)|PyArrow (MB/s)"
    rows = []
    for grid, one in group(results, "commands"):
        row = [grid, f"{one['count']:,}"]
        for kind in KINDS:
            row += [spread(one[kind]["seconds"]), figure(one[kind]["peak_bytes"], 1e-6)]
        for who in ("dipol", "pyarrow"):
            row.append(spread([one["csv_bytes"] / time for time in one["csv"][who]], 1e-6))
        rows.append(row)
    return table(header.split("|"), rows)


def python(results: Results) -> str:
    header = "call|time in Python over C|Dask, 1 worker (µs)|2 workers (µs)|speed-up"
    rows = []
    for _, one in group(results, "python"):
        for kind in KINDS:
            overhead = spread(ratios(one[f"{kind}/python"], one[f"{kind}/c"]))
            workers = one[f"{kind}/1"], one[f"{kind}/2"]
            times = (plain(each, 1e6) for each in workers)
            rows.append([f"`{kind}`", overhead, *times, spread(ratios(*workers))])
    return table(header.split("|"), rows)


def onnx(results: Results) -> str:
    rows = []
    for grid, one in group(results, "onnx"):
        lead = figure(median(one["onnx"]) / median(one["dipol"]))
        rows.append([grid, spread(one["onnx"], 1e6), spread(one["dipol"], 1e6), lead])
    return table(["grid", "ONNX Runtime (µs)", "dipol (µs)", "times as fast"], rows)


def kernels(results: Results) -> str:
    leads = []
    for _, one in group(results, "kernels"):
        for shape in PRODUCTS:
            rates = {key: median(one[key]) for key in one if key.startswith(f"f32:{shape}/")}
            ours = rates.pop(f"f32:{shape}/dipol")
            leads.append(ours / max(rates.values()))
    if not leads:
        return ""
    return (
        f"On those shapes, dipol's kernel has {figure(min(leads))} to {figure(max(leads))} times"
        " the speed of the best library."
    )


def check_counts(one: Record) -> dict[str, int]:
    return {
        "scenarios": round(one["scenarios"][0]),
        "invalid bounds": round(value(one, "served/invalid") or 0),
        "`failed`": round(one["failed"][0]),
        "needed HiGHS": round(value(one, "needed_highs") or 0),
        "peers' solves": peer_total(one, "scenarios"),
        "that differ": peer_total(one, "different"),
        "that a peer left undecided": peer_total(one, "undecided"),
    }


def checks(results: Results) -> str:
    """The totals, and each workload that has anything to confess."""
    counts = {name: check_counts(one) for name, one in results.items() if "failed" in one}
    if not counts:
        return ""
    header = list(next(iter(counts.values())))
    flaws = set(header) - {"scenarios", "peers' solves"}
    rows = [
        [f"all {len(counts)}", *(f"{sum(c[key] for c in counts.values()):,}" for key in header)]
    ]
    for name, found in counts.items():
        if any(found[key] for key in flaws):
            rows.append([f"`{name}`", *(f"{count:,}" for count in found.values())])
    return table(["workloads", *header], rows)


def faults(results: Results) -> list[str]:
    """What must never be."""
    invalid = (name for name, one in results.items() if value(one, "served/invalid"))
    wrong = (name for name, one in results.items() if one.get("wrong"))
    return [
        *(f"{name} has invalid bounds" for name in invalid),
        *(f"{name} has answers that differ from the CPU's" for name in wrong),
        *(
            f"{name} has failed or wrong answers"
            for name, one in results.items()
            if one.get("amiss")
        ),
        *(f"{name}: {one['trouble']}" for name, one in results.items() if one.get("differs")),
    ]


def blocks(results: Results) -> dict[str, str]:
    """A block is empty if nothing of it was measured."""
    machines = "; ".join(sorted({one["machine"] for one in results.values()}))
    return {
        "machine": machines and f"Measured on {machines}.",
        "speed": speed(results, workloads.FOUR_GRIDS),
        "settings": settings(results),
        "security": speed(results, workloads.SECURITY),
        "whole_study": whole_study(results),
        "studies": speed(results, workloads.STUDIES),
        "harder": speed(results, workloads.HARDER),
        "speedups": speedups.block(results),
        "horizons": horizons.block(results),
        "plans": plans.block(results),
        "networks": networks.block(results),
        "days": horizon_bounds.block(results),
        "adequacy": adequacy.block(results),
        "families": speed(results, workloads.FAMILIES),
        "large_lp": large_lp(results),
        "learning": learning(results),
        "checks": checks(results),
        "commands": commands(results),
        "serial_shares": serial_shares.block(results),
        "python": python(results),
        "onnx": onnx(results),
        "kernels": kernels(results),
    }


def details(name: str, one: Record) -> str:
    """All that was measured of one row, for a terminal."""
    if "scenarios" not in one:
        return "\n".join([name, *(f"  {key}: {found}" for key, found in one.items())])
    facts = ("scenarios", "infeasible", "failed", "shedding", "needed_highs", "kept_rows")
    lines = [f"{name}: " + ", ".join(f"{key} {value(one, key):g}" for key in facts if key in one)]
    parts = ", ".join(f"{part} {gaps(one, part)}" for part in ("served", "network", "pool"))
    lines.append(
        f"  gap in %, mean / worst: {parts}; invalid {figure(value(one, 'served/invalid'))}"
    )
    lines.append(f"  {'':24}{'µs':>14}{'× fastest peer':>16}{'pivots':>8}  undecided, different")
    for subject in subjects_of(one):
        lead = spread(ratios(fastest_peer(one), one[subject]))
        flaws = (f"{sum(one.get(f'{subject}/{key}', [])):g}" for key in ("undecided", "different"))
        cells = f"{spread(one[subject], 1e6):>14}{lead:>16}{plain(one[f'{subject}/pivots']):>8}"
        lines.append(f"  {subject:24}{cells}  {', '.join(flaws)}")
    lines += [f"  {key:24}{spread(one[key], 1e6):>14}" for key in one if key.endswith("/median")]
    return "\n".join(lines)
