"""The table of workloads: a problem, what its model is trained on, and its test scenarios."""

import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import cases
from harness import GRIDS, ROOT, load, pglib_case, protocol, run, save

RTS_GMLC = ROOT.parent / "shared" / "reference" / "rts_gmlc"
RTS_TABLES = {"regional_Load": "area"} | dict.fromkeys(("wind", "pv", "rtpv", "hydro"), "pmax")

# Subjects of bench_speed (see c/subject.h). A peer that does not suit a problem stays out by
# itself. The first that suits it is timed in every repeat, and the others while they are close.
OURS = ("solve", "bound", "solve,start=previous", "untrained")
PEERS = ("highs", "clp", "clp,tuning=1", "daqp", "daqp,tuning=1", "daqp,tuning=2")
SWEEP_PEERS = ("highs", "clp", "daqp", "daqp,tuning=1")
OUTAGE_PEERS = ("highs", "transfer", "angle")
SETTINGS = tuple(
    f"{kind},{setting}" for setting in ("threads=2", "batch=1") for kind in ("solve", "bound")
)

SHEDDING = ("--shed-cost", 10000)
SECURE = ("--contingencies", "all", "--overload-cost", 5000)
VARIED = ("--vary", "cost=0.1,pmax=0.1")
UNITS_OUT, BRANCHES_OUT = 0.02, 3


@dataclass(frozen=True)
class Inputs:
    train: list[object]  # the arguments of `dipol train`
    tables: list[str] = field(default_factory=list)  # [KIND=]FILE; without any, samples
    options: list[str] = field(default_factory=list)  # of the reader of the test scenarios


@dataclass(frozen=True)
class Workload:
    label: str
    inputs: Callable[[Path], Inputs]  # gets a folder of its own for files
    subjects: tuple[str, ...] = (*OURS, *PEERS)
    count: int = 8000  # of sampled test scenarios


def benchmark(grid: str, *flags: object, loads: str | None = None) -> Callable[[Path], Inputs]:
    return lambda _: Inputs([*protocol(grid, loads), *flags])


def narrow(grid: str, *flags: object) -> Callable[[Path], Inputs]:
    return lambda _: Inputs([*protocol(grid, "0.8:1.0", 0.1), *flags])


def with_outages(grid: str, folder: Path, more: tuple[object, ...] = ()) -> Inputs:
    rates = folder / "rates.csv"
    cases.write_outage_rates(pglib_case(grid), UNITS_OUT, BRANCHES_OUT, rates)
    flag = f"--outage-rates={rates}"
    return Inputs([*protocol(grid), *SHEDDING, *more, flag], options=[flag])


def rts_year(folder: Path, reserves: bool = False) -> Inputs:
    """Trains on every other day, and tests on the rest."""
    if not RTS_GMLC.exists():
        raise RuntimeError("it needs the RTS-GMLC files in ../shared/reference/rts_gmlc")
    options = ["--commitment", "relaxed", "--dclines", *SHEDDING]
    tables = {f"DAY_AHEAD_{name}": kind for name, kind in RTS_TABLES.items()}
    if reserves:
        options += ["--reserves", RTS_GMLC / "reserves.csv", "--reserve-shortfall-cost", 1000]
        tables["reserve_requirements"] = "reserve"
    trained, tested = [], []
    for name, kind in tables.items():
        table = RTS_GMLC / f"{name}.csv"
        even, odd = (
            cases.write_alternate_days(table, k, folder / f"{name}{k}.csv") for k in (0, 1)
        )
        trained += ["--scenarios", f"{kind}={even}"]
        tested.append(f"{kind}={odd}")
    return Inputs([RTS_GMLC / "RTS_GMLC.m", *options, *trained], tested)


def family(name: str, folder: Path) -> Inputs:
    """Written by another process, since NumPy in this one would show in every peak of memory."""
    listing = folder / "arguments.json"
    if not listing.exists():
        written = run(sys.executable, ROOT / "bench" / "families.py", name, folder)
        save(listing, {"train": shlex.split(written.output)})
    return Inputs(load(listing)["train"], [str(folder / "test.csv")])


def buses_of(case: str) -> int:
    return int(re.split(r"\D", case)[0])


def typical_cases() -> list[str]:
    """PGLib's, smallest first."""
    files = pglib_case("").parent.glob("pglib_opf_case*.m")
    names = sorted(path.stem.removeprefix("pglib_opf_case") for path in files)
    return sorted(names, key=buses_of)


FOUR_GRIDS = {
    f"protocol/{grid}": Workload(grid, benchmark(grid), (*OURS, *SETTINGS, *PEERS))
    for grid in GRIDS
}

CONGESTED = ("2853_sdet", "2383wp_k", "4661_sdet")
QUADRATIC = ("500_goc", "2000_goc", "2312_goc", "3022_goc")
HARDER = {f"pglib/{case}": Workload(case, narrow(case)) for case in CONGESTED + QUADRATIC}
for grid in GRIDS[:2]:
    HARDER[f"varied/{grid}"] = Workload(f"{grid}, varied", narrow(grid, *VARIED))
for grid in GRIDS[:2]:
    HARDER[f"varied_protocol/{grid}"] = Workload(f"{grid}, varied, wide", benchmark(grid, *VARIED))

SECURITY = {f"secure/{grid}": Workload(f"{grid}, N-1", benchmark(grid, *SECURE)) for grid in GRIDS}

STUDIES = {
    "rts/year": Workload("RTS-GMLC year", rts_year),
    "rts/reserves": Workload("RTS-GMLC year, reserves", partial(rts_year, reserves=True)),
    "shedding/protocol": Workload("1354_pegase, shedding", benchmark(GRIDS[0], *SHEDDING)),
    "shedding/high": Workload(
        "1354_pegase, shedding, high loads", benchmark(GRIDS[0], *SHEDDING, loads="0.7:1.145")
    ),
} | {
    f"outages/{grid}": Workload(
        f"{grid}, outages", partial(with_outages, grid), (*OURS, *OUTAGE_PEERS), count
    )
    for grid, count in ((GRIDS[0], 8000), (GRIDS[-1], 2000))
}

SECURE_OUTAGES = {
    f"secure_outages/{grid}": Workload(
        f"{grid}, N-1 and outages", partial(with_outages, grid, more=SECURE), count=count
    )
    for grid, count in ((GRIDS[0], 512),)
}

FAMILIES = {
    f"lp/{name}": Workload(name, partial(family, name))
    for name in ("transportation", "knapsack", "production", "blending")
}

SWEEP = {
    f"pglib/{case}": HARDER.get(f"pglib/{case}")
    or Workload(case, narrow(case), ("solve", "bound", *SWEEP_PEERS), count=2000)
    for case in typical_cases()
}

ALL = FOUR_GRIDS | HARDER | SECURITY | STUDIES | SECURE_OUTAGES | FAMILIES | SWEEP

# One of each sort, for the table of what the learning buys.
SORTS = (
    "secure/6470_rte",
    "rts/year",
    "outages/1354_pegase",
    "varied/1354_pegase",
    "lp/transportation",
)
LEARNING = FOUR_GRIDS | {name: ALL[name] for name in SORTS}
