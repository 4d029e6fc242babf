import pytest

from domain.construction.errors import RulebookError
from domain.construction.schedule import BusinessDays
from domain.days import iso
from tests.construction.sittings import day, own, shipped


def business(*holidays):
    days = range(day("2023-01-01"), day("2026-01-01"))
    return BusinessDays([d for d in days if (d + 3) % 7 < 5 and iso(d) not in holidays])


def year(rulebook, *holidays):
    found = rulebook.schedule.between(day("2024-01-01"), day("2024-12-31"), business(*holidays))
    return [
        (
            iso(d.effective),
            d.kind,
            iso(d.selection),
            d.priced_on and iso(d.priced_on),
            iso(d.announce_by),
        )
        for d in found
    ]


def test_refinitiv_takes_effect_on_the_first_monday_of_april_and_october():
    assert year(shipped("refinitiv-region")) == [
        ("2024-04-01", "reconstitution", "2024-03-08", None, "2024-03-18"),
        ("2024-10-07", "reconstitution", "2024-09-13", None, "2024-09-23"),
    ]


def test_a_scheduled_day_that_is_a_holiday_moves_to_the_next_business_day():
    assert year(shipped("refinitiv-region"), "2024-04-01")[0][0] == "2024-04-02"


def test_sectors_are_reclassified_in_the_other_two_quarters():
    kinds = [row[:2] for row in year(shipped("refinitiv-sector", sector="57"))]
    assert kinds[::2] == [("2024-01-01", "reclassification"), ("2024-07-01", "reclassification")]


def test_diversity_and_inclusion_turns_on_the_last_business_day_of_the_quarter():
    found = year(shipped("diversity-inclusion"), "2024-01-01", "2024-03-29")
    assert [(row[2], row[0]) for row in found] == [
        ("2023-12-29", "2024-01-02"),
        ("2024-03-28", "2024-04-01"),
        ("2024-06-28", "2024-07-01"),
        ("2024-09-30", "2024-10-01"),
    ]


def test_ix_selects_on_the_third_friday_and_takes_effect_on_the_next_second_monday():
    found = year(shipped("ix-esg-equal-weight"))
    assert [(row[2], row[0]) for row in found[:2]] == [
        ("2023-12-15", "2024-01-08"),
        ("2024-03-15", "2024-04-08"),
    ]


def test_s_network_has_a_snapshot_a_record_date_and_two_lengths_of_notice():
    found = year(shipped("s-network-esg"))
    assert found[0] == ("2024-03-18", "rebalance", "2024-02-29", "2024-03-07", "2024-03-11")
    assert found[3] == ("2024-12-23", "reconstitution", "2024-11-29", "2024-12-12", "2024-12-09")
    assert year(shipped("s-network-esg", record_days_before=0))[0][3] == "2024-03-08"


def test_bloomberg_rebalances_after_the_second_wednesday_with_ten_business_days_of_notice():
    assert year(shipped("bloomberg-size"), "2024-09-02")[1:3] == [
        ("2024-06-13", "share-update", "2024-04-24", None, "2024-05-30"),
        ("2024-09-12", "reconstitution", "2024-07-31", None, "2024-08-28"),
    ]


def test_bloombergs_days_are_parameters():
    book = shipped("bloomberg-size", rebalance_day={"nth": 3, "weekday": "friday"})
    assert year(book)[0][0] == "2024-03-18"


def test_a_selection_date_cannot_follow_the_effective_date():
    book = own("[schedule]\nreviews = [{ months = [3] }]\neffective.nth = 1\nselection.nth = 2")
    with pytest.raises(RulebookError, match="would read the closes of 2024-03-04"):
        year(book)
