from dataclasses import replace

import pytest

from domain.construction.errors import ReviewError
from domain.construction.review import run
from domain.construction.universe import Memory
from tests.construction.sittings import (
    BILLION,
    MILLION,
    chosen,
    many,
    members,
    reasons,
    shipped,
    sitting,
    weights,
)

US = {
    "country": "US",
    "exchange": "XNYS",
    "security_type": "common",
    "primary": "true",
    "status": "active",
    "shares": BILLION,
}
COUNTRY = shipped("refinitiv-country", country="US")
PEERS = many("P", 5, {})


def beyond_peers(rows, book=COUNTRY, common=US, **more):
    return chosen(book, sitting(PEERS | rows, common, **more)) - set(PEERS)


def test_a_country_takes_eligible_types_exchanges_listings_and_statuses():
    rows = {
        "REIT": {"security_type": "REIT"},
        "ETF": {"security_type": "etf"},
        "ADR": {"security_type": "adr"},
        "OTC": {"exchange": "OTCM"},
        "SECOND": {"primary": "false"},
        "HALTED": {"status": "suspended"},
        "LISTED_HERE": {"country": "IL", "listing_country": "US"},
        "LISTED_AWAY": {"listing_country": "GB", "exchange": "XLON"},
    }
    assert beyond_peers(rows) == {"REIT", "LISTED_HERE"}


def test_a_named_security_is_allowed_in_a_second_country():
    rows = {"TWIN": {"country": "IE", "primary": "false"}}
    assert beyond_peers(rows) == set()
    assert beyond_peers(rows, shipped("refinitiv-country", country="US", also="TWIN")) == {"TWIN"}


def test_a_local_receipt_stands_in_only_for_stock_that_fails():
    receipt = {"security_type": "depositary receipt"}
    rows = {
        "A": {"company": "a"},
        "A_DR": {"company": "a", **receipt},
        "B": {"company": "b"},
        "B_DR": {"company": "b", **receipt},
    }
    assert beyond_peers(rows, volumes={"B": 0}) == {"A", "B_DR"}


def test_the_minimum_sizes_are_met_exactly():
    rows = {
        "AT": {"shares": 150 * MILLION, "free_float": 0.5},
        "SMALL": {"shares": 149.9 * MILLION},
        "THIN": {"shares": 150 * MILLION, "free_float": 0.499},
    }
    assert beyond_peers(rows) == {"AT"}


def test_float_is_fifteen_per_cent_to_enter_and_ten_to_stay():
    floats = {"NEW15": 0.15, "NEW14": 0.149, "OLD10": 0.10, "OLD9": 0.099}
    rows = {name: {"free_float": each} for name, each in floats.items()}
    assert beyond_peers(rows, members=["OLD10", "OLD9"]) == {"NEW15", "OLD10"}


@pytest.mark.parametrize(
    ("country", "exchange", "needed"),
    [("US", "XNYS", 54), ("BR", "BVMF", 48), ("CZ", "XPRA", 48), ("VN", "XSTC", 30)],
)
def test_trading_frequency_depends_on_the_market(country, exchange, needed):
    volumes = {"AT": [0] * (60 - needed), "UNDER": [0] * (61 - needed)}
    book, common = (
        shipped("refinitiv-country", country=country),
        US | {"country": country, "exchange": exchange},
    )
    assert beyond_peers({"AT": {}, "UNDER": {}}, book, common, volumes=volumes) == {"AT"}


def test_the_filters_are_independent():
    # HEAVY fails on size, yet its trading counts: the five peers and it make up
    # 10,050 of 10,060 million, which leaves LIGHT beyond 99.5%. In sequence LIGHT would be in.
    rows = PEERS | {"HEAVY": {"shares": 100 * MILLION}, "LIGHT": {"shares": 0.9 * BILLION}}
    volumes = {"HEAVY": 9900 * MILLION, "LIGHT": 10 * MILLION} | dict.fromkeys(PEERS, 30 * MILLION)
    why = reasons(run(COUNTRY, sitting(rows, US, volumes)))
    assert why["LIGHT"].startswith("filter 2: outside the top 99.5% of traded_value")
    assert why["HEAVY"].startswith(
        "filter 4: value is 100,000,000, and must be at least 150,000,000"
    )


def test_the_twenty_per_cent_rule_widens_coverage_and_leaves_weights_alone():
    # Uncapped, GIANT alone is 9,995 of 10,000 billion, and all the peers are beyond 99.5%.
    room = sitting(PEERS | {"GIANT": {"shares": 9995 * BILLION}}, US, {"GIANT": 10 * MILLION})
    assert weights(run(COUNTRY, room)) == pytest.approx(
        {"GIANT": 0.9995} | dict.fromkeys(PEERS, 0.0001)
    )


def test_a_missing_free_float_is_half_and_the_review_says_so():
    outcome = run(COUNTRY, sitting(PEERS | {"X": {"free_float": None}}, US))
    assert weights(outcome)["X"] == pytest.approx(0.5 / 5.5)
    assert outcome.rebalance.loc["X"].to_dict() == {"factor": 1, "assumed_float": 0.5}
    assert reasons(outcome)["X"] == "no free float is recorded, so 50% is assumed"


