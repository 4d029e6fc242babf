"""The guard on published figures, and the corrections that no policy covers."""

import math

import pytest

from ledger import InputError, LedgerError, PolicyError, PublishedError
from tests.corrections.desk import FRI, MON, MON2, THU, TUE, WED, definition, near


@pytest.fixture
def published(desk):
    desk.start(also_in=["EUR"]).record(
        dividends=f"ex_date,security,amount {TUE},A,1",
        fx=f"date,base,quote,rate {MON},EUR,USD,1",
    )
    desk.publish(WED)
    return desk


def test_record_changes_no_published_figure_of_any_kind(published):
    head = published.head
    for kind, rows in [
        ("prices", f"date,security,close {TUE},A,50.0000000001"),
        ("prices", f"date,security,retract {MON},A,true"),
        ("fx", f"date,base,quote,rate {WED},EUR,USD,1.1"),
        ("shares", f"date,security,shares {WED},A,101"),
        ("dividends", f"ex_date,security,retract {TUE},A,true"),
        ("actions", f"ex_date,security,type,other {WED},A,rename,Z"),
        ("taxes", "date,country,rate 2020-01-01,US,15"),
        ("securities", "security,incorporation A,GB"),
        ("rebalances", f"effective_date,security {WED},A"),
        # The level and the divisor stay, and only the index shares differ.
        ("changes", f"effective_date,security,change,replaces {WED},C,add,B"),
        ("holidays", f"date {WED}"),
    ]:
        with pytest.raises(PublishedError, match="index-ledger correct"):
            published.record(**{kind: rows})
    assert published.head == head


@pytest.mark.filterwarnings("ignore:.*recorded as short")
def test_amend_cease_and_postpone_pass_the_same_guard(published):
    book, head = published.book, published.head
    untaxed = definition(also_in=["EUR"], withholding={"US": 0})
    with pytest.raises(PublishedError, match=f"the net return of X \\(USD\\) on {TUE}"):
        book.amend("X", untaxed, effective=TUE, reason="A treaty.")
    with pytest.raises(LedgerError, match="published"):
        book.cease("X", on=TUE, reason="No users.")
    with pytest.raises(LedgerError, match=r"published|base date"):
        book.postpone("X", effective=MON, to=FRI, reason="A storm.")
    assert published.head == head
    book.amend("X", untaxed, effective=WED, reason="A treaty.")


def test_the_guard_covers_every_index_on_the_source(desk):
    desk.start().add_index("ONLY-C", "C")
    desk.publish(WED, "ONLY-C")
    with pytest.raises(PublishedError, match="ONLY-C"):
        desk.close("C", {TUE: 51})


def test_a_late_fact_that_changes_nothing_is_ordinary_in_record_and_in_correct(published):
    published.close("C", {TUE: 51})
    done = published.correct_close(TUE, 52, THU, security="C")
    assert (done.id, done.decision, done.status) == (None, "none", "recorded")
    assert published.correct_close(TUE, 52, THU, security="C").status == "unchanged"
    published.close("C", {TUE: 53})
    assert published.book.corrections().empty
    assert published.book.notices().empty


def test_a_dry_run_shows_everything_and_records_nothing(published):
    head = published.head
    tried = published.correct_close(WED, 55, THU, dry_run=True)
    assert published.head == head
    done = published.correct_close(WED, 55, THU)
    assert tried.to_dict() == done.to_dict() | {"status": "dry run"}
    assert (tried.changes[0]["old"], tried.changes[0]["new"]) == ({"close": 50}, {"close": 55})
    assert tried.days["impact_bp"].tolist() == [500] * 6
    assert published.book.notices("X")["text"].tolist() == [tried.notice]


def test_retracted_closes_are_carried_and_the_day_stays(desk):
    desk.start(through=WED).trade_at("A", 60, since=WED, through=WED)
    desk.publish()
    rows = " ".join(f"{WED},{name},true" for name in "ABC")
    assert desk.correct(WED, prices=f"date,security,retract {rows}").decision == "restate"
    assert desk.series(TUE, WED) == [1000, 1000]
    assert desk.series(TUE, WED, "status") == ["published", "restated"]


def test_a_key_that_was_never_recorded_cannot_be_retracted(published):
    with pytest.raises(InputError, match=r"there is no .* to retract"):
        published.correct(THU, dividends=f"ex_date,security,retract {WED},A,true")


