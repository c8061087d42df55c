"""Throughput estimated from scan times at running carousels.

The gap between two scans is a whole cycle: a walk, a wait and a pick. `fit_cycles` recovers the
pick-time distribution from such gaps.

The confidence interval uses residuals: each cycle, minus the walk and the expected wait given the
previous cycle. Their mean is the mean pick time, so they give confidence limits for it. The fitted
distribution is scaled to each limit and solved.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from ... import checks
from ...checks import Array, Seed
from ...display import Progress
from ...distributions.elementary import Deterministic, affine
from ...distributions.foreign import as_law
from ...distributions.law import Law
from ...errors import CarouselError, InputError, Message, at_level
from ...fitting.likelihood.selection import Family
from ...io.times import Reading
from ...messages import collecting, warn
from ...solvers.choice import require_solver
from ...solvers.solve import SolveOptions, solve_station, station_rates
from ...station import Station, StationOptions, station_from_options
from ...traces import rank_autocorrelation
from ..trace_fits.cycles import (
    CyclePairs,
    ScannedStation,
    fit_scanned_cycles,
    scanned_station,
    waits_explain_alternation,
)
from .analysis import Analysis
from .breakdown import Group
from .intervals import Interval, mean_interval, short_trace_warning
from .warning_signs import outlier_warning

# A long cycle gives the other carousel time to turn, so a short one tends to follow. Gaps look like
# cycles if their lag-1 rank autocorrelation is below this value, and significantly below zero.
_ALTERNATING_AUTOCORRELATION = -0.1
_SIGNIFICANT_Z = 3
# The resolution of the tabulated cdf of a cycle: the cells into which the wait is discretised, the
# points in the body of the distribution, and the survival probabilities of the points in its tail.
_WAIT_CELLS = 200
_BODY_POINTS = 400
_TAIL_LEVELS = np.geomspace(0.5, 1e-7, 100)


class CycleSplit(NamedTuple):
    """The mean time that each activity takes in one cycle of the scanned station."""

    picking: float
    waiting: float
    walking: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CycleAnalysis(Analysis):
    """An `Analysis` whose `times` are whole cycles, measured as the gaps between scans.

    `law` is the pick-time distribution that was recovered from them, and `sample_solution` equals
    `solution`. `ks_distance` compares the measured cycles with those that the fit predicts.

    Attributes
    ----------
    cycles : float
        The revolution time of the carousels at which the scans were made.
    cycle_split : CycleSplit
        The mean time of a scanned cycle that goes to ``picking``, ``waiting`` and ``walking``.
    """

    cycles: float
    cycle_split: CycleSplit
    _mean_pick_limits: tuple[float, float]
    _scanned: ScannedStation = field(repr=False)
    _order_and_family: tuple[int | None, Family]

    def fitted_times(self) -> Law:
        """Return the distribution of a cycle at the scanned station, according to the fit."""
        from scipy import stats

        x, cdf = _cycle_cdf(self.law, self._scanned)
        return as_law(stats.rv_histogram((np.diff(cdf), x), density=False).freeze())

    def _interval_at(self, revolution: float | None, options: SolveOptions) -> Interval:
        """Return the confidence interval of throughput for the same picks at another station."""
        station = station_from_options(self.law, revolution, options)
        original = cast(Interval, self.throughput_interval)
        throughput = station_rates(station).throughput
        limits = _throughput_limits(station, self._mean_pick_limits)
        return Interval(limits, throughput, original.effective_picks, original.independent)

    def by_group(self) -> list[Group]:
        """Return the results for each large group, with its mean pick time without the waits."""
        groups = super().by_group()
        if self.reading is None or self.reading.groups is None:
            return groups
        codes, names = self.reading.groups, self.reading.group_names
        corrected = []
        for group in groups:
            cycles = self.times[codes == names.index(group.name)]
            residuals = CyclePairs(np.roll(cycles, 1), cycles, self._scanned).residuals
            corrected.append(group._replace(mean_pick=max(float(residuals.mean()), 0)))
        return corrected

    def _throughput_for(self, times: Array) -> float | None:
        """Return the throughput from a new fit to other cycles, taken as one run."""
        if np.array_equal(times, self.times):
            return self.quoted_throughput
        try:
            with collecting():
                fit = fit_scanned_cycles([times], self._scanned, *self._order_and_family).fit
            return station_rates(self.solution.station.with_laws(pick=fit.distribution)).throughput
        except CarouselError:
            return None

    def _table_rows(self) -> dict[str, object]:
        return super()._table_rows() | {"observed_throughput": self.observed_throughput}


def analyze_cycles(
    runs: list[Array],
    reading: Reading | None,
    cycles: float,
    revolution: float | None,
    options: SolveOptions,
    *,
    order: int | None,
    family: Family,
    confidence: float,
    independent: bool,
    seed: Seed,
    progress: Progress,
) -> CycleAnalysis:
    """Carry out `analyze` for gaps between scans at carousels with the revolution time `cycles`.

    `runs` holds the unbroken sequences of gaps. `revolution` and `options` describe the station
    whose throughput is estimated, which by default has the revolution of the scanned one.
    """
    cycles = checks.positive(cycles, "cycles, the revolution at which the scans were made,")
    scanned = scanned_station(cycles, _scanned_station_options(options))
    options = options.copy()
    if revolution is None and options.get("rotation") is None:
        revolution = cycles
    # With orders or a rotation distribution, shorter_way describes only the scanned station.
    if options.get("lines") is not None or options.get("rotation") is not None:
        options.pop("shorter_way", None)
    require_solver(station_from_options(Deterministic(1), revolution, options))

    fit, pairs, fit_warnings, misfit_warning = fit_scanned_cycles(
        runs, scanned, order, family, None, seed, progress
    )
    pick = fit.distribution
    station = station_from_options(pick, revolution, options)
    solution = solve_station(station, options.get("method", "auto"), quickly=True)

    (upper, lower), effective_size = mean_interval(pairs.residuals, confidence, seed, independent)
    if not lower < pick.mean() < upper:
        # The fitted mean disagrees with the mean residual, so the limits are widened to cover both.
        half_width = (upper - lower) / 2
        upper = max(upper, pick.mean() + half_width)
        lower = min(lower, pick.mean() - half_width)
    mean_pick_limits = float(upper), float(lower)
    limits = _throughput_limits(station, mean_pick_limits)

    times = np.concatenate(runs)
    mean_cycle = float(times.mean())
    picking = min(pick.mean(), mean_cycle - scanned.walk)
    few_cycles_warning, breaks_warning = fit_warnings
    warn(
        *at_level("doubt", misfit_warning),
        outlier_warning(times) or breaks_warning,
        few_cycles_warning or (None if independent else short_trace_warning(pairs.residuals)),
    )
    return CycleAnalysis(
        times=times,
        law=pick,
        fit={"method": "likelihood", **fit.summary()},
        solution=solution,
        sample_solution=solution,
        throughput_interval=Interval(limits, solution.throughput, effective_size, independent),
        confidence=confidence,
        ks_distance=_ks_distance(times, *_cycle_cdf(pick, scanned)),
        run_starts=tuple(np.cumsum([run.size for run in runs])[:-1].tolist()),
        revolution=revolution,
        options=options,
        reading=reading,
        observed_throughput=1 / mean_cycle,
        cycles=cycles,
        cycle_split=CycleSplit(picking, mean_cycle - scanned.walk - picking, scanned.walk),
        _mean_pick_limits=mean_pick_limits,
        _scanned=scanned,
        _order_and_family=(order, family),
    )


def alternating_gaps_warning(
    runs: list[Array], revolution: float | None, options: SolveOptions, fit: str
) -> Message | None:
    """Return a warning if gaps that are taken as pick times are negatively autocorrelated.

    That suggests that they are whole cycles. If the station's `revolution` would explain the
    autocorrelation, the warning proposes it as the value of ``cycles``. `fit` is the fitting method
    that was passed to `analyze`.
    """
    pair_count = sum(run.size - 1 for run in runs)
    rho = float(rank_autocorrelation(runs, 1)[0]) if pair_count else 0.0
    if rho >= _ALTERNATING_AUTOCORRELATION or rho * math.sqrt(pair_count) > -_SIGNIFICANT_Z:
        return None
    cause = (
        f"long and short gaps alternate (autocorrelation {rho:.2f}), as they do when scans at "
        "running carousels include the wait, and taking such gaps for picks understates throughput"
    )
    remedy = "give the revolution of the scanned carousels with --cycles (in Python: cycles=)"
    if revolution is not None:
        with suppress(InputError):
            if waits_explain_alternation(
                runs, scanned_station(revolution, _scanned_station_options(options))
            ):
                change = {
                    "cycles": float(revolution),
                    "fit": None if fit == "likelihood" else "likelihood",
                }
                hint = f"The gaps fit a revolution of about {revolution:g}, but give the true one"
                return Message(cause, change, remedy=f"{remedy}. {hint}", level="doubt")
    return Message(cause, remedy=remedy, level="doubt")


def _scanned_station_options(options: SolveOptions) -> StationOptions:
    """Return those of the station's options that also describe the scanned station."""
    shared = ("walk", "start_stop", "shorter_way")
    return cast(StationOptions, {name: value for name, value in options.items() if name in shared})


