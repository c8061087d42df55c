"""The model of a station: its carousels, their pick and rotation times, and the picker's walk.

`build_station` validates the user's options and returns a `Station`, which is the input of the
solvers and of the simulation. P is the pick time, R the rotation time and W the picker's wait.
"""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias, TypedDict, TypeGuard, TypeVar, Unpack, cast

import numpy as np

from . import checks
from .checks import Array, Points
from .distributions.elementary import Deterministic, Empirical, Uniform, affine
from .distributions.foreign import LawLike, Picks, as_law
from .distributions.law import Law
from .distributions.phase_type.recognition import recognize_erlang
from .distributions.process import MAP
from .errors import InputError
from .orders import DEFAULT_STRATEGY, Lines, Orders, Strategy, build_orders
from .orders.sizes import MAX_CAROUSELS

MAX_BINS = 20_000

#: Two times count as equal if they differ by less than this fraction of their range. It covers the
#: rounding of decimal fractions to floats.
TIE = 1e-13


Value = TypeVar("Value")
#: One value for all carousels or, in `solve_pair` and `simulate`, one for each carousel.
Each: TypeAlias = Value | Sequence[Value]


class CarouselOptions(TypedDict, total=False):
    """The `StationOptions` without `lines` and `strategy`, which describe orders."""

    rotation: Each[LawLike | None]
    walk: float | LawLike | Points | None
    shorter_way: bool
    start_stop: float | Points
    bins: int | Each[Points] | None
    carousels: Each[int] | None


class StationOptions(CarouselOptions, total=False):
    """The keyword options that describe a station. `solve` documents them in full.

    All times are in the unit of the pick time. In `sweep`, several values of `walk`, `start_stop`,
    `carousels`, `lines` or `strategy` form an axis.

    Attributes
    ----------
    rotation : distribution, optional
        The distribution of the rotation time, in place of a revolution time.
    walk : float or distribution, default 0
        The time to walk from one carousel to the next.
    shorter_way : bool, default False
        Whether a carousel turns in the shorter direction.
    start_stop : float, default 0
        A fixed time that is added to each rotation.
    bins : int or array_like, optional
        The number of equally popular bins, or the pick frequency of each bin.
    carousels : int, default 2
        The number of carousels that the picker serves in a cycle.
    lines : int or mapping of int to float, optional
        The number of lines in an order, or the relative frequency of each such number.
    strategy : {"nearest", "one_way", "avoid_gap"}, default "nearest"
        The sequence in which a carousel visits the items of an order.
    """

    lines: Each[Lines] | None
    strategy: Each[Strategy] | None


class TimeSplit(NamedTuple):
    """The picker's time by activity. In a result, the parts are fractions that add up to 1.

    `first_item` is the wait for the first item of a visit, and `between_items` is the rotation
    between the items of one order.
    """

    picking: float
    first_item: float
    between_items: float
    walking: float


@dataclass(frozen=True, eq=False)
class Bins:
    """Equally spaced bins, with their pick probabilities and the times to turn by 0, 1, … bins."""

    popularity: Array
    turn_times: Array

    def __post_init__(self) -> None:
        self.popularity.flags.writeable = self.turn_times.flags.writeable = False

    def rotation(self) -> Empirical:
        """Return the distribution of the time to turn from one random bin to another."""
        wrapped = np.concatenate([self.popularity, self.popularity[:-1]])
        return Empirical(self.turn_times, np.correlate(wrapped, self.popularity))


@dataclass(frozen=True, eq=False)
class Carousel:
    """The distributions of the pick time and the rotation time at one carousel."""

    pick: Law
    rotation: Law
    bins: Bins | None


