"""Ledgers go both ways between the released software, really run, and today's."""

import os
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from ledger import Ledger
from tests.promises.versions import NOW, assert_refused_by_name, assert_same_rows

VIEWS = ("official", "original", "corrected")
DEFINITION = 'code = "X"\ncurrency = "USD"\nbase_date = 2024-03-04\nbase_value = 1000\n'


def write(folder, **files):
    """Each text's lines are parted by spaces."""
    for name, text in files.items():
        (folder / f"{name}.csv").write_text("\n".join(text.split()) + "\n")


def pair(folder, days=15, more=""):
    """X holds 100 shares each of A and B, at about 50. Returns the commands that start it."""
    (folder / "x.toml").write_text(DEFINITION + more)
    dates = pd.bdate_range("2024-03-04", periods=days).strftime("%F")
    write(
        folder,
        securities="security,country A,US B,US C,US",
        prices="date,A,B,C "
        + " ".join(f"{day},{50 + n / 7},{50 - n / 9},20" for n, day in enumerate(dates)),
        shares="date,security,shares 2024-03-04,A,100 2024-03-04,B,100 2024-03-04,C,100",
        rebalances="effective_date,security 2024-03-04,A 2024-03-04,B 2024-03-15,A 2024-03-15,B",
    )
    return ["create x.toml", "record X securities.csv prices.csv shares.csv rebalances.csv"]


def assert_taken_over(release, folder, codes, next_day):
    """The same digits and digest, and then another day is published and verified."""
    questions = [f"levels {code} --view {view}" for code in codes for view in VIEWS]
    questions += [f"state {code}" for code in codes]
    *then, proof = release.answers(folder, *questions, "verify")
    *now, verdict = NOW.answers(folder, *questions, "verify")
    for ours, theirs in zip(now, then, strict=True):
        assert_same_rows(ours, theirs)
    assert verdict["digest"] == proof["digest"]

    book = Ledger(folder / "index-ledger.db")
    closes = book.state(codes[0])[["security", "close"]].assign(date=next_day)
    book.record(codes[0], prices=closes)
    book.publish(codes[0], all=True, accept="Made-up closes")
    assert book.levels(codes[0], next_day)["status"].tolist() == ["published"]
    assert book.verify(proof["digest"]).ok
    (after,) = NOW.answers(folder, questions[0])
    assert_same_rows(after[: len(then[0])], then[0], but=["status"])


def test_the_releases_demo_is_taken_over(release, tmp_path):
    release.run(tmp_path, "demo here")
    assert_taken_over(release, tmp_path / "here", ["DEMO"], "2024-12-16")


def test_the_releases_world_demo_is_taken_over(release, tmp_path):
    release.run(tmp_path, "demo here --world")
    book = Ledger(tmp_path / "here" / "index-ledger.db")
    codes = ["WORLD", *book.list()["code"].iloc[::5]]
    next_day = book.levels("WORLD").index[-1] + pd.offsets.BDay()
    # `verify` holds every index to the release's digits, so asking a few of them is enough.
    assert_taken_over(release, tmp_path / "here", codes, next_day)


def test_each_kind_of_correction_that_the_release_recorded_is_taken_over(release, tmp_path):
    start = pair(tmp_path)
    (tmp_path / "rounded.toml").write_text(DEFINITION + "[rounding]\nprice = 2\n")
    fix = "correct X --reason Wrong --discovered 2024-03-12"
    later = "correct X --reason Wrong --discovered 2024-03-19"
    release.run(
        tmp_path,
        *start,
        "publish X --through 2024-03-11",
        f"{fix} --row date=2024-03-08,closed=true --kind holidays --decision restate",
        f"{fix} --row date=2024-03-11,security=A,close=52",
        f"{fix} --row ex_date=2024-03-05,security=B,type=special,amount=2",
        f"{fix} --row ex_date=2024-03-05,security=A,amount=1",
        f"{fix} --row date=2024-03-06,security=B,shares=120",
        f"{fix} --row effective_date=2024-03-07,security=C,change=add",
        f"{fix} --row date=2024-03-07,security=B,close=48 --decision none",
        "publish X --through 2024-03-18",
        f"{later} --row ex_date=2024-03-05,security=A,amount=1.5",
        f"{later} --row date=2024-03-05,country=US,rate=15",
        "correct X --reason Overruled --revisit C7 --decision restate",
        f"{later} rounded.toml --decision restate",
        "publish X --through 2024-03-20",
    )
    (then,) = release.answers(tmp_path, "corrections")
    assert {row["decision"] for row in then} == {"restate", "forward", "next-review", "none"}
    assert_same_rows(NOW.answers(tmp_path, "corrections")[0], then, but=["rule"])
    assert_taken_over(release, tmp_path, ["X"], "2024-03-25")


def test_a_published_day_keeps_rules_1_and_the_next_goes_on_from_it(release, tmp_path):
    """A becomes C as the old C becomes D. Rules 1 carry A on to D, which closes at 55."""
    start = pair(tmp_path)
    write(
        tmp_path,
        prices="date,A,B,C,D 2024-03-04,50,50,55, 2024-03-05,,50,50,55 2024-03-06,,50,50,66",
        actions="ex_date,security,type,other 2024-03-05,A,rename,C 2024-03-05,C,rename,D",
    )
    release.run(tmp_path, *start, "record X actions.csv")
    book = Ledger(tmp_path / "index-ledger.db")
    book.rebuild()
    assert book.levels("X")["price_return"].tolist() == [1000, 1000, 1000]

    release.run(tmp_path, "publish X --through 2024-03-05")
    assert book.levels("X")["price_return"].tolist() == [1000, 1050, (6600 + 5000) / 10]
    book.publish("X", accept="D did rise")
    row = "date=2024-03-05,security=B,close=52"
    book.correct("X", rows=row, reason="Wrong", discovered="2024-03-06")

    assert book.levels("X")["price_return"].tolist() == [1000, (5500 + 5200) / 10, 1160]
    for view in VIEWS:
        assert book.state("X", "2024-03-05", view=view)["security"].tolist() == ["B", "D"]
    whole = {"code": "ALL", "construction": {"rulebook": "slice", "parents": ["X"]}}
    book.create(tomllib.loads(DEFINITION) | whole)
    assert book.state("ALL")["security"].tolist() == ["B", "D"]
    assert book.verify().ok


