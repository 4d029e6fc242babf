"""Schemathesis sends what the OpenAPI document allows, and what it does not.

INDEX_LEDGER_FUZZ_EXAMPLES makes the run longer, and adds the boundary cases.
"""

import os

import schemathesis
from schemathesis.engine import events, from_schema

from tests.server.office import DAYS, OURS

EXAMPLES = int(os.environ.get("INDEX_LEDGER_FUZZ_EXAMPLES", "0"))
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
REAL = {"code": ["WORLD", "TOP", OURS], "date": DAYS, "from": DAYS, "effective": ["2024-01-08"]}


def with_real_values(context, case):
    """Made-up codes and dates would seldom get past the first refusal."""
    # Each report of a real index would take a process of its own.
    if case.path.endswith("/report"):
        return case
    number = len(repr((case.path_parameters, case.query, case.body)))
    for given in (case.path_parameters, case.query, case.body):
        for name, values in REAL.items():
            if isinstance(given, dict) and name in given and number % 5:
                given[name] = values[number % len(values)]
    return case


def test_no_request_gets_a_500_or_an_answer_that_breaks_the_document(office, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    admin = office.book("admin")
    admin.people_add("olga", role=["operator", "approver"])
    config = schemathesis.Config.from_dict(
        {
            "seed": 2024,
            "headers": {"Authorization": f"Bearer {office.tokens['operator']}"},
            "request-timeout": 120,
            "generation": {"max-examples": EXAMPLES or 3, "database": "none", "no-shrink": True},
            "phases": {
                "enabled": False,
                "fuzzing": {"enabled": True},
                "coverage": {"enabled": bool(EXAMPLES)},
            },
            "checks": {"enabled": False, **{name: {"enabled": True} for name in CHECKS}},
            "suppress-health-check": ["all"],
        }
    )
    schema = schemathesis.openapi.from_url(f"{office.url}/openapi.json", config=config)
    schema.hook("map_case")(with_real_values)
    statuses = []
    faults = []
    for event in from_schema(schema).execute():
        if isinstance(event, events.NonFatalError | events.FatalError):
            faults.append(repr(getattr(event, "value", event)))
        if isinstance(event, events.ScenarioFinished):
            recorder = event.recorder
            statuses += [
                each.response.status_code
                for each in recorder.interactions.values()
                if each.response
            ]
            faults += [
                f"{check.failure_info.failure}\n{check.failure_info.code_sample}"
                for checks in recorder.checks.values()
                for check in checks
                if check.failure_info
            ]
    print({status: statuses.count(status) for status in sorted(set(statuses))})
    assert faults == []
    assert {200, 404, 422} <= set(statuses)
    assert office.book().verify().ok