def test_a_region_keeps_the_primary_line_of_an_isin_else_the_most_traded():
    rows = {
        "A1": {"isin": "A", "primary": "true"},
        "A2": {"isin": "A"},
        "B1": {"isin": "B"},
        "B2": {"isin": "B"},
        "C": {},
        "D": {},
    }
    room = sitting(rows, {"shares": 100, "primary": "false"}, {"A2": 9, "B2": 9}, parent=True)
    assert chosen(shipped("refinitiv-region"), room) == {"A1", "B2", "C", "D"}


def test_a_region_holds_the_parents_index_shares():
    room = sitting(
        {"A": 100, "B": 100},
        {"primary": "true"},
        parent_shares={"A": 50, "B": 100},
    )
    outcome = run(shipped("refinitiv-region"), room, waived=["isin"])
    assert outcome.rebalance["factor"].to_dict() == {"A": 0.5, "B": 1}


def sector(code, *groups, **more):
    rows = {f"{trbc}-{n}": {"trbc": trbc} for trbc, count in groups for n in range(count)}
    room = sitting(rows | {"OTHER": {"trbc": "5010101010"}}, {"shares": 1}, parent=True, **more)
    return run(shipped("refinitiv-sector", sector=code), room)


@pytest.mark.parametrize(
    ("code", "needed"), [("57", 10), ("5710", 7), ("571010", 5), ("57101010", 5)]
)
def test_each_level_needs_its_own_count_to_start(code, needed):
    sibling = (code + "20" * 5)[:10]
    assert (
        len(members(sector(code, ("5710101010", needed - 1), (sibling, 1), first=True))) == needed
    )
    with pytest.raises(ReviewError, match=f"{needed - 1} qualify, and the index needs {needed}"):
        sector(code, ("5710101010", needed - 2), (sibling, 1), first=True)


def test_a_sector_goes_on_with_three_is_suspended_at_two_and_resumes_at_ten():
    running = {"members": ["5710101010-0"]}
    assert len(members(sector("57", ("5710101010", 3), **running))) == 3
    assert members(sector("57", ("5710101010", 2), **running)) == set()
    assert members(sector("57", ("5710101010", 9))) == set()
    assert len(members(sector("57", ("5710101010", 10)))) == 10


def test_a_parent_with_one_child_is_not_published_except_at_the_first_level():
    sizes = [
        len(members(sector(code, ("5710101010", 12))))
        for code in ("57", "5710", "571010", "57101010")
    ]
    assert sizes == [12, 0, 0, 12]


def test_between_full_reviews_only_a_change_of_first_level_moves_a_security():
    book = shipped("refinitiv-sector", sector="57101010")
    rows = many("S", 5, {"trbc": "5710101010"}) | {"IN": {"trbc": "5010101010"}}
    april = run(book, sitting(rows, {"shares": 1}, parent=True, first=True))
    rows |= {
        "S000": {"trbc": "5720101010"},
        "S001": {"trbc": "5510101010"},
        "IN": {"trbc": "5710101010"},
    }
    later = {"parent": True, "members": members(april), "memory": april.memory}
    july = chosen(book, sitting(rows, {"shares": 1}, kind="reclassification", **later))
    assert july == {"S000", "S002", "S003", "S004", "IN"}
    assert chosen(book, sitting(rows, {"shares": 1}, **later)) == july - {"S000"}


def test_a_top_index_ranks_by_full_value():
    rows = {"A": {"shares": 100, "free_float": 0.2}, "B": 90, "C": 80}
    outcome = run(shipped("refinitiv-top", count=2), sitting(rows, parent=True))
    assert weights(outcome) == pytest.approx({"A": 20 / 110, "B": 90 / 110})


def test_a_top_50_stops_at_the_third_review_with_40_and_resumes_at_the_second_with_50():
    held, memory, sizes = set(), Memory(), []
    for number, count in enumerate([55, 40, 41, 40, 40, 40, 50, 49, 50, 50]):
        room = sitting(
            many("S", count, 1), parent=True, members=held, memory=memory, first=not number
        )
        outcome = run(shipped("refinitiv-top"), room)
        held, memory = members(outcome), outcome.memory
        sizes.append(len(held))
    assert sizes == [50, 40, 41, 40, 40, 0, 0, 0, 0, 50]


def test_a_top_50_cannot_start_with_49():
    with pytest.raises(ReviewError, match="needs 50 to start"):
        run(shipped("refinitiv-top"), sitting(many("S", 49, 1), parent=True, first=True))


def test_large_and_mid_leaves_countries_out_before_it_takes_85_per_cent():
    rows = {"A": 60, "B": 24, "C": 10, "D": 6, "X": {"shares": 900, "country": "PK"}}
    room = sitting(rows, {"country": "JP"}, parent=True)
    assert chosen(shipped("refinitiv-large-mid", exclude=["PK", "VN"]), room) == {"A", "B", "C"}


UTILITY, PORT = {"trbc": "5910101010", "shares": BILLION}, {"trbc": "5240702012", "shares": BILLION}


