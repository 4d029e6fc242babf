"""Everything that is calculated from events: the replay, its views and the read models."""
