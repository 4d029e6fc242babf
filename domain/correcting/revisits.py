"""A decision is a fact that a later one can supersede."""

from domain.correcting.offsets import REPAIRS
from domain.correcting.rulings import Affected, has_acted, treated
from domain.corrections import Decision, Outcome, Treatment
from domain.days import Day


def overruled(
    old: Outcome,
    decision: Decision,
    error: str,
    lasting: bool,
    index: Affected,
    discovered: Day,
    replaced: tuple[Treatment, ...] = (),
) -> Outcome:
    """What has already acted on a published day stands, unless history is restated.

    `replaced` is what had acted when `old` restated it. Taking the restatement back restores it.
    """
    if decision == old.decision == "restate":
        return old
    rule = f"at the committee's discretion, in place of {old.decision}"
    decided = old.model_copy(update={"decision": decision, "rule": rule})
    new = treated(decided, error, lasting, index, discovered)
    if decision == "restate":
        return new
    (coming,) = new.treatments
    done = replaced or tuple(each for each in old.treatments if has_acted(each, index))
    if any(each.method in REPAIRS for each in done) or (done and coming.method not in REPAIRS):
        return old if done == old.treatments else _with_only(new, done)
    if old.decision == decision and coming.method == old.treatments[-1].method:
        return _started_sooner(old, new, done)
    return new.model_copy(update={"treatments": (*done, coming)})


def _with_only(outcome: Outcome, done: tuple[Treatment, ...]) -> Outcome:
    return outcome.model_copy(update={"treatments": done, "effective": done[-1].effective})


def _started_sooner(old: Outcome, new: Outcome, done: tuple[Treatment, ...]) -> Outcome:
    """The same decision again changes nothing, unless an earlier discovery brings it forward."""
    (coming,) = new.treatments
    if coming.method == "never" or coming.effective >= old.treatments[-1].effective:
        return old
    return new.model_copy(update={"treatments": (*done, coming), "rule": old.rule})
