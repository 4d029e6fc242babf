"""A published index changes its rules only by an amendment."""

import pytest

from domain.construction.rulebook import bind
from domain.construction.schedule import BusinessDays
from ledger import InputError, LedgerWarning
from ledger.rulebooks.finding import as_recorded, find
from tests.construction.markets import BASE, QUARTERLY, Market, selected
from tests.construction.sittings import WEEKDAYS, day

MARCH = "2024-03-18"


def top(count):
    return f'steps = [{{ step = "top", count = {count} }}]' + QUARTERLY


@pytest.fixture
def market(tmp_path):
    market = Market(tmp_path, {"A": 3, "B": 2, "C": 1}, "2024-03-01")
    market.index(top(1)).review("X", BASE, apply=True)
    return market


def amend(market, when):
    about = {"code": "X", "currency": "USD", "base_date": BASE, "base_value": 100, "source": "ALL"}
    construction = {"rulebook": str(market.folder / "X.toml")}
    market.book.amend("X", about | {"construction": construction}, effective=when, reason="Vote")


def test_an_edited_rulebook_counts_until_the_index_is_published_and_then_by_amendment(market):
    book = market.book
    (market.folder / "X.toml").write_text(top(2))
    assert selected(book.review("X", MARCH)) == {"A", "B"}
    book.publish("X", BASE)
    with pytest.warns(LedgerWarning, match="X is published, so it keeps to the rules"):
        assert selected(book.review("X", MARCH, apply=True)) == {"A"}
    with pytest.warns(LedgerWarning, match="notice"):
        amend(market, "2024-03-04")
    assert book.notices("X")["text"].iloc[-1].endswith("`count` in step 1 (top) from 1 to 2.")
    assert selected(book.review("X", MARCH)) == {"A", "B"}


def test_a_new_comment_is_no_new_rule(market):
    market.book.publish("X", BASE)
    (market.folder / "X.toml").write_text(f'# The largest.\ntitle = "One"\n{top(1)}')
    assert selected(market.book.review("X", MARCH)) == {"A"}
    with pytest.raises(InputError, match="already has"):
        amend(market, MARCH)


def test_the_record_keeps_the_rulebook_that_another_is_like_as_it_was():
    text = find("refinitiv-balanced-infrastructure").full_text
    kept = as_recorded("mine", text.replace('weekday = "monday"', 'weekday = "friday"'))
    assert kept.draft.schedule["effective"]["weekday"] == "friday"
    assert as_recorded("mine", text).full_text == text


def test_diversity_and_inclusion_on_its_first_text_is_announced_by_the_quarters_last_close():
    text = find("diversity-inclusion").text.replace("business_days = 0", "business_days = 1")
    kept = as_recorded("diversity-inclusion", text)
    schedule = bind(kept.name, kept.draft, {}).schedule
    (review,) = schedule.between(day("2023-07-01"), day("2023-07-31"), BusinessDays(WEEKDAYS))
    assert (review.effective, review.announce_by) == (day("2023-07-03"), day("2023-06-30"))
    assert kept.full_text == text
