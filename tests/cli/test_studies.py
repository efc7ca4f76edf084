"""Studies from the command: joined tables, drawn outages, totals, limits, summary and report."""

import json
import os
import pty
from pathlib import Path

import numpy as np
import pytest
from harness import (
    BRIEFLY,
    FIVE_BUS,
    IEEE_118,
    RATINGS,
    column,
    dipol,
    files_in,
    five_bus_answer,
    five_bus_shedding,
    peak_bytes,
    rows_of,
    start,
    write_table,
)
from numpy.testing import assert_allclose

SHEDDING = ("--shed-cost", 1000)
HOURS = [(2020, 1, 1, hour) for hour in (1, 2, 3)]
TIME = ("Year", "Month", "Day", "Period")
TOTALS, WIND = (250, 350, 560), (400, 150, 400)
SHARES = np.array([120, 80, 150]) / 350


@pytest.fixture
def published():
    """Operands for a load and a unit's availability, in files that name no kind."""
    for name, values in (("load.csv", TOTALS), ("wind.csv", WIND)):
        rows = [(*hour, value) for hour, value in zip(HOURS, values, strict=True)]
        write_table(Path(name), (*TIME, 1), rows)
    return "area=load.csv", "pmax=wind.csv"


@pytest.fixture
def rates():
    rows = [("gen1", 0.3), ("gen3", 0.1)]
    return "--outage-rates", write_table(Path("rates.csv"), ("element", "probability"), rows)


def published_answers():
    pairs = zip(TOTALS, WIND, strict=True)
    return np.array([five_bus_shedding(t * SHARES, 1000, (w, 90, 200)) for t, w in pairs]).T


def test_tables_with_kinds_stand_side_by_side_with_a_model_and_without(published):
    scenarios = [word for table in published for word in ("--scenarios", table)]
    dipol("train", FIVE_BUS, *SHEDDING, *scenarios, "--epochs", 2, "-o", "model")
    costs, shed = published_answers()
    assert shed[2] > 1
    for source in ([FIVE_BUS, *SHEDDING], ["model"]):
        solved = dipol("solve", *source, *published)
        assert solved.stdout.startswith("scenario,status,objective,bound,gap,shed\n2020-01-01")
        assert_allclose(column(solved, "objective"), costs)
        assert_allclose(column(solved, "shed"), shed, atol=1e-6)
    bounds = column(dipol("bound", "model", *published), "bound")
    assert np.isfinite(bounds).all() and (bounds <= costs).all()


def test_an_existing_file_is_that_file_whatever_its_name():
    write_table(Path("pmax=a.csv"), (20,), [(100,)])
    write_table(Path("a.csv"), (1,), [(10,)])
    solved = dipol("solve", FIVE_BUS, "pmax=a.csv")
    assert_allclose(column(solved, "objective"), five_bus_answer([100, 80, 150])[0])


def test_an_unknown_kind_is_refused_with_the_known_ones(published):
    refusal = dipol("solve", FIVE_BUS, "wind=wind.csv", status=1).stderr
    assert '"wind" is no kind of column' in refusal and "pmax" in refusal


def test_each_total_has_its_own_column_only_where_it_has_a_price():
    table = write_table(Path("t.csv"), (20, 30, 40), [(0, 0, 0), (120, 80, 600)])
    solved = dipol("solve", FIVE_BUS, table, "--overload-cost", 500, "--spill-cost", 100)
    assert list(rows_of(solved)[0])[-3:] == ["gap", "spill", "overload"]
    assert_allclose(column(solved, "spill")[0], 5)
    assert column(solved, "overload")[0] == 0
    assert rows_of(solved)[1]["status"] == "infeasible" and rows_of(solved)[1]["spill"] == ""


@pytest.mark.parametrize("name", ["solve", "bound"])
def test_a_count_streams_the_scenarios_that_sample_writes(name, rates):
    dipol("train", FIVE_BUS, *SHEDDING, *rates, *BRIEFLY, "-o", "model")
    drawing = ("-n", 5000, "--seed", 3, "--noise", 0.1, *rates)
    dipol("sample", "model", *drawing, "-o", "drawn.csv")
    assert abs(column(Path("drawn.csv"), "gen_status:1").mean() - 0.7) < 0.03
    assert dipol(name, "model", *drawing).stdout == dipol(name, "model", "drawn.csv").stdout


def test_training_on_drawn_outages_never_sees_the_scenarios_of_its_seed(rates):
    training = ("train", FIVE_BUS, *SHEDDING, "--epochs", 1, "--threads", 1)
    dipol(*training, *rates, "--samples", 200, "-o", "model")
    dipol("sample", FIVE_BUS, *rates, "-n", 200, "-o", "drawn.csv")
    dipol(*training, "--scenarios", "drawn.csv", "-o", "on_those")
    loads = [load.tobytes() for load in column(Path("drawn.csv"), "20")]
    assert any(load in Path("on_those").read_bytes() for load in loads)
    assert not any(load in Path("model").read_bytes() for load in loads)
    figures = json.loads(dipol("eval", "model", *rates, "-n", 70, "--json").stdout)
    assert (figures["scenarios"], figures["invalid_bounds"]) == (70, 0)


