"""The density of the wait for a phase-type pick time, by residues of its Laplace transform.

Time is scaled so that the longest possible wait is 1. In that unit, let c be the density of the
uniform rotation time, and N / D be c times the Laplace transform of the pick time. Let π₀ be the
probability of no wait. The transform φ of the wait's density satisfies
φ(s) R̃(s) = P(s) + e^(−s) Q(s), where R̃(s) = s² D(s) D(−s) + N(s) N(−s),

    P(s) = s D(s) E(−s) − π₀ N(s) N(−s),     Q(s) = N(−s) [E(s) − π₀ s D(s)],

and E(s) = c D(s) − s Y(s) for an unknown polynomial Y of lower degree than D. As φ is entire, the
right-hand side vanishes at each zero of the characteristic polynomial R̃, to the order of that
zero. This determines π₀ and Y, and the residues of P/R̃ give the density. Reference: Vlasiou, Adan
and Wessels (2004), sections 3 and 4.
"""

import math
from functools import partial
from typing import Any

import flint
import numpy as np

from ...distributions.formulas.exact import mirrored, right_half_zeros, taylor_series
from ...distributions.formulas.modes import Mode, residue
from ...distributions.phase_type.polynomials import rational
from ..shared.matrix_form import UniformModel, growth_threshold
from .characteristic import characteristic_polynomial, reduced_transform


def scaled_polynomials(model: UniformModel) -> tuple[Any, Any, Any]:
    """Return N, D and c·D as exact rational polynomials, the arguments of `solve_modes`."""
    numerator, denominator = reduced_transform(model, model.reach)
    rotation_density = rational(model.reach) / rational(model.width)
    return numerator * rotation_density, denominator, denominator * rotation_density


def solve_modes(numerator: Any, denominator: Any, known_part: Any) -> tuple[Any, list[Mode]]:
    """Return π₀ and the density's terms (modes), given N, D and the `known_part` c·D of E.

    The linear system for π₀ and Y is solved in FLINT's interval arithmetic.
    """
    exact = characteristic_polynomial(numerator, denominator)
    # D has no zeros in the right half-plane, so none of the conditions there is trivial.
    zeros = right_half_zeros(exact)
    R, N, D, E = (flint.acb_poly(p) for p in (exact, numerator, denominator, known_part))
    s, N_minus = flint.acb_poly([0, 1]), mirrored(N)
    rows = []
    for zero, multiplicity in zeros:
        local_s = flint.acb_poly([zero, 1])
        decay = flint.acb_poly(
            [(-zero).exp() / ((-1) ** k * math.factorial(k)) for k in range(multiplicity)]
        )
        expand = partial(taylor_series, point=zero, length=multiplicity)
        # P + e^(−s) Q = forward · E(−s) + backward · E(s) − π₀ (…), as Taylor series at the zero.
        # The columns are for π₀, for each unknown coefficient of E, and for the right-hand side.
        forward, backward = local_s * expand(D), decay * expand(N_minus)
        columns = [-expand(N) * expand(N_minus) - forward * backward]
        # After k steps, these are forward · (−s)ᵏ and backward · sᵏ.
        forward_term, backward_term = forward, backward
        for _ in range(D.degree()):
            forward_term, backward_term = (
                (-forward_term * local_s).truncate(multiplicity),
                (backward_term * local_s).truncate(multiplicity),
            )
            columns.append(forward_term + backward_term)
        columns.append(-forward * expand(mirrored(E)) - backward * expand(E))
        rows += [[column[k] for column in columns] for k in range(multiplicity)]
    system = flint.acb_mat([row[:-1] for row in rows])
    solution = system.solve(flint.acb_mat([row[-1:] for row in rows]))
    atom, *coefficients = (value.real for value in solution.entries())
    E += flint.acb_poly([0, *coefficients])
    P, Q = s * D * mirrored(E) - atom * N * N_minus, N_minus * (E - atom * s * D)
    # Modes that grow fast are written as functions of 1 − x, so that they do not overflow.
    max_growth = growth_threshold(np.array([float(zero.real) for zero, _ in zeros]))
    modes = []
    for zero, multiplicity in zeros:
        modes.append(Mode(-zero, residue(P, R, -zero, multiplicity), multiplicity, from_end=False))
        if float(zero.real) < max_growth:
            modes.append(
                Mode(zero, residue(P, R, zero, multiplicity), multiplicity, from_end=False)
            )
        else:
            modes.append(
                Mode(
                    -zero,
                    -mirrored(residue(Q, R, zero, multiplicity)),
                    multiplicity,
                    from_end=True,
                )
            )
    return atom, modes
