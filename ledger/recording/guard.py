"""The guard on published figures, which every writing command but a correction passes."""

from domain.errors import CalculationError, PublishedError
from ledger.store.writing import Writing
from projections.official import Spans, described, differences, touched_spans

_REMEDY = (
    "Only a correction can do that: give the same input to `index-ledger correct` with a --reason. "
    "Its --dry-run shows the impact first."
)


def guard(writing: Writing) -> None:
    """Refuse the command so far if it changes a published figure."""
    for source in writing.families_written():
        if spans := touched_spans(writing.journal(source), writing.start):
            _refuse_differences(writing, source, spans)


def _refuse_differences(writing: Writing, source: str, spans: Spans) -> None:
    journal = writing.journal(source, whole_family=True)
    try:
        with writing.replay(journal, sealed_only=True, quiet=True) as replay:
            found = differences(replay, spans, first_only=True)
    except CalculationError as error:
        raise PublishedError(
            f"With this, published days could no longer be calculated. {error}\n"
            "If published facts were wrong, use `index-ledger correct`."
        ) from None
    if found:
        raise PublishedError(f"This would change a published figure: {described(found)}. {_REMEDY}")
