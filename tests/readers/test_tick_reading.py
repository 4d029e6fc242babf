import gzip
import io
import os

import pandas as pd
import pytest

from domain.errors import InputError
from ledger.readers import streams
from ledger.readers.table import ReadOptions
from ledger.readers.ticks import read_ticks

TEXT = "time,security,price\n09:30:00,NA,1.5\n09:30:15,007,2\n"
FRAME = pd.DataFrame({"time": ["09:30:00", "09:30:15"], "Symbol": ["NA", "007"], "Last": [1.5, 2]})


def ticks(read, content, **options):
    reports = []
    batches = read_ticks(read.save(content, "ticks"), ReadOptions(**options), reports.append)
    return pd.concat(batches, ignore_index=True), reports


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.partition("\n")[2],
        ("Title\n" + TEXT)
        .replace(",", ";")
        .replace(".", ",")
        .replace("\n", "\r\n")
        .encode("utf-16"),
        gzip.compress(TEXT.encode(), mtime=0),
        FRAME,
        FRAME.to_parquet(),
        FRAME.to_json(orient="records"),
        FRAME.to_json(orient="records", lines=True),
    ],
    ids=["csv", "no header", "European", "gzip", "frame", "parquet", "json", "json lines"],
)
def test_ticks_read_in_any_format(read, content):
    frame, reports = ticks(read, content)
    assert reports == []
    assert frame.drop(columns="line").to_numpy().tolist() == [
        [pd.Timestamp("1970-01-01 09:30:00"), "NA", 1.5],
        [pd.Timestamp("1970-01-01 09:30:15"), "007", 2],
    ]


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("9:30", "1970-01-01 09:30"),
        ("12:05:01 AM", "1970-01-01 00:05:01"),
        ("1:05:01.25 pm", "1970-01-01 13:05:01.25"),
        ("2024-01-15T09:30:00.123456789", "2024-01-15 09:30:00.123456789"),
        ("2024-01-15T09:30:00-05:00", "2024-01-15 09:30"),
        ("2024-01-15 09:30:00+0900", "2024-01-15 09:30"),
        ("15/01/2024 09:30:00", "2024-01-15 09:30"),
    ],
)
def test_a_time_is_read_as_written(read, text, time):
    frame, _ = ticks(read, f"time,security,price\n{text},A,1\n")
    assert frame["time"].dtype == "datetime64[ns]"
    assert list(frame["time"]) == [pd.Timestamp(time)]


@pytest.mark.parametrize(
    "bad",
    [
        "25:00:00,A,1",
        "2024-01-15,A,1",
        "9999-01-15 09:30:00,A,1",
        "09:30:20,A,abc",
        "09:30:20,A,-1",
        "09:30:20,A,0",
        "09:30:20,A",
        "09:30:20,,1",
        "09:30:20,A,1,5",
        '09:30:20,"A,1',
        "09:30:20,\0,1",
        pytest.param("09:30:20," + "A" * 20_000 + ",1", id="long"),
        "heartbeat",
    ],
)
def test_a_bad_tick_is_reported_and_the_stream_goes_on(read, bad):
    frame, (report,) = ticks(read, f"{TEXT}{bad}\n09:30:30,B,3\n")
    assert report.startswith("ticks:4: ")
    assert list(frame["line"]) == [2, 3, 5]


def test_prices_and_rates_share_a_file(read):
    text = (
        "time,security,price,base,quote,rate\n09:30,A,5,,,\n09:31,,,eur,USD,1.1\n09:32,,,EUR,,1\n"
    )
    frame, (report,) = ticks(read, text)
    assert (frame["price"][0], frame["base"][1], frame["rate"][1]) == (5, "EUR", 1.1)
    assert report.startswith("ticks:4: the tick is incomplete")


def test_batches_keep_their_lines_and_the_decimal_mark(read, monkeypatch):
    monkeypatch.setattr(streams, "_BLOCK_BYTES", 23)
    frame, reports = ticks(
        read, "time;security;price\r\n09:30;A;1,5\r\n" + "09:31;A;1,234\r\n" * 30
    )
    assert reports == []
    assert list(frame["line"]) == list(range(2, 33))
    assert list(frame["price"]) == [1.5] + [1.234] * 30


def test_a_tick_on_standard_input_is_handed_over_before_the_next_is_written(monkeypatch):
    reading, writing = os.pipe()
    with io.TextIOWrapper(os.fdopen(reading, "rb")) as stdin, os.fdopen(writing, "wb", 0) as feed:
        monkeypatch.setattr("sys.stdin", stdin)
        batches = read_ticks("-", ReadOptions(), pytest.fail)
        feed.write(b"time,security,price\n09:30:00,A,1\n09:30:")
        assert list(next(batches)["price"]) == [1]
        feed.write(b"01,A,2\n")
        assert list(next(batches)["price"]) == [2]


def test_a_table_that_is_not_ticks_is_refused(read):
    with pytest.raises(InputError, match="ticks need time, security and price"):
        ticks(read, "date,security,close\n2024-01-15,A,1\n")
