"""What is drawn, and what the fact sheet and the report say."""

import re
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pandas as pd
import pytest

from ledger import InputError, Ledger
from tests.corrections.desk import DAYS, FRI, MON, THU, TUE, WED, table
from tests.operations.test_report_page import SCRIPT, browser

__all__ = ["browser"]

WEEK = dict(zip(DAYS, [100, 110, 99, 104, 102], strict=False))
HISTORY = f"date,PR,price_divisor 2024-02-28,50,3 2024-02-29,64,2 2024-03-01,80,2 {MON},100,1"


def words(path):
    html = re.sub(r"<(svg|style).*?</\1>", "", path.read_text(), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]*>", " ", html).split())


def test_several_indices_are_listed_together_and_drawn_from_a_common_100(desk, tracker):
    tracker(WEEK, launch_date=THU)
    tracker({TUE: 5000, FRI: 5100}, "$Y$")
    picture = desk.folder / "both.svg"

    rows = desk.json("levels", "x", "$Y$", "--from", FRI)
    drawn = desk.run("levels", "X", "$Y$", "--plot").stdout
    desk.run("levels", "X", "$Y$", "--output", picture)

    assert [(row["index"], row["price_return"]) for row in rows] == [("X", 102), ("$Y$", 5100)]
    assert "index" not in desk.json("levels", "X")[0]
    assert drawn.startswith(f"Price return, rebased to 100 on {TUE}   * X   + $Y$   | launch")
    ticks = [float(tick) for tick in re.findall(r"([\d.]+)┤", drawn)]
    assert (min(ticks), max(ticks)) == (100 * 99 / 110, 100 * 5100 / 5000)
    assert {"X", "$Y$", "Launch"} <= set(re.findall(r">([^<]+)</text>", picture.read_text()))


def test_contributions_are_drawn_on_either_side_of_an_axis(desk):
    desk.start(through=MON).record(prices=f"date,security,close {TUE},A,70 {TUE},B,40")

    title, gain, loss = desk.run("attribution", "X", "--plot").stdout.splitlines()
    desk.run("attribution", "X", "--output", desk.folder / "bars.svg")

    assert title == f"X: contributions to +10.00%, {MON} to {TUE}"
    assert gain.index("#") > gain.index("|") == loss.index("|") > loss.rindex("#")
    assert gain.count("#") == pytest.approx(2 * loss.count("#"), abs=1)
    assert "+20.00%</text>" in (desk.folder / "bars.svg").read_text()


def test_a_sector_is_named_from_a_trbc_code_or_given_by_name(desk):
    desk.start(securities="security,trbc A,6310301010 B,Energy")
    desk.run("factsheet", "X", "--output", desk.folder / "sheet.html")
    sheet = (desk.folder / "sheet.html").read_text()
    assert "Academic and educational services" in sheet
    assert "Energy" in sheet


def test_the_fact_sheet_has_the_figures_worked_out_by_hand(desk):
    described = "security,name,country,trbc A,Alder,US,5710101010 B,Birch,DE,5510101010 C,Cedar,US,"
    desk.start(securities=described, name="Trees").close("A", {TUE: 40, WED: 100})
    desk.record(changes=f"effective_date,security,change {WED},C,add")
    benchmark = desk.file("market.csv", f"date,close {MON},10 {TUE},9 {WED},11")
    sheet = desk.folder / "sheet.html"

    desk.run("factsheet", "X", "--output", sheet, "--date", WED, "--against", benchmark)

    # The level falls to 900 on 9,000. C adds 5,000 to that, and the 14,000 grow to 20,000.
    level = 900 * 20 / 14
    for said in (
        "Benchmark: market.csv As of 6 March 2024",
        f"Level {level:,.2f} provisional",
        f"Price return {level / 1000 - 1:.2%}",
        "Benchmark 10.00%",
        "Largest drawdown -10.00%",
        "Alder A Technology United States 50.00%",
        "Technology 50.00% Financials 25.00% Not recorded 25.00%",
        "United States 75.00% Germany 25.00%",
        f"2024 to date 1 0 {5 / 14:.2%}",
    ):
        assert said in words(sheet)
    assert "simulated" not in words(sheet)
    with pytest.raises(InputError, match="print that page"):
        desk.book.factsheet("X", desk.folder / "sheet.pdf")


