"""What bound, solve, sample and info write."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from harness import (
    BRIEFLY,
    FIVE_BUS,
    IEEE_118,
    LOAD_BUSES,
    WORKSHOP,
    column,
    dipol,
    five_bus_answer,
    rows_of,
    write_table,
)
from numpy.testing import assert_allclose, assert_array_equal


@pytest.fixture(scope="module")
def answers(loads):
    found = [five_bus_answer(row) for row in loads]
    assert 5 < found.count(None) < 30
    return found


@pytest.fixture(scope="module")
def optima(answers):
    return np.array([answer[0] if answer else np.nan for answer in answers])


@pytest.fixture(params=["model", "problem"])
def source(request, model):
    return model if request.param == "model" else FIVE_BUS


def test_no_bound_exceeds_the_optimum(model, table, optima):
    done = dipol("bound", model, table)
    assert done.stdout.startswith("scenario,bound\n0,")
    bounds, feasible = column(done, "bound"), ~np.isnan(optima)
    gaps = 1 - bounds[feasible] / optima[feasible]
    assert np.isfinite(gaps).all() and gaps.min() >= -1e-12
    assert np.median(gaps) < 0.01
    assert "far from the training data" in done.stderr


def test_solve_gives_the_cost_dispatch_and_flows_of_scipy(source, table, answers, optima):
    done = dipol("solve", source, table, "--primal", "p.npy", "--flows", "f.npy")
    assert done.stdout.startswith("scenario,status,objective,bound,gap\n")
    assert_allclose(column(done, "objective"), optima, rtol=1e-7)
    rows = zip(rows_of(done), np.load("p.npy"), np.load("f.npy"), answers, strict=True)
    for row, dispatch, flows, answer in rows:
        assert row["status"] == ("optimal" if answer else "infeasible")
        if answer:
            assert abs(float(row["gap"])) <= 1e-6
            assert float(row["bound"]) <= answer[0] * (1 + 1e-12)
            assert_allclose(dispatch, [*answer[1], 0], atol=1e-3)
            assert_allclose(flows, [*answer[2], 0], atol=1e-3)
        else:
            assert row["objective"] == row["gap"] == ""
            assert np.isnan(dispatch[:3]).all()


def test_the_summary_counts_each_status(model, table, answers):
    infeasible = answers.count(None)
    counts = f"{len(answers) - infeasible} optimal, {infeasible} infeasible, 0 unbounded, 0 failed"
    assert re.search(rf"{counts}; \d+ needed HiGHS", dipol("solve", model, table).stderr)
    assert dipol("solve", FIVE_BUS, table, "--quiet").stderr == ""


def test_without_scenarios_the_problem_is_solved_as_written(source):
    cost = five_bus_answer([120, 80, 150])[0]
    assert_allclose(column(dipol("solve", source), "objective"), [cost], rtol=1e-7)


def test_prices_are_the_slopes_of_the_cost(source):
    step = 0.01
    loads = np.array([120, 80, 150]) + step * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    np.save("loads.npy", loads)
    costs = column(dipol("solve", source, "loads.npy", "--prices", "p.csv"), "objective")
    prices = [column(Path("p.csv"), bus)[0] for bus in LOAD_BUSES]
    assert np.ptp(prices) > 1
    assert_allclose(prices, (costs[1:4] - costs[4:]) / (2 * step), rtol=1e-4)


def test_each_table_has_its_columns_and_the_inputs_labels(model):
    write_table(Path("t.csv"), ["time", "40"], [["noon", 140], ["dusk", 100]])
    flags = [f"--{name}={name}.csv" for name in ("output", "primal", "flows", "prices", "duals")]
    assert dipol("solve", model, "t.csv", *flags).stdout == ""
    for name, columns in {
        "output": ["status", "objective", "bound", "gap"],
        "primal": [f"gen{k}" for k in range(1, 5)],
        "flows": [f"branch{k}" for k in range(1, 8)],
        "prices": ["10", "20", "30", "40", "50"],
    }.items():
        rows = rows_of(Path(f"{name}.csv"))
        assert list(rows[0]) == ["scenario", *columns]
        assert [row["scenario"] for row in rows] == ["noon", "dusk"]
    names = " ".join(rows_of(Path("duals.csv"))[0])
    assert re.fullmatch(r"scenario y:balance1( y:branch\d)+( zl:gen\d)+( zu:gen\d)+", names)


@pytest.mark.parametrize("flag", ["--output", "--prices", "--duals"])
def test_printed_numbers_read_back_exactly(model, table, flag):
    dipol("bound", model, table, flag, "out.csv")
    dipol("bound", model, table, flag, "out.npy")
    printed = np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 1:]
    assert_array_equal(printed.ravel(), np.load("out.npy").ravel())


def test_a_table_may_vary_limits_and_costs():
    write_table(Path("t.csv"), ["pmax:1", "cost:3"], [[150, 37], [400, 9]])
    expected = [
        five_bus_answer([120, 80, 150], pmax=(150, 90, 200))[0],
        five_bus_answer([120, 80, 150], costs=(11, 23, 9))[0],
    ]
    assert_allclose(column(dipol("solve", FIVE_BUS, "t.csv"), "objective"), expected, rtol=1e-7)


def test_a_maximum_is_solved_and_bounded_from_above():
    done = dipol("solve", WORKSHOP, "--primal", "x.npy", "--prices", "y.npy")
    assert_allclose(column(done, "objective"), [1400])
    assert_allclose(np.load("x.npy"), [[28, 16]])
    assert_allclose(np.load("y.npy"), [[5, 10]])

    dipol("train", WORKSHOP, "-o", "w.dipol", "--vary", "rhs=0.1", *BRIEFLY)
    write_table(Path("t.csv"), ["rhs:wood", "rhs:time"], [[125, 78]])
    assert 1405 <= column(dipol("bound", "w.dipol", "t.csv"), "bound")[0] < 1420


def test_unbounded_is_an_answer():
    Path("free.lp").write_text("Minimize\n cost: - x - y\nSubject To\n r: x - y <= 1\nEnd\n")
    assert rows_of(dipol("solve", "free.lp"))[0]["status"] == "unbounded"


@pytest.mark.parametrize("name", ["bound", "solve"])
def test_results_depend_neither_on_threads_nor_on_the_tables_form(name, larger_model, long_table):
    dipol("sample", larger_model, "-n", 9001, "-o", "same.csv")
    alone = dipol(name, larger_model, long_table, "--threads", 1).stdout
    assert alone.splitlines()[-1].startswith("9000,")
    for table, threads in [(long_table, 3), ("same.csv", 2)]:
        assert dipol(name, larger_model, table, "--threads", threads).stdout == alone


def test_samples_and_their_outages_are_printed_alike_on_any_threads():
    Path("rates.csv").write_text("element,probability\ngen5,0.3\nbranch7,0.2\n")
    words = ["sample", IEEE_118, "-n", 3000, "--outage-rates", "rates.csv", "-o", "-"]
    alone = dipol(*words, "--threads", 1).stdout
    assert len({line.partition(",")[2] for line in alone.splitlines()}) == 3001
    assert dipol(*words, "--threads", 3).stdout == alone


def test_a_table_that_ends_with_a_chunk_loses_no_row(model):
    dipol("sample", model, "-n", 8192, "-o", "t.csv")
    assert len(rows_of(dipol("bound", model, "t.csv", "--threads", 2))) == 8192


@pytest.mark.parametrize("start", ["previous", "network", "pool"])
def test_every_start_reaches_the_optimum(model, table, optima, start):
    assert_allclose(column(dipol("solve", model, table, "--start", start), "objective"), optima)


def test_samples_follow_the_load_range_and_the_noise():
    dipol("sample", FIVE_BUS, "-n", 5000, "-o", "a.npy", "--load-range", "0.5:0.9", "--noise", 0)
    factors = np.load("a.npy") / [120, 80, 150]
    assert_allclose(factors, factors[:, [0, 0, 0]])
    assert_allclose(np.quantile(factors, [0, 0.5, 1]), [0.5, 0.7, 0.9], atol=0.01)

    dipol("sample", FIVE_BUS, "-n", 5000, "-o", "b.npy", "--load-range", "1:1", "--noise", 0.1)
    factors = np.load("b.npy") / [120, 80, 150]
    assert_allclose(np.quantile(factors, [0, 0.5, 1]), [0.9, 1, 1.1], atol=0.005)
    assert_allclose(np.corrcoef(factors.T), np.eye(3), atol=0.06)


def test_the_seed_alone_decides_the_samples(model):
    def draw(source, seed, threads):
        return dipol("sample", source, "-n", 5000, "-o-", "--seed", seed, "--threads", threads)

    first = draw(FIVE_BUS, 3, 1)
    assert first.stdout == draw(model, 3, 2).stdout != draw(model, 4, 2).stdout
    assert len(set(column(first, "20"))) == 5000


def test_info_lists_the_parameters_in_order(model):
    described = json.loads(dipol("info", model, "--json").stdout)
    assert described["problem"]["parameters"] == list(LOAD_BUSES)
    assert re.search(r"20\W+30\W+40", dipol("info", model).stdout)
    assert "pmax:3" in dipol("info", FIVE_BUS, "--vary", "pmax=0.1", "--json").stdout
