"""Runs a study through the command, and holds every answer against the judge and the audit."""

import csv
import os
import shlex
import subprocess
from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import isfinite
from pathlib import Path

import case as mp
import numpy as np
from audit import Answer, Disagreement, audit, require
from horizon_audit import cost_of_reserves
from horizon_files import LINES, write_lines
from judge import judge
from naming import Naming
from scenario import Options, Scenario

ROOT = Path(__file__).resolve().parents[2]
DIPOL = Path(os.environ.get("DIPOL_BUILD", ROOT / "build")).resolve() / "dipol"
# Every study is also given to a device.
DEVICE = "--device=" + os.environ.get("DIPOL_DEVICE", "emulated")
# Only so that a hang ends.
PATIENCE = 1800
# The default of --gap, and how far the judge's own optimum can be trusted.
GAP, JUDGE_ERROR = 1e-6, 1e-8
SHED_TOLERANCE = 0.01
# The change in a load, in MW, by which a price is checked.
STEP = 0.125
TOTALS = ("shed", "spill", "overload", "shortfall")


def dipol(folder, *words):
    """Runs the command in `folder`, whose file `commands` then lists what was run there."""
    command = [str(word) for word in (DIPOL, *words)]
    with Path(folder, "commands").open("a") as log:
        print(shlex.join(command), file=log)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)
    require(done.returncode == 0, f"exit status {done.returncode}: {done.stderr}")
    return done


