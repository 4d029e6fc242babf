"""A source that is only there to hold the facts of other indices."""

from domain.days import NEVER
from domain.kinds import REBALANCES
from projections.journal import Journal


def indices_with_levels(journal: Journal) -> list[str]:
    """The codes that a command for a whole family covers.

    A source with no rulebook, which has never been given members, has no level. It is left out, so
    that it does not stop the indices that read its facts.
    """
    codes = list(journal.family.indices)
    if len(codes) > 1 and _holds_only_facts(journal):
        return [code for code in codes if code != journal.family.source.code]
    return codes


def _holds_only_facts(journal: Journal) -> bool:
    source = journal.family.source
    if source.published_through(source.code) > NEVER or source.definition.construction:
        return False
    return not journal.facts(REBALANCES, indices=[source]).batches
