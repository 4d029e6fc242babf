"""A child may be selected before the parent's review that gives it its candidates."""

import pytest

from tests.construction.markets import BASE, QUARTERLY, Market

MARCH = "2024-03-18"
JUNE = "2024-06-17"


def top(count):
    return f'steps = [{{ step = "top", count = {count} }}]'


def three_generations(folder, last):
    """PARENT selects on the second Friday of the month, and the others on the first.

    C passes A and B between the Fridays of March, and D passes all before those of June.
    """
    market = Market(folder, {"A": 40, "B": 30, "C": 20, "D": 10}, last)
    market.tell("shares", date="2024-03-05", security="C", shares=50)
    market.tell("shares", date="2024-05-01", security="D", shares=60)
    market.index(top(2) + QUARTERLY.replace("nth = 1", "nth = 2"), "PARENT")
    market.index(top(2) + QUARTERLY, "CHILD", parents="PARENT")
    market.index(top(1) + QUARTERLY, "BABY", parents="CHILD")
    return market


def test_one_command_takes_the_parents_members_and_the_childs_own_selection_date(tmp_path):
    market = three_generations(tmp_path, JUNE)
    market.book.review("ALL", through=JUNE, all=True, maintain=True, apply=True)
    assert set(market.held(MARCH, "CHILD")) == {"A", "C"}
    # On the first Friday, A still had 40 shares to C's 20.
    assert set(market.held(MARCH, "BABY")) == {"A"}
    assert set(market.held(JUNE, "CHILD")) == {"C", "D"}
    assert set(market.held(JUNE, "BABY")) == {"D"}


def test_children_are_left_out_and_are_not_due_until_the_parent_can_be_selected(tmp_path):
    market = three_generations(tmp_path, "2024-03-01")
    book = market.index(top(1) + QUARTERLY, "OTHER")
    book.review("ALL", BASE, all=True, apply=True)
    table = book.status(date="2024-03-01")
    assert list(table["index"][table["due"] == "review"]) == ["OTHER"]
    with pytest.warns(UserWarning, match="left out") as warned:
        reviewed = book.review("ALL", through=MARCH, all=True, apply=True)
    assert set(reviewed["index"]) == {"OTHER"}
    assert (
        "BABY: the review effective 2024-03-18 needs a parent's that is selected on 2024-03-08"
        in str(warned[0].message)
    )
