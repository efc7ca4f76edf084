"""The files of stores, ramps, budgets, constraints and reserves, and the columns that go with
them: what is refused, and what a model keeps."""

import json
from pathlib import Path

import numpy as np
import pytest
from harness import BRIEFLY, FIVE_BUS, WORKSHOP, column, dipol, rows_of

STORE = "name,bus,power,energy"
SUMS = "name,unit,weight,min,max"
OFFERS = "product,direction,unit,max,cost"
SOUND = {
    "storage": f"{STORE},initial\nb,40,20,30,0\n",
    "ramps": "unit,up,down\n1,50,\nstore:b,9,9\n",
    "budgets": f"{SUMS}\ncoal,1,,,900\n",
    "constraints": f"{SUMS}\nport,2,,,80\nport,store:b,,,\n",
    "reserves": f"{OFFERS}\nspin,up,2,,\nspin,up,3,20,1\n",
}


def flags(**texts):
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text)
    return [f"--{name}={name}.csv" for name in texts]


def table(text):
    Path("t.csv").write_text(text)
    return "t.csv"


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("storage", f"{STORE}\nb,41,1,1", '2, column "bus": "41" is not a bus of five_bus'),
        ("storage", f"{STORE}\nb,40,-1,1", '2, column "power": -1 is negative'),
        ("storage", f"{STORE}\nb,40,1,-2", '2, column "energy": -2 is negative'),
        ("storage", f"{STORE}\nb,40,1,1\nc,40,1,1\nb,20,1,1", '4, column "name": "b" is given tw'),
        ("storage", f"{STORE}\n{'b' * 201},40,1,1", '2, column "name": a name has from 1 to 200'),
        ("storage", f"{STORE},charge_efficiency\nb,40,1,1,90", "at most 1, not 90"),
        ("storage", f"{STORE},discharge_efficiency\nb,40,1,1,0", "above 0 and at most 1, not 0"),
        ("storage", f"{STORE},loss\nb,40,1,1,2", '2, column "loss": a share is from 0 to 1'),
        ("storage", f"{STORE},initial\nb,40,1,1,2", '"initial": the level 2 is above the store'),
        ("storage", f"{STORE},initial\nb,40,1,1,-2", '"initial": the level -2 is below 0 MWh'),
        ("storage", f"{STORE},final\nb,40,1,1,2", '"final": the level 2 is above the store'),
        ("storage", f"{STORE},min_level\nb,40,1,1,2", '"min_level": the level 2 is above'),
        ("storage", f"{STORE},efficiency\nb,40,1,1,1", '1: column "efficiency" is unknown'),
        ("ramps", "unit,up,down\n5,1,1", '2, column "unit": "5" is not a generator of five_bus'),
        ("ramps", "unit,up,down\n1,1,1\ngen1,2,2", '3, column "unit": generator 1 is given twice'),
        ("ramps", "unit,up,down\n1,1,-1", '2, column "down": -1 is negative'),
        ("ramps", "unit,up,down\nb,1,1", "for the store, put store: before it"),
        ("ramps", "unit,up,down\nstore:c,1,1", '"store:c" is not the name of a store'),
        ("ramps", "unit,up,down\ndcline:1,1,1", '"dcline:1" needs --dclines'),
        ("budgets", f"{SUMS}\na,1,,,5\na,2,,,6", '3, column "max": 6 differs from the 5 of'),
        ("budgets", f"{SUMS}\na,1,,,5\nA,2,,,", '3, column "name": no line of this name has a'),
        ("budgets", f"{SUMS}\na,1,,,5\na,2,,6,", '2, column "name": its min, 6, is above its max'),
        ("budgets", f"{SUMS}\na,level:c,,,5", '2, column "unit": "c" is not the name of a store'),
        ("constraints", f"{SUMS}\na,level:b,,,5", "only a budget takes a level"),
        ("reserves", f"{OFFERS}\na,raise,1,,", '2, column "direction": "raise" is neither up nor'),
        ("reserves", f"{OFFERS}\na,up,1,,\na,down,2,,", "has the other direction on line 2"),
        ("reserves", f"{OFFERS}\na,up,2,,\na,up,1,,\na,up,2,,", '4, column "unit": generator 2 is'),
        ("reserves", f"{OFFERS}\na,up,2,,\na,up,1,-1,", '3, column "max": -1 is negative'),
        ("reserves", f"{OFFERS}\na,up,1,,-1", '2, column "cost": -1 is negative'),
        ("reserves", f"{OFFERS}\na,up,store:b,,", "only a generator can hold reserves"),
    ],
)
def test_a_bad_line_is_refused_with_its_file_its_line_and_the_cause(option, text, cause):
    files = flags(**{"storage": SOUND["storage"], option: text + "\n"})
    said = dipol("info", FIVE_BUS, *files, status=1).stderr
    assert f"{option}.csv, line " in said and cause in said


