"""The three ways to give the pick times of a sweep: distributions, SCVs, or a stack of matrices."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, cast

import numpy as np

from ... import checks
from ...checks import Array
from ...distributions.foreign import Picks
from ...distributions.law import Law
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.stack import Chains, validated_chains
from ...errors import CarouselError, InputError
from ...fitting.moments.two_moments import fit_mean_scv, fit_or_constant


@dataclass(frozen=True)
class ListedPicks:
    """Pick times that are given as distributions."""

    laws: Sequence[Picks]

    @cached_property
    def orders(self) -> Array:
        """The order of each pick time, or 0 if it is not phase-type."""
        return np.array([law.order if isinstance(law, PhaseType) else 0 for law in self.laws])

    def take(self, indices: Array) -> ListedPicks:
        """Return the pick times with these ascending indices, which is all that a task needs."""
        return ListedPicks([self.laws[i] for i in indices])

    def pick(self, index: int, mean: float | None) -> Picks:
        """Return one pick time. Only an SCV needs the `mean` of its point."""
        return self.laws[index]

    def chains(self) -> Chains:
        """Return the chains of all pick times, which must have one order."""
        return Chains.of(cast(Sequence[PhaseType], self.laws))


@dataclass(frozen=True)
class TwoMomentPicks:
    """Pick times that are fitted to an SCV and a mean. Their chains have a mean of 1."""

    scvs: list[float]

    @cached_property
    def orders(self) -> Array:
        orders = np.zeros(len(self.scvs), dtype=int)
        for i, scv in enumerate(self.scvs):
            with suppress(CarouselError):
                orders[i] = fit_mean_scv(1, scv).order
        return orders

    def take(self, indices: Array) -> TwoMomentPicks:
        return TwoMomentPicks([self.scvs[i] for i in indices])

    def pick(self, index: int, mean: float | None) -> Law:
        return fit_or_constant(checks.positive(mean, "mean"), self.scvs[index])

    def chains(self) -> Chains:
        return Chains.of([fit_mean_scv(1, scv) for scv in self.scvs])


@dataclass(frozen=True)
class StackedPicks:
    """The pick times PH(alpha[i], T[i]). The arrays may be the caller's, and are never changed."""

    alpha: Array
    T: Array

    @classmethod
    def checked(cls, alpha: object, T: object) -> StackedPicks:
        """Check the types and shapes. An invalid number, even NaN, fails only its model."""
        vectors, matrices = _real_array(alpha, "alpha"), _real_array(T, "T")
        if vectors.ndim in (1, 2) and matrices.ndim in (2, 3) and vectors.size:
            order = vectors.shape[-1]
            counts = {*vectors.shape[:-1], *matrices.shape[:-2]} - {1} or {1}
            if matrices.shape[-2:] == (order, order) and len(counts) == 1:
                (count,) = counts
                return cls(
                    np.broadcast_to(vectors, (count, order)),
                    np.broadcast_to(matrices, (count, order, order)),
                )
        raise InputError(
            f"alpha has the shape {vectors.shape} and T has {matrices.shape}, which is no stack",
            remedy="give the shapes (models, order) and (models, order, order), or one vector or "
            "one matrix for all models",
        )

    @property
    def orders(self) -> Array:
        return np.full(*self.alpha.shape)

    def take(self, indices: Array) -> StackedPicks:
        # The indices of a task are consecutive, so its arrays need no copy.
        models = slice(indices[0], indices[-1] + 1)
        return StackedPicks(self.alpha[models], self.T[models])

    def pick(self, index: int, mean: float | None) -> PhaseType:
        return PhaseType(self.alpha[index], self.T[index])

    def chains(self) -> Chains:
        return validated_chains(self.alpha, self.T)


#: Each of these has the members of `ListedPicks`.
PickTimes: TypeAlias = ListedPicks | TwoMomentPicks | StackedPicks


def _real_array(values: object, name: str) -> Array:
    """Return real numbers as an array, without a copy if they are one already."""
    checks.refuse_masked(values, name)
    with suppress(TypeError, ValueError, OverflowError):
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return array.astype(float) if array.dtype == object else array
    raise InputError(
        f"{name} must be a dense array of real numbers, with one order for all models",
        remedy="pass sparse models, or models of different orders, as distributions in laws=",
    )
