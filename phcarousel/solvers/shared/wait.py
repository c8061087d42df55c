"""`Wait`, the base class of waiting-time distributions, and the subclasses that solvers share.

"The paper" is Vlasiou, Adan and Wessels, "A Lindley-type equation arising from a carousel problem".
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ... import checks
from ...checks import Array, Points
from ...display import format_with_error
from ...distributions.elementary import Deterministic
from ...distributions.formulas.symbols import Term, checked_digits, import_sympy
from ...distributions.law import Law, log, power_of_two
from ...distributions.phase_type import PhaseType
from ...distributions.phase_type.polynomials import MAX_EXACT_ORDER
from ...distributions.quadrature.interpolation import interpolated
from ...errors import AccuracyError, InputError
from .laplace import transform
from .matrix_form import ExponentialTerm, MatrixForm, UniformModel, empty_term

if TYPE_CHECKING:
    from sympy import Expr
else:  # For typing.get_type_hints
    Expr = Any


class Wait(Law):
    """The distribution of a waiting time W, which can have an atom at zero.

    It has all the methods of `Law`. Its `pdf` is the density of the continuous part.

    Attributes
    ----------
    prob_no_wait : float
        The probability P(W = 0).
    error_estimate : float
        A bound on the errors of P(W = 0) and of E[W] / (2 E[R]), where R is the rotation time.
    """

    prob_no_wait: float
    error_estimate: float
    # Set if a general solver solved a station that also has an exact formula for its density.
    _exact_model: UniformModel | None = None

    def atoms(self) -> tuple[Array, Array]:
        """Return the positions and the probabilities of the point masses.

        Returns
        -------
        positions : ndarray
            The waiting times that have a positive probability, in ascending order.
        masses : ndarray
            Their probabilities.
        """
        return np.zeros(1), np.array([self.prob_no_wait])

    def __repr__(self) -> str:
        prob_no_wait = format_with_error(self.prob_no_wait, self.error_estimate, 4)
        mean = format_with_error(self.mean(), self._mean_error(), 4)
        return f"<wait with P(W=0) {prob_no_wait} and mean {mean}>"

    def _mean_error(self) -> float:
        """Return the absolute error of the mean, taking `error_estimate` as a relative error."""
        return self.error_estimate * self.mean()

    def matrix_form(self) -> MatrixForm:
        """Return the density as a sum of two matrix exponentials.

        This needs two equal carousels with phase-type picks and a uniform rotation time, solved by
        a method other than ``"integral"``.

        Returns
        -------
        tuple of (ndarray, ndarray, ndarray)
            Real arrays ``(a0, S0, b0), (a1, S1, b1)`` with f(x) = a0 expm(S0 x) b0 + a1 expm(S1 (L
            − x)) b1 on [0, L]. L is the end of the support, which is the revolution time in the
            basic model. The second term holds the fast-growing modes, so that nothing overflows. A
            repeated zero of the characteristic polynomial gives a Jordan-type block.

        Raises
        ------
        InputError
            If this wait has no such form.
        """
        raise InputError(
            "a matrix form exists only for two equal carousels with single phase-type picks, a "
            "uniform rotation time, a constant walk, a start-stop time of at most two walks, and "
            "a method other than 'integral'",
            remedy="use pdf() instead",
        )

    def terms(self) -> list[Term]:
        """Return the density as a sum of exponentials, as in the paper's main theorem.

        The station must be one to which ``method="transform"`` applies, but any method may have
        solved it. A wait that is a `PhaseType` has the terms of that class instead.

        Returns
        -------
        list of named tuples
            Each has the fields ``coefficient``, ``root`` and ``power``. The density is
            Σ coefficient · x^power · exp(root · x) on the support. The roots are
            those of the characteristic polynomial, and a root of multiplicity m has the powers 0 to
            m − 1. Complex terms come with their conjugates.

        Raises
        ------
        AccuracyError
            If double precision cannot give revolution × density to 1e-9, because the terms cancel
            or overflow. `to_sympy` then still works.

        References
        ----------
        Vlasiou, Adan and Wessels, "A Lindley-type equation arising from a carousel problem",
        arXiv:1404.5533.
        """
        from ..transform.formula import terms

        return [Term(*term) for term in terms(self._formula_model(), self.prob_no_wait)]

    def to_sympy(self, digits: int = 15) -> Expr:
        """Return the density on its support as a real SymPy expression in ``x``.

        This needs the extra ``sympy``, and a station that ``method="transform"`` solves or a
        wait that is a `PhaseType`.

        Evaluate the expression with ``evalf``, or use `pdf`. Do not pass it to ``sympy.lambdify``
        for NumPy, which drops the extra digits: wherever `terms` raises `AccuracyError`, the sum
        in double precision is wrong, without a warning.

        Parameters
        ----------
        digits : int, default 15
            The number of digits to which the expression gives the density, relative to its largest
            value. Its coefficients carry extra digits to make up for cancellation in the sum.

        Returns
        -------
        sympy.Expr
            The density of the continuous part of the wait.
        """
        from ..transform.formula import density_expression

        return density_expression(self._formula_model(), checked_digits(digits))

    def _formula_model(self) -> UniformModel:
        """Return the model from which the density's formula is derived, or raise `InputError`."""
        if self._exact_model is None:
            raise InputError(
                "the density has a formula only for a phase-type wait, and for two equal carousels "
                f"with independent single phase-type picks of at most {MAX_EXACT_ORDER} phases, a "
                "uniform rotation time, a constant walk, and a start-stop time of at most two "
                "walks",
                remedy="use pdf() instead",
            )
        return self._exact_model

    @overload
    def laplace(self, s: float) -> float: ...
    @overload
    def laplace(self, s: complex) -> complex: ...
    @overload
    def laplace(self, s: Points | Sequence[complex]) -> Array: ...
    def laplace(self, s: complex | Points | Sequence[complex]) -> complex | Array:
        """Return the Laplace–Stieltjes transform E[exp(−sW)], which is π₀ + φ(s) in the paper.

        Parameters
        ----------
        s : float, complex or array_like
            The argument, in inverse units of time. If the wait is unbounded, its real part must not
            be negative.

        Returns
        -------
        float, complex or ndarray
            The transform, with the shape of `s`.
        """
        points = checks.complex_numbers(s, "s")
        if math.isinf(self.support()[1]) and (points.real < 0).any():
            raise InputError(
                "this wait is unbounded, so its transform needs a real part of 0 or more"
            )
        positions, masses = self.atoms()
        flat = points.ravel()
        try:
            with np.errstate(over="raise"):
                values = np.array([np.exp(-point * positions) @ masses for point in flat])
                if flat.size:
                    values = values + self._continuous_transform(flat)
        except FloatingPointError:
            raise AccuracyError(
                "the transform overflows", remedy="use an s with a larger real part"
            ) from None
        return values.reshape(points.shape) if points.ndim else values.item()

    def _continuous_transform(self, s: Array) -> Array:
        """Return the Laplace transform of the density alone, without the atoms."""
        end = self.support()[1]
        return transform(self.pdf, 0, end, s) if end else np.zeros(s.size)

    def _cdf(self, x: Array) -> Array:
        return np.where(x == 0, self.prob_no_wait, np.maximum(1 - self._sf(x), self.prob_no_wait))


