"""What must be true of the product after each step.

After every step, the product refused if and only if the model did, in words that name the cause,
and recorded nothing if so. A correction has the model's decision, impact and indices, and the
notices are those that are due.

The other checks cost the product a replay. A thorough run makes them all after every step that
records something. A long run cannot afford that, so it follows `_CHANCES`, and makes them all at
the end of each seed. Each of them covers the whole history, so one that is made late still sees
a wrong figure that was published.
"""

import re
from dataclasses import dataclass
from math import isclose

from ledger import LedgerError
from tests.corrections.model.answers import Answers, require
from tests.corrections.model.books import Books
from tests.corrections.model.commands import Command
from tests.corrections.model.requests import Outcome, Refusal

_CHANCES = {"official": 0.3, "another answer": 0.15, "earlier answer": 0.15, "verify": 0.04}
"""In a long run. The official view of each index that a correction affects is always checked."""

_SUBJECTS = ("amend", "postpone", "cease")
"""The commands, corrections apart, that must give notice."""


@dataclass
class Prediction:
    """A command, with the model's books around it and what the model said."""

    command: Command
    before: Books
    after: Books
    said: object = None
    refusal: Refusal | None = None

    @property
    def outcome(self):
        return self.said if isinstance(self.said, Outcome) else None


class StepChecks:
    def __init__(self, product, new_store, dice, thorough, tally):
        self.product = product
        self.book = product.book
        self.new_store = new_store
        self.dice = dice
        self.thorough = thorough
        self.tally = tally
        self.answers = Answers(self.book, dice, tally)
        self.notices = 0
        self.heard_of = {}
        """The indices that got the notice of each correction."""

    def begin(self):
        self.answers.head = self.product.head()
        self.notices = len(self.book.notices())

    def after(self, step, answer, warned):
        head = self.product.head()
        has_recorded = head != self.answers.head
        self.answers.head = head
        if step.refusal:
            _check_refusal(step.refusal, answer)
            require(not has_recorded, "A refused command recorded something.")
            return
        if step.outcome:
            _check_outcome(step, answer, warned)
        elif step.said:
            _check_words(warned, step.said, "The warning")
        if not has_recorded and step.command.name != "rebuild":
            require(step.before.entries == step.after.entries, "Nothing was recorded.")
            return
        if step.outcome or step.command.name in _SUBJECTS:
            self._check_notices(step)
        self._check_answers(step)

    def end(self, books):
        for code in books.codes:
            self.answers.official(books, code)
        self.answers.another(books)
        self.answers.earlier(every=self.thorough)
        self.answers.verify()
        if self.thorough:
            self.answers.corrected_view_is_that_of_a_fresh_ledger(books, self.new_store())

    def _is_due(self, check):
        return self.thorough or self.dice.random() < _CHANCES[check]

    def _check_answers(self, step):
        books, outcome = step.after, step.outcome
        codes = set(outcome.impacts_bp if outcome and outcome.status == "recorded" else ())
        if self._is_due("official"):
            codes.update(books.codes if self.thorough else [self.dice.choice(books.codes)])
        for code in sorted(codes):
            self.answers.official(books, code)
        if self._is_due("another answer"):
            self.answers.another(books)
        if self._is_due("earlier answer"):
            self.answers.earlier()
        if self._is_due("verify"):
            self.answers.verify()

    def _check_notices(self, step):
        """Law 5: a notice goes to the indices that it concerns, and is true for them."""
        notices = self.book.notices()
        new, self.notices = notices[self.notices :], len(notices)
        concerned = _concerned(step)
        told = {code for indices in new["indices"] for code in indices.split(", ")}
        # Users who heard of a correction may hear that its facts have been replaced.
        allowed = concerned.union(*(self.heard_of[id] for id in _replaced(step)))
        require(
            concerned <= told <= allowed,
            f"The notices go to {told}, not {concerned}: {list(new.text)}",
        )
        if step.outcome:
            self.heard_of[step.outcome.id] = told
        self.tally["checked: notices"] += 1
        if step.outcome and step.outcome.impacts_bp and concerned:
            self._check_own_notice(step, self.dice.choice(sorted(step.outcome.impacts_bp)))

    def _check_own_notice(self, step, code):
        outcome, books = step.outcome, step.after
        notices = self.book.notices(code)
        text = " ".join(notices["text"][notices["correction"] == outcome.id])
        stated = [float(figure.replace(",", "")) for figure in re.findall(r"([\d,.]+) bp", text)]
        impact = outcome.impacts_bp[code]
        require(
            any(isclose(figure, impact, abs_tol=0.0051) for figure in stated),
            f"The notice of {code} does not give its own {impact} bp: {text}",
        )
        lost = step.before.told()[code].keys() - books.told()[code].keys()
        _check_words(text, map(str, lost), f"The notice of {code}")
        if code in books.last_days:
            last = max(re.findall(r"\d{4}-\d\d-\d\d", text), default="")
            require(last <= str(books.last_days[code]), f"{code} has ceased by {last}: {text}")


def _concerned(step):
    name, (first, *_) = step.command.name, step.command.arguments
    if name == "amend":
        return {first["code"]}
    if name == "postpone":
        return {first.owner}
    if name == "cease":
        return {first}
    if step.outcome.status == "proposed":
        return set()
    new = step.after.facts[len(step.before.facts) :]
    amended = {fact.owner for fact in new if fact.kind == "definitions"}
    return {*step.outcome.impacts_bp, *step.outcome.called_off, *amended}


def _replaced(step):
    """The earlier corrections whose facts the step replaces."""
    latest = step.before.latest
    keys = [entry.fact.key for entry in step.after.entries[len(step.before.entries) :]]
    return {latest[key].correction for key in keys if key in latest} - {None}


def _check_refusal(refusal, answer):
    require(isinstance(answer, LedgerError), f"The product must refuse {refusal}: {answer}")
    _check_words(str(answer), refusal.words, f"The refusal of {refusal}")


def _check_outcome(step, done, warned):
    outcome = step.outcome
    expected = outcome.id, outcome.decision, sorted(outcome.impacts_bp)
    found = done.id, done.decision, sorted(done.indices)
    require(found == expected, f"Expected {expected}, not {found}: {done.parts}")
    if outcome.id:
        require(done.status == outcome.status, f"It is {done.status}, not {outcome.status}.")
    require(
        isclose(done.impact_bp, outcome.impact_bp, abs_tol=1e-5),
        f"The impact is {outcome.impact_bp} bp, not {done.impact_bp}: {done.parts}",
    )
    if outcome.rulings is not None:
        rulings = _rulings(done)
        require(rulings == outcome.rulings, f"The rulings are {outcome.rulings}, not {rulings}.")
    _check_words(warned, outcome.warnings, "The warning")
    books = step.after
    if any(outcome.id in books.left_waiting(*each) for each in books.published.items()):
        _check_words(warned, ["--discovered"], "The warning of days that keep an error")


def _rulings(done):
    return {
        (
            each["index"],
            each["decision"],
            each["effective"] if each["decision"] == "forward" else None,
        )
        for part in done.parts
        for each in part["outcomes"]
    }


def _check_words(text, words, what):
    for word in words:
        require(re.search(rf"{re.escape(word)}\b", text), f"{what} does not name {word}: {text}")
