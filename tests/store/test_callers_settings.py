"""A ledger gives the same results in any program: whatever its settings, and in many threads."""

import decimal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import matplotlib
import numpy as np
import pandas as pd
import pytest

from ledger import Ledger
from tests.recording.pair import LEVELS, opened, prices, record
from tests.store import story

pytestmark = pytest.mark.filterwarnings("ignore:.*future.infer_string")

PANDAS = {
    "future.infer_string": False,
    "future.distinguish_nan_and_na": True,
    "future.python_scalars": True,
    "mode.string_storage": "python",
    "display.precision": 1,
    "display.max_colwidth": 5,
    "display.date_dayfirst": True,
}
MATPLOTLIB = {
    "axes.facecolor": "black",
    "font.size": 30,
    "savefig.bbox": "tight",
    "text.usetex": True,
    "timezone": "Asia/Tokyo",
}


@contextmanager
def odd_settings():
    with (
        pd.option_context(PANDAS),
        matplotlib.rc_context(MATPLOTLIB),
        np.errstate(all="raise"),
        np.printoptions(legacy="1.13", precision=1),
        decimal.localcontext(prec=2, rounding=decimal.ROUND_DOWN),
    ):
        yield
        assert {name: pd.get_option(name) for name in PANDAS} == PANDAS
        assert {name: matplotlib.rcParams[name] for name in MATPLOTLIB} == MATPLOTLIB
        assert (np.geterr()["under"], decimal.getcontext().prec) == ("raise", 2)


@pytest.fixture
def pair(tmp_path):
    return opened(Ledger(tmp_path / "pair.db"))


def test_an_empty_cell_stays_empty_with_the_strings_of_pandas_2(pair, tmp_path):
    (tmp_path / "securities.csv").write_text("security,currency\nA,USD\nB,\n")
    with odd_settings():
        pair.record("PAIR", tmp_path / "securities.csv")
    assert prices(pair) == pytest.approx(LEVELS)


def test_a_whole_story_is_the_same_under_any_settings(told, tmp_path):
    plain = told["sqlite"]
    book = Ledger(tmp_path / "odd.db", actor="ann")
    with odd_settings():
        story.tell(book, Ledger(tmp_path / "odd.db", actor="Łucja"), plain.export.parent)
    assert story.answers(book) == plain.answers


def test_the_report_and_daily_files_are_the_same_under_any_settings(pair, tmp_path):
    def made(folder):
        pair.files("PAIR", into=folder)
        pair.report("PAIR", folder / "report.html")
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    with odd_settings():
        odd = made(tmp_path / "odd")
    assert odd == made(tmp_path / "plain")


@contextmanager
def restless_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as threads:
            yield threads
    finally:
        sys.setswitchinterval(interval)


def test_reports_from_many_threads_are_one_report(pair, tmp_path):
    def report(number):
        pair.report("PAIR", tmp_path / f"{number}.html")
        return (tmp_path / f"{number}.html").read_bytes()

    before = dict(matplotlib.rcParams.find_all("svg"))
    with restless_threads() as threads:
        assert set(threads.map(report, range(4))) == {report("alone")}
    assert dict(matplotlib.rcParams.find_all("svg")) == before


def test_one_ledger_records_and_reads_in_many_threads(book):
    """On day d of February, A closes at d and B at 24, so the level is (100 d + 1,200) / 2."""
    opened(book)
    days = [5, 6, 7, 8, 9, 12, 13, 14]

    def work(day):
        record(book, prices=f"date,A,B\n2024-02-{day:02},{day},24")
        return book.levels("PAIR").loc[f"2024-02-{day:02}", "price_return"]

    with pd.option_context("future.infer_string", False), restless_threads() as threads:
        levels = list(threads.map(work, days))
        assert pd.get_option("future.infer_string") is False
    assert levels == pytest.approx([50 * day + 600 for day in days])
    assert book.verify().ok
