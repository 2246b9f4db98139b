"""Declare XML and MINERful JSON, and each format as editors save it."""

import gzip
import json
import unicodedata
from xml.sax.saxutils import escape

import pytest

from declare2mfotl import parse_constraint, parse_model
from mfotl import MfotlError
from mfotl.errors import MfotlWarning
from monitor.conformance.specification import read_model, read_spec


def xml(condition="", name="response", parameters=((1, ["a"]), (2, ["b"])), template=None):
    branches = "".join(
        f'<parameter templateparameter="{number}"><branches>'
        + "".join(f'<branch name="{each}"/>' for each in names)
        + "</branches></parameter>"
        for number, names in parameters
    )
    return (
        '<model><assignment language="ConDec">\n<constraintdefinitions>\n<constraint id="1" mandatory="true">\n'
        f"<condition>{escape(condition)}</condition><name>{name}</name>\n"
        f"<template><display>1..*</display><name>{template or name}</name></template>\n"
        f"<constraintparameters>{branches}</constraintparameters>\n"
        "</constraint></constraintdefinitions></assignment></model>\n"
    )


def minerful(template="Response", parameters=(["a"], ["b"]), **more):
    constraint = {"template": template, "parameters": parameters, "support": 0.5, **more}
    return json.dumps({"name": "m", "constraints": [constraint]}, indent=1, ensure_ascii=False)


UNARY = [(1, ["a"])]
READINGS = [
    (xml(), "Response[a, b]"),
    (xml("[][][0,0,s]"), "Response[a, b]"),
    (xml("response"), "Response[a, b]"),
    (xml("[1,5,m]"), "Response[a, b] | | |1,5,m"),
    (xml("A.x > 1"), "Response[a, b] |A.x > 1 | |"),
    (
        xml("[A.a b == 'x]' || !(A.y < 1)]\n[T.r == \"p\" && A.r != T.r] [0,1,d]"),
        "Response[a, b] |A.a b is 'x]' or not A.y < 1 |T.r is p and different r |0,1,d",
    ),
    (xml("0..1", "absence2", UNARY), "Absence2[a]"),
    (xml("[A.x > 1][][0,5,s]", "existence", UNARY), "Existence[a] |A.x > 1 |0,5,s"),
    (xml(name="precedence", parameters=[(2, ["b", "c"]), (1, ["a-start"])]), "Precedence[a-start, {b, c}]"),
    (xml(name="rule 7", template="not co-existence"), "Not Co-Existence[a, b]"),
    (xml().replace("<model>", '<model xmlns="urn:x"><!-- a note -->'), "Response[a, b]"),
    (xml().replace("</assignment>", '<constraints><constraint id="1"/></constraints></assignment>'), "Response[a, b]"),
    (minerful("chainresponse"), "Chain Response[a, b]"),
    (minerful("Participation", [["a"]]), "Existence[a]"),
    (minerful("AtMostOne", [["a"]]), "Absence2[a]"),
    (minerful("Atmost2", [["a", "b"]]), "Absence3[{a, b}]"),
    (minerful("AtLeast3", ["a"]), "Existence3[a]"),
    ('[{"template": "Init", "parameters": [["a, b"]]}]', 'Init["a, b"]'),
]
REFUSALS = [
    (xml()[:-30], "not well-formed", 7),
    (xml(name="responze"), "no template called 'responze'", 3),
    (xml("[A.x >][][]"), "expected", 4),
    (xml("[A.x > 1] and [T.x > 1][]"), "brackets", 4),
    (xml("[][][][0,5,s]"), "fourth field", 4),
    (xml("[A.x > 1]"), "not a time condition", 4),
    (xml(parameters=[(1, ["a"]), (1, ["b"])]), "number of its own", 3),
    (xml(parameters=[(1, ["a"]), (2, [])]), "empty", 3),
    (xml(parameters=UNARY), "takes 2 parameters", 3),
    (xml().replace("<constraint ", "<Constraint ").replace("</constraint>", "</Constraint>"), "found <Constraint>", 3),
    ('<!DOCTYPE model [<!ENTITY e "a">]>' + xml().replace('"a"', '"&e;"'), "never expanded", 1),
    ('<!DOCTYPE model SYSTEM "absent.dtd">' + xml().replace('"a"', '"a&e;"'), "not expanded", 6),
    ("<!DOCTYPE html><html><body><p>Sign in</body>", "web page", None),
    ("<log><trace/></log>", "XES log", None),
    ("<pnml/>", "not a Declare model", 1),
    (minerful()[:-20], "not valid JSON", 14),
    (minerful("Responze"), "no template called", 5),
    (minerful(parameters=[[1], ["b"]]), "not lists of names", 5),
    (minerful(parameters=None), "not lists of names", 5),
    (minerful().replace('"a"', '"\\ud800"'), "not lists of names", 5),
    ('{"constraints": [{"parameters": [["a"]]}]}', "constraint 1 has no template", None),
    ('{"constraints": [], "constraints": []}', "twice", None),
    ('{"events": []}', "no list of constraints", None),
]


