"""Horizons through the command: how a table is cut, what is written, and what is refused."""

import json
import os
import re
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from harness import (
    FIVE_BUS,
    PATIENCE,
    column,
    dipol,
    files_in,
    five_bus_answer,
    peak_bytes,
    rows_of,
    start,
    write_table,
)
from numpy.testing import assert_allclose, assert_array_equal

# At bus 40, with 60 and 40 MW at the other two. Only the higher ones need more than the cheap unit.
LOADS = [20, 30, 150, 160, 25, 20, 170, 150, 30, 160]
OUTPUTS = ("primal", "flows", "prices", "levels", "water-values", "binding")


def table(loads=LOADS, labels=None, name="loads.csv"):
    rows = [[60, 40, load] for load in loads]
    if labels is None:
        return write_table(Path(name), [20, 30, 40], rows)
    labelled = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return write_table(Path(name), ["time", 20, 30, 40], labelled)


def battery(**more):
    store = {"name": "b", "bus": 40, "power": 20, "energy": 30, "initial": 0} | more
    return ["--storage", write_table(Path("storage.csv"), store, [store.values()])]


def outages(passes):
    rates = write_table(Path("rates.csv"), ["element", "probability"], [["gen2", 0.3]])
    return ["--outage-rates", rates, "--repeat", passes, "--shed-cost", 1000]


def solve(*words, **options):
    return dipol("solve", FIVE_BUS, *words, **options)


def test_a_battery_saves_money_and_its_levels_follow_from_its_output():
    done = solve(table(), *battery(), "--primal", "p.csv", "--levels", "l.csv")
    assert list(rows_of(done)[0]) == ["scenario", "status", "objective", "bound", "gap", "horizon"]
    without = sum(five_bus_answer((60, 40, load))[0] for load in LOADS)
    assert column(done, "bound").sum() <= column(done, "objective").sum() < without - 100
    output, levels = column(Path("p.csv"), "store:b"), column(Path("l.csv"), "b")
    assert_allclose(levels, -np.cumsum(output), atol=1e-4)
    assert re.search(r"10 steps of 1 horizon in .* 0 horizons needed HiGHS", done.stderr)
    assert "steps of 1 h" in done.stderr


def test_each_horizon_is_solved_as_if_it_stood_alone_and_none_spans_two_passes():
    together = solve(table(), *battery(), "--horizon", 4)
    apart = [solve(table(LOADS[k : k + 4]), *battery()) for k in (0, 4, 8)]
    alone = np.concatenate([column(done, "objective") for done in apart])
    assert_array_equal(column(together, "objective"), alone)
    passes = solve(table(), *battery(), "--horizon", 4, *outages(3))
    expected = np.repeat(range(9), [4, 4, 2] * 3)
    assert_array_equal(column(passes, "horizon"), expected)


@pytest.mark.parametrize("cut", ["", "--horizon 3", "--horizon 3 --look-ahead 2"])
def test_no_file_depends_on_the_number_of_threads(cut):
    words = [table(), *battery(), *cut.split(), *outages(5), "-o", "solved.csv", "--summary=s.json"]
    written = []
    for threads in (1, 2, 7):
        solve(*words, *(f"--{name}={name}.csv" for name in OUTPUTS), "--threads", threads)
        written.append(files_in("."))
    assert written[0] == written[1] == written[2]


def test_a_table_of_float32_gives_what_float64_does():
    for kind in ("f4", "f8"):
        np.save(kind, np.array([[60, 40, load] for load in LOADS], kind))
    assert solve("f4.npy", *battery()).stdout == solve("f8.npy", *battery()).stdout


def test_rolling_hands_levels_on_and_leaves_the_bound_empty():
    rolled = solve(table(), *battery(), "--horizon=2", "--look-ahead=8", "--levels=l.csv")
    whole = solve(table(), *battery())
    assert column(rolled, "objective").sum() == pytest.approx(column(whole, "objective").sum())
    assert np.isnan(column(rolled, "bound")).all() and (column(rolled, "gap") <= 1e-6).all()
    assert column(Path("l.csv"), "b")[1] == pytest.approx(30)


def test_after_an_infeasible_window_the_rest_of_the_pass_has_no_answer():
    loads = [*LOADS[:4], 5000, *LOADS[5:]]
    done = solve(table(loads), *battery(), "--horizon=2", "--look-ahead=1", "--levels=l.csv")
    assert [row["status"] for row in rows_of(done)] == ["optimal"] * 2 + ["infeasible"] * 8
    assert np.isnan(column(Path("l.csv"), "b")[2:]).all()
    assert np.isnan(column(done, "objective")[2:]).all()
    assert "rolling horizon 1 (from 0) has no optimum to hand on" in done.stderr


