import os
from pathlib import Path

import pandas as pd
import pytest

from domain.events import FindingsAccepted
from ledger import Ledger
from ledger.rulebooks.finding import shipped_names
from ledger.samples.world import LAST_CLOSE
from ledger.samples.world_demo import overview

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")


def test_every_rulebook_is_back_tested_published_and_verified_on_the_made_up_world(tmp_path):
    book = Ledger.demo(tmp_path, world=True)
    built = overview(book)
    assert set(built["rulebook"]) == set(shipped_names()) - {"slice"}
    assert built["reviews"].min() == 5
    assert built["members"].min() >= 10
    assert set(book.list()["published_through"].astype(str)) == {LAST_CLOSE}
    assert book.verify().ok
    with book._reading() as reading:
        (accepted,) = reading.of(FindingsAccepted)
    assert {(each["check"], each["security"]) for each in accepted.event.findings} == {
        ("review", "US0014"),
        ("review", "GB0002"),
    }

    def held(code):
        return book.state(code).reset_index().set_index("security")["index_shares"]

    japan = held("JP")
    assert held("GLOBAL")[japan.index].to_dict() == japan.to_dict()


def test_a_rulebook_of_a_few_lines_runs_on_real_names(tmp_path):
    if not (folder := os.environ.get("INDEX_LEDGER_REFERENCE_DATA")):
        pytest.skip("INDEX_LEDGER_REFERENCE_DATA is not set")
    risks, quotes = (
        Path(folder, "universe", f"sp500-{name}.csv") for name in ("esg-risk", "financials")
    )
    quoted = pd.read_csv(quotes).dropna(subset=["Price", "Market Cap"])
    (tmp_path / "low-risk.toml").write_text(
        '[[steps]]\nstep = "top"\nby = "total_esg"\nlowest = true\ncount = 5\nper = "gics_sector"\n'
        '[[steps]]\nstep = "cap"\nlimit = 0.05\n'
    )
    (tmp_path / "index.toml").write_text(
        'code = "LOW"\ncurrency = "USD"\nbase_date = 2025-01-02\nbase_value = 100\n'
        '[construction]\nrulebook = "low-risk.toml"\n'
    )
    book = Ledger(tmp_path / "ledger.db")
    book.create(tmp_path / "index.toml")
    book.record("LOW", risks, kind="securities")
    facts = pd.DataFrame({"date": "2025-01-02", "security": quoted["Symbol"]})
    book.record(
        "LOW",
        prices=facts.assign(close=quoted["Price"]),
        shares=facts.assign(shares=quoted["Market Cap"] / quoted["Price"]),
    )
    book.review("LOW", "2025-01-02", apply=True)

    both = pd.read_csv(risks).merge(quoted, on="Symbol").dropna(subset="totalEsg")
    best = both.sort_values(["totalEsg", "Market Cap"], ascending=[True, False])
    expected = best.groupby("GICS Sector").head(5).set_index("Symbol")["Market Cap"]
    weights = book.state("LOW").reset_index().set_index("security")["weight"]
    assert set(weights.index) == set(expected.index)
    assert weights.max() == pytest.approx(0.05)
    per_dollar = (weights / expected)[weights < 0.0499]
    assert per_dollar.max() == pytest.approx(per_dollar.min())
