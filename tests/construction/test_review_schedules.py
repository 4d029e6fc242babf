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


def test_s_network_has_a_snapshot_and_a_record_date():
    found = year(shipped("s-network-esg"))
    assert found[0][:4] == ("2024-03-18", "rebalance", "2024-02-29", "2024-03-07")
    assert found[3][:4] == ("2024-12-23", "reconstitution", "2024-11-29", "2024-12-12")
    assert year(shipped("s-network-esg", record_days_before=0))[0][3] == "2024-03-08"


def test_bloomberg_rebalances_after_the_second_wednesday_with_ten_full_business_days_of_notice():
    # 30 May to 12 June are ten business days. So are 28 August to 11 September, less Labor Day.
    assert year(shipped("bloomberg-size"), "2024-09-02")[1:3] == [
        ("2024-06-13", "share-update", "2024-04-24", None, "2024-05-29"),
        ("2024-09-12", "reconstitution", "2024-07-31", None, "2024-08-27"),
    ]


def test_bloombergs_days_are_parameters():
    book = shipped("bloomberg-size", rebalance_day={"nth": 3, "weekday": "friday"})
    assert year(book)[0][0] == "2024-03-18"


def test_a_selection_date_cannot_follow_the_effective_date():
    book = own("[schedule]\nreviews = [{ months = [3] }]\neffective.nth = 1\nselection.nth = 2")
    with pytest.raises(RulebookError, match="would read the closes of 2024-03-04"):
        year(book)


def march(*lines):
    return own("\n".join(["[schedule]", "reviews = [{ months = [3] }]", *lines]))


AFTER_THE_15TH = "after_close = { day = 15 }"
ON_THE_18TH = "effective = { day = 18 }"


@pytest.mark.parametrize(
    ("moment", "notice", "expected"),
    [
        # Friday the 15th is the last of the days of notice, and Monday the 18th is not one.
        (AFTER_THE_15TH, "{ days = 7 }", "2024-03-08"),
        (AFTER_THE_15TH, "{ days = 5 }", "2024-03-08"),
        (AFTER_THE_15TH, "{ business_days = 2 }", "2024-03-13"),
        (AFTER_THE_15TH, "{}", "2024-03-15"),
        (ON_THE_18TH, "{ days = 7 }", "2024-03-11"),
        (ON_THE_18TH, "{ business_days = 2 }", "2024-03-14"),
        (ON_THE_18TH, "{ by = { day = 4 }, days = 1 }", "2024-03-04"),
        (ON_THE_18TH, '{ by = { nth = 2, weekday = "friday", days_before = 3 } }', "2024-03-05"),
    ],
)
def test_notice_is_counted_from_the_moment_that_the_schedule_names(moment, notice, expected):
    ((effective, *_, announce_by),) = year(march(moment, f"notice = {notice}"))
    assert (effective, announce_by) == ("2024-03-18", expected)


def test_a_review_off_the_schedule_counts_the_days_that_stand_beside_a_named_day():
    schedule = march(AFTER_THE_15TH, "notice = { by = { day = 4 }, days = 7 }").schedule
    # It follows the close of Wednesday 22 May, and the 16th to the 22nd are seven days.
    assert iso(schedule.unscheduled(day("2024-05-23"), business()).announce_by) == "2024-05-15"


def test_notice_cannot_be_due_after_the_review():
    with pytest.raises(RulebookError, match="would be announced by 2024-03-19"):
        year(march(ON_THE_18TH, "notice = { by = { day = 19 } }"))


def test_a_day_of_the_month_stops_at_its_end_and_passes_over_holidays():
    book = march("effective.day = 16", "selection = { day = 31, months_before = 1 }")
    # The 16th is a Saturday, and the Monday is made a holiday.
    assert year(book, "2024-03-18")[0][:3] == ("2024-03-19", "reconstitution", "2024-02-29")


@pytest.mark.parametrize(
    ("rule", "problem"),
    [
        ("{ day = 16, nth = 1 }", "give one of `nth` and `day`"),
        ("{ months_before = 1 }", "give one of `nth` and `day`"),
        ('{ day = 16, weekday = "friday" }', "`weekday` goes with `nth`"),
        ("{ day = 32 }", "effective.day: .* less than or equal to 31"),
    ],
)
def test_a_day_is_named_in_one_way(rule, problem):
    with pytest.raises(RulebookError, match=problem):
        march(f"effective = {rule}")


def test_s_network_announces_by_the_tuesday_after_the_first_friday():
    # The first Fridays are 1 March, 7 June, 6 September and 6 December.
    expected = ["2024-03-05", "2024-06-11", "2024-09-10", "2024-12-10"]
    assert [row[4] for row in year(shipped("s-network-esg"))] == expected


def test_diversity_and_inclusion_may_be_announced_on_the_quarters_last_close():
    found = year(shipped("diversity-inclusion"), "2024-03-29")
    assert [row[4] for row in found[1:3]] == ["2024-03-28", "2024-06-28"]
