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
from typing import TYPE_CHECKING, Any

import flint
import numpy as np

from ...checks import EPS, Array
from ...distributions.formulas.exact import (
    InsufficientPrecision,
    certified_float,
    with_enough_precision,
)
from ...distributions.formulas.modes import (
    DIGITS_LOST_BY_MERGING,
    Mode,
    as_function_of_x,
    merge_if_accurate,
    merge_modes,
    real_term,
)
from ...distributions.formulas.symbols import import_sympy
from ...errors import AccuracyError
from ..shared.matrix_form import UniformModel
from .cancellation import largest_term_bound
from .characteristic import characteristic
from .residues import scaled_polynomials, solve_modes

if TYPE_CHECKING:
    from sympy import Expr

# The tolerance for revolution × density at the check points. Rounding errors vary from point to
# point, so it is a third of the documented 1e-9.
_TERMS_TOLERANCE = 3e-10
# If the rounding of one term alone exceeds this, no luck brings the sum within that tolerance.
_HOPELESS_ERROR = 1e3 * _TERMS_TOLERANCE
_UNIFORM_POINTS = 201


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
            mode = as_function_of_x(merge_modes(cluster, rate))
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
        tolerance = peak * flint.arb(10) ** (DIGITS_LOST_BY_MERGING - digits)
        output_modes: list[Mode] = []
        for root, cluster in _clusters(modes, roots):
            points = _check_points(roots[[root]], 9)
            output_modes += merge_if_accurate(cluster, roots[root], tolerance, points)
        amplified_size = sum(
            (_coefficient_norm(mode) * _error_amplification(mode) for mode in output_modes),
            flint.arb(0),
        )
        precision = digits + max(0, math.floor(float((amplified_size / peak).log()) / math.log(10)))
        error = peak * flint.arb(10) ** -(digits + 2)
        # A zero in the lower half-plane is covered by its conjugate.
        upper_modes = [mode for mode in output_modes if not mode.rate.imag < 0]
        return sympy.Add(*(real_term(mode, model.reach, precision, error) for mode in upper_modes))

    return with_enough_precision(compute)


def _clusters(modes: list[Mode], roots: Array) -> list[tuple[int, list[Mode]]]:
    """Group the modes by the nearest of the `roots`, and return (root index, modes) pairs."""
    clusters: dict[int, list[Mode]] = {}
    for mode in modes:
        zero = -complex(mode.rate) if mode.from_end else complex(mode.rate)
        clusters.setdefault(int(np.abs(roots - zero).argmin()), []).append(mode)
    return sorted(clusters.items())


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
