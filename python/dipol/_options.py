"""Options, and the calls that report back through their callbacks."""

import signal
import threading
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from ._errors import warn
from ._library import Handle, ProgressCallback, WarningCallback, call, decode, encode, lib
from ._progress import Listener, Progress, ProgressBar, listener_for

STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)


def as_flag(value: object) -> bytes:
    """A value in the form of the command's flag."""
    if isinstance(value, str | bytes | PathLike):
        return encode(value)
    if isinstance(value, bool | np.bool_):
        return b"on" if value else b"off"
    if isinstance(value, Mapping):
        return b",".join(as_flag(kind) + b"=" + as_flag(share) for kind, share in value.items())
    if isinstance(value, tuple | list):
        return b":".join(map(as_flag, value))
    return encode(str(value))


class Relay:
    """Passes on what the library says during a call. An exception cannot cross C, so it is kept
    here, the library is asked to stop, and it is raised when the call has returned."""

    def __init__(self) -> None:
        self.listener: Listener | None = None
        self.raised: BaseException | None = None

    def guarded(self, function: Callable[..., object], *arguments: object) -> None:
        try:
            function(*arguments)
        except BaseException as error:
            self.raised = self.raised or error

    def on_progress(self, _: object, stage: bytes, fraction: float, bound: float) -> bool:
        if self.listener and not self.raised:
            self.guarded(self.listener, decode(stage), fraction, bound)
        return self.raised is not None

    def on_warning(self, _: object, message: bytes) -> None:
        self.guarded(warn, decode(message))

    def guard_signals(self, replaced: dict[int, Any]) -> None:
        """Python runs a handler as it enters a callback, where no `try` could catch what it
        raises. Notes each handler in `replaced`."""
        if threading.current_thread() is not threading.main_thread():
            return
        for number in STOPPING_SIGNALS:
            handler = signal.getsignal(number)
            if callable(handler):
                replaced[number] = handler
                signal.signal(number, partial(self.guarded, handler))


class Options(Handle):
    """Settings by the names of the command's flags; None leaves one at its default. One thread at
    a time may run calls with them."""

    def __init__(self, settings: Mapping[str, object], *, warnings: bool = True) -> None:
        super().__init__(lib.dipol_options_free)
        call(lib.dipol_options_create, self.out)
        for name, value in settings.items():
            if value is not None:
                call(lib.dipol_options_set, self, encode(name.replace("_", "-")), as_flag(value))
        self._relay = Relay()
        self._callbacks = (
            ProgressCallback(self._relay.on_progress),
            WarningCallback(self._relay.on_warning) if warnings else None,
        )
        lib.dipol_options_set_callbacks(self, *self._callbacks, None)

    def run(self, function: Any, *arguments: object, progress: Progress = False) -> None:
        """Makes a call that uses these options."""
        relay = self._relay
        relay.listener = listener_for(progress)
        replaced: dict[int, Any] = {}
        try:
            relay.guard_signals(replaced)
            relay.guarded(call, function, *arguments)
        finally:
            for number, handler in replaced.items():
                signal.signal(number, handler)
            if isinstance(relay.listener, ProgressBar):
                relay.listener.clear()
        raised, relay.raised, relay.listener = relay.raised, None, None
        if raised:
            raise raised