@pytest.mark.parametrize(
    ("decision", "levels"),
    [("restate", [1000, 10_000 / 9, 10_000 / 9]), ("forward", [1000, 1000, 10_000 / 9])],
)
def test_a_base_date_close_needs_a_decision_and_the_base_level_stays(desk, decision, levels):
    desk.start().publish(TUE)
    with pytest.raises(PolicyError, match=r"base-date fact.*Give --decision"):
        desk.correct_close(MON, 40, TUE)
    desk.correct_close(MON, 40, TUE, decision=decision)
    assert desk.series(MON, WED) == near(levels)


def test_a_day_that_should_not_have_existed_is_withdrawn(published):
    with pytest.raises(PolicyError, match=r"wrong holiday.*Give --decision"):
        published.correct(THU, holidays=f"date {TUE}")
    published.correct(THU, holidays=f"date {TUE}", decision="restate")
    assert published.series(MON, WED, "status") == ["published", "withdrawn", "published"]
    assert published.series(MON, WED, "gross_return") == near([1000, math.nan, 1000 / 0.99])
    assert published.series(MON, WED, "gross_return", view="original")[1] == near(1000 / 0.99)
    assert len(published.series(MON, WED, view="corrected")) == 2


def test_publication_goes_on_after_its_last_day_is_withdrawn(published):
    published.correct(THU, holidays=f"date {WED}", decision="restate")
    published.publish(THU)
    assert published.series(TUE, THU, "status") == ["published", "withdrawn", "published"]


def test_a_false_holiday_gets_its_level(desk):
    desk.start().close("A", {TUE: 55})
    desk.record(holidays=f"date {TUE}")
    desk.publish(WED)
    desk.correct(THU, holidays=f"date,retract {TUE},true", decision="restate")
    assert desk.series(MON, WED) == near([1000, 1050, 1000])


def test_a_holiday_that_is_not_restated_keeps_its_level(published):
    published.correct(THU, holidays=f"date {WED}", decision="forward")
    published.publish(FRI)
    assert published.series(TUE, FRI, "status") == ["published"] * 4


@pytest.mark.parametrize(
    ("decision", "nets"),
    [
        ("restate", [1000 / 0.99] * 2),
        ("forward", [1000 / 0.993, 1000 / 0.99]),
        ("none", [1000 / 0.993] * 2),
    ],
)
def test_a_wrong_definition_needs_a_decision(published, decision, nets):
    right = definition(also_in=["EUR"], withholding={"US": 0})
    with pytest.raises(PolicyError, match=r"wrong definition.*Give --decision"):
        published.correct(THU, definition=right)
    done = published.correct(THU, definition=right, decision=decision)
    assert done.changes[0]["new"] == {"withholding": {"US": 0}}
    assert published.series(WED, THU, "net_return") == near(nets)
    assert published.correct(THU, definition=right).status == "unchanged"
    with pytest.raises(PublishedError, match="was corrected by C1"):
        published.book.amend("X", definition(also_in=["EUR"]), effective=MON, reason="Old file.")


def test_a_definition_that_changes_no_figure_is_recorded_and_shown(published):
    done = published.correct(THU, definition=definition(also_in=["EUR"], name="Named"))
    assert (done.id, done.status, done.changes[0]["new"]) == (None, "recorded", {"name": "Named"})


def test_a_wrong_amendment_is_replaced_by_its_date(desk):
    desk.start().record(dividends=f"ex_date,security,amount {TUE},A,1 {THU},A,1")
    desk.book.amend("X", definition(withholding={"US": 10}), effective=WED, reason="A treaty.")
    desk.publish(FRI)
    right = definition(withholding={"US": 20})
    desk.correct(MON2, definition=right, effective=WED, decision="restate")
    assert desk.series(WED, THU, "net_return") == near([1000 / 0.993, 1000 / 0.993 / 0.992])


def test_a_wrong_base_value_scales_every_level(published):
    right = definition(also_in=["EUR"], base_value=100)
    published.correct(THU, definition=right, decision="restate")
    assert published.series(MON, THU) == near([100] * 4)


@pytest.mark.parametrize("wrong", [{"base_date": TUE}, {"currency": "EUR"}])
def test_the_base_date_and_currency_of_a_published_index_cannot_change(published, wrong):
    with pytest.raises(InputError, match="of a published index cannot change"):
        published.correct(THU, definition=definition(**wrong), decision="restate")
