"""Users' procedures: the protocol, loading, and what is said when they fail."""

from fractions import Fraction
from pathlib import Path

import pytest

from mfotl import MfotlError
from monitor.procedures import Procedure
from tests.support.paths import SPECS
from tests.support.results import counts

HEAD = "from monitor.procedures import Procedure\nclass Mine(Procedure):\n    template = 'Response'\n"
FULFILS = HEAD + "    def closing(self, run):\n        for each in run.pending: run.fulfill(each)\n"


@pytest.fixture
def run_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, name="mine.py", given=None):
        Path(name).write_text(text)
        options = ["--engine", "procedure", "--procedures", given or name, "--format", "csv"]
        return cli("check", "--trace", "b ; c a{k: 1} b", "-e", "Response[a, b]", *options)

    return run


def test_the_steps_are_called_in_the_papers_order():
    calls = []

    class Spy:  # It has the five steps, and inherits nothing.
        template = "Response"

    for step in ("opening", "fulfillment", "violation", "activation", "closing"):
        setattr(
            Spy, step, lambda self, *given, step=step: calls.append(step[0] + "".join(e.activity for e in given[:-1]))
        )
    counts("a c ; {} ; b", "Response[a, b]", engine="procedure", procedures=Spy())
    assert " ".join(calls) == "o fa va aa fc vc ac c o c o fb vb ab c"


def test_what_an_event_tells():
    seen = []

    class Looks(Procedure):
        template, backwards = "Response", True

        def activation(self, e, run):
            seen.append((e.position, e.activity, e.time, e.is_activation, e.matches("A"), e.is_target, e.get("k")))

    counts("a a@1.5{k: 1} b{j: 0}", "Response[a, b] |A.k > 0 | |", engine="procedure", procedures=Looks)
    assert seen == [
        (2, "b", Fraction(5, 2), False, False, True, 1),
        (1, "a", Fraction(3, 2), True, True, False, 1),
        (0, "a", 0, False, True, False, None),
    ]


def test_a_custom_template_with_its_procedure():
    options = {"templates": SPECS / "custom.templates", "procedures": SPECS / "custom_procedures.py"}
    assert counts("a b a c b", "Guarded Response[a, b, c]", engine="procedure", **options) == "2/1/1"


@pytest.mark.parametrize(("name", "given"), [("mine.py", None), ("mine.py", "mine.py:Mine"), ("my_own.py", "my_own")])
def test_files_and_modules_replace_the_built_in_procedure(run_file, name, given):
    assert ",1,0,1,1," in run_file(HEAD, name, given).out


def test_an_edit_is_seen_at_once(run_file):
    assert ",1,0,1,1," in run_file(HEAD).out
    assert ",1,1,0,0," in run_file(FULFILS).out


@pytest.mark.parametrize("step", ["opening", "fulfillment", "violation", "activation", "closing"])
@pytest.mark.parametrize("fault", ["1 / 0", "raise SystemExit(0)"])
def test_a_failure_names_the_template_the_step_and_the_trace(run_file, step, fault):
    ran = run_file(f"{HEAD}    def {step}(self, *given):\n        if len(given[-1].trace) > 1: {fault}\n")
    assert ran.status == 2
    assert f"mine.py, line 5: the procedure Mine for the template Response failed in the step {step}" in ran.err
    assert "case '2' of --trace, is: c a{k: 1} b" in ran.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def (", "mine.py, line 1, column 5: cannot load procedures: SyntaxError"),
        ("import no_such_module", "mine.py, line 1: cannot load procedures: ModuleNotFoundError"),
        ("x = 1", "there is no procedure here"),
        (HEAD.replace("Response", "Responze"), "no template called 'Responze'"),
        (HEAD + "class Other(Mine): pass", "Mine and Other are both procedures for the template Response"),
        (HEAD + "    def fulfilment(self, event, run): pass", "has fulfilment, but the step is called fulfillment"),
        (HEAD + "    backward = True", "has backward, but the setting is called backwards"),
        (HEAD + "    def closing(self, run): pass", "left <Event 'a' at position 1> pending after the step closing"),
        (HEAD + "    def closing(self, run): run.pending = []", "replaced `run.pending`"),
        (HEAD + "    def violation(self, event): pass", "failed in the step violation at position 0: TypeError"),
        (HEAD + "    def violation(self, event, run): event.matches('C')", "there is no parameter 'C', only A, B"),
        (HEAD + "    def violation(self, event, run): yield", "the step violation is a generator or a coroutine"),
        (HEAD + "    def __init__(self, k): pass", "could not be made: TypeError"),
        (HEAD + "    reads = 'some'", "Use one of all, relevant, next, ends."),
        (HEAD + "    target_parameters = ('T',)", "'T' in `target_parameters`, which is no parameter"),
        ("class Mine:\n    template = 'Response'\n    def opening(self, run): pass", "has no step fulfillment"),
        (HEAD + "class Lost(Procedure):\n    def closing(self, run): pass", "Lost does not name its template"),
    ],
)
def test_faulty_procedures(run_file, text, words):
    ran = run_file(text)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err


@pytest.mark.parametrize(
    ("given", "words"),
    [("nine.py", "Nearest: 'mine.py'"), ("no.such", "No module named 'no'"), ("mine.py:Mien", "Nearest: 'Mine'")],
)
def test_missing_procedures(run_file, given, words):
    assert words in run_file(HEAD, given=given).err


def test_an_object_that_is_no_procedure():
    with pytest.raises(MfotlError, match="int does not name its template"):
        counts("a", "Response[a, b]", engine="procedure", procedures=3)
