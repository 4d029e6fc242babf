"""A published index changes its rules only by an amendment."""

import pytest

from domain.construction.rulebook import bind
from domain.construction.schedule import BusinessDays
from domain.days import BEGINNING, END
from ledger import InputError, LedgerWarning
from ledger.rulebooks import finding
from ledger.rulebooks.comparing import are_alike, differences
from ledger.rulebooks.finding import as_recorded, find
from projections.answers.oversight import Oversight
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


def amend(market, when, rulebook=None):
    about = {"code": "X", "currency": "USD", "base_date": BASE, "base_value": 100, "source": "ALL"}
    construction = {"rulebook": str(rulebook or market.folder / "X.toml")}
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
    assert book.log("X", kind="definition")["detail"].item().endswith("(top) from 1 to 2")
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


def by_hand(folder):
    """X has a rulebook, but its first members came from a file, so no review kept the text."""
    market = Market(folder, {"A": 3, "B": 2, "C": 1}, "2024-03-01")
    market.index(top(1))
    market.tell("rebalances", "X", effective_date=BASE, security="A")
    market.book.publish("X", BASE)
    return market


def test_an_index_that_was_published_without_a_review_keeps_to_the_rules_that_it_had(tmp_path):
    market = by_hand(tmp_path)
    (tmp_path / "X.toml").write_text(top(2))
    with pytest.warns(LedgerWarning, match="keeps to the rules"):
        assert selected(market.book.review("X", MARCH)) == {"A"}
    market.book.publish("X", "2024-01-03")
    assert list(market.book.log("X")["event"]).count("rules-recorded") == 1
    assert market.book.verify().ok


@pytest.mark.parametrize("text", ["steps = [", "stepz = 1", top(2).replace("monday", "friday")])
def test_every_command_keeps_to_the_recorded_rules_and_warns(market, text):
    book = market.book
    book.publish("X", BASE)
    (market.folder / "X.toml").write_text(text)
    says = "keeps to the rules|follows the text"
    with pytest.warns(LedgerWarning, match=says):
        assert list(book.schedule("X", BASE, "2024-04-01")["effective_date"].astype(str)) == [MARCH]
    with pytest.warns(LedgerWarning, match=says):
        assert book.maintain("X").empty
    with pytest.warns(LedgerWarning, match=says):
        assert selected(book.review("X", through=MARCH, redo=True)) == {"A"}
    with pytest.warns(LedgerWarning, match=says):
        assert book.definition("X", rulebook=True).endswith(top(1))


def test_an_upgrade_that_changes_a_shipped_rulebook_waits_for_an_amendment(tmp_path, monkeypatch):
    shares = {f"S{n}": 1 for n in range(10)}
    market = Market(tmp_path, shares, "2024-01-03", trbc="5710101010")
    book = market.book
    book.family("ALL")
    book.publish("ALL", all=True)
    text = find("refinitiv-sector").text.replace("under = 3", "under = 11")
    upgraded = {"refinitiv-sector": finding._parsed(text, "refinitiv-sector")}
    shipped = finding._shipped
    monkeypatch.setattr(finding, "_shipped", lambda name: upgraded.get(name) or shipped(name))
    with pytest.warns(LedgerWarning, match="refinitiv-sector has changed. ALL-57 is published"):
        book.family("ALL", through="2024-01-03")
    with pytest.warns(LedgerWarning, match="refinitiv-sector has changed"):
        assert book.maintain("ALL-57").empty
    (tmp_path / "same.toml").write_text(book.definition("ALL-57"))
    with pytest.warns(LedgerWarning, match="notice"):
        book.amend("ALL-57", tmp_path / "same.toml", effective="2024-01-04", reason="Upgrade")
    assert "`under` in rule 2 (suspend) from 3 to 11" in book.notices("ALL-57")["text"].iloc[-1]
    assert len(book.maintain("ALL-57")) == 10


def test_a_copy_of_the_file_is_no_amendment_and_a_move_is_no_new_version(market):
    book = market.book
    book.publish("X", BASE)
    moved = market.folder / "moved.toml"
    moved.write_text(f"# Kept here now.\n{top(1)}")
    with pytest.raises(InputError, match="has the same rules"):
        amend(market, "2024-01-03", moved)
    (market.folder / "X.toml").unlink()
    amend(market, "2024-01-03", moved)
    assert book.notices("X").empty
    assert book.definition("X").to_dict()["version"] == 1
    assert selected(book.review("X", through=MARCH)) == {"A"}
    moved.write_text(top(3))
    with pytest.warns(LedgerWarning, match="moved.toml has changed"):
        assert selected(book.review("X", MARCH)) == {"A"}


def test_other_rules_in_another_file_are_recorded_at_once_and_the_report_counts_them(market):
    book = market.book
    book.publish("X", BASE)
    second = market.folder / "second.toml"
    second.write_text(top(2))
    with pytest.warns(LedgerWarning, match="notice"):
        amend(market, "2024-03-04", second)
    second.write_text(top(3))
    with pytest.warns(LedgerWarning, match="second.toml has changed"):
        assert selected(book.review("X", MARCH)) == {"A", "B"}
    with book._reading() as reading:
        _, version = Oversight(reading, reading.index("X"), BEGINNING, END).versions()
    assert version.kind == "Version 2"
    assert version.text.endswith("the rulebook's `count` in step 1 (top) from 1 to 2.")


def test_a_changed_default_that_the_index_overrides_is_no_change_to_its_rules():
    text = 'parameters = {{ n = {} }}\nsteps = [{{ step = "top", count = "$n" }}]'
    old, new = (as_recorded("mine", text.format(count)) for count in (1, 2))
    assert are_alike(old, new, {"rulebook": "mine", "n": 5})
    assert not are_alike(old, new, {"rulebook": "mine"})
    assert differences(old, new) == ["`parameters.n` from 1 to 2"]


def test_the_changes_name_the_step_that_is_new_and_the_items_that_came_and_went():
    screen = '{{ step = "screen", keep.country = [{}] }}'
    old = f"steps = [{screen.format('1, 2')}, {{ step = 'top', count = 1 }}]"
    new = f"steps = [{{ step = 'assume_float' }}, {screen.format('2, 3')}]"
    assert differences(as_recorded("mine", old), as_recorded("mine", new)) == [
        "`keep.country` in step 2 (screen) to have 3 in place of 1",
        "step 2 (top), which is dropped",
        "step 1 (assume_float), which is new",
    ]
