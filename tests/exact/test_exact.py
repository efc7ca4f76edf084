"""Small, badly scaled programs against an exact solver, with and without a model.

DIPOL_EXACT_SEEDS=FIRST:END picks the families, each of eight scenarios.
"""

import math
import os
import warnings
from collections import Counter
from fractions import Fraction

import dipol
import numpy as np
import pytest
from families import family
from rational import Program, solve
from verdicts import fault_of, fault_of_prices

SEEDS = range(*map(int, os.environ.get("DIPOL_EXACT_SEEDS", "0:280").split(":")))
BRIEFLY = {"epochs": 1, "threads": 1}
INF = math.inf


def problem_of(case):
    program = case.program
    return dipol.Problem.from_arrays(
        program.cost,
        np.array(program.matrix),
        row_lower=program.row_lower,
        row_upper=program.row_upper,
        lower=program.lower,
        upper=program.upper,
        parameters=case.parameters,
    )


def table_of(case, problem):
    """The family's scenarios, with the problem's columns."""
    table = np.tile(problem.nominal, (len(case.scenarios), 1))
    table[:, [problem.parameters.index(name) for name in case.parameters]] = case.scenarios
    return table


def model_of(problem, table):
    """A model that has seen half of the scenarios, or None if there can be none."""
    try:
        return dipol.train(problem, np.tile(table[: len(table) // 2], (8, 1)), **BRIEFLY)
    except dipol.InputError:
        return None


def check_family(seed, counts):
    """Yields what is wrong, in words."""
    case = family(seed)
    programs = [case.program_of(scenario) for scenario in case.scenarios]
    truths = [solve(program) for program in programs]
    problem = problem_of(case)
    table = table_of(case, problem)
    model = model_of(problem, table)
    for name, solver in ("problem", problem), ("model", model):
        if solver is None:
            continue
        got = solver.solve(table, primal=True, prices=True, threads=1)
        for k, (program, truth) in enumerate(zip(programs, truths, strict=True)):
            counts[name, str(got.status[k])] += 1
            cost, bound, x = float(got.objective[k]), float(got.bound[k]), got.primal[k].tolist()
            fault = fault_of(program, truth, case.point, got.status[k], cost, bound, x)
            if not fault and got.status[k] == "optimal":
                fault = fault_of_prices(program, cost, x, got.prices[k].tolist())
            if fault:
                yield f"seed {seed} ({case.kind}), scenario {k}, {name}: {fault}"
    bounds = model.bound(table, threads=1).bound.tolist() if model else []
    for k, (bound, (status, optimum)) in enumerate(zip(bounds, truths, strict=False)):
        counts["bound", "finite"] += math.isfinite(bound) and status == "optimal"
        most = {"optimal": optimum, "unbounded": -INF, "infeasible": INF}[status]
        if not bound <= most:
            yield f"seed {seed} ({case.kind}), scenario {k}: the bound {bound!r} is invalid"


def test_no_answer_is_wrong_and_few_are_failed():
    counts = Counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dipol.DipolWarning)
        faults = [fault for seed in SEEDS for fault in check_family(seed, counts)]
    print(sorted(counts.items()))
    assert not faults, "\n".join([f"{len(faults)} are wrong:", *faults[:40]])
    for name in "problem", "model":
        total = sum(count for (kind, _), count in counts.items() if kind == name)
        assert counts[name, "failed"] < total / 100
        assert counts[name, "optimal"] > len(SEEDS)
        assert counts[name, "infeasible"] > len(SEEDS) / 4
    assert counts["problem", "unbounded"] > len(SEEDS) / 10
    assert counts["bound", "finite"] > len(SEEDS)


# Minimise x + 1e9 s with x + s = 1 + 2^-30 and x <= 1.
PENALTY = Program([1.0, 1e9], [[1.0, 1.0]], [1 + 2**-30], [1 + 2**-30], [0.0, 0.0], [1.0, INF])
# Maximise x with x <= y <= 1 + (1 - 2^-40) x.
WEDGE = Program(
    [-1.0, 0.0], [[1.0, -1.0], [2**-40 - 1, 1.0]], [-INF] * 2, [0.0, 1.0], [0.0] * 2, [INF] * 2
)
CLASH = Program([1.0], [[1.0], [1.0]], [2.0, -INF], [INF, 1.0], [-INF], [INF])
SLOPE = Program([1.0, 0.0], [[1.0, 1.0]], [1.0], [1.0], [-INF, 0.0], [5.0, INF])


@pytest.mark.parametrize(
    ("program", "truth"),
    [
        (PENALTY, ("optimal", 1 + Fraction(10**9, 2**30))),
        (WEDGE, ("optimal", -(2**40))),
        (CLASH, ("infeasible", None)),
        (SLOPE, ("unbounded", None)),
    ],
)
def test_the_exact_solver_agrees_with_arithmetic(program, truth):
    assert solve(program) == truth


@pytest.mark.parametrize(
    ("program", "answer", "words"),
    [
        (PENALTY, ("optimal", 1.0, 1.0, [1.0, 0.0]), "below the optimum"),
        (PENALTY, ("optimal", 1 + 1e9 / 2**30, 2.0, [1.0, 2**-30]), "the bound"),
        (PENALTY, ("infeasible", 0, 0, []), "not infeasible"),
        (WEDGE, ("optimal", -1.0, -1.0, [1.0, 1.0]), "above the optimum"),
        (WEDGE, ("unbounded", 0, 0, []), "not unbounded"),
        (CLASH, ("optimal", 1.5, 1.5, [1.5]), "breaks a row"),
        (SLOPE, ("optimal", 1.0, 1.0, [1.0, 0.0]), "is unbounded"),
    ],
)
def test_a_wrong_answer_is_noticed(program, answer, words):
    assert words in fault_of(program, solve(program), None, *answer)


def test_a_price_that_is_missing_from_a_row_is_noticed():
    floor = Program([3.0], [[1.0]], [2.0], [INF], [-INF], [INF])
    assert fault_of_prices(floor, 6.0, [2.0], [3.0]) is None
    assert "a slope of 3.0" in fault_of_prices(floor, 6.0, [2.0], [0.0])
