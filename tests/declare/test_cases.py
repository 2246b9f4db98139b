"""cases.tsv: one-line cases for the catalogue, the condition language and the file syntax. They are model-labelled."""

import csv
from pathlib import Path

import pytest

import monitor
from mfotl import MfotlError
from tests.support.results import ENGINES, counts

with Path(__file__).with_name("cases.tsv").open(encoding="utf-8") as file:
    CASES = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


@pytest.mark.parametrize("engine", [*ENGINES, "procedure"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['constraint']} on {case['trace']}")
def test_case(case, engine):
    constraint, trace = case["constraint"], case["trace"]
    if case["amended"] == "error":
        with pytest.raises(MfotlError, match="no template"):
            counts(trace, constraint, engine=engine)
        return
    for reading in ["amended"] if engine == "procedure" else ["amended", "table"]:
        assert counts(trace, constraint, engine=engine, reading=reading) == case[reading]
    (measures,) = monitor.check(monitor.parse_trace(trace), constraint, engine=engine).constraints
    assert measures.violating_cases == int(case["violating_cases"])
