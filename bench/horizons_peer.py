"""The best HiGHS on one horizon: a race between forms and methods, each on one thread.

    horizons_peer.py STUDY.json RESULT.json SECONDS FORM/METHOD...

The first entrant may take SECONDS of processor time, and each later one as long as the best so far.
Only the solver is timed, and only on the run that violates none of the limits left out.
"""

import multiprocessing
import signal
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from harness import Record, load, save, say
from horizons_program import TOLERANCE, Array, Kept, Program, Study
from plans_program import Plan

DAY, PAIRS = 24, 32
# An interior point method stops a tenth short of dipol's gap, and is spared the way to a vertex.
INTERIOR = {"run_crossover": "off", "ipm_optimality_tolerance": 1e-7}
METHODS: dict[str, Record] = {
    "simplex": {"solver": "simplex"},
    # Devex pricing without presolve, as on single hours
    "devex": {"solver": "simplex", "presolve": "off", "simplex_dual_edge_weight_strategy": 1},
    "ipx": {"solver": "ipx"} | INTERIOR,
    "hipo": {"solver": "hipo"} | INTERIOR,
}


@dataclass
class Run:
    status: str
    cost: float
    seconds: float
    cpu_seconds: float
    point: Array

    @property
    def is_optimal(self) -> bool:
        return self.status == "Optimal"


def solver_of(program: Program, method: str) -> Any:
    highs: Any = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | METHODS[method]).items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses {name}={value}; HiPO needs bench/setup")
    matrix, continuous = program.matrix, np.zeros(len(program.cost), np.int32)
    highs.passModel(
        *(*matrix.shape[::-1], matrix.nnz, highspy.MatrixFormat.kColwise),
        *(highspy.ObjSense.kMinimize, program.offset, program.cost, program.lower, program.upper),
        *(program.row_lower, program.row_upper, matrix.indptr, matrix.indices, matrix.data),
        continuous,
    )
    return highs


def timed(highs: Any) -> Run:
    started, cpu_started = time.perf_counter(), time.process_time()
    highs.run()
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    status = highs.modelStatusToString(highs.getModelStatus())
    point = np.array(highs.getSolution().col_value)
    return Run(status, highs.getObjectiveValue(), seconds, cpu_seconds, point)


def warm_runs(
    study: Study, kept: Kept, windows: list[slice], form: str = "ptdf", method: str = "devex"
) -> Iterator[tuple[slice, Run]]:
    """Windows of one length, each as a horizon, from the basis of the one before. `kept` gains the
    limits that are violated, and the window then starts cold, so time a second pass."""
    highs = None
    for window in windows:
        while True:
            program = study.program(window, kept, form)
            highs = highs or solver_of(program, method)
            rows, columns = map(np.arange, program.matrix.shape)
            highs.changeRowsBounds(len(rows), rows, program.row_lower, program.row_upper)
            highs.changeColsBounds(len(columns), columns, program.lower, program.upper)
            run = timed(highs)
            if not run.is_optimal or not kept.add(study.beyond(window, kept, run.point, TOLERANCE)):
                break
            highs = None
        yield window, run


def warm_days(
    study: Study, kept: Kept, form: str = "ptdf", method: str = "devex"
) -> Iterator[tuple[slice, Run]]:
    days = [slice(t, t + DAY) for t in range(0, study.steps - DAY + 1, DAY)]
    return warm_runs(study, kept, days, form, method)


def binding_in(study: Study, kept: Kept, runs: Iterator[tuple[slice, Run]]) -> Kept:
    found = Kept()
    for window, run in runs:
        if run.is_optimal:
            found.add(study.beyond(window, kept, run.point, -TOLERANCE))
    return Kept(found.flows & kept.flows, found.ramps & kept.ramps, found.shed)


def warm_up(study: Study) -> Kept:
    """What binds, and the buses that shed, when each day is solved on its own. Some pairs of hours
    come first, since they show cheaply which of the many violated limits matter."""
    pairs = [slice(t, t + 2) for t in range(0, study.steps - 1, 1 + study.steps // PAIRS)]
    shed = set(range(study.buses)) if study.shed_cost else set()
    kept = Kept(shed=shed)
    kept = replace(binding_in(study, kept, warm_runs(study, kept, pairs)), shed=shed)
    return binding_in(study, kept, warm_days(study, kept))


def run_within(limit: float, program: Program, method: str) -> Run | str:
    """A run, or why there is none. It has a process of its own, which ends after `limit` seconds
    of processor time: HiGHS's own limit goes by the clock, and is not seen in a factorisation."""

    def work(pipe: Connection) -> None:
        highs = solver_of(program, method)
        signal.setitimer(signal.ITIMER_PROF, limit)
        run = timed(highs)
        signal.setitimer(signal.ITIMER_PROF, 0)
        pipe.send(run)

    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=work, args=(theirs,))
    child.start()
    theirs.close()
    try:
        run: Run = ours.recv()
    except EOFError:
        child.join()
        return "stopped" if child.exitcode == -signal.SIGPROF else f"status {child.exitcode}"
    child.join()
    return run if run.is_optimal else run.status


def enter(study: Study, kept: Kept, entrant: str, limit: float) -> Record:
    """A run that violates a limit counts as warm-up: `kept` gains the limit, and it runs again."""
    (form, method), whole = entrant.split("/"), slice(0, study.steps)
    while isinstance(run := run_within(limit, study.program(whole, kept, form), method), Run):
        if not kept.add(study.beyond(whole, kept, run.point, TOLERANCE)):
            return {key: value for key, value in vars(run).items() if key != "point"}
        say(f"{entrant} violates limits after {run.cpu_seconds:.3g} s, at a cost of {run.cost}")
    return {"status": run, "limit": limit}


def main() -> None:
    description, result, seconds, *entrants = sys.argv[1:]
    study, limit, runs = Study(load(Path(description))), float(seconds), {}
    kept = warm_up(study)
    if study.grid.options.candidates:
        study = Plan(load(Path(description)))
    say(f"warmed up in {time.process_time():.3g} s")
    for entrant in entrants:
        runs[entrant] = enter(study, kept, entrant, limit)
        limit = runs[entrant].get("cpu_seconds", limit)
        counts = {name: len(each) for name, each in vars(kept).items()}
        say(f"{entrant} with {counts}: {runs[entrant]}")
    save(Path(result), {"runs": runs, "kept": counts})


if __name__ == "__main__":
    main()
