"""The library's statuses as exceptions, and its warnings as Python's."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from types import FrameType


class Error(Exception):
    """The base of dipol's exceptions."""


class ArgumentError(Error, ValueError):
    """A wrong call or option."""


class InputError(Error, ValueError):
    """Damaged, ambiguous or unsupported data."""


class FileError(Error, OSError):
    """The system could not read or write a file."""


class NumericalError(Error, ArithmeticError):
    """A computation broke down."""


class DeviceError(Error, RuntimeError):
    """A GPU cannot be used, has failed, or disagrees with the CPU."""


class DipolWarning(UserWarning):
    """Something that may change how a result should be read."""


BY_STATUS: dict[int, type[BaseException]] = {
    1: ArgumentError,
    2: InputError,
    3: FileError,
    4: MemoryError,
    5: NumericalError,
    6: KeyboardInterrupt,
    7: DeviceError,
}


_muted: ContextVar[str | None] = ContextVar("muted", default=None)


@contextlib.contextmanager
def muting(words: str) -> Iterator[None]:
    """Drops this thread's warnings that have those words."""
    token = _muted.set(words)
    try:
        yield
    finally:
        _muted.reset(token)


def warn(message: str) -> None:
    """Warns in the name of the nearest caller outside this package."""
    if (words := _muted.get()) and words in message:
        return
    ours = (os.path.dirname(__file__) + os.sep, contextlib.__file__)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DipolWarning, stacklevel=level)
