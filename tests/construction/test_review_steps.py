import pytest

from domain.construction.errors import ReviewError, RulebookError
from domain.construction.review import Overrides, run
from tests.construction.sittings import chosen, many, members, own, reasons, sitting, weights

TOP_TWO = own('steps = [{ step = "top", by = "score", count = 2 }]')


def coverage(share):
    return own(f'steps = [{{ step = "coverage", share = {share} }}]')


def cap(limit):
    return own(f'steps = [{{ step = "cap", limit = {limit} }}]')


@pytest.mark.parametrize(("share", "expected"), [(0.79, "AB"), (0.8, "AB"), (0.81, "ABC")])
def test_the_security_that_crosses_a_coverage_line_is_in(share, expected):
    assert chosen(coverage(share), sitting({"A": 50, "B": 30, "C": 15, "D": 5})) == set(expected)


def test_a_line_that_is_met_exactly_is_not_missed_by_rounding():
    # 0.7 + 0.1 is 0.7999999999999999 in binary.
    assert chosen(coverage(0.8), sitting({"A": 0.7, "B": 0.1, "C": 0.1, "D": 0.1})) == {"A", "B"}


def test_ties_break_by_float_value_then_identifier():
    rows = {"A": 10, "B": 20, "C": 10, "D": 10}
    assert chosen(TOP_TWO, sitting(rows, {"score": "5"})) == {"B", "A"}


def test_a_cap_cascades():
    # A gives up 15 of its 50. That lifts B from 30 to 39, so B is capped too, and C and D
    # share the last 30 as 3 to 1.
    outcome = run(cap(0.35), sitting({"A": 50, "B": 30, "C": 15, "D": 5}))
    assert weights(outcome) == pytest.approx({"A": 0.35, "B": 0.35, "C": 0.225, "D": 0.075})
    assert reasons(outcome)["B"] == "capped at 35%"


def test_ten_members_just_meet_a_cap_of_ten_per_cent():
    outcome = run(cap(0.1), sitting({f"S{n}": 2**n for n in range(10)}))
    assert list(weights(outcome).values()) == pytest.approx([0.1] * 10)


def test_eight_members_cannot_meet_a_cap_of_ten_per_cent():
    with pytest.raises(ReviewError, match="cap of 10% cannot be met: 8 members can hold 80%"):
        run(cap(0.1), sitting(many("S", 8, 100)))


def test_a_column_that_nobody_has_stops_the_review_and_is_named():
    with pytest.raises(ReviewError, match=r"no candidate has `score`.*Did you mean `scores`"):
        run(TOP_TWO, sitting({"A": 1}, {"scores": "1"}))


def test_a_waived_column_is_blank_and_the_review_says_so():
    book = own('steps = [{ step = "screen", keep = { banned = false } }]')
    outcome = run(book, sitting({"A": 1}), waived=["banned"])
    assert members(outcome) == {"A"}
    assert outcome.remarks == ("No candidate has `banned`; it is read as blank.",)


def test_a_score_that_is_no_number_is_named():
    with pytest.raises(ReviewError, match="A has `score` = 'good', which is not a number"):
        run(TOP_TWO, sitting({"A": 1}, {"score": "good"}))


def test_selecting_nobody_stops_the_review_and_names_the_step():
    book = own('steps = [{ step = "screen", keep.value = { over = 9 } }]')
    with pytest.raises(ReviewError, match=r"nobody is selected.*2 by the step `screen`"):
        run(book, sitting({"A": 1, "B": 2}))


def test_those_that_no_index_could_hold_are_out_with_a_reason():
    rows = {"A": 1, "B": {"shares": 1, "close": None}, "C": {}, "D": {"shares": 1, "free_float": 0}}
    assert reasons(run(own(""), sitting(rows))) == {
        "A": "passes every rule",
        "B": "it has no close",
        "C": "it has no share count",
        "D": "none of its shares float",
    }


