"""An index goes on from the levels that it is taken over at, and keeps its history as facts."""

import pytest

from ledger import InputError, Ledger, LedgerWarning, NotFoundError, PublishedError
from tests.takeover.handover import BASE, DEFINITION, HISTORY, handed_over, table

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")


def adopt(book, text=HISTORY, **options):
    return book.adopt("OLD", table(text), reason="Taken over", **options)


def test_each_series_goes_on_from_its_own_level(store):
    book = handed_over(store)
    receipt = adopt(book)
    book.publish("OLD")
    levels = book.levels("OLD")

    # The members gain 10% on Tuesday, and stand 5% up on Wednesday.
    assert levels["price_return"].tolist() == pytest.approx([2400, 2450, 2500, 2750, 2625])
    assert levels["gross_return"].tolist() == pytest.approx([3900, 3950, 4000, 4400, 4200])
    assert levels["price_divisor"].tolist() == pytest.approx([10_000 / 2500] * 5)
    assert levels["status"].tolist() == ["adopted"] * 2 + ["published"] * 3
    assert receipt[["variant", "recorded", "left_out"]].to_numpy().tolist() == [
        ["price", 3, 1],
        ["gross", 3, 1],
    ]
    assert book.verify().ok


def test_every_view_has_the_history_and_an_earlier_moment_has_not(old):
    before = int(old.log()["position"].max())
    old.rebuild()
    adopt(old)

    for view in ("official", "original", "corrected"):
        early = old.levels("OLD", "2024-03-01", "2024-03-01", view=view)
        assert early[["price_return", "status"]].to_numpy().tolist() == [[2450, "adopted"]]
    assert old.levels("OLD")["price_return"].iloc[-1] == pytest.approx(2625)
    then = old.levels("OLD", known_at=before)
    assert then["price_return"].tolist() == pytest.approx([1000, 1100, 1050])


def test_downloads_are_adopted_one_series_at_a_time(tmp_path):
    book = handed_over(tmp_path / "ledger.db", also_in=["EUR"])
    book.record("OLD", fx=table(f"date,base,quote,rate {BASE},USD,EUR,0.8 2024-03-06,USD,EUR,0.9"))

    with pytest.warns(LedgerWarning, match="base_value` of 1000: gross in USD, price in EUR"):
        adopt(book, f"DATE,SERIES1 2024-03-01,2450 {BASE},2500")
    adopt(book, f"Date,Close 2024-02-29,790 {BASE},800", variant="TR", currency="eur")

    assert book.levels("OLD")["gross_return"].fillna(0).tolist() == pytest.approx(
        [0, 1000, 1100, 1050]
    )
    in_euros = book.levels("OLD", currency="EUR")["gross_return"]
    assert in_euros.tolist() == pytest.approx([790, 800, 880, 840 * 0.9 / 0.8])


def test_an_index_on_a_source_is_adopted_alone(old):
    old.create(DEFINITION | {"code": "SUB", "source": "OLD"})
    old.record("SUB", rebalances=table(f"effective_date,security,index_shares {BASE},A,1"))
    old.adopt("SUB", table(f"date,PR {BASE},70"), reason="Taken over")

    receipt = old.publish("OLD", all=True)

    assert receipt["price_return"].tolist() == pytest.approx([1050, 70])
    assert old.verify().ok


def test_what_levels_writes_carries_an_index_to_another_ledger(old, tmp_path):
    adopt(old)
    new = handed_over(tmp_path / "new.db")
    new.adopt("OLD", old.levels("OLD"), reason="Moved")
    assert new.levels("OLD").equals(old.levels("OLD"))


def test_the_history_is_carried_by_an_export(old, tmp_path):
    adopt(old)
    old.export(tmp_path / "all.jsonl")
    copy = Ledger(tmp_path / "copy.db")
    copy.restore(tmp_path / "all.jsonl")
    assert copy.levels("OLD")["price_return"].iloc[0] == 2400


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,PR 2024-03-01,2450 2024-03-08,2750", "base date of OLD, 2024-03-04.*2024-03-01"),
        (f"date,PR,TR 2024-03-01,2450,3950 {BASE},2500,", "no gross level in USD for the base"),
        # 4 / 4.0003 - 1 is -0.75 bp.
        (f"date,PR,Divisor {BASE},2500,4.0003", "is 4.0003, and ours would be 4, which is -0.75"),
        (f"date,NTR {BASE},2500", "not among the `variants`"),
    ],
)
def test_bad_input_is_named_and_nothing_is_recorded(old, text, words):
    before = len(old.log())
    with pytest.raises(InputError, match=words):
        adopt(old, text)
    assert len(old.log()) == before


