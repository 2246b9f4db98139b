"""`check --open`."""

import json
from collections import Counter

from hypothesis import given

from monitor import Log, Watcher, check_open, parse_trace
from tests.online.support import interleave, stream_cases, take
from tests.support.generators import RANDOMS, closed_formula, typed_log

TRACE, TIMED = "a@0 b@1 a@8 ; a@0 c@1 ; c@10 ; a@0 b@1", "Response[a, b] | | |0,5,s"


def test_three_way_counts(cli):
    ran = cli("check", "--open", "--trace", TRACE, "-e", TIMED, "-e", "Existence[b]", "--format", "json")
    fields = ("activations", "fulfillments", "violations", "pending", "violating_cases", "pending_cases")
    counts = [[each[name] for name in fields] for each in json.loads(ran.out)["constraints"]]
    assert counts == [[4, 2, 1, 1, 1, 1], [2, 2, 0, 0, 0, 2]]


def test_frames():
    report = check_open(parse_trace(TRACE), TIMED)
    assert report.by_activation().select("position", "verdict", "target").rows() == [
        (0, "fulfillment", 1),
        (2, "pending", None),
        (0, "violation", None),
        (0, "fulfillment", 1),
    ]
    assert report.by_case().select("activations", "pending", "satisfied").rows() == [
        (2, 1, None),
        (1, 0, False),
        (0, 0, True),
        (1, 0, True),
    ]
    assert report.by_constraint().select("violations", "pending").rows() == [(1, 1)]


def test_a_log_with_a_signature():
    log = typed_log([(0, [("p", (1,)), ("p", (2,))]), (4, [("q", (1,)), ("p", (3,))]), (6, [])])
    report = check_open(log, "ALWAYS FORALL x. p(x) IMPLIES EVENTUALLY[0,5] q(x)")
    assert report.by_activation()["verdict"].to_list() == ["fulfillment", "violation", "pending"]


def test_only_a_settled_violation_fails(cli):
    statuses = [
        cli("check", "--open", "--fail-on-violation", "--trace", t, "-e", TIMED).status for t in ("a b a", TRACE)
    ]
    assert statuses == [0, 1]


@given(RANDOMS)
def test_it_is_the_view_of_a_stream_that_is_left_open(rng):
    formula, cases = closed_formula(rng, False), stream_cases(rng)
    watcher = Watcher(formula)
    said = [each for step in interleave(rng, cases) if step[0] == "feed" for each in take(watcher, step)]
    report = check_open(Log.from_cases(cases), formula)
    assert Counter(report.by_activation().select("case", "position", "verdict").rows()) == Counter(
        (each.case, each.position, each.verdict) for each in said + watcher.pending() if each.position is not None
    )
    assert report.conforms == all(each.verdict != "violation" for each in said)
