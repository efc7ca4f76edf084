"""Problems from pandapower and from SciPy, against their own solvers."""

import pickle

import dipol
import numpy as np
import pandapower
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandapower import networks
from pandapower.converter.matpower import to_mpc
from pandapower.converter.pypower import to_ppc
from scipy import sparse
from scipy.optimize import linprog


def congested():
    """Lines, a transformer, a fixed static generator and a piecewise cost."""
    net = pandapower.create_empty_network(sn_mva=10)
    a, b, c, d = (pandapower.create_bus(net, kv) for kv in (110, 110, 110, 20))
    for ends in ((a, b), (b, c), (a, c)):
        pandapower.create_line(net, *ends, 20, "149-AL1/24-ST1A 110.0", max_loading_percent=40)
    pandapower.create_transformer(net, c, d, "63 MVA 110/20 kV", max_loading_percent=100)
    pandapower.create_load(net, d, 45)
    pandapower.create_load(net, c, 30)
    pandapower.create_sgen(net, d, 5, controllable=False)
    supply = pandapower.create_ext_grid(net, a, min_p_mw=0, max_p_mw=200)
    unit = pandapower.create_gen(net, b, 0, min_p_mw=0, max_p_mw=80, controllable=True)
    pandapower.create_pwl_cost(net, supply, "ext_grid", [[0, 20, 10], [20, 200, 12]])
    pandapower.create_pwl_cost(net, unit, "gen", [[0, 10, 30], [10, 80, 35]])
    return net


@pytest.mark.filterwarnings("ignore:tap_dependency_table")
@pytest.mark.parametrize(
    ("network", "export"), [(congested, to_ppc), (congested, to_mpc), (networks.case118, to_ppc)]
)
def test_a_pandapower_export_gives_the_cost_of_rundcopp(network, export):
    net = network()
    solved = dipol.Problem(export(net, init="flat")).solve()
    pandapower.rundcopp(net)
    assert_allclose(solved.objective, net.res_cost, rtol=1e-6)


@pytest.fixture
def case():
    return to_ppc(congested(), init="flat")


def test_complex_tables_and_nan_in_unused_columns_are_read(case):
    expected = dipol.Problem(case).solve().objective
    case["branch"] = case["branch"].astype(complex)
    case["branch"][:, 13:] = 1j
    case["gen"][:, 6] = case["bus"][:, 7] = np.nan
    case["bus"] = case["bus"].tolist()
    problem = dipol.Problem(case)
    case["gencost"][:] = 0
    assert problem.parameters == ("2", "3")
    assert pickle.loads(pickle.dumps(problem)).solve().objective == expected


def test_a_bad_case_is_refused_and_what_is_left_out_is_named(case):
    for change, message in [
        ({"branch": case["branch"] + 1j}, "imaginary"),
        ({"bus": [[1, 2], [3]]}, "bus must hold real numbers"),
        ({"gen": case["gen"][:, :5]}, "gen has 5 columns"),
        ({"gencost": []}, "no costs"),
    ]:
        with pytest.raises(dipol.InputError, match=message):
            dipol.Problem(case | change)
    with pytest.raises(dipol.InputError, match="from_pandapower"):
        dipol.Problem(congested())
    with pytest.warns(dipol.DipolWarning, match="dcline"):
        dipol.Problem(case | {"dcline": np.ones((1, 17))})


def test_a_dictionary_brings_its_names_fuels_and_dc_lines():
    """Of 50 MW sent at 10 $/MWh, 1 MW and a tenth are lost, and the dear unit makes up the rest."""
    case = {
        "baseMVA": 100,
        "bus": [[1, 3, 0] + [0] * 10, [2, 1, 100] + [0] * 10],
        "gen": [[bus, 0, 0, 0, 0, 0, 0, 1, 200, 0] for bus in (1, 2)],
        "branch": [[1, 2, 0, 0.1, 0, 20, 0, 0, 0, 0, 1, -360, 360]],
        "gencost": [[2, 0, 0, 2, price, 0] for price in (10, 30)],
        "dcline": [[1, 2, 1, 0, 0, 0, 0, 1, 1, 0, 50, 0, 0, 0, 0, 1, 0.1]],
        "gen_name": [["cheap", "ST"], ["dear", "CT"]],
        "genfuel": ["lignite", "kerosene"],
    }
    problem = pickle.loads(pickle.dumps(dipol.Problem(case, dclines=True)))
    solved = problem.solve(pd.DataFrame({"cost_scale:dear": [1, 2]}), report=True)
    assert_allclose(solved.objective, [700 + 36 * 30, 700 + 36 * 60])
    assert "kerosene" in solved.summary.html
    with pytest.raises(dipol.InputError, match="gen_name has 1 rows, and gen has 2"):
        dipol.Problem(case | {"gen_name": ["alone"]}, dclines=True)


def with_duplicates(dense):
    half = sparse.csc_array(dense / 2)
    parts = (np.repeat(half.data, 2), np.repeat(half.indices, 2), 2 * half.indptr)
    return sparse.csc_array(parts, dense.shape)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.coo_matrix, with_duplicates, np.array])
def test_sparse_arrays_give_linprogs_optimum(form, briefly):
    random = np.random.default_rng(2)
    matrix = random.uniform(1, 2, (4, 9)) * (random.random((4, 9)) < 0.6)
    value, room = random.uniform(1, 2, 9), random.uniform(2, 3, 4)
    problem = dipol.Problem.from_arrays(
        value,
        form(matrix),
        row_upper=room,
        upper=1,
        offset=7,
        maximise=True,
        row_names=list("abcd"),
        vary={"rhs": 0.3},
    )
    assert problem.parameters == ("rhs:a", "rhs:b", "rhs:c", "rhs:d")
    rooms = problem.sample(5)
    optima = np.array([7 - linprog(-value, matrix, b, bounds=(0, 1)).fun for b in rooms])
    trained = dipol.train(pickle.loads(pickle.dumps(problem)), **briefly)
    assert_allclose(trained.solve(rooms).objective, optima)
    bounds = trained.bound(rooms).bound
    assert np.isfinite(bounds).all() and (bounds >= optima).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [1, 2, 3]}, "cost has the shape"),
        ({"row_upper": [1]}, "row_upper has the shape"),
        ({"column_names": ["x"]}, "1 column_names"),
        ({"matrix": np.eye(2) * 1j}, "imaginary"),
        ({"matrix": np.eye(2) * np.nan}, "(?i)nan|finite"),
        ({"cost": [1, np.nan]}, 'column "c1" has a cost'),
        ({"parameters": ["rhs:absent"]}, "names no row"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(change, message):
    with pytest.raises(dipol.InputError, match=message):
        dipol.Problem.from_arrays(**{"cost": [1, 2], "matrix": np.eye(2), "row_upper": 1} | change)
