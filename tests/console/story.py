"""A small family on the evening of Tuesday 16 January 2024, and the people who run it.

MKT holds 100 shares each of A, B and C. Their closes add up to 100 on every day so far, so its
level is 1000, and one point is 0.10 of a close. TOP holds the two largest, which were B and C.
A has overtaken B since, and the review that says so is due tonight.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd
from cryptography.hazmat.primitives import serialization as keys
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from ledger import Ledger

TONIGHT = date(2024, 1, 16)
MARKUP = '<img src=x onerror="alert(1)">'
ODD_CODE = "A/B?c=%2F"
"""A slice of MKT. Its name is MARKUP."""

_RULEBOOK = """
title = "The two largest"

[schedule]
reviews = [{ months = [1] }]
effective = { day = 16 }
selection = { day = 12 }

[[steps]]
step = "top"
by = "value"
count = 2

[[maintenance]]
rule = "remove"
when.status = "bankrupt"
"""
_ROLES = {"olive": "operator", "abe": "approver", "audrey": "auditor", "lee": "licensee"}


@dataclass
class Story:
    db: str
    service_key: Path
    tokens: dict[str, str]

    def book(self, name="olive"):
        return Ledger(self.db, key=self.service_key.with_name(name))


def closes(day, **by_security):
    rows = (f"{day},{security},{close}\n" for security, close in by_security.items())
    return "date,security,close\n" + "".join(rows)


def tell(db, folder):
    book = Ledger(db, actor="ann")
    _create(book, folder)
    days = pd.bdate_range("2024-01-08", "2024-01-15")
    prices = pd.DataFrame({"A": [18] * 4 + [21] * 2, "B": [20] * 4 + [17] * 2, "C": 62}, index=days)
    names = {"security": list("ABC")}
    book.record(
        "MKT",
        securities=pd.DataFrame(
            {**names, "currency": "USD", "country": "US", "status": "active", "sector": list("xxy")}
        ),
        shares=pd.DataFrame({**names, "date": "2024-01-08", "shares": 100}),
        rebalances=pd.DataFrame({**names, "effective_date": "2024-01-08"}),
        prices=prices.reset_index(names="date").melt(
            "date", var_name="security", value_name="close"
        ),
    )
    book.review("TOP", "2024-01-08", apply=True)
    book.publish("MKT", "2024-01-12", all=True)
    book.publish("MKT", all=True)
    return Story(db, folder / "server", _enrol(db, folder))


def _create(book, folder):
    (folder / "two.toml").write_text(_RULEBOOK)
    shared = {
        "currency": "USD",
        "base_date": "2024-01-08",
        "base_value": 1000,
        "restatement": {"four_eyes": True},
    }
    book.create({"code": "MKT", "name": "The whole market", **shared})
    shared["source"] = "MKT"
    two = {"rulebook": str(folder / "two.toml")}
    book.create({"code": "TOP", "name": "The two largest", "construction": two, **shared})
    whole = {"rulebook": "slice", "parents": ["MKT"]}
    book.create({"code": ODD_CODE, "name": MARKUP, "construction": whole, **shared})


def _enrol(db, folder):
    admin = Ledger(db, key=_new_key(folder / "ada"))
    admin.people_add("ada", role="admin", public_key=folder / "ada.pub")
    for name, role in {"server": "service", **_ROLES}.items():
        public_key = _new_key(folder / name).with_suffix(".pub")
        admin.people_add(
            name, role=role, public_key=public_key, index="TOP" if name == "lee" else None
        )
    return {name: admin.people_token(name) for name in _ROLES}


def _new_key(path):
    key = Ed25519PrivateKey.generate()
    path.write_bytes(
        key.private_bytes(keys.Encoding.PEM, keys.PrivateFormat.OpenSSH, keys.NoEncryption())
    )
    path.chmod(0o600)
    public = key.public_key().public_bytes(keys.Encoding.OpenSSH, keys.PublicFormat.OpenSSH)
    path.with_suffix(".pub").write_bytes(public)
    return path