@dataclass(frozen=True, eq=False)
class Station:
    """The carousels that one picker serves in a cycle.

    Attributes
    ----------
    carousels
        The carousels in the order of the cycle. A single entry stands for `count` equal ones.
    walk
        The distribution of the walk between two carousels, or None if it takes no time.
    process
        The process of correlated pick times, if any. Each carousel then holds its marginal.
    count
        The number of carousels.
    orders
        The order sizes and the strategy, or None for single picks. With orders, a carousel's pick
        time is that of one line, and its rotation time is that to a random position.
    """

    carousels: tuple[Carousel, ...]
    walk: Law | None
    process: MAP | None = None
    count: int = 2
    orders: Orders | None = None

    @property
    def mean_walk(self) -> float:
        """The mean time of one walk."""
        return 0.0 if self.walk is None else self.walk.mean()

    @property
    def shortest_walk(self) -> float:
        """The minimum of the walk time."""
        return 0.0 if self.walk is None else self.walk.support()[0]

    @property
    def random_walk(self) -> Law | None:
        """The distribution of the walk time, or None if it is constant."""
        return None if self.walk is None or is_constant(self.walk) else self.walk

    @property
    def time_scale(self) -> float:
        """Twice the largest mean rotation time, which is the revolution time in the basic model.

        Error estimates of times are relative to this scale.
        """
        return 2 * max(carousel.rotation.mean() for carousel in self.carousels)

    @property
    def mean_lines(self) -> float:
        """The mean number of picks in one visit to a carousel."""
        return self.orders.mean_lines if self.orders else 1.0

    def mean_rotations(self) -> tuple[float, float]:
        """Return the first carousel's mean rotation time to the first item, and between items."""
        rotation = self.carousels[0].rotation
        if not self.orders:
            return rotation.mean(), 0.0
        start_stop, longest = rotation.support()
        first, between = (turn * (longest - start_stop) for turn in self.orders.mean_turns())
        return first + start_stop, between + (self.mean_lines - 1) * start_stop

    def visit(self, mean_waits: list[float]) -> TimeSplit:
        """Return the mean time of each activity in one visit, given each carousel's mean wait."""
        pick = sum(carousel.pick.mean() for carousel in self.carousels) / len(self.carousels)
        between = self.mean_rotations()[1] if self.orders else 0.0
        wait = sum(mean_waits) / len(mean_waits)
        return TimeSplit(self.mean_lines * pick, wait, between, self.mean_walk)

    def rates(self, mean_waits: list[float]) -> tuple[float, float]:
        """Return throughput and utilisation, given the mean wait at each carousel."""
        times = self.visit(mean_waits)
        return self.mean_lines / sum(times), times.picking / sum(times)

    def with_laws(self, pick: Law | None = None, rotation: Law | None = None) -> "Station":
        """Return a copy of a station of equal carousels with a new pick or rotation distribution.

        The picks of the copy are independent.
        """
        (carousel,) = self.carousels
        changed = Carousel(pick or carousel.pick, rotation or carousel.rotation, carousel.bins)
        return replace(self, carousels=(changed,), process=None)


@dataclass(frozen=True)
class Leg:
    """One carousel's rotation time, and the pick time at the carousel before it in the cycle.

    These two distributions, with the station's walk, determine the wait at that carousel.
    """

    rotation: Law
    pick: Law
    station: Station

    @property
    def origin(self) -> float:
        """The minimum time for which the picker is away from this carousel."""
        count, shortest_visit = self.station.count, self.pick.support()[0]
        if orders := self.station.orders:
            fewest_lines = int(orders.sizes[0])
            shortest_visit = (
                fewest_lines * shortest_visit + (fewest_lines - 1) * self.rotation.support()[0]
            )
        return (count - 1) * shortest_visit + count * self.station.shortest_walk

    @property
    def reach(self) -> float:
        """The longest possible wait: the longest rotation to a first item, minus `origin`."""
        start_stop, longest = self.rotation.support()
        if orders := self.station.orders:
            longest = start_stop + (longest - start_stop) * orders.longest_first_turn
        return longest - self.origin


def legs(station: Station) -> list[Leg]:
    """Return one `Leg` for each entry of `station.carousels`."""
    carousels = station.carousels
    return [
        Leg(carousel.rotation, carousels[i - 1].pick, station)
        for i, carousel in enumerate(carousels)
    ]


def never_waits(station: Station) -> bool:
    """Tell whether every carousel is always ready when the picker arrives."""
    return all(leg.reach <= TIE * leg.origin for leg in legs(station))


