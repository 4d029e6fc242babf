"""The model's corrections: recorded, proposed, approved and revisited."""

from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date

from tests.corrections.model.books import Books
from tests.corrections.model.effects import impact_bp
from tests.corrections.model.facts import (
    CATCH_UP,
    IGNORE,
    REINVEST,
    WAIT,
    Treatment,
    as_right,
)
from tests.corrections.model.official import (
    Official,
)
from tests.corrections.model.plan import Plan
from tests.corrections.model.requests import Outcome, Refusal, Request, policy_of


@dataclass(frozen=True)
class Proposal:
    request: Request
    actor: str
    outcome: Outcome
    read: dict
    """The entry that each of its keys had, or None."""
    revisits: str | None = None


@dataclass(frozen=True)
class Recorded:
    request: Request
    effects: tuple
    version: str
    """The correction that last decided on it: itself, or one that revisited it."""
    order: int
    """It is higher for a correction that was last decided later."""
    acted: dict = field(default_factory=dict)
    """By fact, the treatments that had acted before a restatement, for when it is taken back."""


class CorrectableBooks(Books):
    def __init__(self, definitions):
        super().__init__(definitions)
        self.corrections = {}
        self.proposals = {}
        self.numbered = 0

    def publish(self, codes, through):
        """Returns the corrections that a warning must name."""
        before = self.published
        super().publish(codes, through)
        newly = [code for code in before if self.published[code] > before[code]]
        return sorted({id for code in newly for id in self.left_waiting(code, before[code])})

    def left_waiting(self, code, published):
        """Law 7: the corrections whose known error the day after `published` will keep.

        Days of notice and the wait for a review are the policy's own, so they do not count.
        """
        following = self.calendar(code).after(published)
        return {
            entry.correction
            for entry in self.latest.values()
            if (treatment := entry.treatments.get(code))
            and treatment.method not in (IGNORE, WAIT)
            and following < treatment.day <= self.last_days.get(code, date.max)
            and following < self.corrections[entry.correction].request.discovered
            and self.corrections[entry.correction].request.decision != "none"
        }

    def correct(self, request, actor):
        news = replace(request, facts=tuple(self._without_postponed(request.facts)))
        try:
            self._refuse_another_decision(request)
        except Refusal as refusal:
            # With two causes for a refusal, either may be named.
            try:
                copy(self)._record_or_propose(news, actor, None)
            except Refusal:
                raise Refusal(str(refusal)) from None
            raise
        return self._record_or_propose(news, actor, None)

    def _refuse_another_decision(self, request):
        """Law 7: a decision on rows that are already corrected is never dropped in silence."""
        news = {fact.key for fact in self._news(request.facts)}
        for fact in request.facts:
            entry = self.latest.get(fact.key)
            if fact.key not in news and entry and entry.correction:
                first = self.corrections[entry.correction]
                own = [effect for effect in first.effects if entry.fact in effect.error.facts]
                if first.effects and not own:
                    continue
                decided = {effect.decision for effect in own} or {"none"}
                is_the_same = request.decision in (None, first.request.decision)
                differs = not is_the_same and decided != {request.decision}
                if differs or request.manifest > first.request.manifest:
                    raise Refusal("same rows, other decision", entry.correction, "--revisit")

    def revisit(self, id, decision, actor):
        request = replace(self.corrections[id].request, decision=decision)
        return self._record_or_propose(request, actor, id)

    def _record_or_propose(self, request, actor, revisits):
        after = copy(self)
        id = f"C{self.numbered + 1}"
        outcome = after._apply(id, request, revisits)
        if not self._needs_four_eyes(request, outcome):
            vars(self).update(vars(after))
            self.numbered += outcome.id is not None
            return outcome
        read = {key: self._version(key, revisits) for key in self._keys(request, revisits)}
        for twin, waiting in self.proposals.items():
            if waiting.revisits == revisits and _is_the_same(waiting.request, request):
                is_as_it_was = waiting.read == read and outcome.is_decided_as(waiting.outcome)
                if is_as_it_was and not self._has_grown(waiting, outcome):
                    remarks = {"proposed twice"}
                    return replace(
                        outcome, id=twin, status="proposed", warnings=[twin], remarks=remarks
                    )
                # A stale twin could never be approved, so the new proposal takes its place.
                self.reject(twin)
        rivals = [each for each, other in self.proposals.items() if other.read.keys() & read.keys()]
        outcome = replace(outcome, id=id, status="proposed", warnings=rivals)
        self.proposals = self.proposals | {id: Proposal(request, actor, outcome, read, revisits)}
        self.numbered += 1
        return outcome

    def _keys(self, request, revisits):
        if revisits:
            return [e.fact.key for e in self.entries if e.correction == revisits and e.kind]
        return [fact.key for fact in request.facts]

    def _version(self, key, revisits):
        """What a proposal must find unchanged: the fact, and any decision that it revisits."""
        entry = self.latest.get(key)
        if entry is None:
            return None, None
        if revisits and entry.correction == revisits:
            return entry.fact, self.corrections[revisits].version
        return entry.fact, entry.correction

    def _needs_four_eyes(self, request, outcome):
        """An index is also concerned when the correction replaces one of its treatments."""
        days = (request.discovered, date.max)
        codes = {*outcome.impacts_bp, *outcome.called_off}
        rules = [self.rules(code, day) for code in codes for day in days]
        definitions = [fact for fact in request.facts if fact.kind == "definitions"]
        turns_them_off = any(self._turns_four_eyes_off(f.row["rules"], f.day) for f in definitions)
        return turns_them_off or any(policy_of(each).four_eyes for each in rules)

    def approve(self, id, actor):
        proposal = self.proposals[id]
        if actor == proposal.actor:
            raise Refusal("the proposer cannot approve")
        now = {key: self._version(key, proposal.revisits) for key in proposal.read}
        if changed := [key for key, version in proposal.read.items() if now[key] != version]:
            names = {now[key][1] for key in changed} - {None}
            raise Refusal("a stale proposal", *(names if len(names) == 1 else ()))
        outcome = self._apply(id, proposal.request, proposal.revisits)
        if not outcome.is_decided_as(proposal.outcome):
            raise Refusal("the decision would now differ")
        if self._has_grown(proposal, outcome):
            raise Refusal("the impact has grown")
        self.reject(id)
        return replace(outcome, id=id)

    def _has_grown(self, proposal, outcome):
        """Whether any index would now move more than the proposal showed, by over its threshold."""
        for code, impact in outcome.impacts_bp.items():
            growth = round(impact - proposal.outcome.impacts_bp.get(code, 0), 6)
            if growth > policy_of(self.rules(code, proposal.request.discovered)).threshold_bp:
                return True
        return False

    def reject(self, id):
        self.proposals = {each: other for each, other in self.proposals.items() if each != id}

    def _apply(self, id, request, revisits):
        if revisits:
            return self._apply_revisit(id, request, revisits)
        plan = Plan(
            self.entries, self.published, self.last_days, request, self._moves_left_standing()
        )
        plan.decide()
        corrected = {entry.fact.key for entry in self.entries if entry.correction}
        entries = plan.new_entries(id, corrected)
        called_off = {code for entry in entries for code in self._called_off_by(entry)}
        self.entries = [*self._without_pending(entries, plan.effects), *entries]
        plan.refuse_a_lasting_jump(self.entries, plan.effects)
        if not any(entry.correction for entry in entries):
            return Outcome()
        recorded = Recorded(request, tuple(plan.effects), id, self._next_order())
        self.corrections = self.corrections | {id: recorded}
        return replace(plan.outcome(), id=id, rulings=plan.rulings(), called_off=called_off)

    def _called_off_by(self, new):
        """The indices that wait for what an entry replaces.

        If the entry affects no index, it is news to all that were told of the earlier error.
        """
        old = self.latest.get(new.fact.key)
        if old is None or not old.kind:
            return set()
        if not new.kind:
            effects = self.corrections[old.correction].effects
            return {effect.code for effect in effects if old.fact in effect.error.facts}
        return {
            code
            for code, treatment in old.treatments.items()
            if treatment.method != IGNORE
            and treatment.day <= self.last_days.get(code, date.max)
            and not self._has_acted(old, code)
        }

    def _has_acted(self, entry, code):
        return self._start(entry, code) <= self.published[code]

    def _start(self, entry, code):
        return Official(self.entries, code, self.published[code]).starts.get(entry, date.max)

    def _without_pending(self, new, effects):
        """Law 3: a correction that has changed no published day gives way to a newer one.

        One that some index has read takes effect in the others as it was announced.
        """
        affected = {entry.fact.key: set() for entry in new}
        for effect in effects:
            for fact in effect.error.facts:
                affected[fact.key].add(effect.code)
        entries = []
        for entry in self.entries:
            codes = affected.get(entry.fact.key)
            if codes is not None and codes <= entry.treatments.keys() and not self._acted(entry):
                dropped = dict.fromkeys(entry.treatments, Treatment(IGNORE))
                entry = replace(entry, treatments=dropped)
            entries.append(entry)
        return entries

    def _moves_left_standing(self):
        """By its new half's key, the retractions of each move not restated, and when they act."""
        latest = self.latest
        moves = {}
        for recorded in self.corrections.values():
            for effect in recorded.effects:
                old = [fact for fact in effect.error.facts if fact.retracts]
                retractions = [fact for fact in old if latest[fact.key].fact is fact]
                for new in (fact for fact in effect.error.facts if old and not fact.retracts):
                    entry = latest[new.key]
                    if entry.fact is new and entry.treatments:
                        acts_on = max(self._start(entry, code) for code in entry.treatments)
                        moves[new.key] = (retractions, acts_on)
        return moves

    def _apply_revisit(self, id, request, revisits):
        recorded = self.corrections[revisits]
        own = [entry for entry in self.entries if entry.correction == revisits]
        keys = {entry.fact.key for entry in own if entry.kind}
        *_, last = (entry for entry in self.entries if entry.fact.key in keys)
        if last not in own:
            raise Refusal("corrected again since", last.correction)
        others = [entry for entry in self.entries if entry not in own]
        plan = Plan(
            others,
            self.published,
            self.last_days,
            replace(request, facts=tuple(e.fact for e in own)),
            {},
        )
        open_to_change = [e for e in recorded.effects if self._can_become(e, plan)]
        if not open_to_change:
            raise Refusal("a revisit that would change nothing")
        decided = {
            entry: self._decided_again(entry, open_to_change, plan, recorded) for entry in own
        }
        effects = [
            replace(effect, decision=request.decision) if effect in open_to_change else effect
            for effect in recorded.effects
        ]
        acted = {entry.fact: self._acted(entry) for entry in own}
        acted = acted if request.decision == "restate" else recorded.acted
        before = self.told()
        self.entries = [decided.get(entry, entry) for entry in self.entries]
        self.corrections = self.corrections | {
            revisits: Recorded(recorded.request, effects, id, self._next_order(), acted)
        }
        if request.decision == "restate":
            self._refuse_if_untrue(plan, before, open_to_change, effects)
        elif taken_back := [each for each in open_to_change if each.decision == "restate"]:
            self._refuse_to_take_back_half(plan, before, taken_back, recorded.order)
        plan.refuse_a_lasting_jump(self.entries, effects)
        codes = {effect.code for effect in open_to_change}
        impacts = {code: impact_bp(before[code], self.told()[code]) for code in codes}
        if "restate" not in {request.decision, *(effect.decision for effect in open_to_change)}:
            right = [*self.entries, *as_right(plan.request.facts)]
            for code in codes:
                whole = Official(right, code, self.published[code]).figures()
                impacts[code] = impact_bp(before[code], whole)
        return Outcome(request.decision, impacts, max(impacts.values()), id=id)

    def _refuse_if_untrue(self, plan, before, restated, effects):
        securities = frozenset().union(*(effect.error.securities for effect in effects))
        kinds = {effect.kind for effect in restated}
        for code, after in self.told().items():
            if plan.truth(code, self.entries).is_left_by(before[code], after, securities, kinds):
                raise Refusal("the committee's restatement moves away from the truth", "--revisit")

    def _next_order(self):
        return 1 + max((each.order for each in self.corrections.values()), default=0)

    def _refuse_to_take_back_half(self, plan, before, taken_back, order):
        restated = [entry for entry in self.entries if entry.kind and not entry.treatments]
        since = [e for e in restated if self.corrections[e.correction].order > order]
        closed = {entry.part for entry in since if self.latest[entry.fact.key] is not entry}
        since = [entry for entry in since if entry.part not in closed]
        for code, after in self.told().items():
            truth = plan.truth(code, self.entries)
            if truth.is_half_taken_back(before[code], after, since, taken_back):
                raise Refusal("half of an error would be taken back", "--revisit")

    def _acted(self, entry):
        """By index, the last treatment of an entry that has reached a published day."""
        last = {
            code: treatment if self._has_acted(entry, code) else treatment.follows
            for code, treatment in entry.treatments.items()
        }
        return {code: treatment for code, treatment in last.items() if treatment}

    def _can_become(self, effect, plan):
        """A treatment that has acted stands, but what it left can be made good or restated."""
        decision, fact = plan.request.decision, effect.error.facts[0]
        if decision == effect.decision:
            return False
        if decision == "restate":
            return True
        acted = self._acted(self.latest[fact.key]).get(effect.code)
        if acted and acted.method in (CATCH_UP, REINVEST):
            return False
        treatment = plan.treatment(replace(effect, decision=decision), fact)
        if not self._has_acted(self.latest[fact.key], effect.code):
            return treatment != self.latest[fact.key].treatments.get(effect.code)
        return treatment.method in (CATCH_UP, REINVEST)

    def _decided_again(self, entry, effects, plan, recorded):
        decision = plan.request.decision
        if decision == "restate":
            return replace(entry, treatments={})
        acted = self._acted(entry) or recorded.acted.get(entry.fact, {})
        treatments = dict(entry.treatments)
        for effect in effects:
            if entry.fact in effect.error.facts:
                treatment = plan.treatment(replace(effect, decision=decision), entry.fact)
                treatments[effect.code] = replace(treatment, follows=acted.get(effect.code))
        return replace(entry, treatments=treatments)


def _is_the_same(one, two):
    values = [{f.key: (f.retracts, f.rows) for f in request.facts} for request in (one, two)]
    return values[0] == values[1] and (one.decision, one.manifest) == (two.decision, two.manifest)
