"""Whether a proposal still says what its approver is about to record."""

from domain.decisions import decisions_in_words, impacts_of, outcomes_of
from domain.events import CorrectionRecorded


def why_stale(proposed: CorrectionRecorded, assessed: CorrectionRecorded) -> str | None:
    """How the correction, assessed again, differs from its proposal. None if it does not."""
    then = decisions_in_words(proposed)
    now = decisions_in_words(assessed)
    if then != now:
        return f"was proposed as {then}, but the ledger has moved on and it would now be {now}"
    thresholds = {outcome.index: outcome.threshold_bp for outcome in outcomes_of(assessed)}
    seen = impacts_of(proposed)
    for code, impact in impacts_of(assessed).items():
        before = seen.get(code, 0.0)
        if round(impact - before, 6) > thresholds.get(code, 0.0):
            return (
                f"was proposed with an impact of {before:.2f} bp on {code}, but the ledger has "
                f"moved on and that would now be {impact:.2f} bp"
            )
    return None
