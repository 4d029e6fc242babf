"""Writing through the API."""

import hashlib
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.server.office import DAYS, NEXT_CLOSES, TOP_AT, WORLD_AT, WRONG_CLOSE
from tests.server.serving import client

CLOSES = {"files": ("closes.csv", NEXT_CLOSES)}
EVENING = (
    ("operator", f"{WORLD_AT}/record", {"files": CLOSES}),
    ("operator", f"{TOP_AT}/review", {"json": {"effective": "2024-01-09"}}),
    ("operator", f"{TOP_AT}/announce", {"json": {"effective": "2024-01-09"}}),
    ("operator", f"{WORLD_AT}/notice", {"json": {"text": "The levels are late."}}),
    ("operator", f"{WORLD_AT}/publish", {"json": {"all": True}}),
    ("operator", f"{WORLD_AT}/correct", {"data": WRONG_CLOSE}),
    ("approver", "/api/v1/corrections/C1/approve", {}),
    (
        "operator",
        f"{WORLD_AT}/correct",
        {"data": WRONG_CLOSE | {"row": "date=2024-01-03,security=B,close=9"}},
    ),
    ("approver", "/api/v1/corrections/C2/reject", {"json": {"reason": "It was right."}}),
    ("approver", f"{WORLD_AT}/minute", {"json": {"text": "The committee met."}}),
)


def test_an_evening_whose_every_write_is_sent_twice_is_recorded_once(office_on_each_store):
    office = office_on_each_store
    start = office.position()
    for role, address, body in EVENING:
        before = office.position()
        first = office.client(role).post(address, **body)
        assert first.status_code == 200, first.text
        assert int(first.headers["Ledger-Position"]) == office.position() > before
        second = office.client(role).post(address, **body)
        assert second.status_code in (200, 409), second.text
        assert office.position() == int(first.headers["Ledger-Position"]), address
    # The correction makes 1120 of 1100, and the new closes give 1000 * (14 + 11) / 20.
    levels = office.client("auditor").get(f"{WORLD_AT}/levels").json()
    assert [row["price_return"] for row in levels] == [1000, 1050, 1120, 1200, 1250]
    assert {row["status"] for row in levels} == {"published", "restated"}
    log = office.book().log(since=start + 1)
    assert set(zip(log["actor"], log["login"], strict=True)) == {
        ("olga", "token:olga"),
        ("paul", "token:paul"),
    }
    assert office.book().verify().ok


def test_a_recorded_review_is_shown_and_not_run_again(office):
    before = office.position()
    body = {"effective": DAYS[0], "recorded": True}
    shown = office.client("operator").post(f"{TOP_AT}/review", json=body)
    # On the base date, A and B each have 100 shares at 10.
    assert {row["security"]: row["weight"] for row in shown.json()} == {"A": 0.5, "B": 0.5}
    assert office.position() == before


def test_a_dry_run_records_nothing(office):
    operator = office.client("operator")
    office.book("operator").review("TOP", "2024-01-08", apply=True)
    before = office.position()
    dry = {"dry_run": True}
    answers = [
        operator.post(f"{WORLD_AT}/record", files=CLOSES, data=dry),
        operator.post(f"{WORLD_AT}/record?dry_run=true", files=CLOSES),
        operator.post(f"{TOP_AT}/review", json={"effective": "2024-01-05"} | dry),
        operator.post(f"{TOP_AT}/review", json={"through": "2024-01-05", "apply": False}),
        operator.post(f"{TOP_AT}/maintain", json=dry),
        operator.post(f"{TOP_AT}/announce", json={"effective": "2024-01-08"} | dry),
        operator.post(f"{WORLD_AT}/notice", json={"text": "Late"} | dry),
        operator.post(f"{WORLD_AT}/correct", data=WRONG_CLOSE | dry),
    ]
    etag = f'"{office.book().verify().digest}"'
    assert [(each.status_code, each.headers["ETag"]) for each in answers] == [(200, etag)] * 8
    assert answers[-1].json()["status"] == "dry run"
    assert office.position() == before


def test_a_mistyped_dry_run_is_refused_and_not_recorded(quiet_office):
    operator = quiet_office.client("operator")
    for answer in (
        operator.post(f"{WORLD_AT}/notice", json={"text": "Late", "dryrun": True}),
        operator.post(f"{WORLD_AT}/record", files=CLOSES, data={"dry-run": "true"}),
        operator.post(f"{WORLD_AT}/publish?dry_run=true"),
    ):
        assert answer.status_code == 422
        assert "dry" in answer.json()["detail"]


def test_what_was_previewed_is_what_is_recorded(office_on_each_store):
    office = office_on_each_store
    operator = office.client("operator")

    def correct(dry_run, etag):
        form = WRONG_CLOSE | {"dry_run": dry_run}
        return operator.post(f"{WORLD_AT}/correct", data=form, headers={"If-Match": etag})

    stale = correct(True, "*").headers["ETag"]
    office.book("operator").minute("WORLD", "Something else happened meanwhile.")
    before = office.position()
    assert correct(False, stale).status_code == 412
    assert correct(False, '"nonsense"').status_code == 412
    assert office.position() == before
    assert correct(False, correct(True, "*").headers["ETag"]).json()["status"] == "proposed"


