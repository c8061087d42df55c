"""Reports of measured picks: their reading, their law and their analysis."""

from typing import Any

from ..display import between, known, to_width
from ..distributions.law import Law
from ..distributions.phase_type import PhaseType, Shifted
from ..distributions.process import MAP
from ..io.times import Reading
from ..solvers.solution import SteadyState
from ..studies.sample.analysis import Analysis
from .parts import HOUR, LINES, Report, line, measures, rate_label, row, solved

# Digits from a sample that is too small or too regular for an interval; throughput gets one more.
_DIGITS_WITHOUT_INTERVAL = 2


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


def of_trials(fit: dict[str, Any]) -> Report:
    """Report the comparison of orders, if there was one."""
    trials = fit.get("comparison", [])
    rows = [
        f"{t['order']:>5}{t['loglik']:>16.2f}{t['aic']:>14.2f}{t['bic']:>14.2f}  {t['family']}"
        + ("  <- chosen" if t["aic"] == fit["aic"] else "")
        for t in trials
    ]
    header = f"{'Order':>5}{'log-likelihood':>16}{'AIC':>14}{'BIC':>14}  Family"
    return Report({}, ["", header, *rows] if len(rows) > 1 else [])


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
    # A replay has the measures of single picks.
    for label, name, factor in LINES if replay else measures(own.station):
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
    if own.station.orders:
        orders = analysis.order_throughput_interval
        record["quoted_orders_per_hour"] = HOUR * analysis.quoted_order_throughput
        record["orders_per_hour_interval"] = [HOUR * bound for bound in orders] if orders else None
    return Report(record, [*lines, "", *_quote(analysis)])


def _quote(analysis: Analysis) -> list[str]:
    station = analysis.solution.station
    figure = _supported(analysis, analysis.replay or analysis.sample_solution, "throughput", HOUR)
    figure += f" {rate_label(station).lower()}"
    if not analysis.throughput_interval:
        return [line("Quote", f"{figure}, with no interval")]
    low, high = (HOUR * bound for bound in analysis.throughput_interval)
    level, count = f"{100 * analysis.confidence:g}%", analysis.times.size
    lines = [line("Quote", f"{figure} ({level} interval {between(low, high)})")]
    if station.orders and (orders := analysis.order_throughput_interval):
        low, high = (HOUR * bound for bound in orders)
        figure = to_width(HOUR * analysis.quoted_order_throughput, high - low)
        lines.append(line("", f"{figure} orders per hour ({level} interval {between(low, high)})"))
    if analysis.replay is None:
        reason = "the times are sorted, so " if analysis.sorted else ""
        basis = f"{reason}the {count:,} picks are taken as independent"
    else:
        worth = min(count, round(float(f"{analysis.effective_picks:.2g}")))
        worth = count if analysis.effective_picks == count else worth
        basis = f"replayed in order; the {count:,} picks are worth about {worth:,} independent ones"
    return [*lines, line("", basis)]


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
