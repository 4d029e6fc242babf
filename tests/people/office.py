"""The small ledger of `Desk`, with four eyes and with people.

ann is the admin, bob the operator, cat the approver and dan the auditor. `server` has the role
`service`, and eve's key is nobody's.
"""

import hashlib
import shlex
import shutil
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization as saved
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from typer.testing import CliRunner

from ledger import Ledger
from ledger.cli import app
from tests.corrections.desk import THU, WED, Desk

ROLES = {"ann": "admin", "bob": "operator", "cat": "approver", "dan": "auditor"}
ROLES |= {"server": "service"}
WRONG_CLOSE = f"--row date={WED},security=A,close=55 --reason Resent --discovered {THU}"
"""A closed at 55, so that Wednesday's level is (5,500 + 5,000) / 10 = 1050."""

needs_openssh = pytest.mark.skipif(
    not shutil.which("ssh-keygen"), reason="ssh-keygen, of openssh-client, is not installed."
)


def key_of(name):
    return Ed25519PrivateKey.from_private_bytes(hashlib.sha256(name.encode()).digest())


def public_key_of(name):
    public = key_of(name).public_key()
    return public.public_bytes(saved.Encoding.OpenSSH, saved.PublicFormat.OpenSSH).decode()


def write_keys(folder):
    for name in (*ROLES, "eve"):
        how = (saved.Encoding.PEM, saved.PrivateFormat.OpenSSH, saved.NoEncryption())
        (folder / name).write_bytes(key_of(name).private_bytes(*how))
        (folder / name).chmod(0o600)
        (folder / f"{name}.pub").write_text(f"{public_key_of(name)} {name}@example.com\n")


def ssh_keygen(*words, input=b""):
    return subprocess.run(["ssh-keygen", *map(str, words)], input=input, capture_output=True)


class Office:
    def __init__(self, db, folder):
        self.db = str(db)
        self.folder = folder
        self.book = Ledger(db)
        write_keys(folder)

    def start(self):
        """X is published through Thursday, and only then do the people come."""
        Desk(self.db, self.folder).start(restatement={"four_eyes": True}).publish(THU)
        return self.enrol()

    def enrol(self):
        for name, role in ROLES.items():
            public_key = self.folder / f"{name}.pub"
            email = f"{name}@example.com"
            self.of("ann").people_add(name, role=role, public_key=public_key, email=email)
        return self

    def of(self, name):
        return Ledger(self.db, key=self.folder / name)

    def run(self, name, line, status=0):
        """Run a command with somebody's key, or for None with no key."""
        key = ["--key", str(self.folder / name)] if name else []
        words = [*shlex.split(line), "--db", self.db, *key]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def refused(self, name, line):
        """The message of a command that must fail and record nothing."""
        before = self.position
        message = self.run(name, line, status=1).stderr
        assert self.position == before
        return message

    @property
    def position(self):
        with self.book._reading() as reading:
            return reading.position