@pytest.mark.parametrize(("text", "line"), READINGS, ids=[line for _, line in READINGS])
@pytest.mark.filterwarnings("error")
def test_reading(text, line):
    (entry,) = read_spec(text)
    assert entry.constraint == parse_constraint(line) == parse_constraint(entry.name)


@pytest.mark.parametrize(("text", "words", "line"), REFUSALS, ids=[words for _, words, _ in REFUSALS])
def test_refusal(text, words, line):
    with pytest.raises(MfotlError, match=words) as caught:
        read_spec(text)
    assert caught.value.place.line == line


@pytest.mark.parametrize(
    ("text", "words"),
    [(xml(template="precedence"), "but its template"), (minerful(condition="A.x > 1"), "ignored 'condition'")],
)
def test_what_is_left_out_is_announced(text, words):
    with pytest.warns(MfotlWarning, match=words):
        parse_model(text)


SAMPLES = {
    "m.decl": "activity Prüfung\nactivity b\nResponse[Prüfung, b] | | |\n",
    "m.xml": xml(parameters=[(1, ["Prüfung"]), (2, ["b"])]),
    "m.json": minerful(parameters=[["Prüfung"], ["b"]]),
    "m.mfotl": 'property p:\n    ALWAYS "Prüfung" IMPLIES EVENTUALLY b\n',
}
SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "crlf and blanks": lambda text: ("\n" + text).replace("\n", " \t\r\n").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("save", SAVINGS.values(), ids=list(SAVINGS))
@pytest.mark.parametrize("name", [*SAMPLES, *(f"{name}.txt" for name in SAMPLES)])
def test_a_file_reads_alike_however_it_was_saved(tmp_path, name, save):
    text = SAMPLES[name.removesuffix(".txt")]
    (tmp_path / name).write_bytes(save(text))
    assert read_spec(tmp_path / name) == read_spec(text)


@pytest.mark.parametrize(("name", "words"), [("m.json", "not valid JSON"), ("m.xml", "not well-formed")])
def test_text_before_the_model_is_refused_in_the_terms_of_its_format(name, words):
    with pytest.raises(MfotlError, match=words):
        parse_model(f"```\n{SAMPLES[name]}```\n", name)


def test_an_encoding_is_declared_or_named(cli, tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + xml(parameters=[(1, ["Оплата"]), (2, ["b"])])
    (tmp_path / "m.xml").write_bytes(text.encode("cp1251"))
    assert read_model(tmp_path / "m.xml").constraints[0].parameters == (("Оплата",), ("b",))
    (tmp_path / "m.decl").write_bytes("Init[Оплата]".encode("cp1251"))
    refused = cli("expand", tmp_path / "m.decl")
    assert (refused.status, "--spec-encoding" in refused.err) == (2, True)
    assert "Init[Оплата]" in cli("expand", tmp_path / "m.decl", "--spec-encoding", "cp1251").out
