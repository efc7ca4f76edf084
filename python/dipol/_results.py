"""What bound, solve, study and evaluate return."""

import json
import os
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any, TypeAlias

from ._errors import ArgumentError
from ._library import PathLike, write_file
from ._times import times_of

# A NumPy array for scenarios in an array, a pandas Series or DataFrame for those in a frame, and a
# DeviceArray for those on a device.
Values: TypeAlias = Any

STATUSES = ("optimal", "infeasible", "unbounded", "failed")


class _Timed:
    @cached_property
    def times(self) -> Any:
        """The rows' labels as a DatetimeIndex, in which hour 24 is the next midnight and a zone
        becomes UTC. None if they are no times."""
        return times_of(getattr(vars(self)["bound"], "index", None))


@dataclass(frozen=True, eq=False)
class Bounds(_Timed):
    """A row for each scenario. What was not asked for is None."""

    bound: Values
    """Never above a minimum, and never below a maximum. Where steps are tied, it is the step's
    share: that holds for the sum over a horizon of weight times share."""
    far_scenarios: int
    """How many lie far from the training data, so that their bounds may be loose."""
    prices: Values = None
    duals: Values = None
    cpu_scenarios: int = 0
    """How many a device left to the CPU."""
    reserve_prices: Values = None
    horizon: Values = None
    """The number of each step's horizon, where steps are tied."""
    gradient: Values = None
    """The slope of the bound's cut in each parameter that is no status."""


@dataclass(frozen=True, eq=False)
class Solutions(_Timed):
    """A row for each scenario. A number that does not exist is NaN, and what was not asked for is
    None."""

    status: Values
    """One of "optimal", "infeasible", "unbounded" and "failed", or on a device 0 to 3."""
    objective: Values
    bound: Values
    gap: Values
    highs_scenarios: int
    """How many were handed to HiGHS. Where steps are tied, it counts horizons."""
    primal: Values = None
    flows: Values = None
    prices: Values = None
    duals: Values = None
    shed: Values = None
    """In MW, like spill and overload. Each is there if the problem gives it a price."""
    spill: Values = None
    overload: Values = None
    binding: Values = None
    """A record for each limit that has a price: scenario, limit, outage, price and description."""
    summary: "Summary | None" = None
    cpu_scenarios: int = 0
    """How many a device left to the CPU."""
    levels: Values = None
    """Each store's MWh after the step. It comes with charging and spilled."""
    charging: Values = None
    """In MW at the bus. A store's column of primal is its discharge less this."""
    spilled: Values = None
    """The MW of each store's inflow that go unused."""
    water_values: Values = None
    """What one more MWh in the store saves."""
    horizon: Values = None
    """The number of each step's horizon, where steps are tied."""
    reserve_prices: Values = None
    """What one more MW of each reserve's requirement costs per hour."""
    shortfall: Values = None
    """The MW by which the reserves fall short, if the problem gives that a price."""
    gradient: Values = None
    """The derivative of the optimal cost by each parameter that is no status."""
    plan: Any = None
    """The Plan, where `optimize_pypsa` chose capacities. `gap` is then that one's."""


def _framed(title: str, page: str) -> str:
    """A frame keeps the page's style apart from the notebook's."""
    return (
        f'<iframe title="{title}" srcdoc="{escape(page)}" sandbox '
        'style="width:100%;height:48em;border:0"></iframe>'
    )


@dataclass(frozen=True, repr=False)
class Summary:
    """What is known of all the scenarios of a study. Each figure is also an attribute, such as
    `mean_objective`. It prints as text, and shows its report in a notebook."""

    figures: dict[str, Any]
    """What `dipol solve --summary` writes."""
    text: str
    html: str | None
    """The report, if it was asked for."""
    units: Any = field(default=None, compare=False)
    """With `elements=True`, a frame of what `--units` writes. So is `branches`."""
    branches: Any = field(default=None, compare=False)

    def save(self, path: PathLike) -> None:
        """Writes the figures if the name ends in .json, and else the report."""
        if os.fspath(path).lower().endswith(".json"):
            write_file(path, f"{json.dumps(self.figures, indent=1)}\n".encode())
        elif self.html is None:
            raise ArgumentError("there is no report: ask for one with report=True")
        else:
            write_file(path, self.html.encode())

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["figures"][name]
        except KeyError:
            raise AttributeError(f"the summary has no figure '{name}'") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.figures]

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str | None:
        return self.html and _framed("dipol study", self.html)


@dataclass(frozen=True)
class Credit:
    """The MW more that a system carries in every step with an element, at the risk that it has
    without it. An error is a standard error over the passes, or NaN."""

    credit: float
    credit_error: float
    capacity: float
    """The element's own, in MW."""
    risk: float
    """EUE in MWh a year, or LOLE in hours a year."""
    risk_error: float
    studies: int
    """How many the search ran."""


@dataclass(frozen=True, repr=False)
class _Findings:
    figures: dict[str, Any]
    """What the command prints with `--json`."""
    text: str
    html: str

    def save(self, path: PathLike) -> None:
        """Writes the report, one HTML page that works offline."""
        write_file(path, self.html.encode())

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return _framed(f"dipol {type(self).__name__.lower()}", self.html)


@dataclass(frozen=True, repr=False)
class Evaluation(_Findings):
    """A model judged against HiGHS. It prints as text, and shows its report in a notebook."""


@dataclass(frozen=True, repr=False)
class Comparison(_Findings):
    """How a variant differs from its base. It prints as text, and shows its page in a notebook."""
