import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

RUNBOOK = Path(__file__).parents[2] / "docs/operations.md"
DAY = "2024-03-05"
CLOSES = f"date,security,close\n{DAY},A,{{}}\n{DAY},B,30\n{DAY},C,20\n"


@pytest.mark.skipif(not shutil.which("sh"), reason="there is no POSIX shell")
def test_the_daily_script_stops_on_a_finding_and_delivers_once_the_file_is_mended(desk):
    folder, book = desk.folder, desk.start(checks={"strict": True})
    book.publish("X")
    script = re.search(r"```sh\n(#!/bin/sh.*?)```", RUNBOOK.read_text(), re.DOTALL)[1]
    (folder / "close-day.sh").write_text(script)
    (folder / "inbox" / DAY).mkdir(parents=True)
    (folder / "second-source").mkdir()
    (folder / f"second-source/{DAY}.csv").write_text(CLOSES.format(51))
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    env = os.environ | {"INDEX_LEDGER_DB": str(desk.db), "PATH": path}

    def close_day(close):
        (folder / f"inbox/{DAY}/prices.csv").write_text(CLOSES.format(close))
        command = ["sh", "close-day.sh", "X", DAY]
        return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)

    stopped = close_day(5100)
    assert stopped.returncode == 1
    assert "pence for pounds" in stopped.stdout
    assert not (folder / "outbox").exists()

    done = close_day(51)
    assert done.returncode == 0, done.stderr
    levels = pd.read_csv(folder / f"outbox/{DAY}/levels.csv")
    assert (levels["price_return"][0], levels["status"][0]) == (pytest.approx(1010), "published")

    again = close_day(51)
    assert again.returncode == 0, again.stderr
