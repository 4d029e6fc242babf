"""A small administrator: three indices on one source, and one person in each role.

A and B have 100 shares each, so WORLD's level is 1000 * (A + B) / 20, and OURS's is 100 * A.

    date        A   B   WORLD  OURS
    2024-01-02  10  10  1000   1000  published
    2024-01-03  11  10  1050   1100  published
    2024-01-04  12  10  1100   1200  published
    2024-01-05  13  11  1200   1300  not yet
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from ledger import Ledger
from tests.server.serving import client, serving

OURS = "US/A?%2F"
"""The licensee's index. Its code has every letter that an address gives a meaning to."""
ORIGIN = "example.com/indices"
PEOPLE = {
    "admin": "ada",
    "operator": "olga",
    "approver": "paul",
    "auditor": "audrey",
    "licensee": "fund",
    "service": "server",
}
WORLD_AT = "/api/v1/indices/WORLD"
OURS_AT = f"/api/v1/indices/{quote(OURS, safe='')}"
TOP_AT = "/api/v1/indices/TOP"

DAYS = ["2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05"]
NEXT_CLOSES = b"date,security,close\n2024-01-08,A,14\n2024-01-08,B,11\n"
WRONG_CLOSE = {
    "row": "date=2024-01-04,security=A,close=12.4",
    "reason": "The vendor resent it",
    "discovered": "2024-01-05",
    "decision": "restate",
}
"""It takes WORLD from 1100 to 1000 * 22.4 / 20 = 1120."""

_BASE = {"currency": "USD", "base_date": DAYS[0], "base_value": 1000, "calendar": "weekdays"}
_SCORES = ("diversity", "inclusion", "people_development", "controversies")


def build_indices(db):
    book = Ledger(db, actor="ann")
    world = {"code": "WORLD", "name": "The whole world", "restatement": {"four_eyes": True}}
    book.create(_BASE | world)
    securities = {"security": ["A", "B"], "currency": "USD", "country": "US"}
    book.record(
        "WORLD",
        securities=pd.DataFrame(securities | dict.fromkeys(_SCORES, 50) | {"sector": ["X", "Y"]}),
        prices=pd.DataFrame({"date": DAYS, "A": [10, 11, 12, 13], "B": [10, 10, 10, 11]}),
        shares=pd.DataFrame({"date": DAYS[0], "security": ["A", "B"], "shares": 100}),
        rebalances=pd.DataFrame({"effective_date": DAYS[0], "security": ["A", "B"]}),
    )
    book.create(_BASE | {"code": OURS, "name": "Only A", "source": "WORLD"})
    book.record(OURS, rebalances=pd.DataFrame({"effective_date": DAYS[:1], "security": "A"}))
    rules = {"construction": {"rulebook": "diversity-inclusion"}}
    book.create(_BASE | {"code": "TOP", "name": "The best", "source": "WORLD"} | rules)
    book.review("TOP", DAYS[0], apply=True)
    book.publish("WORLD", DAYS[2], all=True)
    return book


def write_key(path):
    """As `ssh-keygen -t ed25519` would: the private file, and the .pub beside it."""
    key = Ed25519PrivateKey.generate()
    private = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.OpenSSH, pem.NoEncryption())
    path.write_bytes(private)
    public = key.public_key().public_bytes(pem.Encoding.OpenSSH, pem.PublicFormat.OpenSSH)
    path.with_suffix(".pub").write_bytes(public)
    return path


@dataclass(frozen=True)
class Office:
    db: str
    folder: Path
    """It holds the keys."""
    tokens: dict[str, str] = field(default_factory=dict)
    """By role."""
    url: str = ""

    @classmethod
    def build(cls, folder):
        office = cls(str(folder / "office.db"), folder)
        build_indices(office.db)
        for role, name in PEOPLE.items():
            key = write_key(folder / role)
            terms = {"public_key": key.with_suffix(".pub"), "email": f"{name}@example.com"}
            indices = [OURS] if role == "licensee" else []
            office.book("admin").people_add(name, role=role, index=indices, **terms)
            office.tokens[role] = office.book("admin").people_token(name)
        office.book().export(folder / "office.jsonl")
        return office

    def copy_to(self, db):
        Ledger(db).restore(self.folder / "office.jsonl")
        return replace(self, db=db)

    def book(self, role=None):
        """The ledger without the server, signed with a person's own key."""
        return Ledger(self.db, key=role and self.folder / role)

    def position(self):
        return len(self.book().log())

    def serving(self, **settings):
        return serving(self.db, **{"key": self.folder / "service", "token": None, **settings})

    def client(self, role):
        return client(self.url, role and self.tokens[role])
