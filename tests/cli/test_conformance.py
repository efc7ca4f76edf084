"""The smaller of the checks that `make conformance` runs."""

import conformance
import pytest

if not conformance.REFERENCE.is_dir():
    pytest.skip(f"no reference answers in {conformance.REFERENCE}", allow_module_level=True)

SMALL = {check.name: check for check in conformance.all_checks() if check.is_small}


@pytest.mark.parametrize("name", SMALL)
def test_the_answer_is_the_references(name):
    SMALL[name].run()


@pytest.mark.parametrize(
    "change", [{"objective": "4808.64"}, {"status": "infeasible"}, {"shed": "2.52"}]
)
def test_a_wrong_answer_is_noticed(change):
    right = {"scenario": "0", "status": "optimal", "objective": "4808.63", "shed": "2.5"}
    with pytest.raises(conformance.Mismatch):
        conformance.compare([right | change], [right], 1e-6)


@pytest.mark.parametrize("bound", ["4808.64", "-inf", "nan"])
def test_a_bound_that_is_too_high_or_not_finite_is_noticed(bound):
    optimum = {"status": "optimal", "objective": "4808.63"}
    with pytest.raises(conformance.Mismatch):
        conformance.check_bounds([{"scenario": "0", "bound": bound}], [optimum], 1e-6)


@pytest.mark.parametrize("words", ["15 min", "not:1 h"])
def test_words_that_are_missing_or_must_be_absent_are_noticed(words):
    with pytest.raises(conformance.Mismatch):
        conformance.check_words("steps of 1 h", words)