def test_infrastructure_takes_its_codes_above_500_million_and_caps_at_ten_per_cent():
    rows = many("U", 10, UTILITY) | {
        "BIG": {"trbc": "50 10 30 30 10", "shares": 50 * BILLION},
        "AT": PORT | {"shares": 500 * MILLION},
        "UNDER": PORT | {"shares": 499 * MILLION},
        "PRODUCER": UTILITY | {"trbc": "5910102010"},
        "WAREHOUSE": PORT | {"trbc": "5240702011"},
    }
    found = weights(run(shipped("refinitiv-infrastructure"), sitting(rows, parent=True)))
    assert found == pytest.approx(many("U", 10, 0.9 / 10.5) | {"BIG": 0.1, "AT": 0.45 / 10.5})


def test_balanced_infrastructure_fills_up_with_utilities_and_caps_within_each_half():
    rows = many("U", 95, UTILITY) | many("P", 19, PORT) | {"BIG": PORT | {"shares": 19 * BILLION}}
    found = weights(run(shipped("refinitiv-balanced-infrastructure"), sitting(rows, parent=True)))
    assert found == pytest.approx(
        many("U", 80, 0.5 / 80) | many("P", 19, 0.45 / 19) | {"BIG": 0.05}
    )


def test_balanced_infrastructure_takes_fifty_of_each_when_it_can():
    room = sitting(many("U", 60, UTILITY) | many("P", 60, PORT), parent=True)
    found = weights(run(shipped("refinitiv-balanced-infrastructure"), room))
    assert found == pytest.approx(many("U", 50, 0.01) | many("P", 50, 0.01))


def test_a_half_of_nine_cannot_meet_the_cap():
    room = sitting(many("U", 60, UTILITY) | many("P", 9, PORT), parent=True)
    with pytest.raises(ReviewError, match="9 members in infrastructure can hold 45%"):
        run(shipped("refinitiv-balanced-infrastructure"), room)


def test_the_euro_small_and_mid_index_keeps_to_its_band():
    rows = {
        "TOP": {"shares": 5 * BILLION},
        "OVER": {"shares": 5.01 * BILLION},
        "FLOOR": {"free_float": 0.5},
        "ABOVE": {"free_float": 0.501},
        "PREF": {"security_type": "preference"},
        "SWISS": {"country": "CH"},
        "QUIET": {},
    }
    book, common = shipped("refinitiv-ix-small-mid"), US | {"country": "DE"}
    assert beyond_peers(rows, book, common, volumes={"QUIET": 1000}) == {"TOP", "ABOVE"}


def test_an_empty_parent_empties_a_running_index_and_starts_none():
    room = sitting({"A": 1}, {"trbc": "5710101010"}, members="A", parent_shares={})
    assert chosen(shipped("refinitiv-sector", sector="57"), room) == set()
    assert "its parents have none" in run(shipped("refinitiv-region"), room).remarks[-1]
    with pytest.raises(ReviewError, match="There are no candidates"):
        run(shipped("refinitiv-region"), replace(room, first=True))


def test_types_and_exchanges_match_as_vendors_spell_them_and_a_strange_one_is_named():
    rows = {
        "A": {"security_type": "Ordinary Shares", "exchange": "NASDAQ"},
        "B": {"security_type": "Preferred Stock", "exchange": "New York Stock Exchange"},
        "C": {"security_type": "Depository Receipt"},
        "FUND": {"security_type": "Closed-End Fund"},
        "ODD": {"security_type": "Stammaktie"},
    }
    outcome = run(COUNTRY, sitting(rows, US))
    assert members(outcome) == {"A", "B", "C"}
    assert "do not know the `security_type` 'Stammaktie', and" in " ".join(outcome.remarks)


def test_with_no_country_named_each_is_filtered_on_its_own():
    # 0.2 billion is outside the top 99.5% of the two countries, and is the whole of its own.
    rows = many("P", 50, {}) | {"NZ": {"country": "NZ", "exchange": "XNZE", "shares": 0.2e9}}
    assert chosen(shipped("refinitiv-country"), sitting(rows, US)) == set(rows)


def test_a_security_in_a_second_country_needs_that_countrys_frequency():
    rows = {"TWIN": {"country": "AR"}}
    book = shipped("refinitiv-country", country="us", also="TWIN")
    # 53 of 60 days would do in a frontier market, and are under the 90% of a developed one.
    assert beyond_peers(rows, book, volumes={"TWIN": [0] * 7}) == set()
    assert beyond_peers(rows, book, volumes={"TWIN": [0] * 6}) == {"TWIN"}


def test_an_excluded_country_is_that_of_the_listing():
    rows = {"HOME": {"country": "PK", "exchange": "XKAR"}, "AWAY": {"country": "PK"}}
    book = shipped("refinitiv-large-mid", exclude="PK")
    assert chosen(book, sitting(rows, US, parent=True)) == {"AWAY"}


def test_every_missing_column_is_named_at_once():
    with pytest.raises(ReviewError, match="has `primary`, `exchange`, `status`, `security_type`"):
        run(COUNTRY, sitting({"A": BILLION}, {"country": "US"}))
