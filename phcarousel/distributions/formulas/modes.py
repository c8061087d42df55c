"""The terms c(x) e^(rx) of a density, called modes: from residues, and as SymPy expressions.

Each rate r is a pole of the density's Laplace transform. The numbers are FLINT's balls, which have
a midpoint and an error radius. If a radius is too large, `InsufficientPrecision` is raised.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import flint

from ...checks import Array
from .exact import InsufficientPrecision, taylor_series
from .symbols import import_sympy, sympy_float

if TYPE_CHECKING:
    from sympy import Expr

# Up to this order, a moment computed from the antiderivative loses only a few guard bits.
_LOW_MOMENT = 4
# Merging zeros in a SymPy expression may cost at most this many of its last digits.
DIGITS_LOST_BY_MERGING = 3
# A term that grows by more than exp of this over the support is written with exp(r x − K), for a
# whole number K, so that neither it nor its coefficient overflows or underflows a double.
_MAX_EXPONENT = 100


@dataclass(frozen=True)
class Mode:
    """The term factor(y) · e^(rate·y) that one zero contributes to a density.

    `factor` is a polynomial. The variable y is 1 − x if `from_end` is true, and x otherwise.
    """

    rate: Any
    factor: Any
    multiplicity: int
    from_end: bool

    def __call__(self, x: Any) -> Any:
        y = 1 - x if self.from_end else x
        return self.factor(y) * (self.rate * y).exp()

    def antiderivative(self) -> "Mode":
        """Return an antiderivative with respect to x."""
        # The new factor q satisfies q' + rate·q = factor, which is solved from the highest power
        # down.
        terms, inverse = [*self.factor.coeffs(), 0], 1 / self.rate
        for j in reversed(range(len(terms) - 1)):
            terms[j] = (terms[j] - (j + 1) * terms[j + 1]) * inverse
        total = flint.acb_poly(terms)
        return replace(self, factor=-total if self.from_end else total)

    def moment(self, k: int) -> Any:
        """Return the integral of xᵏ times the term over [0, 1]."""
        if k > max(_LOW_MOMENT, float(abs(self.rate))):
            # The antiderivative would lose a factor k! / |rate|ᵏ to cancellation, unlike Kummer's
            # series.
            return sum(c * self._kummer_integral(k, j) for j, c in enumerate(self.factor.coeffs()))
        power = flint.acb_poly([1, -1] if self.from_end else [0, 1]) ** k
        antiderivative = replace(self, factor=self.factor * power).antiderivative()
        return antiderivative(flint.arb(1)) - antiderivative(flint.arb(0))

    def _kummer_integral(self, k: int, j: int) -> Any:
        """Return the integral of xᵏ yʲ e^(rate·y) over [0, 1], by Kummer's function ₁F₁."""
        y_power, size = j if self.from_end else j + k, j + k + 1
        return self.rate.hypgeom_1f1(y_power + 1, size + 1) / (size * math.comb(j + k, y_power))


def residue(numerator: Any, R: Any, zero: Any, multiplicity: int) -> Any:
    """Return the polynomial p for which Res e^(sx) numerator(s) / R(s) = p(x) e^(zero·x)."""
    numerator_series, denominator_series = (
        taylor_series(numerator, zero, multiplicity),
        taylor_series(R, zero, 2 * multiplicity),
    )
    # Divide the two power series, after removing the zero's factor from R.
    quotient: list[Any] = []
    for k in range(multiplicity):
        carried = sum(quotient[j] * denominator_series[multiplicity + k - j] for j in range(k))
        quotient.append((numerator_series[k] - carried) / denominator_series[multiplicity])
    return flint.acb_poly([quotient[-1 - k] / math.factorial(k) for k in range(multiplicity)])


def merge_modes(cluster: list[Mode], zero: Any) -> Mode:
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


def merge_if_accurate(
    cluster: list[Mode], root: complex, tolerance: Any, points: Array
) -> list[Mode]:
    """Merge a cluster at its centre, unless that changes the density by more than `tolerance`.

    The change is measured at the `points`. The centre lies on any axis on which `root` lies.
    """
    if len(cluster) == 1:
        return cluster
    centre = sum(mode.multiplicity * mode.rate for mode in cluster) / sum(
        mode.multiplicity for mode in cluster
    )
    centre = flint.acb(centre.real if root.real else 0, centre.imag if root.imag else 0)
    merged = merge_modes(cluster, -centre if cluster[0].from_end else centre)
    for x in map(flint.arb, points.tolist()):
        error = abs(merged(x) - sum(mode(x) for mode in cluster))
        if error > tolerance:
            return cluster
        if not error <= tolerance:
            raise InsufficientPrecision
    return [merged]


def as_function_of_x(mode: Mode) -> Mode:
    """Return a mode as a function of x, converting it if it is a function of 1 − x."""
    if not mode.from_end:
        return mode
    factor = mode.factor(flint.acb_poly([1, -1])) * mode.rate.exp()
    return replace(mode, rate=-mode.rate, factor=factor, from_end=False)


def real_term(mode: Mode, reach: float, precision: int, error: Any) -> "Expr":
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
    mode = as_function_of_x(mode)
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
