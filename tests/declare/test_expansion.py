import json

import pytest

from declare2mfotl import Constraint, builtin_templates, expand, parse_constraint
from mfotl import MfotlError, MfotlWarning, parse
from monitor import load_templates
from tests.support.paths import SPECS
from tests.support.results import ENGINES, counts

TARGET = "(∃y_k. {}(k: y_k) ∧ y_k > x_k)"
# The paper's table of MP-Declare formulas: the activation, the target, and the obligation.
PRINTED = {
    "Responded Existence": ("a", "b", "O[1,5] {t} ∨ F[1,5] {t}"),
    "Response": ("a", "b", "F[1,5] {t}"),
    "Alternate Response": ("a", "b", "X(¬{a} U[1,5] {t})"),
    "Chain Response": ("a", "b", "X[1,5] {t}"),
    "Precedence": ("b", "a", "O[1,5] {t}"),
    "Alternate Precedence": ("b", "a", "Y(¬{a} S[1,5] {t})"),
    "Chain Precedence": ("b", "a", "Y[1,5] {t}"),
    "Not Responded Existence": ("a", "b", "¬(O[1,5] {t} ∨ F[1,5] {t})"),
    "Not Response": ("a", "b", "¬F[1,5] {t}"),
    "Not Precedence": ("b", "a", "¬O[1,5] {t}"),
    "Not Chain Response": ("a", "b", "¬X[1,5] {t}"),
    "Not Chain Precedence": ("b", "a", "¬Y[1,5] {t}"),
}


@pytest.mark.parametrize("name", PRINTED)
def test_the_table_reading_is_the_papers_formula(name):
    activation, target, obligation = PRINTED[name]
    premise = f"({activation}(k: x_k) ∧ x_k > 0)"
    expected = parse(f"G(∀x_k. {premise} → ({obligation.format(a=premise, t=TARGET.format(target))}))")
    constraint = Constraint(name, "a", "b", activation="A.k > 0", correlation="T.k > A.k", time="1,5,s")
    assert expand(constraint, "table") == expected
    assert (expand(constraint) == expected) == ("Alternate" not in name)


@pytest.mark.parametrize("name", PRINTED)
def test_the_readings_coincide_where_no_difference_can_arise(name):
    constraint = Constraint(name, ["a", "c"], "b", correlation="T.k > 0")
    assert expand(constraint, "amended") == expand(constraint, "table")


@pytest.mark.parametrize("parameters", ["A, a", "a, a-COMPLETE", "{c, a}, a"])
def test_an_event_is_not_its_own_target_under_any_name(parameters):
    assert counts("a", f"Response[{parameters}]") == "1/0/1"


def test_a_definition_in_a_template_captures_no_activity():
    assert counts("timely occurs timely", "Exactly2[timely]") == "2/2/0"


GUARDED = """
# Every A is answered by a B, with no C before the answer.
template Guarded Response(A, B, C):
    ALWAYS FORALL x. (A(x) AND act(x)) IMPLIES ((NOT C) UNTIL[I] (EXISTS y. B(y) AND corr(x, y)))

template Twice Answered(P, Q): Existence(Q, 2) AND GuardedResponse(P, Q, Q)
"""


def test_custom_templates():
    templates = builtin_templates().extended(GUARDED)
    assert templates.resolve("guarded_response")[0].meaning.startswith("Every A is answered")
    constraint = "Guarded Response[a, b, c] |A.k > 0 |same k |0,5,s"
    assert counts("a{k: 1} b a c b a{k: 0}", constraint, templates=templates) == "2/1/1"
    assert counts("a b", "Twice Answered[a, b]", templates=templates) == "2/1/1"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("template T(A): ALWAYS A IMPLIES", "in the template T: expected"),
        ("template T(A): ALWAYS A IMPLIES D", "D is neither a parameter nor a template"),
        ("template T(A): ALWAYS A(x)", "x is not quantified"),
        ("template T(A): EXISTS x. A(x) AND x > 1", "whole payload"),
        ("template T(A): EXISTS x. A(x) AND corr(x)", "takes 2 payload variables"),
        ("template T(A): EXISTS x. act(x)", "nothing confines"),
        ("template T(A): V(A)\ntemplate V(A): T(A)", "T uses V uses T"),
        ("template T(A): Response(A)", "does not fit"),
        ("template T(A, A): A", "in the template T: .A. cannot be a parameter twice"),
        ("template Response(A, B): A", "already"),
        ("template Existence2(A): A", "already"),
        ("template Top3(A, n): A", "in the template Top3: the name ends in a digit"),
        ("template T.1(A): A", "no constraint can spell"),
        ("template T(TRUE): TRUE", "cannot be a parameter"),
        ("template T(A)\n A", "in the template T: its first line"),
        ("template T(A): A\nunless rain: A", "in the template T: unknown circumstance"),
        ("template T(A): V(A)\ntemplate V(A): A AND", "in the template V: expected"),
        ("version 2\ntemplate T(A): A", "up to version 1"),
        ("Template T", "not the first line"),
    ],
)
def test_malformed_templates(text, words):
    with pytest.raises(MfotlError, match=words) as caught:
        builtin_templates().extended(text, "mine.templates")
    assert caught.value.place.source == "mine.templates"


