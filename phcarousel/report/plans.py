"""The report of `plan`: the answer, the short list, demand and storage, and then the details.

A pod is the set of carousels that one picker serves. The busy day is the 95th percentile of the
lines per day. `plan.sufficient` lists the designs that are sure to reach the target. A plan is
`in_doubt` if it may rest on wrong input.
"""

import math

from ..display import Estimate, counted, format_positional
from ..studies.design.plans.result import Design, Margin, Plan
from .parts import HOUR, PLOTS, Report, heading, interval_name, labelled_lines, line, row
from .plan_details import designs_data, details_report

_SLOTTING_NAMES = {
    "present": "the present layout",
    "random": "random slotting",
    "organ_pipe": "organ-pipe slotting",
}
# The pod is called mostly idle if the busy day takes less than this fraction of the working time.
_MOSTLY_IDLE_FRACTION = 0.5
# The working time that is assumed for that remark if the user gave none.
_SHIFT_HOURS = 8


def plan_report(plan: Plan, margins: list[Margin], pick_text: Report | None = None) -> Report:
    """Report a plan whose times are in seconds.

    `margins` says how each design of the short list depends on the pick time. `pick_text` describes
    the source of the pick times.
    """
    if pick_text is None:
        pick_text = Report(
            lines=[line("Pick times", f"mean {format_positional(plan.mean_pick, 4)} s")]
        )
    text = _answer_report(plan) + _shortlist_report(plan, margins)
    text += Report(lines=[heading("Demand and storage")])
    text += _target_report(plan) + _days_report(plan) + _storage_report(plan)
    text += Report(lines=[PLOTS]) + details_report(plan, pick_text)
    return text + Report({"in_doubt": plan.in_doubt})


def _answer_report(plan: Plan) -> Report:
    """Report the answer in one sentence, followed by the sentences that qualify it."""
    target = plan.target
    if target is None:
        answer, *remarks = _describe_throughput_range(plan)
    else:
        answer, *remarks = _describe_recommendation(plan, target)
    sentences = [
        f"IN DOUBT, see the warnings. {answer}" if plan.in_doubt else answer,
        "The confidence intervals cover random variation in orders like these, but not seasonal "
        f"changes or an error in the assumed pick time of {format_positional(plan.mean_pick)} s.",
        *remarks,
    ]
    if plan.served_share < 1:
        sentences.append(
            f"The pod serves {plan.served_share:.0%} of the lines; the others are picked elsewhere."
        )
    sentences += _describe_overcapacity(plan)
    data = {
        "answer": " ".join(sentences),
        "target_lines_per_hour": None if target is None else HOUR * target,
        "reaches_target": None if target is None else bool(plan.sufficient),
        "chosen": designs_data(plan)[plan.designs.index(plan.chosen)],
    }
    return Report(data, sentences)


def _describe_throughput_range(plan: Plan) -> list[str]:
    """Return the answer for a plan without a target."""
    simulated = [design for design in plan.designs if design.run]
    slowest = min(simulated, key=lambda design: design.throughput)
    low, high = slowest.hourly().value, plan.fastest.hourly().value
    rates = low if low == high else f"from {low} to {high}"
    flags = "--time and --hours" if plan.days is None else "--hours"
    return [
        f"The designs give {rates} lines per hour.",
        f"No design is recommended without a target; give --lines-per-hour, or {flags}.",
    ]


def _describe_recommendation(plan: Plan, target: float) -> list[str]:
    """Return the answer for a plan with a target: the chosen design, or why none is enough."""
    chosen, rate = plan.chosen, plan.chosen.hourly()
    target_text = f"{format_positional(HOUR * target, 4)} lines per hour"
    interval = f"{interval_name(plan.confidence)} {rate.range()}"
    design_text = f"{_describe_design(chosen)}: {rate.value} lines per hour ({interval})"
    if plan.sufficient:
        sentences = [f"The simplest design that reaches {target_text} is {design_text}."]
    else:
        verb = "is sure to reach" if chosen.throughput >= target else "reaches"
        sentences = [
            f"No design {verb} {target_text}; the fastest is {design_text}.",
            _describe_bottleneck(plan, target),
        ]
    return sentences + _describe_slotting_gain(plan) + _describe_present_layout(plan)


def _describe_design(design: Design) -> str:
    pod = f"{counted(design.carousels, 'carousel')} of {counted(design.carriers, 'carrier')}"
    return f"{pod}, with {_describe_batch(design)} and {_SLOTTING_NAMES[design.slotting]}"


def _describe_batch(design: Design) -> str:
    return f"batches of {design.batch} orders" if design.batch > 1 else "one order at a time"


