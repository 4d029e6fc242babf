"""The table that a review starts from: a row for each candidate, with every column it reads."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from domain.construction.columns import MEASURES
from domain.construction.conditions import read_by
from domain.construction.errors import ReviewError, nearest
from domain.construction.maintenance import TrackParent
from domain.construction.rulebook import Rulebook
from domain.construction.stand_ins import completed, with_sources
from domain.construction.universe import Sitting, investable

_FROM_SHARES = ("shares", "value", "float_shares", "float_value", "parent_shares", "parent_value")
_REMEDIES = {
    "close": "Record `prices`.",
    **dict.fromkeys(_FROM_SHARES, "Record `shares`."),
    **dict.fromkeys(("free_float", "foreign_limit"), "Record `shares` with that column."),
}


def measured(rulebook: Rulebook, sitting: Sitting, named: Iterable[str]) -> pd.DataFrame:
    """The candidates, with any member or `named` security that is not one."""
    frame = sitting.universe.securities
    wanted = [*MEASURES, *rulebook.attributes]
    frame = completed(frame.loc[:, frame.columns.isin(with_sources(wanted))])
    frame = frame.loc[:, frame.columns.isin(wanted)]
    if sitting.parent_shares is not None:
        frame = frame[frame.index.isin({*sitting.parent_shares, *sitting.members, *named})]
    float_shares = parent_shares = frame["shares"] * investable(frame)
    if sitting.parent_shares is not None:
        parent_shares = pd.Series(sitting.parent_shares, dtype=float).reindex(frame.index)
    previous = {
        f"previous_{name}": pd.Series(sitting.memory.labels.get(name, {}), dtype=object)
        for name in rulebook.draft.remember
    }
    kindred = sitting.relatives.members if sitting.relatives else frozenset()
    return frame.assign(
        security=frame.index,
        assumed_float=np.nan,
        float_shares=float_shares,
        value=frame["close"] * frame["shares"],
        float_value=frame["close"] * float_shares,
        member=frame.index.isin(sitting.members),
        family_member=frame.index.isin(sitting.members | kindred),
        starts_index=sitting.first,
        parent_shares=parent_shares,
        parent_value=frame["close"] * parent_shares,
        **{name: labels.reindex(frame.index) for name, labels in previous.items()},
    )


def lacking(frame: pd.DataFrame, needed: Iterable[str]) -> list[str]:
    """A rule on a column that nobody has would pass or fail everyone in silence."""
    return [name for name in needed if name not in frame or frame[name].isna().all()]


def untracked(rulebook: Rulebook, sitting: Sitting, known: Collection[str]) -> list[str]:
    """The attributes in a `where` of `track_parent` that nobody has, besides those `known`.

    Such a rule would take every member out on the day after the review.
    """
    rules = (rule for rule in rulebook.maintenance if isinstance(rule, TrackParent))
    names = [name for rule in rules for name in read_by(rule.where) if name not in rule.labels]
    wanted = [name for name in dict.fromkeys(names) if name not in (*known, "security")]
    return lacking(completed(sitting.universe.securities), wanted) if wanted else []


def refusal(missing: Collection[str], sitting: Sitting) -> ReviewError:
    """Name every missing column at once, so that one new file can bring them all."""
    remedies = [_REMEDIES[name] for name in missing if name in _REMEDIES]
    if attributes := [name for name in missing if name not in _REMEDIES]:
        them = "them" if len(attributes) > 1 else "it"
        remedies.append(f"Record {them} in `securities`, dated no later than the selection date.")
        others = set(sitting.universe.securities.columns) - {*missing, *MEASURES}
        hints = [nearest(name, others) for name in attributes] if len(attributes) == 1 else []
        remedies += [hint for hint in hints if hint.endswith("?")]
        quoted = ", ".join(f'"{name}"' for name in attributes)
        remedies.append(f"To read {them} as blank, put optional = [{quoted}] under [construction].")
    names = "`, `".join(missing)
    return ReviewError(f"no candidate has `{names}`. {' '.join(dict.fromkeys(remedies))}")
