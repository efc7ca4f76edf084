"""dipol.h for ctypes, which releases the GIL around every call."""

import ctypes
import os
from collections.abc import Iterable
from ctypes import POINTER, Structure, c_char_p, c_double, c_int, c_size_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any

from ._errors import BY_STATUS, ArgumentError, Error

PathLike = str | os.PathLike[str]

BLOCK = 64
PARAMETERS, PRIMAL, FLOWS, PRICES, DUALS, TOTALS, STORES, RESERVES, GRADIENT = range(9)
TEXT, JSON, HTML = range(3)
FLOAT64, FLOAT32 = range(2)

ProgressCallback = ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p, c_double, c_double)
WarningCallback = ctypes.CFUNCTYPE(None, c_void_p, c_char_p)
Message = ctypes.c_char * 1024


def _fields(*groups: tuple[str, Any]) -> list[tuple[str, Any]]:
    return [(name, kind) for names, kind in groups for name in names.split()]


class Sized(Structure):
    _fields_ = _fields(("size", c_size_t))

    def __init__(self, **fields: Any) -> None:
        super().__init__(ctypes.sizeof(self), **fields)


class Lp(Sized):
    _fields_ = _fields(
        ("name", c_char_p),
        ("rows columns", c_size_t),
        ("column_start row_index value cost lower upper row_lower row_upper", c_void_p),
        ("row_names column_names", POINTER(c_char_p)),
        ("offset", c_double),
        ("maximise", c_int),
    )


class Matrix(Structure):
    _fields_ = _fields(("values", c_void_p), ("rows columns", c_size_t))


class Case(Sized):
    _fields_ = _fields(
        ("name", c_char_p),
        ("base_mva", c_double),
        ("bus gen branch gencost dcline dclinecost", Matrix),
        ("gen_names gen_fuels bus_names branch_names dcline_names", POINTER(c_char_p)),
    )


class Scenarios(Sized):
    _fields_ = _fields(
        ("values", c_void_p),
        ("type", c_int),
        ("count width", c_size_t),
        ("labels source", c_void_p),
        ("first period", c_uint64),
        ("samples", c_void_p),
        ("on_device", c_int),
        ("stream hours weights", c_void_p),
        ("drawn", c_uint64),
        ("whole_pass", c_void_p),
    )


class Results(Sized):
    _fields_ = _fields(
        ("bound prices duals outcome objective gap primal flows", c_void_p),
        ("far_scenarios highs_scenarios pivots", c_uint64),
        ("totals binding", c_void_p),
        ("on_device", c_int),
        ("cpu_scenarios", c_uint64),
        ("levels water_values charging spilled horizon reserve_prices", c_void_p),
        ("gradient gradient_of", c_void_p),
        ("gradient_count", c_size_t),
    )


class CreditFigures(Sized):
    _fields_ = _fields(
        ("credit credit_error capacity risk risk_error", c_double), ("studies", c_uint64)
    )


class Limit(Sized):
    _fields_ = _fields(
        ("scenario", c_size_t),
        ("price", c_double),
        ("name outage", ctypes.c_char * 256),
        ("description", ctypes.c_char * 512),
    )


