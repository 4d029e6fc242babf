"""What holds between the indices of a family on every day of two eventful years."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from domain.days import END, iso
from domain.kinds import SECURITIES
from ledger import Ledger
from ledger.samples.world import BASE_DATE, FIRST_CLOSE, LAST_CLOSE, world_tables
from projections.replay.lanes import Lane
from projections.replay.periods import Period
from projections.replay.run import Replay

pytestmark = pytest.mark.filterwarnings("ignore::ledger.LedgerWarning")

SEED = 1
COUNTRIES = ["US", "DE", "JP"]
SIZES = ["LARGE", "MID", "SMALL"]
AREAS = ["AMERICAS", "EMEA", "APAC"]
SECTORS = ["52", "57", "59"]
HALFWAY = "2023-01-16"
"""Exits are recorded, and the mid index is launched, once the family has run this far."""


def eventful_world(random):
    """More mergers, spin-offs and sanctions, and companies with two lines."""
    tables = world_tables(300, seed=random.integers(1000))
    prices = tables["prices"].astype({"security": str})
    listed = tables["securities"].query("date.isna()").set_index("security")
    plain = listed.index[listed["country"].isin(COUNTRIES) & (listed.index.str[2:] > "0020")]
    picks = iter(random.permutation(plain))
    days = pd.bdate_range(BASE_DATE, LAST_CLOSE)[5:-5]
    actions, news, children = [], [], []
    for day in random.choice(days, 8, replace=False):
        target, acquirer = next(picks), next(picks)
        terms = {"type": "merger", "other": acquirer, "held": 2, "new": 1}
        actions.append({"ex_date": day, "security": target, **terms})
        prices = prices[(prices["security"] != target) | (prices["date"] < day)]
    for day in random.choice(days, 8, replace=False):
        origin = next(picks)
        closes = prices[prices["security"] == origin]
        price = round(closes["close"][closes["date"] < day].iloc[-1] / 10, 2)
        terms = {"type": "spin_off", "other": f"{origin}K", "held": 1, "new": 1, "price": price}
        actions.append({"ex_date": day, "security": origin, **terms})
        after = closes[closes["date"] >= day]
        children.append(after.assign(security=f"{origin}K", close=after["close"] / 10, vwap=np.nan))
    for number, day in enumerate(random.choice(days, 5, replace=False)):
        line, sibling = next(picks), next(picks)
        news.append({"date": FIRST_CLOSE, "security": sibling, "company": f"Company {line}"})
        if number < 3:
            news.append({"date": day, "security": line, "sanctioned": "true"})
    told = pd.DataFrame(news).astype({"date": "datetime64[s]"})
    return tables | {
        "prices": pd.concat([prices, *children]),
        "actions": pd.concat([tables["actions"], pd.DataFrame(actions)]),
        "securities": pd.concat([tables["securities"], told])
        .groupby(["security", "date"], dropna=False, as_index=False)
        .first(),
    }


def create(book, code, rulebook, base_date=BASE_DATE, **construction):
    about = {"code": code, "currency": "USD", "base_date": base_date, "base_value": 1000}
    source = {} if code == "WORLD" else {"source": "WORLD"}
    plain = {"variants": ["price"], "also_in": [], "calendar": "weekdays"}
    book.create(about | source | plain | {"construction": {"rulebook": rulebook, **construction}})


def leave_at_a_price(book, code, random):
    """Three members leave in the next weeks: one at nothing, and two at a loss."""
    members = book.state(code, HALFWAY).reset_index().set_index("security")
    leavers = random.choice(members.index, 3, replace=False)
    rows = pd.DataFrame(
        {
            "effective_date": random.choice(pd.bdate_range("2023-01-17", "2023-03-31"), 3),
            "security": leavers,
            "change": "remove",
            "price": members["close"][leavers].to_numpy() * [0, 0.5, 0.9],
        }
    )
    book.record(code, changes=rows)
    return rows


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    random = np.random.default_rng(SEED)
    book = Ledger(tmp_path_factory.mktemp("family") / "ledger.db")
    create(book, "WORLD", "bloomberg-size", segments=["large", "mid", "small"])
    book.record("WORLD", **(tables := eventful_world(random)))
    create(book, "OWN-LARGE", "bloomberg-size", segments="large")
    for country in COUNTRIES:
        create(book, country, "refinitiv-country", country=country)
    create(book, "REGION", "refinitiv-region", parents=COUNTRIES)
    for sector in SECTORS:
        create(book, f"SECTOR-{sector}", "refinitiv-sector", parents="REGION", sector=sector)
    create(book, "TOP", "refinitiv-top", parents="REGION", count=120)
    create(book, "ESG", "s-network-esg", parents="REGION")
    book.review("WORLD", through=HALFWAY, all=True, maintain=True, apply=True)

    exits = leave_at_a_price(book, "WORLD", random)
    leave_at_a_price(book, "US", random)
    create(book, "OWN-MID", "bloomberg-size", HALFWAY, segments="mid")
    for size in SIZES:
        create(book, size, "slice", parents="WORLD", where={"segment": size})
    for area in AREAS:
        create(book, area, "slice", parents="WORLD", where={"area": area})
    create(book, "ROLL-UP", "slice", parents=COUNTRIES)
    book.review("WORLD", through=LAST_CLOSE, all=True, maintain=True, apply=True)

    book.publish("WORLD", all=True, accept="The world is made up.")
    close = tables["prices"].query("date > @HALFWAY").sample(1, random_state=SEED)
    wrong = {
        "changes": exits[:1].assign(price=1.0),
        "prices": close.assign(close=close["close"] * 2),
    }
    book.correct("WORLD", **wrong, reason="Both were wrong.", decision="restate")
    return book


@pytest.fixture(scope="module")
def days(book):
    """By date and then by code: the index shares of each member, and the market value."""
    found = defaultdict(dict)
    with book._reading() as reading:
        journal = reading.journal("WORLD", whole_family=True)
        legs = {
            Lane(code, "USD"): Period(
                journal.official_spans(index)[-1].course, -END, journal.last_close_day()
            )
            for code, index in journal.family.indices.items()
        }
        roster = np.array(journal.roster)
        for group in Replay(journal).days(legs):
            for place, lane in enumerate(group.lanes.keys):
                held = group.lanes.holdings[group.lanes.holdings.span(place)]
                shares = dict(zip(roster[held.security], held.shares, strict=True))
                found[iso(group.day)][lane.code] = shares, group.lanes.value[place]
    return {day: indices for day, indices in sorted(found.items()) if day >= BASE_DATE}


def together(indices, codes):
    """The holdings of some indices, which must have no member in common."""
    parts = [indices[code][0] for code in codes]
    joined = {security: shares for part in parts for security, shares in part.items()}
    assert len(joined) == sum(map(len, parts))
    return joined


def assert_same(held, expected, day):
    assert held.keys() == expected.keys(), day
    np.testing.assert_allclose([*map(held.get, expected)], [*expected.values()], 1e-9, err_msg=day)


@pytest.mark.parametrize("codes", [SIZES, AREAS])
def test_slices_that_partition_a_parent_add_up_to_it(days, codes):
    assert len(days) > 500
    for day, indices in days.items():
        assert together(indices, codes) == indices["WORLD"][0], day
        assert sum(indices[code][1] for code in codes) == pytest.approx(indices["WORLD"][1]), day


def test_a_region_equals_its_countries(book, days):
    for day, indices in days.items():
        assert_same(indices["REGION"][0], together(indices, COUNTRIES), day)
        assert sum(indices[code][1] for code in COUNTRIES) == pytest.approx(indices["REGION"][1])
    region, derived = (book.levels(code)["price_return"] for code in ("REGION", "ROLL-UP"))
    np.testing.assert_allclose(region, derived, 1e-9)


def test_a_sector_has_its_regions_index_shares(days):
    for day, indices in days.items():
        held = together(indices, [f"SECTOR-{sector}" for sector in SECTORS])
        assert len(held) > 30
        assert_same(held, {security: indices["REGION"][0][security] for security in held}, day)


def test_no_company_is_in_two_sizes(book, days):
    with book._reading() as reading:
        journal = reading.journal("WORLD")
        facts = journal.facts(SECURITIES).frame(journal.roster).query("attribute == 'company'")
    companies = dict(zip(facts["security"], facts["value"], strict=True))
    assert len(set(companies.values())) < len(companies) - 5
    for day, indices in days.items():
        for codes in (SIZES, ["OWN-LARGE", "OWN-MID", "SMALL"]):
            sizes = [{companies.get(each, each) for each in indices[code][0]} for code in codes]
            assert sum(map(len, sizes)) == len(set().union(*sizes)), day


@pytest.mark.parametrize("code", ["TOP", "ESG"])
def test_no_closed_index_grows_between_reviews(book, days, code):
    reviews = set(book.schedule(code)["effective_date"].astype(str))
    children_of_members = 0
    for (_, before), (day, after) in pairwise(days.items()):
        born = after["REGION"][0].keys() - before["REGION"][0].keys()
        if day not in reviews:
            assert len(after[code][0]) <= len(before[code][0]), day
            children_of_members += any(child[:-1] in after[code][0] for child in born)
    assert children_of_members >= 2


def test_the_corrected_family_verifies(book):
    assert book.verify().ok