def test_the_committee_overrules_the_selection_before_weights_are_set():
    rows = {name: {"shares": 10 * n, "score": str(n)} for n, name in enumerate("ABC", 1)}
    outcome = run(TOP_TWO, sitting(rows), overrides=Overrides(("A",), ("C",), "minute 4"))
    assert weights(outcome) == pytest.approx({"A": 1 / 3, "B": 2 / 3})
    assert reasons(outcome)["A"].startswith("included by the committee (minute 4), though ranks 3")
    assert reasons(outcome)["C"].startswith("excluded by the committee (minute 4)")


def test_the_committee_can_include_a_security_from_outside_the_parent():
    room = sitting({"A": 1, "B": 1, "C": 1}, parent_shares={"A": 1})
    outcome = run(own(""), room, overrides=Overrides(("B",), (), "fast track"))
    assert weights(outcome) == {"A": 0.5, "B": 0.5}
    assert "C" not in reasons(outcome)


def test_an_override_of_an_unknown_security_is_refused():
    with pytest.raises(ReviewError, match="names Z, which is not an active security"):
        run(own(""), sitting({"A": 1}), overrides=Overrides((), ("Z",), "typo"))


@pytest.mark.parametrize(
    ("weighting", "columns", "expected"),
    [
        ("float-cap", ["factor"], 0.6),
        ("target", ["weight"], 0.6),
        ("equal", ["weight"], 0.5),
        ("price", [], 0.75),
    ],
)
def test_with_no_weight_step_the_weights_follow_the_definition(weighting, columns, expected):
    outcome = run(own(""), sitting({"A": {"shares": 10, "close": 3}, "B": 20}), weighting)
    assert list(outcome.rebalance.columns) == columns
    assert weights(outcome)["A"] == pytest.approx(expected)


def test_words_match_whatever_their_case_and_spacing():
    book = own('steps = [{ step = "screen", keep = { kind = "common stock" } }]')
    rows = {"A": {"kind": "Common_Stock"}, "B": {"kind": "fund"}, "C": {}}
    assert chosen(book, sitting(rows, {"shares": 1})) == {"A"}


def test_columns_are_named_as_the_header_of_a_file_is():
    book = own("""steps = [
        { step = "screen", keep.totalEsg.under = "Risk Limit" },
        { step = "top", by = "totalEsg", lowest = true, count = 1, per = "GICS Sector" },
    ]""")
    rows = {"A": {"total_esg": "12"}, "B": {"total_esg": "11"}, "C": {"total_esg": "40"}}
    common = {"shares": 1, "gics_sector": "Energy", "risk_limit": "30"}
    assert chosen(book, sitting(rows, common)) == {"B"}


def test_a_cap_starts_from_the_definitions_weighting():
    book, rows = own('steps = [{ step = "cap", limit = 0.6 }]'), sitting({"A": 9, "B": 1})
    assert weights(run(book, rows, "equal")) == {"A": 0.5, "B": 0.5}
    with pytest.raises(ReviewError, match="a price-weighted index cannot hold"):
        run(book, rows, "price")


def test_a_score_of_zero_keeps_the_rest_of_a_blended_weight():
    book = own('steps = [{ step = "weight", by = { float_value = 0.5, esg = 0.5 } }]')
    rows = {"A": {"shares": 1, "esg": "0"}, "B": {"shares": 3, "esg": "7"}}
    assert weights(run(book, sitting(rows))) == {"A": 1 / 8, "B": 3 / 8 + 1 / 2}


def test_an_attribute_can_be_remembered():
    book = own('remember = "grade"\nsteps = [{ step = "screen", keep.grade = "a" }]')
    outcome = run(book, sitting({"A": 1}, {"grade": "a"}))
    assert outcome.memory.labels == {"grade": {"A": "a"}}


def test_a_tilt_multiplies_the_weights():
    book = own('steps = [{ step = "weight", times = "tilt" }]')
    rows = {"A": {"shares": 60, "tilt": "0.5"}, "B": {"shares": 40, "tilt": "3"}}
    assert weights(run(book, sitting(rows))) == pytest.approx({"A": 30 / 150, "B": 120 / 150})