def _describe_bottleneck(plan: Plan, target: float) -> str:
    """Say what keeps the fastest design from reaching the target."""
    shares = plan.chosen.time_shares
    # The ceiling is the throughput of a picker who neither waits nor walks.
    if plan.ceiling <= target:
        work = "Picking and changeover alone allow" if shares.changeover else "Picking alone allows"
        return (
            f"The picker limits the rate. {work} about {HOUR * plan.ceiling:.0f} "
            f"lines per hour, so you need quicker picks, or {plan.pods_needed:,} such pods."
        )
    if plan.chosen.throughput >= target:
        return (
            "Its confidence interval is too wide to decide; more orders, or more measured picks, "
            "would narrow it."
        )
    if shares.waiting >= shares.walking:
        return (
            f"Waiting for the carousels limits the rate, with {shares.waiting:.1%} of the picker's "
            "time; try larger batches, or more or faster carousels."
        )
    return (
        f"Walking limits the rate, with {shares.walking:.1%} of the picker's time; shorten the "
        "walk, or try larger batches."
    )


def _describe_slotting_gain(plan: Plan) -> list[str]:
    """Compare organ-pipe slotting with the present or a random layout, in the chosen pod."""
    chosen = plan.chosen
    by_slotting = {
        design.slotting: design
        for design in plan.designs
        if design.run and (design.carousels, design.batch) == (chosen.carousels, chosen.batch)
    }
    baseline = by_slotting.get("present") or by_slotting.get("random")
    if baseline is None or "organ_pipe" not in by_slotting:
        return []
    relative_gain = by_slotting["organ_pipe"].throughput / baseline.throughput - 1
    half_width = (baseline.throughput - baseline.interval[0]) / baseline.throughput
    decimals = 0 if min(half_width, abs(relative_gain)) >= 0.01 else 1
    change = f"{abs(relative_gain):.{decimals}%} {'more' if relative_gain >= 0 else 'less'}"
    caveat = ", a difference that may be chance" if abs(relative_gain) <= half_width else ""
    baseline_name = _SLOTTING_NAMES[baseline.slotting]
    return [f"In that pod, organ-pipe slotting gives {change} than {baseline_name}{caveat}."]


def _describe_present_layout(plan: Plan) -> list[str]:
    """Say whether the present layout reaches the target, if another slotting was chosen."""
    if plan.pods.layout is None or plan.chosen.slotting == "present":
        return []
    for design in plan.sufficient:
        if design.slotting == "present":
            return [f"The present layout reaches the target with {_describe_batch(design)}."]
    return ["The present layout is not sure to reach the target with any of these batch sizes."]


def _describe_overcapacity(plan: Plan) -> list[str]:
    """Return the signs that the pod or its batches are too large for the demand."""
    hours, daily_orders = _busy_day_hours(plan), plan.median_day_orders
    if hours is None or daily_orders is None:
        return []
    workday = plan.demand.workday
    working_hours = _SHIFT_HOURS if workday is None else workday / HOUR
    remarks = []
    if hours < _MOSTLY_IDLE_FRACTION * working_hours:
        if plan.target is not None and not plan.sufficient:
            conclusion = "the target is far above the demand in these orders"
        else:
            conclusion = "the pod would stand idle most of the day"
        remarks.append(
            f"Even the busy day takes only {format_positional(hours, 2)} hours, so {conclusion}."
        )
    if plan.chosen.batch > daily_orders:
        remarks.append(
            f"A batch of {plan.chosen.batch} orders is larger than a median day, which has "
            f"{daily_orders:g}; such a batch would take more than a day to fill."
        )
    return remarks


def _busy_day_hours(plan: Plan) -> float | None:
    """Return the working hours that the busy day takes, allowing for growth and availability."""
    days, demand = plan.days, plan.demand
    if days is None:
        return None
    return demand.growth * days.busy / demand.availability / (HOUR * plan.chosen.throughput)


def _shortlist_report(plan: Plan, margins: list[Margin]) -> Report:
    """Report one design for each number of carousels, and how it depends on the pick time."""
    has_target = plan.target is not None
    if has_target:
        last_column = "Break-even pick"
        notes = [
            "each row is the simplest design that reaches the target, or else the fastest",
            "at the break-even mean pick time, the throughput estimate just reaches the target",
        ]
    else:
        last_column = "Picks 25% slower"
        notes = ["each row is the fastest design with that number of carousels"]
    rows = [row("Carousels", ["Length (m)", "Batch", "Slotting", "Lines per hour", last_column])]
    all_designs, data = designs_data(plan), []
    for design, break_even, slower_throughput in margins:
        slower_rate = None if slower_throughput is None else HOUR * slower_throughput
        if has_target:
            last_cell = _format_break_even(break_even)
        else:
            last_cell = format_positional(slower_rate or HOUR * design.throughput)
        mark = " *" if design is plan.chosen and plan.sufficient else ""
        cells = [
            format_positional(design.length),
            str(design.batch),
            design.slotting.replace("_", " "),
            f"{design.hourly()}{mark}",
            last_cell,
        ]
        rows.append(row(f"{design.carousels} x {counted(design.carriers, 'carrier')}", cells))
        extra = {"break_even_pick": break_even, "lines_per_hour_slower_picks": slower_rate}
        data.append(all_designs[plan.designs.index(design)] | extra)
    return Report({"shortlist": data}, [heading("Short list"), *rows, *labelled_lines("", notes)])


