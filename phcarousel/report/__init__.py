"""Results as records for programs and as text for people. All times are seconds."""

from dataclasses import asdict
from typing import Any

from ..display import between, known, to_width, within
from ..distributions.law import Law
from ..distributions.phase_type import PhaseType
from ..distributions.process import MAP
from ..distributions.shifted import Shifted
from ..io.times import Reading
from ..simulation import OrderSimulation, Simulation
from ..solvers.solution import PairSolution, SteadyState
from ..studies.analysis import Analysis
from ..studies.sensitivity import Sensitivity
from .parts import HOUR, LINES, ORDER_LINES, Report, line, row, solved, sound

UNITS = {"time": "s", "throughput": "picks/s"}

# Digits of a derivative: its difference quotient is good for about five.
_DERIVATIVE_DIGITS = 4
# Digits from a sample that is too small or too regular for an interval; throughput gets one more.
_DIGITS_WITHOUT_INTERVAL = 2
# A cautious slope of the cycle time against the mean pick time, which is usually ½ to 1.
_LEAST_SLOPE = 0.1


def of_reading(reading: Reading, as_cycles: bool = False) -> Report:
    """Report where the picks, or the cycles, came from, and what was left out."""
    times = reading.times
    record: dict[str, Any] = {
        "n": times.size,
        "mean_pick": float(times.mean()),
        "scv_pick": float((times - times[0]).var() / times.mean() ** 2) if times.any() else None,
        "columns": reading.columns,
        "empty_cells": reading.empty_cells,
        "unselected_rows": reading.unselected_rows,
        "skipped_rows": list(reading.skipped_rows),
        "unpaired_rows": reading.unpaired_rows,
        "breaks": reading.breaks,
        "break_share": reading.break_share,
        "runs": len(reading.run_starts) + 1,
        "assumed_seconds": reading.assumed_seconds,
    }
    notes = [*reading.notes(), *reading.hints]
    if reading.unselected_rows:
        notes.append(f"{reading.unselected_rows:,} row(s) not selected")
    if reading.assumed_seconds:
        notes.append("bare numbers were taken as seconds; --unit names another unit")
    if reading.from_gaps and not as_cycles:
        notes.append(
            "gaps scanned at running carousels hold the wait too: then use fit --cycles REVOLUTION"
        )
    record["notes"] = notes
    scv = f", SCV {record['scv_pick']:.3g}" if times.any() else ""
    text = f"{times.size:,} from {reading.columns}: mean {times.mean():.6g} s{scv}"
    label = "Cycles" if as_cycles else "Pick times"
    if as_cycles:
        record["mean_cycle"], record["scv_cycle"] = record.pop("mean_pick"), record.pop("scv_pick")
    return Report(record, [line(label, text), *(line("", note) for note in notes)])


def of_law(law: Law | MAP, fit: dict[str, Any]) -> Report:
    """Report a pick-time law, and how it was found."""
    method = fit["method"]
    text = {
        "likelihood": f"maximum likelihood, family {fit.get('family')}",
        "correlated": f"maximum likelihood, {fit.get('states')} Erlang state(s)",
        "mean-scv": "matched to the mean and SCV (the paper's recipe)",
        "model": "read from the file",
        "sample": "the sample itself, with no fit",
    }.get(method) or f"matched to {fit['moments']} moments by the {fit['backend']} backend"
    if isinstance(law, PhaseType | Shifted | MAP):
        fit = {"order": law.order, **fit}
        kind = "MAP" if isinstance(law, MAP) else "phase-type"
        if isinstance(law, Shifted):
            kind = f"{law.shift:.6g} s + phase-type"
        text = f"{kind} of order {law.order}, mean {law.mean():.6g} s, {text}"
    lines = [line("Pick-time law", text)]
    if isinstance(law, MAP):
        lines.append(line("", f"correlation of successive picks {law.autocorrelation(1):.3f}"))
    if "loglik" in fit:
        state = "converged" if fit["converged"] else "NOT converged"
        lines.append(line("", f"log-likelihood {fit['loglik']:.2f}, AIC {fit['aic']:.2f}, {state}"))
    return Report({"mean_pick": law.mean(), "fit": fit}, lines)


