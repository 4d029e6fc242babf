import os
from pathlib import Path

import pandas as pd
import pytest

from domain.construction.errors import ReviewError, RulebookError
from tests.construction.sittings import many, reasons, weights
from tests.weights.capping import capped, outcome, rulebook

TEN_FORTY = {"limit": 0.1, "over": 0.05, "together": 0.4}
FOUR = {"A": 40, "B": 20, "C": 30, "D": 10}


def test_the_lines_of_a_company_are_capped_together_and_keep_their_proportions():
    # A has 60 and is held to 40, at 3 to 1. B and C share 60 at 5 to 3.
    sizes = {"A1": 45, "A2": 15, "B": 25, "C": 15}
    found = outcome(sizes, {"limit": 0.4, "of": "company"}, company=["A", "A", "B", "C"])
    assert weights(found) == pytest.approx({"A1": 0.3, "A2": 0.1, "B": 0.375, "C": 0.225})
    assert reasons(found)["A2"] == "company A is capped at 40%"


def test_a_line_with_no_company_stands_alone_even_if_a_company_has_its_name():
    found = capped(FOUR, {"limit": 0.35, "of": "company"}, company=["B", None, None, None])
    assert found == pytest.approx({"A": 0.35, "B": 0.65 / 3, "C": 0.325, "D": 0.65 / 6})


def test_a_floor_is_paid_for_by_the_others_pro_rata():
    # C and D are lifted to 10 each. That takes B from 11 to 9.2, so it is held there too.
    found = outcome({"A": 85, "B": 11, "C": 3, "D": 1}, {"floor": 0.1})
    assert weights(found) == pytest.approx({"A": 0.7, "B": 0.1, "C": 0.1, "D": 0.1})
    assert reasons(found)["D"] == "held at the floor of 10%"


def test_a_line_that_a_cap_lifts_past_the_floor_keeps_its_proportion():
    found = capped({"A": 80, "B": 12, "C": 8}, {"limit": 0.5, "floor": 0.1})
    assert found == pytest.approx({"A": 0.5, "B": 0.3, "C": 0.2})


def test_a_limit_can_come_from_a_column():
    # A and D are held to 25 and 5, and B and C share 70 at 2 to 3.
    found = capped(FOUR, {"limit": "room"}, room=["0.25", "1.7", "0.5", "5%"])
    assert found == pytest.approx({"A": 0.25, "B": 0.28, "C": 0.42, "D": 0.05})


def test_a_company_takes_the_lowest_limit_of_its_lines():
    cap = {"limit": "room", "of": "company"}
    found = capped(FOUR, cap, company="xxyz", room=["0.5", "0.3", "1", "1"])
    assert found == pytest.approx({"A": 0.2, "B": 0.1, "C": 0.525, "D": 0.175})


def test_a_column_of_limits_that_looks_like_per_cent_is_remarked_on():
    (remark,) = outcome(FOUR, {"limit": "room"}, room=["30"] * 4).remarks
    assert "`room` is 1 or more for every member" in remark


def test_a_number_in_quotes_is_still_a_limit():
    assert capped({"A": 9, "B": 1}, {"limit": "0.6"}) == pytest.approx({"A": 0.6, "B": 0.4})


def test_the_largest_share_their_total_by_their_weights_before_any_cap():
    # At 30% each, A and B would hold 60. They share 50 at 4 to 3. The others share 50, but C
    # would have 25 and pass B, so it is held to B's 150 / 7, and D and E share the rest.
    sizes = {"A": 40, "B": 30, "C": 15, "D": 9, "E": 6}
    found = outcome(sizes, {"limit": 0.3, "largest": 2, "together": 0.5})
    rest = 0.5 - 1.5 / 7
    expected = {"A": 2 / 7, "B": 1.5 / 7, "C": 1.5 / 7, "D": 0.6 * rest, "E": 0.4 * rest}
    assert weights(found) == pytest.approx(expected)
    assert reasons(found)["A"] == "one of the 2 largest, which share 50%"
    assert reasons(found)["C"] == "held level with the last of the 2 largest"


