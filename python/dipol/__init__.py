"""Guaranteed bounds and certified solutions for one linear program under changing data."""

from ._compare import compare
from ._device import DeviceArray, devices
from ._errors import (
    ArgumentError,
    DeviceError,
    DipolWarning,
    Error,
    FileError,
    InputError,
    NumericalError,
)
from ._library import VERSION as __version__
from ._model import Model, load, train
from ._pandapower import from_pandapower
from ._pandapower_results import optimize_pandapower
from ._plan import Plan
from ._problem import Problem
from ._pypsa import from_pypsa
from ._pypsa_results import optimize_pypsa
from ._results import Bounds, Comparison, Credit, Evaluation, Solutions, Summary

__all__ = [
    "ArgumentError",
    "Bounds",
    "Comparison",
    "Credit",
    "DeviceArray",
    "DeviceError",
    "DipolWarning",
    "Error",
    "Evaluation",
    "FileError",
    "InputError",
    "Model",
    "NumericalError",
    "Plan",
    "Problem",
    "Solutions",
    "Summary",
    "__version__",
    "compare",
    "devices",
    "from_pandapower",
    "from_pypsa",
    "load",
    "optimize_pandapower",
    "optimize_pypsa",
    "train",
]
