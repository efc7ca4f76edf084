"""The names that another tool gives to elements which dipol numbers."""

from collections.abc import Iterable

SHOWN = 3


def some(items: Iterable[str]) -> str:
    """The first few, for a message."""
    listed = list(items)
    more = f" and {len(listed) - SHOWN} more" if len(listed) > SHOWN else ""
    return ", ".join(listed[:SHOWN]) + more
