"""The model's ledger. Each command changes it as the product must change, or raises `Refusal`."""

from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date

from tests.corrections.model.facts import IGNORE, Entry, Treatment, as_right, in_force, one_row
from tests.corrections.model.official import (
    Calendar,
    Official,
    changed_days,
    definitions_of,
    rules_on,
)
from tests.corrections.model.plan import Outcome, Plan, Refusal, Request, impact_bp, policy_of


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
    acted: dict = field(default_factory=dict)
    """By fact, the treatments that had acted before a restatement, for when it is taken back."""


class Books:
    """A command replaces attributes and never changes one in place, so a copy is a rollback."""

    def __init__(self, definitions):
        self.codes = [rules["code"] for rules in definitions]
        self.entries = as_right(definition(rules) for rules in definitions)
        self.published = {}
        self.last_days = {}
        self.original = {code: {} for code in self.codes}
        self.postponed = frozenset()
        self.corrections = {}
        self.proposals = {}
        self.numbered = 0

    @property
    def facts(self):
        return [entry.fact for entry in self.entries]

    @property
    def latest(self):
        """The last entry of each key."""
        return {entry.fact.key: entry for entry in self.entries}

    @property
    def last_close(self):
        return max(fact.day for fact in in_force(self.facts).values() if fact.kind == "prices")

    def rules(self, code, day=date.max):
        return rules_on(self.facts, code, day)

    def calendar(self, code):
        return Calendar(self.facts, code)

    def end(self, code):
        return min(self.last_close, self.last_days.get(code, date.max))

    def official(self, code, through=None):
        return Official(self.entries, code, through or self.end(code)).figures()

    def corrected(self, code):
        return Official(as_right(self.facts), code, self.end(code)).figures()

    def told(self):
        return {code: self.official(code, through) for code, through in self.published.items()}

    def _news(self, facts):
        """The rows that do not repeat the latest value of their key."""
        latest = {key: entry.fact for key, entry in self.latest.items()}
        return [fact for fact in facts if not fact.says_the_same(latest.get(fact.key))]

    def _guarded(self, entries):
        """Take new entries, unless they change anything that users saw (law 5)."""
        before = self.told()
        self.entries = [*self.entries, *entries]
        if any(changed_days(before[code], after) for code, after in self.told().items()):
            raise Refusal("it changes a published figure", "correct")

    def record(self, facts):
        news = self._without_postponed(self._news(facts))
        for fact in news:
            if fact.key in self.latest and self.latest[fact.key].correction:
                raise Refusal("a corrected key", self.latest[fact.key].correction)
        self._guarded(as_right(news))

    def _without_postponed(self, news):
        """Law 4: only a command that also retracts the new date brings a postponed one back."""
        retracted = {fact.key for fact in news if fact.retracts}
        stale = {
            old
            for old, new in self.postponed
            if self.latest[old].fact.retracts and new not in retracted
        }
        return [
            fact
            for fact in news
            if fact.key not in stale or fact.securities != self.latest[fact.key].fact.securities
        ]

    def publish(self, codes, through):
        for code in codes:
            figures = self.official(code, min(through, self.end(code)))
            self.published = self.published | {
                code: max(*figures, self.published.get(code, date.min))
            }
            self.original = self.original | {code: figures | self.original[code]}

    def amend(self, rules, effective):
        """Returns the words of the warning about a later amendment, if there must be one."""
        if self._turns_four_eyes_off(rules, effective):
            raise Refusal("one actor cannot turn four eyes off", "correct")
        words = self._put_back_later(rules, effective)
        self._guarded(as_right([definition(rules, effective)]))
        return words

    def _put_back_later(self, rules, effective):
        """Law 4: the keys that the next amendment sets back, and its date."""
        old = self.rules(rules["code"], effective)
        later = [each for each in definitions_of(self.facts, rules["code"]) if each[0] > effective]
        if not later:
            return []
        day, following = later[0]
        keys = [k for k in old | rules if rules.get(k) != old.get(k) == following.get(k)]
        return [*keys, str(day)] if keys else []

    def postpone(self, rebalance, to):
        if rebalance.day <= self.published[rebalance.owner]:
            raise Refusal("a published rebalance")
        moved = rebalance.moved_to(to)
        self._guarded(as_right([rebalance.retraction(), moved]))
        self.postponed |= {(rebalance.key, moved.key)}

    def cease(self, code, day):
        """With no day, the cessation is withdrawn."""
        if day and day < self.published[code]:
            raise Refusal("later days are published")
        others = {each: last for each, last in self.last_days.items() if each != code}
        self.last_days = others | ({code: day} if day else {})

    def rebuild(self):
        """Read models are no part of the model, so nothing may change."""

    def correct(self, request, actor):
        self._refuse_another_decision(request)
        request = replace(request, facts=tuple(self._without_postponed(self._news(request.facts))))
        return self._record_or_propose(request, actor, None)

    def _refuse_another_decision(self, request):
        """Law 7: a decision on rows that are already corrected is never dropped in silence."""
        news = self._news(request.facts)
        for fact in request.facts:
            entry = self.latest.get(fact.key)
            if fact not in news and entry and entry.correction:
                first = self.corrections[entry.correction].request
                differs = request.decision not in (None, first.decision)
                if differs or request.manifest > first.manifest:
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
        for twin, waiting in self.proposals.items():
            if waiting.revisits == revisits and _is_the_same(waiting.request, request):
                return replace(waiting.outcome, id=twin, remarks={"proposed twice"})
        read = {fact.key: self._version(fact.key) for fact in request.facts}
        rivals = [each for each, other in self.proposals.items() if other.read.keys() & read.keys()]
        outcome = replace(outcome, id=id, status="proposed", warnings=rivals)
        self.proposals = self.proposals | {id: Proposal(request, actor, outcome, read, revisits)}
        self.numbered += 1
        return outcome

    def _version(self, key):
        """What a proposal must find unchanged: the key's fact, and the last decision on it."""
        entry = self.latest.get(key)
        if entry is None:
            return None, None
        return entry.fact, entry.correction and self.corrections[entry.correction].version

    def _needs_four_eyes(self, request, outcome):
        days = (request.discovered, date.max)
        rules = [self.rules(code, day) for code in outcome.impacts_bp for day in days]
        definitions = [fact for fact in request.facts if fact.kind == "definitions"]
        turns_them_off = any(self._turns_four_eyes_off(f.row["rules"], f.day) for f in definitions)
        return turns_them_off or any(policy_of(each).four_eyes for each in rules)

    def _turns_four_eyes_off(self, rules, day):
        were_on = policy_of(self.rules(rules["code"], day)).four_eyes
        return were_on and not policy_of(rules).four_eyes

    def approve(self, id, actor):
        proposal = self.proposals[id]
        if actor == proposal.actor:
            raise Refusal("the proposer cannot approve")
        changed = [key for key, version in proposal.read.items() if self._version(key) != version]
        if changed:
            names = {self._version(key)[1] for key in changed} - {None}
            raise Refusal("a stale proposal", *(names if len(names) == 1 else ()))
        outcome = self._apply(id, proposal.request, proposal.revisits)
        if outcome.decision != proposal.outcome.decision:
            raise Refusal("the decision would now differ")
        rules = [self.rules(code, proposal.request.discovered) for code in outcome.impacts_bp]
        allowance = min((policy_of(each).threshold_bp for each in rules), default=0)
        if round(outcome.impact_bp - proposal.outcome.impact_bp, 6) > allowance:
            raise Refusal("the impact has grown")
        self.reject(id)
        return outcome

    def reject(self, id):
        self.proposals = {each: other for each, other in self.proposals.items() if each != id}

    def _apply(self, id, request, revisits):
        if revisits:
            return self._apply_revisit(id, request, revisits)
        plan = Plan(self.entries, self.published, request)
        plan.decide()
        corrected = {entry.fact.key for entry in self.entries if entry.correction}
        entries = plan.new_entries(id, corrected)
        self.entries = [*self._without_pending({fact.key for fact in request.facts}), *entries]
        if not any(entry.correction for entry in entries):
            return Outcome()
        self.corrections = self.corrections | {id: Recorded(request, tuple(plan.effects), id)}
        return replace(plan.outcome(), id=id, effective=_effective_days(entries))

    def _has_acted(self, entry, code):
        official = Official(self.entries, code, self.published[code])
        return official.starts.get(entry, date.max) <= self.published[code]

    def _without_pending(self, keys):
        """A treatment that has not reached a published day gives way to a newer correction."""
        entries = []
        for entry in self.entries:
            if entry.fact.key in keys and entry.treatments and not self._is_half_of_a_move(entry):
                pending = [code for code in entry.treatments if not self._has_acted(entry, code)]
                dropped = dict.fromkeys(pending, Treatment(IGNORE))
                entry = replace(entry, treatments=entry.treatments | dropped)
            entries.append(entry)
        return entries

    def _is_half_of_a_move(self, entry):
        """It must act with its other half, or the fact would count on neither date."""
        errors = [effect.error for effect in self.corrections[entry.correction].effects]
        return any(len(error.facts) > 1 and entry.fact in error.facts for error in errors)

    def _apply_revisit(self, id, request, revisits):
        recorded = self.corrections[revisits]
        own = [entry for entry in self.entries if entry.correction == revisits]
        for entry in own:
            if (last := self.latest[entry.fact.key]) is not entry:
                raise Refusal("corrected again since", last.correction)
        others = [entry for entry in self.entries if entry not in own]
        plan = Plan(others, self.published, replace(request, facts=tuple(e.fact for e in own)))
        if request.decision == "restate":
            plan.decide()
        open_to_change = [e for e in recorded.effects if self._can_become(e, request.decision)]
        if not open_to_change:
            raise Refusal("a revisit that would change nothing")
        decided = {entry: _decided_again(entry, open_to_change, plan, recorded) for entry in own}
        effects = [
            replace(effect, decision=request.decision) if effect in open_to_change else effect
            for effect in recorded.effects
        ]
        acted = {entry.fact: self._acted(entry) for entry in own}
        acted = acted if request.decision == "restate" else recorded.acted
        before = self.told()
        self.entries = [decided.get(entry, entry) for entry in self.entries]
        self.corrections = self.corrections | {revisits: Recorded(request, effects, id, acted)}
        codes = {effect.code for effect in open_to_change}
        impacts = {code: impact_bp(before[code], self.told()[code]) for code in codes}
        if "restate" not in {request.decision, *(effect.decision for effect in open_to_change)}:
            right = [*self.entries, *as_right(plan.request.facts)]
            for code in codes:
                whole = Official(right, code, self.published[code]).figures()
                impacts[code] = impact_bp(before[code], whole)
        return Outcome(request.decision, impacts, max(impacts.values()), id=id)

    def _acted(self, entry):
        return {code: how for code, how in entry.treatments.items() if self._has_acted(entry, code)}

    def _can_become(self, effect, decision):
        """Only a restatement replaces a treatment that has acted on a published day."""
        entry = self.latest[effect.error.facts[0].key]
        has_acted = self._has_acted(entry, effect.code)
        return effect.decision != decision and (decision == "restate" or not has_acted)


def _decided_again(entry, effects, plan, recorded):
    decision = plan.request.decision
    if decision == "restate":
        return Entry(entry.fact, entry.correction)
    treatments = {
        effect.code: plan.treatment(replace(effect, decision=decision), entry.fact)
        for effect in effects
        if entry.fact in effect.error.facts
    }
    restored = recorded.acted.get(entry.fact, {})
    return replace(entry, treatments=entry.treatments | treatments | restored)


def definition(rules, effective=date.min):
    return one_row("definitions", rules["code"], effective_date=effective, rules=rules)


def _is_the_same(one, two):
    values = [{f.key: (f.retracts, f.rows) for f in request.facts} for request in (one, two)]
    return values[0] == values[1] and (one.decision, one.manifest) == (two.decision, two.manifest)


def _effective_days(entries):
    days = {}
    for entry in entries:
        for code, treatment in entry.treatments.items():
            days.setdefault(code, set()).add(treatment)
    return days
