import json
import shlex
from itertools import product

import pytest

import monitor
from declare2mfotl import Constraint, builtin_templates, expand
from mfotl import MfotlError
from monitor.engines.columnar.engine import ColumnarEngine
from monitor.log.inline import format_trace
from monitor.procedures.catalogue import Response
from monitor.procedures.loading import load_procedures
from monitor.validation.alphabets import Alphabet
from tests.procedures import mutants
from tests.support.paths import SPECS

MUTANTS = {name: each for name, each in vars(mutants).items() if name[0] != "_" and getattr(each, "template", "")}


@pytest.mark.parametrize("template", list(builtin_templates()), ids=lambda template: template.name)
def test_the_catalogue_agrees(template):
    report = monitor.diff(template, bound=4, samples=20)
    assert report.agrees, report
    (coverage,) = report.coverage
    assert min(coverage.small_traces, coverage.random_traces, coverage.activations) >= 3000


@pytest.mark.parametrize(
    ("options", "templates"),
    [
        ({"procedures": SPECS / "paper_procedures.py"}, ["Response", "Alternate Response", "Chain Response"]),
        (
            {"procedures": SPECS / "custom_procedures.py", "templates": SPECS / "custom.templates"},
            ["Guarded Response", "Guarded Succession", "Rate Limit"],
        ),
    ],
)
def test_the_example_procedures_agree(options, templates):
    report = monitor.diff(**options, bound=3, samples=8)
    assert report.agrees, report
    assert [each.template for each in report.coverage] == templates


@pytest.mark.parametrize("name", ["Response", "Alternate Response", "Chain Response"])
def test_the_papers_procedures_give_the_other_templates_as_it_says(name):
    base = load_procedures(SPECS / "paper_procedures.py", builtin_templates())[name]
    backwards = {"backwards": True, "activation_parameters": ("B",), "target_parameters": ("A",)}
    derived = [{"template": name.replace("Response", "Precedence"), **backwards}]
    if name != "Alternate Response":
        derived += [
            each | {"template": f"Not {each['template']}", "negated": True} for each in (derived[0], {"template": name})
        ]
    report = monitor.diff(procedures=[type("Derived", (base,), each) for each in derived], bound=3, samples=3)
    assert report.agrees, report
    assert len(report.coverage) == len(derived)


def test_the_table_reading_parts_in_three_ways(cli):
    ran = cli(
        "diff", "Response", "Alternate Response", "--reading", "table", "--bound", 3, "--samples", 5, "--format", "json"
    )
    assert ran.status == 1
    found = json.loads(ran.out)["disagreements"]
    assert [(each["features"], each["constraint"], each["trace"]) for each in found] == [
        (["overlap"], "Response[a, a]", "a"),
        (["time"], "Alternate Response[a, b] | | |1,2,s", "a b"),
        (["data"], "Alternate Response[a, b] | |same x |", "a{x: 0} a{x: 1} b{x: 0}"),
        (["overlap"], "Alternate Response[a, a]", "a a"),
    ]
    assert [cli(*shlex.split(each["command"])[1:]).status for each in found] == [1] * 4


def test_there_are_enough_mutants_and_their_base_is_right():
    assert len(MUTANTS) >= 20
    assert monitor.diff(procedures=mutants._Response, bound=4, samples=20).agrees


@pytest.mark.parametrize("name", MUTANTS)
def test_a_wrong_procedure_is_caught_and_the_command_replays_it(name, cli):
    (found,) = monitor.diff(procedures=MUTANTS[name], bound=4, first=True).disagreements
    assert found.confirmed
    assert monitor.parse_trace(found.trace).event_count <= (10 if name == "ForgetsAllButEight" else 4)
    assert f"mutants.py:{name}" in found.command
    replayed = cli(*shlex.split(found.command)[1:])
    assert replayed.status == 1
    assert f"trace:      {found.trace}\n" in replayed.out


def test_random_traces_and_conditions_shrink():
    (found,) = monitor.diff(procedures=mutants.OneActivationPerTarget, bound=0, samples=5).disagreements
    assert (str(found.constraint), found.trace, found.found_in) == ("Response[a, b]", "a a b", "random traces")


def test_state_that_leaks_between_cases_is_shown_on_two():
    (found,) = monitor.diff(
        "Existence2[a]", procedures=mutants.StateNotResetBetweenCases, bound=2, samples=0
    ).disagreements
    assert found.trace == "a ; a"
    assert "case 2, position 0: violation by the formula, fulfillment by the procedure" in str(found)


def test_a_fault_that_does_not_repeat_is_still_reported():
    class Once(Response):
        calls = iter([True])

        def opening(self, run):
            if next(self.calls, False):
                run.violate_case()

    (found,) = monitor.diff(procedures=Once, bound=1, samples=0).disagreements
    assert not found.confirmed
    assert "did not happen again" in found.note


