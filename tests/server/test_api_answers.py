"""The API answers with the bytes that the command line prints."""

import io
import json
import shlex
import zipfile
from datetime import UTC, datetime
from urllib.parse import unquote

import pandas as pd
import pytest
import typer
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from ledger.cli import app
from ledger.server.routes.reference import inputs_of
from tests.server.office import DAYS, OURS, OURS_AT, TOP_AT, WORLD_AT, WRONG_CLOSE

QUESTIONS = {
    "/api/v1/indices": "list",
    "/api/v1/status?date=2024-01-05": "status --date 2024-01-05",
    f"{WORLD_AT}/levels": "levels WORLD",
    f"{WORLD_AT}/levels?from=2024-01-03&to=2024-01-04&view=original": (
        "levels WORLD --from 2024-01-03 --to 2024-01-04 --view original"
    ),
    f"{WORLD_AT}/levels?known_at=@14&view=corrected": (
        "levels WORLD --known-at @14 --view corrected"
    ),
    f"{WORLD_AT}/levels?currency=local": "levels WORLD --currency local",
    f"{OURS_AT}/levels?high_low=true": f"levels '{OURS}' --high-low",
    f"{WORLD_AT}/state?date=2024-01-03": "state WORLD --date 2024-01-03",
    f"{WORLD_AT}/explain?date=2024-01-04": "explain WORLD --date 2024-01-04",
    f"{WORLD_AT}/performance?against=top&by=month": "performance WORLD --against top --by month",
    f"{WORLD_AT}/attribution?from=2024-01-03&to=2024-01-04&by=sector": (
        "attribution WORLD --from 2024-01-03 --to 2024-01-04 --by sector"
    ),
    f"{WORLD_AT}/weights?from=2024-01-03&to=2024-01-04": (
        "weights WORLD --from 2024-01-03 --to 2024-01-04"
    ),
    f"{WORLD_AT}/definition": "definition WORLD",
    f"{TOP_AT}/definition?rulebook=true": "definition TOP --rulebook",
    f"{WORLD_AT}/log?security=A&kind=prices": "log WORLD --security A --kind prices",
    f"{WORLD_AT}/diff?between=@14&between=2200-01-01": "diff WORLD --between @14 2200-01-01",
    f"{WORLD_AT}/check": "check WORLD",
    f"{WORLD_AT}/corrections": "corrections WORLD",
    f"{WORLD_AT}/notices": "notices WORLD",
    f"{TOP_AT}/schedule?to=2024-12-31": "schedule TOP --to 2024-12-31",
    "/api/v1/events": "log",
}


def printed(office, line):
    return CliRunner().invoke(app, [*shlex.split(line), "--db", office.db], catch_exceptions=False)


def test_each_answer_is_what_its_command_prints(office_on_each_store):
    office = office_on_each_store
    office.client("operator").post(f"{WORLD_AT}/correct", data=WRONG_CLOSE).raise_for_status()
    office.client("approver").post("/api/v1/corrections/C1/approve").raise_for_status()
    auditor = office.client("auditor")
    for address, line in QUESTIONS.items():
        command = printed(office, f"{line} --format json")
        answer = auditor.get(address)
        assert (answer.status_code, answer.content) == (200, command.stdout_bytes), address
        for warning in answer.headers.get_list("Ledger-Warning"):
            assert unquote(warning) in command.stderr, address


def test_each_option_of_a_command_is_a_parameter_of_its_route(quiet_office):
    """But for those that name a file on the server, or are about a terminal."""
    reading = {"kind", "column", "set", "where", "ignore", "date_order", "decimal", "encoding"}
    reading |= {"sheet", "timezone"}
    nowhere = {"db", "key", "actor", "format", "output", "plot", "reading"}
    elsewhere = {
        "check": {"against", *reading},
        "performance": reading,
        "factsheet": reading,
        "status": {"commands"},
        "files": {"into", "all"},
        "correct": {"effective"},
        "review": {"recorded"},
    }
    commands = typer.main.get_command(app).commands
    document = quiet_office.client(None).get("/openapi.json").json()
    operations = [each for path in document["paths"].values() for each in path.values()]
    missing = {}
    for operation in operations:
        name = operation["operationId"]
        if name in commands and name != "verify":
            flags = [each.opts[0] for each in commands[name].params]
            options = {flag[2:].replace("-", "_") for flag in flags if flag.startswith("--")}
            taken = {each["name"] for each in inputs_of(operation, document)}
            missing[name] = options - taken - nowhere - elsewhere.get(name, set())
    assert len(missing) > 20
    assert {name: options for name, options in missing.items() if options} == {}


