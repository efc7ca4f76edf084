"""The sweep over PGLib's cases, as a data file and as a picture."""

import csv
import shutil
from pathlib import Path
from statistics import median

import workloads
from figures import fastest_peer, peers_of, ratios, share, value
from harness import ROOT, Record
from pages import MISSING, figure

COLOURS = {"solve": "#009E73", "bound": "#0072B2"}
MARKERS = {"linear": "o", "quadratic": "^"}
COLUMNS = (
    "case",
    "training_s",
    "fastest_peer",
    "peer_us",
    "solve_us",
    "solve_speedup",
    "bound_speedup",
    "mean_gap_percent",
    "worst_gap_percent",
    "infeasible_percent",
    "needed_highs_percent",
    "why_missing",
)


def number(amount: float | None, scale: float = 1, digits: int = 3) -> str:
    return figure(amount, scale, digits).replace(",", "").replace(MISSING, "")


def cells(one: Record) -> list[str]:
    """Those between the first column and the last."""
    peer, times = next(iter(peers_of(one).items()), ("", None))
    leads = (ratios(times, one.get(kind)) for kind in ("solve", "bound"))
    shares = [value(one, f"served/{key}") for key in ("mean", "worst")]
    shares += [share(one, key) for key in ("infeasible", "needed_highs")]
    return [
        number(one.get("training", {}).get("seconds")),
        peer,
        number(median(times) if times else None, 1e6),
        number(value(one, "solve"), 1e6),
        *(number(median(lead) if lead else None) for lead in leads),
        *(number(part, 100, 2) for part in shares),
    ]


def write_table(results: dict[str, Record], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for name, work in workloads.SWEEP.items():
            writer.writerow([work.label, *cells(results[name]), results[name].get("trouble", "")])


def points(results: dict[str, Record], kind: str, costs: str) -> list[tuple[int, float]]:
    found = []
    for name, work in workloads.SWEEP.items():
        one = results.get(name, {})
        lead = ratios(fastest_peer(one), one.get(kind))
        if lead and bool(one["quadratic"][0]) == (costs == "quadratic"):
            found.append((workloads.buses_of(work.label), median(lead)))
    return found


def draw(results: dict[str, Record], path: Path) -> None:
    series = {(kind, costs): points(results, kind, costs) for kind in COLOURS for costs in MARKERS}
    from matplotlib.figure import Figure

    sheet = Figure(figsize=(8, 4.4), layout="constrained")
    axes = sheet.add_subplot()
    for (kind, costs), found in series.items():
        buses, leads = [size for size, _ in found], [lead for _, lead in found]
        label = f"{kind}, {costs} costs"
        axes.scatter(buses, leads, c=COLOURS[kind], marker=MARKERS[costs], alpha=0.8, label=label)
    axes.axhline(1, color="#333333", linewidth=1)
    axes.set(xscale="log", yscale="log", xlabel="buses", ylabel="times as fast as the fastest peer")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,.10g}")
    axes.grid(alpha=0.25)
    sheet.legend(loc="outside lower center", ncols=4, frameon=False, handletextpad=0.1)
    sheet.savefig(path, dpi=110)


def publish(results: dict[str, Record], folder: Path, write_docs: bool) -> None:
    """Only a sweep that has tried every case is written."""
    if not set(workloads.SWEEP) <= set(results):
        return
    write_table(results, folder / "sweep.csv")
    draw(results, folder / "benchmarks.png")
    if write_docs:
        shutil.copy(folder / "sweep.csv", ROOT / "docs")
        shutil.copy(folder / "benchmarks.png", ROOT / "docs" / "images")
