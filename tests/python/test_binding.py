"""The binding against the command, and against SciPy."""

import gc
import json
import pickle
import subprocess
import sys
import tracemalloc
from html import unescape
from pathlib import Path

import dipol
import numpy as np
import pandas as pd
import pytest
from dipol import _library
from harness import FIVE_BUS, IEEE_118, ROOT, column, five_bus_answer, rows_of
from harness import dipol as command
from numpy.testing import assert_allclose, assert_array_equal

LOADS = np.array([[100.0, 60, 120], [90, 70, 140], [900, 900, 900]])


def test_training_and_sampling_give_the_commands_files(model):
    flags = ("--load-range", "0.8:1.3", "--samples", 512, "--epochs", 2, "--threads", 1)
    command("train", IEEE_118, "-o", "theirs.dipol", *flags)
    model.save("ours.dipol")
    assert Path("ours.dipol").read_bytes() == Path("theirs.dipol").read_bytes()
    command("sample", "ours.dipol", "-n", 50, "-o", "s.npy", "--seed", 4, "--noise", 0.1)
    assert_array_equal(model.problem.sample(40, first=10, seed=4, noise=0.1), np.load("s.npy")[10:])
    assert dipol.load("theirs.dipol").info() == json.loads(
        command("info", "ours.dipol", "--json").stdout
    )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("method", "numbers", "tables"),
    [
        ("bound", ["bound"], ["prices", "duals"]),
        ("solve", ["objective", "bound", "gap"], ["primal", "flows", "prices", "duals"]),
    ],
)
def test_results_are_the_commands_exactly(model, dtype, method, numbers, tables):
    scenarios = model.problem.sample(1001).astype(dtype)
    model.save("m.dipol")
    np.save("s.npy", scenarios)
    printed = command(method, "m.dipol", "s.npy", *(f"--{name}={name}.npy" for name in tables))
    for _ in ("a new workspace", "a kept one"):
        ours = getattr(model, method)(scenarios, **dict.fromkeys(tables, True))
        for name in numbers:
            assert_array_equal(getattr(ours, name), column(printed, name))
        for name in tables:
            assert_array_equal(getattr(ours, name), np.load(f"{name}.npy"))
    if method == "solve":
        assert ours.status.tolist() == [row["status"] for row in rows_of(printed)]
        assert set(ours.status) == {"optimal", "infeasible"}


def test_a_problem_solves_without_a_model():
    grid = dipol.Problem(FIVE_BUS)
    assert_allclose(grid.solve().objective, five_bus_answer(grid.nominal)[0])
    solved = grid.solve(LOADS, primal=True)
    assert solved.status.tolist() == ["optimal", "optimal", "infeasible"]
    assert_allclose(solved.primal[1, :3], five_bus_answer(LOADS[1])[1], atol=1e-6)
    assert np.isnan(solved.objective[2]) and solved.flows is None


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("framed", [False, True])
def test_rows_of_floats_are_not_copied(model, dtype, framed):
    values = model.problem.sample(4000).astype(dtype)
    data = pd.DataFrame(values, columns=model.problem.parameters, copy=False) if framed else values
    tracemalloc.start()
    model.bound(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 4


@pytest.mark.parametrize(
    "arrange",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.int32),
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape),
    ],
)
def test_any_layout_gives_the_same_bounds(five, arrange):
    assert_array_equal(five.bound(arrange(LOADS)).bound, five.bound(LOADS).bound)


def test_one_scenario_and_none_are_batches_too(five):
    expected = five.bound(LOADS[:1]).bound
    assert_array_equal(five.bound(LOADS[0]).bound, expected)
    assert_array_equal(five.bound(pd.Series({40: 120, 20: 100, 30: 60})).bound, expected)
    assert five.solve(LOADS[:0], flows=True).flows.shape == (0, 7)


def test_a_frame_is_read_by_its_names_and_keeps_its_labels(five):
    hours = pd.date_range("2025-01-01", periods=2, freq="h", name="time")
    frame = pd.DataFrame({"Bus 40": [120.5, 140], 20: pd.array([100, 90], "Int64")}, hours)
    solved = five.solve(frame, prices=True, primal=True)
    expected = [five_bus_answer(loads)[0] for loads in ([100, 80, 120.5], [90, 80, 140])]
    assert_allclose(solved.objective, expected)
    for result in (solved.status, solved.objective, solved.prices, five.bound(frame).bound):
        assert result.index.equals(hours)
    assert solved.prices.columns.tolist() == ["10", "20", "30", "40", "50"]
    assert (solved.status == "optimal").all()


def test_a_frame_adds_parameters_to_a_copy_of_the_problem(scratch_folder):
    (scratch_folder / "grid.m").write_bytes(FIVE_BUS.read_bytes())
    grid = dipol.Problem("grid.m")
    (scratch_folder / "grid.m").unlink()
    frame = pd.DataFrame({"cost:2": np.linspace(5, 40, 200)})
    expected = five_bus_answer(grid.nominal, costs=(11, 5, 37))[0]
    assert_allclose(grid.solve(frame).objective[0], expected)
    trained = dipol.train(grid, frame, epochs=2, threads=1)
    assert_allclose(trained.solve(frame).objective[0], expected)
    assert trained.problem.parameters == (*grid.parameters, "cost:2")
    assert grid.parameters == ("20", "30", "40")


