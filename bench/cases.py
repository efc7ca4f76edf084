"""Input files that the benchmarks make from a MATPOWER case."""

import math
import re
from pathlib import Path

Table = list[list[float]]

# Columns of MATPOWER's tables, from 0.
BUS_I, PD = 0, 2
GEN_BUS, GEN_STATUS, PMAX = 0, 7, 8
F_BUS, T_BUS, BR_X, RATE_A, BR_STATUS = 0, 1, 3, 5, 10
LINEAR_COST = -2

HOURS = 24
BUSES_PER_STORE, STORE_MW, STORE_HOURS, STORE_EFFICIENCY = 15, 100, 6, 0.9


def read_table(case: Path, name: str) -> Table:
    """Enough for PGLib's files, which hold plain numbers."""
    found = re.search(rf"^mpc\.{name} = \[(.*?)^\]", case.read_text(), re.DOTALL | re.MULTILINE)
    if not found:
        raise RuntimeError(f"{case} has no mpc.{name}")
    lines = (re.split("[;%]", line)[0].split() for line in found[1].splitlines())
    return [[float(word) for word in line] for line in lines if line]


def in_service(case: Path, name: str, status: int) -> list[int]:
    """Rows from 1."""
    return [k + 1 for k, row in enumerate(read_table(case, name)) if row[status] > 0]


def write_outage_rates(case: Path, unit_share: float, branches_out: float, path: Path) -> Path:
    branches = in_service(case, "branch", BR_STATUS)
    lines = ["element,probability"]
    lines += [f"gen{k},{unit_share}" for k in in_service(case, "gen", GEN_STATUS)]
    lines += [f"branch{k},{branches_out / len(branches)}" for k in branches]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_alternate_days(table: Path, first_day: int, path: Path) -> Path:
    header, *hours = table.read_text().splitlines(keepends=True)
    kept = (line for hour, line in enumerate(hours) if hour // HOURS % 2 == first_day)
    path.write_text("".join([header, *kept]))
    return path


def write_day_with_storage(case: Path, path: Path) -> Path:
    """One LP for 24 hours of the grid in angle form, which stores tie together. Loads swing from
    0.6 to 1 times the case's, and units run from 0."""
    buses, units, branches = (read_table(case, name) for name in ("bus", "gen", "branch"))
    costs = read_table(case, "gencost")
    objective, rows, limits = [], [], []
    for t in range(HOURS):
        supply: dict[float, list[str]] = {bus[BUS_I]: [] for bus in buses}
        for g, unit in enumerate(units):
            if unit[GEN_STATUS] > 0 and unit[PMAX] > 0:
                objective.append(f"{costs[g][LINEAR_COST]:+} p{g}_{t}")
                limits.append(f"0 <= p{g}_{t} <= {unit[PMAX]}")
                supply[unit[GEN_BUS]].append(f"+ p{g}_{t}")
        for k, branch in enumerate(branches):
            if branch[BR_STATUS] > 0:
                flow, start, end = f"f{k}_{t}", branch[F_BUS], branch[T_BUS]
                rows.append(f"{branch[BR_X]} {flow} - a{start:.0f}_{t} + a{end:.0f}_{t} = 0")
                limits.append(f"{-branch[RATE_A]} <= {flow} <= {branch[RATE_A]}")
                supply[start].append(f"- {flow}")
                supply[end].append(f"+ {flow}")
        for s, bus in enumerate(buses[::BUSES_PER_STORE]):
            level, before = f"level{s}_{t}", f"level{s}_{(t - 1) % HOURS}"
            rows.append(f"{level} - {before} - {STORE_EFFICIENCY} in{s}_{t} + out{s}_{t} = 0")
            limits += [f"0 <= {way}{s}_{t} <= {STORE_MW}" for way in ("in", "out")]
            limits.append(f"0 <= {level} <= {STORE_MW * STORE_HOURS}")
            supply[bus[BUS_I]].append(f"+ out{s}_{t} - in{s}_{t}")
        swing = 0.8 - 0.2 * math.cos(2 * math.pi * t / HOURS)
        rows += [f"{' '.join(supply[bus[BUS_I]])} = {swing * bus[PD]:.6f}" for bus in buses]
        limits.append(f"a{buses[0][BUS_I]:.0f}_{t} = 0")
        limits += [f"a{bus[BUS_I]:.0f}_{t} free" for bus in buses[1:]]
    named = (f"r{i}: {row}" for i, row in enumerate(rows))
    lines = ["Minimize", "cost:", *objective, "Subject To", *named, "Bounds", *limits, "End"]
    path.write_text("\n".join(lines) + "\n")
    return path