@pytest.mark.parametrize(
    ("line", "words"),
    [("Response[a]", "takes 2 parameters"), ("Existence[a] | |T.k > 1 |0,1,s", "no place for a correlation")],
)
def test_nothing_in_a_constraint_is_dropped(line, words):
    with pytest.raises(MfotlError, match=words):
        expand(parse_constraint(line))


@pytest.mark.parametrize(
    ("constraint", "trace", "expected"),
    [
        ("Co-Existence[a, a]", "a a", "4/4/0"),
        ("Co-Existence[{a, c}, {c, a}]", "a a", "4/4/0"),
        ("Absence0[a]", "a", "1/0/1"),
        ("Existence0[a]", "a", "1/1/0"),
        ("Exactly12[{a, b}]", "a b " * 6, "12/12/0"),
        ("Response[a, b] |false |T.k > A.k |", "a{k: 1}", "0/0/0"),
    ],
)
def test_each_conjunct_keeps_its_activations(constraint, trace, expected):
    assert [counts(trace, constraint, engine=engine) for engine in [*ENGINES, "procedure"]] == [expected] * 3


def test_a_correlation_condition_on_choice_is_idle():
    with pytest.warns(MfotlWarning, match="no effect"):
        assert counts("a{k: 0} b", "Choice[a, b] | |T.k > 0 |") == "2/2/0"


@pytest.mark.parametrize(
    ("text", "constraint", "expected"),
    [
        ("T(X, F): G FORALL x. X(x) & act(x) -> ONCE EXISTS y. F (y)", "T[b, a] |A.k > 1 | |", "1/1/0"),
        ("T(A): ALWAYS FORALL x. A(x) IMPLIES NEXT EXISTS y. _(y) AND corr(x, y)", "T[a] | |T.k > A.k |0,0,s", "2/1/1"),
        ("T(A, n): Existence(A, n + 1) AND Absence(A, 2 * n)", "T1[a]", "4/2/2"),
        ("T(A): ALWAYS FORALL v. A(k: v) IMPLIES v > 1", "T[a]", "2/1/1"),
        ("T(A): Init(A) AND Long\ntemplate Long(): ALWAYS _ IMPLIES NEXT TRUE", "T[a]", "4/3/1"),
    ],
)
def test_what_a_template_can_say(text, constraint, expected):
    assert (
        counts("a{k: 1} b{k: 2} a", constraint, templates=builtin_templates().extended(f"template {text}")) == expected
    )


def test_an_idle_parameter_draws_a_warning():
    with pytest.warns(MfotlWarning, match="never uses its parameter B"):
        builtin_templates().extended("template T(A, B): ALWAYS A")


def test_the_list_of_templates_can_be_read_back(cli):
    listed = cli("templates", "--templates", SPECS / "custom.templates").out
    known = load_templates(SPECS / "custom.templates")
    copies = known.extended(listed.replace("template ", "template My "))
    for template in known:
        copy = copies.resolve(f"My {template.name}")[0]
        assert copy.meaning == template.meaning != ""
        assert copy.variants[0].formula == template.variants[0].formula


def test_one_template_as_json(cli):
    (row,) = json.loads(cli("templates", "existence3", "--format", "json").out)
    assert (row["name"], row["counted"], row["conditions"]) == ("Existence", True, ["activation", "time"])
    assert "EVENTUALLY[I]" in cli("templates", "Response", "--reading", "table").out
    assert cli("templates", "Responze").status == 2
