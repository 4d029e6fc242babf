"""Give the same random commands to the model and the product, and compare them after each."""

from collections import Counter
from copy import copy
from random import Random

from ledger import LedgerError
from tests.corrections.model.answers import Disagreement
from tests.corrections.model.checks import Prediction, StepChecks
from tests.corrections.model.commands import Operator
from tests.corrections.model.market import family
from tests.corrections.model.product import Product
from tests.corrections.model.register import CorrectableBooks
from tests.corrections.model.requests import Refusal
from tests.model.terms import Refused as Incalculable

_DRAWS = 200
"""If this many commands in a row give facts that have no level, the seed has run its course."""


class Evenings:
    """One seed's family and its commands.

    `new_store` gives the address of an empty ledger. With `thorough`, no check is left to a later
    step.
    """

    def __init__(self, seed, new_store, thorough):
        self.seed = seed
        dice = Random(seed)
        self.definitions = family(dice)
        self.operator = Operator(dice)
        self.books = CorrectableBooks(self.definitions)
        self.product = Product(new_store(), self.definitions)
        self.tally = Counter()
        self.checks = StepChecks(self.product, new_store, Random(seed), thorough, self.tally)
        self.commands = []

    def run(self, steps):
        """Returns a tally of what happened. The commands that set the family up are no steps."""
        try:
            for command in self.operator.opening(self.books):
                getattr(self.books, command.name)(*command.arguments)
                getattr(self.product, command.name)(*command.arguments)
                self.commands.append(command)
            self.checks.begin()
            while self.tally["steps"] < steps and (step := self._draw()):
                self.take(step)
            self.checks.end(self.books)
        except Exception as error:
            error.add_note(self.transcript())
            raise
        finally:
            self.product.close()
        return self.tally

    def _draw(self):
        for _ in range(_DRAWS):
            try:
                if command := self.operator.next_command(self.books):
                    return self.predict(command)
            except Incalculable:
                self.tally["drawn again, as the facts had no level"] += 1
        return None

    def predict(self, command):
        """What the model makes of a command, before the product has seen it."""
        after = copy(self.books)
        try:
            expected = getattr(after, command.name)(*command.arguments)
        except Refusal as refusal:
            return Prediction(command, self.books, self.books, refusal=refusal)
        for code in after.codes:
            after.official(code)
            after.corrected(code)
        return Prediction(command, self.books, after, expected)

    def take(self, step):
        command = step.command
        self.commands.append(command)
        self.product.warnings.clear()
        try:
            answer = getattr(self.product, command.name)(*command.arguments)
        except LedgerError as refusal:
            answer = refusal
        if isinstance(answer, LedgerError) and not step.refusal:
            raise Disagreement(f"The product refused, and the model did not: {answer}")
        self.checks.after(step, answer, " ".join(self.product.warnings))
        self.books = step.after
        self._count(step)

    def _count(self, step):
        name = step.command.name
        self.tally.update(["steps", f"command: {name}"])
        if step.refusal:
            self.tally[f"refused: {step.refusal}"] += 1
            return
        self.tally.update(f"sent: {each.replace('_', ' ')}" for each in step.command.about)
        if outcome := step.outcome:
            decided = f"{outcome.status} {outcome.decision}" if outcome.id else "nothing to decide"
            self.tally[f"{name}: {decided}"] += 1
            self.tally.update(f"seen: {remark}" for remark in outcome.remarks)

    def transcript(self):
        lines = [f"Seed {self.seed}, at step {self.tally['steps'] + 1}, after these commands:"]
        lines += [f"create {rules}" for rules in self.definitions]
        lines += [f"{each.name} {each.arguments}" for each in self.commands]
        return "\n".join(lines)
