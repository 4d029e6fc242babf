"""Tokens, sessions, and what keeps other sites out."""

import re
from datetime import timedelta

import pytest

from ledger import Ledger, clock
from ledger.server.envelope import encoded_warnings
from tests.server.office import WORLD_AT, build_indices, write_key
from tests.server.serving import TOKEN, client, serving

MINUTE = {"text": "The committee met."}


def signed_in(office, role):
    browser = office.client(None)
    answer = browser.post("/sign-in", data={"token": office.tokens[role]})
    assert answer.status_code == 303
    return browser


def csrf_token_of(browser):
    return re.search(r'name="csrf_token" value="([^"]+)"', browser.get("/").text)[1]


def test_with_no_people_the_starters_token_lets_in_until_the_first_is_added(tmp_path):
    db = tmp_path / "ledger.db"
    book = build_indices(db)
    with serving(db, actor="stan") as url:
        browser = client(url, None)
        opened = browser.get(f"/indices/WORLD?view=original&token={TOKEN}")
        assert opened.headers["Location"] == "/indices/WORLD?view=original"
        assert client(url, None).get("/?token=wrong").headers["Location"] == "/sign-in"
        assert client(url).post(f"{WORLD_AT}/minute", json=MINUTE).status_code == 200
        assert book.log().iloc[-1]["actor"] == "stan"
        # A proxy on this machine says whom it passes on.
        from_afar = client(url).get("/api/v1/indices", headers={"X-Forwarded-For": "192.0.2.1"})
        assert from_afar.status_code == 401

        assert browser.get("/api/v1/indices").status_code == 200
        Ledger(db, key=write_key(tmp_path / "ada")).people_add("ada", role="admin")
        assert browser.get("/api/v1/indices").status_code == 401
        assert client(url).get("/api/v1/indices").status_code == 401


def test_a_persons_token_is_never_taken_from_an_address(quiet_office):
    browser = quiet_office.client(None)
    answer = browser.get("/audit", params={"token": quiet_office.tokens["auditor"]})
    assert answer.headers["Location"] == "/sign-in?next=%2Faudit"
    assert not browser.cookies


def test_a_session_is_an_httponly_samesite_cookie_that_signing_out_ends(quiet_office):
    browser = quiet_office.client(None)
    token = quiet_office.tokens["auditor"]
    cookie = browser.post("/sign-in", data={"token": token}).headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=lax"} <= set(cookie.split("; "))
    assert token not in cookie
    copied = {"Cookie": cookie.partition(";")[0]}
    elsewhere = quiet_office.client(None)
    assert elsewhere.get("/api/v1/indices", headers=copied).status_code == 200
    browser.post("/sign-out", data={"csrf_token": csrf_token_of(browser)})
    assert elsewhere.get("/api/v1/indices", headers=copied).status_code == 401


def test_a_wrong_token_begins_no_session_and_is_not_shown_again(quiet_office):
    browser = quiet_office.client(None)
    answer = browser.post("/sign-in", data={"token": "nearly-right"})
    assert (answer.status_code, dict(browser.cookies)) == (401, {})
    assert "mistyped, expired or replaced" in answer.text
    assert "nearly-right" not in answer.text


@pytest.mark.parametrize(
    ("next", "location"),
    [
        ("/audit?kind=prices", "/audit?kind=prices"),
        ("https://example.com/", "/"),
        ("//example.com/", "/"),
        ("/\\example.com/", "/"),
        ("/\t/example.com/", "/"),
    ],
)
def test_signing_in_leads_only_to_this_server(quiet_office, next, location):
    form = {"token": quiet_office.tokens["auditor"], "next": next}
    assert quiet_office.client(None).post("/sign-in", data=form).headers["Location"] == location


def test_a_session_writes_only_with_its_own_csrf_token_and_from_this_site(office):
    browser = signed_in(office, "operator")
    own = {"X-CSRF-Token": csrf_token_of(browser)}
    another = {"X-CSRF-Token": csrf_token_of(signed_in(office, "operator"))}
    foreign = {"Origin": "https://example.com"}
    before = office.position()
    for headers in ({}, another, own | foreign, own | {"Origin": "null"}):
        assert browser.post(f"{WORLD_AT}/minute", json=MINUTE, headers=headers).status_code == 403
    assert office.position() == before
    at_home = own | {"Origin": office.url}
    assert browser.post(f"{WORLD_AT}/minute", json=MINUTE, headers=at_home).status_code == 200
    form = {"token": office.tokens["operator"]}
    assert office.client(None).post("/sign-in", data=form, headers=foreign).status_code == 403


def test_a_change_to_a_person_holds_from_the_next_request(office_on_each_store, monkeypatch):
    office = office_on_each_store
    admin = office.book("admin")
    roles = ("auditor", "operator", "approver", "admin")
    ways_in = {role: [office.client(role), signed_in(office, role)] for role in roles}

    def statuses(role):
        return [each.get(f"{WORLD_AT}/log").status_code for each in ways_in[role]]

    assert [statuses(role) for role in roles] == [[200, 200]] * 4
    admin.people_token("audrey")
    admin.people_remove("olga", reason="She left.")
    admin.people_add("paul", role="licensee", index="WORLD")
    assert [statuses(role) for role in roles] == [[401, 401], [401, 401], [403, 403], [200, 200]]
    expired = clock.now() + timedelta(days=91)
    monkeypatch.setattr(clock, "now", lambda: expired)
    assert statuses("admin") == [401, 401]


def test_the_host_must_be_loopback_or_the_public_one(first_office):
    with first_office.serving(public_url="https://indices.example.com") as url:
        browser = client(url, None)

        def status(host):
            return browser.get("/healthz", headers={"Host": host}).status_code

        for host in ("localhost:8400", "127.0.0.1", "[::1]:80", "Indices.Example.com"):
            assert status(host) == 200, host
        for host in ("example.com", "localhost.example.com", "example.com@localhost", "[", ""):
            assert status(host) == 400, host
        answer = browser.post("/sign-in", data={"token": first_office.tokens["auditor"]})
        assert "Secure" in answer.headers["Set-Cookie"].split("; ")


def test_warnings_beyond_what_clients_can_take_are_counted():
    assert encoded_warnings(["Zoë\r\n100%"]) == ["Zo%C3%AB%0D%0A100%25"]
    many = encoded_warnings([f"No. {number}" for number in range(120)])
    assert (len(many), many[-1][:10]) == (51, "70%20more%")
    for letter in "a株":
        assert sum(map(len, encoded_warnings([letter * 5_000] * 40))) < 16_000
