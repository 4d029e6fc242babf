"""A slip in a request is refused with its remedy, and never passes for another request."""

import pytest

from tests.server.office import NEXT_CLOSES, WORLD_AT, WRONG_CLOSE

CLOSES = {"files": ("closes.csv", NEXT_CLOSES)}
AS_A_FORM = {"Content-Type": "application/x-www-form-urlencoded"}
THROUGH = '{"through": "2024-01-04"}'


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("record", {"files": CLOSES, "data": {"dry_run": ""}}, "`dry_run` is empty"),
        ("record", {"files": CLOSES, "data": {"dry_run": ["true", "false"]}}, "Give it once"),
        ("record?dry_run=true&dry_run=false", {"files": CLOSES}, "Give it once"),
        ("correct", {"data": WRONG_CLOSE | {"decision": ["none", "restate"]}}, "Give it once"),
        ("correct", {"json": WRONG_CLOSE}, "multipart/form-data"),
        ("publish", {"content": THROUGH, "headers": AS_A_FORM}, "Content-Type: application/json"),
        ("publish", {"content": THROUGH}, "Content-Type: application/json"),
    ],
)
def test_an_unclear_write_records_nothing(quiet_office, route, body, words):
    before = quiet_office.position()
    refusal = quiet_office.client("operator").post(f"{WORLD_AT}/{route}", **body)
    assert refusal.status_code == 422
    assert words in refusal.json()["detail"]
    assert quiet_office.position() == before


def test_a_question_about_two_moments_is_refused(quiet_office):
    refusal = quiet_office.client("auditor").get(f"{WORLD_AT}/levels?known_at=@3&known_at=@30")
    assert refusal.status_code == 422
    assert "`known_at` is given with more than one value" in refusal.json()["detail"]


def test_a_parameter_that_takes_several_values_still_does(quiet_office):
    operator = quiet_office.client("operator")
    assert operator.get(f"{WORLD_AT}/files?columns=sector&columns=country").status_code == 200
    rows = ["date=2024-01-04,security=A,close=12.4", "date=2024-01-04,security=B,close=9.6"]
    preview = operator.post(f"{WORLD_AT}/correct?dry_run=true", data=WRONG_CLOSE | {"row": rows})
    assert len(preview.json()["changes"]) == 2


def test_an_empty_body_may_be_called_a_form(office):
    published = office.client("operator").post(f"{WORLD_AT}/publish", headers=AS_A_FORM)
    assert [row["through"] for row in published.json()] == ["2024-01-05"]
