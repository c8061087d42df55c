"""`solve_queue`, which solves the PH/PH/1, G/PH/1 and PH/G/1 queues, and its result."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from ... import checks
from ...checks import EPS, Array
from ...distributions.elementary import Empirical
from ...distributions.foreign import LawLike, as_law
from ...distributions.law import Law
from ...distributions.phase_type import PhaseType, Shifted, require_phase_type
from ...distributions.phase_type.matrices import check_order
from ...distributions.phase_type.recognition import recognize_erlang
from ...distributions.process import MAP
from ...errors import AccuracyError, InputError, NoSteadyStateError
from ...messages import WithMessages, collects_messages, warn
from ...threads import one_thread
from ...traces import TraceLike, as_runs, is_trace
from ..shared.base import MAX_ERROR
from ..shared.wait import NoWait, PhaseTypeWait, Wait
from ..solution import Measures
from .ladder_wait import LadderWait
from .renewals import Renewals, rate_rounding_error
from .riccati import first_passages
from .traces import autocorrelation_warning, is_autocorrelated

#: The limit on the order if both times are phase-type, and the limit if only one of them is.
MAX_PAIRED_ORDER = 1000
MAX_SINGLE_ORDER = 200

# The relative rounding error of a mean. In the results it is divided by 1 − load.
_MEAN_ERROR = 16 * EPS
# A likelihood fit is suggested only from this SCV up, where it needs at most 50 phases.
_MIN_FITTED_SCV = 0.04
_MIN_SUGGESTED_ORDER = 10


@dataclass(frozen=True, eq=False, repr=False)
class QueueSolution(Measures, WithMessages):
    """The steady state of a single-server, first-come-first-served queue.

    Attributes
    ----------
    mean_wait : float
        E[W], the mean wait of an arrival before its service, in the unit of the input times.
    prob_no_wait : float
        P(W = 0), the probability that an arrival is served at once.
    utilization : float
        The load: the mean service time divided by the mean interarrival time.
    error_estimate : float
        A bound on both the absolute error of P(W = 0) and the relative error of E[W].
    wait : Wait
        The distribution of W. It is a `PhaseType` if the service time is phase-type. Otherwise its
        moments are as accurate, and its cdf is within about 1e-6 (1e-4 above a load of 0.999).
    messages : tuple of Message
        The warnings and notes about this result.
    """

    mean_wait: float
    prob_no_wait: float
    utilization: float
    error_estimate: float
    wait: Wait = field(repr=False)

    def errors(self) -> dict[str, float]:
        """Return a bound on the absolute error of each measure.

        Returns
        -------
        dict of str to float
            The bounds for ``mean_wait``, ``prob_no_wait`` and ``utilization``.
        """
        return {
            "mean_wait": self.error_estimate * self.mean_wait,
            "prob_no_wait": self.error_estimate,
            "utilization": _MEAN_ERROR * self.utilization,
        }


@checks.keywords()
@collects_messages
def solve_queue(interarrival: LawLike | TraceLike, service: LawLike | TraceLike) -> QueueSolution:
    """Solve Lindley's equation W = (B − A + W)⁺, for interarrival times A and service times B.

    At least one of the two must be a `PhaseType`, or an exponential or Erlang distribution from
    SciPy. The other may be any distribution, or measured times, which are treated as independent.

    Parameters
    ----------
    interarrival : LawLike, array_like or Reading
        The time between arrivals, in any one unit of time (seconds for a `Reading`).
    service : LawLike, array_like or Reading
        The service time, in the same unit. It must have a finite variance.

    Returns
    -------
    QueueSolution
        The steady-state waiting time, with its mean and its distribution.

    Raises
    ------
    NoSteadyStateError
        If the load is 1 or more.

    Warns
    -----
    CarouselWarning
        If measured times are so autocorrelated that their order changes the mean wait.

    See Also
    --------
    solve : Solve the carousel recursion, which differs in the sign of W.
    fit : Fit a phase-type distribution to measured times.

    References
    ----------
    D. Lindley, "The theory of queues with a single server", Mathematical Proceedings of the
    Cambridge Philosophical Society 48 (1952).

    Examples
    --------
    >>> import phcarousel as pc
    >>> queue = pc.solve_queue(pc.erlang(3, 3), pc.Deterministic(0.9))
    >>> round(queue.mean_wait, 9), round(queue.prob_no_wait, 9)
    (1.240120776, 0.192319308)
    """
    A, B = (
        _as_distribution(interarrival, "the interarrival time"),
        _as_distribution(service, "the service time"),
    )
    if not (isinstance(A, PhaseType) or isinstance(B, PhaseType)):
        A, B = recognize_erlang(A), recognize_erlang(B)
    if B.mean() >= A.mean() * (1 - 4 * EPS):
        raise NoSteadyStateError(
            f"the mean service time, {B.mean():.6g}, is not below the mean interarrival time, "
            f"{A.mean():.6g}, so the queue grows without end",
            remedy="the load must be below 1, and the interarrival time comes first",
        )
    if B.mean() and not (isinstance(A, PhaseType) or isinstance(B, PhaseType)):
        traces = [
            as_runs(cast(TraceLike, times)) for times in (interarrival, service) if is_trace(times)
        ]
        remedy = _fitting_advice(A, B)
        if any(map(is_autocorrelated, traces)):
            remedy += ". The measured times are autocorrelated, which such a fit ignores"
        raise InputError("neither distribution is a PhaseType", remedy=remedy)
    load = B.mean() / A.mean()
    with one_thread():
        wait = _solve_wait(A, B) if load else NoWait()
    error = float(wait.error_estimate + _MEAN_ERROR / (1 - load))
    if not error <= MAX_ERROR:
        raise AccuracyError(
            f"at a load of {load:.15g}, the estimated error of {error:.1g} is too large",
            remedy="use a lower load, or fit a phase-type distribution to each time",
        )
    for times, other, is_service in ((interarrival, B, False), (service, A, True)):
        if is_trace(times) and load:
            runs = as_runs(cast(TraceLike, times))
            warn(autocorrelation_warning(runs, other, is_service, wait.mean()))
    return QueueSolution(wait.mean(), wait.prob_no_wait, load, error, wait)


def _as_distribution(times: LawLike | TraceLike, name: str) -> Law:
    """Convert an argument of `solve_queue` to a distribution. Measured times become empirical."""
    if isinstance(times, MAP):
        raise InputError(
            f"{name} is a MAP, but this queue has independent times",
            remedy="pass its marginal, or pass to_butools(process) to BuTools",
        )
    if is_trace(times):
        return Empirical(np.concatenate(as_runs(cast(TraceLike, times), name)))
    dist = as_law(cast(LawLike, times), name)
    return dist.base if isinstance(dist, Shifted) and not dist.shift else dist


def _solve_wait(A: Law, B: Law) -> Wait:
    """Return the waiting-time distribution, for interarrival times A and service times B.

    The wait is a geometric sum of ladder heights. Their initial phases `y` come from a Riccati
    equation if both times are phase-type, and otherwise from a fixed-point iteration.
    """
    if isinstance(A, PhaseType) and isinstance(B, PhaseType):
        check_order(max(A.order, B.order), "a queue's distribution", MAX_PAIRED_ORDER)
        y, idle_phases, error = first_passages(A, B)
        error += rate_rounding_error(A) + rate_rounding_error(B)
        mean_idle = (1 - A.atom * B.atom) * float(idle_phases @ A.sojourn(np.ones(A.order)))
        return _geometric_sum(B, y, (A.mean() - B.mean()) / mean_idle, error)
    if isinstance(B, PhaseType):
        _check_single_order(B, "service", "interarrival")
        y, error = Renewals(B, A).solve_ladder(is_service=True)
        prob_no_wait = 1 - math.fsum(y)
        return _geometric_sum(B, y, prob_no_wait, error / max(prob_no_wait, EPS))
    arrivals = require_phase_type(A)
    _check_single_order(arrivals, "interarrival", "service")
    if math.isinf(B.moment(2)):
        raise InputError(
            "the service time has no finite variance, so the mean wait is infinite",
            remedy="use a distribution with a lighter tail",
        )
    renewals = Renewals(arrivals, B)
    return LadderWait(renewals, *renewals.solve_ladder(is_service=False))


def _fitting_advice(A: Law, B: Law) -> str:
    """Advise fitting the more variable time, since a regular one needs very many phases."""
    distributions = {"interarrival": A, "service": B}
    name = max(
        distributions,
        key=lambda name: distributions[name].scv() if distributions[name].mean() else 0,
    )
    scv = distributions[name].scv()
    if scv >= _MIN_FITTED_SCV and isinstance(distributions[name], Empirical):
        call = f"fit({name}, family='cf1').distribution"
    elif scv >= _MIN_FITTED_SCV:
        order = max(_MIN_SUGGESTED_ORDER, math.ceil(2 / scv))
        call = f"fit_density({name}, order={order}).distribution"
    else:
        mean, min_scv = distributions[name].mean(), 1 / MAX_SINGLE_ORDER
        call = f"fit_mean_scv({mean:.6g}, {max(scv, min_scv):.4g})"
        if scv < min_scv:
            call += ", which is as regular as a phase-type distribution here can be"
    return f"replace the {name} time, which is the more variable, by {call}"


def _check_single_order(dist: PhaseType, name: str, other: str) -> None:
    """Raise `InputError` if the queue's only phase-type distribution has too many phases."""
    if dist.order > MAX_SINGLE_ORDER:
        raise InputError(
            f"the {name} time has {dist.order:,} phases, and the limit on the order is "
            f"{MAX_SINGLE_ORDER} unless both times are phase-type",
            remedy=f"give the {name} time as measured or from SciPy, and fit the {other} time "
            "instead",
        )


def _geometric_sum(service: PhaseType, y: Array, prob_no_wait: float, error: float) -> Wait:
    """Return the wait as a geometric sum of ladder heights PH(y, T), which is phase-type.

    `prob_no_wait` is passed separately, because near a load of 1 it is more accurate than 1 − y·1.
    """
    if not prob_no_wait > _MEAN_ERROR / MAX_ERROR:
        raise AccuracyError(
            "P(W = 0) is too small for double precision",
            remedy="use a load that is not so near 1, or a distribution with a lighter tail",
        )
    if prob_no_wait < 0.5:
        y = y * ((1 - prob_no_wait) / math.fsum(y))
    T = service.T + np.outer(service.exit_rates, y)
    # The wait's exit rates are row sums of T, so each expected jump adds a rounding error.
    jumps = float(y @ service.sojourn(-service.T.diagonal())) / prob_no_wait
    return PhaseTypeWait(y, T, error + 2 * EPS * (1 + jumps))
