"""What would become of the published figures, if some rows or decisions were recorded."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.corrections import Part
from domain.days import BEGINNING, to_date
from domain.errors import CalculationError
from domain.events import CorrectionRecorded, FactsRecorded
from ledger.commands.correct.submission import Parts, Submission
from ledger.recording.guard import NO_CHANGE, changes_to_published
from ledger.store.writing import Writing
from projections.facts import as_dates
from projections.figures import LEVELS, Figures
from projections.official import Differences

_LABEL = "scenario"


def if_recorded(
    writing: Writing, source: str, parts: Sequence[Part], write: Callable[[], None] | None = None
) -> Differences:
    """Write some facts and the decisions on some parts, replay them, and undo the writing.

    So a scenario is measured by the very replay that would follow it.
    """
    start = writing.position
    with writing.trial():
        if write:
            write()
        if parts:
            writing.append([_deciding(source, parts)])
        try:
            return changes_to_published(writing, source, start, publishable=True)
        except CalculationError as error:
            failure = error
    raise failure


def _deciding(source: str, parts: Sequence[Part]) -> CorrectionRecorded:
    """A replay reads only the parts of a correction."""
    return CorrectionRecorded(
        index=source,
        id=_LABEL,
        discovered=to_date(BEGINNING),
        manifest=False,
        decision="none",
        discretion=False,
        impact_bp=0,
        parts=tuple(parts),
        changes=(),
    )


class Scenarios:
    """The scenarios of one submission. Each is replayed once."""

    def __init__(self, submission: Submission) -> None:
        self._submission = submission
        self._source = submission.index.source
        self._found: dict[object, Differences] = {}

    def right(self, chosen: Array, earlier: Sequence[Part] = ()) -> Differences:
        """If some rows, and some earlier parts, had been right from the start."""
        submission = self._submission
        chosen = chosen & submission.in_reach
        if not chosen.any():
            return NO_CHANGE
        key = (np.packbits(chosen).tobytes(), *(part.model_dump_json() for part in earlier))
        if key not in self._found:
            self._found[key] = if_recorded(
                submission.writing, self._source, earlier, lambda: submission.write(chosen, _LABEL)
            )
        return self._found[key]

    def right_or_none(self, chosen: Array, earlier: Sequence[Part] = ()) -> Differences | None:
        """None for rows that give no level without the rest of the correction."""
        try:
            return self.right(chosen, earlier)
        except CalculationError:
            return None

    def everything(self) -> Differences:
        return self.right(self._submission.in_reach)

    def decided(self, parts: Sequence[Part], rows: Parts) -> Differences:
        """If every row were recorded, with these decisions."""
        restated = [part.is_restated for part in parts]
        if not any(restated):
            return NO_CHANGE
        if all(restated):
            return self.everything()
        return self.recorded(parts, rows)

    def recorded(
        self, parts: Sequence[Part], rows: Parts, cancellations: Sequence[FactsRecorded] = ()
    ) -> Differences:
        """The same, where some of the parts may be earlier ones that are decided anew."""
        submission = self._submission

        def write() -> None:
            submission.writing.append(cancellations)
            submission.write_all(rows)

        return if_recorded(submission.writing, self._source, parts, write)


def side_by_side(**scenarios: Differences) -> pd.DataFrame:
    """Each level that some scenario changes: as `published`, and as it is in each of them."""
    lanes = list(dict.fromkeys(lane for found in scenarios.values() for lane in found.lanes))
    places = {lane: place for place, lane in enumerate(lanes)}

    def levels(found: Differences, figures: Figures) -> Figures:
        lane = np.array([places[each] for each in found.lanes], dtype=np.intp)[figures["lane"]]
        return Figures({"lane": lane, **{name: figures[name] for name in ("day", *LEVELS)}})

    published = Figures.joined([levels(found, found.old) for found in scenarios.values()])
    sides = {"published": published}
    for name, found in scenarios.items():
        sides[name] = Figures.joined([published, levels(found, found.new)])
    tables = {
        name: np.column_stack([side[each] for each in LEVELS]) for name, side in sides.items()
    }
    row, variant = np.nonzero(np.logical_or.reduce([~np.isnan(each) for each in tables.values()]))
    named = np.array(lanes, dtype=object).reshape(-1, 2)[published["lane"][row]]
    return pd.DataFrame(
        {
            "date": as_dates(published["day"][row]),
            "index": named[:, 0],
            "series": named[:, 1],
            "variant": np.array(LEVELS, dtype=object)[variant],
            **{name: table[row, variant] for name, table in tables.items()},
        }
    )
