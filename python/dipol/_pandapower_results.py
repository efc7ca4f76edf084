"""Solves a pandapower network, and fills its res_ tables."""

from typing import Any

import numpy as np

from . import _case_tables as tables
from ._angles import angles_of, incidence_of, islands_of
from ._pandapower import Conversion
from ._results import Solutions


def _angles(ppc: dict[str, Any], flows: Any) -> Any:
    """In degrees. A flow is (the angle across - the shift) / (x * tap), and the first slack of each
    island keeps its own angle."""
    bus, branch = ppc["bus"], ppc["branch"].real
    ends = branch[:, [tables.F_BUS, tables.T_BUS]].T.astype(int)
    live = (branch[:, tables.BR_STATUS] > 0) & (bus[ends, tables.BUS_TYPE] != tables.ISOLATED).all(
        0
    )
    ends, branch = ends[:, live], branch[live]
    tap = np.where(branch[:, tables.TAP] == 0, 1, branch[:, tables.TAP])
    susceptance = ppc["baseMVA"] / (branch[:, tables.BR_X] * tap)
    island, incidence = islands_of(ends, len(bus)), incidence_of(ends, len(bus))
    slacks_first = np.argsort(bus[:, tables.BUS_TYPE] != tables.REFERENCE, kind="stable")
    references = slacks_first[np.unique(island[slacks_first], return_index=True)[1]]
    injected = incidence @ (flows[live] + susceptance * np.deg2rad(branch[:, tables.SHIFT]))
    relative = angles_of(incidence, susceptance, injected, references)
    return np.rad2deg(relative) + bus[references, tables.VA][island]


def _extract(made: Conversion, primal: Any, flows: Any, prices: Any, cost: float) -> None:
    """Lets pandapower fill the res_ tables of the reduced network, as after its own solver."""
    from pandapower.pypower import idx_brch, idx_bus, idx_gen
    from pandapower.results import _extract_results, init_results

    ppc = made.ppc
    angles = _angles(ppc, flows)
    ppc["bus"] = np.pad(ppc["bus"], ((0, 0), (0, idx_bus.LAM_Q)))
    ppc["bus"][:, [idx_bus.VM, idx_bus.LAM_Q]] = 1, 0
    ppc["bus"][:, idx_bus.VA], ppc["bus"][:, idx_bus.LAM_P] = angles, prices
    ppc["gen"][:, idx_gen.PG] = primal[: len(ppc["gen"])]
    ppc["branch"][:, idx_brch.PF], ppc["branch"][:, idx_brch.PT] = flows, -flows
    ppc["branch"][:, [idx_brch.QF, idx_brch.QT]] = 0
    ppc["obj"] = cost
    init_results(made.reduced, "opf")
    _extract_results(made.reduced, ppc)


def _dc_line_results(made: Conversion, net: Any, primal: Any) -> Any:
    lines, results = net.dcline, net.res_dcline.iloc[:0].reindex(net.dcline.index).astype(float)
    table, sent = made.case.tables["dcline"], primal[len(made.ppc["gen"]) :][: len(lines)]
    lost = (table[:, tables.LOSS0] + table[:, tables.LOSS1] * sent) * table[:, tables.DC_STATUS]
    results["p_from_mw"], results["p_to_mw"], results["pl_mw"] = sent, lost - sent, lost
    for end in ("from", "to"):
        there = net.res_bus.loc[lines[f"{end}_bus"], ["vm_pu", "va_degree"]]
        results[[f"vm_{end}_pu", f"va_{end}_degree"]] = there.to_numpy()
    return results


def optimize_pandapower(net: Any, **options: Any) -> Solutions:
    """Does what `pandapower.rundcopp(net)` does, and returns dipol's own result with the
    certificate's gap. Like it, this solves the network as its tables stand, without controllers.

    `options` are those of Problem and of its `solve`, such as `contingencies="all"`. Elements go by
    their names. With `repeat`, the network gets the first draw. If there is no optimum, there is a
    warning, and `net.OPF_converged` is False.
    """
    of_problem, of_solve = tables.split_options({"names": True} | options)
    made = Conversion(net, as_it_stands=True)
    problem, step = made.finish(of_problem)
    wanted = ("primal", "flows", "prices")
    of_solve.update(dict.fromkeys(wanted, True))
    solved = problem.solve(step, **of_solve)
    net["converged"], net["OPF_converged"] = False, tables.is_solved(solved, 1)
    if net["OPF_converged"]:
        primal, flows, prices = (getattr(solved, field).to_numpy()[0] for field in wanted)
        _extract(made, primal, flows, prices, float(solved.objective.iloc[0]))
        net.update({name: to for name, to in made.reduced.items() if name.startswith("res_")})
        if len(net.dcline):
            net["res_dcline"] = _dc_line_results(made, net, primal)
    return solved
