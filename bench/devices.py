"""The benchmark's section `device`: what it measures, and its tables for docs/gpu.md."""

import os
from statistics import median

from figures import ratios, value
from harness import GRIDS, Record
from pages import figure, table
from programs import Bench

# Enough to fill a GPU many times over, and the paper's number of samples.
SCENARIOS, SAMPLES = 100_000, 40_000
KINDS = ("bound", "solve")
SOURCES = ("device", "drawn", "host")


def subjects(device: str) -> dict[str, str]:
    """From a figure's key to its subject of bench_speed. Each has all of the machine's cores."""
    names = {"highs": "highs"} | {kind: f"{kind},device={device}" for kind in ("link", "memory")}
    for kind in KINDS:
        names |= {f"{kind}/cpu": kind, f"{kind}/cpu_drawn": f"{kind},source=drawn"}
        names |= {f"{kind}/{at}": f"{kind},device={device},source={at}" for at in SOURCES}
    return {key: f"{name},threads={len(os.sched_getaffinity(0))}" for key, name in names.items()}


def measure(grid: str, bench: Bench) -> Record:
    device, count = bench.options.device, bench.options.count
    listing = bench.run(bench.dipol, "devices").output.splitlines()
    card = " ".join(next((line for line in listing if line.startswith(device)), "no GPU").split())
    if "no GPU" in card:
        raise RuntimeError(card)
    names, model = subjects(device), bench.model(f"protocol/{grid}")
    timed = bench.timed("speed", model, f"--count={count or SCENARIOS}", "--", *names.values())
    found: Record = {key: timed[name] for key, name in names.items()}
    found["card"] = card
    found["wrong"] = sum(sum(timed[f"{names[key]}/different"]) for key in names if "/" in key)
    return found | bench.timed("torch_peer.py", device, grid, count or SAMPLES)


def lead(one: Record, rival: str, key: str, scale: float = 1) -> str:
    return figure(median(ratios(one[rival], one[key])), scale)


def serving_cells(one: Record, kind: str) -> list[str]:
    """A copy within the device both reads and writes, so reading alone takes half as long."""
    resident = f"{kind}/device"
    return [
        *(figure(value(one, key), 1e6) for key in (f"{kind}/cpu", resident)),
        lead(one, f"{kind}/cpu", resident),
        lead(one, f"{kind}/cpu_drawn", f"{kind}/drawn"),
        lead(one, "highs", resident),
        lead(one, "memory", resident, 100 / 2),
        lead(one, "link", f"{kind}/host", 100),
    ]


def paper_cells(one: Record) -> list[str]:
    return [
        figure(value(one, "epoch/device")),
        lead(one, "epoch/cpu", "epoch/device"),
        lead(one, "epoch/torch", "epoch/device"),
        figure(value(one, "torch"), 1e6),
        lead(one, "torch", "bound/device"),
    ]


def block(results: dict[str, Record]) -> str:
    rows = {grid: results.get(f"device/{grid}", {}) for grid in GRIDS}
    rows = {grid: one for grid, one in rows.items() if "card" in one}
    cards = sorted({f"{one['card']}; {one['machine']}" for one in rows.values()})
    limits = ["% of the memory's rate", "from the host, % of the link's rate"]
    serving = table(
        ["grid", "call", "CPU (µs)", "device (µs)", "× CPU", "drawn, × CPU", "× HiGHS", *limits],
        ([grid, f"`{k}`", *serving_cells(one, k)] for grid, one in rows.items() for k in KINDS),
        labels=2,
    )
    paper = table(
        ["grid", "an epoch (s)", "× CPU", "× PyTorch", "PyTorch's bound (µs)", "`bound`, × that"],
        ([grid, *paper_cells(one)] for grid, one in rows.items()),
    )
    return f"Measured on {', '.join(cards)}.\n\n{serving}\n\n{paper}" if rows else ""
