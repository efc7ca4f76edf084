"""The benchmark's section `networks`: PyPSA's networks with capacities to choose."""

import sys
from pathlib import Path
from statistics import median

from harness import ROOT, Record, load, run
from horizons import HIPO, PATIENCE, peer_cells
from pages import figure, table
from programs import Bench

FOLDER = ROOT.parent / "shared" / "reference" / "networks"
ALL = {
    "model-energy": "model-energy.nc",
    "base_s_20": "base_s_20_elec_nl.nc",
    "france_clusters_80": "france_clusters_80_snapshots_8760_period_one_week.nc",
}
# HiPO does not finish this one in 400 s, so it has no race.
BEYOND_HIGHS = "france_clusters_80"
# How far the peer's cost may be from dipol's, as a share of it.
AGREEMENT = 2e-5
ENTRANTS = ("hipo", "ipx", "simplex", "devex")


def time_peer(path: Path, bench: Bench) -> Record:
    result = bench.folder("networks") / f"peer_{path.stem}.json"
    if bench.options.peers_again or not result.exists():
        command = sys.executable, ROOT / "bench" / "networks_peer.py", path, result
        alone = {"PYTHONPATH": str(HIPO), "OPENBLAS_NUM_THREADS": "1"}
        run(*command, PATIENCE * bench.options.limit, *ENTRANTS, environment=alone)
    return load(result)


def measure(name: str, bench: Bench) -> Record:
    if not (path := FOLDER / ALL[name]).exists():
        raise RuntimeError("it needs the networks in ../shared/reference/networks")
    peer = time_peer(path, bench) if name != BEYOND_HIGHS else {"runs": {}}
    if bench.options.subjects == ["highs"]:
        return peer
    found: Record = {"peer": peer} | bench.timed(
        "networks_dipol.py", path, OPENBLAS_NUM_THREADS="1"
    )
    costs = [one["cost"] for one in peer["runs"].values() if "cost" in one]
    if any(abs(theirs - ours) > AGREEMENT * ours for theirs in costs for ours in found["cost"]):
        return {"differs": True, "trouble": f"it costs {found['cost'][0]}, and by HiGHS {costs}"}
    return found


def cells(one: Record) -> list[str]:
    seconds = median(one["whole"])
    method, theirs, lead = peer_cells(one["peer"], seconds)
    sizes = (f"{one[key][0]:.0f}" for key in ("snapshots", "capacities"))
    return [method, *sizes, theirs, figure(seconds), lead, f"{max(one['gap']):.0e}"]


def block(results: dict[str, Record]) -> str:
    header = "network|best HiGHS|snapshots|capacities|HiGHS (s)|dipol (s)|× HiGHS|gap"
    found = [(name, results.get(f"networks/{name}", {})) for name in ALL]
    measured = ([name, *cells(one)] for name, one in found if "whole" in one)
    absent = ([name, one["trouble"]] for name, one in found if "trouble" in one)
    missing = table(["figures are missing for", "why"], absent, labels=2)
    return f"{table(header.split('|'), measured, labels=2)}\n\n{missing}".strip()
