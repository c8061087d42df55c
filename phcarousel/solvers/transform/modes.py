"""The real matrix-exponential form of a density's terms c(x) e^(rx), which are called modes.

Each rate r is a zero of the characteristic polynomial. The numbers are FLINT's intervals, which
have a midpoint and an error radius, until the final rounding to floats.
"""

from typing import Any

import flint
import numpy as np
import scipy

from ...checks import EPS
from ...distributions.formulas.exact import certified_float
from ...distributions.formulas.modes import Mode
from ..shared.matrix_form import ExponentialTerm, MatrixForm, empty_term

# Zeros within this relative distance share a Jordan-type block, since separate terms would cancel.
_SAME_BLOCK_DISTANCE = 0.05
# Real zeros within this relative distance share one diagonal value, as a conjugate pair does. For a
# triangular matrix, SciPy's `expm` divides by differences of the diagonal and would lose digits.
_SAME_DIAGONAL_DISTANCE = 1e-3
# The amplitude of a block a·expm(Sy)·b is Σ|a|. If the amplitudes add up to at most this, the sum
# of the blocks loses less than 1e-11 to cancellation.
_MAX_AMPLITUDE = 1e4
# Blocks with less total amplitude than this may be dropped. It is half of the documented 1e-9.
_NEGLIGIBLE_AMPLITUDE = 5e-10


def real_form(modes: list[Mode]) -> MatrixForm:
    """Return the sum of the modes as two real matrix exponentials, in x and in 1 − x."""
    return _exponential_term([m for m in modes if not m.from_end]), _exponential_term(
        [m for m in modes if m.from_end]
    )


def _exponential_term(modes: list[Mode]) -> ExponentialTerm:
    """Return the sum of some modes as a·expm(Sy)·b.

    Each group of close zeros gets its own Jordan-type block. If those blocks would cancel, all
    zeros share one orthonormal basis instead.
    """
    if not modes:
        return empty_term()
    rates = np.array([complex(mode.rate) for mode in modes])
    upper_rates = rates.real + 1j * np.abs(rates.imag)
    close = np.abs(upper_rates[:, None] - upper_rates) <= _SAME_BLOCK_DISTANCE * np.maximum(
        1, np.abs(upper_rates.real)
    )
    group_count, labels = scipy.sparse.csgraph.connected_components(close)
    groups = [[modes[i] for i in np.flatnonzero(labels == label)] for label in range(group_count)]
    blocks = [_term_in_basis(group, *_jordan_basis(group)) for group in groups]
    if sum(np.abs(block.a).sum() for block in blocks) > _MAX_AMPLITUDE:
        return _term_in_basis(modes, *_orthonormal_basis(modes))
    # A very fast block makes `expm` lose ε·‖S‖ on the slow ones. Drop it if it contributes less.
    kept = []
    for block in blocks:
        threshold = min(EPS * np.abs(block.S).max(), _NEGLIGIBLE_AMPLITUDE) / group_count
        if np.abs(block.a).sum() > threshold:
            kept.append(block)
    if not kept:
        return empty_term()
    a, S, b = zip(*kept, strict=True)
    return ExponentialTerm(np.concatenate(a), scipy.linalg.block_diag(*S), np.concatenate(b))


def _real_factors(modes: list[Mode]) -> list[tuple[Any, Any]]:
    """Return (real part, imaginary part) for each real zero and each conjugate pair.

    Each is repeated by its multiplicity. The imaginary part of a real zero is None.
    """
    zeros = []
    for mode in sorted(modes, key=lambda mode: float(abs(mode.rate))):
        if mode.rate.imag == 0:
            zeros += [(mode.rate.real, None)] * mode.multiplicity
        elif mode.rate.imag > 0:
            zeros += [(mode.rate.real, mode.rate.imag)] * mode.multiplicity
    return zeros


def _jordan_basis(modes: list[Mode]) -> tuple[Any, Any]:
    """Return (S, b) for which expm(Sx)·b holds divided differences of e^(sx) over the zeros.

    S becomes a Jordan block as the zeros coincide.
    """
    size = sum(mode.multiplicity for mode in modes)
    S, b = flint.arb_mat(size, size), flint.arb_mat(size, 1)
    superdiagonal = max(1.0, *(float(abs(mode.rate)) for mode in modes))
    zeros, i = _real_factors(modes), 0
    while zeros:
        centre, imaginary = zeros.pop(0)
        # A pair of zeros, centre ± √square, gets a 2 × 2 block. A single zero has no square.
        square = None if imaginary is None else -(imaginary**2)
        if square is None and zeros and zeros[0][1] is None:
            half_gap = (zeros[0][0] - centre) / 2
            if abs(float(half_gap)) < _SAME_DIAGONAL_DISTANCE * superdiagonal:
                centre, square = centre + half_gap, half_gap * half_gap
                zeros.pop(0)
        S[i, i] = centre
        if square is not None:
            i += 1
            S[i, i], S[i, i - 1] = centre, square / superdiagonal
        i += 1
    for i in range(size - 1):
        S[i, i + 1] = superdiagonal
    b[size - 1, 0] = 1
    return S, b


def _orthonormal_basis(modes: list[Mode]) -> tuple[Any, Any]:
    """Return a quasi-triangular (S, b) with orthonormal basis functions, so that nothing cancels.

    They satisfy S − σI + (S − σI)ᵀ = −bbᵀ, where the shift σ makes every mode decay.
    """
    size = sum(mode.multiplicity for mode in modes)
    shift = max(0.0, *(float(mode.rate.real) + 1 for mode in modes))
    S, b = flint.arb_mat(size, size), flint.arb_mat(size, 1)
    i = 0
    for real, imaginary in _real_factors(modes):
        decay = shift - real
        if imaginary is None:
            S[i, i], b[i, 0] = real, (2 * decay).sqrt()
            i += 1
        else:
            modulus = (decay**2 + imaginary**2).sqrt()
            S[i, i], S[i + 1, i + 1], b[i, 0] = shift - 2 * decay, shift, 2 * decay.sqrt()
            S[i, i + 1], S[i + 1, i] = modulus, -modulus
            i += 2
    for i in range(size):
        for j in range(i + 1, size):
            S[i, j] -= b[i, 0] * b[j, 0]
    return S, b


def _term_in_basis(modes: list[Mode], S: Any, b: Any) -> ExponentialTerm:
    """Return the sum of the modes as a·expm(Sy)·b, for the given S and b.

    The row a solves the Krylov system in which a·Sᵏ·b equals the sum's k-th derivative at y = 0.
    """
    size = S.nrows()
    krylov, derivatives = [], []
    column, factors = b, [mode.factor for mode in modes]
    for _ in range(size):
        krylov.append(column.entries())
        derivatives.append([sum(factor[0] for factor in factors).real])
        column = S * column
        factors = [f.derivative() + f * m.rate for f, m in zip(factors, modes, strict=True)]
    a = flint.arb_mat(krylov).solve(flint.arb_mat(derivatives))
    row, matrix, start = (np.array([certified_float(v, 1) for v in m.entries()]) for m in (a, S, b))
    return ExponentialTerm(row, matrix.reshape(size, size), start)
