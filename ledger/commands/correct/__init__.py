"""Corrections: from new facts to an impact, a decision, restated figures and a notice."""
