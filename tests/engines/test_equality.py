"""The columnar engine against the definition, on random formulas of the whole language."""

import pytest
from hypothesis import given, settings

from monitor.engines.columnar import searches
from tests.support.generators import RANDOMS, closed_formula, open_formula, random_log
from tests.support.results import answers, verdicts

KINDS = pytest.mark.parametrize("typed", [False, True], ids=["process", "monpoly"])
MANY = settings(max_examples=3 * settings().max_examples)


@KINDS
@MANY
@given(RANDOMS)
def test_engines_give_the_same_answers(typed, rng):
    formula = open_formula(rng, typed)
    for log in (random_log(rng, typed), random_log(rng, typed)):
        assert answers(log, formula, "columnar") == answers(log, formula, "reference"), str(formula)


@KINDS
@MANY
@given(RANDOMS)
def test_engines_give_the_same_verdicts_and_targets(typed, rng):
    formula, log = closed_formula(rng, typed), random_log(rng, typed)
    assert verdicts(log, formula, "columnar") == verdicts(log, formula, "reference"), str(formula)


@KINDS
@given(RANDOMS)
def test_engines_agree_on_longer_cases(typed, rng):
    formula, log = closed_formula(rng, typed, depth=1), random_log(rng, typed, most=40)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(searches, "FEW_PAIRS", 1)  # Search in many rounds, as on a large log.
        assert verdicts(log, formula, "columnar") == verdicts(log, formula, "reference"), str(formula)
