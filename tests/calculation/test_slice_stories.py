"""Slices hold their parents' index shares. The stories start as `stories.py` says."""

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

from ledger import CalculationError, InputError, PublishedError
from tests.calculation.stories import DAYS, DEFINITION, tables
from tests.model.random_markets import random_story
from tests.model.telling import tell

SECTORS = "Always describe A country=US sector=oil\nAlways describe B country=US sector=gas\n"


def sliced(code, where=None, parents=("TINY",), **keys):
    construction = {"rulebook": "slice", "parents": list(parents)}
    construction |= {"where": where} if where else {}
    return DEFINITION | {"code": code, "construction": construction} | keys


def held(book, code, day):
    return book.state(code, DAYS[day]).set_index("security")["index_shares"].to_dict()


def levels(book, code, **how):
    return book.levels(code, **how)["price_return"].tolist()


def test_a_slice_has_its_own_currency_base_and_divisor(tiny):
    book = tiny(SECTORS + "Fri fx EURUSD=1\nMon fx EURUSD=1.25\nMon close A=60 B=10").book
    keys = {"currency": "EUR", "base_date": DAYS["Fri"], "base_value": 100}
    book.create(sliced("OIL", {"sector": "Oil"}, **keys))
    assert levels(book, "OIL") == approx([100, 100 * 60 / 1.25 / 50])


def test_an_acquirer_gains_the_shares_given_for_a_target_in_another_slice(tiny):
    book = tiny(SECTORS + "Fri merger B other=A held=2 new=1 price=40\nFri close A=55").book
    book.create(sliced("OIL", {"sector": "oil"}))
    book.create(sliced("GAS", {"sector": "gas"}))
    assert held(book, "OIL", "Fri") == {"A": 150}
    assert (levels(book, "OIL"), levels(book, "GAS")) == (approx([1000, 1100]), approx([1000, 800]))


def test_a_member_moves_only_at_a_rebalance_even_in_a_slice_that_starts_later(tiny):
    book = tiny(f"""{SECTORS}
        Fri describe B sector=oil
        Tue rebalance A
        Tue rebalance B
        Tue close A=50 B=50
    """).book
    book.create(sliced("OIL", {"sector": "oil"}, base_date=DAYS["Mon"]))
    assert (held(book, "OIL", "Mon"), held(book, "OIL", "Tue")) == (
        {"A": 100},
        {"A": 100, "B": 100},
    )


def test_a_joiner_is_judged_on_the_day_that_it_joins_and_a_child_inherits(tiny):
    book = tiny(f"""{SECTORS}
        Thu close C=10
        Fri describe C country=US sector=oil
        Fri spin_off A other=D held=1 new=1 price=5
        Mon add C index_shares=7
        Tue describe C sector=gas
        Tue rename C other=E
        Tue close B=50
    """).book
    book.create(sliced("OIL", {"sector": "oil"}))
    assert held(book, "OIL", "Tue") == {"A": 100, "D": 100, "E": 7}
    assert levels(book, "OIL") == approx([1000] * 4)


def test_an_empty_slice_stands_at_its_base_value_until_it_has_members(tiny):
    book = tiny(f"""{SECTORS}
        Always describe C country=US sector=coal
        Thu close C=10
        Mon add C index_shares=7
        Mon close C=11
    """).book
    book.create(sliced("COAL", {"sector": "coal"}))
    assert levels(book, "COAL") == approx([1000, 1000, 1100])


def test_a_roll_up_counts_a_security_once_as_in_its_first_parent(tiny):
    book = tiny(SECTORS + "Thu close C=10\nFri remove A price=0\nFri close B=50 C=10").book
    book.create(DEFINITION | {"code": "OTHER", "source": "TINY", "weighting": "target"})
    rebalance = "Thu rebalance B index_shares=1\nThu rebalance C index_shares=1000"
    book.record("OTHER", **tables(rebalance))
    book.create(sliced("BOTH", parents=["TINY", "other"]))
    assert held(book, "BOTH", "Thu") == {"A": 100, "B": 100, "C": 1000}
    assert levels(book, "BOTH") == approx([1000, 1000 * 15_000 / 20_000])


@pytest.mark.parametrize(("seller", "level"), [("OTHER", 1000 * 7500 / 10_000), ("TINY", 1000)])
def test_a_roll_up_bears_an_exit_price_only_from_the_parent_that_gave_the_member(
    tiny, seller, level
):
    """BOTH has B through GAS, and A only through OTHER."""
    book = tiny(SECTORS + "Fri close A=50 B=50").book
    book.create(DEFINITION | {"code": "OTHER", "source": "TINY"})
    book.record("OTHER", **tables("Thu rebalance A"))
    book.create(sliced("GAS", {"sector": "gas"}))
    book.create(sliced("BOTH", parents=["GAS", "OTHER"]))
    book.record(seller, **tables("Fri remove A price=25"))
    assert levels(book, "BOTH") == approx([1000, level])


def test_a_leaver_of_two_parents_costs_a_roll_up_its_price_once(tiny):
    book = tiny(SECTORS + "Fri remove A price=25\nFri close A=50 B=50").book
    book.create(DEFINITION | {"code": "OTHER", "source": "TINY"})
    book.record("OTHER", **tables("Thu rebalance A\nFri remove A price=25"))
    book.create(sliced("BOTH", parents=["TINY", "OTHER"]))
    assert levels(book, "BOTH") == approx([1000, 750])


