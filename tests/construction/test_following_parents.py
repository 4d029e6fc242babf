"""Regions and sectors hold what their parents hold, and closed indices gain nobody."""

import pandas as pd
import pytest

from tests.construction.markets import BASE, QUARTERLY, Market, changes

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

DAY, LAST = "2024-01-04", "2024-01-10"


def rows(day=DAY, **cells):
    return pd.DataFrame({"effective_date": day, **cells})


def country(market, code, members, **keys):
    about = {"code": code, "currency": "USD", "base_date": BASE, "base_value": 100, "source": "ALL"}
    market.book.create(about | keys)
    market.book.record(code, rebalances=rows(BASE, security=list(members)))


@pytest.fixture
def market(tmp_path):
    """X is a region of NORTH, with A and B, and SOUTH, with C. T is a second line of C."""
    shares = {"A": 100, "B": 100, "C": 200, "N": 300, "T": 50}
    isins = ["XA", "XB", "XC", "XN", "XC"]
    market = Market(tmp_path, shares, LAST, isin=isins, primary=[True] * 4 + [False])
    country(market, "NORTH", "AB")
    country(market, "SOUTH", "C", share_updates="at-rebalance")
    market.index("refinitiv-region", parents=["NORTH", "SOUTH"]).review("X", BASE, apply=True)
    return market


def level(market, day=DAY, code="X"):
    return market.book.levels(code)["price_return"][day]


def test_a_region_follows_an_addition_a_set_row_and_a_rebalance_off_the_schedule(market):
    book = market.book
    book.record("SOUTH", changes=rows(security=["N", "C"], change=["add", "set"], index_shares=70))
    book.record("NORTH", rebalances=rows("2024-01-08", security=["B"], index_shares=40))
    book.maintain("X")
    assert market.held(DAY) == {"A": 100, "B": 100, "C": 70, "N": 70}
    assert market.held(LAST) == {"B": 40, "C": 70, "N": 70}
    assert book.maintain("X").empty


def test_a_region_takes_a_share_update_only_where_its_country_does(market):
    market.book.record(
        "ALL", shares=pd.DataFrame({"date": DAY, "security": ["A", "C"], "shares": 500})
    )
    market.book.maintain("X")
    assert market.held(DAY) == {"A": 500, "B": 100, "C": 200}


def test_an_exit_price_is_borne_and_is_brought_up_to_date_until_it_is_published(market):
    book = market.book
    market.tell("changes", "NORTH", effective_date=DAY, security="B", change="remove", price=0)
    book.maintain("X")
    assert level(market) == pytest.approx(100 * 3000 / 4000)
    market.tell("changes", "NORTH", effective_date=DAY, security="B", change="remove", price=6)
    book.maintain("X")
    assert level(market) == pytest.approx(100 * 3600 / 4000)
    market.tell("changes", "NORTH", effective_date=DAY, security="B", retract=True)
    assert changes(book.maintain("X")) == [("01-04", "retract", "B")]
    assert (level(market), market.held(DAY)["B"]) == (100, 100)


def test_an_exit_price_that_was_missed_is_borne_on_the_first_unpublished_day(market):
    market.tell("changes", "NORTH", effective_date=DAY, security="B", change="remove", price=0)
    market.book.publish("X", DAY, accept="Seen")
    assert changes(market.book.maintain("X")) == [("01-05", "remove", "B")]
    assert level(market, LAST) == pytest.approx(75)


def test_a_second_line_of_an_isin_joins_only_when_the_first_leaves(market):
    market.tell("changes", "NORTH", effective_date=DAY, security="T", change="add")
    market.tell("changes", "SOUTH", effective_date=LAST, security="C", change="remove")
    assert changes(market.book.maintain("X")) == [("01-10", "remove", "C"), ("01-10", "add", "T")]


def test_what_the_committee_took_out_of_a_region_stays_out(market):
    book = market.book
    book.review("X", DAY, exclude="A", reason="Fraud", apply=True)
    market.tell("changes", "X", effective_date="2024-01-05", security="B", change="remove")
    market.tell("changes", "SOUTH", effective_date=LAST, security="N", change="add")
    book.maintain("X")
    assert set(market.held(LAST)) == {"C", "N"}


def test_any_rulebook_follows_an_exit_price_through_a_slice(market):
    market.index("slice", "PART", parents="NORTH", where={"isin": ["XA", "XB"]})
    book = market.index("refinitiv-top", "TOP", parents="PART", count=2)
    book.review("TOP", BASE, apply=True)
    market.tell("changes", "NORTH", effective_date=DAY, security="B", change="remove", price=4)
    assert set(book.maintain("ALL", all=True)["index"]) == {"TOP", "X"}
    assert level(market, code="TOP") == pytest.approx(100 * 1400 / 2000)


