"""The last sections of a plan's report: all designs, the orders, the pod and the assumptions."""

import math

import numpy as np

from ..display import counted
from ..studies.design.plans.result import Plan
from ..studies.design.plans.slottings import RANDOM_LAYOUTS
from .parts import HOUR, NOT_VALIDATED, Report, heading, interval_name, labelled_lines, line, row

# How many of the most picked items are named, and the characters that are shown of each name.
_TOP_ITEM_COUNT = 3
_MAX_NAME_LENGTH = 60
_EXCLUSION_REASONS = {
    "unselected": "by --where or --exclude",
    "invalid": "as invalid",
    "zero_quantity": "with a zero quantity",
    "returns": "as returns",
}
_NOT_MODELLED = [
    "replenishment and breaks (except through --availability), and running out of orders",
    "the extra time to sort a larger batch into its orders",
    "these make a real pod slower, and the confidence intervals do not cover them",
]
_COMMON_RANDOM_NUMBERS = [
    "all designs use the same random pick times (common random numbers)",
    "so the difference between two is more precise than their confidence intervals suggest",
]


def details_report(plan: Plan, pick_text: Report) -> Report:
    """Report all designs and the data behind them. `pick_text` describes the pick times."""
    text = Report(lines=[heading("All designs")]) + _designs_report(plan)
    text += Report(lines=[heading("Data and assumptions")])
    notes = [
        str(message)
        for message in plan.messages
        if message.level == "note" and message.cause not in pick_text.text()
    ]
    text += _orders_report(plan) + pick_text + Report(lines=labelled_lines("Notes", notes))
    return text + _pod_report(plan) + _assumptions_report(plan)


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
    caption = f"by carousels x carriers and slotting, with the {interval_name(plan.confidence)}"
    activities = chosen.time_shares._asdict()
    time_split = ", ".join(f"{name} {fraction:.0%}" for name, fraction in activities.items())
    chosen_label = "Chosen design *" if plan.sufficient else "Fastest design *"
    lines = [
        line("Lines per hour", caption),
        *(row(label.ljust(width), cells) for label, *cells in table),
        *labelled_lines("", _COMMON_RANDOM_NUMBERS),
        "",
        line(chosen_label, f"{chosen.label}, batch {chosen.batch}"),
        line("The picker's time", time_split),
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
        f"{history.order_count:,}, with {history.line_count:,} lines of {items}",
        f"the top fifth of the items has {history.top_fifth_share:.0%} of the lines",
        f"the most picked items are {top_items}",
        history.sequence_note,
        f"the designs are evaluated on the later {later.order_count:,} orders",
    ]
    if history.mean_quantity is not None:
        median, mean = history.median_quantity, history.mean_quantity
        texts.append(f"the quantity of a line has the median {median:g} and the mean {mean:,.1f}")
    for reason, count in (history.left_out or {}).items():
        if count:
            texts.append(f"left out {counted(count, 'row')} {_EXCLUSION_REASONS[reason]}")
    return Report(data, labelled_lines("Orders", texts))


def _pod_report(plan: Plan) -> Report:
    """Report the carousel's data sheet and the operating rules."""
    pods, rules = plan.pods, plan.pods.rules[0]
    walk = 0.0 if pods.walk is None else pods.walk.mean()
    data = {
        "carriers": pods.carriers,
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
    revolutions = [f"{design.revolution:.4g} s ({design.carriers} carriers)" for design in designs]
    texts = [
        f"{pods.carriers} carriers, pitch {pods.pitch:g} m, speed {pods.speed:g} m/s",
        f"a revolution takes {', '.join(revolutions)}",
    ]
    for design in designs:
        total = design.carousels * design.carriers
        if total != pods.carriers:
            texts.append(
                f"the carriers do not divide by {design.carousels}, so that pod has {total}"
            )
    texts.append(
        f"walk {walk:.4g} s, start-stop {rules.start_stop:g} s, "
        f"changeover {rules.changeover:g} s per order"
    )
    return Report(data, labelled_lines("Pod", texts))


def _assumptions_report(plan: Plan) -> Report:
    """Report what the simulation assumes, and what it leaves out."""
    rules = plan.pods.rules[0]
    direction = "to its nearest stop" if rules.strategy == "nearest" else "one way"
    starts = "starts" if rules.look_ahead else "does not start"
    next_carousel = "ready first" if rules.policy == "first_ready" else "next in the cycle"
    assumptions = [
        "each line takes one pick time, whatever its quantity",
        f"a carousel turns {direction}",
        f"it {starts} turning for the next batch early",
        f"the picker takes the carousel that is {next_carousel}",
        "organ-pipe slotting puts together the items that were popular in the earlier orders",
        f"the figures for random slotting are the mean of {RANDOM_LAYOUTS} layouts",
    ]
    if plan.pods.layout is not None:
        assumptions.append(
            "the present layout was not made from these orders, or its throughput is overstated"
        )
    lines = [
        *labelled_lines("Assumed", assumptions),
        *labelled_lines("Left out", _NOT_MODELLED),
        line("Validation", NOT_VALIDATED),
    ]
    return Report({"assumed": assumptions, "left_out": _NOT_MODELLED}, lines)
