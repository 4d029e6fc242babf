"""The model's own decisions: the three policies, the family, and law 1."""

from datetime import date

from tests.corrections.model import errors as rows
from tests.corrections.model.effects import Assessment, impact_bp
from tests.corrections.model.facts import (
    CATCH_UP,
    IGNORE,
    WAIT,
    Entry,
    Treatment,
)
from tests.corrections.model.official import rules_on
from tests.corrections.model.requests import STRENGTHS, Outcome, Refusal
from tests.corrections.model.truth import Truth


class Plan(Assessment):
    """An assessment, with the decisions that follow from it."""

    def decide(self):
        """Give each effect its decision, or refuse."""
        request = self.request
        for code in self.published:
            # Facts that give no level are drawn again, whatever else is wrong with the command.
            self.figures(code, self.errors)
        if request.discovered < min(
            (effect.first_day for effect in self.effects), default=date.min
        ):
            raise Refusal("discovered before it happened", "--discovered")
        if request.decision:
            for effect in self.effects:
                effect.decision = request.decision
            if self._breaks_law_1(self.restated(), self._felt()):
                raise Refusal("the committee's restatement moves away from the truth")
            return
        if any(map(self._is_for_the_committee, self.effects)):
            raise Refusal("a definition, holiday or base-date fact", "--decision")
        chosen = self._within_law_1(self._chosen(self._felt()))
        for effect in self.effects:
            effect.decision = "restate" if effect.error in chosen else self._otherwise(effect)

    def restated(self):
        return {effect.error for effect in self.effects if effect.decision == "restate"}

    def _felt(self):
        """The errors that affect an index. The other rows are ordinary facts."""
        return {effect.error for effect in self.effects}

    def _is_for_the_committee(self, effect):
        base_date = rules_on(self.facts, effect.code, date.min)["base_date"]
        kind = effect.error.facts[0].kind
        return kind in ("definitions", "holidays") or effect.first_day == base_date

    def _could_be_restated(self, effect):
        policy = self.policies[effect.code].policy
        if not self.is_in_the_window(effect):
            return False
        if policy == "threshold":
            return effect.row in (rows.PRICE, rows.SIZE)
        return policy == "manifest-error" and self.request.manifest

    def _chosen(self, candidates):
        """Those of some errors that any index's policy restates."""
        return {error for code in self.published for error in self._qualifying(code, candidates)}

    def _qualifying(self, code, candidates):
        """The errors that an index's own policy restates. They are measured together.

        They take with them those that only its siblings feel and could restate, so that a resent
        day is restated as a whole.
        """
        policy = self.policies[code]
        possible = [e for e in self.effects if e.error in candidates and self._could_be_restated(e)]
        errors = [effect.error for effect in possible if effect.code == code]
        if not errors:
            return []
        errors += {effect.error for effect in possible}.intersection(self.harmless(code))
        weighed = policy.reference or code
        only = ("USD", "gross") if policy.reference else None
        together = [*errors, *self.harmless(weighed)]
        impact = impact_bp(self.figures(weighed), self.figures(weighed, together), only)
        return errors if impact > policy.threshold_bp else []

    def _otherwise(self, effect):
        """What the index's policy gives an error that is not restated."""
        policy = self.policies[effect.code].policy
        if policy == "five-day" and effect.moves_a_divisor and not self.is_in_the_window(effect):
            raise Refusal("an old divisor error under five-day", "--decision")
        if policy != "threshold":
            return "forward"
        if self.is_past_the_limit(effect):
            return "none"
        return "next-review" if effect.row == rows.MEMBERSHIP else "forward"

    def _within_law_1(self, chosen):
        """Those of the chosen errors that can be restated without moving away from the truth."""
        if not self._breaks_law_1(chosen, self._felt()):
            return chosen
        self.remarks.add("held back by law 1")
        groups = _by_security(self._felt())
        lawful = set().union(*(g for g in groups if not self._breaks_law_1(chosen & g, g)))
        chosen = self._chosen(lawful)
        if self._breaks_law_1(chosen, self._felt()):
            lawful, chosen = lawful - chosen, set()
        self.part_of = {error: (part, error in lawful) for error, part in self.part_of.items()}
        return chosen

    def _breaks_law_1(self, restated, errors):
        """Whether a level would end further from the history that has all the `errors` right."""
        for code in self.published if restated else ():
            harmless = self.harmless(code)
            before = self.figures(code)
            after = self.figures(code, [*restated, *harmless])
            truth = self.truth(code, self.entries_with([*errors, *harmless]))
            securities = frozenset().union(*(error.securities for error in errors))
            kinds = {effect.kind for effect in self.effects if effect.error in restated}
            if truth.is_left_by(before, after, securities, kinds):
                return True
        return False

    def truth(self, code, entries):
        last_day = self.last_days.get(code, date.max)
        threshold_bp = self.policies[code].threshold_bp
        return Truth(entries, code, self.published[code], last_day, threshold_bp)

    def refuse_a_lasting_jump(self, entries, effects):
        """`entries` are all that there will be, and `effects` those that are newly decided."""
        by_fact = {entry.fact: entry for entry in entries}
        for code in self.published:
            first_days = {
                by_fact[fact]: effect.first_day
                for effect in effects
                for fact in effect.error.facts
                if effect.code == code
            }
            if self.truth(code, entries).is_left_for_good(first_days):
                raise Refusal("the level would hold through half of an error", "--decision forward")

    def treatment(self, effect, fact):
        """How and when the index comes to read one fact of an error that is not restated."""
        calendar = self.calendar(effect.code)
        policy = self.policies[effect.code].policy
        day = max(
            calendar.after(self.published[effect.code]),
            calendar.on_or_after(self.request.discovered),
        )
        if effect.decision == "next-review":
            return Treatment(WAIT, day)
        if effect.decision == "none":
            method = rows.method_after_none(fact, self.changed_in_unit)
            return Treatment(IGNORE) if method == IGNORE else Treatment(method, day)
        if policy == "five-day":
            return Treatment(CATCH_UP, day)
        with_notice = policy == "threshold" and effect.row in (rows.SIZE, rows.LIMIT_TOO_HIGH)
        return Treatment(effect.forward_method, calendar.after(day, 2 * with_notice))

    def new_entries(self, id, corrected_keys):
        """A row that affects no index, and has never been corrected, is an ordinary fact."""
        entries = []
        for error in self.errors:
            effects = [effect for effect in self.effects if effect.error is error]
            for fact in error.facts:
                treatments = {
                    effect.code: self.treatment(effect, fact)
                    for effect in effects
                    if effect.decision != "restate"
                }
                is_corrected = effects or fact.key in corrected_keys
                kind = effects[0].kind if effects else None
                part = (id, self.part_of[error]) if effects else None
                entries.append(Entry(fact, id if is_corrected else None, treatments, kind, part))
        return entries

    def rulings(self):
        """Each index's decisions, and for `forward` the effective day, if the index reaches it."""
        rulings = set()
        for effect in self.effects:
            treatment = self.treatment(effect, effect.error.facts[0])
            is_reached = treatment.day <= self.last_days.get(effect.code, date.max)
            day = str(treatment.day) if effect.decision == "forward" and is_reached else None
            rulings.add((effect.code, effect.decision, day))
        return rulings

    def outcome(self):
        """The impact is the change really made, or else the largest that is left standing."""
        restated = self.restated()
        impacts = {}
        for code in sorted({effect.code for effect in self.effects}):
            is_restated = any(e.code == code and e.error in restated for e in self.effects)
            errors = [*restated, *self.harmless(code)] if is_restated else self.errors
            impacts[code] = impact_bp(self.figures(code), self.figures(code, errors))
        counted = {e.code for e in self.effects if e.error in restated} or impacts
        decisions = {effect.decision for effect in self.effects}
        by_kind = {
            kind: {effect.decision for effect in self.effects if effect.kind == kind}
            for kind in {effect.kind for effect in self.effects}
        }
        return Outcome(
            by_kind=by_kind,
            decision=max(decisions, key=STRENGTHS.index, default="none"),
            impacts_bp=impacts,
            impact_bp=max((impacts[code] for code in counted), default=0.0),
            remarks=self.remarks | ({"mixed decisions"} if len(decisions) > 1 else set()),
        )


def _by_security(errors):
    """Errors in groups that share no security."""
    groups = []
    for error in errors:
        near = [g for g in groups if any(each.securities & error.securities for each in g)]
        groups = [group for group in groups if group not in near]
        groups.append({error}.union(*near))
    return groups