def test_the_levels_are_those_worked_out_by_hand(quiet_office):
    rows = quiet_office.client("auditor").get(f"{WORLD_AT}/levels").json()
    assert [(row["date"], row["price_return"], row["status"]) for row in rows] == [
        (DAYS[0], 1000, "published"),
        (DAYS[1], 1050, "published"),
        (DAYS[2], 1100, "published"),
        (DAYS[3], 1200, "provisional"),
    ]


@pytest.mark.parametrize(
    ("format", "accept", "read"),
    [
        ("csv", "application/json;q=0.2, text/csv", pd.read_csv),
        ("parquet", "*/*, application/vnd.apache.parquet", pd.read_parquet),
        (
            "xlsx",
            "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            lambda file: pd.read_excel(file, engine="calamine"),
        ),
    ],
)
def test_a_parameter_or_the_accept_header_chooses_the_format(
    quiet_office, tmp_path, format, accept, read
):
    auditor = quiet_office.client("auditor")
    by_name = auditor.get(f"{WORLD_AT}/levels", params={"format": format})
    by_header = auditor.get(f"{WORLD_AT}/levels", headers={"Accept": accept})
    for answer in (by_name, by_header):
        assert list(read(io.BytesIO(answer.content))["price_return"]) == [1000, 1050, 1100, 1200]
        assert f'filename="WORLD-levels.{format}"' in answer.headers["Content-Disposition"]
    # A workbook holds the time at which it was made.
    if format != "xlsx":
        printed(quiet_office, f"levels WORLD --output '{tmp_path}/levels.{format}'")
        assert by_name.content == (tmp_path / f"levels.{format}").read_bytes()


def test_an_answer_gives_its_position_and_an_etag_from_the_digest(quiet_office):
    auditor = quiet_office.client("auditor")
    digest = quiet_office.book().verify().digest
    answer = auditor.get(f"{WORLD_AT}/levels")
    assert answer.headers["Ledger-Position"] == digest.partition(":")[0]
    assert answer.headers["ETag"] == f'"{digest}"'
    assert answer.headers["Cache-Control"] == "private"
    known = {"If-None-Match": answer.headers["ETag"]}
    assert auditor.get(f"{WORLD_AT}/levels", headers=known).status_code == 304
    assert auditor.get(f"{WORLD_AT}/levels?format=csv", headers=known).status_code == 200
    assert auditor.get("/api/v1/status", headers=known).status_code == 200


def test_an_earlier_moment_is_answered_with_its_own_position(quiet_office):
    stamps = quiet_office.book().log().groupby("recorded_at")["position"].max()
    answer = quiet_office.client("auditor").get(
        f"{WORLD_AT}/levels", params={"known_at": stamps.index[1]}
    )
    assert answer.headers["Ledger-Position"] == str(stamps.iloc[1])
    assert {row["status"] for row in answer.json()} == {"provisional"}


def test_each_warning_is_a_header_of_its_own_answer(quiet_office):
    auditor = quiet_office.client("auditor")
    both = auditor.get(f"{WORLD_AT}/levels?from=2030-01-01&known_at=2199-01-01")
    future, empty = map(unquote, both.headers.get_list("Ledger-Warning"))
    assert future.startswith("2199-01-01 is still to come")
    assert empty.startswith("WORLD has no days between those dates.")
    assert "Ledger-Warning" not in auditor.get("/api/v1/indices").headers
    # The second of these is answered from memory.
    for _ in range(2):
        again = auditor.get(f"{WORLD_AT}/levels?from=2030-01-01")
        assert unquote(again.headers["Ledger-Warning"]) == empty


