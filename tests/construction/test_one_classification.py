"""The size indices of a source classify once, and any of them may be empty."""

import pytest

from domain.construction.errors import ReviewError
from ledger import LedgerWarning
from tests.construction.markets import BASE, Market, changes, selected

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

SELECTION, MARCH, LAST = "2024-01-31", "2024-03-14", "2024-03-18"
# The running share is 50, 71, 81, 89, 95 and 100%, so the cut-offs are 21, 8 and 5.
SIZES = {"A": 50, "B": 21, "C": 10, "D": 8, "E": 6, "F": 5}
EVERY_SIZE = ["large", "mid", "small"]
ORDINARY = {
    "exchange": "XNYS",
    "reporting_currency": "USD",
    "security_type": "common",
    "share_type": "ordinary",
    "status": "active",
    "primary": True,
    "first_trade": "2000-01-03",
    "sanctioned": False,
    "foreign_room": 1,
}


@pytest.fixture
def market(tmp_path):
    return Market(tmp_path, SIZES, LAST, company=list(SIZES), **ORDINARY)


def sized(market, code, segments, base_date=BASE, **more):
    about = {"code": code, "base_date": base_date, "base_value": 100, "source": "ALL"}
    construction = {"rulebook": "bloomberg-size", "segments": segments, **more}
    market.book.create(about | {"construction": construction})
    return market.book


def resize(market, day, **sizes):
    for security, shares in sizes.items():
        market.tell("shares", date=day, security=security, shares=shares)


def test_an_index_launched_later_takes_the_familys_segments_whatever_has_moved_since(market):
    # In March the large cut-off is 22. B at 19 and C at 22 are inside their buffers.
    resize(market, SELECTION, A=60, B=19, C=22, E=4, F=3)
    sized(market, "LARGE", "large").review("LARGE", through=MARCH, apply=True)
    resize(market, "2024-03-15", B=9, C=90)
    sized(market, "MID", "mid", LAST).review("MID", LAST, apply=True)
    assert [set(market.held(LAST, code)) for code in ("LARGE", "MID")] == [{"A", "B"}, {"C"}]


def test_a_parent_in_the_family_does_not_cut_the_segments_again(market):
    sized(market, "LESSER", ["mid", "small"])
    sized(market, "MID", "mid", parents="LESSER").review("MID", BASE, all=True, apply=True)
    assert set(market.held(BASE, "MID")) == {"C", "D"}
    market.tell("changes", "LESSER", effective_date="2024-01-10", security="C", change="remove")
    assert changes(market.book.maintain("MID")) == [("01-10", "remove", "C")]


def test_any_other_parent_is_the_universe(market):
    market.index('steps = [{ step = "top", count = 4, lowest = true }]', "LESSER")
    sized(market, "WHOLE", EVERY_SIZE)
    sized(market, "LARGE", "large", parents="LESSER").review("LARGE", BASE, all=True, apply=True)
    # C, D and E make 24 of 29, which crosses 70%.
    assert set(market.held(BASE, "LARGE")) == {"C", "D", "E"}


def test_a_member_of_another_size_is_spared_as_a_member(market):
    sized(market, "LARGE", "large").review("LARGE", BASE, apply=True)
    market.tell("securities", date=SELECTION, security="C", status="suspended")
    resize(market, SELECTION, C=100)
    assert "C" in selected(market.book.review("LARGE", MARCH))


def test_a_review_applied_again_after_new_facts_classifies_again(market):
    sized(market, "LARGE", "large")
    sized(market, "MID", "mid").review("MID", through=MARCH, all=True, apply=True)
    resize(market, SELECTION, C=100)
    # The running share is now 53, 79 and 90% at C, A and B.
    market.book.review("MID", MARCH, all=True, apply=True)
    assert [set(market.held(MARCH, code)) for code in ("LARGE", "MID")] == [{"A", "C"}, {"B"}]


