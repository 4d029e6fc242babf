import csv
import gzip
import io
import json
import re

import pandas as pd
import pytest

from ledger import Ledger

DEFINITION = """\
code = "WORLD"
name = "Société"
currency = "USD"
base_date = 2024-01-15
base_value = 1000
weighting = "float-cap"
"""
RETYPED = DEFINITION.replace("2024-01-15", '"2024-01-15"').replace("USD", "usd").replace("fl", "Fl")
TABLES = {
    "securities": "security,name,currency,country NA,Acme,USD,US 007,Société,EUR,FR",
    "prices": "date,security,close 2024-01-15,NA,1200.5 2024-01-15,007,40 2024-01-16,NA,610.25 "
    "2024-01-16,007,38.5 2024-01-18,NA,620.5 2024-01-18,007,39.5",
    "fx": "date,base,quote,rate 2024-01-15,EUR,USD,1.25",
    "shares": "date,security,shares,free_float 2024-01-15,NA,2000000,0.5 2024-01-15,007,4000000,1",
    "dividends": "ex_date,security,amount,type 2024-01-16,007,1.5,regular",
    "actions": "ex_date,security,type,held,new 2024-01-16,NA,split,1,2",
    "taxes": "date,country,rate 2024-01-15,FR,12.5",
    "rebalances": "effective_date,security 2024-01-15,NA 2024-01-15,007",
    "changes": "effective_date,security,change 2024-01-18,007,remove",
    "holidays": "date,closed 2024-01-17,true",
}
RESPELLED = {
    **{"security": "Ticker", "close": "Close/Last", "ex_date": "Ex-Date", "split": "Split"},
    **{"USD": "usd", "FR": "France", "true": "Yes", "remove": "REMOVE", "0.5": "50%"},
}


def delimited(rows, separator=",", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
    return text.getvalue()


def localised(rows, days, marks):
    def spelled(cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return f"{pd.Timestamp(cell):{days}}"
        if re.fullmatch(r"(0\.|[1-9])[\d.]*", cell):
            return f"{float(cell):,.2f}".translate(str.maketrans(",.", marks))
        return cell

    return [[spelled(cell) for cell in row] for row in rows]


def workbook(rows):
    buffer = io.BytesIO()
    pd.DataFrame(rows).to_excel(buffer, header=False, index=False, startrow=2, engine="xlsxwriter")
    return buffer.getvalue()


SPELLINGS = {
    "clean": lambda rows: delimited(rows).encode(),
    "German": lambda rows: delimited(localised(rows, "%d.%m.%Y", ".,"), ";", "\r\n").encode(
        "cp1252"
    ),
    "French": lambda rows: delimited(localised(rows, "%d/%m/%Y", " ,"), "\t").encode("utf-16"),
    "American": lambda rows: delimited(localised(rows, "%b %d, %Y", ",.")).encode("utf-8-sig"),
    "other words": lambda rows: delimited(
        [[RESPELLED.get(c, c) for c in r] for r in rows]
    ).encode(),
    "report": lambda rows: delimited(
        [["Daily report"], [], *(row[::-1] for row in rows[:1] + rows[:0:-1]), [], ["Source: us"]],
        "|",
    ).encode(),
    "gzip": lambda rows: gzip.compress(delimited(rows).encode()),
    "json": lambda rows: json.dumps(
        [dict(zip(rows[0], r, strict=True)) for r in rows[1:]]
    ).encode(),
    "parquet": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(),
    "xlsx": workbook,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_kind_of_table_gives_the_same_levels_in_every_spelling(tmp_path, spelling):
    definition = DEFINITION.encode() if spelling == "clean" else RETYPED.encode("utf-8-sig")
    (tmp_path / "index.toml").write_bytes(definition)
    for kind, text in TABLES.items():
        rows = [row.split(",") for row in text.split()]
        (tmp_path / f"{kind}.csv").write_bytes(SPELLINGS[spelling](rows))
    with Ledger(tmp_path / "ledger.db") as book:
        book.create(tmp_path / "index.toml")
        book.record("WORLD", tmp_path)
        levels = book.levels("WORLD")

    # In millions: NA has 1 float share, and 2 after its split. 007 has 4, at 1.25 USD a EUR.
    base, value = 1200.5 + 5 * 40, 2 * 610.25 + 5 * 38.5
    assert list(levels.index.day) == [15, 16, 18]
    for variant, paid in {"price": 0, "gross": 5 * 1.5, "net": 5 * 1.5 * 0.875}.items():
        level = 1000 * value / (base - paid)
        assert list(levels[f"{variant}_return"]) == pytest.approx(
            [1000, level, level * 620.5 / 610.25], rel=1e-12
        )
