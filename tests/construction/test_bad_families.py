"""What would break a family is refused by name, and nothing is recorded."""

import pytest

from domain.construction.errors import ReviewError
from ledger import InputError
from tests.construction.markets import BASE, Market


@pytest.fixture
def market(tmp_path):
    return Market(tmp_path, {"A": 2, "B": 1}, "2024-01-10")


def reparent(market, code, parent, day):
    about = {"code": code, "currency": "USD", "base_date": BASE, "base_value": 100, "source": "ALL"}
    construction = {"rulebook": "refinitiv-top", "parents": [parent]}
    market.book.amend(code, about | {"construction": construction}, effective=day, reason="Vote")


@pytest.mark.parametrize("rulebook", ["refinitiv-top", "slice"])
def test_a_circle_of_parents_is_refused_when_it_is_created(market, rulebook):
    market.index("refinitiv-top", "P", parents=["r"])
    market.index("refinitiv-top", "Q", parents=["ALL", "P"])
    position = market.position()
    with pytest.raises(InputError, match="circle, which takes R from Q from P from R"):
        market.index(rulebook, "R", parents=["Q"])
    with pytest.raises(InputError, match="circle, which takes S from S"):
        market.index("refinitiv-top", "S", parents="S")
    assert market.position() == position


@pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")
def test_a_parent_and_its_child_may_change_places_but_never_overlap(market):
    market.index("refinitiv-top", "P", parents=["ALL"])
    market.index("refinitiv-top", "Q", parents=["P"])
    reparent(market, "Q", "ALL", "2024-01-09")
    position = market.position()
    with pytest.raises(InputError, match="circle, which takes P from Q from P"):
        reparent(market, "P", "Q", "2024-01-08")
    assert market.position() == position
    reparent(market, "P", "Q", "2024-01-09")
    assert market.position() > position


def test_tracking_a_parent_by_a_column_that_nobody_has_is_refused(market):
    book = market.index('[[maintenance]]\nrule = "track_parent"\nwhere.area = "x"', parents="ALL")
    position = market.position()
    with pytest.raises(ReviewError, match="no candidate has `area`"):
        book.review("X", BASE, apply=True)
    assert market.position() == position
    market.tell("securities", security="A", area="x")
    assert book.review("X", BASE, apply=True)["selected"].all()
