"""Building all the indices that a provider lists and that a source has members for."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from domain.construction import review
from domain.construction.errors import NobodySelectedError, ReviewError, nearest
from domain.construction.rulebook import Rulebook
from domain.construction.schedule import FULL
from domain.construction.universe import Sitting
from domain.days import Day, iso, to_date, to_day
from domain.definition import SLICE
from domain.errors import InputError
from domain.events import ReviewRecorded
from domain.index import Index
from domain.slices import parents_of
from domain.warning import warn
from ledger.commands.review import records
from ledger.commands.review.family import Launch, SectorSurvey, launch, launch_days, start
from ledger.readers.toml import read_toml
from ledger.recording import definitions, notices
from ledger.rulebooks.finding import SHIPPED, rules_of
from ledger.store.writing import Writing
from projections.universe import MarketWalk

_COUNTRY = "refinitiv-country"
_REGION = "refinitiv-region"
_SIZES = {
    "": ["large", "mid", "small"],
    "-LARGE": ["large"],
    "-MID": ["mid"],
    "-SMALL": ["small"],
    "-LARGE-MID": ["large", "mid"],
}


def build(
    writing: Writing, code: str, provider: str, first: Day | None, last: Day | None
) -> list[Launch]:
    """Without `first`, from the base date of an earlier run, or else of the source."""
    if (name := provider.strip().lower()) not in _PROVIDERS:
        raise InputError(f"--provider cannot be {provider!r}. {nearest(name, _PROVIDERS)}")
    source = writing.index(code)
    if source.source != source.code:
        raise InputError(
            f"{source.code} takes its market facts from {source.source}, and a provider's family "
            f"is built from those. Name {source.source} instead."
        )
    suffix, builder = _PROVIDERS[name]
    if first is None:
        first = (writing.find(f"{source.code}-{suffix}") or source).base_day
    return builder(writing, source, first, first if last is None else max(first, last))


def _definition(source: Index, suffix: str, day: Day, **construction: object) -> dict[str, Any]:
    return {
        "code": f"{source.code}-{suffix}",
        "source": source.code,
        "base_date": to_date(day),
        "construction": construction,
    }


def _refinitiv(writing: Writing, source: Index, first: Day, last: Day) -> list[Launch]:
    """Each generation is run to the end before the next is created."""
    listed = read_toml(SHIPPED.parent / "refinitiv.toml").data
    rulebook = rules_of({"rulebook": _COUNTRY}).rulebook
    countries = {}
    for country, (day, size) in sorted(
        _first_members(writing, source, rulebook, first, last).items()
    ):
        if currency := listed["currencies"].get(country):
            definition = _definition(source, country, day, rulebook=_COUNTRY, country=country)
            countries[country] = launch(writing, definition | {"currency": currency}, size)
    start(writing, [each.code for each in countries.values()], last)

    lists = {
        "GLOBAL": listed["currencies"],
        "DEVELOPED": rulebook.values["developed"],
        "EMERGING": rulebook.values["emerging"],
        **listed["regions"],
    }
    regions = [
        _region(writing, source, name, parts)
        for name, wanted in lists.items()
        if (parts := [each for country, each in countries.items() if country in wanted])
    ]
    start(writing, [each.code for each in regions], last)

    broad = [*countries.values(), *regions]
    parents = [writing.index(each.code) for each in broad]
    if not (sectors := SectorSurvey(writing, source).build(parents, first, last)):
        warn("No sector has enough members to start an index. Sectors go by the attribute `trbc`.")
    return [*broad, *sectors]


def _first_members(
    writing: Writing, source: Index, rulebook: Rulebook, first: Day, last: Day
) -> dict[str, tuple[Day, int]]:
    """For each country, the first review at which any security passes, and how many do."""
    journal = writing.journal(source.code)
    walk = MarketWalk(journal, checkpoints=writing.has_read_models)
    found: dict[str, tuple[Day, int]] = {}
    refusals = []
    for day in launch_days(journal, rulebook, first, last):
        walk.go_to(day)
        universe = walk.universe(rulebook.draft.currency or source.currency)
        try:
            outcome = review.run(rulebook, Sitting(universe, FULL, day, day, first=True))
        except NobodySelectedError as error:
            refusals.append(error)
            continue
        except ReviewError as error:
            raise ReviewError(f"{source.code}, countries on {iso(day)}: {error}") from None
        markets = outcome.memory.labels["market"]
        for country, size in Counter(map(markets.get, outcome.rebalance.index)).items():
            found.setdefault(str(country), (day, size))
    if not found:
        raise ReviewError(f"{source.code}, countries on {iso(first)}: {refusals[0]}")
    return found


def _region(writing: Writing, source: Index, name: str, countries: Sequence[Launch]) -> Launch:
    """A country that starts later joins the region's parents by an amendment."""
    first = min(each.base_day for each in countries)
    founders = [each for each in countries if each.base_day == first]
    parents = [each.code for each in founders]
    definition = _definition(
        source, name, first, rulebook=_REGION, parents=parents, optional=["isin"]
    )
    region = launch(writing, definition, sum(each.members for each in founders))
    for country in sorted(countries, key=lambda each: each.base_day):
        if country.created or region.created:
            _add_parent(writing, writing.index(region.code), country)
    return region


