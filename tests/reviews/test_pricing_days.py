"""Which day's closes meet a review's weights."""

import pytest

from ledger import InputError, LedgerError
from tests.construction.markets import BASE, QUARTERLY, Market

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

EQUAL = 'steps = [{ step = "weight", by = "equal" }]\n'
OFF_SCHEDULE, MARCH = "2024-02-15", "2024-03-18"


@pytest.fixture
def market(tmp_path):
    """B stays at 10. A doubles on 12 February, and again on 11 March."""
    market = Market(tmp_path, {"A": 100, "B": 100}, last="2024-03-28")
    market.closes("A", "2024-02-12", 20, last="2024-03-08")
    market.closes("A", "2024-03-11", 40, last="2024-03-28")
    return market


@pytest.mark.parametrize(
    ("priced_on", "effective", "days", "weight"),
    [
        ("", OFF_SCHEDULE, {"selection": "2024-02-09"}, 1 / 2),
        ('priced_on = "selection"', OFF_SCHEDULE, {"selection": "2024-02-09"}, 2 / 3),
        ("priced_on = { day = 12 }", OFF_SCHEDULE, {"selection": "2024-02-09"}, 2 / 3),
        ("", OFF_SCHEDULE, {"priced_on": "2024-02-09"}, 2 / 3),
        ('priced_on = "selection"', MARCH, {}, 2 / 3),
        ('priced_on = "selection"', MARCH, {"selection": "2024-02-09"}, 4 / 5),
        ("priced_on = { day = 12 }", MARCH, {"selection": "2024-02-09"}, 1 / 2),
        ('priced_on = "selection"', MARCH, {"priced_on": "2024-03-12"}, 1 / 2),
    ],
)
def test_equal_weights_drift_from_the_day_that_prices_them(
    market, priced_on, effective, days, weight
):
    book = market.index(EQUAL + QUARTERLY + priced_on)
    book.review("X", BASE, apply=True)
    book.review("X", effective, apply=True, **days)
    assert market.held(effective, column="weight")["A"] == pytest.approx(weight)


@pytest.mark.parametrize(
    ("steps", "priced_on", "message"),
    [
        (EQUAL, MARCH, "The pricing date, 2024-03-18, must be from the base date"),
        (EQUAL, "2023-12-29", "The pricing date, 2023-12-29, must be from the base date"),
        ("", "2024-03-12", "sets shares and no weights"),
    ],
)
def test_a_pricing_day_that_cannot_be_used_is_refused(market, steps, priced_on, message):
    book = market.index(steps + QUARTERLY)
    with pytest.raises(InputError, match=message):
        book.review("X", MARCH, priced_on=priced_on)


def test_caps_that_cannot_hold_record_nothing(market):
    book = market.index('steps = [{ step = "cap", limit = 0.6, of = "country" }]')
    before = market.position()
    with pytest.raises(LedgerError, match="cap of 60% for each `country` cannot be met"):
        book.review("X", BASE, apply=True)
    assert market.position() == before