def of_orders(fit: dict[str, Any]) -> Report:
    """Report the comparison of orders, if there was one."""
    trials = fit.get("comparison", [])
    rows = [
        f"{t['order']:>5}{t['loglik']:>16.2f}{t['aic']:>14.2f}{t['bic']:>14.2f}  {t['family']}"
        + ("  <- chosen" if t["aic"] == fit["aic"] else "")
        for t in trials
    ]
    header = f"{'Order':>5}{'log-likelihood':>16}{'AIC':>14}{'BIC':>14}  Family"
    return Report({}, ["", header, *rows] if len(rows) > 1 else [])


def of_station(options: dict[str, Any], follow_bins: bool = False) -> Report:
    """Report the options of `solve` that were given."""
    record = {k: {"mean": v.mean()} if isinstance(v, Law) else v for k, v in options.items()}
    parts = []
    for name, value in options.items():
        if name == "shorter_way":
            parts.append("turns the shorter way")
        elif name == "carousels":
            parts.append(f"{value} carousel(s)")
        elif name == "policy":
            parts.append("the first that is ready is served")
        elif name == "bins":
            count = len(value) if isinstance(value, tuple) else value
            parts.append(
                f"{count:g} bins" + ("" if follow_bins else " (rotations taken as independent)")
            )
        elif isinstance(value, Law):
            parts.append(f"{name} with mean {value.mean():.6g} s")
        else:
            times = " and ".join(
                f"{v:.6g}" for v in (value if isinstance(value, tuple) else [value])
            )
            parts.append(f"{name.replace('_', '-')} {times} s")
    return Report(record, [line("Station", ", ".join(parts))] if parts else [])


def of_solution(solution: SteadyState) -> Report:
    """Report the steady state."""
    lines = ["", *(line(label, sound(solution, name, factor)) for label, name, factor in LINES)]
    record = solved(solution)
    if isinstance(solution, PairSolution):
        record["mean_waits"] = [wait.mean() for wait in solution.waits]
        error = 2 * solution.errors()["mean_wait"]
        lines.append(line("Waits (s)", " and ".join(known(m, error) for m in record["mean_waits"])))
    lines.append(line("Solver", f"{solution.method}, error at most {solution.error_estimate:.1e}"))
    return Report(record, lines)


def of_analysis(analysis: Analysis) -> Report:
    """Report the figure to quote, and below it the answer of each method."""
    fitted, own, replay = analysis.solution, analysis.sample_solution, analysis.replay
    columns: dict[str, SteadyState] = {} if fitted is own else {"fitted law": fitted}
    columns["sample itself"] = own
    if replay:
        columns["replayed"] = replay
    lines = []
    if fitted is not own:
        gap = f"largest gap between the cdfs {analysis.ks_distance:.3f} (Kolmogorov-Smirnov)"
        lines.append(line("", gap))
    lines += ["", row("", columns)]
    for label, name, factor in LINES:
        cells = [_supported(analysis, column, name, factor) for column in columns.values()]
        lines.append(row(label, cells))
    interval = analysis.throughput_interval
    record = solved(fitted) | {
        "quoted_picks_per_hour": HOUR * analysis.quoted_throughput,
        "picks_per_hour_interval": [HOUR * bound for bound in interval] if interval else None,
        "confidence": analysis.confidence,
        "effective_picks": analysis.effective_picks,
        "sorted": analysis.sorted,
        "ks_distance": analysis.ks_distance,
        "sample": solved(own),
        "replay": solved(replay) if replay else None,
    }
    return Report(record, [*lines, "", *_quote(analysis)])


