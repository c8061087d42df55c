"""`Reading`, the result of `read_sample`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...checks import Array
from ...display import counted
from ...errors import at_level
from ...messages import WithMessages, texts, warn
from ...tables.problems import listed


@dataclass(frozen=True, eq=False)
class Reading(WithMessages):
    """Pick times that were read from a file, with a report on the rows that gave none.

    Attributes
    ----------
    times : numpy.ndarray
        The pick times in seconds. They are ordered by file, then by sheet, and then by column or
        group.
    columns : str
        A description of the columns that the times came from.
    empty_cells : int
        The number of selected rows with no time in them.
    unselected_rows : int
        The number of rows that `where` or `exclude` left out, or that are neither a start nor an
        end.
    skipped_rows : tuple of int
        The invalid rows that `skip_invalid` left out, each numbered within its file or sheet.
    unpaired_rows : int
        The number of start rows and end rows that had no partner.
    breaks : int
        The number of values above `longest`, which were left out as breaks.
    break_share : float
        The share of the total time that those breaks took.
    run_starts : tuple of int
        The indices in `times` at which a new run of successive picks starts, apart from 0.
    from_gaps : bool
        Whether the times are gaps between successive timestamps.
    assumed_seconds : bool
        Whether plain numbers were taken as seconds although nothing stated their unit.
    merged_rows : int
        The number of rows that `merge_ties` joined to the row before, for an equal timestamp.
    group_names : tuple of str
        The names of the groups that `by` made.
    groups : numpy.ndarray or None
        For each time, the index of its group in `group_names`. It is None without `by`.
    uncut : numpy.ndarray or None
        The times in seconds before the breaks were left out. It is None if there were no breaks.
    longest : float or None
        The limit in seconds above which times were left out, if one was given.
    unit : float or None
        The unit of plain numbers, in seconds, such as 60 for minutes. It is None if the times came
        from timestamps, on which the unit has no effect.
    messages : tuple of Message
        The warnings and notes about the reading.
    doubts : tuple of str
        The texts of the messages above a note.
    hints : tuple of str
        The texts of the notes, apart from those that `notes` returns.
    in_doubt : bool
        Whether one of the messages is a doubt: the values may not be pick times at all.
    """

    times: Array
    columns: str
    empty_cells: int
    unselected_rows: int
    skipped_rows: tuple[int, ...]
    unpaired_rows: int = 0
    breaks: int = 0
    break_share: float = 0.0
    run_starts: tuple[int, ...] = ()
    from_gaps: bool = False
    assumed_seconds: bool = False
    merged_rows: int = 0
    group_names: tuple[str, ...] = field(default=(), repr=False)
    groups: Array | None = field(default=None, repr=False)
    uncut: Array | None = field(default=None, repr=False)
    longest: float | None = None
    unit: float | None = 1.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Before version 0.5.0, the messages had no levels and were kept in several fields.
        if "doubts" in state or "messages" not in state:
            warnings = state.get("messages") or state.get("doubts", ())
            vars(self)["messages"] = (
                *at_level("doubt" if state.get("in_doubt") else "warning", *warnings),
                *at_level("note", *self.notes(), *state.get("hints", ())),
            )
            for name in ("doubts", "hints", "in_doubt"):
                vars(self).pop(name, None)

    @property
    def doubts(self) -> tuple[str, ...]:
        """The texts of the messages above a note."""
        return texts(self.messages, "warning", "doubt")

    @property
    def hints(self) -> tuple[str, ...]:
        """The texts of the notes, apart from those that `notes` returns."""
        left_out = self.notes()
        return tuple(text for text in texts(self.messages, "note") if text not in left_out)

    @property
    def in_doubt(self) -> bool:
        """Whether one of the messages is a doubt: the values may not be pick times at all."""
        return bool(texts(self.messages, "doubt"))

    def runs(self) -> list[Array]:
        """Split the times into runs of successive picks.

        A run ends with its group, column, sheet or file, and wherever a time is missing or was left
        out.

        Returns
        -------
        list of numpy.ndarray
            The pick times of each run, in seconds.
        """
        return np.split(self.times, self.run_starts)

    def notes(self) -> list[str]:
        """Describe the rows that were selected but gave no time.

        Returns
        -------
        list of str
            One sentence each for any empty cells, invalid rows, unpaired rows and breaks.
        """
        notes = []
        if self.empty_cells:
            notes.append(f"left out {counted(self.empty_cells, 'empty cell')}")
        if self.skipped_rows:
            count = counted(len(self.skipped_rows), "invalid row")
            notes.append(f"skipped {count}: {listed(self.skipped_rows)}")
        if self.unpaired_rows:
            count = counted(self.unpaired_rows, "start or end row")
            notes.append(f"left out {count} without a partner")
        if self.breaks:
            as_breaks = "as a break" if self.breaks == 1 else "as breaks"
            notes.append(
                f"left out {counted(self.breaks, 'longer time')} {as_breaks}, "
                f"{100 * self.break_share:.3g}% of the total time"
            )
        return notes

    def reported_times(self) -> Array:
        """Issue each of the `notes` and `doubts` as a `CarouselWarning`, and return the times.

        Returns
        -------
        numpy.ndarray
            The pick times in seconds.
        """
        # A plain array cannot carry the notes on left-out rows, so they become warnings.
        warn(*self.notes(), *(message for message in self.messages if message.level != "note"))
        return self.times
