"""Fitting phase-type distributions to moments and to observed times."""

from ..lazy import load_lazily

load_lazily(__name__)
