"""A ledger with a restatement, a reinvestment, and every kind of read model."""

from types import SimpleNamespace

from tests.corrections.desk import FRI, MON2, THU, TUE, WED, Desk


def tell(desk: Desk):
    """Wednesday's close of A was 55, not 50. B paid 2 on Tuesday, which is reinvested on Friday."""
    heads = {}
    desk.start().add_index("Y", "AC")
    desk.publish(THU)
    heads["published"] = desk.head
    resent = desk.file("resent.csv", f"date,security,close {WED},A,55 {WED},B,50")
    desk.run("correct", "X", resent, "--reason", "Resent.", "--discovered", THU, actor="analyst")
    heads["restated"] = desk.head
    desk.correct(FRI, dividends=f"ex_date,security,amount {TUE},B,2")
    heads["forward"] = desk.head
    desk.publish(MON2)
    desk.book.rebuild()
    verdict = desk.book.verify()
    assert verdict.ok
    return SimpleNamespace(desk=desk, digest=verdict.digest, last=verdict.events, **heads)