def test_writes_that_wait_for_the_lock_hold_up_no_reader_and_are_judged_under_it(office):
    """There are more of them than the server has threads, and all saw the same ledger."""
    reader = office.client("auditor")
    same = {"If-Match": reader.get("/api/v1/indices").headers["ETag"]}
    operator = office.client("operator")

    def minute(number):
        return operator.post(f"{WORLD_AT}/minute", json={"text": f"No. {number}"}, headers=same)

    with closing(sqlite3.connect(office.db)) as other, ThreadPoolExecutor(45) as pool:
        other.execute("BEGIN IMMEDIATE")
        writes = [pool.submit(minute, number) for number in range(45)]
        time.sleep(1)
        assert reader.get(f"{WORLD_AT}/state").status_code == 200
        assert reader.post("/sign-out").status_code == 303
        assert not any(each.done() for each in writes)
        other.rollback()
    assert sorted(each.result().status_code for each in writes) == [200] + [412] * 44


@pytest.mark.parametrize(
    ("address", "body", "status", "words"),
    [
        (
            "record",
            {"files": {"files": ("closes.csv", b"date,security,close\n2024-01-03,A,12\n")}},
            409,
            "correct",
        ),
        (
            "record",
            {"files": {"files": ("closes.csv", b"date,security,close\n2024-01-08,A,-3\n")}},
            422,
            "closes.csv:2:",
        ),
        ("record", {"data": {"reason": "None"}}, 422, "There is nothing to record"),
        ("record", {"data": {"files": "/etc/hostname"}}, 422, "`files` cannot be used"),
        ("record", {"files": CLOSES, "data": {"reading": "a.toml"}}, 422, "`reading` is not a"),
        ("record", {"files": CLOSES, "data": {"set": "x"}}, 422, "Write each `set` as NAME=VALUE"),
        (
            "record",
            {"content": b"--x\r\nbroken", "headers": {"Content-Type": "multipart/form-data"}},
            422,
            "The body",
        ),
        (
            "correct",
            {"files": {"files": ("index.toml", b'code = "WORLD"')}, "data": {"reason": "R"}},
            422,
            "cannot be uploaded",
        ),
        ("review", {"json": {"effective": DAYS[3], "rulebook": "x"}}, 422, "`rulebook` is not a"),
        ("minute", {"json": {"text": " "}}, 422, "The minute is empty"),
        (
            "minute",
            {"content": b'{"text": ', "headers": {"Content-Type": "application/json"}},
            422,
            "The body",
        ),
    ],
)
def test_a_bad_write_is_refused_with_its_cause(quiet_office, address, body, status, words):
    answer = quiet_office.client("operator").post(f"{WORLD_AT}/{address}", **body)
    assert answer.status_code == status
    assert words in answer.json()["detail"]


def test_a_form_that_is_cut_short_records_none_of_its_files(office):
    operator = office.client("operator")
    whole = operator.build_request("POST", "/", files=[*CLOSES.items()] * 2)
    kind = {"Content-Type": whole.headers["Content-Type"]}
    before = office.position()
    answer = operator.post(f"{WORLD_AT}/record", content=whole.read()[:-60], headers=kind)
    assert (answer.status_code, office.position()) == (422, before)
    assert "not a whole form" in answer.json()["detail"]


def test_an_upload_keeps_its_name_and_the_name_is_never_a_path(office, tmp_path):
    name = f"{tmp_path}/inbox/../closes.csv"
    office.client("operator").post(f"{WORLD_AT}/record", files={"files": (name, NEXT_CLOSES)})
    read = office.book().log(kind="file-read").iloc[-1]
    assert (read["file"], read["sha256"]) == ("closes.csv", hashlib.sha256(NEXT_CLOSES).hexdigest())
    assert not (tmp_path / "closes.csv").exists()


def test_reading_options_and_uploaded_rules_reach_the_reader(office):
    rules = b'[[files]]\nmatch = "*.csv"\nset = { security = "{stem}" }\n'
    files = [
        ("files", ("reading.toml", rules)),
        ("files", ("A.csv", b"date,Fin\n08/01/2024,14\n")),
        ("files", ("B.csv", b"date,Fin\n08/01/2024,11\n")),
    ]
    options = {"date_order": "dmy", "column": "close=Fin"}
    answer = office.client("operator").post(f"{WORLD_AT}/record", files=files, data=options)
    assert answer.status_code == 200, answer.text
    assert office.book().levels("WORLD")["price_return"]["2024-01-08"] == 1250


def test_a_body_over_the_limit_is_413_whether_or_not_it_gives_its_length(first_office):
    head = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
    multipart = {"Content-Type": "multipart/form-data; boundary=x"}
    with first_office.serving(max_upload=1000) as url:
        operator = client(url, first_office.tokens["operator"])
        for answer in (
            operator.post(f"{WORLD_AT}/record", content=head + b"1" * 1000, headers=multipart),
            operator.post(
                f"{WORLD_AT}/record", content=iter([head, b"1" * 1000]), headers=multipart
            ),
            operator.post(f"{WORLD_AT}/minute", content=iter([b" " * 1001])),
        ):
            assert answer.status_code == 413
            assert "--max-upload" in answer.json()["detail"]
        within = operator.post(f"{WORLD_AT}/record?dry_run=1", files=CLOSES)
        assert within.status_code == 200


@pytest.mark.parametrize(
    ("key", "read_only", "words"),
    [
        ("service", True, "--read-only"),
        (None, False, "role service"),
        ("admin", False, "role service"),
    ],
)
def test_a_server_that_cannot_record_says_why_and_still_reads(first_office, key, read_only, words):
    with first_office.serving(key=key and first_office.folder / key, read_only=read_only) as url:
        operator = client(url, first_office.tokens["operator"])
        refusal = operator.post(f"{WORLD_AT}/publish")
        assert refusal.status_code == 403
        assert words in refusal.json()["detail"]
        assert operator.get(f"{WORLD_AT}/levels").status_code == 200