def test_a_review_off_the_schedule_warns_that_the_family_may_disagree(market):
    sized(market, "LARGE", "large")
    sized(market, "MID", "mid").review("MID", BASE, all=True, apply=True)
    with pytest.warns(LedgerWarning, match="the rest of its family, such as LARGE"):
        market.book.review("MID", "2024-01-10")


def test_a_sanction_takes_out_every_line_and_an_index_launched_later_waits_too(market):
    market.tell("securities", date=BASE, security="F", company="E")
    sized(market, "WHOLE", EVERY_SIZE).review("WHOLE", BASE, apply=True)
    market.tell("securities", date="2024-01-09", security="E", sanctioned=True)
    market.tell("securities", date="2024-01-16", security="E", sanctioned=False)
    market.tell("securities", date="2024-01-17", security="D", incorporation="IR")
    assert changes(market.book.maintain("WHOLE")) == [
        ("01-10", "remove", "E"),
        ("01-10", "remove", "F"),
        ("01-18", "remove", "D"),
    ]
    book = sized(market, "LATE", EVERY_SIZE, "2024-01-22")
    assert selected(book.review("LATE", "2024-01-22", apply=True)) == {"A", "B", "C"}
    reasons = book.review("LATE", MARCH).set_index("security")["reason"]
    assert "cannot join before 2024-07-10" in reasons["F"]


def test_an_empty_sub_index_stands_at_its_base_value_until_it_has_members(market):
    sized(market, "A-KIWI", "large", countries="NZ")
    book = sized(market, "WHOLE", EVERY_SIZE)
    market.tell("securities", date=SELECTION, security="B", country="NZ", exchange="XNZE")
    market.closes("B", LAST, 11, LAST)
    with pytest.warns(LedgerWarning, match="A-KIWI, review effective 2024-01-02: .*No members"):
        book.review("WHOLE", through=LAST, all=True, apply=True)
    levels = book.levels("A-KIWI")["price_return"]
    assert [levels[BASE], levels[MARCH], levels[LAST]] == pytest.approx([100, 100, 110])


def test_an_index_with_no_family_does_not_start_empty(market):
    with pytest.raises(ReviewError, match="nobody is selected"):
        sized(market, "KIWI", "large", countries="NZ").review("KIWI", BASE)


def test_an_included_security_and_a_spin_offs_child_are_in_a_size_slice(tmp_path):
    market = Market(tmp_path, SIZES, "2024-06-13", company=list(SIZES), **ORDINARY)
    market.tell("securities", date=BASE, security="F", foreign_room=0)
    book = sized(market, "WHOLE", EVERY_SIZE)
    book.review("WHOLE", BASE, include="F", reason="Waived", apply=True)
    market.index("slice", "SMALL", parents="WHOLE", where={"segment": "small"})
    # Without F, C takes the coverage across 85%.
    assert set(market.held(BASE, "SMALL")) == {"D", "E", "F"}
    terms = {"type": "spin_off", "other": "KID", "held": 1, "new": 1, "price": 1}
    market.tell("actions", ex_date="2024-04-02", security="E", **terms)
    book.review("WHOLE", through="2024-06-13", maintain=True, apply=True)
    assert set(market.held("2024-06-13", "SMALL")) == {"D", "E", "KID"}


@pytest.mark.parametrize("ex_date", ["2024-02-15", MARCH])
def test_a_member_that_changes_size_takes_its_new_child_along(market, ex_date):
    # C grows to 100, so the running share is 53, 79 and 90% at C, A and B, and B becomes mid.
    resize(market, SELECTION, C=100)
    terms = {"type": "spin_off", "other": "KID", "held": 1, "new": 2, "price": 1}
    market.tell("actions", ex_date=ex_date, security="B", **terms)
    sized(market, "LARGE", "large")
    sized(market, "MID", "mid").review("MID", through=MARCH, all=True, apply=True)
    market.book.maintain("MID")
    assert market.held(MARCH, "LARGE") == {"A": 50, "C": 100}
    assert market.held(MARCH, "MID") == {"B": 21, "KID": 42}
    assert market.book.maintain("MID").empty
