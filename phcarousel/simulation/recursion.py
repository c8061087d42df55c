"""The waits of a picker who serves carousels in a cycle, given all the times that were drawn.

Each wait depends on those before it, but two paths with the same draws soon become the same one. So
stretches run side by side from a guessed start, and then again from the true one until they have
met. The result is exactly that of going through the picks one by one.
"""

from collections import deque

import numpy as np

from ..checks import Array

# Picks in a stretch, and the fewest stretches that pay for running them side by side.
_STRETCH = 128
_FEWEST = 24
# Paths that have not met after this many passes hardly ever stop waiting.
_PASSES = 4


def waits(late: Array, busy: Array, away: Array, tie: float) -> tuple[Array, Array]:
    """Return each wait, and the last times away; a wait below `tie` counts as none.

    `late` is each rotation less the walk to it, and `busy` that walk plus the pick. `away` holds
    how long the picker spent on each of the other carousels, the earliest first.
    """
    count = late.size // _STRETCH
    result, done = np.empty(late.size), 0
    if count >= _FEWEST and away.size < _STRETCH // 4:
        shape, size = (count, _STRETCH), count * _STRETCH
        lates, busies = (np.ascontiguousarray(own[:size].reshape(shape).T) for own in (late, busy))
        if (found := _side_by_side(lates, busies, away, tie)) is not None:
            result[:size], done = found.T.ravel(), size
            away = result[size - away.size : size] + busy[size - away.size : size]
    recent, rest = deque(away.tolist(), maxlen=away.size), []
    for own_late, own_busy in zip(late[done:].tolist(), busy[done:].tolist(), strict=True):
        wait = own_late - sum(recent)
        if wait <= tie:
            wait = 0.0
        rest.append(wait)
        recent.append(wait + own_busy)
    result[done:] = rest
    return result, np.array(recent)


def _side_by_side(late: Array, busy: Array, away: Array, tie: float) -> Array | None:
    """Return the waits of the stretches, which are the columns, or None if they do not join up."""
    others, (length, count) = away.size, late.shape
    spent, result = np.zeros((others + length, count)), np.full(late.shape, -1.0)
    spent[:others, 0] = away
    for _ in range(_PASSES):
        unchanged = 0
        for row in range(length):
            wait = late[row] - spent[row : row + others].sum(axis=0)
            wait *= wait > tie
            unchanged = unchanged + 1 if (wait == result[row]).all() else 0
            if unchanged > others:
                break
            result[row], spent[others + row] = wait, wait + busy[row]
        if (spent[:others, 1:] == spent[length:, :-1]).all():
            return result + 0.0
        spent[:others, 1:] = spent[length:, :-1]
    return None
