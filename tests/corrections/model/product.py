"""The model's commands, given to the product through the public `Ledger`."""

import sqlite3
from collections import defaultdict
from contextlib import closing
from datetime import date

import pandas as pd

from ledger import Ledger
from tests.corrections.model.official import SOURCE


class Product:
    def __init__(self, db, definitions):
        self.db = db
        self.warnings = []
        self.books = {
            actor: Ledger(db, actor=actor, on_warning=self.warnings.append)
            for actor in ("ann", "bob")
        }
        self.book = self.books["ann"]
        self.codes = [self.book.create(rules) for rules in definitions]
        self.commands = 0

    def close(self):
        for book in self.books.values():
            book.close()

    def head(self):
        """The last position. A file is read as an auditor may, since `log` is far slower."""
        if "://" in self.db:
            return self.book.log()["position"].max()
        with closing(sqlite3.connect(self.db)) as connection:
            return connection.execute("select max(position) from stored_events").fetchone()[0]

    def _code_for(self, facts):
        """Facts about the market may be sent through any index, so the indices take turns."""
        self.commands += 1
        anyone = self.codes[self.commands % len(self.codes)]
        return next((fact.owner for fact in facts if fact.owner), anyone)

    def record(self, facts):
        self.book.record(self._code_for(facts), **_frames(facts))

    def publish(self, codes, through):
        whole_family = len(codes) > 1
        self.book.publish(codes[0], through, accept="Random numbers.", all=whole_family)

    def amend(self, rules, effective):
        self.book.amend(rules["code"], rules, effective=effective, reason="A consultation.")

    def postpone(self, rebalance, to):
        self.book.postpone(rebalance.owner, effective=rebalance.day, to=to, reason="An outage.")

    def cease(self, code, day):
        self.book.cease(code, reason="Unused.", **{"on": day} if day else {"withdraw": True})

    def correct(self, request, actor):
        given = _frames([fact for fact in request.facts if fact.kind != "definitions"])
        for fact in request.facts:
            if fact.kind == "definitions":
                given["definition"] = fact.row["rules"]
                given["effective"] = None if fact.day == date.min else fact.day
        return self.books[actor].correct(
            self._code_for(request.facts),
            reason="It was wrong.",
            discovered=request.discovered,
            decision=request.decision,
            manifest=request.manifest,
            **given,
        )

    def revisit(self, id, decision, actor):
        return self.books[actor].correct(SOURCE, reason="Overruled.", revisit=id, decision=decision)

    def approve(self, id, actor):
        return self.books[actor].approve(id)

    def reject(self, id):
        self.books["bob"].reject(id, reason="Not so.")

    def rebuild(self):
        assert self.book.rebuild()["rebuilt"].all()


def _frames(facts):
    tables = defaultdict(list)
    for fact in facts:
        rows = fact.rows[:1] if fact.retracts else fact.rows
        tables[fact.kind].extend(row | {"retract": fact.retracts} for row in rows)
    return {kind: pd.DataFrame(rows) for kind, rows in tables.items()}
