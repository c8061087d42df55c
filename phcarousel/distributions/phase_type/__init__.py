"""Phase-type laws: `operations` is the front, and `constructors` has the named families."""

from .operations import PhaseType, Shifted, require_phase_type

__all__ = ["PhaseType", "Shifted", "require_phase_type"]
