"""`verify` holds adopted levels to the rules, even where a program has gone round the commands."""

import pandas as pd
import pytest

from domain.adoption import adoption_of
from domain.days import to_day
from tests.takeover.handover import BASE, HISTORY, table

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")


@pytest.fixture
def live(old):
    old.adopt("OLD", table(HISTORY), reason="Taken over")
    old.publish("OLD")
    return old


def slip_in(book, date, part=None, **fields):
    """Append a price level of 2,222, with none of the checks of `adopt` or `correct`."""
    day = to_day(pd.Timestamp(date))
    row = {"currency": "USD", "variant": "price", "day": day, "level": 2222.0, "divisor": 4.0}
    with book._writing(guarded=False) as writing:
        event = adoption_of(writing.index("OLD"), pd.DataFrame([row]), None, {}, "Quietly", part)
        writing.append([event.model_copy(update=fields)])


def test_a_published_history_cannot_change_without_a_correction(live):
    slip_in(live, "2024-03-01")
    assert "adopted history of a published index on 2024-03-01" in live.verify().problem


@pytest.mark.parametrize("part", ["C1.1", "C2.1"])
def test_a_label_of_an_earlier_correction_or_of_none_is_no_correction(live, part):
    live.correct("OLD", rows="date=2024-03-01,price_return=2451", decision="restate", reason="Typo")
    assert live.verify().ok

    slip_in(live, "2024-03-01", part)

    assert "restates adopted levels without a correction" in live.verify().problem


def test_the_declared_base_levels_are_those_of_the_rows(old):
    slip_in(old, BASE, base_levels={"USD": {"price": 2500.0}})
    assert "levels of the base date that it declares" in old.verify().problem


def test_earlier_years_need_no_correction(live):
    slip_in(live, "2023-12-29")
    assert live.verify().ok
