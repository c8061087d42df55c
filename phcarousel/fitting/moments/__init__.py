"""Moment matching. The entry points are in `matching` and `two_moments`."""

from ...lazy import load_lazily

load_lazily(__name__)
