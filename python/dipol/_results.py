"""What bound, solve and evaluate return."""

from dataclasses import dataclass
from html import escape
from typing import Any, TypeAlias

from ._library import PathLike, write_file

# A NumPy array for scenarios in an array, and a pandas Series or DataFrame for those in a frame.
Values: TypeAlias = Any

STATUSES = ("optimal", "infeasible", "unbounded", "failed")


@dataclass(frozen=True, eq=False)
class Bounds:
    """A row for each scenario. What was not asked for is None."""

    bound: Values
    """Never above a minimum, and never below a maximum."""
    far_scenarios: int
    """How many lie far from the training data, so that their bounds may be loose."""
    prices: Values = None
    duals: Values = None


@dataclass(frozen=True, eq=False)
class Solutions:
    """A row for each scenario. A number that does not exist is NaN, and what was not asked for is
    None."""

    status: Values
    """One of "optimal", "infeasible", "unbounded" and "failed"."""
    objective: Values
    bound: Values
    gap: Values
    highs_scenarios: int
    """How many were handed to HiGHS."""
    primal: Values = None
    flows: Values = None
    prices: Values = None
    duals: Values = None


@dataclass(frozen=True, repr=False)
class Evaluation:
    """A model judged against HiGHS. It prints as text, and shows its report in a notebook."""

    figures: dict[str, Any]
    """What `dipol eval --json` prints."""
    text: str
    html: str

    def save(self, path: PathLike) -> None:
        """Writes the report, one HTML page that works offline."""
        write_file(path, self.html.encode())

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        # A frame keeps the page's style apart from the notebook's.
        return (
            f'<iframe title="dipol evaluation" srcdoc="{escape(self.html)}" sandbox '
            'style="width:100%;height:48em;border:0"></iframe>'
        )
