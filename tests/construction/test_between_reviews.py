import pandas as pd
import pytest

from tests.construction.markets import BASE, QUARTERLY, Market, changes

SANCTIONS = 'maintenance = [{ rule = "remove", when.sanctioned = true, untraded_price = 0 }]'


@pytest.fixture
def market(tmp_path):
    """The better half by rating is A and B. Each has 50% of the index."""
    shares = {"A": 100, "B": 100, "C": 100, "D": 100}
    return Market(tmp_path, shares, trbc="5710", esg=[9, 9, 2, 1], security_type="common")


def started(market, rulebook="s-network-esg", **construction):
    market.index(rulebook, parents="ALL", **construction).review("X", BASE, apply=True)
    return market.book


def merge(market, target, acquirer, price=None):
    market.tell(
        "actions", ex_date="2024-02-06", security=target, type="merger", other=acquirer, price=price
    )
    market.closes(target, "2024-02-06", 0)


def test_a_removal_from_the_parent_is_followed_on_the_same_day_and_only_once(market):
    book = started(market)
    market.tell("changes", effective_date="2024-02-06", security="A", change="remove")
    assert changes(book.maintain("X", dry_run=True)) == [("02-06", "remove", "A")]
    assert changes(book.maintain("X")) == [("02-06", "remove", "A")]
    assert book.maintain("X").empty
    assert set(market.held("2024-02-06")) == {"B"}


def test_an_eligible_acquirer_takes_the_value_of_its_target(market):
    book = started(market)
    merge(market, "A", "D", price=15)
    assert changes(book.maintain("X")) == [("02-06", "add", "D")]
    assert market.held("2024-02-06", column="weight") == pytest.approx({"B": 0.4, "D": 0.6})
    assert book.levels("X")["price_return"].iloc[-1] == 125


@pytest.mark.parametrize("acquirer", ["B", "OUTSIDER"])
def test_a_member_or_an_outsider_that_acquires_replaces_nobody(market, acquirer):
    book = started(market)
    market.closes("OUTSIDER", BASE, 5)
    merge(market, "A", acquirer)
    assert book.maintain("X").empty


def test_a_conversion_leaves_after_five_business_days(market):
    book = started(market)
    market.tell("securities", date="2024-02-14", security="B", security_type="partnership")
    # The NYSE is shut on the 19th.
    assert changes(book.maintain("X")) == [("02-22", "remove", "B")]


def test_a_sanctioned_member_leaves_at_market_if_it_trades_and_else_at_zero(market):
    book = started(market, SANCTIONS)
    market.tell("securities", date="2024-02-06", security="A", sanctioned=True)
    market.tell("securities", date="2024-02-09", security="B", sanctioned=True)
    market.closes("B", "2024-02-09", 0)
    assert changes(book.maintain("X")) == [("02-07", "remove", "A"), ("02-12", "remove", "B")]
    levels = book.levels("X")["price_return"]
    assert [levels["2024-02-09"], levels["2024-02-12"]] == pytest.approx([100, 100 * 2 / 3])


def test_what_fell_due_on_a_published_day_takes_effect_on_the_first_unpublished_one(market):
    book = started(market, SANCTIONS)
    market.tell("securities", date="2024-02-06", security="A", sanctioned=True)
    book.publish("X", "2024-02-09")
    assert changes(book.maintain("X")) == [("02-12", "remove", "A")]


def test_a_sector_that_falls_to_two_members_is_suspended_at_once(tmp_path):
    market = Market(tmp_path, dict.fromkeys("ABCDE", 1), trbc="5710101010")
    book = started(market, "refinitiv-sector", sector="57101010")
    leavers = {
        "effective_date": ["2024-02-05", "2024-02-06", "2024-02-07"],
        "security": list("ABC"),
    }
    book.record("ALL", changes=pd.DataFrame(leavers).assign(change="remove"))
    assert changes(book.maintain("X"))[2:] == [("02-07", "remove", each) for each in "CDE"]
    market.closes("D", "2024-02-07", 50)
    assert set(book.levels("X")["price_return"].round(9)) == {100}


def test_a_security_that_the_committee_brought_in_from_outside_the_parent_stays(market):
    market.closes("NEW", BASE, 10)
    market.tell("shares", date=BASE, security="NEW", shares=100)
    book = market.index('maintenance = [{ rule = "follow_parent" }]', parents="ALL")
    book.review("X", BASE, include="NEW", reason="Fast track", apply=True)
    assert book.maintain("X").empty


def test_a_back_test_with_maintenance_passes_a_removal_down_and_replaces_the_leaver(market):
    screened = 'steps = [{ step = "screen", keep.sanctioned = false }]\n' + SANCTIONS + QUARTERLY
    market.index(screened, "PARENT")
    book = market.index("s-network-esg", parents="PARENT")
    market.tell("securities", security="D", sanctioned=False)
    market.tell("securities", date="2024-02-06", security="A", sanctioned=True)
    book.review("X", through="2024-03-28", all=True, maintain=True, apply=True)
    held = [set(market.held(day)) for day in ("2024-02-06", "2024-02-07", "2024-03-18")]
    assert held == [{"A", "B"}, {"B"}, {"B", "C"}]
