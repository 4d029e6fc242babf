"""The committee overrules the decision on an earlier correction."""

from domain.corrections import Decision, Outcome, Part
from domain.days import to_day
from domain.errors import NotFoundError, PolicyError
from domain.events import CorrectionRecorded
from domain.index import Index
from ledger.commands.correct.assessing import Assessment
from ledger.commands.correct.deciding import Bench, check_discovery
from ledger.commands.correct.request import Request
from ledger.commands.correct.trial import Trial
from ledger.store.writing import Writing
from projections.answers.register import recorded_correction

_REPAIRS = ("catch up", "reinvest")
"""These make good the level. The other methods only bring the holdings into line."""


def revisit(writing: Writing, request: Request, earlier: str, decision: Decision) -> Assessment:
    family = writing.journal(request.code).family
    first, source = recorded_correction(writing, earlier), family.source
    if first.index != source.code:
        raise NotFoundError(f"{first.id} is a correction to {first.index}. Name that index.")
    parts = _open_parts(first, source)
    for part in parts:
        first_days = {each.index: to_day(each.first_day) for each in part.outcomes}
        check_discovery(request.discovered, first_days)
    days = {part.label: family.part_days[part.label] for part in parts}
    trial = Trial(writing, source.code, days, source.published)
    bench = Bench(trial, request)
    overruled = tuple(_overruled_part(bench, part, decision) for part in parts)
    if [_courses(part) for part in overruled] == [_courses(part) for part in parts]:
        raise PolicyError(
            f"--decision {decision} would change nothing: {first.id} is already treated so, or "
            "has taken effect on a published day. After that, it can only be restated."
        )
    return Assessment(overruled, trial.showing(days), first.changes, revisits=first.id)


def _open_parts(first: CorrectionRecorded, source: Index) -> list[Part]:
    """Those that have not been restated, as last decided."""
    parts = [source.parts[part.label] for part in first.parts]
    if found := [part for part in parts if any(each.treatments for each in part.outcomes)]:
        return found
    cause = (
        "has been restated, and a restatement cannot be taken back"
        if parts
        else "changed no published figure, so it has no decision to overrule"
    )
    raise PolicyError(f"{first.id} {cause}. If its facts were wrong, correct them again.")


def _overruled_part(bench: Bench, part: Part, decision: Decision) -> Part:
    outcomes = tuple(_overruled(bench, part, each, decision) for each in part.outcomes)
    return part.model_copy(update={"outcomes": outcomes})


def _courses(part: Part) -> list[object]:
    return [outcome.treatments for outcome in part.outcomes]


def _overruled(bench: Bench, part: Part, old: Outcome, decision: Decision) -> Outcome:
    """What has already acted on a published day stands, unless history is restated."""
    rule = f"at the committee's discretion, in place of {old.decision}"
    new = bench.treated(old.model_copy(update={"decision": decision, "rule": rule}), part.error)
    if decision == "restate":
        return new
    family = bench.journal.family
    index, published = family.indices[old.index], family.source.published[old.index]
    done = tuple(
        each for each in old.treatments if bench.journal.turning_day(index, each) <= published
    )
    if old.decision == decision or any(each.method in _REPAIRS for each in done):
        return old
    if done and new.treatments[0].method not in _REPAIRS:
        return old if done == old.treatments else new.model_copy(update={"treatments": done})
    return new.model_copy(update={"treatments": done + new.treatments})
