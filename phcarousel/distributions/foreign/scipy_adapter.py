"""A `Law` in the form that `scipy.stats.make_distribution` takes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...checks import Array
from ..law import Law

# SciPy's name for each of our functions of a time or a probability.
_METHODS = {
    "pdf": "pdf",
    "logpdf": "logpdf",
    "cdf": "cdf",
    "logcdf": "logcdf",
    "ccdf": "sf",
    "logccdf": "logsf",
    "icdf": "ppf",
    "iccdf": "isf",
}


class ScipyAdapter:
    """The description of a distribution that has no parameters and no atoms."""

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, law: Law) -> None:
        self._law = law
        self.support = {"endpoints": law.support(), "inclusive": (True, True)}
        for scipy_name, name in _METHODS.items():
            setattr(self, scipy_name, partial(_keeping_nan, getattr(law, name)))

    def moment(self, order: int, kind: str) -> float | None:
        """Return a raw moment or the variance. With None, SciPy derives a moment from those."""
        if kind == "raw":
            return self._law.moment(int(order))
        return self._law.var() if (order, kind) == (2, "central") else None


def _keeping_nan(method: Callable[[Array], Array], points: Array) -> Array:
    """Apply a method to all points except NaN, which SciPy passes for those outside its domain."""
    values = np.array(points, dtype=float)
    known = ~np.isnan(values)
    if known.any():
        values[known] = method(values[known])
    return values
