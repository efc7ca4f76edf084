"""dipol compare, against the differences of the two studies' own rows."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from harness import FIVE_BUS, IEEE_118, ROOT, WORKSHOP, column, dipol, rows_of, write_table
from test_eval import Page

RELEASED = ROOT / "tests" / "fixtures" / "summary_v2.json"
HOURS = 24


def solve(name, *words):
    """Gives each scenario's cost."""
    dipol("solve", *words, "--summary", f"{name}.json", "-o", f"{name}.csv")
    return column(Path(f"{name}.csv"), "objective")


def compared(*files):
    return json.loads(dipol("compare", *(files or ("a.json", "b.json")), "--json").stdout)


def day(name="day.csv", hours=HOURS, wind=1):
    draw = np.random.default_rng(0)
    columns = {"40": draw.uniform(20, 330, hours), "pmax:2": wind * draw.uniform(10, 200, hours)}
    columns["cost:2"] = np.zeros(hours)
    rows = zip(
        (f"2025-01-{1 + t // 24:02} {t % 24:02}:00" for t in range(hours)),
        *columns.values(),
        strict=True,
    )
    return FIVE_BUS, write_table(Path(name), ["time", *columns], rows), "--shed-cost", 200


def table_in(path):
    return np.array(
        [[float(cell) for cell in list(row.values())[1:]] for row in rows_of(Path(path))]
    )


def figures_of(name, wind):
    """By sums over the rows."""
    words = "--prices=prices.csv", "--primal=primal.csv", "--binding=binding.csv"
    cost = solve(name, *day(wind=wind), *words)
    shed = column(Path(f"{name}.csv"), "shed")
    limits = [row for row in rows_of(Path("binding.csv")) if row["limit"].startswith("branch")]
    return {
        "total_cost": cost.sum(),
        "mean_price": (table_in("prices.csv")[:, 1:4] @ [120, 80, 150]).mean() / 350,
        "lole": (shed > 0.001).mean() * 8760,
        "eue": shed.mean() * 8760,
        "curtailment": (column(Path("day.csv"), "pmax:2") - table_in("primal.csv")[:, 1]).sum(),
        "hours_congested": len({row["scenario"] for row in limits}),
    }


def test_two_tables_of_steps_differ_by_their_sums_with_no_error():
    base, variant = figures_of("a", 1), figures_of("b", 2)
    found = compared()
    assert (found["errors"], found["cautions"]) == (None, [])
    for key, before in base.items():
        expected = {"base": before, "variant": variant[key], "difference": variant[key] - before}
        assert found[key] == pytest.approx(expected | {"difference_error": None}, abs=1e-6), key
    assert all(variant.values()) and found["curtailment"]["difference"] > 0
    text = dipol("compare", "a.json", "b.json", "--report", "page.html").stdout
    saved = f"{base['total_cost'] - variant['total_cost']:,.0f} $ less"
    assert saved in text and "±" not in text
    page = Path("page.html").read_text()
    assert saved in page and all(
        f'id="{part}"' in page for part in ("prices", "curtailed", "worth")
    )
    tiles = {
        row[1].get("data-figure"): row[2] for row in Page(Path("page.html").resolve()).elements
    }
    assert tiles["total_cost"] == "-" + saved.split()[0]


@pytest.mark.parametrize("count", [100, 5000])
def test_samples_of_one_seed_are_taken_in_pairs(count):
    """Up to 101 of them each has its own group, so the error is exactly that of the pairs."""
    words = FIVE_BUS, "-n", count, "--load-range=0.9:1.6"
    a, b = solve("a", *words, "--shed-cost=200"), solve("b", *words, "--shed-cost=220")
    found = compared()
    error = (b - a).std(ddof=1) / count**0.5
    assert found["errors"] == "paired"
    assert found["mean_objective"]["difference"] == pytest.approx((b - a).mean())
    assert found["mean_objective"]["difference_error"] == pytest.approx(
        error, rel=1e-9 if count == 100 else 0.25
    )
    assert "--report" in found["cautions"][0] and "mean_price" not in found
    b = solve("b", *words, "--shed-cost=220", "--seed=1")
    found = compared()
    assert found["errors"] == "separate"
    separate = np.hypot(a.std(ddof=1), b.std(ddof=1)) / count**0.5
    assert found["mean_objective"]["difference_error"] == pytest.approx(separate)
    assert separate > 5 * error


