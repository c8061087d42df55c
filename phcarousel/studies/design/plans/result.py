"""The result of `plan`: the simulated designs of a pod, and the rule that chooses among them.

A pod is a group of carousels that one picker serves, and a slotting assigns the items to their
carriers. With several pickers, every figure is that of the whole installation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from .... import checks
from ....checks import Array
from ....display import HOUR, Estimate, Rounded, html_table, to_dataframe
from ....errors import InputError, at_level
from ....messages import WithMessages, texts, unique
from ....orders.history import OrderHistory
from ....orders.places import Layout
from ....simulation.batches.draws import Draws
from ....simulation.batches.estimate import BatchSimulation, PickerTime
from .break_even import PickTimeScaling
from .inputs import NO_DEMAND, Days, Demand, Pods, daily_volume, lines_by_day
from .slottings import SLOTTINGS, Slotting, Slottings

if TYPE_CHECKING:
    from pandas import DataFrame
else:  # For typing.get_type_hints
    DataFrame = Any

# Without a target, the short list shows the throughput with picks this many times as long.
_SLOW_PICK_FACTOR = 1.25


@dataclass(frozen=True)
class Design:
    """One design in a `Plan`: a number of carousels, a batch size and a slotting.

    The results of a design whose simulation failed are NaN.

    Attributes
    ----------
    carousels : int
        The number of carousels in each pod.
    carriers : int
        The number of carriers on each carousel.
    revolution : float
        The time of one full turn of a carousel.
    batch : int
        The number of orders that are picked together.
    slotting : {"random", "organ_pipe", "present"}
        How the items are assigned to carriers.
    run : BatchSimulation or None
        The simulation's result, or None if it failed.
    failure : str
        The reason why the simulation failed, or an empty string.
    length : float
        The approximate length of each carousel in metres: carriers × pitch / 2.
    pickers : int
        The number of pods.
    throughput : float
        Order lines per unit of time, of all the pods together.
    interval : tuple of float
        The confidence interval of `throughput`.
    time_shares : PickerTime
        The fractions of time spent ``picking``, ``waiting``, ``walking`` and on ``changeover``,
        in the slowest pod.
    label : str
        A short name, such as ``"2 x 48, random"``.
    """

    carousels: int
    carriers: int
    revolution: float
    batch: int
    slotting: Slotting
    run: BatchSimulation | None = None
    failure: str = ""
    length: float = math.nan
    pickers: int = 1

    @property
    def throughput(self) -> float:
        """Order lines per unit of time."""
        return self.run.throughput if self.run else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval of `throughput`."""
        return self.run.intervals["throughput"] if self.run else (math.nan, math.nan)

    @property
    def time_shares(self) -> PickerTime:
        """The fraction of the picker's time that each activity takes."""
        return self.run.time_shares if self.run else PickerTime(*[math.nan] * 4)

    @property
    def effort(self) -> tuple[int, int, int]:
        """The key that sorts designs from the simplest to the most elaborate."""
        return self.carousels, self.batch, SLOTTINGS.index(self.slotting)

    @property
    def label(self) -> str:
        """A short name for the pod and its slotting, such as ``"2 x 48, random"``."""
        pods = f"{self.pickers} pods of " if self.pickers > 1 else ""
        return f"{pods}{self.carousels} x {self.carriers}, {self.slotting.replace('_', ' ')}"

    def hourly(self) -> Estimate:
        """Format the throughput in lines per hour, assuming that times are in seconds.

        Returns
        -------
        Estimate
            The ``value`` and its confidence limits ``low`` and ``high``, as strings that are
            rounded to the precision of the simulation.
        """
        return Estimate.of(*(HOUR * rate for rate in (self.throughput, *self.interval)))


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Rounded, WithMessages):
    """The result of `plan`: designs of a pod, simulated on the same orders and pick times.

    Attributes
    ----------
    designs : tuple of Design
        All designs, the simplest first: by number of carousels, then batch size, then slotting.
    target : float or None
        The required lines per unit of time, after allowing for growth and availability.
    confidence : float
        The level of the confidence intervals.
    ceiling : float
        The throughput of pickers who never wait or walk, and share the work equally.
    messages : tuple of Message
        The warnings and notes about the plan, and about the reading of its input.
    warnings : tuple of str
        The texts of those messages that are doubts: signs that the input may be wrong.
    in_doubt : bool
        Whether there are any such `warnings`.
    demand : Demand
        The ``throughput``, ``workday``, ``availability`` and ``growth`` that gave the target.
    chosen : Design
        The simplest of the `sufficient` designs. If there is none, it is the fastest one whose
        batch is at most `largest_batch`, and that is no recommendation.
    fastest : Design
        The design with the highest throughput.
    sufficient : tuple of Design
        The designs whose lower confidence limit reaches the target, up to `largest_batch`.
    largest_batch : float
        The orders that a pod gets on the median day, or infinity without dates.
    shortlist : tuple of Design
        The design that would be chosen for each number of carousels.
    pods_needed : int or None
        How many copies of the chosen design, each with all its items, reach the target together.
    history : OrderHistory
        All the orders.
    later : OrderHistory
        The orders that were simulated: the later half, with only the lines that the pod serves.
    served_share : float
        The share of the later half's lines that a list of items from the earlier half serves. It
        shows how a list ages. Without ``items_per_carrier``, every item gets a place, and it is 1.
    recent_share : float
        The share of the later half's lines that the items to install serve.
    complete_share : float
        The share of the later half's orders whose items are all among those to install.
    pods_per_order : float
        The mean number of pods that have lines of an order, in the chosen design.
    stored_items : int
        The number of items to install.
    items_per_carrier : int
        The number of items on the fullest carrier, if they are spread evenly.
    mean_pick : float
        The mean pick time in the simulations.
    days : Days or None
        The ``number`` of days, and the pod's lines on the ``median`` day and on the ``busy``
        (95th-percentile) day. It is None if the orders have no dates.
    """

    designs: tuple[Design, ...]
    target: float | None
    confidence: float
    ceiling: float
    _slottings: Slottings = field(repr=False)
    demand: Demand = NO_DEMAND
    # These two are missing from plans that were pickled by earlier releases.
    _pods: Pods | None = None
    _draws: Draws | None = None
    largest_batch: float = math.inf

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Before version 0.5.0, a plan stored only the texts of its doubts.
        if "messages" not in state:
            doubts = at_level("doubt", *vars(self).pop("warnings", ()))
            vars(self)["messages"] = unique((*doubts, *self.history.messages))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of those messages that are doubts: signs that the input may be wrong."""
        return texts(self.messages, "doubt")

    @property
    def in_doubt(self) -> bool:
        """Whether the plan may rest on wrong input; `warnings` then says why."""
        return bool(self.warnings)

    @property
    def history(self) -> OrderHistory:
        """All the orders."""
        return self._slottings.history

    @property
    def later(self) -> OrderHistory:
        """The orders that were simulated, with only the lines that the pod serves."""
        return self._slottings.later

    @property
    def fastest(self) -> Design:
        """The design with the highest throughput."""
        return _fastest(self.designs)

    @property
    def sufficient(self) -> tuple[Design, ...]:
        """The designs whose lower confidence limit reaches the target."""
        return tuple(filter(self._reaches_target, self.designs))

    @property
    def chosen(self) -> Design:
        """The simplest of the `sufficient` designs, or else the fastest with a usable batch."""
        return self._choose(self.designs)

    @property
    def shortlist(self) -> tuple[Design, ...]:
        """The design that would be chosen for each number of carousels, in increasing order."""
        simulated = [design for design in self.designs if design.run]
        by_carousels = groupby(simulated, lambda design: design.carousels)
        return tuple(self._choose(list(designs)) for _, designs in by_carousels)

    def _reaches_target(self, design: Design) -> bool:
        is_usable = design.batch <= self.largest_batch
        return is_usable and design.interval[0] >= (self.target or math.inf)

    def _choose(self, designs: Sequence[Design]) -> Design:
        """Return the first design that reaches the target, or else the fastest."""
        largest = max(self.largest_batch, min(design.batch for design in designs if design.run))
        usable = [design for design in designs if design.batch <= largest]
        return next(filter(self._reaches_target, usable), _fastest(usable))

    @property
    def pods(self) -> Pods:
        """The specification of the equipment and the operating rules that `plan` received."""
        if self._pods is None:
            raise InputError(
                "an earlier release saved this plan without its inputs", remedy="run plan again"
            )
        return self._pods

    @property
    def served_share(self) -> float:
        """The share of the later lines that a list of items from the earlier half serves."""
        return self._slottings.served_share

    @property
    def recent_share(self) -> float:
        """The share of the later lines that the items to install serve."""
        return self._slottings.recent_share

    @property
    def complete_share(self) -> float:
        """The share of the later orders whose items are all among those to install."""
        return self._slottings.complete_share

    @property
    def best_share(self) -> float:
        """The `recent_share` that a pod could have if it were not bound to a present layout."""
        return self._slottings.best_share

    @property
    def pods_per_order(self) -> float:
        """The mean number of pods that have lines of an order, in the chosen design."""
        pods = self._slottings.pod_orders(self.chosen.slotting)
        return sum(pod.orders.order_count for pod in pods) / self.later.order_count

    @property
    def stored_items(self) -> int:
        """The number of items to install."""
        return self._slottings.served.item_count

    @property
    def items_per_carrier(self) -> int:
        """The number of items on the fullest carrier, if they are spread evenly."""
        return math.ceil(self.stored_items / self.pods.carriers)

    @property
    def pods_needed(self) -> int | None:
        """How many copies of the chosen design reach the target; None without a target."""
        return None if self.target is None else math.ceil(self.target / self.chosen.throughput)

    @property
    def mean_pick(self) -> float:
        """The mean pick time in the simulations."""
        if self._draws is not None:
            return float(self._draws.picks.mean())
        run = self.chosen.run
        return run.time_split.picking / run.lines if run else math.nan

    def throughput_at(self, design: Design, mean_pick: float) -> float:
        """Simulate a design again, with the same pick times scaled to another mean.

        Parameters
        ----------
        design : Design
            One of this plan's `designs`.
        mean_pick : float
            The new mean pick time, in the plan's unit of time.

        Returns
        -------
        float
            The throughput in lines per unit of time.
        """
        scaling = self._pick_time_scaling(design)
        return 1 / scaling.time_per_line(checks.positive(mean_pick, "mean_pick"))

    def break_even(self, design: Design) -> float | None:
        """Find the mean pick time at which a design just reaches the target.

        The target is compared with the estimate of throughput, not with its lower confidence limit.

        Parameters
        ----------
        design : Design
            One of this plan's `designs`.

        Returns
        -------
        float or None
            The mean pick time, or None if the design misses the target even with instant picks.
        """
        if self.target is None:
            raise InputError(
                "a break-even pick time needs a target",
                remedy="give plan a throughput or a workday, or use throughput_at",
            )
        scaling = self._pick_time_scaling(design)
        return scaling.break_even(1 / self.target, self.mean_pick, 1 / design.throughput)

    def _simulated(self, design: Design) -> Design:
        if design not in self.designs or design.run is None:
            raise InputError(
                "the design is not one of this plan's designs, or its simulation failed",
                remedy="give one that was simulated, such as the plan's chosen design",
            )
        return design

    def _pick_time_scaling(self, design: Design) -> PickTimeScaling:
        """Collect the inputs of a design's simulation, so that it can be repeated."""
        pods = self.pods
        design = self._simulated(design)
        rules_by_pod = {(rules.carousels, rules.batch): rules for rules in pods.rules}
        rules = rules_by_pod[design.carousels, design.batch]
        work = self._slottings.work(design.slotting, design.carousels, design.carriers)
        return PickTimeScaling(rules, work, cast(Draws, self._draws))

    @property
    def days(self) -> Days | None:
        """The pod's lines on the median day and on a busy day, or None without dates."""
        return daily_volume(self._slottings.served)

    @property
    def median_day_orders(self) -> float | None:
        """The median number of orders per day that the pod serves, or None without dates."""
        days = self._slottings.served.days
        if days is None:
            return None
        orders_per_day = np.unique(days, return_counts=True)[1]
        return float(np.median(orders_per_day))

    def daily(self, design: Design | None = None) -> dict[str, Array]:
        """Return the lines of each day of the history, and the time that a design takes for them.

        Only the lines of the items to install count. Growth and availability are not applied.

        Parameters
        ----------
        design : Design, optional
            One of this plan's `designs`. The default is the `chosen` one.

        Returns
        -------
        dict of str to numpy.ndarray
            The ``"day"``, its ``"lines"`` and their ``"time"`` of picking, for each day with lines.
        """
        days, lines = lines_by_day(self._slottings.served)
        throughput = self._simulated(design or self.chosen).throughput
        return {"day": days, "lines": lines, "time": lines / throughput}

    def layout(self, design: Design | None = None) -> Layout:
        """Return the layout to install for a design.

        Parameters
        ----------
        design : Design, optional
            One of this plan's `designs`. The default is the `chosen` one.

        Returns
        -------
        Layout
            The place of each stored item. Organ-pipe slotting ranks the items by their popularity
            in the whole history. With several pickers, the carousels are numbered through, and
            ``layout.split(pickers)`` gives the layout of each pod.
        """
        design = design or self.chosen
        return self._slottings.final_layout(design.slotting, design.carousels, design.carriers)

    def judged_layouts(self, design: Design) -> list[Layout]:
        """Return the layouts with which a design was simulated on the `later` orders.

        Parameters
        ----------
        design : Design
            One of this plan's `designs`.

        Returns
        -------
        list of Layout
            Several layouts for random slotting, and otherwise one.
        """
        return self._slottings.simulated_layouts(design.slotting, design.carousels, design.carriers)

    def series(self) -> dict[str, list[Design]]:
        """Group the designs that differ only in their batch size.

        Returns
        -------
        dict of str to list of Design
            For each label, its designs in order of increasing batch size.
        """
        by_label: dict[str, list[Design]] = {}
        for design in self.designs:
            by_label.setdefault(design.label, []).append(design)
        return by_label

    def rows(self) -> list[dict[str, float | str]]:
        """Return the designs as plain values.

        Returns
        -------
        list of dict
            For each design, its parameters, its throughput with the confidence limits ``low`` and
            ``high``, and the fractions of the picker's time.
        """
        return [
            {
                "carousels": design.carousels,
                "batch": design.batch,
                "slotting": design.slotting,
                "throughput": design.throughput,
                "low": design.interval[0],
                "high": design.interval[1],
                "order_throughput": design.run.order_throughput if design.run else math.nan,
                "carriers": design.carriers,
                "revolution": design.revolution,
                **design.time_shares._asdict(),
                "failure": design.failure,
                "length": design.length,
                "pickers": design.pickers,
            }
            for design in self.designs
        ]

    def to_frame(self) -> DataFrame:
        """Return the designs as a pandas table.

        Returns
        -------
        pandas.DataFrame
            The table of `rows`.
        """
        return to_dataframe(self.rows())

    def table(self) -> list[list[str]]:
        """Format the lines per hour of all designs, assuming that times are in seconds.

        Returns
        -------
        list of list of str
            A header of batch sizes, and a row for each label. An asterisk marks the chosen design,
            unless it misses the target.
        """
        series, chosen = self.series(), self.chosen
        is_marked = self.target is None or bool(self.sufficient)
        table = [["Orders in a batch", *(str(design.batch) for design in series[chosen.label])]]
        for label, designs in series.items():
            row = [label]
            for design in designs:
                cell = str(design.hourly()) if design.run else "failed"
                row.append(f"{cell} *" if design is chosen and is_marked else cell)
            table.append(row)
        return table

    def _table_rows(self) -> dict[str, object]:
        chosen = self.chosen
        rows: dict[str, object] = {}
        if self.in_doubt:
            rows["in_doubt"] = True
        if self.target:
            rows["reaches_target"] = bool(self.sufficient)
        rows["designs"] = len(self.designs)
        rows["chosen" if self.sufficient or not self.target else "fastest"] = (
            f"{chosen.label}, batch {chosen.batch}"
        )
        rows["throughput"] = str(Estimate.of(chosen.throughput, *chosen.interval))
        return rows

    def _repr_html_(self) -> str:
        header, *rows = self.table()
        caption = "Lines per hour, for times in seconds, by carousels x carriers; * is chosen"
        return html_table(caption, rows, header)


class Margin(NamedTuple):
    """How much a design's throughput depends on the mean pick time.

    A plan with a target gives the `break_even` mean pick time. A plan without one gives `slower`,
    the throughput if picks take a quarter longer.
    """

    design: Design
    break_even: float | None = None
    slower: float | None = None


def pick_time_margins(plan: Plan) -> list[Margin]:
    """Return the `Margin` of each design on the short list, by simulating other pick times."""
    if plan.target is not None:
        return [Margin(design, break_even=plan.break_even(design)) for design in plan.shortlist]
    if not plan.mean_pick:
        return [Margin(design) for design in plan.shortlist]
    mean_pick = _SLOW_PICK_FACTOR * plan.mean_pick
    return [
        Margin(design, slower=plan.throughput_at(design, mean_pick)) for design in plan.shortlist
    ]


def _fastest(designs: Sequence[Design]) -> Design:
    simulated = [design for design in designs if design.run]
    return max(simulated, key=lambda design: design.throughput)
