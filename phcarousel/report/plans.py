"""The report of `plan`: the answer, the short list, demand and storage, and then the details.

A pod is the set of carousels that one picker serves. The busy day is the 95th percentile of the
lines per day. `plan.sufficient` lists the designs that are sure to reach the target. A plan is
`in_doubt` if it may rest on wrong input.
"""

import math

from ..display import Estimate, counted, format_positional
from ..orders.sizes import MAX_CAROUSELS
from ..studies.design.plans.result import Design, Margin, Plan
from .parts import HOUR, PLOTS, Report, heading, interval_name, labelled_lines, line, row
from .plan_demand import busy_day_hours, days_over, demand_report, format_hours, format_rate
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
# Throughput does not decide if a design gives this many times the target.
_AMPLE_MARGIN = 10


def plan_report(plan: Plan, margins: list[Margin], pick_text: Report | None = None) -> Report:
    """Report a plan whose times are in seconds.

    `margins` says how each design of the short list depends on the pick time. `pick_text` describes
    the source of the pick times.
    """
    if pick_text is None:
        sentence = f"Their mean is {format_positional(plan.mean_pick)} s."
        pick_text = Report(lines=[line("Pick times", sentence)])
    text = _answer_report(plan) + _shortlist_report(plan, margins) + demand_report(plan)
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
    sentences += _describe_limits(plan) + _describe_overcapacity(plan)
    data = {
        "answer": " ".join(sentences),
        "target_lines_per_hour": None if target is None else HOUR * target,
        "reaches_target": None if target is None else bool(plan.sufficient),
        "next_pickers": _next_pickers(plan),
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
    if plan.sufficient and float(rate.low) < HOUR * target:
        # Rounding outwards would make the lower limit seem to miss the target.
        limits = (chosen.throughput, *chosen.interval)
        rate = Estimate._make([*(format_rate(limit).split()[0] for limit in limits), rate.reach])
    target_text = format_rate(target)
    interval = f"{interval_name(plan.confidence)} {rate.range()}"
    design_text = f"{_describe_design(chosen)}: {rate.value} lines per hour ({interval})"
    if plan.sufficient:
        sentences = [f"The simplest design that reaches {target_text} is {design_text}."]
        if chosen.throughput > _AMPLE_MARGIN * target:
            sentences.append(
                "Throughput does not decide here, since even this design is over "
                f"{_AMPLE_MARGIN} times as fast as needed. Choose by floor space and price."
            )
            return sentences
        return sentences + _describe_slotting_gain(plan) + _describe_present_layout(plan)
    verb = "is sure to reach" if chosen.throughput >= target else "reaches"
    return [
        f"No design {verb} {target_text} with {counted(chosen.pickers, 'picker')}, so none is "
        "recommended.",
        f"The fastest is {design_text}.",
        *_describe_next_step(plan, target),
    ]


def _describe_next_step(plan: Plan, target: float) -> list[str]:
    """Say why no design is recommended, and what to try."""
    chosen, pickers = plan.chosen, _next_pickers(plan) or 0
    if chosen.interval[0] >= target:
        return ["Its batch is larger than a median day's orders. Try smaller batches with --batch."]
    sentences = [_describe_bottleneck(plan, target)]
    most_carousels = max(design.carousels for design in plan.designs)
    if pickers * most_carousels <= min(plan.pods.carriers, MAX_CAROUSELS, plan.stored_items):
        also = ", without --layout" if plan.pods.layout else ""
        sentences.append(
            f"Try --pickers {pickers}{also}, which divides the carriers and the items over "
            f"{pickers} pods."
        )
    else:
        sentences.append(f"It takes at least {pickers:,} pickers, so check the target.")
    return sentences


def _next_pickers(plan: Plan) -> int | None:
    """Return the fewest pickers who could reach a target that the plan misses."""
    if plan.target is None or plan.sufficient:
        return None
    pickers = plan.chosen.pickers
    # Smaller pods wait less, so only the ceiling rules out a number of pickers.
    return max(pickers + 1, math.ceil(pickers * plan.target / plan.ceiling))


def _describe_limits(plan: Plan) -> list[str]:
    """Say which lines and days the design does not cover."""
    sentences, pickers = [], plan.chosen.pickers
    subject = "The pod serves" if pickers == 1 else "The pods serve"
    if plan.recent_share < 1:
        # A present layout is a given list, so only what it serves today is known.
        lowest = plan.served_share if plan.pods.layout is None else plan.recent_share
        shares = dict.fromkeys(f"{share:.0%}" for share in (lowest, plan.recent_share))
        sentences.append(
            f"{subject} {' to '.join(shares)} of the lines; the others are picked elsewhere. "
            f"Without those, {plan.complete_share:.0%} of the orders are complete."
        )
    if pickers > 1:
        sentences.append(
            f"An order visits {plan.pods_per_order:.1f} pods on average. Bringing its parts "
            "together takes further work, which is left out."
        )
    if plan.sufficient and (count := days_over(plan)):
        sentences.append(
            f"On {count:,} of the {counted(len(plan.daily()['day']), 'day')}, the picking would "
            "run over the working time."
        )
    return sentences


def _describe_design(design: Design) -> str:
    pod = f"{counted(design.carousels, 'carousel')} of {counted(design.carriers, 'carrier')}"
    if design.pickers > 1:
        pod = f"{design.pickers} pods, each of {pod}"
    return f"{pod}, with {_describe_batch(design)} and {_SLOTTING_NAMES[design.slotting]}"


def _describe_batch(design: Design) -> str:
    return f"batches of {design.batch} orders" if design.batch > 1 else "one order at a time"


def _describe_bottleneck(plan: Plan, target: float) -> str:
    """Say what keeps the fastest design from reaching the target."""
    shares = plan.chosen.time_shares
    # The ceiling is the throughput of a picker who neither waits nor walks.
    if plan.ceiling <= target:
        work = "Picking and changeover alone allow" if shares.changeover else "Picking alone allows"
        return f"The picker limits the rate. {work} about {HOUR * plan.ceiling:.0f} lines per hour."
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
    if baseline.slotting == "present" and relative_gain < 0:
        caveat += "; but a layout that was made from these same orders looks too good on them"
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
    """Return a sign that the pod is too large for the demand."""
    hours, workday = busy_day_hours(plan), plan.demand.workday
    working_hours = _SHIFT_HOURS if workday is None else workday / HOUR
    if hours is None or hours >= _MOSTLY_IDLE_FRACTION * working_hours:
        return []
    if plan.target is not None and not plan.sufficient:
        conclusion = "the target is far above the demand in these orders"
    else:
        conclusion = "a picker would stand idle most of the day"
    return [f"Even the busy day takes only {format_hours(hours)}, so {conclusion}."]


def _shortlist_report(plan: Plan, margins: list[Margin]) -> Report:
    """Report one design for each number of carousels, and how it depends on the pick time."""
    has_target = plan.target is not None
    if has_target:
        last_column = "Break-even pick"
        notes = [
            "Each row is the simplest design that reaches the target, or else the fastest.",
            "At the break-even mean pick time, the throughput estimate just reaches the target.",
        ]
    else:
        last_column = "Picks 25% slower"
        notes = ["Each row is the fastest design with that number of carousels."]
    if max(design.batch for design in plan.designs) > plan.largest_batch:
        notes.append(
            "A batch larger than the orders of a median day is not chosen. A pod gets "
            f"{format_positional(plan.largest_batch, 2)} on such a day."
        )
    rows = [row("Carousels", ["Length (m)", "Batch", "Slotting", "Lines per hour", last_column])]
    all_designs, data = designs_data(plan), []
    for design, break_even, slower_throughput in margins:
        slower_rate = None if slower_throughput is None else HOUR * slower_throughput
        if has_target:
            last_cell = _format_break_even(break_even, plan.mean_pick)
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
        size = f"{design.carousels} x {design.carriers}"
        label = f"{size} carriers" if design.pickers == 1 else f"{design.pickers} pods of {size}"
        rows.append(row(label, cells))
        extra = {"break_even_pick": break_even, "lines_per_hour_slower_picks": slower_rate}
        data.append(all_designs[plan.designs.index(design)] | extra)
    return Report({"shortlist": data}, [heading("Short list"), *rows, *labelled_lines("", notes)])


def _format_break_even(break_even: float | None, mean_pick: float) -> str:
    if break_even is None:
        return "none"
    if break_even > _AMPLE_MARGIN * mean_pick > 0:
        return f"over {format_positional(_AMPLE_MARGIN * mean_pick, 2)} s"
    decimals = 1 if break_even >= 1 else 2
    return f"{break_even:,.{decimals}f} s"
