"""What holds for every page: its links, its moment, its text, and who may see what."""

import re
from urllib.parse import quote, urlsplit

import pandas as pd
import pytest

from ledger import Ledger
from ledger.server import console
from tests.console.story import MARKUP, ODD_CODE, closes

ODD = f"/indices/{quote(ODD_CODE, safe='')}"
PARAMETERS = (
    *("q", "page", "known_at", "view", "variant", "currency", "from", "to", "date", "by"),
    *("against", "interval", "code", "security", "kind", "actor", "since", "until"),
)
FIELDS = (
    *("row", "reason", "discovered", "decision", "notice", "previewed", "command", "through"),
    *("accept", "text", "kind", "encoding", "column", "set", "ignore"),
)
NONSENSE = ("\0", MARKUP, "9" * 30, "²", "9999-12-31", "1800-01-01", "../../x.csv")


def correct_c(story, close=63):
    story.book().correct("MKT", rows=f"date=2024-01-15,security=C,close={close}", reason=MARKUP)
    story.book("abe").approve("C1")


def crawl(someone, start):
    """One screen of each kind that links lead to, by its address."""
    screens = {}
    kinds = set()
    waiting = [start]
    while waiting:
        address = waiting.pop()
        kind = re.sub(r"(?<=^/indices/)[^/]+|\d+", "", urlsplit(address).path)
        if kind not in kinds and not kind.startswith("/api/") and kind:
            kinds.add(kind)
            screens[address] = someone.open(address)
            waiting += [link for link in screens[address].links if _moment(link) == _moment(start)]
    return screens


def _moment(address):
    return re.findall(r"known_at=([^&]*)", address)


@pytest.mark.parametrize("store", ["story", "story_on_postgres"])
def test_every_link_leads_to_a_page_on_which_users_text_is_text(store, request):
    correct_c(request.getfixturevalue(store))
    screens = crawl(request.getfixturevalue("visitor")("olive"), ODD)
    assert {f"{ODD}/downloads", "/corrections/C1", "/audit/people"} <= screens.keys()
    for address, screen in screens.items():
        assert screen.status == 200, address
        assert screen.words_in("timeline").startswith("As known now"), address
        assert "<img src=x" not in screen.html, address
        for tag, about in screen.tags:
            assert tag != "style", address
            assert tag != "script" or about["src"].startswith("/static/"), address
            assert not [name for name in about if name == "style" or name.startswith("on")]
    assert MARKUP in screens[ODD].text
    assert MARKUP in screens["/corrections/C1"].text


def test_no_link_leaves_the_past_unless_it_says_so(story, visitor):
    before = len(Ledger(story.db).log())
    correct_c(story)
    olive = visitor("olive")
    screens = crawl(olive, f"/?known_at=@{before}")
    assert len(screens) > 15
    for address, screen in screens.items():
        assert screen.status == 200, address
        assert screen.words_in("timeline").startswith("As known at "), address
        of_now = (screen.element("now")["href"], "/corrections/C1", "#main")
        for link in screen.links:
            assert "known_at=" in link or link in of_now or "/proof" in link, address
    assert "There are no corrections" in screens[f"/corrections?known_at=@{before}"].text
    assert olive.open("/corrections/C1", known_at=f"@{before}").status == 404
    assert olive.open(f"/events/{before + 1}", known_at=f"@{before}").status == 404
    day = olive.open("/indices/MKT/days/2024-01-15", known_at=f"@{before}")
    assert "It was 1,000.00 at this moment, and is 1,010.00 now" in day.text


def test_a_licensee_sees_only_the_published_figures_of_their_own_index(story, visitor, tmp_path):
    correct_c(story)
    (tmp_path / "tonight.csv").write_text(closes("2024-01-16", A=21, B=17, C=64))
    story.book().record("MKT", tmp_path / "tonight.csv")
    lee = visitor("lee")
    now = crawl(lee, "/")
    earlier = crawl(lee, now["/"].element("earlier")["href"])
    for address, screen in (now | earlier).items():
        assert screen.status == 200, address
        for secret in ("MKT", "whole market", "A/B", "2024-01-16", "provisional", "olive", "abe<"):
            assert secret not in screen.html, (address, secret)
    # TOP was published as 1000 x 79 / 82, and restated to 1000 x 80 / 82.
    assert "975.61 USD +1.27%" in now["/"].text
    assert "963.41 USD now 975.61" in next(iter(earlier.values())).text

    for rest in ("", "/members", "/notices", "/downloads", "/days/2024-01-15"):
        theirs, nobodys = (lee.open(f"/indices/{code}{rest}") for code in ("MKT", "NONE"))
        assert (theirs.status, theirs.text) == (404, nobodys.text)
    assert lee.open("/indices/TOP/days/2024-01-16").status == 404
    assert lee.open("/indices/TOP/members", date="2024-01-16").status == 404
    assert lee.open("/indices/TOP", view="corrected").status == 403
    assert "No index matches" in lee.open("/", q="market").text
    for address in ("/due", "/audit", "/events/1", "/corrections/C1", "/indices/TOP/close"):
        assert lee.open(address).status == 403


def addresses(method):
    filled = {"code": "MKT", "date": "2024-01-15", "id": "C1", "position": "8"}
    routes = [route for route in console.router.routes if method in route.methods]
    return [route.path.format(**filled) for route in routes if route.path != "/audit/verify"]


