"""Matching raw moments with BuTools or the native backend, and verifying the result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Array
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.matrices import MAX_ORDER
from ...errors import AccuracyError, CarouselError, InputError
from . import butools, native
from .feasibility import check_feasible
from .two_moments import min_order_for_scv

Backend: TypeAlias = Literal["auto", "butools", "native"]
BACKENDS = get_args(Backend)

#: The relative error that a matched moment may have. It is half of the documented 1e-8, so that
#: a check by another program, with other rounding errors, still passes.
MOMENT_TOLERANCE = 5e-9
#: The most moments that can be matched.
MAX_MOMENTS = 30


@dataclass(frozen=True)
class MomentFit:
    """The result of `match_moments`.

    Attributes
    ----------
    distribution : PhaseType
        A distribution with the requested moments.
    backend : str
        The backend that produced it, ``"butools"`` or ``"native"``.
    """

    distribution: PhaseType
    backend: str


def fit_moments(moments: ArrayLike, backend: Backend = "auto") -> PhaseType:
    """Return a phase-type distribution that matches raw moments to a relative error of 1e-8.

    In general, the native fit to more than three moments is a mixture of Erlang distributions. Its
    order grows with the number of moments, and fastest for bounded times, such as a sample.

    Parameters
    ----------
    moments : array_like
        The first 2 to 30 raw moments E[X], E[X²], …, in powers of any one unit of time.
    backend : {"auto", "butools", "native"}, default "auto"
        ``"auto"`` tries BuTools if it is installed and there are 2, 3 or 5 moments, and falls back
        on the native fit. The other values use only that backend. The moments of every result are
        verified.

    Returns
    -------
    PhaseType
        A distribution with these moments.

    Raises
    ------
    InputError
        If a moment is infeasible, or if only fewer moments can be matched within the order limit.
        The message names the moment, or says how many can be matched.
    AccuracyError
        If `backend` is ``"butools"`` and BuTools gives no correct result.

    See Also
    --------
    match_moments : The same fit, with the name of the backend that produced it.
    fit_mean_scv : Match a mean and a squared coefficient of variation.
    fit : Fit observed times by maximum likelihood.

    References
    ----------
    M. Johnson and M. Taaffe, "Matching moments to phase distributions: mixtures of Erlang
    distributions of common order", Stochastic Models 5 (1989).

    A. Bobbio, A. Horváth and M. Telek, "Matching three moments with minimal acyclic phase type
    distributions", Stochastic Models 21 (2005).

    Examples
    --------
    >>> import phcarousel as pc
    >>> round(pc.fit_moments([10, 150, 4000]).moment(3), 4)
    4000.0
    >>> import math
    >>> lognormal = [math.exp(k**2 / 8) for k in range(1, 11)]
    >>> pc.fit_moments(lognormal).order
    42
    """
    return match_moments(moments, backend).distribution


def match_moments(moments: ArrayLike, backend: Backend = "auto") -> MomentFit:
    """Match raw moments as `fit_moments` does, and also report which backend was used.

    Parameters
    ----------
    moments : array_like
        The first 2 to 30 raw moments E[X], E[X²], …, in powers of any one unit of time.
    backend : {"auto", "butools", "native"}, default "auto"
        The backend to use, as in `fit_moments`.

    Returns
    -------
    MomentFit
        The distribution and the name of its backend.

    References
    ----------
    M. Johnson and M. Taaffe, "Matching moments to phase distributions: mixtures of Erlang
    distributions of common order", Stochastic Models 5 (1989).

    A. Bobbio, A. Horváth and M. Telek, "Matching three moments with minimal acyclic phase type
    distributions", Stochastic Models 21 (2005).
    """
    checks.choice(backend, "backend", BACKENDS)
    raw = checks.vector(moments, "moments", positive=True)
    if raw.size not in range(2, MAX_MOMENTS + 1):
        raise InputError(f"give 2 to {MAX_MOMENTS} raw moments, not {raw.size}")
    if backend == "butools" and raw.size not in butools.FUNCTIONS:
        raise InputError(
            f"BuTools matches 2, 3 or 5 moments, not {raw.size}",
            remedy="use the 'auto' or 'native' backend",
        )
    check_feasible(raw)
    mean = float(raw[0])
    try:
        exact = [Fraction(m) / Fraction(mean) ** k for k, m in enumerate(raw, 1)]
        normalized = np.array([float(m) for m in exact])
    except OverflowError:
        raise InputError(
            "moments overflow when scaled to mean 1",
            remedy="check that they are raw moments in one unit",
        ) from None
    # This raises if the SCV needs too many phases, before either backend tries to build them.
    min_order_for_scv(max(normalized[1] - 1, checks.EPS))
    butools_applies = raw.size in butools.FUNCTIONS and butools.available()
    if backend == "butools" or (backend == "auto" and butools_applies):
        dist = _first_match(_from_butools(normalized), raw)
        if dist is not None:
            return MomentFit(dist, "butools")
        if backend == "butools":
            raise AccuracyError(
                "BuTools gave no valid phase-type distribution with these moments",
                remedy="use the 'auto' or 'native' backend",
            )
    dist = _first_match(native.candidates(normalized), raw)
    if dist is None:
        count = _matchable_count(normalized, raw)
        raise InputError(
            f"no distribution with these {raw.size} moments was found within the limit of "
            f"{MAX_ORDER:,} phases and the range of floating-point numbers",
            remedy=f"give only the first {count} moments, which can be matched"
            if count
            else "check that they are raw moments in one unit",
        )
    return MomentFit(dist, "native")


def _matchable_count(normalized: Array, raw: Array) -> int | None:
    """Return the largest number of leading moments, short of all, that has a verified fit."""
    for count in range(raw.size - 1, 1, -1):
        fits = native.erlang_mixtures if count > 3 else native.candidates
        if _first_match(fits(normalized[:count]), raw[:count]) is not None:
            return count
    return None


def _from_butools(moments: Array) -> Iterator[PhaseType]:
    """Yield the results of BuTools that are valid phase-type representations."""
    for alpha, T in butools.representations(moments):
        with suppress(InputError):
            yield PhaseType(alpha, T)


def _first_match(candidates: Iterable[PhaseType], moments: Array) -> PhaseType | None:
    """Return the first candidate that, scaled from mean 1, is within `MOMENT_TOLERANCE`."""
    for candidate in candidates:
        with suppress(CarouselError):
            dist = candidate.scaled(float(moments[0]))
            errors = (abs(dist.moment(k) / m - 1) for k, m in enumerate(moments, 1))
            if all(error <= MOMENT_TOLERANCE for error in errors):
                return dist
    return None
