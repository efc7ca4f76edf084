"""Times dipol beside pandapower and PyPSA on their own networks, and prints a Markdown table.

Each side starts from the same network in memory and ends with costs and prices for every hour, on
one thread. Times are the process's CPU time. dipol's includes the conversion, and it uses no model.
PyPSA's own networks are timed if --networks names a folder that has them.
Needs the packages of scripts/requirements/test.txt.
"""

import argparse
import gc
import logging
import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from harness import BUILD, ROOT, machine, pglib_case, say
from pages import figure, fill_page, table

os.environ.setdefault("DIPOL_LIBRARY", str(BUILD / "libdipol.so"))
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path += [str(ROOT / "python"), str(ROOT / "tests" / "python")]

import dipol
import other_networks
import pandapower
import pandapower.networks
import pypsa

# "direct" spares PyPSA writing the program to a file.
HIGHS = {"log_to_console": False, "io_api": "direct", "solver_options": {"threads": 1}}
# At PGLib's own ratings, no dispatch of this grid survives every outage.
SECURE_RATING = 1.6
AGREEMENT = 1e-6


def by_dipol(convert: Any, network: Any, **options: Any) -> float:
    problem, series = convert(network, **options)
    solved = problem.solve(series, prices=True, threads=1, progress=False)
    return float(solved.objective.sum(skipna=False))


def in_place(network: Any, **options: Any) -> float:
    solved = dipol.optimize_pypsa(network, threads=1, progress=False, **options)
    if solved.highs_scenarios:
        sys.exit(f"dipol needed HiGHS on {network.name}")
    return float(network.objective)


def by_pandapower(net: Any, hours: int) -> float:
    return float(other_networks.run_pandapower(net, range(hours))[0].sum())


def by_pypsa(network: Any, outages: Any = None) -> float:
    if outages is None:
        network.optimize(**HIGHS)
    else:
        network.optimize.optimize_security_constrained(branch_outages=outages, **HIGHS)
    return float(network.objective)


Sides = tuple[Callable[[], float], Callable[[], float]]


def pandapower_sides(hours: int) -> Sides:
    net = other_networks.add_load_profiles(pandapower.networks.GBnetwork(), hours)
    return partial(by_dipol, dipol.from_pandapower, net), partial(by_pandapower, net, hours)


def pypsa_sides(hours: int) -> Sides:
    network = other_networks.pglib_pypsa(pglib_case("1354_pegase"), hours)
    return partial(in_place, network.copy()), partial(by_pypsa, network)


def secure_sides(hours: int) -> Sides:
    network = other_networks.pglib_pypsa(pglib_case("118_ieee"), hours, rating=SECURE_RATING)
    outages = other_networks.lines_that_split_nothing(network)
    ours = partial(in_place, network.copy(), contingencies="all")
    return ours, partial(by_pypsa, network, outages)


def stored_sides(path: Path, _: int) -> Sides:
    network = pypsa.Network(path)
    return partial(in_place, network.copy()), partial(by_pypsa, network)


# PyPSA's examples and the tests of its converter to GEMS, with their numbers of steps.
STORED = {
    "scigrid-de": 24,
    "ac-dc-meshed.fixed": 10,
    "storage-hvdc.fixed": 12,
    "model-energy.fixed": 2920,
    "network_168_30_s_nl": 168,
    "base_s_20_elec_nl.fixed": 168,
}
COMPARISONS = [
    (f"pandapower {pandapower.__version__}, `rundcopp`", "GBnetwork", 24, pandapower_sides),
    (f"PyPSA {pypsa.__version__}, `optimize`", "1354_pegase", 24, pypsa_sides),
    ("PyPSA, `optimize_security_constrained`", "118_ieee, N-1", 24, secure_sides),
]


def timed(side: Callable[[], float]) -> tuple[float, float]:
    gc.collect()  # of what the other side has left
    started = time.process_time()
    cost = side()
    return cost, time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, help="in place of each comparison's own number")
    parser.add_argument("--write-docs", action="store_true", help="put it into docs/pypsa.md")
    parser.add_argument("--networks", type=Path, help=f"the folder of {next(iter(STORED))}.nc")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for *_, make_sides in COMPARISONS:
        for side in make_sides(1):  # loads what each needs, untimed
            side()
    stored = [
        ("PyPSA, `optimize`", name, steps, partial(stored_sides, arguments.networks / f"{name}.nc"))
        for name, steps in (STORED.items() if arguments.networks else ())
    ]
    rows = []
    for tool, grid, usual_hours, make_sides in COMPARISONS + stored:
        say(f"{tool}: {grid}")
        hours = usual_hours if grid in STORED else arguments.hours or usual_hours
        (our_cost, ours), (their_cost, theirs) = map(timed, make_sides(hours))
        difference = abs(our_cost / their_cost - 1)
        if not difference <= AGREEMENT:
            sys.exit(f"{tool} finds the cost {their_cost}, and dipol {our_cost}")
        times = (figure(value, digits=2) for value in (theirs, ours, theirs / ours))
        rows.append([tool, grid, hours, *times, f"{difference:.0e}"])
    header = ["tool", "grid", "steps", "its time, s", "dipol, s", "ratio", "difference in cost"]
    block = f"{table(header, rows, labels=2)}\n\nCPU time on one thread of: {machine()}."
    print(block)
    if arguments.write_docs:
        fill_page(ROOT / "docs" / "pypsa.md", {"other tools": block})


if __name__ == "__main__":
    main()
