"""What dipol makes of each attribute of each component of PyPSA.

An input attribute is used, or harmless, or else it must keep its default. So one that a later
version of PyPSA brings is refused until it is listed here."""

import re

FOREIGN = "which dipol cannot represent"
UNKNOWN = "which this version of dipol does not know; leave it at its default"
# The attribute that holds a component's capacity.
SIZES = {
    **dict.fromkeys(("generators", "links", "processes", "storage_units"), "p_nom"),
    **dict.fromkeys(("lines", "transformers"), "s_nom"),
    "stores": "e_nom",
}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PRICED = _words("active p_set marginal_cost marginal_cost_quadratic")
_DISPATCHED = _PRICED | _words(
    "p_nom p_min_pu p_max_pu p_init up_time_before "
    "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down"
)
_STORING = _PRICED | _words("bus sign carrier standing_loss marginal_cost_storage")
_PASSIVE = _words("active bus0 bus1 type x r num_parallel s_nom s_max_pu v_ang_max")
# What the converter reads or checks, itself or through calculate_dependent_values.
USED = {
    "buses": _words("v_nom carrier"),
    "carriers": _words("co2_emissions"),
    "loads": _words("active bus p_set sign"),
    "generators": _DISPATCHED | _words("bus sign carrier efficiency e_sum_min e_sum_max"),
    "links": _DISPATCHED | _words("bus0 bus1 efficiency"),
    "processes": _DISPATCHED | _words("bus0 bus1 rate0 rate1"),
    "storage_units": _STORING
    | _words(
        "p_nom p_min_pu p_max_pu max_hours p_dispatch_set p_store_set inflow spill_cost "
        "efficiency_store efficiency_dispatch "
        "state_of_charge_initial state_of_charge_set cyclic_state_of_charge"
    ),
    "stores": _STORING | _words("e_nom e_min_pu e_max_pu e_initial e_set e_cyclic"),
    "lines": _PASSIVE | _words("carrier length"),
    "transformers": _PASSIVE
    | _words("tap_ratio tap_position phase_shift phase_shift_min phase_shift_max"),
    "global_constraints": _words("type carrier_attribute sense constant bus"),
}
for _name, _size in SIZES.items():
    USED[_name] |= _words(
        "carrier length capital_cost overnight_cost discount_rate lifetime fom_cost"
    )
    USED[_name] |= {f"{_size}_{part}" for part in ("extendable", "min", "max", "set", "mod")}

# Each of these groups matters only together with something that is refused.
_IF_PERIODS = _words(
    "build_year e_initial_per_period e_cyclic_per_period "
    "state_of_charge_initial_per_period cyclic_state_of_charge_per_period"
)
_IF_COMMITTABLE = _words(
    "start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time down_time_before"
)
_IF_MAINTAINABLE = _words("maintenance_duration maintenance_pu maintenance_events")
_UNIT = _IF_PERIODS | _IF_COMMITTABLE | _IF_MAINTAINABLE
_CONVERTER = _UNIT | _words("type terrain_factor cyclic_delay")
# What leaves the program as it is. The others here serve power flows, plots, clustering, periods
# or delays.
HARMLESS = {
    "buses": _words("type x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max"),
    "carriers": _words("color nice_name max_growth max_relative_growth"),
    "loads": _words("type carrier q_set"),
    "generators": _UNIT | _words("type control q_set weight"),
    "links": _CONVERTER,
    "processes": _CONVERTER,
    "storage_units": _IF_PERIODS | _words("type control q_set"),
    "stores": _IF_PERIODS | _words("type q_set"),
    "lines": _IF_PERIODS | _words("g b terrain_factor v_ang_min"),
    "transformers": _IF_PERIODS | _words("g b model tap_side v_ang_min"),
    "global_constraints": _words(""),
}
# The optimisation reads these only through the components above, or not at all.
HARMLESS_COMPONENTS = _words("line_types transformer_types shunt_impedances shapes sub_networks")

# Why an attribute is refused, and the remedy.
REASONS = {
    **dict.fromkeys(
        _words("committable maintainable"), "which needs integer variables; set it to False"
    ),
    "delay": f"{FOREIGN}; set it to 0",
    "investment_period": f"{FOREIGN}; leave it blank",
}
_OF_A_PORT = re.compile(r"(bus|efficiency|rate|delay|cyclic_delay)\d+")


def verdict(component: str, attribute: str) -> str:
    """ "used", "harmless", or the reason for refusing it. All ports are treated alike."""
    port = _OF_A_PORT.fullmatch(attribute)
    spellings = {port[1], f"{port[1]}0"} if port else {attribute}
    if spellings & USED[component]:
        return "used"
    if spellings & HARMLESS[component]:
        return "harmless"
    return REASONS.get(min(spellings), UNKNOWN)
