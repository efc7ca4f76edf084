"""Builds an ONNX graph from ordinary arithmetic on its values."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._errors import InputError
from .tensors import Array

try:
    from onnx import TensorProto, helper, numpy_helper
except ImportError:
    raise ImportError("export needs the onnx package: pip install 'dipol[onnx]'") from None

OPSET, IR_VERSION = 17, 8
MOST_BYTES = 2_000_000_000
COMPARISONS = {"Equal", "Greater", "Less"}


def _binary(kind: str, *, reflected: bool = False) -> Callable[["Value", Any], "Value"]:
    return lambda self, other: self.graph.op(kind, *((other, self) if reflected else (self, other)))


class Value:
    """A tensor of the graph. Numbers and arrays that meet it take its type."""

    __array_ufunc__ = None

    def __init__(self, graph: "Graph", name: str, dtype: DTypeLike) -> None:
        self.graph, self.name, self.dtype = graph, name, np.dtype(dtype)

    __add__, __radd__ = _binary("Add"), _binary("Add", reflected=True)
    __sub__, __rsub__ = _binary("Sub"), _binary("Sub", reflected=True)
    __mul__, __rmul__ = _binary("Mul"), _binary("Mul", reflected=True)
    __truediv__, __and__, __or__ = _binary("Div"), _binary("And"), _binary("Or")
    __gt__, __lt__, equals = _binary("Greater"), _binary("Less"), _binary("Equal")
    at_least, at_most = _binary("Max"), _binary("Min")

    def __neg__(self) -> "Value":
        return self.apply("Neg")

    def __abs__(self) -> "Value":
        return self.apply("Abs")

    def __bool__(self) -> bool:
        raise TypeError("a value of the graph is not known until the graph runs")

    def apply(self, kind: str, **attributes: Any) -> "Value":
        return self.graph.op(kind, self, **attributes)

    def cast(self, dtype: DTypeLike) -> "Value":
        if self.dtype == dtype:
            return self
        to = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
        return self.graph.node("Cast", [self], dtype, to=to)

    def pick(self, then: Any, otherwise: Any) -> "Value":
        """For a condition. At least one of the two is a Value."""
        both = self.graph.alike(then, otherwise)
        return self.graph.node("Where", [self, *both], both[0].dtype)

    def take(self, indices: "ArrayLike | Value", axis: int = 0) -> "Value":
        chosen = indices if isinstance(indices, Value) else self.graph.constant(indices, np.int64)
        return self.graph.node("Gather", [self, chosen], self.dtype, axis=axis)

    def subset(self, mask: Array, axis: int = 0) -> "Value":
        return self if mask.all() else self.take(np.flatnonzero(mask), axis)

    def sum(self, axis: int = 0, *, keep: bool = True) -> "Value":
        axes = self.graph.constant([axis], np.int64)
        return self.graph.node("ReduceSum", [self, axes], self.dtype, keepdims=int(keep))

    def turned(self) -> "Value":
        return self.apply("Transpose")

    def sum_by(self, owners: Array, count: int) -> "Value":
        """[count, scenarios]: each the sum of the rows that it owns."""
        order = np.argsort(owners, kind="stable")
        place = np.arange(len(owners)) - np.searchsorted(owners[order], owners[order])
        table = np.full((count, place.max() + 1), len(owners))
        table[owners[order], place] = order
        padded = self if table.size == len(owners) else self.graph.join(self, self.graph.spread(0))
        return padded.take(table).sum(1, keep=False)


class Graph:
    def __init__(self, width: int) -> None:
        self._width = width
        self._nodes: list[Any] = []
        self._constants: dict[str, Array] = {}
        self.scenarios = Value(self, "scenarios", np.float64)
        count = self.node("Shape", [self.scenarios], np.int64, end=1)
        self._lanes = self.node("Concat", [self.constant([1], np.int64), count], np.int64, axis=0)

    def constant(self, values: ArrayLike, dtype: DTypeLike = np.float64) -> Value:
        name = f"constant{len(self._constants)}"
        with np.errstate(over="ignore"):
            self._constants[name] = np.asarray(values, dtype)
        return Value(self, name, dtype)

    def node(self, kind: str, inputs: list[Value], dtype: DTypeLike, **attributes: Any) -> Value:
        name = f"{kind.lower()}{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, [v.name for v in inputs], [name], **attributes))
        return Value(self, name, dtype)

    def alike(self, *operands: Any) -> list[Value]:
        dtype = next(operand.dtype for operand in operands if isinstance(operand, Value))
        return [
            x.cast(dtype) if isinstance(x, Value) else self.constant(x, dtype) for x in operands
        ]

    def op(self, kind: str, *operands: Any, **attributes: Any) -> Value:
        """The first operand that is a Value gives the others its type."""
        inputs = self.alike(*operands)
        return self.node(
            kind, inputs, bool if kind in COMPARISONS else inputs[0].dtype, **attributes
        )

    def product(self, left: Any, right: Any, *start: Any, **attributes: Any) -> Value:
        """start + left @ right. Gemm, since runtimes fold scalars into a MatMul in float32."""
        return self.op("Gemm", left, right, *start, **attributes)

    def join(self, *parts: Any) -> Value:
        return self.op("Concat", *parts, axis=0)

    def spread(self, column: Any) -> Value:
        """A number or [entries, 1], repeated for each scenario."""
        value = column if isinstance(column, Value) else self.constant(column)
        return self.node("Expand", [value, self._lanes], value.dtype)

    def replace(self, base: Any, count: int, rows: Array, values: Value) -> Value:
        """`base` [count, .] with `values` in place of its `rows`."""
        if np.array_equal(rows, np.arange(count)):
            return values
        order = np.arange(count)
        order[rows] = count + np.arange(len(rows))
        return self.join(self.spread(base), values).take(order)

    def serialise(
        self, bound: Value, name: str, version: str, metadata: Mapping[str, str]
    ) -> bytes:
        """`bound` is [1, scenarios]. What it does not depend on is left out."""
        axes = self.constant([0], np.int64)
        nodes = [helper.make_node("Squeeze", [bound.name, axes.name], ["bound"])]
        used = set(nodes[0].input)
        for node in reversed(self._nodes):
            if node.output[0] in used:
                nodes.append(node)
                used.update(node.input)
        constants = {key: values for key, values in self._constants.items() if key in used}
        size = sum(values.nbytes for values in constants.values())
        if size > MOST_BYTES:
            raise InputError(f"the graph would take {size / 1e6:.0f} MB, and ONNX ends at 2 GB")
        graph = helper.make_graph(
            nodes[::-1],
            name,
            [
                helper.make_tensor_value_info(
                    "scenarios", TensorProto.DOUBLE, ["count", self._width]
                )
            ],
            [helper.make_tensor_value_info("bound", TensorProto.DOUBLE, ["count"])],
            [numpy_helper.from_array(values, key) for key, values in constants.items()],
        )
        model = helper.make_model(
            graph,
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
            producer_name="dipol",
            producer_version=version,
        )
        helper.set_model_props(model, dict(metadata))
        return bytes(model.SerializeToString())
