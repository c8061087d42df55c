"""Solvers for the distribution of the picker's waiting time."""

from ..lazy import load_lazily

load_lazily(__name__)
