"""The step that sorts companies into size segments."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from domain.construction import columns
from domain.construction.columns import MARGIN, Mask, Numbers, percent, show
from domain.construction.errors import ReviewError, nearest
from domain.construction.model import Fraction, Name, Section, Words
from domain.construction.steps.coverage import size_at
from domain.construction.steps.step import Step, StepResult
from domain.construction.universe import Sitting
from domain.construction.vocabulary import word


class Size(Section):
    name: str
    coverage: Fraction
    """Of this segment and the larger ones together."""
    expected: tuple[float, float] = (0, 1)
    """A market's coverage outside this range is reported."""


class Segment(Step):
    """Sort candidates into size segments within each market, and keep those of `keep`.

    The `reference` class sets a cut-off for each segment, which `scale` adapts to each class.
    A market's own cut-off is held within `band` of that. A candidate keeps its last segment
    while its size is within `buffer` of that segment's cut-offs.
    """

    by: Name = "value"
    of: Name = "float_value"
    per: Name
    sizes: Annotated[tuple[Size, ...], Field(min_length=1)]
    keep: Annotated[Words, Field(min_length=1)]
    classes: Name
    reference: str
    scale: dict[str, Annotated[float, Field(gt=0)]]
    band: tuple[float, float] = (1, 1)
    buffer: tuple[float, float] = (1, 1)
    company: Name = "security"
    """Lines that share this column share a segment."""
    report: Name | None = None
    """A flag that marks the candidates whose markets are reported on. All are, without one."""

    @model_validator(mode="after")
    def _known_segments(self) -> "Segment":
        for name in set(self.keep) - set(self._names):
            raise ValueError(f"`{name}` is not a segment. {nearest(name, self._names)}")
        return self

    @property
    def _names(self) -> list[str]:
        return [size.name for size in self.sizes]

    @property
    def reads(self) -> tuple[str, ...]:
        return (
            self.by,
            self.of,
            self.per,
            self.classes,
            self.company,
            *filter(None, [self.report]),
        )

    @property
    def writes(self) -> tuple[str, ...]:
        return ("segment",)

    def apply(self, pool: pd.DataFrame, sitting: Sitting) -> StepResult:
        ranking = columns.ranked(pool.loc[:, list({*self.reads, "float_value"})], self.by)
        ranking = ranking.assign(**self._history(pool.loc[ranking.index], sitting))
        targets = self._targets(ranking)
        labels = {}
        notes = {}
        figures = {f"{name} cut-off": size for name, size in zip(self._names, targets, strict=True)}
        remarks: list[str] = []
        for market, rows in ranking.groupby(columns.groups(ranking, (self.per,))):
            cutoffs = self._cutoffs(rows, targets)
            for security, label, why in self._sorted(rows, cutoffs):
                labels[security] = label
                notes[security] = f"{why} in {market}"
            named = zip(self._names, cutoffs.tolist(), strict=True)
            figures |= {f"{name} cut-off {market}": size for name, size in named}
            if self._is_reported(rows, sitting):
                remarks += self._unexpected(rows, cutoffs, str(market))
        out = {name: notes.pop(name) for name in labels if labels[name] not in self.keep}
        segment = pd.Series(labels, dtype=object)
        return StepResult(out, notes, {"segment": segment}, figures, tuple(remarks))

    def admitting(
        self, frame: pd.DataFrame, security: str, figures: Mapping[str, float]
    ) -> StepResult:
        """It gets its company's segment, or else the nearest that the index keeps."""
        if "segment" not in frame or pd.notna(frame.at[security, "segment"]):
            return StepResult()
        lines = columns.shared(frame, self.company, frame.index == security)
        known = frame["segment"][lines].dropna()
        market = columns.texts(frame.loc[[security]], self.per)[0]
        cutoffs = [
            figures.get(f"{name} cut-off {market}", figures.get(f"{name} cut-off", np.inf))
            for name in self._names
        ]
        size = columns.numbers(frame.loc[[security]], self.by)
        kept = [self._names.index(name) for name in self.keep]
        number = np.clip((~_reaches(size, np.array(cutoffs))).sum(), min(kept), max(kept))
        label = known.iloc[0] if len(known) else self._names[number]
        return StepResult(
            columns={"segment": frame["segment"].mask(frame.index == security, label)}
        )

    def _at_coverage(self, ranking: pd.DataFrame) -> Numbers:
        return np.array([size_at(ranking, self.by, self.of, size.coverage) for size in self.sizes])

    def _targets(self, ranking: pd.DataFrame) -> Numbers:
        leaders = ranking[columns.words(ranking, self.classes) == word(self.reference)]
        if leaders.empty:
            raise ReviewError(
                f"no eligible candidate has `{self.classes}` = {self.reference}, and those set "
                "the cut-offs for all. Record their facts too."
            )
        return self._at_coverage(leaders)

    def _cutoffs(self, market: pd.DataFrame, targets: Numbers) -> Numbers:
        kind = str(market[self.classes].iloc[0])
        scale = {word(name): figure for name, figure in self.scale.items()}
        if word(kind) not in scale:
            raise ReviewError(f"`scale` has no figure for {kind}, the class of {market.index[0]}.")
        low, high = (targets * scale[word(kind)] * edge for edge in self.band)
        return np.asarray(np.clip(self._at_coverage(market), low, high))

    def _history(self, ranking: pd.DataFrame, sitting: Sitting) -> dict[str, Numbers]:
        """The number of each company's last segment, and of those that its holders keep, or NaN."""
        numbers = {name: float(number) for number, name in enumerate(self._names)}
        last = ranking["previous_segment"].to_dict() if "previous_segment" in ranking else {}
        held = dict.fromkeys(sitting.members, frozenset(self.keep))
        held |= sitting.relatives.segments if sitting.relatives else {}
        kept = [[numbers[each] for each in held.get(name, ())] for name in ranking.index]
        lines = pd.DataFrame(
            {
                "_before": [numbers.get(last.get(name, ""), np.nan) for name in ranking.index],
                "_largest": [min(each, default=np.nan) for each in kept],
                "_smallest": [max(each, default=np.nan) for each in kept],
            }
        )
        companies = columns.words(ranking, self.company)
        shared = lines.groupby(companies).transform("min")
        return {str(name): np.where(companies == "", lines[name], shared[name]) for name in lines}

    def _sorted(
        self, market: pd.DataFrame, cutoffs: Numbers
    ) -> Iterator[tuple[str, str | None, str]]:
        sizes = columns.numbers(market, self.by)
        plain = (~_reaches(sizes[:, None], cutoffs)).sum(axis=1)
        before = np.where(market["_before"].isna(), plain, market["_before"]).astype(int)
        # A member was in a segment that its index holds, even if no review put it there.
        largest, smallest = market[["_largest", "_smallest"]].to_numpy().T
        before = np.fmin(np.fmax(before, largest), smallest).astype(int)
        floor = np.r_[cutoffs * self.buffer[0], 0][before]
        ceiling = np.r_[np.inf, cutoffs * self.buffer[1]][before]
        final = np.where(_reaches(sizes, floor) & _reaches(ceiling, sizes), before, plain)
        names = [*self._names, None]
        for security, size, number, unbuffered in zip(
            market.index, sizes, final, plain, strict=True
        ):
            verdict = names[number] or "too small for any segment"
            how = "is" if number == unbuffered else "is inside the buffer, and stays"
            yield security, names[number], f"{self.by} of {show(size)} {how} {verdict}"

    def _is_reported(self, market: pd.DataFrame, sitting: Sitting) -> bool:
        """A review that classifies for other indices too reports on every market."""
        for_others = sitting.relatives is not None and not sitting.relatives.alone
        return for_others or not self.report or bool(columns.flags(market, self.report).any())

    def _unexpected(self, market: pd.DataFrame, cutoffs: Numbers, name: str) -> Iterator[str]:
        amounts = columns.numbers(market, self.of)
        sizes = columns.numbers(market, self.by)
        for size, cutoff in zip(self.sizes, cutoffs, strict=True):
            covered = amounts[_reaches(sizes, cutoff)].sum() / amounts.sum()
            low, high = size.expected
            if not low - MARGIN <= covered <= high + MARGIN:
                yield (
                    f"In {name} the {size.name} cut-off covers {percent(covered)}, "
                    f"outside {percent(low)} to {percent(high)}."
                )


def _reaches(size: Numbers, cutoff: Numbers) -> Mask:
    return size >= cutoff * (1 - MARGIN)
