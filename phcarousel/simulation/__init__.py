"""Simulation of a carousel station. It shares no code with the solvers, so it can check them."""

from ..lazy import load_lazily

load_lazily(__name__)
