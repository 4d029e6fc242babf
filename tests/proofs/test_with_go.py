"""Heads and proofs against the packages that check Go's own checksum database."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.corrections.desk import DAYS

GOPATH = Path(os.environ.get("INDEX_LEDGER_GOPATH", "/usr/share/gocode"))


@pytest.mark.skipif(
    not (shutil.which("go") and (GOPATH / "src/golang.org/x/mod/sumdb").is_dir()),
    reason="It needs Go, and golang.org/x/mod under INDEX_LEDGER_GOPATH or from Debian.",
)
def test_go_accepts_the_heads_and_both_kinds_of_proof(notary):
    program = notary.folder / "check"
    offline = {"GO111MODULE": "off", "GOPATH": str(GOPATH), "GOCACHE": str(notary.folder / "cache")}
    source = Path(__file__).with_name("check.go")
    subprocess.run(["go", "build", "-o", program, source], env=os.environ | offline, check=True)
    proofs = [notary.folder / "extends"]
    notary.book.prove(head=notary.new, start=notary.old, output=proofs[0])
    expected = ["extends"]
    for code in ("X", "Y7", "Z é 5"):
        for day in DAYS[:6]:
            proofs.append(notary.prove(code, day).rename(notary.folder / f"{len(proofs)}"))
            expected.append(f"{'restated' if day == DAYS[2] else 'published'} {code} USD {day}")
    command = [program, notary.sign(), notary.old]
    done = subprocess.run([*command, *proofs], capture_output=True, encoding="utf-8", check=True)
    assert [line.rsplit(" ", 4)[0] for line in done.stdout.splitlines()] == expected

    proofs[1].write_text(proofs[1].read_text().replace("\nindex ", "\nindex 1"))
    assert subprocess.run([*command, proofs[1]], capture_output=True).returncode == 1
