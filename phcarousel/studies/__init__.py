"""Questions that take many solves, or a record of picks."""
