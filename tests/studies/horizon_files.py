"""The lines of the files that join steps: stores, ramps, budgets, reserves and candidates.

A field is a column, and None is a blank cell. Units and targets are text, as in the file."""

import csv
from dataclasses import astuple, dataclass, fields
from math import inf
from pathlib import Path


def given(value, default):
    return default if value is None else value


@dataclass(frozen=True)
class Store:
    name: str
    bus: int
    power: float
    energy: float
    charge_power: float | None = None
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    loss: float = 0.0
    initial: float | None = None
    final: float | None = None
    cost: float = 0.0
    min_level: float = 0.0

    @property
    def most_charge(self):
        return given(self.charge_power, self.power)

    @property
    def least_final(self):
        return given(self.final, given(self.initial, 0.0))


@dataclass(frozen=True)
class Ramp:
    unit: str
    up: float = inf
    down: float = inf


@dataclass(frozen=True)
class BudgetLine:
    name: str
    unit: str
    weight: float = 1.0
    min: float = -inf
    max: float = inf


@dataclass(frozen=True)
class Offer:
    product: str
    direction: str
    unit: str
    max: float = inf
    cost: float = 0.0


@dataclass(frozen=True)
class Candidate:
    kind: str
    target: str
    cost: float
    max: float = inf
    existing: float = 1.0
    min: float = 0.0
    size: float | None = None


@dataclass(frozen=True)
class PlanLimit:
    name: str
    kind: str
    target: str
    weight: float = 1.0
    min: float = -inf
    max: float = inf


# By the option that names the file.
LINES = {
    "storage": Store,
    "ramps": Ramp,
    "budgets": BudgetLine,
    "constraints": BudgetLine,
    "reserves": Offer,
    "candidates": Candidate,
    "plan_limits": PlanLimit,
}


def read_lines(kind, path):
    types = {field.name: field.type for field in fields(kind)}
    with Path(path).open() as file:
        rows = list(csv.DictReader(file))

    def parsed(name, cell):
        return types[name](cell) if types[name] in (str, int) else float(cell)

    return tuple(
        kind(**{name: parsed(name, cell) for name, cell in row.items() if cell}) for row in rows
    )


def write_lines(lines, path):
    """What has its default is left blank."""
    columns = fields(lines[0])
    with Path(path).open("w") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(column.name for column in columns)
        for line in lines:
            cells = zip(astuple(line), columns, strict=True)
            writer.writerow("" if cell == column.default else cell for cell, column in cells)


def budgets_of(lines, case, share):
    """For each name: its (unit's row, weight), and the limits on a horizon with that share."""
    for name in dict.fromkeys(line.name for line in lines):
        own = [line for line in lines if line.name == name]
        least, most = max(line.min for line in own), min(line.max for line in own)
        terms = [(case.unit_row(line.unit), line.weight) for line in own]
        yield name, terms, share * least, share * most
