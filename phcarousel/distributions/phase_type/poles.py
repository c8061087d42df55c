"""The poles of a phase-type distribution's Laplace transform, with their modes.

In general the modes are the residues of the transform N / D. A chain without cycles needs neither
polynomial, so it may have many more phases. The transform of the time from one of its phases is
Σ Pᵣ(uᵣ) over the rates r, where uᵣ = r / (s + r) and each Pᵣ is a polynomial. A stage of rate q
before that time multiplies the sum by u_q = q uᵣ / (r + (q − r) uᵣ). With c = Pᵣ(r / (r − q)),

    Pᵣ u_q = c u_q + q uᵣ (Pᵣ − c) / (r + (q − r) uᵣ),

and the division leaves no remainder. Finally uᵣᵏ is the transform of an Erlang-k density.
"""

import graphlib
import math
from collections.abc import Callable, Iterable
from typing import Any

import flint
import numpy as np

from ...checks import Array
from ...errors import InputError
from ..formulas.modes import Mode, residue
from .matrices import Rates, is_sparse, off_diagonal, reachable, to_csr
from .polynomials import MAX_EXACT_ORDER, exact_transform, rational

# The work on a chain without cycles is counted in operations on machine words. This much takes
# about a second, and is enough for an Erlang distribution with 5,000 stages.
_MAX_WORK = 8e7
_WORK_PER_POLYNOMIAL, _WORK_PER_COEFFICIENT = 2000, 3

#: The polynomial Pᵣ for each rate r.
Fractions = dict[float, Any]


def mode_finder(alpha: Array, T: Rates, exits: Array, atom: float) -> Callable[[], list[Mode]]:
    """Do the exact arithmetic, and return a function for the modes at the current precision."""
    used = np.flatnonzero(reachable(off_diagonal(T), alpha > 0))
    alpha, T, exits = alpha[used], T[used][:, used], exits[used]
    if fractions := _partial_fractions(alpha, T, exits, atom):
        return lambda: [_erlang_mode(rate, weights) for rate, weights in fractions.items()]
    if used.size > MAX_EXACT_ORDER:
        raise InputError(
            f"this distribution has {used.size:,} phases, and above {MAX_EXACT_ORDER} a formula "
            "is limited to short sums and mixtures of Erlang distributions",
            remedy="use pdf() instead",
        )
    numerator, denominator = exact_transform(alpha, T.toarray() if is_sparse(T) else T, atom)
    common = numerator.gcd(denominator)
    numerator, denominator = numerator // common, denominator // common
    # The zeros of the factors are found much sooner than those of their product.
    factors = denominator.factor()[1]

    def find_modes() -> list[Mode]:
        N, D = flint.acb_poly(numerator), flint.acb_poly(denominator)
        return [
            Mode(pole, residue(N, D, pole, count), count, from_end=False)
            for factor, count in factors
            for pole, _ in factor.numer().complex_roots()
        ]

    return find_modes


def _partial_fractions(alpha: Array, T: Rates, exits: Array, atom: float) -> Fractions | None:
    """Return the transform of the density, or None if there are cycles or it is too much work."""
    rates, jumps = -T.diagonal(), to_csr(off_diagonal(T))
    work = _WORK_PER_POLYNOMIAL * jumps.nnz
    if work > _MAX_WORK:
        return None
    targets = np.split(jumps.indices, jumps.indptr[1:-1])
    try:
        phases = list(graphlib.TopologicalSorter(dict(enumerate(targets))).static_order())
    except graphlib.CycleError:
        return None
    from_phase: dict[int, Fractions] = {}
    for i in phases:
        flows = [rational(flow) for flow in jumps.data[jumps.indptr[i] : jumps.indptr[i + 1]]]
        exit_flow = max(rational(rates[i]) - sum(flows), 0) if exits[i] else 0
        # The total differs from the rate only by rounding, and makes the probabilities sum to 1.
        total = sum(flows) + exit_flow
        after = _mix([flow / total for flow in flows], (from_phase[j] for j in targets[i]))
        # The constants c of n rates have different denominators, so their sum costs about n³.
        work += _WORK_PER_COEFFICIENT * len(after) ** 3
        if work > _MAX_WORK:
            return None
        from_phase[i] = _prepend_stage(rates[i], exit_flow / total, after)
        for polynomial in from_phase[i].values():
            words = 1 + polynomial.numer().height_bits() // 64
            cost = _WORK_PER_POLYNOMIAL + polynomial.length() * (_WORK_PER_COEFFICIENT + words**1.5)
            work += cost * max(len(flows), 1)
    starts = np.flatnonzero(alpha).tolist()
    weights = [rational(weight) for weight in alpha[starts]]
    mass = 1 if atom else sum(weights)
    return _mix([weight / mass for weight in weights], (from_phase[i] for i in starts))


def _mix(weights: list[Any], parts: Iterable[Fractions]) -> Fractions:
    """Return a weighted sum of transforms, without the rates that cancel."""
    total: Fractions = {}
    for weight, part in zip(weights, parts, strict=True):
        for rate, polynomial in part.items():
            total[rate] = total.get(rate, 0) + weight * polynomial
    return {rate: polynomial for rate, polynomial in total.items() if polynomial != 0}


def _prepend_stage(rate: float, exit_probability: Any, after: Fractions) -> Fractions:
    """Return the transform u_q · (`exit_probability` + `after`), where q is the `rate`."""
    q, result = rational(rate), {}
    own = flint.fmpq_poly([exit_probability]) + after.get(rate, 0)
    for other, polynomial in after.items():
        if other != rate:
            r = rational(other)
            c = polynomial(r / (r - q))
            result[other] = ((polynomial - c) // flint.fmpq_poly([r, q - r]) * q).left_shift(1)
            own += c
    return result | {rate: own.left_shift(1)}


def _erlang_mode(rate: float, weights: Any) -> Mode:
    """Return the mode of a mixture of Erlang densities, whose weights may be negative."""
    r = flint.arb(float(rate))
    coefficients = [
        weight * r ** (k + 1) / math.factorial(k) if weight else 0
        for k, weight in enumerate(weights.coeffs()[1:])
    ]
    return Mode(flint.acb(-r), flint.acb_poly(coefficients), len(coefficients), from_end=False)
