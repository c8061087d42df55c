"""Reports of measured pick times: how they were read, and the distribution fitted to them."""

from typing import Any

import numpy as np

from ..display import counted
from ..distributions.elementary import Deterministic
from ..distributions.law import Law
from ..distributions.phase_type import PhaseType, Shifted
from ..distributions.process import MAP
from ..io.times import Reading
from .parts import Report, labelled_lines

_IN_DOUBT = "IN DOUBT: these may not be pick times; see the warning"


def reading_report(reading: Reading, as_cycles: bool = False) -> Report:
    """Report the source of the times, their summary statistics, and the rows that were left out.

    With `as_cycles`, the times are labelled as cycle times and not as pick times.
    """
    times = reading.times
    # Subtracting the first time makes the variance of equal times exactly zero.
    scv = float((times - times[0]).var() / times.mean() ** 2) if times.any() else None
    median, p95 = float(np.median(times)), float(np.quantile(times, 0.95))
    notes = _reading_notes(reading, as_cycles)
    kind = "cycle" if as_cycles else "pick"
    data = {
        "n": times.size,
        f"mean_{kind}": float(times.mean()),
        f"scv_{kind}": scv,
        f"median_{kind}": median,
        f"p95_{kind}": p95,
        "columns": reading.columns,
        "empty_cells": reading.empty_cells,
        "unselected_rows": reading.unselected_rows,
        "skipped_rows": list(reading.skipped_rows),
        "unpaired_rows": reading.unpaired_rows,
        "breaks": reading.breaks,
        "break_share": reading.break_share,
        "runs": len(reading.run_starts) + 1,
        "assumed_seconds": reading.assumed_seconds,
        "merged_rows": reading.merged_rows,
        "in_doubt": reading.in_doubt,
        "notes": notes,
    }
    summary = f"{times.size:,} from {reading.columns}: mean {times.mean():.6g} s"
    if scv is not None:
        summary += f", SCV {scv:.3g}"
    texts = [summary, f"median {median:.4g} s, 95th percentile {p95:.4g} s"]
    if reading.in_doubt:
        texts.append(_IN_DOUBT)
    return Report(data, labelled_lines("Cycles" if as_cycles else "Pick times", texts + notes))


def _reading_notes(reading: Reading, as_cycles: bool) -> list[str]:
    """Return what the reader left out or assumed."""
    notes = [*reading.notes(), *reading.hints]
    if reading.unselected_rows:
        notes.append(f"{counted(reading.unselected_rows, 'row')} not selected")
    if reading.merged_rows:
        notes.append(
            f"{counted(reading.merged_rows, 'row')} merged with the row before, which has the "
            "same timestamp"
        )
    if reading.assumed_seconds:
        notes.append("numbers without a unit were taken as seconds; --unit names another unit")
    if reading.from_gaps and not as_cycles:
        notes.append(
            "gaps between scans at running carousels include the wait; for those, use analyze or "
            "fit --cycles REVOLUTION"
        )
    return notes


def distribution_report(distribution: Law | MAP, fit: dict[str, Any]) -> Report:
    """Report a pick-time distribution. `fit` holds the "method" that gave it, and its details."""
    text = _describe_method(fit)
    if isinstance(distribution, PhaseType | Shifted | MAP):
        fit = {"order": distribution.order, **fit}
        kind = "MAP" if isinstance(distribution, MAP) else "phase-type"
        if isinstance(distribution, Shifted):
            kind = f"{distribution.shift:.6g} s + phase-type"
        text = f"{kind} of order {distribution.order}, mean {distribution.mean():.6g} s, {text}"
    if isinstance(distribution, Deterministic) and fit["method"] == "mean-scv":
        text = f"a constant {distribution.mean():.6g} s"
    texts = [text]
    if isinstance(distribution, MAP):
        texts.append(f"lag-1 autocorrelation {distribution.autocorrelation(1):.3f}")
    if "loglik" in fit:
        status = "converged" if fit["converged"] else "NOT converged"
        texts.append(f"log-likelihood {fit['loglik']:.2f}, AIC {fit['aic']:.2f}, {status}")
    data = {"mean_pick": distribution.mean(), "fit": fit}
    return Report(data, labelled_lines("Distribution", texts))


def _describe_method(fit: dict[str, Any]) -> str:
    match fit["method"]:
        case "likelihood":
            return f"maximum likelihood, family {fit.get('family')}"
        case "correlated":
            return f"maximum likelihood, {counted(fit['states'], 'Erlang state')}"
        case "mean-scv":
            return "matched to the mean and SCV; the shape is assumed"
        case "model":
            return "read from the file"
        case "sample":
            return "the empirical distribution of the sample, with no fit"
    return f"matched to {fit['moments']} moments by the {fit['backend']} backend"


def model_selection_report(fit: dict[str, Any]) -> Report:
    """Report the fits of different orders that were compared by AIC, if there were several."""
    candidates = fit.get("comparison", [])
    if len(candidates) < 2:
        return Report()
    lines = ["", f"{'Order':>5}{'log-likelihood':>16}{'AIC':>14}{'BIC':>14}  Family"]
    for candidate in candidates:
        text = "{order:>5}{loglik:>16.2f}{aic:>14.2f}{bic:>14.2f}  {family}".format(**candidate)
        lines.append(f"{text}  <- chosen" if candidate["aic"] == fit["aic"] else text)
    return Report(lines=lines)
