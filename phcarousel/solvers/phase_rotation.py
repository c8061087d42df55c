"""A phase-type rotation time (``method="linear"``), for which the wait is phase-type too.

With R ~ PH(β, S), the wait is PH(γ, S), where γ is the phase of the rotation when the picker
arrives. Put c = β E[e^(SP)] and K = ∫ e^(Sx) s c e^(Sx) dx, with s = −S·1. Then one pick maps γ to
(1 − γ·1) c + γK, and the steady state is the fixed point of that map.
"""

import math

import numpy as np
import scipy

from ..checks import EPS, Array
from ..distributions.law import Law
from ..distributions.phase_type import PhaseType, require_phase_type
from ..errors import AccuracyError
from ..station import Station, is_discrete
from .route import MAX_ERROR, Answer, Route
from .wait import PhaseTypeWait

_QUADRATURE_TOLERANCE = 1e-13
# Probability that the quadrature leaves out at either end.
_NEGLECTED = 1e-17


class PhaseRotationRoute(Route):
    """Equal carousels with a phase-type rotation time and any pick time."""

    method = "linear"

    def objection(self, station: Station) -> str | None:
        if len(station.carousels) > 1:
            return "needs equal carousels"
        if station.random_walk or not isinstance(station.carousels[0].rotation, PhaseType):
            return "needs a phase-type rotation time, a constant walk and no start-stop time"
        return None

    def solve(self, station: Station) -> Answer:
        found = self.dynamics(station)
        wait = PhaseTypeWait(found.wait.alpha, found.wait.T, found.error_estimate)
        return Answer([wait], found.error_estimate)

    def dynamics(self, station: Station) -> "PhaseRotation":
        (carousel,) = station.carousels
        rotation = require_phase_type(carousel.rotation)
        return PhaseRotation(rotation, carousel.pick, station.shortest_walk)


class PhaseRotation:
    """The recursion for a phase-type `rotation`, any `pick` time and a constant `walk`."""

    def __init__(self, rotation: PhaseType, pick: Law, walk: float) -> None:
        self._rotation = rotation
        S, ones = rotation.T, np.ones(rotation.order)
        walked = PhaseType(rotation.phase_probabilities(2 * walk)[0], S) if walk else rotation
        self._fresh, fresh_error = _phase_after(walked, pick)
        self._kernel, kernel_error = _sylvester(S, S, np.outer(rotation.exit_rates, self._fresh))
        self._map = self._kernel - np.outer(ones, self._fresh)
        self._resolvent = np.linalg.inv(np.eye(rotation.order) - self._map)
        self.wait = self._law(self._fresh @ self._resolvent)
        self._remaining = np.linalg.solve(-S, ones)
        # An error in γ weighs on E[W] by the time that its phase has left.
        weights = np.maximum(1, self._remaining / (2 * rotation.mean()))
        local = 2 * fresh_error + self.wait.alpha @ kernel_error + _unit(S) * self._fresh
        self.error_estimate = float(local @ np.abs(self._resolvent) @ weights) + 16 * EPS
        if not self.error_estimate <= MAX_ERROR:
            raise AccuracyError(
                "these laws cycle too fast for a linear solve in double precision; use "
                "method='integral'"
            )

    def transient(self, n: int) -> tuple[Law, float]:
        """Return the law of W_n, and E[W_2] + … + E[W_n], where W_1 = R_1."""
        first = self._rotation.alpha - self.wait.alpha
        last = first @ np.linalg.matrix_power(self._map, n - 1)
        surplus = (first - last) @ self._map @ self._resolvent @ self._remaining
        return self._law(self.wait.alpha + last), (n - 1) * self.wait.mean() + float(surplus)

    def autocorrelation(self, last: int, variance: float) -> Array:
        """Return the correlation of waits 1, 2, …, `last` picks apart."""
        S, gamma = self._rotation.T, self.wait.alpha
        deviation = gamma @ _sylvester(S, S, self._kernel)[0] - self.wait.mean() * gamma
        covariances = np.empty(last)
        for lag in range(last):
            covariances[lag], deviation = deviation @ self._remaining, deviation @ self._map
        return covariances / variance

    def _law(self, gamma: Array) -> PhaseType:
        # An entry that is exactly zero can come out as −1e-17.
        return PhaseType(np.maximum(gamma, 0), self._rotation.T)


def _phase_after(rotation: PhaseType, pick: Law) -> tuple[Array, Array]:
    """Return β E[e^(SP)], and a bound on the error of each entry."""
    if isinstance(pick, PhaseType):
        overlap, error = _sylvester(pick.T, rotation.T, np.outer(pick.exit_rates, rotation.alpha))
        return pick.atom * rotation.alpha + pick.alpha @ overlap, pick.alpha @ error
    positions, masses = pick.atoms()
    phases = masses @ rotation.phase_probabilities(positions) if masses.size else 0 * rotation.alpha
    if is_discrete(pick) or rotation.sf(0) < _NEGLECTED:
        return phases, 64 * _unit(rotation.T) * phases

    def integrand(log_x: float) -> Array:
        x = math.exp(log_x)
        continuous = pick.cdf(x) - masses[positions <= x].sum()
        return -x * continuous * rotation.phase_probabilities(x)[0] @ rotation.T

    low, high = _NEGLECTED / np.abs(rotation.T).max(), rotation.isf(_NEGLECTED * rotation.sf(0))
    levels = [0, 1e-12, 1e-6, 1e-3, 0.1, 0.5]
    bends = np.concatenate([f(levels) for law in (pick, rotation) for f in (law.ppf, law.isf)])
    smooth, error = scipy.integrate.quad_vec(
        integrand,
        math.log(low),
        math.log(high),
        epsabs=_QUADRATURE_TOLERANCE,
        epsrel=0,
        points=np.log(bends[(bends > low) & (bends < high)]),
        limit=2000,
    )
    return phases + smooth, np.full(rotation.order, error + _QUADRATURE_TOLERANCE)


def _sylvester(A: Array, B: Array, C: Array) -> tuple[Array, Array]:
    """Return X = ∫ e^(Ax) C e^(Bx) dx, and a bound on the error of each entry.

    The map from C to X is positive, so applying it to a bound on the residual bounds the error.
    """
    X = scipy.linalg.solve_sylvester(A, B, -C)
    size = np.abs(A) @ np.abs(X) + np.abs(X) @ np.abs(B) + np.abs(C)
    residual = np.abs(A @ X + X @ B + C) + max(_unit(A), _unit(B)) * size
    return X, 2 * np.abs(scipy.linalg.solve_sylvester(A, B, -residual))


def _unit(matrix: Array) -> float:
    """Return the relative rounding of a product with `matrix`."""
    return EPS * (2 + math.sqrt(len(matrix)))
