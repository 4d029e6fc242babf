"""The three views at any moment, `diff`, and the filters of `log`."""

import os
import shutil
import stat
from hashlib import sha256
from pathlib import Path

import pytest

from ledger import LedgerWarning
from tests.corrections.desk import FRI, MON, THU, TUE, TUE2, WED, Desk, near

PAID = 1000 / 0.98


@pytest.mark.parametrize(
    ("moment", "view", "expected"),
    [
        ("published", "official", [1000, 1000, 1000, 1000]),
        ("published", "original", [1000, 1000, 1000]),
        ("published", "corrected", [1000, 1000, 1000, 1000]),
        ("restated", "official", [1000, 1050, 1000, 1000]),
        ("restated", "original", [1000, 1000, 1000]),
        ("forward", "official", [1000, 1050, 1000, PAID]),
        ("forward", "corrected", [PAID, PAID * 1.05, PAID, PAID]),
        (None, "original", [1000, 1000, 1000, PAID]),
    ],
)
def test_each_view_at_each_moment(story, moment, view, expected):
    known_at = moment and getattr(story, moment)
    assert story.desk.series(TUE, FRI, "gross_return", view=view, known_at=known_at) == near(
        expected
    )


def test_a_position_inside_a_command_means_the_end_of_the_one_before(story):
    end = int(story.restated[1:])
    inside = range(int(story.published[1:]), end)
    assert {story.desk.levels(WED, known_at=position)[0] for position in inside} == {1000}
    assert story.desk.levels(WED, known_at=end)[0] == near(1050)


def test_a_time_gives_what_had_been_recorded_by_then(story):
    stamps = story.desk.book.log().set_index("position")["recorded_at"]
    moments = [stamps[int(head[1:])] for head in (story.published, story.restated)]
    assert [story.desk.levels(WED, known_at=each)[0] for each in moments] == near([1000, 1050])


@pytest.mark.parametrize("moment", ["2199-01-01", "@99999"])
def test_a_moment_still_to_come_is_answered_at_the_head_with_a_warning(story, moment):
    with pytest.warns(LedgerWarning, match="still to come"):
        assert story.desk.levels(WED, known_at=moment)[0] == near(1050)


def test_diff_names_the_correction_behind_each_change(story):
    rows = story.desk.json("diff", "X", "--between", story.published, story.forward)
    assert [(row["date"], row["correction"]) for row in rows[:2]] == [(WED, "C1"), (FRI, "C2")]
    assert [row["impact_bp"] for row in rows[:2]] == [500, round((1 / 0.98 - 1) * 1e4, 6)]
    first = rows[0]
    assert (first["price_return_before"], first["price_return_after"]) == (1000, 1050)
    assert (first["status_before"], first["status_after"]) == ("published", "restated")
    assert (first["actor"], first["reason"]) == ("analyst", "Resent.")
    assert story.desk.json("diff", "X", "--between", story.forward, f"@{story.last}") == []
    assert story.desk.json("diff", "Y", "--between", story.restated, story.forward) == []


def test_diff_names_an_ordinary_fact_and_leaves_out_what_was_put_back(copy):
    before = copy.head
    copy.close("A", {TUE2: 51, "2024-03-13": 52})
    copy.close("A", {"2024-03-13": 50})
    (row,) = copy.book.diff("X", [before, copy.head]).to_dict("records")
    (event,) = copy.book.log("X", kind="prices", start=TUE2, end=TUE2, since=int(before[1:]))[
        "position"
    ]
    assert (row["price_return_after"], row["events"]) == (1010, f"@{event} prices")


def test_diff_leaves_out_a_day_that_went_and_came_back(desk):
    desk.start(through=TUE)
    before = desk.head
    desk.record(prices="date,security,retract " + " ".join(f"{TUE},{n},true" for n in "ABC"))
    desk.close("A", {WED: 51})
    assert desk.book.diff("X", [before, desk.head]).empty


def test_log_follows_one_fact_through_its_correction(story):
    words = ["log", "X", "--security", "A", "--kind", "prices", "--from", WED, "--to", WED]
    rows = story.desk.json(*words)
    told = [(row["detail"], row["actor"], row["correction"]) for row in rows]
    assert told == [("close=50.0", "operator", None), ("close=55.0", "analyst", "C1")]
    assert rows[1]["sha256"] == sha256((story.desk.folder / "resent.csv").read_bytes()).hexdigest()
    assert story.desk.json(*words, "--known-at", story.published) == rows[:1]
    assert story.desk.json(*words, "--since", story.published) == rows[1:]


def test_log_filters_by_actor_and_by_kind_of_event(story):
    book = story.desk.book
    assert book.log(actor="Analyst")["event"].tolist() == [
        *("file-read", "facts-recorded", "correction-recorded", "levels-restated", "notice-issued")
    ]
    assert book.log(kind="correction")["correction"].tolist() == ["C1", "C2"]
    assert len(book.log(kind="levels", start=THU, end=THU)) == 1
    assert "Give a kind of fact" in story.desk.run("log", "--kind", "price", status=1).stderr


def test_the_log_of_an_index_has_its_sources_market_and_not_its_affairs(story):
    log = story.desk.book.log("Y")
    assert log.loc[log["kind"] == "rebalances", "index"].tolist() == ["Y", "Y"]
    assert log.loc[log["event"] == "index-created", "index"].tolist() == ["Y"]
    assert log.loc[log["event"] == "correction-recorded", "correction"].tolist() == ["C1"]
    assert "dividends" in set(log["kind"])


def test_every_reading_command_works_on_a_read_only_copy(story, tmp_path, monkeypatch):
    """Root ignores file modes, so `os.access` is made to heed them, and the folder is compared."""
    folder = tmp_path / "archive"
    folder.mkdir()
    copy = Desk(shutil.copy(story.desk.db, folder / "ledger.db"), tmp_path)
    before = copy.db.read_bytes()
    copy.db.chmod(0o444)
    folder.chmod(0o555)
    monkeypatch.setattr(
        os,
        "access",
        lambda path, mode, **_: mode != os.W_OK or Path(path).stat().st_mode & stat.S_IWUSR,
    )
    for words in [
        *(["levels", "X", "--view", view] for view in ("official", "original", "corrected")),
        *(["state", "X", "--date", MON], ["explain", "X", "--date", FRI], ["list"], ["log"]),
        *(["corrections"], ["notices"], ["diff", "X", "--between", story.published, story.forward]),
        *(["verify"], ["export", tmp_path / "out.jsonl"]),
    ]:
        assert copy.run(*words).stdout.strip()
    assert "read-only" in copy.run("publish", "X", status=1).stderr
    assert (list(folder.iterdir()), copy.db.read_bytes()) == ([copy.db], before)
    folder.chmod(0o755)
