"""The result of a parameter sweep: labelled arrays, and their export as a table."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...checks import Array
from ...display import Rounded, to_dataframe
from ...messages import WithMessages
from ...writing import csv_text, write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame
else:  # For typing.get_type_hints
    DataFrame = Any

MEASURES = ("throughput", "mean_wait", "prob_no_wait", "utilization", "error_estimate")


class Failure(NamedTuple):
    """A point that could not be solved: its array index, its axis values, and the reason."""

    position: tuple[int, ...]
    coordinates: dict[str, Any]
    reason: str

    def __str__(self) -> str:
        location = ", ".join(f"{name}={value}" for name, value in self.coordinates.items())
        return f"{location}: {self.reason}"


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Rounded, WithMessages):
    """The results of `sweep`: arrays with one dimension for each axis of the grid.

    Every array is NaN at the points that failed.

    Attributes
    ----------
    axes : dict of str to ndarray
        The name and the values of each axis, in the order of the arrays' dimensions.
    throughput : ndarray
        Picks per unit of time. With ``lines``, these are order lines.
    mean_wait : ndarray
        The mean time that the picker waits for a carousel.
    prob_no_wait : ndarray
        The probability that the picker does not wait.
    utilization : ndarray
        The fraction of time that the picker spends picking.
    error_estimate : ndarray
        The numerical error, as in `Solution`.
    failures : tuple of Failure
        The ``position``, ``coordinates`` and ``reason`` of each point that failed.
    order_throughput : ndarray or None
        Orders per unit of time if the station has ``lines``, and otherwise None.
    measures : tuple of str
        The names of the arrays.
    messages : tuple of Message
        The warnings and notes about this result.
    """

    axes: dict[str, Array]
    throughput: Array = field(repr=False)
    mean_wait: Array = field(repr=False)
    prob_no_wait: Array = field(repr=False)
    utilization: Array = field(repr=False)
    error_estimate: Array = field(repr=False)
    failures: tuple[Failure, ...]
    order_throughput: Array | None = field(default=None, repr=False)

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the arrays."""
        return MEASURES if self.order_throughput is None else ("order_throughput", *MEASURES)

    def columns(self) -> dict[str, list[Any]]:
        """Return the results as the columns of a table with a row for each point.

        Returns
        -------
        dict of str to list
            A column for each axis and each measure, and the column ``"failure"``, which is empty
            for the points that were solved.
        """
        index = np.indices(self.throughput.shape)
        reasons = np.full(self.throughput.shape, "", dtype=object)
        for failure in self.failures:
            reasons[failure.position] = failure.reason
        arrays = {name: axis[i] for (name, axis), i in zip(self.axes.items(), index, strict=True)}
        arrays |= {name: getattr(self, name) for name in self.measures} | {"failure": reasons}
        return {name: values.ravel().tolist() for name, values in arrays.items()}

    def to_frame(self) -> DataFrame:
        """Return the results as a pandas table.

        Returns
        -------
        pandas.DataFrame
            The table of `columns`.
        """
        return to_dataframe(self.columns())

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the results as CSV, and optionally write them to a file.

        Parameters
        ----------
        path : str or path-like, optional
            The file to write. It is replaced atomically, so a failure leaves an old file intact.

        Returns
        -------
        str
            The table of `columns`, with a header row.
        """
        columns = self.columns()
        text = csv_text([columns, *zip(*columns.values(), strict=True)])
        if path is not None:
            write_atomically(path, text.encode())
        return text

    def _table_rows(self) -> dict[str, Any]:
        rows: dict[str, Any] = {
            name: f"{axis.size} values, {axis[0]} … {axis[-1]}" for name, axis in self.axes.items()
        }
        if len(self.failures) < self.throughput.size:
            for name in self.measures:
                if name != "error_estimate":
                    values = getattr(self, name)
                    rows[name] = f"{np.nanmin(values):.4g} to {np.nanmax(values):.4g}"
        return rows | {"failures": len(self.failures)}
