import warnings

import pytest

from ledger import InputError, LedgerWarning, NotFoundError, PublishedError

NEW_MEMBERS = "effective_date,security\n2024-06-17,A\n2024-06-17,B\n2024-06-17,D"
NEW_WEIGHTS = "effective_date,security\n2024-06-17,A\n2024-06-17,B\n2024-06-17,C"
ONE_CHANGE = "effective_date,security,change,replaces\n2024-06-17,D,add,C"


def announce(desk):
    desk.book.announce("X", effective="2024-06-17")


def amend(desk):
    changed = desk.definition(convention="refinitiv", checks={"jump": 0.5})
    desk.book.amend("X", changed, effective="2024-06-17", reason="A vote")


def cease(desk):
    desk.book.cease("X", on="2024-12-31", reason="No users")


@pytest.mark.parametrize(
    ("act", "convention", "tables", "in_time", "late"),
    [
        (announce, "bloomberg", {"rebalances": NEW_MEMBERS}, "05-31", "06-01"),
        (announce, "refinitiv", {"rebalances": NEW_MEMBERS}, "06-03", "06-04"),
        (announce, "s-network", {"rebalances": NEW_MEMBERS}, "06-03", "06-04"),
        (announce, "s-network", {"rebalances": NEW_WEIGHTS}, "06-10", "06-11"),
        (announce, "bloomberg", {"changes": ONE_CHANGE}, "06-13", "06-14"),
        (amend, "bloomberg", {}, "06-03", "06-04"),
        (amend, "s-network", {}, "05-17", "05-18"),
        (cease, "bloomberg", {}, "06-30", "07-01"),
    ],
)
@pytest.mark.parametrize("short", [False, True])
def test_notice_is_short_a_day_after_its_deadline(
    desk, today, act, convention, tables, in_time, late, short
):
    today(f"2024-{late if short else in_time}")
    book = desk.start(convention=convention)
    desk.record(holidays="date\n2024-06-07", **tables)
    book.publish("X")

    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        act(desk)

    assert list(book.notices("X")["short"]) == [short]
    assert [f"by 2024-{in_time}" in str(each.message) for each in warned] == [True] * short


def test_a_rulebooks_own_period_comes_before_the_conventions(desk, today):
    today("2024-06-01")
    rulebook = desk.folder / "all.toml"
    rulebook.write_text('title = "All"\nsteps = []\n[schedule]\nnotice = { days = 28 }\n')
    desk.start(construction={"rulebook": str(rulebook)}).publish("X")
    desk.record(rebalances=NEW_WEIGHTS)

    with pytest.warns(LedgerWarning, match="by 2024-05-20"):
        announce(desk)


def test_no_notice_is_short_for_an_index_that_was_never_published(desk):
    book = desk.start()

    amend(desk)

    (notice,) = book.notices("X").itertuples()
    assert not notice.short
    assert "convention, checks.jump" in notice.text


def test_an_announcement_says_who_joins_and_leaves_and_which_indices_start_resume_or_stop(desk):
    book = desk.start()
    desk.record(
        rebalances="effective_date,security\n2024-06-17,A2\n2024-06-17,B\n2024-06-17,UNPRICED",
        actions="ex_date,security,type,other\n2024-06-17,A,rename,A2",
    )
    book.create(desk.definition(code="NEW", source="X", base_date="2024-06-17"))
    desk.record("NEW", rebalances="effective_date,security\n2024-06-17,B")
    for code, changes in (("BACK", "03-05,C,remove\n2024-06-17,B,add"), ("OUT", "06-17,C,remove")):
        book.create(desk.definition(code=code, source="X"))
        desk.record(
            code,
            rebalances="effective_date,security\n2024-03-04,C",
            changes=f"effective_date,security,change\n2024-{changes}",
        )

    done = desk.run("announce", "X", "--effective", "2024-06-17")

    assert done.stdout == (
        "X is rebalanced at the open of 2024-06-17. Joining: UNPRICED. Leaving: C. "
        "Indices that start: NEW. Indices that resume: BACK. Indices that stop: OUT.\n"
    )
    assert len(book.notices("OUT")) == 1
    with pytest.raises(NotFoundError, match="no rebalance or change"):
        book.announce("X", effective="2024-06-18")


def test_a_postponed_rebalance_acts_on_its_new_day_at_the_prices_it_was_set_at(desk):
    book = desk.start({"A": [50, 50, 55, 60, 66]}, weighting="equal")
    desk.record(
        rebalances="effective_date,security,weight,priced_on\n"
        "2024-03-06,A,0.5,2024-03-05\n2024-03-06,B,0.5,2024-03-05"
    )

    book.postpone("X", effective="2024-03-06", to="2024-03-08", reason="A typhoon")

    assert len(book.state("X", "2024-03-07")) == 3
    assert list(book.state("X")["weight"]) == pytest.approx([1.32 / 2.32, 1 / 2.32])
    assert list(book.notices("X")["subject"]) == ["postponement"]
    book.publish("X")
    with pytest.raises(PublishedError, match="no longer be postponed"):
        book.postpone("X", effective="2024-03-08", to="2024-03-11", reason="Another")
    assert book.verify().ok


@pytest.mark.parametrize(
    ("effective", "to", "said"),
    [
        ("2024-03-04", "2024-03-05", "base date"),
        ("2024-03-06", "2024-03-05", "later date"),
        ("2024-03-06", "2024-03-09", "another rebalance on 2024-03-11"),
    ],
)
def test_a_postponement_that_makes_no_sense_is_refused(desk, effective, to, said):
    book = desk.start()
    desk.record(rebalances="effective_date,security\n2024-03-06,A\n2024-03-11,B")

    with pytest.raises(InputError, match=said):
        book.postpone("X", effective=effective, to=to, reason="A typhoon")


@pytest.mark.filterwarnings("ignore:The users of X")
def test_a_ceased_index_stops_and_its_history_can_be_corrected(desk):
    book = desk.start({"A": [50, 51, 52, 53]})
    book.publish("X", "2024-03-05")
    with pytest.raises(PublishedError, match="published through 2024-03-05"):
        book.cease("X", on="2024-03-04", reason="No users")

    book.cease("X", on="2024-03-06", reason="No users")
    book.publish("X")
    book.correct("X", rows="date=2024-03-06,security=A,close=54", reason="Typo", decision="restate")

    assert list(book.levels("X")["price_return"]) == pytest.approx([1000, 1010, 1040])
    assert book.check("X").empty
    with pytest.raises(InputError, match="already 2024-03-06"):
        book.cease("X", on="2024-03-06", reason="Once more")


def test_a_minute_is_on_the_record_with_its_actor_and_gives_no_notice(desk):
    book = desk.start()

    desk.run("minute", "x", "A complaint.\nIt was answered.", "--actor", "secretary")

    (minute,) = book.log("X", kind="minute").itertuples()
    assert (minute.actor, minute.detail) == ("secretary", "A complaint.\nIt was answered.")
    assert book.notices("X").empty