def test_rules_1_keep_what_they_published_of_a_rename_to_a_members_identifier(release, tmp_path):
    """They measure A from the 20 that C closed at, so the value goes from 7,000 to 10,000."""
    start = pair(tmp_path)
    write(
        tmp_path,
        prices="date,A,B,C 2024-03-04,50,50,20 2024-03-05,50,50,",
        actions="ex_date,security,type,other 2024-03-05,C,rename,A",
    )
    release.run(tmp_path, *start, "record X actions.csv")
    book = Ledger(tmp_path / "index-ledger.db")
    assert book.levels("X")["price_return"].tolist() == [1000, 1000]

    release.run(tmp_path, "publish X --accept Renamed")
    assert book.levels("X", view="corrected")["price_return"].tolist() == [1000, 10_000 / 7]
    assert book.verify().ok


def test_rules_1_await_no_review_at_a_rebalance_that_a_correction_brought(release, tmp_path):
    """Among so many rows, the release put the coming rebalance of the 12th in a part of C2."""
    start = pair(tmp_path)
    (tmp_path / "y.toml").write_text(DEFINITION.replace("X", "Y") + 'source = "X"\n')
    days = pd.bdate_range("2024-03-05", periods=14).strftime("%F")
    write(
        tmp_path,
        count="date,security,shares 2024-03-05,A,300",
        padding="date,security,shares " + " ".join(f"{day},B,101" for day in days),
        members="effective_date,security 2024-03-04,B",
        lists="effective_date,security "
        + " ".join(f"2024-03-{day},{name}" for day in ("06", "07", "12") for name in "AC"),
    )
    release.run(
        tmp_path,
        *start,
        "create y.toml",
        "record Y members.csv --kind rebalances",
        "publish X --through 2024-03-08 --accept Made-up",
        "publish Y --accept Made-up",
        "correct X count.csv --reason Wrong --discovered 2024-03-08 --decision next-review",
        "correct X lists.csv padding.csv --reason Wrong --discovered 2024-05-01 --decision forward",
        "correct X --revisit C2 --reason Sooner --discovered 2024-03-08 --decision none",
        "publish X --accept Made-up",
    )
    assert_taken_over(release, tmp_path, ["X"], "2024-03-25")
    state = Ledger(tmp_path / "index-ledger.db").state("X", "2024-03-14")
    assert state.set_index("security")["index_shares"].to_dict() == {"A": 100, "C": 100}


def test_the_release_reads_and_extends_what_needs_no_newer_format(release, tmp_path):
    said = NOW.run(tmp_path, *pair(tmp_path), "minute X 'We met.'", "rebuild")
    assert not any("format" in each.err for each in said)
    (now,), (then, _) = (
        NOW.answers(tmp_path, "levels X"),
        release.answers(tmp_path, "levels X", "verify"),
    )
    assert_same_rows(now, then)
    release.run(tmp_path, "publish X --through 2024-03-08", "rebuild", "verify")
    NOW.run(tmp_path, "verify", "rebuild", "verify")


@pytest.mark.parametrize(("more", "last"), [("", ["publish X"]), ("[checks]\nstrict = true\n", [])])
def test_the_release_refuses_by_name_what_needs_format_2(release, tmp_path, more, last):
    said = NOW.run(tmp_path, *pair(tmp_path, more=more), *last, "minute X 'We met.'", "export all")
    assert sum("in format 2" in each.err for each in said) == 1
    lines = ("levels X --known-at @3", "publish X", "verify", "rebuild", "restore all --db new.db")
    for refusal in release.attempts(tmp_path, *lines):
        assert_refused_by_name(refusal, 2)


@pytest.mark.skipif(
    not os.environ.get("INDEX_LEDGER_REFERENCE_DATA"),
    reason="INDEX_LEDGER_REFERENCE_DATA is not set",
)
def test_the_dow_runs_to_a_verified_restatement_with_the_releases_digits(release, tmp_path):
    dow = Path(os.environ["INDEX_LEDGER_REFERENCE_DATA"], "dow")
    story = (
        f"create {dow}/index.toml",
        f"record DJIA {dow}",
        f"record DJIA {dow}/vendor-error/prices-wrong.csv",
        "publish DJIA --through 2018-02-05 --accept 'A crash'",
        f"correct DJIA {dow}/vendor-error/prices-right.csv --reason Resent --discovered 2018-02-06",
    )
    told = []
    for name, version in (("then", release), ("now", NOW)):
        (tmp_path / name).mkdir()
        version.run(tmp_path / name, *story)
        told.append(
            version.answers(tmp_path / name, *(f"levels DJIA --view {v}" for v in VIEWS), "verify")
        )
    (*then, _), (*now, verdict) = told
    assert verdict["ok"]
    assert "restated" in {row["status"] for row in now[0]}
    for ours, theirs in zip(now, then, strict=True):
        assert_same_rows(ours, theirs)
