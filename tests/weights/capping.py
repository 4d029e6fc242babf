"""Running `cap` steps on a few securities."""

from domain.construction.review import run
from domain.construction.rulebook import UnboundRulebook, bind
from tests.construction.sittings import sitting, weights


def rulebook(*caps):
    return bind(
        "mine",
        UnboundRulebook.read({"steps": [{"step": "cap", **cap} for cap in caps]}, "mine"),
        {},
    )


def outcome(sizes, *caps, **attributes):
    """An attribute gives one value for each security, in the order of `sizes`."""
    rows = {name: {"shares": size} for name, size in sizes.items()}
    for column, values in attributes.items():
        for name, value in zip(sizes, values, strict=True):
            rows[name][column] = value
    return run(rulebook(*caps), sitting(rows))


def capped(sizes, *caps, **attributes):
    return weights(outcome(sizes, *caps, **attributes))
