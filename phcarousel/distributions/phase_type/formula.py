"""The density of a phase-type distribution as a formula: f(x) = Σ c · xᵏ · exp(r x).

Each pole r of the Laplace transform contributes one mode, which is a polynomial times exp(r x).
The transform is exact, since doubles are rational, and the modes are computed in ball arithmetic.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import flint
import numpy as np
import scipy

from ...checks import EPS, Array
from ...errors import AccuracyError
from ..formulas.exact import InsufficientPrecision, with_enough_precision
from ..formulas.modes import DIGITS_LOST_BY_MERGING, Mode, merge_if_accurate, merge_modes, real_term
from ..formulas.symbols import Term, import_sympy
from .matrices import Rates
from .poles import mode_finder

if TYPE_CHECKING:
    from sympy import Expr

# The relative tolerance at the check points. Rounding errors vary from point to point, so it is a
# tenth of the documented 1e-9.
_TERMS_TOLERANCE = 1e-10
_CHECK_POINTS = 120
# Poles within each of these relative distances are merged in turn, until the terms are accurate.
_MERGE_DISTANCES = (0.0, 1e-12, 1e-8, 1e-6, 1e-4, 1e-2)
# A SymPy expression merges the poles within this distance, which is that of a rounded double pole.
_SYMPY_MERGE_DISTANCE = 1e-7
# Coefficients are certified to this many digits, which is more than a double holds.
_DOUBLE_DIGITS = 18
_REMEDY = "use pdf() instead"


def terms(alpha: Array, T: Rates, exits: Array, atom: float, shift: float = 0.0) -> list[Term]:
    """Return the terms of the density of a phase-type time plus `shift`, in double precision.

    Raise `AccuracyError` if the sum of the rounded terms does not reproduce the density.
    """
    if not alpha.any():
        return []
    find_modes = mode_finder(alpha, T, exits, atom)

    def compute(bits: int) -> list[Term]:
        modes = find_modes()
        x = _check_points(modes) + shift
        balls, peak = _density(modes, x - shift)
        modes = [_certified(mode, peak * flint.arb(10) ** -_DOUBLE_DIGITS) for mode in modes]
        density = np.array([float(ball) for ball in balls])
        # Beside a fast phase, the density of a slow one is small, but must be accurate too. So the
        # scale is the largest density from each point on, and in the tail that of the slowest mode.
        floor = min(float(peak), alpha.sum() * min(-float(mode.rate.real) for mode in modes))
        scale = np.maximum(np.maximum.accumulate(density[::-1])[::-1], floor)
        errors = {}
        for distance in _MERGE_DISTANCES:
            clusters = _clusters(modes, distance)
            if len(clusters) not in errors:
                rounded = [term for pair in clusters for term in _rounded_terms(*pair, shift)]
                errors[len(clusters)] = _relative_error(rounded, x, density, scale)
                if errors[len(clusters)] <= _TERMS_TOLERANCE:
                    return rounded
        cause = "cancel" if min(errors.values()) < math.inf else "overflow or underflow"
        raise AccuracyError(
            f"in double precision the terms of this density {cause}",
            remedy="use to_sympy(), which carries more digits, or "
            + ("base.terms(), which is in x − shift" if shift else "pdf()"),
        )

    return with_enough_precision(compute, remedy=_REMEDY)


def density_expression(
    alpha: Array, T: Rates, exits: Array, atom: float, digits: int, shift: float = 0.0
) -> "Expr":
    """Return the density as a real SymPy expression, with extra digits to cover cancellation."""
    sympy = import_sympy()
    if not alpha.any():
        return sympy.Integer(0)
    find_modes = mode_finder(alpha, T, exits, atom)

    def compute(bits: int) -> "Expr":
        exact_modes = find_modes()
        points = _check_points(exact_modes)
        peak = _density(exact_modes, points)[1]
        tolerance = peak * flint.arb(10) ** (DIGITS_LOST_BY_MERGING - digits)
        modes = [
            _certified(mode, peak * flint.arb(10) ** -(digits + 2))
            for root, cluster in _clusters(exact_modes, _SYMPY_MERGE_DISTANCE)
            for mode in merge_if_accurate(cluster, root, tolerance, points)
        ]
        # An error in a rate is multiplied by the time at which a term matters.
        amplified_size = sum(
            abs(c) * _height(mode, k) * abs(mode.rate) * (shift - (k + 1) / mode.rate.real)
            for mode in modes
            for k, c in enumerate(mode.factor.coeffs())
        )
        lost = float((flint.arb(amplified_size).upper() / peak).log()) / math.log(10)
        precision = digits + max(0, math.floor(lost))
        # A pole in the lower half-plane is covered by its conjugate.
        upper_modes = [mode for mode in modes if not mode.rate.imag < 0]
        expression = sympy.Add(*(real_term(mode, 1.0, precision, math.inf) for mode in upper_modes))
        x = sympy.Symbol("x")
        return expression.xreplace({x: x - sympy.Float(shift, precision)}) if shift else expression

    return with_enough_precision(compute, remedy=_REMEDY)


def _check_points(modes: list[Mode]) -> Array:
    """Return ascending times, from before the fastest mode changes until the slowest has gone."""
    if not all(mode.rate.real < 0 for mode in modes):
        raise InsufficientPrecision
    rates = np.array([complex(mode.rate) for mode in modes])
    stages = np.array([mode.multiplicity for mode in modes])
    # An Erlang time exceeds this with a probability below 1e-10.
    end = ((stages + 6 * np.sqrt(stages) + 20) / -rates.real).max()
    spread = np.geomspace(0.01 / np.abs(rates).max(), end, _CHECK_POINTS)
    peaks = (stages - 1) / -rates.real
    return np.unique(np.concatenate([[0], spread, peaks]))


def _density(modes: list[Mode], points: Array) -> tuple[list[Any], Any]:
    """Return the density at the points and its largest value there, as narrow balls."""
    balls = [
        sum((mode(x) for mode in modes), flint.acb(0)).real for x in map(flint.arb, points.tolist())
    ]
    peak = max(ball.mid() for ball in balls)
    if not all(ball.rad() < peak * flint.arb(10) ** -(2 * _DOUBLE_DIGITS) for ball in balls):
        raise InsufficientPrecision
    return balls, peak


def _height(mode: Mode, power: int) -> Any:
    """Return the largest absolute value of x^power · exp(rate · x), for x ≥ 0."""
    return (-power / (mode.rate.real * flint.arb(1).exp())) ** power


def _certified(mode: Mode, error: Any) -> Mode:
    """Check that no coefficient's radius adds `error` to the density, and clear those around 0."""
    coefficients = mode.factor.coeffs()
    if not all(c.rad() * _height(mode, k) < error for k, c in enumerate(coefficients)):
        raise InsufficientPrecision
    return replace(mode, factor=flint.acb_poly([0 if c.contains(0) else c for c in coefficients]))


