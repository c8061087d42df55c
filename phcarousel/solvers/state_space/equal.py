"""The wait at equal carousels, from the state-space equations.

The row vector p(x) holds the state probabilities of the pick's Markov chain, at time x after the
wait began. Its first entry is H(x) = P(W + P ≤ x). Time is scaled so that the longest possible wait
(the reach) is 1, and the gain κ = reach / width is the density of the uniform rotation time on that
scale. The wait then has the density f(x) = κ H(1 − x).

Let the chain have the generator Q and the initial vector (α₀, α), and let π₀ = P(W = 0). Then
p' = pQ + f·(α₀, α), with p(0) = π₀ (α₀, α). The doubling method of radiative transfer gives p(1).
An ordered real Schur decomposition gives the density in matrix form, as a sum of two terms
a₀ exp(S₀ x) b₀ + a₁ exp(S₁ (1 − x)) b₁.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from ...checks import Array
from ...distributions.phase_type.polynomials import MAX_EXACT_ORDER
from ...distributions.quantiles import PointValues
from ...errors import AccuracyError
from ..shared.matrix_form import (
    ExponentialTerm,
    MatrixForm,
    UniformModel,
    empty_term,
    growth_threshold,
)
from ..shared.wait import MatrixExponentialWait
from .doubling import Profile, ReflectedSystem

# A Schur form is used if the scaled density has at most this error, a tenth of the documented 1e-9.
_FORM_TOLERANCE = 1e-10
_CHECK_POINTS = np.array([0, 0.13, 0.37, 0.61, 0.89, 1])


def build_system(
    initial: Array, generator: Array, gain: float | Array, moments: int
) -> tuple[ReflectedSystem, Array]:
    """Return the reflected system for a pick's Markov chain, and its initial state for π₀ = 1.

    Time is scaled to the reach. The chain's states are followed by integrals whose final values are
    E[(W / reach)ᵏ; W > 0] for k = 0, …, `moments`. A leading axis holds several chains.
    """
    *batch, chain = initial.shape
    flow = np.zeros((*batch, chain + moments + 2, chain + moments + 2))
    flow[..., :chain, :chain] = generator
    flow[..., 0, chain] = gain
    for k in range(1, moments + 1):
        flow[..., chain + k - 1, chain + k] = k
    start = np.zeros(flow.shape[:-1])
    start[..., :chain] = initial
    coupling = np.zeros(flow.shape)
    coupling[..., 0, :], coupling[..., 0, -1] = (gain * start.T).T, gain
    return ReflectedSystem(flow, coupling, chain), start


def steady_state(
    initial: Array, generator: Array, gain: float | Array, moments: int = 1
) -> tuple[Array, Array, Array]:
    """Return P(W = 0), E[(W / reach)^moments] and an error bound; see `build_system`."""
    system, start = build_system(initial, generator, gain, moments)
    end = system.propagate(start[..., None, :])[..., 0, :]
    odds_of_waiting = end[..., system.chain]
    prob_no_wait = 1 / (1 + odds_of_waiting)
    # P(W > 0) is integrated twice, from H and from its reflection. Any difference is error.
    error = system.rounding_error() + 4 * np.abs(odds_of_waiting - end[..., -1])
    return prob_no_wait, prob_no_wait * end[..., -2], error


def _scaled_chain(model: UniformModel) -> tuple[Array, Array]:
    """Return the pick's initial vector and generator, with time scaled to the reach."""
    initial, generator = model.pick.chain()
    with np.errstate(over="ignore"):
        return initial, generator * model.reach


