import re
import shutil
import sqlite3
import statistics
import warnings
from pathlib import Path

import pandas as pd
import pytest

from ledger import InputError, NotFoundError

SCRIPT = "<script>window.ran = true</script><img src=x>"


@pytest.fixture
def book(desk):
    """Levels of 1000, 1200, 1080, 1140, 1140, with one of all that a committee asks about."""
    listed = f"security,name,country,sector\nA,{SCRIPT},US,{SCRIPT}\nB,Bee,US,Food\nC,Sea,US,Food"
    book = desk.start({"A": [50, 70, 58, 65, 64]}, listed, name=SCRIPT)
    desk.record(
        changes="effective_date,security,change,index_shares\n2024-03-08,C,set,150",
        rebalances="effective_date,security\n2024-03-11,A",
    )
    with warnings.catch_warnings(action="ignore"):
        book.publish("X", "2024-03-07", accept=f"A bid {SCRIPT}")
        row = "date=2024-03-07,security=A,close=64"
        book.correct("X", rows=row, reason=f"A typo {SCRIPT}", decision="restate")
        changed = desk.definition(name=SCRIPT, checks={"jump": 0.5})
        book.amend("X", changed, effective="2024-03-08", reason="A vote")
    book.postpone("X", effective="2024-03-11", to="2024-03-12", reason="A typhoon")
    book.minute("X", f"Noted {SCRIPT}")
    return book


@pytest.fixture
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with playwright.sync_playwright() as driver:
        found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
        paths = [p for p in (*found, driver.chromium.executable_path) if p and Path(p).exists()]
        if not paths:
            pytest.skip("no Chromium was found")
        launched = driver.chromium.launch(executable_path=paths[0], args=["--no-sandbox"])
        yield launched
        launched.close()


def sections(book, path, **options):
    """The words of each section of the page, by its id."""
    book.report("X", path, **options)
    page = re.sub(r"<svg.*?</svg>", "", path.read_text(), flags=re.DOTALL)
    found = re.findall(r'<section id="(\w+)">(.*?)</section>', page, flags=re.DOTALL)
    return {name: " ".join(re.sub(r"<[^>]*>", " ", html).split()) for name, html in found}


def test_the_page_is_drawn_offline_without_errors_and_shows_markup_as_text(desk, book, browser):
    path = desk.folder / "report.html"
    book.report("X", path)
    for width in (1100, 360):
        page, requests, complaints = (
            browser.new_page(viewport={"width": width, "height": 800}),
            [],
            [],
        )
        page.on("request", lambda request, seen=requests: seen.append(request.url))
        for event in ("console", "pageerror"):
            page.on(event, lambda complaint, seen=complaints: seen.append(complaint))

        page.goto(path.as_uri())

        line = page.locator("#levels svg:visible path[style*='stroke: #1b4f8a']").first
        assert line.bounding_box()["width"] > width / 2
        assert line.bounding_box()["height"] > 100
        assert page.locator("#levels svg:visible use[style*='#c0392b']").count() == 6
        assert requests == [path.as_uri()]
        assert complaints == []
        assert page.evaluate("[window.ran, document.scripts.length]") == [None, 0]
        assert page.inner_text("h1") == SCRIPT
        for section in ("corrections", "members", "judgement"):
            assert SCRIPT in page.inner_text(f"#{section}")
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_figures_are_those_worked_out_by_hand(desk, book):
    text = sections(book, desk.folder / "report.html")

    volatility = statistics.stdev([0.2, -0.1, 60 / 1080, 0]) * 252**0.5
    assert f"1,140.00 +14.00% \N{EN DASH} {volatility:.2%} -10.00% 2024-03-05 to" in text["levels"]
    assert f"{10 / 1150 * 1e4:.2f} over 3.00 restate" in text["corrections"]
    assert "2024-03-07 Price return 1,150.00 1,140.00 -86.96" in text["corrections"]
    assert f"+{1000 / 11400:.4%} The member change of C" in text["divisors"]
    assert f"Food {6000 / 12400:.2%}" in text["members"]
    for said in ("jump A: Closed at 70", "C1 was decided as restate", "Postponed to 2024-03-12"):
        assert said in text["judgement"]
    assert "Amendment X has a new methodology" in text["judgement"]
    assert "Version 2 checks.jump: 0.25 to 0.5. A vote" in text["methodology"]
    assert "Passed" in text["verification"]
    assert book.verify().digest in text["verification"]


def test_an_earlier_moment_and_period_leave_out_what_came_later(desk, book):
    before = int(book.log(kind="findings-accepted")["position"].iloc[0])

    then = sections(book, desk.folder / "then.html", known_at=before)
    early = sections(book, desk.folder / "early.html", end="2024-03-04")

    assert "no correction" in then["corrections"]
    assert f"As at @{before}" in then["verification"]
    assert "no correction" in early["corrections"]
    assert "Closed at 70" not in early["judgement"]
    with pytest.raises(NotFoundError, match="no level between"):
        book.report("X", desk.folder / "none.html", start="2025-01-01")
    with pytest.raises(InputError, match=r"\.html"):
        book.report("X", desk.db)


def test_a_ledger_that_fails_verification_is_reported_as_failing(desk):
    desk.start().publish("X")
    desk.book.close()
    with sqlite3.connect(desk.db) as raw:
        for (name,) in raw.execute(
            "select name from sqlite_master where type='trigger'"
        ).fetchall():
            raw.execute(f"drop trigger {name}")
        raw.execute("update stored_events set actor = 'another' where position = 2")
    raw.close()

    done = desk.run("report", "X", "--output", desk.folder / "report.html")

    assert done.exit_code == 1
    assert "fails verification" in (desk.folder / "report.html").read_text()


def test_levels_are_plotted_in_the_terminal_and_to_files(desk):
    desk.start({"A": [50, 55, 60]}, variants=["price"])

    lines = desk.run("levels", "X", "--plot").stdout.splitlines()

    stars = [line.index("*") for line in lines[1:] if "*" in line]
    assert len(stars) > 10
    assert stars == sorted(stars, reverse=True)
    assert max(map(len, lines)) <= 80
    assert all(f"{day:%Y-%m-%d}" in lines[-1] for day in pd.date_range("2024-03-04", periods=3))
    for name, mark in (("plot.png", b"\x89PNG"), ("plot.svg", b"Price return</text>")):
        assert desk.run("levels", "X", "--plot", "--output", desk.folder / name).exit_code == 0
        assert mark in (desk.folder / name).read_bytes()
    assert desk.run("levels", "X", "--plot", "--format", "csv").exit_code == 2


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("date=2024-03-05,security=A,shares=140", "A correction that took effect on that day"),
        ("ex_date=2024-03-05,security=A,type=special,amount=5", "catching up with a correction"),
    ],
)
def test_a_correction_is_named_though_a_small_update_moves_the_divisor_too(desk, row, cause):
    book = desk.start({"A": [50] * 4})
    desk.record(shares="date,security,shares\n2024-03-07,B,101")
    book.publish("X", "2024-03-06")
    book.correct(
        "X",
        rows=row,
        reason="Missed",
        decision="none" if "shares" in row else "forward",
        discovered="2024-03-07",
    )

    assert cause in sections(book, desk.folder / "report.html")["divisors"]
