"""The density of the wait as a Legendre series, computed from the cdf of the pick time.

Scale time so that the longest possible wait is 1. Let κ (the gain) be the density of the uniform
rotation time on that scale, and G the cdf of the pick time. The wait has the density f = π₀u, where

    u(x) = κ [G(1 − x) + (G * u)(1 − x)],        π₀ = 1 / (1 + ∫u).

In the Legendre basis the reflection changes the sign of every other coefficient, and convolution
with G is a matrix that a three-term recurrence fills. Reference: Hale and Townsend, "An algorithm
for the convolution of Legendre series", SIAM Journal on Scientific Computing 36 (2014).
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ...checks import EPS, Array
from ...distributions.phase_type.evaluation.jumps import ROUNDING_DEVIATIONS

# A coefficient below this fraction of the sum of all absolute coefficients is rounding error.
_COEFFICIENT_NOISE = 8 * EPS
# Terms kept after the last significant one, since the solution needs a few more than the cdf.
_EXTRA_TERMS = 16


def series_length(mean_jumps: float) -> int:
    """Return the degree beyond which the coefficients of exp(−mean_jumps·x) are negligible."""
    return math.ceil(ROUNDING_DEVIATIONS * math.sqrt(mean_jumps)) + 24


def legendre_coefficients(function: Callable[[Array], Array], terms: int) -> Array:
    """Return the Legendre coefficients on [0, 1] of a function that needs at most `terms` terms.

    The function's Chebyshev interpolant is integrated exactly against each Legendre polynomial, by
    Fejér's quadrature rule. Leading axes of its values hold several functions.
    """
    angles = np.pi * (np.arange(terms) + 0.5) / terms
    # Twice the first coefficient is stored, as is usual for a discrete cosine transform.
    spectrum = np.fft.rfft(function(np.cos(angles / 2) ** 2), 2 * terms)[..., :terms]
    chebyshev = 2 * (spectrum * np.exp(-0.5j * np.pi * np.arange(terms) / terms)).real / terms
    noise = _COEFFICIENT_NOISE * np.abs(chebyshev).sum(axis=-1, keepdims=True)
    significant = np.nonzero(np.abs(chebyshev) > noise)[-1]
    terms = int(significant.max(initial=0)) + 1 + _EXTRA_TERMS
    count = 2 * terms
    values = _chebyshev_values(chebyshev[..., :terms], count)
    even = np.arange(0, count, 2)
    integrals = np.zeros(count)
    integrals[even] = 1 / (1 - even**2.0)
    weighted = values * 2 * _chebyshev_values(integrals, count) / count
    t = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    coefficients = np.empty((*values.shape[:-1], terms))
    # Bonnet's recurrence gives the Legendre polynomials at the nodes t.
    previous, polynomial = np.zeros(count), np.ones(count)
    for n in range(terms):
        coefficients[..., n] = (2 * n + 1) * (weighted @ polynomial)
        previous, polynomial = polynomial, ((2 * n + 1) * t * polynomial - n * previous) / (n + 1)
    return coefficients


def _chebyshev_values(coefficients: Array, count: int) -> Array:
    """Return a Chebyshev series at `count` nodes. NumPy's FFT saves the import of SciPy's."""
    phases = np.exp(0.5j * np.pi * np.arange(coefficients.shape[-1]) / count)
    return count * np.fft.irfft(coefficients * phases, 2 * count)[..., :count]


def unnormalized_density(cdf: Array, gain: float) -> Array:
    """Solve the integral equation for the Legendre coefficients of u = f / π₀, given those of G."""
    signs = (-1.0) ** np.arange(cdf.size)
    matrix = convolution_matrix(cdf)
    matrix *= -gain * signs[:, None]
    matrix[np.diag_indices(cdf.size)] += 1
    factors = scipy.linalg.lu_factor(matrix, overwrite_a=True, check_finite=False)
    return scipy.linalg.lu_solve(factors, gain * signs * cdf, check_finite=False)


def wait_measures(density: Array) -> tuple[Array, Array]:
    """Return P(W = 0) and E[W] from the coefficients of u, of which the first is its integral."""
    prob_no_wait = 1 / (1 + density[0])
    return prob_no_wait, prob_no_wait * (density[0] / 2 + density[1] / 6)


def convolution_matrix(cdf: Array) -> Array:
    """Return the matrix whose column n holds the coefficients of ∫₀ˣ G(x − y) Pₙ(y) dy.

    The recurrence is stable on and below the diagonal; the rest follows by symmetry. Leading axes
    hold several functions G.
    """
    *several, size = cdf.shape
    odd = 2.0 * np.arange(2 * size + 2) + 1
    signs = (-1.0) ** np.arange(size)

    def integral(series: Array, first: int) -> Array:
        """Return the coefficients of a series' antiderivative, from degree `first` ≥ 1 on."""
        scaled = series[..., first - 1 :] / odd[first - 1 :]
        return (scaled[..., :-2] - scaled[..., 2:]) / 2

    # The columns are contiguous, as LAPACK wants them.
    matrix = np.empty((*several, size, size)).mT
    series, previous, column = np.zeros((3, *several, odd.size))
    series[..., :size] = cdf
    column[..., 1:-1] = integral(series, 1)
    column[..., 0] = series[..., 0] / 2 - series[..., 1] / 6
    for n in range(size):
        matrix[..., n:, n] = column[..., n:size]
        matrix[..., n, n:] = signs[n] * odd[n] * signs[n:] * column[..., n:size] / odd[n:size]
        # (2n + 1) times the integral of 2Pₙ is Pₙ₊₁ − Pₙ₋₁, and for n = 0 it is P₁ + P₀.
        next_column = np.zeros(series.shape)
        next_column[..., n + 1 : -1] = 2 * odd[n] * integral(column, n + 1)
        next_column[..., n + 1 :] += previous[..., n + 1 :] if n else -column[..., 1:]
        previous, column = column, next_column
    return matrix
