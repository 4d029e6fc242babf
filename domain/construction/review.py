"""Running a rulebook's steps: who is selected, at what weight, and why."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from domain.construction import candidates, columns
from domain.construction.errors import NobodySelectedError, ReviewError, some
from domain.construction.rulebook import Rulebook
from domain.construction.schedule import FULL
from domain.construction.steps import Step, StepResult
from domain.construction.steps.caps import with_caps_joined
from domain.construction.steps.weights import amounts
from domain.construction.universe import Adopted, Memory, Sitting, investable

NO_PARENT = "it is in no parent"
CLASSIFIED_ON = "classified"
"""The figure that holds the selection date of a family's last classification."""
_UNFIT = "lack of a close, shares or a parent"


@dataclass(frozen=True)
class Overrides:
    """What a committee decided, whatever the rules say."""

    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    reason: str = ""


@dataclass(frozen=True)
class Selection:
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
) -> Selection:
    """Select, let the committee overrule, then weigh. `waived` attributes may be absent."""
    overrides = overrides or Overrides()
    named = (*overrides.include, *overrides.exclude)
    for security in named:
        if security not in sitting.universe.securities.index:
            raise ReviewError(
                f"the override names {security}, which is not an active security on the selection "
                "date. Mend the identifier, or add it afterwards with a `changes` row."
            )
    review = _Review(rulebook, sitting, weighting, candidates.measured(rulebook, sitting, named))
    review.require(waived)
    review.admit()
    review.select()
    review.overrule(overrides)
    review.allow_empty()
    review.weigh()
    return review.outcome()


