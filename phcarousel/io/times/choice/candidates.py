"""Finding the columns that may hold durations, from their names and their first cells."""

import re
from decimal import Decimal
from itertools import pairwise

from ....errors import InputError, Message
from ....tables.overview import MAX_COLUMNS
from ....tables.source import fold
from ....tables.structure.rows import Table
from ....tables.structure.table_columns import (
    NO_ROWS,
    is_value,
    key,
    may_be_duration,
    value_columns,
)
from ....tables.values.instants import DATES, instant_kind
from ....tables.values.numbers import is_duration, number
from ....tables.values.timestamps import holds_dates
from ....tables.values.units import named_unit, words
from ..request import ADVISE_COLUMNS
from .clocks import are_calendar_numbers, is_time_of_day
from .names import (
    is_hourly_rate,
    may_name_times,
    names_a_counter,
    names_a_rate,
    names_a_running_total,
    names_a_time,
    names_an_identifier,
    names_another_measure,
    names_another_time,
    sexagesimal_unit,
)

_STATISTIC_NAME = re.compile(
    r"(?:total|sum|summe|average|avg|mean|median|mittelwert|moyenne|promedio|rata-rata|jumlah|std"
    r"|stdev|stddev|range|rating|sd|s\.d|cv|variance|standard dev\w*|mittel|mw|durchschnitt|gesamt"
    r"|stabw|standardabweichung|gemiddelde|totaal|totale|m[eé]dia|suma|[eé]cart.type|среднее|итого)"
    r"\b.*|(?:min|max|minimum|maximum|[øσ⌀]|x̄)\.?(?: ?[(\[].*)?"
    r"|(?:平均|合计|合計|标准差|標準偏差|평균|합계).*"
)
_NON_DURATION_WORD = re.compile(r"qty|quantity|count|start|end|timestamp|date")
# A number followed by a word or a symbol, which may be a time in an unknown unit.
_NUMBER_WITH_UNIT = re.compile(r"[~<>≈]? ?\d+(?:[.,]\d+)?(?: [^\W\d_]|[a-z]{2}|[^\0-\x7f]|['\"]).*")
_HAS_A_DIGIT = re.compile(r"\D*\d.*")
# Durations are unlikely to go up by exactly one this many times in a row.
_MIN_COUNTER_STEPS = 4


