import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from ledger import InputError, LedgerWarning, NotFoundError

DAY = "2024-03-05"
VARIANTS = ["price_return", "gross_return", "net_return"]
TICKS = """time,security,price
09:30:01,A,51
09:30:15,B,31
09:30:16,A,60
09:30:46,A,48
09:31:02,C,21
"""


def ticks_in(desk, text):
    path = desk.folder / "ticks.csv"
    path.write_text(text)
    return path


def by_time(levels, column="price_return"):
    return dict(zip(levels.index.strftime("%H:%M:%S"), levels[column].round(9), strict=True))


def test_a_row_every_15_seconds_and_total_returns_every_minute_and_at_the_end(desk):
    levels = desk.start().intraday("X", ticks_in(desk, TICKS), date=DAY)

    assert by_time(levels) == {
        "09:30:15": 1020,
        "09:30:30": 1110,
        "09:30:45": 1110,
        "09:31:00": 990,
        "09:31:02": 1000,
    }
    assert list(by_time(levels.dropna())) == ["09:31:00", "09:31:02"]


@pytest.mark.parametrize("convention", ["bloomberg", "refinitiv"])
@pytest.mark.parametrize("currency", [None, "EUR", "local"])
def test_ticks_that_end_on_the_closes_end_on_the_closing_level(desk, convention, currency):
    listed = "security,country,currency\nA,US,USD\nB,DE,EUR\nC,US,USD"
    book = desk.start(securities=listed, convention=convention, rounding={"price": 2})
    desk.record(
        fx="date,base,quote,rate\n2024-03-04,EUR,USD,1.25",
        actions=f"ex_date,security,type,held,new\n{DAY},A,split,1,2",
        dividends=f"ex_date,security,amount\n{DAY},A,0.5\n{DAY},B,1",
    )
    ticks = (
        "time,security,price,base,quote,rate\n09:30:00,A,24,,,\n09:30:20,,,USD,EUR,0.7\n"
        "09:31:00,B,29,,,\n09:32:00,,,EUR,USD,1.27\n09:33:00,A,25.504,,,\n"
    )

    last = book.intraday("X", ticks_in(desk, ticks), date=DAY, currency=currency).iloc[-1]

    desk.close({"A": [25.504], "B": [29]}, DAY)
    desk.record(fx=f"date,base,quote,rate\n{DAY},EUR,USD,1.27")
    assert list(last) == list(book.levels("X", currency=currency)[VARIANTS].iloc[-1])
    assert last["price_return"] < last["net_return"] < last["gross_return"]
    if currency is None:
        assert last["price_return"] == pytest.approx((5100 + 2900 * 1.27 + 2000) / 10.75)


def test_a_bad_tick_is_reported_and_skipped_and_a_late_one_counts_when_it_comes(desk):
    desk.start({"OTHER": [5]})
    ticks = f"""time,security,price
{DAY} 09:30:10,A,51
{DAY} 09:30:11,A,-1
{DAY} 09:30:12,TYPO,9
2024-03-06 09:30:13,B,99
{DAY} 09:30:05,A,77
{DAY} 09:30:20,OTHER,6
{DAY} 09:30:09,B,32
{DAY} 09:30:21,TYPO,9
"""

    done = desk.run("intraday", "X", ticks_in(desk, ticks), "--date", DAY, "--format", "csv")

    assert done.exit_code == 0
    assert list(pd.read_csv(io.StringIO(done.stdout))["price_return"]) == [1010, 1030]
    places = sorted(line.split(": ")[0] for line in done.stderr.splitlines())
    assert places == [f"ticks.csv:{line}" for line in (3, 4, 5, 6)]


def test_a_row_comes_out_while_standard_input_is_still_open(desk):
    desk.start()
    command = [sys.executable, "-c", "from ledger.cli import main; main()", "--db", desk.db]
    command += ["intraday", "X", "-", "--date", DAY, "--format", "csv"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as feed:
        feed.stdin.write("time,security,price\n09:30:01,A,51\n09:30:16,A,52\n")
        feed.stdin.flush()

        assert feed.stdout.readline() == "time,price_return,gross_return,net_return\n"
        assert feed.stdout.readline() == f"{DAY}T09:30:15,1010.0,,\n"
        desk.book.minute("X", "The ledger takes writes meanwhile.")
        rest, _ = feed.communicate("09:30:02,A,99\n09:30:17,B,31\n")

    assert rest == f"{DAY}T09:30:17,1030.0,1030.0,1030.0\n"


def test_live_json_is_the_same_document_as_from_a_file(desk):
    desk.start()
    options = ("--date", DAY, "--format", "json")

    live = desk.run("intraday", "X", *options, stdin=TICKS)

    from_file = desk.run("intraday", "X", ticks_in(desk, TICKS), *options)
    assert len(json.loads(live.stdout)) == 5
    assert json.loads(live.stdout) == json.loads(from_file.stdout)


def test_recorded_levels_give_the_high_and_low_until_one_is_disregarded(desk):
    book = desk.start({"A": [50, 50]})
    book.intraday("X", ticks_in(desk, TICKS), date=DAY, record=True)
    recorded = book.log()["position"].iloc[-1]

    def high_and_low(**options):
        levels = book.levels("X", high_low=True, **options)
        assert levels[["high", "low"]].iloc[0].isna().all()
        return list(levels[["high", "low"]].iloc[1])

    assert high_and_low() == [1110, 990]
    for time in ("9:30:30", f"{DAY}T09:30:45"):
        book.intraday("X", date=DAY, disregard=time, reason="A bad print of A")

    assert high_and_low() == [1020, 990]
    assert high_and_low(known_at=int(recorded)) == [1110, 990]
    assert list(book.intraday("X", date=DAY)["disregarded"]) == [False, True, True, False, False]
    assert set(book.log("X", kind="intraday-disregarded")["reason"]) == {"A bad print of A"}
    with pytest.raises(NotFoundError, match="nearest is 09:31:02"):
        book.intraday("X", date=DAY, disregard="09:31:05", reason="Another")
    with pytest.raises(InputError, match="--reason"):
        book.intraday("X", date=DAY, disregard="09:31:02")


def test_recorded_levels_are_never_restated(desk):
    book = desk.start()
    book.publish("X")
    first = book.intraday("X", ticks_in(desk, TICKS), date=DAY, record=True)
    book.correct("X", rows="date=2024-03-04,security=C,close=22", reason="Typo", decision="restate")

    with pytest.warns(LedgerWarning, match="5 of these times"):
        again = book.intraday("X", ticks_in(desk, TICKS), date=DAY, record=True)

    assert by_time(again) != by_time(first)
    assert by_time(book.intraday("X", date=DAY)) == by_time(first)
    assert book.verify().ok


@pytest.mark.parametrize("date", ["2024-03-04", "2024-03-09"])
def test_the_base_date_and_a_saturday_do_not_open(desk, date):
    with pytest.raises(NotFoundError, match="does not open"):
        desk.start().intraday("X", ticks_in(desk, TICKS), date=date)