def test_the_last_of_the_largest_is_lifted_if_the_others_need_the_room():
    # In proportion B would have 5, and four others cannot hold 50 beneath that. They need 12.5.
    found = capped({"A": 81, "B": 9} | many("S", 4, 2.5), {"largest": 2, "together": 0.5})
    assert found == pytest.approx({"A": 0.375, "B": 0.125} | many("S", 4, 0.125))


def test_weights_that_meet_ten_forty_are_left_alone():
    sizes = many("L", 4, 10) | many("M", 4, 5) | many("S", 20, 2)
    found = outcome(sizes, TEN_FORTY)
    assert weights(found) == pytest.approx({name: size / 100 for name, size in sizes.items()})
    assert set(reasons(found).values()) == {"passes every rule"}


def test_ten_forty_takes_the_way_that_moves_least():
    # Five hold 42. Taking 2 from them pro rata moves 2 points. Holding E to 5 moves only 1,
    # which the others share, so each grows by 95 / 94.
    sizes = many("L", 4, 9) | {"E": 6} | many("S", 29, 2)
    found = outcome(sizes, TEN_FORTY)
    expected = {name: size / 100 * 95 / 94 for name, size in sizes.items()} | {"E": 0.05}
    assert weights(found) == pytest.approx(expected)
    assert reasons(found)["E"] == "held to 5%"
    # With five at 8.2, scaling them to 8 moves 1 point, where holding one to 5 would move 3.2.
    found = capped(many("L", 5, 8.2) | many("S", 59, 1), TEN_FORTY)
    assert found == pytest.approx(many("L", 5, 0.08) | many("S", 59, 0.6 / 59))


def test_sixteen_companies_just_meet_ten_forty():
    found = capped({f"S{n:02}": 2.0**-n for n in range(16)}, TEN_FORTY)
    assert list(found.values()) == pytest.approx([0.1] * 4 + [0.05] * 12)


@pytest.mark.parametrize("order", [1, -1])
def test_a_cap_of_lines_and_a_cap_of_sectors_both_hold(order):
    # Sector x is held to 50. Its A would have 33.3 and y's C 37.5, so both are held to 30.
    caps = [{"limit": 0.3, "rule": "UCITS"}, {"limit": 0.5, "of": "sector"}][::order]
    found = outcome(FOUR | {"D": 6, "E": 4}, *caps, sector="xxyzz")
    assert weights(found) == pytest.approx({"A": 0.3, "B": 0.2, "C": 0.3, "D": 0.12, "E": 0.08})
    assert reasons(found)["A"] == "UCITS: capped at 30%; sector x is capped at 50%"


def test_caps_that_nearly_agree_still_settle():
    # B is a millionth of its sector, and must fill the 0.01 that A may not.
    caps = [{"limit": 0.4999}, {"limit": 0.5, "of": "sector"}]
    found = capped({"A": 1e6, "B": 1, "C": 5, "D": 5}, *caps, sector="xxyy")
    assert found == pytest.approx({"A": 0.4999, "B": 0.0001, "C": 0.25, "D": 0.25})


def test_a_part_keeps_its_weight_against_every_cap_if_it_can():
    caps = [{"limit": 0.5, "per": "half"}, {"limit": 0.32, "of": "company"}]
    found = capped(FOUR, *caps, half="xxyy", company="abcd")
    assert found == pytest.approx({"A": 0.32, "B": 0.28, "C": 0.3, "D": 0.1})


def test_a_cap_of_sectors_moves_weight_that_a_cap_per_sector_would_keep():
    caps = [{"limit": 0.3, "per": "sector"}, {"limit": 0.55, "of": "sector"}]
    found = capped(FOUR, *caps, sector="xxyy")
    assert found == pytest.approx({"A": 0.3, "B": 0.25, "C": 0.3, "D": 0.15})


def test_plain_caps_go_one_after_another():
    # The first leaves the halves at 35 + 65 / 3 and 130 / 3. The second keeps those.
    found = capped(FOUR, {"limit": 0.35}, {"limit": 0.3, "per": "half"}, half="xxyy")
    assert found == pytest.approx({"A": 0.3, "B": 0.8 / 3, "C": 0.3, "D": 0.4 / 3})


