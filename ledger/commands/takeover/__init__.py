"""Taking an index over: adopting its history, and correcting that."""
