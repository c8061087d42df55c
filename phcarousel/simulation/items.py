"""Turning a carousel to the items of an order, from their places."""

import numpy as np

from ..checks import Array


def turns_between_items(places: Array, strategy: str) -> tuple[Array, Array]:
    """Return the turn to the first item and the sum of the later ones, in revolutions.

    Each row of `places` is an order: how far round the carousel from the picker its items lie.
    """
    places = np.sort(places, axis=1)
    if strategy == "one_way":
        return places[:, 0], places[:, -1] - places[:, 0]
    return _nearest(places) if strategy == "nearest" else _avoid_gap(places)


def _nearest(places: Array) -> tuple[Array, Array]:
    orders, count = np.arange(len(places)), places.shape[1]
    # The items that are left are those from `low` to `high`, and the picker stands outside them.
    low, high = np.zeros_like(orders), np.full_like(orders, count - 1)
    here, turns = np.zeros(orders.size), []
    for _ in range(count):
        ahead, behind = places[orders, low], places[orders, high]
        forwards, backwards = (ahead - here) % 1, (here - behind) % 1
        onward = forwards <= backwards
        turns.append(np.minimum(forwards, backwards))
        here, low, high = np.where(onward, ahead, behind), low + onward, high - ~onward
    return turns[0], np.sum(turns, axis=0) - turns[0]


def _avoid_gap(places: Array) -> tuple[Array, Array]:
    orders, count = np.arange(len(places)), places.shape[1]
    gaps = np.diff(places, append=places[:, :1] + 1)
    before = gaps.argmax(axis=1)
    beside = np.array([places[orders, before], places[orders, (before + 1) % count]])
    return np.minimum(beside, 1 - beside).min(axis=0), np.maximum(1 - gaps[orders, before], 0)
