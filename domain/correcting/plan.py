"""A correction as one value, before anything is recorded, and the check of the whole of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from domain.columns import Array
from domain.corrections import Change, Decision, Outcome, Part, strongest
from domain.days import Day, to_date
from domain.events import CorrectionRecorded, FactsRecorded


@dataclass(frozen=True)
class Plan:
    """A dry run shows it, a proposal stores it, and an approval compares it with the stored one."""

    source: str
    id: str
    reason: str
    discovered: Day
    manifest: bool
    discretion: bool
    parts: tuple[Part, ...]
    levels: pd.DataFrame
    """By `date`, `index`, `series` and `variant`: each level that the facts bear on.

    `published` is how it stood, `official` how it will stand, and `corrected` how it would stand
    if every part were restated.
    """
    changes: tuple[Change, ...]
    rows: Mapping[str, Array] = field(default_factory=dict)
    """Which of the new rows each part has. The others are ordinary facts."""
    reviews: tuple[str, ...] = ()
    revisits: str | None = None
    takes_back: frozenset[str] = frozenset()
    """The parts whose restatement it takes back."""
    overturns: tuple[str, ...] = ()
    """The earlier parts whose facts it replaces without changing a published figure."""
    cancellations: tuple[FactsRecorded, ...] = ()
    """Facts that keep earlier parts, which have not taken effect, from acting on its keys."""
    also_concerns: frozenset[str] = frozenset()
    """Indices whose figures stay, but whose users or second actor must hear of it."""
    audiences: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """The indices that were told of each earlier part that it cancels."""
    called_off: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """By earlier part, the indices for which it replaces those facts and changes no figure."""
    left_standing: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """By earlier part that it cannot cancel, the affected indices that still wait for that."""
    unchanged: frozenset[tuple[str, str]] = frozenset()
    """Each part that it revisits, with each index whose treatment stays as it was."""
    notice: str | None = None
    """What users are told in place of the reason."""
    given: Decision | None = None
    """The operator's decision, where it has no part to apply to."""

    @property
    def public_reason(self) -> str:
        return self.notice or self.reason

    @cached_property
    def outcomes(self) -> dict[str, list[tuple[Part, Outcome]]]:
        """Those that it decides, by the code of the index."""
        found: dict[str, list[tuple[Part, Outcome]]] = {}
        for part in self.parts:
            for outcome in part.outcomes:
                if (part.label, outcome.index) not in self.unchanged:
                    found.setdefault(outcome.index, []).append((part, outcome))
        return found

    @cached_property
    def indices(self) -> tuple[str, ...]:
        """Every index that it concerns."""
        return tuple(sorted(self.also_concerns.union(self.outcomes)))

    @property
    def is_a_correction(self) -> bool:
        """If not, its rows are ordinary facts."""
        return bool(self.indices)

    @property
    def decision(self) -> Decision:
        return strongest([each.decision for pairs in self.outcomes.values() for _, each in pairs])

    def restates(self, code: str | None = None) -> bool:
        """Whether it changes published figures: those of one index, or of any."""
        if code is None:
            return bool(self.takes_back) or self.decision == "restate"
        return self.changed_bp(code) > 0 or any(
            outcome.decision == "restate" or part.label in self.takes_back
            for part, outcome in self.outcomes.get(code, ())
        )

    def changed_bp(self, code: str | None = None) -> float:
        """The largest change that it makes to a published level."""
        return _largest(self._changed_bp, code)

    def remaining_bp(self, code: str | None = None) -> float:
        """The largest error that it leaves in a published level."""
        if code is None and self.unchanged:
            return max(map(self.remaining_bp, self.indices))
        return _largest(self._remaining_bp, code)

    def impact_bp(self, code: str | None = None) -> float:
        return self.changed_bp(code) if self.restates(code) else self.remaining_bp(code)

    @cached_property
    def _changed_bp(self) -> dict[Any, float]:
        return self._largest_by_index("published", "official")

    @cached_property
    def _remaining_bp(self) -> dict[Any, float]:
        return self._largest_by_index("official", "corrected")

    def _largest_by_index(self, old: str, new: str) -> dict[Any, float]:
        moves = pd.Series(distance_bp(self.levels[new], self.levels[old]))
        return moves.groupby(self.levels["index"].to_numpy()).max().to_dict()

    def event(self) -> CorrectionRecorded:
        """A correction of one index needs no impacts beside its own, and so no newer format."""
        in_parts = {each.index for part in self.parts for each in part.outcomes} or {self.source}
        is_implied = len(in_parts) == 1 and in_parts == set(self.indices)
        impacts = {code: self.impact_bp(code) for code in self.indices}
        return CorrectionRecorded(
            index=self.source,
            id=self.id,
            reason=self.reason,
            discovered=to_date(self.discovered),
            manifest=self.manifest,
            decision=self.decision,
            discretion=self.discretion,
            impact_bp=self.impact_bp(),
            impacts_bp={} if is_implied else impacts,
            parts=self.parts,
            changes=self.changes,
            reviews=self.reviews,
            revisits=self.revisits,
            takes_back=bool(self.takes_back),
            overturns=self.overturns,
            given=self.given,
        )


def _largest(by_index: Mapping[str, float], code: str | None) -> float:
    return max(by_index.values(), default=0.0) if code is None else by_index.get(code, 0.0)


def distance_bp(levels: "pd.Series[float]", base: "pd.Series[float]") -> Array:
    """|level / base - 1| in basis points, to six decimals. It is 0 where either is missing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(levels.to_numpy() / base.to_numpy() - 1) * 10_000
    rounded: Array = np.nan_to_num(distance, posinf=10_000).round(6)
    return rounded


def away_from_the_truth(levels: pd.DataFrame, threshold_bp: Callable[[str], float]) -> pd.DataFrame:
    """The levels that end further from `whole` than they stood, by more than the threshold.

    `levels` has each as `published`, as it will be `official`, and in the `whole` history. The
    allowance keeps an old trifle from hiding a blunder.
    """
    before = distance_bp(levels["published"], levels["whole"])
    after = distance_bp(levels["official"], levels["whole"])
    allowed = levels["index"].map({code: threshold_bp(code) for code in levels["index"].unique()})
    return levels[(after - before).round(6) > allowed.to_numpy(float)]


def spoiled(levels: pd.DataFrame, threshold_bp: Callable[[str], float]) -> pd.DataFrame:
    """Those levels away from the truth that also end more than twice as far from it.

    Their errors had cancelled. A level that was plainly wrong already is not among them.
    """
    astray = away_from_the_truth(levels, threshold_bp)
    before = distance_bp(astray["published"], astray["whole"])
    return astray[distance_bp(astray["official"], astray["whole"]) > 2 * before]
