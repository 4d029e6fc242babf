"""Moments: positions, times and dates."""

from datetime import UTC, datetime

import pytest

from ledger import InputError, Ledger, LedgerWarning, NotFoundError, clock
from tests.recording.pair import LEVELS, head, opened, prices, record

LATER = [1000, (1200 + 1000) / 2, (1200 + 1200) / 2]


@pytest.fixture
def twice(tmp_path, monkeypatch):
    """Recorded at noon UTC on 1 March, and superseded at noon on the 4th."""
    monkeypatch.setattr(clock, "now", lambda: datetime(2024, 3, 1, 12, tzinfo=UTC))
    book = opened(Ledger(tmp_path / "pair.db"))
    monkeypatch.setattr(clock, "now", lambda: datetime(2024, 3, 4, 12, tzinfo=UTC))
    record(book, prices="date,A\n2024-01-03,12\n2024-01-04,12")
    monkeypatch.setattr(clock, "now", lambda: datetime(2024, 3, 9, tzinfo=UTC))
    return book


@pytest.mark.parametrize(
    ("moment", "expected"),
    [
        ("2024-03-01", LEVELS),
        ("2024-03-04", LATER),
        ("2024-03-04T11:59:59Z", LEVELS),
        ("2024-03-04T12:00", LATER),
        ("2024-03-04 12:30+01:00", LEVELS),
        (datetime(2024, 3, 4, 12, tzinfo=UTC), LATER),
    ],
)
def test_a_time_is_utc_unless_it_says_otherwise(twice, moment, expected):
    assert prices(twice, known_at=moment) == expected


def test_a_position_inside_a_command_means_the_command_before(twice):
    assert prices(twice, known_at=f"@{head(twice)}") == LATER
    assert prices(twice, known_at=f"@{head(twice) - 1}") == LEVELS


@pytest.mark.parametrize("moment", ["2024-03-09", "@1000"])
def test_a_moment_to_come_is_the_head_with_a_warning(twice, moment):
    with pytest.warns(LedgerWarning, match="still to come"):
        assert prices(twice, known_at=moment) == LATER


def test_before_its_creation_an_index_is_not_there(twice):
    with pytest.raises(NotFoundError, match="had not been created at @0"):
        twice.levels("PAIR", known_at="2024-02-29")


@pytest.mark.parametrize("moment", ["yesterday", "123", "@-1", "2024-13-01", -1, 1.5])
def test_what_is_no_moment_is_refused(twice, moment):
    with pytest.raises(InputError, match="is not a moment"):
        twice.levels("PAIR", known_at=moment)
