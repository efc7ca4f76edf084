"""What a case has no element for, from those that it has.

Each part is a unit or a DC line that an equality ties to other outputs. Power that it moves only
to count it comes from one spare bus, where a free unit keeps the balance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ._assembly import LINE, UNIT, Assembly, Block, Limits
from ._assembly_plan import Sum
from ._case_tables import varies

FREE = (-np.inf, np.inf)
# Outputs and their weights, an entry for each row.
Term = tuple[Any, Any]


def called(names: list[str], which: Any, part: str) -> list[str]:
    return [f"{names[k]} ({part})" for k in np.flatnonzero(which)]


def spare_bus(case: Assembly) -> int:
    if case.spare_bus is None:
        case.spare_bus = int(case.add_buses(["(spare)"])[0])
        case.add(Block(UNIT, ["(spare)"], case.spare_bus, True, *FREE))
    return case.spare_bus


def _tied(case: Assembly, block: Block, terms: Sequence[Term]) -> None:
    """Adds the block, each of whose outputs equals its sum of the terms."""
    outputs = np.column_stack([case.add(block), *(outputs for outputs, _ in terms)])
    weights = np.column_stack([block.wide(by)[0] for by in (-1.0, *(by for _, by in terms))])
    case.ties += map(Sum, block.names, outputs, weights)


def add_meters(
    case: Assembly, names: list[str], terms: Sequence[Term], limits: Limits = FREE, **more: Any
) -> None:
    """Units that give a sum of outputs limits or a cost of its own."""
    if names:
        _tied(case, Block(UNIT, names, spare_bus(case), True, *limits, **more), terms)


def add_offset_limits(
    case: Assembly,
    names: list[str],
    terms: Sequence[Term],
    offset: Any,
    limits: Limits,
    capacities: Any = -1,
) -> None:
    """Keeps a sum of outputs, less `offset`, within the limits. Only those follow a capacity."""
    if names:
        fixed = case.add(Block(UNIT, names, spare_bus(case), True, offset, offset))
        add_meters(case, names, [*terms, (fixed, -1.0)], limits, capacities=capacities)


def add_set_points(case: Assembly, names: list[str], terms: Sequence[Term], fixed: Any) -> None:
    """Holds a sum of outputs at `fixed`, wherever that is a number."""
    room = np.where(np.isnan(fixed), np.inf, 0)
    add_offset_limits(case, names, terms, np.nan_to_num(fixed), (-room, room))


def add_ports(case: Assembly, names: list[str], outputs: Any, bus: Any, factor: Any) -> None:
    """Gives factor * output to each bus. The factor may vary, and have either sign."""
    steady = ~varies(factor) & (factor[0] != 0)
    block = Block(UNIT, [names[k] for k in np.flatnonzero(steady)], bus[steady], True, *FREE)
    _tied(case, block, [(outputs[steady], factor[0, steady])])
    for sign, part in ((1.0, "in"), (-1.0, "out")):
        some = varies(factor) & (sign * factor > 0).any(axis=0)
        if some.any():
            share = np.maximum(sign * factor[:, some], 0)
            lines = Block(LINE, called(names, some, part), spare_bus(case), True, *FREE)
            _tied(case, replace(lines, to=bus[some], efficiency=share), [(outputs[some], sign)])


def add_products(case: Assembly, names: list[str], outputs: Any, factor: Any) -> Any:
    """Returns units that make factor * output, for a factor that varies."""
    buses = case.add_buses(names)
    add_ports(case, names, outputs, buses, -factor)
    return case.add(Block(UNIT, names, buses, True, *FREE))


def add_with_any_cost(case: Assembly, block: Block) -> Any:
    """Adds units or DC lines whose costs may vary in ways that a case's cannot."""
    linear, quadratic = block.wide(block.linear), block.wide(block.quadratic)
    moved = varies(linear) & (block.kind == LINE), varies(quadratic)
    kept = np.where(moved[0], 0, linear), np.where(moved[1], 0, quadratic[0])
    outputs = case.add(replace(block, linear=kept[0], quadratic=kept[1]))
    some = moved[0] & block.active
    add_meters(
        case, called(block.names, some, "cost"), [(outputs[some], 1)], linear=linear[:, some]
    )
    some = moved[1] & block.active
    names = called(block.names, some, "quadratic cost")
    add_meters(case, names, [(outputs[some], 1)], quadratic=1.0, scale=quadratic[:, some])
    return outputs


def add_converters(case: Assembly, block: Block) -> Any:
    """Adds DC lines with any cost, and with an efficiency of either sign."""
    efficiency = block.wide(block.efficiency)
    outputs = add_with_any_cost(case, replace(block, efficiency=np.maximum(efficiency, 0)))
    some = (efficiency < 0).any(axis=0) & block.active
    taken = np.minimum(efficiency[:, some], 0)
    add_ports(case, called(block.names, some, "bus1"), outputs[some], block.to[some], taken)
    return outputs
