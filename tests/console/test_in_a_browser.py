"""The console in Chromium. No page may log an error, or have a serious fault of accessibility."""

import pytest

from ledger import Ledger
from tests.console.story import MARKUP, closes

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
expect.set_options(timeout=60_000)

PHONE = {"viewport": {"width": 360, "height": 740}, "color_scheme": "dark"}
FAULTS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter((each) => ["serious", "critical"].includes(each.impact))
    .map((each) => `${each.id}: ${each.nodes[0].html}`)"""


class Person:
    def __init__(self, context, axe):
        self.page = context.new_page()
        self.page.set_default_timeout(60_000)
        self.main = self.page.locator("main")
        self.errors = []
        self.requests = []
        self._axe = axe
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on(
            "console", lambda said: self.errors.append(said.text) if said.type == "error" else None
        )

    def sign_in(self, token, address="/"):
        self.page.goto(address)
        self.page.get_by_label("Token").fill(token)
        self.page.keyboard.press("Enter")
        expect(self.page.get_by_role("button", name="Sign out")).to_be_visible()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).first.click()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def upload(self, text):
        file = {"name": "tonight.csv", "mimeType": "text/csv", "buffer": text.encode()}
        self.page.locator("#files").set_input_files(file)

    def sees(self, *phrases):
        for phrase in phrases:
            expect(self.main).to_contain_text(phrase)
        self.page.wait_for_load_state()
        expect(self.page.locator(".htmx-settling, form.htmx-request")).to_have_count(0)

    def finds_it_accessible(self):
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(self._axe)
        assert self.page.evaluate(FAULTS) == [], self.page.url
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (
            self.page.url
        )


@pytest.fixture
def person(browser, url, axe):
    people = []

    def new(**options):
        people.append(Person(browser.new_context(base_url=url, **options), axe))
        return people[-1]

    yield new
    for each in people:
        each.page.context.close()
        assert each.errors == []
        assert all(request.startswith(url) for request in each.requests)


def test_two_people_get_through_a_whole_evening(story, person, tmp_path):
    olive = person()
    olive.sign_in(story.tokens["olive"])
    olive.sees("Record the closes", "Run the review")
    abe = person(**PHONE)
    abe.sign_in(story.tokens["abe"])

    # The vendor's first file has lost a decimal point.
    olive.follow("Close MKT")
    olive.upload(closes("2024-01-16", A=21, B=17, C=630))
    olive.press("Try without recording")
    olive.sees("This is what would be recorded")
    olive.press("Record")
    olive.sees("The files are recorded", "jump", "Closed at 630")
    olive.finds_it_accessible()
    olive.press("Publish the family")
    olive.sees("The quality checks stop the publication")
    olive.upload(closes("2024-01-16", C=63))
    olive.press("Record")
    olive.sees("there are none", "1,010.00")

    # A takes the place of B, with 21 of 21 + 62.
    olive.press("Preview the review of TOP")
    olive.sees("2 members from 3 candidates", "25.30%")
    olive.finds_it_accessible()
    olive.press("Record the review")
    olive.sees("Recorded the review of TOP")
    olive.press("Preview the announcement of TOP")
    olive.press("Record the announcement")
    olive.sees("none is due")
    olive.press("Publish the family")
    olive.sees("through 2024-01-16.", "nothing is waiting")

    # C really closed at 64. MKT moves by 1020 / 1010, and TOP by (21 + 64) / (21 + 63).
    olive.follow("Correct")
    olive.upload(closes("2024-01-16", A=21, B=17, C=64))
    olive.press("Preview the impact")
    expect(olive.page.locator("#reason-help")).to_contain_text("“Reason” is empty")
    olive.finds_it_accessible()
    olive.page.get_by_label("Reason").fill("A slip")
    olive.press("Preview the impact")
    olive.sees("Restate", "Impact 119.05 bp", "Threshold 3 bp", "99.01", "1,020.0000")
    olive.finds_it_accessible()
    olive.page.get_by_label("Reason").fill(MARKUP)
    expect(olive.page.get_by_role("button", name="Submit the correction")).to_be_disabled()
    olive.press("Preview the impact")
    olive.sees(MARKUP)
    assert Ledger(story.db).corrections().empty
    olive.press("Submit the correction")
    olive.sees("C1 is proposed", "needs the role approver")
    assert olive.page.url.endswith("/corrections/C1")

    # Abe's page has been open all along, and learns of it by itself.
    abe.sees("A correction waits for approval", "1,010.00")
    abe.follow("Open C1")
    abe.sees("Impact 119.05 bp", MARKUP)
    abe.finds_it_accessible()
    abe.press("Approve C1")
    abe.sees("C1 is approved", "Approved by abe")
    abe.finds_it_accessible()

    # One step back, by the keyboard, is the ledger as it was before the approval.
    olive.page.goto("/indices/MKT")
    olive.sees("1,020.00 restated")
    olive.page.keyboard.press("[")
    olive.sees("1,010.00 published", "What has changed since", "1,020.00", "As known now")
    olive.finds_it_accessible()
    olive.follow("2024-01-16")
    olive.sees("It was 1,010.00 at this moment, and is 1,020.00 now")
    olive.follow("Today")
    olive.sees("now 1,020.00", "A correction waits for approval")

    # The slider goes further back, to before the publication, and the address goes with it.
    olive.page.get_by_role("slider").focus()
    for moment in ("Published 3 indices through 2024-01-16", "announced"):
        olive.page.keyboard.press("ArrowLeft")
        expect(olive.page.locator("#moment-title")).to_contain_text(moment, ignore_case=True)
    olive.sees("provisional")
    expect(olive.page.get_by_role("slider")).to_be_focused()
    abe.page.goto(olive.page.url)
    abe.sees("provisional", "1,010.00")
    abe.finds_it_accessible()
    olive.page.go_back()
    expect(olive.page.locator("#moment-title")).not_to_contain_text("announced", ignore_case=True)

    olive.follow("Back to now")
    olive.follow("2024-01-16")
    with olive.page.expect_download() as download:
        olive.follow("Download the proof")
    download.value.save_as(tmp_path / "proof")
    proved = Ledger().check_proof(tmp_path / "proof", public_key=f"{story.service_key}.pub")
    assert "1020.0" in str(proved)

    abe.page.goto("/audit/verify")
    abe.press("Verify now")
    abe.sees("The ledger is sound")
    abe.finds_it_accessible()
    (entry,) = Ledger(story.db).corrections().to_dict("records")
    assert (entry["actor"], entry["approved_by"], entry["reason"]) == ("olive", "abe", MARKUP)


def test_every_page_is_accessible_and_fits_in_the_light_and_on_a_phone_in_the_dark(story, person):
    tabs = ("members?by=sector", "performance?against=TOP", "notices", "methodology", "downloads")
    addresses = [
        *("/", "/due", "/indices/MKT?view=original", "/indices/MKT/days/2024-01-12"),
        *(f"/indices/MKT/{tab}" for tab in (*tabs, "close", "correct")),
        *("/audit", "/events/8", "/corrections", "/audit/people", "/audit/verify"),
    ]
    olive = person()
    olive.page.goto("/sign-in")
    olive.finds_it_accessible()
    olive.sign_in(story.tokens["olive"])
    for address in [*addresses, "/indices/NONE"]:
        olive.page.set_viewport_size({"width": 1280, "height": 800})
        olive.page.emulate_media(color_scheme="light")
        olive.page.goto(address)
        olive.finds_it_accessible()
        olive.page.set_viewport_size(PHONE["viewport"])
        olive.page.emulate_media(color_scheme="dark")
        olive.page.get_by_text("Go to…").click()
        olive.finds_it_accessible()
    # A browser itself logs the status of the page that explains an error.
    assert "404" in olive.errors.pop()


def test_the_chart_opens_a_day_and_zooms_to_an_address(story, person):
    lee = person()
    lee.sign_in(story.tokens["lee"], "/indices/TOP")
    # TOP fell with B, to 1000 x (17 + 62) / (20 + 62).
    expect(lee.page.locator(".readout")).to_contain_text("963.41 (published)")
    box = lee.page.locator(".u-over").bounding_box()
    middle = box["y"] + box["height"] / 2
    lee.page.mouse.move(box["x"] + box["width"] / 7, middle)
    lee.page.mouse.down()
    lee.page.mouse.move(box["x"] + box["width"] * 4 / 7, middle, steps=3)
    lee.page.mouse.up()
    lee.page.wait_for_url("**/indices/TOP?from=2024-01-09&to=2024-01-12")
    lee.page.locator(".u-over").click(position={"x": 2, "y": 50})
    lee.sees("TOP on Tuesday 9 January 2024")
