"""The last sections of a plan's report: all designs, the orders, the pod and the assumptions."""

import math
from itertools import pairwise

import numpy as np

from ..display import counted, format_positional
from ..io.times import Reading
from ..studies.design.plans.result import Plan
from ..studies.design.plans.slottings import RANDOM_LAYOUTS
from .parts import HOUR, NOT_VALIDATED, Report, heading, interval_name, labelled_lines, line, row
from .samples import reading_report

# How many of the most picked items are named, and the characters that are shown of each name.
_TOP_ITEM_COUNT = 3
_MAX_NAME_LENGTH = 60
_EXCLUSION_REASONS = {
    "unselected": "by the filters",
    "invalid": "as invalid",
    "zero_quantity": "for a zero quantity",
    "returns": "as returns",
}
_NOT_MODELLED = [
    "Replenishment and breaks count only through the availability, and orders never run out.",
    "A larger batch takes no extra time to sort into its orders.",
    "A real pod is therefore slower, and the confidence intervals do not cover that.",
]
_COMMON_RANDOM_NUMBERS = (
    "All designs use the same random pick times, so the difference between two is more precise "
    "than their confidence intervals suggest."
)
_LARGER_IS_SLOWER = (
    "A larger batch is sometimes slower here. The picker does the changeover for a whole batch at "
    "once, and however long that takes, it hides only one rotation of each carousel."
)


def details_report(plan: Plan, pick_text: Report) -> Report:
    """Report all designs and the data behind them. `pick_text` describes the pick times."""
    text = Report(lines=[heading("All designs")]) + _designs_report(plan)
    text += Report(lines=[heading("Data and assumptions")])
    notes = [_sentence(str(m)) for m in plan.messages if m.level == "note"]
    text += _orders_report(plan) + pick_text + Report(lines=labelled_lines("Notes", notes))
    return text + _pod_report(plan) + _assumptions_report(plan)


def assumed_picks_report(mean: float, scv: float) -> Report:
    """Report a pick time that was given by its mean and SCV."""
    sentence = f"Their mean is {mean:g} s and their SCV {scv:g}. Their shape is assumed."
    if not scv:
        sentence = f"Every pick takes {mean:g} s."
    return Report({"mean_pick": mean, "scv_pick": scv}, [line("Pick times", sentence)])


def measured_picks_report(reading: Reading) -> Report:
    """Report pick times that were read from a file."""
    data = reading_report(reading).data
    texts = [
        f"They were measured: {reading.times.size:,} from {reading.columns} have a mean of "
        f"{format_positional(data['mean_pick'])} s and an SCV of {data['scv_pick'] or 0:.2g}."
    ]
    if reading.assumed_seconds:
        texts.append("Numbers without a unit were taken as seconds.")
    return Report(data, labelled_lines("Pick times", texts))


def designs_data(plan: Plan) -> list[dict[str, float | str | None]]:
    """Return the JSON data of each design, with None in place of NaN and infinity."""
    data: list[dict[str, float | str | None]] = []
    for design, fields in zip(plan.designs, plan.rows(), strict=True):
        low, high = design.interval
        fields |= {
            "lines_per_hour": HOUR * design.throughput,
            "lines_per_hour_low": HOUR * low,
            "lines_per_hour_high": HOUR * high,
        }
        data.append(
            {
                name: value if isinstance(value, str) or math.isfinite(value) else None
                for name, value in fields.items()
            }
        )
    return data


def _designs_report(plan: Plan) -> Report:
    """Report the throughput of every design, and the picker's time in the chosen one."""
    table, chosen = plan.table(), plan.chosen
    width = max(len(label) for label, *_ in table)
    caption = (
        "The rows give carousels x carriers and the slotting. Each rate has its "
        f"{interval_name(plan.confidence)}."
    )
    notes = [_COMMON_RANDOM_NUMBERS]
    pairs = [pair for designs in plan.series().values() for pair in pairwise(designs)]
    if plan.pods.rules[0].changeover and any(b.throughput < a.throughput for a, b in pairs):
        notes.append(_LARGER_IS_SLOWER)
    activities = chosen.time_shares._asdict()
    time_split = ", ".join(f"{share:.0%} on {name}" for name, share in activities.items() if share)
    picker = "The picker" if chosen.pickers == 1 else "The slowest picker"
    texts = [
        f"It is {chosen.label}, with a batch of {chosen.batch}.",
        f"{picker} spends {time_split}.",
    ]
    lines = [
        line("Lines per hour", caption),
        *(row(label.ljust(width), cells) for label, *cells in table),
        *labelled_lines("", notes),
        "",
        *labelled_lines("Chosen design" if plan.sufficient else "Fastest design", texts),
    ]
    return Report({"designs": designs_data(plan), "confidence": plan.confidence}, lines)