def _format_break_even(mean_pick: float | None) -> str:
    if mean_pick is None:
        return "none"
    decimals = 1 if mean_pick >= 1 else 2
    return f"{mean_pick:,.{decimals}f} s"


def _target_report(plan: Plan) -> Report:
    """Report how the target follows from the demand, and how many pods it needs."""
    demand, target = plan.demand, plan.target
    data = {
        "hours": None if demand.workday is None else demand.workday / HOUR,
        "growth": demand.growth,
        "availability": demand.availability,
        "pods_needed": plan.pods_needed,
        "busy_day_hours": _busy_day_hours(plan),
    }
    if target is None:
        return Report(data)
    if demand.workday is None:
        basis = f"{format_positional(HOUR * (demand.throughput or 0), 4)} lines per hour"
    else:
        hours = demand.workday / HOUR
        basis = f"the busy day in {hours:g} {'hour' if hours == 1 else 'hours'}"
    if demand.growth != 1:
        basis += f", times a growth of {demand.growth:g}"
    if demand.availability != 1:
        basis += f", {demand.availability:.0%} availability"
    rate = f"{format_positional(HOUR * target, 4)} lines per hour"
    texts = [
        rate if basis == rate else f"{rate}, from {basis}",
        _describe_pods_needed(plan, target),
    ]
    if plan.served_share < 1 and demand.workday is None:
        texts.append("the target counts only the lines of the items in the pod")
    return Report(data, labelled_lines("Target", texts))


def _describe_pods_needed(plan: Plan, target: float) -> str:
    """Say how many pods reach the target, and whether the lower confidence limit needs more."""
    by_estimate = plan.pods_needed or 0
    text = f"it needs {counted(by_estimate, 'pod')} of this design"
    lower_limit = plan.chosen.interval[0]
    if lower_limit > 0 and (by_limit := math.ceil(target / lower_limit)) > by_estimate:
        return f"{text} by the estimate, and {by_limit:,} by the lower confidence limit"
    return text


def _days_report(plan: Plan) -> Report:
    """Report the lines of the median day and the busy day, and the hours that they take."""
    days, chosen = plan.days, plan.chosen
    if days is None:
        return Report({"days": None}, [line("Days", "not known, since the orders have no dates")])
    data: dict[str, float | None] = {"count": days.number, "median_orders": plan.median_day_orders}
    lines = []
    for key, label, line_count in (
        ("median", "Median day", days.median),
        ("p95", "Busy day", days.busy),
    ):
        # The lower confidence limit of the throughput gives the most hours.
        hours, most_hours, fewest_hours = (
            line_count / (HOUR * rate) if rate else math.inf
            for rate in (chosen.throughput, *chosen.interval)
        )
        data |= {f"{key}_lines": line_count, f"{key}_hours": hours}
        estimate = Estimate.of(hours, fewest_hours, most_hours)
        duration = f"{estimate.value} hours of picking ({estimate.range()})"
        lines.append(line(label, f"{counted(round(line_count), 'line')}, or {duration}"))
    notes = [f"the busy day is the 95th percentile of {days.number:,} days with orders"]
    if days.number == 1:
        notes = ["the orders are all of one day"]
    if plan.served_share < 1:
        notes.append(
            "these counts may be high, as they include the days on which the items were chosen"
        )
    if (plan.demand.growth, plan.demand.availability) != (1, 1):
        busy_hours = format_positional(_busy_day_hours(plan) or 0)
        notes.append(f"it takes {busy_hours} hours with --growth and --availability applied")
    if plan.target is None:
        notes.append("these hours are for the fastest design")
    return Report({"days": data}, lines + labelled_lines("", notes))


def _storage_report(plan: Plan) -> Report:
    """Report which items the pod holds, and the designs whose carousels would be too long."""
    pods, item_count = plan.pods, plan.history.item_count
    capacity = f"with up to {plan.items_per_carrier:,} on each carrier"
    if plan.stored_items < item_count:
        restriction = "" if pods.layout is None else ", among the present layout's items"
        texts = [
            f"{plan.stored_items:,} of {item_count:,} items, {capacity}",
            f"they are the most picked in the earlier half of the orders{restriction}",
            f"they have {plan.served_share:.1%} of the later lines, and only those are picked",
        ]
    else:
        texts = [f"all {counted(item_count, 'item')}, {capacity}"]
    if pods.items_per_carrier is None:
        texts.append("whether they fit was not checked; --items-per-carrier gives the capacity")
    if pods.too_long:
        counts = " or ".join(map(str, pods.too_long))
        texts.append(
            f"pods of {counts} carousels were left out, as a carousel would have more than "
            f"{pods.max_carriers:,} carriers"
        )
    data = {
        "stored_items": plan.stored_items,
        "items_per_carrier": plan.items_per_carrier,
        "served_share": plan.served_share,
        "max_carriers": pods.max_carriers,
    }
    return Report(data, labelled_lines("Storage", texts))
