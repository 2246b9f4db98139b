"""Running `mfotl monpoly`, and the real MonPoly if the environment variable MONPOLY names its binary."""

import os
import subprocess

import pytest

MONPOLY = os.environ.get("MONPOLY")
needs_monpoly = pytest.mark.skipif(not MONPOLY, reason="set MONPOLY to the path of MonPoly's binary")


def write_inputs(folder, formula, signature, log):
    """Write the three files, and return the flags that name them."""
    flags = []
    for flag, text in (("-formula", formula), ("-sig", signature), ("-log", log)):
        (folder / flag[1:]).write_bytes(text.encode("utf-8", "surrogateescape"))
        flags += [flag, str(folder / flag[1:])]
    return flags


def run_monpoly(*flags):
    """Return what the real MonPoly prints, or None if it refuses or fails."""
    ran = subprocess.run([MONPOLY, *map(str, flags)], capture_output=True, timeout=120, check=False)
    return None if ran.returncode or b"NOT monitorable" in ran.stderr else ran.stdout.decode()
