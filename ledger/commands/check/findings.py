"""The quality checks of a command: running them, listing findings, and accepting them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from domain.days import BEGINNING, END, Day, iso
from domain.errors import InputError, PolicyError
from domain.events import FindingsAccepted
from domain.kinds import PRICES
from domain.warning import warn
from ledger.commands.check.exchanges import Exchanges
from ledger.commands.check.reviews import outdated_reviews
from ledger.readers.table import Table
from ledger.store.writing import Writing
from projections import views
from projections.checks.inspection import Findings, Inspection
from projections.checks.scene import Closes, Outside
from projections.facts import as_dates
from projections.journal import Journal
from projections.official import Spans, lanes_of, official_legs
from projections.reading import Reading
from projections.replay.run import Replay

_LISTED_FINDINGS = 20
_LISTED_MEMBERS = 5
_GLANCED = ("jump", "stale", "dividend")
"""The checks that are quick, and that catch the mistakes made with downloads."""
_GLANCED_SECURITIES = 1000
"""Among more, some close has always jumped, and looking would add half to the replay's time."""


def inspecting(replay: Replay, second_source: Closes | None = None) -> Inspection:
    return Inspection(replay, Outside(Exchanges(replay.journal).were_shut, second_source))


def glancing(replay: Replay) -> Replay:
    """For whoever reads levels and never publishes. It loads no exchange's calendar."""
    never_shut = Outside(lambda _, securities, __: np.zeros(len(securities), dtype=bool))
    is_small = len(replay.journal.roster) <= _GLANCED_SECURITIES
    return Inspection(replay, never_shut, _GLANCED) if is_small else replay


def warn_of_findings(glance: Replay, code: str) -> None:
    findings = glance.findings if isinstance(glance, Inspection) else Findings()
    unpublished = _first_day(glance.journal, code, None)
    if found := [each for each, _ in findings if each.day >= unpublished]:
        day, security, _, detail = found[0]
        rest = f"That is the first of {len(found):,} or more findings. " * (len(found) > 1)
        warn(
            f"{code}'s provisional levels may be wrong. {security} on {iso(day)}: {detail} "
            f"{rest}Run `check {code}`."
        )


def check(
    reading: Reading, journal: Journal, first: Day | None, last: Day, against: Sequence[Table]
) -> Findings:
    """By default from each index's first unpublished day. Coming rebalances count, up to `last`."""
    wanted = {code: (_first_day(journal, code, first), last) for code in journal.family.indices}
    ends = _last_days(journal, last)
    spans = {code: (wanted[code][0], end) for code, end in ends.items() if wanted[code][0] <= end}
    second_source = _closes_in(journal, against, spans) if against else None
    with reading.replay(journal, quiet=True) as replay:
        inspection = inspecting(replay, second_source)
        for legs in official_legs(journal, lanes_of(journal, spans), spans):
            for _ in inspection.days(legs):
                pass
        ahead = {code: (end, end) for code, end in ends.items() if end < last}
        for legs in official_legs(journal, lanes_of(journal, ahead), ahead):
            inspection.look_ahead(legs, last)
    for code, cause in replay.untaxed.items():
        warn(f"{code} cannot be published: {cause}")
    outdated_reviews(reading, journal, wanted, inspection.findings)
    _warn_of_loose_ends(inspection, max((end for _, end in spans.values()), default=END))
    return inspection.findings


def _first_day(journal: Journal, code: str, asked: Day | None) -> Day:
    unpublished = journal.family.published_through(code) + 1
    return max(journal.family.indices[code].base_day, unpublished if asked is None else asked)


def _last_days(journal: Journal, last: Day) -> dict[str, Day]:
    """Of the indices that have a level by `last`."""
    ends = {}
    for code, index in journal.family.indices.items():
        if (end := views.last_day(journal, index)) < index.base_day:
            if len(journal.family.indices) == 1:
                raise views.no_levels(journal, index)
        elif last >= index.base_day:
            ends[code] = journal.calendar(index).on_or_before(min(end, last))
    return ends


