"""Years of RTS-GMLC with lasting outages and its stores, against as many independent hours."""

import csv
import json
import os
from pathlib import Path

from harness import Record
from pages import figure, table
from programs import Bench
from workloads import RTS_GMLC, RTS_TABLES

LEVELS = {"adequacy/published": 1.0, "adequacy/high": 1.2}
YEARS, DATE_COLUMNS = 1000, 4
STUDIES: dict[str, list[object]] = {
    "independent": ["--outage-rates", RTS_GMLC / "outage_rates.csv", "--shed-cost", 10000],
    "lasting": [
        f"inflow={RTS_GMLC / 'DAY_AHEAD_Natural_Inflow.csv'}",
        *("--storage", RTS_GMLC / "storage.csv", "--minimise", "shed"),
        *("--outage-rates", RTS_GMLC / "outage_durations.csv", "--lasting-outages"),
    ],
}


def write_loads(level: float, path: Path) -> None:
    with (RTS_GMLC / "DAY_AHEAD_regional_Load.csv").open() as source, path.open("w") as file:
        header, *rows = csv.reader(source)
        raised = (
            [*row[:DATE_COLUMNS], *(level * float(cell) for cell in row[DATE_COLUMNS:])]
            for row in rows
        )
        csv.writer(file).writerows([header, *raised])


def measure(name: str, bench: Bench) -> Record:
    """DIPOL_RELEASE may name another build's command, for the independent hours."""
    if not RTS_GMLC.exists():
        raise RuntimeError("it needs the RTS-GMLC files in ../shared/reference/rts_gmlc")
    loads, summary = (bench.folder(name) / file for file in ("loads.csv", "summary.json"))
    write_loads(LEVELS[name], loads)
    tables = [
        f"{kind}={loads if kind == 'area' else RTS_GMLC / f'DAY_AHEAD_{part}.csv'}"
        for part, kind in RTS_TABLES.items()
    ]
    found: Record = {"years": bench.options.count or YEARS}
    words = ["solve", RTS_GMLC / "RTS_GMLC.m", *tables, "--commitment", "relaxed", "--dclines"]
    words += ["--repeat", found["years"], "--threads", 1, "--summary", summary, "--quiet"]
    for study, options in STUDIES.items():
        release = os.environ.get("DIPOL_RELEASE") if study == "independent" else None
        done = bench.run(release or bench.dipol, *words, *options)
        lole = json.loads(summary.read_text())["lole"]
        found[study] = {"cpu_seconds": done.cpu_seconds, "bytes": done.peak_bytes, "lole": lole}
    return found


def block(results: dict[str, Record]) -> str:
    header = "loads|years|independent (s)|lasting, with stores (s)|ratio|peak (MB)"
    rows = []
    for name, level in LEVELS.items():
        if "lasting" in (one := results.get(name, {})):
            before, now = (one[study]["cpu_seconds"] for study in STUDIES)
            times = figure(before), figure(now), figure(now / before)
            peak = figure(one["lasting"]["bytes"], 1e-6)
            rows.append([f"× {level:g}", f"{one['years']:,}", *times, peak])
    return table(header.split("|"), rows)
