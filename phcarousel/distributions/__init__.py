"""Probability distributions of non-negative times, and processes of correlated times."""

from ..lazy import load_lazily

load_lazily(__name__)
