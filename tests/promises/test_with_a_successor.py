"""A trial of the next format: one more definition key, one more field, and raised rules."""

import shutil

import pytest
import typer

from domain.versions import FORMAT, FORMAT_OF_RULES, RULES
from ledger.cli import app
from tests.promises.test_with_the_release import pair, write
from tests.promises.versions import (
    NOW,
    assert_refused_by_name,
    assert_same_rows,
    install_a_successor,
)
from tests.proofs.notary import make_key

NEXT = FORMAT + 1
EDITS = (
    ("domain/versions.py", f"\nFORMAT = {FORMAT}", f"\nFORMAT = {NEXT}"),
    ("domain/versions.py", str(FORMAT_OF_RULES), str(FORMAT_OF_RULES | {RULES + 1: NEXT})),
    (
        "domain/definition.py",
        "    base_value: Bound\n",
        f"    base_value: Bound\n    mascot: str | None = added_in({NEXT}, None)\n",
    ),
    (
        "domain/index.py",
        "    last_day: Day = END\n",
        "    last_day: Day = END\n    mood: int = 7\n",
    ),
    # The new rules change digits: a split gives one share too many.
    (
        "projections/replay/market_day.py",
        "        if close != before:\n",
        f"        multiplier += self._rules > {RULES}\n        if close != before:\n",
    ),
)


@pytest.fixture(scope="module")
def successor(tmp_path_factory):
    return install_a_successor(tmp_path_factory.mktemp("successor"), EDITS)


def with_two_splits(folder):
    """A splits two for one on Tuesday, and B on Thursday. Each command is in format 1."""
    start = pair(folder)
    write(
        folder,
        prices="date,A,B 2024-03-04,50,50 2024-03-05,25,50 2024-03-06,26,50 2024-03-07,26,25",
        actions="ex_date,security,type,held,new 2024-03-05,A,split,1,2 2024-03-07,B,split,1,2",
    )
    return [*start, "record X actions.csv"]


@pytest.mark.parametrize("earlier", ["the release", "today's"])
def test_a_successor_shares_a_ledger_until_it_publishes(earlier, request, successor, tmp_path):
    older = NOW if earlier == "today's" else request.getfixturevalue("release")
    older.run(tmp_path, *with_two_splits(tmp_path), "publish X --through 2024-03-06", "rebuild")
    successor.run(tmp_path, "verify", "rebuild", "minute X 'We met.'", "verify")
    then, _ = older.answers(tmp_path, "levels X", "verify")
    assert [row["price_return"] for row in then] == [1000, 1000, 1020, 1020]

    (published,) = successor.run(tmp_path, "publish X --accept 'The new rules'")
    assert f"in format {NEXT}" in published.err
    now, held, _ = successor.answers(tmp_path, "levels X", "state X", "verify")
    assert_same_rows(now[:3], then[:3])
    assert now[3]["price_return"] == pytest.approx(1020)
    assert [row["index_shares"] for row in held] == [200, 300]
    for refusal in older.attempts(tmp_path, "levels X", "verify", "publish X"):
        assert_refused_by_name(refusal, NEXT)


EVERY_COMMAND = {
    "adopt": "X levels.csv --reason R",
    "amend": "X x.toml --effective 2024-03-08 --reason R",
    "announce": "X --effective 2024-03-15",
    "approve": "C1",
    "attribution": "X --from 2024-03-05 --to 2024-03-06",
    "backtest": "x.toml",
    "backup": "copy.db",
    "cease": "X --on 2024-03-08",
    "correct": "X prices.csv --reason R",
    "create": "x.toml",
    "diff": "X --between @1 @2",
    "export": "again.jsonl",
    "factsheet": "X --output x.html",
    "family": "X",
    "files": "X --into out",
    "intraday": "X --date 2024-03-05 --recorded",
    "minute": "X Text",
    "notice": "X Text",
    "people": "list",
    "postpone": "X --effective 2024-03-15 --to 2024-03-18",
    "prove": "X --head head.txt",
    "reconcile": "X levels.csv",
    "record": "X prices.csv",
    "reject": "C1",
    "report": "X --output x.html",
    "restore": "all.jsonl --db new.db",
    "review": "X --effective 2024-03-15",
    "sign": "--origin example.com --key key --output head.txt",
    "trace": "X --sources .",
    "turnover": "X --from 2024-03-05 --to 2024-03-06",
    "weights": "X --from 2024-03-05 --to 2024-03-06",
    **dict.fromkeys(("definition", "performance", "status"), "X"),
    **dict.fromkeys(
        ("check", "explain", "levels", "maintain", "publish", "schedule", "state"), "X"
    ),
    **dict.fromkeys(("corrections", "list", "log", "notices", "rebuild", "verify"), ""),
}


def test_a_new_key_makes_every_command_refuse_the_ledger_by_name(successor, tmp_path):
    start = pair(tmp_path, more='mascot = "Bull"\n')
    make_key(tmp_path / "key")
    (tmp_path / "levels.csv").write_text("date,price_return\n2024-03-04,1000\n")
    successor.run(tmp_path, *start, "export all.jsonl", f"sign {EVERY_COMMAND['sign']}")
    pair(tmp_path)
    before = shutil.copy(tmp_path / "index-ledger.db", tmp_path / "before")
    others = {"check-proof", "demo", "rulebooks", "serve"}
    opens_a_ledger = typer.main.get_command(app).commands.keys() - others

    refusals = NOW.attempts(tmp_path, *(f"{n} {EVERY_COMMAND[n]}" for n in sorted(opens_a_ledger)))

    for refusal in refusals:
        assert_refused_by_name(refusal, NEXT)
    assert (tmp_path / "index-ledger.db").read_bytes() == before.read_bytes()
