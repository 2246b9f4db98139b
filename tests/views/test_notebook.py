"""Displays in notebooks, and the tutorial."""

import nbformat
import pytest
from lxml import html
from nbclient import NotebookClient

import monitor
from mfotl import parse
from tests.support.paths import ROOT
from tests.views import hostile


def test_the_tutorial_runs_and_displays_its_results():
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": ROOT / "docs"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.data for output in outputs if "data" in output]
    assert all("text/html" in each or "text/latex" in each for each in shown)
    assert r"\mathbf{F}_{[0,5]}" in shown[0]["text/latex"]
    assert "2 cases, 5 events" in shown[1]["text/html"]
    assert "ship at position 2 is 9 s later; the window is [0,5]" in shown[2]["text/html"]


DISPLAYS = {
    "report": lambda log: monitor.check(log, hostile.FORMULA),
    "query": lambda log: monitor.query(log, '_("concept:name": x)'),
    "explanations": lambda log: monitor.explain(log, hostile.FORMULA),
    "explanation": lambda log: monitor.explain(log, hostile.FORMULA)[0],
}


@pytest.mark.parametrize("display", DISPLAYS.values(), ids=list(DISPLAYS))
def test_names_stay_text(display):
    text = display(monitor.parse_trace(hostile.TRACE))._repr_html_()
    tree = html.fromstring(text)
    assert tree.xpath("//img | //script | //@onerror") == []
    assert hostile.TAG in tree.text_content()
    assert not hostile.has_control_characters(text)


def test_a_typeset_formula_runs_no_command():
    assert "\\input" not in parse(hostile.FORMULA)._repr_latex_()


def test_a_long_result_is_cut_and_says_so():
    text = monitor.query(monitor.parse_trace("a " * 50), "a")._repr_html_()
    assert len(html.fromstring(text).xpath("//tbody/tr")) == 20
    assert "50 answers" in text