def test_no_address_or_form_gets_a_500(story, visitor):
    """Each page is given every field at once, and then each field that it has on its own."""
    story.book().correct("MKT", rows="date=2024-01-15,security=C,close=63", reason="A slip")
    olive = visitor("olive")
    statuses = {}
    for address in addresses("GET"):
        fields = {about.get("name") for _, about in olive.open(address).tags} - {"known_at"}
        for number, name in enumerate(sorted(fields & {*PARAMETERS})):
            value = NONSENSE[(number + len(address)) % len(NONSENSE)]
            statuses[address, name, value] = olive.open(address, **{name: value}).status
        statuses[address] = olive.open(address, **dict.fromkeys(PARAMETERS, "\0")).status
    for value in NONSENSE:
        part = quote(value, safe="")
        for path in ("/indices/", "/indices/MKT/days/", "/events/", "/corrections/", "/?known_at="):
            statuses[path + part] = olive.open(path + part).status
    for address in addresses("POST"):
        someone = visitor("abe") if address.startswith("/corrections") else olive
        for value in NONSENSE[:2]:
            screen = someone.send(address, b"\xff\x00", **dict.fromkeys(FIELDS, value))
            statuses[address, value] = screen.status
    assert {key: status for key, status in statuses.items() if status >= 500} == {}


def test_an_index_with_no_facts_has_every_page(story, visitor):
    new = {"code": "NEW", "currency": "EUR", "base_date": "2024-01-16", "base_value": 100}
    story.book("ada").create(new)
    olive = visitor("olive")
    assert "No level yet" in olive.open("/").text
    assert "/indices/NEW/close" in olive.open("/close").links
    for address in addresses("GET"):
        if "/MKT" in address:
            screen = olive.open(address.replace("/MKT", "/NEW"))
            assert (screen.status in (200, 404), "NEW" in screen.text) == (True, True), address


def test_a_licensees_downloads_are_of_the_moment_that_they_look_at(story, visitor):
    correct_c(story)
    lee = visitor("lee")
    downloads = lee.open(lee.open("/indices/TOP/downloads").element("earlier")["href"])
    links = [link for link in downloads.links if "format=csv" in link or "/files" in link]
    answers = [lee.http.get(link) for link in links]
    assert [answer.status_code for answer in answers] == [200] * 4
    assert "2024-01-15,963.41" in answers[0].text


def test_a_refusal_sets_its_commands_as_code_and_what_was_typed_as_text(visitor):
    screen = visitor("audrey").open(f"/indices/{quote(f'`{MARKUP}`', safe='')}")
    assert (screen.status, MARKUP in screen.text) == (404, True)
    assert "<code>list</code>" in screen.html
    assert "<img src=x" not in screen.html


def test_a_moment_that_cannot_be_read_is_refused_beside_its_field(visitor):
    screen = visitor("audrey").open("/audit", known_at="last week")
    assert (screen.status, screen.value("known_at")) == (422, "last week")
    assert "is not a moment" in screen.words_in("known_at-help")
    assert "open" in screen.element("chooser")


def test_today_shows_what_is_published_when_tonight_cannot_be_calculated(story, visitor):
    book = story.book()
    book.record("MKT", prices=pd.DataFrame({"date": ["2024-01-16"], "security": "A", "close": 21}))
    newcomer = {"effective_date": "2024-01-16", "security": ["A", "NEW"]}
    book.record("TOP", rebalances=pd.DataFrame(newcomer))
    olive = visitor("olive")
    today = olive.open("/")
    assert "cannot be calculated 963.41 USD 0.00% 2024-01-15" in today.text
    assert re.search(r"The whole market provisional .*?1,000.00 USD 0.00% 2024-01-16", today.text)
    assert "963.41 published" in olive.open("/indices/TOP").text
    assert "NEW" in olive.open("/indices/TOP/close").text


def test_the_waterfall_leads_from_one_level_to_the_next_and_links_each_input(visitor):
    audrey = visitor("audrey")
    day = audrey.open("/indices/MKT/days/2024-01-12")
    # A rises by 3 and B falls by 3, which is 30 points each way.
    assert re.search(
        r"A price 18.00 to 21.00 \+30.0000 @\d+ B price 20.00 to 17.00 .30.0", day.text
    )
    link = next(each for each in day.links if each.endswith("?security=A"))
    assert "A 2024-01-12 close=21" in audrey.open(link).text


def test_the_log_is_paged_backwards_without_a_gap_or_a_repeat(story, visitor):
    book = story.book()
    for number in range(12):
        book.minute("MKT", f"Minute {number}")
    audrey = visitor("audrey")
    for filters in ({}, {"facts": "yes"}, {"actor": "ann", "since": "@3"}):
        screens = [audrey.open("/audit", **filters)]
        while older := [a["href"] for _, a in screens[-1].tags if a.get("rel") == "next"]:
            screens.append(audrey.open(older[0]))
        links = [link for screen in screens for link in screen.links if "/events/" in link]
        shown = [int(re.findall(r"\d+", link)[0]) for link in links]
        assert shown == list(book.log(**filters)["position"])[::-1]
        assert len(screens) > 1 or "actor" in filters