def test_a_smaller_company_overtakes_if_nothing_else_complies():
    # Only one may be over 20. If that were A, its sector would hold 50 and C just 20.
    caps = [{"over": 0.2, "together": 0.5}, {"limit": 0.5, "of": "sector"}]
    found = capped({"A": 50, "B": 30, "C": 5, "D": 15}, *caps, sector="xxyx")
    assert found == pytest.approx({"A": 0.2, "B": 0.2, "C": 0.5, "D": 0.1})


@pytest.mark.parametrize(
    ("caps", "message"),
    [
        (
            [{"limit": 0.4, "of": "sector"}],
            "cap of 40% for each `sector` cannot be met: 2 groups by `sector` can hold 80%",
        ),
        ([{"floor": 0.3}], "floor of 30% cannot be met: 4 members need 120%"),
        ([{"largest": 2, "together": 0.4}], "of 4 members, the largest hold at least 50%"),
        ([{"limit": 0.3, "over": 0.1, "together": 0.6}], "4 members can hold 80%"),
        ([{"limit": 0.3, "per": "sector"}], "1 member in x can hold 30% .* must hold 40%"),
        ([{"limit": "room", "floor": 0.2}], "the floor of B is above its limit"),
        ([{"limit": "gaps"}], "the limit of C is `gaps`, which is blank"),
        ([{"limit": 0.5, "of": "issuer"}], "no candidate has `issuer`"),
        (
            [{"limit": 0.3}, {"limit": 0.6, "of": "sector"}],
            "a cap of 30%, and a cap of 60% for each `sector` cannot all hold",
        ),
        (
            # Country p is A and B. A needs all its 50, which would leave B nothing.
            [{"limit": 0.5, "of": "sector"}, {"limit": 0.5, "of": "country"}],
            "cannot all hold while every member keeps some weight",
        ),
    ],
)
def test_caps_that_cannot_hold_are_refused_by_name(caps, message):
    columns = {"room": ["1", "0.1", "1", "1"], "gaps": ["1", "1", None, "1"]}
    with pytest.raises(ReviewError, match=message):
        capped(FOUR, *caps, sector="xyyy", country="ppqq", **columns)


@pytest.mark.parametrize(
    ("cap", "message"),
    [
        ({"of": "company"}, "give a `limit`, a `floor` or `together`"),
        ({"limit": 15}, "limit: Input should be less than or equal to 1"),
        ({"limit": 0.1, "largest": 5}, "`together` goes with"),
        ({"limit": 0.1, "together": 0.4}, "`together` goes with"),
        (TEN_FORTY | {"largest": 5}, "write two `cap` steps"),
        ({"limit": 0.1, "floor": 0.2}, "`floor` is above `limit`"),
    ],
)
def test_a_cap_that_makes_no_sense_is_refused_when_it_is_read(cap, message):
    with pytest.raises(RulebookError, match=message):
        rulebook(cap)


def test_the_moscow_exchanges_weights_are_met_within_half_a_basis_point():
    if not (folder := os.environ.get("INDEX_LEDGER_REFERENCE_DATA")):
        pytest.skip("Set INDEX_LEDGER_REFERENCE_DATA to the folder of real data.")
    table = pd.read_csv(Path(folder) / "imoex" / "capping.csv", index_col="security")
    unexplained = ["2018-09-21", "2020-06-19"]
    errors_bp = {}
    for day, review in table[~table["date"].isin(unexplained)].groupby("date"):
        cap = {"limit": 0.15, "of": "company"}
        if day >= "2017-12":
            cap |= {"largest": 5, "together": 0.55}
        found = capped(review["uncapped"].to_dict(), cap, company=review["company"])
        errors_bp[day] = (pd.Series(found) - review["weight"]).abs().max() * 1e4
    print(f"The worst of {len(errors_bp)} reviews is {max(errors_bp.values()):.4f} bp off.")
    assert len(errors_bp) == 20
    assert max(errors_bp.values()) <= 0.5
