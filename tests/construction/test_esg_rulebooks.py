import pytest

from domain.construction.review import run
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

PILLARS = ("diversity", "inclusion", "people_development", "controversies")


def pillars(*scores, shares=1):
    return {"shares": shares} | {k: v and str(v) for k, v in zip(PILLARS, scores, strict=True)}


def test_diversity_takes_the_best_means_of_four_scores_none_zero_or_missing():
    rows = {
        "ZERO": pillars(99, 99, 99, 0),
        "MISSING": pillars(99, 99, None, 99),
        "A": pillars(90, 10, 10, 90, shares=3),
        "B": pillars(51, 51, 51, 51),
        "C": pillars(49, 49, 49, 49),
    }
    assert weights(run(shipped("diversity-inclusion", count=2), sitting(rows))) == {
        "A": 0.75,
        "B": 0.25,
    }


def test_diversity_takes_a_hundred():
    room = sitting(many("S", 101, pillars(1, 1, 1, 1)))
    assert chosen(shipped("diversity-inclusion"), room) == set(many("S", 100, 0))


def test_equal_means_tie_whatever_order_they_were_added_in():
    rows = {
        "A": pillars(0.1, 0.2, 0.3, 0.6),
        "B": pillars(0.6, 0.3, 0.2, 0.1, shares=2),
        "C": pillars(0.3, 0.3, 0.3, 0.3),
    }
    assert chosen(shipped("diversity-inclusion", count=1), sitting(rows)) == {"B"}


SCORES = [
    {"when": {"home_region": "Europe", "trbc": {"starts_with": "55"}}, "use": ["a", "b", "d"]},
    {"use": ["a", "b", "c"]},
]
IX = {
    "shares": 2 * BILLION,
    "incorporation": "US",
    "country": "US",
    "share_type": "Ordinary Share",
    "trbc": "5510101010",
    "a": "60",
    "b": "60",
    "c": "60",
    "d": "60",
}


def ix(rows, volumes=None, common=IX, **parameters):
    book = shipped("ix-esg-equal-weight", scores=SCORES, **parameters)
    named = {name: {"company": name} | row for name, row in rows.items()}
    return run(book, sitting(named, common, volumes, parent=True), "equal")


def test_ix_screens_countries_share_types_and_traded_value_and_weighs_equally():
    rows = {
        "KOREA": {"incorporation": "KR"},
        "UNIT": {"share_type": "Unit"},
        "BLANK": {"share_type": None},
        "AT": {},
        "UNDER": {},
    }
    # Only the last 30 days count.
    volumes = {"AT": [0] * 30 + [10 * MILLION] * 30, "UNDER": [9.99 * MILLION] * 30}
    assert weights(ix(rows, volumes)) == {"AT": 0.5, "BLANK": 0.5}


def test_ix_keeps_the_most_traded_line_of_a_company_or_dual_listing():
    rows = {"A1": {"company": "A"}, "A2": {"company": "A"}, "PLC": {}, "LTD": {}}
    outcome = ix(
        rows, {"A2": 30 * MILLION, "PLC": 30 * MILLION}, dual_listings={"twin": ["PLC", "LTD"]}
    )
    assert members(outcome) == {"A2", "PLC"}
    assert reasons(outcome)["A1"] == "A2 has the same company and comes first"


def test_ix_needs_all_three_scores_of_the_region_and_sector_over_half():
    rows = {
        "HALF": {"c": "50"},
        "OVER": {"c": "50.1", "d": "1"},
        "UNRATED": dict.fromkeys("abcd"),
        "BANK": {"country": "FR", "c": "1"},
        "WEAK_BANK": {"region": "Europe", "d": "1"},
    }
    assert members(ix(rows)) == {"OVER", "BANK"}


def test_ix_reads_scores_as_fractions_too():
    assert members(ix({"A": {}, "B": {"a": "0.5"}}, common=IX | dict.fromkeys("abcd", "0.6"))) == {
        "A"
    }


