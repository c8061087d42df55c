"""Candidate phase-type laws for 2, 3 or 5 moments with mean 1, simplest first."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.polynomial import polynomial

from ...checks import EPS, Array
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.constructors import erlang, hyper_erlang
from ...distributions.phase_type.matrices import MAX_DENSE_ORDER, series
from ...distributions.phase_type.polynomials import rational
from ...errors import InputError
from .feasibility import check_feasible
from .two_moments import fewest_stages, fit_mean_scv

# A stage shorter than this share of the mean is rounding noise on the edge of an order's range.
_SHORTEST_STAGE = 1e-9
# Imaginary part up to which a root is a real double root, split by rounding.
_NEARLY_REAL = 1e-6
# Excess over 1 up to which a probability is 1 with rounding.
_NEARLY_SURE = 1e-10


def candidates(moments: Array) -> Iterator[PhaseType]:
    """Yield laws that may match; the caller verifies them."""
    scv = moments[1] - 1
    nearest = max(1, min(round(1 / scv), MAX_DENSE_ORDER))
    yield erlang(nearest, nearest)
    yield fit_mean_scv(1, scv)
    if moments.size > 2:
        three = _three(moments[1], moments[2])
        # Five moments may be those of a smallest three-moment law; a larger one is no use.
        yield from three if moments.size == 3 else islice(three, 2)
    if moments.size > 3:
        yield from _five(moments)


def _three(m2: float, m3: float) -> Iterator[PhaseType]:
    """Yield acyclic laws with these moments, from the lowest order up.

    Bobbio, Horváth and Telek (2005) show that two shapes suffice: an Erlang chain and a single
    stage in series, with one of the two skipped at random.
    """
    # No acyclic law of order n has m3 / m2² below that of Erlang-n.
    lowest = max(2, fewest_stages(m2 - 1), int(1 / max(m3 / m2 / m2 - 1, EPS)) - 2)
    for order in range(lowest, MAX_DENSE_ORDER + 1):
        yield from _in_series(m2, m3, order - 1, 1)
        yield from _in_series(m2, m3, 1, order - 1)


def _in_series(m2: float, m3: float, sure: int, optional: int) -> Iterator[PhaseType]:
    """Match `sure` stages of mean u, preceded with some probability by `optional` other stages."""
    # Moments r1, r2, r3 of the optional part, from the transform times (1 + us)^sure. They are
    # polynomials in r1 = 1 − sure·u, which can be tiny and must keep its digits.
    c2, c3 = (sure - 1) / sure, (sure - 1) * (sure - 2) / sure**2
    r2 = np.array([m2 - 2 + c2, 2 - 2 * c2, c2])
    r3 = np.array([m3 - 3 * m2 + 3 * c2 - c3, 3 * (m2 - 2 * c2 + c3), 3 * (c2 - c3), c3])
    condition = (optional + 1) * np.append(0, r3) - (optional + 2) * np.convolve(r2, r2)
    slope = polynomial.polyder(condition)
    for root in polynomial.polyroots(condition):
        first = root.real
        if root.imag == 0 and polynomial.polyval(first, slope) != 0:
            first -= polynomial.polyval(first, condition) / polynomial.polyval(first, slope)
        second, u = polynomial.polyval(first, r2), (1 - first) / sure
        if abs(root.imag) > _NEARLY_REAL or min(first, second, 1 - first - _SHORTEST_STAGE) <= 0:
            continue
        stage = second / first / (optional + 1)
        share = first / (optional * stage)
        if share <= 1 + _NEARLY_SURE:
            alpha = np.zeros(optional + sure)
            alpha[0], alpha[optional] = min(share, 1), max(1 - share, 0)
            yield PhaseType(alpha, series(np.repeat([1 / stage, 1 / u], [optional, sure])))


def _five(moments: Array) -> Iterator[PhaseType]:
    """Yield mixtures of three Erlang laws with the same number n of stages.

    Dividing moment k by n (n + 1) … (n + k − 1) leaves the moments of the stage mean. Once n is
    large enough for those to be feasible, their three-point Gauss rule gives the mixture
    (Johnson and Taaffe, 1989).
    """
    attempts = 3
    for n in range(fewest_stages(moments[1] - 1), MAX_DENSE_ORDER // 3 + 1):
        reduced = np.array([m / math.prod(range(n, n + k)) for k, m in enumerate(moments, 1)])
        try:
            check_feasible(reduced)
            means, weights = _gauss_rule(reduced)
            yield hyper_erlang(weights, [n] * 3, 1 / means)
        except InputError:
            continue
        attempts -= 1
        if not attempts:
            return


def _gauss_rule(moments: Array) -> tuple[Array, Array]:
    """Return three points and weights with these five moments.

    Exact arithmetic builds the orthogonal polynomial, because the Hankel matrix is ill-conditioned
    and the weights can span many decades.
    """
    import flint

    m = [rational(value) for value in (1.0, *moments.tolist())]
    hankel = flint.fmpq_mat([m[i : i + 3] for i in range(3)])
    lower = hankel.solve(flint.fmpq_mat([[-value] for value in m[3:]])).entries()
    roots = flint.fmpq_poly([*lower, 1]).complex_roots()
    points = [float(root.real) for root, count in roots for _ in range(count)]
    powers = [flint.fmpq_mat(3, 1, [rational(x) ** k for k in range(3)]) for x in points]
    weights = np.array([float(1 / (v.transpose() * hankel.solve(v))[0, 0]) for v in powers])
    return np.array(points), weights / weights.sum()