class StateSpaceWait(MatrixExponentialWait):
    """The waiting-time distribution at equal carousels, from the state-space equations."""

    _gain: float
    _mean: float

    def __init__(self, model: UniformModel, known: Sequence[float] | None = None) -> None:
        """`known` is the result of `steady_state`, if another solver has found it."""
        gain = model.reach / model.width
        prob_no_wait, mean, error = known or steady_state(*_scaled_chain(model), gain)
        self._define(
            model=model,
            prob_no_wait=float(prob_no_wait),
            error_estimate=float(error),
            _reach=model.reach,
            _gain=gain,
            _mean=float(mean) * model.reach,
        )

    def _moment(self, k: int) -> float:
        return self._mean if k == 1 else super()._moment(k)

    def _unit_moment(self, k: int) -> float:
        return float(steady_state(*_scaled_chain(self.model), self._gain, k)[1])

    @property
    def _absorbing(self) -> int:
        """The number of absorbing states. They come first in the chain, and their sum is H."""
        return 1

    def _system(self) -> tuple[ReflectedSystem, Array]:
        """Return the reflected system and its steady-state initial vector p(0)."""
        system, start = build_system(*_scaled_chain(self.model), self._gain, 0)
        return system, self.prob_no_wait * start

    @cached_property
    def _profile(self) -> Profile:
        system, start = self._system()
        return Profile(system, start, [*range(self._absorbing), system.chain])

    def _values(self, distance: Array) -> Array:
        """Return the columns reach · pdf(x) and sf(x), at x = reach · (1 − distance)."""
        columns = self._profile(distance)
        return np.column_stack([self._gain * columns[:, :-1].sum(axis=1), columns[:, -1]])

    def _point(self, x: float) -> PointValues | None:
        if x >= self._reach:
            return None
        *absorbed, survival = self._profile.at((self._reach - x) / self._reach).tolist()
        density, survival = max(self._gain * sum(absorbed) / self._reach, 0.0), max(survival, 0.0)
        return density, survival, max(1 - survival, self.prob_no_wait)

    def _unit_form(self) -> MatrixForm:
        """Return the matrix form of the density of W / reach."""
        form = self._schur_form()
        if form is not None and self._form_error(form) <= _FORM_TOLERANCE:
            return form
        return self._exact_form()

    def _exact_form(self) -> MatrixForm:
        """Return the matrix form from the transform solver, in place of the Schur form."""
        if self.model.pick.order > MAX_EXACT_ORDER:
            raise AccuracyError(
                "this pick time is too stiff for a matrix form in double precision and too large "
                "for exact arithmetic",
                remedy="use pdf(), which is accurate, or fewer phases",
            )
        from ..transform.certified import TransformWait

        return TransformWait(self.model)._unit_form()

    def _schur_form(self) -> MatrixForm | None:
        """Return the matrix form from an ordered Schur decomposition, or None if ordering fails.

        The vector z(x) = (p(x), p(1 − x)) solves z' = zM. Its fast-growing modes are written as
        functions of 1 − x, so that they decay instead, and the others as functions of x.
        """
        system, start = self._system()
        n = system.chain
        first, last = start[:n], system.propagate(start[None])[0, :n]
        M = ReflectedSystem(system.flow[:n, :n], system.coupling[:n, :n], n).system_matrix()
        S, basis = scipy.linalg.schur(M.T)
        is_slow = S.diagonal() < growth_threshold(S.diagonal())
        S, basis, *_, failed = scipy.linalg.lapack.dtrsen(is_slow, S, basis, job="N")
        if failed:
            return None
        k = int(is_slow.sum())
        density = self._gain * basis[n : n + self._absorbing].sum(axis=0)
        at_zero = np.concatenate([first, last]) @ basis
        at_one = np.concatenate([last, first]) @ basis
        if k == 2 * n:
            return ExponentialTerm(density, S, at_zero), empty_term()
        # A Sylvester equation removes the block that couples the slow modes to the fast ones.
        decoupling, scale, _ = scipy.linalg.lapack.dtrsyl(S[:k, :k], S[k:, k:], -S[:k, k:], isgn=-1)
        decoupling = decoupling / scale
        return (
            ExponentialTerm(density[:k], S[:k, :k], at_zero[:k] - decoupling @ at_zero[k:]),
            ExponentialTerm(density[:k] @ decoupling + density[k:], -S[k:, k:], at_one[k:]),
        )

    def _form_error(self, form: MatrixForm) -> float:
        """Return the form's largest error at the check points, using SciPy's `expm`."""
        (a0, S0, b0), (a1, S1, b1) = form
        expm = scipy.linalg.expm
        with np.errstate(all="ignore"):
            values = [a0 @ expm(S0 * x) @ b0 + a1 @ expm(S1 * (1 - x)) @ b1 for x in _CHECK_POINTS]
            return float(np.abs(values - self._values(1 - _CHECK_POINTS)[:, 0]).max())
