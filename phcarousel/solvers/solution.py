"""The results of `solve`, `solve_orders` and `solve_pair`."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import overload

import numpy as np

from .. import checks
from ..checks import MAX_LAG, Floats, Points
from ..display import Tabular, format_with_error
from ..distributions.law import Law
from ..errors import InputError
from ..messages import WithMessages
from ..station import Station, TimeSplit, never_waits, simplest
from .choice import dynamics, reason_not_applicable
from .shared.base import Extension
from .shared.uniform import reason_not_uniform, uniform_models
from .shared.wait import Wait
from .transform.characteristic import Characteristic, characteristic
from .transform.solver import TransformSolver

# The number of significant digits that a double always holds.
_REPR_DIGITS = 15
# The relative error of a mean that is a sum of closed forms.
_ROUNDING = 1e-13


class Measures(Tabular, ABC):
    """A result that is displayed with only the digits that its error bounds support."""

    error_estimate: float

    @abstractmethod
    def errors(self) -> dict[str, float]:
        """Return a bound on the absolute error of each measure.

        Returns
        -------
        dict of str to float
            The bound for each attribute that has one, in the unit of that attribute.
        """

    def __repr__(self) -> str:
        rows = self._rows(_REPR_DIGITS)
        if "method" in rows:
            rows["method"] = repr(rows["method"])
        arguments = ", ".join(f"{name}={text}" for name, text in rows.items())
        return f"{type(self).__name__}({arguments})"

    def _table_rows(self) -> dict[str, object]:
        return self._rows(6)

    def _rows(self, digits: int) -> dict[str, object]:
        """Return the fields to display, with each measure rounded to at most `digits` digits."""
        rows = super()._table_rows() | {"error_estimate": f"{self.error_estimate:.1e}"}
        for name, error in self.errors().items():
            rows[name] = format_with_error(getattr(self, name), error, digits)
        return rows


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState(Measures, WithMessages):
    """The measures that `Solution`, `OrderSolution` and `PairSolution` share and document."""

    throughput: float
    mean_wait: float
    prob_no_wait: float
    utilization: float
    method: str
    error_estimate: float
    station: Station = field(repr=False)
    # The error of E[W] / revolution, if it is known to be smaller than `error_estimate`.
    _mean_error: float | None = field(default=None, repr=False, kw_only=True)

    def errors(self) -> dict[str, float]:
        """Return a bound on the absolute error of each of the four measures.

        Returns
        -------
        dict of str to float
            The bounds for ``throughput``, ``mean_wait``, ``prob_no_wait`` and ``utilization``, each
            in the unit of its measure.
        """
        error = self.error_estimate if self._mean_error is None else self._mean_error
        wait_error = error * self.station.time_scale
        return {
            "throughput": wait_error * self.throughput * self.throughput,
            "mean_wait": wait_error,
            "prob_no_wait": self.error_estimate,
            "utilization": wait_error * self.throughput * self.utilization,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Solution(SteadyState):
    """The steady state of one picker and equal carousels, as returned by `solve`.

    Times are in the unit of the pick time.

    Attributes
    ----------
    throughput : float
        Picks per unit of time, which is 1 / (E[P] + E[W] + mean walk).
    mean_wait : float
        The mean time E[W] for which the picker waits for a carousel before a pick.
    prob_no_wait : float
        The probability P(W = 0) that the carousel is ready when the picker arrives.
    utilization : float
        The fraction of time that the picker spends picking.
    wait : Wait
        The distribution of W. Its `pdf` is the density of the continuous part, and ``cdf(0)`` is
        P(W = 0).
    method : str
        The solver that was used: ``"schur"``, ``"spectral"``, ``"transform"``, ``"linear"`` or
        ``"integral"``.
    error_estimate : float
        An upper estimate of the errors of P(W = 0) and of E[W] / revolution. If the rotation time
        is not uniform on [0, revolution], twice its mean takes the place of the revolution.
    station : Station
        The distributions of the pick, rotation and walk times that were solved.
    characteristic : Characteristic
        The characteristic polynomial R̃, whose zeros are the exponents in the density of W. It
        needs two carousels with phase-type picks and a uniform rotation time.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    wait: Wait = field(repr=False)

    @cached_property
    def characteristic(self) -> Characteristic:
        """The characteristic polynomial R̃, with its distinct zeros and their multiplicities."""
        station = simplest(self.station)
        if never_waits(station):
            raise InputError(
                "the picker never waits here, so the wait has no density and no characteristic "
                "polynomial",
                remedy="take a longer revolution or a shorter walk",
            )
        extensions = Extension.of(station)
        reason = f"needs {extensions[0].needs}" if extensions else reason_not_uniform(station)
        if reason:
            raise InputError(
                f"the characteristic polynomial {reason}", remedy="use wait.pdf() instead"
            )
        return characteristic(*uniform_models(station))

    def enclosure(self) -> dict[str, tuple[float, float]]:
        """Return rigorous bounds on `prob_no_wait`, `mean_wait` and `throughput`.

        The bounds come from ball (midpoint-radius interval) arithmetic, and treat the input as
        exact. They need two equal carousels with a uniform rotation time, and independent
        phase-type picks of at most 150 phases.

        Returns
        -------
        dict of str to (float, float)
            The lower and the upper bound of each of the three measures.
        """
        from .transform.enclosure import enclosure

        station = simplest(self.station)
        if reason := reason_not_applicable(TransformSolver(), station):
            raise InputError(
                f"an enclosure needs ball arithmetic, but method 'transform' {reason}",
                remedy="use errors() instead",
            )
        return enclosure(station)

    def transient(self, n: int) -> Law:
        """Return the distribution of the n-th wait after the station starts.

        The picker waits for the whole of the first rotation, so W₁ = R₁.

        Parameters
        ----------
        n : int
            The number of the pick, counted from 1.

        Returns
        -------
        Law
            The distribution of the wait before that pick.
        """
        return self._transient_and_wait_sum(n)[0]

    def batch_time(self, n: int) -> float:
        """Return the expected time that the first n picks take after the station starts.

        The picker waits for the whole of the first rotation, so W₁ = R₁.

        Parameters
        ----------
        n : int
            The number of picks.

        Returns
        -------
        float
            The expected time until the end of the n-th pick, in the unit of the pick time.
        """
        (carousel,) = simplest(self.station).carousels
        total_wait = self._transient_and_wait_sum(n)[1] + carousel.rotation.mean()
        return total_wait + n * carousel.pick.mean() + (n - 1) * self.station.mean_walk

    @overload
    def autocorrelation(self, lags: int) -> float: ...
    @overload
    def autocorrelation(self, lags: Points) -> Floats: ...
    def autocorrelation(self, lags: int | Points) -> float | Floats:
        """Return the steady-state autocorrelation of the waits.

        Parameters
        ----------
        lags : int or array_like of int
            The number of picks between the two waits, 0 or more.

        Returns
        -------
        float or ndarray
            The correlation at each lag.
        """
        lag_array = checks.lags(lags)
        deviation = self.wait.std()
        if not 0 < deviation < math.inf:
            raise InputError(
                f"the wait has variance {deviation:g}, so its correlation is undefined",
                remedy="it needs a rotation time of finite variance that sometimes outlasts the "
                "pick",
            )
        max_lag, correlations = int(lag_array.max(initial=0)), np.empty(0)
        if max_lag:
            correlations = dynamics(self.station, self.method).autocorrelation(max_lag, deviation)
        return np.append(1.0, correlations)[lag_array]

    def _transient_and_wait_sum(self, n: int) -> tuple[Law, float]:
        """Return the distribution of W_n, and E[W_2] + … + E[W_n]."""
        n = checks.whole(n, "n", 1, MAX_LAG)
        station = simplest(self.station)
        if n == 1 and not station.orders:
            return station.carousels[0].rotation, 0.0
        return dynamics(self.station, self.method).transient(n)


