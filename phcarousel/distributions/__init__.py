"""Laws of non-negative times."""