def test_a_store_at_an_isolated_bus_is_refused():
    Path("case.m").write_text(FIVE_BUS.read_text().replace("50\t2\t0", "50\t4\t0"))
    said = dipol("info", "case.m", *flags(storage=f"{STORE}\nb,50,1,1\n"), status=1).stderr
    assert 'storage.csv, line 2, column "bus": bus 50 is isolated' in said


@pytest.mark.parametrize(
    ("texts", "words", "cause"),
    [
        ({}, ["--look-ahead=2"], "--look-ahead needs --horizon N"),
        ({"ramps": "unit,up,down\n1,1,1\n"}, ["--look-ahead=2"], "needs --horizon N"),
        ({"budgets": SOUND["budgets"]}, ["--horizon=2", "--look-ahead=0"], "go with --budgets"),
        ({"storage": f"{STORE}\nb,40,1,1\n"}, ["--horizon=2", "--look-ahead=1"], "b is cyclic"),
        ({}, ["--horizon=0"], "expected all, or a whole number"),
        ({}, ["--reserve-shortfall-cost=5"], "does not apply without --reserves"),
        ({}, ["--reserve-prices=p.csv"], "does not apply without --reserves"),
        ({}, ["--horizon=2", "--duals=d.csv"], "--duals does not apply with horizons"),
        ({"constraints": f"{SUMS}\na,1,,,5\n"}, ["--duals=d.csv"], "--duals does not apply with"),
        ({"storage": SOUND["storage"]}, ["-o", "storage.csv"], "is also an input"),
    ],
)
def test_options_that_do_not_go_together_are_refused_with_the_reason(texts, words, cause):
    assert cause in dipol("solve", FIVE_BUS, *flags(**texts), *words, status=2).stderr


def test_an_lp_has_no_horizon():
    assert "only to a grid" in dipol("solve", WORKSHOP, "--horizon=2", status=2).stderr


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("inflow:c", 1, 'line 1: column "inflow:c" is not the name of a store'),
        ("ramp_up:2", 1, 'line 1: column "ramp_up:2" needs a line for generator 2 in --ramps'),
        ("budget_hours:gas", 1, "is not the name of a budget"),
        ("reserve:slow", 1, 'line 1: column "reserve:slow" is not the name of a reserve product'),
        ("store_power:b", -1, 'row 1 (from 0), column "store_power:b": -1 is negative'),
        ("store_loss:b", 1.5, 'row 1 (from 0), column "store_loss:b": a share is from 0 to 1'),
        ("store_charge_efficiency:b", 0, 'column "store_charge_efficiency:b": an efficiency is'),
        ("ramp_down:store:b", -1, 'row 1 (from 0), column "ramp_down:store:b": -1 is negative'),
        ("budget_hours:coal", -1, 'row 1 (from 0), column "budget_hours:coal": -1 is negative'),
    ],
)
def test_a_bad_column_or_value_is_refused_with_its_place(name, value, cause):
    steps = table(f"reserve:spin,{name}\n5,1\n5,{value}\n")
    said = dipol("solve", FIVE_BUS, steps, *flags(**SOUND), status=1).stderr
    assert "t.csv" in said and cause in said


@pytest.mark.parametrize("device", ["cpu", "emulated"])
def test_a_requirement_that_is_missing_or_negative_is_refused(device):
    words = *flags(reserves=SOUND["reserves"] + "slow,up,1,,\n"), f"--device={device}"
    missing = 'the reserve "slow" has no requirement'
    said = dipol("solve", FIVE_BUS, table("reserve:spin\n5\n"), *words, status=1).stderr
    assert f"reserves.csv, line 4: {missing}" in said
    for source in [], ["-n", 4]:
        assert "has no requirement" in dipol("solve", FIVE_BUS, *source, *words, status=1).stderr
    both = table("reserve:spin,reserve:slow\n" + "5,1\n6,2\n" * 20)
    dipol("train", FIVE_BUS, "--scenarios", both, "--epochs=1", "-o", "m.dipol", *words)
    for text, cause in ("spin\n5\n", missing), ("spin,slow\n5,1\n5,-1\n", '"reserve:slow": -1 is'):
        done = dipol("bound", "m.dipol", f"reserve={table(text)}", words[-1], status=1)
        assert cause in done.stderr


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_energy_that_is_not_finite_is_refused_from_an_array_too(value):
    steps = table("40,store_energy:b\n" + "100,30\n" * 40)
    files = flags(storage=SOUND["storage"])
    dipol("train", FIVE_BUS, "--scenarios", steps, *files, "--horizon=4", "--epochs=1", "-o", "m")
    np.save("t.npy", [[120, 80, 100, 30], [120, 80, 100, value]])
    said = dipol("solve", "m", "t.npy", status=1).stderr
    assert "store_energy:b" in said and "not a finite number" in said