def _add_parent(writing: Writing, region: Index, country: Launch) -> None:
    """From the country's base date, or from the region's first unpublished day."""
    journal = writing.journal(region.code)
    published = journal.family.published_through(region.code)
    day = journal.calendar(region).after(max(country.base_day - 1, published))
    later = {each.effective for each in region.methodologies() if each.effective > day}
    for effective in sorted({day, *later}):
        current = writing.index(region.code).definition_on(effective)
        table = current.construction or {}
        parents = parents_of(current)
        if table.get("rulebook") != _REGION or country.code in parents:
            continue
        amended = current.model_dump() | {
            "construction": {**table, "parents": [*parents, country.code]}
        }
        reason = f"{country.code} has started, and belongs to this region."
        draft = definitions.read_definition(amended)
        definitions.amend(writing, region.code, draft, effective, reason, adopts_rules=False)
        notices.tell_of_amendment(writing, region.code, effective, reason)


def _bloomberg(writing: Writing, source: Index, first: Day, last: Day) -> list[Launch]:
    """One index of all sizes is reviewed, and the rest are slices of it."""
    base_value = source.definition.base_value
    whole = _definition(source, "BB", first, rulebook="bloomberg-size", segments=_SIZES[""])
    head = launch(writing, whole | {"base_value": base_value}, 0)
    start(writing, [head.code], last)
    launches: dict[str, Launch] = {}
    for each in reversed(list(records.reviews_of(writing, writing.index(head.code), last=last))):
        day = to_day(each.effective)
        for place, size, where, members in _parts(each):
            if (suffix := f"BB{place}{size}") in launches:
                continue
            if not where:
                launches[suffix] = head._replace(members=members)
                continue
            definition = _definition(
                source, suffix, day, rulebook=SLICE, parents=[head.code], where=where
            )
            # An error in a size segment is measured on the index of all sizes.
            measured = {"restatement": {"reference": head.code + place}} if size else {}
            about = {"currency": "USD", "base_value": base_value, "convention": "bloomberg"}
            launches[suffix] = launch(writing, definition | about | measured, members)
    return list(launches.values())


def _parts(recorded: ReviewRecorded) -> Iterator[tuple[str, str, dict[str, object], int]]:
    """Each part of a review's members that has any: its place, size, `where` and count."""
    columns = ("class", "area", "market")
    labels = {name: records.labels_of(recorded, name, {}) for name in (*columns, "segment")}
    selected = records.candidates_of(recorded).query("selected").index
    members = pd.DataFrame(labels, index=selected)
    places: list[Mapping[str, str]] = [{}]
    places += [{name: each} for name in columns for each in sorted(set(members[name].dropna()))]
    for place, (size, segments) in product(places, _SIZES.items()):
        inside = members[members["segment"].isin(segments)] if size else members
        for name, value in place.items():
            inside = inside[inside[name] == value]
        if len(inside):
            suffix = "".join(f"-{value.upper()}" for value in place.values())
            yield suffix, size, {**place, **({"segment": segments} if size else {})}, len(inside)


_PROVIDERS: dict[str, tuple[str, Callable[[Writing, Index, Day, Day], list[Launch]]]] = {
    "refinitiv": ("GLOBAL", _refinitiv),
    "bloomberg": ("BB", _bloomberg),
}
"""Each with the last part of the code of its broadest index."""
