"""`family` starts each index at the review where it first qualifies."""

import pandas as pd
import pytest

from ledger import InputError
from tests.construction.markets import BASE, Market
from tests.construction.test_one_classification import ORDINARY, SIZES

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

APRIL, LAST = "2024-04-01", "2024-04-02"


def starts(table):
    return dict(zip(table["index"], table["base_date"].astype(str), strict=True))


def test_a_sector_starts_at_the_review_where_it_first_qualifies(tmp_path):
    names = [f"S{number:02}" for number in range(20)]
    codes = [f"{50 if number < 10 else 55}{10 + number}101010" for number in range(20)]
    market = Market(tmp_path, dict.fromkeys(names, 100), LAST, trbc=codes)
    for day, members in ((BASE, names[:-1]), (APRIL, names)):
        rebalance = pd.DataFrame({"effective_date": day, "security": members})
        market.book.record("ALL", rebalances=rebalance)
    assert starts(market.book.family("ALL", through=LAST)) == {"ALL-50": BASE, "ALL-55": APRIL}
    assert set(market.held(LAST, "ALL-55")) == set(names[10:])


@pytest.mark.parametrize("published", [None, "2024-03-28"])
def test_refinitivs_regions_gain_a_country_that_qualifies_later(tmp_path, published):
    market = Market(tmp_path, {"A": 1e8, "B": 1e8, "C": 1}, LAST, **ORDINARY)
    book = market.book
    market.tell("securities", security="C", country="CA", exchange="XTSE")
    market.tell("fx", date=BASE, base="USD", quote="CAD", rate=1.25)
    market.tell("shares", date="2024-02-01", security="C", shares=2e8)
    if published:
        book.family("ALL", through=published, provider="refinitiv")
        book.publish("ALL", published, all=True, accept="Seen")
    built = book.family("ALL", through=LAST, provider="Refinitiv")
    earlier = dict.fromkeys(["ALL-US", "ALL-GLOBAL", "ALL-DEVELOPED", "ALL-AMERICAS"], BASE)
    assert starts(built) == earlier | {"ALL-CA": APRIL}
    assert built["created"].sum() == (1 if published else 5)
    # No float is recorded, so half is assumed.
    assert market.held(APRIL, "ALL-GLOBAL") == {"A": 5e7, "B": 5e7, "C": 1e8}
    assert market.held(APRIL, "ALL-CA", "market_value") == pytest.approx({"C": 1e8 * 10 * 1.25})
    position = market.position()
    assert not book.family("ALL", through=LAST, provider="refinitiv")["created"].any()
    assert market.position() == position


def test_bloombergs_family_is_one_reviewed_index_and_its_slices(tmp_path):
    market = Market(tmp_path, SIZES, "2024-03-15", company=list(SIZES), **ORDINARY)
    market.tell("securities", date="2024-01-31", security="B", country="NZ", exchange="XNZE")
    built = starts(market.book.family("ALL", through="2024-03-15", provider="bloomberg"))
    sizes = ["", "-LARGE", "-MID", "-SMALL", "-LARGE-MID"]
    places = ["", "-US", "-DEVELOPED", "-AMERICAS"]
    first = {f"ALL-BB{place}{size}": BASE for place in places for size in sizes}
    kiwis = [
        f"ALL-BB{place}{size}" for place in ("-NZ", "-APAC") for size in (*sizes[:2], sizes[4])
    ]
    assert built == first | dict.fromkeys(kiwis, "2024-03-14")
    assert set(market.held("2024-03-15", "ALL-BB-US-LARGE")) == {"A"}
    market.book.publish("ALL", all=True, accept="Nothing moves.")
    assert market.book.verify().ok


def test_an_unknown_provider_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="Did you mean `bloomberg`"):
        Market(tmp_path, {"A": 1}, BASE).book.family("ALL", provider="blomberg")


def test_a_sector_that_starts_in_july_shares_no_member_with_another(tmp_path):
    """Only a move between first levels counts in July, and a second level needs 7 members."""
    july = "2024-07-01"
    codes = {f"E{n}": f"5010{10 + n}1010" for n in range(8)}
    codes |= {f"R{n}": f"5020{10 + n}1010" for n in range(6)}
    codes |= {f"U{n}": f"5030{10 + n}1010" for n in range(6)}
    codes |= {"BANK": "5510101010"}
    market = Market(tmp_path, dict.fromkeys(codes, 100), july, trbc=list(codes.values()))
    moves = {"security": ["E0", "E1", "BANK"], "trbc": ["5020901010", "5030901010", "5020801010"]}
    market.book.record("ALL", securities=pd.DataFrame({"date": "2024-05-01", **moves}))
    built = starts(market.book.family("ALL", through=july))
    assert built == {"ALL-50": BASE, "ALL-5010": BASE, "ALL-5020": july}
    assert set(market.held(july, "ALL-5010")) == {f"E{n}" for n in range(8)}
    assert set(market.held(july, "ALL-5020")) == {"BANK", *(f"R{n}" for n in range(6))}
