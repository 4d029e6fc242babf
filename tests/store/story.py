"""A small family, and everything that can happen to it."""

import warnings

import numpy as np
import pandas as pd

from ledger import LedgerWarning

DAYS = list(pd.bdate_range("2024-03-18", periods=20).strftime("%Y-%m-%d"))
CODES = ("ALL", "EURO", "PAIR", "TOP", "Åland")
ACCEPT = "The closes are made up"

_SECURITIES = ["A", "B", "C", "NA", "Ünï"]
_TOP = """steps = [{ step = "top", count = 2 }]
[schedule]
reviews = [{ months = [3, 6, 9, 12] }]
effective = { nth = 3, weekday = "monday" }
selection = { nth = 1, weekday = "friday" }
"""


def definition(code="ALL", **more):
    return {"code": code, "currency": "USD", "base_date": DAYS[0], "base_value": 1000, **more}


def closes(first=0, last=19):
    moves = np.random.default_rng(3).normal(0, 0.01, (len(DAYS), len(_SECURITIES)))
    table = pd.DataFrame(100 * np.exp(moves.cumsum(0)), DAYS, _SECURITIES).round(2)
    rows = table.iloc[first : last + 1].stack().rename_axis(["date", "security"])
    return rows.rename("close").reset_index()


def members(*securities):
    return pd.DataFrame({"effective_date": DAYS[0], "security": securities})


def one_index(book):
    """ALL, with every close and nothing published."""
    book.create(definition())
    book.record(
        "ALL",
        securities=pd.DataFrame({"security": _SECURITIES, "country": "US"}),
        shares=pd.DataFrame(
            {"date": DAYS[0], "security": _SECURITIES, "shares": [500, 400, 300, 200, 100]}
        ),
        prices=closes(),
        fx=pd.DataFrame(
            {"date": DAYS, "base": "EUR", "quote": "USD", "rate": np.linspace(1.08, 1.1, len(DAYS))}
        ),
        rebalances=members(*_SECURITIES),
    )
    return book


def tell(book, colleague, folder):
    """`colleague` is the same ledger under another actor. Returns each correction's decision."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LedgerWarning)
        _found(one_index(book), folder)
        decisions = list(_correct(book, colleague))
        book.publish(through=DAYS[16], all=True, accept=ACCEPT)
        book.minute("ALL", "A NUL \0 and a snowman ☃ in the minutes")
    return decisions


def _found(book, folder):
    (folder / "top.toml").write_text(_TOP)
    book.create(definition("EURO", source="ALL", currency="EUR", also_in=["local"]))
    book.create(definition("PAIR", source="ALL", restatement={"four_eyes": True}))
    book.create(
        definition("TOP", source="ALL", construction={"rulebook": str(folder / "top.toml")})
    )
    book.record("EURO", rebalances=members("A", "B", "C"))
    book.record("PAIR", rebalances=members("NA", "Ünï"))
    book.record("TOP", rebalances=members("B", "C"))
    book.review("TOP", DAYS[6], selection=DAYS[2], apply=True)
    book.create(definition("Åland", weighting="equal"))
    book.record("Åland", prices=closes(), rebalances=members("A", "Ünï"))
    book.publish(through=DAYS[8], all=True, accept=ACCEPT)


def _correct(book, colleague):
    def correct(row, **options):
        return book.correct("ALL", rows=row, reason="Resent", discovered=DAYS[9], **options)

    correct(f"date={DAYS[8]},security=A,close=150", dry_run=True)
    yield correct(f"date={DAYS[8]},security=A,close=110").decision
    yield correct(f"date={DAYS[2]},security=B,close=90").decision
    dividend = correct(f"ex_date={DAYS[3]},security=C,amount=2")
    yield dividend.decision
    yield correct(f"date={DAYS[1]},security=C,shares=350").decision
    yield correct(f"date={DAYS[4]},security=B,shares=450", decision="next-review").decision
    yield correct(f"date={DAYS[5]},security=C,close=95", decision="none").decision
    yield book.correct("ALL", revisit=dividend.id, decision="restate", reason="Overruled").decision
    colleague.reject(correct(f"date={DAYS[8]},security=NA,close=1").id, reason="A slip")
    yield colleague.approve(correct(f"date={DAYS[8]},security=NA,close=120").id).decision


def answers(book):
    """What users can ask, with every digit and without the times."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LedgerWarning)
        tables = {
            **{f"levels {code}": book.levels(code) for code in CODES},
            **{view: book.levels("ALL", view=view) for view in ("original", "corrected")},
            "local": book.levels("EURO", currency="local"),
            "state": book.state("TOP", DAYS[12]),
            "explain": book.explain("ALL", DAYS[9]),
            "list": book.list(),
            "log": book.log(),
            "corrections": book.corrections(),
            "notices": book.notices(),
        }
        published = int(book.log(kind="levels-published")["position"].iloc[1])
        tables["then"] = book.levels("ALL", known_at=published)
        tables["diff"] = book.diff("ALL", (published, int(tables["log"]["position"].max())))
    stamped = ["recorded_at", "issued_at", "login", "hash"]
    return {name: t.drop(columns=stamped, errors="ignore").to_csv() for name, t in tables.items()}