def _quote(analysis: Analysis) -> list[str]:
    figure = _supported(analysis, analysis.replay or analysis.sample_solution, "throughput", HOUR)
    if not analysis.throughput_interval:
        return [line("Quote", f"{figure} picks per hour, with no interval")]
    low, high = (HOUR * bound for bound in analysis.throughput_interval)
    level, count = f"{100 * analysis.confidence:g}%", analysis.times.size
    if analysis.replay is None:
        reason = "the times are sorted, so " if analysis.sorted else ""
        basis = f"{reason}the {count:,} picks are taken as independent"
    else:
        worth = min(count, round(float(f"{analysis.effective_picks:.2g}")))
        worth = count if analysis.effective_picks == count else worth
        basis = f"replayed in order; the {count:,} picks are worth about {worth:,} independent ones"
    quote = f"{figure} picks per hour ({level} interval {between(low, high)})"
    return [line("Quote", quote), line("", basis)]


def _supported(analysis: Analysis, column: SteadyState, name: str, factor: float) -> str:
    """Format a measure to the relative precision that the sample gives to throughput."""
    value, error = factor * getattr(column, name), factor * column.errors()[name]
    if not analysis.throughput_interval:
        extra = 1 if name == "throughput" else 0
        return known(value, error, _DIGITS_WITHOUT_INTERVAL + extra)
    low, high = analysis.throughput_interval
    size = 1 if name in ("prob_no_wait", "utilization") else value
    # However poor the sample, two digits are shown.
    width = size * min((high - low) / analysis.quoted_throughput, 0.49)
    return to_width(value, max(width, 10 * error))


def of_simulation(run: Simulation) -> Report:
    """Report estimates with their intervals."""
    lines = ["", line("Simulated", f"{run.picks:,} picks; {100 * run.confidence:g}% intervals")]
    for label, name, factor in ORDER_LINES if isinstance(run, OrderSimulation) else LINES:
        low, high = (factor * bound for bound in run.intervals[name])
        lines.append(line(label, within(factor * getattr(run, name), low, high)))
    record = asdict(run) | {"picks_per_hour": HOUR * run.throughput}
    record["intervals"]["picks_per_hour"] = [HOUR * bound for bound in run.intervals["throughput"]]
    if isinstance(run, OrderSimulation):
        record["orders_per_hour"] = HOUR * run.order_throughput
        hourly = [HOUR * bound for bound in run.intervals["order_throughput"]]
        record["intervals"]["orders_per_hour"] = hourly
    return Report(record, lines)


def of_size(key: str, value: float, solution: SteadyState, response: Sensitivity) -> Report:
    """Report the ``"revolution"`` or ``"required_mean_pick"`` that meets the target."""
    # An error in the mean wait moves a size by that much over the slope of the wait.
    slope = _LEAST_SLOPE
    if key == "revolution":
        slope = abs(response.per_revolution) / solution.throughput**2
    error = solution.errors()["mean_wait"] / slope if slope else 0.0
    label = "Slowest revolution" if key == "revolution" else "Mean pick needed"
    return Report({key: value}, ["", line(label, f"{known(value, error)} s")])


def of_sensitivity(response: Sensitivity, gain: float) -> Report:
    """Report the response of throughput, and the gain over one carousel."""
    lines = [""]
    for label, name in (("Revolution", "revolution"), ("Mean pick", "mean_pick")):
        hourly = response.shown(f"per_{name}", HOUR, _DERIVATIVE_DIGITS)
        percent = response.shown(f"{name}_elasticity", 1, _DERIVATIVE_DIGITS)
        lines.append(
            line(label, f"{hourly} picks per hour for each second more ({percent}% per 1%)")
        )
    lines.append(line("Two carousels", f"{gain:.4g} times the throughput of one"))
    return Report({"sensitivity": asdict(response), "two_carousel_gain": gain}, lines)


def of_file(kind: str, path: str) -> Report:
    """Report a file that was written."""
    return Report({f"{kind}_file": path}, [line(kind.capitalize(), f"written to {path}")])
