"""The solver for pods: one, three or four equal carousels that the picker serves in a cycle."""

from ...lazy import load_lazily

load_lazily(__name__)
