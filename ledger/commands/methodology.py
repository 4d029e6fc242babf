"""The definition and the rulebook that were in force on a day, as TOML."""

import json
import os
from typing import Any

import tomli_w

from domain.days import NEVER, Day, iso, to_date
from domain.definition import Definition
from domain.errors import NotFoundError
from domain.index import Index
from domain.warning import Remark, warn
from ledger.commands.review.plans import Plans, no_rulebook
from ledger.rulebooks.finding import shipped_names
from ledger.rulebooks.recorded import RecordedRules, rulebook_of
from projections.answers.versions import Version, in_force, versions
from projections.chain import stamp_text
from projections.journal import Journal
from projections.reading import Reading
from projections.views import course_on


class MethodologyText(str):
    """TOML, which also knows which version it is and who recorded it."""

    about: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The index, the version, who recorded it, when and why, and the text as `toml`."""
        return self.about | {"toml": str(self)}


def methodology(reading: Reading, code: str, day: Day, rulebook: bool) -> MethodologyText:
    """A day before the base date has the first version, and one after the last day the last."""
    journal = reading.journal(code)
    index = reading.index(code)
    day = max(min(day, index.last_day), index.base_day)
    found = _official(reading, journal, index, day)
    version = in_force(found, day)
    about = _about(index, version)
    if rulebook:
        body = _rules(reading, journal, index, version.definition, day)
    else:
        body = tomli_w.dumps(_as_written(version.definition))
        _warn_of_a_missing_file(version.definition)
    if later := [each.effective for each in found if each.effective > day and each.is_new]:
        warn(Remark(f"A later version takes effect on {iso(min(later))}. --date shows it."))
    text = MethodologyText(f"{_heading(about)}\n{body}")
    text.about = about
    return text


def _official(reading: Reading, journal: Journal, index: Index, day: Day) -> list[Version]:
    """Without the corrections that the day's official level does not reflect."""
    hidden = course_on(journal, index, day).hidden_on(day)
    return [
        each for each in versions(reading, index) if each.recorded.event.filing().part not in hidden
    ]


def _about(index: Index, version: Version) -> dict[str, Any]:
    recorded = version.recorded
    return {
        "index": index.code,
        "version": version.number,
        "effective": to_date(max(version.effective, index.base_day)),
        "recorded_by": recorded.actor,
        "recorded_at": stamp_text(recorded.recorded_at),
        "position": recorded.position,
        "reason": recorded.event.reason,
    }


def _heading(about: dict[str, Any]) -> str:
    lines = [
        "{index}, version {version}, in force from {effective}.".format_map(about),
        "Recorded by {recorded_by} at {recorded_at}, as @{position}.".format_map(about),
    ]
    if about["reason"]:
        lines.append(f"Reason: {about['reason']}")
    return "".join(f"# {_on_one_line(line)}\n" for line in lines)


def _on_one_line(text: str) -> str:
    """A line break in a reason would end the comment, and what follows would be read as keys."""
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)


def _as_written(definition: Definition) -> dict[str, Any]:
    """Every key that has a value, so that no later default can change what the text means."""
    return _without_blanks(definition.model_dump())


def _without_blanks(table: dict[str, Any], keeps_empty: bool = False) -> dict[str, Any]:
    """TOML cannot say "none". An empty table goes too, unless it is a rulebook's parameter."""
    kept = {}
    for key, value in table.items():
        if isinstance(value, dict):
            inner = _without_blanks(value, keeps_empty or key == "construction")
            if inner or keeps_empty:
                kept[key] = inner
        elif value is not None:
            kept[key] = value
    return kept


def _warn_of_a_missing_file(definition: Definition) -> None:
    name = rulebook_of(definition)
    if name and name not in shipped_names() and not os.path.lexists(name):
        warn(
            f"There is no rulebook at {name}, which `create` and `amend` would need. Save the "
            "recorded one with --rulebook --output FILE.toml, and name that file instead."
        )


def _rules(
    reading: Reading, journal: Journal, index: Index, definition: Definition, day: Day
) -> str:
    if not definition.construction:
        raise no_rulebook(index, day)
    is_now = reading.position == reading.head.position
    # This also warns if the file says something else.
    followed = Plans(journal).rules(index, day).file if is_now or definition.is_slice else None
    if followed and journal.family.published_through(index.code) == NEVER:
        return followed.full_text
    if kept := RecordedRules(journal).on(index, rulebook_of(definition), day):
        return kept.file.full_text
    if followed:
        return followed.full_text
    raise NotFoundError(
        f"No text of the rulebook of {index.code} had been recorded at @{reading.position}. Its "
        "first review or publication records one, so ask for a later moment."
    )
