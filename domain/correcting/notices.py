"""What the users of each index are told of a correction."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from domain.correcting.plan import Plan
from domain.corrections import Outcome, Part, Treatment, correction_id
from domain.days import Day, to_day
from domain.decisions import effective_of
from domain.definition import changed_keys
from domain.events import NoticeIssued
from domain.events.governing import Wording

_WHAT_FOLLOWS = {
    "catch up": "the index catches up on {day}",
    "reinvest": "the difference is reinvested on {day}",
    "hold": "the corrected facts apply from {day}, without moving the level",
    "next rebalance": "the holdings wait for the next rebalance",
    "never": "nothing is made good",
}
_NAMED_INDICES = 5

_Dates = dict[str, dict[str, list[str]]]
"""Some dates, by index and series."""


def notice_of(plan: Plan, last_days: Mapping[str, Day]) -> NoticeIssued:
    """One event for the family, with words of its own for each index."""
    fates = {
        "withdrawn": _emptied(plan, "published", "official"),
        "in force again" if plan.takes_back else "added": _emptied(plan, "official", "published"),
    }
    own = {code: _wording(plan, code, fates, last_days) for code in plan.indices}
    return NoticeIssued(
        index=plan.source,
        indices=plan.indices,
        correction=plan.id,
        reason=plan.public_reason,
        own=own if len(own) > 1 else {},
        **dict(_wording(plan, None, fates, last_days)),
    )


def _wording(
    plan: Plan, code: str | None, fates: Mapping[str, _Dates], last_days: Mapping[str, Day]
) -> Wording:
    """For one index, or with None for the whole family."""
    codes = plan.indices if code is None else (code,)
    outcomes = [pair for each in codes for pair in plan.outcomes.get(each, ())]
    opening = f"{plan.id} revisits {plan.revisits}" if plan.revisits else f"Correction {plan.id}"
    sentences = [
        f"{opening}: {plan.public_reason.rstrip('.')}.",
        *_impacts(plan, code, [outcome for _, outcome in outcomes]),
        *_treatments(plan, outcomes, last_days),
        *(words for fate, dates in fates.items() for words in _of_days(dates, fate, codes)),
        *_definitions(plan, codes),
        *_overturned(plan, codes),
    ]
    return Wording(
        subject="restatement" if plan.restates(code) else "correction",
        text=" ".join(sentences),
        effective=effective_of([outcome for _, outcome in outcomes]),
    )


def _impacts(plan: Plan, code: str | None, outcomes: Sequence[Outcome]) -> Iterator[str]:
    if plan.restates(code) and any(outcome.treatments for outcome in outcomes):
        yield (
            f"The largest change to a published level is {plan.changed_bp(code):.2f} bp, and the "
            f"largest error that remains in one is {plan.remaining_bp(code):.2f} bp."
        )
    elif outcomes:
        yield f"The largest impact is {plan.impact_bp(code):.2f} bp."


def _treatments(
    plan: Plan, outcomes: Iterable[tuple[Part, Outcome]], last_days: Mapping[str, Day]
) -> Iterator[str]:
    alike: dict[tuple[str, str], list[Outcome]] = defaultdict(list)
    for part, outcome in outcomes:
        words = _what_follows(
            part, outcome, part.label in plan.takes_back, last_days[outcome.index]
        )
        alike[part.error_for(outcome), words].append(outcome)
    for (error, words), theirs in alike.items():
        first = min(each.first_day for each in theirs)
        yield f"{_named(each.index for each in theirs)} ({error}, from {first}): {words}."


def _named(codes: Iterable[str]) -> str:
    distinct = sorted(set(codes))
    return ", ".join(distinct) if len(distinct) <= _NAMED_INDICES else f"{len(distinct):,} indices"


def _what_follows(part: Part, outcome: Outcome, taken_back: bool, last_day: Day) -> str:
    if not outcome.treatments:
        return "the published figures are restated"
    history = "the restatement is taken back" if taken_back else "the published figures stand"
    last = outcome.treatments[-1]
    if to_day(last.effective) > last_day:
        return f"{history}, and the index ceases before anything is made good"
    return f"{history}, and {_in_words(last, part)}"


def _in_words(treatment: Treatment, part: Part) -> str:
    words = _WHAT_FOLLOWS[treatment.method].format(day=treatment.effective)
    # A country may also decide which slices hold a security.
    stays_in_force = treatment.method == "reinvest" and part.error == "tax"
    return f"{words}, from when the corrected facts apply" if stays_in_force else words


def _emptied(plan: Plan, before: str, after: str) -> _Dates:
    """The dates that have levels in one column of the plan, and none in another."""
    days = ["index", "series", "date"]
    levels = plan.levels
    if not (levels[after].isna() & levels[before].notna()).any():
        return {}
    counts = levels.groupby(days, sort=False)[[before, after]].count().reset_index()
    found: _Dates = defaultdict(lambda: defaultdict(list))
    emptied = counts[(counts[before] > 0) & (counts[after] == 0)]
    for code, series, date in emptied[days].itertuples(index=False):
        found[code][series].append(f"{date:%Y-%m-%d}")
    return found


def _of_days(dates: _Dates, fate: str, codes: Iterable[str]) -> Iterator[str]:
    alike: dict[tuple[str, ...], list[tuple[str, str]]] = defaultdict(list)
    for code in codes:
        for series, theirs in dates.get(code, {}).items():
            alike[tuple(theirs)].append((code, series))
    for days, lanes in alike.items():
        named = _named(code for code, _ in lanes)
        shown_in = ", ".join(dict.fromkeys(series for _, series in lanes))
        yield f"The figures of {named} ({shown_in}) for {', '.join(days)} are {fate}."


def _definitions(plan: Plan, codes: Sequence[str]) -> Iterator[str]:
    for change in plan.changes:
        if change.kind == "definition" and change.key["index"] in codes:
            keys = changed_keys(dict(change.old or {}), dict(change.new or {}))
            yield f"It concerns {', '.join(keys)} in the definition of {change.key['index']}."


def _overturned(plan: Plan, codes: Sequence[str]) -> Iterator[str]:
    def heard_of(audiences: Mapping[str, frozenset[str]]) -> str:
        heard = (label for label, theirs in audiences.items() if not theirs.isdisjoint(codes))
        return ", ".join(sorted(set(map(correction_id, heard))))

    if earlier := heard_of(plan.audiences):
        yield f"For these facts, it takes the place of what {earlier} had announced."
    if earlier := heard_of(plan.called_off):
        yield (
            f"Facts of {earlier} are replaced with no change to a published figure, and anything "
            "that was still to be made good for them follows the new facts."
        )
    if earlier := heard_of(plan.left_standing):
        yield f"{earlier} still takes effect as announced, though these facts replace its own."


def after_a_new_last_day(parts: Iterable[Part], code: str, old: Day, new: Day) -> Iterator[str]:
    """What becomes of an index's corrections that take effect between its old and new last days."""
    sentences: dict[str, None] = {}
    for part in parts:
        id = correction_id(part.label)
        for outcome in part.outcomes:
            if outcome.index != code or not outcome.treatments:
                continue
            last = outcome.treatments[-1]
            if last.method == "never":
                continue
            if old < to_day(last.effective) <= new:
                follows = _in_words(last, part)
                sentences[f"Correction {id} takes effect after all: {follows}."] = None
            elif new < to_day(last.effective) <= old:
                sentences[f"It ceases before correction {id} takes effect."] = None
    yield from sentences
