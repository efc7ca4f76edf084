"""eval's figures, and its page as a browser sees it."""

import json
import re
import shutil
import subprocess
from functools import reduce
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from harness import BRIEFLY, FIVE_BUS, PATIENCE, RATINGS, column, dipol, five_bus_answer

UNITS = {"%": 0.01, "x": 1, "": 1, " µs": 1e-6, " ms": 1e-3, " s": 1}
HOSTILE = "<img src=x onerror=alert(1)>&amp;"


class Page(HTMLParser):
    """Each element of the document that Chromium has built, as (tag, attributes, first text)."""

    def __init__(self, path):
        super().__init__()
        self.elements = []
        browser = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run"]
        offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        words = [*browser, *offline, f"--user-data-dir={path.parent}/profile", "--dump-dom"]
        self.feed(subprocess.check_output([*words, path.as_uri()], text=True, timeout=PATIENCE))

    def handle_starttag(self, tag, attributes):
        self.elements.append([tag, dict(attributes), ""])

    def handle_data(self, data):
        if self.elements:
            self.elements[-1][2] = self.elements[-1][2] or data

    def texts(self, tag, **wanted):
        return [
            text
            for name, attributes, text in self.elements
            if name == tag and wanted.items() <= attributes.items()
        ]


@pytest.fixture(scope="module")
def verdict(kept, model, table):
    other = kept / HOSTILE
    dipol("train", FIVE_BUS, "-o", other, "--preset", "paper", *BRIEFLY)
    words = ["eval", model, table, "--json", "--compare", other, "--report", kept / "report.html"]
    return json.loads(dipol(*words).stdout)


@pytest.fixture(scope="module")
def page(kept, verdict):
    return Page(kept / "report.html")


def test_the_figures_are_those_of_bound_and_scipy(verdict, model, table, loads):
    answers = [five_bus_answer(row) for row in loads]
    optima = np.array([answer[0] if answer else np.nan for answer in answers])
    gaps = 1 - column(dipol("bound", model, table), "bound") / optima
    assert (verdict["scenarios"], verdict["infeasible"]) == (len(loads), answers.count(None))
    assert verdict["mean_gap"] == pytest.approx(np.nanmean(gaps), abs=1e-9)
    assert verdict["max_gap"] == pytest.approx(np.nanmax(gaps), abs=1e-9)
    assert verdict["mean_gap"] <= verdict["network"]["mean_gap"] + 1e-9
    assert verdict["invalid_bounds"] == verdict["solve_disagreements"] == 0
    assert verdict["models"][1]["pool"] is None

    shares = np.mean([abs(answer[2]) > RATINGS - 1e-6 for answer in answers if answer], axis=0)
    expected = {f"branch{k + 1}": share for k, share in enumerate(shares) if share}
    assert {row["name"]: row["share"] for row in verdict["binding"]} == pytest.approx(expected)


def test_without_a_table_it_draws_as_many_scenarios_as_asked(model):
    assert json.loads(dipol("eval", model, "-n", 100, "--json").stdout)["scenarios"] == 100
    assert re.search(r"mean gap.*\d%\n.*worst gap.*\d%", dipol("eval", model, "-n", 100).stdout)


def test_a_model_of_another_problem_is_not_compared(model, larger_model):
    assert "118.dipol" in dipol("eval", model, "--compare", larger_model, status=1).stderr


def test_models_of_one_name_keep_their_folders(model):
    shutil.copy(model, model.name)
    verdict = json.loads(dipol("eval", model, "-n", 64, "--json", "--compare", model.name).stdout)
    assert [entry["name"] for entry in verdict["models"]] == [str(model), model.name]


def test_the_page_shows_the_figures_of_the_json(page, verdict):
    checked = {}
    for tag, attributes, text in page.elements:
        if key := attributes.get("data-figure"):
            turn = checked[tag, key] = checked.get((tag, key), -1) + 1
            holder = verdict["models"][turn] if tag == "td" else verdict
            value = reduce(lambda part, name: part and part[name], key.split("."), holder)
            if value is None:
                assert text == "n/a"
                continue
            number, unit = re.fullmatch(r"([-+.,e\d]+)(.*)", text).groups()
            shown = float(number.replace(",", "")) * UNITS[unit]
            assert shown == pytest.approx(value, rel=0.0051, abs=0), key
    assert checked["b", "mean_gap"] == checked["b", "infeasible_share"] == 0
    assert checked["td", "paper.V"] == checked["td", "bound_speedup"] == 1


def test_the_page_opens_with_the_verdict_and_labels_its_axes(page):
    order = [attributes.get("id", tag) for tag, attributes, _ in page.elements]
    assert order.index("verdict") < order.index("svg") < order.index("binding")
    assert order.index("binding") < order.index("settings")
    labels = page.texts("text", **{"class": "label"})
    assert len(labels) == 2 * order.count("svg") == 8
    assert {"Total load (MW)", "Gap (% of the optimum)", "Epoch"} <= set(labels)


def test_the_page_fetches_nothing_and_names_stay_text(page):
    assert HOSTILE in page.texts("th")
    for tag, attributes, _ in page.elements:
        assert tag not in ("img", "script", "link", "iframe")
        assert not {"src", "href"} & set(attributes)


def test_a_table_without_a_feasible_scenario_has_no_gaps(model):
    done = dipol("eval", model, "-", "--json", "--report", "r.html", input="20\n9000\n")
    assert json.loads(done.stdout)["mean_gap"] is None
    assert "No scenario has an optimum" in Path("r.html").read_text()
