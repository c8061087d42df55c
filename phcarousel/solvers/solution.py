"""The result of a solve."""

from dataclasses import dataclass, field
from functools import cached_property

from .characteristic import Characteristic, characteristic
from .wait import MatrixExponentialWait


@dataclass(frozen=True, eq=False)
class Solution:
    """The steady state of one picker and two carousels."""

    throughput: float
    mean_wait: float
    prob_no_wait: float
    utilization: float
    method: str
    error_estimate: float
    wait: MatrixExponentialWait = field(repr=False)

    @cached_property
    def characteristic(self) -> Characteristic:
        """R̃ with its distinct zeros and their multiplicities."""
        return characteristic(self.wait.model)
