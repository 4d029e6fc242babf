"""In March every index here selects before the 5th, and is rebalanced on the 18th."""

import pandas as pd
import pytest

from ledger import LedgerWarning
from tests.construction.markets import BASE, QUARTERLY, Market, changes

MARCH, LAST = "2024-03-18", "2024-03-20"
AT_REBALANCE = 'shares_on = "selection"\n[defaults]\nshare_updates = "at-rebalance"'


@pytest.fixture
def market(tmp_path):
    shares = {"A": 100, "B": 300, "C": 100, "D": 100}
    return Market(tmp_path, shares, last=LAST, trbc="5710", esg=[9, 9, 2, 1])


def spin_off(market, day):
    terms = {"type": "spin_off", "other": "KID", "held": 2, "new": 1, "price": 4}
    market.tell("actions", ex_date=day, security="A", **terms)
    market.closes("A", day, 8, LAST)
    market.closes("KID", day, 4, LAST)


@pytest.mark.parametrize("day", ["2024-03-05", MARCH])
def test_a_child_stays_with_its_share_of_the_parents_new_index_shares(market, day):
    book = market.index(AT_REBALANCE + QUARTERLY)
    market.tell("shares", date="2024-02-01", security="A", shares=120)
    spin_off(market, day)
    with pytest.warns(LedgerWarning, match="Run `maintain`"):
        book.review("X", through=MARCH, apply=True)
    assert changes(book.maintain("X")) == [("03-18", "add", "KID")]
    assert book.maintain("X").empty
    assert market.held(MARCH) == {"A": 120, "B": 300, "C": 100, "D": 100, "KID": 120 / 2}
    assert book.levels("X")["price_return"].iloc[-1] == pytest.approx(100)


def test_a_child_leaves_where_its_parent_is_given_a_weight(market):
    book = market.index('steps = [{ step = "top", count = 2 }, { step = "weight" }]' + QUARTERLY)
    spin_off(market, "2024-03-05")
    book.review("X", through=MARCH, maintain=True, apply=True)
    assert [set(market.held(day)) - {"A", "B"} for day in ("2024-03-15", MARCH)] == [{"KID"}, set()]


@pytest.mark.parametrize("day", ["2024-03-05", MARCH])
def test_an_acquirer_takes_the_weight_that_was_meant_for_its_target(market, day):
    book = market.index("s-network-esg", parents="ALL")
    market.tell("securities", date="2024-02-01", security="A", esg=27)
    market.tell("actions", ex_date=day, security="A", type="merger", other="D")
    market.closes("A", day, 0, LAST)
    book.review("X", through=MARCH, maintain=True, apply=True)
    with pytest.warns(LedgerWarning, match="merged or delisted"):
        held = market.held(MARCH, column="weight")
    # Half of 100 / 400 by float value, and half of 27 / 36 by rating.
    assert held == pytest.approx({"B": 0.5, "D": 1 / 8 + 3 / 8})


def test_a_fast_track_and_a_removal_after_the_selection_stand(market):
    book = market.index('steps = [{ step = "top", count = 2 }]' + QUARTERLY)
    book.review("X", BASE, apply=True)
    rows = {"effective_date": "2024-03-05", "security": ["C", "A"], "change": ["add", "remove"]}
    book.record("X", changes=pd.DataFrame(rows))
    book.review("X", through=MARCH, maintain=True, apply=True)
    assert market.held(MARCH) == {"B": 300, "C": 100}
