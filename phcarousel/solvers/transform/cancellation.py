"""A quick lower bound on the largest term of the density, from single zeros of R̃.

In the notation of `residues`, a simple zero r with Re r > 0 contributes a term whose size at the
longest wait is |r N(−r) D(r) (π₀ − c m / r) / R̃′(r)|. Here m = E[exp(−r (P + W − 1)⁺)] for a pick
time P and an independent wait W. Only m depends on the solution of the linear system, and |m| is at
most 1, and at most E[exp(−Re r (P − 1))].
"""

from itertools import product
from typing import Any

import flint
import numpy as np

from ...distributions.formulas.exact import precision
from ..shared.matrix_form import UniformModel
from .characteristic import characteristic_polynomial
from .residues import scaled_polynomials

# These bits cover the cancellation among the coefficients of R̃ at the highest order.
_BITS = 1024
# Newton's method starts at these multiples of a rate, near the outermost zeros around that rate.
_STARTS = (1.5 + 0.1j, 1.2 + 0.4j)
_MAX_STEPS = 30
# A residual below this marks a zero, even in a cluster that doubles cannot resolve.
_RESIDUAL_TOLERANCE = 1e-40


def largest_term_bound(model: UniformModel, prob_no_wait: float) -> float:
    """Return a lower bound on the largest term of revolution × density. It may be zero."""
    numerator, denominator, _ = scaled_polynomials(model)
    exact = characteristic_polynomial(numerator, denominator)
    rates = -model.pick.T.diagonal() * model.reach
    c, bound = model.reach / model.width, 0.0
    with precision(_BITS):
        R, N, D = (flint.acb_poly(p) for p in (exact, numerator, denominator))
        for rate, start in product({rates.min(), np.median(rates), rates.max()}, _STARTS):
            r = _right_half_zero(N, D, flint.acb(start) * float(rate))
            if r is None:
                continue
            c_times_m = min(c, float(abs(N(r.real) / D(r.real)) * r.real.exp()))
            # A small slope marks zeros that nearly coincide. They may be merged, and the size of
            # their separate terms must not count.
            slope = abs(R.derivative()(r)).max(abs(r * D(r) * D(-r)))
            size = abs(N(-r) * D(r)) * (prob_no_wait * abs(r) - c_times_m) / (c * slope)
            bound = max(bound, float(size.lower()))
    return bound


def _right_half_zero(N: Any, D: Any, s: Any) -> Any:
    """Return a zero r of R̃ with Re r ≥ 0, or None if Newton's method from `s` finds none.

    The equation is log(−s² D(s) D(−s) / (N(s) N(−s))) = 0. It is far nearer to linear than R̃ is.
    """
    N_slope, D_slope = N.derivative(), D.derivative()

    def log_slope(point: Any) -> Any:
        return D_slope(point) / D(point) - N_slope(point) / N(point)

    for _ in range(_MAX_STEPS):
        residual = (-s * s * D(s) * D(-s) / (N(s) * N(-s))).log()
        if abs(residual) < _RESIDUAL_TOLERANCE:
            return -s if s.real < 0 else s
        s = (s - residual / (2 / s + log_slope(s) - log_slope(-s))).mid()
    return None
