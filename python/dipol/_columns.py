"""The names and order of the columns of a problem's scenarios and results."""

import ctypes
import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import JSON, PARAMETERS, Handle, call, decode, encode, encode_all, lib, text_from


class Columns:
    def __init__(self, problem: Handle) -> None:
        self.problem = problem
        self._names: dict[int, tuple[str, ...]] = {}

    def count(self, which: int) -> int:
        return int(lib.dipol_problem_count(self.problem, which))

    def names(self, which: int) -> tuple[str, ...]:
        if which not in self._names:
            self._names[which] = tuple(self._name(which, i) for i in range(self.count(which)))
        return self._names[which]

    def _name(self, which: int, index: int) -> str:
        size = lib.dipol_problem_name(self.problem, which, index, None, 0) + 1
        buffer = ctypes.create_string_buffer(size)
        lib.dipol_problem_name(self.problem, which, index, buffer, size)
        return decode(buffer.value)

    @cached_property
    def nominal(self) -> NDArray[np.float64]:
        """Read-only."""
        size = self.count(PARAMETERS) * ctypes.sizeof(ctypes.c_double)
        data = ctypes.string_at(lib.dipol_problem_nominal(self.problem), size) if size else b""
        return np.frombuffer(data, np.float64)

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return dict(
            json.loads(text_from(lib.dipol_problem_describe, self.problem, JSON))["problem"]
        )

    @property
    def tied_steps(self) -> int:
        """A pass may be cut at the multiples of this. It is 0 where steps are independent."""
        return int(lib.dipol_problem_tied_steps(self.problem))

    @property
    def rolls(self) -> bool:
        return "look_ahead" in self._facts

    @property
    def no_duals(self) -> str | None:
        """Why the problem has none, if so."""
        return self._facts.get("no_duals")

    @property
    def by_name(self) -> bool:
        return "names" in self._facts

    def find_entry(self, which: int, name: str) -> int | None:
        """The element with that name, or else with that number."""
        found = ctypes.c_size_t()
        call(lib.dipol_problem_find, self.problem, which, encode(name), ctypes.byref(found))
        return found.value if found.value < self.count(which) else None

    def find(self, names: Iterable[object]) -> NDArray[Any]:
        """The position in a scenario of the parameter that each name stands for."""
        encoded = encode_all(names)
        found = np.empty(len(encoded), np.uintp)
        call(lib.dipol_problem_find_parameters, self.problem, encoded, len(found), found.ctypes)
        return found.astype(np.intp)
