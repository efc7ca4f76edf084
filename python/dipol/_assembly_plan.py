"""The capacities that a plan chooses, as the files of candidates and of limits on a plan.

An element that follows a capacity is a pattern: its limits are those of 1 MW of it, and none of it
exists. The library gives each element a candidate of its own, so those that follow the same
capacity share its cost, and rows make them equal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

HOURS_A_YEAR = 8760
CANDIDATE_HEADER = ("kind", "target", "cost", "min", "max", "existing", "size")
LIMIT_HEADER = ("name", "kind", "target", "weight", "min", "max")
# A candidate's kind and target.
Target = tuple[str, str]
Lines = list[Sequence[object]]


@dataclass(frozen=True)
class Capacity:
    name: str
    cost: float
    """For each MW, and one pass through the table."""
    least: float
    most: float


@dataclass(frozen=True)
class Sum:
    """least <= the sum of weight * output <= most. In a budget, a store's term is what its level
    falls by. In a limit on a plan, the terms are capacities."""

    name: str
    outputs: Any
    weights: Any
    least: float = 0.0
    most: float = 0.0


@dataclass
class Plan:
    capacities: list[Capacity] = field(default_factory=list)
    limits: list[Sum] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    """The candidates, once the case is complete."""
    followed: list[int] = field(default_factory=list)
    """The capacity of each."""

    def add(self, capacity: Capacity) -> int:
        self.capacities.append(capacity)
        return len(self.capacities) - 1

    def follow(self, target: Target, capacity: int) -> None:
        if capacity >= 0:
            self.targets.append(target)
            self.followed.append(capacity)

    def leaders(self) -> Any:
        """The first candidate of each capacity."""
        return np.unique(self.followed, return_index=True)[1]

    def candidate_lines(self, hours: float) -> Lines:
        """For a table whose steps weigh so many hours."""
        lines: Lines = [CANDIDATE_HEADER]
        shares = np.bincount(np.array(self.followed, int))
        for target, k in zip(self.targets, self.followed, strict=True):
            own = self.capacities[k]
            cost = own.cost / shares[k] * HOURS_A_YEAR / hours
            lines.append((*target, cost, own.least, own.most, 0, 1))
        return lines

    def rows(self) -> list[Sum]:
        """The limits, and those that make candidates equal, all in terms of candidates."""
        leaders = self.leaders()
        rows = [
            Sum(row.name, leaders[row.outputs], row.weights, row.least, row.most)
            for row in self.limits
        ]
        return rows + [
            Sum(self.capacities[k].name, (own, leaders[k]), (1, -1))
            for own, k in enumerate(self.followed)
            if own != leaders[k]
        ]
