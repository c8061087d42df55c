"""The section of a plan's report on the target, the days and the items to install."""

import numpy as np

from ..display import counted, format_positional
from ..studies.design.plans.result import Plan
from .parts import HOUR, Report, heading, labelled_lines, line


def demand_report(plan: Plan) -> Report:
    """Report the demand and the storage of a plan whose times are in seconds."""
    text = Report(lines=[heading("Demand and storage")])
    return text + _target_report(plan) + _days_report(plan) + _storage_report(plan)


def format_rate(throughput: float) -> str:
    """Format lines per second as lines per hour, in whole numbers from 100 on."""
    rate = HOUR * throughput
    number = f"{rate:.0f}" if rate >= 100 else format_positional(rate, 2 if rate < 10 else 3)
    return f"{number} lines per hour"


def format_hours(hours: float) -> str:
    """Format a time with two digits, in hours or, if it is short, in minutes."""
    value, unit = (hours, "hour") if hours >= 0.995 else (60 * hours, "minute")
    text = format_positional(value, 3 if 10 <= hours < 100 else 2)
    return f"{text} {unit}{'' if text == '1' else 's'}"


def busy_day_hours(plan: Plan) -> float | None:
    """Return the working hours that the busy day takes, allowing for growth and availability."""
    if plan.days is None:
        return None
    return float(plan.demand.working_time(np.array(plan.days.busy / plan.chosen.throughput)) / HOUR)


def days_over(plan: Plan) -> int | None:
    """Return the number of days that need more than the working time, if that is known."""
    if plan.demand.workday is None:
        return None
    return int((plan.demand.working_time(plan.daily()["time"]) > plan.demand.workday).sum())


def _target_report(plan: Plan) -> Report:
    """Report how the target follows from the demand."""
    demand, target = plan.demand, plan.target
    data = {
        "hours": None if demand.workday is None else demand.workday / HOUR,
        "growth": demand.growth,
        "availability": demand.availability,
        "pods_needed": plan.pods_needed,
        "busy_day_hours": busy_day_hours(plan),
    }
    if target is None:
        return Report(data)
    texts = [f"The target is {format_rate(target)}."]
    if demand.workday is not None:
        texts.append(f"It picks the busy day in {format_hours(demand.workday / HOUR)}.")
    elif plan.recent_share < 1:
        texts.append("It counts only the lines of the items to install.")
    if allowances := _describe_allowances(plan):
        texts.append(f"It allows for {allowances}.")
    return Report(data, labelled_lines("Target", texts))


def _describe_allowances(plan: Plan) -> str:
    growth, availability = plan.demand.growth, plan.demand.availability
    parts = [f"{growth:g} times today's demand"] if growth != 1 else []
    if availability != 1:
        parts.append(f"an availability of {availability:.0%}")
    return " and ".join(parts)


def _days_report(plan: Plan) -> Report:
    """Report the lines of the median, the busy and the peak day, and the hours that they take."""
    days = plan.days
    if days is None:
        return Report({"days": None}, [line("Days", "The orders have no dates.")])
    daily, over = plan.daily(), days_over(plan)
    first, last, peak = (str(daily["day"][i]) for i in (0, -1, daily["lines"].argmax()))
    data = {
        "count": days.number,
        "median_orders": plan.median_day_orders,
        "first": first,
        "last": last,
        "peak": peak,
        "over": over,
    }
    texts = [f"There are orders on {days.number:,} days, from {first} to {last}."]
    if days.number == 1:
        texts = [f"The orders are all of one day, {first}."]
    for key, name, count in (
        ("median", "The median day", days.median),
        ("p95", "The busy day, which is the 95th percentile,", days.busy),
        ("peak", f"The peak day, {peak},", int(daily["lines"].max())),
    ):
        hours = count / (HOUR * plan.chosen.throughput)
        data |= {f"{key}_lines": count, f"{key}_hours": hours}
        if days.number > 1 or key == "median":
            texts.append(
                f"{name if days.number > 1 else 'It'} has {counted(round(count), 'line')}, or "
                f"{format_hours(hours)} of picking."
            )
    if allowances := _describe_allowances(plan):
        longest = plan.demand.working_time(daily["time"]).max() / HOUR
        texts.append(
            f"With {allowances}, the busy day needs {format_hours(busy_day_hours(plan) or 0)} and "
            f"the peak day {format_hours(longest)}."
        )
    if over is not None:
        subject = f"{over:,} days run" if over > 1 else f"{'One' if over else 'No'} day runs"
        texts.append(f"{subject} over the working time.")
    if not plan.sufficient:
        texts.append("These hours are those of the fastest design.")
    return Report({"days": data}, labelled_lines("Days", texts))


def _storage_report(plan: Plan) -> Report:
    """Report the items to install, and the designs whose carousels would be too long."""
    pods, item_count = plan.pods, plan.history.item_count
    items = f"{plan.stored_items:,} of the {item_count:,} items are"
    if plan.stored_items == item_count:
        items = f"All {item_count:,} items are" if item_count > 1 else "The only item is"
    texts = [f"{items} installed, with up to {plan.items_per_carrier:,} on each carrier."]
    if pods.items_per_carrier is None:
        texts.append("No capacity was given, so it was not checked whether they fit.")
    if plan.stored_items < item_count:
        texts += _describe_assortment(plan)
    elif plan.served_share < 1 or pods.layout is not None:
        texts.append("They serve all the lines in the later half of the orders.")
    if pods.layout is None and round(plan.served_share, 2) < round(plan.recent_share, 2):
        texts.append(
            f"A list ages: one made from the earlier half serves {plan.served_share:.0%} of the "
            "later lines. Expect a share between the two, and renew the list to stay near the top."
        )
    if pods.too_long:
        counts = " or ".join(map(str, pods.too_long))
        noun = "carousel" if pods.too_long == (1,) else "carousels"
        texts.append(
            f"Pods of {counts} {noun} were left out, as a carousel would have more than "
            f"{pods.max_carriers:,} carriers."
        )
    data = {
        "stored_items": plan.stored_items,
        "items_per_carrier": plan.items_per_carrier,
        "served_share": plan.served_share,
        "recent_share": plan.recent_share,
        "complete_share": plan.complete_share,
        "max_carriers": pods.max_carriers,
    }
    return Report(data, labelled_lines("Storage", texts))


def _describe_assortment(plan: Plan) -> list[str]:
    """Say which items are installed if not all fit, and what they serve."""
    if plan.pods.layout is None:
        source = f"They serve {plan.recent_share:.0%} of the lines in the later half of the orders."
    else:
        source = (
            f"They are those of the present layout, which today serves {plan.recent_share:.0%} of "
            f"the lines in the later half. The best items would serve {plan.best_share:.0%}."
        )
    complete = (
        f"{plan.complete_share:.0%} of the later orders are complete here. The others have lines "
        "from elsewhere, with which they must be brought together."
    )
    return [source, complete]
