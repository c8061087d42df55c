"""Rigorous lower and upper bounds on a station's measures, from ball arithmetic.

The density of the wait is found from the residues of its Laplace transform, for a phase-type pick
time and a uniform rotation time. Every inexact number is a ball, which is FLINT's form of an
interval: a midpoint and a radius that enclose the true value.
"""

import math
from fractions import Fraction
from typing import Any

import flint

from ...distributions.formulas.exact import certified_float, with_enough_precision
from ...distributions.phase_type.polynomials import rational
from ...station import Station
from ..shared.matrix_form import UniformModel
from ..shared.uniform import uniform_models
from .characteristic import reduced_transform
from .residues import solve_modes


def enclosure(station: Station) -> dict[str, tuple[float, float]]:
    """Return bounds on P(W = 0), E[W] and throughput, treating the station's numbers as exact.

    The pick time's initial probabilities alpha may miss a sum of 1 through rounding. They can then
    be rescaled, or the remainder can be taken as a tiny atom at zero. The bounds hold for both.
    """
    (model,) = uniform_models(station)
    bounds = _bounds(station, model, scale_alpha=not model.pick.atom)
    if model.pick.atom or sum(map(Fraction, model.pick.alpha.tolist())) == 1:
        return bounds
    with_atom = _bounds(station, model, scale_alpha=False)
    ends = {name: bounds[name] + with_atom[name] for name in bounds}
    return {name: (min(values), max(values)) for name, values in ends.items()}


def _bounds(
    station: Station, model: UniformModel, scale_alpha: bool
) -> dict[str, tuple[float, float]]:
    """Return the bounds, doubling the working precision until the balls are narrow enough.

    `scale_alpha` rescales alpha to a sum of 1, instead of adding an atom.
    """
    (carousel,) = station.carousels
    shift, walk = Fraction(carousel.pick.support()[0]), Fraction(station.shortest_walk)
    # The longest possible wait is recomputed exactly, because `model.reach` is rounded.
    reach = Fraction(model.width) + Fraction(carousel.rotation.support()[0]) - shift - 2 * walk
    # The pick time's Laplace transform is a ratio of polynomials. Its slope at 0 is minus the mean.
    numerator, denominator = reduced_transform(model, 1.0, scale_alpha)
    numerator_at_0, denominator_at_0 = numerator(0), denominator(0)
    numerator_slope, denominator_slope = numerator.derivative()(0), denominator.derivative()(0)
    mean_pick = numerator_at_0 * denominator_slope - numerator_slope * denominator_at_0
    mean_pick /= denominator_at_0**2
    busy_time = mean_pick + rational(shift + walk)

    def compute(bits: int) -> dict[str, tuple[float, float]]:
        """Return the bounds at FLINT's current precision, which the caller has set to `bits`."""
        atom, wait = flint.arb(1), flint.arb(0)
        if reach > 0:
            # This is the density of the rotation time, with the longest wait as the unit of time.
            rotation_density = rational(reach / Fraction(model.width))
            N, D = reduced_transform(model, reach, scale_alpha)
            # The atom is P(W = 0), and the modes are the terms of the density of the wait.
            atom, modes = solve_modes(N * rotation_density, D, D * rotation_density)
            wait = sum(mode.moment(1) for mode in modes).real * rational(reach)
        balls = {"prob_no_wait": atom, "mean_wait": wait, "throughput": 1 / (wait + busy_time)}
        return {name: _round_outwards(ball) for name, ball in balls.items()}

    return with_enough_precision(compute)


def _round_outwards(ball: Any) -> tuple[float, float]:
    """Return the nearest doubles that enclose a narrow ball of a non-negative quantity."""
    low = high = certified_float(ball)
    while not flint.arb(low) <= ball.lower():
        low = math.nextafter(low, -math.inf)
    while not flint.arb(high) >= ball.upper():
        high = math.nextafter(high, math.inf)
    return max(low, 0.0), high
