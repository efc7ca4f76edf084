"""The best HiGHS on PyPSA's own program for a network: a race, as in horizons_peer.py.

networks_peer.py NETWORK.nc RESULT.json SECONDS METHOD...
"""

import logging
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pypsa
from harness import Record, save, say
from horizons_peer import Run, run_within
from horizons_program import Program


def program_of(path: str) -> Program:
    model = pypsa.Network(path).optimize.create_model(include_objective_constant=False)
    given: Any = model.matrices
    least = np.where(given.sense == "<", -np.inf, given.b)
    most = np.where(given.sense == ">", np.inf, given.b)
    return Program(0.0, given.c, given.lb, given.ub, given.A.tocsc(), least, most)


def main() -> None:
    path, result, seconds, *methods = sys.argv[1:]
    logging.disable(logging.WARNING)
    program, limit = program_of(path), float(seconds)
    runs: Record = {}
    for method in methods:
        run = run_within(limit, program, method)
        if isinstance(run, Run):
            runs[method], limit = (
                {"cost": run.cost, "cpu_seconds": run.cpu_seconds},
                run.cpu_seconds,
            )
        else:
            runs[method] = {"status": run, "limit": limit}
        say(f"{method}: {runs[method]}")
    save(Path(result), {"runs": runs})


if __name__ == "__main__":
    main()
