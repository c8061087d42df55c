"""The built-in phase-type fits to raw moments, which are scaled to a mean of 1."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice

import numpy as np
from numpy.polynomial import polynomial

from ...checks import EPS, Array
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.constructors import erlang, hyper_erlang
from ...distributions.phase_type.matrices import MAX_DENSE_ORDER, MAX_ORDER, series
from ...errors import InputError
from .gauss_rule import feasible_moments, gauss_rule
from .two_moments import fit_mean_scv, min_order_for_scv

# A chain with less than this fraction of the mean is an artefact of rounding. It appears when the
# moments lie on the boundary of the region that an order can reach.
_MIN_CHAIN_MEAN = 1e-9
# A root with a smaller imaginary part is a real double root that rounding has split.
_IMAGINARY_TOLERANCE = 1e-6
# Rounding can make a probability exceed 1 by this much.
_PROBABILITY_TOLERANCE = 1e-10
# This many Erlang mixtures are tried, of successive orders.
_MIXTURE_ATTEMPTS = 3
# At the lowest order, one branch can be very fast. Sparse matrices have a limit on stiffness, so
# their branches are longer by this factor.
_SPARSE_MARGIN = 1.25


def candidates(moments: Array) -> Iterator[PhaseType]:
    """Yield distributions that may have these moments, simplest first. The caller verifies them."""
    scv = moments[1] - 1
    erlang_order = max(1, min(round(1 / scv), MAX_DENSE_ORDER))
    yield erlang(erlang_order, erlang_order)
    yield fit_mean_scv(1, scv)
    if moments.size == 3:
        yield from _match_three_moments(moments[1], moments[2])
    elif moments.size > 3:
        # One of the two smallest three-moment fits may happen to match all the moments.
        yield from islice(_match_three_moments(moments[1], moments[2]), 2)
    yield from erlang_mixtures(moments)


def _match_three_moments(m2: float, m3: float) -> Iterator[PhaseType]:
    """Yield acyclic distributions with moments 1, m2 and m3, the fewest phases first.

    Bobbio, Horváth and Telek (2005) show that two structures suffice. Both are an Erlang chain and
    a single phase in series, of which one is skipped with some probability.
    """
    # No acyclic distribution of order n has a lower m3 / m2² than the Erlang one of order n.
    order_for_m3 = int(1 / max(m3 / m2 / m2 - 1, EPS)) - 2
    min_order = max(2, min_order_for_scv(m2 - 1), order_for_m3)
    for order in range(min_order, MAX_DENSE_ORDER + 1):
        yield from _match_two_chains(m2, m3, order - 1, 1)
        yield from _match_two_chains(m2, m3, 1, order - 1)


def _match_two_chains(m2: float, m3: float, required: int, optional: int) -> Iterator[PhaseType]:
    """Match the moments with two Erlang chains in series, of which the first may be skipped.

    The first chain has `optional` stages. The second has `required` stages, each with mean u.
    """
    # Multiplying the Laplace transform by (1 + us)^required leaves that of the optional part. Its
    # moments r2 and r3 are polynomials in its mean r1 = 1 − required·u. The unknown is r1 and not
    # u, because r1 can be tiny and would lose its digits in the subtraction.
    c2 = (required - 1) / required
    c3 = (required - 1) * (required - 2) / required**2
    r2_poly = np.array([m2 - 2 + c2, 2 - 2 * c2, c2])
    r3_poly = np.array([m3 - 3 * m2 + 3 * c2 - c3, 3 * (m2 - 2 * c2 + c3), 3 * (c2 - c3), c3])
    # An Erlang distribution of order n with an atom at zero has (n + 1) r1 r3 = (n + 2) r2².
    r1_times_r3, r2_squared = np.append(0, r3_poly), np.convolve(r2_poly, r2_poly)
    equation = (optional + 1) * r1_times_r3 - (optional + 2) * r2_squared
    derivative = polynomial.polyder(equation)
    for root in polynomial.polyroots(equation):
        r1 = root.real
        if root.imag == 0 and polynomial.polyval(r1, derivative) != 0:
            # Polish the root with one Newton step.
            r1 -= polynomial.polyval(r1, equation) / polynomial.polyval(r1, derivative)
        r2 = polynomial.polyval(r1, r2_poly)
        if abs(root.imag) > _IMAGINARY_TOLERANCE or min(r1, r2, 1 - r1 - _MIN_CHAIN_MEAN) <= 0:
            continue
        u = (1 - r1) / required
        optional_stage_mean = r2 / r1 / (optional + 1)
        entry_probability = r1 / (optional * optional_stage_mean)
        if entry_probability <= 1 + _PROBABILITY_TOLERANCE:
            alpha = np.zeros(optional + required)
            alpha[0] = min(entry_probability, 1)
            alpha[optional] = max(1 - entry_probability, 0)
            rates = np.repeat([1 / optional_stage_mean, 1 / u], [optional, required])
            yield PhaseType(alpha, series(rates))


def erlang_mixtures(moments: Array) -> Iterator[PhaseType]:
    """Yield mixtures of Erlang distributions of a common order n (Johnson and Taaffe, 1989).

    Dividing moment k by n (n + 1) … (n + k − 1) gives the moments of the stage mean. Once n is
    large enough for those to be feasible, their Gauss rule gives the mixture.
    """

    def stage_moments(n: int) -> Array:
        return moments / [float(math.prod(range(n, n + k + 1))) for k in range(moments.size)]

    feasible = cache(lambda n: feasible_moments(stage_moments(n)))
    branches = moments.size // 2 + 1
    max_stages = MAX_ORDER // branches
    if not feasible(max_stages):
        return
    enough = 1
    while not feasible(enough):
        enough = min(2 * enough, max_stages)
    stages = bisect_left(range(enough), True, enough // 2 + 1, key=lambda n: bool(feasible(n)))
    if stages * branches > MAX_DENSE_ORDER:
        stages = min(round(stages * _SPARSE_MARGIN), max_stages)
    for n in range(stages, min(stages + _MIXTURE_ATTEMPTS, max_stages + 1)):
        if (m := feasible(n)) and (rule := gauss_rule(m, stage_moments(n))):
            stage_means, weights = rule
            with suppress(InputError):
                yield hyper_erlang(weights, [n] * weights.size, 1 / stage_means)
