"""The base class of all distributions, with the methods of a frozen `scipy.stats` distribution."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array, Floats, Points, Seed
from ..errors import AccuracyError, InputError
from .quadrature.expectations import Function, Integral, TailMoments, moment_overflow_error
from .quadrature.functions import TOLERANCE, expectation, vectorized
from .quantiles import CDF, PDF, SF, PointValues, invert_monotone, newton_quantile

MAX_MOMENT = 1000

_LARGEST = float(np.finfo(float).max)
# The relative rounding error of a tail probability at an atom.
_ATOM_MARGIN = 64 * checks.EPS
# The largest error of an expected excess, relative to the mean, that a solver can use.
_MAX_EXCESS_ERROR = 1e-9
# Below this SCV, a fourth central moment loses three digits if it is computed from raw moments.
_LOW_SCV = 0.05
# A skewness or a kurtosis with a larger error than this is refused.
_MAX_SHAPE_ERROR = 1e-6


class Immutable:
    """A base class for objects whose attributes are set once, by `_define`."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one instead")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, object]:
        return self._without_caches(vars(self))

    def __setstate__(self, state: dict[str, object]) -> None:
        # Pickles from earlier releases contain cached values too.
        self._define(**self._without_caches(state))

    def _without_caches(self, state: dict[str, object]) -> dict[str, object]:
        """Drop the cached values, which may hold objects that another SciPy version cannot load."""
        return {
            name: value
            for name, value in state.items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def _define(self, **attributes: object) -> None:
        """Set attributes during construction, and make the arrays among them read-only."""
        for value in attributes.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        self.__dict__.update(attributes)


class Law(Immutable, ABC):
    """The immutable probability distribution of a non-negative time X.

    The methods are named as in `scipy.stats`. A function of ``x`` or ``q`` returns a float for a
    scalar, and otherwise an array of the same shape. `pdf` is the density of the continuous part,
    and `atoms` lists the point masses. Times may be in any one unit.

    Notes
    -----
    A subclass implements `support`, ``_moment``, ``_pdf``, ``_cdf`` and ``_sf``. The last three
    receive a 1-D array of finite points inside the support.
    """

    @abstractmethod
    def _pdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _sf(self, x: Array) -> Array: ...

    @abstractmethod
    def _moment(self, k: int) -> float: ...

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """Return the ends of the support.

        Returns
        -------
        tuple of float
            The shortest and the longest possible time. The longest may be infinite.
        """

    def atoms(self) -> tuple[Array, Array]:
        """Return the point masses.

        Returns
        -------
        positions : numpy.ndarray
            The times that have a positive probability, in ascending order.
        probabilities : numpy.ndarray
            The probability of each.
        """
        return np.empty(0), np.empty(0)

    @overload
    def pdf(self, x: float) -> float: ...
    @overload
    def pdf(self, x: Points) -> Floats: ...
    def pdf(self, x: ArrayLike) -> float | Floats:
        """Return the probability density of the continuous part.

        Parameters
        ----------
        x : float or array_like
            Times, in the unit of the distribution.

        Returns
        -------
        float or numpy.ndarray
            The density at each time. It leaves out the point masses, which `atoms` lists.
        """
        return self._evaluate(self._pdf, x, below=0.0, above=0.0, column=PDF)

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Points) -> Floats: ...
    def cdf(self, x: ArrayLike) -> float | Floats:
        """Return the cumulative distribution function.

        Parameters
        ----------
        x : float or array_like
            Times, in the unit of the distribution.

        Returns
        -------
        float or numpy.ndarray
            P(X ≤ x) for each time.
        """
        return self._evaluate(self._cdf, x, below=0.0, above=1.0, column=CDF)

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: Points) -> Floats: ...
    def sf(self, x: ArrayLike) -> float | Floats:
        """Return the survival function.

        Parameters
        ----------
        x : float or array_like
            Times, in the unit of the distribution.

        Returns
        -------
        float or numpy.ndarray
            P(X > x) for each time.
        """
        return self._evaluate(self._sf, x, below=1.0, above=0.0, column=SF)

    @overload
    def logpdf(self, x: float) -> float: ...
    @overload
    def logpdf(self, x: Points) -> Floats: ...
    def logpdf(self, x: ArrayLike) -> float | Floats:
        """Return the natural logarithm of the density.

        Parameters
        ----------
        x : float or array_like
            Times, in the unit of the distribution.

        Returns
        -------
        float or numpy.ndarray
            The logarithm of `pdf` at each time.
        """
        return self._evaluate(self._logpdf, x, below=-math.inf, above=-math.inf)

    @overload
    def logcdf(self, x: float) -> float: ...
    @overload
    def logcdf(self, x: Points) -> Floats: ...
    def logcdf(self, x: ArrayLike) -> float | Floats:
        """Return the natural logarithm of the cumulative distribution function.

        Parameters
        ----------
        x : float or array_like
            Times, in the unit of the distribution.

        Returns
        -------
        float or numpy.ndarray
            The logarithm of P(X ≤ x) for each time.
        """
        return self._evaluate(self._logcdf, x, below=-math.inf, above=0.0)

    @overload
    def logsf(self, x: float) -> float: ...
    @overload
    def logsf(self, x: Points) -> Floats: ...
    def logsf(self, x: ArrayLike) -> float | Floats:
        """Return the natural logarithm of the survival function.

        Parameters
        ----------
        x : float or array_like
            Times, in the unit of the distribution.

        Returns
        -------
        float or numpy.ndarray
            The logarithm of P(X > x) for each time.
        """
        return self._evaluate(self._logsf, x, below=0.0, above=-math.inf)

    @overload
    def ppf(self, q: float) -> float: ...
    @overload
    def ppf(self, q: Points) -> Floats: ...
    def ppf(self, q: ArrayLike) -> float | Floats:
        """Return the quantile function, which is the inverse of `cdf`.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            The smallest time x with P(X ≤ x) ≥ q, for each q.
        """
        levels = _check_levels(q)
        return self._inverse(levels, 1 - levels)

    @overload
    def isf(self, q: float) -> float: ...
    @overload
    def isf(self, q: Points) -> Floats: ...
    def isf(self, q: ArrayLike) -> float | Floats:
        """Return the inverse of the survival function.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            The smallest time x with P(X > x) ≤ q, for each q.
        """
        levels = _check_levels(q)
        return self._inverse(1 - levels, levels)

    @overload
    def rvs(self, size: None = None, random_state: Seed = None) -> float: ...
    @overload
    def rvs(self, size: int | tuple[int, ...], random_state: Seed = None) -> Floats: ...
    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: Seed = None
    ) -> float | Floats:
        """Draw independent random times.

        Parameters
        ----------
        size : int or tuple of int, default None
            The shape of the result. By default one time is drawn.
        random_state : int, numpy.random.Generator or numpy.random.RandomState, default None
            A seed or a random generator. By default each call gives other times.

        Returns
        -------
        float or numpy.ndarray
            One time, or an array of shape `size`.
        """
        lengths = [] if size is None else np.ravel(size).tolist()
        shape = tuple(checks.whole(length, "size", 0) for length in lengths)
        times = self._sample(math.prod(shape), checks.generator(random_state))
        return _scalar_or_array(times, shape)

    def moment(self, k: int) -> float:
        """Return a raw moment.

        Parameters
        ----------
        k : int
            The order of the moment, from 0 to 1000.

        Returns
        -------
        float
            E[X^k], which is infinite if the moment diverges.
        """
        k = checks.whole(k, "the order of a moment", 0, MAX_MOMENT)
        if not k:
            return 1.0
        try:
            with np.errstate(over="raise"):
                value = float(self._moment(k))
        except (FloatingPointError, OverflowError):
            raise moment_overflow_error(k) from None
        if math.isinf(value) and math.isfinite(self.support()[1]):
            raise moment_overflow_error(k)
        return value

    def mean(self) -> float:
        """Return the mean.

        Returns
        -------
        float
            E[X].
        """
        return float(self._moment(1))

    def var(self) -> float:
        """Return the variance.

        Returns
        -------
        float
            Var[X], in the square of the time unit.
        """
        unit = self._unit()
        scaled_variance = self._central_moment_in_unit(2, unit)
        variance = scaled_variance * unit * unit
        if math.isinf(variance) and math.isfinite(scaled_variance):
            raise moment_overflow_error(2)
        return variance

    def std(self) -> float:
        """Return the standard deviation.

        Returns
        -------
        float
            The square root of the variance.
        """
        unit = self._unit()
        return math.sqrt(max(self._central_moment_in_unit(2, unit), 0.0)) * unit

    def scv(self) -> float:
        """Return the squared coefficient of variation (SCV).

        Returns
        -------
        float
            Var[X] / E[X]², which is 1 for an exponential time and 0 for a constant one.
        """
        if self.mean() == 0:
            raise InputError("a time that is always zero has no SCV", remedy="use var() instead")
        unit = self._unit()
        mean = self.mean() / unit
        return self._central_moment_in_unit(2, unit) / mean / mean

    def skewness(self) -> float:
        """Return the skewness.

        Returns
        -------
        float
            The third standardised moment, which is infinite if the third moment diverges.
        """
        return self._standardised_moment(3)

    def kurtosis(self, *, convention: Literal["non-excess", "excess"] = "non-excess") -> float:
        """Return the kurtosis.

        Parameters
        ----------
        convention : {"non-excess", "excess"}, default "non-excess"
            A normal distribution has a non-excess kurtosis of 3, and an excess kurtosis of 0.

        Returns
        -------
        float
            The fourth standardised moment, less 3 for the excess kurtosis.
        """
        checks.choice(convention, "convention", ("non-excess", "excess"))
        return self._standardised_moment(4) - (3 if convention == "excess" else 0)

    def excess(self, start: float) -> float:
        """Return the expected excess over a threshold, also called the stop-loss transform.

        Parameters
        ----------
        start : float
            The threshold, a time of zero or more.

        Returns
        -------
        float
            E[(X − start)⁺].
        """
        start, unit = checks.non_negative(start, "start"), self._unit()
        integral = self._tail_moments().above(start, 1, unit)
        if not integral.error <= _MAX_EXCESS_ERROR:
            raise AccuracyError(
                "the tail of this distribution cannot be integrated accurately",
                remedy="truncate it, or use a simpler distribution",
            )
        return integral.value * unit

    def expect(self, function: Callable[[Any], ArrayLike]) -> float:
        """Return the expectation of a function of the time, with the atoms counted.

        The error is about 1e-9 of E[abs(function(X))]. A wait that was solved on a grid adds its
        own error. The function may have kinks, jumps, and an integrable pole at zero. As with any
        quadrature, a spike of the function can go unseen: take the probability of an interval that
        is shorter than 1% of its position from `cdf`. So can a divergence that begins only where
        the density underflows.

        Parameters
        ----------
        function : callable
            It maps a time to a real number. It is tried on an array of times, and called for each
            time if that fails.

        Returns
        -------
        float
            E[function(X)].

        Raises
        ------
        InputError
            If the function has no finite real value at a time that can occur.
        AccuracyError
            If the expectation is seen to diverge, or cannot be computed to that accuracy.

        Examples
        --------
        >>> import phcarousel as pc
        >>> round(pc.exponential(1).expect(lambda x: max(x, 3)), 6)
        3.049787
        """
        return self._expect(vectorized(function))

    def _expect(self, function: Function, tolerance: float = TOLERANCE) -> float:
        """Return the expectation of a function of arrays, to a relative `tolerance`."""
        return expectation(self, function, tolerance)

    def median(self) -> float:
        """Return the median.

        Returns
        -------
        float
            The time ``ppf(0.5)``.
        """
        return self.ppf(0.5)

    @overload
    def interval(self, confidence: float) -> tuple[float, float]: ...
    @overload
    def interval(self, confidence: Points) -> tuple[Floats, Floats]: ...
    def interval(self, confidence: ArrayLike) -> tuple[float | Floats, float | Floats]:
        """Return the interval that holds a probability and leaves equal tails on both sides.

        Parameters
        ----------
        confidence : float or array_like
            The probability that X lies in the interval, from 0 to 1.

        Returns
        -------
        tuple of float or tuple of numpy.ndarray
            The times at which the interval starts and ends.
        """
        tail = (1 - _check_levels(confidence)) / 2
        return self.ppf(tail), self.isf(tail)

    def _unit(self) -> float:
        """Return a power of two near a typical time. In this unit, squares do not overflow."""
        return power_of_two(self.mean())

    def _moment_in_unit(self, k: int, unit: float) -> float:
        """Return E[(X / unit)^k]."""
        return math.prod([1 / unit] * k, start=self.moment(k))

    def _central_moment_in_unit(self, k: int, unit: float) -> float:
        """Return E[((X − E[X]) / unit)^k], for k from 2 to 4.

        It is computed from the raw moments, or by quadrature where those would cancel.
        """
        mean = self.mean() / unit
        if k > 2 and (variance := self._central_moment_in_unit(2, unit)) < _LOW_SCV * mean**2:
            integral = self._integrate_central_moment(k, unit)
            if not integral.error <= _MAX_SHAPE_ERROR * variance ** (k / 2):
                raise AccuracyError(
                    f"central moment {k} of this distribution cannot be integrated accurately",
                    remedy="use Empirical on a large sample of it",
                )
            return integral.value
        raw = [1.0, mean, *(self._moment_in_unit(j, unit) for j in range(2, k + 1))]
        if math.isinf(raw[k]):
            return math.inf
        return math.fsum(math.comb(k, j) * raw[j] * (-mean) ** (k - j) for j in range(k + 1))

    def _integrate_central_moment(self, k: int, unit: float) -> Integral:
        """Return E[((X − E[X]) / unit)^k] by quadrature on each side of the mean."""
        mean = self.mean()
        low, high = self.support()
        interquartile_range = self.ppf(0.75) - self.ppf(0.25)
        typical = power_of_two(max(interquartile_range, checks.EPS * mean))
        upper = TailMoments(
            lambda y: self.sf(mean + y),
            lambda y: self._log_density(mean + y),
            (0.0, high - mean),
            typical,
        ).above(0.0, k, unit)
        lower = TailMoments(
            lambda y: self.cdf(mean - y),
            lambda y: self._log_density(mean - y),
            (0.0, mean - low),
            typical,
        ).above(0.0, k, unit)
        return Integral(upper.value + (-1) ** k * lower.value, upper.error + lower.error)

    def _standardised_moment(self, k: int) -> float:
        unit = self._unit()
        variance = self._central_moment_in_unit(2, unit)
        if not 0 < variance < math.inf:
            raise InputError(
                f"this distribution has a variance of {variance:g}, so it has no skewness or "
                "kurtosis",
                remedy="use moment(k) instead",
            )
        return self._central_moment_in_unit(k, unit) / variance / variance ** (k / 2 - 1)

    def _affine(self, factor: float, offset: float) -> Law | None:
        """Return the distribution of factor · X + offset if it is in the same family, or None."""
        return None

    def _tail_moments(self) -> TailMoments:
        """Return the quadrature for the partial moments of this distribution."""
        return TailMoments(self.sf, self._log_density, self.support(), self._unit())

    def _log_density(self, x: Array) -> Array:
        """Return a cheap `logpdf` for quadrature, which may be -inf where `pdf` underflows."""
        return log(self.pdf(x))

    def _logpdf(self, x: Array) -> Array:
        return log(self._pdf(x))

    def _logcdf(self, x: Array) -> Array:
        return log(self._cdf(x))

    def _logsf(self, x: Array) -> Array:
        return log(self._sf(x))

    def _sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` times, by default with inverse transform sampling."""
        levels = rng.random(count)
        return self._quantile(levels, 1 - levels)

    def _point(self, x: float) -> PointValues | None:
        """Return the pdf, the sf and the cdf at one time x > 0, if there is a quick way to them.

        A subclass that has one must have no atom except at zero.
        """
        return None

    def _evaluate(
        self,
        function: Callable[[Array], Array],
        x: ArrayLike,
        below: float,
        above: float,
        column: int | None = None,
    ) -> float | Floats:
        """Return `function` at x inside the support, and `below` or `above` on either side.

        `column` is the place of the same function among the values of `_point`.
        """
        is_plain_time = isinstance(x, float | int) and 0 < x < _LARGEST
        if is_plain_time and column is not None and (values := self._point(cast(float, x))):
            return values[column]
        points = checks.floats(x, "x")
        flat = points.ravel()
        low, high = self.support()
        result = np.where(flat < low, below, above)
        inside = (flat >= low) & (flat <= high) & np.isfinite(flat)
        if inside.any():
            result[inside] = function(flat[inside])
        return _scalar_or_array(result, points.shape)

    def _inverse(self, below: Array, above: Array) -> float | Floats:
        """Return `_quantile` in the shape of its arguments."""
        if not below.ndim and type(self)._point is not Law._point:
            atom = float(self.atoms()[1].sum())
            if below > atom and above > 0 and atom < 1:
                start, end = self.mean() / (1 - atom), self.support()[1]
                if time := newton_quantile(self._point, float(below), float(above), start, end):
                    return time
        return _scalar_or_array(self._quantile(below.ravel(), above.ravel()), below.shape)

    def _quantile(self, below: Array, above: Array) -> Array:
        """Return the quantiles that have probability `below` under them and `above` over them.

        Both are passed because 1 − q loses the digits of a small tail probability. The cdf is
        inverted up to the median, and the survival function beyond it.
        """
        low, high = self.support()
        result = np.where(below == 0, low, high)
        pending = (below > 0) & (above > 0)
        positions, masses = self.atoms()
        if positions.size:
            cdf_at_atoms = self.cdf(positions)
            cdf_before_atoms = cdf_at_atoms - masses
            # Just above the lowest time, rounding can leave a level that the cdf never has.
            if positions[0] == low:
                cdf_at_atoms[0] *= 1 + _ATOM_MARGIN
            index = np.minimum(np.searchsorted(cdf_at_atoms, below), positions.size - 1)
            on_atom = pending & (below <= cdf_at_atoms[index]) & (below > cdf_before_atoms[index])
            # An upper tail with more digits than `below` can lie beyond an atom with a cdf near 1.
            has_more_digits = on_atom & (above != 1 - below)
            if has_more_digits.any():
                beyond = above < self.sf(positions)[index] * (1 - _ATOM_MARGIN)
                on_atom &= ~(has_more_digits & beyond)
            result[on_atom] = positions[index[on_atom]]
            pending &= ~on_atom
        for function, sign, levels, selected in (
            (self.cdf, 1, below, pending & (below <= 0.5)),
            (self.sf, -1, above, pending & (below > 0.5)),
        ):
            if selected.any():
                scale = self._quantile_scale(float(above[selected].min()))
                result[selected] = invert_monotone(function, sign, levels[selected], scale)
        return np.clip(result, low, high)

    def _quantile_scale(self, tail: float) -> float:
        """Return a time t around which to search for quantiles, first between t / e and t · e.

        `tail` is the smallest upper-tail probability among the quantiles, for use by subclasses.
        """
        return self.mean()


def power_of_two(time: float) -> float:
    """Return a power of two near `time`, or 1 if it is zero. Division by it is exact."""
    return math.ldexp(0.5, math.frexp(time)[1]) if time else 1.0


def log(values: Array) -> Array:
    """Return natural logarithms, with log(0) = -inf and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def _check_levels(q: ArrayLike) -> Array:
    """Return q as an array, after checking that it holds probabilities."""
    levels = checks.floats(q, "q")
    if ((levels < 0) | (levels > 1)).any():
        raise InputError("q must be a probability, from 0 to 1")
    return levels


def _scalar_or_array(values: Array, shape: tuple[int, ...]) -> float | Floats:
    return values.reshape(shape) if shape else float(values[0])
