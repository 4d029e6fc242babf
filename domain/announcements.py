"""The words of an announcement."""

from domain.events import ChangeAnnounced


def announcement_text(event: ChangeAnnounced, is_rebalance: bool, only: str | None = None) -> str:
    """For the whole family, or `only` for one index, whose users then hear of no other."""
    fates = {"start": event.starts, "resume": event.resumes, "stop": event.stops}
    if only not in (None, event.index):
        theirs = (fate for fate, codes in fates.items() if only in codes)
        return " ".join(f"{only} {fate}s at the open of {event.effective}." for fate in theirs)
    lists = {"Joining": event.joins, "Leaving": event.leaves}
    for fate, codes in fates.items():
        lists[f"Indices that {fate}"] = tuple(code for code in codes if only in (None, code))
    what = "is rebalanced" if is_rebalance else "changes"
    sentences = [f"{event.index} {what} at the open of {event.effective}."]
    if not event.joins and not event.leaves:
        sentences.append("No member joins or leaves.")
    sentences += [f"{label}: {', '.join(names)}." for label, names in lists.items() if names]
    return " ".join(sentences)
