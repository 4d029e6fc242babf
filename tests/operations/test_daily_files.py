import hashlib
import json

import pandas as pd
import pytest

from ledger import InputError, LedgerWarning

NEXT_CLOSES = {"A": 26.5, "B": 33.0, "D": 41.0}


@pytest.fixture
def book(desk):
    """Published through Tuesday. On Wednesday A splits, C leaves and D, quoted in euros, joins."""
    closes = {"A": [50, 52], "B": [30, 31], "C": [20, 19], "D": [40, 40]}
    listed = "security,country,currency\nA,US,USD\nB,US,USD\nC,US,USD\nD,DE,EUR"
    desk.start(closes, listed, also_in=["EUR"])
    desk.record(
        fx="date,base,quote,rate\n2024-03-04,EUR,USD,1.25",
        shares="date,security,shares\n2024-03-04,D,50",
        actions="ex_date,security,type,held,new\n2024-03-06,A,split,1,2\n2024-03-07,Z,split,1,2",
        dividends="ex_date,security,amount\n2024-03-05,B,0.5\n2024-03-08,D,0.7",
        rebalances="effective_date,security,weight\n2024-03-06,A,50\n2024-03-06,B,30\n2024-03-06,D,20",
    )
    desk.book.publish("X")
    return desk.book


def delivered(book, folder, date="2024-03-05", **options):
    book.files("X", date, into=folder, **options)
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def test_each_file_begins_with_the_first_releases_columns_in_their_order(desk, book):
    divisors = "price_divisor,gross_divisor,net_divisor"
    holding = "close,currency,fx,index_shares,market_value,weight"
    released = {
        "levels": f"date,index,currency,price_return,gross_return,net_return,{divisors},status",
        "close": f"security,{holding},{divisors}",
        "open": f"security,{holding},{divisors}",
        "actions": "ex_date,security,type,other,held,new,offered,price,amount,currency",
        "pro-forma": f"effective_date,security,change,{holding}",
        "notices": "position,recorded_at,subject,indices,effective,short,correction,text",
    }
    files = delivered(book, desk.folder / "out")
    for name, header in released.items():
        columns = header.split(",")
        assert list(files[name])[: len(columns)] == columns, name


def test_a_fund_recomputes_the_level_and_the_next_one_across_a_split_and_a_rebalance(desk, book):
    files = delivered(book, desk.folder / "out")
    close, opening, levels = files["close"], files["open"], files["levels"]

    value = (close["close"] * close["fx"] * close["index_shares"]).sum()
    assert list(levels["currency"]) == ["USD", "EUR"]
    assert set(levels["status"]) == {"published"}
    assert levels["price_return"][0] == pytest.approx(1020)
    for variant in ("price", "gross", "net"):
        level = value / levels[f"{variant}_divisor"][0]
        assert level == pytest.approx(levels[f"{variant}_return"][0], rel=1e-13)

    assert list(opening["close"]) == [26, 31, 40]
    next_value = opening["security"].map(NEXT_CLOSES) * opening["fx"] * opening["index_shares"]
    by_fund = next_value.sum() / opening["price_divisor"][0]
    desk.close({name: [close] for name, close in NEXT_CLOSES.items()}, "2024-03-06")
    assert by_fund == pytest.approx(1020 * (0.5 * 26.5 / 26 + 0.3 * 33 / 31 + 0.2 * 41 / 40))
    assert by_fund == pytest.approx(book.publish("X")["price_return"][0], rel=1e-13)


def test_the_pro_forma_is_at_that_days_closes_though_later_ones_are_known(desk, book):
    desk.record(rebalances="effective_date,security,retract\n2024-03-06,A,true")
    desk.record(rebalances="effective_date,security\n2024-03-11,A\n2024-03-11,B\n2024-03-11,D")
    desk.close({"A": [27] * 5, "B": [35] * 5, "C": [19] * 5, "D": [44] * 5}, "2024-03-06")
    book.publish("X")

    table = delivered(book, desk.folder / "out")["pro-forma"]

    assert list(table["security"]) == ["A", "B", "C", "D"]
    assert list(table["change"]) == ["keep", "keep", "remove", "add"]
    assert list(table["index_shares"]) == [200, 100, 0, 50]
    assert list(table["weight"]) == pytest.approx([52 / 108, 31 / 108, 0, 25 / 108])


def test_a_joiner_with_no_close_yet_does_not_hold_up_the_files(desk):
    book = desk.start(weighting="equal")
    book.publish("X")
    desk.record(rebalances="effective_date,security,weight\n2024-03-11,A,75\n2024-03-11,NEW,25")

    with pytest.warns(LedgerWarning, match="NEW has no close"):
        table = delivered(book, desk.folder / "out", "2024-03-04")["pro-forma"]

    assert list(table["change"]) == ["keep", "remove", "remove", "add"]
    assert list(table["weight"]) == [0.75, 0, 0, 0.25]


def test_actions_are_those_still_to_come_for_members_and_joiners(desk, book):
    actions = delivered(book, desk.folder / "out")["actions"]

    assert actions[["ex_date", "security", "type"]].to_numpy().tolist() == [
        ["2024-03-06", "A", "split"],
        ["2024-03-08", "D", "regular dividend"],
    ]


def test_notices_are_those_of_the_day(desk, today):
    today("2024-03-05")
    book = desk.start({"A": [50, 50, 50]})
    book.cease("X", on="2025-03-05", reason="No users")
    book.publish("X")

    counts = [len(delivered(book, desk.folder / d, f"2024-03-0{d}")["notices"]) for d in "456"]

    assert counts == [0, 1, 0]


def test_the_same_date_and_position_give_the_same_bytes(desk, book):
    first, second = desk.folder / "first", desk.folder / "second"
    book.files("X", "2024-03-05", into=first)
    manifest = json.loads((first / "manifest.json").read_text())
    assert manifest["digest"] == book.verify().digest
    book.correct("X", rows="date=2024-03-05,security=A,close=53", reason="Typo", decision="restate")

    done = desk.run("files", "x", "--into", second, "--known-at", f"@{manifest['position']}")

    assert done.exit_code == 0
    contents = {path.name: path.read_bytes() for path in second.iterdir()}
    assert contents == {path.name: path.read_bytes() for path in first.iterdir()}
    del contents["manifest.json"]
    assert len(contents) == 7
    assert manifest["files"] == {n: hashlib.sha256(b).hexdigest() for n, b in contents.items()}
    assert set(delivered(book, second)["levels"]["status"]) == {"restated"}


def test_the_last_day_of_an_index_has_no_open_and_an_unpublished_one_says_so(desk):
    book = desk.start()
    book.cease("X", on="2024-03-04", reason="A trial")

    with pytest.warns(LedgerWarning, match="provisional"):
        files = delivered(book, desk.folder / "out", "2024-03-04")

    assert (len(files["close"]), len(files["open"])) == (3, 0)


def test_a_file_in_the_folders_place_is_refused(desk, book):
    with pytest.raises(InputError, match="another --into"):
        book.files("X", into=desk.db)
