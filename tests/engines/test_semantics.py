"""What formulas mean, in rows worked out from the definition. Both engines run every row."""

import math

import pytest

import monitor
from mfotl import MfotlError
from monitor import Case, Event, Log
from tests.support.generators import typed_log
from tests.support.results import ENGINES

pytestmark = pytest.mark.parametrize("engine", ENGINES)

# A formula, a trace, and the positions at which the formula holds.
POSITIONS = {
    "next_is_false_at_the_end": ("NEXT TRUE", "a a", [0]),
    "previous_is_false_at_the_start": ("PREVIOUS TRUE", "a a", [1]),
    "next_measures_the_gap": ("NEXT[2,3] TRUE", "a@0 a@1 a@3 a@6 a@10", [1, 2]),
    "until_needs_its_witness": ("a UNTIL b", "a b a a", [0, 1]),
    "until_needs_left_from_now": ("a UNTIL b", "c a b", [1, 2]),
    "since_needs_left_after_the_witness": ("a SINCE b", "b a c a", [0, 1]),
    "strict_until_leaves_out_the_present": ("a UNTIL_STRICT b", "c a b b", [0, 1, 2]),
    "strict_measures_from_the_present": ("c UNTIL_STRICT[0,5] b", "a@0 c@4 b@8", [1]),
    "strict_sees_equal_timestamps": ("EVENTUALLY_STRICT[0,0] a", "a@1 a@1 a@2", [0]),
    "the_future_excludes_earlier_equal_timestamps": ("EVENTUALLY[0,0] a", "a@1 b@1", [0]),
    "closed_ends": ("EVENTUALLY[2,5] b", "a@0 a@1 a@4 a@5 b@6", [1, 2]),
    "open_ends": ("EVENTUALLY(2,5) b", "a@1 a@2 a@4 b@6", [1]),
    "an_open_interval_between_ticks": ("ONCE(1,2) a", "a@0 b@1 b@1.5 b@2", [2]),
    "an_open_interval_without_ticks": ("ONCE(1,2) a", "a@0 b@1 b@2", []),
    "a_huge_bound": ("EVENTUALLY[1,99999999999999999999999d] b", "a b", [0]),
    "always_is_vacuous_in_an_empty_window": ("ALWAYS[5,6] FALSE", "a@0 a@5", [1]),
    "release": ("a RELEASE b", "b a b b", [2, 3]),
    "the_domain_is_infinite": ("EXISTS x. NOT EVENTUALLY a(k: x)", "a{k: 1}", [0]),
    "so_nothing_has_every_value": ("FORALL x. ONCE a(k: x)", "a{k: 1}", []),
    "two_unmentioned_values_can_differ": ("EXISTS x, y. x != y AND NOT a(k: x) AND NOT a(k: y)", "a{k: 1}", [0]),
    "conjunct_order_is_free": ("EXISTS x. x > 1 AND NOT b(k: x) AND a(k: x)", "a{k: 1} a{k: 2}", [1]),
    "attributes_are_carried": ("b(k: 1)", "a{k: 1} b b{k: 2}", [1]),
    "missing_equals_itself": ("a(k: MISSING)", "a a{k: 1}", [0]),
    "missing_has_no_order": ("EXISTS x. a(k: x) AND (x <= x OR x > 0)", "a a{k: 1}", [1]),
    "missing_has_no_arithmetic": ("EXISTS x. a(k: x) AND (x + 1 = x + 1 OR x + 1 != 5)", "a a{k: 1}", [1]),
    "text_equals_the_number_it_spells": ("a(k: 7)", 'a{k: "007"} a{k: "7.0"} a{k: 7.0} a{k: "x"}', [0, 1, 2]),
    "but_no_other_text": ('a(k: "7")', 'a{k: "007"} a{k: "7"} a{k: 7}', [1, 2]),
    "numeric_text_is_ordered_as_numbers": ('EXISTS x. a(k: x) AND x < "10"', 'a{k: "9"} a{k: "11"} a{k: "0x"}', [0, 2]),
    "a_shared_variable_meets_across_types": (
        "EXISTS x. a(k: x) AND NEXT b(k: x)",
        'a{k: 5} b{k: "5"} a b{k: 5.0}',
        [0, 2],
    ),
    "large_integers_are_exact": ("a(k: 9007199254740993)", "a{k: 9007199254740992.0} a{k: 9007199254740993}", [1]),
    "integers_never_wrap": ("EXISTS x. a(k: x) AND x * x > x", "a{k: 4294967296}", [0]),
    "division_rounds_toward_zero": ("-7 / 2 = -3 AND -7 MOD 2 = -1 AND 7 / 2.0 = 3.5", "a", [0]),
    "division_by_zero": ("1 / 0 = 0 AND 1 MOD 0 = 0 AND 1.0 / 0.0 = INFINITY", "a", [0]),
    "any_activity": ("_(k: 1)", "a{k: 1} b c{k: 2}", [0, 1]),
    "sums_do_not_cancel": ("EXISTS t. (t <- SUM x ONCE[0,1] a(k: x)) AND t = 1", "a{k: 1e17} a{k: 1.0} b", [2]),
    "sums_pass_over_missing": ("EXISTS t. (t <- SUM x ONCE a(k: x)) AND t = 5", 'a a{k: 2} a{k: "3"}', [2]),
    "recursion": ("LETPAST odd() = NOT PREVIOUS odd() IN odd()", "a a a a", [0, 2]),
    "regular_expression": ("MATCHF (a? (. b?)* . c?)", "a b b c a c a b", [0, 4]),
    "dates": ('EXISTS d. a(due: d) AND YEAR(d) = 2024 AND d < "2024-03"', 'a{due: "2024-02-29"}', [0]),
}


