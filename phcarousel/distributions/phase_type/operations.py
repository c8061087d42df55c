"""The classes `PhaseType` and `Shifted`, and the operations under which they are closed.

The two classes share a file because an operation on either can return the other.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ... import checks
from ...checks import Array, Floats, Points
from ...errors import InputError
from ..elementary import Affine, Deterministic
from ..formulas.symbols import Term, checked_digits
from ..law import Law
from . import matrices
from .absorption import AbsorptionTime
from .acyclic import canonical_form, lump_phases
from .matrices import MAX_DENSE_ORDER, check_order

if TYPE_CHECKING:
    from sympy import Expr
else:  # For typing.get_type_hints
    Expr = Any


class PhaseType(AbsorptionTime):
    """A phase-type distribution: the time until a finite Markov chain absorbs.

    Its survival function is P(X > x) = α exp(Tx) 1.

    Parameters
    ----------
    alpha : array_like
        The initial probabilities of the phases. If their sum is below 1, the rest is an atom at
        zero.
    T : array_like or sparse matrix
        The transition rates between the phases, per unit of time. Each diagonal entry is minus the
        total rate of leaving that phase. There may be up to `MAX_ORDER` phases.
    normalize : bool, default False
        Whether to correct numbers that were rounded for print. Then alpha is scaled to a sum of 1,
        and a row of T with a sum above 0 gets a diagonal entry that makes it 0. An error that is
        too large to come from rounding is refused, and so is a correction of more than 5%.

    Attributes
    ----------
    alpha, T : numpy.ndarray
        Read-only copies of the representation. Above 2,500 phases T is a `scipy.sparse.csr_array`.
    order : int
        The number of phases.
    atom : float
        The probability that the time is zero.
    exit_rates : numpy.ndarray
        The rate of absorption from each phase, t = −T·1.

    See Also
    --------
    erlang, hyperexponential, coxian, mixture : Build the standard families.
    fit : Fit a phase-type distribution to observed times.
    Shifted : A phase-type time plus a constant.
    MAP : A process of correlated phase-type times.

    Notes
    -----
    For distributions ``a`` and ``b`` and a number ``c``, ``a + b`` is the sum of independent times,
    ``a + c`` is a `Shifted` time, and ``c * a`` and ``a / c`` are scaled times.

    References
    ----------
    Neuts, "Matrix-Geometric Solutions in Stochastic Models", Johns Hopkins University Press (1981).

    Bladt and Nielsen, "Matrix-Exponential Distributions in Applied Probability", Springer (2017).

    Examples
    --------
    >>> import phcarousel as pc
    >>> dist = pc.PhaseType([1, 0], [[-4, 4], [0, -4]])
    >>> dist.mean(), dist.scv(), round(dist.sf(1), 6)
    (0.5, 0.5, 0.091578)
    >>> (60 * dist + dist).order
    4
    """

    # This makes `numpy.float64(2) * dist` call `__rmul__`.
    __array_ufunc__ = None

    def __repr__(self) -> str:
        if self.order <= 3:
            return f"PhaseType(alpha={self.alpha.tolist()}, T={self.T.tolist()})"
        return f"<PhaseType of order {self.order} with mean {self.mean():.6g}>"

    def __eq__(self, other: object) -> bool:
        """Compare the representations. Two different ones may describe the same distribution."""
        if not isinstance(other, PhaseType):
            return NotImplemented
        return np.array_equal(self.alpha, other.alpha) and not (self.T != other.T).sum()

    def __hash__(self) -> int:
        return hash((*self.alpha.tolist(), *self.T.diagonal().tolist()))

    def __reduce__(self) -> tuple[object, ...]:
        return PhaseType, (self.alpha, self.T)

    def residual(self, age: float) -> PhaseType:
        """Return the distribution of the residual time at an age.

        Parameters
        ----------
        age : float
            The time that has already passed, in the unit of the distribution.

        Returns
        -------
        PhaseType
            The distribution of X − age, given that X exceeds the age.
        """
        return PhaseType(self._conditional_phases(checks.non_negative(age, "age")), self.T)

    def equilibrium(self) -> PhaseType:
        """Return the equilibrium distribution: that of the residual time at a random moment.

        Returns
        -------
        PhaseType
            The distribution with density sf(x) / mean.

        References
        ----------
        Neuts, "Matrix-Geometric Solutions in Stochastic Models", Johns Hopkins University Press
        (1981).
        """
        time_in_phase = np.maximum(self._sojourn(self._conditional_phases(0), transposed=True), 0)
        return PhaseType(time_in_phase / math.fsum(time_in_phase), self.T)

    def canonical(self) -> PhaseType:
        """Return an acyclic distribution in Cumani's canonical form CF1.

        Returns
        -------
        PhaseType
            The same distribution, as stages in series with ascending rates.

        References
        ----------
        Cumani, "On the canonical representation of homogeneous Markov processes modelling
        failure-time distributions", Microelectronics Reliability 22 (1982).
        """
        rates, weights = self._canonical_form()
        return PhaseType(weights[::-1], matrices.series(rates[::-1]))

    def to_coxian(self) -> tuple[Floats, Floats]:
        """Return the arguments of `coxian` that give the same distribution.

        The distribution must be acyclic and have no atom at zero.

        Returns
        -------
        rates : numpy.ndarray
            The rate of each stage, in descending order.
        proceed : numpy.ndarray
            The probability of going on from each stage to the next.

        References
        ----------
        Cumani, "On the canonical representation of homogeneous Markov processes modelling
        failure-time distributions", Microelectronics Reliability 22 (1982).
        """
        if self.atom:
            raise InputError(
                f"a Coxian distribution has no atom at zero, and this distribution has "
                f"P(X = 0) = {self.atom:g}",
                remedy="convert residual(0), which is the distribution given X > 0",
            )
        rates, weights = self._canonical_form()
        reach_probabilities = weights[::-1].cumsum()[::-1]
        proceed = np.divide(
            reach_probabilities[1:],
            reach_probabilities[:-1],
            out=np.zeros(self.order - 1),
            where=reach_probabilities[:-1] > 0,
        )
        return rates, proceed

    def reduced(self) -> PhaseType:
        """Remove the unreachable phases, and merge equivalent ones by lumping.

        Phases are equivalent if they have the same exit rate and the same total rate into every
        other class of equivalent phases, up to rounding. No two equivalent phases remain. The
        result need not be minimal, since a smaller representation may exist that lumping misses.

        Returns
        -------
        PhaseType
            The same distribution, with no more phases than before.
        """
        return PhaseType(*lump_phases(self.alpha, self.T, self.exit_rates))

    @property
    def base(self) -> PhaseType:
        """The distribution itself. This lets code treat it like a `Shifted` one."""
        return self

    @property
    def shift(self) -> float:
        """A shift of zero. This lets code treat the distribution like a `Shifted` one."""
        return 0.0

    def _canonical_form(self) -> tuple[Array, Array]:
        """Return the CF1 rates in descending order, and the probabilities of 1, 2, … stages."""
        check_order(self.order, "the canonical form", MAX_DENSE_ORDER)
        return canonical_form(self.alpha, self.T, self.exit_rates)

    def scaled(self, factor: float) -> PhaseType:
        """Multiply the time by a constant, as ``factor * dist`` does.

        Parameters
        ----------
        factor : float
            A positive scale factor.

        Returns
        -------
        PhaseType
            The distribution of factor · X.
        """
        with np.errstate(over="ignore"):
            return PhaseType(self.alpha, self.T / checks.positive(factor, "the scale factor"))

    __mul__ = __rmul__ = scaled

    def __truediv__(self, divisor: float) -> PhaseType:
        return PhaseType(self.alpha, self.T * checks.positive(divisor, "the divisor"))

    def _affine(self, factor: float, offset: float) -> Law:
        scaled = self.scaled(factor) if factor != 1 else self
        return scaled + offset if offset else scaled

    @overload
    def __add__(self, other: PhaseType) -> PhaseType: ...
    @overload
    def __add__(self, other: Shifted | Deterministic | float) -> Shifted: ...
    def __add__(self, other: PhaseType | Shifted | Deterministic | float) -> PhaseType | Shifted:
        if isinstance(other, Shifted | Deterministic | numbers.Real):
            return Shifted(self, 0) + other
        other = require_phase_type(other)
        check_order(self.order + other.order, "the sum")
        T = matrices.convolution_matrix(self.T, self.exit_rates, other.alpha, other.T)
        return PhaseType(np.concatenate([self.alpha, self.atom * other.alpha]), T)

    def __radd__(self, other: Deterministic | float) -> PhaseType | Shifted:
        # The built-in `sum` starts from 0, and should return a PhaseType and not a Shifted.
        return self if other == 0 else self + other

    @overload
    def minimum(self, other: PhaseType) -> PhaseType: ...
    @overload
    def minimum(self, other: Shifted) -> Shifted: ...
    def minimum(self, other: PhaseType | Shifted) -> PhaseType | Shifted:
        """Return the distribution of the smaller of two independent times.

        Parameters
        ----------
        other : PhaseType or Shifted
            The distribution of the other time, in the same unit. Its shift must be zero.

        Returns
        -------
        PhaseType or Shifted
            The distribution of the minimum. Its order is the product of the two orders.

        References
        ----------
        Neuts, "Matrix-Geometric Solutions in Stochastic Models", Johns Hopkins University Press
        (1981).
        """
        if isinstance(other, Shifted):
            return Shifted(self, 0).minimum(other)
        check_order(self.order * require_phase_type(other).order, "the minimum")
        T = matrices.kronecker_sum(self.T, other.T, "the minimum")
        return PhaseType(np.kron(self.alpha, other.alpha), T)

    @overload
    def maximum(self, other: PhaseType) -> PhaseType: ...
    @overload
    def maximum(self, other: Shifted) -> Shifted: ...
    def maximum(self, other: PhaseType | Shifted) -> PhaseType | Shifted:
        """Return the distribution of the larger of two independent times.

        Parameters
        ----------
        other : PhaseType or Shifted
            The distribution of the other time, in the same unit.

        Returns
        -------
        PhaseType or Shifted
            The distribution of the maximum. For orders m and n, it has mn + m + n phases.

        References
        ----------
        Neuts, "Matrix-Geometric Solutions in Stochastic Models", Johns Hopkins University Press
        (1981).
        """
        if isinstance(other, Shifted):
            return Shifted(self, 0).maximum(other)
        check_order((self.order + 1) * (require_phase_type(other).order + 1) - 1, "the maximum")
        initial, generator = self.chain()
        other_initial, other_generator = other.chain()
        # State 0 of the joint chain is the one in which both chains have absorbed.
        joint = matrices.kronecker_sum(generator, other_generator, "the maximum")
        return PhaseType(np.kron(initial, other_initial)[1:], joint[1:, 1:])


class Shifted(Affine):
    """The distribution of a constant plus a phase-type time, as ``dist + 10`` returns it.

    The exact solvers accept it as a pick time.

    Parameters
    ----------
    base : PhaseType
        The distribution of the random part.
    shift : float
        The constant, which is zero or more, in the time unit of `base`.

    Attributes
    ----------
    base : PhaseType
        The distribution of the random part.
    shift : float
        The constant.
    order : int
        The number of phases of the base.

    Examples
    --------
    >>> import phcarousel as pc
    >>> dist = pc.erlang(2, 0.5) + 10
    >>> dist.shift, dist.base.mean(), dist.mean()
    (10.0, 4.0, 14.0)
    """

    base: PhaseType
    shift: float

    # This makes `numpy.float64(2) * dist` call `__rmul__`.
    __array_ufunc__ = None

    def __init__(self, base: PhaseType, shift: float) -> None:
        shift = checks.non_negative(shift, "the shift")
        super().__init__(require_phase_type(base), 1.0, shift)
        self._define(base=base, shift=shift)

    def __repr__(self) -> str:
        return f"{self.base!r} + {self.shift!r}"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Shifted):
            return NotImplemented
        return (self.base, self.shift) == (other.base, other.shift)

    def __hash__(self) -> int:
        return hash((self.base, self.shift))

    @property
    def order(self) -> int:
        """The number of phases."""
        return self.base.order

    def scaled(self, factor: float) -> Shifted:
        """Multiply the time by a constant, as ``factor * dist`` does.

        Parameters
        ----------
        factor : float
            A positive scale factor.

        Returns
        -------
        Shifted
            The distribution of factor · X. Both the base and the shift are scaled.
        """
        return Shifted(self.base.scaled(factor), self.shift * factor)

    __mul__ = __rmul__ = scaled

    def __truediv__(self, divisor: float) -> Shifted:
        return Shifted(self.base / divisor, self.shift / divisor)

    def _affine(self, factor: float, offset: float) -> Law:
        scaled = self.scaled(factor) if factor != 1 else self
        return scaled + offset if offset else scaled

    def __add__(self, other: PhaseType | Shifted | Deterministic | float) -> Shifted:
        if isinstance(other, Deterministic):
            other = other.value
        if isinstance(other, PhaseType | Shifted):
            return Shifted(self.base + other.base, self.shift + other.shift)
        return Shifted(self.base, self.shift + checks.non_negative(other, "the shift"))

    __radd__ = __add__

    def minimum(self, other: PhaseType | Shifted) -> Shifted:
        """Return the distribution of the smaller of two independent times.

        Parameters
        ----------
        other : PhaseType or Shifted
            The distribution of the other time, in the same unit. It must have the same shift.

        Returns
        -------
        Shifted
            The distribution of the minimum.
        """
        (first, second), shift = split_common_shift([self, other], "the minimum")
        return Shifted(first.minimum(second), shift)

    def maximum(self, other: PhaseType | Shifted) -> Shifted:
        """Return the distribution of the larger of two independent times.

        Parameters
        ----------
        other : PhaseType or Shifted
            The distribution of the other time, in the same unit.

        Returns
        -------
        Shifted
            The distribution of the maximum, which has the larger of the two shifts.
        """
        other = _as_shifted(other)
        shift = max(self.shift, other.shift)
        return Shifted(self._excess_over(shift).maximum(other._excess_over(shift)), shift)

    def _excess_over(self, time: float) -> PhaseType:
        """Return the distribution of (X − time)⁺, for a time that is at least the shift."""
        if time == self.shift or not self.base.alpha.any():
            return self.base
        return PhaseType(self.base.phase_probabilities(time - self.shift)[0], self.base.T)

    def equilibrium(self) -> PhaseType:
        """Return the equilibrium distribution, which is phase-type only if the shift is zero.

        Returns
        -------
        PhaseType
            The distribution with density sf(x) / mean.
        """
        return self._require_zero_shift("a phase-type equilibrium distribution").equilibrium()

    def to_coxian(self) -> tuple[Floats, Floats]:
        """Return the arguments of `coxian` that give the same distribution.

        The shift must be zero, and the base must be acyclic and have no atom at zero.

        Returns
        -------
        rates : numpy.ndarray
            The rate of each stage, in descending order.
        proceed : numpy.ndarray
            The probability of going on from each stage to the next.
        """
        return self._require_zero_shift("a Coxian form").to_coxian()

    def _require_zero_shift(self, wanted: str) -> PhaseType:
        """Return the base if the shift is zero. `wanted` names the result in the error."""
        if self.shift:
            raise InputError(
                f"only a distribution with no shift has {wanted}, and this one is shifted by "
                f"{self.shift:g}",
                remedy="take its base, or approximate it with fit_density(law, order).distribution",
            )
        return self.base

    def canonical(self) -> Shifted:
        """Return the distribution with its acyclic base in Cumani's canonical form CF1.

        Returns
        -------
        Shifted
            The same distribution, as a shift plus stages in series with ascending rates.

        References
        ----------
        Cumani, "On the canonical representation of homogeneous Markov processes modelling
        failure-time distributions", Microelectronics Reliability 22 (1982).
        """
        return Shifted(self.base.canonical(), self.shift)

    def reduced(self) -> Shifted:
        """Remove the unreachable phases of the base, and merge equivalent ones by lumping.

        Returns
        -------
        Shifted
            The same distribution, with no more phases than before.
        """
        return Shifted(self.base.reduced(), self.shift)

    @overload
    def hazard(self, x: float) -> float: ...
    @overload
    def hazard(self, x: Points) -> Floats: ...
    def hazard(self, x: float | Points) -> float | Floats:
        """Return the hazard rate.

        Parameters
        ----------
        x : float or array_like
            Times, in the unit of the distribution.

        Returns
        -------
        float or numpy.ndarray
            The ratio pdf / sf at each time, per unit of time. It is zero before the shift.
        """
        return self.base.hazard(checks.floats(x, "x") - self.shift)

    def residual(self, age: float) -> Shifted:
        """Return the distribution of the residual time at an age.

        Parameters
        ----------
        age : float
            The time that has already passed, in the unit of the distribution.

        Returns
        -------
        Shifted
            The distribution of X − age, given that X exceeds the age.
        """
        base_age = checks.non_negative(age, "age") - self.shift
        if base_age < 0:
            return Shifted(self.base, -base_age)
        return Shifted(self.base.residual(base_age), 0)

    def laplace(self, s: complex | Points) -> complex | Array:
        """Return the Laplace-Stieltjes transform E[exp(−sX)].

        Parameters
        ----------
        s : float, complex or array_like
            Real or complex points, in the inverse of the time unit.

        Returns
        -------
        float, complex or numpy.ndarray
            The transform at each point.
        """
        values = self.base.laplace(s)
        with np.errstate(over="ignore"):
            delay = np.exp(-np.asarray(s) * self.shift)
        if not np.isfinite(delay).all():
            raise InputError(
                "the transform overflows at this s", remedy="use an s with a larger real part"
            )
        return values * (delay if delay.ndim else delay.item())

    def terms(self) -> list[Term]:
        """Return the density on its support as a sum of exponentials.

        Returns
        -------
        list of named tuples
            As for `PhaseType.terms`. The density is Σ coefficient · x^power · exp(root · x) for
            x ≥ shift. The terms of the base give it in x − shift, and cancel less.

        Raises
        ------
        AccuracyError
            If the terms cancel or overflow in double precision. `to_sympy` then still works.
        """
        from .formula import terms

        base = self.base
        return terms(base.alpha, base.T, base.exit_rates, base.atom, self.shift)

    def to_sympy(self, digits: int = 15) -> Expr:
        """Return the density for x ≥ shift as a real SymPy expression in ``x``.

        Parameters
        ----------
        digits : int, default 15
            The number of digits to which the expression gives the density, as for
            `PhaseType.to_sympy`.

        Returns
        -------
        sympy.Expr
            The density of the continuous part.
        """
        from .formula import density_expression

        base, digits = self.base, checked_digits(digits)
        return density_expression(
            base.alpha, base.T, base.exit_rates, base.atom, digits, self.shift
        )

    def _logpdf(self, x: Array) -> Array:
        return self.base.logpdf(self._inverse_transform(x))

    def _logcdf(self, x: Array) -> Array:
        return self.base.logcdf(self._inverse_transform(x))

    def _logsf(self, x: Array) -> Array:
        return self.base.logsf(self._inverse_transform(x))


def split_common_shift(
    distributions: Sequence[PhaseType | Shifted], operation: str
) -> tuple[list[PhaseType], float]:
    """Return the bases of some distributions and their shift, which must agree up to rounding."""
    shifts = [_as_shifted(dist).shift for dist in distributions]
    if not math.isclose(min(shifts), max(shifts), rel_tol=4 * checks.EPS):
        raise InputError(
            f"{operation} of distributions with different shifts ({min(shifts)!r} and "
            f"{max(shifts)!r}) is not a shifted phase-type distribution",
            remedy="give them the same shift, or approximate each with "
            "fit_density(law, order).distribution",
        )
    return [dist.base for dist in distributions], min(shifts)


def _as_shifted(dist: PhaseType | Shifted) -> Shifted:
    return dist if isinstance(dist, Shifted) else Shifted(dist, 0)


def require_phase_type(dist: object) -> PhaseType:
    """Return `dist` if it is a `PhaseType`, and raise `InputError` otherwise."""
    if not isinstance(dist, PhaseType):
        raise InputError(
            f"a PhaseType is needed here, got {type(dist).__name__}",
            remedy="fit one first, or take the base of a shifted distribution",
        )
    return dist
