"""A grid's buses, units and branches as frames, with a row for each column of its results."""

import ctypes
from typing import Any

import numpy as np

from ._columns import Columns
from ._errors import ArgumentError
from ._library import FLOWS, PRICES, PRIMAL, STORES, Case, decode, lib
from ._stream import Draws
from ._study import Details, Study

# Columns from 0 of MATPOWER's tables.
BUS_COLUMNS = {"number": 0, "area": 6, "zone": 10, "load": 2}
GEN_COLUMNS = {"in_service": 7, "pmin": 9, "pmax": 8}
DCLINE_COLUMNS = {"in_service": 2, "pmin": 9, "pmax": 10}
BRANCH_COLUMNS = {"in_service": 10, "reactance": 3, "rating": 5}


class Elements:
    def __init__(self, columns: Columns) -> None:
        address = lib.dipol_problem_case(columns.problem)
        if not address:
            raise ArgumentError("an LP has no buses, units or branches")
        self._columns, self._case = columns, Case.from_address(address)

    def _table(self, name: str) -> Any:
        table = getattr(self._case, name)
        size = table.rows * table.columns * ctypes.sizeof(ctypes.c_double)
        values = np.frombuffer(ctypes.string_at(table.values, size) if size else b"")
        return values.reshape(table.rows, table.columns)

    def _texts(self, field: str, count: int) -> list[str]:
        texts = getattr(self._case, field)
        return [decode(texts[row] or b"") if texts else "" for row in range(count)]

    def _frame(self, name: str, ends: tuple[str, ...], columns: dict[str, int]) -> Any:
        """A table's first columns are the numbers of its `ends`."""
        import pandas as pd

        table = self._table(name)
        if not len(table):
            return pd.DataFrame(columns=["name", *ends, *columns])
        label = dict(zip(self._table("bus")[:, 0], self._columns.names(PRICES), strict=True))
        frame = {"name": self._texts(f"{name}_names", len(table))}
        frame |= {end: [label[bus] for bus in table[:, k]] for k, end in enumerate(ends)}
        return pd.DataFrame(
            frame | {key: table[:, k] for key, k in columns.items() if k < len(table.T)}
        )

    def _labelled(self, frame: Any, which: int, title: str) -> Any:
        if "in_service" in frame:
            frame["in_service"] = frame["in_service"] > 0
        return frame.set_axis(self._columns.names(which)).rename_axis(title)

    def buses(self) -> Any:
        frame = self._frame("bus", (), BUS_COLUMNS)
        return self._labelled(frame.astype({"number": np.int64}), PRICES, "bus")

    def branches(self) -> Any:
        return self._labelled(
            self._frame("branch", ("from", "to"), BRANCH_COLUMNS), FLOWS, "branch"
        )

    def _stores(self) -> Any:
        """They are not in the case, but a study without scenarios lists them."""
        units = Study(self._columns.problem, Details(elements=True), Draws()).frame(PRIMAL, "unit")
        stores = units[units["kind"] == "store"].rename(columns={"capacity": "pmax"})
        names = self._columns.names(STORES)
        return stores[["kind", "bus", "pmax"]].assign(name=names, in_service=1)

    def units(self) -> Any:
        import pandas as pd

        generators = self._frame("gen", ("bus",), GEN_COLUMNS).assign(kind="generator")
        parts = [generators.assign(fuel=self._texts("gen_fuels", len(generators)))]
        parts.append(self._frame("dcline", ("bus", "to"), DCLINE_COLUMNS).assign(kind="dcline"))
        parts += [self._stores()] if self._columns.count(STORES) else []
        order = ["name", "kind", "bus", "to", "fuel", *GEN_COLUMNS]
        frame = pd.concat([part for part in parts if len(part)]).reindex(columns=order)
        return self._labelled(frame, PRIMAL, "unit")
