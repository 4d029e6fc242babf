"""Fuzzes the reader with atheris. Any outcome but facts or a `LedgerError` is a fault.

    pip install atheris
    python scripts/fuzz_reader.py csv --seconds 600

The formats are csv, xlsx, json and toml. The input that shows a fault is saved in `--work`, and
`--replay FILE` reads it again with a traceback.
"""

import argparse
import contextlib
import io
import json
import re
import resource
import sys
import tempfile
import zipfile
from collections.abc import Callable
from datetime import date
from pathlib import Path

import atheris
import pandas as pd
import xlsxwriter

with atheris.instrument_imports(include=["ledger.readers", "domain.definition", "tomllib"]):
    from domain.errors import LedgerError
    from domain.warning import heard_by
    from ledger.readers.table import ReadOptions
    from ledger.readers.tables import read_tables
    from ledger.recording.definitions import read_definition

ROOT = Path(__file__).parents[1]
TODAY = date(2027, 1, 1)
PART_BREAK = b"\n====\n"
FUZZED_PARTS = ("xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml")

OPTIONS = (
    ReadOptions(),
    ReadOptions(kind="prices", set={"security": "A"}, timezone="Asia/Tokyo"),
    ReadOptions(kind="fx", set={"quote": "CZK"}, decimal=","),
    ReadOptions(kind="rebalances", set={"effective_date": "2024-01-17"}, where={"ticker!": ""}),
    ReadOptions(kind="dividends", date_order="mdy"),
    ReadOptions(kind="securities", ignore=["close"]),
)
"""An input's length chooses among these."""

TABLES = (
    "Closes\ndate,security,Close (USD),volume\n2024-01-15,A,$1.5,10\n16/01/2024,B,0,3M\nTotal,,3\n",
    "date,A,B\nCurrency,USD,EUR\n2024-01-15,1.5,\n2024-01-16,N/A,2.5\n",
    "Price,Close,Close,Stock Splits\nTicker,A,B,B\nDate,,,\n2024-01-15,1.5,2,4\n",
    "date,base,quote,nominal,rate\n2024-01-15T23:00:00Z,JPY,USD,100,0.7\n",
    "date,security,amount,kind,paid,ccy\n20240115,A,€1,Final,20240201,EUR\n",
    "ex_date,security,type,other,held,new,price,currency\n2024-01-15,A,merger,B,1,2,3,USD\n",
    "date,security,shares,Free float (%),unit\n2024-01-15,A,100,45,1\n",
    "effective_date,ticker,Part,Move,End\n2024-01-15,A,60%,stay,\n2024-01-15,B,40%,stay,\n",
    "security,country,reit,first_trade,cap\nA,US,yes,02.01.2024,€5\n",
    "date,reason,is_open\n2024-01-15,Snow,0\n",
    "date,country,rate,reit_rate\n2024-01-15,GB,0.3,20%\n",
)


def tables() -> list[str]:
    downloads = sorted((ROOT / "tests/readers/downloads").iterdir())
    return [*TABLES, *(path.read_text() for path in downloads)]


def json_seeds() -> list[bytes]:
    frames = [pd.read_csv(io.StringIO(text)) for text in TABLES[3:]]
    orients = ("records", "split", "columns", "table")
    seeds = [frame.to_json(orient=orient) for frame in frames for orient in orients]
    seeds += [frame.to_json(orient="records", lines=True) for frame in frames]
    seeds += [json.dumps({"data": [{"time": 1705359600, "close": 1.5, "symbol": "A"}]})]
    return [seed.encode() for seed in seeds]


def workbook(text: str) -> dict[str, bytes]:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(text.splitlines()):
            cells = [float(c) if re.fullmatch(r"\d+\.?\d*", c) else c for c in line.split(",")]
            sheet.write_row(number, 0, cells)
        if "volume" in text:
            sheet.write_formula(2, 2, "=1/0", None, "#DIV/0!")
            sheet.write_formula(3, 2, "=C3*2", None, 4)
    with zipfile.ZipFile(buffer) as archive:
        return {part: archive.read(part) for part in archive.namelist()}


def zipped(parts: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for part, content in parts.items():
            archive.writestr(part, content)
    return buffer.getvalue()


FRAME_OF_A_WORKBOOK = workbook(TABLES[0])


def xlsx_seeds() -> list[bytes]:
    """A checksum would stop most changes to an archive, so most seeds are its XML, unpacked."""
    books = map(workbook, tables())
    unpacked = [PART_BREAK.join(book[part] for part in FUZZED_PARTS) for book in books]
    return [*unpacked, zipped(FRAME_OF_A_WORKBOOK)]


def as_workbook(data: bytes) -> bytes:
    if data.startswith(b"PK"):
        return data
    return zipped(
        FRAME_OF_A_WORKBOOK | dict(zip(FUZZED_PARTS, data.split(PART_BREAK), strict=False))
    )


def toml_seeds() -> list[bytes]:
    definitions = [path.read_bytes() for path in sorted(ROOT.glob("tests/cases/*/index.toml"))]
    more = b"[rounding]\nlevel = 2\n[checks]\nstrict = true\n[withholding]\nUS = 30\n"
    built = b'[construction]\nrulebook = "refinitiv-top"\nparents = ["A"]\n'
    return [*definitions, definitions[0] + more, definitions[0] + built]


SEEDS: dict[str, Callable[[], list[bytes]]] = {
    "csv": lambda: [text.encode() for text in tables()],
    "xlsx": xlsx_seeds,
    "json": json_seeds,
    "toml": toml_seeds,
}


def read(form: str, path: Path, data: bytes) -> None:
    path.write_bytes(as_workbook(data) if form == "xlsx" else data)
    with heard_by(lambda _: None), contextlib.suppress(LedgerError):
        if form == "toml":
            read_definition(path)
        else:
            read_tables([path], {}, OPTIONS[max(len(data) % 10 - 4, 0)], TODAY)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("format", choices=SEEDS)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--memory", type=int, default=2048, help="the cap, in MiB")
    parser.add_argument("--work", type=Path, help="a folder for the corpus and the faults")
    parser.add_argument("--replay", type=Path)
    given = parser.parse_args()

    work = given.work or Path(tempfile.mkdtemp(prefix="fuzz-"))
    corpus = work / given.format
    corpus.mkdir(parents=True, exist_ok=True)
    path = work / f"input.{given.format}"
    resource.setrlimit(resource.RLIMIT_DATA, (given.memory << 20, given.memory << 20))
    if given.replay:
        read(given.format, path, given.replay.read_bytes())
        return
    for number, seed in enumerate(SEEDS[given.format]()):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [
        f"-max_total_time={given.seconds}",
        f"-rss_limit_mb={given.memory}",
        f"-artifact_prefix={work}/fault-{given.format}-",
        "-timeout=60",
        "-print_final_stats=1",
    ]
    atheris.Setup([sys.argv[0], str(corpus), *flags], lambda data: read(given.format, path, data))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