def test_a_tilt_leaves_each_group_its_weight():
    book = own('steps = [{ step = "weight", by = "equal", per = "half", times = "tilt" }]')
    rows = {
        "A": {"half": "x", "tilt": "3"},
        "B": {"half": "x", "tilt": "1"},
        "C": {"half": "y", "tilt": "9"},
    }
    found = weights(run(book, sitting(rows, {"shares": 1})))
    assert found == pytest.approx({"A": 3 / 8, "B": 1 / 8, "C": 1 / 2})


@pytest.mark.parametrize("tilt", [None, "0", "-1", "inf"])
def test_a_multiplier_that_cannot_be_used_names_its_security(tilt):
    book = own('steps = [{ step = "weight", times = "tilt" }]')
    with pytest.raises(ReviewError, match="the multiplier `tilt` of B is blank or not"):
        run(book, sitting({"A": {"tilt": "1"}, "B": {"tilt": tilt}}, {"shares": 1}))


BUFFERED = own('steps = [{ step = "top", count = 4, buffer = { enter = 2, stay = 6 } }]')
RANKED = {name: 10 - place for place, name in enumerate("ABCDEFG")}


@pytest.mark.parametrize(
    ("held", "expected"),
    [
        ("", "ABCD"),
        ("F", "ABCF"),  # Sixth is within the buffer, and C is the best of the rest.
        ("G", "ABCD"),
        ("EFG", "ABEF"),
        ("CDEF", "ABCD"),  # The first two enter, so the last two members find no seat.
    ],
)
def test_a_buffer_seats_the_best_then_members_then_the_rest(held, expected):
    assert chosen(BUFFERED, sitting(RANKED, members=held)) == set(expected)


def test_a_buffer_says_whom_it_kept_and_whom_it_kept_out():
    said = reasons(run(BUFFERED, sitting(RANKED, members="F")))
    assert said["F"] == "ranks 6 by float_value (5), and stays as a member within the buffer"
    assert said["D"] == "ranks 4 by float_value (7), but members within the buffer keep the seats"
    assert said["E"] == "ranks 5 by float_value (6), outside the top 4"


def test_a_buffer_counts_ranks_within_each_group():
    book = own('steps = [{ step = "top", count = 2, per = "side", buffer = {enter=1, stay=3} }]')
    rows = {name: {"shares": RANKED[name], "side": "xy"[RANKED[name] % 2]} for name in RANKED}
    # A, C, E and G are on one side, and B, D and F on the other.
    assert chosen(book, sitting(rows, members="FG")) == set("ACBF")


@pytest.mark.parametrize(("buffer", "problem"), [((3, 2), "`stay`"), ((5, 6), "`count`")])
def test_a_buffer_that_makes_no_sense_is_refused(buffer, problem):
    enter, stay = buffer
    with pytest.raises(RulebookError, match=f"`enter` must be no larger than {problem}"):
        own(f'steps = [{{ step = "top", count = 4, buffer = {{ enter={enter}, stay={stay} }} }}]')


def test_groups_match_however_the_facts_and_the_rulebook_spell_them():
    book = own("""steps = [
        { step = "one_per", column = "company" },
        { step = "top", count = 1, per = "sector", fill_up = { group = "ENERGY", to = 3 } },
        { step = "weight", by = "equal", per = "sector", groups = { ENERGY = 4, banks = 1 } },
    ]""")
    rows = {
        "A": {"shares": 5, "company": "Acme", "sector": "Energy"},
        "B": {"shares": 4, "company": "ACME", "sector": "energy"},
        "C": {"shares": 3, "sector": "energy"},
        "D": {"shares": 2, "sector": "Banks"},
        "E": {"shares": 1, "sector": "BANKS"},
    }
    assert weights(run(book, sitting(rows))) == pytest.approx({"A": 0.4, "C": 0.4, "D": 0.2})
