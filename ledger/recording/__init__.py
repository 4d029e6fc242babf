"""From tables to events: what is new in them, and whether it may be recorded."""