def _throughput_at_mean(station: Station, mean_pick: float) -> float:
    """Return the throughput if the station's pick time is scaled to this mean."""
    pick = station.carousels[0].pick
    scaled = affine(pick, mean_pick / pick.mean()) if mean_pick > 0 else Deterministic(0)
    return station_rates(station.with_laws(pick=scaled)).throughput


def _throughput_limits(
    station: Station, mean_pick_limits: tuple[float, float]
) -> tuple[float, float]:
    """Convert limits (upper, lower) of the mean pick time to limits (low, high) of throughput."""
    upper, lower = mean_pick_limits
    return _throughput_at_mean(station, upper), _throughput_at_mean(station, lower)


def _cycle_cdf(pick: Law, station: ScannedStation) -> tuple[Array, Array]:
    """Tabulate the steady-state cdf of the cycle time, and return the points and the values.

    The wait is discretised into its atom at zero and the midpoints of equal cells, and is then
    convolved with the pick time.
    """
    options: StationOptions = {"walk": station.walk, "start_stop": station.shortest}
    wait = solve_station(station_from_options(pick, station.width, options)).wait
    edges = np.linspace(0, wait.support()[1], _WAIT_CELLS + 1)
    waits = np.append(0, (edges[1:] + edges[:-1]) / 2)
    masses = np.diff(wait.cdf(edges), prepend=0)
    body = np.linspace(0, edges[-1] + 2 * pick.mean(), _BODY_POINTS)
    tail = edges[-1] + pick.isf(_TAIL_LEVELS)
    x = np.unique(np.append(body, tail))
    cdf = np.maximum.accumulate(pick.cdf(x[:, None] - waits) @ masses)
    return station.walk + x, cdf


def _ks_distance(times: Array, x: Array, cdf: Array) -> float:
    """Return the Kolmogorov-Smirnov distance between a sample and a tabulated cdf."""
    fitted_cdf = np.interp(np.sort(times), x, cdf, left=0)
    sample_cdf = np.arange(1, times.size + 1) / times.size
    largest_excess = (sample_cdf - fitted_cdf).max()
    largest_deficit = (fitted_cdf - sample_cdf).max() + 1 / times.size
    return float(max(largest_excess, largest_deficit))