@pytest.fixture
def sectors(tmp_path):
    """X holds the five S of the parent P. The bank Z is in P too, and N is not."""
    names = ["S1", "S2", "S3", "S4", "S5", "N", "Z"]
    codes = ["5710101010"] * 6 + ["5510101010"]
    market = Market(tmp_path, dict.fromkeys(names, 100), LAST, trbc=codes)
    country(market, "P", set(names) - {"N"})
    market.index("refinitiv-sector", parents="P", sector="57101010").review("X", BASE, apply=True)
    return market


def test_a_sector_gains_a_joiner_and_an_acquirers_shares_but_no_reclassified_member(sectors):
    sectors.tell("securities", date="2024-01-03", security="S2", trbc="5510101010")
    sectors.tell("changes", "P", effective_date=DAY, security="N", change="add")
    sectors.tell("actions", ex_date=LAST, security="Z", type="merger", other="S1", held=2, new=1)
    assert changes(sectors.book.maintain("X")) == [("01-04", "add", "N"), ("01-10", "set", "S1")]
    assert sectors.held(LAST)["S1"] == 100 + 100 / 2


def test_a_suspended_sector_stays_empty(sectors):
    sectors.book.record("P", changes=rows(security=["S1", "S2", "S3"], change="remove"))
    sectors.book.record("P", changes=rows(LAST, security=["S1", "S2", "N"], change="add"))
    sectors.book.maintain("X")
    assert sectors.held(LAST) == {}


def spin_off(market, day, child, last=LAST):
    terms = {"type": "spin_off", "other": child, "held": 1, "new": 1, "price": 2}
    market.tell("actions", ex_date=day, security="A", **terms)
    market.closes("A", day, 8, last)


def test_a_closed_index_drops_a_child_at_the_actions_price_and_keeps_a_committees_choice(tmp_path):
    market = Market(tmp_path, {"A": 200, "B": 100, "C": 50}, LAST)
    book = market.index("refinitiv-top", parents="ALL", count=2)
    spin_off(market, DAY, "KID")
    market.closes("KID", DAY, 3, LAST)
    book.review("X", through=LAST, maintain=True, apply=True)
    assert (market.held(DAY), level(market)) == ({"A": 200, "B": 100}, pytest.approx(100))
    market.tell("changes", "X", effective_date=LAST, security="KID", change="add", index_shares=9)
    market.tell("actions", ex_date="2024-01-11", security="B", type="split", held=1, new=2)
    assert book.maintain("X").empty


def test_a_child_that_was_a_member_stays_in_a_closed_index(tmp_path):
    market = Market(tmp_path, {"A": 200, "B": 100, "C": 50}, LAST)
    book = market.index("refinitiv-top", parents="ALL", count=2)
    spin_off(market, DAY, "B")
    book.review("X", through=LAST, maintain=True, apply=True)
    assert market.held(DAY) == {"A": 200, "B": 300}


@pytest.mark.parametrize("day", ["2024-03-05", "2024-03-18"])
def test_a_rebalance_does_not_bring_a_child_back_into_a_closed_index(tmp_path, day):
    market = Market(tmp_path, {"A": 200, "B": 100}, "2024-03-19")
    book = market.index('maintenance = [{ rule = "closed" }]' + QUARTERLY)
    spin_off(market, day, "KID", "2024-03-19")
    book.review("X", through="2024-03-19", maintain=True, apply=True)
    assert market.held("2024-03-18") == {"A": 200, "B": 100}


def test_esg_candidates_are_in_the_parent_at_the_snapshot_and_on_the_effective_date(tmp_path):
    shares = dict.fromkeys("ABCDWXN", 100)
    codes = ["50"] * 4 + ["55"] * 3
    market = Market(tmp_path, shares, "2024-03-18", trbc=codes, esg=[9, 8, 7, 6, 5, 4, 99])
    country(market, "P", "ABCDWX")
    market.book.record("P", rebalances=rows("2024-03-18", security=list("BCDWXN")))
    market.index("s-network-esg", parents="P").review("X", through="2024-03-18", apply=True)
    # The parent is then half and half. C takes A's seat, with 1/2 by value and 7/15 by rating.
    expected = {"B": (1 / 2 + 8 / 15) / 4, "C": (1 / 2 + 7 / 15) / 4, "W": 1 / 2}
    assert market.held("2024-03-18", column="weight") == pytest.approx(expected)


def test_an_esg_review_warns_when_its_parents_is_not_recorded(tmp_path):
    market = Market(tmp_path, {"A": 1, "B": 1}, "2024-03-18", trbc="50", esg=[2, 1])
    market.index(QUARTERLY, "P")
    book = market.index("s-network-esg", parents="P")
    book.review("X", BASE, all=True, apply=True)
    with pytest.warns(UserWarning, match="Its parent P has no review for 2024-03-18 yet"):
        book.review("X", "2024-03-18")
