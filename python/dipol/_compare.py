"""The differences between two studies."""

import json
import os
from functools import partial

from ._errors import ArgumentError
from ._files import KeptFile
from ._library import HTML, JSON, TEXT, Handle, PathLike, call, lib, text_from
from ._results import Comparison, Summary


def _as_file(name: str, summary: Summary | PathLike) -> KeptFile:
    if isinstance(summary, Summary):
        return KeptFile(name, json.dumps(summary.figures).encode())
    if not isinstance(summary, str | os.PathLike):
        raise ArgumentError(f"{name}: expected a Summary or a path, not {type(summary).__name__}")
    return KeptFile.read(summary)


def compare(base: Summary | PathLike, variant: Summary | PathLike) -> Comparison:
    """The differences in cost, prices, shedding, curtailment and congestion between two summaries,
    or their files. Where both met the same draws, errors are taken on the pairs. It raises
    InputError, and says why, if the two cannot be compared."""
    found = Handle(lib.dipol_comparison_free)
    with _as_file("base", base).on_disk() as first, _as_file("variant", variant).on_disk() as other:
        call(lib.dipol_compare, os.fsencode(first), os.fsencode(other), found.out)
    render = partial(text_from, lib.dipol_comparison_render, found)
    return Comparison(json.loads(render(JSON)), render(TEXT), render(HTML))
