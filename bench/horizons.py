"""The benchmark's section `horizons`: what it measures, and its tables."""

import hashlib
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from harness import ROOT, Record, load, run
from pages import MISSING, figure, table
from programs import Bench

WEEK, MONTH, YEAR = 168, 720, 8784
# How far the peer's cost may be from dipol's, as a share of it.
AGREEMENT = 2e-6
ENTRANTS = [f"{f}/{m}" for f in ("ptdf", "angle") for m in ("simplex", "devex", "hipo", "ipx")]
METHODS = {"simplex": "simplex", "devex": "simplex, Devex", "hipo": "HiPO", "ipx": "IPX"}
FORMS = {"ptdf": "PTDF", "angle": "angle"}
# A peer may take so many times --limit.
PATIENCE = 8
# Where bench/setup puts the release of highspy that has HiPO.
HIPO = ROOT / ".deps" / "hipo"


@dataclass(frozen=True)
class Horizon:
    label: str
    grid: str  # of horizons_inputs.py
    steps: int
    first: int = 0
    shorter: str | None = None  # the row whose winner starts the race
    races: bool = True  # else that winner runs alone


ALL = {
    "rts_week": Horizon("RTS-GMLC, a week", "rts_gmlc", WEEK),
    "1354_week": Horizon("1354_pegase, a week", "pegase", WEEK),
    "rts_month": Horizon("RTS-GMLC, a month", "rts_gmlc", MONTH, shorter="rts_week"),
    "activsg_winter": Horizon("ACTIVSg2000, week 4", "activsg", WEEK, 3 * WEEK),
    "activsg_summer": Horizon(
        "ACTIVSg2000, week 32", "activsg", WEEK, 31 * WEEK, "activsg_winter", races=False
    ),
    "1354_month": Horizon("1354_pegase, a month", "pegase", MONTH, shorter="1354_week"),
    "rts_year": Horizon("RTS-GMLC, the year", "rts_gmlc", YEAR, 0, "rts_month", races=False),
}


def write_study(name: str, bench: Bench) -> Path:
    """By another process, since a year's table in this one would show in every peak of memory."""
    work, folder = ALL[name], bench.folder(f"horizons/{name}")
    steps = bench.options.count or (24 if bench.options.trial else work.steps)
    run(sys.executable, ROOT / "bench" / "horizons_inputs.py", work.grid, work.first, steps, folder)
    return folder / "study.json"


def peer_path(study: Path) -> Path:
    """Named after what the inputs hold, so that other inputs get a result of their own."""
    given = load(study)
    words = [str(word) for word in (given["case"], given["table"], *given["options"].values())]
    held = (
        Path(word).read_bytes() if Path(word).is_absolute() else word.encode() for word in words
    )
    return study.with_name(f"peer_{hashlib.sha256(b''.join(held)).hexdigest()[:12]}.json")


def fastest(peer: Record) -> str | None:
    finished = [entrant for entrant, one in peer["runs"].items() if "cost" in one]
    return min(finished, key=lambda entrant: peer["runs"][entrant]["cpu_seconds"], default=None)


def race(study: Path, entrants: list[str], seconds: float, again: bool) -> Record:
    if again or not peer_path(study).exists():
        command = sys.executable, ROOT / "bench" / "horizons_peer.py", study, peer_path(study)
        alone = {"PYTHONPATH": str(HIPO), "OPENBLAS_NUM_THREADS": "1"}
        run(*command, seconds, *entrants, environment=alone)
    return load(peer_path(study))


def time_peer(name: str, bench: Bench, again: bool = False) -> Record:
    work, study = ALL[name], write_study(name, bench)
    if peer_path(study).exists() and not again:
        return load(peer_path(study))
    first = (work.shorter and fastest(time_peer(work.shorter, bench))) or ENTRANTS[0]
    entrants = list(dict.fromkeys([first, *ENTRANTS] if work.races else [first]))
    return race(study, entrants, PATIENCE * bench.options.limit, again)


def words_of(given: Record) -> list[str]:
    """A study as the command takes it, on one thread."""
    flags = (
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in given["options"].items()
    )
    return [given["case"], given["table"], *flags, "--threads=1"]


def peak_bytes(study: Path, bench: Bench) -> int:
    words = *words_of(load(study)), "--quiet"
    return bench.run(bench.dipol, "solve", *words, "-o", study.with_name("solved.csv")).peak_bytes


def measure(name: str, bench: Bench) -> Record:
    peer, study = time_peer(name, bench, bench.options.peers_again), write_study(name, bench)
    if bench.options.subjects == ["highs"]:
        return peer
    found: Record = {"peer": peer, "peak_bytes": peak_bytes(study, bench)}
    found |= bench.timed("horizons_dipol.py", study)
    if not all(found["optimal"]):
        raise RuntimeError("dipol found no optimum")
    costs = [one["cost"] for one in peer["runs"].values() if "cost" in one]
    if any(abs(theirs - ours) > AGREEMENT * ours for theirs in costs for ours in found["cost"]):
        return {"differs": True, "trouble": f"it costs {found['cost'][0]}, and by HiGHS {costs}"}
    return found


def peer_cells(peer: Record, seconds: float) -> list[str]:
    """Where no entrant finished, the limit that stopped one gives a least ratio."""
    if entrant := fastest(peer):
        words = ((METHODS | FORMS)[word] for word in reversed(entrant.split("/")))
        theirs = peer["runs"][entrant]["cpu_seconds"]
        return [", ".join(words), figure(theirs), figure(theirs / seconds)]
    limits = [one["limit"] for one in peer["runs"].values() if one["status"] == "stopped"]
    if not limits:
        return ["none succeeded" if peer["runs"] else "not run", MISSING, MISSING]
    return ["none finished", *(f"over {figure(min(limits) / by)}" for by in (1, seconds))]


def cells(one: Record) -> list[str]:
    seconds = median(one["whole"])
    method, theirs, lead = peer_cells(one["peer"], seconds)
    shares = (figure(seconds / median(one[key])) for key in ("tenth", "two_threads"))
    return [method, theirs, figure(seconds), lead, *shares, figure(one["peak_bytes"], 1e-6)]


def block(results: dict[str, Record]) -> str:
    header = (
        "horizon|best HiGHS|HiGHS (s)|`solve` (s)|× HiGHS|time over a tenth's"
        "|2 threads, speed-up|peak (MB)"
    )
    rows = sorted(ALL.items(), key=lambda item: (item[1].label.split(",")[0], item[1].steps))
    found = [(work.label, results.get(f"horizons/{name}", {})) for name, work in rows]
    measured = ([label, *cells(one)] for label, one in found if "whole" in one)
    absent = ([label, one["trouble"]] for label, one in found if "trouble" in one)
    missing = table(["figures are missing for", "why"], absent, labels=2)
    return f"{table(header.split('|'), measured, labels=2)}\n\n{missing}".strip()