# The result's type, then the arguments'. "!" is a status, and adds a last argument for the error.
_TYPES = {"-": None, "!": c_int, "i": c_int, "n": c_size_t, "u": c_uint64, "p": c_void_p}
_SIGNATURES = {
    "version": "p",
    "free": "-p",
    "options_create": "!p",
    "options_free": "-p",
    "options_set": "!ppp",
    "options_set_callbacks": "-pppp",
    "devices_describe": "!p",
    "device_allocate": "!pnp",
    "device_free": "-pp",
    "problem_read": "!ppp",
    "problem_from_lp": "!ppp",
    "problem_from_case": "!ppp",
    "problem_free": "-p",
    "problem_add_parameters": "!ppn",
    "problem_find_parameters": "!ppnp",
    "problem_find": "!pipp",
    "problem_case": "pp",
    "problem_nominal": "pp",
    "problem_tied_steps": "np",
    "problem_count": "npi",
    "problem_name": "npinpn",
    "problem_describe": "!pip",
    "label_times": "!pnpp",
    "sample": "!ppunp",
    "outage_rates_read": "!pppp",
    "outage_rates_read_adding": "!pppp",
    "outage_rates_set_steps": "!ppp",
    "outage_rates_draw": "!ppunp",
    "outage_rates_free": "-p",
    "train": "!pppp",
    "model_free": "-p",
    "model_load": "!ppp",
    "model_save": "!pp",
    "model_from_bytes": "!pnpp",
    "model_to_bytes": "!ppp",
    "model_to_tensors": "!ppp",
    "model_problem": "pp",
    "model_describe": "!pip",
    "workspace_for_model": "!ppp",
    "workspace_for_problem": "!ppp",
    "workspace_free": "-p",
    "bound": "!ppp",
    "solve": "!ppp",
    "solve_horizons": "!ppp",
    "bound_horizons": "!ppp",
    "binding_create": "!p",
    "binding_count": "np",
    "binding_get": "!pnp",
    "binding_free": "-p",
    "study_create": "!ppp",
    "study_solve": "!pppp",
    "study_render": "!pip",
    "study_tabulate": "!piip",
    "study_to_bytes": "!ppp",
    "study_add_bytes": "!ppn",
    "study_free": "-p",
    "plan_create": "!ppppp",
    "plan_search": "!p",
    "plan_built": "pp",
    "plan_workspace": "pp",
    "plan_study": "!pp",
    "plan_render": "!ppip",
    "plan_next_round": "!ppp",
    "plan_solve_part": "!ppupp",
    "plan_add_part": "!ppn",
    "plan_free": "-p",
    "compare": "!ppp",
    "comparison_render": "!pip",
    "comparison_free": "-p",
    "capacity_credit": "!ppppp",
    "evaluate": "!ppnppp",
    "evaluation_render": "!pip",
    "evaluation_free": "-p",
    "reader_join": "!ppnppp",
    "reader_join_adding": "!ppnppp",
    "reader_next": "!pnp",
    "reader_free": "-p",
    "write_file": "!ppn",
}


def _load() -> ctypes.CDLL:
    path = os.environ.get("DIPOL_LIBRARY") or str(Path(__file__).parent / "lib" / "libdipol.so")
    try:
        library = ctypes.CDLL(path)
    except OSError as error:
        raise ImportError(
            f"dipol cannot load its library: {error}. Install the package with pip, "
            "or set DIPOL_LIBRARY to a built libdipol.so"
        ) from None
    for name, signature in _SIGNATURES.items():
        function = getattr(library, f"dipol_{name}")
        function.restype, *arguments = (_TYPES[code] for code in signature)
        function.argtypes = arguments + [c_void_p] * signature.startswith("!")
    return library


lib = _load()
VERSION = ctypes.string_at(lib.dipol_version()).decode()


class Handle:
    """Owns an object of the library. `owner` is what that object must not outlive, or a tuple of
    those. The garbage collector finalises a cycle in any order, so each counts its users."""

    def __init__(self, free: Any, owner: object = None, address: int | None = None) -> None:
        self._free, self._owner = free, owner
        self._as_parameter_ = c_void_p(address)
        self._users = [True]  # a list, since its append and pop are atomic
        owners = owner if isinstance(owner, tuple) else (owner,)
        self._used = [one for one in owners if isinstance(one, Handle)]
        for one in self._used:
            one._users.append(False)

    @property
    def out(self) -> Any:
        return ctypes.byref(self._as_parameter_)

    @property
    def address(self) -> int:
        return self._as_parameter_.value or 0

    def _release(self) -> None:
        if not self._users.pop():
            return
        if self._free:
            self._free(self._as_parameter_)
        for one in self._used:
            one._release()

    def __del__(self) -> None:
        self._release()


def call(function: Any, *arguments: object) -> None:
    """Calls a function that returns a status, and raises what that stands for."""
    message = Message()
    status = function(*arguments, message)
    if status:
        raise BY_STATUS.get(status, Error)(decode(message.value))


def decode(text: bytes) -> str:
    return text.decode(errors="replace")


def encode(text: PathLike | bytes) -> bytes:
    encoded = text.encode(errors="surrogateescape") if isinstance(text, str) else os.fsencode(text)
    if b"\0" in encoded:
        raise ArgumentError(f"{text!r} holds a null character")
    return encoded


def encode_all(texts: Iterable[object]) -> "ctypes.Array[c_char_p]":
    encoded = [encode(str(text)) for text in texts]
    return (c_char_p * len(encoded))(*encoded)


def text_from(function: Any, source: Handle, *choices: object) -> str:
    text = Handle(lib.dipol_free)
    call(function, source, *choices, text.out)
    return decode(ctypes.string_at(text.address))


def bytes_from(function: Any, source: Handle) -> bytes:
    data, size = Handle(lib.dipol_free), c_size_t()
    call(function, source, data.out, ctypes.byref(size))
    return (ctypes.c_char * size.value).from_address(data.address).raw


def write_file(path: PathLike, data: bytes) -> None:
    """Writes it whole or not at all."""
    call(lib.dipol_write_file, encode(path), data, len(data))
