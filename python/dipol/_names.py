"""Lists of contingencies, in which a string is a branch's name. The library says what it means."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

from ._columns import Columns
from ._errors import ArgumentError, InputError, warn
from ._files import Contingencies, KeptFile
from ._library import FLOWS


def branches_of(outage: Any) -> list[Any]:
    several = isinstance(outage, Iterable) and not isinstance(outage, str)
    return list(outage) if several else [outage]


def _is_number(entry: object) -> bool:
    with suppress(ValueError):
        float(str(entry))
        return True
    return False


class _Lines:
    """Writes contingencies as the lines of a file: a title, and then a cell for each branch."""

    def __init__(self, named: Callable[[], Columns], *, by_name: bool) -> None:
        self._named, self._by_name = named, by_name

    @cached_property
    def _columns(self) -> Columns:
        return self._named()

    def _find(self, entry: str) -> int | None:
        try:
            return self._columns.find_entry(FLOWS, entry.strip())
        except InputError as error:
            raise InputError(f"contingencies: {error}") from None

    def _cell(self, entry: object) -> object:
        if not isinstance(entry, str):
            return entry
        if (index := self._find(entry)) is None:
            raise InputError(
                f"contingencies: {entry!r} is neither the name of a branch nor one of the rows 1 "
                f"to {self._columns.count(FLOWS)}"
            )
        label, unnamed = self._columns.names(FLOWS)[index], f"branch{index + 1}"
        if entry == str(index + 1) and label not in (entry, unnamed):
            warn(f'contingencies: {entry!r}, which names no branch, is the row of "{label}"')
        if self._by_name:
            return f"branch:{label}" if label == unnamed else label
        # With its decimal point, the row is not warned of as another branch's name.
        return float(index + 1)

    def titled(self, title: object, outage: Any) -> list[object]:
        return [title, *map(self._cell, branches_of(outage))]

    def plain(self, outage: Any) -> list[object]:
        """As on a file's line, a title may stand before numbers."""
        entries = branches_of(outage)
        may_be_titled = len(entries) > 1 and all(map(_is_number, entries[1:]))
        if may_be_titled and not _is_number(entries[0]) and self._find(str(entries[0])) is None:
            return self.titled(entries[0], entries[1:])
        return self.titled("", entries)


def keep_contingencies(
    given: Contingencies | None, named: Callable[[], Columns], *, by_name: bool
) -> KeptFile | str | None:
    """`named` gives the problem with the option names, and is called only if there is a string."""
    if given is None or (isinstance(given, str) and given == "all"):
        return given
    if isinstance(given, str | os.PathLike):
        return KeptFile.read(given)
    if not isinstance(given, Iterable):
        raise ArgumentError(f'contingencies: expected "all", a path or a list, not {given!r}')
    write = _Lines(named, by_name=by_name)
    if isinstance(given, Mapping):
        # The file's format would take a number for one more branch.
        for name in filter(_is_number, given):
            raise ArgumentError(f'contingencies: "{name}" is a number, so it cannot be a name')
        lines = [write.titled(name, outage) for name, outage in given.items()]
    else:
        lines = [write.plain(outage) for outage in given]
    return KeptFile.of_rows("contingencies", [["name", "branches"], *lines])