@pytest.mark.parametrize(
    ("address", "status", "words"),
    [
        ("/api/v1/indices/WORD/levels", 404, "There is no index WORD in this ledger. Did you mean"),
        (f"{WORLD_AT}/levels?from=soon", 422, "`from` is 'soon', which is no date"),
        (f"{WORLD_AT}/levels?knownat=@3", 422, "no query parameter 'knownat'"),
        (f"{WORLD_AT}/levels?format=pdf", 422, "`format` cannot be used"),
        (f"{WORLD_AT}/state?date=2024-01-06", 404, "WORLD has no level on 2024-01-06"),
        (f"{WORLD_AT}/diff", 422, "`between` is missing"),
        (f"{WORLD_AT}/nothing", 404, "/docs lists the routes"),
        (f"{WORLD_AT}/publish", 405, "does not take that method"),
    ],
)
def test_a_refusal_is_a_problem_document(quiet_office, address, status, words):
    answer = quiet_office.client("auditor").get(address)
    assert answer.headers["Content-Type"] == "application/problem+json"
    assert answer.status_code == answer.json()["status"] == status
    assert words in answer.json()["detail"]


@pytest.mark.parametrize("route", ["performance", "factsheet"])
def test_a_benchmark_is_never_a_file_on_the_server(quiet_office, tmp_path, route):
    file = tmp_path / "theirs.csv"
    printed(quiet_office, f"levels TOP --output '{file}'")
    assert len(quiet_office.book().performance("WORLD", against=str(file)))
    answer = quiet_office.client("auditor").get(f"{WORLD_AT}/{route}", params={"against": file})
    assert answer.status_code == 404
    assert answer.json()["detail"].startswith("There is no index")


def test_the_zip_holds_the_daily_files(quiet_office, tmp_path):
    quiet_office.book("service").files("WORLD", DAYS[2], into=tmp_path)
    answer = quiet_office.client("auditor").get(f"{WORLD_AT}/files?date={DAYS[2]}")
    with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert files == {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert json.loads(files["manifest.json"])["date"] == DAYS[2]
    assert "manifest.json.sig" in files


@pytest.mark.parametrize("route", ["report", "factsheet"])
def test_a_page_may_use_its_inline_styles_but_no_script(quiet_office, route):
    answer = quiet_office.client("auditor").get(f"{WORLD_AT}/{route}")
    assert answer.headers["Content-Type"] == "text/html; charset=utf-8"
    assert "The whole world" in answer.text
    policy = answer.headers["Content-Security-Policy"].split("; ")
    assert "default-src 'self'" in policy
    assert [each for each in policy if "unsafe" in each] == ["style-src 'self' 'unsafe-inline'"]


def test_the_reference_page_lists_every_route_and_fetches_nothing(quiet_office):
    page = quiet_office.client("licensee").get("/docs").text
    for path in quiet_office.client(None).get("/openapi.json").json()["paths"]:
        assert path in page
    assert "//" not in page
    assert quiet_office.client(None).get("/static/reference/reference.css").status_code == 200


def test_the_metrics_give_the_last_published_day_and_the_waiting_approvals(office):
    def metrics():
        families = text_string_to_metric_families(office.client("auditor").get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return {each.name: each.value for each in samples if each.labels == {"source": "WORLD"}}

    assert metrics()["index_ledger_waiting_approvals"] == 0
    office.client("operator").post(f"{WORLD_AT}/correct", data=WRONG_CLOSE)
    assert metrics() == {
        "index_ledger_waiting_approvals": 1,
        "index_ledger_last_published_day_timestamp_seconds": (
            datetime(2024, 1, 4, tzinfo=UTC).timestamp()
        ),
    }


def test_a_lost_database_is_503_and_its_address_is_not_told(office, tmp_path):
    (tmp_path / "ledger-1.db").write_bytes(b"This is no database. " * 100)
    for address in ("/healthz", f"{WORLD_AT}/levels"):
        answer = office.client(None).get(address, headers={"Authorization": "Bearer any"})
        assert answer.status_code == 503
        assert "ledger-1.db" not in answer.text