def test_ix_says_that_its_sample_table_is_made_up():
    assert "made-up" in shipped("ix-esg-equal-weight").remarks[0]
    assert shipped("ix-esg-equal-weight", scores=SCORES).remarks == ()


LISTED = {
    "domicile": "US",
    "listing_country": "US",
    "primary": "true",
    "status": "active",
    "security_type": "common",
}


def test_the_500_are_the_largest_companies_domiciled_and_listed_in_the_region():
    rows = {
        "A": {"shares": 50, "company": "a"},
        "A2": {"shares": 45, "company": "a"},
        "B": {"shares": 40, "free_float": 0.1},
        "C": 30,
        "FUND": {"shares": 99, "security_type": "closed-end fund"},
        "IRISH": {"shares": 99, "domicile": "IE"},
        "FRENCH": {"shares": 1, "domicile": "FR", "listing_country": "NL"},
    }
    assert chosen(shipped("s-network-500", count=2), sitting(rows, LISTED)) == {"A", "B"}
    assert chosen(shipped("s-network-500", region="Europe"), sitting(rows, LISTED)) == {"FRENCH"}


def test_the_developed_universe_cuts_at_99_per_cent_then_takes_70_of_each_country():
    # The Japanese and British make up 990 of 1,000, so New Zealand's one company is cut.
    values = {
        "JP1": 490,
        "JP2": 110,
        "JP3": 100,
        "GB1": 200,
        "GB2": 50,
        "GB3": 40,
        "NZ1": 10,
        "US1": 999,
    }
    rows = {
        k: {"shares": v, "domicile": k[:2], "listing_country": k[:2]} for k, v in values.items()
    }
    assert chosen(shipped("s-network-developed"), sitting(rows, LISTED)) == {"JP1", "GB1", "GB2"}


def rated(trbc, shares, score, rating="esg"):
    return {"trbc": trbc, "shares": shares, rating: score and str(score)}


@pytest.mark.parametrize("rating", ["esg", "environmental", "social", "governance"])
def test_best_practices_blends_float_value_and_rating_at_the_parents_sector_weights(rating):
    rows = {
        "T1": rated("5710", 100, 90, rating),
        "T2": rated("5720", 300, 60, rating),
        "T3": rated("5710", 200, 50, rating),
        "E1": rated("5010", 100, 20, rating),
        "E2": rated("5010", 300, 10, rating),
    }
    outcome = run(shipped("s-network-esg", rating=rating), sitting(rows, parent=True), "target")
    # Technology is 600 of 1,000. Half of its three is two.
    assert weights(outcome) == pytest.approx(
        {"T1": 0.6 * (100 / 400 + 90 / 150) / 2, "T2": 0.6 * (300 / 400 + 60 / 150) / 2, "E1": 0.4}
    )


def test_unrated_members_count_towards_the_half_and_are_never_selected():
    rows = {"A": rated("57", 1, 3), "B": rated("57", 1, 2), "C": rated("57", 1, 1)}
    rows |= (
        many("N", 2, rated("57", 1, None))
        | many("E", 3, rated("50", 1, None))
        | {"E": rated("50", 1, 1)}
    )
    assert chosen(shipped("s-network-esg"), sitting(rows, parent=True)) == {"A", "B", "C", "E"}


def test_a_quarterly_rebalance_keeps_the_members_and_only_replaces_leavers():
    book = shipped("s-network-esg")
    rows = {
        name: rated("57", 1, score) for name, score in zip("ABCDE", (9, 8, 7, 6, 5), strict=True)
    }
    december = run(book, sitting(rows, parent=True))
    rows |= {"A": rated("57", 1, 1), "E": rated("57", 1, 99)}
    march = {"kind": "rebalance", "parent": True, "memory": december.memory}
    assert chosen(book, sitting(rows, members="ABC", **march)) == {"A", "B", "C"}
    del rows["B"]
    assert chosen(book, sitting(rows, members="AC", **march)) == {"A", "C", "E"}
