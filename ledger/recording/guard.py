"""The guard on all that users saw, which every writing command but a correction passes."""

from domain.amendments import four_eyes_dropped
from domain.days import iso
from domain.errors import CalculationError, PolicyError, PublishedError
from domain.events import DefinitionAmended
from ledger.store.writing import Writing
from projections.figures import Figures
from projections.official import (
    Differences,
    described,
    differences,
    has_late_changes,
    refuse_empty_net_levels,
    touched_spans,
)
from projections.shown import with_days_rounded_again
from projections.tables import events

NO_CHANGE = Differences([], Figures.joined([]), Figures.joined([]))

_REMEDY = (
    "Only a correction can do that: give the same input to `index-ledger correct` with a --reason. "
    "Its --dry-run shows the impact first."
)


def guard(writing: Writing) -> None:
    """Refuse the command so far if it changes what was published, or turns four eyes off."""
    _keep_four_eyes(writing)
    for source in writing.families_written():
        try:
            found = changes_to_published(writing, source, writing.start, first_only=True)
        except CalculationError as error:
            raise PublishedError(
                f"With this, published days could no longer be calculated. {error}\n"
                "If published facts were wrong, use `index-ledger correct`."
            ) from None
        if found:
            raise PublishedError(
                f"This would change a published figure: {described(found)}. {_REMEDY}"
            )


def changes_to_published(
    writing: Writing,
    source: str,
    start: int,
    *,
    first_only: bool = False,
    publishable: bool = False,
    final: bool = False,
) -> Differences:
    """What the events after a position do to a family's published figures, or to their rounding.

    With `publishable`, figures that could not be published are an error. A `final` replay is one
    whose figures will stand, so it saves checkpoints and passes on its warnings.
    """
    # The whole family is loaded only for a late fact, which may reach slices of its index.
    if not has_late_changes(writing.journal(source), start):
        return NO_CHANGE
    journal = writing.journal(source, whole_family=True)
    spans = touched_spans(journal, start)
    saver = writing.saver(last for _, last in spans.values()) if final else None
    with writing.replay(journal, sealed_only=True, quiet=not final) as replay:
        found = differences(replay, spans, saver=saver, first_only=first_only)
    if publishable:
        refuse_empty_net_levels(replay)
    return with_days_rounded_again(found, writing.at(start), journal, spans)


def _keep_four_eyes(writing: Writing) -> None:
    before = writing.at(writing.start)
    amendments = writing.of(DefinitionAmended, events.c.position > writing.start)
    for code in dict.fromkeys(recorded.event.index for recorded in amendments):
        index = before.find(code)
        if index and (day := four_eyes_dropped(index, writing.index(code))) is not None:
            raise PolicyError(
                f"This would turn `four_eyes` off for {code} from {iso(day)}, which takes two "
                f"actors. Keep `four_eyes = true`, or give the definition to `index-ledger correct "
                f"{code}` with --effective {iso(day)}, and have another actor approve it."
            )
