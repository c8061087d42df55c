"""The phase of a time that has lasted until some age, however unlikely that is."""

import math

import numpy as np

from ..checks import Array
from ..errors import AccuracyError
from .jumps import NEGLIGIBLE, JumpChain, last_count
from .matrices import Rates, moves, reachable
from .uniformization import Logarithmic

# The most phases whose matrix is squared in logarithms, and the most jumps that are cheaper.
_MOST_SQUARED = 200
_FEW_JUMPS = 300


def phases_at(alpha: Array, T: Rates, chain: JumpChain, age: float) -> Array:
    """Return α exp(T age) over its sum."""
    count = last_count(chain.rate * age, NEGLIGIBLE) + alpha.size
    if count <= _FEW_JUMPS + alpha.size**2 / 4 or chain.ends or alpha.size > _MOST_SQUARED:
        if not chain.can_follow(count):
            raise AccuracyError(
                "this age is too far in the tail of so large a law; use a smaller age, or at most "
                f"{_MOST_SQUARED} phases"
            )
        return chain.states(age)
    kept = np.flatnonzero(reachable(moves(T), alpha > 0))
    result = np.zeros(alpha.size)
    result[kept] = _by_squaring(alpha[kept], T[np.ix_(kept, kept)], age)
    return result


def _by_squaring(alpha: Array, T: Array, age: float) -> Array:
    """Square exp((T + λ) h) in logarithms, with its largest entry taken out each time."""
    rate, logs = -T.diagonal().min(), Logarithmic()
    squarings = max(0, math.ceil(math.log2(rate) + math.log2(age)))
    step = logs.encode((T + rate * np.eye(len(T))) * math.ldexp(age, -squarings))
    power = identity = logs.encode(np.eye(len(T)))
    # Enough terms for the longest path through the phases, and then for rounding.
    for k in range(len(T) + 20, 0, -1):
        power = np.logaddexp(identity, logs.multiplier(step - math.log(k))(power))
    for _ in range(squarings):
        power = logs.multiplier(power)(power)
        power -= power.max()
    state = logs.multiplier(power)(logs.encode(alpha[None]))[0]
    weights = np.exp(state - state.max())
    return weights / weights.sum()
