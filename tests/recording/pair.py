"""An index of two stocks: 100 A at 10 and 50 B at 20, so 2,000 in all and a divisor of 2."""

from io import StringIO

import pandas as pd

DEFINITION = {"code": "PAIR", "currency": "USD", "base_date": "2024-01-02", "base_value": 1000}
TABLES = {
    "securities": "security,country\nA,US\nB,US",
    "prices": "date,A,B\n2024-01-02,10,20\n2024-01-03,11,20\n2024-01-04,11,24",
    "shares": "date,security,shares\n2024-01-02,A,100\n2024-01-02,B,50",
    "rebalances": "effective_date,security\n2024-01-02,A\n2024-01-02,B",
}
LEVELS = [1000, (1100 + 1000) / 2, (1100 + 1200) / 2]


def table(text):
    return pd.read_csv(StringIO(text), dtype=str, keep_default_na=False)


def record(book, code="PAIR", **texts):
    return book.record(code, **{kind: table(text) for kind, text in texts.items()})


def opened(book):
    book.create(DEFINITION)
    record(book, **TABLES)
    return book


def prices(book, code="PAIR", **how):
    return book.levels(code, **how)["price_return"].tolist()


def head(book):
    return int(book.log()["position"].max())
