"""Tables as people save them, and input that must be refused."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import FIVE_BUS, WORKSHOP, dipol, files_in

CLEAN = "time,20,30,40\nnoon,100.5,70,120.25\ndusk,90,61.5,110\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252": CLEAN.replace("time", "durée").encode("cp1252"),
    "decimal commas": EUROPEAN.encode(),
    "sep line": f"sep=;\n{EUROPEAN}".encode(),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.strip().encode(),
    "title and empty rows": f"Loads for May,,,\n\n{CLEAN},,,\n\n".encode(),
    "quotes and spaces": b'"time", "20" ,30, 40\n"noon", 100.5 ,"70",120.25\ndusk,90,61.5,110\n',
    "other order and names": b"Time,BUS 40,Bus 20,30\nnoon,120.25,100.5,70\ndusk,110,90,61.5\n",
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.fixture(scope="module")
def clean_result(model):
    result = dipol("bound", model, "-", input=CLEAN).stdout
    assert [line.split(",")[0] for line in result.splitlines()] == ["scenario", "noon", "dusk"]
    return result


@pytest.mark.parametrize("variant", VARIANTS)
def test_csv_as_people_save_it_gives_the_clean_result(model, clean_result, variant):
    Path("t.csv").write_bytes(VARIANTS[variant])
    assert dipol("bound", model, "t.csv").stdout == clean_result


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("kind", ["<f8", ">f8", "<f4", ">f4"])
def test_npy_in_any_layout_gives_the_clean_result(model, clean_result, kind, order):
    np.save("t.npy", np.array([[100.5, 70, 120.25], [90, 61.5, 110]], dtype=kind, order=order))
    got, expected = (
        np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, usecols=1)
        for text in (dipol("bound", model, "t.npy").stdout, clean_result)
    )
    np.testing.assert_allclose(got, expected, rtol=0 if kind[2] == "8" else 1e-9)


def assert_refused(words, *causes):
    """The command must fail, say why, and leave the folder as it was."""
    Path("out").write_text("older results")
    before = files_in(".")
    message = dipol(*words, "-o", "out", status=1).stderr
    assert all(str(cause) in message for cause in causes), message
    assert files_in(".") == before


@pytest.mark.parametrize(
    ("content", "causes"),
    [
        ("20,30\n1,2\n3,n/a\n", ["line 3", '"30"', "n/a"]),
        ("20,30\n1,nan\n", ["line 2", '"30"']),
        ("20,30\n1,\n", ["line 2", '"30"']),
        ("20,30\n1,2\n3\n", ["line 3"]),
        ("20,9999\n1,2\n", ["9999"]),
        ("20,Bus 20\n1,2\n", ["Bus 20"]),
        ("20,pmax:1\n1,2\n", ["pmax:1"]),
        ("100.5,70,120\n90,61,110\n", []),
        ("PK\3\4workbook", ["CSV"]),
        ("", []),
    ],
)
@pytest.mark.parametrize("name", ["bound", "solve"])
def test_a_bad_table_is_refused_with_its_place(model, name, content, causes):
    Path("t.csv").write_text(content)
    assert_refused([name, model, "t.csv", "--prices", "p.npy"], "t.csv", *causes)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_fault_after_many_good_rows_leaves_no_output(model, threads):
    Path("t.csv").write_text("20\n" + "100\n" * 20000 + "1O0\n")
    assert_refused(["bound", model, "t.csv", "--threads", threads], "line 20002")


@pytest.mark.parametrize("separator", [",", ";"])
def test_long_rows_that_threads_share_are_read_as_one_thread_reads_them(larger_model, separator):
    dipol("sample", larger_model, "-n", 700, "-o", "clean.csv")
    expected = dipol("bound", larger_model, "clean.csv", "--threads", 1).stdout
    header, *rows = (line.split(",") for line in Path("clean.csv").read_text().splitlines())
    for row in rows:
        row[:] = (cell.replace(".", ",") if separator == ";" else cell for cell in row)
    rows[3][7], rows[400][-1] = f'"{rows[3][7]}"', f"{rows[400][-1]}  "
    rows[500] += ["", ""]

    def words():
        Path("t.csv").write_text("".join(f"{separator.join(row)}\r\n" for row in [header, *rows]))
        return ["bound", larger_model, "t.csv", "--threads", 3]

    assert dipol(*words()).stdout == expected
    rows[602][0] = "total"
    rows[601].append("7")
    assert_refused(words(), "line 603", "no name for column")
    rows[600][9] = "n/a"
    assert_refused(words(), "line 602", header[9], "not a number")
    del rows[599][-1]
    assert_refused(words(), "line 601", "shorter than the header")


def test_a_bad_array_is_refused(model):
    np.save("wide.npy", np.ones((2, 4)))
    assert_refused(["bound", model, "wide.npy"], "wide.npy", 4, 3)
    np.save("nan.npy", [[1, 2, 3], [1, np.nan, 3]])
    assert_refused(["solve", model, "nan.npy"], "nan.npy")
    np.save("cut.npy", np.ones((9, 3)))
    Path("cut.npy").write_bytes(Path("cut.npy").read_bytes()[:-8])
    assert_refused(["bound", model, "cut.npy"], "cut.npy")


def test_a_missing_file_is_named(model, table):
    assert_refused(["train", "none.m"], "none.m", "No such file")
    assert_refused(["train", FIVE_BUS, "--scenarios", "none.csv"], "none.csv")
    assert_refused(["bound", "none.dipol", table], "none.dipol")
    assert_refused(["solve", model, "none.npy"], "none.npy")


def test_a_file_of_the_wrong_kind_is_refused(model, table):
    assert_refused(["bound", FIVE_BUS, table], "five_bus.m", "dipol train")
    assert_refused(["bound", table, model], "loads.csv")
    assert_refused(["train", model], "five.dipol")


@pytest.mark.parametrize(
    ("name", "words"),
    [("grid.RAW", ("PSS/E", "psse2mpc")), ("grid.nc", ("PyPSA", "from_pypsa"))],
)
def test_another_tools_grid_is_named_with_the_way_to_bring_it_in(model, name, words):
    Path(name).write_text("0, 100.0, 33\n")
    for command in (["solve", name], ["info", name], ["train", name, "-o", "m"]):
        message = dipol(*command, status=1).stderr
        assert all(word in message for word in (name, *words))
        assert "damaged" not in message
    Path(name).write_bytes(model.read_bytes())
    assert dipol("info", name).stdout == dipol("info", model).stdout


def test_netcdf_in_place_of_a_table_is_named():
    Path("classic.nc").write_bytes(b"CDF\x01" + bytes(28))
    with h5py.File("network.nc", "w") as file:
        file["snapshots"] = [0]
    for name in ("classic.nc", "network.nc"):
        assert_refused(["solve", FIVE_BUS, name], name, "NetCDF", "from_pypsa")


def test_a_cut_case_is_refused():
    text = FIVE_BUS.read_text()
    Path("cut.m").write_text(text[: text.index("0.13")])
    assert_refused(["solve", "cut.m"], "cut.m", "line")


def test_an_unknown_row_of_an_lp_is_named():
    Path("t.csv").write_text("rhs:steel\n1\n")
    assert_refused(["solve", WORKSHOP, "t.csv"], "t.csv", "steel")


def test_a_cut_or_flipped_model_is_refused(model, table):
    whole = model.read_bytes()
    header = 8 + int.from_bytes(whole[:8], "little")
    places = [*range(0, header, header // 20), *range(header, len(whole), len(whole) // 10), -1]
    for place in places:
        flipped = bytearray(whole)
        flipped[place] ^= 1
        for damaged in (whole[:place], flipped):
            Path("m.dipol").write_bytes(damaged)
            assert_refused(["bound", "m.dipol", table], "m.dipol")


def test_a_files_control_characters_do_not_reach_the_terminal(model):
    message = dipol("bound", model, "-", input="20\n\033[2J\n", status=1).stderr
    assert "line 2" in message
    assert "\033" not in message
