"""The benchmark's section `plans`: `dipol expand` on RTS-GMLC with 30 candidates."""

import sys
from pathlib import Path

import horizons
from harness import ROOT, Record, load, run
from pages import figure, table
from programs import Bench
from workloads import RTS_GMLC

PASSES = 100
# How far the peer's cost may be from dipol's, as a share of it; and its time, in seconds.
AGREEMENT, HALF_AN_HOUR = 2e-5, 1800
ROWS = {
    "plans/outages": f"{PASSES} years of drawn outages, in independent hours",
    "plans/stores": "The year with its stores, as one horizon",
}


def write_study(grid: str, steps: int, bench: Bench) -> Path:
    folder = bench.folder(f"plans/{grid}_{steps}")
    run(sys.executable, ROOT / "bench" / "horizons_inputs.py", grid, 0, steps, folder)
    return folder / "study.json"


def steps_of(bench: Bench) -> int:
    return int(bench.options.count or (48 if bench.options.trial else horizons.YEAR))


def expand(study: Path, bench: Bench, *more: object) -> Record:
    """The summary would take one more round, so the figures come from the closing lines."""
    words = *horizons.words_of(load(study)), *more, "-o", study.with_name("plan.csv")
    done = bench.run("bash", "-c", '"$@" 2>&1', "-", bench.dipol, "expand", *words)
    if "The search ended after " not in done.output:
        raise RuntimeError("dipol did not close the gap")
    rounds = done.output.partition("The search ended after ")[2].split()[0]
    cost = done.output.partition("the plan costs ")[2].split()[0]
    figures = {"rounds": int(rounds), "cost": float(cost.replace(",", ""))}
    return figures | {"seconds": done.cpu_seconds, "peak_bytes": done.peak_bytes}


def outages(bench: Bench) -> Record:
    study = write_study("rts_plan_hours", steps_of(bench), bench)
    drawn = "--outage-rates", RTS_GMLC / "outage_rates.csv", "--repeat", PASSES
    plain = (word for word in horizons.words_of(load(study)) if "--candidates" not in word)
    once = bench.run(bench.dipol, "solve", *plain, *drawn, "--quiet", "-o", "/dev/null")
    return expand(study, bench, *drawn) | {"solve_seconds": once.cpu_seconds}


def stores(bench: Bench) -> Record:
    """The forms and methods race on a month, and the winner takes the year."""
    steps, entrants = steps_of(bench), horizons.ENTRANTS
    for length in sorted({min(steps, horizons.MONTH), steps}):
        study = write_study("rts_plan", length, bench)
        peer = horizons.race(study, entrants, HALF_AN_HOUR, bench.options.peers_again)
        entrants = [horizons.fastest(peer) or entrants[0]]
    found = expand(study, bench) | {"peer": peer}
    costs = [one["cost"] for one in peer["runs"].values() if "cost" in one]
    if any(abs(theirs - found["cost"]) > AGREEMENT * theirs for theirs in costs):
        return {"differs": True, "trouble": f"it costs {found['cost']}, and by HiGHS {costs}"}
    return found


def cells(one: Record) -> list[str]:
    if "peer" in one:
        method, theirs, lead = horizons.peer_cells(one["peer"], one["seconds"])
        against = f"HiGHS ({method}) takes {theirs} s, or {lead} times as long"
    else:
        ratio = figure(one["seconds"] / one["solve_seconds"])
        against = f"{ratio} times the {figure(one['solve_seconds'])} s of solving them once"
    return [against, figure(one["seconds"]), str(one["rounds"]), figure(one["peak_bytes"], 1e-6)]


def block(results: dict[str, Record]) -> str:
    found = [(label, results.get(row, {})) for row, label in ROWS.items()]
    measured = ([label, *cells(one)] for label, one in found if "rounds" in one)
    absent = ([label, one["trouble"]] for label, one in found if "trouble" in one)
    header = ["plan for", "beside", "`expand` (s)", "rounds", "peak (MB)"]
    missing = table(["figures are missing for", "why"], absent, labels=2)
    return f"{table(header, measured, labels=2)}\n\n{missing}".strip()
