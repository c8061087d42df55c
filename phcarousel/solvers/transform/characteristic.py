"""The characteristic polynomial R̃, whose zeros are the exponents in the density of the wait.

Polynomials are exact FLINT objects. A ball is a FLINT number with a rigorous error radius.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.polynomial import Polynomial

from ...checks import EPS, Array
from ...distributions.formulas.symbols import checked_digits, import_sympy
from ...distributions.phase_type.polynomials import exact_transform, rational, rounded
from ..shared.matrix_form import UniformModel

if TYPE_CHECKING:
    import sympy

# Zeros are merged if a relative change of the input by this much cannot tell them apart. It is the
# rounding error of the few operations that produced the rates.
_INPUT_ROUNDING = 32 * EPS
# Only zeros within this relative distance can be merged. Rounding spreads a tenfold zero by 0.04.
_MERGE_DISTANCE = 0.2


@dataclass(frozen=True, eq=False)
class Characteristic:
    """The polynomial R̃(s) = s² D(s) D(−s) + N(s) N(−s) / revolution², and its zeros.

    N(s) / D(s) is the Laplace transform of the pick time, in lowest terms.

    Attributes
    ----------
    roots : numpy.ndarray of complex
        The distinct zeros, per unit of time, sorted by real and then imaginary part. Zeros are
        merged if a change of the input by 32 units in the last place cannot tell them apart.
    multiplicities : numpy.ndarray of int
        The multiplicity of each zero.
    polynomial : numpy.polynomial.Polynomial
        R̃, computed exactly and then rounded.
    """

    roots: Array
    multiplicities: Array
    _model: UniformModel = field(repr=False)

    def __post_init__(self) -> None:
        # A solution caches this object, so a change to an array would reach every later caller.
        self.roots.flags.writeable = self.multiplicities.flags.writeable = False

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def polynomial(self) -> Polynomial:
        """R̃ itself, computed exactly and then rounded."""
        numerator, denominator = reduced_transform(self._model)
        return rounded(
            characteristic_polynomial(numerator / rational(self._model.width), denominator)
        )

    def to_sympy(self, digits: int = 15) -> "sympy.Expr":
        """Return R̃ as a SymPy polynomial. This needs the extra ``sympy``.

        Parameters
        ----------
        digits : int, default 15
            The significant digits of each coefficient. A whole number with at most this many digits
            stays exact.

        Returns
        -------
        sympy.Expr
            The polynomial in the symbol ``s``.
        """
        sympy, digits = import_sympy(), checked_digits(digits)
        numerator, denominator = reduced_transform(self._model)
        exact = characteristic_polynomial(numerator / rational(self._model.width), denominator)
        monomials = []
        for power, fraction in enumerate(exact.coeffs()):
            value = sympy.Rational(int(fraction.p), int(fraction.q))
            is_small_integer = value.is_integer and abs(value) < 10**digits
            monomials.append(
                (value if is_small_integer else value.evalf(digits)) * sympy.Symbol("s") ** power
            )
        return sympy.Add(*monomials)


def reduced_transform(
    model: UniformModel, scale: float | Fraction = 1.0, scale_alpha: bool = True
) -> tuple[Any, Any]:
    """Return N and D of the pick time's Laplace transform N / D, exactly and in lowest terms.

    The rates are multiplied by `scale`. If α misses a sum of 1 only by rounding, `scale_alpha`
    rescales it to that sum. Otherwise the difference is an atom at zero.
    """
    pick = model.pick
    numerator, denominator = exact_transform(
        pick.alpha, pick.T, bool(pick.atom) or not scale_alpha, scale
    )
    common = numerator.gcd(denominator)
    return numerator // common, denominator // common


def characteristic_polynomial(numerator: Any, denominator: Any) -> Any:
    """Return s² D(s) D(−s) + N(s) N(−s)."""
    from ...distributions.formulas.exact import mirrored

    return (denominator * mirrored(denominator)).left_shift(2) + numerator * mirrored(numerator)


def characteristic(model: UniformModel) -> Characteristic:
    """Find the zeros of R̃, and merge those that the rounding of the input has split."""
    from ...distributions.formulas.exact import (
        certified_float,
        right_half_zeros,
        with_enough_precision,
    )

    numerator, denominator = reduced_transform(model)
    polynomial = characteristic_polynomial(numerator / rational(model.width), denominator)
    perturbations = _rounding_perturbations(model)

    def compute(bits: int) -> Characteristic:
        half_zeros = right_half_zeros(polynomial)
        balls = [sign * zero for zero, _ in half_zeros for sign in (1, -1)]
        counts = np.repeat([count for _, count in half_zeros], 2)
        zeros = np.array(
            [complex(certified_float(z, abs(z)), certified_float(z.imag, abs(z))) for z in balls]
        )
        links = _indistinguishable_pairs(balls, zeros, perturbations)
        _, labels = scipy.sparse.csgraph.connected_components(links)
        multiplicities = np.bincount(labels, counts).astype(int)
        roots = np.zeros(multiplicities.size, dtype=complex)
        np.add.at(roots, labels, zeros * counts / multiplicities[labels])
        for part in (roots.real, roots.imag):
            # The centre of a cluster that straddles an axis lies on it.
            part[(multiplicities > 1) & (np.abs(part) < _INPUT_ROUNDING * np.abs(roots))] = 0
        order = np.argsort(roots)
        return Characteristic(roots[order], multiplicities[order], model)

    return with_enough_precision(compute)


def _rounding_perturbations(model: UniformModel) -> list[Any]:
    """Return R̃ with N / D not in lowest terms, then its changes under three random roundings."""
    pick, rng = model.pick, np.random.default_rng(0)
    polynomials = []
    for noise in (0, 1, 1, 1):
        row_factors, alpha_factors = 1 + noise * _INPUT_ROUNDING * rng.uniform(
            -1, 1, (2, pick.order)
        )
        alpha = pick.alpha * alpha_factors
        numerator, denominator = exact_transform(alpha, pick.T * row_factors[:, None], pick.atom)
        width = model.width * (1 + noise * _INPUT_ROUNDING * rng.uniform(-1, 1))
        polynomials.append(characteristic_polynomial(numerator / rational(width), denominator))
    return [polynomials[0], *(other - polynomials[0] for other in polynomials[1:])]


def _indistinguishable_pairs(balls: list[Any], zeros: Array, perturbations: list[Any]) -> Array:
    """Return a matrix that links two zeros if R̃ between them is below its rounding error.

    `balls` and `zeros` hold the same zeros, with error radii and as doubles. `perturbations` comes
    from `_rounding_perturbations`.
    """
    import flint

    from ...distributions.formulas.exact import InsufficientPrecision

    exact, *changes = (flint.acb_poly(polynomial) for polynomial in perturbations)

    def is_below_rounding(point: Any) -> bool:
        value, change = abs(exact(point)), sum(abs(change(point)) for change in changes)
        if not (value < change or value > change):
            raise InsufficientPrecision
        return bool(value < change)

    links = np.triu(np.abs(zeros[:, None] - zeros) <= _MERGE_DISTANCE * np.abs(zeros), 1)
    for i, j in np.argwhere(links):
        # The fractions are asymmetric, so that no symmetry puts a third zero on a test point.
        links[i, j] = all(
            is_below_rounding(balls[i] + fraction * (balls[j] - balls[i]))
            for fraction in (0.38, 0.61)
        )
    return links
