"""Measuring what labelled facts do to the published figures."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from domain.days import Day
from domain.index import Hidden
from ledger.store.writing import Writing
from projections.figures import DIVISORS
from projections.journal import Journal
from projections.official import Differences, differences, published_spans, refuse_empty_net_levels

_SAME_DIVISOR = 1e-12


class Trial:
    """The official replay of a family, with any choice of some labels' facts."""

    def __init__(
        self, writing: Writing, source: str, labels: Mapping[str, Day], codes: Iterable[str]
    ) -> None:
        """`labels` gives the first day of each, and `codes` the indices that they can reach."""
        family = replace(writing.journal(source, whole_family=True).family, on_trial=labels)
        self.journal = Journal(writing.connection, family, writing.position)
        self._writing, self._labels, self._codes = writing, labels, list(codes)
        self._found: dict[Hidden, Differences] = {}

    def showing(self, labels: Iterable[str]) -> Differences:
        """What would change if these had been right from the start, and the others not."""
        shown = frozenset(labels)
        if shown not in self._found:
            hidden = frozenset(self._labels) - shown
            first = min(self._labels[label] for label in shown)
            spans = published_spans(self.journal, dict.fromkeys(self._codes, first))
            with self._writing.replay(self.journal, sealed_only=True, quiet=True) as replay:
                found = differences(replay, spans, lambda c: c.showing(shown).hiding(hidden))
            refuse_empty_net_levels(replay)
            self._found[shown] = found
        return self._found[shown]


def impact_bp(found: Differences, code: str | None = None) -> float:
    """The largest over the days, variants and series: of one index, or of all."""
    rows = slice(None) if code is None else found.rows_by_index.get(code, slice(0))
    return round(float(found.impacts_bp[rows].max(initial=0)), 6)


def gross_impact_bp(found: Differences, code: str, currency: str) -> float:
    own = [place for place, lane in enumerate(found.lanes) if lane == (code, currency)]
    return round(float(found.impacts_bp[np.isin(found.old["lane"], own), 1].max(initial=0)), 6)


def moved_a_divisor(found: Differences, code: str) -> bool:
    rows = found.rows_by_index[code]
    old, new = ([side[name][rows] for name in DIVISORS] for side in (found.old, found.new))
    return not np.allclose(old, new, rtol=_SAME_DIVISOR, atol=0, equal_nan=True)
