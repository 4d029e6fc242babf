"""An exchange's holidays are recorded once, and kept ahead of the clock."""

from datetime import UTC, date, datetime

import pandas as pd
import pytest

from domain.days import to_day
from ledger import Ledger, LedgerWarning, clock
from ledger.recording import calendars, exchanges
from tests.recording.pair import DEFINITION, TABLES, record, table


def set_clock(monkeypatch, *day):
    monkeypatch.setattr(clock, "now", lambda: datetime(*day, 12, tzinfo=UTC))


def new_york(tmp_path):
    book = Ledger(tmp_path / "ny.db")
    book.create(DEFINITION | {"calendar": "XNYS"})
    record(book, **TABLES)
    return book


def days(book, first):
    return book.levels("PAIR", first).index.day.tolist()


def test_the_calendar_is_extended_as_the_years_pass(tmp_path, monkeypatch):
    set_clock(monkeypatch, 2024, 1, 5)
    book = new_york(tmp_path)
    set_clock(monkeypatch, 2028, 7, 6)
    record(book, prices="date,A\n2028-07-05,12")
    assert days(book, "2028-07-03") == [3, 5]
    assert len(book.log(kind="calendar")) == 2


def test_a_newer_library_fills_in_only_the_unpublished_days(tmp_path, monkeypatch):
    """The old one knows nothing of 15 January and 19 February, which were both holidays."""
    set_clock(monkeypatch, 2024, 1, 17)
    with monkeypatch.context() as old:
        old.setattr(exchanges, "bounds", lambda _: (0, to_day(date(2024, 1, 10))))
        with pytest.warns(LedgerWarning, match="not known after 2024-01-10"):
            book = published_to_the_16th(tmp_path)

    set_clock(monkeypatch, 2024, 2, 21)
    record(book, prices="date,A\n2024-02-20,12")
    assert days(book, "2024-01-12")[:3] == [12, 15, 16]
    assert days(book, "2024-02-16") == [16, 20]
    assert book.verify().ok


def published_to_the_16th(tmp_path):
    book = new_york(tmp_path)
    record(book, prices="date,A\n2024-01-16,12")
    book.publish("PAIR", accept="Few closes")
    return book


def with_a_closure_and_a_dependent(tmp_path, name):
    """New York is recorded as closed on 3 January, and TWIN calls its calendar by a name."""
    book = new_york(tmp_path)
    record(book, holidays="date\n2024-01-03")
    book.create(DEFINITION | {"code": "TWIN", "source": "PAIR", "calendar": name})
    record(book, "TWIN", rebalances=TABLES["rebalances"])
    return book


@pytest.mark.parametrize(
    ("name", "expected"), [("NYSE", [2, 4]), ("nasdaq", [2, 4]), ("XLON", [2, 3, 4])]
)
def test_an_alias_shares_the_holidays_of_the_source(tmp_path, name, expected):
    book = with_a_closure_and_a_dependent(tmp_path, name)
    assert book.levels("TWIN").index.day.tolist() == expected


def test_an_alias_that_is_already_stored_keeps_its_days_and_is_warned_of(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier_version:
        earlier_version.setattr(calendars, "as_already_named", lambda _, definition: definition)
        book = with_a_closure_and_a_dependent(tmp_path, "NYSE")
    with pytest.warns(LedgerWarning, match="share no `holidays`, and differ on 2024-01-03"):
        book.publish("TWIN", accept="Small")
    assert book.levels("TWIN").index.day.tolist() == [2, 3, 4]


def test_before_the_library_begins_an_exchange_keeps_its_own_week(tmp_path):
    """9 January 2020 was a Thursday, and Riyadh next traded on Sunday the 12th."""
    book = Ledger(tmp_path / "riyadh.db")
    with pytest.warns(LedgerWarning, match="before 2021-01-01, so every day from Sunday to Thurs"):
        book.create(DEFINITION | {"calendar": "XSAU", "base_date": "2020-01-09"})
    tables = {kind: text.replace("2024-01-02", "2020-01-09") for kind, text in TABLES.items()}
    record(book, **tables | {"prices": "date,A,B\n2020-01-09,10,20\n2020-01-12,11,20"})
    levels = book.levels("PAIR")["price_return"]
    assert dict(zip(levels.index.day, levels, strict=True)) == {9: 1000, 12: (1100 + 1000) / 2}


def heard(book_file, command):
    warnings = []
    command(Ledger(book_file, on_warning=warnings.append))
    return " ".join(warnings)


@pytest.mark.parametrize("name", ["XIDX", "XKAR"])
def test_years_beyond_the_librarys_list_are_warned_of(tmp_path, monkeypatch, name):
    """Their holidays follow the moon, and the library lists them only for the coming year."""
    assert exchanges.complete_years(name)[0] == 2002
    last = exchanges.complete_years(name)[1]
    assert 2026 <= last <= date.today().year + 2

    base = str(pd.Timestamp(last, 12, 1) + pd.offsets.Week(weekday=1))[:10]

    def create(book):
        book.create(DEFINITION | {"calendar": name, "base_date": base})

    set_clock(monkeypatch, last - 1, 6, 1)
    assert heard(tmp_path / "early.db", create) == ""
    set_clock(monkeypatch, last, 6, 1)
    assert f"{name} are not known from {last + 1} on" in heard(tmp_path / "late.db", create)

    set_clock(monkeypatch, last, 12, 20)
    book = Ledger(tmp_path / "early.db")
    tables = TABLES | {"prices": "date,A,B\n2024-01-02,10,20"}
    record(book, **{kind: text.replace("2024-01-02", base) for kind, text in tables.items()})
    with pytest.warns(LedgerWarning, match=f"not known from {last + 1} on"):
        book.publish("PAIR", accept="Few closes")


@pytest.mark.parametrize("name", ["XNYS", "XLON", "XMOS", "XKRX", "XNZE"])
def test_closures_that_are_over_are_not_taken_for_a_list_that_has_run_out(name):
    assert exchanges.complete_years(name) == (1, 9999)


@pytest.mark.parametrize("command", ["check", "publish"])
def test_a_holiday_that_a_newer_library_adds_is_warned_of(tmp_path, monkeypatch, command):
    """The older one did not know that New York would close on 15 January 2024."""
    sessions = exchanges.sessions

    def older(*span):
        known = sessions(*span)
        exceptions = tuple(day for day in known.exceptions if day != date(2024, 1, 15))
        return known.model_copy(update={"exceptions": exceptions})

    def run(book):
        return book.check("PAIR") if command == "check" else book.publish("PAIR", accept="Small")

    with monkeypatch.context() as old:
        old.setattr(exchanges, "sessions", older)
        book = new_york(tmp_path)
    assert "now has XNYS closed on 2024-01-15" in heard(tmp_path / "ny.db", run)

    book.record("PAIR", holidays=table("date\n2024-01-15"), prices=table("date,A\n2024-01-05,11"))
    assert "exchange_calendars" not in heard(tmp_path / "ny.db", run)
