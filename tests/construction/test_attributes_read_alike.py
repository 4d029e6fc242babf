"""An attribute means the same in a condition, in a group and in every shipped rulebook."""

import pycountry
import pytest

from domain.construction.errors import RulebookError
from domain.construction.review import run
from domain.construction.universe import Memory
from tests.construction import test_bloomberg_rulebook as bloomberg
from tests.construction.markets import BASE, Market
from tests.construction.sittings import BILLION, chosen, members, own, shipped, sitting, weights
from tests.construction.test_bloomberg_rulebook import PEERS, home, listed, passing

US = {"country": "US", "exchange": "XNYS", "security_type": "common", "shares": BILLION}
US |= {"status": "active", "primary": "true"}
PILLARS = dict.fromkeys(["diversity", "inclusion", "people_development", "controversies"], 50)


def test_spellings_that_match_in_a_condition_are_one_group():
    venues = {"A": "NYSE", "B": "UN", "C": "xnys", "D": "XLON"}
    rows = {name: {"exchange": venue, "shares": ord(name)} for name, venue in venues.items()}
    best = own('steps = [{ step = "top", count = 1, per = "exchange" }]')
    assert chosen(best, sitting(rows)) == {"C", "D"}


def test_a_blank_listing_country_is_the_exchanges_and_then_the_country():
    rows = {
        "EXCHANGE": {"country": "IL", "exchange": "UN"},
        "COUNTRY": {"country": "US", "exchange": "ZZZZ"},
        "given": {"country": "US", "exchange": "XNYS", "listing_country": "CA"},
    }
    screen = own('steps = [{ step = "screen", keep.listing_country = "US" }]')
    assert chosen(screen, sitting(rows, {"shares": 1})) == {"EXCHANGE", "COUNTRY"}


def test_holders_match_in_the_plural_and_by_their_long_names():
    holders = (
        "Holding companies 0.2; Employee Stock Ownership Plan (ESOP) 0.1; ESOT's 0.05; "
        "Trust/Family Trust 0.05; 13F Filers (US SEC) 0.2; Insurance companies 0.1"
    )
    outcome = bloomberg.review(PEERS | {"A": {"holders": holders}})
    assert outcome.rebalance["index_shares"]["A"] == pytest.approx(0.6 * BILLION)


def test_a_company_has_the_country_and_the_size_of_its_live_lines():
    rows = {
        "DEAD": home("GB", 50, company="twin", status="dead"),
        "MAIN": home("US", 2, company="twin"),
        "LESSER": home("US", 1, company="twin", classification="NZ"),
    }
    labels = bloomberg.review(PEERS | rows).memory.labels
    assert {labels["market"][name] for name in rows} == {"US"}
    assert float(labels["company_value"]["MAIN"]) == 3 * BILLION


def test_a_foreign_listing_needs_an_eligible_exchange_where_it_is_listed():
    israeli = listed("US", "IL", "IL", "IL")
    assert passing(
        {"NASDAQ": israeli | {"exchange": "UW"}, "otc": israeli | {"exchange": "PINX"}}
    ) == {"NASDAQ"}


def test_a_large_ipo_must_beat_its_markets_cut_off_as_held_to_the_band():
    memory = Memory({"large cut-off US": 2.5 * BILLION, "country_70 US": 10 * BILLION})
    rows = {name: home("US", size, first_trade="2024-01-02") for name, size in (("A", 3), ("b", 2))}
    assert passing(rows, memory=memory) == {"A"}


def test_a_multinational_goes_by_its_country_of_risk():
    labels = bloomberg.review(PEERS | {"A": listed("US", "MULT", "NL", "NL")}).memory.labels
    assert labels["market"]["A"] == "NL"


def test_a_country_moves_to_the_class_whose_list_names_it():
    assert "KR" not in shipped("bloomberg-size", developed=["US", "KR"]).values["emerging"]
    with pytest.raises(RulebookError, match="KR is in `developed` and `frontier`"):
        shipped("refinitiv-country", developed="KR", frontier="KR")


def test_a_local_receipt_gives_way_to_common_stock_and_not_to_a_preference_line():
    rows = {
        "COMMON": {"company": "one"},
        "beaten": {"company": "one", "security_type": "depositary receipt"},
        "PREFERENCE": {"company": "two", "security_type": "preference"},
        "RECEIPT": {"company": "two", "security_type": "depositary receipt"},
    }
    book = shipped("refinitiv-country", country="US")
    assert chosen(book, sitting(rows, US)) == {"COMMON", "PREFERENCE", "RECEIPT"}


def test_diversity_ranks_one_line_of_each_company_and_assumes_half_a_missing_float():
    rows = {
        "PRIMARY": {"company": "A", "primary": "true", "shares": 10},
        "larger": {"company": "A", "primary": "false", "shares": 90},
        "LARGEST": {"company": "B", "shares": 60, "free_float": None},
        "smaller": {"company": "B", "shares": 50},
    }
    outcome = run(shipped("diversity-inclusion"), sitting(rows, PILLARS))
    assert weights(outcome) == pytest.approx({"PRIMARY": 10 / 40, "LARGEST": 30 / 40})


@pytest.mark.parametrize(
    ("name", "status", "parameters"),
    [
        ("diversity-inclusion", "dead", {}),
        ("refinitiv-region", "dead", {}),
        ("refinitiv-sector", "dead", {"sector": "59"}),
        ("refinitiv-top", "dead", {"count": 5}),
        ("refinitiv-large-mid", "dead", {}),
        ("refinitiv-infrastructure", "dead", {"cap": 0.5}),
        ("s-network-esg", "dead", {}),
        ("s-network-esg", "bankrupt", {}),
    ],
)
def test_no_rulebook_selects_a_dead_line(name, status, parameters):
    rows = {letter: {"isin": letter} for letter in "ABCDEFGHIJ"}
    rows["gone"] = {"status": status, "shares": 9 * BILLION, "esg": 99}
    common = US | PILLARS | {"trbc": "5910101010", "esg": 50}
    found = members(run(shipped(name, **parameters), sitting(rows, common, parent=True)))
    assert len(found) >= 5
    assert "gone" not in found


def test_ix_has_a_region_for_every_country():
    table = shipped("ix-esg-equal-weight").steps[0].lists
    codes = sorted(code for region in table.values() for code in region)
    assert codes == sorted(country.alpha_2 for country in pycountry.countries)


@pytest.mark.parametrize(("fixed", "series"), [(True, {"USD", "EUR"}), (False, {"USD"})])
def test_s_network_publishes_in_euros_too_where_there_is_a_fixing(tmp_path, fixed, series):
    market = Market(tmp_path, {"A": 1e6, "B": 1e6}, BASE, trbc="50", esg=[1, 2])
    if fixed:
        market.tell("fx", date=BASE, base="EUR", quote="USD", rate=1.1)
    book = market.index("s-network-esg")
    for _ in range(2):
        book.review("X", BASE, apply=True)
    assert set(book.publish("X")["series"]) == series
    assert book.verify().ok
