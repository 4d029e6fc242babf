"""Dividends, tax and currencies. A and B start with 100 shares at 50 dollars."""

import pytest
from pytest import approx  # noqa: PT013

IN_EUROS = "Always describe A currency=EUR country=DE\nThu fx EURUSD=1\n"


@pytest.mark.parametrize(
    ("convention", "gross", "net"),
    [
        ("bloomberg", 10_500 / 9000, 10_500 / 9300),
        ("s-network", 10_500 / 9000, 10_500 / 9300),
        ("refinitiv", 11_500 / 10_000, 11_200 / 10_000),
    ],
)
def test_regular_dividend_is_reinvested_by_the_convention(tiny, convention, gross, net):
    index = tiny("Fri regular A amount=10\nFri close A=55", convention=convention)

    assert index.levels() == approx([1050])
    assert index.levels("gross") + index.levels("net") == approx([1000 * gross, 1000 * net])
    assert index.divisors("gross") == approx([10_500 / (1000 * gross)])


def test_dividend_goes_to_todays_members_per_share_after_the_actions(tiny):
    index = tiny("""
        Fri split A held=1 new=2
        Fri regular A amount=1
        Fri regular B amount=9
        Fri remove B
        Fri close A=25
    """)

    assert index.levels("gross") == approx([1000 * 5000 / (5000 - 200)])


def test_special_dividend_costs_only_the_net_level_its_tax(tiny):
    index = tiny("Fri special A amount=10\nFri close A=40")

    assert index.levels() + index.levels("gross") == approx([1000, 1000])
    assert index.levels("net") == approx([1000 * 9000 / (9000 + 300)])


def test_joiner_bears_no_tax_on_a_special(tiny):
    index = tiny("Thu rebalance B\nFri special A amount=10\nFri add A\nFri close A=40")

    assert index.levels("net") == approx([1000])


@pytest.mark.parametrize(
    ("facts", "rules", "rate"),
    [
        ("Always describe A country=US incorporation=CH", {}, 0.35),
        ("Always describe A country=GB", {}, 0),
        ("Always describe A country=GB reit=true", {}, 0.20),
        ("Always describe A country=US reit=true", {}, 0.30),
        ("Fri tax US rate=15", {}, 0.15),
        ("Mon tax US rate=15", {}, 0.30),
        ("Always describe A country=GB reit=true\nFri tax GB rate=5", {}, 0.05),
        (
            "Always describe A country=GB reit=true\nFri tax GB rate=5",
            {"withholding": {"GB": 1}},
            0.01,
        ),
        ("Fri describe A incorporation=DE", {}, 0.25),
        ("Fri describe A reit=true", {}, 0.30),
    ],
)
def test_rate_of_tax(tiny, facts, rules, rate):
    index = tiny(f"{facts}\nFri regular A amount=10\nFri close A=50", **rules)

    assert index.levels("net") == approx([1000 * 10_000 / (10_000 - 1000 * (1 - rate))])


@pytest.mark.parametrize(
    ("currency", "fixings", "rate"),
    [
        ("GBP", "Thu fx GBPUSD=1.25", 1.25),
        ("GBP", "Thu fx USDGBP=0.8", 1.25),
        ("GBp", "Thu fx GBPUSD=1.25", 0.0125),
        ("GBX", "Thu fx GBPUSD=1.25", 0.0125),
        ("ZAc", "Thu fx USDZAR=20", 0.0005),
        ("ILA", "Thu fx USDILS=4", 0.0025),
        ("GBP", "Eve fx GBPUSD=1.25", 1.25),
        ("GBP", "Thu fx EURGBP=0.8 EURUSD=1.2", 1.5),
        # A tie goes to the pair, then its inverse, then the euro before any other cross.
        ("GBP", "Thu fx GBPUSD=1.25 USDGBP=0.5 EURGBP=0.8 EURUSD=1.2", 1.25),
        ("GBP", "Thu fx EURGBP=0.8 EURUSD=1.2 GBPCHF=2 CHFUSD=1", 1.5),
        # The newest way wins, and a cross is as old as its older leg.
        ("GBP", "Eve fx GBPUSD=1.25\nThu fx EURGBP=0.8 EURUSD=1.2", 1.5),
        ("GBP", "Eve fx GBPUSD=1.25\nBefore fx EURGBP=0.8\nThu fx EURUSD=1.2", 1.25),
    ],
)
def test_way_to_convert(tiny, currency, fixings, rate):
    index = tiny(f"Always describe A currency={currency}\n{fixings}")

    assert index.members("fx")["A"] == approx(rate)


@pytest.mark.parametrize(
    ("convention", "growth"),
    [("bloomberg", 10_000 / (10_000 - 400 * 1.25)), ("refinitiv", (10_000 + 400 * 1.5) / 10_000)],
)
def test_dividend_in_another_currency_takes_the_conventions_fixing(tiny, convention, growth):
    index = tiny(
        """
        Thu fx GBPUSD=1.25
        Fri fx GBPUSD=1.5
        Fri regular A amount=4 currency=GBP
        Fri close A=50
        """,
        convention=convention,
    )

    assert index.levels("gross") == approx([1000 * growth])


def test_special_in_another_currency_is_converted_at_the_previous_fixing(tiny):
    index = tiny("""
        Thu fx GBPUSD=1.25
        Fri fx GBPUSD=1.5
        Fri special A amount=4 currency=GBP
        Fri close B=50
    """)

    assert index.members("close")["A"] == approx(50 - 4 * 1.25)


def test_series_in_euros_and_in_local_currency(tiny):
    index = tiny(f"{IN_EUROS}Fri fx EURUSD=2\nFri close B=50\nMon close A=55")

    assert index.levels() == approx([1500, 1600])
    assert index.levels(currency="EUR") == approx([750, 800])
    # The euro's rise earns nothing, but leaves A two thirds of the index when it gains a tenth.
    assert index.levels(currency="local") == approx([1000, 1000 * (1 + 0.1 * 2 / 3)])


@pytest.mark.parametrize(("sunday", "close"), [("", 50), ("Sun close A=60", 60)])
def test_new_currency_converts_the_carried_close(tiny, sunday, close):
    index = tiny(f"Thu fx EURUSD=1.25\n{sunday}\nMon describe A currency=EUR\nMon close B=50")

    assert index.members("close")["A"] == approx(close / 1.25)
    assert index.levels() == approx([1000, (100 * close + 5000) / 10])