def _clusters(modes: list[Mode], distance: float) -> list[tuple[complex, list[Mode]]]:
    """Group modes whose poles are within a relative distance, and return (centre, modes) pairs."""
    poles = np.array([complex(mode.rate) for mode in modes])
    close = np.abs(poles[:, None] - poles) <= distance * -poles.real
    count, labels = scipy.sparse.csgraph.connected_components(close, directed=False)
    clusters = []
    for label in range(count):
        members = np.flatnonzero(labels == label)
        weights = [modes[i].multiplicity for i in members]
        first = poles[members[0]]
        centre = complex(first + np.average(poles[members] - first, weights=weights))
        if poles[members].imag.min() <= 0 <= poles[members].imag.max():
            centre = complex(centre.real)
        clusters.append((centre, [modes[i] for i in members]))
    return sorted(clusters, key=lambda cluster: (cluster[0].real, cluster[0].imag))


def _rounded_terms(root: complex, cluster: list[Mode], shift: float) -> list[Term]:
    """Return the terms of a cluster of modes that is merged at `root` and delayed by `shift`."""
    rate = flint.acb(root.real, root.imag)
    factor = (merge_modes(cluster, rate) if len(cluster) > 1 else cluster[0]).factor
    if shift:
        factor = factor(flint.acb_poly([-shift, 1])) * (-rate * shift).exp()
    return [
        Term(complex(c if root.imag else c.real), root, power)
        for power, c in enumerate(factor.coeffs())
        if not c.contains(0)
    ]


def _relative_error(rounded: list[Term], x: Array, density: Array, scale: Array) -> float:
    """Return the largest error of the sum of the terms, with an allowance for its rounding."""
    with np.errstate(all="ignore"):
        values = np.array([c * x**power * np.exp(root * x) for c, root, power in rounded])
        errors = np.abs(values.sum(axis=0) - density) + EPS * np.abs(values).sum(axis=0)
        error = float((errors / scale).max())
    return error if error < math.inf and all(term.coefficient for term in rounded) else math.inf
