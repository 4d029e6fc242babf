"""A made-up index that is handed over on Monday 2024-03-04, worth 10,000 at that close."""

import pandas as pd

from ledger import Ledger

BASE = "2024-03-04"
DEFINITION = {
    "code": "OLD",
    "currency": "USD",
    "base_date": BASE,
    "base_value": 1000,
    "variants": ["price", "gross"],
    "convention": "refinitiv",
}
HISTORY = """date,PR,TR,Divisor
2024-02-29,2400.00,3900.00,4
2024-03-01,2450.00,3950.00,4
2024-03-04,2500.00,4000.00,4
2024-03-05,2750.00,4400.00,4
"""


def table(text):
    header, *rows = (line.split(",") for line in text.split())
    return pd.DataFrame(rows, columns=header)


def handed_over(path, **definition):
    """100 A at 50 and 250 B at 20. They are worth 11,000 on Tuesday and 10,500 on Wednesday."""
    book = Ledger(path, actor="ann")
    book.create(DEFINITION | definition)
    book.record(
        "OLD",
        prices=table("date,A,B 2024-03-04,50,20 2024-03-05,55,22 2024-03-06,50,22"),
        rebalances=table(f"effective_date,security,index_shares {BASE},A,100 {BASE},B,250"),
    )
    return book
