from dataclasses import replace

import pytest

from domain.construction.errors import ReviewError
from domain.construction.review import run
from domain.construction.universe import Memory
from tests.construction.sittings import (
    BILLION,
    MILLION,
    chosen,
    day,
    many,
    members,
    reasons,
    shipped,
    sitting,
)

EXCHANGES = {"US": "XNYS", "NZ": "XNZE", "BR": "BVMF", "HK": "XHKG", "GB": "XLON", "CN": "XSHG"}
ALL = shipped("bloomberg-size", segments=["large", "mid", "small"])


def home(code, billions=1.0, **more):
    countries = dict.fromkeys(
        ("listing_country", "incorporation", "domicile", "revenue_country"), code
    )
    return countries | {"exchange": EXCHANGES[code], "shares": billions * BILLION} | more


COMMON = home("US") | {
    "reporting_currency": "USD",
    "share_type": "ordinary",
    "security_type": "common",
    "first_trade": "2000-01-03",
    "status": "active",
    "primary": "true",
    "sanctioned": "false",
    "foreign_room": "1",
}
PEERS = many("P", 100, {})


def review(rows, book=ALL, **more):
    named = {name: {"company": name} | row for name, row in rows.items()}
    return run(book, sitting(named, COMMON, **{"last_selection": day("2023-07-26")} | more))


def passing(rows, **more):
    return members(review(PEERS | rows, **more)) - set(PEERS)


def test_the_table_of_developed_market_cut_offs():
    """The methodology's example, with made-up companies for the rows that it leaves out."""
    # Name, full value, float value and running total, in millions. The table repeats RYTD's
    # total for RYTC; RYTC's percentile shows that it should be 65 less.
    shown = [
        ("A", 1_500_000, 1_500_000, 1_500_000),
        ("B", 1_000_000, 1_000_000, 2_500_000),
        ("C", 850_000, 820_000, 3_320_000),
        ("D", 500_000, 450_000, 3_770_000),
        ("AACX", 16_850, 11_350, 36_653_871),
        ("AACY", 10_000, 9_500, 36_663_371),
        ("DFGT", 825, 550, 44_509_656),
        ("DFGU", 820, 800, 44_510_456),
        ("RYTC", 155, 145, 51_841_204),
        ("RYTD", 153, 65, 51_841_269),
        ("ZMEC", 55, 35, 52_364_893),
        ("ZMED", 50, 25, 52_364_918),
    ]
    rows, total = {}, 0
    for name, full, floating, running in shown:
        if left_out := running - floating - total:
            rows[f"above {name}"] = {"company_value": full + 1, "shares": left_out}
        rows[name], total = {"company_value": full, "shares": floating}, running
    segment = next(step for step in ALL.steps if step.name == "segment")
    common = {"class": "developed", "market": "US", "covered": "true"}
    named = {name: row | {"company": name} for name, row in rows.items()}
    outcome = run(replace(ALL, steps=(segment,)), sitting(named, common))
    cutoffs = [outcome.memory.figures[f"{name} cut-off"] for name in ("large", "mid", "small")]
    assert cutoffs == [10_000, 820, 153]
    segments = outcome.memory.labels["segment"]
    assert [segments.get(name) for name in ("AACY", "DFGU", "RYTD", "ZMEC")] == [
        "large",
        "mid",
        "small",
        None,
    ]


# The 70th, 85th and 99th per cent fall among companies of 10, 5 and 1 billion.
WORLD = (
    many("L", 750, home("US", 10)) | many("M", 300, home("US", 5)) | many("S", 1000, home("US", 1))
)


def test_new_zealands_cut_off_of_6_billion_is_raised_to_the_band():
    rows = {"A": home("NZ", 9.5), "B": home("NZ", 7.5), "C": home("NZ", 6), "D": home("NZ", 4)}
    outcome = review(WORLD | rows)
    assert outcome.memory.figures["large cut-off"] == 10 * BILLION
    assert outcome.memory.figures["large cut-off NZ"] == 7.5 * BILLION
    assert [outcome.memory.labels["segment"][name] for name in "ABC"] == ["large", "large", "mid"]
    assert "In NZ the large cut-off covers 62.963%, outside 65% to 75%." in outcome.remarks


def test_a_cut_off_above_the_band_is_lowered_to_it():
    rows = {"A": home("GB", 100), "B": home("GB", 12.5), "C": home("GB", 12.4)}
    segments = review(WORLD | rows).memory.labels["segment"]
    assert [segments[name] for name in "ABC"] == ["large", "large", "mid"]


