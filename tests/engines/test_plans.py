"""The planner finds the cheap way for formulas that users type, not only for templates."""

import pytest

import monitor
from mfotl import MfotlError, parse
from monitor.engines.columnar import arrays
from monitor.validation.synthetic import generate_log, generate_model
from monitor.views.plans import format_plan

SIGNATURE = {"p": ("int",), "q": ("int",), "r": ("int", "int")}
STEPS = {
    "an_equality_is_a_key": ("p(x) AND EVENTUALLY EXISTS y. q(y) AND y = x + 1", "keyed by y = x + 1"),
    "an_order_is_a_range_minimum": ("p(x) AND ONCE EXISTS y. q(y) AND x > y", "range minimum"),
    "also_under_always": ("p(x) AND ALWAYS FORALL y. q(y) IMPLIES y < x", "range minimum"),
    "a_difference_skips_runs": ("p(x) AND ONCE EXISTS y. q(y) AND NOT x = y", "next different value"),
    "a_choice_is_two_searches": ("p(x) AND ONCE EXISTS y, z. r(y, z) AND (y = x OR z < x)", "the nearest of"),
    "a_positive_left_side_is_a_gap": ("p(x) UNTIL q(x)", "nearest gap"),
    "a_binding_window_is_spans": ("p(x) AND (NOT q(y) SINCE r(x, y))", "join with spans"),
    "a_windowed_sum_is_prefix_sums": ("t <- SUM y; x ONCE[0,9] r(x, y)", "prefix sums"),
}


@pytest.mark.parametrize(("formula", "step"), STEPS.values(), ids=list(STEPS))
def test_no_step_depends_on_the_window(formula, step):
    plan = format_plan(parse(formula), SIGNATURE)
    assert step in plan
    assert plan.endswith("whatever the windows")


def test_no_template_depends_on_the_window(cli):
    ran = cli("plan", *(part for constraint in generate_model(60).constraints for part in ("-e", constraint)))
    assert ran.out.count("whatever the windows") == 60


def test_a_costly_plan_says_so():
    assert "candidates in a window" in format_plan(
        parse("r(x, y) AND ONCE EXISTS z. q(z) AND x < z AND z < y"), SIGNATURE
    )


def test_a_fresh_value_spares_the_domain(monkeypatch):
    monkeypatch.setattr(arrays, "MOST_ROWS", 5000)
    assert len(monitor.query(generate_log(1, 1000), "EXISTS x. NOT ONCE _(amount: x)")) == 1000


def test_what_would_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(arrays, "MOST_ROWS", 5000)
    with pytest.raises(MfotlError, match="500,500 rows at once"):
        monitor.query(generate_log(1, 1000), "ONCE tp(i)")