class Labelled:
    columns = ("40", "30", "20")

    def __array__(self, dtype=None, copy=None):
        return LOADS


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        (np.ones((2, 4)), "there are 4 columns, and five_bus has 3"),
        (np.ones((2, 3, 1)), "shape"),
        (LOADS.astype(complex), "real numbers"),
        (LOADS.astype(str), "real numbers"),
        ([[1, 2, 3], [1, np.nan, 3]], r'row 1 \(from 0\), column "30": NaN'),
        (np.ma.masked_greater(LOADS, 500), "row 2"),
        (Labelled(), "would be ignored"),
        (pd.DataFrame({"99": [1.0]}), '"99" is not a bus'),
        (pd.DataFrame({"pmax:1": [1.0]}), "not a parameter of this model"),
        (pd.DataFrame({"20": [1.0], 20: [2.0]}), "given twice"),
        (pd.DataFrame({"20": ["1"]}), 'column "20" holds'),
        (pd.DataFrame({"20": pd.array([1, None], "Int64")}), "NaN"),
    ],
)
def test_bad_scenarios_are_refused_with_the_cause(five, scenarios, message):
    with pytest.raises(dipol.InputError, match=message):
        five.bound(scenarios)
    assert np.isfinite(five.bound(LOADS).bound).all()


def test_errors_carry_the_librarys_message_and_a_standard_type(five):
    with pytest.raises(OSError, match=r"absent\.dipol"):
        dipol.load("absent.dipol")
    with pytest.raises(dipol.FileError, match="absent"):
        five.save("absent/m.dipol")
    with pytest.raises(ValueError, match='noise: expected a share from 0 to 1, not "2"'):
        dipol.Problem(FIVE_BUS, noise=2)
    with pytest.raises(dipol.ArgumentError, match="null character"):
        five.save("a\0b")
    with pytest.raises(dipol.ArgumentError, match="load_range would have no effect"):
        dipol.train(five.problem, load_range=(0.5, 1))
    with pytest.raises(dipol.ArgumentError, match="count"):
        five.problem.sample(-1)


def test_a_warning_is_pythons_and_points_at_the_caller(five):
    with pytest.warns(dipol.DipolWarning, match="far from the training data") as caught:
        bounds = pickle.loads(pickle.dumps(five)).bound(LOADS)
    assert caught[0].filename == __file__
    assert bounds.far_scenarios >= 1


@pytest.mark.filterwarnings("error")
def test_a_warning_can_be_made_an_error(five):
    with pytest.raises(dipol.DipolWarning):
        pickle.loads(pickle.dumps(five)).bound(LOADS)


def test_models_and_problems_pickle(five):
    expected = five.solve(LOADS).objective
    for original in (five, five.problem, dipol.Problem(FIVE_BUS)):
        assert_allclose(pickle.loads(pickle.dumps(original)).solve(LOADS).objective, expected)
    problem = pickle.loads(pickle.dumps(five)).problem
    gc.collect()
    assert_allclose(problem.solve(LOADS).objective, expected)


def test_an_evaluation_has_the_commands_figures_and_shows_its_report(five):
    five.save("m.dipol")
    # On one thread: the last bits of HiGHS's optimum depend on the scenario that it solved before.
    theirs = json.loads(command("eval", "m.dipol", "-n", 100, "--threads", 1, "--json").stdout)
    evaluation = five.evaluate(count=100, compare={"twin": five}, threads=1)
    for key in ("mean_gap", "max_gap", "feasible", "invalid_bounds"):
        assert evaluation.figures[key] == theirs[key]
    assert [entry["name"] for entry in evaluation.figures["models"]] == ["model", "twin"]
    assert "<svg" in evaluation.html and evaluation.html in unescape(evaluation._repr_html_())
    assert "five_bus" in repr(evaluation)
    evaluation.save("report.html")
    assert Path("report.html").read_text() == evaluation.html
    assert five.evaluate(LOADS).figures["infeasible"] == 1


def test_the_package_needs_only_numpy():
    absent = "import sys; sys.modules.update(dict.fromkeys(['pandas', 'scipy', 'onnx', 'dask']))"
    work = f"import dipol; print(dipol.Problem({str(FIVE_BUS)!r}).solve([[1, 2, 3]]).status[0])"
    assert subprocess.check_output([sys.executable, "-c", f"{absent}\n{work}"]) == b"optimal\n"


def test_the_structs_have_the_headers_layout():
    structs = {
        name: getattr(_library, name.title())
        for name in ("lp", "case", "scenarios", "results", "limit")
    }
    checks = [f"sizeof(dipol_{name}) == {struct().size}" for name, struct in structs.items()]
    checks += [
        f"offsetof(dipol_{name}, {field}) == {getattr(struct, field).offset}"
        for name, struct in structs.items()
        for field, _ in struct._fields_
    ]
    checks.append(f"DIPOL_BLOCK == {_library.BLOCK}")
    source = "#include <dipol.h>\n" + "".join(f'_Static_assert({c}, "{c}");\n' for c in checks)
    compiler = ["cc", "-fsyntax-only", f"-I{ROOT / 'include'}", "-xc", "-"]
    subprocess.run(compiler, input=source, text=True, check=True)


def test_a_cycle_of_garbage_frees_each_object_before_its_owner():
    freed = []
    problem = _library.Handle(lambda _: freed.append("problem"))
    workspace = _library.Handle(lambda _: freed.append("workspace"), problem)
    problem.cycle = workspace
    del problem, workspace
    gc.collect()
    assert freed == ["workspace", "problem"]