def test_each_horizon_gets_its_share_of_a_budget_with_one_warning():
    budgets = write_table(Path("budgets.csv"), ["name", "unit", "max"], [["coal", 1, 500]])
    words = [table(), "--budgets", budgets, "--primal", "p.csv", "--shed-cost", 1000]
    assert "warning" not in solve(*words).stderr
    assert solve(*words, "--horizon", 4).stderr.count("gets a share") == 1
    used = np.add.reduceat(column(Path("p.csv"), "gen1"), [0, 4, 8])
    assert_allclose(used, [200, 200, 100], atol=1e-3)


QUARTERS = [f"2025-01-01 {k // 4:02}:{k % 4 * 15:02}" for k in range(10)]


@pytest.mark.parametrize(
    ("labels", "flags", "hours", "words"),
    [
        (QUARTERS, [], 0.25, "steps of 15 min"),
        (QUARTERS, ["--step-hours=2"], 0.25, "overrules"),
        (None, ["--step-hours=2"], 2, "steps of 2 h"),
        (list("abcdefghij"), [], 1, "steps of 1 h"),
        ([*QUARTERS[:9], "2025-01-02 00:00"], ["--step-hours=0.5"], 0.5, "steps of 30 min"),
    ],
)
def test_levels_and_the_total_cost_go_by_the_steps_length(labels, flags, hours, words):
    outputs = ["--primal=p.csv", "--levels=l.csv", "--summary=s.json", "-o-"]
    done = solve(table(labels=labels), *battery(), *flags, *outputs)
    output, levels = column(Path("p.csv"), "store:b"), column(Path("l.csv"), "b")
    assert levels.max() > 5 and words in done.stderr
    assert_allclose(levels, -hours * np.cumsum(output), atol=1e-4)
    total = json.loads(Path("s.json").read_text())["total_cost"]
    assert total == pytest.approx(hours * column(done, "objective").sum())


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (
            [*QUARTERS[:3], *QUARTERS[4:], "2025-01-01 02:30"],
            r"line 6: the times are uneven.*0.5 h",
        ),
        (QUARTERS[::-1], "line 4: .* is no later than"),
    ],
)
def test_uneven_times_are_refused_with_their_file_and_line(labels, cause, joined):
    path = table(labels=labels)
    path.write_text(path.read_text().replace("\n", "\n\n", 1))
    other = [write_table(Path("other.csv"), ["pmax:1"], [[400]] * 10)] if joined else []
    assert re.search(f"loads.csv, {cause}", solve(*other, path, *battery(), status=1).stderr)


def test_samples_and_levels_without_stores_are_refused():
    assert "not steps of time" in solve("-n", 5, *battery(), status=2).stderr
    assert "without --storage" in solve(table(), "--levels", "l.csv", status=2).stderr


def test_a_device_leaves_horizons_to_the_cpu_and_says_so():
    done = solve(table(), *battery(), "--device", os.environ.get("DIPOL_DEVICE", "emulated"))
    assert done.stdout == solve(table(), *battery()).stdout
    assert "10 finished on the CPU" in done.stderr


def test_memory_does_not_grow_with_the_passes():
    words = ["solve", FIVE_BUS, table(LOADS * 10), *battery(), "--summary=s.json", "--threads=1"]
    few, many = (peak_bytes(*words, *outages(passes)) for passes in (50, 400))
    assert many < few + 2**21


def long_table(steps):
    loads = np.tile([60, 40, 0], (steps, 1)).astype("f4")
    loads[:, 2] = np.random.default_rng(0).uniform(20, 170, steps)
    np.save("long.npy", loads)
    return "long.npy"


def test_a_horizon_too_large_for_memory_is_refused_with_one_that_fits():
    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (2**26, 2**26))

    words = [*battery(), "-o", "solved.npy", "--threads=1", "--quiet"]
    done = solve(long_table(200_000), *words, preexec_fn=limit, status=1)
    steps = re.search(r"200000 steps needs about .* --horizon (\d+) would fit", done.stderr)[1]
    assert not Path("solved.npy").exists()
    solve(long_table(int(steps)), *words, preexec_fn=limit)


def test_ctrl_c_stops_a_long_horizon_and_leaves_no_file():
    os.mkfifo("levels.csv")
    words = [long_table(200_000), *battery(), "-o", "solved.csv", "--levels", "levels.csv"]
    # The pipe opens once the table has been read, and the command listens for signals.
    with start("solve", FIVE_BUS, *words) as process, Path("levels.csv").open() as levels:
        process.send_signal(signal.SIGINT)
        assert len(levels.read().splitlines()) <= 1
        assert process.wait(PATIENCE) != 0 and "interrupted" in process.stderr.read()
    assert not Path("solved.csv").exists()
