"""The density of the wait as a formula: f(x) = Σ c · xᵏ · exp(r x), over the zeros r of R̃.

R̃ is the characteristic polynomial. Time is scaled so that the longest possible wait (the reach)
is 1. Each zero contributes one mode, which is a polynomial `factor` in y times exp(`rate` · y).
Here y is x, or 1 − x for a mode that is `from_end`. Where `characteristic` merges several zeros
into one of multiplicity m, their modes are expanded in a Taylor series around it, truncated after
the power m − 1.

The arithmetic uses balls, which are FLINT numbers with a rigorous error radius. If a radius is too
large, `InsufficientPrecision` makes `with_enough_precision` repeat the computation with more bits.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import flint
import numpy as np

from ...checks import EPS, Array
from ...errors import AccuracyError
from ..shared.matrix_form import UniformModel
from .cancellation import largest_term_bound
from .characteristic import characteristic
from .exact import InsufficientPrecision, certified_float, with_enough_precision
from .modes import Mode
from .residues import scaled_polynomials, solve_modes
from .symbols import import_sympy, sympy_float

if TYPE_CHECKING:
    from sympy import Expr

# The tolerance for revolution × density at the check points. Rounding errors vary from point to
# point, so it is a third of the documented 1e-9.
_TERMS_TOLERANCE = 3e-10
# If the rounding of one term alone exceeds this, no luck brings the sum within that tolerance.
_HOPELESS_ERROR = 1e3 * _TERMS_TOLERANCE
_UNIFORM_POINTS = 201
# Merging zeros in a SymPy expression may cost at most this many of its last digits.
_DIGITS_LOST_BY_MERGING = 3
# A term that grows by more than exp of this over the support is written with exp(r x − K), for a
# whole number K, so that neither it nor its coefficient overflows or underflows a double.
_MAX_EXPONENT = 100


def terms(model: UniformModel, prob_no_wait: float) -> list[tuple[complex, complex, int]]:
    """Return the coefficient, the root and the power of each term, in double precision.

    Raise `AccuracyError` if the sum of the rounded terms does not reproduce the density.
    """
    rounding = EPS * largest_term_bound(model, prob_no_wait)
    if rounding > _HOPELESS_ERROR:
        raise _rounding_error(rounding)
    roots = characteristic(model).roots
    polynomials = scaled_polynomials(model)

    def compute(bits: int) -> tuple[list[tuple[complex, complex, int]], Array, Array]:
        modes, reach = solve_modes(*polynomials)[1], flint.arb(model.reach)
        term_list = []
        for root, cluster in _clusters(modes, roots * model.reach):
            rate = flint.acb(roots[root].real, roots[root].imag) * reach
            mode = _as_function_of_x(_merge_modes(cluster, rate))
            for power in range(mode.multiplicity):
                coefficient = mode.factor[power] / reach ** (power + 1)
                value = _certified_complex(
                    coefficient, _coefficient_norm(mode) / reach ** (power + 1)
                )
                if not roots[root].imag:
                    value = value.real + 0j
                term_list.append((value, complex(roots[root]), power))
        points = _check_points(roots * model.reach, _UNIFORM_POINTS)
        exact = [
            certified_float(sum(mode(flint.arb(x)) for mode in modes), 1) for x in points.tolist()
        ]
        return term_list, points * model.reach, np.array(exact) / model.reach

    term_list, x, density = with_enough_precision(compute)
    with np.errstate(all="ignore"):
        rounded_density = sum(c * x**power * np.exp(root * x) for c, root, power in term_list)
        error = np.abs(rounded_density - density).max() * model.width
    if not error <= _TERMS_TOLERANCE:
        raise _rounding_error(error)
    return term_list


def _rounding_error(error: float) -> AccuracyError:
    cause = f"cancel, and leave an error of {error:.1g} or more" if error < math.inf else "overflow"
    return AccuracyError(
        f"in double precision the terms of this density {cause}",
        remedy="use to_sympy(), which carries more digits, or matrix_form()",
    )


def density_expression(model: UniformModel, digits: int) -> "Expr":
    """Return the density as a real SymPy expression, with extra digits to cover cancellation."""
    sympy = import_sympy()
    roots = characteristic(model).roots * model.reach
    polynomials = scaled_polynomials(model)

    def compute(bits: int) -> "Expr":
        modes = solve_modes(*polynomials)[1]
        # The density is decreasing, so its maximum is at zero.
        peak = sum((mode(flint.arb(0)) for mode in modes), flint.acb(0)).real
        if not peak.rad() < peak.abs_lower() / 1000:
            raise InsufficientPrecision
        tolerance = peak * flint.arb(10) ** (_DIGITS_LOST_BY_MERGING - digits)
        output_modes: list[Mode] = []
        for root, cluster in _clusters(modes, roots):
            output_modes += _merge_if_accurate(cluster, roots[root], tolerance)
        amplified_size = sum(
            (_coefficient_norm(mode) * _error_amplification(mode) for mode in output_modes),
            flint.arb(0),
        )
        precision = digits + max(0, math.floor(float((amplified_size / peak).log()) / math.log(10)))
        error = peak * flint.arb(10) ** -(digits + 2)
        # A zero in the lower half-plane is covered by its conjugate.
        upper_modes = [mode for mode in output_modes if not mode.rate.imag < 0]
        return sympy.Add(*(_real_term(mode, model.reach, precision, error) for mode in upper_modes))

    return with_enough_precision(compute)


def _clusters(modes: list[Mode], roots: Array) -> list[tuple[int, list[Mode]]]:
    """Group the modes by the nearest of the `roots`, and return (root index, modes) pairs."""
    clusters: dict[int, list[Mode]] = {}
    for mode in modes:
        zero = -complex(mode.rate) if mode.from_end else complex(mode.rate)
        clusters.setdefault(int(np.abs(roots - zero).argmin()), []).append(mode)
    return sorted(clusters.items())


def _merge_modes(cluster: list[Mode], zero: Any) -> Mode:
    """Merge a cluster of modes into one, by a Taylor expansion around `zero`."""
    multiplicity, from_end = sum(mode.multiplicity for mode in cluster), cluster[0].from_end
    rate = -zero if from_end else zero
    factor = flint.acb_poly()
    for mode in cluster:
        offset = mode.rate - rate
        series = flint.acb_poly(
            [1, *(offset**k / math.factorial(k) for k in range(1, multiplicity))]
        )
        factor += (mode.factor * series).truncate(multiplicity)
    return Mode(rate, factor, multiplicity, from_end)


def _merge_if_accurate(cluster: list[Mode], root: complex, tolerance: Any) -> list[Mode]:
    """Merge a cluster at its centre, unless that changes the density by more than `tolerance`."""
    if len(cluster) == 1:
        return cluster
    centre = sum(mode.multiplicity * mode.rate for mode in cluster) / sum(
        mode.multiplicity for mode in cluster
    )
    centre = flint.acb(centre.real if root.real else 0, centre.imag if root.imag else 0)
    merged = _merge_modes(cluster, -centre if cluster[0].from_end else centre)
    for x in map(flint.arb, _check_points(np.array([root]), 9).tolist()):
        error = abs(merged(x) - sum(mode(x) for mode in cluster))
        if error > tolerance:
            return cluster
        if not error <= tolerance:
            raise InsufficientPrecision
    return [merged]


def _as_function_of_x(mode: Mode) -> Mode:
    """Return a mode as a function of x, converting it if it is a function of 1 − x."""
    if not mode.from_end:
        return mode
    factor = mode.factor(flint.acb_poly([1, -1])) * mode.rate.exp()
    return replace(mode, rate=-mode.rate, factor=factor, from_end=False)


def _check_points(roots: Array, count: int) -> Array:
    """Return equally spaced points in [0, 1], and more near the ends, where steep terms change."""
    near_ends = np.geomspace(0.1 / max(np.abs(roots).max(), 1), 0.5, count // 4)
    return np.concatenate([np.linspace(0, 1, count), near_ends, 1 - near_ends])


def _coefficient_norm(mode: Mode) -> Any:
    """Return the sum of the absolute coefficients of a mode."""
    return sum((coefficient.abs_upper() for coefficient in mode.factor.coeffs()), flint.arb(0))


def _error_amplification(mode: Mode) -> float:
    """Return about how much a mode magnifies a relative error in its coefficients or rate."""
    rate = complex(mode.rate)
    return math.exp(max(rate.real, 0)) * max(1, abs(rate) / max(1, -rate.real))


def _certified_complex(ball: Any, scale: Any) -> complex:
    return complex(certified_float(ball, scale), certified_float(ball.imag, scale))


def _real_term(mode: Mode, reach: float, precision: int, error: Any) -> "Expr":
    """Return a mode plus its complex conjugate as a real expression, in the original time unit.

    The numbers get at least `precision` digits. No coefficient may add more than `error` to the
    scaled density through its error radius.
    """
    sympy, length = import_sympy(), flint.arb(reach)
    x = sympy.Symbol("x")
    exponent_digits = precision
    if mode.from_end:
        # A growing mode is largest at x = 1, where the absolute error of its rate counts in full.
        exponent_digits += math.floor(math.log10(abs(complex(mode.rate))))
    mode = _as_function_of_x(mode)
    # All three comparisons are false for a ball whose sign is not certain.
    if not (mode.rate.imag == 0 or mode.rate.imag > 0 or mode.rate.imag < 0):
        raise InsufficientPrecision
    growth = max(float(mode.rate.real), 0.0)
    offset = round(growth) if growth > _MAX_EXPONENT else 0

    def times_x(rate: Any) -> "Expr":
        if not rate.rad() < rate.abs_lower() * flint.arb(10) ** -exponent_digits:
            raise InsufficientPrecision
        return sympy_float(rate / length, exponent_digits) * x

    def polynomial(coefficients: list[Any]) -> "Expr":
        monomials = []
        for power, ball in enumerate(coefficients):
            if not ball.rad() * flint.arb(growth).exp() < error:
                raise InsufficientPrecision
            if not ball.contains(0):
                value = ball * flint.arb(offset).exp() / length ** (power + 1)
                monomials.append(sympy_float(value, precision) * x**power)
        return sympy.Add(*monomials)

    coefficients = mode.factor.coeffs()
    if mode.rate.imag == 0:
        factor = polynomial([c.real for c in coefficients])
    else:
        angle = times_x(mode.rate.imag)
        factor = polynomial([2 * c.real for c in coefficients]) * sympy.cos(angle)
        factor += polynomial([-2 * c.imag for c in coefficients]) * sympy.sin(angle)
    return factor if mode.rate.real == 0 else factor * sympy.exp(times_x(mode.rate.real) - offset)
