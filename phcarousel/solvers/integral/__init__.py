"""The solver for any pick, rotation and walk times at two carousels (``method="integral"``).

It solves the integral equation for the distribution of the wait on a sequence of grids.
"""

from ...lazy import load_lazily

load_lazily(__name__)
