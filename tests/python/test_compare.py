"""dipol.compare against the command, on summaries from one process and from Dask."""

import json

import dipol
import dipol.dask
import pytest
from harness import FIVE_BUS
from harness import dipol as command


def test_summaries_from_python_and_dask_pair_as_the_commands_do():
    draws = {"count": 1000, "seed": 7, "load_range": (0.9, 1.6)}
    flags = "-n", 1000, "--seed=7", "--load-range=0.9:1.6", "--units=units.csv"
    for name, price in ("a", 200), ("b", 220):
        command("solve", FIVE_BUS, *flags, "--shed-cost", price, "--summary", f"{name}.json")
    expected = json.loads(command("compare", "a.json", "b.json", "--json").stdout)
    base = dipol.Problem(FIVE_BUS, shed_cost=200).study(**draws, elements=True)
    dearer = dipol.Problem(FIVE_BUS, shed_cost=220)
    variant = dipol.dask.study(dearer, **draws, elements=True, chunk=128).compute(scheduler="sync")
    assert expected["errors"] == "paired"
    for pair in (base, variant), ("a.json", variant):
        found = dipol.compare(*pair)
        assert found.figures == expected
    assert "variant against a.json" in repr(found) and "<table" in found.html


def test_what_is_no_summary_is_named():
    one = dipol.Problem(FIVE_BUS).study(count=10)
    with pytest.raises(dipol.ArgumentError, match="variant: expected a Summary"):
        dipol.compare(one, one.figures)
    with pytest.raises(dipol.FileError, match=r"absent\.json"):
        dipol.compare("absent.json", one)