def _closes_in(journal: Journal, tables: Sequence[Table], spans: Spans) -> Closes:
    for table in tables:
        if table.kind != PRICES.name:
            raise InputError(f"{table.name} holds {table.kind}. Give --against a table of closes.")
    name, rows = ", ".join(t.name for t in tables), pd.concat([t.rows for t in tables])
    days = rows["date"].to_numpy("datetime64[D]").astype(np.int64)
    securities = pd.Index(journal.roster).get_indexer(pd.Index(rows["security"].astype(object)))
    closes = rows["close"].to_numpy()
    first = min((first for first, _ in spans.values()), default=END)
    last = max((last for _, last in spans.values()), default=BEGINNING)
    kept = np.flatnonzero((securities >= 0) & (closes > 0) & (days >= first) & (days <= last))
    if not len(kept):
        warn(
            f"Nothing was compared: {name} has no close of a known security on the days checked. "
            "Look at its identifiers and dates. --from reaches days that are already published."
        )
    kept = kept[days[kept].argsort(kind="stable")]
    return Closes(name, days[kept], securities[kept], closes[kept])


def table_of(findings: Findings, with_indices: bool) -> pd.DataFrame:
    rows = [(*finding, ", ".join(codes)) for finding, codes in findings]
    frame = pd.DataFrame(rows, columns=["date", "security", "check", "detail", "indices"])
    frame["date"] = as_dates(frame["date"].to_numpy(dtype=np.int64))
    return frame if with_indices else frame.drop(columns="indices")


def settle(writing: Writing, inspection: Inspection, spans: Spans, accept: str | None) -> None:
    """Stop a publication that has findings, or record why they were accepted."""
    journal, findings = inspection.journal, inspection.findings
    outdated_reviews(writing, journal, spans, findings)
    if findings and accept is None:
        raise PolicyError(_refusal(findings, many=len(journal.family.indices) > 1))
    _warn_of_loose_ends(inspection, max(last for _, last in spans.values()))
    if not findings:
        return
    accepted = [
        {"date": iso(day), "security": security, "check": name, "detail": detail, "indices": codes}
        for (day, security, name, detail), codes in findings
    ]
    concerned = sorted({code for _, codes in findings for code in codes})
    about = {"index": journal.family.source.code, "indices": concerned, "reason": accept}
    writing.append([FindingsAccepted.model_validate({**about, "findings": accepted})])
    warn(f"Published despite {counted(len(findings))}. The ledger keeps each, with your reason.")


def _warn_of_loose_ends(inspection: Inspection, last: Day) -> None:
    """What is no finding, and yet may be why a level is wrong."""
    if names := sorted(inspection.carried.get(last, ())):
        more = len(names) - _LISTED_MEMBERS
        warn(
            f"No close on {iso(last)} for {', '.join(names[:_LISTED_MEMBERS])}"
            f"{f' and {more:,} more members' * (more > 0)}, so the last one is carried. "
            "If the file of closes was cut short, record all of it, or `correct` a published day."
        )
    for name in inspection.journal.family.source.proposals:
        warn(
            f"{name} is still only proposed, so the levels do not reflect it. "
            f"Another actor can run `approve {name}` or `reject {name}`."
        )


def counted(findings: int) -> str:
    return f"{findings:,} finding{'s' * (findings != 1)}"


def _refusal(findings: Findings, many: bool) -> str:
    listed = list(findings)
    first_code = listed[0][1][0]
    stopped = "the publication" if many else first_code
    lines = [f"The quality checks stop {stopped} on {counted(len(listed))}:"]
    for (day, security, name, detail), codes in listed[:_LISTED_FINDINGS]:
        others = f" and {len(codes) - 1:,} more" * (len(codes) > 1)
        where = f" in {codes[0]}{others}" * many
        lines.append(f"  {iso(day)} {name}{f' {security}' if security else ''}{where}: {detail}")
    if len(listed) > _LISTED_FINDINGS:
        lines.append(f"  `check {first_code}{' --all' * many}` lists them all.")
    lines.append("Mend the facts, or if they are right, publish with --accept REASON.")
    return "\n".join(lines)
