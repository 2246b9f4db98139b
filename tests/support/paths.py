"""Where test data lives. Public data is not ours to ship, so it lies beside the checkout, if anywhere."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SPECS = ROOT / "specs"
PUBLIC = Path(os.environ.get("MFOTL_PUBLIC_DATA", ROOT.parent / "shared" / "data"))

needs_public_data = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the public logs and models are absent; set MFOTL_PUBLIC_DATA to their folder"
)
