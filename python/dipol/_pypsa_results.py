"""Solves a PyPSA network, and writes the results into it under PyPSA's own names."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._assembly import STORE, Assembly, names_of
from ._case_tables import is_solved, split_options
from ._errors import InputError, muting, warn
from ._plan import Search
from ._problem import Problem
from ._pypsa import NEGATIVE_LOSSES, Conversion
from ._pypsa_attributes import SIZES
from ._pypsa_budgets import ON_EXPANSION, per_carrier
from ._results import Solutions
from ._stream import Draws, Stream
from ._study import Details

OUTPUTS = "primal flows prices duals levels water_values reserve_prices gradient binding summary"
REACHES = (1, 1e2, 1e4)
LONGITUDES, LATITUDES = 180, 90


class Answer:
    """The first pass of a solution, by the outputs of its case. The output -1 is always 0."""

    def __init__(self, solved: Solutions, case: Assembly) -> None:
        self._solved, self._count = solved, len(case.times)
        self._places, self._rows, self._primal = case.places(), case.rows(), self.array("primal")

    def array(self, field: str) -> Any:
        return getattr(self._solved, field).to_numpy()[: self._count]

    def output(self, outputs: Any) -> Any:
        return np.where(outputs < 0, 0, self._primal[:, self._places[outputs]])

    def of_stores(self, field: str, outputs: Any) -> Any:
        values = np.zeros((self._count, len(outputs)))
        if (some := outputs >= 0).any():
            values[:, some] = self.array(field)[:, self._rows[outputs[some]]]
        return values


def _emissions(made: Conversion) -> dict[str, float] | None:
    """In t for each MWh at the bus, by each generator's mean efficiency."""
    rates = {}
    for group in made.parts.among("generators"):
        of_fuel = per_carrier(group, made.parts.network.carriers["co2_emissions"].to_dict())
        efficiency = group.series("efficiency").mean(axis=0) * group.sign()
        for k in np.flatnonzero((of_fuel != 0) & (abs(efficiency) > 0)):
            rates[f"{made.case.signs}{k + 1}"] = float(of_fuel[k] / efficiency[k])
    return rates or None


def _coordinates(made: Conversion) -> Any:
    """PyPSA leaves a bus without a place at (0, 0)."""
    places = made.parts.network.buses[["x", "y"]].astype(float)
    places.index = [f"{made.case.signs}{k + 1}" for k in range(len(places))]
    places = places[np.isfinite(places).all(axis=1) & (places != 0).any(axis=1)]
    if (places.abs() <= (LONGITUDES, LATITUDES)).all(axis=None):
        places.columns = ["longitude", "latitude"]
    return places if len(places) > 1 else None


def _requests(made: Conversion, given: dict[str, Any]) -> dict[str, Any]:
    """What the network needs of a solve, and what it has to offer a study."""
    requests = given | dict.fromkeys(("primal", "flows", "prices"), True)
    if any(block.kind == STORE for block in made.case.blocks):
        requests["levels"] = True
    if made.budget_of:
        requests["binding"] = True
    if (given.get("report") or given.get("elements")) and "emissions" not in given:
        requests["emissions"] = _emissions(made)
    if given.get("report") and "coordinates" not in given:
        requests["coordinates"] = _coordinates(made)
    return requests


def _series(made: Conversion, answer: Answer) -> dict[str, dict[str, Any]]:
    """By component and attribute. A bus that nothing reaches has the price 0, as in PyPSA."""
    series = {name: read(answer) for name, read in made.readers.items()}
    series |= made.branches.results(answer.array("flows"))
    prices = answer.array("prices")[:, : len(made.parts["buses"].names)]
    series["buses"]["marginal_price"] = np.where(np.isfinite(prices), prices, 0)
    return series


def _write_series(made: Conversion, series: dict[str, dict[str, Any]]) -> None:
    """The prices of limits from an earlier solve are dropped."""
    import pandas as pd

    times = made.case.times
    for name, results in series.items():
        group = made.parts[name]
        for attribute, frame in list(group.dynamic.items()):
            if attribute.startswith("mu_") and not frame.empty:
                group.dynamic[attribute] = frame.iloc[:, :0]
        for attribute, values in results.items():
            whole = np.broadcast_to(values, (len(times), len(group.names))) + 0.0
            group.dynamic[attribute] = pd.DataFrame(whole, times, group.static.index)