def test_a_model_keeps_all_files_and_gives_the_problems_answers():
    lines = "".join(f"{90 + 7 * (t % 9)},{t % 5},{t % 3}\n" for t in range(48))
    steps = table("40,reserve:spin,inflow:b\n" + lines)
    words = *flags(**SOUND | {"budgets": f"{SUMS}\ncoal,1,,,9000\n"}), "--horizon=6"
    words += "--reserve-shortfall-cost=70", "--shed-cost=900"
    dipol("train", FIVE_BUS, "--scenarios", steps, *words, *BRIEFLY[2:], "-o", "m.dipol")
    expected = dipol("solve", FIVE_BUS, steps, *words)
    for name in SOUND:
        Path(f"{name}.csv").unlink()
    done = dipol("solve", "m.dipol", steps, "--horizon=6", "--primal=p.csv", "--levels=l.csv")
    assert column(done, "objective").sum() == pytest.approx(column(expected, "objective").sum())
    assert list(rows_of(Path("p.csv"))[0])[-2:] == ["gen4", "store:b"]
    assert list(rows_of(Path("l.csv"))[0]) == ["scenario", "b"]
    facts = json.loads(dipol("info", "m.dipol", "--json").stdout)["problem"]
    counts = {"stores": 1, "ramps": 2, "budgets": 1, "constraints": 1, "reserves": 1}
    assert facts.items() >= (counts | {"horizon": 6, "reserve_shortfall_cost": 70}).items()
    assert "that is 6" in dipol("solve", "m.dipol", steps, "--horizon=5", status=2).stderr
    assert "to a model" in dipol("solve", "m.dipol", steps, "--ramps=t.csv", status=2).stderr


def test_stores_alone_can_serve_the_load():
    Path("case.m").write_text(FIVE_BUS.read_text().replace("100\t1\t", "100\t0\t"))
    files = flags(storage=f"{STORE},initial,final,cost\nb,40,20,30,30,0,3\n")
    done = dipol("solve", "case.m", table("20,30,40\n0,0,10\n5,0,5\n"), *files)
    assert column(done, "objective") == pytest.approx([30, 30], abs=1e-4)


def test_a_steps_columns_replace_a_stores_powers_and_cost():
    files = flags(storage=f"{STORE},initial,final\nb,40,20,100,50,0\n")
    steps = table("20,30,40,store_power:b,store_cost:b\n0,0,50,3,0\n0,0,50,9,0\n0,0,50,9,99\n")
    dipol("solve", FIVE_BUS, steps, *files, "--primal=p.csv")
    assert column(Path("p.csv"), "store:b") == pytest.approx([3, 9, 0], abs=1e-4)
    files = flags(storage=f"{STORE},initial,final\nb,40,20,100,0,7\n")
    steps = table("20,30,40,store_charge_power:b\n0,0,50,3\n0,0,50,4\n")
    dipol("solve", FIVE_BUS, steps, *files, "--primal=p.csv")
    assert column(Path("p.csv"), "store:b") == pytest.approx([-3, -4], abs=1e-4)


def test_a_unit_goes_by_its_name_first_and_no_label_is_that_of_another():
    names = "mpc.gen_name = {'2'; 'store:b'; 'level:x'; 'scenario'};\n"
    Path("case.m").write_text(FIVE_BUS.read_text() + names)
    lines = f"{SUMS}\nlow,2,,,10\nhigh,gen:store:b,,,20\nthird,level:x,,,199\n"
    files = flags(storage=f"{STORE}\nb,40,0,0\nscenario,40,0,0\n", constraints=lines)
    words = "solve", "case.m", table("20,30,40\n0,0,100\n"), *files, "--primal=p.csv"
    assert '"2" is read as the name of generator 1, not as generator 2' in dipol(*words).stderr
    dipol(*words, "--names", "--levels=l.csv")
    (primal,) = rows_of(Path("p.csv"))
    assert [float(primal[name]) for name in ("2", "gen:store:b", "store:b")] == pytest.approx(
        [10, 20, 0]
    )
    assert list(rows_of(Path("l.csv"))[0]) == ["scenario", "b", "store:scenario"]