def simplest(station: Station) -> Station:
    """Return an equivalent station to which as many solvers as possible apply.

    Erlang times in another form, such as SciPy's, become phase-type. At two carousels, orders of
    one line become single picks.
    """
    carousels = tuple(_with_erlang_times(carousel) for carousel in station.carousels)
    if carousels != station.carousels:
        station = replace(station, carousels=carousels)
    orders = station.orders
    if not orders or orders.sizes.tolist() != [1] or station.count != 2 or station.process:
        return station
    rotation = cast(Uniform, station.carousels[0].rotation)
    first_rotation = Uniform(rotation.low, rotation.width * orders.longest_first_turn)
    return replace(station.with_laws(rotation=first_rotation), orders=None)


def _with_erlang_times(carousel: Carousel) -> Carousel:
    pick, rotation = recognize_erlang(carousel.pick), recognize_erlang(carousel.rotation)
    if pick is carousel.pick and rotation is carousel.rotation:
        return carousel
    return Carousel(pick, rotation, carousel.bins)


def is_discrete(dist: Law) -> bool:
    """Return whether all of a distribution's mass is in its atoms."""
    return math.fsum(dist.atoms()[1]) > 1 - TIE


def is_constant(dist: Law) -> bool:
    """Return whether a distribution has only one possible value."""
    low, high = dist.support()
    return low == high


def build_station(
    picks: Sequence[Picks],
    revolution: Each[float | None] = None,
    **options: Unpack[StationOptions],
) -> Station:
    """Validate the options that `solve` documents, and return the station.

    `picks` holds one pick time for equal carousels, or one for each carousel. In the second case,
    the revolution, rotation, start-stop time and bins may differ between the carousels too.
    """
    shorter_way, bins = options.get("shorter_way", False), options.get("bins")
    if not isinstance(shorter_way, bool | np.bool_):
        raise InputError(f"shorter_way must be True or False, got {shorter_way!r}")
    count = len(picks)
    process = next((pick for pick in picks if isinstance(pick, MAP)), None)
    if process and any(pick != process for pick in picks):
        raise InputError(
            "a MAP describes the picker's whole sequence of picks, so it cannot be combined with "
            "another pick time",
            remedy="give it to every carousel",
        )
    has_bins_per_carousel = is_sequence(bins) and len(bins) > 0 and is_sequence(bins[0])
    carousels = tuple(
        _build_carousel(*arguments, shorter_way)
        for arguments in zip(
            [pick.marginal if isinstance(pick, MAP) else pick for pick in picks],
            _per_carousel(revolution, count, "revolution"),
            _per_carousel(options.get("rotation"), count, "rotation"),
            _per_carousel(options.get("start_stop", 0.0), count, "start_stop"),
            _per_carousel(bins, count, "bins") if has_bins_per_carousel else [bins] * count,
            strict=True,
        )
    )
    cycle_length = carousel_count(options, 2 if count == 1 else count)
    if count not in (1, cycle_length):
        raise InputError(
            f"{count} unequal carousels are given, but carousels={cycle_length}",
            remedy="only equal ones are solved as a pod, and simulate takes a value for each",
        )
    station = Station(
        carousels,
        build_walk(options.get("walk")),
        process,
        cycle_length,
        _orders_from_options(options),
    )
    if not (station.mean_walk or any(c.rotation.mean() or c.pick.mean() for c in carousels)):
        raise InputError(
            "every time is zero, so throughput is infinite", remedy="make one of them positive"
        )
    return station


def carousel_count(options: StationOptions, default: int = 2) -> int:
    """Return the validated number of carousels in the picker's cycle."""
    count = options.get("carousels")
    if is_sequence(count):
        raise InputError(
            "carousels must be one number here", remedy="sweep takes several as an axis"
        )
    return checks.whole(default if count is None else count, "carousels", 1, MAX_CAROUSELS)


