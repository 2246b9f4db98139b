"""Random formulas, spellings and logs, against the real binary."""

import random
import re

import pytest

from tests.monpoly.generators import SIGNATURE_TEXT, formula_text, log_text, precedence_text
from tests.monpoly.support import needs_monpoly, run_monpoly, write_inputs

pytestmark = needs_monpoly
# Empty time points far apart, after which VeriMon has given every verdict of a finite trace.
PADDING = "".join(f"@{1000 * number}\n" for number in range(1, 9))


@pytest.mark.parametrize("generate", [formula_text, precedence_text])
def test_verimon_has_the_same_verdicts(cli, tmp_path, generate):
    compared = 0
    for seed in range(200):
        rng = random.Random(seed)
        formula, log = generate(rng), log_text(rng).replace("nan", "4")
        expected = run_monpoly("-verified", *write_inputs(tmp_path, formula, SIGNATURE_TEXT, log + PADDING))
        if expected is not None:
            compared += 1
            ran = cli("monpoly", *write_inputs(tmp_path, formula, SIGNATURE_TEXT, log))
            assert (ran.status, ran.out) == (0, re.sub(r"@(\d000|MaxTS) .*\n", "", expected)), formula
    assert compared > 80


def test_patterns_match_as_in_monpoly(cli, tmp_path):
    pieces = [
        *"aab.*+?^$(|-",
        r"\(a\)",
        r"\(b+\)",
        r"\(a\|b.\)\1",
        r"\|",
        r"\b",
        r"\.",
        "[ab]",
        "[^a]",
        "[]a-]",
        "[b-a]",
    ]
    texts = "@0 " + " ".join(f'w("{text}",0)' for text in ["", "a", "ab", "ba.", "aab b", "(a|b)*", "a\nb", "]-^$+?"])
    compared = 0
    for seed in range(300):
        rng = random.Random(seed)
        pattern = "".join(rng.choices(pieces, k=rng.randrange(1, 6)))
        groups = "(g)" * (r"\(" in pattern)
        flags = write_inputs(tmp_path, f'w(x, _) AND x MATCHES r"{pattern}" {groups}', SIGNATURE_TEXT, texts)
        if (expected := run_monpoly(*flags)) is not None:
            compared += 1
            assert (pattern, cli("monpoly", *flags).out) == (pattern, expected)
    assert compared > 150
