"""An exchange's holidays are recorded once, and kept ahead of the clock."""

from datetime import UTC, date, datetime

import pytest

from domain.days import to_day
from ledger import Ledger, LedgerWarning, clock
from ledger.recording import exchanges
from tests.recording.pair import DEFINITION, TABLES, record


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
