"""A currency that a file states is stored, converted or refused. It is never stripped."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.days import to_day
from domain.kinds import KINDS
from ledger import InputError, Ledger, LedgerWarning
from ledger.api.inputs import read
from ledger.recording import intake
from tests.recording.pair import DEFINITION, opened, record, table

DAY = "2024-01-05"


def details(book, kind):
    return book.log("PAIR", kind=kind, facts=True, start=DAY)["detail"].tolist()


@pytest.fixture
def pence(pair):
    record(pair, securities="security,currency\nA,GBp\nB,USD")
    return pair


@pytest.mark.parametrize(
    "text",
    [
        "date,security,close\n{},A,£0.11",
        "date,security,Close (GBP)\n{},A,0.11",
        "date,security,close,currency\n{},A,0.11,GBP",
        "date,security,close,Devise\n{},A,0.11,GBP",
    ],
)
def test_a_close_in_pounds_is_not_taken_for_pence(pence, text):
    with pytest.raises(InputError, match=r"close of A is in (£|GBP) .* its currency is GBp"):
        record(pence, prices=text.format(DAY))


def test_a_close_is_held_against_the_currency_of_its_own_day(pence):
    record(pence, securities=f"date,security,currency\n{DAY},A,CAD")
    closes = "date,security,close,currency\n2024-01-04,A,11,GBX\n{},A,$1,CAD"
    assert record(pence, prices=closes.format(DAY))["recorded"].tolist() == [1]
    with pytest.raises(InputError, match="its currency is GBp"):
        record(pence, prices=closes.format("2024-01-03"))


def test_a_renamed_security_keeps_its_currency(pence):
    rename = f"ex_date,security,type,other\n{DAY},A,rename,C"
    member = "effective_date,security\n2024-01-08,C"
    closes = f"date,security,close,currency\n{DAY},C,11,GBp"
    assert record(pence, actions=rename, prices=closes, rebalances=member)["recorded"].sum() == 3


def test_with_no_currency_of_its_own_a_member_is_refused_and_another_is_warned_of(pair):
    with pytest.raises(InputError, match="A has no currency, and so counts in USD"):
        record(pair, prices=f"date,security,close\n{DAY},A,€11")
    with pytest.warns(LedgerWarning, match="C has no currency"):
        record(pair, prices=f"date,security,close\n{DAY},C,€11")


def test_a_dividends_sign_becomes_its_currency_unless_it_is_the_securitys(pence):
    record(pence, dividends=f"ex_date,security,amount\n{DAY},A,£0.01\n{DAY},B,$1")
    first, second = details(pence, "dividends")
    assert "currency=GBP" in first
    assert "currency" not in second
    with pytest.raises(InputError, match="--set currency=CODE"):
        record(pence, dividends=f"ex_date,security,amount\n{DAY},A,$1")


def test_an_actions_currency_is_stored_only_where_it_is_not_the_securitys(pence):
    rows = f"ex_date,security,type,price,currency\n{DAY},A,delisting,1,USD\n{DAY},B,delisting,2,USD"
    record(pence, actions=rows)
    assert ["currency=USD" in each for each in details(pence, "actions")] == [True, False]


def test_a_tick_in_another_currency_is_reported_and_skipped(pair):
    ticks = table("time,security,price\n09:30:00,B,$26\n09:30:05,A,€99")
    with pytest.warns(LedgerWarning, match="price is in € by its sign"):
        levels = pair.intraday("PAIR", ticks, date=DAY)
    assert levels["price_return"].iloc[-1] == (100 * 11 + 50 * 26) / 2


# What is added to a table, and what that makes of each figure: its multiple, and its currency.
SIGNS = {"$": {"USD", "CAD"}, "€": {"EUR"}, "£": {"GBP"}, "¥": {"JPY"}}
CODES = ["USD", "CAD", "EUR", "GBP", "GBp", "JPY"]
FIELDS = {"prices": "close", "dividends": "amount", "shares": "shares", "fx": "rate"}
ADDITIONS = st.one_of(
    st.tuples(st.sampled_from(["cell", "header"]), st.sampled_from([*SIGNS, "%"])),
    st.tuples(st.sampled_from(["header", "Currency", "Ccy", "Valuta"]), st.sampled_from(CODES)),
    st.tuples(st.sampled_from(["Unit", "Multiplier", "Scale"]), st.sampled_from(["1", "100"])),
    st.tuples(st.sampled_from(["Venue", "Remark"]), st.sampled_from(["XNYS", "checked"])),
)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """A ledger with a security in each currency, which is also its identifier."""
    book = opened(Ledger(tmp_path_factory.mktemp("world") / "world.db", actor="operator"))
    record(book, securities="security,currency\n" + "\n".join(f"{c}.X,{c}" for c in CODES))
    return book


def added_to(kind, own, figures, place, mark):
    name = FIELDS[kind]
    keys = {"base": "CHF", "quote": own} if kind == "fx" else {"security": f"{own}.X"}
    days = [f"2024-02-{day:02}" for day in range(1, len(figures) + 1)]
    frame = table("date\n" + "\n".join(days)).assign(**keys)
    written = [str(figure) for figure in figures]
    if place == "cell":
        return frame.assign(**{name: [f"{w}%" if mark == "%" else mark + w for w in written]})
    if place == "header":
        return frame.assign(**{f"{name} ({mark})": written})
    return frame.assign(**{name: written, place: mark})


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.sampled_from(list(FIELDS)),
    st.sampled_from(CODES),
    st.lists(st.integers(1, 999), min_size=1, max_size=4),
    ADDITIONS,
)
def test_an_added_column_unit_or_currency_gives_the_right_facts_or_is_named(
    world, kind, own, figures, addition
):
    place, mark = addition
    frame = added_to(kind, own, figures, place, mark)
    meant = SIGNS.get(mark, {mark} if mark in CODES else None)
    try:
        with world._writing(dry_run=True) as writing:
            facts, notes = recorded(writing, kind, frame)
    except InputError as refusal:
        outcome = str(refusal)
        assert mark in outcome or place in outcome
        is_harmless = place in ("Venue", "Remark") or mark == "1"
        is_own_currency = meant and own in meant and kind != "shares"
        assert not is_harmless
        assert not is_own_currency
        return
    assert mark not in ("%", "100")
    assert facts[FIELDS[kind]].tolist() == figures
    if meant and kind == "shares":
        assert place in notes
    elif meant and kind == "dividends":
        assert {currency or own for currency in facts["currency"]} <= meant
    elif meant:
        assert own in meant or (kind == "fx" and place in notes)
    else:
        assert place in notes


def recorded(writing, kind, frame):
    receipt = intake.record(writing, DEFINITION["code"], read([], {kind: frame}))
    facts = writing.journal("PAIR").facts(KINDS[kind], first=to_day(date(2024, 2, 1)))
    return facts, receipt["notes"][0]


def test_a_second_source_in_another_currency_is_not_compared(pence):
    other = table("date,security,Close (GBP)\n2024-01-04,A,0.11\n2024-01-04,UNKNOWN,1")
    with pytest.raises(InputError, match="its currency is GBp"):
        pence.check("PAIR", against=other)
