"""Laws of SciPy, Ciw and BuTools; `conversion` is the front."""

from .conversion import LawLike, Picks, as_law, as_picks, from_ciw, to_butools, to_ciw

__all__ = ["LawLike", "Picks", "as_law", "as_picks", "from_ciw", "to_butools", "to_ciw"]
