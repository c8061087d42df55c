"""Evaluation of a costly, smooth function at many points."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from ...checks import Array

_DEGREE = 24
# Below this many points, interpolation saves nothing.
_FEW = 400
# Widest span in log x: its nodes still resolve the sharpest law within the order limit.
_WIDEST = 0.5
# Largest trailing Chebyshev coefficient of an accepted span: just above the rounding noise.
_TOLERANCE = 2e-14
# Points whose polynomials fit in the processor's cache.
_CACHED = 4096
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))


def interpolated(function: Callable[[Array], Array], x: Array) -> Array:
    """Return ``function(x)`` for positive x, where `function` gives a row of logarithms a point.

    Spans of x that hold many points get a Chebyshev interpolant in log x. A span whose interpolant
    has not converged is halved, and one with few points is evaluated directly.
    """
    if x.size < _FEW:
        return function(x)
    points, inverse = np.unique(x, return_inverse=True)
    cuts = np.flatnonzero(np.diff(np.floor(np.log(points) / _WIDEST))) + 1
    spans = np.split(np.arange(points.size), cuts)
    direct: list[Array] = []
    done: list[tuple[Array, Array]] = []
    while spans:
        direct += [span for span in spans if span.size <= 2 * _DEGREE]
        crowded = [span for span in spans if span.size > 2 * _DEGREE]
        spans = []
        if not crowded:
            break
        first = points[[span[0] for span in crowded]]
        last = points[[span[-1] for span in crowded]]
        widths = np.log(last / first)
        grid = np.minimum(
            first[:, None] * np.exp(np.outer(widths, (_NODES + 1) / 2)), last[:, None]
        )
        tables = function(grid.ravel()).reshape(len(crowded), _NODES.size, -1)
        for span, width, table in zip(crowded, widths, tables, strict=True):
            position = 2 * np.log(points[span] / points[span[0]]) / width - 1
            values = _fit(table, position)
            if values is None:
                spans += np.split(span, [np.searchsorted(position, 0.0)])
            else:
                done.append((span, values))
    if direct:
        rest = np.concatenate(direct)
        done.append((rest, function(points[rest])))
    result = np.empty((points.size, done[0][1].shape[1]))
    for span, values in done:
        result[span] = values
    return result[inverse]


def _fit(table: Array, position: Array) -> Array | None:
    vanished = np.isneginf(table).all(axis=0)
    table = np.where(vanished, 0.0, table)
    if not np.isfinite(table).all():
        return None
    coefficients = _TO_COEFFICIENTS @ (table - table[0])
    if (np.abs(coefficients[-3:]) > _TOLERANCE * (1 + np.abs(table).max(axis=0))).any():
        return None
    parts = np.split(position, range(_CACHED, position.size, _CACHED))
    rises = np.concatenate([chebyshev.chebvander(part, _DEGREE) @ coefficients for part in parts])
    return rises + np.where(vanished, -np.inf, table[0])