@pytest.mark.parametrize(("formula", "trace", "expected"), POSITIONS.values(), ids=list(POSITIONS))
def test_positions(engine, formula, trace, expected):
    assert [answer.position for answer in monitor.query(monitor.parse_trace(trace), formula, engine=engine)] == expected


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("ALWAYS FALSE", True),
        ("HISTORICALLY FALSE", True),
        ("EVENTUALLY TRUE", False),
        ("a", False),
        ("NOT a", True),
        ("NEXT TRUE", False),
        ("EXISTS x. x = 1", True),
        ("EXISTS c. (c <- CNT i EVENTUALLY tp(i)) AND c = 0", True),
    ],
)
def test_on_an_empty_case(engine, formula, holds):
    assert monitor.check(monitor.parse_trace("a ; ; a"), formula, engine=engine).by_case()["satisfied"][1] is holds


@pytest.mark.parametrize(
    ("test", "expected"), [("x > 1.0", [3]), ("x < 0.0", []), ("x <= x", [1, 2, 3]), ("x = 0.0", [2])]
)
def test_floats_under_a_signature_are_ordered_as_in_ieee_and_equal_if_identical(engine, test, expected):
    log = typed_log([(0, [("f", (value,))]) for value in (math.nan, -0.0, 0.0, 2.0)])
    assert [answer.position for answer in monitor.query(log, f"f(x) AND {test}", engine=engine)] == expected


def test_many_attributes_of_one_event_are_not_tried_in_every_combination(engine):
    condition = " or ".join(f"A.k{number} = T.k{number}" for number in range(40))
    log = monitor.parse_trace("a{k7: 1} b a{k7: 2} b{k7: 3}")
    assert monitor.check(log, f"Response[a, b] | |{condition} |", engine=engine).constraints[0].fulfillments == 1


def test_nesting_does_not_multiply_the_work(engine):
    formula = "a(k: x) AND " + "ONCE NOT " * 60 + "b(k: x)"
    assert len(monitor.query(monitor.parse_trace("b{k: 1} a b a{k: 2} b a"), formula, engine=engine)) == 1


def test_windows_stay_inside_their_case(engine):
    found = monitor.query(
        monitor.parse_trace("a@0 ; b@0 ; a@0 b@0"), "(EVENTUALLY[0,9] b) AND ONCE[0,9] a", engine=engine
    )
    assert [(answer.case, answer.position) for answer in found] == [("3", 0), ("3", 1)]


def test_cases_whose_durations_add_up_to_more_than_an_int64(engine):
    far = 2**61 + 1
    case = Case("c", (Event("a", 0), Event("a", 2), Event("b", far), Event("b", far + 7)))
    found = monitor.query(Log.from_cases([case] * 5), f"a AND EVENTUALLY[{far},{far + 1}] b", engine=engine)
    assert [answer.position for answer in found] == [0] * 5


@pytest.mark.parametrize("formula", ["NOT a(k: x)", "a(k: x) OR b", "x = x", "EXISTS y. y > 5 AND x = y", "x > 5"])
def test_infinitely_many_answers_are_refused_by_name(engine, formula):
    with pytest.raises(MfotlError, match=r"Bind [xy] with an event"):
        monitor.query(monitor.parse_trace("a{k: 1} b"), formula, engine=engine)
