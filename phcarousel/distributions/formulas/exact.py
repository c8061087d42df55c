"""Ball arithmetic: adaptive precision, Taylor series and polynomial zeros.

A ball is a python-flint number with a midpoint and a rigorous error radius.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import flint

from ...errors import AccuracyError

_FIRST_BITS = 128
_MAX_BITS = 2**15
# A ball with at most this relative radius can safely be rounded to a double.
_MAX_RELATIVE_RADIUS = 2.0**-60
# A ball of smaller magnitude rounds to zero.
_UNDERFLOW = 5e-324

# python-flint has one precision for the whole process, so only one thread may use it at a time.
_PRECISION_LOCK = threading.RLock()

Result = TypeVar("Result")


class InsufficientPrecision(ArithmeticError):
    """The working precision is too low to certify a result."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work at `bits` of precision, and restore the caller's afterwards."""
    with _PRECISION_LOCK, flint.ctx.workprec(bits):
        yield


def with_enough_precision(
    compute: Callable[[int], Result], bits: int = _FIRST_BITS, remedy: str = "use method='schur'"
) -> Result:
    """Call ``compute(bits)``, doubling the precision until it can certify its result."""
    while bits <= _MAX_BITS:
        with precision(bits):
            try:
                return compute(bits)
            except (InsufficientPrecision, ZeroDivisionError):
                bits *= 2
    raise AccuracyError(
        f"ball arithmetic could not certify its answer with {_MAX_BITS} bits", remedy=remedy
    )


def certified_float(ball: Any, scale: Any = 0) -> float:
    """Round the real part of a ball to a float.

    Raise `InsufficientPrecision` unless the radius is negligible relative to |value| + `scale`. A
    positive `scale` thus sets an absolute tolerance for values near zero.
    """
    real = ball.real
    if real.abs_upper() < _UNDERFLOW:
        return 0.0
    if not real.rad() <= _MAX_RELATIVE_RADIUS * (real.abs_lower() + scale):
        raise InsufficientPrecision
    return float(real)


def mirrored(polynomial: Any) -> Any:
    """Return p(−s)."""
    return type(polynomial)([-c if k % 2 else c for k, c in enumerate(polynomial.coeffs())])


def taylor_series(polynomial: Any, point: Any, length: int) -> Any:
    """Return the first `length` Taylor terms of an `acb_poly` at `point`."""
    terms = [polynomial(point)]
    for k in range(1, length):
        polynomial = polynomial.derivative() * (flint.acb(1) / k)
        terms.append(polynomial(point))
    return flint.acb_poly(terms)


def right_half_zeros(even: Any) -> list[tuple[Any, int]]:
    """Return one zero of each pair ±r of an even rational polynomial, with its multiplicity.

    It is the zero with a positive real part, or the upper one if both are on the imaginary axis.
    """
    polynomial_in_square = flint.fmpq_poly(even.coeffs()[::2]).numer()
    return [(square.sqrt(), count) for square, count in polynomial_in_square.complex_roots()]
