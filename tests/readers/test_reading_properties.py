import csv
import gzip
import io
from datetime import date
from pathlib import Path

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.errors import LedgerError

QUICK = settings(derandomize=True, max_examples=200, deadline=None, database=None)

HEADERS = [
    ("date", "security", "close"),
    ("Trade Date", "Ticker", "Close/Last"),
    ("DATE", "RIC", "PX_LAST"),
]
DATES = ["%Y-%m-%d", "%Y%m%d", "%d-%b-%Y", "%b %d, %Y", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y"]
MARKS = [("", "."), (",", "."), (".", ","), (" ", ","), ("", ",")]
FACTS = st.lists(
    st.tuples(
        st.dates(date(1990, 1, 1), date(2026, 12, 31)),
        st.sampled_from(["ACME", "NA", "TRUE", "000100", "100", "BRK B", 'Ä;"b,|', "LOW", "-"]),
        st.integers(1, 10**9),
    ),
    max_size=8,
)


@QUICK
@given(FACTS, st.data())
def test_a_table_in_any_dialect_gives_its_facts_back(read, drawn, data):
    def choose(*choices):
        return data.draw(st.sampled_from(choices))

    # A 13th of the month settles the day order.
    facts = [*drawn, (date(2024, 1, 13), "Z", 150)]
    days, (group, mark) = choose(*DATES), choose(*MARKS)
    spelling = str.maketrans({",": group, ".": mark})
    rows = [choose(*HEADERS)]
    rows += [(f"{d:{days}}", s, f"{cents / 100:,.2f}".translate(spelling)) for d, s, cents in facts]
    order, trailing = data.draw(st.permutations(range(3))), choose([], [""])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=choose(*",;\t|"),
        lineterminator=choose("\n", "\r\n", "\r"),
        quoting=choose(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(
        choose([], [["Closing prices"], []])
        + [[row[column] for column in order] + trailing for row in rows]
        + choose([], [[], ["Source: the exchange"]])
    )
    encoded = text.getvalue().encode(choose("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
    saved = choose(bytes, gzip.compress)(encoded)
    assert read.facts(saved, "download") == [(str(d), s, cents / 100) for d, s, cents in facts]


CSV = b'Title\ndate,security,close\n2024-01-15,"A",1.5\n2024-01-16,B,"1,234.5"\nTotal,,3\n'
FRAME = pd.DataFrame({"date": ["2024-01-15"], "security": ["A"], "close": [1.5]})
SOUND = [
    CSV,
    gzip.compress(CSV, mtime=0),
    b"security;country;score\nA;US;1,5\nB;NA;2\n",
    b"ex_date,security,type,held,new\n15/01/2024,A,split,1,2\n",
    FRAME.to_json(orient="records").encode(),
    FRAME.to_parquet(compression=None),
    *(path.read_bytes() for path in sorted((Path(__file__).parent / "samples").iterdir())),
]


@QUICK
@given(st.sampled_from(SOUND), st.randoms(use_true_random=True))
def test_mutated_bytes_give_facts_or_a_refusal(read, sound, random):
    data = bytearray(sound)
    for _ in range(random.randint(1, 4)):
        at = random.randrange(len(data))
        data[at : at + random.randint(0, 2)] = random.choice(
            [random.randbytes(1), b'"', b",", b"\n"]
        )
    try:
        outcome = f"damaged: {len(read.table(bytes(data), 'damaged').rows)} rows"
    except LedgerError as refusal:
        outcome = str(refusal)
    assert outcome.startswith("damaged:")
    assert outcome != "damaged: 0 rows"
