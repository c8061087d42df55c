"""The moments, density, tails, transform and sampling of a phase-type distribution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import scipy
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Array, Floats, Points
from ...errors import InputError
from ..formulas.symbols import Term, checked_digits
from ..law import Law, log, power_of_two
from ..quadrature.expectations import moment_overflow_error
from ..quadrature.interpolation import interpolated
from ..quantiles import CDF, PDF, SF, PointValues
from . import matrices
from .evaluation.ageing import OldAge, conditional_phases, quasi_stationary_limit
from .evaluation.jumps import JumpChain
from .evaluation.pointwise import MAX_POINTWISE_ORDER, Pointwise
from .evaluation.sampling import ChainSampler, CountSampler
from .evaluation.uniformization import (
    Logarithmic,
    Plain,
    Uniformization,
    log_too_costly_error,
)
from .matrices import MAX_DENSE_ORDER, Rates
from .polynomials import exact_transform, rounded
from .representation import Matrix, Sojourn, small_absorption_times, sparse_lu, validate
from .rounding import correct_rounding

if TYPE_CHECKING:
    from sympy import Expr
else:  # For typing.get_type_hints
    Expr = Any

# Below this logarithm, a value from ordinary arithmetic may have lost digits to underflow.
_LOG_UNDERFLOW = math.log(1e-280)
# With more steps per draw than this, inverting the cdf is cheaper than simulating the chain.
_MAX_SIMULATED_STEPS = 100
# For sampling, the number of jumps of the uniformized chain is tabulated until this much
# probability remains.
_SAMPLING_TAIL = 1e-18
# That table is preferred if the expected number of jumps is at most the first of these numbers plus
# the second times the order.
_TABULATED_JUMPS = 50
_TABULATED_JUMPS_PER_PHASE = 4
# Down to this log sf, dividing by the survival function gives the hazard rate to 1e-13.
_MIN_LOG_SF = -300
# The search for a quantile of a sparse distribution grows by this small factor, because the cost
# of an evaluation grows with the time.
_QUANTILE_SEARCH_FACTOR = 1.25
# The central moments of orders 0 to 4 of an exponential time with mean 1.
_EXPONENTIAL_CENTRAL_MOMENTS = (1, 0, 1, 2, 9)


class AbsorptionTime(Law):
    """The time until a Markov chain with initial vector α and subgenerator T absorbs.

    This class evaluates the distribution. Its subclass `PhaseType` adds the operations that
    return new distributions.
    """

    alpha: Array
    T: Rates
    order: int
    atom: float
    exit_rates: Array

    def __init__(self, alpha: Matrix, T: Matrix, *, normalize: bool = False) -> None:
        if normalize:
            alpha, T = correct_rounding(alpha, T)
        alpha, T, atom, exits = validate(alpha, T)
        self._define(alpha=alpha, T=T, order=alpha.size, atom=atom, exit_rates=exits)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf if self.atom < 1 or self.alpha.any() else 0.0

    def atoms(self) -> tuple[Array, Array]:
        return (np.zeros(1), np.array([self.atom])) if self.atom else super().atoms()

    def _unit(self) -> float:
        # This is the mean given X > 0. With a large atom at zero, the plain mean is far too small.
        return power_of_two(self.mean() / (float(self.alpha.sum()) or 1))

    def _central_moment_in_unit(self, k: int, unit: float) -> float:
        """Return a central moment by first-step analysis, which avoids the raw moments.

        The deviation from the mean is a sum of deviations: one from the choice of the first phase,
        and one from each holding time and each jump. Little cancels in the moments of that sum.
        """
        remaining, total_rates = self._remaining / unit, -self.T.diagonal()
        sources, targets = (self.T > 0).nonzero()
        probabilities = np.zeros(0)
        if sources.size:
            probabilities = self.T[sources, targets] / total_rates[sources]
        mean_after_jump = np.bincount(sources, probabilities * remaining[targets], self.order)
        # central[j][i] is the j-th central moment of the time to absorption from phase i.
        central = [np.ones(self.order), np.zeros(self.order)]

        def offset_moment(j: int, phases: Array | slice, offsets: Array) -> Array:
            """Return E[(deviation + offset)^j], without the terms that `central` lacks so far."""
            terms = [
                math.comb(j, i) * moments[phases] * offsets ** (j - i)
                for i, moments in enumerate(central[: j + 1])
            ]
            return np.sum(terms, 0)

        def moment_after_jump(j: int) -> Array:
            """Return the j-th central moment of the time that remains on leaving each phase."""
            offsets = remaining[targets] - mean_after_jump[sources]
            continuing = probabilities * offset_moment(j, targets, offsets)
            absorbing = self.exit_rates / total_rates * (-mean_after_jump) ** j
            return np.bincount(sources, continuing, self.order) + absorbing

        for order in range(2, k + 1):
            # The terms of this order are unknown, so they are solved for from the lower ones.
            per_visit = sum(
                math.comb(order, j)
                * _EXPONENTIAL_CENTRAL_MOMENTS[j]
                * (1 / total_rates / unit) ** j
                * moment_after_jump(order - j)
                for j in range(order + 1)
            )
            central.append(self._sojourn(total_rates * per_visit))
        mean = self.alpha @ remaining
        from_phases = self.alpha @ offset_moment(k, slice(None), remaining - mean)
        return float(from_phases + self.atom * (-mean) ** k)

    def chain(self) -> tuple[Array, Rates]:
        """Return the Markov chain together with its absorbing state, which is state 0.

        Returns
        -------
        initial : numpy.ndarray
            The initial probabilities of the ``order + 1`` states.
        generator : numpy.ndarray or scipy.sparse.csr_array
            The generator matrix, which is sparse if T is.
        """
        generator = matrices.with_absorbing_state(self.T, self.exit_rates)
        return np.concatenate([[self.atom], self.alpha]), generator

    @overload
    def laplace(self, s: float) -> float: ...
    @overload
    def laplace(self, s: complex) -> complex: ...
    @overload
    def laplace(self, s: Points | Sequence[complex]) -> Array: ...
    def laplace(self, s: complex | Points | Sequence[complex]) -> complex | Array:
        """Return the Laplace-Stieltjes transform g(s) = E[exp(−sX)] = α₀ + α(sI − T)⁻¹t.

        To the left of the poles the expectation diverges, and the rational function is returned.

        Parameters
        ----------
        s : float, complex or array_like
            Real or complex points, in the inverse of the time unit.

        Returns
        -------
        float, complex or numpy.ndarray
            The transform at each point.
        """
        points = checks.complex_numbers(s, "s")
        values = np.empty_like(points)
        for index, point in np.ndenumerate(points):
            values[index] = self.atom + self.alpha @ self._transform_by_phase(point)
        return values if values.ndim else values.item()

    def _transform_by_phase(self, s: Array) -> Array:
        """Return (sI − T)⁻¹ t, the transform of the time to absorption from each phase."""
        identity = scipy.sparse.eye_array(self.order) if self._is_sparse else np.eye(self.order)
        shifted = self.T - s * identity
        if np.isrealobj(s) and s >= 0:
            return Sojourn(shifted, self.exit_rates + s)(self.exit_rates)
        try:
            if self._is_sparse:
                return sparse_lu(-shifted).solve(self.exit_rates.astype(shifted.dtype))
            return np.linalg.solve(-shifted, self.exit_rates)
        except (np.linalg.LinAlgError, RuntimeError):
            raise InputError(
                f"s = {s} is an eigenvalue of T, so sI − T is singular", remedy="use another s"
            ) from None

    def phase_probabilities(self, x: ArrayLike) -> Array:
        """Return the probability that the chain is in each phase at the times x.

        Parameters
        ----------
        x : float or array_like
            Non-negative times, in the unit of the distribution.

        Returns
        -------
        numpy.ndarray
            The vector α exp(Tx), with one row for each time. A row sums to ``sf(x)``.
        """
        times = checks.vector(x, "x")
        if self._is_sparse:
            return np.array(
                [self.sf(time) * self._conditional_phases(time) for time in times.tolist()]
            )
        return self._plain.states(times)[:, 1:]

    @overload
    def hazard(self, x: float) -> float: ...
    @overload
    def hazard(self, x: Points) -> Floats: ...
    def hazard(self, x: float | Points) -> float | Floats:
        """Return the hazard rate, to relative accuracy however far in the tail x lies.

        Parameters
        ----------
        x : float or array_like
            Times, in the unit of the distribution.

        Returns
        -------
        float or numpy.ndarray
            The ratio pdf / sf at each time, per unit of time.
        """
        points = checks.finite(x, "x")
        flat = points.ravel()
        before_limit = flat < self._old_age.age
        values = np.full(flat.size, self._old_age.hazard)
        survival = np.zeros(flat.size)
        survival[before_limit] = self.sf(flat[before_limit])
        use_ratio = log(survival) > _MIN_LOG_SF
        values[use_ratio] = self.pdf(flat[use_ratio]) / survival[use_ratio]
        far_tail = np.flatnonzero(before_limit & ~use_ratio)
        # The largest time comes first, so that any error is raised before the long computations.
        for i in far_tail[np.argsort(-flat[far_tail])]:
            values[i] = self._conditional_phases(float(flat[i])) @ self.exit_rates
        return values.reshape(points.shape) if points.ndim else float(values[0])

    @cached_property
    def jumps(self) -> JumpChain:
        """The uniformized chain, from which distributions with many phases are computed."""
        return JumpChain(self.alpha, self.T, self.exit_rates, float(self._remaining.max()))

    @property
    def _is_sparse(self) -> bool:
        return self.order > MAX_DENSE_ORDER

    @cached_property
    def _remaining(self) -> Array:
        """The expected time to absorption from each phase."""
        times = small_absorption_times(self.T)
        return self._sojourn(np.ones(self.order)) if times is None else times

    @cached_property
    def _old_age(self) -> OldAge:
        """The quasi-stationary distribution, its hazard rate, and the age from which they apply."""
        return quasi_stationary_limit(self.alpha, self.T)

    def _conditional_phases(self, age: float) -> Array:
        """Return the probabilities of the phases at an age, given that X exceeds it."""
        if not self.alpha.any():
            raise InputError(
                "this time is always zero, so it has no hazard rate, residual or equilibrium "
                "distribution",
                remedy="use a distribution with positive times",
            )
        if age == 0:
            return self.alpha / math.fsum(self.alpha)
        if age >= self._old_age.age:
            return self._old_age.phases
        if not self._is_sparse and log(np.array(self.sf(age))) > _MIN_LOG_SF:
            phases = self.phase_probabilities(age)[0]
            return phases / math.fsum(phases)
        return conditional_phases(self.alpha, self.T, self.exit_rates, self.jumps, age)

    def numerator(self) -> Polynomial:
        """Return the numerator of the Laplace-Stieltjes transform g(s) = N(s) / D(s).

        Returns
        -------
        numpy.polynomial.Polynomial
            N(s), computed in exact arithmetic and then rounded. The order is limited to 150.
        """
        return rounded(exact_transform(self.alpha, self.T, self.atom)[0])

    def denominator(self) -> Polynomial:
        """Return the denominator of the Laplace-Stieltjes transform g(s) = N(s) / D(s).

        Returns
        -------
        numpy.polynomial.Polynomial
            D(s) = det(sI − T), computed in exact arithmetic and then rounded. The order is
            limited to 150.
        """
        return rounded(exact_transform(self.alpha, self.T, self.atom)[1])

    def terms(self) -> list[Term]:
        """Return the density as a sum of exponentials.

        A chain with cycles may have up to 150 phases, and one without them often many more.

        Returns
        -------
        list of named tuples
            Each has the fields ``coefficient``, ``root`` and ``power``. The density is
            Σ coefficient · x^power · exp(root · x) for x ≥ 0, and leaves out an atom at zero. The
            roots are eigenvalues of T. Complex terms come with their conjugates, and terms that are
            zero are left out. Roots that nearly coincide are merged if their terms would cancel.

        Raises
        ------
        AccuracyError
            If double precision cannot give the density to 1e-9 of its largest value, because the
            terms cancel or overflow. `to_sympy` then still works.
        """
        from .formula import terms

        return terms(self.alpha, self.T, self.exit_rates, self.atom)

    def to_sympy(self, digits: int = 15) -> Expr:
        """Return the density for x ≥ 0 as a real SymPy expression in ``x``.

        This needs the extra ``sympy``. Evaluate the expression with ``evalf``. Wherever `terms`
        raises `AccuracyError`, ``sympy.lambdify`` for NumPy gives a wrong sum, without a warning.

        Parameters
        ----------
        digits : int, default 15
            The number of digits to which the expression gives the density, relative to its largest
            value. Its coefficients carry extra digits to make up for cancellation in the sum.

        Returns
        -------
        sympy.Expr
            The density of the continuous part.
        """
        from .formula import density_expression

        return density_expression(
            self.alpha, self.T, self.exit_rates, self.atom, checked_digits(digits)
        )

    def sojourn(self, rewards: Array) -> Array:
        """Return the expected reward that is earned until absorption, from each phase.

        Parameters
        ----------
        rewards : numpy.ndarray
            The reward per unit of time in each phase, as a vector or as one column for each kind.

        Returns
        -------
        numpy.ndarray
            The product (−T)⁻¹ rewards. Rewards of 1 give the expected times to absorption.
        """
        return self._sojourn(rewards)

    @cached_property
    def _sojourn(self) -> Sojourn:
        return Sojourn(self.T, self.exit_rates)

    def _moment(self, k: int) -> float:
        if k == 1 and math.isfinite(mean := float(self.alpha.dot(self._remaining))):
            return mean
        moments, exponent = np.ones(self.order), 0
        with np.errstate(over="ignore", invalid="ignore"):
            for j in range(1, k + 1):
                moments = j * self._sojourn(moments)
                # The moment from a rare slow phase can overflow although the result does not.
                excess = max(math.frexp(moments.max())[1] - 512, 0)
                moments, exponent = np.ldexp(moments, -excess), exponent + excess
            result = float(np.ldexp(self.alpha @ moments, exponent))
        if not math.isfinite(result):
            raise moment_overflow_error(k)
        return result

    @cached_property
    def _plain(self) -> Uniformization:
        return Uniformization(*self.chain(), Plain())

    @cached_property
    def _logarithmic(self) -> Uniformization:
        return Uniformization(*self.chain(), Logarithmic())

    @cached_property
    def _pointwise(self) -> Pointwise:
        return Pointwise(*self.chain())

    def _point(self, x: float) -> PointValues | None:
        return self._pointwise(x) if self.order <= MAX_POINTWISE_ORDER else None

    def _log_values(self, x: Array, column: int, below_underflow: bool) -> Array:
        """Return the logarithm of the pdf, the sf or the cdf, as `column` selects.

        With `below_underflow`, values that would underflow are recomputed in logarithms.
        """
        # The sf and the cdf are each computed together with their complement.
        columns = [PDF] if column == PDF else [column, SF + CDF - column]

        def evaluate(points: Array) -> Array:
            if self._is_sparse:
                values = log(self.jumps.values(points, self.atom))
            else:
                values = self._plain.log_values(points)
            underflowed = values[:, column] < _LOG_UNDERFLOW
            if below_underflow and underflowed.any():
                if self._is_sparse:
                    raise log_too_costly_error()
                values[underflowed] = self._logarithmic.log_values(points[underflowed])
            return values[:, columns]

        above_zero = self.alpha.sum() if self.atom else 1
        at_zero = log(np.array([self.alpha @ self.exit_rates, above_zero, self.atom]))
        values = np.tile(at_zero[columns], (x.size, 1))
        if (x > 0).any():
            values[x > 0] = interpolated(evaluate, x[x > 0])
        result = values[:, 0]
        if column != PDF:
            # Only the smaller of the two tails has relative accuracy, so it determines the larger.
            larger = result > values[:, 1]
            result[larger] = np.log1p(-np.exp(values[larger, 1]))
        return result

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._log_values(x, PDF, below_underflow=False))

    def _cdf(self, x: Array) -> Array:
        return np.where(x == 0, self.atom, np.exp(self._log_values(x, CDF, below_underflow=False)))

    def _sf(self, x: Array) -> Array:
        return np.exp(self._log_values(x, SF, below_underflow=False))

    def _logpdf(self, x: Array) -> Array:
        return self._log_values(x, PDF, below_underflow=True)

    def _logcdf(self, x: Array) -> Array:
        return self._log_values(x, CDF, below_underflow=True)

    def _logsf(self, x: Array) -> Array:
        return self._log_values(x, SF, below_underflow=True)

    @cached_property
    def _sampler(self) -> CountSampler | ChainSampler | None:
        """The cheapest way to draw times. None stands for inverting the cdf."""
        chain = self.jumps
        expected_jumps = chain.rate * self._remaining.max()
        has_few_jumps = expected_jumps <= _TABULATED_JUMPS + _TABULATED_JUMPS_PER_PHASE * self.order
        if self._is_sparse or not has_few_jumps:
            simulator = ChainSampler(*self.chain())
            expected_steps = self._sojourn(-self.T.diagonal() * simulator.ends_step[1:]).max()
            if expected_steps <= _MAX_SIMULATED_STEPS:
                return simulator
            if not self._is_sparse:
                return None
            if not chain.within_limits(chain.needed(math.inf, _SAMPLING_TAIL)):
                return simulator
        pmf, _ = chain.jump_count_distribution(math.inf, _SAMPLING_TAIL)
        return CountSampler(np.append(self.atom, pmf), chain.rate)

    def _quantile_scale(self, tail: float) -> float:
        """Return the time at which to start the search for quantiles x with sf(x) ≥ `tail`."""
        if not self._is_sparse:
            return self.mean()
        time, rates = 1 / self.jumps.rate, -self.T.diagonal()
        # The chance of still being in the first phase is a cheap lower bound on the sf.
        while self.alpha @ np.exp(-rates * time) > tail or self.sf(time) >= tail:
            time *= _QUANTILE_SEARCH_FACTOR
        # The caller's first bracket ends at e times the result.
        return time / math.e

    def _sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._sampler.draw(count, rng) if self._sampler else super()._sample(count, rng)
