"""Other versions of the software, each run in a process of its own."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
RELEASE = "af16b73"
_PACKAGES = ("domain", "ledger", "projections")

# One process runs many commands, since importing the libraries takes longer than most of them.
_RUNNER = """
import json, shlex, sys
from typer.testing import CliRunner
import ledger
from ledger.cli import app

assert ledger.__file__.startswith(sys.argv[1]), ledger.__file__
commands = map(shlex.split, sys.argv[2:])
results = [CliRunner().invoke(app, words, catch_exceptions=False) for words in commands]
print(json.dumps([(each.exit_code, each.stdout, each.stderr) for each in results]))
"""


class Said(NamedTuple):
    status: int
    out: str
    err: str


@dataclass(frozen=True)
class Version:
    packages: Path

    def attempts(self, folder, *lines):
        """Run commands on the folder's index-ledger.db."""
        # With its bytecode kept, a version is compiled once and not in each process.
        dropped = ("INDEX_LEDGER", "PYTHONDONTWRITEBYTECODE")
        environment = {k: v for k, v in os.environ.items() if not k.startswith(dropped)}
        done = subprocess.run(
            [sys.executable, "-c", _RUNNER, str(self.packages), *lines],
            cwd=folder,
            env=environment | {"PYTHONPATH": str(self.packages)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return [Said(*each) for each in json.loads(done.stdout)]

    def run(self, folder, *lines):
        results = self.attempts(folder, *lines)
        for line, said in zip(lines, results, strict=True):
            assert said.status == 0, f"{line}: {said.err}"
        return results

    def answers(self, folder, *lines):
        asked = self.run(folder, *(f"{line} --format json" for line in lines))
        return [json.loads(said.out) for said in asked]


NOW = Version(ROOT)


def install_the_release(target):
    """From the repository's history. It is pure Python, and uses the libraries that we have."""
    command = ["git", "-C", ROOT, "archive", RELEASE, *_PACKAGES]
    if not shutil.which("git") or (got := subprocess.run(command, capture_output=True)).returncode:
        pytest.skip(f"This copy does not have commit {RELEASE} in its git history.")
    with tarfile.open(fileobj=io.BytesIO(got.stdout)) as archive:
        archive.extractall(target, filter="data")
    return Version(target)


def install_a_successor(target, edits):
    """Today's code, with some texts replaced in some files."""
    for package in _PACKAGES:
        shutil.copytree(ROOT / package, target / package)
    for name, old, new in edits:
        text = (target / name).read_text()
        assert text.count(old) == 1, (name, old)
        (target / name).write_text(text.replace(old, new))
    return Version(target)


def assert_refused_by_name(said, format):
    assert said.status == 1
    assert f"in format {format}" in said.err
    assert "Upgrade" in said.err
    assert not any(word in said.err for word in ("damage", "backup", "Restore"))


def assert_same_rows(now, then, but=()):
    """A later version may add columns."""
    assert then
    kept = [name for name in then[0] if name not in but]
    assert [[row[n] for n in kept] for row in now] == [[row[n] for n in kept] for row in then]
