"""The committee overrules the decision on an earlier correction."""

from domain.corrections import Decision, Outcome, Part
from domain.errors import NotFoundError, PolicyError
from domain.events import CorrectionRecorded
from ledger.corrections.assessing import Assessment
from ledger.corrections.deciding import Bench
from ledger.corrections.register import recorded_correction
from ledger.corrections.request import Request
from ledger.corrections.trial import Trial
from ledger.store.writing import Writing

_REPAIRS = ("catch up", "reinvest")
"""These make good the level. The other methods only bring the holdings into line."""


def revisit(writing: Writing, request: Request, earlier: str, decision: Decision) -> Assessment:
    source = writing.index(writing.index(request.code).source)
    first: CorrectionRecorded = recorded_correction(writing, earlier)
    if first.index != source.code:
        raise NotFoundError(f"{first.id} is a correction to {first.index}. Name that index.")
    parts = [source.parts[part.label] for part in first.parts]
    open_ = [part for part in parts if any(each.treatments for each in part.outcomes)]
    if not open_:
        raise PolicyError(
            f"{first.id} has been restated, and a restatement cannot be taken back. If its facts "
            "were wrong, correct them again."
        )
    days = {part.label: writing.journal(source.code).family.part_days[part.label] for part in open_}
    trial = Trial(writing, source.code, days, source.published)
    bench = Bench(trial, request)
    overruled = tuple(
        part.model_copy(
            update={
                "outcomes": tuple(_overruled(bench, part, each, decision) for each in part.outcomes)
            }
        )
        for part in open_
    )
    if [_courses(part) for part in overruled] == [_courses(part) for part in open_]:
        raise PolicyError(
            f"--decision {decision} would change nothing: {first.id} is already treated so, or "
            "has taken effect on a published day. After that, it can only be restated."
        )
    return Assessment(overruled, trial.showing(days), first.changes, revisits=first.id)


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
