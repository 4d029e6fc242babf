"""A short run of scripts/crash_test.py."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "crash_test.py"
FAULTS = {"kill", "race", "full-disk", "truncation", "ctrl-c", "clock"}
DAMAGE = {"flip", "flip-in-file", "forgery"}


@pytest.mark.parametrize(("kind", "its_own"), [("sqlite", DAMAGE), ("postgres", {"restart"})])
def test_no_fault_loses_halves_or_misleads_a_command(kind, its_own):
    command = [sys.executable, SCRIPT, "--short", "--store", kind]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    *lines, verdict = done.stdout.splitlines()
    assert {line.split()[1].rstrip(":") for line in lines} == FAULTS | its_own
    assert verdict == "Nothing was lost."
