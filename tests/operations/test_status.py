"""`status` lists what is due, and each command that it gives clears its row."""

import shlex

import pandas as pd
import pytest
from sqlalchemy import Engine, event
from typer.testing import CliRunner

from ledger import Ledger
from ledger.cli import app
from tests.construction.markets import BASE, QUARTERLY, Market
from tests.operations.conftest import WEEK

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

TOP_TWO = 'steps = [{ step = "top", count = 2 }]\nmaintenance = [{ rule = "follow_parent" }]'
MARCH = "2024-03-18"


def due(book, day, code=None):
    """Each row's index, work, date and whether it is overdue."""
    table = book.status(code, day).dropna(subset="due")
    days = table["date"].dt.strftime("%m-%d")
    return list(zip(table["index"], table["due"], days, table["overdue"], strict=True))


def run(market, *words):
    return CliRunner().invoke(app, ["--db", str(market.folder / "ledger.db"), *words])


def do(market, day, work, code=None):
    """Run the command that `status` gives for some work, as a shell would split it."""
    table = market.book.status(code, day)
    (command,) = set(table["command"][table["due"] == work])
    done = run(market, *shlex.split(command)[1:])
    assert done.exit_code == 0, done.output
    assert work not in set(market.book.status(code, day)["due"])
    return command


def started(folder, codes=("X",), last="2024-03-01"):
    """The two largest of A, B and C, published through the day on which March's review selects."""
    market = Market(folder, {"A": 3, "B": 2, "C": 1}, last)
    for code in codes:
        market.index(TOP_TWO + QUARTERLY, code, parents="ALL")
    market.book.review("ALL", BASE, all=True, apply=True)
    market.book.publish("ALL", "2024-03-01", all=True)
    return market


def test_an_index_that_is_up_to_date_has_one_row_with_nothing_due(desk):
    desk.start({"A": [50, 51]}).publish("X")
    (row,) = desk.book.status(date=WEEK[1], levels=True).to_dict("records")
    assert row["published_through"] == row["closes_through"] == pd.Timestamp(WEEK[1])
    assert (pd.isna(row["due"]), pd.isna(row["command"]), row["overdue"]) == (True, True, False)
    assert (row["level"], row["change"]) == pytest.approx((1010, 0.01))
    assert desk.run("status", "--date", WEEK[1]).exit_code == 0


def test_tonights_work_is_due_and_yesterdays_is_overdue(desk):
    book = desk.start({"A": [50, 51]})
    book.publish("X", WEEK[0])
    assert due(book, WEEK[0]) == []
    assert due(book, WEEK[1]) == [("X", "publish", "03-05", False)]
    assert due(book, WEEK[2]) == [("X", "closes", "03-06", False), ("X", "publish", "03-05", True)]
    assert desk.run("status", "--date", WEEK[1]).exit_code == 0
    late = desk.run("status", "x", "--date", WEEK[2])
    assert late.exit_code == 1
    assert f"\nindex-ledger --db {desk.db} publish X --through 2024-03-05\n" in late.stdout


def test_no_closes_are_late_for_a_holiday_or_after_the_last_day(desk):
    book = desk.start()
    desk.record(holidays=f"date\n{WEEK[1]}")
    book.publish("X")
    assert due(book, WEEK[1]) == []
    assert due(book, WEEK[3]) == [("X", "closes", "03-06", True)]
    book.cease("X", on=WEEK[0])
    assert due(book, WEEK[3]) == []


def test_the_date_is_today_and_an_earlier_moment_has_its_own(desk, today):
    today(WEEK[0])
    book = desk.start()
    before = book.minute("X", "Ready.")
    today(WEEK[2])
    book.publish("X")
    assert list(book.status()["due"]) == ["closes"]
    assert list(book.status(known_at=before)["due"]) == ["publish"]


def test_a_new_index_needs_its_members_on_either_store(book):
    book.create({"code": "-N 1", "currency": "USD", "base_date": WEEK[0], "base_value": 1})
    assert due(book, "2024-03-01") == []
    table = book.status(date=WEEK[0], levels=True)
    assert list(table["due"]) == ["closes", "members"]
    assert set(table["command"]) == {"index-ledger record FILE -- '-N 1'"}