class Candidates:
    """Classifies the columns of a table. The `excluded` columns group or filter the rows.

    Columns are given by their indices, and are judged by their names and first cells. A "value" is
    a number or a time, and "pooling" joins several columns into one sample of times.

    An excluded column is taken to hold labels, unless it has evidence of times and no other column
    could hold them: a filter may also leave out some of the times themselves.
    """

    def __init__(self, table: Table, excluded: list[int]) -> None:
        self._layout, self._excluded = table.layout, excluded
        self._names, self._sample = table.layout.names, table.layout.sample
        self._columns_with_unit_format = {column for _, column in table.shown_units}
        others = (i for i in value_columns(self._sample) if i not in excluded)
        if excluded and not any(map(self._may_hold_the_times, others)):
            self._excluded = [i for i in excluded if not self.has_evidence_of_times(i)]

    def has_evidence_of_times(self, index: int) -> bool:
        """Tell whether there is positive evidence that a column holds pick times.

        The evidence is its name, a unit in its number format, cells such as "0:12" or "15 s", or
        that it is the only column with any cells.
        """
        if sum(map(bool, self._sample)) == 1:
            return True
        if names_another_time(self._names[index]):
            return False
        if self.has_time_name(index) or index in self._columns_with_unit_format:
            return True
        cells = self._sample[index]
        non_numbers = [cell for cell in cells if all(number(cell, mark) is None for mark in ".,")]
        return 2 * sum(map(is_duration, non_numbers)) > len(cells)

    def timestamp_columns(self) -> list[int]:
        """Return the columns of dates, times of day or Unix times."""
        return [
            i
            for i, cells in enumerate(self._sample[:MAX_COLUMNS])
            if cells and (holds_dates(cells) or self._holds_timestamps(i))
        ]

    def companion_column(self, index: int) -> int | None:
        """Return the neighbour that holds the rest of each time, as seconds do beside minutes."""
        for left in range(max(index - 1, 0), min(index + 1, len(self._names) - 1)):
            right = left + 1
            units = [named_unit(self._names[left]), named_unit(self._names[right])]
            if units not in (["h", "min"], ["min", "s"]):
                continue
            larger_units = [number(cell, ".") for cell in self._sample[left]]
            sixtieths = [number(cell, ".") for cell in self._sample[right]]
            are_whole = all(value is not None and value == int(value) for value in larger_units)
            if are_whole and sixtieths and all(v is not None and v < 60 for v in sixtieths):
                return right if left == index else left
        return None

    def names_a_result(self, index: int) -> bool:
        """Tell whether a column is named like a statistic, a running total or a rate."""
        name = self._names[index]
        is_rate = names_a_rate(name) and not names_a_time(name)
        is_rate |= is_hourly_rate(name, self._sample[index])
        return bool(_STATISTIC_NAME.fullmatch(fold(name))) or names_a_running_total(name) or is_rate

    def only_duration_column(self) -> int:
        """Return the only column that can hold the times, or raise an error that lists choices."""
        values = self._require_value_columns()
        durations = [i for i in values if self._has_any_duration(i)]
        # A column that is named like a time may be the right one although its first rows are empty.
        blank_at_top = [
            i for i, cells in enumerate(self._sample) if not cells and self._may_have_time_name(i)
        ]
        if len(durations) == 1 and len(values) <= 2:
            (index,) = durations
            self._check_no_unreadable_times(index)
            if self._may_be_auto_selected(index) and (
                self._may_have_time_name(index) or not blank_at_top
            ):
                return index
        candidates = self._layout.labels(sorted(values + blank_at_top))
        if identifiers := [i for i in durations if names_an_identifier(self._names[i])]:
            candidates += f" ({self._layout.labels(identifiers)}: named like an identifier)"
        raise InputError(
            Message(
                "cannot tell which column holds the pick times",
                ADVISE_COLUMNS,
                remedy=f"the candidate columns are {candidates}: choose durations with "
                "column= (--column; '*' pools all), one timestamp a row with stamps= (--stamps), "
                "or two with start= and end= (--start, --end)",
            )
        )

    def _check_no_unreadable_times(self, index: int) -> None:
        """Raise if another column is named like the times, and holds numbers in an unknown unit."""
        for other in self.unreadable_alternatives(index):
            if self.has_time_name(other) and self._mostly_matches(other, _NUMBER_WITH_UNIT):
                raise InputError(
                    Message(
                        f"column {self._layout.label(other)} is named like the pick times, "
                        f"but cells such as {self._sample[other][0]!r} cannot be read",
                        ADVISE_COLUMNS,
                        remedy="write them as 12.5, 12.5 s or m:ss, or choose another column "
                        "with column= (--column)",
                    )
                )

    def unreadable_alternatives(self, index: int) -> list[int]:
        """Return the text columns that may hold the times in a form that cannot be read.

        `index` is the chosen column. If it is named like a time, there are no alternatives.
        """
        if self.has_time_name(index):
            return []
        text_columns = set(range(len(self._names))) - {
            *self._excluded,
            *value_columns(self._sample),
        }
        return [
            i
            for i in sorted(text_columns)
            if self._mostly_matches(i, _HAS_A_DIGIT if self.has_time_name(i) else _NUMBER_WITH_UNIT)
            and not names_another_measure(self._names[i])
        ]

    def duration_columns(self) -> tuple[list[int], list[int]]:
        """Return the columns that ``"*"`` pools, and the columns with values that it leaves out."""
        self._require_value_columns()
        included = [i for i in range(len(self._names)) if i not in self._excluded]
        values = [i for i in included if any(map(is_value, self._sample[i]))]
        pooled = {i for i in values if self.may_be_pooled(i)}
        if not pooled:
            raise InputError(
                Message(
                    f"none of the columns {self._layout.labels(values)} looks like durations",
                    ADVISE_COLUMNS,
                    remedy="name them with column= (--column), or a column of timestamps with "
                    "stamps= (--stamps)",
                )
            )
        blank_at_top = {i for i in included if not self._sample[i]}
        return sorted(pooled | blank_at_top), [i for i in values if i not in pooled]

    def may_be_pooled(self, index: int) -> bool:
        """Tell whether a column holds durations that are neither results nor timestamps."""
        is_like_times = self._is_mostly_durations(index) and self._may_be_auto_selected(index)
        return is_like_times and not (self.names_a_result(index) or self._holds_timestamps(index))

    def _holds_timestamps(self, index: int) -> bool:
        """Tell whether a column holds dates, times of day, Unix times or spreadsheet dates."""
        cells = self._sample[index]
        return (
            2 * sum(instant_kind(cell) in DATES for cell in cells) > len(cells)
            or is_time_of_day(cells, self._names[index])
            or (
                not names_an_identifier(self._names[index])
                and are_calendar_numbers([number(cell, ".") for cell in cells])
            )
        )

    def _require_value_columns(self) -> list[int]:
        """Return the columns that hold numbers or times, and raise if there are none."""
        values = [i for i in value_columns(self._sample) if i not in self._excluded]
        if not values and all(len(cells) <= 1 for cells in self._sample) and not any(self._names):
            raise InputError(NO_ROWS)
        if not values:
            example = next((cells[0] for cells in self._sample if cells), "")
            detail = f" (the first cell is {str(example)[:60]!r})" if example != "" else ""
            raise InputError(
                f"no column holds numbers or times{detail}",
                remedy="write them as 12.5, m:ss, h:mm:ss or date-times, and check the delimiter",
            )
        return values

    def _may_hold_the_times(self, index: int) -> bool:
        return self._has_any_duration(index) and self._may_be_auto_selected(index)

    def _has_any_duration(self, index: int) -> bool:
        return any(map(may_be_duration, self._sample[index]))

    def _is_mostly_durations(self, index: int) -> bool:
        return 2 * sum(map(may_be_duration, self._sample[index])) >= len(self._sample[index])

    def _may_have_time_name(self, index: int) -> bool:
        return may_name_times(self._names[index])

    def has_time_name(self, index: int) -> bool:
        """Tell whether a column's name has a word for a time, a unit, or a form such as mm:ss."""
        name = self._names[index]
        # The s of "driver's" does not mean seconds.
        has_unit = named_unit(re.sub(r"['’]s\b", "", name)) is not None
        suggests_time = names_a_time(name) or has_unit or key(name) == "t"
        suggests_time |= sexagesimal_unit(name, ".,:/") is not None
        return suggests_time and not names_another_measure(name)

    def _mostly_matches(self, index: int, pattern: re.Pattern[str]) -> bool:
        cells = self._sample[index]
        return 2 * sum(bool(pattern.fullmatch(str(cell))) for cell in cells) > len(cells)

    def _is_row_counter(self, index: int) -> bool:
        """Tell whether one of several columns is named like a counter, and mostly goes up by 1."""
        if len(self._names) == 1 or not names_a_counter(self._names[index]):
            return False
        values = [n for cell in self._sample[index] if (n := number(cell, ".")) is not None]
        steps = [after - before for before, after in pairwise(values) if after != before]
        unit_steps = steps.count(Decimal(1))
        counts_from_one = bool(values) and values[0] <= 1 and 2 * unit_steps > len(steps)
        return counts_from_one or unit_steps == len(steps) >= _MIN_COUNTER_STEPS

    def _may_be_auto_selected(self, index: int) -> bool:
        """Tell whether a column is not an instant, an identifier, a counter or another measure."""
        name = self._names[index]
        name_words = words(name)
        # This matches done_at and done_at_s, but not time_at_station.
        names_an_instant = "at" in name_words[1:] and name_words[-1] in ("at", "s", "sec", "ms")
        if names_an_instant or any(map(_NON_DURATION_WORD.fullmatch, name_words)):
            return False
        if names_an_identifier(name) or names_another_measure(name) or self._is_row_counter(index):
            return False
        return not is_time_of_day(self._sample[index], name)
