"""The examples of docs/people.md, run in order. What stands under a command is in its output."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from ledger import Ledger
from ledger.cli import app
from tests.audit.test_manual_examples import blocks
from tests.people.office import needs_openssh, write_keys


@needs_openssh
def test_the_examples_run_as_printed(tmp_path):
    Ledger.demo(tmp_path)
    write_keys(tmp_path)
    shutil.copy("eve.pub", "new.pub")
    for example in "".join(blocks("people.md", "console")).split("$ index-ledger ")[1:]:
        command, *expected = example.splitlines()
        result = CliRunner().invoke(app, shlex.split(command))
        assert result.exit_code == ("Nothing was recorded." in expected), result.output
        assert set(expected) <= set(result.output.splitlines())

    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", "".join(blocks("people.md", "sh"))],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert 'Good "index-ledger" signature for ann' in done.stdout
    assert 'Good "file" signature for cat' in done.stdout
