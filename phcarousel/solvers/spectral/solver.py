"""The spectral solver, which expands the density of the wait W in Legendre polynomials.

The cdf of the pick time is computed by uniformization, whose cost grows with the expected number of
jumps during the longest possible wait, `model.reach`. The series is for W / reach, on [0, 1].
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ...checks import EPS, Array
from ...distributions.phase_type import PhaseType, Shifted
from ...distributions.phase_type.evaluation.jumps import (
    ROUNDING_DEVIATIONS,
    UNDERFLOW_DEVIATIONS,
    poisson_cutoff,
)
from ...distributions.phase_type.matrices import MAX_DENSE_ORDER
from ...distributions.quantiles import PointValues
from ...errors import InputError
from ...station import Station
from ..shared.base import Answer, Solver
from ..shared.matrix_form import MatrixForm, UniformModel
from ..shared.uniform import reason_not_equal_and_uniform, uniform_models
from ..shared.wait import MatrixExponentialWait
from ..state_space.equal import StateSpaceWait
from .legendre import legendre_coefficients, series_length, unnormalized_density, wait_measures
from .tables import MAX_TABLE_ORDER, RATES, solve_one

#: The limit on the largest rate times the revolution. At this limit the solve takes 300 MB.
MAX_EVENTS = 400_000

# Up to this order the state-space solver takes only milliseconds, so it is preferred unless
# the tables apply.
_SMALL_ORDER = 100
# If P(W > 0) is below this, the cdf is needed to relative accuracy, far into the Poisson tails.
_RARE_WAIT = 1e-3
# Rough costs: of one uniformization step, of each non-zero rate in it, and of one floating-point
# operation in a matrix product.
_SECONDS_PER_JUMP, _SECONDS_PER_RATE, _SECONDS_PER_FLOP = 1e-5, 1e-9, 3e-11


class SpectralSolver(Solver):
    """Solves equal carousels with a uniform rotation time and a non-stiff phase-type pick time."""

    method = "spectral"

    def reason_not_applicable(self, station: Station) -> str | None:
        models = uniform_models(station)
        if len(models) != 1:
            return reason_not_equal_and_uniform(station)
        (model,) = models
        if _table_rate(model.pick, model.reach):
            return None
        chain, mean_jumps = model.pick.jumps, _expected_jumps(model)
        if mean_jumps > MAX_EVENTS or not chain.is_affordable(
            poisson_cutoff(mean_jumps, ROUNDING_DEVIATIONS)
        ):
            return (
                f"is limited to a largest rate times the revolution of {MAX_EVENTS:,}, or less for "
                "a distribution with very many rates, and this stiff distribution has "
                f"{mean_jumps:.3g}"
            )
        return None

    def is_first_choice(self, station: Station) -> bool:
        carousel = station.carousels[0]
        if not isinstance(carousel.pick, PhaseType | Shifted):
            return False
        order = carousel.pick.base.order
        if order <= _SMALL_ORDER:
            return _table_rate(carousel.pick.base, carousel.rotation.support()[1]) is not None
        if reason_not_equal_and_uniform(station):
            return False
        (model,) = uniform_models(station)
        chain, mean_jumps = model.pick.jumps, _expected_jumps(model)
        cdf_seconds = chain.needed(mean_jumps) * (
            _SECONDS_PER_JUMP + chain.cost * _SECONDS_PER_RATE
        )
        solve_seconds = series_length(mean_jumps) ** 3 * _SECONDS_PER_FLOP
        doubling_seconds = 10 * order**3 * math.log2(64 + mean_jumps) * _SECONDS_PER_FLOP
        return order > MAX_DENSE_ORDER or cdf_seconds + solve_seconds < doubling_seconds

    def solve(self, station: Station) -> Answer:
        wait = SpectralWait(*uniform_models(station))
        return Answer([wait], wait.error_estimate)


class SpectralWait(MatrixExponentialWait):
    """The waiting-time distribution from a Legendre series.

    The series gives P(W = 0) and E[W]. Other quantities come from the state-space solver, on first
    use, unless the pick time has too many phases for dense matrices.
    """

    _density: Array
    _mean: float
    _from_tables: list[float] | None = None

    def __init__(self, model: UniformModel) -> None:
        self._define(model=model, _reach=model.reach)
        # The density of the uniform rotation time, with time in units of the reach.
        gain = model.reach / model.width
        if rate := _table_rate(model.pick, model.reach):
            initial, generator = model.pick.chain()
            known = list(map(float, solve_one(initial, generator * model.reach, gain, rate)))
            prob_no_wait, mean, error = known
            self._define(
                prob_no_wait=prob_no_wait,
                error_estimate=error,
                _mean=mean * model.reach,
                _from_tables=known,
            )
        else:
            self._solve_without_tables(gain)

    def _solve_without_tables(self, gain: float) -> None:
        model = self.model
        pick, mean_jumps = model.pick, _expected_jumps(model)

        def cdf(x: Array, deviations: float = ROUNDING_DEVIATIONS) -> Array:
            return pick.jumps.values(model.reach * x, pick.atom, deviations)[:, 2]

        if is_rare := cdf(np.ones(1))[0] < _RARE_WAIT:
            # The cdf then rises like a power of x, which can be as high as the order.
            highest_power = min(pick.order, poisson_cutoff(mean_jumps, UNDERFLOW_DEVIATIONS))
            series = legendre_coefficients(
                lambda x: cdf(x, UNDERFLOW_DEVIATIONS),
                series_length(max(mean_jumps, highest_power)),
            )
        else:
            series = legendre_coefficients(cdf, series_length(mean_jumps))
        density = unnormalized_density(series, gain)
        prob_no_wait, unit_mean = wait_measures(density)
        mean = float(unit_mean) * model.reach
        if is_rare and self._dense:
            mean = self._dense.mean()
        # Each jump and each term adds one rounding error, and the bound assumes that none cancel.
        error = EPS * (64 + series.size + pick.jumps.needed(mean_jumps) / 2)
        self._define(
            prob_no_wait=float(prob_no_wait),
            error_estimate=error,
            _density=density * prob_no_wait,
            _mean=mean,
        )

    @cached_property
    def _dense(self) -> StateSpaceWait | None:
        """The same wait from the state-space solver, or None if the order is too high for it."""
        if self.model.pick.order > MAX_DENSE_ORDER:
            return None
        return StateSpaceWait(self.model, self._from_tables)

    def _moment(self, k: int) -> float:
        return self._mean if k == 1 else super()._moment(k)

    def _unit_moment(self, k: int) -> float:
        if self._dense:
            return self._dense._unit_moment(k)
        # The integral of xᵏ times the Legendre polynomial of degree n is
        # k!² / ((k − n)! (k + n + 1)!).
        n = np.arange(1, min(k + 1, self._density.size))
        integrals = np.cumprod(np.append(1 / (k + 1), (k + 1 - n) / (k + 1 + n)))
        return float(integrals @ self._density[: integrals.size])

    def _values(self, distance: Array) -> Array:
        """Return the columns reach · pdf(x) and sf(x), at x = reach · (1 − distance)."""
        if self._dense:
            return self._dense._values(distance)
        tail = legendre.legint(-self._density / 2, lbnd=1)
        values = np.column_stack(
            [legendre.legval(1 - 2 * distance, c) for c in (self._density, tail)]
        )
        return np.where(distance[:, None] > 0, np.maximum(values, 0), values * [1, 0]).clip(0)

    def _point(self, x: float) -> PointValues | None:
        if self._dense and (values := self._dense._point(x)):
            return values[0], values[1], max(1 - values[1], self.prob_no_wait)
        return None

    def _column(self, x: Array, column: int) -> Array:
        if self._dense:
            return super()._column(x, column)
        return self._values(1 - x / self._reach)[:, column]

    def _unit_form(self) -> MatrixForm:
        if self._dense:
            return self._dense._unit_form()
        raise InputError(
            f"a matrix form uses dense matrices, so it is limited to pick times of "
            f"{MAX_DENSE_ORDER:,} phases",
            remedy="use pdf()",
        )


def _table_rate(pick: PhaseType, reach: float) -> int | None:
    """Return the rate of the tables for a pick time, or None if it is too large or too stiff."""
    if pick.order <= MAX_TABLE_ORDER:
        mean_jumps = -min(pick.T.diagonal().tolist()) * reach
        for rate in RATES:
            if mean_jumps <= rate:
                return rate
    return None


def _expected_jumps(model: UniformModel) -> float:
    """Return the expected number of uniformization jumps during the longest possible wait."""
    return model.pick.jumps.rate * model.reach
