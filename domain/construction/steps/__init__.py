"""The vocabulary of a rulebook. A subclass of `Step` in one of these modules adds a word."""

from domain.construction.steps import (
    caps,
    coverage,
    floats,
    labels,
    ranks,
    scores,
    screens,
    segments,
    suspension,
    trading,
    weights,
)
from domain.construction.steps.step import STEPS, Step, StepResult

__all__ = [
    "STEPS",
    "Step",
    "StepResult",
    "caps",
    "coverage",
    "floats",
    "labels",
    "ranks",
    "scores",
    "screens",
    "segments",
    "suspension",
    "trading",
    "weights",
]
