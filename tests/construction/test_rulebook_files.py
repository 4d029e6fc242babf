from pathlib import Path

import pytest

from domain.construction.errors import RulebookError
from domain.construction.maintenance import RULES
from domain.construction.steps import STEPS
from ledger.rulebooks.finding import find, shipped_names, with_defaults
from tests.construction.sittings import own, shipped


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'steps = [{ step = "scren" }]',
            "step 1: `scren` is not a known step. Did you mean `screen`",
        ),
        (
            'steps = [{ step = "top", cuont = 5 }]',
            "`cuont` is not a known key. Did you mean `count`",
        ),
        ('steps = [{ step = "top" }]', "give one of `count` and `fraction`"),
        ('steps = [{ step = "cap", limit = 5 }]', "limit: Input should be less than or equal to 1"),
        ('steps = [{ step = "top", count = "$n" }]', r"`\$n` is not in \[parameters\]"),
        ('steps = [{ step = "top", count = "1 + 1" }]', "count: Input should be a valid integer"),
        ('steps = [{ step = "screen", keep.a.at_lest = 1 }]', "Did you mean `at_least`"),
        (
            'steps = [{ step = "weight" }, { step = "top", count = 1 }]',
            "Move the weights to the end",
        ),
        ('steps = [{ step = "weight", by = { a = 0.5 } }]', "must add up to 1"),
        ('steps = [{ step = "weight", at = "june" }]', "no review of the kind `june`"),
        ('maintenance = [{ rule = "follow" }]', "Did you mean `follow_parent`"),
        (
            "schedule = { reviews = [{ months = [3] }] }",
            "give one of `effective` and `after_close`",
        ),
        ("step = 1", "`step` is not a known key. Did you mean `steps`"),
    ],
)
def test_a_faulty_rulebook_is_refused_by_name(text, message):
    with pytest.raises(RulebookError, match=message):
        own(text)


@pytest.mark.parametrize(
    ("construction", "message"),
    [
        ({"rulebook": "diversity-inclusoin"}, "Did you mean `diversity-inclusion`"),
        ({"rulebook": "gone.toml"}, "There is no rulebook at .*gone.toml"),
        (
            {"rulebook": "diversity-inclusion", "cont": 5},
            "no parameter `cont`. Did you mean `count`",
        ),
        ({"rulebook": "refinitiv-top", "parent": "US"}, "Did you mean `parents`"),
        ({"rulebook": "refinitiv-region"}, "selects from other indices"),
        ({"rulebook": "refinitiv-sector"}, "needs `sector`"),
        (
            {"rulebook": "s-network-esg", "parents": "P", "rating": "sociel"},
            "Did you mean `social`",
        ),
        ({"rulebook": "refinitiv-sector", "parents": "P", "sector": "571"}, "571 is at no level"),
        ({}, "has no `rulebook`"),
    ],
)
def test_a_faulty_construction_section_is_refused_by_name(construction, message, tmp_path):
    with pytest.raises(RulebookError, match=message):
        with_defaults({"construction": construction}, tmp_path)


def test_the_definition_overrides_the_rulebooks_defaults_key_by_key():
    construction = {"rulebook": "s-network-esg", "parents": ["P"]}
    given = {"currency": "EUR", "rounding": {"level": 4}, "construction": construction}
    merged = with_defaults(given, None)
    assert merged["rounding"] == {"level": 4, "divisor": 0, "action": 7}
    assert [merged[key] for key in ("currency", "weighting", "convention")] == [
        "EUR",
        "target",
        "s-network",
    ]


def test_a_users_rulebook_is_found_from_the_definitions_folder_and_kept_by_its_full_path(tmp_path):
    (tmp_path / "mine.toml").write_text('like = "s-network-500"\n[defaults]\nweighting = "equal"')
    merged = with_defaults({"construction": {"rulebook": "mine.toml"}}, tmp_path)
    assert merged["construction"]["rulebook"] == str(tmp_path.resolve() / "mine.toml")
    assert (merged["weighting"], merged["calendar"]) == ("equal", "XNYS")


def test_bloomberg_size_can_name_the_index_that_measures_an_error():
    assert shipped("bloomberg-size", reference="US").defaults["restatement"] == {"reference": "US"}


def test_a_step_that_mentions_an_optional_parameter_with_no_value_is_left_out():
    assert shipped("refinitiv-large-mid").attributes == ["status"]
    excluding = shipped("refinitiv-large-mid", exclude="PK")
    assert excluding.attributes == ["status", "country", "listing_country"]


def test_the_text_on_the_record_includes_the_rulebook_that_it_is_like():
    assert 'weekday = "monday"' in find("refinitiv-balanced-infrastructure").full_text


def test_the_manual_lists_every_step_rule_and_rulebook():
    manual = (Path(__file__).parents[2] / "docs" / "construction.md").read_text()
    assert [
        name for name in (*STEPS, *RULES, *shipped_names()) if f"| `{name}` |" not in manual
    ] == []


def test_words_may_be_in_any_letter_case():
    text = (
        'parents_on = "Selection"\n[schedule]\nreviews = [{{ months = [6] }}]\n'
        'effective = {{ nth = 2, weekday = "{}" }}\n[[steps]]\nstep = "{}"\nby = "value"\ncount = 1'
    )
    rulebook = own(text.format("MONDAY", "Top"))
    assert rulebook.draft.parents_on == "selection"
    assert rulebook.schedule.effective.weekday == "monday"
    assert isinstance(rulebook.steps[0], STEPS["top"])
    assert shipped("S-Network-ESG", rating="Social").values["rating"] == "social"
