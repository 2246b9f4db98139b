"""The .decl format: no line is lost or misread in silence, in either dialect."""

import csv
import json
import warnings
from pathlib import Path

import pytest

from declare2mfotl import Constraint, parse_constraint, parse_decl
from mfotl import MfotlError
from mfotl.errors import MfotlWarning
from monitor.conformance.specification import read_spec

ABC = "activity a\nactivity b\nactivity c\n"


def read(text, **options):
    """Return the constraints as text, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = parse_decl(text, "m.decl", **options)
    return [str(each) for each in model.constraints], [str(each.message) for each in caught]


QUIET = {
    "comments": ("# Init[a]\n// a: b\n/ x | y\nInit[b] // note\nEnd[c] | | # a | b", ["Init[b]", "End[c]"]),
    "comment after a condition": ("Existence[a] |A.r is p # note", ["Existence[a] |A.r is p |"]),
    "comment after the time": ("Response[a, b] | | |0,5,s #1 | x", ["Response[a, b] | | |0,5,s"]),
    "any line end": ("\ufeffInit[a]\rEnd[b]\r\n\ufeffEnd[c]", ["Init[a]", "End[b]", "End[c]"]),
    "double bar as or": (
        "Response[a, b] |A.x > 1 || A.y > 2 |T.x > 1||T.y > 2",
        ["Response[a, b] |A.x > 1 or A.y > 2 |T.x > 1 or T.y > 2 |"],
    ),
    "double bar as an empty field": ("Response[a,b]|A.x > 1||0,5,s", ["Response[a, b] |A.x > 1 | |0,5,s"]),
    "signs in quotes": ("Init[a] |A.r is 'p | q # r' |", ["Init[a] |A.r is 'p | q # r' |"]),
    "apostrophes": (
        "Response[rock 'n roll, kids' club] |A.r is O'Brien |T.r is d'Arc |",
        ["Response[rock 'n roll, kids' club] |A.r is O'Brien |T.r is d'Arc |"],
    ),
    "punctuation in names": ("Response[a: b #1, x[2]] | | |", ['Response[a: b #1, "x[2]"]']),
    "declared commas": (
        "activity a, b\nactivity c\nResponse[a, b, c]\nResponse[c, a, b]\nInit[a, b]\nInit[{a, b, c}]",
        ['Response["a, b", c]', 'Response[c, "a, b"]', 'Init["a, b"]', 'Init[{"a, b", c}]'],
    ),
    "two names before one": ("activity a, b\n" + ABC + "Response[a, b]", ["Response[a, b]"]),
    "a declared name is no count": ("activity a, 2\nExistence[a, 2]", ['Existence["a, 2"]']),
    "declared brackets": ("activity 1] a\nactivity {b\nResponse[1] a, {b] | | |", ['Response["1] a", "{b"]']),
    "a set ends at its brace": (ABC + "activity b}\nResponse[{a, b}, c] | | |", ["Response[{a, b}, c]"]),
    "declared keys": (
        "bind a: ca-125, Weight [kg], cost (net)\nWeight [kg]: integer between 0 and 9\n"
        "Init[a] |A.ca-125 > A.cost (net) - A.Weight [kg] |",
        ['Init[a] |A."ca-125" > A."cost (net)" - A."Weight [kg]" |'],
    ),
    "declared values": (
        "bind a: d\nd: ovarium | tuba, T.x, this is it, ward #5, up or not up\n"
        "Response[a, b] |A.d is ovarium | tuba or A.d is T.x |T.d is this is it or T.d is ward #5 |0,1,s\n"
        "Init[a] |A.d is up or not up and A.d in (T.x) |",
        [
            "Response[a, b] |A.d == 'ovarium | tuba' or A.d == 'T.x' |T.d == 'this is it' or T.d == 'ward #5' |0,1,s",
            "Init[a] |A.d == 'up or not up' and A.d == 'T.x' |",
        ],
    ),
    "domains": (
        "bind a: org:group, k, integer\norg:group, k: p,\n q\ninteger:integer between 0 and 1\nInit[a] |A.k is q |",
        ["Init[a] |A.k is q |"],
    ),
    "a domain without a bind": ("k: p, q\nInit[a] |A.k is p |", ["Init[a] |A.k is p |"]),
    "a comma before a constraint": ("bind a: k\nk: p, q,\nInit[a]", ["Init[a]"]),
    "an activity called like a keyword": ("activity init\nactivity bind x\nInit[bind x]", ["Init[bind x]"]),
    "a name that ends in a letter": (
        "activity Release\nactivity Release B\nPrecedence[Release, Release B] |A.x > 1 |B.x > 1 |",
        ["Precedence[Release, Release B] |A.x > 1 |B.x > 1 |"],
    ),
    "lifecycle suffixes are declared": (ABC + "Response[a-start, a-COMPLETE]", ["Response[a-start, a-COMPLETE]"]),
    "precedence without declarations": ("Precedence[a, b]", ["Precedence[a, b]"]),
    "precedence with a time field": (ABC + "Precedence[a, b]\nInit[a] | |", ["Precedence[a, b]", "Init[a]"]),
}
REFUSED = {
    "Responze[a, b] | | |": "no template called 'Responze'",
    "Responze[a: x, b]": "no template",
    "Response(a, b)": "not a constraint",
    "Response(Step: one, b)": "not a constraint",
    "Response a, b": "not a constraint",
    "Response Step: one, b] | | |": "seems to hold a constraint",
    "rule 1: Response[a, b]": "seems to hold a constraint",
    "rule 1: Response(a, b)": "seems to hold a constraint",
    "activity d Response[a, b] | | |": "seems to hold a constraint",
    "k: p, q Chain Response[a, b] |A.k is p | |": "seems to hold a constraint",
    "- Response[a, b]": "not a constraint",
    "Response[a, b": "not closed",
    "Response[{a, b]": "not closed",
    "Response[a, ]": "empty",
    "Response[a, b], Response[b, c]": "after the parameters",
    "Response[a, b] A.x > 1 | |": "after the parameters",
    "Response[a, b] |A.x > 1 |0,5,s": "not in the last field",
    "Response[a, b] | | | |0,5,s": "fourth field",
    "Response[a, b] | | |0,5,s Response[b, c]": "not a time condition",
    "Response[a, b] |A.d is ovarium | tuba | |": "not compared",
    "Existence[a] | |A.x > 1": "not a time condition",
    "Existence2[a, 3]": "twice",
    "bind a k": "no colon",
    "pos(a, 1, _), payload(k, 2, 1)": "positional language",
}
WARNED = {
    "Response[a, bb] | | |": "'bb' is not declared. Nearest: 'b'",
    "Init[a] |A.k is pp |": "'pp' is not among the declared values of k",
    "Response[a, b] | | |0,0,s": "no time condition",
    "Response{a: 1, b}": "not as a constraint",
    "Rule 2: b follows a": "not as a constraint",
    "Existence: a": "not as a constraint",
    "rule: Responze[a, b]": "not as a constraint",
    "activity d Init[a]": "as a declaration",
    "Response[a, b] | |x > 1 |": "attribute of the target",
}
DECLARED = ABC + "bind a: k\nk: p, q\n"


@pytest.mark.parametrize(("text", "expected"), QUIET.values(), ids=list(QUIET))
def test_reading(text, expected):
    assert read(text) == (expected, [])
    assert [parse_constraint(line) for line in expected] == list(parse_decl(text).constraints)


@pytest.mark.parametrize(("line", "words"), REFUSED.items())
def test_a_mistake_is_refused_with_its_line(line, words):
    with pytest.raises(MfotlError, match=words) as caught:
        parse_decl(f"{DECLARED}{line}\nInit[a]\n", "m.decl")
    assert caught.value.place.line == 6


@pytest.mark.parametrize(("line", "words"), WARNED.items())
def test_a_likely_mistake_is_announced_with_its_line(line, words):
    (message,) = read(DECLARED + line)[1]
    assert message.startswith("m.decl, line 6")
    assert words in message


def test_a_hash_in_a_value_does_not_swallow_the_later_fields():
    with pytest.warns(MfotlWarning, match="as one value"):
        constraint = parse_constraint("Response[a, b] |A.r is ward # 5 |T.x > 1 |0,5,s")
    assert constraint == Constraint(
        "Response", "a", "b", activation="A.r = 'ward # 5'", correlation="T.x>1", time="[0,5]"
    )


def test_an_unfinished_list_does_not_swallow_a_mistyped_constraint():
    with pytest.raises(MfotlError, match="seems to hold a constraint"):
        parse_decl("bind a: k\nk: p,\nResponse(a, b)")


def test_parameters_that_can_be_cut_in_two_ways_are_refused():
    with pytest.raises(MfotlError, match="more than one way"):
        parse_decl("activity a, b\nactivity b, c\n" + ABC + "Response[a, b, c]")


def test_an_error_points_into_the_right_field():
    with pytest.raises(MfotlError) as caught:
        parse_constraint("Response[a, b] |A.x > 1 |A.x > |")
    assert caught.value.place.column == 31


ALLOY = {
    "Existence[a, 2]": "Existence2[a]",
    "Absence[a, 2]": "Absence3[a]",
    "Absence[a, 0]": "Absence[a]",
    "Absence[a X, 1] | X.k > 1": "Absence2[a] |A.k > 1 |",
    "Response[a, b]||": "Response[a, b]",
    "ChainPrecedence[a, b]||B.k > 1": "Chain Precedence[b, a] | |T.k > 1 |",
    "NotPrecedence[a A, b B] | A.k > 1 | B.k > A.k": "Not Precedence[b, a] |A.k > 1 |T.k > A.k |",
    "Response[a B, b A] | B.k > 1 | A.k > B.k": "Response[a, b] |A.k > 1 |T.k > A.k |",
    "Init[a] | A.org::group is x,, y": "Init[a] |A.org:group == 'x, y' |",
    "activity d,, e::f\nNotChainPrecedence[d,, e::f, a]": 'Not Chain Precedence[a, "d, e:f"]',
    "trace k: '106', p\nAlternatePrecedence[a, b]": "Alternate Precedence[b, a]",
}


@pytest.mark.parametrize(("text", "meaning"), ALLOY.items())
def test_each_sign_of_the_older_dialect_is_announced(text, meaning):
    constraints, messages = read(f"{ABC}{text}\nPrecedence[b, c]")
    assert constraints == [meaning, "Precedence[c, b]"]
    assert "read as the older Alloy dialect" in messages[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ABC + "Precedence[a, b]", "nothing shows"),
        (ABC + "Precedence[a, b] | | |\nExistence[a, 2]", "but line 4 has a time field"),
        (ABC + "Precedence[a, b]||\nChain Response[a, b]", "but line 5 has the spelling Chain Response"),
        ("Precedence[a, b]||", "but no activity is declared"),
    ],
)
def test_a_file_in_doubt_is_read_as_in_rum_and_says_so(text, words):
    constraints, (message,) = read(text)
    assert constraints[0] == "Precedence[a, b]"
    assert words in message
    assert "--dialect alloy" in message


def test_the_dialect_can_be_chosen():
    text = ABC + "Precedence[a, b]\nAbsence[a, 2]"
    assert read(text, dialect="rum") == (["Precedence[a, b]", "Absence2[a]"], [])
    assert read(text, dialect="alloy") == (["Precedence[b, a]", "Absence3[a]"], [])
    (entry,) = read_spec("Precedence[Book trip X, Pay Y] | X.k > 1 | Y.k > 2", dialect="alloy")
    assert entry.name == "Precedence[Pay, Book trip] |A.k > 1 |T.k > 2 |"
    with pytest.raises(MfotlError, match="no dialect"):
        parse_decl(text, dialect="old")


@pytest.mark.parametrize(("option", "violating"), [((), 0), (("--dialect", "alloy"), 0), (("--dialect", "rum"), 1)])
def test_the_dialect_decides_the_verdict(cli, tmp_path, option, violating):
    (tmp_path / "m.decl").write_text(ABC + "Precedence[b, a]\nAbsence[a, 2]")
    ran = cli("check", "--trace", "a a b", tmp_path / "m.decl", "--format", "json", *option)
    assert [each["violating_cases"] for each in json.loads(ran.out)["constraints"]] == [violating] * 2
    assert ("Alloy" in ran.err) == (not option)


def test_the_older_choice_with_conditions_is_refused():
    with pytest.raises(MfotlError, match="its own condition"):
        parse_decl(ABC + "Choice[a A, b B] | A.k > 1 | B.k > 2")


def test_the_one_line_cases_mean_the_same_in_a_file_and_as_an_expression(tmp_path):
    with Path(__file__).with_name("cases.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        lines = {row["constraint"] for row in rows if row["amended"] != "error"}
    for line in sorted(lines):
        (tmp_path / "one.decl").write_text(line, "utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            readings = [[each.constraint for each in read_spec(spec)] for spec in (line, tmp_path / "one.decl")]
        assert readings == [[parse_constraint(line, dialect="rum")]] * 2
        assert not [each for each in caught if "Alloy" in str(each.message)]


@pytest.mark.parametrize("text", ["activity IMPLIES F[0,5] b", "F[0,5] b", "p:\n(*\nInit[a]\n*) a", "a U[1,2] b"])
def test_a_formula_is_not_taken_for_a_model(text):
    assert [entry.constraint for entry in read_spec(text)] == [None]
