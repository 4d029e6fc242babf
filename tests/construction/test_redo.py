"""`review --redo` replaces the reviews that are not published, and all that rested on them."""

import pytest

from ledger import InputError, LedgerWarning
from tests.construction.markets import BASE, QUARTERLY, Market

MARCH = "2024-03-18"
LAST = "2024-04-05"
SANCTIONS = 'maintenance = [{ rule = "remove", when.sanctioned = true }]\n'


def top(count, more=""):
    return f'{more}steps = [{{ step = "top", count = {count} }}]' + QUARTERLY


@pytest.fixture
def market(tmp_path):
    return Market(tmp_path, {"A": 3, "B": 2, "C": 1}, LAST, sanctioned=False)


def edit(market, text):
    (market.folder / "X.toml").write_text(text)


def members(market, day):
    return "".join(sorted(market.held(day)))


def test_old_reviews_are_kept_with_a_warning_until_they_are_redone(market):
    book = market.index(top(1))
    book.review("X", through=LAST, apply=True)
    edit(market, top(2))
    with pytest.warns(LedgerWarning, match=f"{BASE}, {MARCH} were recorded under other rules"):
        assert book.review("X", through=LAST, apply=True).empty
    assert book.status("X", LAST)["command"][1].endswith(f"--through {MARCH} --apply --redo")
    position = market.position()
    assert len(book.review("X", through=LAST, redo=True)) == 6
    assert (market.position(), members(market, LAST)) == (position, "A")
    book.review("X", through=LAST, apply=True, redo=True)
    assert members(market, BASE) == members(market, LAST) == "AB"
    assert book.review("X", through=LAST, apply=True).empty
    book.publish("X")
    assert book.verify().ok


def test_a_review_on_a_date_that_the_new_schedule_lacks_is_gone(market):
    book = market.index(top(1))
    book.review("X", through=LAST, apply=True)
    edit(market, top(2).replace("nth = 3", "nth = 4"))
    with pytest.warns(LedgerWarning, match=f"{MARCH} are not on its schedule"):
        book.review("X", through=LAST, apply=True, redo=True)
    assert members(market, MARCH) == "AB"
    recorded = book.review("X", through=LAST, recorded=True)
    assert set(recorded["effective_date"].astype(str)) == {BASE, "2024-03-25"}
    edit(market, top(3))
    with pytest.warns(LedgerWarning, match="2024-03-25 are not on its schedule"):
        assert len(book.review("X", through=LAST, apply=True, redo=True)) == 6


@pytest.mark.parametrize(("rules", "held"), [(top(3), "BC"), (top(3, SANCTIONS), "C")])
def test_maintenance_is_done_again_and_a_committees_change_stays(market, rules, held):
    book = market.index(top(3, SANCTIONS))
    market.tell("securities", security="B", date="2024-02-01", sanctioned=True)
    book.review("X", through="2024-02-29", apply=True, maintain=True)
    market.tell("changes", "X", effective_date="2024-02-15", security="A", change="remove")
    assert members(market, "2024-02-29") == "C"
    edit(market, rules)
    book.review("X", through="2024-02-29", apply=True, redo=True)
    assert members(market, "2024-02-29") == held


def test_a_published_review_stays_and_an_amended_index_redoes_the_rest(market):
    book = market.index(top(1))
    book.review("X", through=LAST, apply=True)
    book.publish("X", "2024-03-01")
    edit(market, top(2))
    (market.folder / "same.toml").write_text(book.definition("X"))
    with pytest.warns(LedgerWarning, match="notice"):
        book.amend("X", market.folder / "same.toml", effective="2024-03-04", reason="Vote")
    book.review("X", through=LAST, apply=True, redo=True)
    assert (members(market, "2024-03-15"), members(market, MARCH)) == ("A", "AB")


def test_a_postponement_stands_and_lost_overrides_are_named(market):
    book = market.index(top(1))
    book.review("X", BASE, apply=True, include="C", reason="Fast entry")
    book.review("X", MARCH, apply=True)
    book.postpone("X", effective=MARCH, to="2024-03-19")
    with pytest.warns(LedgerWarning) as heard:
        book.review("X", through=LAST, apply=True, redo=True)
    kept, lost = (str(each.message) for each in heard)
    assert f"keeps its review effective {MARCH}" in kept
    assert f"overrides of {BASE} are withdrawn" in lost
    assert members(market, BASE) == "A"


def test_a_postponed_review_that_is_held_again_stays_postponed(market):
    book = market.index(top(1))
    book.review("X", through=MARCH, apply=True)
    book.postpone("X", effective=MARCH, to="2024-03-19")
    with pytest.warns(LedgerWarning, match="this review takes effect on 2024-03-19"):
        book.review("X", MARCH, apply=True, include="C", reason="Fast entry")
    assert (members(market, MARCH), members(market, "2024-03-19")) == ("A", "AC")


def test_a_parent_and_its_child_are_redone_together(market):
    market.index(top(1))
    book = market.index('steps = [{ step = "parent_shares" }]' + QUARTERLY, "CHILD", parents="X")
    book.review("X", through=LAST, apply=True, all=True)
    edit(market, top(2))
    book.review("X", through=LAST, apply=True, all=True, redo=True)
    assert market.held(BASE, "CHILD") == market.held(LAST, "CHILD") == {"A": 3, "B": 2}


def test_redo_needs_through(market):
    with pytest.raises(InputError, match="--redo goes with --through"):
        market.index(top(1)).review("X", BASE, redo=True)


@pytest.mark.parametrize("options", [{"effective": MARCH}, {"through": MARCH, "redo": True}])
def test_a_review_that_comes_out_as_it_was_is_not_recorded_again(market, options):
    book = market.index(top(2, SANCTIONS))
    market.tell("securities", security="B", date="2024-02-01", sanctioned=True)
    book.review("X", through=MARCH, apply=True, maintain=True)
    position = market.position()
    assert len(book.review("X", apply=True, **options))
    assert market.position() == position
