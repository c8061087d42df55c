"""Validation of the arrays from which an order history is built."""

from contextlib import suppress

import numpy as np

from ..checks import Array, refuse_masked
from ..errors import InputError


def integers(values: object, name: str, least: int, most: int) -> Array:
    """Copy a flat array of integers from `least` to `most`."""
    array = _flat(values, name)
    if not array.size:
        return np.empty(0, dtype=np.int64)
    if array.dtype.kind not in "iu":
        raise InputError(
            f"{name} must be integers, not {array.dtype}",
            remedy="if they are whole numbers, convert them with astype(int)",
        )
    for extreme in (int(array.min()), int(array.max())):
        if not least <= extreme <= most:
            raise InputError(f"{name} must be from {least} to {most:,}, but one is {extreme:,}")
    return array.astype(np.int64)


def line_mask(values: object, line_count: int) -> Array:
    """Return an array of one Boolean for each line."""
    mask = _flat(values, "kept")
    if mask.dtype != bool:
        raise InputError(
            f"kept must be True or False for each line, not {mask.dtype}",
            remedy="convert zeros and ones with astype(bool)",
        )
    check_length(mask, "kept", line_count, "line")
    return mask


def dates(values: object, order_count: int) -> Array:
    """Copy the date of each order, without its time of day, or the number of its day."""
    days = _flat(values, "days")
    check_length(days, "days", order_count, "order")
    if days.dtype.kind in "iuf" and np.isfinite(days).all() and not (days % 1).any():
        return days.copy()
    if days.dtype.kind in "MOSU":
        with suppress(TypeError, ValueError, OverflowError):
            days = days.astype("datetime64[D]")
            if not np.isnat(days).any():
                return days
    raise InputError(
        "days must be dates or whole numbers, and none may be missing",
        remedy="give dates such as '2031-03-03', or leave out days",
    )


def check_length(array: Array, name: str, count: int, noun: str) -> None:
    """Raise `InputError` unless an array has one entry for each of `count` lines or orders."""
    if array.size != count:
        raise InputError(
            f"{name} has length {array.size:,}, but the sizes of the orders call for {count:,}",
            remedy=f"give one entry for each {noun}",
        )


def _flat(values: object, name: str) -> Array:
    refuse_masked(values, name)
    with suppress(ValueError):
        array = np.asarray(values)
        if array.ndim == 1:
            return array
    raise InputError(f"{name} must be an array of one dimension")
