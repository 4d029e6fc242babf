"""The server's signed head, its proofs, and its one `verify`."""

import shutil
import sqlite3
import time
from contextlib import closing

from tests.server.office import DAYS, ORIGIN, OURS_AT, WORLD_AT
from tests.server.serving import client


def verdict_from(auditor):
    while (answer := auditor.get("/api/v1/verify").json())["state"] == "running":
        time.sleep(0.1)
    return answer


def test_a_licensee_can_prove_a_level_with_the_public_key_alone(office_on_each_store, tmp_path):
    office = office_on_each_store
    fund = office.client("licensee")
    head = fund.get("/api/v1/head")
    proof = fund.get(f"{OURS_AT}/proof?date={DAYS[1]}")
    assert head.text.startswith(f"{ORIGIN}\n")
    assert head.headers["Ledger-Verifier-Key"].startswith(f"{ORIGIN}+")
    assert proof.text.endswith(head.text)
    (tmp_path / "proof").write_bytes(proof.content)
    key = office.folder / "service.pub"
    proved = office.book().check_proof(tmp_path / "proof", public_key=key, origin=ORIGIN)
    assert "1100.0" in repr(proved)


def test_a_ledger_that_was_put_back_gets_no_head(closed_office, tmp_path):
    office = closed_office
    settings = {"origin": ORIGIN, "head_file": tmp_path / "head.txt"}
    shutil.copy(office.db, tmp_path / "backup.db")
    office.book("operator").minute("WORLD", "This will be lost.")
    with office.serving(**settings) as url:
        kept = client(url, office.tokens["auditor"]).get("/api/v1/head").text
    shutil.copy(tmp_path / "backup.db", office.db)
    with office.serving(**settings) as url:
        for address in ("/api/v1/head", f"{WORLD_AT}/proof"):
            refusal = client(url, office.tokens["auditor"]).get(address)
            assert refusal.status_code == 503
            assert "Nothing was signed" in refusal.json()["detail"]
    assert (tmp_path / "head.txt").read_text() == kept


def test_without_an_origin_there_is_no_head(first_office):
    with first_office.serving() as url:
        answer = client(url, first_office.tokens["auditor"]).get("/api/v1/head")
    assert answer.status_code == 404
    assert "--origin" in answer.json()["detail"]


def test_a_second_verify_joins_the_first_and_a_later_one_finds_new_damage(office):
    auditor = office.client("auditor")
    idle = auditor.get("/api/v1/verify")
    assert idle.json()["state"] == "idle"
    assert idle.headers["ETag"] == auditor.get("/api/v1/indices").headers["ETag"]
    first = auditor.post("/api/v1/verify").json()
    second = office.client("admin").post("/api/v1/verify").json()
    assert (second["started_by"], second["started_at"]) == ("audrey", first["started_at"])
    assert auditor.get(f"{WORLD_AT}/levels").status_code == 200
    verdict = verdict_from(auditor)["verdict"]
    assert (verdict["ok"], verdict["events"]) == (True, office.position())

    with closing(sqlite3.connect(office.db)) as connection, connection:
        connection.execute("DROP TRIGGER no_update")
        connection.execute("UPDATE stored_events SET actor = 'eve' WHERE position = 3")
    auditor.post("/api/v1/verify")
    verdict = verdict_from(auditor)["verdict"]
    assert not verdict["ok"]
    assert "position 3" in verdict["problem"]
    assert "index_ledger_verify_ok 0.0" in auditor.get("/metrics").text