def test_members_that_swap_identifiers_stay_in_their_slices(tiny):
    swap = "Mon rename A other=B\nMon rename B other=A\nFri close A=50\nTue close A=50 B=60"
    book = tiny(SECTORS + swap).book
    book.create(sliced("OIL", {"sector": "oil"}))
    assert levels(book, "OIL") == approx([1000, 1000, 1000, 1200])
    with pytest.raises(InputError, match="Run `announce` on that parent"):
        book.announce("OIL", effective=DAYS["Wed"])


def test_a_slice_of_a_slice_meets_both_conditions(tiny):
    book = tiny(SECTORS + "Fri close A=55 B=40").book
    book.create(sliced("US", {"country": "US"}))
    book.create(sliced("US-GAS", {"sector": "gas"}, parents=["US"]))
    assert levels(book, "US-GAS") == approx([1000, 800])


def test_a_reviews_labels_come_first_and_pass_to_a_replacement(new_book, tmp_path):
    (rulebook := tmp_path / "sizes.toml").write_text(
        '[[steps]]\nstep = "label"\ninto = "size"\n'
        'cases = [{ when.value.over = 1000, value = "large" }, { value = "small" }]\n'
    )
    book = new_book()
    book.create(DEFINITION | {"construction": {"rulebook": str(rulebook)}})
    facts = """
        Always describe A size=small
        Thu close A=50 B=5
        Thu count A shares=100
        Thu count B shares=100
        Fri close A=50 B=5 C=25
        Mon close B=5 C=30
    """
    book.record("TINY", **tables(facts))
    book.review("TINY", DAYS["Thu"], apply=True)
    book.record("TINY", **tables("Mon add C replaces=A"))
    book.create(sliced("LARGE", {"size": "large"}))
    assert (held(book, "LARGE", "Fri"), held(book, "LARGE", "Mon")) == ({"A": 100}, {"C": 200})


def test_a_late_fact_of_a_parent_cannot_move_a_published_slice_but_a_correction_does(tiny):
    index = tiny(SECTORS + "Fri close A=50 B=50\nMon close A=50 B=50")
    book = index.book
    book.create(sliced("OIL", {"sector": "oil"}))
    book.publish("OIL", DAYS["Fri"])
    late = tables("Fri remove A price=45")
    with pytest.raises(PublishedError, match="OIL"):
        book.record("TINY", **late)
    book.correct("TINY", **late, reason="Missed", decision="restate", discovered=DAYS["Mon"])
    book.publish("TINY", all=True, accept="A left")
    assert levels(book, "OIL") == approx([1000, 900, 900])
    assert book.verify().ok


@pytest.mark.parametrize(
    ("definition", "refusal"),
    [
        (sliced("S", {"colour": "red"}), "reads `colour`, which no security has"),
        (sliced("S", parents=["NOBODY"]), "its parent NOBODY is no index"),
        (sliced("S", parents=["s"]), "go in a circle"),
        (sliced("S", rounding={"price": 1}), "`rounding.price` is unset in its parent TINY"),
    ],
)
def test_a_slice_that_cannot_be_cut_is_refused(tiny, definition, refusal):
    book = tiny(SECTORS).book
    with pytest.raises(InputError, match=refusal):
        book.create(definition)
    assert book.list()["code"].tolist() == ["TINY"]


def test_a_slice_takes_no_members_of_its_own_and_no_circle_by_amendment(tiny):
    book = tiny(SECTORS).book
    book.create(sliced("S"))
    book.create(sliced("T", parents=["S"]))
    with pytest.raises(InputError, match="S is a slice"):
        book.record("S", **tables("Fri rebalance A"))
    with pytest.raises(InputError, match="go in a circle"):
        book.amend("S", sliced("S", parents=["T"]), effective=DAYS["Mon"], reason="Why not")


def test_a_slice_that_is_created_before_any_fact_names_a_column_that_never_comes(new_book):
    book = new_book()
    book.create(DEFINITION | {"weighting": "equal"})
    book.create(sliced("S", {"colour": "red"}))
    book.record("TINY", **tables("Thu close A=50\nThu rebalance A"))
    with pytest.raises(CalculationError, match="reads `colour`"):
        book.levels("S")


@pytest.mark.parametrize("seed", range(3))
def test_slices_of_a_random_market_add_up_to_their_parent(new_book, seed):
    """A slice of everything has the parent's levels, and two halves have its members."""
    story, book = random_story(seed), new_book()
    story.amendments.clear()
    code = tell(book, story)
    keys = {k: v for k, v in story.definition.items() if k not in ("code", "weighting")}
    halves = {"US": {"country": "US"}, "REST": {"country": {"none_of": ["US"]}}}
    for name, where in {"WHOLE": None, **halves}.items():
        book.create(sliced(name, where, parents=[code], **keys))

    whole = book.levels(code)
    pd.testing.assert_frame_equal(book.levels("WHOLE"), whole, rtol=1e-9)
    for day in whole.index[::4]:
        parts = pd.concat([book.state(name, day) for name in halves]).sort_values("security")
        columns = ["security", "index_shares", "market_value"]
        assert (
            parts[columns].to_numpy().tolist() == book.state(code, day)[columns].to_numpy().tolist()
        )