def _write_capacities(made: Conversion, solved: Solutions) -> float:
    """Returns what they cost."""
    plan = made.case.plan
    built = solved.plan.built.to_numpy()[plan.leaders()] if solved.plan else np.zeros(0)
    for group in made.parts.among(*SIZES):
        size, chosen = SIZES[group.list_name], np.append(built, np.nan)[group.capacities]
        group.static[f"{size}_opt"] = np.where(group.extendable, chosen, group.static[size])
    return float(built @ [capacity.cost for capacity in plan.capacities])


def _write_prices_of_constraints(made: Conversion, solved: Solutions) -> None:
    for group in made.parts.among("global_constraints"):
        is_unknown = group.static["type"].isin(ON_EXPANSION) & bool(solved.plan)
        mu, names = np.where(is_unknown, np.nan, 0), names_of(made.case.budgets)
        for k, budget in made.budget_of.items():
            prices = solved.binding["price"][solved.binding["limit"] == f"budget:{names[budget]}"]
            mu[k] = prices.iloc[0] if len(prices) else 0
        group.static["mu"] = mu


def _expand(problem: Problem, steps: Any, progress: Any = None, **given: Any) -> Solutions:
    """As `problem.expand`, and then `problem.solve` under its plan."""
    wanted = {name: given.pop(name, False) for name in OUTPUTS.split()}
    settings = {name: given.pop(name, None) for name in ("gap", "time_limit", "threads", "device")}
    report, elements = (given.pop(name, False) for name in ("report", "elements"))
    details = Details.of(
        steps, report, elements, given.pop("emissions", None), given.pop("coordinates", None)
    )
    problem, stream = problem._streaming(steps, Draws.of(**given))
    search = Search(stream, settings)
    search.run(progress)
    plan = search.plan(None)
    if plan.rounds > 1:
        warn(
            "the plan took more than one round, so the prices are those of its operation alone, "
            "and need not pay for what is built"
        )
    planned = Stream(stream.columns, search.table_with_plan(), stream.draws)
    solved = search.engine().solve(planned, {}, progress, details=details, **wanted)
    return replace(
        solved, plan=plan, gap=0 * solved.gap + (np.nan if plan.gap is None else plan.gap)
    )


def _solve(made: Conversion, options: dict[str, Any]) -> Solutions:
    of_problem, of_solve = split_options({"names": True} | options)
    made.refuse_unweighted(of_solve)
    chooses = bool(made.case.plan.capacities)
    if chooses and of_problem.get("horizon") is None and of_solve.get("outage_rates") is None:
        of_problem["horizon"] = "all"  # which solves the whole program at once, with its prices
    problem, steps = made.finish(of_problem)
    with muting(NEGATIVE_LOSSES):
        if chooses:
            return _expand(problem, steps, **_requests(made, of_solve))
        return problem.solve(steps, **_requests(made, of_solve))


def _solve_clear_of_guesses(network: Any, options: dict[str, Any]) -> tuple[Conversion, Solutions]:
    """Widens the limits that derive_limits has guessed, until a plan uses at most half of each."""
    for reach in REACHES:
        made = Conversion(network, reach)
        try:
            solved = _solve(made, options)
        except InputError:
            if np.isinf(made.case.guessed).all() or reach == REACHES[-1]:
                raise
            continue
        outputs, (below, above) = solved.primal.to_numpy()[:, made.case.places()], made.case.guessed
        if not ((outputs < -below / 2) | (outputs > above / 2)).any():
            return made, solved
    raise InputError(
        f"the plan is unbounded, or needs over {REACHES[-1]:g} times the load; give the extendable "
        "components a p_nom_max or e_nom_max"
    )


def optimize_pypsa(network: Any, **options: Any) -> Solutions:
    """Does what `network.optimize(include_objective_constant=False)` does, for a linear network,
    and returns dipol's own result with the certificate's gap.

    `options` are those of Problem and of its `solve`, such as `contingencies="all"`,
    `outage_rates=...` or `report=True`, and with extendable components `time_limit`. Elements go by
    their names. With `repeat`, the network gets the first pass. If a step has no optimum, there is
    a warning, and it gets no results. A plan that is infeasible or unbounded is an InputError.
    """
    made, solved = _solve_clear_of_guesses(network, options)
    if is_solved(solved, len(made.case.times)):
        answer = Answer(solved, made.case)
        _write_series(made, _series(made, answer))
        _write_prices_of_constraints(made, solved)
        building = _write_capacities(made, solved)
        # PyPSA has no public way to set these.
        network._objective = building + float(made.weights @ answer.array("objective"))
        network._objective_constant = 0.0
    return solved
