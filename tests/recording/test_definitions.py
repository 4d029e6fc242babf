"""Creating and amending an index."""

import pytest

from ledger import InputError, Ledger
from tests.recording.pair import DEFINITION, LEVELS, prices, record


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weigthing": "equal"}, "`weigthing` is not a known key. The nearest is `weighting`"),
        ({"rounding": {"levle": 2}}, "`rounding.levle` is not a known key. The nearest is `level`"),
        ({"rounding": {"calendar": "XNYS"}}, r"Move it above the first \[section\]"),
        ({"weighting": "cap"}, "`weighting` is 'cap'; it must be 'float-cap'"),
        ({"base_value": 0}, "`base_value` is 0; it must be greater than 0"),
        ({"base_value": float("inf")}, "`base_value` is inf"),
        ({"base_date": "02/01/2024"}, "write a date as 2024-01-02"),
        ({"currency": "dollar"}, "three-letter code"),
        ({"variants": []}, "`variants` is"),
        ({"withholding": {"US": 130}}, "`withholding.US` is 130"),
        ({"calendar": "XNYZ"}, "The nearest are .*XNYS"),
        ({"base_date": "2024-01-06"}, "Saturday 2024-01-06, is not a calculation day"),
        ({"base_date": "2024-01-15", "calendar": "xnys"}, "nearest are 2024-01-12 and 2024-01-16"),
        ({"source": "NOWHERE"}, "NOWHERE, is no index"),
        ({"code": "pair"}, "already an index PAIR"),
    ],
)
def test_a_bad_definition_is_refused_with_its_cause(pair, change, message):
    with pytest.raises(InputError, match=message):
        pair.create(DEFINITION | {"code": "OTHER"} | change)
    assert pair.list()["code"].tolist() == ["PAIR"]


def test_a_definition_is_read_in_any_letter_case_with_quoted_dates(tmp_path):
    text = 'code = "X"\ncurrency = "usd"\nbase_date = "2024-01-02"\n'
    text += 'base_value = 1\nweighting = "Float Cap"'
    (tmp_path / "index.toml").write_text(text, encoding="utf-8-sig")
    book = Ledger(tmp_path / "x.db")
    book.create(tmp_path / "index.toml")
    assert book.list().loc[0, ["currency", "weighting"]].tolist() == ["USD", "float-cap"]


def test_a_source_cannot_have_a_source(pair):
    pair.create(DEFINITION | {"code": "CHILD", "source": "PAIR"})
    with pytest.raises(InputError, match="Name PAIR as the source"):
        pair.create(DEFINITION | {"code": "GRANDCHILD", "source": "CHILD"})


def test_an_exchange_s_holiday_is_no_calculation_day(pair):
    pair.create(DEFINITION | {"code": "NY", "source": "PAIR", "calendar": "XNYS"})
    record(
        pair,
        "NY",
        rebalances="effective_date,security\n2024-01-02,A",
        prices="date,A\n2024-01-16,12",
    )
    # Monday the 15th was Martin Luther King Day.
    assert pair.levels("NY", "2024-01-12").index.day.tolist() == [12, 16]
    assert pair.levels("PAIR", "2024-01-12").index.day.tolist() == [12, 15, 16]


def test_an_amendment_leaves_earlier_days_alone(pair):
    record(pair, prices="date,A\n2024-01-03,11.26\n2024-01-04,11.26")
    pair.amend(
        "PAIR",
        DEFINITION | {"rounding": {"price": 1}},
        effective="2024-01-04",
        reason="Fewer digits",
    )
    assert prices(pair) == pytest.approx([1000, (1126 + 1000) / 2, (1130 + 1200) / 2])


def test_the_base_changes_only_from_the_start(pair):
    rebased = DEFINITION | {"base_value": 100}
    with pytest.raises(InputError, match="can only change from the start"):
        pair.amend("PAIR", rebased, effective="2024-01-04", reason="Rebase")
    pair.amend("PAIR", rebased, effective="2024-01-02", reason="Rebase")
    assert prices(pair) == pytest.approx([level / 10 for level in LEVELS])


def test_a_series_that_was_never_in_force_needs_no_fixings(pair):
    pair.publish("PAIR", "2024-01-03")
    for also_in in (["EUR"], []):
        pair.amend(
            "PAIR", DEFINITION | {"also_in": also_in}, effective="2024-01-04", reason="Series"
        )
    assert pair.publish("PAIR")["series"].tolist() == ["USD"]
    assert pair.verify().ok


def test_a_series_is_published_from_the_day_that_an_amendment_adds_it(pair):
    record(pair, fx="date,base,quote,rate\n2024-01-02,USD,EUR,0.5\n2024-01-04,USD,EUR,0.51")
    pair.publish("PAIR", "2024-01-03")
    pair.amend("PAIR", DEFINITION | {"also_in": ["EUR"]}, effective="2024-01-04", reason="Euros")
    pair.publish("PAIR")
    euros = pair.levels("PAIR", currency="EUR")
    assert euros["status"].tolist() == ["provisional", "provisional", "published"]
    assert euros["price_return"].iloc[-1] == pytest.approx(LEVELS[2] * 0.51 / 0.5)
    assert pair.verify().ok
