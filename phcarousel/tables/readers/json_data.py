"""The table in JSON and JSON Lines."""

import json
import math
import re
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...checks import Array
from ...errors import InputError
from ..query import TableOptions
from ..source import check_rows, without_repeats
from ..structure.rows import Table
from ..values.cells import Cell, Unreadable, trim
from ..values.columns import column_of
from ..values.units import is_unit, words
from .cell_rows import GridTable
from .records import RecordTable

Record: TypeAlias = dict[str, object]

_SHAPES = "a list of numbers, a list of records, an object of lists, or one record on each line"
_OPENING = re.compile(r'\s*(?:\[\s*(?:[-\d"{\[\]]|null|true|false|NaN)|\{\s*["}])')
_BRACKETED_TITLE = re.compile(r'\s*\[[^\]"{\[]*[^\W\d][^\]]*\].*\n.')
_NESTED = Unreadable("the entry is a list or an object, not one value")


def is_json(text: str, name: str) -> bool:
    """Tell whether a text is meant as JSON, valid or not."""
    if name.endswith((".json", ".jsonl", ".ndjson")):
        return bool(re.match(r"\s*[\[{/`]", text))
    return bool(_OPENING.match(text)) and not _BRACKETED_TITLE.match(text)


def json_table(text: str, options: TableOptions) -> Table:
    """Return the table in a JSON or JSON Lines text."""
    decoder = json.JSONDecoder(object_pairs_hook=without_repeats)
    try:
        document = decoder.decode(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and "\n" not in text[: error.pos].strip():
            return _of_lines(text, decoder, options)
        raise _invalid(error.lineno, error.msg) from None
    except RecursionError:
        raise InputError(f"the JSON is nested too deeply; give {_SHAPES}") from None
    options.subject.check_json(document)
    if isinstance(document, dict):
        return _of_object(document, options)
    return _of_list(document, options)


def _invalid(line: int, cause: str) -> InputError:
    return InputError(f"line {line} is not valid JSON ({cause}); correct it, and give {_SHAPES}")


def _of_lines(text: str, decoder: json.JSONDecoder, options: TableOptions) -> Table:
    check_rows(text.count("\n"))
    numbers, entries = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            try:
                entries.append(decoder.decode(line))
            except json.JSONDecodeError as error:
                raise _invalid(number, error.msg) from None
            except RecursionError:
                raise _invalid(number, "it is nested too deeply") from None
            numbers.append(number)
    return _of_list(entries, options, np.array(numbers))


def _of_list(entries: list[object], options: TableOptions, numbers: Array | None = None) -> Table:
    """Return the table of a list of values, of rows or of records."""
    if numbers is None:
        numbers = np.arange(1, len(entries) + 1)
    kinds = set(map(type, entries)) - {type(None)}
    if not kinds & {dict, list}:
        return _of_columns({"": entries}, numbers)
    if len(kinds) > 1:
        first = type(next(entry for entry in entries if entry is not None))
        odd = next(i for i, e in enumerate(entries) if e is not None and type(e) is not first)
        raise InputError(f"row {numbers[odd]} is of another kind than the first; give {_SHAPES}")
    if kinds == {list}:
        rows = [list(map(_cell, entry)) if isinstance(entry, list) else [] for entry in entries]
        return GridTable(list(zip(numbers.tolist(), rows, strict=True)), [], options)
    records = [_flat(entry) if isinstance(entry, dict) else {} for entry in entries]
    names = list(dict.fromkeys(name for record in records for name in record))

    def fetch(index: int, count: int | None) -> Array:
        return column_of([_cell(record.get(names[index])) for record in records[:count]])

    return RecordTable(names, [len(records)] * len(names), fetch, numbers)


def _of_object(document: Record, options: TableOptions) -> Table:
    """Return the table of an object of lists, of one around a list of records, or of pandas'."""
    names, data = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(data, list) and all(type(r) is list for r in data):
        if any(len(row) != len(names) for row in data):
            raise InputError("a row of 'data' is not as long as 'columns'; write null for a gap")
        return _of_columns({str(n): [row[j] for row in data] for j, n in enumerate(names)})
    if _is_numbered(document):
        return _of_list(list(document.values()), options)
    if "schema" in document and isinstance(data, list):
        return _of_list(data, options)
    flat = _flat(document)
    lists = {name: value for name, value in flat.items() if isinstance(value, list)}
    nested = [name for name, own in lists.items() if own and isinstance(own[0], dict | list)]
    if len(nested) > 1:
        raise InputError(
            f"the file holds several tables ({', '.join(map(repr, nested))}); save the one with "
            f"the {options.subject.noun} as a file of its own"
        )
    if nested and not any(name in lists for name in options.column_names):
        table = _of_list(lists[nested[0]], options)
    else:
        table = _of_columns(lists) if lists else _of_list([document], options)
    for name, value in flat.items():
        names_unit = {"unit", "units"} & set(words(name))
        if names_unit and isinstance(value, str) and is_unit(value):
            table.layout = replace(table.layout, stated_unit=value)
    return table


def _of_columns(columns: dict[str, list[object]], numbers: Array | None = None) -> Table:
    lists = list(columns.values())

    def fetch(index: int, count: int | None) -> Array:
        return column_of(list(map(_cell, lists[index][:count])))

    return RecordTable(list(columns), list(map(len, lists)), fetch, numbers)


def _flat(record: Record) -> Record:
    """Return a record with the keys of inner objects joined by dots; numbered ones are lists."""
    if dict not in map(type, record.values()):
        return record
    flat: Record = {}
    for name, value in record.items():
        if not isinstance(value, dict):
            flat[name] = value
        elif _is_numbered(value):
            flat[name] = list(value.values())
        else:
            flat |= {f"{name}.{inner}": item for inner, item in _flat(value).items()}
    return flat


def _is_numbered(record: Record) -> bool:
    """Tell whether the keys are row numbers, as pandas writes them."""
    if any(isinstance(value, list) for value in record.values()):
        return False
    return bool(record) and all(map(str.isdecimal, record))


def _cell(value: object) -> Cell:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return trim(value) if isinstance(value, str | int | float) else _NESTED