def test_a_fact_sheet_can_be_made_on_the_base_date(desk, tracker):
    tracker(WEEK).factsheet("X", desk.folder / "sheet.html", date=MON)
    assert "Since start +0.00%" in words(desk.folder / "sheet.html")


def test_simulated_figures_are_said_to_be_so(desk, tracker):
    book = tracker(WEEK, launch_date=WED)
    sheet, report, later = (desk.folder / f"{name}.html" for name in ("sheet", "report", "later"))

    book.publish("X", accept="Made-up moves.")
    desk.correct_close(TUE, 105, FRI, decision="restate")

    book.factsheet("X", sheet)
    book.report("X", report)
    book.report("X", later, start=THU)

    assert "before the launch on 6 March 2024 are simulated" in words(sheet)
    assert "Since start*" in words(sheet)
    assert "Price return partly simulated" in words(report)
    assert "Days restated: 1" in words(report)
    assert all(">Launch</text>" in path.read_text() for path in (sheet, report))
    assert "simulated" not in words(later)
    # Thursday and Friday are measured from Wednesday's close.
    assert f"Price return {WED} 102.00 {102 / 99 - 1:+.2%}" in words(later)


def test_adopted_days_count_and_are_said_to_be_adopted(desk, tracker):
    book = tracker(WEEK)
    book.adopt("X", desk.file("theirs.csv", HISTORY), reason="Taken over.")
    sheet, report, early = (desk.folder / f"{name}.html" for name in ("sheet", "report", "early"))

    book.factsheet("X", sheet)
    book.report("X", report)
    book.report("X", early, start="2024-03-01", end="2024-03-01")

    assert "Price return 104.00%" in words(sheet)
    assert "before 4 March 2024 were adopted" in words(sheet)
    assert "Price return 2024-02-28 102.00 +104.00%" in words(report)
    assert re.search(r"were adopted from \S*theirs.csv", words(report))
    assert "Price return 2024-02-29 80.00 +25.00%" in words(early)
    assert "does not have its members" in words(early)


def test_the_fullest_fact_sheet_is_offline_and_prints_on_two_pages(desk, browser):
    long = f"{SCRIPT} and a name that goes on " * 4
    countries = ["US", "GB", "DE", "FR", "JP", "CH", "CA", "AU", "NL", "SE", "IT", "ES"]
    names = [f"{country}-{'0' * 40}" for country in countries]
    base = "2019-06-03"
    rules = {"code": "X", "name": long, "currency": "USD", "base_date": base, "base_value": 100}
    desk.book.create(rules | {"weighting": "equal", "launch_date": "2022-01-03"})
    described = {"name": long, "country": countries, "sector": [name + long for name in names]}
    desk.book.record(
        "X",
        securities=pd.DataFrame({"security": names, **described}),
        prices=pd.DataFrame({"date": [base] * 12 + [MON] * 12, "security": names * 2, "close": 5}),
        rebalances=pd.DataFrame({"effective_date": base, "security": names}),
    )
    desk.book.adopt("X", table(f"date,PR 2012-01-02,1 {base},100"), reason="Taken over.")
    path = desk.folder / "sheet.html"
    desk.book.factsheet("X", path, against="X")
    tab = browser.new_page(viewport={"width": 360, "height": 800})
    heard = []
    tab.on("request", lambda request: heard.append(request.url))
    tab.on("console", lambda complaint: heard.append(complaint.text))

    tab.goto(path.as_uri())

    assert heard == [path.as_uri()]
    assert tab.evaluate("[window.ran, document.scripts.length]") == [None, 0]
    assert tab.inner_text("h1") == long.strip()
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper))) == 2


def test_threads_draw_the_same_charts_and_leave_the_callers_settings(desk, tracker):
    tracker(WEEK)

    def sheet(number):
        path = desk.folder / f"{number}.html"
        Ledger(desk.db).factsheet("X", path)
        return path.read_bytes()

    alone = sheet(0)
    with mpl.rc_context({"font.size": 30, "svg.fonttype": "path", "timezone": "Asia/Tokyo"}):
        settings = dict.copy(mpl.rcParams)
        with ThreadPoolExecutor(2) as pool:
            assert set(pool.map(sheet, (1, 2))) == {alone}
        assert dict.copy(mpl.rcParams) == settings
