"""A MATPOWER case as plain tables, read and written without dipol."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

# MATPOWER's columns, from 0.
BUS_I, BUS_TYPE, PD, GS, AREA, ZONE = 0, 1, 2, 4, 6, 10
GEN_BUS, GEN_STATUS, PMAX, PMIN = 0, 7, 8, 9
F_BUS, T_BUS, BR_R, BR_X, RATE_A, RATE_B, RATE_C = 0, 1, 2, 3, 5, 6, 7
TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = 8, 9, 10, 11, 12
MODEL, NCOST, COST = 0, 3, 4
DC_STATUS, DC_PMIN, DC_PMAX, LOSS0, LOSS1 = 2, 9, 10, 15, 16
REFERENCE, ISOLATED = 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

TABLES = ("bus", "gen", "branch", "gencost", "dcline", "dclinecost")


@dataclass
class Case:
    bus: np.ndarray
    gen: np.ndarray
    branch: np.ndarray
    gencost: np.ndarray
    dcline: np.ndarray = field(default_factory=lambda: np.zeros((0, 17)))
    dclinecost: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))
    gen_names: list[str] = field(default_factory=list)
    base_mva: float = 100.0

    def __post_init__(self):
        self.bus_row = {int(number): row for row, number in enumerate(self.bus[:, BUS_I])}

    def rows_of(self, bus_numbers):
        return np.array([self.bus_row[int(number)] for number in bus_numbers], dtype=int)

    def unit_row(self, word):
        """By its name, or else by its row from 1."""
        return self.gen_names.index(word) if word in self.gen_names else int(word) - 1

    def write(self, path):
        lines = ["function mpc = study", "mpc.version = '2';", f"mpc.baseMVA = {self.base_mva};"]
        for name in TABLES:
            rows = [" ".join(f"{value:.17g}" for value in row) + ";" for row in getattr(self, name)]
            if rows:
                lines += [f"mpc.{name} = [", *rows, "];"]
        if self.gen_names:
            lines += ["mpc.gen_name = {", *(f"'{name}';" for name in self.gen_names), "};"]
        Path(path).write_text("\n".join(lines) + "\n")


def read_case(path):
    """Reads a file whose tables are written out as numbers, a row to a line."""
    text = re.sub(r"%.*", "", Path(path).read_text())
    fields = {}
    for name, body in re.findall(r"mpc\.(\w+)\s*=\s*\[(.*?)\]", text, re.DOTALL):
        if name in TABLES:
            rows = [line.split() for line in re.split(r"[;\n]", body) if line.strip()]
            fields[name] = np.array(rows, dtype=float)
    if names := re.search(r"mpc\.gen_name\s*=\s*\{(.*?)\}", text, re.DOTALL):
        fields["gen_names"] = re.findall(r"^\s*'(.*?)'", names[1], re.MULTILINE)
    return Case(**fields, base_mva=float(re.search(r"baseMVA\s*=\s*([\d.]+)", text)[1]))


def bus(number, load=0.0, kind=1, shunt=0.0, area=1, zone=1):
    return [number, kind, load, 0, shunt, 0, area, 1, 0, 230, zone, 1.1, 0.9]


def gen(at, pmax, pmin=0.0, status=1):
    return [at, 0, 0, 99, -99, 1, 100, status, pmax, pmin]


def branch(ends, x, ratings=(0, 0, 0), r=0.0, tap=0.0, shift=0.0, status=1, angles=(-360, 360)):
    return [*ends, r, x, 0, *ratings, tap, shift, status, *angles]


def dcline(ends, limits, losses=(0, 0), status=1):
    return [*ends, status, 0, 0, 0, 0, 1, 1, *limits, 0, 0, 0, 0, *losses]


def polynomial(*coefficients):
    """From the highest power down."""
    return [POLYNOMIAL, 0, 0, len(coefficients), *coefficients]


def piecewise(outputs, costs):
    return [PIECEWISE, 0, 0, len(outputs), *np.column_stack([outputs, costs]).ravel()]


def case_of(gen_names=(), base_mva=100.0, **tables):
    """A case from lists of the rows above. Short rows are padded with 0."""
    padded = {}
    for name, rows in tables.items():
        if rows:
            width = max(map(len, rows))
            padded[name] = np.array([[*row, *[0] * (width - len(row))] for row in rows], float)
    return Case(**padded, gen_names=list(gen_names), base_mva=base_mva)
