import csv
import gzip
import io
import json
import subprocess
import sys

import pytest

from tests.support.paths import SPECS

LOG, MODEL = SPECS / "claims.xes", SPECS / "claims.decl"


def test_json_has_the_documented_shape(cli):
    ran = cli("check", "--trace", "a b a ; c a b", "-e", "Response[a, b] | | |", "--format", "json")
    measures = {"activations": 3, "fulfillments": 2, "violations": 1, "violating_cases": 1, "activation_sparsity": 0.5}
    ratios = {"violation_ratio": 0.3333, "fulfillment_ratio": 0.6667}
    expected = {"cases": 2, "events": 6, "constraints": [{"constraint": "Response[a, b]", **measures, **ratios}]}
    assert (ran.status, json.loads(ran.out), ran.err) == (0, expected, "")


def test_timings(cli):
    assert list(json.loads(cli("check", LOG, MODEL, "--format", "json", "--timings").out)["seconds"]) == [
        "load",
        "check",
    ]


@pytest.mark.parametrize(("trace", "status"), [("a b", 0), ("a", 1)])
def test_fail_on_violation(cli, trace, status):
    assert cli("check", "--trace", trace, "-e", "G(a -> F b)", "--fail-on-violation").status == status
    assert cli("check", "--trace", trace, "-e", "G(a -> F b)").status == 0


@pytest.mark.parametrize("spec", [MODEL, SPECS / "claims.mfotl"])
def test_the_engines_agree_on_the_example(cli, tmp_path, spec):
    for engine in ("columnar", "reference"):
        assert cli("check", LOG, spec, "--engine", engine, "--events", tmp_path / engine).status == 0
    assert (tmp_path / "columnar").read_text() == (tmp_path / "reference").read_text()
    assert ",violation," in (tmp_path / "columnar").read_text()


def test_the_example_log_is_what_its_script_makes(tmp_path):
    subprocess.run([sys.executable, SPECS / "make_claims.py", tmp_path / "claims.xes"], check=True)
    assert (tmp_path / "claims.xes").read_bytes() == LOG.read_bytes()


def test_text_stays_text(cli, tmp_path):
    trace, files = (
        '{"concept:name": "=1+1"} "@\x1b[2J[red]"',
        ["--events", tmp_path / "e.csv", "--cases", tmp_path / "c.csv"],
    )
    assert cli("check", "--trace", trace, "-e", "G(_ -> FALSE)", *files).status == 0
    (event,), (case,) = (csv.DictReader(io.StringIO((tmp_path / name).read_text())) for name in ("e.csv", "c.csv"))
    assert (event["case"], event["activity"][:2], case["case"], case["satisfied"]) == ("'=1+1", "'@", "'=1+1", "false")
    shown = cli("query", "--trace", trace, "_(concept:name: x) AND NOT typo")
    assert "\x1b" not in shown.out + shown.err
    assert "[red]" in shown.out


def test_query_formats(cli):
    arguments = ["query", "--trace", "a a{k: 2} a{k: x}", "a(k: position)", "--format"]
    assert cli(*arguments, "csv").out == "case,position,position_2\n1,0,\n1,1,2\n1,2,x\n"
    answers = json.loads(cli(*arguments, "json").out)["answers"]
    assert answers == [
        {"case": "1", "position": at, "valuation": {"position": k}} for at, k in enumerate([None, 2, "x"])
    ]


def test_expand_shows_the_amended_formula_only_where_it_differs(cli):
    assert cli("expand", "-e", "Response[a, b]", "-e", "Response[a, a]", "--format", "unicode").out.splitlines() == [
        "# Response[a, b]",
        "G(a → F b)",
        "# Response[a, a]",
        "table:   G(a → F a)",
        "amended: G(a → F⁺ a)",
    ]


BAD_INPUT = {
    "missing_log": (["nowhere.xes", MODEL], "nowhere.xes"),
    "missing_model": ([LOG, SPECS / "claim.decl"], "Nearest: 'claims.decl'"),
    "cut_off_log": (["cut.xes", MODEL], "cut.xes, line"),
    "cut_off_archive": (["cut.xes.gz", MODEL], "cut off"),
    "bad_condition": ([LOG, "bad.decl"], "bad.decl, line 2, column"),
    "unknown_template": ([LOG, "-e", "Responze[a, b]"], "Nearest: 'Response'"),
    "open_formula": ([LOG, "-e", "Pay(paid: x)"], "x is free"),
    "nothing_to_check": ([LOG], "-e"),
    "no_log": (["-e", "a"], "--trace"),
    "bad_trace": (["--trace", "a{k 1}", "-e", "a"], "column 3"),
    "unwritable_output": ([LOG, MODEL, "--events", "nowhere/e.csv"], "cannot write"),
    "procedures_for_another_engine": ([LOG, MODEL, "--procedures", "mine.py"], "--engine procedure"),
}


@pytest.mark.parametrize(("arguments", "words"), BAD_INPUT.values(), ids=list(BAD_INPUT))
def test_bad_input(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.xes").write_bytes(LOG.read_bytes()[:5000])
    (tmp_path / "cut.xes.gz").write_bytes(gzip.compress(LOG.read_bytes())[:500])
    (tmp_path / "bad.decl").write_text("Init[a]\nResponse[a, b] |A.x > | |\n")
    ran = cli("check", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err
    assert len(ran.err.splitlines()) >= 2, "a remedy follows the cause"


@pytest.mark.parametrize("arguments", [["--help"], ["expand", str(MODEL)]])
def test_light_commands_import_nothing_heavy(arguments):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "monitor", *arguments], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert imported.isdisjoint({"polars", "sympy", "z3", "numpy"})
