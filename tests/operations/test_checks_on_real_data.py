import pandas as pd


def one_stock(desk, file, currency, base_date):
    book = desk.book
    book.create(desk.definition(currency=currency, base_date=base_date, weighting="equal"))
    book.record("X", file, set={"security": "S"})
    desk.record(rebalances=f"effective_date,security\n{base_date},S")
    return book


def jumps(book):
    findings = book.check("X").query("check == 'jump'")
    return dict(zip(findings["date"].dt.strftime("%Y-%m-%d"), findings["detail"], strict=True))


def test_the_flip_between_pence_and_pounds_is_named(desk, reference):
    book = one_stock(desk, reference / "files/yahoo-AET.L-pence-error.csv", "GBP", "2022-05-03")

    found = jumps(book)

    assert list(found) == ["2022-05-09", "2022-05-20"]
    assert "pence for pounds" in found["2022-05-09"]
    assert "pounds for pence" in found["2022-05-20"]


def test_the_split_that_shows_a_day_early_is_named(desk, reference):
    book = one_stock(desk, reference / "files/yahoo-4063.T-split-error.csv", "JPY", "2023-03-15")
    assert "5-for-1 split that was not recorded" in jumps(book)["2023-03-29"]

    desk.record(actions="ex_date,security,type,held,new\n2023-03-30,S,split,1,5")
    found = jumps(book)

    assert list(found) == ["2023-03-29", "2023-03-30"]
    assert "split of 2023-03-30" in found["2023-03-29"]
    assert all("already adjusted" in detail for detail in found.values())


def test_the_right_dow_has_no_finding_and_a_second_source_shows_the_wrong_closes(desk, reference):
    book, dow = desk.book, reference / "dow"
    book.create(dow / "index.toml")
    book.record("DJIA", dow)
    assert book.check("DJIA").empty

    book.record("DJIA", dow / "vendor-error/prices-wrong.csv")
    found = book.check("DJIA", against=dow / "vendor-error/prices-right.csv")

    assert list(found["security"]) == ["AAPL", "CSCO", "INTC", "MSFT", "WBA"]
    assert set(found["date"]) == {pd.Timestamp("2018-02-05")}
    effects_bp = found["detail"].str.extract(r"(\S+) bp")[0].astype(float)
    assert abs(effects_bp.sum() - (24345.75 / 24364.48 - 1) * 1e4) < 0.02
