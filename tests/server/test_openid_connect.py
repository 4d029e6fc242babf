"""Signing in against a real provider, oidc-provider-mock, on loopback."""

from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import pytest
from oidc_provider_mock import User, run_server_in_thread

from ledger.server.settings import Provider
from tests.server.office import WORLD_AT
from tests.server.serving import client

# The provider calls parts of Authlib that are to go.
pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config:DeprecationWarning")

CLAIMS = {
    "olga": {"email": "Olga@Example.com", "email_verified": True},
    "unverified": {"email": "olga@example.com", "email_verified": False},
    "unsaid": {"email": "olga@example.com"},
    "stranger": {"email": "stranger@example.com", "email_verified": True},
}


@pytest.fixture(scope="module")
def issuer():
    users = [User(sub=sub, claims=claims) for sub, claims in CLAIMS.items()]
    with pytest.MonkeyPatch.context() as patch:
        # The provider itself is built on Authlib, which otherwise insists on https.
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
        with run_server_in_thread(require_nonce=True, user_claims=users) as server:
            yield f"http://localhost:{server.server_port}"


@pytest.fixture
def office(closed_office, issuer):
    with closed_office.serving(provider=Provider(issuer, "ledger", "a secret")) as url:
        yield replace(closed_office, url=url)


def way_back(browser, **form):
    """Go to the provider and answer its form. Gives the address that it sends the browser to."""
    there = browser.get("/sign-in/oidc?next=/audit").headers["Location"]
    assert {"state", "nonce", "code_challenge"} <= parse_qs(urlsplit(there).query).keys()
    return browser.post(there, data=form).headers["Location"]


def test_a_verified_email_picks_the_person_until_they_are_removed(office):
    browser = office.client(None)
    assert "/sign-in/oidc" in browser.get("/sign-in").text
    assert browser.get(way_back(browser, sub="olga")).headers["Location"] == "/audit"
    csrf_token = browser.get("/").text.split('name="csrf_token" value="')[1].split('"')[0]
    browser.post(f"{WORLD_AT}/publish", headers={"X-CSRF-Token": csrf_token}).raise_for_status()
    last = office.book().log(kind="levels-published").iloc[-1]
    assert (last["actor"], last["login"]) == ("olga", "oidc:Olga@Example.com")

    admin = office.book("admin")
    admin.people_remove("olga", reason="She left.")
    assert browser.get("/api/v1/indices").status_code == 401
    admin.people_add("olga", role="auditor", email="olga@example.com")
    assert browser.get("/api/v1/indices").status_code == 401


def test_nobody_else_is_let_in(office):
    for form, words in (
        ({"sub": "unverified"}, "no verified email"),
        ({"sub": "unsaid"}, "no verified email"),
        ({"sub": "stranger"}, "Nobody in this ledger has your email"),
        ({"action": "deny"}, "did not sign you in"),
    ):
        browser = office.client(None)
        answer = browser.get(way_back(browser, **form))
        assert (answer.status_code, words in answer.text) == (401, True), form
        assert browser.get("/api/v1/indices").status_code == 401


def test_the_providers_answer_works_once_and_only_in_the_browser_that_asked(office):
    browser = office.client(None)
    address = way_back(browser, sub="olga")
    again = office.client(None)
    again.cookies.update(browser.cookies)
    assert office.client(None).get(address).status_code == 401
    assert browser.get(address).status_code == 303
    assert again.get(address).status_code == 401


def test_a_provider_that_does_not_serve_its_settings_is_503(first_office, issuer):
    with first_office.serving(provider=Provider(f"{issuer}/nowhere", "ledger")) as url:
        answer = client(url, None).get("/sign-in/oidc")
    assert answer.status_code == 503
    assert "use a token" in answer.text
