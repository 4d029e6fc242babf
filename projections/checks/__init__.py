"""Quality checks. They watch the ordinary replay, so they judge what would be published."""