def test_a_model_of_drawn_outages_is_judged_on_outages(rates):
    dipol("train", FIVE_BUS, *rates, *BRIEFLY, "-o", "model")
    dipol("train", FIVE_BUS, *BRIEFLY, "-o", "intact")
    drawn, intact = (json.loads(dipol("eval", m, "--json").stdout) for m in ("model", "intact"))
    # Without unit 1, which is out in 30%, nearly half of the loads cannot be served.
    assert drawn["infeasible_share"] > intact["infeasible_share"] + 0.05


def test_training_holds_no_table_of_drawn_outages():
    """The statuses of its 186 branches would take 30 MB for 20,000 samples."""
    rows = [(f"branch{branch}", 0.001) for branch in range(1, 187)]
    write_table(Path("rates.csv"), ("element", "probability"), rows)
    training = (
        "train",
        IEEE_118,
        "--samples",
        20_000,
        "--epochs",
        0,
        "--threads",
        1,
        "-o",
        "model",
    )
    assert peak_bytes(*training, "--outage-rates", "rates.csv") < peak_bytes(*training) + 20e6


OFTEN_SHEDDING = (FIVE_BUS, *SHEDDING, "--load-range", "0.6:1.5", *BRIEFLY)


@pytest.mark.parametrize("seed", range(4))
def test_the_pool_knows_each_way_in_which_a_small_grid_sheds(seed):
    dipol("train", *OFTEN_SHEDDING, "--seed", seed, "-o", "model")
    drawing = ("model", "-n", 500)
    optimum = column(dipol("solve", *drawing), "objective")
    for setting in ("on", "off"):
        bounds = column(dipol("bound", *drawing, "--finish", setting), "bound")
        assert_allclose(bounds, optimum, rtol=1e-6)


def test_only_suspect_bounds_are_finished_and_none_if_that_is_off():
    dipol("train", *OFTEN_SHEDDING, "--pool", 8, "-o", "model")  # too few for every vertex
    drawing = ("model", "-n", 500)
    solved = dipol("solve", *drawing)
    optimum, sheds = column(solved, "objective"), column(solved, "shed") > 1
    finished = column(dipol("bound", *drawing), "bound")
    predicted = column(dipol("bound", *drawing, "--finish", "off"), "bound")
    assert sheds.any() and (predicted <= finished).all() and (finished <= optimum).all()
    # Without its vertex, a scenario that barely sheds gives no sign of it.
    loose_before, loose_after = ((b < 0.999 * optimum)[sheds].mean() for b in (predicted, finished))
    assert loose_before > 0.25 and loose_after < 0.01
    assert (predicted < 0.99 * optimum).any() and (predicted == finished).any()
    for setting, bounds in (("on", finished), ("off", predicted)):
        figures = json.loads(dipol("eval", *drawing, "--finish", setting, "--json").stdout)
        assert_allclose(figures["max_gap"], (1 - bounds / optimum).max(), atol=1e-6)


@pytest.mark.parametrize(
    ("change", "options", "refusal"),
    [
        ("BR_R", "--dc-model powermodels", "counts under --dc-model powermodels"),
        ("RATE_C", "--contingencies all --overload-cost 500", "cannot change an emergency rating"),
    ],
)
def test_a_change_that_a_model_cannot_follow_is_refused(change, options, refusal):
    rows = f"1 0 CT_TBRCH 2 {change} CT_REP 0.5; 2 0 CT_TBUS 2 PD CT_REP 90"
    Path("changes.m").write_text(f"define_constants;\nchgtab = [{rows}];\n")
    dipol("train", FIVE_BUS, *options.split(), *BRIEFLY, "-o", "model")
    assert refusal in dipol("solve", "model", "changes.m", status=1).stderr
    assert "left out" in dipol("solve", FIVE_BUS, "changes.m").stderr


@pytest.mark.parametrize(("rows", "is_a_year"), [(8784, True), (8760, True), (8000, False)])
def test_numbered_rows_give_lole_if_they_are_a_year_and_else_the_reason(rows, is_a_year):
    hours = [(row + 1, 900 if row < 7 else 100) for row in range(rows)]
    table = write_table(Path("t.csv"), ("hour", 20), hours)
    note = dipol("solve", FIVE_BUS, table, *SHEDDING, "--summary", "s.json").stderr
    lole = json.loads(Path("s.json").read_text()).get("lole")
    assert lole == (pytest.approx(7) if is_a_year else None)
    assert ("taken as the hours of a year" if is_a_year else "There is no LOLE or EUE") in note


