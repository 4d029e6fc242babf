"""The committee overrules the decision on earlier corrections, or takes a restatement back."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial

from domain import kinds
from domain.correcting.offsets import could_cancel
from domain.correcting.plan import Plan
from domain.correcting.revisits import overruled
from domain.correcting.rulings import check_discovery, has_acted
from domain.corrections import Decision, Part, Treatment, correction_id, order_of
from domain.days import to_day
from domain.errors import NotFoundError, PolicyError
from domain.events import CorrectionRecorded, FactsRecorded, Recorded
from ledger.commands.correct import staleness
from ledger.commands.correct.keys import labelled_events, securities_in
from ledger.commands.correct.overtaken import corrected_again, to_revisit
from ledger.commands.correct.request import Request
from ledger.commands.correct.scenarios import if_recorded, side_by_side
from ledger.commands.correct.soundness import (
    breach_by_restating,
    breach_by_taking_back,
    breach_to_come,
    ids_of,
    or_send_again,
)
from ledger.commands.correct.told import Told
from ledger.recording.guard import NO_CHANGE
from ledger.store.writing import Writing
from projections.answers import register
from projections.official import Differences
from projections.tables import events


def plan_revisit(
    writing: Writing, told: Told, request: Request, decision: Decision, id: str
) -> Plan:
    revisit = _Revisit(writing, told, request.revisited)
    staleness.refuse_if_corrected_again(writing, told.source, revisit.events_of(revisit.parts))
    revisit.check_discovery()
    parts = tuple(revisit.overruled(part, decision) for part in revisit.parts)
    changed = [new for old, new in zip(revisit.parts, parts, strict=True) if _differ(old, new)]
    takes_back = frozenset(p.label for p in changed if not told.is_treated(p.label))
    named = ", ".join(request.revisited)
    if not changed:
        raise PolicyError(
            f"--decision {decision} would change nothing: {named} is already treated so, or "
            "has taken effect on a published day. After that, it can only be restated."
        )
    corrected = revisit.if_restated(revisit.parts)
    official = NO_CHANGE
    if takes_back:
        official = if_recorded(writing, told.source.code, parts)
        revisit.refuse_to_take_back_half(parts, decision, official)
    elif decision == "restate":
        official = corrected
        parts = tuple(changed)
        revisit.refuse_if_unsound(changed, official)
    revisit.refuse_a_lasting_jump(parts, official)
    return Plan(
        source=told.source.code,
        id=id,
        reason=request.reason,
        discovered=request.discovered,
        manifest=request.manifest,
        discretion=True,
        parts=parts,
        levels=side_by_side(corrected=corrected, official=official),
        changes=tuple(change for event in revisit.corrections for change in event.changes),
        revisits=named,
        takes_back=takes_back,
        also_concerns=frozenset(official.rows_by_index),
        unchanged=frozenset(pair for part in parts for pair in _unchanged(told, part)),
        notice=request.notice,
    )


def _differ(old: Part, new: Part) -> bool:
    return [each.treatments for each in old.outcomes] != [each.treatments for each in new.outcomes]


def _unchanged(told: Told, part: Part) -> Iterator[tuple[str, str]]:
    for old, new in zip(told.part(part.label).outcomes, part.outcomes, strict=True):
        if old.treatments == new.treatments:
            yield part.label, new.index


class _Revisit:
    """The parts that some ids name, as they were last decided."""

    def __init__(self, writing: Writing, told: Told, ids: Sequence[str]) -> None:
        self._writing = writing
        self._told = told
        self.corrections = [self._correction(id) for id in dict.fromkeys(map(correction_id, ids))]
        labels = dict.fromkeys(label for id in ids for label in self._labels(id))
        self.parts = [told.part(label) for label in labels]
        owners = {correction_id(label) for label in labels}
        theirs = (label for label in told.source.every_part if correction_id(label) in owners)
        self._all = [told.part(label) for label in sorted(theirs, key=order_of)]
        """Every part of the corrections that brought the facts."""

    def _correction(self, id: str) -> CorrectionRecorded:
        event = register.recorded_correction(self._writing, id)
        if event.index != self._told.source.code:
            raise NotFoundError(f"{event.id} is a correction to {event.index}. Name that index.")
        if not event.parts:
            raise PolicyError(
                f"{event.id} changed no published figure, so it has no decision to overrule. "
                "If its facts were wrong, correct them again."
            )
        return event

    def _labels(self, id: str) -> list[str]:
        event = next(each for each in self.corrections if each.id == correction_id(id))
        labels = [part.label for part in event.parts]
        if id != event.id and id not in labels:
            raise NotFoundError(f"There is no part {id}. {event.id} has {', '.join(labels)}.")
        return labels if id == event.id else [id]

    @cached_property
    def _events(self) -> list[tuple[str, Recorded]]:
        return list(labelled_events(self._writing, self._told.source, self._all))

    def events_of(self, parts: Sequence[Part]) -> list[Recorded]:
        labels = {part.label for part in parts}
        return [recorded for label, recorded in self._events if label in labels]

    def _securities(self, parts: Sequence[Part], *of_kinds: kinds.Kind) -> set[int]:
        names = [kind.name for kind in of_kinds] or list(kinds.KINDS)
        return {
            security
            for recorded in self.events_of(parts)
            if isinstance(event := recorded.event, FactsRecorded) and event.kind in names
            for security in securities_in(event)
        }

    def _is_lasting(self, part: Part) -> bool:
        if part.error in ("action", "merger or delisting"):
            return bool(self._securities([part], kinds.CORPORATE_ACTIONS, kinds.CHANGES))
        requoted = self._securities([p for p in self._all if p.error == "quote currency"])
        acted_on = self._securities(self._all, kinds.CORPORATE_ACTIONS)
        priced = self._securities([part], kinds.PRICES)
        return bool(priced) and priced <= acted_on | requoted

    def check_discovery(self) -> None:
        outcomes = (outcome for part in self._all for outcome in part.outcomes)
        check_discovery(self._told.discovered, ((to_day(o.first_day), o.index) for o in outcomes))

    def overruled(self, part: Part, decision: Decision) -> Part:
        told = self._told
        lasting = self._is_lasting(part)
        replaced = self._replaced(part) if part.is_restated else {}
        return part.with_outcomes(
            overruled(
                old,
                decision,
                part.error_for(old),
                lasting,
                told.affected(old.index),
                told.discovered,
                replaced.get(old.index, ()),
            )
            for old in part.outcomes
        )

    def _replaced(self, part: Part) -> dict[str, tuple[Treatment, ...]]:
        """What had acted on a published day when a part was restated, by index."""
        last = register.decisions_on(self._writing, self._told.source.code, [part.label])[-1]
        then = Told(
            self._writing.at(last.position - 1), self._told.source.code, self._told.discovered
        )
        earlier = then.source.parts.get(part.label)
        return {
            outcome.index: tuple(
                each for each in outcome.treatments if has_acted(each, then.affected(outcome.index))
            )
            for outcome in (earlier.outcomes if earlier else ())
        }

    def if_restated(self, parts: Sequence[Part], others: Sequence[Part] = ()) -> Differences:
        open_parts = [part.as_restated() for part in parts if not part.is_restated]
        return if_recorded(self._writing, self._told.source.code, [*others, *open_parts])

    def refuse_if_unsound(self, restated: Sequence[Part], official: Differences) -> None:
        """The whole history has every part of these corrections, and what else is due."""
        named = {part.label for part in self.parts}

        def left_out(earlier: Sequence[Part]) -> list[Part]:
            return [part for part in (*self._all, *earlier) if part.label not in named]

        def whole(earlier: Sequence[Part]) -> Differences:
            return self.if_restated(self._all, earlier) if left_out(earlier) else official

        errors = {part.error for part in restated}
        securities = self._securities(self._all)
        if breach := breach_by_restating(self._told, official, securities, errors, whole):
            others = left_out(breach.parts)
            raise PolicyError(
                f"This restatement would move {breach.words}. Its facts are one error with those "
                f"of {', '.join(ids_of(others))}. "
                + self._together(others, "Restate them together, with {}.")
            )

    def _together(self, others: Sequence[Part], remedy: str) -> str:
        """A remedy that revisits these parts with some others."""
        named = partial(to_revisit, self._writing, self._told.source)
        others = [part for part in others if part.label not in {p.label for p in self.parts}]
        remedy = remedy.format(f"--revisit {','.join(named([*self.parts, *others]))}")
        return or_send_again(named(others), others, remedy) if others else remedy

    def refuse_to_take_back_half(
        self, parts: Sequence[Part], decision: Decision, official: Differences
    ) -> None:
        """Taking back is free of the first law only because it brings the earlier figures back."""
        others = self._restated_with([part for part in self.parts if part.is_restated])
        if not others:
            return
        source = self._told.source.code
        rest = _Revisit(self._writing, self._told, [part.label for part in others])
        everything = [*parts, *(rest.overruled(part, decision) for part in others)]
        earlier = if_recorded(self._writing, source, everything)
        if breach := breach_by_taking_back(self._told, official, earlier, others):
            raise PolicyError(
                f"Taking back only this would move {breach.words}. It is one error "
                f"with {', '.join(part.label for part in others)}, which would stay restated. "
                + self._together(others, "Take them back together, with {}.")
            )

    def _restated_with(self, parts: Sequence[Part]) -> list[Part]:
        """The other parts that were restated with these or since, and which could cancel them.

        Those that were restated earlier do not count: users have seen the figures of that half.
        """
        source = self._told.source
        found: dict[str, Part] = {}
        for part in parts:
            last = register.decisions_on(self._writing, source.code, [part.label])[-1]
            together = self._left_restated(getattr(last.event, "parts", ()), part)
            found |= {each.label: each for each in (*together, *self._restated_since(last, part))}
        return list(found.values())

    def _left_restated(self, decided: Iterable[Part], part: Part) -> list[Part]:
        return [
            other
            for other in (self._told.part(each.label) for each in decided)
            if other.is_restated
            and other not in self.parts
            and could_cancel(other.error, [part.error])
        ]

    def _restated_since(self, decision: Recorded, part: Part) -> list[Part]:
        """Those about the same securities, less any that cannot be taken back with the part."""
        source = self._told.source
        since = (events.c.family == source.id, events.c.position > decision.position)
        corrections = self._writing.each_of(CorrectionRecorded, *since)
        others = self._left_restated((p for _, event in corrections for p in event.parts), part)
        securities = self._securities([part])
        labels = {
            label
            for label, recorded in labelled_events(self._writing, source, others)
            if securities & securities_in(recorded.event)
        }
        labels -= corrected_again(self._writing, source, others)
        return [other for other in others if other.label in labels]

    def refuse_a_lasting_jump(self, parts: Sequence[Part], official: Differences) -> None:
        securities = {part.label: self._securities([part]) for part in parts}

        def scenario(decided: Sequence[Part]) -> Differences:
            latest = {part.label: part for part in (*parts, *decided)}
            return if_recorded(self._writing, self._told.source.code, list(latest.values()))

        if breach := breach_to_come(self._told, official, parts, securities, scenario):
            remedy = "To catch up with both, give {} --decision forward."
            raise PolicyError(
                f"This would move {breach.words}. Two errors cancel, and the level would hold "
                f"through only one of them. {self._together(breach.parts, remedy)}"
            )
