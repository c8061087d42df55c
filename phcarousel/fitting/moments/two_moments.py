"""The standard two-moment fit: mixed Erlang for an SCV up to 1, and hyperexponential above."""

from __future__ import annotations

import math

from ... import checks
from ...checks import EPS
from ...distributions.elementary import Deterministic
from ...distributions.law import Law
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.constructors import erlang, hyperexponential, mixed_erlang
from ...distributions.phase_type.matrices import check_order
from ...errors import InputError


def fit_mean_scv(mean: float, scv: float) -> PhaseType:
    """Return a phase-type distribution with this mean and squared coefficient of variation.

    For an SCV up to 1, the result is a mixture of Erlang distributions with n − 1 and n stages and
    a common rate, where 1/n ≤ SCV < 1/(n − 1). For a larger SCV, it is a two-phase hyperexponential
    distribution with balanced means.

    Parameters
    ----------
    mean : float
        The mean, in any unit of time.
    scv : float
        The squared coefficient of variation, variance / mean². It must be positive.

    Returns
    -------
    PhaseType
        A distribution with this mean and SCV.

    See Also
    --------
    fit_moments : Match 2 to 30 raw moments.
    fit : Fit observed times by maximum likelihood.

    References
    ----------
    M. Vlasiou, I. Adan and J. Wessels, "A Lindley-type equation arising from a carousel problem",
    arXiv:1404.5533, section 5.

    Examples
    --------
    >>> import phcarousel as pc
    >>> dist = pc.fit_mean_scv(30, 0.4)
    >>> dist.order, round(dist.mean(), 9), round(dist.scv(), 9)
    (3, 30.0, 0.4)
    """
    if isinstance(scv, float | int) and scv == 0:
        raise InputError(
            "scv must be positive",
            remedy="for a constant time use Deterministic(mean)",
        )
    mean, scv = checks.positive(mean, "mean"), checks.positive(scv, "scv")
    if scv > 1:
        root = math.sqrt((scv - 1) / (scv + 1))
        # The slow branch has probability (1 − root) / 2. This form avoids cancellation.
        p = 1 / ((scv + 1) * (1 + root))
        return hyperexponential([1 - p, p], [2 * (1 - p) / mean, 2 * p / mean])
    n = min_order_for_scv(scv)
    if n * scv - 1 <= 4 * EPS:
        return erlang(n, n / mean)
    # This is the probability of n − 1 stages, with the square root moved to the denominator to
    # avoid cancellation.
    p = n * (n * scv - 1) / (n * scv + math.sqrt(n * (1 - (n - 1) * scv)))
    return mixed_erlang([0] * (n - 2) + [p, 1 - p], (n - p) / mean)


def fit_or_constant(mean: float, scv: float) -> Law:
    """Return `fit_mean_scv`, or a constant time for an SCV of 0."""
    return fit_mean_scv(mean, scv) if scv else Deterministic(mean)


def min_order_for_scv(scv: float) -> int:
    """Return the lowest order that can have this SCV, or raise if it exceeds the order limit."""
    stages = (1 - 4 * EPS) / scv
    check_order(stages, f"an SCV of {scv:g}")
    return math.ceil(stages)