def test_the_summary_is_that_of_the_rows_on_any_number_of_threads(published, rates):
    study = ("solve", FIVE_BUS, *published, *SHEDDING, *rates, "--repeat", 900)
    dipol(*study, "--threads", 2, "-o", "rows.csv", "--summary", "two.json")
    done = dipol(*study, "--threads", 1, "--summary", "one.json", "--report", "page.html")
    assert done.stdout == "" and "Load is shed" in done.stderr
    assert "<svg" in Path("page.html").read_text()
    one, two = (json.loads(Path(name).read_text()) for name in ("one.json", "two.json"))
    shed = column(Path("rows.csv"), "shed").reshape(900, 3)
    assert one["scenarios"] == one["optimal"] == shed.size
    assert_allclose(one["shed_probability"], (shed > 1e-3).mean())
    assert_allclose(one["mean_shed_error"], shed.mean(axis=1).std(ddof=1) / 30)
    assert all(one[key] == value for key, value in two.items())


def test_binding_limits_are_the_branches_that_are_full():
    table = write_table(
        Path("t.csv"), ("name", 20, 30, 40), [("low", 9, 9, 9), ("high", 120, 80, 150)]
    )
    dipol("solve", FIVE_BUS, table, "--binding", "limits.csv")
    rows = [row for row in rows_of(Path("limits.csv")) if row["limit"].startswith("branch")]
    full = np.flatnonzero(np.isclose(abs(five_bus_answer([120, 80, 150])[2]), RATINGS))
    assert [(row["scenario"], row["limit"]) for row in rows] == [
        ("high", f"branch{branch + 1}") for branch in full
    ]
    assert len(full) > 0


def test_the_closing_note_says_what_would_make_scenarios_feasible():
    table = write_table(Path("t.csv"), (20,), [(900,)])
    assert "--shed-cost" in dipol("solve", FIVE_BUS, table).stderr
    assert dipol("solve", FIVE_BUS, table, "-q").stderr == ""


def test_duals_are_refused_with_contingencies():
    secure = (FIVE_BUS, "--contingencies", "all", "--overload-cost", 500)
    dipol("train", *secure, *BRIEFLY, "-o", "model")
    for words in (["solve", *secure], ["solve", "model"], ["bound", "model", "-n", 1]):
        assert "--binding" in dipol(*words, "--duals", "d.csv", status=2).stderr
    assert list(files_in(".")) == ["model"]


def test_a_model_takes_the_options_of_a_problem_only_if_they_repeat_its_own():
    write_table(Path("outages.csv"), ("name", "branch"), [("chord", 6), ("ring", 2)])
    options = "--dc-model powermodels --shed-cost 1e3 --overload-cost 0.1 --commitment relaxed"
    options += " --dclines --emergency-rating 1.20"
    dipol(
        "train", FIVE_BUS, *options.split(), "--contingencies=outages.csv", *BRIEFLY, "-o", "model"
    )
    dipol("train", FIVE_BUS, "--contingencies", "all", *SHEDDING, *BRIEFLY, "-o", "all")
    assert dipol("solve", "model", *options.split()).stdout == dipol("solve", "model").stdout
    dipol("solve", "all", "--contingencies", "all", "--emergency-rating", "c", "--commitment=fixed")
    for line in [
        "model --dc-model matpower",
        "model --shed-cost 999",
        "model --spill-cost 0",
        "model --commitment fixed",
        "model --contingencies all",
        "model --contingencies outages.csv",
        "model --emergency-rating A",
        "all --contingencies outages.csv",
        "all --dclines",
    ]:
        refusal = dipol("solve", *line.split(), status=2).stderr
        assert f"{line.split()[1]} does not apply to a model" in refusal


def test_no_output_appears_unless_all_do(published):
    outputs = ("-o", "rows.csv", "--binding", "b.csv", "--summary", "s.json", "--report", "r.html")
    Path("wind.csv").write_text(Path("wind.csv").read_text().replace("400\n", "n/a\n"))
    before = files_in(".")
    assert "wind.csv" in dipol("solve", FIVE_BUS, *published, *outputs, status=1).stderr
    dipol("solve", FIVE_BUS, published[0], *outputs[:6], "--report", "/dev/full", status=1)
    assert "nowhere" in dipol("solve", FIVE_BUS, "--summary", "nowhere/s.json", status=1).stderr
    assert files_in(".") == before


def test_a_terminal_gets_a_bar_when_the_total_is_known():
    ours, theirs = pty.openpty()
    words = ("solve", FIVE_BUS, "-n", 10**11, "--summary", "s.json", "--threads", 1)
    with start(*words, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = os.read(ours, 4096).decode()
        process.terminate()
    os.close(ours)
    assert "]   0% solving" in shown
    assert files_in(".") == {}
