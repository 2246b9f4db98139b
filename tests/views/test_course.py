"""`compare` can mark each exercise of the course."""

import re

import pytest

import monitor
from monitor.views.playground.gallery import lessons
from tests.support.paths import ROOT, SPECS

COURSE = (ROOT / "docs" / "course.md").read_text("utf-8")
# A right answer that differs from the model's, a likely mistake, and how that is marked.
ANSWERS = {
    1: ("Init[register]", "F register", "weaker"),
    2: ("Response[order, ship]", "G(order -> X ship)", "stronger"),
    3: ("!F(a & X b)", "G(a -> X !b)", "stronger"),
    4: ("G(read -> Y(!close S open))", "G(read -> O open)", "weaker"),
    5: ("Response[alarm, ack] | | |[0,300)", "G(alarm -> F[0,5m] ack)", "weaker"),
    6: ("G(ping -> H+[0,10] !ping)", "G(ping -> !F[0,10] ping)", "stronger"),
    7: (
        "Precedence[approve, pay] |A.amount > 1000 |same amount |",
        "G(FORALL x. pay(amount: x) & x > 1000 -> O approve)",
        "weaker",
    ),
    8: ("G(FORALL p. submit(by: p) -> G !approve(by: p))", "G(approve -> !O submit)", "stronger"),
    9: ("Alternate Response[a, b] | | |0,5,s", "Response[a, b] | | |0,5,s", "weaker"),
}


@pytest.mark.parametrize("number", re.findall(r"\*\*Exercise (\d+)\.", COURSE))
def test_marking(number):
    right, wrong, relation = ANSWERS[int(number)]
    model = SPECS / "course" / f"{number}.mfotl"
    assert monitor.compare(right, model, bound=4).relation == "equivalent"
    assert monitor.compare(wrong, model, bound=4).relation == relation


def test_links_name_lessons_of_the_gallery():
    linked = set(re.findall(r"#lesson=([\w-]+)", COURSE))
    assert linked
    assert linked <= set(lessons())
