"""The waiting time of a PH/G/1 queue, as a geometric sum of ascending ladder heights H.

Let B be the service time, and N(x) the renewal function of the descending ladder heights, which are
the idle periods. Then E[(H − x)⁺] is the expected integral of N up to B − x, and each further
integration gives the next moment of H.
The tail of the wait W solves a renewal equation, which is solved on a grid by FFT.
"""

import math
from functools import cached_property

import numpy as np
import scipy

from ... import checks
from ...checks import Array
from ...distributions.law import log, power_of_two
from ...distributions.phase_type.evaluation.uniformization import Uniformization
from ...distributions.quadrature.expectations import Function
from ...errors import AccuracyError
from ..shared.lattice import Grid, convolve, discretize, suffix_sums
from ..shared.wait import Wait
from .renewals import Renewals

# A grid has _BLOCK² cells, so that 2 · _BLOCK matrix products give the renewal function on it.
_BLOCK = 2**8
_CELLS = _BLOCK**2
# The first grid spans this many mean service times, and each further grid twice the previous one.
_FIRST_GRID_SPAN = 4
_MAX_GRIDS = 200
# Exponential damping of the last cell of a grid. In an FFT of four times the grid's length,
# aliasing is then 1e-12 of the tail, and the rounding error grows to 1e-13.
_DAMPING = 1e-3
# Below this fraction of P(W > 0), the computed tail is only the rounding error of the FFT.
_TAIL_NOISE = 1e-11
# The number of points of Simpson's rule for the tail, on each interval over which x doubles.
_SIMPSON_POINTS = 2**13 + 1
# Each moment needs one more integral of N, and beyond this order the uniformization series is
# too short to be exact.
_HIGHEST_MOMENT = 20
# The largest error bound of an expectation. The bound is generous for the tail that is cut off.
_EXPECTATION_TOLERANCE = 1e-4


