"""A licensee sees the published figures of their own indices, and nothing else."""

import io
import zipfile

import pandas as pd
import pytest

from domain.errors import RoleError
from ledger.api.licensed import LicensedLedger
from ledger.api.served import ServedLedger
from tests.server.office import DAYS, OURS, OURS_AT, WORLD_AT, WRONG_CLOSE

THEIR_ROUTES = ("levels", "state", "files", "notices", "proof")


def text_of(answer):
    """All that an answer tells, with a zip unpacked."""
    if answer.headers["Content-Type"] != "application/zip":
        return f"{answer.headers} {answer.text}"
    with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
        return f"{answer.headers} {[archive.read(name) for name in archive.namelist()]}"


def test_they_get_the_published_days_even_just_after_staff_have_asked(quiet_office):
    staff = quiet_office.client("auditor").get(f"{OURS_AT}/levels")
    theirs = quiet_office.client("licensee").get(
        f"{OURS_AT}/levels", headers={"If-None-Match": staff.headers["ETag"]}
    )
    assert [row["price_return"] for row in staff.json()] == [1000, 1100, 1200, 1300]
    assert theirs.json() == staff.json()[:3]


def test_by_default_they_get_the_last_published_day(quiet_office):
    fund = quiet_office.client("licensee")
    assert [(row["security"], row["close"]) for row in fund.get(f"{OURS_AT}/state").json()] == [
        ("A", 12)
    ]
    dated = fund.get(f"{OURS_AT}/files?date={DAYS[2]}")
    assert (dated.status_code, dated.content) == (200, fund.get(f"{OURS_AT}/files").content)


@pytest.mark.parametrize(
    ("question", "status"),
    [
        ("levels?from=2024-01-05", 200),
        ("levels?from=2024-01-05&to=2024-01-05&format=csv", 200),
        ("levels?view=corrected", 403),
        ("levels?high_low=true", 403),
        ("levels?currency=local", 404),
        ("levels?currency=EUR", 404),
        ("state?date=2024-01-05", 404),
        ("state?view=corrected", 403),
        ("state?currency=local", 404),
        ("files?date=2024-01-05", 404),
        ("files?columns=diversity", 403),
        ("proof?date=2024-01-05", 404),
    ],
)
def test_no_parameter_gives_an_unpublished_figure(quiet_office, question, status):
    answer = quiet_office.client("licensee").get(f"{OURS_AT}/{question}")
    assert answer.status_code == status
    assert status != 200 or "2024" not in answer.text
    assert "Ledger-Warning" not in answer.headers


def test_an_earlier_moment_gives_only_what_was_published_by_then(quiet_office):
    before = quiet_office.book().log(kind="levels-published")["position"].min() - 1
    assert len(quiet_office.book().levels(OURS, known_at=int(before))) == 4
    fund = quiet_office.client("licensee")
    assert fund.get(f"{OURS_AT}/levels?known_at=@{before}").json() == []
    for route in ("state", "files"):
        assert fund.get(f"{OURS_AT}/{route}?known_at=@{before}&date={DAYS[1]}").status_code == 404


@pytest.mark.parametrize("route", THEIR_ROUTES)
def test_an_index_that_is_not_theirs_looks_like_one_that_does_not_exist(quiet_office, route):
    fund = quiet_office.client("licensee")
    real, unreal = (fund.get(f"/api/v1/indices/{code}/{route}") for code in ("WORLD", "WORLE"))
    assert real.status_code == unreal.status_code == 404
    assert real.content == unreal.content
    assert real.headers.keys() == unreal.headers.keys()


def test_nothing_that_they_get_names_another_index(office):
    """The source's correction reaches all three indices, and one notice tells of it."""
    office.client("operator").post(f"{WORLD_AT}/correct", data=WRONG_CLOSE)
    office.client("approver").post("/api/v1/corrections/C1/approve")
    assert "WORLD" in office.client("auditor").get(f"{OURS_AT}/notices").text
    fund = office.client("licensee")
    assert [row["code"] for row in fund.get("/api/v1/indices").json()] == [OURS]
    assert len(fund.get(f"{OURS_AT}/notices").json()) == 1
    for address in ("/api/v1/indices", *(f"{OURS_AT}/{route}" for route in THEIR_ROUTES)):
        answer = fund.get(address)
        assert answer.status_code == 200, answer.text
        # WORLD's level of that day is now 1120.
        for secret in ("WORLD", "whole world", "TOP,", "The best", "1120.0", "olga", "paul"):
            assert secret not in text_of(answer), (address, secret)


def test_a_day_before_the_launch_is_shown_only_once_it_is_published(tmp_path):
    book = ServedLedger(tmp_path / "ledger.db", actor="ann")
    terms = {"currency": "USD", "base_date": DAYS[0], "base_value": 1000, "calendar": "weekdays"}
    book.create({"code": "NEW", "weighting": "price", "launch_date": "2024-02-01"} | terms)
    book.record(
        "NEW",
        prices=pd.DataFrame({"date": DAYS, "security": "A", "close": [10, 11, 12, 13]}),
        rebalances=pd.DataFrame({"effective_date": DAYS[:1], "security": "A"}),
    )
    book.publish("NEW", DAYS[1])
    assert list(book.levels("NEW")["status"]) == ["back-tested"] * 4
    assert list(LicensedLedger.of(book, ["new"]).levels("NEW")["price_return"]) == [1000, 1100]


def test_their_ledger_itself_refuses_every_other_command(quiet_office):
    book = LicensedLedger.of(ServedLedger(quiet_office.db), [OURS])
    for command in (book.explain, book.log, book.performance, book.publish, book.events):
        with pytest.raises(RoleError, match="A licensee may not run"):
            command(OURS)
