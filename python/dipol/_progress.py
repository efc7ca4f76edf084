"""Shows how far a long call has come."""

import math
import sys
import time
from collections.abc import Callable

Listener = Callable[[str, float, float], object]
Progress = bool | Listener | None

QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.2
BAR_WIDTH = 20


class ProgressBar:
    """One line of standard error, drawn over and over."""

    def __init__(self, delay: float) -> None:
        self._due = time.monotonic() + delay
        self._length = 0

    def __call__(self, stage: str, fraction: float, bound: float) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + REDRAW_SECONDS
        line = f"[{'#' * int(fraction * BAR_WIDTH):<{BAR_WIDTH}}] {fraction:4.0%} {stage}"
        self._draw(line if math.isnan(bound) else f"{line}, mean bound {bound:.7g}")

    def clear(self) -> None:
        if self._length:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(f"\r{line:<{self._length}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._length = len(line)


def listener_for(progress: Progress) -> Listener | None:
    """By default there is a bar on a terminal or in a notebook, once a call has taken a while."""
    if callable(progress):
        return progress
    if progress is not None:
        return ProgressBar(0) if progress else None
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return ProgressBar(QUIET_SECONDS) if watched else None


class Stretches:
    """Shows several calls, each on a stretch of `total` scenarios, as one."""

    def __init__(self, progress: Progress, total: int) -> None:
        self._listener, self._total, self._done = listener_for(progress), max(total, 1), 0

    def next(self, count: int) -> Progress:
        """The progress of the call on the next `count` scenarios."""
        listener, done = self._listener, self._done
        self._done += count
        if listener is None:
            return False
        return lambda stage, share, bound: listener(
            stage, (done + share * count) / self._total, bound
        )

    def __enter__(self) -> "Stretches":
        return self

    def __exit__(self, *_: object) -> None:
        if isinstance(self._listener, ProgressBar):
            self._listener.clear()
