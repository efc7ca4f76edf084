"""--names on a triangle whose elements have each other's numbers, or awkward words, for names."""

import csv
import json
from pathlib import Path

import case as mp
import pytest
from audit import Disagreement
from naming import Naming

from study import dipol, read_rows, write_rows

NAMED = {
    "bus": ["north", "south", "town"],
    "gen": ["hydro", "gas", "oil"],
    "branch": ["ns", "st", "nt"],
    "dcline": ["cable"],
}
ROTATED = {table: ["2", "3", "1"] for table in ("bus", "gen", "branch")}
FIXTURES = Path(__file__).parents[1] / "fixtures"


def write_case(folder, names):
    """The town takes 90 MW. Two thirds of what comes from the north is on a line of 40 MW, so hydro
    makes 30 MW and gas 60."""
    case = mp.case_of(
        bus=[mp.bus(1, kind=mp.REFERENCE), mp.bus(2), mp.bus(3, load=90)],
        gen=[mp.gen(1, 200), mp.gen(2, 200), mp.gen(3, 200)],
        gencost=[mp.polynomial(cost, 0) for cost in (10, 20, 50)],
        branch=[mp.branch((1, 2), 0.1), mp.branch((2, 3), 0.1), mp.branch((1, 3), 0.1, [40] * 3)],
        dcline=[mp.dcline((1, 3), (0, 0))],
    )
    case.write(folder / "case.m")
    Naming(case, names).write(folder / "case.m")


def cost(folder, *words):
    dipol(folder, "solve", *words, "-o", "costs.csv")
    return pytest.approx(float(read_rows(folder / "costs.csv")[0]["objective"]))


def header(path):
    with path.open(encoding="utf-8") as file:
        return next(csv.reader(file))[1:]


def write_outputs(folder, *words):
    parts = ("primal", "flows", "prices", "duals", "binding")
    dipol(folder, "solve", *words, *(f"--{part}={part}.csv" for part in parts))
    return [header(folder / f"{part}.csv") for part in parts[:-1]]


def test_every_output_goes_by_names_from_a_case_and_from_a_model_trained_without(tmp_path):
    write_case(tmp_path, NAMED)
    dipol(tmp_path, "train", "case.m", "--dclines", "-o", "m.dipol", "--epochs=1", "--samples=64")
    for source in ("case.m", "m.dipol"):
        *plain, _ = write_outputs(tmp_path, source, "--dclines")
        assert plain[0] == ["gen1", "gen2", "gen3", "dcline1"] and plain[2] == ["1", "2", "3"]
        *named, duals = write_outputs(tmp_path, source, "--dclines", "--names")
        assert named == [NAMED["gen"] + NAMED["dcline"], NAMED["branch"], NAMED["bus"]]
        assert duals[:5] == ["y:balance1", "y:ns", "y:st", "y:nt", "zl:hydro"]
        (limit,) = (row for row in read_rows(tmp_path / "binding.csv") if row["limit"] == "nt")
        assert limit["description"] == "bus north to bus town"
        facts = json.loads(dipol(tmp_path, "info", source, "--names", "--json").stdout)
        assert facts["problem"]["parameters"] == ["town"]


def test_info_quotes_a_name_with_spaces(tmp_path):
    write_case(tmp_path, {"bus": ["north", "south", "old town"]})
    assert dipol(tmp_path, "info", "case.m", "--names").stdout.endswith(' "old town"\n')


def test_the_summary_and_the_report_have_the_names_as_text(tmp_path):
    write_case(tmp_path, NAMED | {"branch": ["ns", "st", "<b>nt"]})
    write_rows(tmp_path / "t.csv", [{"town": 90, "pmax:oil": 0}, {"town": 300, "pmax:oil": 0}])
    outputs = ("--summary=s.json", "--report=r.html")
    dipol(tmp_path, "solve", "case.m", "t.csv", "--names", *outputs)
    page = (tmp_path / "r.html").read_text()
    assert '"<b>nt"' in (tmp_path / "s.json").read_text().replace("\\u003c", "<")
    assert "&#60;b&#62;nt" in page and "<b>nt" not in page and "branch3" not in page


@pytest.mark.parametrize(("column", "value"), [("pmax:2", 0), ("add:2", -30), ("rate:1", 500)])
def test_a_name_wins_over_a_number_and_without_the_flag_is_warned_of(column, value, tmp_path):
    write_case(tmp_path, ROTATED)
    write_rows(tmp_path / "t.csv", [{column: value}])
    plain = tmp_path / "plain"
    plain.mkdir()
    write_case(plain, {})
    kind, _, name = column.partition(":")
    write_rows(plain / "t.csv", [{column: value}])
    write_rows(plain / "meant.csv", [{f"{kind}:{ROTATED['bus'].index(name) + 1}": value}])
    assert cost(tmp_path, "case.m", "t.csv").expected == cost(plain, "case.m", "t.csv")
    by_name = cost(tmp_path, "case.m", "t.csv", "--names").expected
    assert by_name == cost(plain, "case.m", "meant.csv") != cost(plain, "case.m", "t.csv").expected
    noun = {"pmax": "generator", "add": "bus", "rate": "branch"}[kind]
    assert f"not as the name of {noun}" in dipol(tmp_path, "solve", "case.m", "t.csv").stderr
    assert "the name" not in dipol(tmp_path, "solve", "case.m", "t.csv", "--names").stderr


