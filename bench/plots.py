"""The picture of the sweep."""

from pathlib import Path
from statistics import median

import workloads
from figures import fastest_peer, ratios
from harness import Record

COLOURS = {"solve": "#009E73", "bound": "#0072B2"}
MARKERS = {"linear": "o", "quadratic": "^"}


def points(results: dict[str, Record], kind: str, costs: str) -> list[tuple[int, float]]:
    found = []
    for name, work in workloads.SWEEP.items():
        one = results.get(name, {})
        lead = ratios(fastest_peer(one), one.get(kind))
        if lead and bool(one["quadratic"][0]) == (costs == "quadratic"):
            found.append((workloads.buses_of(work.label), median(lead)))
    return found


def draw_sweep(results: dict[str, Record], path: Path) -> None:
    series = {(kind, costs): points(results, kind, costs) for kind in COLOURS for costs in MARKERS}
    if not any(series.values()):
        return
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
