"""Other people's models. Their constraints are counted here without our readers."""

import re

import pytest

from declare2mfotl import format_decl, parse_decl
from mfotl.errors import MfotlWarning
from monitor.conformance.specification import read_model, read_spec
from tests.support.paths import PUBLIC, needs_public_data

pytestmark = needs_public_data

MODELS = PUBLIC / "models"
OTHER_LANGUAGE = MODELS / "ivanDonadello__experimental_model2.decl"
PATTERNS = {".decl": r"(?m)^[^#/\n]*\[", ".xml": r"<constraint\s", ".json": '"template"'}
FILES = sorted(path for path in MODELS.glob("*") if path.suffix in PATTERNS and path != OTHER_LANGUAGE)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_no_constraint_is_lost_in_reading_or_writing(path):
    model = read_model(path)
    assert len(read_spec(model)) == len(re.findall(PATTERNS[path.suffix], path.read_text("utf-8")))
    assert parse_decl(format_decl(model)) == model


def test_another_language_is_refused_as_such(cli):
    ran = cli("expand", OTHER_LANGUAGE)
    assert ran.status == 2
    assert "line 13: this is not Declare" in ran.err


def test_one_model_in_the_older_dialect_and_in_xml_has_the_same_conditions():
    with pytest.warns(MfotlWarning, match="older Alloy dialect"):
        older = read_model(MODELS / "darksoullock__hospital.decl").constraints
    in_xml = read_model(MODELS / "darksoullock__real_example.xml").constraints
    assert [str(each) for each in in_xml if each not in older] == []
