"""Where rules 2 differ from rules 1. The stories start as `stories.py` says."""

import pytest
from pytest import approx  # noqa: PT013

from ledger import CalculationError


def test_two_members_may_swap_identifiers(tiny):
    """The old A, with 100 shares, is now B and gains 10%. The old B has 300, and does not move."""
    index = tiny("""
        Thu count B shares=300
        Thu close B=20
        Fri rename A other=B
        Fri rename B other=A
        Fri close A=20 B=55
    """)
    assert index.members() == {"A": 300, "B": 100}
    assert index.levels() == approx([1000 * (5500 + 6000) / 11_000])


def test_a_member_takes_the_identifier_that_another_security_gives_up(tiny):
    """A keeps its own country, count and carried close, and not those of the earlier C."""
    index = tiny("""
        Always describe C currency=EUR country=DE
        Thu close C=7
        Thu count C shares=9
        Fri rename A other=C
        Fri rename C other=D
        Fri close B=50 D=7
        Fri regular C amount=1
    """)
    assert index.members("market_value") == {"B": 5000, "C": 5000}
    assert index.levels("net") == approx([1000 * 10_000 / (10_000 - 100 * 0.7)])


def test_an_attribute_dated_on_the_day_of_a_swap_describes_the_new_holder(tiny):
    """The old A goes on as B, in pence: 50 dollars are 4,000 pence, and then 4,400."""
    index = tiny("""
        Thu fx GBPUSD=1.25
        Fri rename A other=B
        Fri rename B other=A
        Fri describe B currency=GBp
        Fri close A=50 B=4400
    """)
    assert index.members("currency") == {"A": "USD", "B": "GBp"}
    assert index.levels() == approx([1050])


def test_weights_that_were_priced_before_a_swap_follow_each_company(tiny):
    story = """
        Thu close B=25
        Fri rename A other=B
        Fri rename B other=A
        Fri close A=30 B=60
        Mon close A=30 B=60
        Mon rebalance A weight=0.5 priced_on=Thu
        Mon rebalance B weight=0.5 priced_on=Thu
    """
    held = tiny(story, weighting="target").members()
    assert held["A"] * 25 == approx(held["B"] * 50)


@pytest.mark.parametrize(("closes", "level"), [("A=55 B=50", 1050), ("B=50", 1000)])
def test_a_member_keeps_its_close_when_a_non_member_takes_its_identifier(tiny, closes, level):
    """The index never held C, so its 80 is no close of A's: A goes on from 50."""
    index = tiny(f"""
        Thu close C=80
        Fri rename C other=A
        Fri close {closes}
        Mon close A=60 B=50
    """)
    assert index.levels() == approx([level, 1000 * (6000 + 5000) / 10_000])


def test_a_member_brings_its_close_to_an_identifier_that_has_traded(tiny):
    index = tiny("""
        Thu close C=80
        Fri rename A other=C
        Fri close C=55 B=50
    """)
    assert index.levels() == approx([1050])


def test_a_rename_that_is_sent_again_does_not_bring_back_the_old_count(tiny):
    index = tiny("""
        Fri rename A other=C
        Fri count C shares=300
        Fri close C=50 B=50
        Mon rename A other=C
        Mon rebalance B
        Mon rebalance C
        Mon close C=60 B=50
    """)
    assert index.members() == {"B": 100, "C": 300}
    assert index.levels() == approx([1000, 1000 * (300 * 60 + 5000) / 20_000])


def test_a_rename_that_is_sent_again_after_a_later_one_does_nothing(tiny):
    index = tiny("""
        Fri rename A other=C
        Fri close C=50 B=50
        Mon rename C other=D
        Mon close D=50 B=50
        Tue rename A other=C
        Tue rebalance B
        Tue rebalance C
        Tue close D=60 B=50
    """)
    assert index.members() == {"B": 100, "D": 100}
    assert index.levels() == approx([1000, 1000, 1000 * (100 * 60 + 5000) / 10_000])


def test_a_new_currency_is_converted_at_its_first_fixing(tiny):
    """1,000 old units become one. A is then 0.2 new units, and the unit gains 10% on the day."""
    index = tiny("""
        Always describe A currency=TRL country=US
        Thu close A=200
        Thu fx USDTRL=4
        Sat describe A currency=TRY
        Sat fx TRYTRL=1000
        Mon fx TRYUSD=275
        Mon close B=50
    """)
    assert index.members("close")["A"] == approx(0.2)
    assert index.levels() == approx([1000, 1050])
    assert index.levels(currency="local") == approx([1000, 1000])


@pytest.mark.parametrize(
    ("action", "close", "level"),
    [
        ("delisting A price=20", 50, 1000 * (2500 + 5000) / 10_000),
        ("rights A held=1 offered=1 price=20", (50 + 25) / 2, 1000),
        ("spin_off A other=C held=1 new=1 price=20", 50 - 25, 1000),
    ],
)
def test_an_actions_price_is_converted_at_the_previous_fixing(tiny, action, close, level):
    """20 euros are 25 dollars at Thursday's fixing."""
    index = tiny(f"""
        Thu fx EURUSD=1.25
        Fri fx EURUSD=1.30
        Fri {action} currency=EUR
        Fri close A={close} B=50
    """)
    assert index.levels() == approx([level])


def test_a_members_action_whose_price_no_fixing_converts_is_refused(tiny):
    story = "Thu close C=9\nFri delisting {} price=20 currency=EUR\nFri close B=50"
    assert tiny(story.format("C")).levels() == [1000]
    with pytest.raises(CalculationError, match=r"the price of A's delisting .* from EUR into USD"):
        tiny(story.format("A")).levels()
