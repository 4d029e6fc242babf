"""Notices in the operator's own words, and commands that are sent twice."""

import pytest

from ledger import InputError

LATE = "Tonight's levels are late."


def test_a_notice_reaches_the_users_of_its_index_without_its_reason(desk):
    book = desk.start()
    book.create(desk.definition(code="OTHER", source="X"))

    done = desk.run("notice", "x", LATE, "--reason", "The vendor is down")

    assert done.stdout == f"{LATE}\n"
    assert book.notices("X")[["subject", "text"]].to_numpy().tolist() == [["notice", LATE]]
    assert book.notices("OTHER").empty
    assert list(book.log("X", kind="notice")["reason"]) == ["The vendor is down"]


def test_an_empty_notice_and_a_dry_run_record_nothing(desk):
    book = desk.start()
    desk.record(rebalances="effective_date,security\n2024-06-17,A")

    with pytest.raises(InputError, match="The notice is empty"):
        book.notice("X", " ")
    previews = [
        book.notice("X", LATE, dry_run=True),
        book.announce("X", effective="2024-06-17", dry_run=True),
    ]

    assert [each["subject"][0] for each in previews] == ["notice", "rebalance"]
    assert book.notices("X").empty


@pytest.mark.parametrize(
    "send",
    [
        lambda book: book.notice("X", LATE).to_dict(),
        lambda book: book.announce("X", effective="2024-06-17").to_dict(),
    ],
)
def test_what_is_sent_twice_is_recorded_once_and_answered_alike(desk, send):
    book = desk.start()
    desk.record(rebalances="effective_date,security\n2024-06-17,A")
    answer = send(book)
    events = len(book.log())

    assert send(book) == answer
    assert len(book.log()) == events


def test_two_minutes_with_the_same_words_are_both_kept(desk):
    book = desk.start()
    first = book.minute("X", "A user complained.")
    assert book.minute("X", "A user complained.") == first + 1


def test_the_same_words_are_a_new_notice_once_things_have_moved_on(desk, today):
    today("2024-03-04")
    book = desk.start()
    book.notice("X", LATE)

    today("2024-03-05")
    book.notice("X", LATE)
    book.notice("X", "The levels are out.")
    book.notice("X", LATE)
    book.publish("X")
    book.notice("X", LATE)

    assert list(book.notices("X")["text"]).count(LATE) == 4


def test_the_log_of_an_announcement_names_who_joins_and_leaves(desk):
    book = desk.start()
    desk.record(rebalances="effective_date,security\n2024-06-17,A\n2024-06-17,D")
    book.announce("X", effective="2024-06-17")

    (detail,) = book.log("X", kind="change-announced")["detail"]

    assert "joins [D], leaves [B, C]" in detail
