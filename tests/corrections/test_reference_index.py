from tests.corrections.desk import TUE, WED


def test_a_reference_is_weighed_on_its_gross_level_and_not_its_price_level(desk):
    """A missed dividend of 1 on 100 shares leaves the price level alone, and is 1% of 10,000."""
    desk.start(restatement={"reference": "X"}).publish(TUE)
    done = desk.correct(WED, dividends=f"ex_date,security,amount {TUE},A,1")
    assert (done.decision, done.impact_bp) == ("restate", round((10_000 / 9_900 - 1) * 1e4, 6))
