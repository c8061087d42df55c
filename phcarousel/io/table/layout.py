"""The columns of a table: finding them by name, and choosing among them when none is named."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from ...errors import InputError
from ..source import fold
from ..values.cells import Cell, Unreadable
from ..values.clocks import is_time_of_day
from ..values.instants import Kind, instant_kind
from ..values.names import (
    names_a_counter,
    names_a_rate,
    names_a_running_total,
    names_a_time,
    names_another_measure,
)
from ..values.numbers import is_duration, number
from ..values.units import named_unit, words

#: Rows that are inspected to find the delimiter, the header and the kind of each column.
HEAD_ROWS = 300

#: Found in the folded names of most columns of times.
TIME_NAME = re.compile(
    r"time|dur|sec|pick|dauer|zeit|tijd|temps|tiempo|tempo|waktu|czas|süre|врем|时间|時間|시간"
)
NO_ROWS = "the file has a header but no rows of data; export it again"

_STATISTIC = re.compile(
    r"(?:total|sum|summe|average|avg|mean|median|mittelwert|moyenne|promedio|rata-rata|jumlah|std"
    r"|stdev|stddev|range|rating|sd|s\.d|cv|variance|standard dev\w*|mittel|mw|durchschnitt|gesamt"
    r"|stabw|standardabweichung|gemiddelde|totaal|totale|m[eé]dia|suma|[eé]cart.type|среднее|итого)"
    r"\b.*|(?:min|max|minimum|maximum|[øσ⌀]|x̄)\.?(?: ?[(\[].*)?"
    r"|(?:平均|合计|合計|标准差|標準偏差|평균|합계).*"
)
_OTHER_NAME = re.compile(r"id|nr|no|sku|qty|quantity|count|index|start|end|timestamp|date")
# A number with a word or a sign after it, as a time in an unknown unit has.
_MEASURED = re.compile(r"[~<>≈]? ?\d+(?:[.,]\d+)?(?: [^\W\d_]|[a-z]{2}|[^\0-\x7f]|['\"]).*")
_HAS_A_DIGIT = re.compile(r"\D*\d.*")
# Durations hardly go up by exactly one this many times.
_COUNTED_STEPS = 4


@dataclass(frozen=True)
class Layout:
    """What the head of a table shows.

    `first` is the number of the first row that may hold data, and `sample` holds the first cells
    of each column that are not empty. `stated_unit` is a unit that is given outside the names, and
    `hints` tell what was passed over.
    """

    names: list[str]
    first: int
    sample: list[list[Cell]]
    stated_unit: str = ""
    hints: list[str] = field(default_factory=list)

    def label(self, index: int) -> str:
        """Return a column's name in quotes, or its position if it has none."""
        return repr(self.names[index]) if self.names[index] else str(index + 1)

    def labels(self, indices: list[int]) -> str:
        """Return the labels of several columns."""
        return ", ".join(map(self.label, indices))

    def find(self, name: str) -> int:
        """Return the index of the column with this name, or this position counted from 1."""
        found = [i for i, own in enumerate(self.names) if own == name]
        if not found:
            found = [i for i, own in enumerate(self.names) if own and key(own) == key(name)]
        if len(found) > 1:
            positions = " and ".join(str(i + 1) for i in found)
            raise InputError(f"columns {positions} are all named {name!r}; choose one by position")
        if found:
            return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        choices = self.labels(list(range(len(self.names))))
        raise InputError(f"no column {name!r}; choose from {choices} (positions count from 1)")

    def only_duration_column(self, excluded: list[int]) -> int:
        """Return the one column that can hold the times, or raise with the choices."""
        values = self._value_columns(excluded)
        durations = [i for i in values if self._holds_durations(i)]
        # A column named like a time whose first rows are empty may still be the one.
        unseen = [i for i, cells in enumerate(self.sample) if not cells and self._is_timed(i)]
        if len(durations) == 1 and len(values) <= 2:
            (index,) = durations
            for rival in self.unread_rivals(index, excluded):
                if self._is_named_a_time(rival) and self._is_mostly(rival, _MEASURED):
                    raise InputError(
                        f"column {self.label(rival)} is named like the pick times, but cells such "
                        f"as {self.sample[rival][0]!r} cannot be read; write them as 12.5, 12.5 s "
                        "or m:ss, or choose another column with column= (--column)"
                    )
            if self._is_plausible(index) and (self._is_timed(index) or not unseen):
                return index
        raise InputError(
            "cannot tell which column holds the pick times; the candidate columns are "
            f"{self.labels(sorted(values + unseen))}: choose durations with column= (--column; '*' "
            "pools all), one timestamp a row with stamps= (--stamps), or two with start= and end= "
            "(--start, --end)"
        )

    def unread_rivals(self, index: int, excluded: list[int]) -> list[int]:
        """Return the columns of text that may hold the times, unless `index` is named for them."""
        if self._is_named_a_time(index) or key(self.names[index]) == "t":
            return []
        unread = set(range(len(self.names))) - {*excluded, *value_columns(self.sample)}
        return [
            i
            for i in sorted(unread)
            if self._is_mostly(i, _HAS_A_DIGIT if self._is_named_a_time(i) else _MEASURED)
            and not names_another_measure(self.names[i])
        ]

    def duration_columns(self, excluded: list[int]) -> tuple[list[int], list[int]]:
        """Return the columns that ``"*"`` pools, and those with values that it leaves out."""
        self._value_columns(excluded)
        others = [i for i in range(len(self.names)) if i not in excluded]
        values = [i for i in others if any(map(is_value, self.sample[i]))]
        pooled = [i for i in values if self._is_mostly_durations(i) and self._is_plausible(i)]
        pooled = [i for i in pooled if not _STATISTIC.fullmatch(fold(self.names[i]))]
        pooled = [i for i in pooled if not self._is_derived(i)]
        if not pooled:
            raise InputError(
                f"none of the columns {self.labels(values)} looks like durations; name them with "
                "column= (--column), or a column of timestamps with stamps= (--stamps)"
            )
        unseen = [i for i in others if not self.sample[i]]
        return sorted(pooled + unseen), [i for i in values if i not in pooled]

    def _value_columns(self, excluded: list[int]) -> list[int]:
        values = [i for i in value_columns(self.sample) if i not in excluded]
        if not values and all(len(cells) <= 1 for cells in self.sample) and not any(self.names):
            raise InputError(NO_ROWS)
        if not values:
            example = next((cells[0] for cells in self.sample if cells), "")
            seen = f" (the first cell is {str(example)[:60]!r})" if example != "" else ""
            raise InputError(
                f"no column holds numbers or times{seen}; write them as 12.5, m:ss, h:mm:ss or "
                "date-times, and check the delimiter"
            )
        return values

    def _holds_durations(self, index: int) -> bool:
        return any(map(_may_be_duration, self.sample[index]))

    def _is_mostly_durations(self, index: int) -> bool:
        return 2 * sum(map(_may_be_duration, self.sample[index])) >= len(self.sample[index])

    def _is_timed(self, index: int) -> bool:
        return bool(TIME_NAME.search(fold(self.names[index])))

    def _is_named_a_time(self, index: int) -> bool:
        name = self.names[index]
        return (names_a_time(name) or bool(named_unit(name))) and not names_another_measure(name)

    def _is_derived(self, index: int) -> bool:
        """Tell whether a column is named like a running total or a rate; ``time/min`` is none."""
        name = self.names[index]
        return names_a_running_total(name) or (names_a_rate(name) and not names_a_time(name))

    def _is_mostly(self, index: int, pattern: re.Pattern[str]) -> bool:
        cells = self.sample[index]
        return 2 * sum(bool(pattern.fullmatch(str(cell))) for cell in cells) > len(cells)

    def _numbers_the_rows(self, index: int) -> bool:
        """Tell whether one of several columns is named like a counter, and mostly goes up by 1."""
        if len(self.names) == 1 or not names_a_counter(self.names[index]):
            return False
        values = [n for cell in self.sample[index] if (n := number(cell, ".")) is not None]
        steps = [after - before for before, after in pairwise(values) if after != before]
        ones = sum(step == 1 for step in steps)
        from_the_start = bool(values) and values[0] <= 1 and 2 * ones > len(steps)
        return from_the_start or ones == len(steps) >= _COUNTED_STEPS

    def _is_plausible(self, index: int) -> bool:
        """Tell whether a column may be taken unasked: no identifier, measure or times of day."""
        name = self.names[index]
        own = words(name)
        # As in done_at and done_at_s, but not in time_at_station.
        names_an_instant = "at" in own[1:] and own[-1] in ("at", "s", "sec", "ms")
        if names_an_instant or any(map(_OTHER_NAME.fullmatch, own)):
            return False
        if names_another_measure(name) or self._numbers_the_rows(index):
            return False
        return not is_time_of_day(self.sample[index], name)


def is_value(cell: object) -> bool:
    """Tell whether a cell reads as a number, a duration or an instant, or was meant to."""
    return _may_be_duration(cell) or instant_kind(cell) != Kind.NONE


def value_columns(columns: list[list[Cell]]) -> list[int]:
    """Return the columns that mostly hold values, or else those that hold any."""
    counts = [sum(map(is_value, cells)) for cells in columns]
    mostly = [j for j, count in enumerate(counts) if count and 2 * count >= len(columns[j])]
    return mostly or [j for j, count in enumerate(counts) if count]


def key(name: object) -> str:
    """Return a name in the form in which names are compared."""
    return fold(str(name).replace("_", " ")).removeprefix("# ")


def _may_be_duration(cell: object) -> bool:
    return isinstance(cell, Unreadable) or is_duration(cell)