def test_a_fault_of_the_columnar_engine_is_not_blamed_on_the_procedure(monkeypatch):
    decide = ColumnarEngine.decide
    monkeypatch.setattr(ColumnarEngine, "decide", lambda *both: ~decide(*both))
    (found,) = monitor.diff("Existence[a]", bound=1, samples=0).disagreements
    assert not found.confirmed
    assert "bug in the columnar engine" in found.note


def test_small_traces_are_all_there_once():
    alphabet = Alphabet.of(expand(Constraint("Response", "a", "b", correlation="same x", time="[0,0]")))
    (log,) = alphabet.small_traces(3)
    found = [[(e.activity, e.attributes.get("x"), e.time) for e in log.case(c).events] for c in range(log.case_count)]
    letters = [*product("ab", [None, 0, 1]), ("c", None)]
    expected = [[]] + [
        [(*letter, sum(gaps[:place])) for place, letter in enumerate(word)]
        for length in (1, 2, 3)
        for word in product(letters, repeat=length)
        for gaps in product([0, 1], repeat=length - 1)
    ]
    assert sorted(map(str, found)) == sorted(
        str([(a, x, log.case(1).events[0].time + t) for a, x, t in e]) for e in expected
    )
    assert alphabet.count(3) == len(expected)


def test_small_traces_come_in_several_logs():
    alphabet = Alphabet.of(expand(Constraint("Existence", "a")))
    first, second = alphabet.small_traces(16)
    assert first.case_count + second.case_count == 2**17 - 1
    assert format_trace([second.case(second.case_count - 1)]) == " ".join("b" * 16)


def test_the_alphabet_fits_the_constraint():
    line = "Response[pay, ship] |A.amount > 1000 |T.role is clerk |0,1,d"
    (found,) = monitor.diff(line, procedures=mutants.UpperEndLeftOut, bound=2, samples=0).disagreements
    assert (str(found.constraint), found.trace) == (line, "pay@0{amount: 1001} ship@1d{role: clerk}")


def test_random_values_can_meet_a_sum_of_constants():
    line = "Response[a, b] |A.x > 30 |T.y > A.x + 100 |"
    (found,) = monitor.diff(line, procedures=mutants.OneActivationPerTarget, bound=0, samples=10).disagreements
    assert [event.activity for event in monitor.parse_trace(found.trace).case(0).events] == ["a", "a", "b"]


def test_the_seed_decides_the_random_traces():
    first, again, other = (monitor.diff("Response", bound=0, samples=3, seed=seed).coverage for seed in (1, 1, 2))
    assert first == again != other


def test_a_case_of_a_log_is_shrunk(cli):
    trace = 'a b ; {"concept:name": odd, k: 1} c@100{j: x} "it\'s"@200{r: 5} c b@205{r: 5, j: y} c'
    wrong = f"{mutants.__file__}:UpperEndLeftOut"
    ran = cli("diff", "--trace", trace, "-e", "Response[it's, b] | |same r |0,5,s", "--procedures", wrong, "--no-carry")
    assert ran.status == 1
    assert "found in case 'odd'" in ran.out
    assert "trace:      it's@0{r: 5} b@5{r: 5}\n" in ran.out
    command = shlex.split(next(line for line in ran.out.splitlines() if "mfotl diff" in line))
    assert "--no-carry" in command
    assert cli(*command[1:]).status == 1


def test_a_log_alone_meets_the_whole_catalogue(cli):
    ran = cli("diff", SPECS / "claims.xes", "--format", "json")
    assert (ran.status, ran.err) == (0, "")
    coverage = json.loads(ran.out)["coverage"]
    assert len(coverage) == len(list(builtin_templates()))
    assert all(each["activations"] and not each["small_traces"] for each in coverage)


def test_a_model_alone_meets_generated_traces(cli):
    ran = cli("diff", SPECS / "paper" / "bpi2012.decl", "--bound", 2, "--samples", 1)
    assert (ran.status, ran.err) == (0, "")
    assert "of 12 constraints" in ran.out
    assert "every one of up to 2 events\n" in ran.out


def test_a_procedure_that_raises_does_so_on_the_shortest_trace():
    class Raises(Response):
        def violation(self, event, run):
            assert len(run.pending) < 2

    words = r"(?s)template Response failed in the step violation at position 2: AssertionError.*The trace is: a a a$"
    with pytest.raises(MfotlError, match=words):
        monitor.diff(procedures=Raises)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-e", "G(a -> F b)"], "only templates have procedures"),
        (["-e", "Responze"], "no template called 'Responze'"),
        (["Responze"], "no template called 'Responze'"),
        (["--templates", SPECS / "custom.templates"], "the template Guarded Response has no procedure"),
        (["Response", "--bound", 30], "too many to try"),
        (["--bound", -1], "the bound cannot be -1"),
        (["--length", 0], "the length cannot be 0"),
        (["--resolution", "s"], "but no log"),
        (["nowhere.xes"], "cannot read the file"),
    ],
)
def test_bad_input(cli, arguments, words):
    ran = cli("diff", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err