def test_a_source_that_only_holds_facts_has_nothing_due_and_stops_no_other_index(desk):
    book = desk.book
    book.create(desk.definition(code="FACTS"))
    desk.start(source="FACTS")
    assert due(book, WEEK[0]) == [("X", "publish", "03-04", False)]
    assert due(book, WEEK[0], "FACTS") == []
    assert book.check("FACTS", all=True).empty
    assert list(book.publish("FACTS", all=True)["index"]) == ["X"]
    assert due(book, WEEK[0]) == []


def test_a_waiting_correction_is_due_until_somebody_approves_it(desk):
    book = desk.start({"A": [50, 51]}, restatement={"four_eyes": True})
    book.publish("X")
    mended = pd.DataFrame({"date": [WEEK[1]], "security": "A", "close": 52})
    book.correct("X", prices=mended, reason="Keying error", discovered=WEEK[1])
    (row,) = book.status("X", WEEK[1]).to_dict("records")
    assert (row["due"], row["command"]) == ("correction", "index-ledger approve C1")
    Ledger(desk.db, actor="checker").approve("C1")
    assert due(book, WEEK[1]) == []


def test_a_review_is_due_from_its_selection_and_then_its_announcement(tmp_path):
    market = started(tmp_path)
    book = market.book
    assert due(book, "2024-02-29") == []
    # Five business days before Monday the 18th is Monday the 11th.
    both = [("X", "review", "03-18", False), ("X", "announcement", "03-11", False)]
    assert due(book, "2024-03-01") == both
    assert ("X", "announcement", "03-11", True) in due(book, "2024-03-12")
    assert ("X", "review", "03-18", True) in due(book, MARCH)
    do(market, "2024-03-01", "review")
    do(market, "2024-03-01", "announcement")
    book.postpone("X", effective=MARCH, to="2024-03-19")
    assert due(book, "2024-03-01") == []


def test_a_review_whose_facts_changed_is_run_again_with_its_overrides_and_announced_again(tmp_path):
    market = started(tmp_path, last="2024-03-04")
    book = market.book
    book.review("X", MARCH, apply=True, exclude="A", reason="Under investigation")
    book.announce("X", effective=MARCH)
    market.tell("securities", security="C", date="2024-03-04", name="After the selection")
    assert due(book, "2024-03-01") == []
    market.tell("securities", security="C", date="2024-02-01", name="Before the selection")
    assert "--exclude=A" in do(market, "2024-03-01", "review")
    assert due(book, "2024-03-01") == []
    book.review("X", MARCH, apply=True)
    assert due(book, "2024-03-01") == [("X", "announcement", "03-11", False)]


def test_a_review_whose_rebalance_a_person_replaced_is_not_asked_for_again(tmp_path):
    market = started(tmp_path)
    market.book.review("X", MARCH, apply=True)
    market.tell("securities", security="C", date="2024-02-01", name="Before the selection")
    assert ("X", "review", "03-18", False) in due(market.book, "2024-03-01")
    market.tell("rebalances", "X", effective_date=MARCH, security="B")
    assert due(market.book, "2024-03-01") == [("X", "announcement", "03-11", False)]


def test_a_review_is_not_due_before_the_parents_review_that_it_needs(tmp_path):
    market = Market(tmp_path, {"A": 3, "B": 2, "C": 1}, "2024-03-08")
    market.index(TOP_TWO + QUARTERLY.replace("nth = 1", "nth = 2"), "PARENT")
    book = market.index(TOP_TWO + QUARTERLY, "X", parents="PARENT")
    book.review("ALL", BASE, all=True, apply=True)
    book.publish("ALL", "2024-03-07", all=True)
    assert due(book, "2024-03-07") == []
    assert do(market, "2024-03-08", "review").endswith(" --all")