class LadderWait(Wait):
    """The waiting-time distribution of a PH/G/1 queue.

    `renewals.law` is the interarrival time, `renewals.other` the service time, and `renewals.unit`
    the mean service time. `y` is the distribution of the phase in which an idle period starts, and
    `error` is its relative error.
    """

    _renewals: Renewals
    _y: Array
    _repeats: float
    _idle: float
    _mean_height: float
    _grids: dict[int, "_InterpolatedTail"]

    def __init__(self, renewals: Renewals, y: Array, error: float) -> None:
        arrivals, service = renewals.law, renewals.other
        mean_idle = float(y @ arrivals.sojourn(np.ones(arrivals.order)))
        # The random walk starts afresh if a service time and an interarrival time are both zero.
        # This is the expected number of starts.
        repeats = 1 / (1 - arrivals.atom * service.cdf(0))
        prob_no_wait = min(repeats * (arrivals.mean() - service.mean()) / mean_idle, 1.0)
        self._define(_renewals=renewals, _y=y, _repeats=repeats, _idle=mean_idle, _grids={})
        # The last two entries are the expectations of N(B) and of the integral of N up to B.
        values, errors = renewals.expected_state(y, 2)
        mean_height = values[-1]
        # The quadrature error in the far tail of B² is corrected by the known second moment.
        corrected_error = renewals.far_tail(2).error / 2 * renewals.unit / mean_idle
        remaining_error = abs(errors[-1] - corrected_error) + (
            errors[-2] if corrected_error else 0.0
        )
        self._define(
            prob_no_wait=prob_no_wait,
            _mean_height=mean_height,
            error_estimate=error + (remaining_error / mean_height if mean_height else 0.0),
        )

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_grids": {}}

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def atoms(self) -> tuple[Array, Array]:
        if self._renewals.law.atom and self._renewals.other.atoms()[0].any():
            raise AccuracyError(
                "with interarrival times of zero and a discrete service time, the wait has "
                "infinitely many atoms",
                remedy="use its moments, or fit a phase-type distribution to the service time",
            )
        return super().atoms()

    def _unit(self) -> float:
        return power_of_two(self._renewals.unit)

    def _moment(self, k: int) -> float:
        renewals = self._renewals
        if k > _HIGHEST_MOMENT:
            raise AccuracyError(
                f"moment {k} of this wait cannot be computed, since the limit is order "
                f"{_HIGHEST_MOMENT}",
                remedy="use a lower moment, or fit a phase-type service time",
            )
        if math.isinf(renewals.other.moment(k + 1)):
            return math.inf
        # The moments E[W^j] / j! of the geometric sum follow recursively from E[H^j] / j!.
        heights = renewals.expected_state(self._y, k + 1)[0][-k:]
        waits = [1.0]
        for j in range(1, k + 1):
            far_tail = renewals.far_tail(j + 1).value / math.factorial(j + 1)
            heights[j - 1] += far_tail * renewals.unit / self._idle
            waits.append(self._repeats * float(heights[:j] @ waits[::-1]) / self.prob_no_wait)
        return waits[k] * math.factorial(k) * renewals.unit**k

    @cached_property
    def _prob_wait(self) -> float:
        """P(W > 0). A small value is computed directly, since 1 − P(W = 0) would lose digits."""
        prob_zero_step = self._renewals.law.atom * self._renewals.other.cdf(0)
        direct = self._repeats * (self._renewals.expected_state(self._y)[0][-1] - prob_zero_step)
        return float(direct) if self.prob_no_wait > 0.5 else 1 - self.prob_no_wait

    def _sf(self, x: Array) -> Array:
        values = np.full(x.size, self._prob_wait)
        values[x > 0] = np.minimum(self._tail_and_density(x[x > 0])[0], self._prob_wait)
        return values

    def _pdf(self, x: Array) -> Array:
        return np.maximum(self._tail_and_density(x)[1], 0)

    def _logsf(self, x: Array) -> Array:
        return log(self._checked_tail(self._sf(x)))

    def _logpdf(self, x: Array) -> Array:
        self._checked_tail(self._sf(x))
        return log(self._pdf(x))

    def _quantile(self, below: Array, above: Array) -> Array:
        self._checked_tail(above[above > 0])
        return super()._quantile(below, above)

    def _checked_tail(self, tails: Array) -> Array:
        """Return tail probabilities, or raise if one is below the FFT's rounding error."""
        if (tails <= _TAIL_NOISE * self._prob_wait).any():
            raise AccuracyError(
                "this lies further in the wait's tail than its grid resolves",
                remedy="fit a phase-type service time, whose wait has no such limit",
            )
        return tails

    def excess(self, start: float) -> float:
        """Return E[(W − start)⁺], to about the accuracy of the cdf times the mean."""
        start = checks.non_negative(start, "start")
        if not self.sf(start):
            return 0.0
        # Subtract the integral of the tail over [0, start] from the mean.
        left, integral = 0.0, 0.0
        while left < start:
            right = min(start, max(2 * left, self._renewals.unit))
            x = np.linspace(left, right, _SIMPSON_POINTS)
            integral += scipy.integrate.simpson(self.sf(x), x=x)
            left = x[-1]
        return max(float(self.mean() - integral), 0.0)

    def _expect(self, function: Function, tolerance: float = _EXPECTATION_TOLERANCE) -> float:
        self.atoms()  # This raises if the wait has infinitely many atoms.
        try:
            return super()._expect(function, tolerance)
        except AccuracyError:
            raise AccuracyError(
                "this expectation diverges, or depends on the far tail of the wait, which the grid "
                "cuts off unless the service time is phase-type",
                remedy="use sf, excess or moment, or fit a phase-type service time",
            ) from None

    def _continuous_transform(self, s: Array) -> Array:
        raise AccuracyError(
            "the Laplace transform of a queue's wait is available only for phase-type "
            "service times",
            remedy="fit a phase-type service time",
        )

    def _tail_and_density(self, x: Array) -> Array:
        """Return the tail and the density, each x from the finest grid that reaches it."""
        self.atoms()  # This raises if the wait has infinitely many atoms.
        first_span = _FIRST_GRID_SPAN * self._renewals.unit
        levels = np.ceil(np.log2(np.maximum(x / first_span, 1))).astype(int)
        values = np.zeros((2, x.size))
        for level in np.unique(levels[levels < _MAX_GRIDS]).tolist():
            if level not in self._grids:
                # Four extra cells keep the largest x between two cell midpoints.
                span = first_span * 2.0**level * (1 + 4 / _CELLS)
                self._grids[level] = self._solve_on_grid(Grid(span, _CELLS))
            values[:, levels == level] = self._grids[level](x[levels == level])
        return np.where(values[0] > _TAIL_NOISE * self._prob_wait, values, 0.0)

    def _solve_on_grid(self, grid: Grid) -> "_InterpolatedTail":
        """Solve the renewal equation for P(W > x), with B and H discretized to keep their means."""
        renewals, chain = self._renewals, self._renewals.chain(self._y, 2)
        step, start = grid.step / renewals.unit, chain.states(np.zeros(1))[0]
        # Service times beyond the last node are integrated separately.
        beyond_grid = renewals.excess_expectation(np.nextafter(grid.span, math.inf))
        far_state = beyond_grid(renewals.state_function(chain))[0]
        counts, far_counts = _renewal_cell_means(chain, step, [start, np.append(0, far_state)])
        masses = discretize(renewals.other, 0.0, grid, keep_mean=True).nodes
        # Sum by parts, since the counts grow without bound and so would the FFT's rounding error.
        near_counts = convolve(masses[:0:-1].cumsum(), np.diff(counts, prepend=0), _CELLS)
        height_tail = (near_counts[:-1] + far_counts)[::-1]
        # The first cell is set so that E[H] is exact, because a high load is sensitive to it.
        height_tail[0] = (self._mean_height - far_state[-1]) / step - height_tail[1:].sum()
        height_tail *= self._repeats

        # The geometric sum is a quotient of generating functions, at damped roots of unity z.
        size, damping = 4 * _CELLS, _DAMPING ** (np.arange(_CELLS) / _CELLS)
        spectrum = scipy.fft.rfft(height_tail * damping, size)
        one_minus_z = -np.expm1(math.log(_DAMPING) / _CELLS - 2j * np.pi * scipy.fft.rfftfreq(size))
        damped_tail = scipy.fft.irfft(spectrum / (self.prob_no_wait + one_minus_z * spectrum), size)
        wait_tail = damped_tail[:_CELLS] / damping
        initial_rate = self._repeats * (counts[1] - counts[0]) / grid.step
        return _InterpolatedTail(
            grid, wait_tail, renewals.other.atoms(), self.prob_no_wait * initial_rate
        )