def read_rows(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with Path(path).open("w") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def solve(folder, *words, stores=False):
    """The answers of `dipol solve WORDS`."""
    parts = ("primal", "flows", "prices", *(("levels", "water-values") if stores else ()))
    dipol(folder, "solve", *words, "-o", "solved.csv", *(f"--{part}={part}.npy" for part in parts))
    arrays = [np.load(folder / f"{part}.npy") for part in parts]
    return [
        Answer(
            row["scenario"],
            row["status"],
            float(row["objective"] or "nan"),
            float(row["bound"] or "nan"),
            {name: float(row[name] or "nan") for name in TOTALS if name in row},
            *vectors,
        )
        for row, *vectors in zip(read_rows(folder / "solved.csv"), *arrays, strict=True)
    ]


def flags_of(options, folder, naming=None):
    flags = []
    for option in fields(options):
        name, value = "--" + option.name.replace("_", "-"), getattr(options, option.name)
        if option.name in LINES and value:
            write_lines(value, folder / f"{option.name}.csv")
            value = f"{option.name}.csv"
        elif option.name == "contingencies" and isinstance(value, tuple):
            lines = [["name", "branches"]] if naming else []
            for k, rows in enumerate(value):
                lines += [[f"outage{k}", *(naming.of("branch", r) if naming else r for r in rows)]]
            with (folder / "contingencies.csv").open("w") as file:
                csv.writer(file, lineterminator="\n").writerows(lines)
            value = "contingencies.csv"
        if value != option.default:
            flags.append(name if value is True else f"{name}={value}")
    return flags


def check_bound(label, bound, verdict):
    if verdict.status == "optimal":
        most = verdict.objective + JUDGE_ERROR * max(100, abs(verdict.objective))
        complaint = f"scenario {label}: the bound is {bound}, and the optimum {verdict.objective}"
        require(isfinite(bound) and bound <= most, complaint)


def check_optimum(scenario, answer, verdict):
    place = f"scenario {answer.label}"
    require(answer.status == verdict.status, f"{place}: {answer.status}, but the judge: {verdict}")
    if verdict.status != "optimal":
        return
    require(
        abs(answer.objective - verdict.objective)
        <= (GAP + JUDGE_ERROR) * max(10, abs(verdict.objective)),
        f"{place}: the objective is {answer.objective}, but the judge: {verdict}",
    )
    check_bound(answer.label, answer.bound, verdict)
    # Where a square meets the cost of shedding, a point within the gap may shed a little more.
    if "shed" in answer.totals and not any(unit.curve.square for unit in scenario.units.values()):
        shed = answer.totals["shed"]
        require(abs(shed - verdict.shed) <= SHED_TOLERANCE, f"{place}: sheds {shed}, not {verdict}")


def price_range(scenario, verdict, bus):
    """The slopes of the least cost on both sides of a bus's demand. The cost is convex in a demand
    that keeps its sign, so the price lies between them."""
    slopes = []
    for step in (-STEP, STEP):
        moved = scenario.with_more_demand(bus, step)
        slopes.append((judge(moved).objective - verdict.objective) / step)
    allowed = 1e-3 + 2 * JUDGE_ERROR * abs(verdict.objective) / STEP
    # A dual point within the gap lies this far from the slopes, at most.
    if any(unit.curve.square for unit in scenario.units.values()):
        allowed += GAP * abs(verdict.objective) / STEP
    return slopes[0] - allowed, slopes[1] + allowed


@dataclass
class Study:
    case: mp.Case
    options: Options
    rows: list[dict[str, float]]
    # The table that a model learns from. By default it learns from samples.
    training: list[dict[str, float]] | None = None
    training_flags: tuple[str, ...] = ()
    # With it, every command has --names.
    naming: Naming | None = None

    def with_options(self, **changes):
        return replace(self, options=replace(self.options, **changes))

    @property
    def common_flags(self):
        return ["--threads=1", *(["--names"] if self.naming else [])]

    def write_table(self, path, rows):
        write_rows(path, self.naming.rows(rows) if self.naming else rows)

    @cached_property
    def scenarios(self):
        return [Scenario(self.case, self.options, row) for row in self.rows]

    @cached_property
    def verdicts(self):
        return [judge(scenario) for scenario in self.scenarios]

    @cached_property
    def price_ranges(self):
        """For one bus in every other scenario: (scenario, bus row, least price, highest price)."""
        ranges = []
        for k in range(0, len(self.rows), 2):
            scenario, verdict = self.scenarios[k], self.verdicts[k]
            loaded = np.flatnonzero(abs(scenario.demand) > STEP)
            if verdict.status == "optimal" and len(loaded):
                bus = loaded[k // 2 % len(loaded)]
                ranges.append((k, bus, *price_range(scenario, verdict, bus)))
        return ranges

    def check_answers(self, answers):
        for scenario, answer, verdict in zip(self.scenarios, answers, self.verdicts, strict=True):
            check_optimum(scenario, answer, verdict)
            if answer.status == "optimal":
                audit([scenario], [answer], cost_of_reserves(scenario, answer))
        for k, bus, least, most in self.price_ranges:
            price = answers[k].prices[bus]
            complaint = f"scenario {k}: bus row {bus + 1} has the price {price}"
            require(least <= price <= most, f"{complaint}, outside [{least}, {most}]")

    def check_model(self, folder, flags):
        source = ["--samples=256"]
        if self.training:
            self.write_table(folder / "training.csv", self.training)
            source = ["--scenarios=training.csv"]
        how = ["--epochs=2", *self.common_flags, *source, *self.training_flags]
        dipol(folder, "train", "case.m", "-o", "model.dipol", *how, *flags)
        for finish in ("--finish=on", "--finish=off"):
            ours, theirs = (self.total_gap(folder, finish, on) for on in ("--device=cpu", DEVICE))
            require(
                theirs <= 1.05 * ours + 1e-5, f"the device's gaps add up to {theirs}, not {ours}"
            )
        for device in ("--device=cpu", DEVICE):
            self.check_answers(
                solve(folder, "model.dipol", "table.csv", *self.common_flags, device)
            )

    def total_gap(self, folder, *flags):
        """Checks the model's bounds, and adds up their gaps."""
        outputs = ("-o", "bounds.csv", "--prices=guess.npy")
        dipol(folder, "bound", "model.dipol", "table.csv", *outputs, *self.common_flags, *flags)
        total = 0
        for row, verdict in zip(read_rows(folder / "bounds.csv"), self.verdicts, strict=True):
            check_bound(row["scenario"], float(row["bound"] or "nan"), verdict)
            if verdict.status == "optimal":
                total += (verdict.objective - float(row["bound"])) / max(
                    100, abs(verdict.objective)
                )
        return total

    def check(self, folder):
        """Solves without a model, then bounds and solves with one. Gives the former's answers."""
        self.case.write(folder / "case.m")
        if self.naming:
            self.naming.write(folder / "case.m")
        self.write_table(folder / "table.csv", self.rows)
        flags = flags_of(self.options, folder, self.naming)
        try:
            answers = solve(folder, "case.m", "table.csv", *self.common_flags, *flags)
            self.check_answers(answers)
            self.check_answers(
                solve(folder, "case.m", "table.csv", *self.common_flags, *flags, DEVICE)
            )
            self.check_model(folder, flags)
        except Disagreement as fault:
            last = (folder / "commands").read_text().splitlines()[-1]
            raise Disagreement(f"{fault}\nTo see it: cd {folder} && {last}") from None
        return answers
