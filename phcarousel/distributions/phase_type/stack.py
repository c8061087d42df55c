"""Many phase-type distributions of one order, as arrays and with no object for each.

The models lie along the last axis, so that each NumPy operation works on long rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...checks import PROBABILITY_SLACK, Array
from .operations import PhaseType
from .representation import ATOM_TOLERANCE, ROW_SUM_TOLERANCE


class Chains(NamedTuple):
    """The `initial` vectors and `generators` of `PhaseType.chain`, and the `means`."""

    initial: Array
    generators: Array
    means: Array

    @classmethod
    def of(cls, distributions: Sequence[PhaseType]) -> Chains:
        """Stack distributions of one order."""
        initial, generators = zip(*(dist.chain() for dist in distributions), strict=True)
        means = np.array([dist.alpha @ dist._remaining for dist in distributions])
        return cls(np.stack(initial, axis=-1), np.stack(generators, axis=-1), means)

    def take(self, models: Array) -> Chains:
        """Return the chains with these indices."""
        return Chains(*(part.take(models, axis=-1) for part in self))


def validated_chains(alpha: Array, T: Array) -> Chains:
    """Return the chains of the models (alpha[i], T[i]). An invalid one has a mean of NaN.

    The rules are those of `representation.validate`, which also says what is wrong with a model.
    """
    count, order = alpha.shape
    initial, generators = np.empty((order + 1, count)), np.zeros((order + 1, order + 1, count))
    initial[1:], generators[1:, 1:] = alpha.T, np.moveaxis(T, 0, -1)
    phases = np.arange(order)
    rates = generators[1:, 1:].copy()
    total_rates = -rates[phases, phases]
    rates[phases, phases] = 0
    # An invalid model may overflow or give NaN, and then fails one of the comparisons.
    with np.errstate(all="ignore"):
        atoms = _remainder(np.ones(count), initial[1:])
        exits = _remainder(total_rates, rates.swapaxes(0, 1))
        tolerance = ROW_SUM_TOLERANCE * total_rates
        is_valid = (initial[1:].min(axis=0) >= 0) & (atoms >= -PROBABILITY_SLACK)
        is_valid &= (rates.min(axis=(0, 1)) >= 0) & (exits >= -tolerance).all(axis=0)
        is_valid &= _always_absorbs(rates, exits > tolerance)
        initial[0] = np.where(atoms > ATOM_TOLERANCE, atoms, 0)
        generators[1:, 0] = exits = np.maximum(exits, 0)
        means = (initial[1:] * _times_to_absorption(rates, exits)).sum(axis=0)
    return Chains(initial, generators, np.where(is_valid, means, np.nan))


def _remainder(total: Array, terms: Array) -> Array:
    """Return `total` minus the sum of `terms`, as if in twice the precision (Knuth's two-sum)."""
    lost = np.zeros(total.shape)
    for term in terms:
        difference = total - term
        subtracted = total - difference
        lost += (total - (difference + subtracted)) + (subtracted - term)
        total = difference
    return total + lost


def _always_absorbs(rates: Array, has_exit: Array) -> Array:
    """Return for each model whether every phase can reach a phase that has an exit."""
    can_absorb, can_jump = has_exit, rates > 0
    while True:
        grown = can_absorb | (can_jump & can_absorb).any(axis=1)
        if (grown == can_absorb).all():
            return np.all(can_absorb, axis=0)
        can_absorb = grown


def _times_to_absorption(rates: Array, exits: Array) -> Array:
    """Return (−T)⁻¹ 1 by the GTH algorithm, which never subtracts. It overwrites its arguments."""
    times = np.ones(exits.shape)
    for k in range(len(exits)):
        later = slice(k + 1, None)
        # Phase k is removed, and whatever entered it goes straight on.
        pivot = exits[k] + rates[k, later].sum(axis=0)
        rates[k, later] /= pivot
        times[k] /= pivot
        rates[later, later] += rates[later, k, None] * rates[k, later]
        exits[later] += rates[later, k] * (exits[k] / pivot)
        times[later] += rates[later, k] * times[k]
    for k in reversed(range(len(exits))):
        times[k] += (rates[k, k + 1 :] * times[k + 1 :]).sum(axis=0)
    return times
