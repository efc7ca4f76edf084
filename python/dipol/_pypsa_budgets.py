"""The energy sums and global constraints of a PyPSA network, as budgets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._assembly import Assembly
from ._assembly_parts import add_products, called
from ._assembly_plan import Sum
from ._case_tables import varies
from ._errors import warn
from ._pypsa_components import Components, Parts
from ._pypsa_expansion import expansion_limit

# These types concern extendable components alone.
ON_EXPANSION = (
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)
CYCLIC = {"storage_units": "cyclic_state_of_charge", "stores": "e_cyclic"}
# Whether the constant is a limit from below, and from above.
SENSES = {"<=": (False, True), ">=": (True, False), "==": (True, True), "=": (True, True)}


def add_energy_sums(case: Assembly, group: Components, outputs: Any) -> None:
    least, most, sign = group.limit("e_sum_min")[0], group.limit("e_sum_max")[0], group.sign()
    group.refuse(
        (least > most) | (least == np.inf) | (most == -np.inf), "has e_sum_min above e_sum_max"
    )
    for k in np.flatnonzero((np.isfinite(least) | np.isfinite(most)) & group.active):
        name = f"{group.names[k]} (e_sum)"
        case.budgets.append(Sum(name, [outputs[k]], [1 / sign[k]], least[k], most[k]))


def per_carrier(group: Components, rates: Mapping[str, float], scenario: Any = "") -> Any:
    """Each component's rate, which is 0 if it is inactive, its carrier has none, or it belongs to
    another scenario."""
    own = np.array([rates.get(carrier, 0) for carrier in group.static["carrier"]], float)
    return np.nan_to_num(own) * group.active * (group.scenario == scenario)


def _generator_terms(
    case: Assembly, group: Components, outputs: Any, rate: Any, of_fuel: bool
) -> tuple[Any, Any]:
    """For the sum of rate * p, or of rate * p / efficiency."""
    factor = np.ones((1, len(rate))) / group.sign()
    if of_fuel:
        efficiency = group.series("efficiency")
        lacks = ~(np.isfinite(efficiency) & (efficiency != 0))
        group.refuse(lacks & (rate != 0), "needs an efficiency other than 0 for its primary energy")
        factor = factor / np.where(lacks, 1, efficiency)
    some, outputs = varies(factor) & (rate != 0), outputs.copy()
    names = called(group.names, some, "primary energy")
    outputs[some] = add_products(case, names, outputs[some], factor[:, some])
    return outputs, rate * np.where(some, 1, factor[0])


def _terms(
    case: Assembly,
    parts: Parts,
    outputs: Mapping[str, Any],
    rates: Any,
    of_fuel: bool,
    scenario: Any,
) -> tuple[Any, Any]:
    """Generators count by their energy, and storage that is not cyclic by the fall of its level."""
    terms = [(np.zeros(0, int), np.zeros(0))]
    for group in parts.among("generators"):
        rate = per_carrier(group, rates, scenario)
        terms.append(_generator_terms(case, group, outputs["generators"], rate, of_fuel))
    for group in parts.among(*CYCLIC):
        counts = ~group.static[CYCLIC[group.list_name]].to_numpy(bool)
        rate = per_carrier(group, rates, scenario) * counts
        terms += [(own, rate * (own >= 0)) for own in outputs[group.list_name]]
    which, weights = map(np.concatenate, zip(*terms, strict=True))
    return which[weights != 0], weights[weights != 0]


def add_global_constraints(
    case: Assembly, parts: Parts, outputs: Mapping[str, Any]
) -> dict[int, int]:
    """Returns the place among the budgets of each that has become one. As in PyPSA, one that has no
    terms is left out."""
    group, carriers, places = parts["global_constraints"], parts.network.carriers, {}
    given = group.static[["type", "carrier_attribute", "sense"]].itertuples(index=False)
    constants = group.limit("constant")[0]
    for k, (kind, attribute, sense) in enumerate(given):
        own, of_fuel = np.arange(len(group.names)) == k, kind == "primary_energy"
        if kind not in ("primary_energy", "operational_limit", *ON_EXPANSION):
            warn(f'the global constraint "{group.names[k]}" has no effect, as in optimize()')
            continue
        if of_fuel and attribute not in carriers.select_dtypes("number"):
            group.refuse(own, f'has the carrier_attribute "{attribute}"; give the carriers one')
            continue
        below, above = SENSES.get(sense, (False, False))
        least, most = constants[k] if below else -np.inf, constants[k] if above else np.inf
        group.refuse(own & (sense not in SENSES), 'has a sense other than "<=", ">=" and "=="')
        group.refuse(own & (np.inf in (least, -most)), "has a constant that nothing can meet")
        scenario = group.scenario[k]
        if kind in ON_EXPANSION:
            row = group.static.iloc[k]
            case.plan.limits += expansion_limit(parts, group.names[k], row, scenario, (least, most))
            continue
        known = carriers.loc[scenario] if of_fuel and carriers.index.nlevels > 1 else carriers
        rates = known[attribute].to_dict() if of_fuel else {attribute: 1}
        terms = _terms(case, parts, outputs, rates, of_fuel, scenario)
        if len(terms[0]) and np.isfinite(constants[k]):
            places[k] = len(case.budgets)
            case.budgets.append(Sum(group.names[k], *terms, least, most))
    return places
