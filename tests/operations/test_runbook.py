import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

from tests.construction.markets import BASE, QUARTERLY, Market

RUNBOOK = Path(__file__).parents[2] / "docs/operations.md"
DAY = "2024-03-05"
CLOSES = f"date,security,close\n{DAY},A,{{}}\n{DAY},B,30\n{DAY},C,20\n"


TOP_TWO = 'steps = [{ step = "top", count = 2 }]\nmaintenance = [{ rule = "follow_parent" }]'

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="there is no POSIX shell")


def close_day(folder, code, day):
    script = re.search(r"```sh\n(#!/bin/sh.*?)```", RUNBOOK.read_text(), re.DOTALL)[1]
    (folder / "close-day.sh").write_text(script)
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    env = os.environ | {"INDEX_LEDGER_DB": str(folder / "ledger.db"), "PATH": path}
    command = ["sh", "close-day.sh", code, day]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_the_daily_script_stops_on_a_finding_and_delivers_nothing(desk):
    desk.start(checks={"strict": True}).publish("X")
    write(desk.folder / f"second-source/{DAY}.csv", CLOSES.format(51))
    write(desk.folder / f"inbox/{DAY}/prices.csv", CLOSES.format(5100))
    stopped = close_day(desk.folder, "X", DAY)
    assert stopped.returncode == 1
    assert "pence for pounds" in stopped.stdout
    assert not (desk.folder / "outbox").exists()


def test_the_daily_script_reviews_maintains_announces_and_delivers_a_family_once(tmp_path):
    """On the evening of March's selection, C overtakes B, and A leaves the parent from Monday."""
    day = "2024-03-01"
    market = Market(tmp_path, {"A": 50, "B": 21, "C": 20, "D": 1}, "2024-02-29")
    market.index(TOP_TWO + QUARTERLY, "X", parents="ALL")
    book = market.index("slice", "PART", parents="X")
    book.review("X", BASE, apply=True)
    book.publish("ALL", all=True)
    rules = '[[files]]\nmatch = "?.csv"\nset = { security = "{stem}" }'
    write(tmp_path / "reading.toml", rules)
    for security, close in {"A": 11, "B": 10, "C": 11, "D": 10}.items():
        write(tmp_path / f"inbox/{day}/{security}.csv", f"date,close\n{day},{close}\n")
    leaver = "effective_date,security,change\n2024-03-04,A,remove\n"
    write(tmp_path / f"inbox/{day}/changes.csv", leaver)
    write(tmp_path / f"second-source/{day}.csv", f"date,security,close\n{day},A,11\n")

    done = close_day(tmp_path, "ALL", day)
    assert done.returncode == 0, done.stderr
    assert done.stderr.endswith("Nothing is due.\n")

    def delivered(code, name):
        return pd.read_csv(tmp_path / "outbox" / day / code / name)

    for code in ("X", "PART"):
        levels = delivered(code, "levels.csv")
        assert levels["price_return"][0] == pytest.approx(100 * (50 * 11 + 21 * 10) / 710)
        assert levels["status"][0] == "published"
        assert list(delivered(code, "open.csv")["security"]) == ["B"]
    coming = delivered("X", "pro-forma.csv").query("change != 'remove'")
    assert set(coming["security"]) == {"B", "C"}
    assert "X is rebalanced at the open of 2024-03-18" in book.notices("X")["text"].iloc[-1]

    position = market.position()
    again = close_day(tmp_path, "ALL", day)
    assert (again.returncode, market.position()) == (0, position), again.stderr
