"""The first law, for a correction and a revisit alike: a level must move towards the truth.

Two errors can cancel, as a missed split and its missed lower closes do. The published level was
then right by luck, and putting only one of them right would spoil it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from domain.columns import Array
from domain.correcting.offsets import could_cancel, is_held, made_good, passes_by
from domain.correcting.plan import away_from_the_truth, spoiled
from domain.corrections import Part, correction_id
from domain.days import to_date, to_day
from ledger.commands.correct.scenarios import side_by_side
from ledger.commands.correct.told import Told
from projections.official import Differences

Scenario = Callable[[Sequence[Part]], Differences]
"""What would become of the published figures, if some parts were decided in another way."""


class Breach(NamedTuple):
    """How a plan would take a level from the truth, and the parts that it must go with."""

    words: str
    parts: Sequence[Part]


def ids_of(parts: Sequence[Part]) -> list[str]:
    return list(dict.fromkeys(correction_id(part.label) for part in parts))


def or_send_again(names: Sequence[str], others: Sequence[Part], remedy: str) -> str:
    """The remedy for a breach, if there are `names` by which the other parts can be revisited."""
    if names:
        return remedy
    return (
        f"{', '.join(ids_of(others))} cannot be revisited, since some facts were corrected again. "
        "Correct the others back to their old values, and then send both errors in one command."
    )


def breach_by_restating(
    told: Told,
    official: Differences,
    securities: Collection[int],
    errors: Collection[str],
    whole: Scenario,
) -> Breach | None:
    """`whole` has all of the correction right, and the earlier parts that it is given.

    The correction is about the `securities`, and restates `errors` of some kinds.
    """
    due = told.due(securities)
    if (truth := whole(due)) is not official:
        levels = side_by_side(official=official, whole=truth)
        if len(astray := away_from_the_truth(levels, told.threshold_bp)):
            return Breach(_move_in_words(astray), due)
    # A correction that has acted is still missing from the days before it did.
    first_days = {code: official.first_day(code) for code in official.rows_by_index}
    acted = [p for p in told.other_halves(errors, securities, first_days) if not told.is_due(p)]
    if not acted:
        return None
    truth = whole([*due, *(part.as_restated() for part in acted)])
    astray = spoiled(side_by_side(official=official, whole=truth), told.threshold_bp)
    return Breach(_move_in_words(astray), [*acted, *due]) if len(astray) else None


def breach_by_taking_back(
    told: Told, official: Differences, earlier: Differences, others: Sequence[Part]
) -> Breach | None:
    """Half of a restatement is taken back. With the `others` too, the `earlier` figures return."""
    levels = side_by_side(official=official, earlier=earlier)
    levels = levels.assign(whole=levels["published"])
    astray = spoiled(levels.assign(published=levels["earlier"]), told.threshold_bp)
    return Breach(_move_in_words(levels.loc[astray.index]), others) if len(astray) else None


def breach_to_come(
    told: Told,
    official: Differences,
    parts: Sequence[Part],
    securities: Mapping[str, set[int]],
    scenario: Scenario,
) -> Breach | None:
    """A level that holds through one of two errors that cancel keeps the other's jump for good.

    `securities` has those of each of the `parts`, by label. The breach names the parts that hold.
    """
    linked = _linked(told, parts, securities)
    held = [part for part in linked if any(is_held(part.error, each) for each in part.outcomes)]
    methods = {t.method for part in linked for each in part.outcomes for t in each.treatments}
    if not held or len(methods) == 1:
        return None
    # The next closes replace those that are never read, so they add nothing to what stays.
    for_good = side_by_side(
        official=official,
        whole=scenario([part.as_restated() for part in linked]),
        course=scenario([_restated_where(part, made_good) for part in linked]),
        unheld=scenario([_restated_unless_passing(part) for part in linked]),
    )
    levels = _on_the_last_day(told, for_good)
    levels = levels.assign(
        published=levels["official"],
        official=levels["whole"] * levels["course"] / levels["unheld"],
    )
    astray = spoiled(levels, told.threshold_bp)
    return Breach(_jump_in_words(astray), held) if len(astray) else None


def _linked(told: Told, parts: Sequence[Part], securities: Mapping[str, set[int]]) -> list[Part]:
    """The parts, new and earlier, that are not restated and could cancel one of the new ones."""
    deciding = {part.label for part in parts}
    linked: dict[str, Part] = {}
    for part in parts:
        if part.is_restated:
            continue
        own = securities[part.label]
        first_days = {each.index: to_day(each.first_day) for each in part.outcomes}
        others = [each for each in parts if each is not part and securities[each.label] & own]
        earlier = told.other_halves([part.error], own, first_days)
        others += [each for each in earlier if each.label not in deciding]
        for other in others:
            if not other.is_restated and _could_cancel_each_other(part, other):
                linked |= {part.label: part, other.label: other}
    return list(linked.values())


def _could_cancel_each_other(one: Part, other: Part) -> bool:
    return could_cancel(one.error, [other.error]) and could_cancel(other.error, [one.error])


def _restated_where(part: Part, chosen: Callable[..., bool]) -> Part:
    return part.with_outcomes(o.as_restated() if chosen(o) else o for o in part.outcomes)


def _restated_unless_passing(part: Part) -> Part:
    return _restated_where(part, lambda outcome: not passes_by(part.error, outcome))


def _on_the_last_day(told: Told, levels: pd.DataFrame) -> pd.DataFrame:
    """The last published levels of the indices that go on."""
    indices = {code: told.affected(code) for code in levels["index"].unique()}
    dates = {
        code: to_date(index.published)
        for code, index in indices.items()
        if index.published < index.last_day
    }
    is_last: Array = (levels["date"].dt.date == levels["index"].map(dates)).to_numpy()
    return levels[is_last]


def _move_in_words(levels: pd.DataFrame) -> str:
    first = levels.sort_values("date", kind="stable").iloc[0]
    return (
        f"the {first['variant'].replace('_', ' ')} of {first['index']} on {first['date']:%Y-%m-%d} "
        f"from {first['published']:.12g} to {first['official']:.12g}, where the whole history "
        f"has {first['whole']:.12g}"
    )


def _jump_in_words(levels: pd.DataFrame) -> str:
    first = levels.iloc[0]
    return (
        f"the {first['variant'].replace('_', ' ')} of {first['index']} from "
        f"{first['published']:.12g} to about {first['official']:.6g} for good, where the whole "
        f"history has {first['whole']:.12g}"
    )
