"""The choice of a solver."""

from .. import checks
from ..distributions.phase_type import PhaseType, require_phase_type
from .solution import Solution
from .state_space import StateSpaceWait
from .wait import MatrixExponentialWait, UniformModel

METHODS = ("auto", "transform", "schur")


def solve(pick: PhaseType, revolution: float = 1.0, method: str = "auto") -> Solution:
    """Solve W = (R − P − W)⁺ in steady state."""
    revolution = checks.positive(revolution, "revolution")
    model = UniformModel(require_phase_type(pick), revolution, revolution)
    wait: MatrixExponentialWait
    if checks.choice(method, "method", METHODS) == "transform":
        from .transform import TransformWait

        wait = TransformWait(model)
    else:
        wait, method = StateSpaceWait(model), "schur"
    mean_pick = pick.mean()
    cycle = mean_pick + wait.mean()
    return Solution(
        1 / cycle, wait.mean(), wait.prob_no_wait, mean_pick / cycle, method, wait.error_estimate, wait
    )