@dataclass(frozen=True, eq=False, repr=False)
class OrderSolution(Solution):
    """The steady state of two carousels with orders, as returned by `solve_orders`.

    Times are in the unit of the pick time.

    Attributes
    ----------
    throughput : float
        Lines per unit of time.
    order_throughput : float
        Orders per unit of time.
    mean_wait : float
        The mean wait for the first item of an order.
    prob_no_wait : float
        The probability that the first item is ready when the picker arrives.
    wait : Wait
        The distribution of the wait for the first item.
    mean_wait_between : float
        The mean total time for which the picker waits between the items of one order.
    mean_rotation : float
        The mean total time for which a carousel turns for one order, with its start-stop times.
    utilization : float
        The fraction of time that the picker spends picking.
    time_split : TimeSplit
        The fractions of time spent picking (``picking``), waiting for a first item
        (``first_item``), waiting between items (``between_items``) and walking (``walking``).
    mean_lines : float
        The mean number of lines in an order.
    strategy : str
        How a carousel visits the items of an order.
    method : str
        The solver that was used.
    error_estimate : float
        An upper estimate of the errors of `prob_no_wait` and of `mean_wait` / revolution.
    station : Station
        The distributions and the orders that were solved.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    order_throughput: float
    mean_wait_between: float
    mean_rotation: float
    mean_lines: float
    strategy: str
    time_split: TimeSplit = field(repr=False)

    def errors(self) -> dict[str, float]:
        """Return a bound on the absolute error of each measure.

        Returns
        -------
        dict of str to float
            The bound for each attribute that has one, in the unit of that attribute.
        """
        errors = super().errors()
        relative_error = errors["mean_wait"] * self.order_throughput
        rates = ("throughput", "utilization", "order_throughput")
        errors |= {name: relative_error * getattr(self, name) for name in rates}
        closed_forms = ("mean_wait_between", "mean_rotation", "mean_lines")
        return errors | {name: _ROUNDING * getattr(self, name) for name in closed_forms}

    def _rows(self, digits: int) -> dict[str, object]:
        return super()._rows(digits) | {"strategy": repr(self.strategy)}


@dataclass(frozen=True, eq=False, repr=False)
class PairSolution(SteadyState):
    """The steady state of one picker and two unequal carousels, as returned by `solve_pair`.

    Times are in the unit of the pick times.

    Attributes
    ----------
    throughput : float
        Picks per unit of time, at both carousels together.
    mean_wait : float
        The mean wait before a pick, averaged over the two carousels.
    prob_no_wait : float
        The probability of no wait, averaged over the two carousels.
    utilization : float
        The fraction of time that the picker spends picking.
    waits : tuple of Wait
        The distribution of the wait at each carousel, in the order of the arguments.
    method : str
        The solver that was used.
    error_estimate : float
        An upper estimate of the errors of P(W = 0) and of E[W] divided by twice the larger mean
        rotation time. By default that divisor is the longer revolution.
    station : Station
        The distributions of the pick, rotation and walk times that were solved.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    waits: tuple[Wait, ...]