def test_passes_with_the_same_outages_are_taken_in_pairs_on_any_threads():
    write_table(Path("rates.csv"), ["element", "probability"], [["gen1", 0.2], ["gen3", 0.1]])
    write_table(Path("store.csv"), ["name", "bus", "power", "energy"], [["<b>", 40, 20, 40]])
    words = *day(), "--outage-rates=rates.csv", "--repeat=9", "--units=units.csv"
    a, b = solve("a", *words), solve("b", *words, "--storage=store.csv", "--threads=3")
    by_pass = (b - a).reshape(9, HOURS).sum(axis=1)
    found = compared()
    assert found["errors"] == "paired"
    assert found["total_cost"]["difference"] == pytest.approx(by_pass.mean())
    assert found["total_cost"]["difference_error"] == pytest.approx(by_pass.std(ddof=1) / 3)
    assert all(found[key]["difference_error"] > 0 for key in ("mean_price", "eue", "rent"))
    solve("c", *words, "--storage=store.csv", "--threads=1")
    assert Path("c.json").read_bytes() == Path("b.json").read_bytes()
    dipol("compare", "a.json", "b.json", "--report=page.html")
    assert "Where they differ most" in Path("page.html").read_text()
    Path("b.json").write_text(Path("b.json").read_text().replace('"branch": "', '"branch": "<b>'))
    dipol("compare", "a.json", "b.json", "--report=page.html")
    assert "<th>&#60;b&#62;branch" in Path("page.html").read_text()


def test_studies_of_the_least_shed_differ_in_that_alone_and_their_horizons_have_no_gradient():
    write_table(
        Path("store.csv"), ["name", "bus", "power", "energy", "initial"], [["b", 40, 20, 40, 40]]
    )
    words = *day()[:2], "--minimise=shed"
    a, b = solve("a", *words), solve("b", *words, "--storage=store.csv", "--units=units.csv")
    found = compared()
    assert set(found) == {"errors", "lole", "eue", "cautions"}
    assert found["eue"]["difference"] == pytest.approx(8760 * (b - a).mean()) != 0
    assert np.isnan(column(Path("units.csv"), "worth")).all()
    done = dipol("solve", *words, "--storage=store.csv", "--gradient=g.csv", status=2)
    assert "no gradient" in done.stderr


def test_a_table_longer_than_a_year_of_hours_is_valued_only_on_request():
    for rows, flags, valued in (8784, (), True), (8785, (), False), (8785, ["--units=u.csv"], True):
        np.save("t.npy", np.tile([120.0, 80, 140], (rows, 1)))
        dipol("solve", FIVE_BUS, "t.npy", "--summary=a.json", *flags)
        summary = json.loads(Path("a.json").read_text())
        assert ("worth" in summary, "mean_price" in summary) == (valued, valued)


def test_a_summary_of_a_release_is_compared_as_a_separate_study():
    solve("b", FIVE_BUS, "-n", 200, "--load-range=0.9:1.6", "--shed-cost=200")
    found, old = compared(RELEASED, "b.json"), json.loads(RELEASED.read_text())
    assert found["errors"] == "separate"
    assert found["mean_objective"]["difference"] == pytest.approx(0, abs=1e-6)
    assert found["mean_shed"]["difference_error"] == pytest.approx(2**0.5 * old["mean_shed_error"])


def test_studies_that_cannot_be_compared_are_refused_with_the_reason():
    solve("a", *day())
    others = {
        "covers 24 hours, and the second 48": day("long.csv", 48),
        "steps of time, and the other of samples": (FIVE_BUS, "-n", 24),
        "over different scenarios; with --shed-cost": day()[:2],
        "one minimises the shed": (*day()[:2], "--minimise=shed"),
        "different grids": (IEEE_118,),
        "the other of an LP": (WORKSHOP,),
    }
    for reason, words in others.items():
        solve("b", *words)
        done = dipol("compare", "a.json", "b.json", "--report=page.html", status=1)
        assert "a.json and b.json cannot be compared" in done.stderr and reason in done.stderr
    assert not Path("page.html").exists()


def test_a_summary_as_editors_save_it_reads_the_same_and_a_damaged_one_is_named():
    shutil.copy(RELEASED, "a.json")
    text = RELEASED.read_text()
    forms = text.encode("utf-8-sig"), text.replace("\n", "\r\n").encode("utf-16")
    for content in *forms, gzip.compress(text.encode()):
        Path("b.json").write_bytes(content)
        assert compared()["mean_objective"]["difference"] == 0
    damaged = {
        "": "it is empty",
        text[:120]: "line 8: it is not JSON",
        "[1]": 'no "mean_objective"',
        text.replace('"passes": 1', '"passes": "1"'): '"passes" is missing, or has a value',
        text.replace('"area": 1', '"area": []'): '"area" is missing',
    }
    for content, complaint in damaged.items():
        Path("b.json").write_text(content)
        assert complaint in dipol("compare", "a.json", "b.json", status=1).stderr
    assert "two summaries" in dipol("compare", "a.json", status=2).stderr
    dipol("compare", "a.json", "b.json", "--report=a.json", status=2)