def _orders_from_options(options: StationOptions) -> Orders | None:
    """Return the orders that the options describe, or None for single picks."""
    lines, strategy = options.get("lines"), options.get("strategy")
    if lines is None and strategy is None:
        return None
    if is_sequence(strategy):
        raise InputError("strategy must be one name here", remedy="sweep takes several as an axis")
    orders = build_orders(
        cast(Lines, lines), cast(str, DEFAULT_STRATEGY if strategy is None else strategy)
    )
    for name in ("rotation", "bins"):
        if options.get(name) is not None:
            raise InputError(
                f"the items of an order lie anywhere on a carousel, so lines contradicts {name}",
                remedy="give a revolution instead",
            )
    if options.get("shorter_way"):
        raise InputError(
            "with orders, the strategy says which way a carousel turns",
            remedy="leave out shorter_way, and choose the strategy 'nearest'",
        )
    return orders


def station_from_options(pick: Picks, revolution: float | None, options: StationOptions) -> Station:
    """Return the station that ``solve(pick, revolution, **options)`` would solve."""
    names = StationOptions.__annotations__
    station_options = {name: value for name, value in options.items() if name in names}
    return build_station([pick], revolution, **cast(StationOptions, station_options))


def is_sequence(value: object) -> TypeGuard[Sequence[object]]:
    """Tell whether an argument holds several values."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def build_walk(walk: float | LawLike | Points | None) -> Law | None:
    """Return the distribution of the walk time, or None if the walk takes no time."""
    if walk is None:
        return None
    if is_sequence(walk):
        raise InputError(
            "walk must be one number or distribution here",
            remedy="give measured walks as Empirical(times), or several walks to sweep as an axis",
        )
    if isinstance(walk, numbers.Number):
        time = checks.non_negative(walk, "walk")
        return Deterministic(time) if time else None
    return as_law(cast(LawLike, walk), "walk")


def _per_carousel(value: object, count: int, name: str) -> list[object]:
    """Return an option's value for each of `count` carousels, repeating a single value."""
    if not is_sequence(value):
        return [value] * count
    if count == 1:
        raise InputError(
            f"{name} must be one value here", remedy="see solve_pair and sweep for several"
        )
    if len(value) != count:
        raise InputError(
            f"{name} has {len(value)} values for {count} carousels", remedy=f"give 1 or {count}"
        )
    return list(value)


def _build_carousel(
    pick: LawLike,
    revolution: object,
    rotation: object,
    start_stop: object,
    bins: object,
    shorter_way: bool,
) -> Carousel:
    """Validate the options of one carousel, and derive its rotation time from them."""
    pick_dist = as_law(pick, "the pick time")
    start_stop = checks.non_negative(start_stop, "start_stop")
    if rotation is not None:
        conflicting = {"revolution": revolution, "bins": bins, "shorter_way": shorter_way or None}
        for name, value in conflicting.items():
            if value is not None:
                raise InputError(
                    "rotation is the whole distribution of the rotation time, so it contradicts "
                    f"{name}",
                    remedy="give only one of them",
                )
        rotation_dist = as_law(cast(LawLike, rotation), "rotation")
        return Carousel(pick_dist, affine(rotation_dist, offset=start_stop), None)
    revolution = 1.0 if revolution is None else checks.positive(revolution, "revolution")
    if bins is None:
        longest_turn = revolution / 2 if shorter_way else revolution
        return Carousel(pick_dist, Uniform(start_stop, longest_turn), None)
    if isinstance(bins, numbers.Number):
        bins = np.ones(checks.whole(bins, "bins", 1, MAX_BINS))
    popularity = checks.vector(bins, "bins")
    checks.whole(popularity.size, "the number of bins", 1, MAX_BINS)
    if not popularity.any():
        raise InputError("no bin is ever picked", remedy="give some bin a positive probability")
    distances = np.arange(popularity.size)
    if shorter_way:
        distances = np.minimum(distances, distances.size - distances)
    # A carousel that already shows the right bin neither starts nor stops.
    times = distances * revolution / distances.size + start_stop * (distances > 0)
    layout = Bins(popularity / popularity.sum(), times)
    return Carousel(pick_dist, layout.rotation(), layout)
