"""Answers that follow from the events, in the form that a command shows them."""
