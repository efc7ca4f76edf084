"""Reads the safetensors layout."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TYPES = {"F64": "<f8", "F32": "<f4", "I32": "<i4", "U8": "u1"}


class Tensors:
    def __init__(self, data: bytes) -> None:
        end = 8 + int.from_bytes(data[:8], "little")
        self._header, self._data = json.loads(data[8:end]), memoryview(data)[end:]

    def vector(self, name: str) -> Array:
        entry = self._header[name]
        return np.frombuffer(self._data[slice(*entry["data_offsets"])], TYPES[entry["dtype"]])

    def column(self, name: str) -> Array:
        return self.vector(name)[:, None]

    def matrix(self, name: str) -> Array:
        return self.vector(name).reshape([1, *self._header[name]["shape"]][-2:])
