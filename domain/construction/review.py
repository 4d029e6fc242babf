"""Running a rulebook's steps: who is selected, at what weight, and why."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from domain.construction import columns
from domain.construction.errors import ReviewError, nearest, some
from domain.construction.rulebook import Rulebook
from domain.construction.steps import Effect, Step
from domain.construction.steps.weights import EQUAL, amounts
from domain.construction.universe import Memory, Sitting, investable

NO_PARENT = "it is in no parent"
_UNFIT = "lack of a close, shares or a parent"

_OWN_WEIGHTS = {"equal": EQUAL, "price": "close"}
"""What weights follow when no step sets them, where that is not float value."""

_REMEDIES = {
    **dict.fromkeys(("shares", "value", "float_shares", "float_value"), "Record `shares`."),
    **dict.fromkeys(("free_float", "foreign_limit"), "Record `shares` with that column."),
    **dict.fromkeys(("parent_shares", "parent_value"), "Name `parents` under [construction]."),
}


@dataclass(frozen=True)
class Overrides:
    """What a committee decided, whatever the rules say."""

    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    reason: str = ""


@dataclass(frozen=True)
class Outcome:
    candidates: pd.DataFrame
    """`selected`, `weight` and `reason`, by identifier."""
    rebalance: pd.DataFrame
    """The members by identifier, with `weight`, `index_shares`, `factor` or no column."""
    memory: Memory
    remarks: tuple[str, ...]


def run(
    rulebook: Rulebook,
    sitting: Sitting,
    weighting: str = "float-cap",
    overrides: Overrides | None = None,
    waived: Collection[str] = (),
) -> Outcome:
    """Select, let the committee overrule, then weigh. `waived` attributes may be absent."""
    overrides = overrides or Overrides()
    review = _Review(rulebook, sitting, _candidates(rulebook, sitting, overrides), waived)
    review.admit(needs_shares=weighting == "float-cap")
    review.select()
    review.overrule(overrides)
    review.weigh()
    return review.outcome(weighting)


def _candidates(rulebook: Rulebook, sitting: Sitting, overrides: Overrides) -> pd.DataFrame:
    """The candidates, with any member or override that is not one, and their measures."""
    frame = sitting.universe.securities
    frame = frame.loc[:, frame.columns.isin([*columns.MEASURES, *rulebook.attributes])]
    for security in (*overrides.include, *overrides.exclude):
        if security not in frame.index:
            raise ReviewError(f"the override names {security}, which is not an active security.")
    parent = pd.Series(sitting.parent_shares or {}, dtype=float)
    if sitting.parent_shares is not None:
        others = {*sitting.members, *overrides.include, *overrides.exclude}
        frame = frame[frame.index.isin({*sitting.parent_shares, *others})]
    float_shares = frame["shares"] * investable(frame)
    previous = {
        f"previous_{name}": pd.Series(sitting.memory.labels.get(name, {}), dtype=object)
        for name in rulebook.draft.remember
    }
    return frame.assign(
        security=frame.index,
        assumed_float=np.nan,
        float_shares=float_shares,
        value=frame["close"] * frame["shares"],
        float_value=frame["close"] * float_shares,
        member=frame.index.isin(sitting.members),
        parent_shares=parent.reindex(frame.index),
        parent_value=frame["close"] * parent.reindex(frame.index),
        **{name: labels.reindex(frame.index) for name, labels in previous.items()},
    )


@dataclass
class _Review:
    rulebook: Rulebook
    sitting: Sitting
    frame: pd.DataFrame
    waived: Collection[str]
    out: dict[str, list[str]] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    written: set[str] = field(default_factory=set)
    toll: Counter[str] = field(default_factory=Counter)
    """How many candidates each step ruled out."""
    suspended: bool = False

    @property
    def pool(self) -> pd.DataFrame:
        return self.frame[~self.frame.index.isin(self.out.keys())]

    @property
    def _has_candidates(self) -> bool:
        return not self.frame.empty and self.sitting.parent_shares != {}

    @property
    def steps(self) -> list[Step]:
        return [step for step in self.rulebook.steps if not step.at or self.sitting.kind in step.at]

    def admit(self, needs_shares: bool) -> None:
        """Rule out those that no index could hold."""
        frame, parents = self.frame, self.sitting.parent_shares
        self.written = {f"previous_{name}" for name in self.rulebook.draft.remember}
        unfit = {"it has no close": frame["close"].isna().to_numpy()}
        if needs_shares:
            self._require("shares")
            unfit["it has no share count"] = frame["shares"].isna().to_numpy()
        if parents is not None:
            unfit[NO_PARENT] = ~frame.index.isin(parents.keys())
        for why, mask in unfit.items():
            self._take(Effect(out=dict.fromkeys(frame.index[mask], why)), "", _UNFIT)

    def select(self) -> None:
        judged = self.pool.index
        for step in (step for step in self.steps if step.role != "weighs"):
            if step.role == "selects" and not step.alongside:
                judged = self.pool.index
            if step.role == "describes" and self._has_candidates:
                self._run(step, self.frame.index)
            elif step.role == "selects" and (len(judged) or step.can_suspend):
                self._run(step, judged)
            if step.last:
                break
        empty = self.pool.index[self.pool["float_shares"] <= 0]
        self._take(Effect(out=dict.fromkeys(empty, "none of its shares float")), "", _UNFIT)

    def overrule(self, overrides: Overrides) -> None:
        for security in overrides.include:
            if self.frame["close"].isna()[security]:
                raise ReviewError(f"{security} cannot be included with no close. Record one.")
            against = "; ".join(self.out.pop(security, []))
            note = f"included by the committee ({overrides.reason})"
            self.notes.setdefault(security, []).insert(
                0, note + (against and f", though {against}")
            )
        for security in overrides.exclude:
            why = f"excluded by the committee ({overrides.reason})"
            self.out.setdefault(security, []).insert(0, why)
        if self.pool.empty and (self.sitting.first or not self.suspended):
            raise ReviewError(f"nobody is selected. {self._why_nobody()}")

    def weigh(self) -> None:
        for step in self.steps:
            if step.role == "weighs" and not self.pool.empty:
                self._run(step, self.pool.index)

    def outcome(self, weighting: str) -> Outcome:
        members = self.pool
        column = "weight" if "weight" in members else _OWN_WEIGHTS.get(weighting, "float_value")
        sizes = amounts(members, "close" if weighting == "price" else column)
        weights = sizes / sizes.sum()
        table = pd.DataFrame(
            {
                "selected": self.frame.index.isin(members.index),
                "weight": weights.reindex(self.frame.index, fill_value=0.0),
                "reason": [self._reason(security) for security in self.frame.index],
            }
        )
        rows = pd.DataFrame(self._terms(members, weights, weighting), index=members.index)
        return Outcome(table, rows, self._memory(), (*self.rulebook.remarks, *self.remarks))

    def _terms(
        self, members: pd.DataFrame, weights: "pd.Series[float]", weighting: str
    ) -> dict[str, "pd.Series[float]"]:
        """How the rebalance states what each member holds."""
        if weighting == "price":
            return {}
        if weighting != "float-cap":
            return {"weight": weights}
        assumed = members["assumed_float"]
        floats = {"assumed_float": assumed} if assumed.notna().any() else {}
        if "weight" in members:
            return {"weight": weights} | floats
        if self.rulebook.draft.shares_on == "selection":
            return {"index_shares": members["float_shares"]} | floats
        recorded = self.sitting.universe.securities.loc[members.index]
        floating = recorded["shares"] * investable(recorded, assumed)
        return {"factor": members["float_shares"] / floating} | floats

    def _run(self, step: Step, securities: "pd.Index[str]") -> None:
        title = f"the step `{step.name}`" + (f" ({step.rule})" if step.rule else "")
        try:
            for column in step.reads:
                self._require(column)
            whole = len(securities) == len(self.frame)
            effect = step.apply(self.frame if whole else self.frame.loc[securities], self.sitting)
        except ReviewError as error:
            raise ReviewError(f"in {title}, {error}") from None
        self.written.update(step.writes)
        self._take(effect, f"{step.rule}: " if step.rule else "", title)

    def _take(self, effect: Effect, prefix: str, title: str) -> None:
        for security, why in effect.out.items():
            self.out.setdefault(security, []).append(prefix + why)
        for security, note in effect.notes.items():
            self.notes.setdefault(security, []).append(prefix + note)
        if effect.columns:
            index = self.frame.index
            self.frame = self.frame.assign(
                **{k: v.reindex(index) for k, v in effect.columns.items()}
            )
        self.figures.update(effect.figures)
        self.remarks += effect.remarks
        self.toll[title] += len(effect.out)
        self.suspended |= effect.suspends

    def _require(self, column: str) -> None:
        """A rule on a column that nobody has would pass or fail everyone in silence."""
        present = column in self.frame and self.frame[column].notna().any()
        if present or column in self.written or not self._has_candidates:
            self.frame = self.frame if column in self.frame else self.frame.assign(**{column: None})
            return
        if column in self.waived:
            self.remarks.append(f"No candidate has `{column}`; it is read as blank.")
        elif column not in self.rulebook.draft.optional:
            raise ReviewError(f"no candidate has `{column}`. {self._remedy(column)}")
        self.frame = self.frame.assign(**{column: np.nan})
        self.written.add(column)

    def _remedy(self, column: str) -> str:
        hint = nearest(column.lower(), set(self.sitting.universe.securities.columns) - {column})
        record = "Record it in `securities`, dated no later than the selection date."
        return _REMEDIES.get(column, f"{record} {hint}" if hint.endswith("?") else record)

    def _reason(self, security: str) -> str:
        parts = self.out.get(security, []) + self.notes.get(security, [])
        return "; ".join(parts) or "passes every rule"

    def _why_nobody(self) -> str:
        if not self._has_candidates:
            return "There are no candidates. Record securities, or see that a parent has members."
        if self.suspended:
            return f"{self.remarks[-1]} Widen the universe, or start the index later."
        tolls = (f"{count} by {title}" for title, count in self.toll.most_common(3) if count)
        example = self.frame.index[0]
        return (
            f"Of {len(self.frame)} candidates, these were ruled out: {some(tolls)}. For example, "
            f"{example}: {self._reason(example)}. Check the facts and the parameters."
        )

    def _memory(self) -> Memory:
        labels = dict(self.sitting.memory.labels)
        for column in self.written.intersection(self.rulebook.draft.remember):
            cells = zip(self.frame.index, columns.texts(self.frame, column), strict=True)
            labels[column] = {security: label for security, label in cells if label}
        return Memory(_merged(self.sitting.memory.figures, self.figures), labels)


def _merged(old: Mapping[str, float], new: Mapping[str, float]) -> dict[str, float]:
    """New figures replace the old ones of their sort, so a group that has gone leaves none."""
    sorts = {name.partition(" ")[0] for name in new}
    kept = {name: figure for name, figure in old.items() if name.partition(" ")[0] not in sorts}
    return kept | {name: float(figure) for name, figure in new.items()}
