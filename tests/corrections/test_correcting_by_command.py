"""`correct` and its neighbours, as an operator types them."""

import csv
import io
import os
from pathlib import Path

import pytest

from tests.corrections.desk import FRI, THU, TUE, WED

ROW = f"date={WED},security=A,close=55"


@pytest.fixture
def published(desk):
    desk.start().publish(THU)
    return desk


def test_json_has_the_keys_that_scripts_rely_on(published):
    words = ["correct", "x", "--row", ROW, "--reason", "Resent.", "--discovered"]
    forward = published.json(*words, "2024-03-11", "--dry-run")
    restated, again = published.json(*words, THU), published.json(*words, THU)
    keys = ("id", "decision", "impact_bp", "effective", "indices")
    assert [forward[key] for key in keys] == ["C1", "forward", 500, "2024-03-11", ["X"]]
    assert [restated[key] for key in keys] == ["C1", "restate", 500, None, ["X"]]
    assert [again[key] for key in (*keys, "parts")] == [None, "none", 0, None, [], []]
    assert [part["decision"] for part in restated["parts"]] == ["restate"]


def test_a_dry_run_shows_the_values_the_days_the_rule_and_the_notice(published):
    words = ["correct", "X", "--row", ROW, "--reason", "Resent.", "--discovered", THU, "--dry-run"]
    result = published.run(*words)
    shown = " ".join(result.stdout.split())
    assert f"prices {WED} A close 50.0 close 55.0" in shown
    assert "500 bp is over 3 bp, and age 1 is inside the window of 2 calculation days" in shown
    assert "Notice to users: Correction C1: Resent." in shown
    assert "Nothing was recorded" in result.stderr
    (row,) = csv.DictReader(io.StringIO(published.run(*words, "--format", "csv").stdout))
    assert row["decision"] == "restate"


def test_rows_of_several_kinds_and_a_retraction_can_be_typed(published):
    rows = [f"ex_date={TUE},security=A,amount=1", f"date={WED},security=B,retract=true,kind=prices"]
    words = [word for row in rows for word in ("--row", row)]
    done = published.json("correct", "X", *words, "--reason", "Missed.", "--discovered", FRI)
    changes = [(each["kind"], each["old"], each["new"]) for each in done["changes"]]
    assert changes == [("dividends", None, {"amount": 1}), ("prices", {"close": 50}, None)]


def test_each_mistake_is_refused_with_its_cause_and_records_nothing(published):
    head, why = published.head, ("--reason", "Resent.")
    for words, status, said in [
        (["correct", "X", "--row", ROW], 2, "--reason"),
        (["correct", "X", "--row", ROW, *why, "--decision", "maybe"], 2, "next-review"),
        (["correct", "X", "--row", ROW, "--reason", " "], 1, "--reason"),
        (["correct", "X", *why], 1, "Give files, or a --row"),
        (["correct", "Z", "--row", ROW, *why], 1, "no index Z"),
        (["correct", "X", "gone.csv", *why], 1, "gone.csv"),
        (["correct", "X", "gone.toml", *why], 1, "gone.toml"),
        (["correct", "X", "--row", ROW.replace("55", "-5"), *why], 1, "negative"),
        (["correct", "X", "--row", "close 55", *why], 1, "--row"),
        (["correct", "X", "--row", ROW, *why, "--discovered", "soon"], 1, "--discovered"),
        (["correct", "X", "--row", ROW, *why, "--effective", FRI], 1, "The policy sets the day"),
        (["correct", "X", "--row", f"ex_date={TUE},security=A,amount=999", *why], 1, "Mend their"),
        (["approve", "C7"], 1, "no correction C7"),
        (["reject", "C7"], 1, "no correction C7"),
    ]:
        assert said in published.run(*words, status=status).stderr, words
    assert published.head == head


@pytest.fixture
def dow():
    if not (folder := os.environ.get("INDEX_LEDGER_REFERENCE_DATA")):
        pytest.skip("Set INDEX_LEDGER_REFERENCE_DATA to the folder of real data.")
    return Path(folder) / "dow"


@pytest.mark.parametrize(
    ("discovered", "decision", "official"),
    [("2018-02-06", "restate", 24345.75), ("2018-02-12", "forward", 24364.48)],
)
def test_the_real_vendor_error_in_the_dow(new_desk, dow, discovered, decision, official):
    desk, day = new_desk(), "2018-02-05"

    def level(*options):
        (row,) = desk.json("levels", "DJIA", "--from", day, "--to", day, *options)
        return round(row["price_return"], 2)

    desk.run("create", dow / "index.toml")
    desk.run("record", "DJIA", dow)
    desk.run("record", "DJIA", dow / "vendor-error/prices-wrong.csv")
    desk.run("publish", "DJIA", "--through", day, "--accept", "As the vendor sent them.")
    before = desk.head
    assert level() == 24364.48

    right = dow / "vendor-error/prices-right.csv"
    assert "index-ledger correct" in desk.run("record", "DJIA", right, status=1).stderr
    done = desk.json("correct", "DJIA", right, "--reason", "Resent.", "--discovered", discovered)

    assert (done["decision"], round(done["impact_bp"], 2)) == (decision, 7.69)
    assert (level(), level("--view", "corrected")) == (official, 24345.75)
    assert level("--view", "original") == level("--known-at", before) == 24364.48
    changed = desk.json("diff", "DJIA", "--between", before, desk.head)
    named = [(row["date"], row["correction"]) for row in changed]
    assert named == ([(day, "C1")] if decision == "restate" else [])
    verdict = desk.json("verify")
    assert verdict["ok"]
    desk.run("export", desk.folder / "dow.jsonl")
    assert new_desk().run("restore", desk.folder / "dow.jsonl").stdout.strip() == verdict["digest"]
