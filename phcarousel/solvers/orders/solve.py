"""`solve_orders` and its result."""

from dataclasses import dataclass, field
from typing import NamedTuple, Unpack

from ... import checks
from ...distributions.foreign import Picks
from ...orders import DEFAULT_STRATEGY, Lines, Strategy
from ...station import StationOptions, build_station, with_orders
from ..routes import answer
from ..shared.wait import Wait
from ..solution import SteadyState
from .rotations import ROTATIONS

# The relative error of a mean that is a sum of closed forms.
_ROUNDING = 1e-13
# What rounding may leave in the sum over an order's picks and rotations, even with no wait.
_LEAST_ERROR = 1e-11


class TimeSplit(NamedTuple):
    """The shares of the picker's time, which add up to 1."""

    picking: float
    first_item: float
    between_items: float
    walking: float


@dataclass(frozen=True, eq=False, repr=False)
class OrderSolution(SteadyState):
    """The steady state with orders. `throughput` counts lines.

    `mean_wait` and `prob_no_wait` are those of `wait`, for an order's first item.

    Attributes
    ----------
    order_throughput
        Orders per unit of time.
    mean_wait_between
        The mean time for which the picker waits between the items of one order, in all.
    mean_rotation
        The mean time for which a carousel turns for one order, in all, with its start-stop times.
    mean_lines, strategy
        The orders that were solved for.
    time_split
        The shares of the time spent picking, waiting for a first item, waiting between items, and
        walking.
    wait
        The law of the wait for an order's first item.
    """

    order_throughput: float
    mean_wait_between: float
    mean_rotation: float
    mean_lines: float
    strategy: str
    time_split: TimeSplit = field(repr=False)
    wait: Wait = field(repr=False)

    def errors(self) -> dict[str, float]:
        """Return a bound on the absolute error of each measure that has one."""
        errors = super().errors()
        share = errors["mean_wait"] * self.order_throughput
        rates = ("throughput", "utilization", "order_throughput")
        errors |= {name: share * getattr(self, name) for name in rates}
        sums = ("mean_wait_between", "mean_rotation", "mean_lines")
        return errors | {name: _ROUNDING * getattr(self, name) for name in sums}

    def _rows(self, digits: int) -> dict[str, object]:
        return super()._rows(digits) | {"strategy": repr(self.strategy)}


@checks.keywords(StationOptions)
def solve_orders(
    pick: Picks,
    revolution: float | None = None,
    lines: Lines | None = None,
    strategy: Strategy = DEFAULT_STRATEGY,
    **options: Unpack[StationOptions],
) -> OrderSolution:
    """Solve two carousels where the picker finishes an order before turning to the other one.

    An order's items lie anywhere on one carousel, which turns to the first of them while the picker
    is away.

    Parameters
    ----------
    pick
        The time to pick one line: any law.
    revolution
        The time of one full turn, 1 by default.
    lines
        The number of lines of an order, up to 200, or a mapping from such numbers to their shares,
        which need not add up to 1.
    strategy
        ``"one_way"`` turns in one direction. ``"nearest"`` always turns to the nearest item left.
        ``"avoid_gap"`` turns to the nearer of the two items beside the biggest gap, and then away
        from that gap.
    **options
        ``walk`` and ``start_stop`` of the `StationOptions`; each item takes a start-stop time.

    Examples
    --------
    >>> from phcarousel import erlang
    >>> sol = solve_orders(erlang(3, 0.3), revolution=40, lines={1: 0.5, 2: 0.3, 5: 0.2})
    >>> round(3600 * sol.order_throughput), round(sol.time_split.picking, 2)
    (121, 0.71)
    """
    station = with_orders(build_station([pick], revolution, **options), lines, strategy, options)
    orders, (carousel,) = station.orders, station.carousels
    assert orders is not None
    solved = station
    if orders.sizes.tolist() == [1] and station.count == 2 and station.process is None:
        # These are single picks, for which there are exact routes.
        options["shorter_way"] = strategy != "one_way"
        solved = build_station([pick], revolution, **options)
    ((wait,), error, mean_error), method = answer(solved, "auto")

    start_stop, slowest = carousel.rotation.support()
    turns = [ROTATIONS[strategy].means(n) for n in orders.sizes.tolist()]
    first, between = (orders.shares @ turns * (slowest - start_stop)).tolist()
    lines_each = orders.mean_lines
    between += (lines_each - 1) * start_stop
    parts = (lines_each * carousel.pick.mean(), wait.mean(), between, station.mean_walk)
    cycle = sum(parts)
    split = TimeSplit(*(part / cycle for part in parts))
    return OrderSolution(
        throughput=lines_each / cycle,
        mean_wait=wait.mean(),
        prob_no_wait=wait.prob_no_wait,
        utilization=split.picking,
        method=method,
        error_estimate=max(error, _LEAST_ERROR),
        station=station,
        order_throughput=1 / cycle,
        mean_wait_between=between,
        mean_rotation=first + start_stop + between,
        mean_lines=lines_each,
        strategy=strategy,
        time_split=split,
        wait=wait,
        _mean_error=mean_error,
    )
