"""The served bound as one ONNX graph. It follows src/problem and src/proxy step by step, with
every quantity as [entries, scenarios]."""

import json

from .._library import VERSION
from .._problem import Problem
from .bound import served_bound
from .graph import Graph
from .tensors import Tensors


def serialise(exported: bytes, problem: Problem) -> bytes:
    """`exported` is what dipol_model_to_tensors gives."""
    facts = problem.info()["problem"]
    graph = Graph(len(problem.parameters))
    bound = served_bound(graph, Tensors(exported), problem.nominal)
    metadata = {"parameters": json.dumps(problem.parameters), "sense": facts["sense"]}
    return graph.serialise(bound, facts["name"] or "dipol", VERSION, metadata)
