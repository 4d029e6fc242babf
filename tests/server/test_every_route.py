"""Every route, the console's too, with every role and with none."""

from urllib.parse import quote

import pytest

from ledger.server.application import ROUTES
from ledger.server.verification import Verifier
from tests.server.office import OURS, PEOPLE

STAFF = {"auditor", "operator", "approver", "admin"}
READERS = STAFF | {"licensee"}
OPERATOR = {"operator"}
APPROVER = {"approver"}

API = "/api/v1"
INDEX = f"{API}/indices/{{code}}"
CONSOLE = "/indices/{code}"


def routes(method, prefix, names, roles):
    return {(method, f"{prefix}/{name}"): roles for name in names.split()}


OPEN = {
    ("GET", "/healthz"),
    ("GET", "/openapi.json"),
    ("GET", "/sign-in"),
    ("POST", "/sign-in"),
    ("GET", "/sign-in/oidc"),
    ("GET", "/sign-in/oidc/callback"),
}
CLOSED = {
    **routes("GET", API, "indices head", READERS),
    **routes("GET", API, "status events verify", STAFF),
    **routes("POST", API, "verify", STAFF),
    **routes("GET", INDEX, "levels state notices files proof", READERS),
    **routes("GET", INDEX, "explain performance attribution weights definition log diff", STAFF),
    **routes("GET", INDEX, "check corrections schedule report factsheet", STAFF),
    **routes("POST", INDEX, "record publish review maintain announce notice correct", OPERATOR),
    **routes("POST", INDEX, "minute", OPERATOR | APPROVER),
    **routes("POST", f"{API}/corrections/{{id}}", "approve reject", APPROVER),
    **routes("GET", "", "metrics", STAFF),
    **routes("GET", "", "docs", READERS),
    **routes("POST", "", "sign-out", set(PEOPLE)),
    # The console.
    ("GET", "/"): READERS,
    ("GET", CONSOLE): READERS,
    **routes("GET", CONSOLE, "members notices downloads days/{date}", READERS),
    **routes("GET", CONSOLE, "performance methodology close correct", STAFF),
    **routes("GET", "", "due close correct corrections corrections/{id} events/{position}", STAFF),
    **routes("GET", "", "audit audit/people audit/verify", STAFF),
    **routes("POST", "", "audit/verify", STAFF),
    **routes("POST", CONSOLE, "notices correct close/record close/due close/publish", OPERATOR),
    **routes("POST", "/corrections/{id}", "approve reject", APPROVER),
}
"""The roles that open each route. It is written out here, and not taken from the product."""


def address_of(method, path):
    """A write goes to an index that does not exist, as does the slow report."""
    code = "NONE" if method == "POST" or path.endswith("report") else quote(OURS, safe="")
    return path.format(code=code, id="C9", date="2024-01-03", position=3)


def test_these_are_all_the_routes():
    served = {(method, route.path) for route in ROUTES for method in route.methods}
    assert served == OPEN | CLOSED.keys()


@pytest.mark.parametrize("role", PEOPLE)
def test_a_route_is_closed_unless_a_role_opens_it(quiet_office, role, monkeypatch):
    # Each `verify` would start a process, and other tests run those.
    monkeypatch.setattr(Verifier, "start", lambda verifier, actor: verifier.latest())
    person = quiet_office.client(role)
    before = quiet_office.position()
    for (method, path), roles in CLOSED.items():
        answer = person.request(method, address_of(method, path))
        allowed = {200, 303, 404, 422} if role in roles else {403}
        assert answer.status_code in allowed, (method, path, answer.text)
        assert answer.headers["Cache-Control"].startswith("private"), path
        assert "default-src 'self'" in answer.headers["Content-Security-Policy"], path
        assert answer.headers["Ledger-Position"] == str(before), path
        if role == "licensee":
            assert "WORLD" not in answer.text, path
    assert quiet_office.position() == before


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer not-a-token"}])
def test_a_stranger_gets_in_nowhere(quiet_office, headers):
    stranger = quiet_office.client(None)
    for method, path in CLOSED:
        answer = stranger.request(method, address_of(method, path), headers=headers)
        if method == "GET" and not headers and not path.startswith((API, "/metrics")):
            assert answer.status_code == 303, path
            assert answer.headers["Location"].startswith("/sign-in"), path
        else:
            assert answer.status_code == 401, path
        assert "Ledger-Position" not in answer.headers
    for path in ("/healthz", "/openapi.json", "/sign-in"):
        assert stranger.get(path, headers=headers).status_code == 200
