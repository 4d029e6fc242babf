"""A table of securities with no date, which brings a new listing after days were published."""

import pytest

from domain.days import iso
from ledger import PublishedError
from projections.replay.market import Market
from tests.corrections.conftest import desk, new_desk
from tests.corrections.desk import FRI, FRI2, MON, MON2, THU, TUE, TUE2, WED, near

__all__ = ["desk", "new_desk"]

LISTING = "security,country,currency A,US,USD B,US,USD C,US,USD N,US,{}"


@pytest.fixture
def days_replayed(monkeypatch):
    days = []
    end_day = Market.end_day

    def noting(market, day):
        days.append(iso(day))
        end_day(market, day)

    monkeypatch.setattr(Market, "end_day", noting)
    return days


@pytest.fixture
def published(desk):
    """Through Friday. A euro is worth 2 dollars."""
    desk.start(securities="security,country,currency A,US,USD B,US,USD C,US,USD")
    desk.record(fx=f"date,base,quote,rate {MON},EUR,USD,2")
    desk.publish(FRI)
    return desk


def list_on_monday(desk, **tables):
    """N has 100 shares, joins on Tuesday, and rises from 50 to 60 that day."""
    desk.record(
        prices=f"date,security,close {MON2},N,50 {TUE2},N,60",
        shares=f"date,security,shares {MON2},N,100",
        rebalances=f"effective_date,security {TUE2},A {TUE2},B {TUE2},N",
        **tables,
    )


IN_EUROS = 1000 * (5000 + 5000 + 60 * 100 * 2) / (5000 + 5000 + 50 * 100 * 2)
IN_DOLLARS = 1000 * (5000 + 5000 + 60 * 100) / (5000 + 5000 + 50 * 100)


@pytest.mark.parametrize("order", ["together", "table first", "closes first"])
def test_it_is_read_without_going_back_over_published_days(published, days_replayed, order):
    table = {"securities": LISTING.format("EUR")}
    if order == "table first":
        published.record(**table)
    list_on_monday(published, **(table if order == "together" else {}))
    if order == "closes first":
        published.record(**table)
    published.publish(TUE2)
    assert min(days_replayed) > THU
    assert published.series(TUE2, TUE2) == [near(IN_EUROS)]
    days_replayed.clear()
    assert published.book.verify().ok
    assert days_replayed.count(MON) == 1


@pytest.mark.parametrize(
    "change",
    [LISTING.format("USD"), "security,currency,retract N,EUR,true"],
    ids=["new", "retracted"],
)
def test_a_checkpoint_that_holds_its_first_attributes_takes_the_later_ones(published, change):
    published.record(securities=LISTING.format("EUR"))
    published.book.rebuild()
    published.record(securities=change)
    list_on_monday(published)
    assert published.series(TUE2, TUE2) == [near(IN_DOLLARS)]
    published.publish(TUE2)
    assert published.series(TUE2, TUE2) == [near(IN_DOLLARS)]
    assert published.book.verify().ok


def test_the_guard_still_sees_them_once_the_security_has_been_published(published):
    list_on_monday(published)
    published.publish(TUE2)
    with pytest.raises(PublishedError, match="2024-03-12"):
        published.record(securities=LISTING.format("EUR"))


def test_the_guard_still_sees_an_older_security_in_the_same_table(published):
    with pytest.raises(PublishedError, match="2024-03-04"):
        published.record(securities="security,currency A,EUR N,EUR")


def test_history_that_comes_with_it_is_read_in_its_currency(published):
    """From Tuesday, N is half of an index that is created later: (100 * 50 + 100 * 60 * 2) / 15."""
    published.record(
        securities=LISTING.format("EUR"),
        prices=f"date,security,close {TUE},N,50 {WED},N,60",
        shares=f"date,security,shares {TUE},N,100",
    )
    published.add_index("LATER", "AN", base_date=TUE)
    published.publish(FRI2)
    assert published.series(WED, WED, code="LATER") == [near(17_000 / 15)]
    assert published.book.verify().ok
