"""Finite limits for what has none, from what can flow. A certificate needs them.

An island's balance and a tie are each a row  sum of a_j x_j = b.  If the other terms have limits,

    a_j x_j <= the most b - the sum of the least a_k x_k,

and likewise from below. Every range is taken over all times, and holds 0, so that it is also right
under outages and shedding."""

from typing import Any

import numpy as np

from ._assembly import LINE, STORE, Assembly, Block

# A derived limit lies this many times as far out, and 1 further. So it never has a price, and other
# scenarios than the network's own fit too.
ROOM = 10


def _entries(case: Assembly, island: Any) -> tuple[Any, ...]:
    """Their rows and outputs, and their least and largest value. The ties follow the islands."""
    parts, first = [], 0
    for block in case.blocks:
        outputs, gain = first + np.arange(len(block.names)), -1.0 if block.kind == LINE else 1.0
        part = [(island[block.bus - 1], outputs, gain, gain)]
        if block.kind == LINE:
            share = block.wide(block.efficiency)
            part.append((island[block.to - 1], outputs, share.min(axis=0), share.max(axis=0)))
        parts += [np.array(np.broadcast_arrays(*one))[:, block.active] for one in part]
        first += len(block.names)
    for row, tie in enumerate(case.ties, island.max() + 1):
        parts.append(np.array(np.broadcast_arrays(row, tie.outputs, tie.weights, tie.weights)))
    rows, outputs, low, high = np.hstack(parts)
    return rows.astype(int), outputs.astype(int), low, high


def _others(rows: Any, terms: Any) -> Any:
    """For each term, which is 0 or more, the sum of the others in its row."""
    endless = np.isinf(terms)
    total = np.bincount(rows, np.where(endless, 0, terms))[rows]
    # A finite term stays in its own sum, which only loosens the limit.
    return np.where(np.bincount(rows, endless)[rows] > endless, np.inf, total)


def _reach(case: Assembly, island: Any, capacities: Any) -> tuple[Any, Any]:
    """How far each output can go below 0, and above, while no capacity is above these."""
    given = np.hstack([(-block.least.min(axis=0), block.most.max(axis=0)) for block in case.blocks])
    sizes = np.append(capacities, 1)[np.hstack([block.capacities for block in case.blocks])]
    given = np.where((given > 0) & (sizes > 0), given * sizes, 0)
    rows, outputs, low, high = _entries(case, island)
    small, large = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
    demand = np.bincount(island, abs(case.demand).max(axis=0), rows.max() + 1)[rows]
    reach, ahead = given.copy(), (high > 0).astype(int)
    while True:
        before = np.isinf(reach).sum()
        for gives, takes in ((ahead, 1 - ahead), (1 - ahead, ahead)):
            taken = large * np.where(large == 0, 0, reach[takes, outputs])
            with np.errstate(divide="ignore", invalid="ignore"):
                most = np.where(small == 0, np.inf, (demand + _others(rows, taken)) / small)
            open_ended = np.isinf(given[gives, outputs])
            np.minimum.at(reach, (gives[open_ended], outputs[open_ended]), most[open_ended])
        if np.isinf(reach).sum() == before:
            return reach[0], reach[1]


def _limit_levels(block: Block, hours: Any) -> None:
    """A level moves by at most h * (power + inflow) in a step. A cyclic one that loses nothing can
    be shifted until it meets a limit or 0, and one that loses cannot outgrow its refills."""
    given = {key: block.wide(values) for key, values in block.storage.items()}
    power = np.maximum(block.most, -block.least) + abs(given.get("inflow", 0))
    levels = np.vstack([given["min_level"], given["energy"], given["initial"]])
    start = np.where(np.isfinite(levels), abs(levels), 0).max(axis=0)
    lost = 1 - np.prod((1 - given["loss"]) ** hours[:, None], axis=0)
    turns = 1 / np.where(np.isnan(given["initial"][0]) & (lost > 0), lost, 1)
    far = ROOM * start + (1 + turns) * (hours[:, None] * power).sum(axis=0) + 1
    for key, sign in (("min_level", -1), ("energy", 1)):
        block.storage[key] = np.where(np.isinf(given[key]), sign * far, given[key])


def derive_limits(case: Assembly, island: Any, reach: float = 1.0) -> None:
    """Replaces each infinite limit that it can. `island` has a number from 0 for each of the first
    buses, and any further bus is an island of its own.

    A capacity without a max counts as `reach` times the peak load. Limits that rest on that are a
    guess, so they are noted in `case.guessed`. The program is convex: an optimum that stays clear
    of them is also one without them."""
    island = np.append(island, island.max() + 1 + np.arange(case.demand.shape[1] - len(island)))
    if any(np.isinf(block.least).any() or np.isinf(block.most).any() for block in case.blocks):
        most = np.array([capacity.most for capacity in case.plan.capacities])
        far = reach * max(abs(case.demand).sum(axis=1).max(), 1)
        sure = np.array(_reach(case, island, most))
        guess = np.array(_reach(case, island, np.where(np.isinf(most), far, most)))
        limits = ROOM * np.where(np.isinf(sure), guess, sure) + 1
        is_open = np.hstack(
            [np.isinf([block.least.min(axis=0), block.most.max(axis=0)]) for block in case.blocks]
        )
        case.guessed = np.where(is_open & np.isinf(sure), limits, np.inf)
        ends = np.cumsum([len(block.names) for block in case.blocks])
        for block, (down, up) in zip(case.blocks, np.split(limits, ends, axis=1), strict=False):
            block.least = np.where(np.isinf(block.least), -down, block.least)
            block.most = np.where(np.isinf(block.most), up, block.most)
    for block in case.blocks:
        if block.kind == STORE:
            _limit_levels(block, case.hours)