def test_empty_levels_are_counted(old):
    receipt = adopt(old, f"date,PR,TR,NTR 2024-02-29,.,, 2024-03-01,2450,3950, {BASE},2500,4000,")
    assert receipt["notes"][0] == "empty levels that were left out: 2"


def test_a_divisor_within_half_a_basis_point_is_accepted(old):
    assert adopt(old, f"date,PR,Divisor {BASE},2500,4.00019")["recorded"].tolist() == [1]


def test_a_divisor_cannot_be_checked_before_the_closes_are_there(tmp_path):
    book = Ledger(tmp_path / "ledger.db")
    book.create(DEFINITION)
    with pytest.raises(InputError, match="divisor cannot be checked"):
        adopt(book)


def test_state_and_explain_say_why_they_cannot_answer(old):
    adopt(old)
    for question in (old.state, old.explain):
        for view in ("official", "original"):
            with pytest.raises(NotFoundError, match="adopted history"):
                question("OLD", "2024-03-01", view=view)


def test_until_it_is_published_a_new_file_supersedes_the_old(old):
    adopt(old)
    with pytest.warns(LedgerWarning, match="keeps the levels of an earlier file"):
        adopt(old, f"date,PR {BASE},5000")
    adopt(old, f"date,PR,retract 2024-02-29,,true 2024-03-01,4900, {BASE},5000,")

    levels = old.levels("OLD")["price_return"].dropna()
    assert levels.tolist() == pytest.approx([4900, 5000, 5500, 5250])


def test_once_it_is_published_adopt_only_adds_earlier_days(old):
    adopt(old)
    old.publish("OLD")

    assert adopt(old)["recorded"].tolist() == [0, 0]
    with pytest.raises(PublishedError, match="--decision restate"):
        adopt(old, HISTORY.replace("2450.00", "2451.00"))
    with pytest.raises(PublishedError, match="nothing can change that level"):
        adopt(old, f"date,PR {BASE},2501")
    adopt(old, f"date,PR 2024-02-28,2390 {BASE},2500")

    assert old.levels("OLD")["price_return"].tolist()[:3] == [2390, 2400, 2450]
    assert old.verify().ok


def test_an_index_that_was_published_from_its_base_value_keeps_it(old):
    old.publish("OLD")
    with pytest.raises(PublishedError, match="published from a price level of 1000"):
        adopt(old)


def test_the_base_date_stays_where_the_levels_were_adopted(old):
    adopt(old)
    with pytest.raises(InputError, match="has adopted the levels of that day"):
        old.amend("OLD", DEFINITION | {"base_date": "2024-03-05"}, effective=BASE, reason="Late")


def test_a_history_that_was_rescaled_brings_a_warning(old):
    with pytest.warns(LedgerWarning, match=r"moves by \+900% on 2024-03-04"):
        adopt(old, f"date,PR 2024-03-01,250 {BASE},2500")


def test_days_before_the_launch_are_back_tested(tmp_path):
    book = handed_over(tmp_path / "ledger.db", launch_date="2024-03-06")
    assert book.levels("OLD")["status"].tolist() == ["back-tested"] * 2 + ["provisional"]
    book.publish("OLD")
    assert book.levels("OLD")["status"].tolist() == ["back-tested"] * 2 + ["published"]
    with pytest.raises(InputError, match="`launch_date` was 2024-03-06"):
        book.amend("OLD", DEFINITION, effective="2024-03-08", reason="Forgot the launch")


def test_dates_with_no_days_are_told_where_the_adopted_history_starts(old):
    adopt(old)
    with pytest.warns(LedgerWarning, match="It runs from 2024-02-29 to 2024-03-06"):
        old.levels("OLD", "2020-01-01", "2020-12-31")
    with pytest.raises(NotFoundError, match="It runs from 2024-02-29 through 2024-03-06"):
        old.performance("OLD", "2020-01-01", "2020-12-31")
