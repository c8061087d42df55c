"""The result of `analyze`: a throughput estimate from measured pick times, with diagnostics."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Array
from ...display import (
    Progress,
    Rounded,
    format_estimate,
    format_interval,
    format_to_width,
    reporter,
)
from ...distributions.elementary import Empirical
from ...distributions.law import Law
from ...errors import CarouselError, InputError, Level, at_level
from ...io.times import Reading
from ...messages import WithMessages, texts
from ...solvers.solution import Solution
from ...solvers.solve import SolveOptions, station_rates
from ...station import station_from_options
from ..design.sensitivity import scale_revolution
from .breakdown import CutOff, Group, throughput_by_cut_off, throughput_by_group
from .intervals import NO_INTERVAL_MESSAGE, Interval, interval_at_station
from .replay import Replay, replay_at_station
from .warning_signs import breaks_dominate, suggested_cut_off, unit_mismatch_warning

# A replay solves the station for the picks in their recorded order. Its error estimate may reach
# this fraction of the confidence interval's width. The true error is about thirty times smaller.
_TOLERANCE_PER_WIDTH = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Rounded, WithMessages):
    """The result of `analyze`: a throughput estimate and a distribution for measured pick times.

    Attributes
    ----------
    quoted_throughput : float
        The throughput estimate, in picks per unit of time. It comes from `replay`, or from
        `sample_solution` if there is no replay.
    throughput_interval : Interval or None
        The confidence interval of that estimate, or None for a tiny or constant sample.
    confidence : float
        The confidence level.
    effective_picks : float
        The effective sample size.
    quoted_order_throughput : float
        The estimate in orders per unit of time. Without ``lines``, each pick is one order.
    order_throughput_interval : tuple of float or None
        The confidence interval of `quoted_order_throughput`.
    times : ndarray
        The sample.
    law : Law
        The fitted pick-time distribution.
    fit : dict
        Plain values that describe the fit, such as its ``"method"`` and ``"order"``.
    ks_distance : float
        The Kolmogorov-Smirnov distance between `law` and the sample.
    solution : Solution
        The steady state for independent picks from `law`.
    sample_solution : Solution
        The steady state for independent picks from the sample's empirical distribution.
    replay : Replay or None
        The results with the picks in their recorded order, or None if they were taken as
        independent.
    messages : tuple of Message
        The warnings and notes about the analysis, and about the `reading`.
    warnings : tuple of str
        The texts of the messages above a note.
    in_doubt : bool
        Whether one of the messages is a doubt: the times may not be pick times in the right unit.
    sorted : bool
        Whether the times were sorted by size, and therefore taken as independent.
    run_starts : tuple of int
        The index in `times` at which each run after the first begins.
    revolution : float or None
        The revolution time that `analyze` received.
    options : dict or None
        The station's options that `analyze` received.
    reading : Reading or None
        The `Reading` that was analysed, if the times came from one.
    observed_throughput : float or None
        If the times are cycles, the reciprocal of their mean. For pick times it is None.
    """

    times: Array = field(repr=False)
    law: Law
    fit: dict[str, Any] = field(repr=False)
    solution: Solution
    sample_solution: Solution = field(repr=False)
    throughput_interval: tuple[float, float] | None
    confidence: float
    ks_distance: float
    replay: Replay | None = field(default=None, repr=False)
    sorted: bool = field(default=False, repr=False)
    run_starts: tuple[int, ...] = field(default=(), repr=False)
    revolution: float | None = field(default=None, repr=False)
    options: SolveOptions | None = field(default=None, repr=False)
    reading: Reading | None = field(default=None, repr=False)
    observed_throughput: float | None = field(default=None, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Before version 0.5.0, the messages had no levels, and a doubt was inferred when needed.
        if "warnings" in state:
            reading, station = self.reading, self.sample_solution.station
            in_doubt = vars(self).pop("_misfit", False) or breaks_dominate(self.times)
            if reading is not None:
                in_doubt |= reading.in_doubt
                if reading.assumed_seconds and self.observed_throughput is None:
                    in_doubt |= unit_mismatch_warning(self.times, station, True) is not None
            warnings = vars(self).pop("warnings")
            level: Level = "doubt" if in_doubt else "warning"
            vars(self)["messages"] = at_level(level, *(self.messages or warnings))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of the messages above a note."""
        return texts(self.messages, "warning", "doubt")

    @property
    def in_doubt(self) -> bool:
        """Whether the times may not be pick times in the right unit; `messages` then says why."""
        return bool(texts(self.messages, "doubt"))

    @property
    def quoted_throughput(self) -> float:
        """The throughput estimate: that of the replay, or else that of the sample's solution."""
        return (self.replay or self.sample_solution).throughput

    @property
    def quoted_order_throughput(self) -> float:
        """The estimate in orders per unit of time. Without ``lines``, each pick is one order."""
        return self.quoted_throughput / self.sample_solution.station.mean_lines

    @property
    def order_throughput_interval(self) -> tuple[float, float] | None:
        """The confidence interval of `quoted_order_throughput`."""
        if not self.throughput_interval:
            return None
        low, high = self.throughput_interval
        mean_lines = self.sample_solution.station.mean_lines
        return low / mean_lines, high / mean_lines

    @property
    def effective_picks(self) -> float:
        """The effective sample size, which is below the number of picks if they are correlated."""
        return getattr(self.throughput_interval, "effective_picks", self.times.size)

    def at_other_speeds(self, factors: ArrayLike, progress: Progress = False) -> list[Interval]:
        """Estimate the throughput for the same picks at faster or slower carousels.

        Parameters
        ----------
        factors : array_like
            Positive factors by which to multiply the revolution time, or the ``rotation``.
        progress : bool or callable, default False
            True for a progress bar, or a function that is called with (done, total).

        Returns
        -------
        list of Interval
            The confidence interval for each factor. Its ``throughput`` is computed only as
            accurately as an interval of this width needs.
        """
        if self.options is None:
            raise InputError(
                "this analysis was saved without its station", remedy="run analyze again"
            )
        if not self.throughput_interval:
            raise InputError(NO_INTERVAL_MESSAGE)
        factor_list = checks.vector(factors, "factors", positive=True).tolist()
        with reporter(progress, len(factor_list), "other speeds") as report:
            for done, factor in enumerate(factor_list, 1):
                if factor not in self._by_speed:
                    revolution, options = scale_revolution(self.revolution, self.options, factor)
                    self._by_speed[factor] = self._interval_at(revolution, options)
                report(done)
        return [self._by_speed[factor] for factor in factor_list]

    @cached_property
    def _by_speed(self) -> dict[float, Interval]:
        """The cache of `at_other_speeds`, since a plot and a report ask for the same factors."""
        return {}

    def _interval_at(self, revolution: float | None, options: SolveOptions) -> Interval:
        """Return the confidence interval for the same picks at another station."""
        return interval_at_station(
            station_from_options(Empirical(self.times), revolution, options),
            options.get("method", "auto"),
            self.times,
            self.confidence,
            seed=0,
            independent=not self.replay,
            tolerance=self._replay_tolerance(),
        )

    def at_cut_offs(self) -> list[CutOff]:
        """Show how the throughput estimate depends on ``longest``, the cut-off for breaks.

        Returns
        -------
        list of CutOff
            For a few cut-offs, ``longest``, ``throughput``, the number of times ``left_out`` and
            their ``time_share``. The list is empty unless breaks were removed or are suspected.
        """
        reading = self.reading
        if reading and reading.uncut is not None and reading.longest:
            return throughput_by_cut_off(reading.uncut, reading.longest, self._throughput_for)
        if cut_off := suggested_cut_off(self.times):
            return throughput_by_cut_off(self.times, float(cut_off), self._throughput_for)
        return []

    def by_group(self) -> list[Group]:
        """Estimate the throughput separately for each group, such as each picker.

        Returns
        -------
        list of Group
            The ``name``, number of ``picks``, ``mean_pick`` and ``throughput`` of the twenty
            largest groups. The list is empty unless the times were read with ``by``.
        """
        if not self.reading or self.reading.groups is None:
            return []
        return throughput_by_group(
            self.times, self.reading.groups, self.reading.group_names, self._throughput_for
        )

    def fitted_times(self) -> Law:
        """Return the fitted distribution that the measured `times` should be compared with.

        Returns
        -------
        Law
            The pick time `law`, or the distribution of a whole cycle if the times are cycles.
        """
        return self.law

    def _throughput_for(self, times: Array) -> float | None:
        """Estimate the throughput for other times by the same method, or return None on failure."""
        if np.array_equal(times, self.times):
            return self.quoted_throughput
        station = self.sample_solution.station.with_laws(pick=Empirical(times))
        try:
            if self.replay:
                return replay_at_station(times, station, self._replay_tolerance()).throughput
            return station_rates(station).throughput
        except CarouselError:
            return None

    def _replay_tolerance(self) -> float:
        """Return a relative error of throughput that is negligible beside the sampling error."""
        low, high = self.throughput_interval or (0, 0)
        return _TOLERANCE_PER_WIDTH * (high - low) / self.quoted_throughput

    def _table_rows(self) -> dict[str, Any]:
        rows: dict[str, Any] = {"n": self.times.size, "throughput": self.quoted_throughput}
        if self.throughput_interval:
            low, high = self.throughput_interval
            rows["throughput"] = format_to_width(self.quoted_throughput, high - low)
            rows["throughput_interval"] = format_interval(low, high)
        if self.sample_solution.station.orders and (interval := self.order_throughput_interval):
            rows["order_throughput"] = format_estimate(self.quoted_order_throughput, *interval)
        if self.in_doubt:
            rows["throughput"] = f"{rows['throughput']}, IN DOUBT"
        rows |= {"confidence": self.confidence, "effective_picks": round(self.effective_picks)}
        return rows | {"law": self.law, "ks_distance": self.ks_distance, "warnings": self.warnings}
