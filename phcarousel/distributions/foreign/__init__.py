"""Conversion of distributions from and to SciPy, Ciw and BuTools."""

from ...lazy import load_lazily
from .conversion import LawLike, Picks, as_law, as_picks, from_ciw, to_butools, to_ciw, to_scipy

__all__ = ["LawLike", "Picks", "as_law", "as_picks", "from_ciw", "to_butools", "to_ciw", "to_scipy"]

load_lazily(__name__)