def test_emerging_markets_have_half_the_cut_offs():
    figures = review(WORLD | {"A": home("BR", 100), "B": home("CN", 1)}).memory.figures
    assert figures["large cut-off BR"] == 1.25 * 5 * BILLION
    assert figures["large cut-off CN"] == 0.75 * 5 * BILLION


def test_a_member_keeps_its_segment_inside_the_buffers():
    sizes = {"EXAMPLE": 4.2, "FLOOR": 3.75, "UNDER": 3.74, "CEILING": 12.5, "OVER": 12.51}
    rows = {name: home("US", size) for name, size in sizes.items()} | {"NEW": home("US", 4.2)}
    memory = Memory(labels={"segment": dict.fromkeys(sizes, "mid")})
    mid = members(review(WORLD | rows, shipped("bloomberg-size", segments="mid"), memory=memory))
    assert mid & set(rows) == {"EXAMPLE", "FLOOR", "CEILING"}


def test_a_companys_share_classes_are_sized_together():
    rows = {"A": home("US", 9, company="twin"), "B": home("US", 1, company="twin")}
    assert {"A", "B"} <= members(review(WORLD | rows, shipped("bloomberg-size", segments="large")))


def test_an_index_takes_a_country_a_class_or_a_region():
    rows = PEERS | {"NZ": home("NZ"), "BR": home("BR"), "GB": home("GB")}
    for given, expected in [
        ({"countries": "GB"}, "GB"),
        ({"markets": "emerging"}, "BR"),
        ({"regions": "apac"}, "NZ"),
    ]:
        assert members(review(rows, shipped("bloomberg-size", **given))) == {expected}


def test_the_simple_screens_at_their_boundaries():
    rows = {
        "FLOAT": home("US", 10, free_float=0.10),
        "no float": home("US", 10, free_float=0.099),
        "ROOM": {"foreign_room": "0.15"},
        "no room": {"foreign_room": "0.149"},
        "PRICE": {"close": 19_999, "shares": 60_000},
        "dear": {"close": 20_000, "shares": 60_000},
        "DEAR MEMBER": {"close": 20_000, "shares": 60_000},
        "sanctioned": {"sanctioned": "true"},
        "cuban": {"incorporation": "CU"},
        "TRACKER": {"security_type": "tracker"},
        "spac": {"security_type": "spac"},
        "preferred": {"security_type": "preferred"},
        "BRAZIL PREFERRED": home("BR", security_type="preferred"),
        "otc": {"exchange": "OTCM"},
        "when issued": {"status": "when-issued"},
        "halted": {"status": "suspended"},
        "HALTED MEMBER": {"status": "suspended"},
        "HALF": {"free_float": 0.5},
        "under half": {"free_float": 0.49},
    }
    found = passing(rows, members=["DEAR MEMBER", "HALTED MEMBER"])
    assert found == {name for name in rows if name.isupper()}


def test_low_volume_is_forgiven_in_the_large_and_the_newly_listed():
    rows = {"OVER": {}, "at": {}, "LARGE": home("US", 2), "NEW": {"first_trade": "2023-08-01"}}
    volumes = {"OVER": 1.01 * MILLION, "at": MILLION, "LARGE": 1, "NEW": 1}
    assert passing(rows, volumes=volumes) == {"OVER", "LARGE", "NEW"}


def test_the_exceptions_go_by_the_last_reconstitution():
    memory = Memory({"developed_95": 3 * BILLION})
    assert passing({"LARGE": home("US", 2)}, volumes={"LARGE": 1}, memory=memory) == set()


def test_three_months_of_trading_are_needed_unless_the_company_is_large():
    rows = {
        "AT": {"first_trade": "2023-10-31"},
        "young": {"first_trade": "2023-11-01"},
        "LARGE": home("US", 2, first_trade="2024-01-02"),
    }
    assert passing(rows) == {"AT", "LARGE"}


def test_ten_days_without_a_trade_exclude_unless_suspended_or_before_the_last_rebalance():
    busy = [9 * MILLION]
    volumes = {
        "NINE": [0] * 9 + busy,
        "ten": [0] * 10 + busy,
        "HALTED": [0] * 10 + busy,
        "OLD": [0] * 10 + busy * 40,
    }
    status = [("HALTED", "2024-01-17", "suspended"), ("HALTED", "2024-01-31", "active")]
    found = passing(
        {name: {} for name in volumes},
        volumes=volumes,
        history={"status": status},
        last_rebalance=day("2023-12-14"),
    )
    assert found == {"NINE", "HALTED", "OLD"}