class NoWait(Deterministic, Wait):
    """The wait of a picker who finds every carousel ready."""

    prob_no_wait = 1.0
    error_estimate = 0.0

    def __init__(self) -> None:
        super().__init__(0)

    def matrix_form(self) -> MatrixForm:
        """Return two terms that are zero, since there is no density."""
        return empty_term(), empty_term()

    def terms(self) -> list[Term]:
        """Return no terms, since there is no density."""
        return []

    def to_sympy(self, digits: int = 15) -> Expr:
        """Return zero, since there is no density."""
        checked_digits(digits)
        return import_sympy().Integer(0)


class PhaseTypeWait(PhaseType, Wait):
    """A wait with a phase-type distribution."""

    def __init__(self, alpha: Array, T: Array, error_estimate: float) -> None:
        super().__init__(alpha, T)
        self._define(prob_no_wait=self.atom, error_estimate=error_estimate)

    __repr__ = Wait.__repr__

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.alpha, self.T, self.error_estimate)

    def matrix_form(self) -> MatrixForm:
        """Raise `InputError`, because this density is one matrix exponential on [0, ∞)."""
        raise InputError(
            "this wait is phase-type, so its density is alpha expm(T x) exit_rates and has no "
            "two-term form",
            remedy="use its attributes alpha, T and exit_rates",
        )


class BoundedWait(Wait):
    """A wait on [0, reach], where `_reach` is the longest possible wait.

    Subclasses evaluate it as a function of the relative distance (reach − x) / reach from that end.
    """

    _reach: float

    @abstractmethod
    def _values(self, distance: Array) -> Array:
        """Return the columns reach · pdf(x) and sf(x), at x = reach · (1 − distance)."""

    @abstractmethod
    def _unit_moment(self, k: int) -> float:
        """Return E[(W / reach)^k]."""

    def support(self) -> tuple[float, float]:
        return 0.0, self._reach

    def _moment(self, k: int) -> float:
        return self._unit_moment(k) * self._reach**k

    def _unit(self) -> float:
        return power_of_two(self._reach)

    def _moment_in_unit(self, k: int, unit: float) -> float:
        return self._unit_moment(k) * (self._reach / unit) ** k

    def _column(self, x: Array, column: int) -> Array:
        """Return reach · pdf(x) for column 0 or sf(x) for column 1, by interpolating its log."""
        distance = (self._reach - x) / self._reach
        is_interior = distance > 0
        result = np.empty(x.size)
        if is_interior.any():
            logs = interpolated(
                lambda y: log(np.maximum(self._values(y)[:, [column]], 0)), distance[is_interior]
            )
            result[is_interior] = np.exp(logs[:, 0])
        if not is_interior.all():
            result[~is_interior] = self._values(np.zeros(1))[0, column]
        return result

    def _pdf(self, x: Array) -> Array:
        return self._column(x, 0) / self._reach

    def _sf(self, x: Array) -> Array:
        return self._column(x, 1)


class MatrixExponentialWait(BoundedWait):
    """The exact wait for a phase-type pick time and a uniform rotation time."""

    model: UniformModel

    @abstractmethod
    def _unit_form(self) -> MatrixForm:
        """Return the matrix form of the density of W / reach."""

    def matrix_form(self) -> MatrixForm:
        first, second = (
            ExponentialTerm(a / self._reach, S / self._reach, b) for a, S, b in self._unit_form()
        )
        return first, second

    def _formula_model(self) -> UniformModel:
        return self.model if self.model.pick.order <= MAX_EXACT_ORDER else super()._formula_model()

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.model,)
