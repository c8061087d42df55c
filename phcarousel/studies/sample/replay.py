"""Trace-driven analysis: expected waits and throughput for picks in their recorded order."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from ... import checks
from ...checks import Array
from ...distributions.elementary import Empirical
from ...errors import InputError, Message
from ...messages import collects_messages, warn
from ...solvers.choice import require_solver
from ...solvers.replay.other_pods import pod_trace_waits
from ...solvers.replay.stretches import Waits
from ...solvers.replay.two_carousels import two_carousel_trace_waits
from ...solvers.solution import SteadyState
from ...station import Station, StationOptions, never_waits, simplest, station_from_options
from ...threads import one_thread
from ...traces import TraceLike, as_runs, is_sorted


@dataclass(frozen=True, eq=False, repr=False)
class Replay(SteadyState):
    """The result of `replay`: expected values, averaged over a trace of pick times.

    Attributes
    ----------
    throughput : float
        Picks per unit of time.
    mean_wait : float
        The mean time that the picker waits for a carousel.
    prob_no_wait : float
        The probability that the picker does not wait.
    utilization : float
        The fraction of time that the picker spends picking.
    method : str
        Always ``"replay"``.
    error_estimate : float
        A bound on the numerical error of `prob_no_wait`, and of `mean_wait` divided by the
        revolution time. It does not include sampling error.
    station : Station
        The station, with the empirical distribution of the trace as its pick time.
    expected_waits : ndarray
        The expected wait before each pick, accurate to about four digits.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    expected_waits: Array = field(repr=False)


@checks.keywords(StationOptions)
@collects_messages
def replay(
    times: TraceLike, revolution: float | None = None, **station: Unpack[StationOptions]
) -> Replay:
    """Compute the expected throughput and wait with the picks in their recorded order.

    Only the rotations, and a walk that varies, are random. The result therefore includes any drift
    and autocorrelation in the trace, without a model of them. The trace is repeated cyclically:
    each run follows the one before it, and the first pick follows the last. Times are in any one
    unit, unless they come from a file, where they are seconds.

    Parameters
    ----------
    times : array_like, list of array_like or Reading
        The pick times in their recorded order, or several such runs.
    revolution : float, default 1
        The time of one full turn of a carousel.
    **station
        The station's options, as in `solve`.

    Returns
    -------
    Replay
        The averages over the trace, and the expected wait before each pick.

    Examples
    --------
    >>> import phcarousel as pc
    >>> bursts, alternating = [5, 5, 5, 5, 55, 55, 55, 55], [5, 55] * 4
    >>> [round(pc.replay(times, 60).mean_wait, 1) for times in (bursts, alternating)]
    [8.5, 12.6]
    """
    sample = np.concatenate(as_runs(times))
    result = replay_at_station(sample, station_from_options(Empirical(sample), revolution, station))
    if is_sorted(sample):
        cause = "the times seem to be sorted by size, so their order is not that of the picks"
        remedy = "use solve(Empirical(times), ...), which takes them as independent"
        warn(Message(cause, remedy=remedy))
    return result


def replay_at_station(times: Array, station: Station, tolerance: float = 0.0) -> Replay:
    """Replay validated times at a station whose pick time is their empirical distribution.

    A positive `tolerance` saves time by allowing that relative error in the throughput.
    """
    if station.mean_lines > 1:
        raise InputError(
            "the pick times do not say which picks made an order, so they cannot be replayed with "
            "lines",
            remedy="use analyze or throughput_interval, which then take the picks as independent",
        )
    require_solver(station)
    solver = two_carousel_trace_waits if station.count == 2 else pod_trace_waits
    simplified = simplest(station)
    with one_thread():
        if never_waits(simplified):
            waits = Waits.none(times.size)
        else:
            waits = solver(times, simplified, tolerance)
    throughput, utilization = station.rates([waits.mean])
    wait_error = waits.mean_error / station.time_scale if waits.mean_error else 0.0
    return Replay(
        throughput=throughput,
        mean_wait=waits.mean,
        prob_no_wait=waits.prob_no_wait,
        utilization=utilization,
        method="replay",
        error_estimate=max(wait_error, waits.prob_error),
        station=station,
        expected_waits=np.roll(waits.after, 1),
        _mean_error=wait_error,
    )