def _renewal_cell_means(chain: Uniformization, step: float, starts: list[Array]) -> list[Array]:
    """Return the mean of the renewal function N over each cell, for each initial state vector.

    The cells have the width `step`, and the last state of `chain` is the integral of N. The powers
    of the transition matrix over one cell are formed in baby steps and giant steps.
    """
    size = starts[0].size
    cell_transition, block_transition = (
        chain.states(np.full(size, time), np.eye(size)) for time in (step, _BLOCK * step)
    )
    columns, rows = [np.append(cell_transition[:-1, -1] / step, 0)], [np.array(starts)]
    for _ in range(1, _BLOCK):
        columns.append(cell_transition @ columns[-1])
        rows.append(rows[-1] @ block_transition)
    return [(start_rows @ np.transpose(columns)).ravel() for start_rows in np.swapaxes(rows, 0, 1)]


class _InterpolatedTail:
    """A survival function, interpolated by a quadratic spline from its `means` over grid cells.

    At each of the `atoms` of the service time the density drops, by the atom's mass times `drop`.
    The resulting kinks are subtracted before the interpolation, and added back exactly.
    """

    def __init__(self, grid: Grid, means: Array, atoms: tuple[Array, Array], drop: float) -> None:
        inside = atoms[0] < grid.span
        self._kinks, self._drops = atoms[0][inside], drop * atoms[1][inside]
        positions = self._kinks / grid.step
        cells, fractions = positions.astype(int), positions % 1
        # A kink inside a cell makes the cell's mean exceed the midpoint value by a triangle's area.
        triangles = self._drops * grid.step * np.minimum(fractions, 1 - fractions) ** 2 / 2
        midpoints = grid.points[:-1] + grid.step / 2
        smooth = means - np.bincount(cells, triangles, grid.size) - self._kink_terms(midpoints)[0]
        spline = scipy.interpolate.make_interp_spline(midpoints[2:], smooth[2:], k=2)
        # Convert to a piecewise polynomial, which finds knots by bisection. A B-spline searches
        # them linearly.
        knots = np.unique(spline.t)
        taylor = [spline(knots[:-1], k) / math.factorial(k) for k in (2, 1, 0)]
        self._smooth = scipy.interpolate.PPoly(np.array(taylor), knots)

    def __call__(self, x: Array) -> Array:
        """Return the survival function and the density at x, as two rows."""
        return self._kink_terms(x) + np.array([self._smooth(x), -self._smooth(x, 1)])

    def _kink_terms(self, x: Array) -> Array:
        """Return Σ drop · (kink − x)⁺ and its negative slope, as two rows."""
        passed = np.searchsorted(self._kinks, x, side="right")
        slope, moment = (
            suffix_sums(self._drops, passed),
            suffix_sums(self._drops * self._kinks, passed),
        )
        return np.array([moment - slope * x, slope])
