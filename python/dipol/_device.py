"""Arrays in a device's memory, which come in and go out through DLPack."""

import ctypes
from ctypes import POINTER, Structure, c_int32, c_int64, c_uint8, c_uint16, c_uint64, c_void_p
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._errors import InputError
from ._library import FLOAT32, FLOAT64, Handle, Scenarios, call, decode, lib
from ._options import Options

# DLPack's kinds of device. The one that it keeps for extensions stands for the emulated device.
CUDA, EXTENSION, CUDA_MANAGED = 2, 12, 13
FLOAT_CODE = 2
# DLPack's number for CUDA's default stream, which the library waits for.
DEFAULT_STREAM = 1


class Tensor(Structure):
    """DLTensor, with which a capsule's contents begin."""

    _fields_ = (
        ("data", c_void_p),
        ("device", c_int32 * 2),
        ("ndim", c_int32),
        ("code", c_uint8),
        ("bits", c_uint8),
        ("lanes", c_uint16),
        ("shape", POINTER(c_int64)),
        ("strides", POINTER(c_int64)),
        ("byte_offset", c_uint64),
    )


_capsule_pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _tensor_in(capsule: object) -> Tensor:
    return Tensor.from_address(_capsule_pointer(capsule, b"dltensor"))


def devices() -> str:
    """What `dipol devices` prints: what `device=` can name, and why a GPU cannot be used."""
    text = Handle(lib.dipol_free)
    call(lib.dipol_devices_describe, text.out)
    return decode(ctypes.string_at(text.address))


def device_of(data: object) -> str | None:
    """The device that an array lies on, or None for the host."""
    if not hasattr(type(data), "__dlpack_device__"):
        return None
    kind, index = data.__dlpack_device__()  # type: ignore[attr-defined]
    return {CUDA: f"cuda:{index}", CUDA_MANAGED: f"cuda:{index}", EXTENSION: "emulated"}.get(kind)


class ResidentTable:
    """Scenarios that are read where they lie. The capsule stays unconsumed, so it keeps them alive
    for as long as this does."""

    def __init__(self, data: Any, device: str) -> None:
        self.device = device
        self._capsule = data.__dlpack__(stream=None if device == "emulated" else DEFAULT_STREAM)
        tensor = _tensor_in(self._capsule)
        shape = tensor.shape[: tensor.ndim]
        if tensor.code != FLOAT_CODE or tensor.bits not in (32, 64) or tensor.lanes != 1:
            raise InputError("scenarios: an array on a device must hold float64 or float32")
        if len(shape) != 2:
            raise InputError(f"scenarios: expected a row for each, not the shape {tuple(shape)}")
        self.count, self.width = shape
        strides = tensor.strides[:2] if tensor.strides else [self.width, 1]
        if any(n > 1 and a != b for n, a, b in zip(shape, strides, (self.width, 1), strict=True)):
            raise InputError(
                "scenarios: the rows of an array on a device must follow each other; make it "
                "contiguous first"
            )
        self._address = (tensor.data or 0) + tensor.byte_offset
        self._bits = tensor.bits

    def view(self, first: int, end: int) -> Scenarios:
        return Scenarios(
            values=self._address + first * self.width * self._bits // 8,
            type=FLOAT32 if self._bits == 32 else FLOAT64,
            count=end - first,
            width=self.width,
            on_device=True,
        )


class _Allocation(Handle):
    def __init__(self, device: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        options = Options({"device": device})
        super().__init__(partial(lib.dipol_device_free, options), options)
        call(lib.dipol_device_allocate, options, prod(shape) * dtype.itemsize, self.out)
        self.__array_interface__ = {
            "version": 3,
            "shape": shape,
            "typestr": dtype.str,
            "data": (self.address, False),
        }


class DeviceArray:
    """A result in a device's memory. `torch.from_dlpack`, `cupy.from_dlpack` and their like take it
    without a copy, and keep it alive."""

    def __init__(self, layout: NDArray[Any], device: str) -> None:
        # NumPy keeps the shape and makes the capsules. It must never read the memory.
        self._layout, self.device = layout, device
        self.shape, self.dtype = layout.shape, layout.dtype

    @classmethod
    def _empty(cls, device: str, shape: list[int], dtype: DTypeLike) -> "DeviceArray":
        return cls(np.asarray(_Allocation(device, tuple(shape), np.dtype(dtype))), device)

    def _columns(self) -> "list[DeviceArray]":
        return [DeviceArray(self._layout[:, k], self.device) for k in range(self.shape[1])]

    def __dlpack_device__(self) -> tuple[int, int]:
        if self.device == "emulated":
            return EXTENSION, 0
        return CUDA, int(self.device.removeprefix("cuda:"))

    def __dlpack__(
        self,
        *,
        stream: object = None,
        max_version: object = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> object:
        """The array is complete, so no stream needs to wait for it."""
        if copy or dl_device not in (None, self.__dlpack_device__()):
            raise BufferError(f"a DeviceArray is shared where it lies, on {self.device}")
        capsule = self._layout.__dlpack__()
        _tensor_in(capsule).device[:] = self.__dlpack_device__()
        return capsule

    def __len__(self) -> int:
        return int(self.shape[0])

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(f"a DeviceArray lies on {self.device}, and cannot be copied or pickled")

    def __repr__(self) -> str:
        return f"<dipol.DeviceArray of {self.dtype} {self.shape} on {self.device}>"