def _orders_report(plan: Plan) -> Report:
    """Report summary statistics of the order history, and the rows that were left out."""
    history, later = plan.history, plan.later
    data = {
        "orders": history.order_count,
        "lines": history.line_count,
        "items": history.item_count,
        "top_fifth_share": history.top_fifth_share,
        "judged_orders": later.order_count,
        "judged_lines": later.line_count,
        "sequence": history.sequence,
        "rows_left_out": history.left_out,
        "median_quantity": history.median_quantity,
        "mean_quantity": history.mean_quantity,
    }
    top_codes = np.argsort(-history.popularity, kind="stable")[:_TOP_ITEM_COUNT]
    top_items = ", ".join(repr(history.items[code][:_MAX_NAME_LENGTH]) for code in top_codes)
    items = counted(history.item_count, "item")
    texts = [
        f"The history has {history.order_count:,} orders, with {history.line_count:,} lines of "
        f"{items}.",
        f"The top fifth of the items has {history.top_fifth_share:.0%} of the lines.",
        f"The most picked items are {top_items}.",
        _sentence(history.sequence_note),
        f"The designs are evaluated on the later {later.order_count:,} orders.",
    ]
    if history.mean_quantity is not None:
        median, mean = history.median_quantity, history.mean_quantity
        texts.append(f"The quantity of a line has the median {median:g} and the mean {mean:,.1f}.")
    for reason, count in (history.left_out or {}).items():
        if count:
            verb = "was" if count == 1 else "were"
            texts.append(f"{counted(count, 'row')} {verb} left out {_EXCLUSION_REASONS[reason]}.")
    return Report(data, labelled_lines("Orders", texts))


def _pod_report(plan: Plan) -> Report:
    """Report the carousel's data sheet and the operating rules."""
    pods, rules = plan.pods, plan.pods.rules[0]
    walk = 0.0 if pods.walk is None else pods.walk.mean()
    data = {
        "carriers": pods.carriers,
        "pickers": pods.pickers,
        "pods_per_order": plan.pods_per_order,
        "pitch": pods.pitch,
        "speed": pods.speed,
        "walk": walk,
        "start_stop": rules.start_stop,
        "changeover": rules.changeover,
        "strategy": rules.strategy,
        "policy": rules.policy,
        "look_ahead": rules.look_ahead,
    }
    # Designs with the same number of carousels have the same dimensions, so one of each will do.
    designs = {design.carousels: design for design in plan.designs}.values()
    revolutions = [
        f"{format_positional(design.revolution)} s with {counted(design.carriers, 'carrier')}"
        for design in designs
    ]
    texts = [
        f"There are {pods.carriers:,} carriers in all, {pods.pitch:.3g} m apart, which move at "
        f"{pods.speed:.3g} m/s.",
        f"A revolution takes {', '.join(revolutions)}.",
    ]
    totals = sorted({d.pickers * d.carousels * d.carriers for d in designs} - {pods.carriers})
    if totals:
        texts.append(
            "Where the carriers do not divide over the carousels, they are rounded up to "
            f"{' or '.join(map(str, totals))}."
        )
    texts.append(
        f"A walk takes {walk:.3g} s, starting and stopping {rules.start_stop:g} s, and the "
        f"changeover {rules.changeover:g} s for each order."
    )
    return Report(data, labelled_lines("Equipment", texts))


def _assumptions_report(plan: Plan) -> Report:
    """Report what the simulation assumes, and what it leaves out."""
    rules = plan.pods.rules[0]
    direction = "to its nearest stop" if rules.strategy == "nearest" else "one way"
    starts = "starts" if rules.look_ahead else "does not start"
    next_carousel = "ready first" if rules.policy == "first_ready" else "next in the cycle"
    assumptions = [
        "Each line takes one pick time, whatever its quantity.",
        f"A carousel turns {direction}, and {starts} turning for the next batch early.",
        f"The picker takes the carousel that is {next_carousel}.",
        "Organ-pipe slotting puts together the items that were popular in the earlier orders.",
        f"The figures for random slotting are the mean of {RANDOM_LAYOUTS} layouts.",
    ]
    left_out = _NOT_MODELLED
    if plan.pods.layout is not None:
        assumptions.append(
            "The present layout was not made from these orders, or its throughput is overstated."
        )
    if plan.pods.pickers > 1:
        assumptions.append(
            "Each pod holds an equal number of the items, and the slowest pod sets the rate."
        )
        left_out = ["The parts of an order take no time to bring together.", *left_out]
    lines = [
        *labelled_lines("Assumed", assumptions),
        *labelled_lines("Left out", left_out),
        line("Validation", _sentence(NOT_VALIDATED)),
    ]
    return Report({"assumed": assumptions, "left_out": left_out}, lines)


def _sentence(text: str) -> str:
    """Begin a clause with a capital, and end it with a full stop."""
    return f"{text[:1].upper()}{text[1:]}."
