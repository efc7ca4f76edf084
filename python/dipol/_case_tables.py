"""MATPOWER's tables, for the converters from other tools' networks."""

import inspect
import os
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import warn
from ._names import branches_of
from ._problem import Problem
from ._results import Solutions

# Columns from 0, by MATPOWER's names.
BUS_I, BUS_TYPE, PD, BUS_AREA, VA, ZONE = 0, 1, 2, 6, 8, 10
GEN_BUS, GEN_STATUS, PMAX, PMIN = 0, 7, 8, 9
F_BUS, T_BUS, BR_X, RATE_A, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = 0, 1, 3, 5, 8, 9, 10, 11, 12
DC_STATUS, DC_PMIN, DC_PMAX, LOSS0, LOSS1 = 2, 9, 10, 15, 16
MODEL, NCOST, COST = 0, 3, 4
PQ, REFERENCE, ISOLATED, POLYNOMIAL, NO_ANGLE_LIMIT = 1, 3, 4, 2, 360
NO_RATING = 1e10  # MW, from which on a branch has no limit

Matrix = NDArray[np.float64]


def version_of(package: Any) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", package.__version__)[:2]))


def some(items: Iterable[str], shown: int = 3) -> str:
    """The first few, for a message."""
    listed = list(items)
    more = f" and {len(listed) - shown} more" if len(listed) > shown else ""
    return ", ".join(listed[:shown]) + more


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of Problem, and the rest."""
    known = inspect.signature(Problem).parameters
    own = {name: value for name, value in options.items() if name in known}
    return own, {name: value for name, value in options.items() if name not in own}


def is_solved(solved: Solutions, steps: int) -> bool:
    """Whether each of the first steps has an optimum. Warns if not."""
    status = solved.status.iloc[:steps]
    lacking = status[status != "optimal"]
    if len(lacking):
        warn(
            f"the network gets no results, since {len(lacking)} of its {steps} steps have no "
            f'optimum: {lacking.index[0]} is "{lacking.iloc[0]}". With binding=True the result '
            "lists the limits at fault, and shed_cost lets load go unserved"
        )
    return not len(lacking)


def _table(rows: int, width: int, columns: dict[int, Any]) -> Matrix:
    table = np.zeros((rows, width))
    for column, values in columns.items():
        table[:, column] = values
    return table


def buses(numbers: Any, demand: Any) -> Matrix:
    kinds = np.where(np.arange(len(numbers)) == 0, REFERENCE, PQ)
    columns = {BUS_I: numbers, BUS_TYPE: kinds, PD: demand, BUS_AREA: 1, ZONE: 1}
    return _table(len(numbers), 13, columns)


def units(bus: Any, status: Any, least: Any, most: Any) -> Matrix:
    return _table(len(bus), 21, {GEN_BUS: bus, GEN_STATUS: status, PMIN: least, PMAX: most})


def costs(quadratic: Any, linear: Any) -> Matrix:
    return _table(len(linear), 7, {MODEL: POLYNOMIAL, NCOST: 3, COST: quadratic, COST + 1: linear})


def branches(ends: Any, status: Any, reactance: Any, rate: Any, shift: Any, angle: Any) -> Matrix:
    columns = {F_BUS: ends[0], T_BUS: ends[1], BR_STATUS: status, BR_X: reactance, RATE_A: rate}
    return _table(len(rate), 13, {**columns, SHIFT: shift, ANGMIN: -angle, ANGMAX: angle})


def dc_limit(sent: Any, loss: Any, share: Any) -> Any:
    """A limit on P at a DC line's first end as MATPOWER writes it: a negative one holds for the
    P - loss - share * P that arrives."""
    return np.where(sent < 0, (1 - share) * sent - loss, sent)


def dc_lines(ends: Any, status: Any, least: Any, most: Any, loss: Any, share: Any) -> Matrix:
    """Of P at the first end, from `least` to `most`, P - loss - share * P arrives."""
    columns = {F_BUS: ends[0], T_BUS: ends[1], DC_STATUS: status, LOSS0: loss, LOSS1: share}
    limits = {DC_PMIN: dc_limit(least, loss, share), DC_PMAX: dc_limit(most, loss, share)}
    return _table(len(least), 17, columns | limits)


def varies(values: Any) -> Any:
    """For each column of [times][columns], whether it ever leaves its first value."""
    return (values != values[0]).any(axis=0)


def nominal(limits: Any) -> Any:
    """What the case holds of [times][columns]: the first, or else an infinite one, since a scenario
    may lift only a limit that the case lacks."""
    return np.take_along_axis(limits, np.isinf(limits).argmax(axis=0)[None], axis=0)[0]


class Case:
    """A case that is being put together, and the columns of its time series."""

    def __init__(self, times: Any, **tables: Any) -> None:
        self.tables, self.times = tables, times
        self.columns: dict[str, Any] = {}
        """Those that end in an element's number."""
        self.named_columns: dict[str, Any] = {}
        """Those that are parameters just as they are written."""
        self.step_columns: dict[str, Any] = {}

    def vary(self, kind: str, values: Any, active: Any = True, before: int = 0) -> None:
        """Makes a column of each of [times][rows] that varies. The table has `before` rows more."""
        for k in np.flatnonzero(varies(values) & active):
            self.columns[f"{kind}{before + k + 1}"] = values[:, k]

    @cached_property
    def signs(self) -> str:
        """What makes a number mean itself, whatever the elements are called: more signs # than any
        name begins with. All names must have been given."""
        names = (name for key in self.tables if key.endswith("_name") for name in self.tables[key])
        marked = (name for name in map(str, names) if "#" in name)
        return "#" * (1 + max((len(re.split(r"[^#\s]", name)[0]) for name in marked), default=0))

    def _without_aliases(self, given: Any, aliases: Mapping[Any, int]) -> Any:
        signs = self.signs

        def is_alias(entry: Any) -> bool:
            return isinstance(entry, str | tuple) and entry in aliases

        def plain(outage: Any) -> list[Any]:
            entries = [outage] if is_alias(outage) else branches_of(outage)
            return [f"{signs}{aliases[entry]}" if is_alias(entry) else entry for entry in entries]

        if isinstance(given, Mapping):
            return {title: plain(outage) for title, outage in given.items()}
        is_list = isinstance(given, Iterable) and not isinstance(given, str | os.PathLike)
        return list(map(plain, given)) if is_list else given

    def finish(self, options: dict[str, Any], aliases: Mapping[Any, int]) -> tuple[Problem, Any]:
        """`aliases` has the rows, from 1, of the tool's further ways to refer to a branch."""
        import pandas as pd

        numbered = (re.sub(r"(?=\d+$)", self.signs, name, count=1) for name in self.columns)
        varying = [*numbered, *self.named_columns]
        settings = {
            **({"dclines": True} if len(self.tables.get("dcline", ())) else {}),
            **options,
            "parameters": [*varying, *options.get("parameters", ())],
            "contingencies": self._without_aliases(options.get("contingencies"), aliases),
        }
        problem = Problem(self.tables, **settings)
        own = [problem.parameters[position] for position in problem._columns.find(varying)]
        series = [*self.columns.values(), *self.named_columns.values(), *self.step_columns.values()]
        values = np.empty((len(series), len(self.times)))
        for row, column in zip(values, series, strict=True):
            row[:] = column
        return problem, pd.DataFrame(values.T, self.times, [*own, *self.step_columns])
