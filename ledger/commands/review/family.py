"""Creating an index for every sector of a parent that has enough members."""

import pandas as pd

from domain.construction.errors import ReviewError
from domain.construction.steps.suspension import Sector
from domain.days import Day, iso, to_date
from domain.index import Index
from ledger.recording import definitions
from ledger.rulebooks.finding import rules_of
from ledger.store.writing import Writing
from projections.memberships import Memberships
from projections.universe import MarketWalk

RULEBOOK = "refinitiv-sector"

_FROM_THE_PARENT = {
    "currency",
    "calendar",
    "convention",
    "share_updates",
    "variants",
    "withholding",
    "rounding",
}


def create_sectors(writing: Writing, code: str, day: Day) -> pd.DataFrame:
    """Sectors that have an index already are left alone, so a later call adds the new ones."""
    parent = writing.index(code)
    rows = []
    for sector, size in _viable(writing, parent, day).items():
        child = f"{parent.code}-{sector}"
        if new := writing.find(child) is None:
            definitions.create(
                writing, definitions.read_definition(_definition(parent, sector, day))
            )
        rows.append((child, sector, len(sector) // 2, size, new))
    return pd.DataFrame(rows, columns=["index", "sector", "level", "members", "created"])


def _viable(writing: Writing, parent: Index, day: Day) -> dict[str, int]:
    journal = writing.journal(parent.code)
    memberships, walk = Memberships(writing, journal), MarketWalk(journal)
    memberships.go_to(day, [parent])
    walk.go_to(day)
    members = walk.universe(parent.currency).securities.reindex(list(memberships.held(parent)))
    if members.empty:
        raise ReviewError(
            f"{parent.code} has no members on {iso(day)}, so it has no sectors. Review it first, "
            "or give a later base date."
        )
    if "trbc" not in members or members["trbc"].isna().all():
        raise ReviewError(f"No member of {parent.code} has `trbc`. Record it in `securities`.")
    steps = rules_of({"rulebook": RULEBOOK, "parents": parent.code, "sector": "00"}).rulebook.steps
    rule = next(step for step in steps if isinstance(step, Sector))
    if viable := rule.viable(members.assign(**{rule.column: members["trbc"]})):
        return viable
    raise ReviewError(
        f"No sector of {parent.code} has enough members on {iso(day)} to start an index: the "
        f"fewest that any level needs is {min(rule.start.values())}. Choose a wider parent."
    )


def _definition(parent: Index, sector: str, day: Day) -> dict[str, object]:
    model = parent.definition_on(day)
    return {
        **model.model_dump(include=_FROM_THE_PARENT),
        "code": f"{parent.code}-{sector}",
        "name": f"{model.name or parent.code}, sector {sector}",
        "source": parent.source,
        "base_date": to_date(day),
        "construction": {"rulebook": RULEBOOK, "parents": [parent.code], "sector": sector},
    }
