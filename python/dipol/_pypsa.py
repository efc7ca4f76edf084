"""A PyPSA network as a case and a table of scenarios: the program of `network.optimize()`."""

from typing import Any

import numpy as np

from ._assembly import STORE, UNIT, Assembly, Block
from ._assembly_limits import derive_limits
from ._errors import ArgumentError, muting
from ._problem import Problem
from ._pypsa_attributes import SIZES
from ._pypsa_branches import BASE_MVA, Branches
from ._pypsa_budgets import add_energy_sums, add_global_constraints
from ._pypsa_components import Parts, Reader
from ._pypsa_expansion import add_capacities, add_limits_at_buses
from ._pypsa_stores import add_storage_units, add_stores
from ._pypsa_units import add_generators, add_links, add_processes

# Each adds its components to the case. Generators and links come first, to keep their rows.
ADDERS = {
    "generators": add_generators,
    "links": add_links,
    "processes": add_processes,
    "storage_units": add_storage_units,
    "stores": add_stores,
}
TYING_OPTIONS = ("storage", "ramps", "budgets", "horizon")
# These would add up costs or energies over stochastic scenarios without their probabilities.
UNWEIGHTED_OPTIONS = (
    *("minimise", "shed_cost", "spill_cost", "overload_cost", "storage", "reserves"),
    *("summary", "report", "elements"),
)
# In PyPSA, a link that gives more than it takes is a heat pump, and no slip.
NEGATIVE_LOSSES = " whose losses"


class Conversion:
    """The case of a network, and the way back from its solution."""

    def __init__(self, network: Any, reach: float = 1.0) -> None:
        """`reach` is as for derive_limits."""
        self.parts, self._reach = Parts(network), reach
        # As optimize does first. It fills the columns that follow from standard types and voltages.
        network.calculate_dependent_values()
        self.case = Assembly(network.snapshots, baseMVA=BASE_MVA, name=network.name or "network")
        self.outputs: dict[str, Any] = {}
        self.readers: dict[str, Reader] = {}
        self.budget_of: dict[int, int] = {}
        """For each global constraint that has one."""
        with np.errstate(invalid="ignore", divide="ignore"):
            self._add_components()
        self._add_weightings()
        self.parts.raise_faults()

    def _add_components(self) -> None:
        parts, case = self.parts, self.case
        has_stores = any(group.active.any() for group in parts.among("storage_units", "stores"))
        case.hours = parts.weighting("stores", positive=True) if has_stores else self._lengths()
        case.add_buses(parts["buses"].names, self._demand())
        for group in parts.among(*SIZES):
            add_capacities(case, group)
        add_limits_at_buses(case, parts)
        self.branches = Branches(case, parts)
        for name, add in ADDERS.items():
            if name in parts:
                self.outputs[name], self.readers[name] = add(case, parts[name])
        if "generators" in parts:
            add_energy_sums(case, parts["generators"], self.outputs["generators"])
        if "global_constraints" in parts:
            self.budget_of = add_global_constraints(case, parts, self.outputs)
        if not any(block.kind == UNIT and block.active.any() for block in case.blocks):
            case.add(Block(UNIT, ["(idle)"], 1, True, 0.0, 0.0))
        if case.ties_steps or case.ties or case.plan.capacities:
            derive_limits(case, self.branches.island, self._reach)
            self._refuse_endless_stores()

    def _lengths(self) -> Any:
        """Without stores, PyPSA has no use for their weighting, which may then be anything."""
        given = self.parts.network.snapshot_weightings["stores"].to_numpy(float)
        return np.where(np.isfinite(given) & (given > 0), given, 1.0)

    def _demand(self) -> Any:
        demand = np.zeros((len(self.parts["buses"].names), len(self.case.times)))
        for loads in self.parts.among("loads"):
            p = np.where(loads.active, loads.finite("p_set"), 0)
            taken = np.broadcast_to(-p * loads.finite("sign"), (demand.shape[1], p.shape[1]))
            np.add.at(demand, loads.bus("bus") - 1, taken.T)
            self.readers["loads"] = lambda _, p=p: {"p": p}  # type: ignore[misc]
        return demand.T

    def _refuse_endless_stores(self) -> None:
        blocks = self.case.blocks
        endless = np.hstack(
            [np.isinf(b.most - b.least).any(axis=0) & (b.kind == STORE) for b in blocks]
        )
        for group in self.parts.among("storage_units", "stores"):
            group.refuse(
                endless[self.outputs[group.list_name][0]],
                "has no limit, nor has something else at its bus; give one of them a finite size",
            )

    def _add_weightings(self) -> None:
        self.weights = self.case.weights = self.parts.weighting("objective")
        if self.case.budgets:
            hours = self.parts.weighting("generators")
            self.case.budget_hours = None if (hours == self.weights).all() else hours

    def _step_columns(self, options: dict[str, Any]) -> dict[str, Any]:
        """None for plain hours. dipol would otherwise go by the snapshots' spacing, which PyPSA
        does not."""
        case, times = self.case, self.case.times
        if times.dtype.kind == "M":
            hourly = (times[1:] - times[:-1] == np.timedelta64(1, "h")).all()
        else:
            hourly = times.dtype.kind in "iu" or len(times) == 1
        tied = case.ties_steps or any(options.get(name) is not None for name in TYING_OPTIONS)
        if tied and not (hourly and (case.hours == 1).all()):
            return {"step:hours": case.hours, "step:weight": self.weights}
        return {} if hourly and (self.weights == 1).all() else {"step:weight": self.weights}

    def refuse_unweighted(self, options: dict[str, Any]) -> None:
        for name in UNWEIGHTED_OPTIONS if self.parts.network.has_scenarios else ():
            if options.get(name) is not None and options[name] is not False:
                raise ArgumentError(
                    f"{name} does not go with stochastic scenarios; take one by get_scenario"
                )

    def finish(self, options: dict[str, Any]) -> tuple[Problem, Any]:
        self.refuse_unweighted(options)
        self.case.step_columns = self._step_columns(options)
        with muting(NEGATIVE_LOSSES):
            return self.case.assemble(options, self.branches.aliases)


def from_pypsa(network: Any, **options: Any) -> tuple[Problem, Any]:
    """A PyPSA network as a Problem, and a frame with a step for each snapshot. What is extendable
    becomes the problem's candidates, for its `expand`.

    Buses, generators, lines and then transformers, and links keep their order, and are numbered
    from 1. With `names=True` they go by their names. Costs are for an hour, and summaries weigh
    them by the snapshots' objective weighting. All that cannot be represented is refused at once,
    by name. `options` are those of Problem, and a string in `contingencies` is the name of a line
    or else of a transformer.
    """
    return Conversion(network).finish(options)