@dataclass
class _Review:
    rulebook: Rulebook
    sitting: Sitting
    weighting: str
    frame: pd.DataFrame
    out: dict[str, list[str]] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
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
        return self.rulebook.steps_of(self.sitting.kind)

    def require(self, waived: Collection[str]) -> None:
        """Stop for the columns that nobody has, unless the rules may read them as blank."""
        needed = ["shares"] * (self.weighting == "float-cap") + self.rulebook.inputs(self.steps)
        absent = candidates.lacking(self.frame, dict.fromkeys(needed))
        self.frame = self.frame.assign(**dict.fromkeys(absent, np.nan))
        if not self._has_candidates:
            return
        absent += candidates.untracked(self.rulebook, self.sitting, absent)
        absent = [name for name in absent if name not in self.rulebook.draft.optional]
        if missing := [name for name in absent if name not in waived]:
            raise candidates.refusal(missing, self.sitting)
        self.remarks += [f"No candidate has `{name}`; it is read as blank." for name in absent]

    def admit(self) -> None:
        """Rule out those that no index could hold."""
        frame = self.frame
        parents = self.sitting.parent_shares
        unfit = {"it has no close": frame["close"].isna().to_numpy()}
        if self.weighting == "float-cap":
            unfit["it has no share count"] = frame["shares"].isna().to_numpy()
        if parents is not None:
            unfit[NO_PARENT] = ~frame.index.isin(parents.keys())
        if (earlier := self.sitting.at_snapshot) is not None:
            joining = frame.index.isin((parents or {}).keys()) & ~frame.index.isin(earlier)
            unfit["it joins its parent only after the selection date"] = joining
        for why, mask in unfit.items():
            self._take(StepResult(out=dict.fromkeys(frame.index[mask], why)), "", _UNFIT)

    def select(self) -> None:
        relatives = self.sitting.relatives
        steps = [step for step in self.steps if step.role != "weighs"]
        if relatives and relatives.adopted:
            steps = self._adopt(relatives.adopted, steps)
        elif relatives and self.sitting.kind == FULL:
            self.figures[CLASSIFIED_ON] = self.sitting.selection
        judged = self.pool.index
        for step in steps:
            if step.role == "selects" and not step.alongside:
                judged = self.pool.index
            if step.role == "describes" and self._has_candidates:
                self._run(step, self.frame.index)
            elif step.role == "describes":
                self.frame = self.frame.assign(**dict.fromkeys(step.writes, np.nan))
            elif step.role == "selects" and (len(judged) or step.can_suspend):
                self._run(step, judged)
        empty = self.pool.index[self.pool["float_shares"] <= 0]
        self._take(StepResult(out=dict.fromkeys(empty, "none of its shares float")), "", _UNFIT)
        if relatives and relatives.within is not None:
            outside = self.frame.index.difference(list(relatives.within))
            self._take(StepResult(out=dict.fromkeys(outside, NO_PARENT)), "", _UNFIT)

    def _adopt(self, adopted: Adopted, steps: list[Step]) -> list[Step]:
        """Take the labels of a relative's review, and return the steps that are left to run."""
        labels = self.sitting.memory.labels
        shared = [step for step in steps if not step.each_index]
        # An old review may have kept only its classes, and the rest is then worked out again.
        kept = [step for step in shared if step.role == "selects" or {*step.writes} <= {*labels}]
        written = {column for step in kept for column in step.writes}
        cells = {column: pd.Series(labels.get(column, {}), dtype=object) for column in written}
        classes = labels.get(self.rulebook.draft.remember[0], {})
        out = {}
        notes = {}
        for security in self.pool.index:
            if security in adopted.removed:
                out[security] = f"it has left the family since {adopted.name}"
            elif security in classes:
                notes[security] = f"it is {classes[security]} by {adopted.name}"
            else:
                out[security] = adopted.reasons.get(security, f"{adopted.name} did not see it")
        self._take(StepResult(out, notes, cells), "", adopted.name)
        return [step for step in steps if not any(step is each for each in kept)]

    def overrule(self, overrides: Overrides) -> None:
        for security in overrides.include:
            if self.frame["close"].isna()[security]:
                raise ReviewError(f"{security} cannot be included with no close. Record one.")
            against = "; ".join(self.out.pop(security, []))
            note = f"included by the committee ({overrides.reason})"
            self.notes.setdefault(security, []).insert(
                0, note + (against and f", though {against}")
            )
            figures = {**self.sitting.memory.figures, **self.figures}
            for step in self.steps:
                self._take(step.admitting(self.frame, security, figures), "", _UNFIT)
        for security in overrides.exclude:
            why = f"excluded by the committee ({overrides.reason})"
            self.out.setdefault(security, []).insert(0, why)

    def allow_empty(self) -> None:
        """Selecting nobody is nearly always bad data, so it needs a reason."""
        sitting = self.sitting
        if len(self.pool) or (self.suspended and not sitting.first):
            return
        relatives = sitting.relatives
        if self._family_has_members():
            why = "none of its family's members belongs in it"
        elif not sitting.first and (
            sitting.parent_shares == {} or (relatives and relatives.within == frozenset())
        ):
            why = "its parents have none"
        else:
            raise NobodySelectedError(f"nobody is selected. {self._why_nobody()}")
        self.remarks.append(f"No members: {why}. Its level stays flat until it has some.")

    def _family_has_members(self) -> bool:
        """The first review of an index with no relatives has no family to go by."""
        relatives = self.sitting.relatives
        if relatives is None or (relatives.alone and not relatives.members):
            return False
        return bool(self._memory().labels.get(self.rulebook.draft.remember[0]))

    def weigh(self) -> None:
        steps = [step for step in self.steps if step.role == "weighs"]
        if steps and self.weighting == "price":
            raise ReviewError(
                f"the step `{steps[0].name}` sets weights, which a price-weighted index cannot "
                "hold. Change the definition's `weighting`, or take the step out."
            )
        if self.weighting == "equal":
            self.frame = self.frame.assign(weight=1.0)
        for step in with_caps_joined(steps) if len(self.pool) else ():
            self._run(step, self.pool.index)

    def outcome(self) -> Selection:
        members = self.pool
        unweighted = "close" if self.weighting == "price" else "float_value"
        sizes = amounts(members, "weight" if "weight" in members else unweighted)
        weights = sizes / sizes.sum()
        table = pd.DataFrame(
            {
                "selected": self.frame.index.isin(members.index),
                "weight": weights.reindex(self.frame.index, fill_value=0.0),
                "reason": [self._reason(security) for security in self.frame.index],
            }
        )
        rows = pd.DataFrame(self._terms(members, weights), index=members.index)
        remarks = (*self.rulebook.remarks, *self.sitting.remarks, *self.remarks)
        return Selection(table, rows, self._memory(), remarks)

    def _terms(
        self, members: pd.DataFrame, weights: "pd.Series[float]"
    ) -> dict[str, "pd.Series[float]"]:
        """How the rebalance states what each member holds."""
        if self.weighting == "price":
            return {}
        if self.weighting != "float-cap":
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
            whole = len(securities) == len(self.frame)
            effect = step.apply(self.frame if whole else self.frame.loc[securities], self.sitting)
        except ReviewError as error:
            raise ReviewError(f"in {title}, {error}") from None
        self._take(effect, f"{step.rule}: " if step.rule else "", title)

    def _take(self, effect: StepResult, prefix: str, title: str) -> None:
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
        """A column that this kind of review does not write keeps the last review's labels."""
        kept = self.rulebook.labels
        earlier = self.sitting.memory.labels
        labels = {column: earlier[column] for column in kept if column in earlier}
        fresh = {column for step in self.steps for column in step.writes}
        for column in kept:
            if column in self.frame and column in (*fresh, *self.rulebook.draft.remember):
                cells = zip(self.frame.index, columns.texts(self.frame, column), strict=True)
                labels[column] = {security: label for security, label in cells if label}
            elif column in fresh:
                labels[column] = {}
        return Memory(_merged(self.sitting.memory.figures, self.figures), labels)


def _merged(old: Mapping[str, float], new: Mapping[str, float]) -> dict[str, float]:
    """New figures replace the old ones of their sort, so a group that has gone leaves none."""
    sorts = {name.partition(" ")[0] for name in new}
    kept = {name: figure for name, figure in old.items() if name.partition(" ")[0] not in sorts}
    return kept | {name: float(figure) for name, figure in new.items()}