@pytest.mark.parametrize(
    "names",
    [
        ["=1+1", 'a,"b"; c', " Zürich: 東 "],
        ["twin", "twin", "1"],
        ["", "1", "#1"],
        ["", "gen1", "branch1"],
        ["scenario", "area:1", "step:hours"],
        ["=x", "'=x", "balance1"],
        ["Alpha", "ALPHA", "x" * 300],
        ["Year", "Month", "TZ"],
        ["dcline1", "bus:scenario", "scenario"],
    ],
)
def test_headers_are_unambiguous_stay_text_and_read_back(names, tmp_path):
    write_case(tmp_path, {**dict.fromkeys(("bus", "gen", "branch"), names), "dcline": names[:1]})
    flags = ("--dclines", "--names")
    for columns in write_outputs(tmp_path, "case.m", *flags):
        assert len({"scenario", *columns}) == len(columns) + 1
        assert not any(column.startswith(("=", "+", "-", "@")) for column in columns)
    # A header of results, over values that tell its columns apart, is that of the numbers.
    values = {
        "prices": ("add", 5, 10, 20),
        "primal": ("pmax", 7, 50, 200),
        "flows": ("rate", 9, 0, 30),
    }
    for part, (kind, *row) in values.items():
        for name, keys in (("named", header(tmp_path / f"{part}.csv")), ("rows", "123")):
            write_rows(tmp_path / f"{name}.csv", [dict(zip(keys, row, strict=False))])
        expected = cost(tmp_path, "case.m", f"{kind}=rows.csv").expected
        assert expected == cost(tmp_path, "case.m", f"{kind}=named.csv", *flags)
    write_rows(tmp_path / "t.csv", [{"1": 5, "2": 10, "3": 70 + k, "pmax:1": 7} for k in range(20)])
    dipol(tmp_path, "train", "case.m", "--scenarios=t.csv", "-o", "m.dipol", "--epochs=1")
    dipol(tmp_path, "sample", "m.dipol", "-n", "1", "--names", "-o", "drawn.csv")
    expected = cost(tmp_path, "m.dipol", "-n", "1").expected
    assert expected == cost(tmp_path, "case.m", "drawn.csv", "--names")


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("", "twin\n1\n", "name of more than one bus of case; give the number of one, such as 1"),
        ("", "nrth,x\n5,1\n", 'column "nrth" is not a bus of case; if it holds labels'),
        ("", "time,nrth\na,1\n", 'column "nrth" is not a bus of case'),
        ("--contingencies=", "twin\n", 'line 1: "twin" is the name of more than one branch'),
        ("--contingencies=", "x\nnx\n", 'line 2: the contingency "nx" lists no branch'),
        ("--outage-rates=", "element,probability\nx,1\n", "both a generator and a branch"),
    ],
)
def test_a_name_that_none_or_several_have_is_refused(flag, text, message, tmp_path):
    write_case(tmp_path, dict.fromkeys(("bus", "gen", "branch"), ("twin", "twin", "x")))
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(Disagreement, match=message):
        dipol(tmp_path, "solve", "case.m", "--names", f"{flag}f.csv")


@pytest.mark.parametrize(
    ("flag", "text"),
    [("", "time,town\na,1\n"), ("", "rate:nt\n1\n"), ("--contingencies=", "storm,1\nfire,nt\n")],
)
def test_a_name_without_the_flag_is_refused_with_that_advice(flag, text, tmp_path):
    write_case(tmp_path, NAMED)
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(Disagreement, match="give --names"):
        dipol(tmp_path, "solve", "case.m", f"{flag}f.csv")


@pytest.mark.parametrize("text", ["st\n", "name,branches\nnt,ST\n", "storm;st\n", "#2\n", "2\n"])
def test_a_contingency_may_name_its_branch(text, tmp_path):
    """Without the line from the south, 40 MW reach the town."""
    write_case(tmp_path, NAMED)
    (tmp_path / "c.csv").write_text(text)
    assert cost(tmp_path, "case.m", "--names", "--contingencies=c.csv") == 40 * 10 + 50 * 50


def test_drawn_outages_and_change_tables_are_the_same_with_and_without_the_flag(tmp_path):
    write_case(tmp_path, ROTATED)
    for name, elements in (("rows", "gen1 gen2 branch1"), ("named", "gen:2 gen:3 branch:2")):
        rates = [{"element": element, "probability": 0.3} for element in elements.split()]
        write_rows(tmp_path / f"{name}.csv", rates)
    changes = (
        "1 0 CT_TGEN 1 PMAX CT_REP 5; 2 0 CT_TBUS 1 PD CT_REP 9; 3 0 CT_TBRCH 3 RATE_A CT_REP 9"
    )
    (tmp_path / "t.m").write_text(
        f"function chgtab = t\ndefine_constants;\nchgtab = [{changes}];\n"
    )
    common = ("solve", "case.m", "t.m", "--repeat=20")
    plain = dipol(tmp_path, *common, "--outage-rates=rows.csv").stdout
    assert plain == dipol(tmp_path, *common, "--outage-rates=named.csv", "--names").stdout
    assert len({row["objective"] for row in csv.DictReader(plain.splitlines())}) > 5


def test_a_released_model_takes_the_flag_and_says_which_names_it_lacks(tmp_path):
    done = dipol(tmp_path, "solve", FIXTURES / "study_v2.dipol", "--names", "--flows=flows.csv")
    assert "kept no names of buses and branches" in done.stderr
    assert header(tmp_path / "flows.csv")[0] == "branch1"
