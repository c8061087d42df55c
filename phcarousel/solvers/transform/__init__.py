"""The Laplace-transform solver (``method="transform"``), certified by ball arithmetic."""

from ...lazy import load_lazily

load_lazily(__name__)
