"""The state of a pod: the sums of the last one, two, … times, on the nodes of a grid."""

from itertools import combinations_with_replacement

import numpy as np

from ...checks import Array


class Ages:
    """Laws of `count` ≥ 2 ascending sums, each on `size` nodes; the last node holds any more.

    A law is a row with one entry for each such tuple. A step sees it as a matrix whose columns are
    the largest sum, so that it takes one matrix product.
    """

    def __init__(self, count: int, size: int) -> None:
        nodes = np.arange(size)
        smaller = np.array(list(combinations_with_replacement(range(size), count - 1)), dtype=int)
        row_of = np.zeros((size,) * (count - 1), dtype=int)
        row_of[tuple(smaller.T)] = np.arange(len(smaller))
        ascending = nodes >= smaller.max(axis=1)[:, None]
        place = ascending.cumsum().reshape(ascending.shape) - 1
        # The new time is the smallest sum, and adds to each of the others.
        sums = [nodes[None], *(np.minimum(own[:, None] + nodes, size - 1) for own in smaller.T)]
        self._targets = place[row_of[tuple(sums[:-1])], sums[-1]].ravel()
        self._places, self._shape = np.flatnonzero(ascending), ascending.shape
        #: The law under which every sum is on the last node.
        self.oldest = np.zeros(self._places.size)
        self.oldest[-1] = 1

    def step(self, laws: Array, kernels: Array) -> tuple[Array, Array]:
        """Return the laws after one more time, and those of their largest sums before it.

        ``kernels[..., u, s]`` is the probability of the time s, given the largest sum u.
        """
        count, length = laws.shape
        matrices = np.zeros((count, self._targets.size))
        matrices[:, self._places] = laws
        matrices = matrices.reshape(count, *self._shape)
        targets = self._targets
        if count > 1:
            targets = (targets + length * np.arange(count)[:, None]).ravel()
        after = np.bincount(targets, (matrices @ kernels).ravel(), count * length)
        return after.reshape(count, length), matrices.sum(axis=1)