def test_a_sanctioned_member_stays_out_six_months_from_its_removal():
    # The review takes effect on 2024-03-01.
    flags = [
        (name, *fact) for name in "AB" for fact in [("2023-08-31", "true"), ("2023-10-02", "false")]
    ]
    removed = {"A": [day("2023-09-01"), day("2023-09-14")], "B": [day("2023-09-04")]}
    assert passing({"A": {}, "B": {}}, history={"sanctioned": flags}, removed=removed) == {"A"}


def listed(listing, incorporation, domicile, revenue, **more):
    given = {"incorporation": incorporation, "domicile": domicile, "revenue_country": revenue}
    return home(listing) | given | more


COUNTRY_CASES = [
    ("GB", listed("GB", "GB", "US", "US")),
    ("GB", listed("GB", "GG", "US", "US")),
    ("US", listed("US", "MH", "GR", "GR")),
    ("CN", listed("HK", "CN", "HK", "HK", share_type="H shares")),
    ("CN", listed("HK", "HK", "HK", "CN", share_type="Red Chip")),
    ("CN", listed("HK", "KY", "CN", "CN")),
    ("CN", listed("HK", "HK", "HK", "HK", share_type="A", exchange="XSSC")),
    ("CN", listed("US", "KY", "CN", "CN", security_type="ADR")),
    ("HK", listed("HK", "BM", "HK", "CN")),
    ("HK", listed("HK", "HK", "HK", "MO", risk_country="CN")),
    ("HK", listed("HK", "KY", "HK", "MO", share_type="red chip")),
    # Domicile 4 against listing 3 and currency 1: the tie goes to the domicile.
    ("IL", listed("US", "IL", "IL", "GB")),
    # Listing 3 and revenue 2 against domicile 4.
    ("US", listed("US", "IL", "IL", "US", reporting_currency="GBP")),
    # The euro's point makes it 5 each.
    ("NL", listed("US", "NL", "NL", "US", reporting_currency="EUR")),
    ("US", listed("US", "IL", "IL", "IL", risk_country="US")),
    ("NL", listed("US", "US", "US", "US", classification="NL")),
]


def test_countries_are_assigned_case_by_case():
    rows = {f"C{number}": row for number, (_, row) in enumerate(COUNTRY_CASES)}
    why = reasons(review(PEERS | rows))
    assert [why[name][-5:] for name in rows] == [f"in {country}" for country, _ in COUNTRY_CASES]


def test_a_foreign_listing_is_eligible_only_in_six_countries():
    assert passing(
        {"NL": listed("US", "NL", "NL", "NL"), "GB": listed("US", "GB", "GB", "GB")}
    ) == {"NL"}


def test_float_is_what_stagnant_holders_and_any_over_a_quarter_leave():
    holders = "Government 0.10; insider 0.05; pension fund 0.25; hedge fund 0.26; bank 0.02"
    outcome = review(PEERS | {"A": {"holders": holders}})
    assert outcome.rebalance["index_shares"]["A"] == pytest.approx(
        BILLION * (1 - 0.10 - 0.05 - 0.26)
    )


@pytest.mark.parametrize(
    ("holders", "message"), [("alien 0.1", "include 'alien 0.1'"), ("bank 30", "more than all")]
)
def test_a_faulty_list_of_holders_is_named(holders, message):
    with pytest.raises(ReviewError, match=message):
        review(PEERS | {"A": {"holders": holders}})


def test_a_share_update_keeps_the_members_and_their_segments_and_counts_shares_again():
    memory = Memory(labels={"segment": {"A": "large"}})
    rows = {"A": {"shares": 10, "foreign_limit": 0.3, "close": 1.0}, "B": {}}
    outcome = review(rows, kind="share-update", members="A", memory=memory)
    assert outcome.rebalance["index_shares"].to_dict() == {"A": 3}
    assert outcome.memory.labels["segment"] == {"A": "large"}


def test_emerging_markets_alone_cannot_set_cut_offs():
    with pytest.raises(ReviewError, match="no eligible candidate has `class` = developed"):
        chosen(ALL, sitting({"A": home("BR", company="A")}, COMMON))


def test_a_member_that_no_review_placed_has_the_buffer_too():
    sizes = {"FLOOR": 3.75, "UNDER": 3.74, "NEW": 4.2}
    rows = {name: home("US", size) for name, size in sizes.items()}
    held = members(review(WORLD | rows, shipped("bloomberg-size"), members=["FLOOR", "UNDER"]))
    assert held & set(rows) == {"FLOOR"}