def test_a_review_and_its_announcement_are_not_routine_without_the_closes(tmp_path):
    market = Market(tmp_path, {"A": 3, "B": 2, "C": 1}, "2024-02-29")
    book = market.index(TOP_TWO + QUARTERLY, parents="ALL")
    book.review("X", BASE, apply=True)
    book.publish("ALL", all=True)
    table = book.status("X", "2024-03-01")
    assert list(table["due"]) == ["closes", "review", "announcement"]
    assert not table["routine"].any()
    assert table["detail"][1].endswith("Record the closes first.")


@pytest.mark.parametrize(("friday", "deadline"), [(1, "03-04"), (2, "03-18")])
def test_a_schedule_with_no_notice_has_the_conventions_if_it_selects_in_time(
    tmp_path, friday, deadline
):
    """Ten business days before Monday the 18th is the 4th. The Fridays are the 1st and the 8th."""
    schedule = QUARTERLY.replace("notice =", "# notice =").replace("nth = 1", f"nth = {friday}")
    book = Market(tmp_path, {"A": 3, "B": 2}, "2024-03-08").index(TOP_TWO + schedule, parents="ALL")
    book.review("X", through=MARCH, apply=True)
    book.publish("ALL", all=True)
    assert due(book, "2024-03-08") == [("X", "announcement", deadline, friday == 1)]


def test_a_missed_review_is_overdue_until_a_later_one_makes_up_for_it(tmp_path):
    market = started(tmp_path, last="2024-03-20")
    market.book.publish("ALL", all=True)
    assert due(market.book, "2024-03-20") == [("X", "review", "03-18", True)]
    for_scripts = run(market, "status", "--date", "2024-03-20", "--commands", "review")
    assert (for_scripts.exit_code, for_scripts.stdout) == (0, "")
    assert do(market, "2024-03-20", "review").endswith("X --effective 2024-03-21 --apply")


def test_a_rebalance_from_a_file_is_announced_by_the_conventions_period_unless_withdrawn(desk):
    book = desk.start(convention="refinitiv")
    book.publish("X")
    desk.record(rebalances="effective_date,security\n2024-04-01,A")
    assert due(book, WEEK[0]) == [("X", "announcement", "03-18", False)]
    desk.record(rebalances="effective_date,security,retract\n2024-04-01,A,true")
    assert due(book, WEEK[0]) == []


def test_one_command_does_each_kind_of_work_for_a_whole_family(tmp_path):
    market = started(tmp_path, ["X", "Y"], last="2024-03-04")
    market.tell("changes", effective_date="2024-03-05", security="B", change="remove")
    assert ("Y", "maintenance", "03-05", False) in due(market.book, "2024-03-04", "Y")
    for work in ("maintenance", "review", "announcement", "publish"):
        assert do(market, "2024-03-04", work).endswith(" --all")
    assert due(market.book, "2024-03-04") == []
    assert list(market.held("2024-03-04", "Y")) == ["A", "B"]


def test_a_rulebook_that_cannot_be_run_hides_no_other_work(tmp_path):
    market = started(tmp_path)
    market.index(TOP_TWO, "NEW")
    (tmp_path / "NEW.toml").write_text("steps = [")
    found = due(market.book, "2024-03-01")
    assert {("NEW", "rules", "01-02", True), ("X", "review", "03-18", False)} <= set(found)


def test_a_larger_family_takes_no_more_queries(tmp_path):
    def queries_for(size):
        (tmp_path / str(size)).mkdir()
        market = started(tmp_path / str(size), [f"X{n}" for n in range(size)], "2024-03-04")
        market.book.review("ALL", MARCH, all=True, apply=True)
        market.tell("changes", effective_date="2024-03-05", security="B", change="remove")
        queries = []

        def count(*about):
            queries.append(about[2])

        event.listen(Engine, "before_cursor_execute", count)
        try:
            table = market.book.status(date="2024-03-04", levels=True)
        finally:
            event.remove(Engine, "before_cursor_execute", count)
        assert (table["due"] == "maintenance").sum() == size
        return len(queries)

    assert queries_for(8) == queries_for(5)
